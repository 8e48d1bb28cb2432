"""The limit on a driver's work before and after the break, in terms of windows.

There are three ways to keep it. Once one time is chosen, the pivot, each of them is no more than
windows for the departure, the break and the return, which the labels can judge.
"""

import math
from typing import NamedTuple

from eadarp.jit import kernel
from eadarp.routing.evaluate.blocks import RouteRecord
from eadarp.routing.evaluate.clock import later_by
from eadarp.routing.problem import Problem, VehicleRecord

RESTED = 0  # the break that it has had will do. There is no pivot
SHORT_DAY = 1  # all its work is within the limit. The pivot is when that begins
LONG_DAY = 2  # the break parts its work. The pivot is the start of the break
WAYS = 3


class Duty(NamedTuple):
    begins: float  # the first departure
    ends: float  # the last return
    break_earliest: float
    break_latest: float
    break_minutes: float  # 0 if it needs none


class Pivots(NamedTuple):
    """A way to keep the limit, with a span for its pivot."""

    way: int
    first: float
    last: float


@kernel
def has_work_limit(car: VehicleRecord) -> bool:
    return car.break_minutes > 0 and car.break_after < math.inf


@kernel
def plain_duty(car: VehicleRecord) -> Duty:
    """The break alone, with no limit on work."""
    return Duty(-math.inf, math.inf, car.break_earliest, car.break_latest, car.break_minutes)


@kernel
def duty_within(problem: Problem, car: VehicleRecord, pivots: Pivots) -> Duty:
    """The windows that allow for any of the pivots. They keep the limit if there is only one."""
    way, first, last = pivots
    if way == RESTED:
        return Duty(-math.inf, _rested_until(problem, car), -math.inf, math.inf, 0.0)
    is_out = car.work_began < math.inf
    if way == SHORT_DAY:
        begins, ends = -math.inf if is_out else first, later_by(problem, last, car.break_after)
        return Duty(begins, ends, car.break_earliest, car.break_latest, car.break_minutes)
    begins = -math.inf if is_out else later_by(problem, first, -car.break_after)
    ends = later_by(problem, last, car.real_break + car.break_after)
    return Duty(begins, ends, first, last, car.break_minutes)


@kernel
def pivots_for(
    problem: Problem, car: VehicleRecord, way: int, departs_by: float, returns: float
) -> Pivots:
    """For a route that departs by one time and returns no sooner than the other. May be empty."""
    if way == RESTED:
        will_do = car.rested_at > -math.inf
        return Pivots(way, returns, _rested_until(problem, car) if will_do else -math.inf)
    soonest, begins_by = problem.nodes[car.origin].earliest, departs_by
    if car.work_began < math.inf:
        soonest = begins_by = car.work_began
    if way == SHORT_DAY:
        return Pivots(way, max(soonest, later_by(problem, returns, -car.break_after)), begins_by)
    first = max(car.break_earliest, later_by(problem, returns, -car.real_break - car.break_after))
    return Pivots(way, first, min(car.break_latest, later_by(problem, begins_by, car.break_after)))


@kernel
def _rested_until(problem: Problem, car: VehicleRecord) -> float:
    return later_by(problem, max(car.rested_at, car.work_began), car.break_after)


@kernel
def keep_pivot(route: RouteRecord, pivots: Pivots, pivot: float) -> None:
    route.way, route.first_pivot, route.last_pivot = pivots
    route.pivot = pivot


@kernel
def duty_of(problem: Problem, car: VehicleRecord, route: RouteRecord) -> Duty:
    """That with which the route was labelled."""
    if not has_work_limit(car):
        return plain_duty(car)
    return duty_within(problem, car, Pivots(route.way, route.pivot, route.pivot))


@kernel
def loose_duty(problem: Problem, car: VehicleRecord, route: RouteRecord) -> Duty:
    """That for all pivots that the labelled route may have in its way."""
    if not has_work_limit(car):
        return plain_duty(car)
    return duty_within(problem, car, Pivots(route.way, route.first_pivot, route.last_pivot))
