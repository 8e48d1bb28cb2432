"""Costs routes in a spare fleet, which has none of its own, so that the plan is left as it is."""

import math

from eadarp.jit import entry, kernel
from eadarp.model.arrays import Floats
from eadarp.model.rules import NO_VEHICLE
from eadarp.routing.edit.edits import copy_stops
from eadarp.routing.edit.fleet import Fleet, route_of, set_route, undo
from eadarp.routing.edit.insertion_cost import Insertion, draft_with, with_shortage
from eadarp.routing.problem import STATION, Problem, may_end_at
from eadarp.solvers.toolkit.actions import Terms, insertion_policy
from eadarp.solvers.toolkit.given_routes import BROKEN, PARKED, Routes, draft_route, stop_count
from eadarp.solvers.toolkit.state import EditorState


@entry
def cost_each(problem: Problem, fleet: Fleet, spare: Fleet, routes: Routes, found: Floats) -> None:
    """Fill in `found`, by [cost or shortage, route]. Both are inf for one that breaks a rule."""
    for index in range(len(routes.vehicles)):
        vehicle, count = routes.vehicles[index], stop_count(routes, index)
        cost = shortage = 0.0 if count == PARKED else math.inf
        if count not in (BROKEN, PARKED):
            length = draft_route(problem, spare, routes, index)
            ends_right = may_end_at(problem.vehicles[vehicle], spare.draft[length - 1])
            holds = ends_right and set_route(problem, spare, vehicle, length)
            if holds and _keeps_placement_rules(problem, spare, vehicle):
                cost = _cost(problem, fleet, spare, vehicle)
                shortage = route_of(spare, vehicle).shortage
            undo(problem, spare)
        found[0, index], found[1, index] = cost, shortage


@entry
def cost_places(
    problem: Problem, state: EditorState, terms: Terms, spare: Fleet, request: int
) -> None:
    """Cost the listed places in full. Their search leaves out traffic, prices and some wages."""
    fleet = state.search.fleet
    policy = insertion_policy(problem, fleet, terms, terms.scale, 0.0)
    for vehicle in range(len(problem.vehicles)):
        listed, route = state.places[vehicle], route_of(fleet, vehicle)
        if listed[0] == math.inf:
            continue
        # The present route is costed anew too, as its own cost may include waiting for a plug.
        length = copy_stops(fleet, fleet.row[vehicle], 0, route.length, 0)
        _set_as_drafted(problem, fleet, spare, vehicle, length)
        before = _cost(problem, fleet, spare, vehicle)
        place = Insertion(0.0, vehicle, int(listed[1]), int(listed[2]))
        length = draft_with(problem, fleet, request, place, 0, route.length)
        listed[0] = math.inf
        if _set_as_drafted(problem, fleet, spare, vehicle, length):
            added = _cost(problem, fleet, spare, vehicle) - before
            listed[0] = with_shortage(added, route, route_of(spare, vehicle).shortage, policy)
        undo(problem, spare)


@kernel
def _set_as_drafted(
    problem: Problem, fleet: Fleet, spare: Fleet, vehicle: int, length: int
) -> bool:
    for position in range(length):
        spare.draft[position] = fleet.draft[position]
    return set_route(problem, spare, vehicle, length)


@kernel
def _cost(problem: Problem, fleet: Fleet, spare: Fleet, vehicle: int) -> float:
    """That of the spare route, less the vehicle's own if another shift of the plan pays it."""
    car, route = problem.vehicles[vehicle], route_of(spare, vehicle)
    payer = car.first_shift
    while payer != NO_VEHICLE and route_of(fleet, payer).requests == 0:
        payer = problem.vehicles[payer].next_shift
    is_paid = payer not in (NO_VEHICLE, vehicle)
    return route.cost - car.fixed_cost if route.requests and is_paid else route.cost


@kernel
def _keeps_placement_rules(problem: Problem, fleet: Fleet, vehicle: int) -> bool:
    """Those that `set_route` leaves to the placement of stations."""
    visits, route = fleet.visits[fleet.row[vehicle]], route_of(fleet, vehicle)
    for position in range(1, route.length - 1):
        node = problem.nodes[visits[position].node]
        if node.kind == STATION and fleet.usage[visits[position].node] > node.max_visits:
            return False
    return not route.stranded
