"""Gives a route the stations and the depot that `choice.py` finds among those that are free."""

import math

from numpy.random import Generator

from eadarp.jit import EPS, inlined, kernel, pick
from eadarp.model.rules import NO_GRID
from eadarp.routing.charging.agenda import update_agenda
from eadarp.routing.charging.choice import NO_DEPOT, choose_stations
from eadarp.routing.charging.placer import NO_STEP, Placer, StationPolicy, Terms
from eadarp.routing.charging.plugs import book, free_slots, spare_rates
from eadarp.routing.charging.sessions import mostly_an_end
from eadarp.routing.charging.survey import bound_gaps, list_gaps
from eadarp.routing.edit.edits import FAILED, copy_stops
from eadarp.routing.edit.fleet import (
    Fleet,
    route_of,
    set_route,
)
from eadarp.routing.evaluate.bare import BareRoute, bare_route
from eadarp.routing.evaluate.blocks import RouteRecord
from eadarp.routing.evaluate.duty import (
    Duty,
    Pivots,
    duty_within,
    has_work_limit,
    loose_duty,
    plain_duty,
)
from eadarp.routing.evaluate.outlets import outlet_record
from eadarp.routing.evaluate.spans import no_span
from eadarp.routing.problem import (
    PICKUP,
    STATION,
    Problem,
    VehicleRecord,
)

EQUAL_COST = 1e3 * EPS  # placements within this cost the same but for their STOP_COST


@kernel
def place_stations(
    problem: Problem,
    fleet: Fleet,
    placer: Placer,
    vehicle: int,
    policy: StationPolicy,
    allowance: float,
    rng: Generator,
) -> bool:
    """Give the route its cheapest stations and depot among those that other routes leave free.

    Changes nothing unless they add less than `allowance` to its bare cost. False calls for `undo`.
    """
    car, route = problem.vehicles[vehicle], route_of(fleet, vehicle)
    visits, blocks = fleet.visits[fleet.row[vehicle]], fleet.blocks[fleet.row[vehicle]]
    if route.parked and not car.stands:
        return True
    _find_free(problem, fleet, placer, vehicle, rng)
    terms = _draw_terms(problem, fleet, vehicle, policy, rng)
    list_gaps(problem, placer, car, visits, blocks, route, terms.deadline)
    if terms.is_bounded:
        bound_gaps(problem, placer, car, terms)
    trail, depot = choose_stations(problem, placer, car, blocks, terms, allowance, rng)
    if depot == NO_DEPOT:
        return not must_change(problem, fleet, vehicle)
    length = _draft_route(problem, fleet, placer, vehicle, trail, depot)
    if length == FAILED or not set_route(problem, fleet, vehicle, length):
        return False
    return not problem.has_plug_limits or book(problem, fleet, vehicle, placer.chosen, rng)


@kernel
def _draw_terms(
    problem: Problem, fleet: Fleet, vehicle: int, policy: StationPolicy, rng: Generator
) -> Terms:
    car, route = problem.vehicles[vehicle], route_of(fleet, vehicle)
    bare, departs, hope = BareRoute(no_span(), 0.0, 0.0), route.first_departure, 0.0
    if car.wage > 0 or problem.has_prices:
        row = fleet.row[vehicle]
        bare = bare_route(problem, car, fleet.visits[row], fleet.blocks[row], route)
        # One that can keep its stations may look for better ones on terms that may not work out.
        if route.shortage == 0 and not must_change(problem, fleet, vehicle) and pick(rng, 2):
            hope, without_waiting = rng.random(), min(bare.span.opens, bare.span.closes)
            if car.wage > 0 and without_waiting > departs:
                departs = mostly_an_end(departs, without_waiting, rng)
    if route.last_departure > departs:  # a later start leaves less time before, and more after
        departs = mostly_an_end(departs, route.last_departure, rng)
    duty = plain_duty(car)
    if has_work_limit(car):
        duty = _some_duty(problem, car, route, rng)
        if car.max_shift == math.inf:
            departs = problem.nodes[car.origin].earliest
        departs = max(departs, duty.begins)
    closes = -math.inf
    for index in range(len(problem.depots)):
        closes = max(closes, problem.nodes[problem.depots[index]].latest)
    deadline = min(closes, car.deadline, departs + car.max_shift, duty.ends)
    price, max_stations, sample = policy
    is_bounded = car.wage > 0 and not sample  # without wages, that costs more than it saves
    return Terms(price, max_stations, sample, is_bounded, departs, deadline, duty, bare, hope)


