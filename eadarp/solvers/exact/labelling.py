"""Labelling over fragments: the routes of least reduced cost for one kind of vehicle.

From a pickup a path goes on by a fragment, and from anywhere else by an empty drive. Paths are
extended in the order of their promise: their cost and the bound on their completion.

It knows no longest shift and no limit on plugs, and charges at the vehicle's best rate everywhere.
"""

import math
from typing import NamedTuple

from eadarp.jit import EPS, entry, inlined, kernel
from eadarp.model.arrays import Ints
from eadarp.routing.evaluate.fragments import halt, load_fragment, single_stop
from eadarp.routing.evaluate.labels import (
    Label,
    drive_and_serve,
    extend,
    first_label,
    limit_at_station,
    load_straight,
    plug_in,
    store_straight,
)
from eadarp.routing.evaluate.outlets import Outlet
from eadarp.routing.partition.bits import has_bit, overlap, set_bit
from eadarp.routing.problem import (
    NO_TAPER,
    PICKUP,
    STATION,
    Problem,
    VehicleRecord,
    driving_energy,
    leg_between,
    may_end_at,
)
from eadarp.solvers.exact.bands import Completions
from eadarp.solvers.exact.completion import least_completion
from eadarp.solvers.exact.cuts import (
    HIGH,
    LOW,
    MEMORY,
    NOTHING_LEFT,
    pass_node,
    pass_sequence,
    penalty_of,
)
from eadarp.solvers.exact.dominance import settle
from eadarp.solvers.exact.grid import row_at, slot_at
from eadarp.solvers.exact.network import NO_BIT, Network, Steps, arc_step, surcharge
from eadarp.solvers.exact.path_queue import pop, push
from eadarp.solvers.exact.paths import NO_FRAGMENT, NO_PATH, Paths, give_up, record_route
from eadarp.solvers.exact.prices import NO_PREFIX, Prices

BEST_RATE = 1.0
UNUSED_CURVE = 0  # `plug_in` wants a row for a curve, but writes none at the best rate


class Labelling(NamedTuple):
    problem: Problem
    network: Network
    prices: Prices
    allowed: Steps
    bounds: Completions
    store: Paths


@entry
def extend_paths(task: Labelling, vehicles: Ints, is_first_call: bool, count: int) -> None:
    """Take up to `count` paths from the queue, and extend those that are not dominated.

    The first call starts a path for each of `vehicles`, which are of one kind.
    """
    problem, store = task.problem, task.store
    tally, car = store.tally[0], problem.vehicles[vehicles[0]]
    if is_first_call:
        for index in range(len(vehicles)):
            _start(task, problem.vehicles[vehicles[index]])
    for _ in range(count):
        if tally.queued > 0 and tally.found == len(store.found):  # it has routes enough
            give_up(store, store.queue[0].promise)
            tally.queued = 0
        if tally.queued == 0:
            break
        promise, index = pop(store)
        if not settle(problem, task.prices.cuts, store, index, promise):
            continue
        if problem.nodes[store.paths[index].node].kind == PICKUP:
            _serve_fragments(task, index, car)
        else:
            _drive_empty(task, index, car)


@inlined
def _start(task: Labelling, car: VehicleRecord) -> None:
    """Offer the path that has just left the vehicle's origin."""
    origin = car.origin
    label = first_label(task.problem, car, task.problem.nodes[origin].earliest)
    fixed_cost = 0.0 if task.store.tally[0].idle else car.fixed_cost
    cost = fixed_cost - task.prices.node_dual[origin]
    _offer(task, label, cost, origin, NO_PATH, NO_FRAGMENT, origin)


@kernel
def _serve_fragments(task: Labelling, index: int, car: VehicleRecord) -> None:
    """Extend a path by each fragment that starts at its pickup."""
    problem, network, store = task.problem, task.network, task.store
    path = store.paths[index]
    for step in range(network.first_fragment[path.node], network.first_fragment[path.node + 1]):
        listed = network.fragments[step]
        if not task.allowed[step] or path.time > listed.closes + EPS:
            continue
        if overlap(network.served, step, store.barred, index):
            continue
        fragment, last = load_fragment(listed), network.last_stop[step]
        energy = driving_energy(car, fragment.driving, fragment.km)
        label = extend(problem, load_straight(path), 0.0, fragment, energy, car.usable)
        cost = path.cost + task.prices.fragment_cost[step]
        cost += surcharge(network, car, fragment.driving, fragment.km)
        _offer(task, label, cost, last, index, step, last)


