"""Puts waiting requests back, each at its cheapest place."""

from typing import NamedTuple

from numpy.random import Generator

from eadarp.jit import kernel, pick
from eadarp.routing.edit.fleet import Fleet, previous_route, priced, route_of, vehicle_of
from eadarp.routing.edit.insertion import Pricing, best_insertion, insert, no_insertion
from eadarp.routing.problem import Problem
from eadarp.solvers.lns.workspace import VEHICLES, Workspace, any_vehicle, list_vehicle

PRIORITY_SHARE, LEVEL_STEP = 0.8, 1e7  # of the steps, those that insert by priority


class Budget(NamedTuple):
    """What a step may add to the cost before it, without the penalties for its requests."""

    increase: float
    price: float  # of the shortage before the step
    penalty: float  # for each request left out
    mending: float  # by which a place can turn out cheaper once stations have been moved
    nearby: int  # vehicles to ask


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
def recreate(
    problem: Problem,
    fleet: Fleet,
    space: Workspace,
    count: int,
    pricing: Pricing,
    budget: Budget,
    rng: Generator,
) -> bool:
    """Insert the waiting requests in order. Gives up once the budget cannot be kept."""
    increase, few = budget.increase, space.sizes[VEHICLES] <= budget.nearby
    for index in range(count):
        slack = increase
        for position in range(fleet.counts[0].edited):
            vehicle = fleet.edited[position]
            slack += priced(previous_route(fleet, vehicle), budget.price)
            slack -= route_of(fleet, vehicle).bare_cost
        if slack <= 0:
            return False
        request = space.pending[index]
        place = no_insertion(min(budget.penalty, slack + budget.mending))
        for rank in range(0 if few else _list_nearby(fleet, space, request, budget.nearby, rng)):
            space.listed[space.nearby[rank]] = 0
            place = best_insertion(problem, fleet, space.nearby[rank], request, pricing, place, rng)
        if few or (place.vehicle < 0 and slack > budget.penalty):
            for rank in range(space.sizes[VEHICLES]):
                vehicle = space.vehicles[rank]
                place = best_insertion(problem, fleet, vehicle, request, pricing, place, rng)
        if place.vehicle < 0:
            increase -= budget.penalty
        elif not insert(problem, fleet, request, place):
            return False
    return True


@kernel
def _list_nearby(fleet: Fleet, space: Workspace, request: int, most: int, rng: Generator) -> int:
    count = 0
    for index in range(fleet.counts[0].edited):  # first, as they mostly have a good place
        count = list_vehicle(space, fleet.edited[index], count)
    for rank in range(1, space.neighbours.shape[1]):
        other = space.neighbours[request, rank]
        if count >= most:
            break
        if not space.foreign[other]:
            count = list_vehicle(space, vehicle_of(fleet, other), count)
    return list_vehicle(space, any_vehicle(space, rng), count)  # an idle one has no neighbours
