"""The compiled side of the editor. It trusts its arguments, so the editor must check them all."""

import math
from typing import NamedTuple

from eadarp.jit import entry, inlined, kernel
from eadarp.model.arrays import Bools, Floats, Ints
from eadarp.model.rules import NO_VEHICLE
from eadarp.routing.charging.placer import StationPolicy
from eadarp.routing.charging.settling import settle_stations
from eadarp.routing.edit.edits import NO_REQUEST, drop_from_draft
from eadarp.routing.edit.fleet import (
    Fleet,
    commit,
    is_served,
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
from eadarp.routing.problem import STATION, Problem, may_end_at
from eadarp.routing.state import State
from eadarp.solvers.lns.steps import MAX_STATIONS, MENDING_SHARE, has_free_station

REMOVE, UNPLUG, LIST_PLACES, INSERT, INSERT_AT, SET_ROUTES, SETTLE, KEEP, UNDO = range(9)


class Bench(NamedTuple):
    state: State
    weights: Floats  # of an unserved request, per level of priority
    wanted: Ints  # the requests of each level
    marked: Bools  # per request: while it is being removed
    backup: Ints  # a route's stops before an edit
    places: Floats  # [vehicle, the cost and the two positions of its best place]


class Terms(NamedTuple):
    price: float  # per unit of shortage
    penalty: float  # per unserved request of the lowest priority
    scale: float  # the cost of a mean drive
    blink: float
    limit: float  # on the objective


class Routes(NamedTuple):
    stops: Ints
    starts: Ints  # of each route in `stops`
    vehicles: Ints


@entry
def act(
    problem: Problem, bench: Bench, action: int, given: Ints, routes: Routes, terms: Terms
) -> bool:
    """One entry does all, so that the kernels that the actions share are compiled once."""
    fleet = bench.state.fleet
    if action in (REMOVE, UNPLUG):
        return _remove(problem, bench, given, action == UNPLUG)
    if action == LIST_PLACES:
        _list_places(problem, bench, given[0], terms)
        return True
    if action == INSERT:
        _insert_each(problem, bench, given, terms)
        return True
    if action == INSERT_AT:
        return _insert(problem, bench, given[0], Insertion(0.0, given[1], given[2], given[3]))
    if action == KEEP:
        commit(fleet)
        return save_if_better(fleet, bench.state.best)
    if action == SET_ROUTES and _set_routes(problem, fleet, routes):
        return True
    if action == SETTLE and _settle(problem, bench, terms):
        return True
    undo(problem, fleet)
    return False


@kernel
def _try_draft(problem: Problem, bench: Bench, vehicle: int, length: int) -> bool:
    """Make the draft the vehicle's route or, if that breaks a rule, leave it its stops."""
    fleet = bench.state.fleet
    before = route_of(fleet, vehicle).length
    for position in range(before):
        bench.backup[position] = fleet.visits[fleet.row[vehicle], position].node
    if set_route(problem, fleet, vehicle, length):
        return True
    for position in range(before):
        fleet.draft[position] = bench.backup[position]
    if not set_route(problem, fleet, vehicle, before):  # no other kernel may meet such a route
        undo(problem, fleet)
    return False


@kernel
def _remove(problem: Problem, bench: Bench, requests: Ints, unplug: bool) -> bool:
    """A route's requests go together. With detours it may not hold then, and keeps them."""
    fleet, n, all_went = bench.state.fleet, problem.n_requests, True
    for index in range(len(requests)):
        bench.marked[requests[index]] = True
    for index in range(len(requests)):
        vehicle = vehicle_of(fleet, requests[index])
        if bench.marked[requests[index]] and vehicle != NO_VEHICLE:
            length = 0
            for position in range(route_of(fleet, vehicle).length):
                node = fleet.visits[fleet.row[vehicle], position].node
                if node >= 2 * n or not bench.marked[node % n]:
                    fleet.draft[length] = node
                    length += 1
                elif node >= n:
                    bench.marked[node - n] = False
            length = drop_from_draft(problem, fleet, length, NO_REQUEST, unplug)
            all_went = _try_draft(problem, bench, vehicle, length) and all_went
        bench.marked[requests[index]] = False
    return all_went


@kernel
def _list_places(problem: Problem, bench: Bench, request: int, terms: Terms) -> None:
    fleet, rng = bench.state.fleet, bench.state.rng
    ceiling = terms.scale if has_free_station(problem, fleet) else math.inf
    policy = InsertionPolicy(terms.price, ceiling, 0.0)
    for vehicle in range(len(problem.vehicles)):
        none, row = no_insertion(math.inf), bench.places[vehicle]
        place = best_insertion(problem, fleet, vehicle, request, policy, none, rng)
        row[0], row[1], row[2] = place.cost, place.pickup, place.dropoff


@kernel
def _insert_each(problem: Problem, bench: Bench, requests: Ints, terms: Terms) -> None:
    """As in `lns`, it mostly counts on a free station to make up for a shortage."""
    fleet, rng, ceiling = bench.state.fleet, bench.state.rng, math.inf
    if has_free_station(problem, fleet) and rng.random() < MENDING_SHARE:
        ceiling = terms.scale * rng.random()
    policy = InsertionPolicy(terms.price, ceiling, terms.blink)
    for index in range(len(requests)):
        request = requests[index]
        if not is_served(fleet, request):
            place = no_insertion(terms.penalty * bench.weights[problem.nodes[request].level])
            for vehicle in range(len(problem.vehicles)):
                place = best_insertion(problem, fleet, vehicle, request, policy, place, rng)
            if place.vehicle != NO_VEHICLE:
                _insert(problem, bench, request, place)


@kernel
def _insert(problem: Problem, bench: Bench, request: int, place: Insertion) -> bool:
    fleet = bench.state.fleet
    length = draft_with(problem, fleet, request, place, 0, route_of(fleet, place.vehicle).length)
    return _try_draft(problem, bench, place.vehicle, length)


@kernel
def _set_routes(problem: Problem, fleet: Fleet, routes: Routes) -> bool:
    """Without their stations, which only placement may hand out."""
    for index in range(len(routes.vehicles)):
        length = drop_from_draft(problem, fleet, _draft(fleet, routes, index), NO_REQUEST, True)
        if not set_route(problem, fleet, routes.vehicles[index], length):
            return False
    return True


@inlined
def _draft(fleet: Fleet, routes: Routes, index: int) -> int:
    length = routes.starts[index + 1] - routes.starts[index]
    for position in range(length):
        fleet.draft[position] = routes.stops[routes.starts[index] + position]
    return length


@kernel
def _settle(problem: Problem, bench: Bench, terms: Terms) -> bool:
    fleet, rng = bench.state.fleet, bench.state.rng
    inserting = InsertionPolicy(terms.price, terms.scale, 0.0)
    if not keep_round_trips(problem, fleet, fleet.vehicles, inserting, rng):
        return False
    max_increase = terms.limit
    for level in range(problem.levels):
        left_out = bench.wanted[level] - fleet.served[level]
        max_increase -= terms.penalty * bench.weights[level] * left_out
    for vehicle in range(len(problem.vehicles)):
        max_increase -= priced(route_of(fleet, vehicle), terms.price)
    for index in range(fleet.totals[0].edited):  # the increase counts from the routes last kept
        max_increase += priced(route_of(fleet, fleet.edited[index]), terms.price)
        max_increase -= priced(previous_route(fleet, fleet.edited[index]), terms.price)
    policy = StationPolicy(terms.price, MAX_STATIONS, False)
    return settle_stations(problem, fleet, bench.state.placer, policy, max_increase, rng)


@entry
def cost_each(
    problem: Problem, spare: Fleet, routes: Routes, costs: Floats, shortages: Floats
) -> None:
    """Try each route alone in a fleet that has none. One that breaks a rule keeps its figures."""
    for index in range(len(routes.vehicles)):
        vehicle, length = routes.vehicles[index], _draft(spare, routes, index)
        depot = spare.draft[length - 1]
        if set_route(problem, spare, vehicle, length):
            route, car = route_of(spare, vehicle), problem.vehicles[vehicle]
            is_valid = route.parked or (may_end_at(car, depot) and not route.stranded)
            if is_valid and _keeps_station_rules(problem, spare, vehicle):
                costs[index], shortages[index] = route.cost, route.shortage
        undo(problem, spare)


@kernel
def _keeps_station_rules(problem: Problem, fleet: Fleet, vehicle: int) -> bool:
    """Those that a search leaves to placement."""
    visits, stands = fleet.visits[fleet.row[vehicle]], problem.vehicles[vehicle].stands
    for position in range(1, route_of(fleet, vehicle).length - 1):
        node = problem.nodes[visits[position].node]
        if node.kind == STATION and fleet.usage[visits[position].node] > node.max_visits:
            return False
        if stands and visits[position - 1].leg > 0:
            return False
    return True
