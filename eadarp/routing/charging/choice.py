"""Chooses a route's stations and its depot, by dynamic programming over its fragments.

The fragments keep their order. In each gap between them, every option branches to the stations
(`gaps.py`). All options then serve the next fragment, and those that no other beats go on
(`options.py`). The cheapest to reach a depot is chosen.
"""

import math

from numpy.random import Generator

from eadarp.jit import EPS, inlined, kernel
from eadarp.jit.records import Records
from eadarp.routing.charging.gaps import branch_to_break, branch_to_stations
from eadarp.routing.charging.options import keep_unless_beaten, shortage_cost
from eadarp.routing.charging.placer import NO_STEP, Gap, Option, Placer, Terms
from eadarp.routing.charging.survey import ROUNDING, least_ahead
from eadarp.routing.charging.upkeep import Ahead, Extra, energy_estimate, least_wages
from eadarp.routing.evaluate.blocks import Block
from eadarp.routing.evaluate.breaks import the_break
from eadarp.routing.evaluate.fragments import halt, load_fragment
from eadarp.routing.evaluate.labels import (
    Label,
    drive_and_serve,
    first_label,
    load_label,
    store_label,
)
from eadarp.routing.evaluate.spans import followed_by
from eadarp.routing.problem import (
    Leg,
    Problem,
    VehicleRecord,
    driving_cost,
    driving_energy,
    leg_between,
    leg_taking,
    may_end_at,
    travel,
)

NO_DEPOT = -1
SOONER_HOME = 1e-3  # of the wages until its return, by which options that cost alike are ranked
# A tight allowance prunes far more. So a wide one is approached in tries, from a margin over the
# bound: a share of that, and of the route's driving.
TRIES, OVER_BOUND, OVER_DRIVING = 7, 0.3, 0.02


@kernel
def choose_stations(
    problem: Problem,
    placer: Placer,
    car: VehicleRecord,
    blocks: Records[Block],
    terms: Terms,
    allowance: float,
    rng: Generator,
) -> tuple[int, int]:
    """The trail of the best option and its depot, which is NO_DEPOT if none is cheap enough."""
    least = _begin_at_origin(problem, placer, car, terms)
    if least >= allowance:
        return NO_STEP, NO_DEPOT
    scale = (car.driving_price + car.wage) * placer.gaps[0].time_from
    margin, tries = OVER_BOUND * least + OVER_DRIVING * scale, TRIES if terms.is_bounded else 1
    while True:
        tries -= 1
        is_last = tries == 0 or least + 2 * margin >= allowance
        placer.sizes[0].allowance = allowance if is_last else least + margin
        for index in range(placer.sizes[0].gaps):
            if terms.duty.break_minutes > 0:
                branch_to_break(problem, placer, car, terms, index)
            branch_to_stations(problem, placer, car, terms, index, rng)
            if index == placer.sizes[0].gaps - 1 or placer.sizes[0].options == 0:
                break
            _serve_fragment(problem, placer, car, terms, index, blocks[placer.gaps[index].block])
        trail, depot = _cheapest_way_home(problem, placer, car, terms)
        if is_last or depot != NO_DEPOT:
            return trail, depot
        margin *= 2
        _begin_at_origin(problem, placer, car, terms)


@kernel
def _begin_at_origin(problem: Problem, placer: Placer, car: VehicleRecord, terms: Terms) -> float:
    """Start with one option, and return the least that it will cost."""
    option, label = placer.options[0], first_label(problem, car, terms.departs)
    store_label(option, label)
    option.node, option.trail = car.origin, NO_STEP
    option.detour, option.count, option.scarce = 0.0, 0, 0
    option.extra_time = option.extra_energy = option.dearest = 0.0
    option.cheapest = math.inf
    option.owes_break = terms.duty.break_minutes > 0
    placer.sizes[0].options, placer.sizes[0].trail = 1, 0
    placer.sizes[0].allowance = math.inf
    return _least_cost(problem, placer, car, terms, 0, option, label)


