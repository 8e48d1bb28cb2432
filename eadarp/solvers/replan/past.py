"""Cuts a route at `now`: what came before is a record, and says where the vehicle stands."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from eadarp.errors import InputError
from eadarp.model.breaks import without_break
from eadarp.model.calls import Call, calls
from eadarp.model.facts import Action, Place, StopFacts
from eadarp.model.naming import with_booking
from eadarp.model.places import can_locate, place_of
from eadarp.model.plan import NO_NODE, Route, Stop
from eadarp.solvers.replan.boarding import SAME_TIME, Boarding, Register
from eadarp.solvers.replan.charging import cut_to
from eadarp.solvers.replan.earlier import Earlier
from eadarp.solvers.replan.state import Standing

INSTANT = 5e-8  # a stop that was to begin less than this before `now` has not begun


def with_facts(stop: Stop, **changes: Any) -> Stop:
    assert stop.facts
    return replace(stop, facts=replace(stop.facts, **changes))


def as_wait(stop: Stop) -> Stop:
    """The same drive, to a place where there turns out to be nothing to do."""
    assert stop.facts
    name = stop.facts.place.name if stop.facts.place else stop.facts.name
    idle = with_facts(stop, action=Action.WAIT, name=name, service=0.0, charged=0.0, excess=0.0)
    idle = with_facts(idle, booking="", rider="", return_of="", appointment=None, price=None)
    return replace(idle, node=NO_NODE, charge_time=0.0, power=None)


class DividedRoute:
    """One route, divided at `now`. Its next stop starts `delay` later than planned."""

    def __init__(self, earlier: Earlier, register: Register, route: Route, delay: float) -> None:
        self.earlier, self.register, self.route, self.delay = earlier, register, route, delay
        self.instance, self.now = earlier.instance, register.now
        self.day = calls(route)
        self.begun = sum(call.starts < self.now - INSTANT for call in self.day)
        self.dropoffs: dict[int, int] = {}  # by a pickup's position, that of its ride's end
        self._pair_stops()

    def _pair_stops(self) -> None:
        aboard: dict[str, int] = {}
        for position, call in enumerate(self.day):
            if call.action == Action.PICK_UP:
                aboard[call.request] = position
            elif call.action == Action.DROP_OFF and call.request in aboard:
                self.dropoffs[aboard.pop(call.request)] = position
            elif call.action == Action.WITHDRAWN:
                self.dropoffs |= dict.fromkeys(aboard.values(), position)
                aboard.clear()

    def _delayed_errand(self) -> Call | None:
        """The next stop, if it is a delayed pickup or charge for which it has not yet set off."""
        count = self._fixed_stops()
        if not self.delay or count == self.begun or self._is_under_way():
            return None
        call = self.day[count - 1]
        is_errand = call.action in (Action.PICK_UP, Action.CHARGE)
        return call if is_errand and not call.stop.is_past else None

    def state(self, vehicle: int) -> Standing:
        """Where the vehicle stands once it has finished the leg that it is on."""
        errand = self._delayed_errand()
        count = self.begun if errand else self._fixed_stops()
        past = self._recorded(count)
        stands_at = count - 1 if has_moved(past) else self.begun - 1
        free_from = self._held_until(max(0, stands_at))
        if past and self._is_called_off(past[-1], count - 1):
            free_from = self.now
        if errand:
            free_from = max(free_from, errand.starts - errand.facts.drive) + self.delay
        elif self.delay and count > self.begun and has_moved(past):
            past = self._delayed(past)
        else:
            free_from += self.delay
        if not has_moved(past):
            return self._unmoved(vehicle, past, free_from)

        unplugs = None
        if free_from == self.now or past[-1].node == NO_NODE:  # if held, it charges as planned
            past[-1], unplugs = self._stop_charging(past[-1])
        if not can_locate(self.instance.travel, self.day[count - 1].facts.place):
            past.append(self._way_back(vehicle, past))
        last = calls(replace(self.route, stops=tuple(past[-1:])))[0]
        free_from = max(free_from, last.ends)
        past[-1] = with_facts(past[-1], leaves=free_from)
        return Standing(
            place=last.place,
            free_from=free_from,
            battery=min(last.battery_after, self.instance.battery.item(vehicle)),
            aboard=self._aboard(past),
            past=tuple(past),
            planned=tuple(self.earlier.still_wanted(self.route, count)),
            unplugs=unplugs,
        )

    def _held_until(self, position: int) -> float:
        """The time until which a delay that was reported earlier keeps the vehicle at that stop."""
        call = self.day[position]
        if not call.stop.is_past or call.facts.leaves is None or self._is_absent(position):
            return self.now
        if call.action == Action.CHARGE and call.facts.leaves < call.ends + SAME_TIME:
            return self.now  # only its charging kept it
        return max(self.now, call.facts.leaves)

    def _is_under_way(self) -> bool:
        return self.begun > 0 and self.day[self.begun - 1].leaves < self.now - INSTANT

    def withdrawn(self) -> Route | None:
        """The record of a vehicle that has left the fleet; None if it never moved."""
        assert self.route.facts
        count = len(self.day) if self.route.is_withdrawn else self.begun
        past = self._recorded(count)
        if past and self.day[count - 1].action not in (Action.END, Action.WITHDRAWN):
            past[-1], _ = self._stop_charging(past[-1])
            last = self.day[count - 1]
            halt = min(last.facts.halt, max(0.0, self.now - last.ends))
            past[-1] = with_facts(past[-1], leaves=min(self.now, last.leaves), halt=halt)
            past.append(self._halt(past[-1]))
        if not has_moved(past):
            return None
        past = [without_break(stop) if _rests_after(stop, self.now) else stop for stop in past]
        return Route(None, tuple(past), replace(self.route.facts, withdrawn=True))

    def _fixed_stops(self) -> int:
        """How many stops can no longer change: those begun, and the one that it is bound for."""
        day, begun = self.day, self.begun
        if begun == len(day) or (begun and self._is_absent(begun - 1)):
            return begun  # it is still at the door
        if self._is_under_way() and not self._carries_only_the_absent():
            return max(begun + 1, sum(call.stop.is_past for call in day))
        upcoming = begun + 1 if day[begun].action == Action.START else begun
        is_reported_late = self.delay > 0 or (upcoming < len(day) and day[upcoming].stop.is_past)
        if is_reported_late and upcoming < len(day) and self._is_still_wanted(upcoming):
            return upcoming + 1
        return begun

    def _carries_only_the_absent(self) -> bool:
        """Whether its next stop was to drop off a no-show, with nobody aboard: it never set off."""
        begun = self.begun
        riding = [at for at, end in self.dropoffs.items() if at < begun <= end]
        is_for_them = self.day[begun].action == Action.DROP_OFF and not self.day[begun].stop.is_past
        return is_for_them and bool(riding) and all(map(self._is_absent, riding))

    def _boarding(self, position: int) -> Boarding:
        pickup, end = self.day[position], self.dropoffs.get(position, len(self.day))
        is_over = end < self.begun or (end < len(self.day) and self.route.is_withdrawn)
        is_over = is_over or self._is_withdrawal(end)
        last = self.day[end] if end < len(self.day) else None
        return self.register.boarding(pickup, self._party(position), last, is_over)

    def _is_withdrawal(self, position: int) -> bool:
        return position < len(self.day) and self.day[position].action == Action.WITHDRAWN

    def _party(self, position: int) -> int:
        return self.day[position].load - self.day[position - 1].load

    def _is_absent(self, position: int) -> bool:
        is_pickup = self.day[position].action == Action.PICK_UP
        return is_pickup and self._boarding(position) == Boarding.ABSENT

    def _is_still_wanted(self, position: int) -> bool:
        call = self.day[position]
        if call.action == Action.WAIT:
            return True
        if call.action == Action.PICK_UP:
            return not self._is_absent(position)
        if call.action == Action.DROP_OFF and self.register.is_at(call):
            opens = self.instance.earliest[self.register.node(call) - 1]
            pickups = [at for at, end in self.dropoffs.items() if end == position]
            longest = self.instance.max_ride[
                self.register.node(call) - 1 - self.instance.n_requests
            ]
            is_early_anyway = any(opens > self.day[at].ends + longest for at in pickups)
            is_in_time = opens <= call.starts + INSTANT or is_early_anyway
            return is_in_time and not any(map(self._is_absent, pickups))
        return self.register.is_at(call)

    def _recorded(self, count: int) -> list[Stop]:
        """The first stops as a record, in which riders who did not board are no-shows."""
        past = [with_facts(call.stop, past=True, leaves=call.leaves) for call in self.day[:count]]
        for position, call in enumerate(self.day[:count]):
            if call.action == Action.PICK_UP:
                self._record_ride(past, position)
        for position in range(self.begun, count):
            is_kept = self.day[position].action in (Action.START, Action.PICK_UP, Action.NO_SHOW)
            if not (is_kept or self._is_withdrawal(position) or self._is_still_wanted(position)):
                past[position] = self._called_off(past[position], position)
            if self._is_called_off(past[position], position):  # it need not wait for the time
                call = self.day[position]
                arrives = min(call.starts, max(call.arrives, self.now))
                past[position] = with_facts(replace(past[position], start=arrives), leaves=arrives)
        return past

    def _is_called_off(self, recorded: Stop, position: int) -> bool:
        assert recorded.facts
        return position >= self.begun and recorded.facts.action != self.day[position].action

    def _called_off(self, stop: Stop, position: int) -> Stop:
        """A stop that the vehicle is bound for, and that today's tables no longer have there."""
        load = stop.load or 0
        if stop.facts and stop.facts.action == Action.DROP_OFF:  # the rider stays aboard
            load -= self._party(position)
        return replace(as_wait(stop), load=load)

    def _record_ride(self, past: list[Stop], position: int) -> None:
        boarding, end = self._boarding(position), self.dropoffs.get(position, len(self.day))
        has_dropoff = end < len(past) and self.day[end].action == Action.DROP_OFF
        if boarding == Boarding.ABSENT:
            self._record_no_show(past, position, end)
            return
        for at in (position, end) if has_dropoff else (position,):
            node = self.register.node(self.day[at]) if boarding == Boarding.BOARDED else NO_NODE
            past[at] = replace(past[at], node=node)
        if boarding == Boarding.BOARDED:
            pickup = past[position]
            assert pickup.facts
            facts = with_booking(self.instance, pickup.node - 1, pickup.facts)
            past[position] = replace(pickup, facts=facts)

    def _record_no_show(self, past: list[Stop], position: int, end: int) -> None:
        door, party = self.day[position], self._party(position)
        waited = min(door.facts.service, max(0.0, self.now - door.starts))
        absent = with_facts(past[position], action=Action.NO_SHOW, booking="", service=waited)
        past[position] = absent if self.register.is_at(door) else replace(absent, node=NO_NODE)
        for at in range(position, min(end, len(past))):
            past[at] = replace(past[at], load=(past[at].load or 0) - party)
        if end < len(past):
            past[end] = as_wait(past[end])

    def _delayed(self, past: list[Stop]) -> list[Stop]:
        """Move the stops that have not begun. A vehicle that has not set off leaves later."""
        moved = past[: self.begun]
        is_under_way = self._is_under_way()
        if moved and not is_under_way:
            moved[-1] = with_facts(moved[-1], leaves=self.day[self.begun - 1].leaves + self.delay)
        for stop, call in zip(past[self.begun :], self.day[self.begun :], strict=False):
            has_arrived = call.facts.break_minutes > 0 and call.arrives < self.now  # for its break
            is_on_the_way = is_under_way and len(moved) == self.begun and not has_arrived
            lost = self.delay if is_on_the_way else 0.0
            drive = call.facts.drive if is_under_way else self._later_drive(call)
            late = max(
                self.delay, call.arrives + self.delay + drive - call.facts.drive - call.starts
            )
            stop = with_facts(
                stop, leaves=call.leaves + late, delay=call.facts.delay + lost, drive=drive
            )
            moved.append(replace(stop, start=call.starts + late))
        return moved

    def _later_drive(self, call: Call) -> float:
        """The drive to that stop, in the traffic that it meets after the delay."""
        traffic, leaves = self.instance.traffic, call.arrives - call.facts.delay - call.facts.drive
        if not self.instance.has_traffic:
            return call.facts.drive
        minutes = traffic.clock(leaves + call.facts.drive) - traffic.clock(leaves)
        return traffic.drive_from(leaves + self.delay, minutes)

    def _stop_charging(self, stop: Stop) -> tuple[Stop, float | None]:
        """Keep only the charging before `now`. Also returns when it was to end, if it goes on."""
        assert stop.facts and stop.start is not None
        begins, planned = stop.start + stop.facts.service, stop.charge_time or 0.0
        if stop.facts.action != Action.CHARGE or begins + planned <= self.now:
            return stop, None
        done = max(0.0, self.now - begins)
        return cut_to(self.instance, self.route, stop, done), begins + planned

    def _unmoved(self, vehicle: int, past: list[Stop], free_from: float) -> Standing:
        """The state of one that is still where it began, which has no past to speak of."""
        has_ended = len(past) == len(self.day) > 1 and self.begun == len(past)
        stops = self.earlier.still_wanted(self.route, 1)
        origin = self.instance.origins.item(vehicle)
        return Standing(
            place=place_of(self.instance, origin),
            free_from=max(free_from, self.instance.earliest.item(origin)),
            battery=self._unmoved_battery(vehicle),
            planned=tuple(stops),
            idle_day=tuple(past) if has_ended else (),
            is_held=free_from > self.now,
        )

    def _unmoved_battery(self, vehicle: int) -> float:
        """By the last reading, or else by the tables."""
        if self.day[0].facts.corrected:
            return min(self.day[0].battery_after, self.instance.battery.item(vehicle))
        return self.instance.initial_charge.item(vehicle)

    def _aboard(self, past: list[Stop]) -> dict[int, float]:
        aboard: dict[int, float] = {}
        for stop in past:
            assert stop.facts and stop.start is not None
            if stop.facts.action == Action.WITHDRAWN:
                aboard.clear()
            elif stop.facts.action == Action.PICK_UP and stop.node != NO_NODE:
                aboard[stop.node - 1] = stop.start + stop.facts.service
            elif stop.facts.action == Action.DROP_OFF and stop.node != NO_NODE:
                request = stop.node - 1 - self.instance.n_requests
                if request not in aboard:
                    raise InputError(f"the start plan has no pickup for {stop.facts.name}")
                del aboard[request]
        return aboard

    def _way_back(self, vehicle: int, past: list[Stop]) -> Stop:
        """From a place that is unknown, a drive back to the last one that is known."""
        day = calls(replace(self.route, stops=tuple(past)))
        known, drive, drained = place_of(self.instance, self.instance.origins[vehicle]), 0.0, 0.0
        km = 0.0 if self.instance.reports_distance else None
        for call in reversed(day):
            if can_locate(self.instance.travel, call.facts.place):
                known = call.place
                break
            drive, drained = drive + call.facts.drive, drained + call.facts.drained
            km = None if km is None else km + (call.facts.distance or 0.0)
        last, leaves = day[-1], max(self.now, day[-1].ends + day[-1].facts.halt)
        warnings.warn(
            f"the place of {last.vehicle.name}'s stop for {last.facts.name} is neither in the plan "
            "nor in the travel times. To be safe, it is taken to go on by way of "
            f"{known.name or 'its last known stop'}",
            stacklevel=1,
        )
        past[-1] = with_facts(past[-1], leaves=leaves)
        facts = StopFacts(
            Action.WAIT, known.name, "", known, drive, drained, past=True, distance=km
        )
        return Stop(NO_NODE, leaves + drive, 0.0, last.battery_after - drained, last.load, facts)

    def _halt(self, last: Stop) -> Stop:
        """The stop at which a withdrawn vehicle is at `now`, on its leg or where it last was."""
        assert last.facts and last.facts.leaves is not None
        place, drive, drained = last.facts.place, 0.0, 0.0
        km = None if last.facts.distance is None else 0.0
        if self.begun < len(self.day) and self.day[self.begun].facts.drive:
            ahead = self.day[self.begun]
            drive = min(self.now - last.facts.leaves, ahead.facts.drive)
            drained = ahead.facts.drained * drive / ahead.facts.drive
            km = ahead.facts.distance and ahead.facts.distance * drive / ahead.facts.drive
            place = _part_way(place, ahead, drive / ahead.facts.drive)
        name = place.name if place else ""
        facts = StopFacts(Action.WITHDRAWN, name, "", place, drive, drained, distance=km)
        battery = (last.battery or 0.0) + last.facts.charged + last.facts.corrected - drained
        start = max(self.now, (last.start or 0.0) + last.facts.service)
        return with_facts(Stop(NO_NODE, start, 0.0, battery, 0, facts), past=True, leaves=start)


