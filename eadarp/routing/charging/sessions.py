"""From a route's labels to the times at which it charges."""

import math
from typing import NamedTuple

from numpy.random import Generator

from eadarp.jit import EPS, inlined, kernel, pick
from eadarp.jit.records import Records
from eadarp.model.rules import NO_GRID
from eadarp.routing.edit.fleet import Fleet, route_of
from eadarp.routing.evaluate.blocks import Block, arrive, block_energy, leg_to, outlet_of
from eadarp.routing.evaluate.breaks import fold_break, unfold_break
from eadarp.routing.evaluate.curves import piece_at
from eadarp.routing.evaluate.duty import duty_of
from eadarp.routing.evaluate.labels import (
    Label,
    deficit_at,
    least_deficit,
    limit_at_station,
    load_label,
    time_to_gain,
)
from eadarp.routing.evaluate.outlets import (
    TINY,
    Outlet,
    deficit_after,
    deficit_before,
    minutes_between,
    step_at,
)
from eadarp.routing.problem import STATION, Problem, Session, VehicleRecord

BISECTIONS = 40
ODDS_OF_AN_END = 3  # for each end of a span, to 1 for a point in between


class _Need(NamedTuple):
    """To have left a block by `time`, with at most `deficit`."""

    time: float
    deficit: float


@kernel
def choose_sessions(
    problem: Problem,
    fleet: Fleet,
    vehicle: int,
    sessions: Records[Session],
    at_random: bool,
    rng: Generator,
) -> None:
    """Give each station visit of a route that was just labelled its session.

    They are chosen from the depot backwards, each for what the rest of the route needs. Where there
    is a choice, the charging is put off for as long as it can be, or else is placed `at_random`, so
    that a search comes across the ways to take turns.
    """
    car, route = problem.vehicles[vehicle], route_of(fleet, vehicle)
    if car.break_minutes == 0:
        _choose_backwards(problem, fleet, vehicle, sessions, at_random, rng)
        return
    fold = fold_break(car, duty_of(problem, car, route), fleet.blocks[fleet.row[vehicle]], route)
    _choose_backwards(problem, fleet, vehicle, sessions, at_random, rng)
    unfold_break(fleet.blocks[fleet.row[vehicle]], route, fold)


@kernel
def _choose_backwards(
    problem: Problem,
    fleet: Fleet,
    vehicle: int,
    sessions: Records[Session],
    at_random: bool,
    rng: Generator,
) -> None:
    car, route = problem.vehicles[vehicle], route_of(fleet, vehicle)
    blocks, count = fleet.blocks[fleet.row[vehicle]], route.stations
    uncharged = car.deficit  # the deficit had there been no charging
    for index in range(1, route.blocks):
        uncharged += block_energy(car, blocks[index])

    depot = blocks[route.blocks - 1]
    back_by = min(depot.closes, route.departs + car.max_shift)
    need = _Need(back_by + depot.duration, car.final_deficit)
    for index in range(route.blocks - 1, 0, -1):
        block = blocks[index]
        start, deficit = need.time - block.duration, min(need.deficit, car.usable)
        if block.kind == STATION:
            count -= 1
            session = sessions[count]
            session.station = fleet.visits[fleet.row[vehicle]][block.begin].node
            session.position, session.rate = block.begin, block.rate * car.rate
            before = load_label(blocks[index - 1])
            arrival = arrive(problem, car, before, leg_to(block), block, index)
            if block.stay > 0:
                arrival = _by(arrival, need.time - block.stay)
            most = min(uncharged, limit_at_station(car, index == 1))
            deficit = _choose_session(problem, arrival, block, need, most, session, at_random, rng)
            if problem.nodes[session.station].grid != NO_GRID:  # it may plug in past a step
                session.rate = step_at(problem, outlet_of(block), deficit)[0] * car.rate
            start = min(session.begin, start - block.stay) if block.stay > 0 else session.begin
        used = block_energy(car, block)
        need = _Need(min(start, block.closes) - block.inbound - block.lost, deficit - used)
        uncharged -= used


@kernel
def _by(label: Label, latest: float) -> Label:
    """The label of a vehicle that must be there by that time."""
    flex = max(0.0, min(label.flex, latest - label.time))
    return Label(
        label.time, label.deficit, flex, label.shortage, label.ready, label.curve, label.along
    )


