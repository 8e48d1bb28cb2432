"""What is left of the day, as an instance of its own.

Each vehicle's origin is where it stands. A rider aboard has a pickup there that takes no time and
that only this vehicle can make, and has what is left of the ride limit.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from eadarp.model.arrays import Floats, Ints
from eadarp.model.calls import service_end
from eadarp.model.clock import HOUR
from eadarp.model.facts import Action, Limit, Place
from eadarp.model.instance import Instance
from eadarp.model.places import is_same_place, place_of, relocated
from eadarp.model.plan import Stop, is_same_charge
from eadarp.model.rules import ANY_DEPOT, NO_REQUEST, Rules
from eadarp.model.selection import Selection, selected, source_nodes
from eadarp.model.trip_order import ordered_pairs
from eadarp.solvers.replan.breaks import break_left
from eadarp.solvers.replan.charging import Taken, outlet_of, plug_free_until, taken_by, within_grid
from eadarp.solvers.replan.day import DaySoFar, Settled
from eadarp.solvers.replan.delivering import dropoff_opens, soonest_delivery
from eadarp.solvers.replan.stand_in import with_stand_in

MARGIN = 1e-8  # of time and energy, or rounding could make a route that was just in time fail


class Remainder:
    """The rest of the day for some vehicles and requests, beside those that are `settled`.

    Riders aboard may be as late as they must be.
    """

    def __init__(
        self,
        day: DaySoFar,
        vehicles: Sequence[int],
        waiting: Sequence[int],
        settled: Settled,
    ) -> None:
        self.day, self.whole, self.vehicles, self.settled = day, day.whole, vehicles, settled
        self.deliveries = {
            vehicle: soonest_delivery(day.whole, day.states[vehicle]) for vehicle in vehicles
        }
        self.aboard = [request for each in self.deliveries.values() for request in each.starts]
        self.waiting, self.requests = waiting, [*self.aboard, *waiting]
        self.chosen = Selection(
            requests=np.array(self.requests, np.int64),
            vehicles=np.array(vehicles),
            depots=self._free_depots(),
            stations=np.arange(len(self.whole.stations)),
        )
        self.source = source_nodes(self.whole, self.chosen)  # per node, the whole day's
        self.instance = self._build()
        if not self.requests:
            self.instance, nodes = with_stand_in(self.instance)
            self.source = self.source[nodes]

    def _free_depots(self) -> Ints:
        """The places at depots, less one for each other vehicle that has one or must end there."""
        day, free = self.day, list(range(len(self.whole.destinations)))
        numbers = []
        for vehicle in sorted(set(range(len(day.states))) - set(self.vehicles)):
            state, home = day.states[vehicle], self.whole.in_force.end_depot.item(vehicle)
            stops = self.settled.get(vehicle, ())
            if len(stops) > 1 and stops[-1].node in self.whole.end_depots:
                numbers.append(day.depot_number(stops[-1].node))
            elif not stops and state.depot is not None:
                numbers.append(day.depot_number(state.depot))
            elif home != ANY_DEPOT and (not stops or day.later_shifts(vehicle)):
                numbers.append(home)
        for number in numbers:
            held = next((at for at in free if day.depot_numbers[at] == number), None)
            if held is not None and len(free) > len(self.vehicles):
                free.remove(held)
        return np.array(free)

    def _build(self) -> Instance:
        rest = selected(self.whole, self.chosen)
        # Copies that can be written to, which the steps below fill in.
        self._rules = copy.deepcopy(rest.in_force)
        self._earliest, self._latest = rest.earliest.copy(), rest.latest.copy()
        self._service, self._max_ride = rest.service.copy(), rest.max_ride.copy()
        self._rules.depot_number[:] = self.day.depot_numbers[self.chosen.depots]
        self._untie_begun_trips()
        self._wait_for_earlier_trips()
        plugs_taken = self._take_stations()

        places, charge = dict[int, Place](), rest.initial_charge.copy()
        for index, vehicle in enumerate(self.vehicles):
            state, origin = self.day.states[vehicle], rest.origins.item(index)
            self._earliest[origin] = max(self._earliest[origin], state.free_from - MARGIN)
            if state.past or state.battery != charge[index]:
                charge[index] = np.clip(state.battery + MARGIN, 0, rest.battery[index])
            if self.day.is_paid(vehicle, self.settled):
                self._rules.vehicle_cost[index] = 0.0
            if state.past:
                self._resume(index, origin)
                self._stay_plugged(index, plugs_taken)
                places |= dict.fromkeys([origin, *self._seat_riders(index, origin)], state.place)
        gamma = self._reserves(rest, charge)
        rows = [(rest.stations.item(station), *time) for station, time in plugs_taken]
        rules = replace(Rules(**self._rules.given()), plugs_taken=np.reshape(rows, (-1, 4)))
        return replace(
            rest,
            travel=relocated(rest.travel, places),
            earliest=self._earliest,
            latest=self._latest,
            service=self._service,
            max_ride=self._max_ride,
            initial_charge=charge,
            gamma=gamma,
            rules=rules,
        )

    def _reserves(self, rest: Instance, charge: Floats) -> Floats:
        """The gammas, which hold after a vehicle's last shift if any of them has been out."""
        day, gamma, parks = self.day, rest.gamma.copy(), self._rules.park_unused
        stands = self._rules.between_shifts
        for shifts in rest.shifts:
            last = self.vehicles[shifts[-1]]
            if stands[shifts].all() or not self.settled.keys() >= set(day.later_shifts(last)):
                gamma[shifts] = 0.0
            earlier = [each for each in day.whole.shifts_of[last] if each < last]
            is_short = charge[shifts[0]] < gamma[shifts[0]] * rest.battery[shifts[0]]
            has_been_out = any(
                day.states[each].past or len(self.settled.get(each, ())) > 1 for each in earlier
            )
            may_all_stay = (parks | stands)[shifts].all() and not day.states[last].past
            if is_short and has_been_out and may_all_stay and not stands[shifts[-1]]:
                parks[shifts[-1]] = False
        return gamma

    def _untie_begun_trips(self) -> None:
        """Riders aboard are delivered, whatever becomes of their other trip."""
        trips_out, aboard = self._rules.return_of, len(self.aboard)
        previous = self._rules.previous_trip
        follows = (previous == NO_REQUEST) & (trips_out < aboard)
        previous[follows] = trips_out[follows]
        previous[:aboard] = NO_REQUEST
        trips_out[(np.arange(len(trips_out)) < aboard) | (trips_out < aboard)] = NO_REQUEST

    def _wait_for_earlier_trips(self) -> None:
        """Open no pickup before its rider is off an earlier trip that is no part of the rest."""
        whole, n = self.whole, self.whole.n_requests
        ends = {stop.node: service_end(stop) for stop in self.day.recorded(Action.DROP_OFF)}
        for stop in (stop for stops in self.settled.values() for stop in stops):
            if n < stop.node <= 2 * n and not stop.facts:
                ends[stop.node] = (stop.start or 0.0) + whole.service.item(stop.node - 1)
        pickups = {request: pickup for pickup, request in enumerate(self.requests)}
        for earlier, later in ordered_pairs(whole) if self.waiting else ():
            if later in pickups and earlier + n + 1 in ends:
                pickup = pickups[later]
                self._earliest[pickup] = max(self._earliest[pickup], ends[earlier + n + 1])

    def _take_stations(self) -> list[Taken]:
        """Take off the visits that are used up, and return the plugs that others will hold."""
        whole, now, visits_left = self.whole, self.day.now, self._rules.max_visits
        pasts = enumerate(state.past for state in self.day.states)
        days: list[tuple[int | None, Sequence[Stop]]]
        days = [(vehicle, self.settled.get(vehicle, past)) for vehicle, past in pasts]
        days += [(None, route.stops) for route in self.day.withdrawn]
        taken: list[Taken] = []
        for vehicle, stops in days:
            for before, stop in pairwise(stops):
                station = whole.station_index.get(stop.node - 1)
                if station is None or (stop.facts and stop.facts.action != Action.CHARGE):
                    continue
                if not is_same_charge(before, stop):
                    visits_left[station] = max(0, visits_left[station] - 1)
                start, outlet = stop.start or 0.0, outlet_of(whole, vehicle, stop)
                begin, end = max(start, now), start + (stop.charge_time or 0.0)
                if end > begin:
                    level = stop.battery or 0.0  # if it is not known, that draws the most
                    level += outlet.gain(level, begin - start) if outlet else 0.0
                    taken += taken_by(whole, station, outlet, level, begin, end)
        return taken

    def _resume(self, index: int, origin: int) -> None:
        """Let a vehicle that has been out go on at once, within the shift that it has begun."""
        day, rules, vehicle = self.day, self._rules, self.vehicles[index]
        state = day.states[vehicle]
        self._earliest[origin] = self._latest[origin] = state.free_from - MARGIN
        self._service[origin] = 0.0
        rules.halt_left[index] = state.halt_left(self.whole.stop_minutes)
        if rules.break_minutes[index]:
            left = break_left(self.whole, vehicle, state, self.deliveries[vehicle].ends)
            rules.break_minutes[index], rules.idle_since[index] = left.minutes, left.idle_since
            rules.break_earliest[index], rules.break_latest[index] = left.earliest, left.latest
            rules.work_began[index], rules.rested_at[index] = left.work_began, left.rested_at
        rules.shift_end[index], rules.max_shift[index] = day.shift_end(vehicle), math.inf
        is_only_shift = set(day.later_shifts(vehicle)).isdisjoint(self.vehicles)
        if state.depot is not None and is_only_shift:  # going out again, its wait is paid too
            at_home = max(0.0, state.free_from - (state.past[-1].start or 0.0))
            rules.vehicle_cost[index] += rules.cost_per_hour[index] * at_home / HOUR
        rules.park_unused[index] = state.depot is not None
        if state.depot is not None and day.holds_scarce_place(vehicle):
            rules.park_unused[index], rules.end_depot[index] = False, day.depot_number(state.depot)

    def _stay_plugged(self, index: int, taken: list[Taken]) -> None:
        """Let it charge on where it is. It keeps a limited plug or grid as long as was planned."""
        whole, vehicle = self.whole, self.vehicles[index]
        state = self.day.states[vehicle]
        node = state.past[-1].node - 1
        if state.unplugs is None or node not in whole.station_index:
            return
        if not is_same_place(whole.travel, state.place, place_of(whole, node)):
            return
        station, begin = whole.station_index[node], state.free_from
        outlet = outlet_of(whole, vehicle, state.past[-1])
        assert outlet
        until = outlet.until
        is_limited = node in whole.limited_stations
        if is_limited:
            until = min(until, state.unplugs, plug_free_until(whole, station, taken, begin))
        if not until > begin >= whole.earliest[node] - MARGIN:
            return
        if is_limited:
            wanted = taken_by(whole, station, outlet, state.battery, begin, until)
            outlet = within_grid(whole, station, outlet, wanted, taken)
        if is_limited and outlet.rate:
            taken += taken_by(whole, station, outlet, state.battery, begin, until)
        if outlet.rate:
            self._rules.plugged_rate[index], self._rules.plugged_until[index] = outlet.rate, until
            self._rules.plugged_at[index] = station

    def _seat_riders(self, index: int, origin: int) -> list[int]:
        """Give those aboard their pickups at the origin, and return these nodes."""
        vehicle, time, n = self.vehicles[index], self._earliest[origin], len(self.chosen.requests)
        state, overruns, pickups = self.day.states[vehicle], self.day.earlier.overruns, []
        for request, soonest in self.deliveries[vehicle].starts.items():
            pickup = self.requests.index(request)
            self._rules.aboard[pickup] = index
            self._rules.needs[pickup] = False
            self._earliest[pickup] = self._latest[pickup] = time
            self._service[pickup] = 0.0
            self._max_ride[pickup] -= time - state.aboard[request] - MARGIN
            self._max_ride[pickup] += overruns.get(
                (self.whole.request_name(request), Limit.RIDE), 0.0
            )
            self._earliest[pickup + n] = dropoff_opens(self.whole, state, request)
            if soonest < time + self.whole.horizon:
                self._latest[pickup + n] = max(self._latest[pickup + n], soonest)
                self._max_ride[pickup] = max(self._max_ride[pickup], soonest - time)
            pickups.append(pickup)
        return pickups

    def planned(self) -> list[list[Stop]]:
        """The rest of each earlier route, in this instance's ids; empty where there is none."""
        rest, first_depot = self.instance, int(self.instance.destinations[0])
        n = len(self.requests)
        shared = [*range(2 * n), *rest.stations.tolist()]
        ids = {int(self.source[node]) + 1: node + 1 for node in shared}
        free = dict(enumerate(self.day.depot_numbers[self.chosen.depots].tolist(), first_depot + 1))
        routes = []
        for index, vehicle in enumerate(self.vehicles):
            state, origin = self.day.states[vehicle], rest.origins.item(index) + 1
            aboard = [ids[request + 1] for request in self.deliveries[vehicle].starts]
            stops = [Stop(node, 0.0) for node in (origin, *aboard)]
            stops += [
                replace(s, node=ids[s.node], facts=None) for s in state.planned if s.node in ids
            ]
            stops = _paired(stops, len(aboard), n)
            depot = state.planned[-1].node if state.planned else state.depot
            if rest.in_force.park_unused[index] and len(stops) == 1:
                routes.append(stops)
            elif depot in self.whole.end_depots and self.day.depot_number(depot) in free.values():
                place = next(at for at in free if free[at] == self.day.depot_number(depot))
                del free[place]
                routes.append([*stops, Stop(place, 0.0)])
            else:
                routes.append([])
        return routes


def _paired(stops: list[Stop], aboard: int, n: int) -> list[Stop]:
    """The stops without half rides. Riders aboard who have no drop-off in them get off first."""
    nodes = {stop.node for stop in stops}
    seated, later = stops[: 1 + aboard], stops[1 + aboard :]
    dropoffs = [Stop(stop.node + n, 0.0) for stop in seated[1:] if stop.node + n not in nodes]
    partners = [stop.node + n if stop.node <= n else stop.node - n for stop in later]
    whole = [
        s for s, other in zip(later, partners, strict=True) if s.node > 2 * n or other in nodes
    ]
    return seated + dropoffs + whole
