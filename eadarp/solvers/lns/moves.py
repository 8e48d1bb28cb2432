"""The moves of one step. Each edits the fleet and returns False if that must be undone."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eadarp.jit import kernel, pick
from eadarp.model.instance import Floats, Ints
from eadarp.routing.edit.edits import NO_REQUEST, remove, swap_tails, tails_fit
from eadarp.routing.edit.fleet import Fleet, previous_route, priced, route_of, set_route, vehicle_of
from eadarp.routing.edit.insertion import Insertion, Pricing, best_insertion, insert, no_insertion
from eadarp.routing.problem import STATION, Problem

MAX_REMOVED = 11
MAX_UNSERVED_PER_STEP = 6
# Where a vehicle has a cost, some steps take all requests off one: single ones would gain nothing.
EMPTYING_SHARE, MAX_EMPTIED, WHOLE_ROUTE = 0.05, 40, 1 << 20
PRIORITY_SHARE, LEVEL_STEP = 0.8, 1e7  # of the steps, those that insert by priority
NEARBY_VEHICLES = 16


class Workspace(NamedTuple):
    neighbours: Ints  # [request, rank]; rank 0 is the request itself
    pending: Ints  # the requests to insert
    order: Floats
    marked: Ints  # per request: 1 while it is being removed
    nearby: Ints  # vehicles
    listed: Ints  # per vehicle: 1 while it is in `nearby`


def new_workspace(problem: Problem, neighbours: Ints) -> Workspace:
    most, vehicles = MAX_EMPTIED + MAX_UNSERVED_PER_STEP, len(problem.vehicles)
    return Workspace(
        neighbours=neighbours,
        pending=np.zeros(most, np.int64),
        order=np.zeros(most),
        marked=np.zeros(problem.n_requests, np.int64),
        nearby=np.zeros(vehicles, np.int64),
        listed=np.zeros(vehicles, np.int64),
    )


@kernel
def choose_seed(problem: Problem, fleet: Fleet, rng: Generator) -> int:
    """A random request, often one that is unserved or on a route that is short of energy."""
    n, counts = problem.n_requests, fleet.counts[0]
    request = pick(rng, n)
    if (counts.served < n or counts.short_routes) and rng.random() < 0.4:
        for _ in range(n):
            vehicle = vehicle_of(fleet, request)
            if vehicle < 0 or route_of(fleet, vehicle).shortage > 0:
                break
            request = pick(rng, n)
    return request


@kernel
def ruin(problem: Problem, fleet: Fleet, space: Workspace, seed: int, rng: Generator) -> int:
    """Remove requests around the seed, singly or in strings. Returns how many wait, or -1."""
    wanted = 1 + pick(rng, MAX_REMOVED)
    longest = 1 if rng.random() < 0.5 else 2 * wanted
    skip = 0.5 * rng.random()
    count = unserved = touched = 0
    whole = vehicle_of(fleet, seed)
    if whole >= 0 and problem.vehicles[whole].fixed_cost > 0 and rng.random() < EMPTYING_SHARE:
        wanted = min(route_of(fleet, whole).requests, MAX_EMPTIED)
        longest = WHOLE_ROUTE
    for rank in range(space.neighbours.shape[1]):
        request = space.neighbours[seed, rank]
        vehicle = vehicle_of(fleet, request)
        if vehicle < 0 and unserved < MAX_UNSERVED_PER_STEP:
            space.pending[count] = request
            count, unserved = count + 1, unserved + 1
        if vehicle < 0 or count - unserved >= wanted or (rank and rng.random() < skip):
            continue
        if longest > 1 and space.listed[vehicle]:
            continue
        touched = _list_vehicle(space, vehicle, touched)
        visits, length = fleet.visits[fleet.row[vehicle]], route_of(fleet, vehicle).length
        string = 1 + pick(rng, longest)
        first = max(1, _position(fleet, vehicle, request) - pick(rng, string))
        for position in range(first, min(length, first + string)):
            node = visits[position].node
            if node < 2 * problem.n_requests and count - unserved < wanted:
                removed = node % problem.n_requests
                if not space.marked[removed]:
                    space.marked[removed], space.pending[count] = 1, removed
                    count += 1
    feasible, drop_stations = True, 0.5 if rng.random() < 0.4 else 0.0
    for index in range(touched):
        vehicle = space.nearby[index]
        space.listed[vehicle] = 0
        feasible = feasible and _remove_marked(problem, fleet, space, vehicle, drop_stations, rng)
    for index in range(count):
        space.marked[space.pending[index]] = 0
    return count if feasible else -1


@kernel
def _position(fleet: Fleet, vehicle: int, node: int) -> int:
    position = 0
    while fleet.visits[fleet.row[vehicle], position].node != node:
        position += 1
    return position


@kernel
def _list_vehicle(space: Workspace, vehicle: int, count: int) -> int:
    if vehicle < 0 or space.listed[vehicle]:
        return count
    space.listed[vehicle], space.nearby[count] = 1, vehicle
    return count + 1


@kernel
def _remove_marked(
    problem: Problem, fleet: Fleet, space: Workspace, vehicle: int, drop: float, rng: Generator
) -> bool:
    length, n = 0, problem.n_requests
    for position in range(route_of(fleet, vehicle).length):
        node = fleet.visits[fleet.row[vehicle], position].node
        if node < 2 * n and space.marked[node if node < n else node - n]:
            continue
        if problem.nodes[node].kind != STATION or rng.random() >= drop:
            fleet.draft[length] = node
            length += 1
    return set_route(problem, fleet, vehicle, length)


@kernel
def sort_pending(problem: Problem, space: Workspace, count: int, rng: Generator) -> None:
    """Order the waiting requests: at random, by time either way, or longest trip first."""
    rule = pick(rng, 6)
    step = LEVEL_STEP if problem.levels > 1 and rng.random() < PRIORITY_SHARE else 0.0
    for index in range(count):
        request = space.pending[index]
        node = problem.nodes[request]
        key = (node.earliest, -node.latest, -node.direct)[rule] if rule < 3 else rng.random()
        key, position = key - step * node.level, index
        while position and space.order[position - 1] > key:
            space.order[position] = space.order[position - 1]
            space.pending[position] = space.pending[position - 1]
            position -= 1
        space.order[position], space.pending[position] = key, request


@kernel
def cheapest_place(
    problem: Problem,
    fleet: Fleet,
    space: Workspace,
    request: int,
    pricing: Pricing,
    limit: float,
    everywhere: bool,
    rng: Generator,
) -> Insertion:
    """The best insertion below `limit`, in the routes near the request unless `everywhere`."""
    vehicles, best = len(fleet.row), no_insertion(limit)
    everywhere = everywhere or vehicles <= NEARBY_VEHICLES
    count = vehicles if everywhere else _list_nearby(fleet, space, request, rng)
    for index in range(count):
        vehicle = index if everywhere else space.nearby[index]
        space.listed[vehicle] = 0
        best = best_insertion(problem, fleet, vehicle, request, pricing, best, rng)
    return best


@kernel
def _list_nearby(fleet: Fleet, space: Workspace, request: int, rng: Generator) -> int:
    count = 0
    for rank in range(1, space.neighbours.shape[1]):
        if count < NEARBY_VEHICLES:
            count = _list_vehicle(space, vehicle_of(fleet, space.neighbours[request, rank]), count)
    for index in range(fleet.counts[0].edited):
        count = _list_vehicle(space, fleet.edited[index], count)
    return _list_vehicle(space, pick(rng, len(fleet.row)), count)  # an idle one has no neighbours


@kernel
def recreate(
    problem: Problem,
    fleet: Fleet,
    space: Workspace,
    count: int,
    pricing: Pricing,
    price: float,
    penalty: float,
    max_increase: float,
    rng: Generator,
) -> bool:
    """Insert the waiting requests in order; each one left out costs `penalty`.

    Gives up once the step can no longer cost less than `max_increase`, which is measured from the
    cost before the step without its penalties for these requests.
    """
    for index in range(count):
        slack = max_increase
        for position in range(fleet.counts[0].edited):
            vehicle = fleet.edited[position]
            slack += priced(previous_route(fleet, vehicle), price)
            slack -= route_of(fleet, vehicle).bare_cost
        if slack <= 0:
            return False
        request = space.pending[index]
        place = cheapest_place(problem, fleet, space, request, pricing, penalty, False, rng)
        if place.vehicle < 0 and len(fleet.row) > NEARBY_VEHICLES and slack > penalty:
            place = cheapest_place(problem, fleet, space, request, pricing, penalty, True, rng)
        if place.vehicle < 0:
            max_increase -= penalty
        elif not insert(problem, fleet, request, place):
            return False
    return True


@kernel
def cross_routes(
    problem: Problem, fleet: Fleet, space: Workspace, seed: int, rng: Generator
) -> bool:
    """Swap the tail of the seed's route with another's, at the first cuts near it that fit."""
    one, other = vehicle_of(fleet, seed), _partner(fleet, space, seed, rng)
    if one < 0 or one == other:
        return False
    mine, theirs = fleet.blocks[fleet.row[one]], fleet.blocks[fleet.row[other]]
    cuts, other_cuts = route_of(fleet, one).blocks - 1, route_of(fleet, other).blocks - 1
    block = fleet.visits[fleet.row[one], _position(fleet, one, seed)].block - pick(rng, 2)
    first = pick(rng, other_cuts)
    for i in range(cuts):
        cut = mine[(block + i) % cuts].end - 1
        for j in range(other_cuts):
            other_cut = theirs[(first + j) % other_cuts].end - 1
            if tails_fit(problem, fleet, one, cut, other, other_cut):
                return swap_tails(problem, fleet, one, cut, other, other_cut, rng.random() < 0.2)
    return False


@kernel
def trade_stations(problem: Problem, fleet: Fleet, rng: Generator) -> bool:
    """Free the stations of two routes for placing anew, and half the time swap their depots."""
    one, other = pick(rng, len(fleet.row)), pick(rng, len(fleet.row))
    if one != other and len(problem.depots) > 1 and rng.random() < 0.5:
        cut, other_cut = route_of(fleet, one).length - 2, route_of(fleet, other).length - 2
        return swap_tails(problem, fleet, one, cut, other, other_cut, True)
    return remove(problem, fleet, one, NO_REQUEST, True) and remove(
        problem, fleet, other, NO_REQUEST, True
    )


@kernel
def _partner(fleet: Fleet, space: Workspace, seed: int, rng: Generator) -> int:
    rank = int(space.neighbours.shape[1] * math.pow(rng.random(), 2.0))
    vehicle = vehicle_of(fleet, space.neighbours[seed, rank])
    return pick(rng, len(fleet.row)) if vehicle < 0 or rng.random() < 0.2 else vehicle
