"""The ways through stations in one gap: the empty drive before a fragment or the depot."""

import math
from typing import NamedTuple

from numpy.random import Generator

from eadarp.jit import EPS, inlined, kernel, pick
from eadarp.model.rules import ANY_DEPOT, NO_GRID
from eadarp.routing.charging.options import shortage_cost
from eadarp.routing.charging.placer import NO_STEP, Gap, Option, Placer, Terms
from eadarp.routing.charging.survey import way_on
from eadarp.routing.charging.upkeep import Ahead, Extra, least_wages
from eadarp.routing.evaluate.breaks import break_end, the_break
from eadarp.routing.evaluate.duty import Duty
from eadarp.routing.evaluate.fragments import halt
from eadarp.routing.evaluate.labels import (
    Label,
    drive_and_serve,
    extend,
    least_deficit,
    limit_at_station,
    load_label,
    plug_in,
    stay_plugged,
    store_label,
)
from eadarp.routing.evaluate.outlets import Outlet, is_ever_faster, outlet_record
from eadarp.routing.problem import (
    NodeRecord,
    Problem,
    VehicleRecord,
    driving_cost,
    driving_energy,
    empty_drive,
    leg_between,
    leg_energy,
    travel,
)

STOP_COST = 10 * EPS  # keeps a route from holding a station that it passes and does not need
LAST_STOP_COST = 15 * EPS  # at equal cost, it charges during the day and does not come home flat
SCARCE_VISITS = 2  # an option that takes one of so few cannot stand in for one that does not
SCARCE_BITS = 62  # of an option's `scarce`; further stations share them


@kernel
def branch_to_break(
    problem: Problem, placer: Placer, car: VehicleRecord, terms: Terms, number: int
) -> None:
    """Add the options that take the break at the stop before that gap."""
    anchor, duty = placer.gaps[number].anchor, terms.duty
    sizes, rest = placer.sizes[0], the_break(duty, problem.nodes[anchor].halt)
    if anchor == car.origin:  # it may have begun already
        rest = halt(break_end(duty, car.idle_since) - problem.nodes[anchor].halt, math.inf, 0.0)
    for index in range(sizes.options):
        option = placer.options[index]
        if option.owes_break and rest.opens < math.inf:
            label = extend(problem, load_label(option), 0.0, rest, 0.0, math.inf)
            if label.shortage < math.inf:
                placer.options[sizes.options] = option
                store_label(placer.options[sizes.options], label)
                placer.options[sizes.options].owes_break = False
                sizes.options += 1


@kernel
def branch_to_stations(
    problem: Problem,
    placer: Placer,
    car: VehicleRecord,
    terms: Terms,
    number: int,
    rng: Generator,
) -> None:
    """Add the options that pass one or more stations in that gap.

    The new options join the list that is being gone through, and so branch again in their turn.
    """
    sizes, gap = placer.sizes[0], placer.gaps[number]
    at_anchor, index = sizes.options, 0
    while index < sizes.options and sizes.open_stations:
        option = placer.options[index]
        is_at_station = index >= at_anchor
        if not is_at_station:
            option.root = index
        index += 1
        if option.count >= terms.max_stations:
            continue
        first, end = 0, sizes.open_stations
        if terms.sample:
            first = pick(rng, sizes.open_stations)
            end = first + 1
        left = sizes.allowance - option.incurred - gap.later
        for choice in range(first, end):
            if terms.is_bounded and placer.detours[number, choice] >= left:
                continue
            station = placer.open_stations[choice]
            if is_at_station and not _may_follow(problem, placer, car, gap, option, station):
                continue
            for rests in range(2 if option.owes_break else 1):  # without the break, then with
                visit = _Visit(choice, rests > 0)
                if not _visit_station(problem, placer, car, terms, gap, option, visit):
                    return


class _Visit(NamedTuple):
    choice: int  # of the open stations
    with_break: bool


