"""Labelling over fragments: the routes of least reduced cost for one kind of vehicle.

It knows no longest shift and no limit on plugs, and charges at the vehicle's best rate everywhere.
"""

import math
from typing import NamedTuple

from eadarp.jit import EPS, Record, Records, entry, kernel, layout
from eadarp.model.instance import Floats, Ints
from eadarp.routing.evaluate.fragments import Fragment, load_fragment, single_stop
from eadarp.routing.evaluate.labels import (
    STRAIGHT,
    STRAIGHT_FIELDS,
    Label,
    dominates,
    extend,
    first_label,
    limit_at_station,
    load_straight,
    plug_in,
    store_straight,
)
from eadarp.routing.problem import PICKUP, STATION, Problem, travel

# A path ends on arrival at a pickup, or on leaving a fragment, station or origin. `walk` is its
# place in the tree of walks that branching has priced, or -1.
PATH = layout(floats=f"cost {STRAIGHT_FIELDS}", ints="node parent fragment walk alive")
RIVAL = layout(floats=f"cost {STRAIGHT_FIELDS}", ints="walk path")
FOUND = layout(floats="cost", ints="path depot")
# A `hasty` search lets a path dominate another whatever they have visited, and even if it is
# behind by `blur` in time and in energy. An `idle` search serves nobody, and pays for no vehicle.
TALLY = layout(floats="least cutoff blur", ints="paths queued found width hasty overflowed idle")


class Network(NamedTuple):
    """Fragments and prices. Costs are reduced by the duals."""

    fragments: Records
    first: Ints  # fragments first[p]:first[p + 1] start at pickup p
    last_stop: Ints
    members: Ints  # [fragment, word]: a bit per request
    fragment_cost: Floats
    node_dual: Floats  # of stations and depots
    station_bit: Ints  # per node; -1 unless it is a station that allows one visit only
    next_walk: Ints  # [walk, node]; walk v < number of nodes is the walk that has just left v
    walk_dual: Floats
    deadlines: Floats  # the pickups' latest times, rising
    missed: Ints  # [k, word]: the requests with the first k deadlines
    completion: Floats  # [node, slot]: no way home from there and then costs less
    time_zero: float
    slot_length: float


class Paths(NamedTuple):
    paths: Records
    barred: Ints  # [path, word]: requests and stations that the path can no longer visit
    rivals: Records  # [node, rank]: the paths that end at the node and are not dominated
    rival_counts: Ints
    queue: Ints  # a heap of paths to extend, earliest first
    found: Records
    tally: Records


@entry
def extend_paths(
    problem: Problem, network: Network, store: Paths, vehicles: Ints, begin: bool, steps: int
) -> bool:
    """Extend some paths of `vehicles`, which differ at most in origin and initial charge.

    True when none are left.
    """
    tally, car = store.tally[0], problem.vehicles[vehicles[0]]
    for choice in range(len(vehicles) if begin else 0):
        origin = problem.vehicles[vehicles[choice]].origin
        label = first_label(
            problem, problem.vehicles[vehicles[choice]], problem.nodes[origin].earliest
        )
        cost = (0.0 if tally.idle else car.fixed_cost) - network.node_dual[origin]
        _offer(problem, network, store, label, cost, origin, -1, -1, origin)
    for _ in range(steps):
        if tally.queued == 0:
            break
        index = _pop(store)
        path = store.paths[index]
        if not path.alive:
            continue
        if problem.nodes[path.node].kind == PICKUP:
            _serve_fragments(problem, network, store, index, car)
        else:
            _drive_empty(problem, network, store, index, car)
    return tally.queued == 0


@kernel
def _serve_fragments(
    problem: Problem, network: Network, store: Paths, index: int, car: Record
) -> None:
    path = store.paths[index]
    for choice in range(network.first[path.node], network.first[path.node + 1]):
        fragment = network.fragments[choice]
        clash = 0
        for word in range(network.members.shape[1]):
            clash |= network.members[choice, word] & store.barred[index, word]
        if clash == 0 and path.time <= fragment.closes + EPS and fragment.peak <= car.places:
            label = extend(
                problem, load_straight(path), 0.0, load_fragment(fragment), car.drain, car.usable
            )
            cost, last = path.cost + network.fragment_cost[choice], network.last_stop[choice]
            _offer(problem, network, store, label, cost, last, index, choice, last)


