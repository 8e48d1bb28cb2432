"""One vehicle's possible routes on a tiny day, each with a bound and with the checker's price."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eadarp.checker.chains import Battery, Refill, first_charge
from eadarp.checker.order import order_violations
from eadarp.checker.schedule import best_times
from eadarp.checker.times import follow_times
from eadarp.checker.verdict import TOLERANCE
from eadarp.model.clock import HOUR
from eadarp.model.instance import Instance
from eadarp.model.plan import Route, Stop
from eadarp.model.rules import ANY_DEPOT
from eadarp.routing.depots import depot_groups
from eadarp.solvers.context import Run

STATIONS_PER_GAP = 2  # those with the least detour
MOST_VISITS = 3  # to stations, on one route
DRAFTS_PER_PRICE = 100  # routes that can be ruled out in the time that it takes to price one
ROUNDING = 1e-7

Nodes = tuple[int, ...]


class OutOfEffortError(Exception):
    pass


@dataclass
class Effort:
    """The work that is left, counted in routes priced, so that a seed gives one plan."""

    prices: float
    run: Run

    def spend(self, prices: float) -> None:
        self.prices -= prices
        if self.prices < 0 or self.run.expired():
            raise OutOfEffortError


class Candidate(NamedTuple):
    bound: float  # on its cost
    nodes: Nodes  # its depot stands for all that are interchangeable


class RealRoutes:
    """An order is the riders' stops alone. A route adds the origin, the stations and a depot."""

    def __init__(self, instance: Instance, vehicle: int, effort: Effort) -> None:
        self.instance, self.vehicle, self.effort = instance, vehicle, effort
        self.origin, self.rules = instance.origins.item(vehicle), instance.in_force
        numbers = dict(zip(instance.destinations.tolist(), self.rules.depot_number, strict=True))
        home = self.rules.end_depot[vehicle]
        self.depots = [at for at in depot_groups(instance) if home in (ANY_DEPOT, numbers[at])]
        outlets = (instance.station_outlet(vehicle, at) for at in range(len(instance.stations)))
        self.stations = instance.stations[np.flatnonzero([each.rate for each in outlets])]
        # Each shift bears what is its own for certain. The checker prices whole plans in the end.
        shifts = instance.shifts_of[vehicle]
        self.first_charge = first_charge(instance, {vehicle: []})
        self.gamma = instance.gamma.item(vehicle) if vehicle == shifts[-1] else 0.0
        self.fixed_cost = self.rules.vehicle_cost.item(vehicle) / len(shifts)
        self.night = Refill.after(instance, vehicle) if vehicle == shifts[-1] else Refill(0.0, 0.0)
        self._candidates: dict[Nodes, list[Candidate]] = {}
        self._prices: dict[Nodes, float] = {}
        self._orders: dict[tuple[Nodes, Nodes], list[Nodes]] = {}

    def serving(self, kept: Nodes, added: Nodes) -> list[Candidate]:
        """The routes that add these requests to the order, from the least bound on."""
        orders = self._orders_with(kept, added)
        return sorted(each for order in orders for each in self._routes_of(order))

    def price(self, nodes: Nodes) -> float:
        """The route's cost at its best times, or inf if it has none."""
        if nodes not in self._prices:
            self.effort.spend(1)
            self._prices[nodes] = self._price(nodes)
        return self._prices[nodes]

    def _price(self, nodes: Nodes) -> float:
        instance, vehicle = self.instance, self.vehicle
        if not (times := best_times(instance, vehicle, list(nodes))):
            return math.inf
        route = Route(vehicle + 1, tuple(map(Stop, [node + 1 for node in nodes], *times)))
        timed = follow_times(instance, vehicle, route, TOLERANCE)
        minutes_out = times[0][-1] - times[0][0]
        cost = self._cost(nodes, timed.travel_time, timed.distance, minutes_out)
        if instance.has_prices and len(nodes) > 1:
            battery, own = Battery(instance, {vehicle: list(nodes)}, {}), {vehicle: times}
            cost += battery.bill(own, battery.minutes_in(own), self.night)
        return cost + instance.excess_weight * timed.excess_ride_time

    def _cost(self, nodes: Nodes, driving: float, distance: float, minutes_out: float) -> float:
        rules, vehicle = self.rules, self.vehicle
        cost = self.instance.travel_weight * driving + rules.cost_per_km.item(vehicle) * distance
        if rules.unpaid_service.item():
            riders = [node for node in nodes if node < 2 * self.instance.n_requests]
            minutes_out -= self.instance.service[riders].sum()
        cost += rules.cost_per_hour.item(vehicle) * minutes_out / HOUR
        is_used = min(nodes) < self.instance.n_requests
        return cost + self.fixed_cost if is_used else cost

    def _orders_with(self, kept: Nodes, added: Nodes) -> list[Nodes]:
        if not added:
            return [kept]
        if (kept, added) not in self._orders:
            pickup, dropoff = added[-1], added[-1] + self.instance.n_requests
            drafts = (
                (*order[:boards], pickup, *order[boards:alights], dropoff, *order[alights:])
                for order in self._orders_with(kept, added[:-1])
                for boards in range(len(order) + 1)
                for alights in range(boards, len(order) + 1)
            )
            self._orders[kept, added] = list(filter(self._may_be_driven, drafts))
        return self._orders[kept, added]

    def _may_be_driven(self, order: Nodes) -> bool:
        if self._least_time_out((self.origin, *order)) == math.inf:
            return False
        stops = tuple(Stop(node + 1) for node in (self.origin, *order, self.depots[0]))
        return not any(each.stop for each in order_violations(self.instance, [Route(None, stops)]))

    def _routes_of(self, order: Nodes) -> list[Candidate]:
        if order not in self._candidates:
            if not order and self.rules.park_unused[self.vehicle]:
                return [Candidate(0.0, nodes) for nodes in self._at_the_depot()]
            ends = ((self.origin, *order, depot) for depot in self.depots)
            routes = (route for nodes in ends for route in self._with_stations(nodes))
            bounded = (Candidate(self._bound(route), route) for route in routes)
            self._candidates[order] = [each for each in bounded if each.bound < math.inf]
        return self._candidates[order]

    def _at_the_depot(self) -> Iterator[Nodes]:
        """The routes of a vehicle that stays there: parked, or charging between two shifts."""
        yield (self.origin,)
        if self.rules.between_shifts[self.vehicle]:
            in_reach = self.instance.stations_without_driver(self.vehicle)
            for station in self.instance.stations[in_reach].tolist():
                yield from ((self.origin, station, depot) for depot in self.depots)

    def _with_stations(self, nodes: Nodes) -> Iterator[Nodes]:
        """The route with each choice of stations, or with none."""
        instance, most_visits = self.instance, MOST_VISITS
        if self._lacking(nodes) <= ROUNDING:  # it may still pay to charge while the traffic is slow
            most_visits = 1 if instance.energy_for(self.vehicle, 1.0, 1.0) else 0
        gaps = np.flatnonzero(instance.load[list(nodes[:-1])].cumsum() == 0).tolist()
        nearest = {gap: self._nearest_stations(*nodes[gap : gap + 2]) for gap in gaps}
        for count in range(most_visits + 1):
            for chosen in itertools.combinations(reversed(gaps), count):
                for stations in itertools.product(*(nearest[gap] for gap in chosen)):
                    route = list(nodes)
                    for gap, station in zip(chosen, stations, strict=True):
                        route.insert(gap + 1, station)
                    yield tuple(route)

    def _nearest_stations(self, before: int, after: int) -> list[int]:
        stations, times = self.stations, self.instance.travel.times
        detours = times(before, stations) + times(stations, after)
        return stations[np.argsort(detours, kind="stable")[:STATIONS_PER_GAP]].tolist()

    def _legs(self, nodes: Nodes) -> tuple[list[float], list[float]]:
        """The minutes of each without traffic, and its length."""
        travel, ends = self.instance.travel, (nodes[:-1], nodes[1:])
        minutes = travel.times(*ends).tolist()
        if not self.instance.counts_distance:
            return minutes, [0.0] * len(minutes)
        return minutes, travel.distances(*ends).tolist()

    def _lacking(self, nodes: Nodes) -> float:
        """The energy that the route must take on."""
        instance, vehicle = self.instance, self.vehicle
        minutes, lengths = self._legs(nodes)
        share_left = max(self.gamma, self.rules.min_charge.item(vehicle))
        usable = self.first_charge - share_left * instance.battery.item(vehicle)
        return instance.energy_for(vehicle, sum(minutes), sum(lengths)) - usable

    def _bound(self, nodes: Nodes) -> float:
        """No more than the route's cost; inf if it plainly fails."""
        instance, vehicle = self.instance, self.vehicle
        minutes, lengths = self._legs(nodes)
        level, fastest = self.first_charge, 0.0
        for node, leg in zip(nodes[1:], zip(minutes, lengths, strict=True), strict=True):
            level -= instance.energy_for(vehicle, *leg)
            if level < -ROUNDING:
                return math.inf
            if outlet := instance.outlet(vehicle, node):
                level = max(level, min(outlet.cap, instance.battery.item(vehicle)))
                fastest = max(fastest, outlet.rate)
        if level < self.gamma * instance.battery.item(vehicle) - ROUNDING:
            return math.inf
        driving = min(instance.traffic.factors) * sum(minutes)
        busy = driving + instance.service[list(nodes[:-1])].sum()
        if fastest:
            busy += max(0.0, self._lacking(nodes)) / fastest
        minutes_out = max(busy, self._least_time_out(nodes))
        if minutes_out > min(instance.horizon, self.rules.max_shift.item(vehicle)) + ROUNDING:
            return math.inf
        return self._cost(nodes, driving, sum(lengths), minutes_out)

    def _least_time_out(self, nodes: Nodes) -> float:
        """By the windows alone; inf if they or the ride limits cannot be kept."""
        self.effort.spend(1 / DRAFTS_PER_PRICE)
        instance, n, ends = self.instance, self.instance.n_requests, (nodes[:-1], nodes[1:])
        lightest = min(instance.traffic.factors)
        stopped = instance.service[list(nodes[:-1])] + instance.lost_between(*ends)
        legs = zip(nodes[1:], stopped.tolist(), instance.travel.times(*ends).tolist(), strict=True)
        soonest, leaves_by = instance.earliest.item(nodes[0]), instance.latest.item(nodes[0])
        elapsed, off_by = 0.0, {}  # with no waiting, in the lightest traffic
        for node, stop, minutes in legs:
            arrives = soonest + stop + instance.traffic.drive_from(soonest + stop, minutes)
            soonest = max(arrives, instance.earliest.item(node))
            elapsed += stop + lightest * minutes
            leaves_by = min(leaves_by, instance.latest.item(node) - elapsed)
            if soonest > instance.latest.item(node) + ROUNDING:
                return math.inf
            if node < n:
                off_by[node] = elapsed + instance.service.item(node) + instance.max_ride.item(node)
            elif node < 2 * n and elapsed > off_by[node - n] + ROUNDING:
                return math.inf
        return max(elapsed, soonest - leaves_by)
