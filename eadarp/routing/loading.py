"""Gives a search its routes: the first ones, or a plan that was found elsewhere."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eadarp.jit import entry, kernel, pick
from eadarp.model.arrays import Floats, Ints
from eadarp.model.instance import Instance
from eadarp.model.plan import NodeLists, Sessions, StopOrders
from eadarp.model.rules import NO_VEHICLE
from eadarp.model.selection import without_requests
from eadarp.routing.charging.handovers import AS_GIVEN, hand_over
from eadarp.routing.charging.placement import is_crowded, is_unbooked, place_stations
from eadarp.routing.charging.placer import FORBIDDING_PRICE, StationPolicy
from eadarp.routing.charging.plugs import cost_within
from eadarp.routing.depots import match_depots, merge_depots
from eadarp.routing.edit.fleet import Fleet, commit, route_of, set_route, undo
from eadarp.routing.evaluate.outlets import outlet_record
from eadarp.routing.incumbent import has_plan, save_if_better
from eadarp.routing.problem import STATION, Problem, is_shift
from eadarp.routing.state import State

# Each attempt lets the empty vehicles pick their stations in another order. A small fleet can
# afford more of them, and needs them where its drivers' breaks leave few ways to share a plug.
LEAST_ATTEMPTS, VEHICLES_MENDED = 20, 400
STATIONS_TO_MEND = 16
NO_VEHICLES = np.zeros(0, np.int64)


def load_start(
    instance: Instance, problem: Problem, state: State, given: StopOrders | None = None
) -> bool:
    """Take the given routes. A vehicle without one has its `bare_route`, and charges if it must.

    If they make no valid plan, all start empty. Returns False if even then the depots cannot be
    reached in time. Routes may remain short of energy.
    """
    known: NodeLists = [[]] * instance.n_vehicles
    if given:
        given = without_split_trips(instance, given)
        known = merge_depots(instance, given.routes)
    idle = np.flatnonzero([not route for route in known])
    routes = list(known)
    if len(idle):
        bare = [bare_route(instance, vehicle) for vehicle in range(instance.n_vehicles)]
        depots = match_depots(instance, problem, known, bare)
        for vehicle in idle:
            routes[vehicle] = [*bare[vehicle], depots[vehicle]]
    sessions = given.sessions if given else None
    for _ in range(max(LEAST_ATTEMPTS, VEHICLES_MENDED // instance.n_vehicles)):
        loaded = load_routes(problem, state, routes, state.rng.permutation(idle), sessions)
        if not loaded or state.fleet.totals[0].short_routes == 0:
            break
    if given and not (loaded and has_plan(state.best)):
        return load_start(instance, problem, state)
    return loaded


def without_split_trips(instance: Instance, orders: StopOrders) -> StopOrders:
    """The orders without the round trips that they serve only in part."""
    served = {node for route in orders.routes for node in route}
    split = [members for members in instance.round_trips if not served.issuperset(members)]
    requests = {request for members in split for request in members}
    return without_requests(instance, orders, requests)


def bare_route(instance: Instance, vehicle: int) -> list[int]:
    """The stops before its depot if a vehicle only delivers those aboard, in the tables' order."""
    aboard = np.flatnonzero(instance.in_force.aboard == vehicle)
    return [
        instance.origins.item(vehicle),
        *aboard.tolist(),
        *(aboard + instance.n_requests).tolist(),
    ]


def load_routes(
    problem: Problem,
    state: State,
    routes: Sequence[Sequence[int]],
    mend: Ints = NO_VEHICLES,
    sessions: Sessions | None = None,
) -> bool:
    """Replace all routes, then add stations to those of the vehicles in `mend` that need any.

    Where plugs are limited and no `sessions` say when they charge, all stations are placed anew.
    Returns False, and changes nothing, if a route breaks a rule other than the battery's.
    """
    routes = [route if len(route) > 1 else [route[0], problem.depots[0]] for route in routes]
    stops = np.concatenate(routes).astype(np.int64)
    starts = np.cumsum([0, *map(len, routes)])
    if np.diff(starts).max() > problem.route_room:
        return False
    times = np.zeros((0, 3))
    if problem.has_plug_limits and sessions is not None:
        times = np.full((len(stops), 3), math.nan)
        for (vehicle, position), span in sessions.items():
            times[starts[vehicle] + position] = span
    return _load(problem, state, _Given(stops, starts, times, mend))


