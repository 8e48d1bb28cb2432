"""Finds a vehicle's break in a route that has its times and facts.

A plan does not choose the break. It is when the vehicle first stands empty for long enough, at
a time that keeps the limit on its work.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from eadarp.model.data import InstanceData
from eadarp.model.facts import RIDER_ACTIONS
from eadarp.model.plan import Stop
from eadarp.model.rules import RulesInForce
from eadarp.model.traffic import FREE_FLOW, Traffic

ROUNDING = 1e-5


class Stay(NamedTuple):
    """The longest that the vehicle can stand empty at one place, without changing its stops."""

    since: float  # inf if someone is aboard
    until: float
    positions: range  # of its stops there


def stays(stops: Sequence[Stop], idle_since: float, traffic: Traffic = FREE_FLOW) -> Iterator[Stay]:
    """All stays in order. The last one has no end. `traffic` slows the drives that are to come."""
    since, first = idle_since, 0
    for position in range(1, len(stops)):
        before, stop = stops[position - 1], stops[position]
        assert before.facts and stop.facts and stop.start is not None
        if stop.facts.drive:
            soonest = max(_free_from(before), before.facts.leaves or -math.inf)
            latest, drive = soonest, stop.facts.drive
            if not stop.is_past:
                latest = stop.start - traffic.drive_until(stop.start, drive)
                drive = traffic.drive_from(soonest, drive)
            yield Stay(since, latest, range(first, position))
            since = math.inf if before.load else soonest + drive + stop.facts.delay
            first = position
        if stop.facts.action in RIDER_ACTIONS:
            yield Stay(since, stop.start, range(first, position + 1))
            since, first = math.inf if stop.load else _idle_from(stop), position
    yield Stay(since, math.inf, range(first, len(stops)))


def _free_from(stop: Stop) -> float:
    assert stop.facts and stop.start is not None
    return stop.start + stop.facts.service + (stop.charge_time or 0.0) + stop.facts.halt


def _idle_from(stop: Stop) -> float:
    """After a rider's stop. A break on record stands, even if the halt was to go on after it."""
    assert stop.facts and stop.start is not None
    noted = stop.facts.break_starts
    if stop.is_past and noted is not None and noted >= stop.start + stop.facts.service - ROUNDING:
        return min(noted, _free_from(stop))
    return _free_from(stop)


def work_begins(rules: RulesInForce, vehicle: int, departs: float) -> float:
    """At its departure, unless the instance is the rest of a day on which it has been out."""
    began = rules.work_began.item(vehicle)
    return departs if began == math.inf else began


def break_window(
    instance: InstanceData, vehicle: int, stops: Sequence[Stop]
) -> tuple[float, float]:
    """When its break may start, given the length of its day."""
    rules, returns = instance.in_force, stops[-1].start or 0.0
    began = work_begins(rules, vehicle, stops[0].start or 0.0)
    first, last = rules.break_earliest.item(vehicle), rules.break_latest.item(vehicle)
    longest, minutes = rules.break_after.item(vehicle), rules.break_minutes.item(vehicle)
    if returns - began <= longest + ROUNDING:
        return first, last
    return max(first, returns - longest - minutes), min(last, began + longest)


def with_break(instance: InstanceData, vehicle: int, stops: Sequence[Stop]) -> list[Stop]:
    """The stops, with the break noted in the facts of the one at which it is taken."""
    minutes = instance.in_force.break_minutes.item(vehicle)
    noted = [without_break(stop) for stop in stops]
    if not minutes or len(stops) == 1 or stops[0].start is None:
        return noted
    if found := _the_break(instance, vehicle, stops):
        stay, begins = found
        begun = [at for at in stay.positions if (stops[at].start or 0.0) <= begins + ROUNDING]
        at = max(begun, default=stay.positions[0])
        noted[at] = _noted(stops[at], minutes, begins)
    return noted


def _the_break(
    instance: InstanceData, vehicle: int, stops: Sequence[Stop]
) -> tuple[Stay, float] | None:
    """Its stay and its start. A short day shows none, unless the break has an earliest time."""
    rules, (first, last) = instance.in_force, break_window(instance, vehicle, stops)
    minutes, opens = rules.break_minutes.item(vehicle), rules.break_earliest.item(vehicle)
    every = list(stays(stops, rules.idle_since.item(vehicle), instance.traffic))

    def fitting(since: float) -> Iterator[tuple[Stay, float]]:
        starts = ((stay, max(since, stay.since)) for stay in every if stay.since < math.inf)
        return ((stay, time) for stay, time in starts if time + minutes <= stay.until + ROUNDING)

    # One that is on record stays where it is, for as long as it will do.
    for stop in stops:
        recorded = stop.facts.break_starts if stop.facts and stop.is_past else None
        if recorded is not None and first - ROUNDING <= recorded <= last + ROUNDING:
            stay, time = next(fitting(recorded), (every[0], math.inf))
            if time <= recorded + ROUNDING and rules.break_after[vehicle] < math.inf:
                return stay, recorded
    stay, begins = next(fitting(first), (every[0], -math.inf))
    if begins > last + ROUNDING:  # after an event: one that was in time, if that overruns less
        in_time = [each for each, time in fitting(opens) if -math.inf < time <= last + ROUNDING]
        sooner = min(last, in_time[-1].until - minutes) if in_time else -math.inf
        if in_time and first - sooner <= begins - last + ROUNDING:
            stay, begins = in_time[-1], sooner
    return None if begins == -math.inf else (stay, begins)


def without_break(stop: Stop) -> Stop:
    return _noted(stop, 0.0, None) if stop.facts and stop.facts.break_minutes else stop


def _noted(stop: Stop, minutes: float, begins: float | None) -> Stop:
    assert stop.facts
    return replace(stop, facts=replace(stop.facts, break_minutes=minutes, break_starts=begins))
