"""The feasible routes that the search has accepted, for set partitioning."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from eadarp.jit import EPS, Records, kernel, layout, records
from eadarp.model.instance import Ints
from eadarp.routing.edit.fleet import Fleet, route_of
from eadarp.routing.evaluate.fragments import find_slot
from eadarp.routing.partition.model import Column, Partition
from eadarp.routing.problem import KEY_MASK, Problem

POOL_ROUTES = 1 << 17
STOPS_PER_ROUTE = 40
COLUMNS_PER_ROUND = 150
MIP_COLUMNS = 1200

ENTRY = layout(floats="cost", ints="key start length")


class Pool(NamedTuple):
    table: Records  # by vehicle group and set of stops: the cheapest order seen
    stops: Ints
    sizes: Ints  # routes, and stops in use


def new_pool(enabled: bool) -> Pool:
    routes = POOL_ROUTES if enabled else 0
    stops = np.zeros(routes * STOPS_PER_ROUTE, np.int64)
    return Pool(records(2 * routes, ENTRY), stops, np.zeros(2, np.int64))


@kernel
def remember(problem: Problem, fleet: Fleet, pool: Pool, vehicle: int) -> None:
    route, visits = route_of(fleet, vehicle), fleet.visits[fleet.row[vehicle]]
    full = 2 * pool.sizes[0] >= len(pool.table) or pool.sizes[1] + route.length > len(pool.stops)
    if full or route.shortage > 0:
        return
    origin = problem.vehicles[problem.vehicles[vehicle].group].origin
    key = problem.nodes[origin].key
    length = 1 if route.parked else route.length
    for position in range(1, length):
        key = (key + problem.nodes[visits[position].node].key) & KEY_MASK
    entry = pool.table[find_slot(pool.table, key + 1)]
    if entry.key == 0:
        entry.key, entry.start, entry.length = key + 1, pool.sizes[1], length
        pool.sizes[0] += 1
        pool.sizes[1] += length
    elif route.cost >= entry.cost - EPS or entry.length != length:
        return
    entry.cost = route.cost
    for position in range(length):
        pool.stops[entry.start + position] = visits[position].node if position else origin


def promising_columns(
    problem: Problem, pool: Pool, cutoff: float, penalty: float, remaining: Callable[[], float]
) -> dict[Column, float]:
    """The routes of least reduced cost that could be in a plan below `cutoff`, with their costs."""
    entries = pool.table[pool.table["key"] != 0]
    entries = entries[np.argsort(entries["start"])]
    starts, costs, stops = entries["start"], entries["cost"], pool.stops[: pool.sizes[1]]

    def columns(chosen: Ints) -> dict[Column, float]:
        rows = entries[chosen].tolist()
        return {tuple(stops[at : at + size].tolist()): cost for cost, _, at, size in rows}

    # The relaxation needs few of the routes, so they join it only when they price out.
    model, added = Partition(problem, penalty), np.zeros(len(entries), bool)
    while True:
        duals = model.relax(remaining())
        if duals is None or remaining() <= 0 or not len(entries):
            return {}
        reduced = costs - np.add.reduceat(model.node_duals(duals)[stops], starts)
        best = _least(np.where(added, math.inf, reduced), COLUMNS_PER_ROUND, -1e-6)
        if not len(best):
            break
        model.add(columns(best))
        added[best] = True
    chosen = columns(_least(reduced, MIP_COLUMNS, cutoff - model.highs.getObjectiveValue()))
    if 2 * len(entries) > 0.8 * len(pool.table) or len(stops) > 0.8 * len(pool.stops):
        _keep_only(pool, entries[np.sort(_least(reduced, len(entries) // 4, math.inf))])
    return chosen


def _least(values: np.ndarray, count: int, below: float) -> Ints:
    indices = np.flatnonzero(values < below)
    return indices[np.argsort(values[indices], kind="stable")[:count]]


def _keep_only(pool: Pool, entries: Records) -> None:
    pool.table.fill(0)
    pool.sizes[:] = 0
    for cost, key, start, length in entries.tolist():
        _store(pool, key, cost, pool.stops[start : start + length])


def absorb(problem: Problem, pool: Pool, columns: Mapping[Column, float]) -> None:
    """Take in another pool's routes."""
    keys = problem.nodes.key.tolist()
    for column, cost in columns.items():
        if 2 * pool.sizes[0] < len(pool.table) and pool.sizes[1] + len(column) <= len(pool.stops):
            _store(pool, (sum(keys[node] for node in column) & KEY_MASK) + 1, cost, column)


def _store(pool: Pool, key: int, cost: float, stops: Column | Ints) -> None:
    table = pool.table.view(np.ndarray)
    slot, start = key & (len(table) - 1), int(pool.sizes[1])
    while (entry := table.item(slot))[1] not in (0, key):
        slot = (slot + 1) & (len(table) - 1)
    if not entry[1]:
        pool.sizes[:] += 1, len(stops)
    elif cost < entry[0] and entry[3] == len(stops):
        start = entry[2]
    else:
        return
    table[slot] = cost, key, start, len(stops)
    pool.stops[start : start + len(stops)] = stops
