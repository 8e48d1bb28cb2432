"""Threads that each anneal the whole day, and share plans and routes after each cycle."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from eadarp.routing.best_plan import saved_orders
from eadarp.routing.incumbent import has_plan
from eadarp.routing.loading import load_routes
from eadarp.solvers.lns.annealer import Annealer
from eadarp.solvers.lns.parameters import LnsParameters
from eadarp.solvers.lns.pool import absorb
from eadarp.solvers.lns.threads import helper_seed, together, with_own_scratch

MAX_RIVAL_REQUESTS = 40_000  # over all threads, each of which holds a whole fleet


def improve_with_rivals(first: Annealer, parameters: LnsParameters, steps: float) -> int:
    """Anneal on several threads. Leaves the best plan with `first`; returns the others' steps."""
    count = max(1, min(parameters.threads, MAX_RIVAL_REQUESTS // first.problem.n_requests))
    if not has_plan(first.state.best) or first.finished():
        count = 1
    team = [first, *(_rival(first, parameters, index) for index in range(1, count))]
    for index, each in enumerate(team):
        each.max_steps = steps if steps == math.inf else (steps + count - 1 - index) // count
    _share(team)
    with ThreadPoolExecutor(max(1, count - 1)) as helpers:
        while not first.finished():
            together(helpers, [each.cycle for each in team], first.run)
            _share(team)
            first.report()
    for each in team[1:]:
        first.search.space.tally[:] += each.search.space.tally
    return sum(int(each.course.steps) for each in team[1:])


def _rival(first: Annealer, parameters: LnsParameters, index: int) -> Annealer:
    run, seed = first.run, helper_seed(first.run.seed, index)
    run = replace(run, seed=seed, progress=None, convergence=run.convergence[:], leader=run)
    rival = Annealer(first.instance, with_own_scratch(first.problem), parameters, run)
    rival.neighbours.table[:], rival.persistence = first.neighbours.table, first.persistence
    if first.removal:
        rival.use_removal(first.removal.view.instance)
    return rival


def _share(team: list[Annealer]) -> None:
    """Give all the best plan, and each the best routes of the one before."""
    leader = max(team, key=Annealer.standing)
    for index, each in enumerate(team):
        if each.standing() < leader.standing():
            routes, sessions = saved_orders(leader.problem, leader.state.best)
            load_routes(each.problem, each.state, routes, sessions=sessions)
            each.course.improved_at = max(each.course.improved_at, leader.course.improved_at)
        if len(team) > 1:  # in a ring, which keeps the work per thread the same for any number
            absorb(each.problem, each.search.pool, team[index - 1].columns)
