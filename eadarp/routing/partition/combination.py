"""The best plan that can be put together from known routes."""

import math
from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

from eadarp.model.arrays import Floats
from eadarp.model.highs_thread import run_apart
from eadarp.routing.partition.columns import Columns, indices_of_least
from eadarp.routing.partition.cover import new_cover, search_cover
from eadarp.routing.partition.highs import DUAL, set_options
from eadarp.routing.partition.model import Partition, assign
from eadarp.routing.problem import Problem

COLUMNS_PER_ROUND = 150  # that join the relaxation
PRICES_OUT = -1e-6  # a reduced cost below this
COVER_COLUMNS = 20_000  # the most routes for the depth-first search
COVER_WORK = 400_000  # per request, in looks at a route
WORK_PER_CALL = 2_000_000  # between two looks at the clock
# Where routes are short and many, the depth-first search gets through few, and HiGHS takes over.
FEW_COLUMNS, MIP_COLUMNS = 400, 1200
MIP_LEAST_GAIN = 1e-7  # relative, over the best plan so far

Remaining = Callable[[], float]  # seconds


class Combination(NamedTuple):
    routes: list[list[int]]  # by vehicle
    cost: float


def relax_over(model: Partition, columns: Columns, remaining: Remaining) -> Floats | None:
    """Solve the relaxation over all these routes, and return its duals, or None if time runs out.

    Only routes that price out join the model.
    """
    added = np.zeros(len(columns.costs), bool)
    while (duals := model.relax(remaining())) is not None and remaining() > 0:
        reduced = np.where(added, math.inf, model.reduced_costs(columns, duals))
        best = indices_of_least(reduced, COLUMNS_PER_ROUND, PRICES_OUT)
        if not len(best):
            return duals
        model.add(columns.take(best).routes())
        added[best] = True
    return None


def best_combination(
    model: Partition, columns: Columns, duals: Floats, cutoff: float, remaining: Remaining
) -> Combination | None:
    """The cheapest plan below `cutoff` that a short search finds, guided by the model's duals."""
    problem, bound = model.problem, model.dual_value(duals)
    reduced = model.reduced_costs(columns, duals)
    order = indices_of_least(reduced, COVER_COLUMNS, cutoff - bound)
    if not len(order):
        return None
    candidates = columns.take(order)
    cover = new_cover(model, candidates, reduced[order], bound, cutoff)
    tally, work_left = cover.tally[0], COVER_WORK * problem.n_requests
    while work_left > 0 and not tally.ended and remaining() > 0:
        work_left -= search_cover(cover, WORK_PER_CALL)
    found = None
    if tally.best_length:
        chosen = [candidates.route(index) for index in cover.best[: tally.best_length]]
        found = Combination(assign(problem, chosen), float(tally.cutoff))
    if tally.reached < min(len(order), FEW_COLUMNS) and remaining() > 0:
        first = candidates.take(np.arange(min(len(order), MIP_COLUMNS)))
        return _solve_mip(problem, first, tally.cutoff * (1 - MIP_LEAST_GAIN), remaining()) or found
    return found


def _solve_mip(
    problem: Problem, columns: Columns, cutoff: float, seconds: float
) -> Combination | None:
    """Have HiGHS look for a plan below `cutoff` among these routes."""
    model = Partition(problem, 0.0)
    slacks = len(model.columns)  # these come first, and are held at 0
    model.add(columns.routes())
    highs, variables = model.highs, np.arange(len(model.columns), dtype=np.int32)
    highs.changeColsBounds(slacks, variables[:slacks], np.zeros(slacks), np.zeros(slacks))
    highs.changeColsIntegrality(len(variables), variables, np.ones(len(variables), np.uint8))
    set_options(
        highs,
        time_limit=max(0.0, seconds),
        objective_bound=cutoff,
        simplex_strategy=DUAL,
        mip_rel_gap=1e-6,
        mip_max_nodes=300,
        mip_pscost_minreliable=0,
        # HiGHS's own heuristics cost more than they find here, and overrun the time limit.
        mip_heuristic_effort=0.0,
        mip_heuristic_run_feasibility_jump=False,
        mip_heuristic_run_rins=False,
        mip_heuristic_run_rens=False,
        mip_heuristic_run_root_reduced_cost=False,
        mip_detect_symmetry=False,
    )
    run_apart(highs.run)
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    values = model.values().round()
    cost = float(values @ model.costs)
    return Combination(assign(problem, model.chosen(values)), cost) if cost < cutoff else None