class _Given(NamedTuple):
    stops: Ints
    starts: Ints  # of each route in `stops`
    times: Floats  # per stop, the begin, end and rate of its session, or nan; or empty
    mend: Ints


@entry
def _load(problem: Problem, state: State, given: _Given) -> bool:
    fits = _set_routes(problem, state, given)
    first = pick(state.rng, len(problem.vehicles)) if problem.has_plug_limits else 0
    if not (fits and _give_stations(problem, state, first, given.mend)):
        undo(problem, state.fleet)
        return False
    commit(state.fleet)
    save_if_better(state.fleet, state.best)
    return True


@kernel
def _set_routes(problem: Problem, state: State, given: _Given) -> bool:
    fleet = state.fleet
    for vehicle in range(len(problem.vehicles)):
        length = given.starts[vehicle + 1] - given.starts[vehicle]
        for position in range(length):
            fleet.draft[position] = given.stops[given.starts[vehicle] + position]
        if not set_route(problem, fleet, vehicle, length):
            return False
        if len(given.times) and not _take_sessions(problem, fleet, vehicle, given):
            return False
        if route_of(fleet, vehicle).sessions and problem.vehicles[vehicle].wage > 0:
            _pay_for_sessions(problem, state, vehicle)
    return True


@kernel
def _pay_for_sessions(problem: Problem, state: State, vehicle: int) -> None:
    """Count the wages for keeping to them, or the plan would seem cheaper than when it was made."""
    fleet, route = state.fleet, route_of(state.fleet, vehicle)
    count, slots = route.sessions, state.placer.chosen
    for number in range(count):
        session, slot = fleet.sessions[fleet.row[vehicle], number], slots[number]
        slot.opens, slot.until, slot.rate = session.begin, session.end, session.rate
    cost = cost_within(problem, fleet, vehicle, slots)
    set_route(problem, fleet, vehicle, route.length)
    route.cost, route.sessions = max(route.cost, cost), count


@kernel
def _give_stations(problem: Problem, state: State, first: int, mend: Ints) -> bool:
    """Book the plugs of all routes, from vehicle `first` on, and then mend those in `mend`."""
    fleet, count = state.fleet, len(problem.vehicles)
    policy = StationPolicy(FORBIDDING_PRICE, STATIONS_TO_MEND, False)
    for index in range(count + len(mend)):  # one loop, so that placing is compiled once
        if index < count:
            vehicle = (first + index) % count
            wanted = is_unbooked(problem, fleet, vehicle)
        else:
            vehicle = mend[index - count]
            wanted = route_of(fleet, vehicle).shortage > 0
        if is_crowded(problem, fleet, vehicle):
            return False
        car = problem.vehicles[vehicle]
        if is_shift(car):
            is_due = index < count and car.previous_shift == NO_VEHICLE
            if is_due and not hand_over(
                problem, fleet, state.placer, vehicle, policy, AS_GIVEN, state.rng
            ):
                return False
        elif wanted and not place_stations(
            problem, fleet, state.placer, vehicle, policy, math.inf, state.rng
        ):
            return False
    return True


@kernel
def _take_sessions(problem: Problem, fleet: Fleet, vehicle: int, given: _Given) -> bool:
    car, row, route = problem.vehicles[vehicle], fleet.row[vehicle], route_of(fleet, vehicle)
    if route.stations > fleet.sessions.shape[1]:
        return False
    for position in range(route.length):
        node = fleet.visits[row, position].node
        if problem.nodes[node].kind == STATION:
            if math.isnan(given.times[given.starts[vehicle] + position, 0]):
                route.sessions = 0  # so it books anew
                return True
            session = fleet.sessions[row, route.sessions]
            session.station, session.position = node, position
            session.begin = given.times[given.starts[vehicle] + position, 0]
            session.end = given.times[given.starts[vehicle] + position, 1]
            outlet = outlet_record(problem, car, node)
            rate = given.times[given.starts[vehicle] + position, 2]
            session.rate = min(rate, outlet.rate * car.rate)
            route.sessions += 1
    return True
