"""The whole fleet's day so far."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from eadarp.checker.verdict import TOLERANCE
from eadarp.model.calls import calls, rides, service_end
from eadarp.model.describing import vehicle_facts
from eadarp.model.facts import RIDER_ACTIONS, Action, Limit
from eadarp.model.lateness import left_out_and_about, most_late
from eadarp.model.places import place_of
from eadarp.model.plan import NO_NODE, Route, Stop
from eadarp.model.rules import ANY_DEPOT, NO_VEHICLE
from eadarp.model.trip_order import TripTimes, ordered_pairs
from eadarp.solvers.replan.boarding import Register
from eadarp.solvers.replan.earlier import Earlier
from eadarp.solvers.replan.events import Events
from eadarp.solvers.replan.held import held_returns
from eadarp.solvers.replan.past import INSTANT, DividedRoute, at_the_door
from eadarp.solvers.replan.readings import refuse_hidden_charge, refuse_hidden_start, with_reading
from eadarp.solvers.replan.shifts import (
    at_level,
    delays_by_shift,
    handed_over,
    left_by_dropped_shifts,
)
from eadarp.solvers.replan.state import Standing

ENERGY_ROUNDING = 1e-9

Settled = Mapping[int, Sequence[Stop]]  # by vehicle, a whole day that can no longer change


class DaySoFar:
    """Each vehicle's state at `now`, and the requests that still wait."""

    def __init__(self, earlier: Earlier, events: Events) -> None:
        self.earlier, self.events, self.now = earlier, events, events.now
        self.whole = whole = earlier.instance
        self.has_begun = self.now > -math.inf
        self.is_uneventful = earlier.has_same_tables and not (events.delays or events.readings)
        self.delays = delays_by_shift(whole, earlier.routes, self.now, events.delays)
        self.overtime_caps: dict[int, float] = {}  # for shifts that the next must wait for
        self.states = [self._new(vehicle) for vehicle in range(whole.n_vehicles)]
        self.withdrawn: list[Route] = []
        register = Register(earlier, self.now)
        dropped = []  # the records that their vehicles' batteries do not yet account for
        in_plan = {each.facts.real_name for each in earlier.routes if each.vehicle and each.facts}
        for route in earlier.routes:
            if route.vehicle:
                self.states[route.vehicle - 1] = self._state(register, route, route.vehicle - 1)
            elif record := DividedRoute(earlier, register, route, 0.0).withdrawn():
                self.withdrawn.append(record)
                assert record.facts
                if not route.is_withdrawn or record.facts.real_name not in in_plan:
                    dropped.append(record)
        self._take_readings(dropped)

        self.carried = dict(earlier.carried)  # by pickup id, the withdrawn vehicle that served it
        for route in self.withdrawn:
            for ride in rides(calls(route)):
                self.carried[ride.pickup.stop.node] = ride.pickup.vehicle.name
        self.carried.pop(NO_NODE, None)

        self.picked_up = {stop.node - 1 for stop in self.recorded(Action.PICK_UP)}
        self.picked_up |= {node - 1 for node in self.carried}
        bound_for = self._pickups_bound_for()
        begun = self.picked_up - bound_for.keys()
        self.held = held_returns(whole, earlier.trips_out_gone, self._records(), begun)
        for request in self._in_doubt(bound_for):
            vehicle = bound_for[request]
            self.states[vehicle] = at_the_door(self.states[vehicle], whole.load.item(request))
            self.picked_up.remove(request)
        closed = self.picked_up | self.held.keys()
        self.waiting = [each for each in range(whole.n_requests) if each not in closed]
        self.left_out_and_about = left_out_and_about(whole, self._records())
        self.most_late = most_late(whole, self._records())

        self._own_starts = [state.free_from for state in self.states]
        self.hand_over({})

        # Where no vehicle has a depot of its own, depots have yet to be told apart.
        self.depot_numbers = whole.in_force.depot_number
        if (whole.in_force.end_depot == ANY_DEPOT).all():
            names = [whole.node_name(node) for node in whole.destinations.tolist()]
            self.depot_numbers = np.unique(names, return_inverse=True)[1]

    def _new(self, vehicle: int) -> Standing:
        origin, delay = self.whole.origins.item(vehicle), self.delays.get(vehicle, 0.0)
        free_from = max(self.now + delay, self.whole.earliest.item(origin))
        charge = self.whole.initial_charge.item(vehicle)
        return Standing(place_of(self.whole, origin), free_from, charge, is_held=delay > 0)

    def _state(self, register: Register, route: Route, vehicle: int) -> Standing:
        delay = self.delays.get(vehicle, 0.0)
        state = DividedRoute(self.earlier, register, route, delay).state(vehicle)
        if state.past and (state.past[0].start or 0.0) < self.now:
            refuse_hidden_start(self.whole, vehicle, self.now)
        is_read = self.whole.shifts_of[vehicle][0] in self.events.readings
        if not is_read and (state.past or calls(route)[0].facts.corrected):
            refuse_hidden_charge(self.whole, route)
        return state

    def _take_readings(self, dropped: Sequence[Route]) -> None:
        """What a shift that has left the tables did to the battery counts as a reading too."""
        whole, readings = self.whole, {}
        for first, (began, left) in left_by_dropped_shifts(whole, dropped, self.now).items():
            holder = self._holder(first)
            state = self.states[holder]
            if not state.past or (state.past[0].start or 0.0) < began:
                readings[first] = left.battery
                self.states[holder] = state.held_until(left.back_at, self.now)
        for first, level in (readings | self.events.readings).items():
            holder = self._holder(first)
            record = Route(holder + 1, self.states[holder].past, vehicle_facts(whole, holder))
            self.states[holder] = with_reading(whole, record, self.states[holder], self.now, level)

    def _holder(self, vehicle: int) -> int:
        """The shift by whose state its battery goes: the last that has been out, else the first."""
        shifts = self.whole.shifts_of[vehicle]
        return max((each for each in shifts if self.states[each].past), default=shifts[0])

    def hand_over(self, settled: Settled) -> None:
        """Give each later shift that has not been out its battery, and the time that it is back.

        After a shift that is not settled, these are its present level and its latest return.
        """
        for earlier, later in (pair for shifts in self.whole.shifts for pair in pairwise(shifts)):
            if self.states[later].past:
                continue
            before = self.states[earlier]
            level, back_at = before.battery, -math.inf
            if earlier in settled:
                stops = settled[earlier] if before.past else at_level(settled[earlier], level)
                level, _, _, back_at = handed_over(self.whole, earlier, stops, level)
            elif earlier in self.overtime_caps:
                back_at = self.shift_end(earlier) + self.most_overtime(earlier)
            free_from = max(self._own_starts[later], before.free_from, back_at)
            self.states[later] = replace(self.states[later], battery=level, free_from=free_from)

    def later_shifts(self, vehicle: int) -> list[int]:
        return [each for each in self.whole.shifts_of[vehicle] if each > vehicle]

    def is_paid(self, vehicle: int, settled: Settled) -> bool:
        """Whether its `vehicle_cost` is spent, in any of its shifts."""
        shifts, n = self.whole.shifts_of[vehicle], self.whole.n_requests
        days = [settled.get(each, self.states[each].past) for each in shifts]
        name = self.whole.vehicle_name(shifts[0])
        days += [r.stops for r in self.withdrawn if r.facts and r.facts.real_name == name]
        return any(
            stop.facts.action in RIDER_ACTIONS if stop.facts else stop.node <= n
            for stops in days
            for stop in stops
        )

    def _records(self) -> list[Route]:
        pasts = [(vehicle, state.past) for vehicle, state in enumerate(self.states) if state.past]
        fleet = [Route(at + 1, past, vehicle_facts(self.whole, at)) for at, past in pasts]
        return fleet + self.withdrawn

    def recorded(self, action: Action) -> list[Stop]:
        """The past stops of today's requests with that action."""
        pasts = [state.past for state in self.states] + [each.stops for each in self.withdrawn]
        stops = (stop for past in pasts for stop in past if stop.node != NO_NODE)
        return [stop for stop in stops if stop.facts and stop.facts.action == action]

    def _pickups_bound_for(self) -> dict[int, int]:
        """By request, the vehicle that is on its way to the pickup."""
        return {
            stop.node - 1: vehicle
            for vehicle, state in enumerate(self.states)
            for stop in state.past[-1:]
            if stop.node - 1 in state.aboard and (stop.start or 0.0) >= self.now - INSTANT
        }

    def _in_doubt(self, bound_for: Mapping[int, int]) -> set[int]:
        """Those of these pickups that make a trip late, or whose riders may not be there yet."""
        whole, n = self.whole, self.whole.n_requests
        starts = {at: self.states[by].past[-1].start or 0.0 for at, by in bound_for.items()}
        doubtful = {at for at in starts if starts[at] > TripTimes(whole, at).last_pickup + INSTANT}
        doubtful |= self.held.keys()
        ends = {stop.node - 1 - n: service_end(stop) for stop in self.recorded(Action.DROP_OFF)}
        aboard = {request for state in self.states for request in state.aboard}
        open_trips = aboard | (set(range(n)) - self.picked_up - self.held.keys())
        for earlier, later in ordered_pairs(whole):
            is_over = earlier not in open_trips and later in starts
            if not is_over or ends.get(earlier, -math.inf) > starts[later] + INSTANT:
                doubtful.add(later)
        return doubtful & starts.keys()

    def most_overtime(self, vehicle: int) -> float:
        """The minutes that it may work past its shift: as many as it was delayed by."""
        listed = self.earlier.overruns.get((self.whole.vehicle_name(vehicle), Limit.RETURN), 0.0)
        delayed = listed + self.delays.get(vehicle, 0.0)
        cap = self.overtime_caps.get(vehicle, math.inf)
        return min(delayed, self.whole.in_force.max_late.item(), cap)

    def is_flat(self, vehicle: int) -> bool:
        """Whether its battery has run out, by its record."""
        return self.states[vehicle].battery < -TOLERANCE

    def shift_end(self, vehicle: int) -> float:
        """When it must be back, also by the longest shift if that has begun."""
        rules, past = self.whole.in_force, self.states[vehicle].past
        ends = (past[0].start or 0.0) + rules.max_shift.item(vehicle) if past else math.inf
        return min(ends, rules.shift_end.item(vehicle))

    def depot_number(self, node: int) -> int:
        return int(self.depot_numbers[self.whole.end_depots.index(node)])

    def holds_scarce_place(self, vehicle: int) -> bool:
        """Whether it has come home to a depot that has no room for the whole fleet."""
        state = self.states[vehicle]
        if state.depot is None or not state.past:
            return False
        rules, number = self.whole.in_force, self.depot_number(state.depot)
        places = np.count_nonzero(self.depot_numbers == number)
        handing_over = rules.previous_shift[rules.previous_shift != NO_VEHICLE]
        places -= np.count_nonzero(rules.end_depot[handing_over] == number)
        return bool(places < len(self.whole.shifts))

    def is_done(self, vehicle: int) -> bool:
        """Whether it is at a depot or parked, and cannot go out any more."""
        whole, rules, state = self.whole, self.whole.in_force, self.states[vehicle]
        if state.depot is None and (state.past or not rules.park_unused[vehicle]):
            return False
        if self._holder(vehicle) > vehicle:
            return True
        closes = whole.latest[whole.destinations].max()
        if state.depot is not None:
            closes = whole.latest[state.depot - 1]
        if not state.past:
            closes = min(closes, whole.latest[whole.origins[vehicle]])
        if state.free_from > min(closes, self.shift_end(vehicle)):
            return True
        if state.depot is None or not self.holds_scarce_place(vehicle):
            return False
        # It must come back to that place, and be valid there even if it never leaves.
        gamma = 0.0 if self.later_shifts(vehicle) else whole.gamma[vehicle]
        reserve = max(gamma, rules.min_charge[vehicle]) * whole.battery[vehicle]
        is_own = rules.end_depot[vehicle] in (ANY_DEPOT, self.depot_number(state.depot))
        return not is_own or bool(state.battery < reserve - ENERGY_ROUNDING)
