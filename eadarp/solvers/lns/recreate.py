"""Puts pending requests back, each at its cheapest place."""

from typing import NamedTuple

from numpy.random import Generator

from eadarp.jit import inlined, kernel, pick
from eadarp.model.rules import NO_VEHICLE
from eadarp.routing.edit.fleet import Fleet, left_for_stations, vehicle_of
from eadarp.routing.edit.insertion import best_insertion, insert, no_insertion
from eadarp.routing.edit.insertion_cost import InsertionPolicy
from eadarp.routing.problem import NodeRecord, Problem
from eadarp.solvers.lns.workspace import Workspace, any_vehicle, list_vehicle

EARLIEST_FIRST, LATEST_FIRST, LONGEST_FIRST = range(3)
SORTINGS = 6  # all others are at random
PRIORITY_SHARE = 0.8  # of the steps insert by priority
LEVEL_STEP = 1e7  # outweighs any other sort key


class Budget(NamedTuple):
    """What a step may add to the cost before it, without the penalties for its requests."""

    increase: float
    price: float  # of the shortage before the step
    penalty: float  # for each request left out, besides its urgency
    mending: float  # by which a place can turn out cheaper, as when stations are moved
    nearby: int  # vehicles to ask


@kernel
def sort_pending(
    problem: Problem, space: Workspace, count: int, urgent_first: float, rng: Generator
) -> None:
    """Order the pending requests: at random, by time either way, or longest trip first.

    With the chance `urgent_first`, they go roughly by their urgency instead.
    """
    sorting = pick(rng, SORTINGS)
    by_priority = problem.levels > 1 and rng.random() < PRIORITY_SHARE
    by_urgency = urgent_first > 0 and rng.random() < urgent_first
    for index in range(count):
        request = space.pending[index]
        key = _sort_key(problem.nodes[request], sorting, rng)
        if by_urgency:
            key = -space.urgency[request] * (1 + rng.random())
        if by_priority:
            key -= LEVEL_STEP * problem.nodes[request].level
        position = index
        while position and space.sort_keys[position - 1] > key:
            space.sort_keys[position] = space.sort_keys[position - 1]
            space.pending[position] = space.pending[position - 1]
            position -= 1
        space.sort_keys[position], space.pending[position] = key, request


@inlined
def _sort_key(pickup: NodeRecord, sorting: int, rng: Generator) -> float:
    if sorting == EARLIEST_FIRST:
        return pickup.earliest
    if sorting == LATEST_FIRST:
        return -pickup.latest
    if sorting == LONGEST_FIRST:
        return -pickup.direct
    return rng.random()


@kernel
def recreate(
    problem: Problem,
    fleet: Fleet,
    space: Workspace,
    count: int,
    policy: InsertionPolicy,
    budget: Budget,
    rng: Generator,
) -> bool:
    """Insert the pending requests in order. Gives up once the budget cannot be kept."""
    increase, vehicles = budget.increase, space.holdings[0].vehicles
    for index in range(count):
        left = left_for_stations(fleet, budget.price, increase)
        if left <= 0:
            return False
        request = space.pending[index]
        penalty = budget.penalty + space.urgency[request]
        place = no_insertion(min(penalty, left + budget.mending))
        asked = _list_nearby(fleet, space, request, budget.nearby, rng)
        for rank in range(asked):
            vehicle = space.nearby[rank]
            space.listed[vehicle] = False
            place = best_insertion(problem, fleet, vehicle, request, policy, place, rng)
        if asked < vehicles and place.vehicle == NO_VEHICLE and left > penalty:
            for rank in range(vehicles):
                vehicle = space.vehicles[rank]
                place = best_insertion(problem, fleet, vehicle, request, policy, place, rng)
        if place.vehicle == NO_VEHICLE:
            increase -= penalty
        elif not insert(problem, fleet, request, place):
            return False
    return True


@kernel
def _list_nearby(fleet: Fleet, space: Workspace, request: int, most: int, rng: Generator) -> int:
    """List the vehicles to ask for a place, which in a small fleet are all. Returns how many."""
    count = 0
    for index in range(fleet.totals[0].edited):  # first, as they mostly have a good place
        count = list_vehicle(space, fleet.edited[index], count)
    if space.holdings[0].vehicles <= most:
        for index in range(space.holdings[0].vehicles):
            count = list_vehicle(space, space.vehicles[index], count)
        return count
    for rank in range(1, space.neighbours.shape[1]):
        other = space.neighbours[request, rank]
        if count >= most:
            break
        if not space.foreign[other]:
            count = list_vehicle(space, vehicle_of(fleet, other), count)
    return list_vehicle(space, any_vehicle(space, rng), count)  # an idle one has no neighbours
