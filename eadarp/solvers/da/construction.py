"""The paper's parallel insertion heuristic."""

import math

import numpy as np

from eadarp.jit import entry, kernel
from eadarp.model.arrays import Floats, Ints
from eadarp.routing.charging.placer import FORBIDDING_PRICE, StationPolicy
from eadarp.routing.charging.settling import settle_stations
from eadarp.routing.edit.fleet import commit, is_served, route_of, undo
from eadarp.routing.incumbent import save_if_better
from eadarp.routing.problem import DROPOFF, Problem, travel
from eadarp.routing.state import State
from eadarp.solvers.context import Run
from eadarp.solvers.da.operators import add_returns, place

REQUESTS_PER_CALL = 50
# Any detour is worth one more request served, but no battery shortage is.
ANY_DETOUR = FORBIDDING_PRICE * 1e-9


def construct(problem: Problem, state: State, policy: StationPolicy, run: Run) -> None:
    """Seed a random number of routes, fill them in order of time, and open more while needed."""
    nodes = problem.nodes[: problem.n_requests]
    waiting = np.lexsort((nodes.earliest, -nodes.level))
    vehicles = state.rng.permutation(len(problem.vehicles))
    active = int(state.rng.integers(1, len(vehicles) + 1))

    def offer(requests: Ints, routes: Ints) -> None:
        for begin in range(0, len(requests), REQUESTS_PER_CALL):
            if run.expired():
                run.cut_short = True
                return
            some = requests[begin : begin + REQUESTS_PER_CALL]
            _insert_all(problem, state, policy, some, routes, np.zeros(len(routes)))

    for index in range(active):
        offer(waiting[index : index + 1], vehicles[index : index + 1])
    offer(waiting, vehicles[:active])
    for index in range(active, len(vehicles)):
        offer(waiting[state.fleet.usage[waiting] == 0], vehicles[index : index + 1])


def offer_to_all(problem: Problem, state: State, request: int, policy: StationPolicy) -> None:
    vehicles = state.fleet.vehicles
    _insert_all(problem, state, policy, np.array([request]), vehicles, np.zeros(len(vehicles)))


@entry
def _insert_all(
    problem: Problem,
    state: State,
    policy: StationPolicy,
    requests: Ints,
    vehicles: Ints,
    distance: Floats,
) -> None:
    """Give each request to the first vehicle that can take it, the nearest first."""
    fleet = state.fleet
    for request in requests:
        for index in range(len(vehicles)):
            distance[index] = travel(problem, _last_stop(problem, state, vehicles[index]), request)
        for _ in range(len(vehicles)):
            if is_served(fleet, request):
                break
            nearest = 0
            for index in range(len(vehicles)):
                if distance[index] < distance[nearest]:
                    nearest = index
            distance[nearest] = math.inf
            if (
                place(problem, fleet, vehicles[nearest], request, state.rng)
                and add_returns(problem, fleet, state.rng)
                and is_served(fleet, request)
                and settle_stations(problem, fleet, state.placer, policy, ANY_DETOUR, state.rng)
            ):
                commit(fleet)
            else:
                undo(problem, fleet)
    save_if_better(fleet, state.best)


@kernel
def _last_stop(problem: Problem, state: State, vehicle: int) -> int:
    """The route's last drop-off, or its origin."""
    visits = state.fleet.visits[state.fleet.row[vehicle]]
    position = route_of(state.fleet, vehicle).length - 1
    while position and problem.nodes[visits[position].node].kind != DROPOFF:
        position -= 1
    return visits[position].node
