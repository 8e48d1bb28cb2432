"""Where a vehicle that is on its way can next change its course."""

import math

from eadarp.jit import kernel
from eadarp.routing.problem import (
    NodeRecord,
    Problem,
    VehicleRecord,
    empty_drive,
    leg_energy,
    leg_km,
    travel,
)
from eadarp.solvers.live.day import NOWHERE, Day

TIE = 1e-11  # by which the sum of two drives may be rounded up
AHEAD = 1e-6  # minutes, so that the point lies after now
FIRST_STRETCH = 0.5  # minutes of the way, in which a place is looked for


@kernel
def find_turning_point(problem: Problem, day: Day, origin: int, target: int, driven: float) -> bool:
    """Put the day's `turning_point` on the way, at least so many minutes along, if there is one."""
    here, there = problem.nodes[origin], problem.nodes[target]
    point, least = problem.nodes[day.turning_point], max(driven, 0.0) + AHEAD
    whole = travel(problem, origin, target)
    if least >= whole - AHEAD:
        return False
    if len(problem.matrix):
        point.place = _place_on_the_way(problem, day, here.place, there.place, least)
        if point.place == NOWHERE:
            return False
    else:
        _put_between(problem, point, here, there, least / whole, whole)
    point.haste, point.remoteness = there.haste, there.remoteness
    find_way_home(problem, day.turning_point)
    return True


@kernel
def _place_on_the_way(problem: Problem, day: Day, here: int, there: int, least: float) -> int:
    """The first known place after `least` minutes by which the drive is no longer."""
    times = problem.matrix[here]
    first, stretch = NOWHERE, FIRST_STRETCH
    while first == NOWHERE and least < times[there]:
        most = min(times[there], least + stretch)
        for place in range(len(times)):
            is_near = least <= times[place] < most and day.is_known[place]
            if is_near and _is_no_detour(problem, here, place, there):
                first, most = place, times[place]
        least, stretch = most, 2 * stretch
    return first


@kernel
def _is_no_detour(problem: Problem, here: int, place: int, there: int) -> bool:
    times, km = problem.matrix, problem.lengths
    if times[here, place] + times[place, there] > times[here, there] + TIE:
        return False
    return len(km) == 0 or km[here, place] + km[place, there] <= km[here, there] + TIE


@kernel
def _put_between(
    problem: Problem,
    point: NodeRecord,
    here: NodeRecord,
    there: NodeRecord,
    share: float,
    whole: float,
) -> None:
    """Put the point on the straight line, or on the great circle."""
    back, ahead = 1 - share, share
    if problem.radius > 0:
        angle = whole / problem.radius
        back = math.sin(back * angle) / math.sin(angle)
        ahead = math.sin(ahead * angle) / math.sin(angle)
    point.x = back * here.x + ahead * there.x
    point.y = back * here.y + ahead * there.y
    point.z = back * here.z + ahead * there.z


@kernel
def find_way_home(problem: Problem, node: int) -> None:
    """Set what a node that has been moved knows of the nearest depot."""
    time = km = math.inf
    for index in range(len(problem.depots)):
        time = min(time, empty_drive(problem, node, problem.depots[index]))
        km = min(km, leg_km(problem, node, problem.depots[index]))
    problem.nodes[node].homeward, problem.nodes[node].homeward_km = time, km


@kernel
def rounding_by(problem: Problem, car: VehicleRecord, point: int, target: int) -> float:
    """The time or energy that rounding adds if the vehicle's drive is divided at the point."""
    time = travel(problem, car.origin, point) + travel(problem, point, target)
    energy = leg_energy(problem, car, car.origin, point) + leg_energy(problem, car, point, target)
    time -= travel(problem, car.origin, target)
    energy -= leg_energy(problem, car, car.origin, target)
    return max(0.0, time, energy)
