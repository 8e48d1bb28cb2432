"""The best times for one route, by linear programming."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from eadarp.checker.drives import RouteDrives
from eadarp.checker.program import Linear, Program, Terms
from eadarp.checker.solving import minimise
from eadarp.checker.stays import Rest, break_rows, holds_break, ways_to_rest
from eadarp.model.clock import HOUR
from eadarp.model.floor import may_arrive_low
from eadarp.model.instance import Instance
from eadarp.model.outlet import Outlet

RULES = ("time window", "ride time", "battery", "battery reserve", "shift", "break")
# The weights of the aims, each far too small to trade against the one before: the cost, the
# times that riders gave, charging little, then serving early and
# leaving the depot late.
MAIN_AIM, SECOND_AIM, CHARGING_AIM, LAST_AIM = 1.0, 1e-3, 1e-5, 1e-6
WIDEST_RATIO = 1e4  # between two weights of the cost, or HiGHS would lose the smaller aims
SAME_COST = 1e-9
ANY_TIME = (-math.inf, math.inf)

Times = tuple[list[float], list[float]]  # the start and the charging time at each stop
Slots = Mapping[int, tuple[float, float] | None]  # by position: when a plug is free, if it is


class RouteProgram(NamedTuple):
    """Columns: a start per stop, then one more each: charging time or excess ride time.

    In traffic, further columns follow.
    """

    program: Program
    marks: dict[int, tuple[str, int]]  # by row: its rule, and the position that it is about
    stations: list[int]  # positions
    drives: RouteDrives

    def times(self, values: list[float]) -> Times:
        count = len(self.drives.nodes)
        charges = [0.0] * count
        for position in self.stations:
            charges[position] = max(0.0, values[count + position])
        return values[:count], charges


def best_times(
    instance: Instance,
    vehicle: int,
    nodes: list[int],
    n_rules: int = len(RULES),
    slots: Slots | None = None,
) -> Times | None:
    """Find the times of least cost, under the first `n_rules` RULES."""
    if len(nodes) == 1:  # parked
        return [instance.earliest.item(nodes[0])], [0.0]
    route = route_program(instance, vehicle, nodes, n_rules, slots or {})
    return solved_times(instance, vehicle, route, n_rules)


def solved_times(
    instance: Instance, vehicle: int, route: RouteProgram, n_rules: int = len(RULES)
) -> Times | None:
    """Solve a route's program, with the break if that is among the first `n_rules` RULES."""
    values = minimise(route.program)
    if values and "break" in RULES[:n_rules] and instance.in_force.break_minutes[vehicle]:
        ways = ways_to_rest(route.drives)
        if not _way_at(route.drives, ways, values):
            values = _best_with_break(route, ways, np.dot(route.program.cost, values))
    return None if values is None else route.times(values)


def _way_at(drives: RouteDrives, ways: list[Rest], values: list[float]) -> Rest | None:
    """The first of the ways to rest that holds at these values of the columns."""
    return next((way for way in ways if holds_break(drives, way, values, values)), None)


def _best_with_break(route: RouteProgram, ways: list[Rest], least: float) -> list[float] | None:
    """The best over all ways to rest. None of them costs less than `least`."""
    best, lowest, columns = None, math.inf, len(route.program.cost)
    for way in ways:
        program = route.program.copy()
        program.rows += break_rows(route.drives, program, way)
        values = minimise(program)
        if values and (cost := np.dot(route.program.cost, values[:columns])) < lowest:
            best, lowest = values[:columns], cost
        if lowest <= least + SAME_COST:
            break
    return best


def route_program(
    instance: Instance, vehicle: int, nodes: list[int], n_rules: int, slots: Slots
) -> RouteProgram:
    """Write the route's linear program, under the first `n_rules` RULES but for the break."""
    writer, n = _ProgramWriter(instance, vehicle, nodes, RULES[:n_rules]), instance.n_requests
    for position, node in enumerate(nodes):
        outlet, is_last = instance.outlet(vehicle, node), position == len(nodes) - 1
        if n <= node < 2 * n:
            writer.add_ride(position)
        if position and (outlet or is_last):
            writer.add_floor(position, at_station=outlet is not None)
        if is_last:
            writer.add_reserve()
        if outlet:
            writer.add_charging(position, outlet, slots.get(position, ANY_TIME))
        if not is_last:
            writer.add_leg(position)
    writer.add_shift()
    return writer.route


