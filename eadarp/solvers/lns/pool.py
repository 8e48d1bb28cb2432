"""The feasible routes that the search has accepted, for set partitioning."""

import math
from typing import NamedTuple

import numpy as np

from eadarp.jit import EPS, Records, entry, inlined, kernel, layout, records
from eadarp.model.instance import Floats, Ints
from eadarp.routing.edit.fleet import Fleet, route_of
from eadarp.routing.evaluate.fragments import find_slot
from eadarp.routing.partition.columns import Columns, least
from eadarp.routing.problem import KEY_MASK, Problem

POOL_ROUTES = 1 << 17
STOPS_PER_ROUTE = 40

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
    if route.shortage > 0:
        return
    origin = problem.vehicles[problem.vehicles[vehicle].group].origin
    key = problem.nodes[origin].key
    length = 1 if route.parked else route.length
    for position in range(1, length):
        key = (key + problem.nodes[visits[position].node].key) & KEY_MASK
    start = _admit(pool, key + 1, route.cost, length)
    for position in range(length if start >= 0 else 0):
        pool.stops[start + position] = visits[position].node if position else origin


@entry
def absorb(problem: Problem, pool: Pool, columns: Columns) -> None:
    """Take in routes from elsewhere."""
    for index in range(len(columns.costs)):
        first, key = columns.starts[index], 0
        length = columns.starts[index + 1] - first
        for position in range(length):
            key = (key + problem.nodes[columns.stops[first + position]].key) & KEY_MASK
        start = _admit(pool, key + 1, columns.costs[index], length)
        for position in range(length if start >= 0 else 0):
            pool.stops[start + position] = columns.stops[first + position]


@inlined
def _admit(pool: Pool, key: int, cost: float, length: int) -> int:
    """Where the route's stops are to go; -1 if the pool is full or has a cheaper order of them."""
    if 2 * pool.sizes[0] >= len(pool.table) or pool.sizes[1] + length > len(pool.stops):
        return -1
    known = pool.table[find_slot(pool.table, key)]
    if known.key == 0:
        known.key, known.start, known.length = key, pool.sizes[1], length
        pool.sizes[0] += 1
        pool.sizes[1] += length
    elif cost >= known.cost - EPS or known.length != length:
        return -1
    known.cost = cost
    return known.start


def pooled(pool: Pool) -> Columns:
    table = pool.table.view(np.ndarray)
    entries = table[table["key"] != 0]
    order = np.argsort(entries["start"])
    starts = np.append(entries["start"][order], pool.sizes[1])
    return Columns(pool.stops[: pool.sizes[1]], starts, entries["cost"][order])


def make_room(problem: Problem, pool: Pool, columns: Columns, reduced: Floats) -> None:
    """If the pool is nearly full, keep the quarter of its routes with the least reduced cost."""
    if 2 * pool.sizes[0] > 0.8 * len(pool.table) or pool.sizes[1] > 0.8 * len(pool.stops):
        kept = columns.take(least(reduced, len(reduced) // 4, math.inf))
        pool.table.fill(0)
        pool.sizes[:] = 0
        absorb(problem, pool, kept)