@inlined
def _least_cost(
    problem: Problem,
    placer: Placer,
    car: VehicleRecord,
    terms: Terms,
    index: int,
    option: Option,
    label: Label,
) -> float:
    """The least that an option at the start of that gap will cost in all. Sets `incurred`."""
    gap, cost = placer.gaps[index], option.detour + shortage_cost(label, terms.price)
    if car.wage > 0:
        extra = Extra(option.extra_time, option.extra_energy)
        cost += least_wages(car, terms.bare, extra, label, Ahead(gap.time_from, gap.energy_from))
    option.incurred = cost
    if not terms.is_bounded or cost >= placer.sizes[0].allowance:
        return cost
    to_charge = max(0.0, label.deficit + gap.energy_from - car.final_deficit)
    overrun = label.time + gap.time_from + to_charge - terms.deadline - ROUNDING
    ahead = least_ahead(problem, placer, car, terms, index, label, gap.energy_from)
    return cost + max(ahead, terms.price * overrun)


@kernel
def _serve_fragment(
    problem: Problem, placer: Placer, car: VehicleRecord, terms: Terms, index: int, block: Block
) -> None:
    """Take all options through the fragment after the gap, and keep those that no other beats."""
    gap, sizes, kept, fragment = placer.gaps[index], placer.sizes[0], 0, load_fragment(block)
    for number in range(sizes.options):
        option, drive = placer.options[number], gap.direct
        if option.node != gap.anchor or problem.has_detours:
            drive = travel(problem, option.node, gap.target)
        leg, leaving = leg_taking(problem, option.node, gap.target, drive), load_label(option)
        option.detour += _detour_cost(car, gap, leg)
        option.node = placer.gaps[index + 1].anchor
        option.extra_time, option.extra_energy = _extra_after(car, gap, option, leg)
        for rests in range(1 if option.owes_break else 0, -1, -1):  # with the break, then without
            served, stop = option, fragment
            if rests:
                placer.spare[0] = option
                served, stop = placer.spare[0], followed_by(the_break(terms.duty, 0.0), fragment)
                served.owes_break = False
            label = drive_and_serve(problem, car, leaving, leg, stop, car.usable)
            store_label(served, label)
            is_late = served.owes_break and label.ready > terms.duty.break_latest + EPS
            if is_late or stop.excess == math.inf:
                continue
            if _least_cost(problem, placer, car, terms, index + 1, served, label) < sizes.allowance:
                kept = keep_unless_beaten(problem, placer.survivors, kept, served, terms.price)
    for number in range(kept):
        placer.options[number] = placer.survivors[number]
    sizes.options = kept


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
    problem: Problem, placer: Placer, car: VehicleRecord, terms: Terms
) -> tuple[int, int]:
    gap, allowance = placer.gaps[placer.sizes[0].gaps - 1], placer.sizes[0].allowance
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
            if detour >= min(least_cost, allowance):
                continue
            latest = min(closes, terms.duty.break_latest) if option.owes_break else closes
            stop = halt(node.earliest, latest, node.service)
            label = drive_and_serve(problem, car, load_label(option), leg, stop, car.final_deficit)
            cost = detour + shortage_cost(label, terms.price)
            extra, rank = _extra_after(car, gap, option, leg), 0.0
            if car.wage > 0:
                cost += least_wages(car, terms.bare, extra, label, Ahead(-node.service, 0.0))
                rank = SOONER_HOME * car.wage * (label.time - terms.departs)
            if problem.has_prices and cost < allowance:
                used = terms.bare.energy + extra.energy
                cost += energy_estimate(problem, car, option, label, used, terms.hope)
            if cost < allowance and cost + rank < least_cost:
                least_cost, best_trail, best_depot = cost + rank, option.trail, depot
    return best_trail, best_depot