@kernel
def _drive_empty(problem: Problem, network: Network, store: Paths, index: int, car: Record) -> None:
    path, n = store.paths[index], problem.n_requests
    here, stations = load_straight(path), len(problem.stations)
    for choice in range(n if store.tally[0].idle else 0, n + stations + len(problem.depots)):
        if choice < n:
            target = bit = choice
        elif choice < n + stations:
            target = problem.stations[choice - n]
            bit = network.station_bit[target]
        else:
            target, bit = problem.depots[choice - n - stations], -1
        if target == path.node or (bit >= 0 and store.barred[index, bit // 63] >> bit % 63 & 1):
            continue
        node, leg = problem.nodes[target], travel(problem, path.node, target)
        if path.time + leg > node.latest + EPS:
            continue
        walk = network.next_walk[path.walk, target] if path.walk >= 0 else -1
        cost = path.cost + problem.travel_weight * leg
        cost -= network.walk_dual[walk] if walk >= 0 else 0.0
        if node.kind == PICKUP:
            arrival = Fragment(node.earliest, node.latest, 0.0, 0.0, 0.0, 0)
            label = extend(problem, here, leg, arrival, car.drain, car.usable)
            _offer(problem, network, store, label, cost, target, index, -1, -1)
        elif node.kind == STATION:
            limit = limit_at_station(car, path.parent < 0)
            label = extend(problem, here, leg, single_stop(node), car.drain, limit)
            label = plug_in(problem, label, 1.0, node.unplug_by, 0)
            _offer(
                problem,
                network,
                store,
                label,
                cost - network.node_dual[target],
                target,
                index,
                -1,
                walk,
            )
        elif car.home in (-1, target):
            depot = Fragment(node.earliest, min(node.latest, car.deadline), 0.0, 0.0, 0.0, 0)
            if extend(problem, here, leg, depot, car.drain, car.final_deficit).shortage <= EPS:
                _record(store, cost - network.node_dual[target], index, target)


@kernel
def _record(store: Paths, cost: float, path: int, depot: int) -> None:
    """Keep the route if it is among the cheapest; once the list is full, the cutoff tightens."""
    tally = store.tally[0]
    if cost >= tally.cutoff:
        return
    tally.least = min(tally.least, cost)
    slot = tally.found
    if slot == len(store.found):
        slot = 0
        for index in range(tally.found):
            if store.found[index].cost > store.found[slot].cost:
                slot = index
        tally.cutoff = store.found[slot].cost
        if cost >= tally.cutoff:
            return
    else:
        tally.found += 1
    store.found[slot].cost, store.found[slot].path, store.found[slot].depot = cost, path, depot


@kernel
def _offer(
    problem: Problem,
    network: Network,
    store: Paths,
    label: Label,
    cost: float,
    node: int,
    parent: int,
    fragment: int,
    walk: int,
) -> None:
    """Queue the path unless it is infeasible, hopeless or dominated."""
    tally = store.tally[0]
    if label.shortage > EPS or cost == math.inf:
        return
    slot = int((label.time - network.time_zero) / network.slot_length)
    if cost + network.completion[node, min(slot, network.completion.shape[1] - 1)] >= tally.cutoff:
        return
    new = tally.paths
    if new == len(store.paths):
        tally.overflowed, tally.queued = 1, 0
        return
    _bar(network, store, new, label.time, node, parent, fragment)
    rank = _rank_among_rivals(problem, store, new, label, cost, node, walk)
    if rank < 0:
        return
    path, rival = store.paths[new], store.rivals[node, rank]
    store_straight(path, label)
    store_straight(rival, label)
    path.cost, path.node, path.parent, path.fragment = cost, node, parent, fragment
    path.walk, path.alive = walk, 1
    rival.cost, rival.walk, rival.path = cost, walk, new
    tally.paths += 1
    _push(store, new)


@kernel
def _bar(
    network: Network, store: Paths, new: int, time: float, node: int, parent: int, fragment: int
) -> None:
    passed, beyond = 0, len(network.deadlines)
    while passed < beyond:
        middle = (passed + beyond) >> 1
        if network.deadlines[middle] < time - 2 * EPS:
            passed = middle + 1
        else:
            beyond = middle
    for word in range(store.barred.shape[1]):
        bits = network.missed[passed, word]
        bits |= store.barred[parent, word] if parent >= 0 else 0
        store.barred[new, word] = bits | (network.members[fragment, word] if fragment >= 0 else 0)
    bit = network.station_bit[node]
    if bit >= 0:
        store.barred[new, bit // 63] |= 1 << bit % 63


@kernel
def _freer(store: Paths, one: int, other: int) -> bool:
    extra = 0
    for word in range(store.barred.shape[1]):
        extra |= store.barred[one, word] & ~store.barred[other, word]
    return extra == 0 or store.tally[0].hasty == 1


@kernel
def _rank_among_rivals(
    problem: Problem, store: Paths, new: int, label: Label, cost: float, node: int, walk: int
) -> int:
    """Make room among the node's rivals, which are sorted by cost; -1 if the path gets none."""
    rivals, count, tally = store.rivals[node], store.rival_counts[node], store.tally[0]
    rank = 0
    blurred = Label(
        label.time + tally.blur, label.deficit + tally.blur, label.flex, 0.0, 0.0, STRAIGHT, 0.0
    )
    while rank < count and rivals[rank].cost <= cost:
        rival = rivals[rank]
        if (
            dominates(problem, load_straight(rival), blurred)
            and rival.walk == walk
            and _freer(store, rival.path, new)
        ):
            return -1
        rank += 1
    kept = rank
    for index in range(rank, count):
        rival = rivals[index]
        if (
            dominates(problem, label, load_straight(rival))
            and rival.walk == walk
            and _freer(store, new, rival.path)
        ):
            store.paths[rival.path].alive = 0
        else:
            if kept < index:
                rivals[kept] = rival
            kept += 1
    if kept == tally.width:  # no room: the search goes on, but is no longer exhaustive
        tally.overflowed = 1
        if rank == kept:
            return -1
        kept -= 1
        store.paths[rivals[kept].path].alive = 0
    for index in range(kept, rank, -1):
        rivals[index] = rivals[index - 1]
    store.rival_counts[node] = kept + 1
    return rank


@kernel
def _push(store: Paths, path: int) -> None:
    queue, position = store.queue, store.tally[0].queued
    store.tally[0].queued += 1
    while position and store.paths[queue[(position - 1) >> 1]].time > store.paths[path].time:
        queue[position] = queue[(position - 1) >> 1]
        position = (position - 1) >> 1
    queue[position] = path


@kernel
def _pop(store: Paths) -> int:
    queue, paths, tally = store.queue, store.paths, store.tally[0]
    tally.queued -= 1
    top, moved, position = queue[0], queue[tally.queued], 0
    while 2 * position + 1 < tally.queued:
        child = 2 * position + 1
        if child + 1 < tally.queued and paths[queue[child + 1]].time < paths[queue[child]].time:
            child += 1
        if paths[queue[child]].time >= paths[moved].time:
            break
        queue[position], position = queue[child], child
    queue[position] = moved
    return top
