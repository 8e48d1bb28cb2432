"""The compiled side of the editor. It trusts its arguments, so the editor must check them all."""

import math
from typing import NamedTuple

from eadarp.jit import entry, kernel
from eadarp.model.arrays import Ints
from eadarp.model.rules import NO_VEHICLE
from eadarp.routing.charging.placer import StationPolicy
from eadarp.routing.charging.settling import settle_stations
from eadarp.routing.edit.edits import NO_REQUEST, copy_stops, drop_from_draft
from eadarp.routing.edit.fleet import (
    Fleet,
    commit,
    previous_route,
    priced,
    route_of,
    set_route,
    undo,
    vehicle_of,
)
from eadarp.routing.edit.insertion import best_insertion, no_insertion
from eadarp.routing.edit.insertion_cost import Insertion, InsertionPolicy, draft_with
from eadarp.routing.edit.round_trips import keep_round_trips
from eadarp.routing.incumbent import save_if_better
from eadarp.routing.problem import Problem
from eadarp.solvers.lns.steps import MAX_STATIONS, MENDING_SHARE, has_free_station
from eadarp.solvers.toolkit.given_routes import (
    BROKEN,
    NO_ROUTES,
    NOTHING,
    Routes,
    draft_route,
    stop_count,
)
from eadarp.solvers.toolkit.state import EditorState

REMOVE, LIST_PLACES, INSERT, INSERT_AT, SET_ROUTES, MEND_TRIPS, SETTLE, KEEP, UNDO = range(9)


class Terms(NamedTuple):
    price: float  # per unit of shortage
    penalty: float  # per unserved request of the lowest priority
    scale: float  # the cost of a mean drive


class Arguments(NamedTuple):
    """Those of all actions. Each reads its own."""

    requests: Ints = NOTHING
    request: int = NO_REQUEST
    place: Insertion = no_insertion(0.0)
    routes: Routes = NO_ROUTES
    stations: bool = False  # whether a removal takes them too
    blink: float = 0.0
    max_rise: float = math.inf  # of the objective, from what it is now


@entry
def act(problem: Problem, state: EditorState, terms: Terms, action: int, given: Arguments) -> bool:
    """One entry does all, so that the kernels that the actions share are compiled once."""
    fleet, rng = state.search.fleet, state.search.rng
    if action == REMOVE:
        _remove(problem, state, given.requests, given.stations)
    elif action == LIST_PLACES:
        _list_places(problem, state, given.request, terms)
    elif action == INSERT:
        _insert_each(problem, state, given.requests, terms, given.blink)
    elif action == INSERT_AT:
        return _insert(problem, state, given.request, given.place)
    elif action == SET_ROUTES:
        return _or_undo(problem, fleet, _set_routes(problem, fleet, given.routes))
    elif action == MEND_TRIPS:
        policy = InsertionPolicy(terms.price, terms.scale, 0.0)
        holds = keep_round_trips(problem, fleet, fleet.vehicles, policy, rng)
        return _or_undo(problem, fleet, holds)
    elif action == SETTLE:
        return _or_undo(problem, fleet, _settle(problem, state, terms.price, given.max_rise))
    elif action == KEEP:
        commit(fleet)
        return save_if_better(fleet, state.search.best)
    elif action == UNDO:
        undo(problem, fleet)
    return True


@kernel
def _or_undo(problem: Problem, fleet: Fleet, holds: bool) -> bool:
    if not holds:
        undo(problem, fleet)
    return holds


@kernel
def insertion_policy(
    problem: Problem, fleet: Fleet, terms: Terms, detour: float, blink: float
) -> InsertionPolicy:
    """While a station is free, a shortage costs no more than the `detour` to one is thought to."""
    ceiling = detour if has_free_station(problem, fleet) else math.inf
    return InsertionPolicy(terms.price, ceiling, blink)


