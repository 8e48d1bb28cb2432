"""Ruin and recreate under simulated annealing, on one thread or several."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from eadarp.model.instance import Instance
from eadarp.routing.partition.combination import best_combination
from eadarp.routing.partition.model import Partition
from eadarp.routing.preprocess.build import build_problem
from eadarp.routing.state import save_best
from eadarp.solvers.context import Run
from eadarp.solvers.findings import Findings
from eadarp.solvers.in_order import search_in_order
from eadarp.solvers.lns.annealer import Annealer
from eadarp.solvers.lns.division import DividedAnnealer, most_parts
from eadarp.solvers.lns.operators import operator_statistics
from eadarp.solvers.lns.parameters import LnsParameters
from eadarp.solvers.lns.polish import polished
from eadarp.solvers.lns.pool import absorb
from eadarp.solvers.lns.rivals import improve_with_rivals
from eadarp.solvers.lns.tuning import MAX_TINY_REQUESTS

PATIENCE, LEAST_PATIENCE = 60, 10_000  # default steps without a new best: 60 n² more than this
PERSISTENCE = 10  # so many times as many where it is hard to serve everyone
ANNEALING_SHARE = 0.3  # of the time, on a day that is polished afterwards
DEFAULT_POLISH_SECONDS = 2
MOST_PRICES, STEPS_PER_PRICE = 500, 6  # routes that the polish may price; fewer with few steps


def search(instance: Instance, parameters: LnsParameters, run: Run) -> Findings:
    def anneal() -> Findings:
        return search_in_order(partial(_search, instance, parameters), instance, run)

    if run.start or not instance.has_traffic or instance.n_requests > MAX_TINY_REQUESTS:
        return anneal()
    with run.limited(ANNEALING_SHARE * run.remaining()):
        findings = anneal()
    steps = math.inf if parameters.iterations is None else parameters.iterations
    has_no_limit = parameters.iterations is None and parameters.time_limit is None
    with run.limited(DEFAULT_POLISH_SECONDS if has_no_limit else math.inf):
        return polished(instance, findings, run, min(MOST_PRICES, steps / STEPS_PER_PRICE))


def _search(
    as_booked: Instance, parameters: LnsParameters, instance: Instance, run: Run
) -> Findings:
    n, problem = instance.n_requests, build_problem(instance)
    default_patience = False
    if parameters.iterations is None and parameters.time_limit is None:
        run.seconds = default_seconds(n)
        default_patience = parameters.stagnation is None
        if default_patience:
            parameters = replace(parameters, stagnation=PATIENCE * n * n + LEAST_PATIENCE)
    divided = min(parameters.threads, most_parts(problem)) > 1 and parameters.removal is None
    annealer = (DividedAnnealer if divided else Annealer)(instance, problem, parameters, run)
    annealer.persistence = PERSISTENCE if default_patience else 1
    if parameters.removal is not None:
        annealer.use_removal(as_booked)
    steps = 0
    if annealer.start():
        budget = math.inf if parameters.iterations is None else parameters.iterations
        if parameters.threads > 1 and not divided:
            steps = improve_with_rivals(annealer, parameters, budget)
        else:
            annealer.improve(budget)
    steps += int(annealer.course.steps)
    run.checkpoint(steps, annealer.cost())
    statistics = {"iterations": steps, **operator_statistics(annealer.search.space.tally)}
    return replace(annealer.findings(), statistics=statistics)


def implied_limits(instance: Instance, parameters: LnsParameters) -> dict[str, float]:
    """The limits that the parameters do not tell, for a report to judge CPU time by."""
    limits: dict[str, float] = {}
    if parameters.iterations is None and parameters.time_limit is None:
        limits["default_time_limit"] = default_seconds(instance.n_requests)
    if parameters.threads > 2 and parameters.removal is None:  # of two, neither can be idle
        parts = most_parts(build_problem(instance))
        if 1 < parts < parameters.threads:  # a thread takes one part
            limits["threads_used"] = float(parts)
    return limits


def rehearse(instance: Instance) -> None:
    """Call every entry, also those that a short search may not need."""
    annealer = Annealer(instance, build_problem(instance), LnsParameters(), Run(0))
    annealer.start()
    annealer.improve(2)
    annealer.findings()
    problem, columns = annealer.problem, annealer.columns
    model = Partition(problem, 0.0)
    best_combination(model, columns, np.zeros(len(model.low)), math.inf, lambda: math.inf)
    absorb(problem, annealer.search.pool, columns)
    save_best(annealer.state)


def default_seconds(n_requests: int) -> float:
    """2 s for 16 requests, 11 s for 100 and a minute for 3,600."""
    return min(0.5 + n_requests / 10, 10 + n_requests / 70)
