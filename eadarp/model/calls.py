"""A checked route stop by stop, with its arrivals and departures worked out."""

from typing import NamedTuple

from eadarp.model.facts import RIDER_ACTIONS, Action, Place, StopFacts, VehicleFacts
from eadarp.model.plan import Route, Stop

SAME_MOMENT = 1e-5  # minutes


class Call(NamedTuple):
    """One stop of one vehicle."""

    vehicle: VehicleFacts
    vehicle_number: int | None  # None if it has left the fleet
    stop: Stop
    facts: StopFacts
    arrives: float
    starts: float
    ends: float  # of its service and charging
    leaves: float  # an empty vehicle waits here, and leaves just in time for its next stop
    charge_time: float
    battery: float  # on arrival
    load: int

    @property
    def action(self) -> Action:
        return self.facts.action

    @property
    def request(self) -> str:
        return self.facts.name if self.facts.action in RIDER_ACTIONS else ""

    @property
    def place(self) -> Place:
        return self.facts.place or Place("")

    @property
    def battery_after(self) -> float:
        return self.battery + self.facts.charged + self.facts.corrected


Days = list[list[Call]]  # a list per vehicle


def calls(route: Route) -> list[Call]:
    """The calls of a route that has its times and facts."""
    assert route.facts
    day: list[Call] = []
    for stop, following in zip(route.stops, [*route.stops[1:], None], strict=True):
        facts, charge_time = stop.facts, stop.charge_time or 0.0
        assert facts and stop.start is not None
        ends = stop.start + facts.service + charge_time
        arrives = day[-1].leaves + facts.drive + facts.delay if day else stop.start
        if abs(arrives - stop.start) < SAME_MOMENT:
            arrives = stop.start  # or rounding may show it a second, or a minute, after the start
        day.append(
            Call(
                vehicle=route.facts,
                vehicle_number=route.vehicle,
                stop=stop,
                facts=facts,
                arrives=arrives,
                starts=stop.start,
                ends=ends,
                leaves=_departure(stop, ends, following),
                charge_time=charge_time,
                battery=stop.battery or 0.0,
                load=int(stop.load or 0),
            )
        )
    return day


def _departure(stop: Stop, ends: float, following: Stop | None) -> float:
    if following is None:
        return ends
    assert following.facts
    if stop.load or following.is_past:
        return free_from(stop)
    return max(free_from(stop), due(following) - following.facts.drive)


def service_end(stop: Stop) -> float:
    assert stop.facts and stop.start is not None
    return stop.start + stop.facts.service


def free_from(stop: Stop) -> float:
    """The soonest that the vehicle can leave the stop."""
    assert stop.facts and stop.start is not None
    ends = stop.start + stop.facts.service + (stop.charge_time or 0.0)
    return max(ends + stop.facts.halt, stop.facts.leaves or ends)


def due(stop: Stop) -> float:
    """The latest that the vehicle can arrive at the stop: for that, or for a break before it."""
    assert stop.facts and stop.start is not None
    return (
        stop.start if stop.facts.break_starts is None else min(stop.start, stop.facts.break_starts)
    )


class Ride(NamedTuple):
    pickup: Call
    dropoff: Call

    @property
    def minutes(self) -> float:
        return self.dropoff.starts - self.pickup.ends


def rides(day: list[Call]) -> list[Ride]:
    """The rides that the vehicle completes, in the order of their drop-offs."""
    aboard: dict[str, Call] = {}
    completed = []
    for call in day:
        if call.action == Action.PICK_UP:
            aboard[call.request] = call
        elif call.action == Action.DROP_OFF and call.request in aboard:
            completed.append(Ride(aboard.pop(call.request), call))
    return completed


def stranded(day: list[Call]) -> list[Call]:
    """The pickups of those who were aboard when the vehicle was withdrawn."""
    aboard: dict[str, Call] = {}
    left: list[Call] = []
    for call in day:
        if call.action == Action.PICK_UP:
            aboard[call.request] = call
        elif call.action == Action.DROP_OFF:
            aboard.pop(call.request, None)
        elif call.action == Action.WITHDRAWN:
            left += aboard.values()
            aboard.clear()
    return left