@kernel
def _try_draft(problem: Problem, state: EditorState, vehicle: int, length: int) -> bool:
    """Make the draft the vehicle's route or, if that breaks a rule, leave it its stops."""
    fleet = state.search.fleet
    before = route_of(fleet, vehicle).length
    for position in range(before):
        state.backup[position] = fleet.visits[fleet.row[vehicle], position].node
    if set_route(problem, fleet, vehicle, length):
        return True
    for position in range(before):
        fleet.draft[position] = state.backup[position]
    set_route(problem, fleet, vehicle, before)  # which holds, as it did before
    return False


@kernel
def _remove(problem: Problem, state: EditorState, requests: Ints, stations: bool) -> None:
    """A route's requests go together. With detours it may not hold then, and keeps them."""
    fleet = state.search.fleet
    for first in range(len(requests)):
        vehicle = vehicle_of(fleet, requests[first])
        if vehicle != NO_VEHICLE:
            length = copy_stops(fleet, fleet.row[vehicle], 0, route_of(fleet, vehicle).length, 0)
            for index in range(len(requests)):
                if vehicle_of(fleet, requests[index]) == vehicle:
                    length = drop_from_draft(problem, fleet, length, requests[index], stations)
            _try_draft(problem, state, vehicle, length)


@kernel
def _list_places(problem: Problem, state: EditorState, request: int, terms: Terms) -> None:
    fleet, rng = state.search.fleet, state.search.rng
    policy = insertion_policy(problem, fleet, terms, terms.scale, 0.0)
    for vehicle in range(len(problem.vehicles)):
        none, row = no_insertion(math.inf), state.places[vehicle]
        place = best_insertion(problem, fleet, vehicle, request, policy, none, rng)
        row[0], row[1], row[2] = place.cost, place.pickup, place.dropoff


@kernel
def _insert_each(
    problem: Problem, state: EditorState, requests: Ints, terms: Terms, blink: float
) -> None:
    fleet, rng = state.search.fleet, state.search.rng
    # Drawn as in `lns`: with one fixed guess, a search would make the same mistake every time.
    detour = terms.scale * rng.random() if rng.random() < MENDING_SHARE else math.inf
    policy = insertion_policy(problem, fleet, terms, detour, blink)
    for index in range(len(requests)):
        request = requests[index]
        place = no_insertion(terms.penalty * state.weights[problem.nodes[request].level])
        for vehicle in range(len(problem.vehicles)):
            place = best_insertion(problem, fleet, vehicle, request, policy, place, rng)
        if place.vehicle != NO_VEHICLE:
            _insert(problem, state, request, place)


@kernel
def _insert(problem: Problem, state: EditorState, request: int, place: Insertion) -> bool:
    fleet = state.search.fleet
    length = draft_with(problem, fleet, request, place, 0, route_of(fleet, place.vehicle).length)
    return _try_draft(problem, state, place.vehicle, length)


@kernel
def _set_routes(problem: Problem, fleet: Fleet, routes: Routes) -> bool:
    """Without their stations, which only placement may hand out."""
    for index in range(len(routes.vehicles)):
        if stop_count(routes, index) == BROKEN:
            return False
        length = draft_route(problem, fleet, routes, index)
        length = drop_from_draft(problem, fleet, length, NO_REQUEST, True)
        if not set_route(problem, fleet, routes.vehicles[index], length):
            return False
    return True


@kernel
def _settle(problem: Problem, state: EditorState, price: float, max_rise: float) -> bool:
    fleet, placer, rng = state.search.fleet, state.search.placer, state.search.rng
    for index in range(fleet.totals[0].edited):  # placement counts from the routes last kept
        max_rise += priced(route_of(fleet, fleet.edited[index]), price)
        max_rise -= priced(previous_route(fleet, fleet.edited[index]), price)
    policy = StationPolicy(price, MAX_STATIONS, False)
    return settle_stations(problem, fleet, placer, policy, max_rise, rng)
