"""Gives a route its stations and its depot, by dynamic programming over its fragments.

The fragments keep their order. In each gap between them, every option branches to the stations
(`gaps.py`). All options then serve the next fragment, and those that no other beats go on
(`options.py`). The cheapest to reach a depot becomes the route.
"""

import math

from numpy.random import Generator

from eadarp.jit import EPS, inlined, kernel, pick
from eadarp.model.rules import ANY_DEPOT, NO_GRID
from eadarp.routing.charging.agenda import update_agenda
from eadarp.routing.charging.gaps import Gap, branch_to_break, branch_to_stations
from eadarp.routing.charging.options import keep_unless_beaten, shortage_cost
from eadarp.routing.charging.placer import NO_STEP, Option, Placer, StationPolicy
from eadarp.routing.charging.plugs import book, free_slots, spare_rates
from eadarp.routing.charging.sessions import mostly_an_end
from eadarp.routing.charging.upkeep import Ahead, Extra, energy_estimate, least_wages
from eadarp.routing.edit.edits import FAILED, copy_stops
from eadarp.routing.edit.fleet import (
    Fleet,
    route_of,
    set_route,
)
from eadarp.routing.evaluate.bare import BareRoute, bare_route
from eadarp.routing.evaluate.blocks import Block, RouteRecord
from eadarp.routing.evaluate.breaks import the_break
from eadarp.routing.evaluate.duty import (
    Duty,
    Pivots,
    duty_within,
    has_work_limit,
    loose_duty,
    plain_duty,
)
from eadarp.routing.evaluate.fragments import halt, load_fragment
from eadarp.routing.evaluate.labels import drive_and_serve, first_label, load_label, store_label
from eadarp.routing.evaluate.outlets import outlet_record
from eadarp.routing.evaluate.spans import followed_by, no_span
from eadarp.routing.problem import (
    PICKUP,
    STATION,
    Leg,
    Problem,
    VehicleRecord,
    driving_cost,
    driving_energy,
    empty_drive,
    homeward,
    homeward_km,
    leg_between,
    leg_km,
    leg_taking,
    lost_between,
    may_end_at,
    travel,
)

EQUAL_COST = 1e3 * EPS  # placements within this cost the same but for their STOP_COST
NO_DEPOT = -1
SOONER_HOME = 1e-3  # of the wages until its return, by which options that cost alike are ranked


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
    bare, departs, hope = BareRoute(no_span(), 0.0, 0.0), route.first_departure, 0.0
    if car.wage > 0 or problem.has_prices:
        bare = bare_route(problem, car, visits, blocks, route)
        # One that can keep its stations may try for better ones on terms that may not work out.
        if route.shortage == 0 and not must_change(problem, fleet, vehicle) and pick(rng, 2):
            hope = rng.random()
            if car.wage > 0:
                departs = max(
                    departs, mostly_an_end(departs, min(bare.span.opens, bare.span.closes), rng)
                )
    if route.last_departure > departs:  # a later start leaves less time before, and more after
        departs = mostly_an_end(departs, route.last_departure, rng)
    duty = plain_duty(car)
    if has_work_limit(car):
        duty = _some_duty(problem, car, route, rng)
        if car.max_shift == math.inf:
            departs = problem.nodes[car.origin].earliest
        departs = max(departs, duty.begins)
    _begin_at_origin(problem, placer, car, departs, duty)

    anchor, ahead = car.origin, Ahead(bare.span.length - blocks[0].duration, bare.energy)
    for index in range(1, route.blocks - 1):
        block = blocks[index]
        if block.kind == PICKUP and placer.sizes[0].options:
            target = visits[block.begin].node
            direct, km = empty_drive(problem, anchor, target), leg_km(problem, anchor, target)
            leg = lost_between(problem, anchor, target, direct) + direct
            ahead = Ahead(ahead.time - leg, ahead.energy - driving_energy(car, direct, km))
            gap = Gap(index, anchor, target, direct, km, block.closes, allowance, duty, bare, ahead)
            energy = driving_energy(car, block.driving, block.km)
            ahead = Ahead(ahead.time - block.duration, ahead.energy - energy)
            if duty.break_minutes > 0:
                branch_to_break(problem, placer, car, gap)
            branch_to_stations(problem, placer, car, gap, policy, rng)
            anchor = visits[block.end - 1].node
            _serve_fragment(problem, placer, car, gap, block, anchor, ahead, policy.price)
    direct, km = homeward(problem, car, anchor), homeward_km(problem, car, anchor)
    deadline = min(car.deadline, departs + car.max_shift, duty.ends)
    ahead = Ahead(0.0, 0.0)
    gap = Gap(
        route.blocks - 1, anchor, ANY_DEPOT, direct, km, deadline, allowance, duty, bare, ahead
    )
    if duty.break_minutes > 0:
        branch_to_break(problem, placer, car, gap)
    branch_to_stations(problem, placer, car, gap, policy, rng)

    trail, depot = _cheapest_way_home(problem, placer, car, gap, policy.price, hope)
    if depot == NO_DEPOT:
        return not must_change(problem, fleet, vehicle)
    length = _draft_route(problem, fleet, placer, vehicle, trail, depot)
    if length == FAILED or not set_route(problem, fleet, vehicle, length):
        return False
    return not problem.has_plug_limits or book(problem, fleet, vehicle, placer.chosen, rng)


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
        if blocks[index].kind != PICKUP and not route_of(fleet, vehicle).parked:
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


