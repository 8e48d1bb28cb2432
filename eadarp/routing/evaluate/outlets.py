"""How a vehicle's deficit falls at one station."""

import math
from typing import NamedTuple

from eadarp.jit import EPS, inlined, kernel
from eadarp.routing.problem import NO_TAPER, OutletRecord, Problem, VehicleRecord

TINY = 1e-12  # of time or energy; less is rounding


class Outlet(NamedTuple):
    rate: float  # the most, as a share of the vehicle's best
    taper: int  # its row of `problem.tapers`, or NO_TAPER


@inlined
def outlet_record(problem: Problem, car: VehicleRecord, station: int) -> OutletRecord:
    return problem.outlets[car.outlets, problem.nodes[station].number]


@inlined
def origin_outlet(car: VehicleRecord) -> Outlet:
    return Outlet(car.plugged_rate, car.plugged_taper)


@inlined
def step_at(problem: Problem, outlet: Outlet, deficit: float) -> tuple[float, float]:
    """The rate at that deficit, and the deficit down to which it holds. A rate of 0 has no end."""
    if outlet.taper == NO_TAPER:
        return (outlet.rate, 0.0) if deficit > TINY and outlet.rate > 0 else (0.0, -math.inf)
    steps, index = problem.tapers[outlet.taper], 0
    while deficit <= steps[index].down_to + TINY:
        index += 1
    return min(outlet.rate, steps[index].rate), steps[index].down_to


@kernel
def deficit_after(problem: Problem, outlet: Outlet, deficit: float, minutes: float) -> float:
    while minutes > 0:
        rate, down_to = step_at(problem, outlet, deficit)
        if rate == 0 or deficit - rate * minutes > down_to:
            return deficit - rate * minutes if rate else deficit
        minutes -= (deficit - down_to) / rate
        deficit = down_to
    return deficit


@kernel
def minutes_between(problem: Problem, outlet: Outlet, deficit: float, target: float) -> float:
    """The time to get down to the target, or as near to it as the outlet allows."""
    minutes = 0.0
    while deficit > target:
        rate, down_to = step_at(problem, outlet, deficit)
        if rate == 0:
            break
        minutes += (deficit - max(down_to, target)) / rate
        deficit = down_to
    return minutes


@kernel
def deficit_before(problem: Problem, outlet: Outlet, target: float, minutes: float) -> float:
    """The most deficit from which so many minutes lead to the target."""
    if outlet.taper == NO_TAPER:
        return target + outlet.rate * minutes
    steps, index = problem.tapers[outlet.taper], 0
    while steps[index].down_to > target + EPS:
        index += 1
    while True:
        rate = min(outlet.rate, steps[index].rate)
        if rate == 0 or index == 0 or target + rate * minutes <= steps[index - 1].down_to:
            return target + rate * minutes
        index -= 1
        minutes -= (steps[index].down_to - target) / rate
        target = steps[index].down_to


@kernel
def is_ever_faster(problem: Problem, one: Outlet, other: Outlet) -> bool:
    """Whether `one` is the faster at any deficit."""
    deficit = math.inf if one != other else -math.inf
    while deficit > -math.inf:
        rate, down_to = step_at(problem, one, deficit)
        other_rate, other_down_to = step_at(problem, other, deficit)
        if rate > other_rate:
            return True
        deficit = max(down_to, other_down_to)
    return False
