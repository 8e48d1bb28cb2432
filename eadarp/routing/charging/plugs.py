"""Sharing plugs and grids: what the other routes leave free, and when a route takes it."""

import math

from numpy.random import Generator

from eadarp.jit import EPS, inlined, kernel, pick
from eadarp.jit.records import Record, Records
from eadarp.model.rules import NO_GRID
from eadarp.routing.charging.agenda import NO_STATION, Agenda, PlugEvent
from eadarp.routing.charging.sessions import BISECTIONS, choose_sessions
from eadarp.routing.edit.fleet import Fleet, route_of
from eadarp.routing.evaluate.breaks import label_route
from eadarp.routing.evaluate.outlets import TINY
from eadarp.routing.evaluate.timing_costs import add_timing_costs
from eadarp.routing.problem import STATION, UNLIMITED, NodeRecord, Problem

SHORTEST_SLOT = 1e-4
LEAST_SHARE = 0.02  # of a station's rate; less is not worth a plug


class Slot(Record):
    """A span in which a station has a plug free, and its grid so much power."""

    opens: float
    until: float
    rate: float  # in the instance's units


@kernel
def free_slots(
    problem: Problem,
    agenda: Agenda,
    vehicle: int,
    station: int,
    rate: float,
    slots: Records[Slot],
    size: int,
) -> int:
    """Append the spans in which the vehicle can charge there at that rate; return the new size."""
    node = problem.nodes[station]
    opens, busy, spare, was_full = node.earliest, 0, node.grid_limit - rate, False
    for index in range(agenda.size[0] if node.plugs < UNLIMITED or node.grid != NO_GRID else 0):
        event = agenda.events[index]
        if event.holder == vehicle:
            continue
        if event.station == station:
            busy += event.change
        if _shares_grid(problem, node, event):
            spare -= event.change * event.rate
        is_full = busy >= node.plugs or spare < -TINY
        if was_full and not is_full:
            opens = max(node.earliest, event.time)
        elif is_full and not was_full:
            size = _add_slot(node, opens, event.time, rate, slots, size)
        was_full = is_full
    return _add_slot(node, opens, math.inf, rate, slots, size)


@inlined
def _shares_grid(problem: Problem, station: NodeRecord, event: PlugEvent) -> bool:
    if station.grid == NO_GRID or event.station == NO_STATION:
        return False
    return problem.nodes[event.station].grid == station.grid


@kernel
def spare_rates(
    problem: Problem, agenda: Agenda, vehicle: int, station: int, most: float, rng: Generator
) -> tuple[float, float]:
    """Of the rates under `most` that the grid has left at times: the least, and a random one.

    Either is 0 if there is none.
    """
    node, seen = problem.nodes[station], 0
    spare, least, drawn = node.grid_limit, 0.0, 0.0
    for index in range(agenda.size[0]):
        event = agenda.events[index]
        if event.holder != vehicle and _shares_grid(problem, node, event):
            spare -= event.change * event.rate
            if LEAST_SHARE * most < spare < most - TINY:
                least, seen = min(least, spare) if seen else spare, seen + 1
                if pick(rng, seen) == 0:
                    drawn = spare
    return least, drawn if drawn > least + EPS else 0.0


@inlined
def _add_slot(
    station: NodeRecord, opens: float, until: float, rate: float, slots: Records[Slot], size: int
) -> int:
    until = min(until, station.unplug_by)
    if until <= opens + SHORTEST_SLOT or opens > station.latest + EPS or size == len(slots):
        return size
    slots[size].opens, slots[size].until, slots[size].rate = opens, until, rate
    return size + 1


@kernel
def book(
    problem: Problem, fleet: Fleet, vehicle: int, slots: Records[Slot], rng: Generator
) -> bool:
    """Hold the route's station visits to their `slots`, and take no more of each than it needs."""
    route, sessions = route_of(fleet, vehicle), fleet.sessions[fleet.row[vehicle]]
    if route.stations > len(sessions) or not _hold_to(problem, fleet, vehicle, slots):
        return False
    if problem.has_grids and route.stations and route.shortage == 0 and pick(rng, 2):
        _charge_slowly(problem, fleet, vehicle, slots)
    route.sessions, route.holds_sessions = route.stations, route.shortage == 0
    choose_sessions(problem, fleet, vehicle, sessions, True, rng)
    _pay_for_slots(problem, fleet, vehicle)
    return True


@kernel
def cost_within(problem: Problem, fleet: Fleet, vehicle: int, slots: Records[Slot]) -> float:
    """What the route costs if it keeps to these slots. It must be set again afterwards."""
    if _hold_to(problem, fleet, vehicle, slots):
        _pay_for_slots(problem, fleet, vehicle)
    return route_of(fleet, vehicle).cost


@kernel
def _hold_to(problem: Problem, fleet: Fleet, vehicle: int, slots: Records[Slot]) -> bool:
    """Label the route with a slot for each station visit. False if it is then late."""
    car, route = problem.vehicles[vehicle], route_of(fleet, vehicle)
    blocks, count = fleet.blocks[fleet.row[vehicle]], 0
    for index in range(1, route.blocks):
        block = blocks[index]
        if block.kind == STATION:
            block.opens, block.until = slots[count].opens, slots[count].until
            block.closes = min(block.closes, block.until - block.duration)
            if _is_on_grid(problem, fleet, vehicle, index):
                block.rate = min(block.rate, slots[count].rate / car.rate)
            count += 1
    return label_route(problem, car, blocks, route)


@kernel
def _pay_for_slots(problem: Problem, fleet: Fleet, vehicle: int) -> None:
    """Count the wages of a route that has to wait for its plugs, or to charge slowly."""
    car, route, row = problem.vehicles[vehicle], route_of(fleet, vehicle), fleet.row[vehicle]
    if car.wage > 0 and route.stations:
        bare_cost = route.bare_cost
        route.cost -= route.timing_cost
        add_timing_costs(problem, car, fleet.visits[row], fleet.blocks[row], route)
        route.bare_cost = bare_cost


@inlined
def _is_on_grid(problem: Problem, fleet: Fleet, vehicle: int, block: int) -> bool:
    row = fleet.row[vehicle]
    return problem.nodes[fleet.visits[row, fleet.blocks[row, block].begin].node].grid != NO_GRID


@kernel
def _charge_slowly(problem: Problem, fleet: Fleet, vehicle: int, slots: Records[Slot]) -> None:
    """Take as little of the grid's power as will do, which lets others charge at the same time.

    Once all are served, that is not worth a longer day for a driver.
    """
    car, route = problem.vehicles[vehicle], route_of(fleet, vehicle)
    blocks = fleet.blocks[fleet.row[vehicle]]
    depot, back_by = blocks[route.blocks - 1], math.inf
    if car.wage > 0 and fleet.totals[0].served == problem.n_requests:
        back_by = depot.time + EPS
    too_little, enough = LEAST_SHARE, 1.0
    for turn in range(BISECTIONS + 1):  # the last is for the labels
        share, count = enough if turn == BISECTIONS else (too_little + enough) / 2, 0
        for index in range(1, route.blocks):
            if blocks[index].kind == STATION:
                if _is_on_grid(problem, fleet, vehicle, index):
                    blocks[index].rate = share * slots[count].rate / car.rate
                count += 1
        fits = label_route(problem, car, blocks, route)
        if fits and depot.shortage <= TINY and route.shortage == 0 and depot.time <= back_by:
            enough = share
        else:
            too_little = share