@inlined
def _begin_at_origin(
    problem: Problem, placer: Placer, car: VehicleRecord, departs: float, duty: Duty
) -> None:
    option = placer.options[0]
    store_label(option, first_label(problem, car, departs))
    option.node, option.trail = car.origin, NO_STEP
    option.detour, option.count, option.scarce = 0.0, 0, 0
    option.extra_time = option.extra_energy = option.dearest = 0.0
    option.cheapest = math.inf
    option.owes_break = duty.break_minutes > 0
    placer.sizes[0].options, placer.sizes[0].trail = 1, 0


@kernel
def _serve_fragment(
    problem: Problem,
    placer: Placer,
    car: VehicleRecord,
    gap: Gap,
    block: Block,
    last_stop: int,
    ahead: Ahead,
    price: float,
) -> None:
    """Take all options through the fragment after the gap, and keep those that no other beats."""
    kept, fragment = 0, load_fragment(block)
    for index in range(placer.sizes[0].options):
        option, drive = placer.options[index], gap.direct
        if option.node != gap.anchor or problem.has_detours:
            drive = travel(problem, option.node, gap.target)
        leg, leaving = leg_taking(problem, option.node, gap.target, drive), load_label(option)
        option.detour += _detour_cost(car, gap, leg)
        option.node = last_stop
        option.extra_time, option.extra_energy = _extra_after(car, gap, option, leg)
        if option.owes_break:
            rested, after_break = placer.spare[0], followed_by(the_break(gap.duty, 0.0), fragment)
            label = drive_and_serve(problem, car, leaving, leg, after_break, car.usable)
            is_wanted = option.detour + shortage_cost(label, price) < gap.allowance
            if is_wanted and after_break.excess < math.inf:
                placer.spare[0] = option
                store_label(rested, label)
                rested.owes_break = False
                kept = keep_unless_beaten(problem, placer.survivors, kept, rested, price)
        label = drive_and_serve(problem, car, leaving, leg, fragment, car.usable)
        store_label(option, label)
        if option.owes_break and label.ready > gap.duty.break_latest + EPS:
            continue
        cost = option.detour + shortage_cost(label, price)
        if car.wage > 0:
            extra = Extra(option.extra_time, option.extra_energy)
            cost += least_wages(car, gap.bare, extra, label, ahead)
        if cost < gap.allowance:
            kept = keep_unless_beaten(problem, placer.survivors, kept, option, price)
    for index in range(kept):
        placer.options[index] = placer.survivors[index]
    placer.sizes[0].options = kept


@inlined
def _detour_cost(car: VehicleRecord, gap: Gap, leg: Leg) -> float:
    """What a leg to the gap's end costs more than the bare route's."""
    return driving_cost(car, leg.time - gap.direct, leg.km - gap.direct_km)


@inlined
def _extra_after(car: VehicleRecord, gap: Gap, option: Option, leg: Leg) -> Extra:
    """What the option's detours take, after a leg to the gap's end."""
    time, km = leg.time - gap.direct, leg.km - gap.direct_km
    return Extra(option.extra_time + time, option.extra_energy + driving_energy(car, time, km))


@kernel
def _cheapest_way_home(
    problem: Problem, placer: Placer, car: VehicleRecord, gap: Gap, price: float, hope: float
) -> tuple[int, int]:
    """The trail of the best option and its depot, which is NO_DEPOT if none is cheap enough."""
    least_cost, best_trail, best_depot = math.inf, NO_STEP, NO_DEPOT
    for choice in range(len(problem.depots)):
        depot = problem.depots[choice]
        if placer.free[depot] <= 0 or not may_end_at(car, depot):
            continue
        node = problem.nodes[depot]
        closes = min(node.latest, gap.closes)
        for index in range(placer.sizes[0].options):
            option = placer.options[index]
            leg = leg_between(problem, option.node, depot)
            detour = option.detour + _detour_cost(car, gap, leg)
            if detour < min(least_cost, gap.allowance):
                latest = min(closes, gap.duty.break_latest) if option.owes_break else closes
                stop = halt(node.earliest, latest, node.service)
                label = load_label(option)
                label = drive_and_serve(problem, car, label, leg, stop, car.final_deficit)
                cost = detour + shortage_cost(label, price)
                extra, rank = _extra_after(car, gap, option, leg), 0.0
                if car.wage > 0:
                    cost += least_wages(car, gap.bare, extra, label, Ahead(-node.service, 0.0))
                    rank = (
                        SOONER_HOME * car.wage * (label.time - problem.nodes[car.origin].earliest)
                    )
                if problem.has_prices and cost < gap.allowance:
                    used = gap.bare.energy + extra.energy
                    cost += energy_estimate(problem, car, option, label, used, hope)
                if cost < gap.allowance and cost + rank < least_cost:
                    least_cost, best_trail, best_depot = cost + rank, option.trail, depot
    return best_trail, best_depot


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
