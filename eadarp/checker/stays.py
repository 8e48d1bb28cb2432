"""The places in a stop order at which the break can be, as rows of the route's program."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from eadarp.checker.drives import Drive, RouteDrives
from eadarp.checker.program import Linear, Program, Row
from eadarp.model.breaks import work_begins

SLACK = 1e-7


class StayInProgram(NamedTuple):
    """The vehicle stands empty at one place, from one drive's end to the next one's beginning.

    Where a stop bounds the stay, that drive takes no time.
    """

    before: Drive
    after: Drive


class Rest(NamedTuple):
    """A way to have the break, and to keep the limit on the work before and after it."""

    stay: StayInProgram | None  # None: a break that the vehicle has had will do
    is_short_day: bool = False  # whether all its work is within the limit, wherever the break is


def ways_to_rest(drives: RouteDrives) -> list[Rest]:
    """Those that the windows do not rule out."""
    rules, stays = drives.instance.in_force, list(_stays(drives))
    ways = [Rest(None)] if rules.rested_at[drives.vehicle] > -math.inf else []
    ways += [Rest(stay, is_short_day=True) for stay in stays]
    if rules.break_after[drives.vehicle] < math.inf:
        ways += [Rest(stay) for stay in stays]
    soonest = drives.earliest + [0.0] * len(drives.nodes)  # with no charging
    return [way for way in ways if holds_break(drives, way, soonest, drives.latest)]


def way_at(drives: RouteDrives, ways: list[Rest], values: list[float]) -> Rest | None:
    """The first of the ways to rest that holds at these values of the columns."""
    return next((way for way in ways if holds_break(drives, way, values, values)), None)


def holds_break(drives: RouteDrives, way: Rest, soonest: list[float], latest: list[float]) -> bool:
    """Whether it can rest in that way, if the columns are between those values."""
    rules, vehicle, traffic = drives.instance.in_force, drives.vehicle, drives.instance.traffic
    longest, minutes = rules.break_after.item(vehicle), rules.break_minutes.item(vehicle)
    began = work_begins(rules, vehicle, latest[0])
    returns = soonest[len(drives.nodes) - 1]
    if way.stay is None:
        return returns <= max(began, rules.rested_at.item(vehicle)) + longest + SLACK
    since = way.stay.before.other_end(traffic, way.stay.before.time.value(soonest))
    until = way.stay.after.other_end(traffic, way.stay.after.time.value(latest))
    first = max(since, rules.break_earliest.item(vehicle))
    last = min(until - minutes, rules.break_latest.item(vehicle))
    if not way.is_short_day:
        first, last = max(first, returns - longest - minutes), min(last, began + longest)
    elif returns > began + longest + SLACK:
        return False
    return first < math.inf and first <= last + SLACK


def _no_drive(time: Linear) -> Drive:
    return Drive(time, -math.inf, math.inf, 0.0)


def _stays(drives: RouteDrives) -> Iterator[StayInProgram]:
    instance, nodes, n = drives.instance, drives.nodes, drives.instance.n_requests
    since: Drive | None = _no_drive(Linear({}, instance.in_force.idle_since.item(drives.vehicle)))
    aboard = 0
    for position in range(1, len(nodes)):
        before, node = position - 1, nodes[position]
        if nodes[before] < 2 * n:
            since = None if aboard else _no_drive(drives.free_from(before))
        if drives.minutes[before] and since:
            yield StayInProgram(since, drives.just_in_time(before))
            since = drives.at_once(before)
        if node < 2 * n:
            if since:
                yield StayInProgram(since, _no_drive(Linear({position: 1.0})))
            aboard += 1 if node < n else -1
    if since:
        yield StayInProgram(since, _no_drive(Linear({}, math.inf)))


def break_rows(drives: RouteDrives, program: Program, way: Rest) -> list[Row]:
    """The rows for one of the `ways_to_rest`, each a lower bound.

    The program gets the columns that they need.
    """
    rules, vehicle, traffic = drives.instance.in_force, drives.vehicle, drives.instance.traffic
    longest, minutes = rules.break_after.item(vehicle), rules.break_minutes.item(vehicle)
    began, returns = rules.work_began.item(vehicle), Linear({len(drives.nodes) - 1: 1.0})
    works_until = Linear({0: 1.0}, longest) if began == math.inf else Linear({}, began + longest)
    if way.stay is None:
        rested = Linear({}, max(began, rules.rested_at.item(vehicle)) + longest)
        return _no_later([returns], [rested])
    before, after = way.stay
    since = before.time.plus(before.length_in(program, traffic))
    until = after.time.minus(after.length_in(program, traffic))
    # The break can start if each bound from below is no later than each from above.
    firsts = [since, Linear({}, rules.break_earliest.item(vehicle))]
    lasts = [until.minus(Linear({}, minutes)), Linear({}, rules.break_latest.item(vehicle))]
    if way.is_short_day:
        return _no_later(firsts, lasts) + _no_later([returns], [works_until])
    return _no_later([*firsts, returns.minus(Linear({}, longest + minutes))], [*lasts, works_until])


def _no_later(firsts: list[Linear], lasts: list[Linear]) -> list[Row]:
    spans = [last.minus(first) for first in firsts for last in lasts]
    rows = [(-span.constant, math.inf, dict(span.terms)) for span in spans]
    return [row for row in rows if row[2] and row[0] > -math.inf]