class _Weights(NamedTuple):
    """What a minute of each counts in the program."""

    driving: float
    time_out: float
    excess: float
    wishes: float


def _weights(instance: Instance, vehicle: int) -> _Weights:
    driving = instance.travel_weight if instance.has_traffic else 0.0
    wage = instance.in_force.cost_per_hour.item(vehicle) / HOUR
    costs = driving, wage, instance.excess_weight
    if not any(costs):
        return _Weights(0.0, 0.0, SECOND_AIM, MAIN_AIM)
    least = max(min(each for each in costs if each), max(costs) / WIDEST_RATIO)
    driving, wage, excess = (MAIN_AIM * each / least for each in costs)
    return _Weights(driving, wage, excess or SECOND_AIM / 10, SECOND_AIM)


def _drained(instance: Instance, vehicle: int, nodes: list[int]) -> list[float]:
    """The energy of each leg."""
    rules, legs = instance.in_force, (nodes[:-1], nodes[1:])
    energy = rules.discharge_rate[vehicle] * instance.travel.times(*legs)
    if rules.consumption[vehicle]:
        energy += rules.consumption[vehicle] * instance.travel.distances(*legs)
    return energy.tolist()


class _ProgramWriter:
    """Adds a route's rows, stop by stop. Energy counts in charging time, for one scale."""

    def __init__(
        self, instance: Instance, vehicle: int, nodes: list[int], rules: tuple[str, ...]
    ) -> None:
        self.instance, self.vehicle, self.nodes, self.rules = instance, vehicle, nodes, rules
        self.count = count = len(nodes)
        self.drives = RouteDrives(instance, vehicle, nodes, instance.has_traffic and rules == RULES)
        self.drained = _drained(instance, vehicle, nodes)
        self.loads = instance.load[nodes].cumsum().tolist()
        # From there it goes home at once. The origin stands for that if it has no rider to come.
        self.last_rider = max(
            at for at, node in enumerate(nodes) if not at or node < 2 * instance.n_requests
        )
        self.positions = {node: position for position, node in enumerate(nodes)}
        self.unit = instance.charging_rate
        self.full = instance.battery.item(vehicle) / self.unit
        self.level = instance.initial_charge.item(vehicle) / self.unit  # had it never charged
        self.charged: Terms = {}  # what each charging time so far adds to that

        weights = _weights(instance, vehicle)
        self.excess_weight, self.driving_weight = weights.excess, weights.driving
        wishes = [0] * count if instance.wishes is None else instance.wishes[nodes].tolist()
        self.program = Program(
            cost=[wish * weights.wishes + LAST_AIM / count for wish in wishes] + [0.0] * count,
            lower=instance.earliest[nodes].tolist() + [0.0] * count,
            upper=instance.latest[nodes].tolist() + [0.0] * count,
        )
        self.program.guesses = [starts + [0.0] * count for starts in self.drives.likely_starts()]
        self.program.cost[0] = -LAST_AIM / count / 2
        self.program.pay_for(Linear({count - 1: 1.0, 0: -1.0}), weights.time_out)
        shift_end = instance.in_force.shift_end.item(vehicle)
        self.program.upper[count - 1] = min(self.program.upper[count - 1], shift_end)
        self.route = RouteProgram(self.program, {}, [], self.drives)

    def _require(self, rule: str, position: int, low: float, high: float, terms: Terms) -> None:
        if rule in self.rules:
            self.route.marks[len(self.program.rows)] = rule, position
            self.program.rows.append((low, high, dict(terms)))

    def add_ride(self, dropoff: int) -> None:
        if "ride time" not in self.rules:
            return
        request = self.nodes[dropoff] - self.instance.n_requests
        pickup, excess = self.positions[request], self.count + dropoff
        between_starts, boarding = {dropoff: 1.0, pickup: -1.0}, self.drives.service[pickup]
        longest = self.instance.max_ride.item(request) + boarding
        self._require("ride time", dropoff, -math.inf, longest, between_starts)
        soonest = Linear({pickup: 1.0}, self.instance.direct.item(request) + boarding)
        if self.instance.has_traffic:
            direct = self.drives.direct_ride(pickup)
            soonest = direct.time.plus(direct.length_in(self.program, self.instance.traffic))
        self.program.require(-math.inf, Linear({dropoff: 1.0, excess: -1.0}).minus(soonest), 0.0)
        self.program.cost[excess], self.program.upper[excess] = self.excess_weight, math.inf

    def add_floor(self, position: int, at_station: bool) -> None:
        least = self.instance.in_force.min_charge.item(self.vehicle) * self.full
        if position == 1 and at_station and may_arrive_low(self.instance, self.vehicle):
            least = 0.0
        self._require("battery", position, least - self.level, math.inf, self.charged)

    def add_reserve(self) -> None:
        lacking = self.instance.gamma.item(self.vehicle) * self.full - self.level
        self._require("battery reserve", self.count - 1, lacking, math.inf, self.charged)

    def add_charging(self, position: int, outlet: Outlet, slot: tuple[float, float] | None) -> None:
        """Let it charge within the slot, or only pass by if there is none."""
        program, length, until = self.program, self.count + position, outlet.until
        self.route.stations.append(position)
        self.charged[length] = outlet.rate / self.unit
        program.rows.append((-math.inf, self.full - self.level, dict(self.charged)))
        program.cost[length] = CHARGING_AIM
        if slot:
            program.lower[position] = max(program.lower[position], slot[0])
            program.upper[length], until = math.inf, min(until, slot[1])
        if until < math.inf:
            program.rows.append((-math.inf, until, {position: 1.0, length: 1.0}))

    def add_leg(self, position: int) -> None:
        drives = self.drives
        leaves_at_once = self.loads[position] or position >= self.last_rider
        drive = drives.at_once(position) if leaves_at_once else drives.just_in_time(position)
        length = drive.length_in(self.program, self.instance.traffic)
        between = Linear({position + 1: 1.0}).minus(drives.free_from(position))
        self.program.require(0.0, between.minus(length), math.inf)
        if position <= self.last_rider:  # or it would sit out a rush hour at a station
            self.program.pay_for(length, self.driving_weight)
        self.level -= self.drained[position] / self.unit

    def add_shift(self) -> None:
        longest, last = self.instance.in_force.max_shift.item(self.vehicle), self.count - 1
        if longest < math.inf:
            self._require("shift", last, -math.inf, longest, {last: 1.0, 0: -1.0})


