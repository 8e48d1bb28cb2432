"""From a route's labels to the times at which it charges."""

import math
from typing import NamedTuple

from numpy.random import Generator

from eadarp.jit import inlined, kernel, pick
from eadarp.jit.records import Records
from eadarp.routing.edit.fleet import Fleet, route_of
from eadarp.routing.evaluate.blocks import Block, arrive, block_energy, leg_to
from eadarp.routing.evaluate.breaks import fold_break, unfold_break
from eadarp.routing.evaluate.duty import duty_of
from eadarp.routing.evaluate.labels import (
    STRAIGHT,
    Label,
    deficit_at,
    limit_at_station,
    load_label,
    time_to_gain,
)
from eadarp.routing.problem import STATION, Problem, Session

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
            session.position = block.begin
            before = load_label(blocks[index - 1])
            arrival = arrive(problem, car, before, leg_to(block), block, index)
            if block.stay > 0:
                arrival = _by(arrival, need.time - block.stay)
            most = min(uncharged, limit_at_station(car, index == 1))
            deficit = _choose_session(problem, arrival, block, need, most, session, at_random, rng)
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
    # The longest worth having leaves to earlier stations only what they do faster.
    faster = _time_at_faster_stations(problem, block)
    available = leaves - arrival.time - (min(faster, arrival.flex) if block.stay > 0 else faster)
    longest = max(0.0, min(available, (most - need.deficit) / block.rate))
    length = longest
    if at_random:
        shortest = _shortest(problem, arrival, block.rate, _Need(leaves, need.deficit), longest)
        length = mostly_an_end(shortest, longest, rng)
    deficit = min(most, need.deficit + block.rate * length)
    first = arrival.time + time_to_gain(problem, arrival, max(0.0, arrival.deficit - deficit))
    last = min(leaves - length, block.closes + block.duration)
    begins = mostly_an_end(min(first, last), last, rng) if at_random else last
    session.begin, session.end = begins - block.duration, begins + length
    return deficit


@inlined
def _shortest(problem: Problem, arrival: Label, rate: float, need: _Need, longest: float) -> float:
    """The least charging here that meets the need, with earlier stations doing the rest."""
    too_short, shortest = 0.0, longest
    for _ in range(BISECTIONS):
        length = (too_short + shortest) / 2
        if deficit_at(problem, arrival, need.time - length) <= need.deficit + rate * length:
            shortest = length
        else:
            too_short = length
    return shortest


@inlined
def _time_at_faster_stations(problem: Problem, block: Block) -> float:
    """The length of all pieces of the station's curve but its own, which has no end."""
    total, index = 0.0, 0
    while block.curve != STRAIGHT and problem.curves[block.curve, index].length < math.inf:
        total += problem.curves[block.curve, index].length
        index += 1
    return total


@kernel
def mostly_an_end(low: float, high: float, rng: Generator) -> float:
    """A random point of a span: mostly an end, which leaves the others room in one piece."""
    draw = pick(rng, 2 * ODDS_OF_AN_END + 1)
    if draw < ODDS_OF_AN_END:
        return low
    if draw < 2 * ODDS_OF_AN_END:
        return high
    return low + (high - low) * rng.random()
