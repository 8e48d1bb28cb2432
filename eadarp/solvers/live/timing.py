"""When a vehicle is to make the stops of its route.

Riders are served as early as they can be without riding longer. While more bookings may come, a
vehicle ends its day as late as it can.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from eadarp.jit import EPS, kernel
from eadarp.jit.records import Records
from eadarp.routing.charging.sessions import booked_outlet, choose_sessions
from eadarp.routing.edit.edits import copy_stops
from eadarp.routing.edit.fleet import Fleet, route_of
from eadarp.routing.evaluate.blocks import block_energy
from eadarp.routing.evaluate.breaks import break_end, choose_break, label_route
from eadarp.routing.evaluate.duty import (
    LONG_DAY,
    RESTED,
    SHORT_DAY,
    WAYS,
    Pivots,
    duty_of,
    has_work_limit,
    keep_pivot,
    pivots_for,
)
from eadarp.routing.evaluate.fragments import measure_fragment
from eadarp.routing.evaluate.labels import limit_at_station
from eadarp.routing.evaluate.outlets import deficit_before, minutes_between, origin_outlet
from eadarp.routing.problem import DESTINATION, PICKUP, STATION, UNLIMITED, Problem, Session

IN_GOOD_TIME = 1e-6  # before the last moment
LATE = 1e-6  # from here on, it is more than rounding
NO_BLOCK = -1


class StopTimes(NamedTuple):
    arrives: float  # just in time, or sooner for a break there
    starts: float


@kernel
def planned_times(
    problem: Problem,
    fleet: Fleet,
    vehicle: int,
    position: int,
    sessions: Records[Session],
    rng: Generator,
) -> StopTimes:
    """The times of the stop at that position. Leaves the route's charging in `sessions`."""
    car, route, row = problem.vehicles[vehicle], route_of(fleet, vehicle), fleet.row[vehicle]
    blocks, index = fleet.blocks[row], fleet.visits[row, position].block
    if problem.has_plug_limits:
        for number in range(route.sessions):
            sessions[number] = fleet.sessions[row, number]
    elif route.stations:
        label_route(problem, car, blocks, route)  # another route may have written over its curves
        choose_sessions(problem, fleet, vehicle, sessions, False, rng)

    if route.sessions and car.break_minutes > 0:
        _fit_break_to_sessions(problem, fleet, vehicle, sessions)
    departs = _departure(problem, fleet, vehicle, sessions)
    arrives, start = _soonest_times(problem, fleet, vehicle, index, departs, sessions)
    duty = duty_of(problem, car, route)
    block, rests_there = blocks[index], duty.break_minutes > 0 and route.break_block == index
    # A last charge that uses up one of a station's few visits is put off, like going home.
    is_scarce = problem.nodes[fleet.visits[row, position].node].max_visits < UNLIMITED
    if block.kind == PICKUP:
        start = _start_in_fragment(problem, fleet, vehicle, position, start)
    elif block.kind == DESTINATION and problem.has_outlook:
        latest = min(block.closes, departs + car.max_shift, duty.ends)
        start = max(start, min(latest, duty.break_latest if rests_there else latest) - IN_GOOD_TIME)
    elif (
        problem.has_outlook and index == 1 and route.requests == 0 and is_scarce and not rests_there
    ):
        start = max(start, sessions[0].begin - IN_GOOD_TIME)
    if rests_there and (route.break_on_arrival or block.kind == STATION):
        return StopTimes(max(arrives, min(duty.break_earliest, start)), start)
    return StopTimes(start, start)


@kernel
def _departure(problem: Problem, fleet: Fleet, vehicle: int, sessions: Records[Session]) -> float:
    car, route = problem.vehicles[vehicle], route_of(fleet, vehicle)
    if car.max_shift == math.inf:
        return route.departs
    # Booked plugs may bring it home later than its labels say.
    home = _soonest_times(problem, fleet, vehicle, route.blocks - 1, route.departs, sessions)
    return max(route.departs, home.starts - car.max_shift)


@kernel
def _fit_break_to_sessions(
    problem: Problem, fleet: Fleet, vehicle: int, sessions: Records[Session]
) -> None:
    """Move the break to its first place that the booked plugs allow; labels do not know them."""
    car, route = problem.vehicles[vehicle], route_of(fleet, vehicle)
    blocks = fleet.blocks[fleet.row[vehicle]]
    origin, last = problem.nodes[car.origin], route.blocks - 1
    for way in range(WAYS if has_work_limit(car) else 1):
        for choice in range(1, 2 * last + 1):
            if not choose_break(blocks, route, choice):
                continue
            if has_work_limit(car) and not _choose_pivot(problem, fleet, vehicle, way, sessions):
                continue
            duty = duty_of(problem, car, route)
            route.departs = max(origin.earliest, duty.begins)
            departs = _departure(problem, fleet, vehicle, sessions)
            home = _soonest_times(problem, fleet, vehicle, last, departs, sessions).starts
            if home < math.inf and home <= min(departs + car.max_shift, duty.ends) + LATE:
                return


