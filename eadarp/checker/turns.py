"""Times routes together, as one program: those that share plugs, or a rider."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from eadarp.checker.program import Program
from eadarp.checker.schedule import RULES, RouteProgram, route_program
from eadarp.checker.solving import minimise
from eadarp.checker.stays import break_rows, ways_to_rest
from eadarp.model.instance import Instance
from eadarp.model.plan import PlugTime, Sessions

Routes = Sequence[list[int]]
Visit = tuple[int, int]  # vehicle and position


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


def taken_at(instance: Instance, station: int) -> list[tuple[float, float]]:
    rows = instance.in_force.plugs_taken.tolist()
    return [(begin, end) for node, begin, end, _ in rows if node == station]


def find_turns(
    instance: Instance,
    routes: Routes,
    visits: Mapping[int, list[Visit]],
    links: Sequence[Link] = (),
) -> Sessions | None:
    """Times that keep all rules, for the routes of the stations' `visits` and of the `links`.

    With visits, any such times will do. Without, they are those of least cost.
    """
    vehicles = {vehicle for each in visits.values() for vehicle, _ in each}
    vehicles |= {visit[0] for link in links for visit in (link.dropoff, link.pickup)}
    program = Program()
    sessions: dict[Visit, _Session] = {}
    for vehicle in sorted(vehicles):
        nodes = routes[vehicle]
        route = route_program(instance, vehicle, nodes, len(RULES), {})
        if instance.in_force.break_minutes[vehicle]:
            _choose_break(instance, vehicle, route)
        first = program.include(route.program)
        for at in range(len(nodes) - 1):
            span = route.drives.earliest[at], route.drives.ends_by(at)
            sessions[vehicle, at] = _Session(vehicle, first + at, first + len(nodes) + at, *span)
    for link in links:
        between = {sessions[link.pickup].start: 1.0, sessions[link.dropoff].start: -1.0}
        program.rows.append((link.service, math.inf, between))
    if visits:
        program.cost = [0.0] * len(program.cost)
    for station, some in visits.items():
        here = [sessions[visit] for visit in some]
        for begin, end in taken_at(instance, station):
            columns = (program.column(0, value, value) for value in (begin, end - begin))
            here.append(_Session(None, next(columns), next(columns), begin, end))
        _share(program, here, int(instance.in_force.plugs[instance.station_index[station]]))
    values = minimise(program)
    return (
        None
        if values is None
        else {
            visit: PlugTime(values[each.start], values[each.start] + values[each.charge])
            for visit, each in sessions.items()
        }
    )


def _share(program: Program, sessions: list[_Session], plugs: int) -> None:
    """A session that charges is on a plug, and two on one plug come one after the other."""

    def ahead(one: _Session, other: _Session) -> int:
        chosen, reach = program.switch(), one.latest - other.earliest
        terms = {one.start: 1, one.charge: 1, other.start: -1, chosen: reach}
        program.rows.append((-math.inf, reach, terms))
        return chosen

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
            orders = dict.fromkeys((ahead(one, other), ahead(other, one)), -1.0)
            for pair in zip(on[one], on[other], strict=False):
                program.rows.append((-math.inf, 1, dict.fromkeys(pair, 1.0) | orders))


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
