"""Follows a route at given times and notes every rule that they break."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from eadarp.checker.chains import first_charge
from eadarp.checker.timed_break import BreakWatch
from eadarp.checker.violation import Violation, window_setting
from eadarp.model.arrays import Floats
from eadarp.model.facts import Action, Limit, Overrun
from eadarp.model.floor import may_arrive_low
from eadarp.model.instance import Instance
from eadarp.model.outlet import Outlet
from eadarp.model.places import Leg, halts, is_for_riders, legs_of
from eadarp.model.plan import NO_NODE, Route, Stop
from eadarp.model.wording import feature_names

STATED_BATTERY_ROUNDING = 1e-3


class Handover(NamedTuple):
    """How a shift finds its vehicle."""

    battery: float
    may_be_low: bool  # whether it may be under its floor at a station that is its first stop
    last_driver: int | None = None  # the shift that has brought it back
    back_at: float = -math.inf


class Timed(NamedTuple):
    route: Route  # with battery and load filled in
    travel_time: float
    distance: float
    excess_ride_time: float
    violations: list[Violation]
    excusable: list[tuple[Overrun, Violation]]  # what an event may have caused
    handover: Handover  # to the next shift


class _Fault(NamedTuple):
    rule: str
    detail: str
    overrun: Overrun | None = None  # where an event would excuse it


def follow_fleet(
    instance: Instance,
    routes: Sequence[Route],
    tolerance: float,
    capped_on_arrival: bool = False,
    most_late: Floats | None = None,
) -> list[Timed]:
    """`follow_times` for a route per vehicle, each shift going on from the one before.

    Left out are the routes without times, and the shifts after them.
    """
    timed = {}
    for shifts in instance.shifts:
        handover = None
        last = max((each for each in shifts if len(routes[each].stops) > 1), default=None)
        for vehicle in shifts:
            if routes[vehicle].stops[0].start is None:
                break
            given = routes[vehicle], tolerance, capped_on_arrival, most_late
            timed[vehicle] = follow_times(instance, vehicle, *given, handover, vehicle == last)
            handover = timed[vehicle].handover
    return [timed[vehicle] for vehicle in sorted(timed)]


def follow_times(
    instance: Instance,
    vehicle: int,
    route: Route,
    tolerance: float,
    capped_on_arrival: bool = False,
    most_late: Floats | None = None,
    handover: Handover | None = None,
    ends_the_day: bool | None = None,
) -> Timed:
    """Drive the route as it is timed. `capped_on_arrival` lets it charge past full, in vain.

    On a re-planned day, `most_late` has the minutes that an event can excuse, by request. Where
    it is not told of the vehicle's other shifts, it assumes the best of them, as `best_times` does.
    """
    shifts = instance.shifts_of[vehicle]
    handover = handover or Handover(
        first_charge(instance, {vehicle: []}), may_arrive_low(instance, shifts[0])
    )
    ends_the_day = vehicle == shifts[-1] if ends_the_day is None else ends_the_day
    drive = _Drive(
        instance, vehicle, route, tolerance, capped_on_arrival, most_late, handover, ends_the_day
    )
    legs, violations, excusable = legs_of(instance, route), [], []
    lost = halts(instance, route, [leg.minutes for leg in legs])
    watch = BreakWatch(instance, vehicle, tolerance)
    free = []  # per stop, the time from which the vehicle can set off for it
    for position, (stop, leg) in enumerate(zip(route.stops, legs, strict=True)):
        if watch.minutes and position:
            drive.tell(watch, position, leg.minutes)
        free.append(drive.leaves)
        faults = drive.recall(position) if stop.is_past else drive.follow(position, leg)
        for rule, detail, overrun in faults:
            violation = Violation(rule, detail, vehicle + 1, position + 1, stop.node)
            if overrun:
                excusable.append((overrun, violation))
            else:
                violations.append(violation)
        drive.leaves = max(drive.leaves, drive.ends + lost[position])
        if watch.minutes and is_for_riders(instance, route, position):
            idle = _idle_from(stop, drive.ends, lost[position], tolerance)
            watch.stands_from(idle, not drive.stops[-1].load)
    if missed_break := watch.fault(route, drive.most_overtime()):
        overrun, violation = missed_break
        if overrun:
            excusable.append((overrun, violation))
        else:
            violations.append(violation)
    followed = Route(vehicle + 1, tuple(drive.stops), route.facts)
    driving = sum(_really_driven(instance, followed, legs, free, watch))
    distance = sum(leg.distance for leg in legs)
    return Timed(
        followed, driving, distance, drive.excess, violations, excusable, drive.hand_over()
    )


def _idle_from(stop: Stop, served: float, halt: float, tolerance: float) -> float:
    """When a break can begin after a riders' stop: after its halt, or sooner if it really did."""
    began = stop.facts.break_starts if stop.facts and stop.is_past else None
    if began is not None and began >= served - tolerance:
        return min(served + halt, began)
    return served + halt