@kernel
def _choose_session(
    problem: Problem,
    arrival: Label,
    block: Block,
    need: _Need,
    most: float,
    session: Session,
    at_random: bool,
    rng: Generator,
) -> float:
    """Set the session's times, and return the deficit up to `most` that it can make good."""
    leaves = max(arrival.time, min(need.time, block.until))
    outlet, need = outlet_of(block), _Need(leaves, need.deficit)
    most = min(most, deficit_before(problem, outlet, need.deficit, leaves - arrival.time))
    fullest = min(most, max(need.deficit, least_deficit(problem, arrival)))
    deficit = mostly_an_end(fullest, most, rng) if at_random else most
    if _done_at(problem, arrival, outlet, deficit, need) > leaves + TINY:
        in_time = _quickest(problem, arrival, outlet, need, fullest, most)
        for _ in range(BISECTIONS):
            middle = (in_time + deficit) / 2
            if _done_at(problem, arrival, outlet, middle, need) > leaves + TINY:
                deficit = middle
            else:
                in_time = middle
        deficit = in_time
    length = minutes_between(problem, outlet, deficit, need.deficit)
    first = arrival.time + time_to_gain(problem, arrival, max(0.0, arrival.deficit - deficit))
    last = min(leaves - length, block.closes + block.duration)
    begins = mostly_an_end(min(first, last), last, rng) if at_random else last
    session.begin, session.end = begins - block.duration, begins + length
    return deficit


@inlined
def _done_at(
    problem: Problem, arrival: Label, outlet: Outlet, deficit: float, need: _Need
) -> float:
    """When the need is met at the soonest, if the vehicle plugs in with that deficit."""
    plugs_in = arrival.time + time_to_gain(problem, arrival, max(0.0, arrival.deficit - deficit))
    return plugs_in + minutes_between(problem, outlet, deficit, need.deficit)


@kernel
def _quickest(
    problem: Problem, arrival: Label, outlet: Outlet, need: _Need, fullest: float, most: float
) -> float:
    """The deficit within those two with which to plug in, to be done soonest. It is at a bend."""
    deficit = best = max(fullest, min(most, arrival.deficit))
    soonest = _done_at(problem, arrival, outlet, best, need)
    while deficit > fullest:
        later = time_to_gain(problem, arrival, arrival.deficit - deficit + EPS)
        later += piece_at(problem, arrival.curve, arrival.along + later)[1]
        bend = max(
            deficit_at(problem, arrival, arrival.time + later), step_at(problem, outlet, deficit)[1]
        )
        deficit = max(fullest, min(bend, deficit - EPS))
        done = _done_at(problem, arrival, outlet, deficit, need)
        if done < soonest:
            best, soonest = deficit, done
    return best


@kernel
def deficit_after_sessions(problem: Problem, fleet: Fleet, vehicle: int) -> float:
    """With what the route ends if it charges as booked; inf if that does not get it there."""
    car, row, number = problem.vehicles[vehicle], fleet.row[vehicle], 0
    deficit = car.deficit
    for index in range(1, fleet.routes[row].blocks):
        block = fleet.blocks[row, index]
        deficit += block_energy(car, block)
        if deficit > limit_at_station(car, index == 1 and block.kind == STATION) + EPS:
            return math.inf
        if block.kind == STATION:
            session, number = fleet.sessions[row, number], number + 1
            minutes = session.end - session.begin - block.duration
            deficit = deficit_after(problem, booked_outlet(car, block, session), deficit, minutes)
    return deficit


@inlined
def booked_outlet(car: VehicleRecord, block: Block, session: Session) -> Outlet:
    return Outlet(min(block.rate, session.rate / car.rate), block.taper)


@kernel
def mostly_an_end(low: float, high: float, rng: Generator) -> float:
    """A random point of a span: mostly an end, which leaves the others room in one piece."""
    draw = pick(rng, 2 * ODDS_OF_AN_END + 1)
    if draw < ODDS_OF_AN_END:
        return low
    if draw < 2 * ODDS_OF_AN_END:
        return high
    return low + (high - low) * rng.random()
