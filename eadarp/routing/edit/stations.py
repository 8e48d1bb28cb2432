"""Where a route charges and at which depot it ends, by dynamic programming over its fragments."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eadarp.jit import EPS, Record, Records, kernel, layout, pick, records
from eadarp.model.instance import Ints
from eadarp.routing.edit.edits import copy_stops
from eadarp.routing.edit.fleet import Fleet, previous_route, priced, route_of, set_route
from eadarp.routing.evaluate.fragments import load_fragment, single_stop
from eadarp.routing.evaluate.labels import (
    LABEL_FIELDS,
    Label,
    dominates,
    extend,
    first_label,
    load_label,
    store_label,
    visit_station,
)
from eadarp.routing.problem import PICKUP, STATION, Problem, travel

MAX_OPTIONS = 24  # kept after each fragment
MAX_BRANCHES = 256  # options, with those that have just reached a station

# `detour` is the cost above the route's bare cost; `scarce` has a bit per scarce station used.
OPTION = layout(floats=f"detour {LABEL_FIELDS}", ints="node count scarce trail from_option")
TRAIL = layout(ints="station before_block parent")


class Placer(NamedTuple):
    """Scratch space for `place_stations`."""

    options: Records  # [0]: before the next fragment; [1]: after it
    trail: Records  # the station visits of all options, each linked to the one before
    free: Ints  # per node: visits left for this route
    open_stations: Ints
    sizes: Ints  # of options[0], options[1], trail and open_stations


class Rules(NamedTuple):
    price: float  # per unit of shortage
    max_stations: int
    sample: bool  # offer one random station per position, as the paper does, and not all


BRANCHES, KEPT, VISITS, OPEN = range(4)


def new_placer(problem: Problem) -> Placer:
    return Placer(
        options=records((2, MAX_BRANCHES), OPTION),
        trail=records(64 * MAX_BRANCHES, TRAIL),
        free=np.zeros(len(problem.nodes), np.int64),
        open_stations=np.zeros(len(problem.stations), np.int64),
        sizes=np.zeros(4, np.int64),
    )


@kernel
def settle_stations(
    problem: Problem,
    fleet: Fleet,
    placer: Placer,
    rules: Rules,
    max_increase: float,
    rng: Generator,
) -> bool:
    """Place stations on all edited routes; False if the edits then cost `max_increase` or more."""
    count = fleet.counts[0].edited
    slack = max_increase
    for index in range(count):
        vehicle = fleet.edited[index]
        slack += priced(previous_route(fleet, vehicle), rules.price)
        slack -= route_of(fleet, vehicle).bare_cost
    # Whoever comes first has the pick of the free stations.
    first = pick(rng, count)
    for index in range(count):
        if slack <= 0:
            return False
        vehicle = fleet.edited[(first + index) % count]
        route = route_of(fleet, vehicle)
        extra = priced(route, rules.price) - route.bare_cost
        if extra > EPS:
            # Equal placements are let through, so that a needless station is given up.
            allowance = min(slack, extra + 1e3 * EPS)
            if not place_stations(problem, fleet, placer, vehicle, rules, allowance, rng):
                return False
        slack -= priced(route, rules.price) - route.bare_cost
    return slack > 0


@kernel
def place_stations(
    problem: Problem,
    fleet: Fleet,
    placer: Placer,
    vehicle: int,
    rules: Rules,
    allowance: float,
    rng: Generator,
) -> bool:
    """Give the route its cheapest stations and depot among those that other routes leave free.

    Changes nothing unless they add less than `allowance` to its bare cost. False calls for `undo`.
    """
    row, car = fleet.row[vehicle], problem.vehicles[vehicle]
    route, sizes = fleet.routes[row], placer.sizes
    _find_free(problem, fleet, placer, row)
    start = placer.options[0, 0]
    store_label(start, first_label(problem, car))
    start.detour, start.node, start.count, start.scarce, start.trail = 0.0, car.origin, 0, 0, -1
    sizes[BRANCHES], sizes[VISITS] = 1, 0
    anchor = car.origin
    for index in range(1, route.blocks - 1):
        block = fleet.blocks[row, index]
        if block.kind == PICKUP:
            first = fleet.visits[row, block.begin].node
            gap = _Gap(
                index, anchor, first, travel(problem, anchor, first), block.closes, allowance
            )
            _branch(problem, placer, car, gap, rules, rng)
            anchor = fleet.visits[row, block.end - 1].node
            _serve(problem, placer, car, gap, block, anchor, rules.price)
            if sizes[BRANCHES] == 0:
                return True
    gap = _Gap(route.blocks - 1, anchor, -1, problem.nodes[anchor].homeward, math.inf, allowance)
    _branch(problem, placer, car, gap, rules, rng)
    trail, depot = _finish(problem, placer, car, gap, rules.price)
    if depot < 0:
        return True
    length = _draft_route(fleet, placer, row, trail, depot)
    return length > 0 and set_route(problem, fleet, vehicle, length)


class _Gap(NamedTuple):
    """The empty drive before a block."""

    block: int
    anchor: int
    target: int  # -1: whichever depot
    direct: float
    closes: float
    allowance: float


@kernel
def _find_free(problem: Problem, fleet: Fleet, placer: Placer, row: int) -> None:
    for group in (problem.stations, problem.depots):
        for index in range(len(group)):
            node = group[index]
            placer.free[node] = problem.nodes[node].max_visits - fleet.usage[node]
    for index in range(1, fleet.routes[row].blocks):
        if fleet.blocks[row, index].kind != PICKUP:
            placer.free[fleet.visits[row, fleet.blocks[row, index].begin].node] += 1
    placer.sizes[OPEN] = 0
    for index in range(len(problem.stations)):
        if placer.free[problem.stations[index]] > 0:
            placer.open_stations[placer.sizes[OPEN]] = problem.stations[index]
            placer.sizes[OPEN] += 1


@kernel
def _penalty(label: Label, price: float) -> float:
    if label.shortage == math.inf:
        return math.inf
    return price * label.shortage if label.shortage > EPS else 0.0


@kernel
def _branch(
    problem: Problem, placer: Placer, car: Record, gap: _Gap, rules: Rules, rng: Generator
) -> None:
    """Add the options that pass one or more stations in the gap."""
    options, sizes = placer.options[0], placer.sizes
    unbranched, index = sizes[BRANCHES], -1
    while index + 1 < sizes[BRANCHES] and sizes[OPEN]:
        index += 1
        option = options[index]
        if index < unbranched:
            option.from_option = index
        if option.count >= rules.max_stations:
            continue
        base = options[option.from_option]
        first = pick(rng, sizes[OPEN]) if rules.sample else 0
        for choice in range(first, first + 1 if rules.sample else sizes[OPEN]):
            station = placer.open_stations[choice]
            node = problem.nodes[station]
            if index >= unbranched:
                # A second station in a row only helps if it is out of reach without the first.
                need = problem.drain * travel(problem, gap.anchor, station)
                if station == option.node or base.deficit - base.flex + need <= car.full:
                    continue
            leg = travel(problem, option.node, station)
            onward = node.homeward if gap.target < 0 else travel(problem, station, gap.target)
            detour = option.detour + problem.travel_weight * leg
            least = detour + problem.travel_weight * (onward - gap.direct)
            if least >= gap.allowance or option.ready + leg + onward > gap.closes + EPS:
                continue
            label = visit_station(load_label(option), leg, node, problem.drain, car.full)
            if least + _penalty(label, rules.price) >= gap.allowance:
                continue
            if _visits(placer, option.trail, station) >= placer.free[station]:
                continue
            if sizes[BRANCHES] == len(options) or sizes[VISITS] == len(placer.trail):
                return
            step, branch = placer.trail[sizes[VISITS]], options[sizes[BRANCHES]]
            step.station, step.before_block, step.parent = station, gap.block, option.trail
            store_label(branch, label)
            branch.detour, branch.node, branch.count = detour, station, option.count + 1
            branch.trail, branch.from_option = sizes[VISITS], option.from_option
            branch.scarce = option.scarce | (1 << choice % 62 if placer.free[station] < 3 else 0)
            sizes[BRANCHES] += 1
            sizes[VISITS] += 1


@kernel
def _visits(placer: Placer, trail: int, station: int) -> int:
    count = 0
    while trail >= 0:
        count += placer.trail[trail].station == station
        trail = placer.trail[trail].parent
    return count


@kernel
def _serve(
    problem: Problem, placer: Placer, car: Record, gap: _Gap, block: Record, last: int, price: float
) -> None:
    """Take all options through the fragment and keep those that no other beats."""
    options, kept, sizes = placer.options[0], placer.options[1], placer.sizes
    sizes[KEPT] = 0
    for index in range(sizes[BRANCHES]):
        option = options[index]
        leg = gap.direct if option.node == gap.anchor else travel(problem, option.node, gap.target)
        label = extend(load_label(option), leg, load_fragment(block), problem.drain, car.full)
        store_label(option, label)
        option.detour += problem.travel_weight * (leg - gap.direct)
        option.node = last
        if option.detour + _penalty(label, price) < gap.allowance:
            sizes[KEPT] = _keep(kept, sizes[KEPT], option, price)
    for index in range(sizes[KEPT]):
        options[index] = kept[index]
    sizes[BRANCHES] = sizes[KEPT]


@kernel
def _value(option: Record, price: float) -> float:
    return option.detour + _penalty(load_label(option), price)


@kernel
def _beats(one: Record, other: Record, price: float) -> bool:
    return (
        one.scarce & ~other.scarce == 0
        and dominates(load_label(one), load_label(other))
        and _value(one, price) <= _value(other, price)
    )


@kernel
def _keep(kept: Records, size: int, option: Record, price: float) -> int:
    index = worst = 0
    while index < size:
        if _beats(kept[index], option, price):
            return size
        if _beats(option, kept[index], price):
            size -= 1
            kept[index] = kept[size]
        else:
            index += 1
    if size < MAX_OPTIONS:
        kept[size] = option
        return size + 1
    # Full: energy counts a little, so that cheap options do not crowd out the charged ones.
    for index in range(1, size):
        if _crowding(kept[index], price) > _crowding(kept[worst], price):
            worst = index
    if _crowding(option, price) < _crowding(kept[worst], price):
        kept[worst] = option
    return size


@kernel
def _crowding(option: Record, price: float) -> float:
    return _value(option, price) + 0.05 * (option.deficit - option.flex)


@kernel
def _finish(
    problem: Problem, placer: Placer, car: Record, gap: _Gap, price: float
) -> tuple[int, int]:
    """The trail and the depot of the cheapest way home; the depot is -1 if there is none."""
    least, trail, best_depot = gap.allowance, -1, -1
    for choice in range(len(problem.depots)):
        depot = problem.depots[choice]
        if placer.free[depot] <= 0:
            continue
        stop = single_stop(problem.nodes[depot])
        for index in range(placer.sizes[BRANCHES]):
            option = placer.options[0, index]
            leg = travel(problem, option.node, depot)
            # The epsilon keeps a route from holding a station that it passes and does not need.
            detour = option.detour + problem.travel_weight * (leg - gap.direct) + EPS * option.count
            if detour < least:
                label = extend(load_label(option), leg, stop, problem.drain, car.final_deficit)
                if detour + _penalty(label, price) < least:
                    least, trail, best_depot = detour + _penalty(label, price), option.trail, depot
    return trail, best_depot


@kernel
def _draft_route(fleet: Fleet, placer: Placer, row: int, trail: int, depot: int) -> int:
    """Draft the row's fragments with the trail's stations; 0 if that is too long for a row."""
    forward = -1
    while trail >= 0:  # reverse the links
        step = placer.trail[trail]
        parent, step.parent = step.parent, forward
        forward, trail = trail, parent
    length = 0
    for index in range(fleet.routes[row].blocks):
        while forward >= 0 and placer.trail[forward].before_block == index:
            if length >= fleet.visits.shape[1]:
                return 0
            fleet.draft[length] = placer.trail[forward].station
            length += 1
            forward = placer.trail[forward].parent
        block = fleet.blocks[row, index]
        if block.kind != STATION:
            length = copy_stops(fleet, row, block.begin, block.end, length)
    fleet.draft[length - 1] = depot
    return length if length <= fleet.visits.shape[1] else 0
