"""What every search works on, and how it gets its first routes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eadarp.jit import EPS, entry
from eadarp.model.instance import Instance, Ints
from eadarp.routing.edit.fleet import Fleet, commit, empty_fleet, route_of, set_route, undo
from eadarp.routing.edit.stations import Placer, Rules, new_placer, place_stations
from eadarp.routing.incumbent import Incumbent, new_incumbent, save_if_better
from eadarp.routing.problem import Problem, depot_groups

FORBIDDING_PRICE = 1e18  # of battery shortage; finite, so that less shortage is still better
PARKING_ATTEMPTS = 20

Routes = list[list[int]]


class State(NamedTuple):
    fleet: Fleet
    placer: Placer
    best: Incumbent
    rng: Generator


def new_state(problem: Problem, seed: int) -> State:
    fleet = empty_fleet(problem)
    return State(fleet, new_placer(problem), new_incumbent(fleet), np.random.default_rng(seed))


def park(instance: Instance, problem: Problem, state: State) -> bool:
    """Send each vehicle empty to a depot, by way of stations if it must charge.

    False if the depots cannot be reached in time. Routes may remain short of energy.
    """
    depots = _match_depots(instance, problem)
    routes = [[origin, depot] for origin, depot in zip(instance.origins, depots, strict=True)]
    for _ in range(PARKING_ATTEMPTS):
        if not load_routes(problem, state, routes, state.rng.permutation(len(routes))):
            return False
        if state.fleet.counts[0].short_routes == 0:
            break
    return True


def load_routes(
    problem: Problem, state: State, routes: Sequence[Sequence[int]], mend: Ints | None = None
) -> bool:
    """Replace all routes, then add stations to those of the vehicles in `mend` that need any."""
    stops = np.concatenate(routes).astype(np.int64)
    starts = np.cumsum([0, *map(len, routes)])
    if np.diff(starts).max() > state.fleet.visits.shape[1]:
        return False
    return _load(problem, state, stops, starts, np.zeros(0, np.int64) if mend is None else mend)


def merge_depots(instance: Instance, routes: Routes) -> Routes:
    """End each route at the depot that stands for its group."""
    first = {depot: key for key, group in depot_groups(instance).items() for depot in group}
    return [[*route[:-1], first[route[-1]]] for route in routes]


def separate_depots(instance: Instance, routes: Routes) -> Routes:
    """Give each route its own depot from its group."""
    groups = {key: iter(group) for key, group in depot_groups(instance).items()}
    return [[*route[:-1], next(groups[route[-1]])] for route in routes]


def _match_depots(instance: Instance, problem: Problem) -> Ints:
    if len(problem.depots) == 1:
        return np.repeat(problem.depots, instance.n_vehicles)
    from scipy.optimize import linear_sum_assignment  # slow to import, and often not needed

    room = np.minimum(problem.nodes.max_visits[problem.depots], instance.n_vehicles)
    places, origins = np.repeat(problem.depots, room), instance.origins[:, None]
    drive = instance.travel.times(origins, places)
    leaves = instance.earliest[origins] + instance.service[origins]
    late = leaves + drive > instance.latest[places] + EPS
    spare = (problem.vehicles.final_deficit - problem.vehicles.deficit)[:, None]
    short = problem.drain * drive > spare + EPS
    step = instance.n_vehicles * (drive.max() + 1)
    return places[linear_sum_assignment(drive + step * (short + instance.n_vehicles * late))[1]]


@entry
def _load(problem: Problem, state: State, stops: Ints, starts: Ints, mend: Ints) -> bool:
    fleet = state.fleet
    for vehicle in range(len(starts) - 1):
        length = starts[vehicle + 1] - starts[vehicle]
        for position in range(length):
            fleet.draft[position] = stops[starts[vehicle] + position]
        if not set_route(problem, fleet, vehicle, length):
            undo(problem, fleet)
            return False
    commit(fleet)
    rules = Rules(FORBIDDING_PRICE, 8, False)
    for vehicle in mend:
        if route_of(fleet, vehicle).shortage > 0:
            if place_stations(problem, fleet, state.placer, vehicle, rules, math.inf, state.rng):
                commit(fleet)
            else:
                undo(problem, fleet)
    save_if_better(fleet, state.best)
    return True