@inlined
def _visit_station(
    problem: Problem,
    placer: Placer,
    car: VehicleRecord,
    terms: Terms,
    gap: Gap,
    option: Option,
    visit: _Visit,
) -> bool:
    """Add an option for each free slot of the station. False if room runs out."""
    choice, with_break = visit
    sizes, station = placer.sizes[0], placer.open_stations[choice]
    node, leg = problem.nodes[station], leg_between(problem, option.node, station)
    detour = option.detour + driving_cost(car, leg.time, leg.km)
    detour += LAST_STOP_COST if gap.target == ANY_DEPOT else STOP_COST
    onward, onward_km = way_on(problem, car, station, gap.target)
    least_cost = detour + driving_cost(car, onward - gap.direct, onward_km - gap.direct_km)
    least_cost += gap.later
    if least_cost >= sizes.allowance or option.ready + leg.time + onward > gap.closes + EPS:
        return True

    extra_time = option.extra_time + leg.time + node.service
    extra_energy = option.extra_energy + driving_energy(car, leg.time, leg.km)
    if car.wage > 0:  # as if it went on at once, and could charge at its best rate later
        onward_energy = driving_energy(car, onward, onward_km)
        direct_energy = driving_energy(car, gap.direct, gap.direct_km)
        extra = Extra(
            extra_time + onward - gap.direct, extra_energy + onward_energy - direct_energy
        )
        energy = driving_energy(car, leg.time, leg.km) + onward_energy + gap.energy_after
        ahead = Ahead(leg.time + onward + gap.time_after, energy)
        least_cost += least_wages(car, terms.bare, extra, load_label(option), ahead)
        if least_cost >= sizes.allowance:
            return True

    limit = limit_at_station(car, option.node == car.origin)
    offered = outlet_record(problem, car, station)
    latest = min(node.latest, terms.duty.break_latest) if with_break else node.latest
    for slot in range(placer.first_slot[choice], placer.first_slot[choice + 1]):
        opens, until = placer.slots[slot].opens, placer.slots[slot].until
        if opens + onward > gap.closes + EPS:
            if node.grid == NO_GRID:  # or slots of another rate may follow
                break
            continue
        if sizes.options == len(placer.options) or sizes.trail == len(placer.trail):
            return False
        stop = halt(opens, min(latest, until - node.service), node.service)
        label = drive_and_serve(problem, car, load_label(option), leg, stop, limit)
        if least_cost + shortage_cost(label, terms.price) >= sizes.allowance:
            continue
        if _visits_on_trail(placer, option.trail, station) >= placer.free[station]:
            break
        step, branch = placer.trail[sizes.trail], placer.options[sizes.options]
        step.station, step.slot = station, slot
        step.before_block, step.parent = gap.block, option.trail
        curve = problem.route_room + 1 + sizes.trail  # the rows before are the blocks'
        outlet = Outlet(offered.rate, offered.taper)
        if node.grid != NO_GRID:
            outlet = Outlet(min(offered.rate, placer.slots[slot].rate / car.rate), offered.taper)
        if with_break:
            label = _rest_at_station(problem, terms.duty, label, node, outlet, until, curve)
        else:
            label = plug_in(problem, label, outlet, until, curve)
        store_label(branch, label)
        branch.extra_time, branch.extra_energy = extra_time, extra_energy
        branch.incurred = option.incurred
        branch.cheapest = min(option.cheapest, offered.price)
        branch.dearest = max(option.dearest, offered.price)
        branch.owes_break = option.owes_break and not with_break
        branch.detour, branch.node, branch.count = detour, station, option.count + 1
        branch.trail, branch.root, branch.scarce = sizes.trail, option.root, option.scarce
        if placer.free[station] <= SCARCE_VISITS:
            branch.scarce |= 1 << (choice % SCARCE_BITS)
        sizes.options += 1
        sizes.trail += 1
    return True


@kernel
def _rest_at_station(
    problem: Problem,
    duty: Duty,
    label: Label,
    node: NodeRecord,
    outlet: Outlet,
    until: float,
    curve: int,
) -> Label:
    """Plug in, and stay until the break is over."""
    stay = max(0.0, duty.break_minutes - node.service)
    label = stay_plugged(problem, label, outlet, until, stay, curve)
    label = plug_in(problem, label, outlet, until, curve)
    over = halt(break_end(duty, -math.inf), math.inf, 0.0)
    return extend(problem, label, 0.0, over, 0.0, math.inf)