@kernel
def _choose_pivot(
    problem: Problem, fleet: Fleet, vehicle: int, way: int, sessions: Records[Session]
) -> bool:
    """Give the route the first pivot that its sessions and its break allow, if there is one."""
    car, route = problem.vehicles[vehicle], route_of(fleet, vehicle)
    blocks, origin = fleet.blocks[fleet.row[vehicle]], problem.nodes[car.origin]
    # With the break as soon as it can be, and no limit on work.
    keep_pivot(route, Pivots(SHORT_DAY, 0.0, 0.0), -math.inf)
    if way == RESTED:
        route.way = way
    departs, index = origin.earliest, route.break_block
    home = _soonest_times(problem, fleet, vehicle, route.blocks - 1, departs, sessions).starts
    pivots = pivots_for(problem, car, way, origin.latest, home)
    pivot = pivots.first
    if way == LONG_DAY:
        arrives, starts = _soonest_times(problem, fleet, vehicle, index, departs, sessions)
        stands_from = arrives if index else car.idle_since
        if blocks[index].kind == PICKUP and not route.break_on_arrival:
            stands_from = starts + blocks[index].duration + blocks[index + 1].lost
        pivot = max(pivot, stands_from)
    keep_pivot(route, pivots, pivot)
    return pivot <= pivots.last + LATE


@kernel
def _soonest_times(
    problem: Problem,
    fleet: Fleet,
    vehicle: int,
    target: int,
    departs: float,
    sessions: Records[Session],
) -> StopTimes:
    """The first times of block number `target`, if each session is as long as it was chosen.

    They are inf if the break makes the vehicle late on the way.
    """
    car, blocks = problem.vehicles[vehicle], fleet.blocks[fleet.row[vehicle]]
    route = route_of(fleet, vehicle)
    duty = duty_of(problem, car, route)
    rests_at = route.break_block if duty.break_minutes > 0 else NO_BLOCK
    leaves = departs + problem.nodes[car.origin].service
    if car.plugged_rate > 0:
        wanted = _most_deficit_on_leaving(problem, fleet, vehicle, sessions)
        leaves += minutes_between(problem, origin_outlet(car), car.deficit, wanted)
    arrives, start, idle_since, number = leaves, leaves, car.idle_since, 0
    for index in range(1, target + 1):
        block = blocks[index]
        leaves += block.lost
        if rests_at == index - 1 and not route.break_on_arrival:
            leaves = max(leaves, break_end(duty, idle_since))
        arrives = leaves + block.inbound
        start, stays = max(arrives, block.opens), block.duration
        if rests_at == index and route.break_on_arrival:
            over = break_end(duty, arrives)
            start = start if block.kind == DESTINATION and over < math.inf else max(start, over)
        closes = block.closes
        if block.kind == STATION:
            if problem.has_plug_limits:
                start, closes = max(start, sessions[number].begin), sessions[number].begin
            stays = sessions[number].end - sessions[number].begin
            number += 1
        if rests_at != NO_BLOCK and start > closes + LATE:
            return StopTimes(math.inf, math.inf)
        leaves = start + stays
        idle_since = arrives
        if block.kind == PICKUP:
            idle_since = leaves + blocks[index + 1].lost
    return StopTimes(arrives, start)


@kernel
def _most_deficit_on_leaving(
    problem: Problem, fleet: Fleet, vehicle: int, sessions: Records[Session]
) -> float:
    """The deficit at the origin that the route's sessions can make good."""
    car, route = problem.vehicles[vehicle], route_of(fleet, vehicle)
    deficit, number = car.final_deficit, route.stations
    for index in range(route.blocks - 1, 0, -1):
        block = fleet.blocks[fleet.row[vehicle], index]
        if block.kind == STATION:
            number -= 1
            length = sessions[number].end - sessions[number].begin - block.duration
            outlet = booked_outlet(car, block, sessions[number])
            deficit = deficit_before(problem, outlet, deficit, length)
            deficit = min(deficit, limit_at_station(car, index == 1))
        else:
            deficit = min(deficit, car.usable)
        deficit -= block_energy(car, block)
    return deficit


@kernel
def _start_in_fragment(
    problem: Problem, fleet: Fleet, vehicle: int, position: int, begins: float
) -> float:
    """The start of a rider's stop, in a fragment that `begins` then."""
    row = fleet.row[vehicle]
    block = fleet.blocks[row, fleet.visits[row, position].block]
    length = copy_stops(fleet, row, block.begin, block.end, 0)
    fragment = measure_fragment(problem, fleet.draft, 0, length)
    stop, last = problem.work[position - block.begin], problem.work[length - 1]
    waiting = fragment.duration - last.offset - problem.nodes[fleet.draft[length - 1]].service
    if waiting <= EPS:
        return begins + stop.offset
    wait = begins + stop.wait if problem.excess_weight else begins
    return stop.offset + min(max(wait, stop.low), max(stop.low, stop.high))
