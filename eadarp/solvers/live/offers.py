"""Works out how vehicles could serve a booking, as routes that can be set later."""

import math
from typing import NamedTuple

import numpy as np

from eadarp.jit import entry, kernel
from eadarp.jit.records import Record, RecordRows, Records, record_rows, records
from eadarp.model.arrays import Floats, Ints
from eadarp.routing.charging.placer import FORBIDDING_PRICE, StationPolicy
from eadarp.routing.charging.settling import settle_stations
from eadarp.routing.edit.fleet import (
    Fleet,
    commit,
    is_served,
    position_of,
    previous_route,
    route_of,
    set_deficits,
    set_route,
    undo,
    vehicle_of,
)
from eadarp.routing.edit.insertion import best_insertion, insert, no_insertion
from eadarp.routing.edit.insertion_cost import Insertion, InsertionPolicy
from eadarp.routing.edit.round_trips import keep_round_trips
from eadarp.routing.evaluate.blocks import RouteRecord
from eadarp.routing.incumbent import restore, save
from eadarp.routing.problem import Problem, Session, travel
from eadarp.routing.state import State
from eadarp.solvers.live.day import Day
from eadarp.solvers.live.timing import planned_times
from eadarp.solvers.lns.steps import MAX_STATIONS


class RouteCopy(Record):
    cost: float
    driving: float
    deficit: float
    final_deficit: float
    vehicle: int
    length: int
    sessions: int


class Routes(NamedTuple):
    """Copies of some vehicles' routes."""

    totals: Records[RouteCopy]
    stops: Ints  # [route, position]
    sessions: RecordRows[Session]

    def part(self, first: int, end: int) -> "Routes":
        return Routes._make(np.asarray(each)[first:end] for each in self)


class Terms(Record):
    """Those of one offer."""

    cost: float  # that it adds; at first an estimate
    driving: float
    pickup: float
    dropoff: float
    vehicle: int
    boards_after: int  # these two are positions
    leaves_after: int
    first_route: int
    end_route: int


class Enquiry(NamedTuple):
    request: int
    vehicles: Ints  # to ask
    fleet: Ints  # all that may take its return
    inserting: InsertionPolicy
    penalty: float  # more than serving anyone can cost


def new_routes(fleet: Fleet, count: int) -> Routes:
    stops = np.empty((count, fleet.visits.shape[1]), np.int64)
    return Routes(
        records(count, RouteCopy), stops, record_rows(count, fleet.sessions.shape[1], Session)
    )


@entry
def find_offers(
    problem: Problem, state: State, day: Day, asked: Enquiry, terms: Records[Terms], routes: Routes
) -> int:
    """Fill in the terms and routes of the best offers, one per vehicle. Returns how many."""
    fleet, request, count, used = state.fleet, asked.request, 0, 0
    for index in range(_shortlist(problem, state, asked, terms)):
        if _serve(problem, state, asked, terms[index]):
            terms[count] = terms[index]
            offer, edited = terms[count], fleet.totals[0].edited
            offer.first_route, offer.end_route = used, used + edited
            offer.cost = offer.driving = 0.0
            for each in range(edited):
                vehicle = fleet.edited[each]
                _copy_route(problem, fleet, vehicle, routes, used + each)
                before = previous_route(fleet, vehicle)
                offer.cost += route_of(fleet, vehicle).cost - before.cost
                offer.driving += routes.totals[used + each].driving
                offer.driving -= _driving(problem, fleet, fleet.row[vehicle] ^ 1, before)
            offer.pickup, offer.dropoff = _ride_times(problem, state, day, request)
            count, used = count + 1, used + edited
        undo(problem, fleet)
    return count


@kernel
def _shortlist(problem: Problem, state: State, asked: Enquiry, terms: Records[Terms]) -> int:
    """List the vehicles with the cheapest insertions, in order. Returns how many."""
    count = 0
    for index in range(len(asked.vehicles)):
        limit = no_insertion(terms[count - 1].cost if count == len(terms) else asked.penalty)
        place = best_insertion(
            problem,
            state.fleet,
            asked.vehicles[index],
            asked.request,
            asked.inserting,
            limit,
            state.rng,
        )
        if place.cost < limit.cost:
            count = min(count + 1, len(terms))
            rank = count - 1
            while rank and terms[rank - 1].cost > place.cost:
                terms[rank] = terms[rank - 1]
                rank -= 1
            offer = terms[rank]
            offer.cost, offer.vehicle, offer.boards_after, offer.leaves_after = place
    return count