@kernel
def _may_follow(
    problem: Problem, placer: Placer, car: VehicleRecord, gap: Gap, option: Option, station: int
) -> bool:
    """Whether a station straight after the option's can do what neither does alone."""
    root, is_another = placer.options[option.root], station != option.node
    may_be_shortcut = problem.has_detours and is_another
    if may_be_shortcut and _is_shortcut(problem, car, gap, option, root, station):
        return True
    is_second = option.count == root.count + 1  # in this gap
    if is_second and _may_be_cut_short(problem, option):
        return is_another or problem.has_plug_limits
    if not is_another:
        return False
    # Where rates differ, the station before may give what is lacking more slowly than this one.
    leaves = root.deficit if problem.has_mixed_rates else least_deficit(problem, load_label(root))
    on_arrival = leaves + leg_energy(problem, car, gap.anchor, station)
    is_out_of_range = on_arrival > limit_at_station(car, root.node == car.origin)
    if not (problem.has_mixed_rates or problem.has_prices):
        return is_out_of_range
    is_bridge = is_out_of_range and _is_nearer(problem, car, gap.anchor, option.node, station)
    first_helps = is_bridge or (is_second and _is_ever_better(problem, car, option.node, station))
    if not first_helps:
        return False
    onward, from_first = (
        way_on(problem, car, station, gap.target),
        way_on(problem, car, option.node, gap.target),
    )
    is_on_the_way = driving_energy(car, *onward) < driving_energy(car, *from_first)
    return (
        is_on_the_way or problem.has_detours or _is_ever_better(problem, car, station, option.node)
    )


@inlined
def _may_be_cut_short(problem: Problem, option: Option) -> bool:
    """Whether the option's station closes, or its plug is taken, before the battery is full."""
    has_an_end = problem.has_plug_limits or problem.nodes[option.node].unplug_by < math.inf
    return has_an_end and least_deficit(problem, load_label(option)) > EPS


@inlined
def _is_nearer(problem: Problem, car: VehicleRecord, origin: int, one: int, other: int) -> bool:
    return problem.has_detours or leg_energy(problem, car, origin, one) < leg_energy(
        problem, car, origin, other
    )


@kernel
def _is_ever_better(problem: Problem, car: VehicleRecord, one: int, other: int) -> bool:
    """Whether a station is cheaper than another, faster at some deficit, or free at other times."""
    if problem.has_plug_limits or problem.nodes[other].unplug_by < math.inf:
        return True
    here, there = outlet_record(problem, car, one), outlet_record(problem, car, other)
    outlets = Outlet(here.rate, here.taper), Outlet(there.rate, there.taper)
    return here.price < there.price or is_ever_faster(problem, *outlets)


@kernel
def _is_shortcut(
    problem: Problem, car: VehicleRecord, gap: Gap, option: Option, root: Option, station: int
) -> bool:
    """Whether passing both stations is cheaper or quicker than leaving out one of them."""
    leg = leg_between(problem, option.node, station)
    straight = leg_between(problem, gap.anchor, station)
    straight_there = root.detour + driving_cost(car, straight.time, straight.km)
    if option.detour + driving_cost(car, leg.time, leg.km) < straight_there:
        return True
    if gap.target != ANY_DEPOT:
        return _gains_by(problem, option.node, station, gap.target)
    for index in range(len(problem.depots)):
        if _gains_by(problem, option.node, station, problem.depots[index]):
            return option.count <= root.count + 2  # or the ways to several depots could loop
    return False


@kernel
def _gains_by(problem: Problem, origin: int, via: int, target: int) -> bool:
    detour = travel(problem, origin, via) + empty_drive(problem, via, target)
    return detour < travel(problem, origin, target) - EPS


@kernel
def _visits_on_trail(placer: Placer, trail: int, station: int) -> int:
    count = 0
    while trail != NO_STEP:
        if placer.trail[trail].station == station:
            count += 1
        trail = placer.trail[trail].parent
    return count
