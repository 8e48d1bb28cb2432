"""`eadarp.PlanEditor` as the state of a search by the `alns` package: pip install alns."""

import math
from typing import Any

import numpy as np
from alns import ALNS
from alns.accept import SimulatedAnnealing
from alns.select import RouletteWheel
from alns.stop import MaxIterations, MaxRuntime
from numpy.random import Generator

from eadarp import Instance, PlanEditor

MOST_REMOVED, COOLING = 10, 0.9995


class State:
    def __init__(self, plan: PlanEditor) -> None:
        self.plan = plan

    def objective(self) -> float:
        return self.plan.objective


def without(state: State, requests: Any, rng: Generator) -> State:
    plan = state.plan.copy()  # ALNS holds on to its current and its best state
    served = [request for request in requests if plan.vehicle_of(request)]
    plan.remove(served[: 1 + rng.integers(MOST_REMOVED)], stations=rng.random() < 0.5)
    keep_below(plan, math.inf)
    return State(plan)


def random_removal(state: State, rng: Generator) -> State:
    return without(state, rng.permutation(state.plan.instance.n_requests) + 1, rng)


def related_removal(state: State, rng: Generator) -> State:
    seed = 1 + rng.integers(state.plan.instance.n_requests)
    return without(state, state.plan.related(seed), rng)


def greedy_repair(state: State, rng: Generator) -> State:
    plan = state.plan
    for request in rng.permutation(plan.unserved):
        if not plan.vehicle_of(request):  # a return comes in with its trip out
            before = plan.objective
            plan.insert([request], blink=0.02)
            keep_below(plan, before)
    return state


def regret_repair(state: State, rng: Generator) -> State:
    """Insert first the request that would lose most by not getting its best vehicle."""
    plan, pending = state.plan, set(state.plan.unserved)
    while options := [places for places in map(plan.places, sorted(pending)) if places]:
        best, before = max(options, key=regret)[0], plan.objective
        plan.insert_at(best)
        keep_below(plan, before)
        pending = pending.intersection(plan.unserved) - {best.request}
    return state


def regret(places: Any) -> float:
    return places[1].cost - places[0].cost if len(places) > 1 else math.inf


def keep_below(plan: PlanEditor, limit: float) -> None:
    if plan.place_stations(below=limit):  # or else it has undone the edit
        plan.keep()


def solve(instance: Instance, seed: int, time_limit: float | None, steps: int = 5000) -> Any:
    """Runs for the time limit, or else for so many steps."""
    plan, rng = PlanEditor(instance, seed=seed), np.random.default_rng(seed)
    # ALNS takes the state of least objective as its best, so that one must have no shortage. At
    # this price, a repair leaves out a request for which it cannot find the energy.
    plan.shortage_price *= 1e6
    search = ALNS(rng)
    search.add_destroy_operator(random_removal)
    search.add_destroy_operator(related_removal)
    search.add_repair_operator(greedy_repair)
    search.add_repair_operator(regret_repair)
    select = RouletteWheel([5, 2, 1, 0.5], decay=0.9, num_destroy=2, num_repair=2)
    accept = SimulatedAnnealing(0.4 * plan.scale, 0.02 * plan.scale, COOLING)
    stop = MaxIterations(steps) if time_limit is None else MaxRuntime(time_limit)
    result = search.iterate(greedy_repair(State(plan), rng), select, accept, stop)
    return result.best_state.plan.best()
