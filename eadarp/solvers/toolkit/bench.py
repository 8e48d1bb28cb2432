"""Sets up and copies what the editor's kernels work on."""

import math
from typing import Any

import numpy as np

from eadarp.model.instance import Instance
from eadarp.routing.best_plan import best_orders
from eadarp.routing.edit.fleet import Fleet, empty_fleet
from eadarp.routing.incumbent import Incumbent
from eadarp.routing.loading import load_start
from eadarp.routing.preprocess.build import build_problem
from eadarp.routing.problem import Problem
from eadarp.routing.state import new_state
from eadarp.solvers.lns.neighbours import Neighbours
from eadarp.solvers.toolkit.actions import UNDO, Bench, Routes, Terms, act, cost_each

NOTHING = np.zeros(0, np.int64)
NO_ROUTES = Routes(NOTHING, NOTHING, NOTHING)
MOST_WEIGHT = 1e9  # beyond which an objective would lose the digits of its cost


def new_bench(problem: Problem, seed: int) -> Bench:
    n = problem.n_requests
    wanted = np.bincount(problem.nodes.level[:n], minlength=problem.levels)
    weights, below = [], 0.0
    for count in wanted.tolist():  # each outweighs all of lower priority together
        weights.append(min(below + 1, MOST_WEIGHT))
        below += count * weights[-1]
    return Bench(
        state=new_state(problem, seed),
        weights=np.array(weights),
        wanted=wanted,
        marked=np.zeros(n, bool),
        backup=np.zeros(problem.route_room, np.int64),
        places=np.zeros((len(problem.vehicles), 3)),
    )


def copied(problem: Problem, bench: Bench) -> tuple[Problem, Bench]:
    """With routes and a best plan of their own. Scratch space and random numbers are shared."""
    fleet, best = bench.state.fleet, bench.state.best
    state = bench.state._replace(
        fleet=Fleet._make(map(_copy, fleet)), best=Incumbent._make(map(_copy, best))
    )
    if problem.has_shifts:  # whose deficits a search changes
        problem = problem._replace(vehicles=_copy(problem.vehicles))
    return problem, bench._replace(state=state)


def _copy(array: Any) -> Any:
    """As bytes, since NumPy would copy records field by field."""
    if array.dtype.names is None or not array.size:
        return array.copy()
    return np.asarray(array).view(np.uint8).copy().view(array.dtype).view(np.recarray)


def rehearse(instance: Instance) -> None:
    """Call every entry that an editor needs."""
    problem = build_problem(instance)
    bench = new_bench(problem, 0)
    load_start(instance, problem, bench.state)
    Neighbours(problem).fill(np.arange(problem.n_requests))
    act(problem, bench, UNDO, NOTHING, NO_ROUTES, Terms(1.0, 1.0, 1.0, 0.0, math.inf))
    cost_each(problem, empty_fleet(problem), NO_ROUTES, np.zeros(0), np.zeros(0))
    best_orders(instance, problem, bench.state)
