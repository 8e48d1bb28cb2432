"""Sharing plugs: when the other routes leave one free, and when a route takes it."""

import math
from typing import NamedTuple

from numpy.random import Generator

from eadarp.jit import EPS, Record, Records, kernel, layout, pick
from eadarp.routing.edit.fleet import Fleet
from eadarp.routing.evaluate.blocks import arrive, label_route
from eadarp.routing.evaluate.labels import (
    Label,
    deficit_at,
    limit_at_station,
    load_label,
    time_to_gain,
)
from eadarp.routing.problem import STATION, UNLIMITED, Problem

SHORTEST_SLOT = 1e-4
BISECTIONS = 40
SLOT = layout(floats="opens until")
EVENT = layout(floats="time", ints="step")


class _Need(NamedTuple):
    """To have left a block by `time`, with at most `deficit`."""

    time: float
    deficit: float


@kernel
def free_slots(
    problem: Problem,
    fleet: Fleet,
    vehicle: int,
    station: int,
    events: Records,
    slots: Records,
    size: int,
) -> int:
    """Append the spans in which the station has a plug for the vehicle; return the new size."""
    node, count = problem.nodes[station], 0
    if node.plugs < UNLIMITED:
        for index in range(len(problem.plugs_taken)):
            count = _add_events(events, count, problem.plugs_taken[index], station)
        for other in range(len(fleet.row)):
            row = fleet.row[other]
            for index in range(fleet.routes[row].sessions if other != vehicle else 0):
                count = _add_events(events, count, fleet.sessions[row, index], station)
    opens, busy = node.earliest, 0
    for index in range(count + 1):
        time = events[index].time if index < count else math.inf
        if busy < node.plugs:
            busy += events[index].step if index < count else UNLIMITED
            until = min(time, node.unplug_by)
            if busy >= node.plugs and until > opens + SHORTEST_SLOT and opens <= node.latest + EPS:
                slots[size].opens, slots[size].until = opens, until
                size += 1
        else:
            busy += events[index].step
            opens = max(node.earliest, time)
    return size


@kernel
def _add_events(events: Records, count: int, session: Record, station: int) -> int:
    """In order of time."""
    if session.station != station or session.end <= session.begin:
        return count
    for time, step in ((session.begin, 1), (session.end, -1)):
        position = count
        while position and (events[position - 1].time, events[position - 1].step) > (time, step):
            events[position] = events[position - 1]
            position -= 1
        events[position].time, events[position].step = time, step
        count += 1
    return count


@kernel
def book(problem: Problem, fleet: Fleet, vehicle: int, slots: Records, rng: Generator) -> bool:
    """Hold the route's station visits to their `slots`, and take no more of each than it needs.

    Where there is a choice of when and where to charge, it is made at random, so that a search
    comes across the ways to take turns.
    """
    row, car = fleet.row[vehicle], problem.vehicles[vehicle]
    blocks, route = fleet.blocks[row], fleet.routes[row]
    count, uncharged = 0, car.deficit
    for index in range(1, route.blocks):
        block = blocks[index]
        uncharged += car.drain * (block.inbound + block.driving)
        if block.kind == STATION:
            block.opens, block.until = slots[count].opens, slots[count].until
            block.closes = min(block.closes, block.until - block.duration)
            count += 1
    if count > fleet.sessions.shape[1] or not label_route(problem, car, blocks, route):
        return False
    route.sessions, last = count, blocks[route.blocks - 1]
    need = _Need(min(last.closes, route.departs + car.max_shift) + last.duration, car.final_deficit)
    for index in range(route.blocks - 1, 0, -1):
        block, start = blocks[index], need.time - blocks[index].duration
        deficit = min(need.deficit, car.usable)
        if block.kind == STATION:
            count -= 1
            session, before = fleet.sessions[row, count], load_label(blocks[index - 1])
            arrival = arrive(problem, car, before, block.inbound, block, index)
            most = min(uncharged, limit_at_station(car, index == 1))
            deficit = _choose(problem, arrival, block, need, most, session, rng)
            session.station, session.position = fleet.visits[row, block.begin].node, block.begin
            start = session.begin
        used = car.drain * (block.inbound + block.driving)
        need, uncharged = (
            _Need(min(start, block.closes) - block.inbound, deficit - used),
            uncharged - used,
        )
    return True


@kernel
def _choose(
    problem: Problem,
    arrival: Label,
    block: Record,
    need: _Need,
    most: float,
    session: Record,
    rng: Generator,
) -> float:
    """Set the session's times, and return the deficit up to `most` that it can make good."""
    leaves = max(arrival.time, min(need.time, block.until))
    # The longest worth having leaves to earlier stations only what they do faster.
    faster = 0.0
    if block.curve >= 0:
        pieces, index = problem.curves[int(block.curve)], 0
        while pieces[index].length < math.inf:
            faster, index = faster + pieces[index].length, index + 1
    longest = max(0.0, min(leaves - arrival.time - faster, (most - need.deficit) / block.rate))
    too_short, shortest = 0.0, longest
    for _ in range(BISECTIONS):
        length = (too_short + shortest) / 2
        if deficit_at(problem, arrival, leaves - length) <= need.deficit + block.rate * length:
            shortest = length
        else:
            too_short = length
    length = between(shortest, longest, rng)
    deficit = min(most, need.deficit + block.rate * length)
    first = arrival.time + time_to_gain(problem, arrival, max(0.0, arrival.deficit - deficit))
    last = min(leaves - length, block.closes + block.duration)
    begins = between(min(first, last), last, rng)
    session.begin, session.end = begins - block.duration, begins + length
    return deficit


@kernel
def between(low: float, high: float, rng: Generator) -> float:
    """Mostly one of the ends, which leaves the others room in one piece."""
    draw = pick(rng, 7)
    return low if draw < 3 else high if draw < 6 else low + (high - low) * rng.random()