def topped_up(
    instance: Instance, vehicle: int, nodes: list[int], times: Times, slots: Slots
) -> Times:
    """Keep the starts, and let each charge go on until the vehicle must leave or is full."""
    starts, charges = times[0], list(times[1])
    outlets = [instance.outlet(vehicle, node) for node in nodes[:-1]]
    if not any(outlets):
        return times
    drives = RouteDrives(instance, vehicle, nodes)
    held: Terms = {}  # the columns on which the start of the break depends
    ways = ways_to_rest(drives) if instance.in_force.break_minutes[vehicle] else []
    if (way := _way_at(drives, ways, starts + charges)) and way.stay:
        held = way.stay.before.time.terms
    room = instance.battery.item(vehicle) - instance.initial_charge.item(vehicle)
    for position, drained in enumerate(_drained(instance, vehicle, nodes)):
        if outlet := outlets[position]:
            leaves = drives.just_in_time(position).other_end(instance.traffic, starts[position + 1])
            leaves -= drives.free_from(position).constant
            slot = slots.get(position, ANY_TIME)
            until = (
                min(leaves, outlet.until, slot[1]) if slot and position not in held else -math.inf
            )
            longest = max(charges[position], until - starts[position])
            charges[position] = max(0.0, min(longest, room / outlet.rate))
            room -= outlet.rate * charges[position]
        room += drained
    return starts, charges