@kernel
def _drive_empty(task: Labelling, index: int, car: VehicleRecord) -> None:
    """Extend a path to each pickup and station, and end it at each depot.

    `prefix` is how far the path has followed one of `prices.walks`, which earns that walk's dual.
    """
    problem, network, prices, store = task.problem, task.network, task.prices, task.store
    path = store.paths[index]
    node = path.node
    # `targets` begins with the pickups, which a route that is to serve nobody skips.
    first_target = problem.n_requests if store.tally[0].idle else 0
    for choice in range(first_target, len(network.targets)):
        target = network.targets[choice]
        if not task.allowed[arc_step(network, node, target)] or _is_barred(task, index, target):
            continue
        there, leg = problem.nodes[target], leg_between(problem, node, target)
        if path.time + leg.time > there.latest + EPS:
            continue
        here = load_straight(path)
        cost, prefix = path.cost + prices.drive_cost[node, target], NO_PREFIX
        cost += surcharge(network, car, leg.time, leg.km)
        if path.prefix != NO_PREFIX:
            prefix = prices.walks.longer[path.prefix, target]
        if prefix != NO_PREFIX:
            cost -= prices.walks.dual[prefix]
        if there.kind == PICKUP:  # its service and its dual come with the fragment
            arrival = halt(there.earliest, there.latest, 0.0)
            label = drive_and_serve(problem, car, here, leg, arrival, car.usable)
            _offer(task, label, cost, target, index, NO_FRAGMENT, NO_PREFIX)
        elif there.kind == STATION:
            max_deficit = limit_at_station(car, path.parent == NO_PATH)
            label = drive_and_serve(problem, car, here, leg, single_stop(there), max_deficit)
            label = plug_in(
                problem, label, Outlet(BEST_RATE, NO_TAPER), there.unplug_by, UNUSED_CURVE
            )
            _offer(task, label, cost - prices.node_dual[target], target, index, NO_FRAGMENT, prefix)
        elif may_end_at(car, target):
            arrival = halt(there.earliest, min(there.latest, car.deadline), 0.0)
            label = drive_and_serve(problem, car, here, leg, arrival, car.final_deficit)
            if label.shortage <= EPS:
                record_route(store, cost - prices.node_dual[target], index, target)


@inlined
def _is_barred(task: Labelling, path: int, target: int) -> bool:
    bit = target if target < task.problem.n_requests else task.network.station_bit[target]
    return bit != NO_BIT and has_bit(task.store.barred, path, bit)


@kernel
def _offer(
    task: Labelling, label: Label, cost: float, node: int, parent: int, fragment: int, prefix: int
) -> None:
    """Queue a new path, unless it is infeasible or hopeless.

    The path goes on from `parent` to `node`, by `fragment` if it has one. `cost` is its reduced
    cost without the penalties of the cuts on that last step, which are added here.
    """
    grid, store, tally = task.network.grid, task.store, task.store.tally[0]
    if label.shortage > EPS or cost == math.inf:
        return
    kind = task.problem.nodes[node].kind
    # The completion bounds credit a walk's dual on its first arc. A path in the middle of a walk is
    # past that arc and has not earned the dual yet, so its bound must be lowered by this much.
    hope = task.prices.walks.hope[prefix] if kind == STATION and prefix != NO_PREFIX else 0.0
    room = tally.wanted_below - cost + hope  # what the rest of the route may cost
    if fragment != NO_FRAGMENT:  # the least of its cuts, which are slow to work out in full
        room -= task.prices.fragment_penalty[fragment]
    rest = least_completion(grid, task.bounds, node, kind, label, room)
    if rest >= room:
        return
    new, row = tally.paths, row_at(grid, node, slot_at(grid, label.time))
    if new == len(store.paths) or store.settled_counts[node] == tally.width:
        give_up(store, cost + rest - hope)
        return
    cost += _pass_cuts(task, new, node, row, parent, fragment)
    promise = cost + rest - hope
    if promise >= tally.wanted_below:
        return
    _set_barred(task, new, node, row, parent, fragment)
    path = store.paths[new]
    store_straight(path, label)
    path.cost, path.node, path.parent = cost, node, parent
    path.fragment, path.prefix = fragment, prefix
    tally.paths += 1
    push(store, promise, new)


@inlined
def _pass_cuts(task: Labelling, new: int, node: int, row: int, parent: int, fragment: int) -> float:
    """Set the new path's leftovers, and return the penalties of its last step."""
    cuts, leftovers, penalty = task.prices.cuts, task.store.leftovers, 0.0
    for word in range(len(cuts.units)):
        left = NOTHING_LEFT
        if parent != NO_PATH:
            left = leftovers[parent, word, LOW], leftovers[parent, word, HIGH]
        # What can never count is dropped, so that the path dominates more of the others.
        kept, paid = task.prices.live_cuts[row, word], 0.0
        if fragment != NO_FRAGMENT:
            left, paid = pass_sequence(cuts, word, left, task.network.sequences, fragment)
        elif task.problem.nodes[node].kind == PICKUP:  # its fragment will collect its weight
            kept &= cuts.nodes[node, word, MEMORY]
        else:
            left, counting = pass_node(cuts, word, left, node)
            paid = penalty_of(cuts, word, counting)
        leftovers[new, word, LOW], leftovers[new, word, HIGH] = left[LOW] & kept, left[HIGH] & kept
        penalty += paid
    return penalty


@inlined
def _set_barred(task: Labelling, new: int, node: int, row: int, parent: int, fragment: int) -> None:
    """Bar the new path from the items that it has visited, and from those it is too late for."""
    network, barred = task.network, task.store.barred
    for word in range(barred.shape[1]):
        bits = network.grid.missed[row, word]
        if parent != NO_PATH:
            bits |= barred[parent, word]
        if fragment != NO_FRAGMENT:
            bits |= network.served[fragment, word]
        barred[new, word] = bits
    if network.station_bit[node] != NO_BIT:
        set_bit(barred, new, network.station_bit[node])