def _really_driven(
    instance: Instance, route: Route, legs: list[Leg], free: list[float], watch: BreakWatch
) -> Iterator[float]:
    """Yield each leg's minutes in the traffic. `free` has the earliest time to set off on each.

    With riders the vehicle leaves at once. Empty, it arrives just in time for its stop, or for its
    break there.
    """
    traffic = instance.traffic
    for position, (stop, leg) in enumerate(zip(route.stops, legs, strict=True)):
        assert stop.start is not None
        if stop.is_past or not position:
            yield leg.minutes
        elif route.stops[position - 1].load:
            yield traffic.drive_from(free[position], leg.minutes)
        else:
            leaves_by = stop.start - traffic.drive_until(stop.start, leg.minutes)
            due = watch.begun_on_arrival(free[position], leaves_by, stop.start)
            yield traffic.drive_until(stop.start if due is None else due, leg.minutes)


def late_riders(
    instance: Instance, route: Route, tolerance: float
) -> Iterator[tuple[Overrun, Violation]]:
    """Yield the riders' limits that a withdrawn vehicle overran while it was still out."""
    boarded: dict[int, float] = {}
    for position, stop in enumerate(route.stops):
        assert stop.facts and stop.start is not None
        if stop.facts.action in (Action.PICK_UP, Action.DROP_OFF) and stop.node != NO_NODE:
            node = stop.node - 1
            boarded[node] = stop.start + stop.facts.service
            faults = _rider_faults(instance, node, stop.start, boarded, tolerance)
            for rule, detail, overrun in faults:
                assert overrun
                yield overrun, Violation(rule, detail, None, position + 1, stop.node)


def _rider_faults(
    instance: Instance, node: int, start: float, boarded: Mapping[int, float], tolerance: float
) -> Iterator[_Fault]:
    """How a rider's stop is late. `boarded` has the end of each boarding, by request."""
    request = node % instance.n_requests
    is_dropoff = node != request

    def fault(rule: str, detail: str, limit: Limit, minutes: float) -> _Fault:
        name, rider = instance.request_name(request), instance.rider_name(request)
        return _Fault(rule, detail, Overrun(name, limit, minutes, rider))

    late = start - instance.latest.item(node)
    if late > tolerance:
        limit = Limit.DROPOFF if is_dropoff else Limit.PICKUP
        yield fault("time window", _outside_window(instance, node, start), limit, late)
    if is_dropoff:
        ride, longest = start - boarded[request], instance.max_ride.item(request)
        if ride > longest + tolerance:
            detail = f"it takes {instance.minutes(ride)}, the limit is {longest:.4g}"
            yield fault("ride time", detail, Limit.RIDE, ride - longest)


def _outside_window(instance: Instance, node: int, start: float) -> str:
    window = instance.earliest.item(node), instance.latest.item(node)
    text = "starts at {}, outside {} to {}".format(*instance.times_apart(start, *window))
    return text + window_setting(instance, node, is_late=start > window[1])


