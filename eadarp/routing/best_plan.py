"""Takes the best plan out of a search."""

import math

from eadarp.jit import EPS, entry, kernel
from eadarp.model.instance import Instance
from eadarp.model.plan import PlugTime, StopOrders
from eadarp.routing.charging.placement import EQUAL_COST, place_stations
from eadarp.routing.charging.placer import FORBIDDING_PRICE, StationPolicy
from eadarp.routing.depots import depot_groups
from eadarp.routing.edit.edits import copy_stops
from eadarp.routing.edit.fleet import Fleet, commit, previous_route, route_of, set_route, undo
from eadarp.routing.incumbent import Incumbent, has_plan, restore, save
from eadarp.routing.problem import STATION, Problem, is_shift
from eadarp.routing.state import State


def best_orders(instance: Instance, problem: Problem, state: State) -> StopOrders | None:
    """The best plan without needless stations, and with a depot of its own for each route."""
    _tidy_stations(problem, state)
    if not has_plan(state.best):
        return None
    free_depots = {key: iter(group) for key, group in depot_groups(instance).items()}
    routes, sessions = saved_orders(problem, state.best)
    for route, parks in zip(routes, problem.vehicles.parks, strict=True):
        if parks and len(route) == 2:
            route.pop()
        else:
            route[-1] = next(free_depots[route[-1]])
    return StopOrders(routes, sessions)


def saved_orders(problem: Problem, best: Incumbent) -> StopOrders:
    """The best plan as it was saved, which is how `load_routes` takes it."""
    routes, sessions = [], {}
    for vehicle, (stops, length) in enumerate(zip(best.stops, best.lengths, strict=True)):
        routes.append(stops[:length].tolist())
        for session in best.sessions[vehicle][: best.booked[vehicle]]:
            sessions[vehicle, int(session.position)] = PlugTime(
                float(session.begin), float(session.end), float(session.rate)
            )
    return StopOrders(routes, sessions if problem.has_plug_limits else None)


@entry
def _tidy_stations(problem: Problem, state: State) -> None:
    """Drop the best plan's needless stations, and move a last charge earlier if that is as cheap.

    A station on the way costs nothing, so no search minds it. Booked routes hold none.
    """
    if problem.has_plug_limits or not has_plan(state.best):
        return
    restore(problem, state.fleet, state.best)
    for vehicle in range(len(problem.vehicles)):
        if not is_shift(problem.vehicles[vehicle]):  # whose charge the next may count on
            _drop_needless_stations(problem, state.fleet, vehicle)
            _charge_earlier(problem, state, vehicle)
    save(state.fleet, state.best)


@kernel
def _drop_needless_stations(problem: Problem, fleet: Fleet, vehicle: int) -> None:
    for position in range(route_of(fleet, vehicle).length - 2, 0, -1):
        row = fleet.row[vehicle]
        if problem.nodes[fleet.visits[row, position].node].kind == STATION:
            length = copy_stops(fleet, row, 0, position, 0)
            length = copy_stops(fleet, row, position + 1, fleet.routes[row].length, length)
            fits = set_route(problem, fleet, vehicle, length)
            _keep_if_no_dearer(problem, fleet, fits, math.inf)


@kernel
def _charge_earlier(problem: Problem, state: State, vehicle: int) -> None:
    fleet, route = state.fleet, route_of(state.fleet, vehicle)
    last_stop = fleet.visits[fleet.row[vehicle], route.length - 2].node
    if problem.nodes[last_stop].kind == STATION:
        policy = StationPolicy(FORBIDDING_PRICE, route.stations, False)
        allowance = route.cost - route.bare_cost + EQUAL_COST
        fits = place_stations(problem, fleet, state.placer, vehicle, policy, allowance, state.rng)
        _keep_if_no_dearer(problem, fleet, fits, EPS)  # to find a cheaper plan is the solver's job


@kernel
def _keep_if_no_dearer(problem: Problem, fleet: Fleet, fits: bool, most_saved: float) -> None:
    """Commit an edit to one route if it costs nothing and saves at most so much; else undo it."""
    new, old = route_of(fleet, fleet.edited[0]), previous_route(fleet, fleet.edited[0])
    if fits and new.shortage == 0 and -most_saved <= new.cost - old.cost <= EPS:
        commit(fleet)
    else:
        undo(problem, fleet)
