"""Times routes together, as one program: those that share plugs, a grid or a rider."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from eadarp.checker.chains import ANY_TIME, Routes, Visit, chains_of
from eadarp.checker.grids import Grid
from eadarp.checker.program import Program, Terms
from eadarp.checker.route_program import RULES, RouteProgram, joined, route_programs
from eadarp.checker.solving import minimise
from eadarp.checker.stays import break_rows, ways_to_rest
from eadarp.model.instance import Instance
from eadarp.model.plan import PlugTime, Sessions


class Link(NamedTuple):
    """A drop-off that must be over before a pickup starts."""

    dropoff: Visit
    pickup: Visit
    service: float  # at the drop-off


class _Session(NamedTuple):
    vehicle: int | None
    start: int  # its columns
    charge: int
    earliest: float  # of its start
    latest: float  # of its end
    rate: float = math.inf


def taken_at(instance: Instance, station: int) -> list[tuple[float, float]]:
    rows = instance.in_force.plugs_taken.tolist()
    return [(begin, end) for node, begin, end, _ in rows if node == station]


def find_turns(
    instance: Instance,
    routes: Routes,
    visits: Mapping[int, list[Visit]],
    links: Sequence[Link] = (),
    grids: Sequence[Grid] = (),
    rates: Mapping[Visit, float] | None = None,
) -> Sessions | None:
    """Times that keep all rules, for the routes of the stations' `visits`, `links` and `grids`.

    The grids' visits count with their `rates` throughout. With visits or grids, any such times
    will do. Without, they are those of least cost.
    """
    slots = {visit: ANY_TIME._replace(rate=rate) for visit, rate in (rates or {}).items()}
    vehicles = {vehicle for each in (*visits.values(), slots) for vehicle, _ in each}
    vehicles |= {visit[0] for link in links for visit in (link.dropoff, link.pickup)}
    program, any_will_do = Program(), bool(visits or grids)
    sessions: dict[Visit, _Session] = {}
    for chain in chains_of(instance, routes, vehicles):
        shifts = route_programs(instance, chain, len(RULES), slots, priced=not any_will_do)
        for route in shifts:
            if instance.in_force.break_minutes[route.drives.vehicle]:
                _choose_break(instance, route.drives.vehicle, route)
        whole, firsts = joined(shifts)
        offset = program.include(whole)
        for route, first in zip(shifts, firsts, strict=True):
            vehicle, count = route.drives.vehicle, len(route.drives.nodes)
            for at in range(count - 1):
                columns = offset + first + at, offset + first + count + at
                span = route.drives.earliest[at], route.drives.ends_by(at)
                rate = slots.get((vehicle, at), ANY_TIME).rate
                sessions[vehicle, at] = _Session(vehicle, *columns, *span, rate)
    for link in links:
        between = {sessions[link.pickup].start: 1.0, sessions[link.dropoff].start: -1.0}
        program.rows.append((link.service, math.inf, between))
    if any_will_do:
        program.cost = [0.0] * len(program.cost)
    for station, some in visits.items():
        here = [sessions[visit] for visit in some]
        here += [_fixed(program, PlugTime(*span)) for span in taken_at(instance, station)]
        _share(program, here, int(instance.in_force.plugs[instance.station_index[station]]))
    for grid in grids:
        here = [sessions[visit] for visit in grid.nodes]
        here += [_fixed(program, each) for each in grid.taken_in_steps()]
        _share_power(program, here, grid.limit)
    if (values := minimise(program)) is None:
        return None
    return {
        visit: PlugTime(values[each.start], values[each.start] + values[each.charge], each.rate)
        for visit, each in sessions.items()
    }


def _fixed(program: Program, taken: PlugTime) -> _Session:
    start, charge = (program.column(0, at, at) for at in (taken.begin, taken.end - taken.begin))
    return _Session(None, start, charge, *taken)


def _ahead(program: Program, one: _Session, other: _Session) -> int:
    """A switch that has the one end before the other begins."""
    chosen, reach = program.switch(), one.latest - other.earliest
    terms = {one.start: 1, one.charge: 1, other.start: -1, chosen: reach}
    program.rows.append((-math.inf, reach, terms))
    return chosen


def _share(program: Program, sessions: list[_Session], plugs: int) -> None:
    """A session that charges is on a plug, and two on one plug come one after the other."""
    # Plugs are alike, so the k-th session need not look beyond the k-th plug.
    on = {
        each: [program.switch() for _ in range(min(plugs, k))] for k, each in enumerate(sessions, 1)
    }
    for each, choices in on.items():
        terms = {each.charge: 1.0} | dict.fromkeys(choices, each.earliest - each.latest)
        program.rows.append((-math.inf, 0, terms))
    for one, other in itertools.combinations(sessions, 2):
        apart = one.latest <= other.earliest or other.latest <= one.earliest
        if not apart and (one.vehicle is None or one.vehicle != other.vehicle):
            either = _ahead(program, one, other), _ahead(program, other, one)
            orders = dict.fromkeys(either, -1.0)
            for pair in zip(on[one], on[other], strict=False):
                program.rows.append((-math.inf, 1, dict.fromkeys(pair, 1.0) | orders))


def _share_power(program: Program, sessions: list[_Session], limit: float) -> None:
    """A session that charges gets its power from the grid, or from sessions that are over."""
    if sum(each.rate for each in sessions) <= limit:
        return
    gets: dict[_Session, Terms] = {each: {} for each in sessions}
    passes_on: dict[_Session, Terms] = {each: {} for each in sessions}
    for one, other in itertools.permutations(sessions, 2):
        if one.earliest < other.latest:
            passed = program.column(0.0, 0.0, most := min(one.rate, other.rate))
            gets[other][passed] = passes_on[one][passed] = 1.0
            if one.latest > other.earliest:
                program.rows.append((-math.inf, 0, {passed: 1, _ahead(program, one, other): -most}))
    from_the_grid: Terms = {}
    for each in sessions:
        charges, fresh = program.switch(), program.column(0.0, 0.0, math.inf)
        from_the_grid[fresh] = 1.0
        program.rows += [
            (-math.inf, 0, {each.charge: 1.0, charges: each.earliest - each.latest}),
            (0, 0, gets[each] | {fresh: 1.0, charges: -each.rate}),
            (-math.inf, 0, passes_on[each] | {charges: -each.rate}),
        ]
    program.rows.append((-math.inf, limit, from_the_grid))


def _choose_break(instance: Instance, vehicle: int, route: RouteProgram) -> None:
    """Have the vehicle rest in one of the ways that its route allows."""
    program, nodes = route.program, route.drives.nodes
    day = instance.latest.item(nodes[-1]) - instance.earliest.item(nodes[0])
    reach, switches = 2 * day + instance.in_force.break_minutes.item(vehicle), []
    for way in ways_to_rest(route.drives):
        switches.append(program.switch())
        for low, high, terms in break_rows(route.drives, program, way):
            program.rows.append((low - reach, high, terms | {switches[-1]: -reach}))
    program.rows.append((1, math.inf, dict.fromkeys(switches, 1.0)))