class _Drive:
    """One vehicle's time, battery and riders, from stop to stop."""

    def __init__(
        self,
        instance: Instance,
        vehicle: int,
        route: Route,
        tolerance: float,
        capped: bool,
        most_late: Floats | None,
        handover: Handover,
        ends_the_day: bool,
    ) -> None:
        self.most_late, self.handover, self.ends_the_day = most_late, handover, ends_the_day
        self.instance, self.vehicle, self.route = instance, vehicle, route
        self.rules, self.tolerance, self.capped = instance.in_force, tolerance, capped
        self.capacity = instance.battery.item(vehicle)
        drain = self.rules.discharge_rate.item(vehicle)
        self.floor = self.rules.min_charge.item(vehicle) * self.capacity
        self.energy_tolerance = tolerance * max(1.0, instance.charging_rate, drain)

        self.stops: list[Stop] = []
        self.battery = handover.battery
        self.ends = -math.inf  # the last stop's service and charging
        self.leaves = -math.inf  # at the earliest, which is after any halt
        self.load, self.excess = 0, 0.0
        self.boarded: dict[int, float] = {}  # the end of its boarding, by request
        self.boarded_in_the_past: set[int] = set()
        # A vehicle under its floor may go and charge, at this position of the route.
        self.low_arrival = 1 if handover.may_be_low else None
        self.has_taken_more = False  # than those who boarded in the past

    def hand_over(self) -> Handover:
        """At the route's end. A vehicle that an event has left too low may go and charge."""
        last = self.stops[-1]
        if len(self.stops) == 1:
            may_be_low = self.low_arrival is not None
            return self.handover._replace(battery=self.battery, may_be_low=may_be_low)
        may_be_low = self.low_arrival == len(self.stops)
        may_be_low |= self.battery < self.floor - self.energy_tolerance
        return Handover(max(0.0, self.battery), may_be_low, self.vehicle, last.start or 0.0)

    def recall(self, position: int) -> Iterator[_Fault]:
        """Take a past stop as recorded. It can only turn out to have been late."""
        stop = self.route.stops[position]
        facts, n = stop.facts, self.instance.n_requests
        assert facts and stop.start is not None and stop.battery is not None
        self.stops.append(stop)
        self.battery = min(self.capacity, stop.battery + facts.charged + facts.corrected)
        self.ends = stop.start + facts.service + (stop.charge_time or 0.0)
        self.leaves = max(self.ends, facts.leaves or self.ends)
        may_be_low = self.battery < self.floor or self.rules.has_usual_floor[self.vehicle]
        self.low_arrival = position + 1 if may_be_low else None
        self.excess += facts.excess
        if facts.action == Action.WITHDRAWN:
            self.load = 0
        elif facts.action in (Action.PICK_UP, Action.DROP_OFF) and stop.node != NO_NODE:
            node = stop.node - 1
            self.load += self.instance.load.item(node)
            if node < n:
                self.boarded[node] = stop.start + facts.service
                self.boarded_in_the_past.add(node)
            yield from self._late_for_rider(node, stop.start)
        elif position == len(self.route.stops) - 1 and self._has_driven():
            yield from self._late_home(stop)

    def _has_driven(self) -> bool:
        return any(stop.facts and stop.facts.drive for stop in self.route.stops)

    def follow(self, position: int, leg: Leg) -> Iterator[_Fault]:
        """Drive to a stop that is yet to come, and serve it."""
        stop, is_visit = self.route.stops[position], self.route.is_visit(position)
        assert stop.start is not None
        node, charge_time = stop.node - 1, stop.charge_time or 0.0
        outlet = self.instance.outlet(self.vehicle, node, stop.power) if is_visit else None
        drained = self.rules.discharge_rate.item(self.vehicle) * leg.minutes
        drained += self.rules.consumption.item(self.vehicle) * leg.distance
        self.battery = min(self.capacity, self.battery - drained)
        if is_visit:
            self.load += self.instance.load.item(node)
            self.has_taken_more |= node < self.instance.n_requests

        arrives = self.leaves + self.instance.traffic.drive_from(self.leaves, leg.minutes)
        if stop.start < arrives - self.tolerance:
            times = self.instance.times_apart(stop.start, arrives)
            yield _Fault("travel time", "starts at {}, arrives at {}".format(*times))
        if position == 0 and len(self.route.stops) > 1:
            yield from self._handover_faults(stop.start)
        if is_visit:
            yield from self._window_faults(position, outlet.until if outlet else math.inf)
        yield from self._battery_faults(position, at_station=outlet is not None)
        yield from self._charging_faults(stop, outlet)
        yield from self._misstatements(stop)

        facts = None if is_visit else stop.facts
        self.stops.append(
            Stop(stop.node, stop.start, charge_time, self.battery, self.load, facts, stop.power)
        )
        if outlet:
            self.battery += outlet.gain(self.battery, charge_time)
        self.leaves = stop.start + charge_time
        if is_visit:
            self.leaves += self.instance.service.item(node)
            self.boarded[node] = self.leaves
        elif leg.minutes == 0 and self.low_arrival == position:  # it has not moved yet
            self.low_arrival += 1
        self.ends = self.leaves

    def tell(self, watch: BreakWatch, position: int, leg: float) -> None:
        """Tell the watch of the way to that stop. Time to spare can be spent at either end."""
        stop = self.route.stops[position]
        assert stop.start is not None
        traffic, is_empty = self.instance.traffic, not self.stops[-1].load
        if leg > 0 and stop.facts and stop.is_past:
            watch.goes_on(self.leaves)
            watch.stands_from(self.leaves + leg + stop.facts.delay, is_empty)
        elif leg > 0:
            watch.goes_on(stop.start - traffic.drive_until(stop.start, leg))
            watch.stands_from(self.leaves + traffic.drive_from(self.leaves, leg), is_empty)
        if is_for_riders(self.instance, self.route, position):
            watch.goes_on(stop.start)
            if not stop.is_past:
                watch.takes_new_rider()

    def _handover_faults(self, start: float) -> Iterator[_Fault]:
        before, back_at = self.handover.last_driver, self.handover.back_at
        if before is not None and start < back_at - self.tolerance:
            starts, returns = self.instance.times_apart(start, back_at)
            name = self.instance.vehicle_title(before)
            yield _Fault("handover", f"starts at {starts}, and {name} is back at {returns}")

    def _window_faults(self, position: int, unplug_by: float) -> Iterator[_Fault]:
        instance, stop, n = self.instance, self.route.stops[position], self.instance.n_requests
        node, start = stop.node - 1, stop.start or 0.0
        is_home = 0 < position == len(self.route.stops) - 1
        too_early = start < instance.earliest.item(node) - self.tolerance
        if node - n in self.boarded_in_the_past:  # nobody waits aboard beyond the ride limit
            off_by = self.boarded[node - n] + instance.max_ride.item(node - n)
            too_early = too_early and instance.earliest.item(node) <= off_by
        too_late = start > instance.latest.item(node) + self.tolerance
        unplugs = start + (stop.charge_time or 0.0)
        if too_early or (too_late and node >= 2 * n and not is_home):
            yield _Fault("time window", _outside_window(instance, node, start))
        elif unplugs > unplug_by + self.tolerance:
            text = "charges until {}, and the station closes at {}"
            yield _Fault("time window", text.format(*instance.times_apart(unplugs, unplug_by)))
        if node < 2 * n:
            yield from self._late_for_rider(node, start)
        if n <= node < 2 * n:
            boarded = self.boarded[node - n]
            self.excess += max(0.0, start - boarded - instance.direct_from(node - n, boarded))
        if is_home:
            yield from self._late_home(stop)

    def _late_for_rider(self, node: int, start: float) -> Iterator[_Fault]:
        """An event excuses all for one who has boarded, and some lateness for any other."""
        request = node % self.instance.n_requests
        for fault in _rider_faults(self.instance, node, start, self.boarded, self.tolerance):
            assert fault.overrun
            if request in self.boarded_in_the_past:
                yield fault
            elif self.most_late is None or fault.overrun.limit == Limit.RIDE:
                yield fault._replace(overrun=None)
            elif fault.overrun.amount > self.most_late[request] + self.tolerance:
                bound = f"by more than max_late_minutes ({self.most_late[request]:g})"
                yield _Fault(fault.rule, f"{fault.detail}, {bound}")
            else:
                yield fault

    def _late_home(self, stop: Stop) -> Iterator[_Fault]:
        """Note a return after the depot closes or the shift ends, or else too long a shift."""
        instance, returns = self.instance, stop.start or 0.0
        ends, longest = self.rules.shift_end[self.vehicle], self.rules.max_shift[self.vehicle]
        out_for = returns - (self.route.stops[0].start or 0.0)
        closes = (
            instance.latest.item(stop.node - 1)
            if 0 < stop.node <= len(instance.latest)
            else math.inf
        )
        late = float(max(returns - closes, returns - ends, out_for - longest))
        if late <= self.tolerance:
            return
        if returns > closes + self.tolerance:
            rule, detail = "time window", _outside_window(instance, stop.node - 1, returns)
        elif returns > ends + self.tolerance:
            times = instance.times_apart(returns, ends)
            rule, detail = "shift", "is back at {}, and ends at {}".format(*times)
        else:
            rule = "shift"
            detail = f"it takes {instance.minutes(out_for)}, the limit is {longest:.4g}"
        is_bounded = late <= self.most_overtime() + self.tolerance
        yield _Fault(rule, detail, self._own_overrun(Limit.RETURN, late, is_bounded))

    def most_overtime(self) -> float:
        """The minutes of work past its limits that an event can excuse."""
        if not self.route.stops[0].is_past:
            return 0.0
        if not self.has_taken_more:
            return math.inf
        return 0.0 if self.most_late is None else float(self.rules.max_late.item())

    def _own_overrun(self, limit: Limit, amount: float, is_bounded: bool = False) -> Overrun | None:
        """An event excuses a vehicle that has a past, but only so far once it takes more riders."""
        is_excusable = self.route.stops[0].is_past and (is_bounded or not self.has_taken_more)
        return (
            Overrun(self.instance.vehicle_name(self.vehicle), limit, amount)
            if is_excusable
            else None
        )

    def _battery_faults(self, position: int, at_station: bool) -> Iterator[_Fault]:
        energy, battery = self.instance.energy, self.battery
        may_be_low = position == 0 or (position == self.low_arrival and at_station)
        if position == self.low_arrival and not self.route.is_visit(position):
            may_be_low = True
        floor = 0.0 if may_be_low else self.floor
        is_last = self.ends_the_day and 0 < position == len(self.route.stops) - 1
        reserve = self.instance.gamma.item(self.vehicle) * self.capacity if is_last else 0.0
        short = max(floor, reserve) - battery
        if short <= self.energy_tolerance:
            return
        if battery < -self.energy_tolerance:
            rule, detail = "battery", f"it runs out, {energy(-battery)} short"
        elif battery < floor - self.energy_tolerance:
            rule, detail = "battery", f"{energy(battery)} left, min_charge asks for {energy(floor)}"
        else:
            rule = "battery reserve"
            detail = f"{energy(battery)} left, gamma asks for {energy(reserve)}"
        yield _Fault(rule, detail, self._own_overrun(Limit.BATTERY, short))

    def _charging_faults(self, stop: Stop, outlet: Outlet | None) -> Iterator[_Fault]:
        charge_time = stop.charge_time or 0.0
        if charge_time < -self.tolerance or (charge_time > self.tolerance and outlet is None):
            yield _Fault("charging", f"a charge time of {charge_time:g} is not possible here")
            return
        if stop.power is not None and not stop.power >= 0:
            yield _Fault("charging", f"a power of {stop.power:g} kW is not possible")
            return
        if charge_time > self.tolerance:
            station = self.instance.station_at(self.vehicle, stop.node - 1)
            lacking = self.rules.station_needs[station] & ~self.rules.features[self.vehicle]
            if words := ", ".join(feature_names(self.instance, lacking)):
                yield _Fault("connector", f"it cannot charge here, as it lacks {words}")
        gain = outlet.gain(self.battery, charge_time) if outlet else 0.0
        over = self.battery + gain - self.capacity
        if over > self.energy_tolerance and not self.capped:
            minutes, energy = self.instance.minutes(charge_time), self.instance.energy(over)
            yield _Fault("battery capacity", f"{minutes} of charging is {energy} too much")

    def _misstatements(self, stop: Stop) -> Iterator[_Fault]:
        energy, allowed = self.instance.energy, self.energy_tolerance + STATED_BATTERY_ROUNDING
        if stop.battery is not None and abs(stop.battery - self.battery) > allowed:
            detail = f"stated as {energy(stop.battery)}, is {energy(self.battery)}"
            yield _Fault("stated battery", detail)
        if stop.load not in (None, self.load):
            yield _Fault("stated load", f"stated as {stop.load}, is {self.load}")