@kernel
def _serve(problem: Problem, state: State, asked: Enquiry, offer: Terms) -> bool:
    """Insert the request, with the rest of its round trip and the charging that they need."""
    fleet, rng = state.fleet, state.rng
    place = Insertion(offer.cost, offer.vehicle, offer.boards_after, offer.leaves_after)
    charging = StationPolicy(FORBIDDING_PRICE, MAX_STATIONS, False)
    return (
        insert(problem, fleet, asked.request, place)
        and keep_round_trips(problem, fleet, asked.fleet, asked.inserting, rng)
        and is_served(fleet, asked.request)
        and settle_stations(problem, fleet, state.placer, charging, asked.penalty, rng)
    )


@kernel
def _driving(problem: Problem, fleet: Fleet, row: int, route: RouteRecord) -> float:
    """The minutes that a route drives. The way home is left out if it is far ahead."""
    visits, minutes = fleet.visits[row], 0.0
    for position in range(route.length - 2):
        minutes += visits[position].leg
    last = visits[route.length - 2]
    return minutes if route.parked or problem.nodes[last.node].haste > 0 else minutes + last.leg


@kernel
def _copy_route(problem: Problem, fleet: Fleet, vehicle: int, routes: Routes, index: int) -> None:
    row, route, copy = fleet.row[vehicle], route_of(fleet, vehicle), routes.totals[index]
    copy.vehicle, copy.length, copy.sessions = vehicle, route.length, route.sessions
    copy.deficit, copy.final_deficit = route.deficit, route.final_deficit
    copy.cost, copy.driving = route.cost, _driving(problem, fleet, row, route)
    for position in range(route.length):
        routes.stops[index, position] = fleet.visits[row, position].node
    for number in range(route.sessions):
        routes.sessions[index, number] = fleet.sessions[row, number]


@kernel
def _ride_times(problem: Problem, state: State, day: Day, request: int) -> tuple[float, float]:
    fleet, vehicle = state.fleet, vehicle_of(state.fleet, request)
    first = position_of(fleet, vehicle, request)
    last = position_of(fleet, vehicle, request + problem.n_requests)
    boards = planned_times(problem, fleet, vehicle, first, day.sessions, state.rng).starts
    return boards, planned_times(problem, fleet, vehicle, last, day.sessions, state.rng).starts


@entry
def copy_best_routes(
    problem: Problem, state: State, day: Day, vehicles: Ints, request: int, routes: Routes
) -> tuple[int, float, float]:
    """Copy these vehicles' routes in the best plan. Returns the request's vehicle and times."""
    restore(problem, state.fleet, state.best)
    for index in range(len(vehicles)):
        _copy_route(problem, state.fleet, vehicles[index], routes, index)
    if not is_served(state.fleet, request):
        return vehicle_of(state.fleet, request), math.inf, math.inf
    boards, leaves = _ride_times(problem, state, day, request)
    return vehicle_of(state.fleet, request), boards, leaves


@entry
def set_routes(problem: Problem, state: State, routes: Routes) -> None:
    """Give the vehicles these routes, which were valid at this very time."""
    fleet = state.fleet
    for index in range(len(routes.totals)):
        copy = routes.totals[index]
        for position in range(copy.length):
            fleet.draft[position] = routes.stops[index, position]
        set_deficits(problem, copy.vehicle, copy.deficit, copy.final_deficit)
        set_route(problem, fleet, copy.vehicle, copy.length)
        route_of(fleet, copy.vehicle).sessions = copy.sessions
        for number in range(copy.sessions):
            fleet.sessions[fleet.row[copy.vehicle], number] = routes.sessions[index, number]
        commit(fleet)
    save(fleet, state.best)


@entry
def time_stops(
    problem: Problem, state: State, day: Day, vehicle: int, nodes: Ints, starts: Floats
) -> int:
    """List the route's nodes after its origin, with their planned starts. Returns how many."""
    fleet, count = state.fleet, route_of(state.fleet, vehicle).length - 1
    if route_of(fleet, vehicle).parked:
        return 0
    for index in range(count):
        nodes[index] = fleet.visits[fleet.row[vehicle], index + 1].node
        times = planned_times(problem, fleet, vehicle, index + 1, day.sessions, state.rng)
        starts[index] = times.starts
    return count


@entry
def measure_approaches(
    problem: Problem, fleet: Fleet, vehicles: Ints, request: int, drives: Floats
) -> None:
    """Give each vehicle its least drive to the pickup, from any stop that it leaves in time."""
    for index in range(len(vehicles)):
        visits, drives[index] = fleet.visits[fleet.row[vehicles[index]]], math.inf
        for position in range(route_of(fleet, vehicles[index]).length - 1):
            if visits[position].leaves <= problem.nodes[request].latest:
                drives[index] = min(drives[index], travel(problem, visits[position].node, request))