@kernel
def _some_duty(problem: Problem, car: VehicleRecord, route: RouteRecord, rng: Generator) -> Duty:
    """A duty to place stations for, which is mostly looser than the limit on work.

    One that keeps the limit loses the placements of all other pivots, and a loose one may give a
    placement that breaks it. A search comes across both.
    """
    draw = pick(rng, 4)
    if draw == 0:
        return plain_duty(car)
    if draw == 1:
        pivot = mostly_an_end(route.pivot, route.last_pivot, rng)
        return duty_within(problem, car, Pivots(route.way, pivot, pivot))
    return loose_duty(problem, car, route)


@kernel
def must_change(problem: Problem, fleet: Fleet, vehicle: int) -> bool:
    return is_crowded(problem, fleet, vehicle) or is_unbooked(problem, fleet, vehicle)


@inlined
def is_crowded(problem: Problem, fleet: Fleet, vehicle: int) -> bool:
    """Whether the route ends at a depot that is too full."""
    route = route_of(fleet, vehicle)
    depot = fleet.visits[fleet.row[vehicle]][route.length - 1].node
    return fleet.usage[depot] > problem.nodes[depot].max_visits and not route.parked


@inlined
def is_unbooked(problem: Problem, fleet: Fleet, vehicle: int) -> bool:
    """Whether the route has yet to book its plugs."""
    route = route_of(fleet, vehicle)
    return problem.has_plug_limits and route.sessions < route.stations


@kernel
def _find_free(
    problem: Problem, fleet: Fleet, placer: Placer, vehicle: int, rng: Generator
) -> None:
    """List the visits and the slots that the other routes leave for this one."""
    visits, blocks = fleet.visits[fleet.row[vehicle]], fleet.blocks[fleet.row[vehicle]]
    for group in (problem.stations, problem.depots):
        for index in range(len(group)):
            node = group[index]
            placer.free[node] = problem.nodes[node].max_visits - fleet.usage[node]
    for index in range(1, route_of(fleet, vehicle).blocks):
        if blocks[index].kind != PICKUP:
            placer.free[visits[blocks[index].begin].node] += 1
    if problem.has_plug_limits:
        update_agenda(problem, fleet, placer.agenda)
    car, agenda, count, slots = problem.vehicles[vehicle], placer.agenda, 0, 0
    for index in range(len(problem.stations)):
        station = problem.stations[index]
        most = outlet_record(problem, car, station).rate * car.rate
        may_be_shortcut = problem.has_detours and not car.stands
        if placer.free[station] > 0 and (most > 0 or may_be_shortcut):
            slots = free_slots(problem, agenda, vehicle, station, most, placer.slots, slots)
            if problem.nodes[station].grid != NO_GRID:
                for rate in spare_rates(problem, agenda, vehicle, station, most, rng):
                    if rate > 0:
                        slots = free_slots(
                            problem, agenda, vehicle, station, rate, placer.slots, slots
                        )
            placer.open_stations[count] = station
            placer.first_slot[count + 1] = slots
            count += 1
    placer.sizes[0].open_stations = count


@kernel
def _draft_route(
    problem: Problem, fleet: Fleet, placer: Placer, vehicle: int, trail: int, depot: int
) -> int:
    """Draft the route's fragments with the trail's stations. Returns the length, or FAILED."""
    step, length, stations = _reverse(placer, trail), 0, 0
    for index in range(route_of(fleet, vehicle).blocks):
        while step != NO_STEP and placer.trail[step].before_block == index:
            if length >= problem.route_room:
                return FAILED
            fleet.draft[length] = placer.trail[step].station
            placer.chosen[stations] = placer.slots[placer.trail[step].slot]
            length, stations = length + 1, stations + 1
            step = placer.trail[step].parent
        block = fleet.blocks[fleet.row[vehicle]][index]
        if block.kind != STATION:
            length = copy_stops(fleet, fleet.row[vehicle], block.begin, block.end, length)
    fleet.draft[length - 1] = depot
    return length if length <= problem.route_room else FAILED


@inlined
def _reverse(placer: Placer, trail: int) -> int:
    """Turn the trail's links round, so that `parent` leads to the next visit. Returns the first."""
    first = NO_STEP
    while trail != NO_STEP:
        earlier = placer.trail[trail].parent
        placer.trail[trail].parent = first
        first, trail = trail, earlier
    return first