def at_the_door(state: Standing, party: int) -> Standing:
    """The state if it only drives to the pickup that it is bound for, which is planned anew."""
    *before, pickup = state.past
    assert pickup.start is not None
    wait = with_facts(as_wait(pickup), leaves=pickup.start)
    return replace(
        state,
        free_from=pickup.start,
        aboard={each: time for each, time in state.aboard.items() if each != pickup.node - 1},
        past=(*before, replace(wait, load=(pickup.load or 0) - party)),
        planned=(pickup, *state.planned),
        given_up=pickup,
    )


def _part_way(place: Place | None, ahead: Call, share: float) -> Place | None:
    """The point on the straight line to the next stop. In a matrix it is the nearer end."""
    if place is None or ahead.facts.place is None or share == 0:
        return place
    nearer = ahead.place if share > 1 / 2 else place
    if place.point is None or ahead.place.point is None:
        return nearer
    first, second = (
        a + share * (b - a) for a, b in zip(place.point, ahead.place.point, strict=True)
    )
    name = f"on the way to {ahead.place.name or ahead.facts.name}"
    return Place(name, (first, second), nearer.matrix_place)


def _rests_after(stop: Stop, time: float) -> bool:
    return stop.facts is not None and (stop.facts.break_starts or time) > time


def has_moved(past: Sequence[Stop]) -> bool:
    return any(
        stop.facts.drive or stop.facts.action not in (Action.START, Action.END, Action.WITHDRAWN)
        for stop in past
        if stop.facts
    )
