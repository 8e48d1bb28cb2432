"""Runs compiled work side by side, and counts the CPU time of all of it."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from eadarp.model.highs_thread import cpu_time
from eadarp.routing.problem import Problem
from eadarp.solvers.context import Run


def together(helpers: ThreadPoolExecutor, jobs: Sequence[Callable[[], None]], run: Run) -> None:
    """Run the jobs at once. The first stays on this thread, where Ctrl-C arrives."""

    def timed(job: Callable[[], None]) -> float:
        began = cpu_time()
        job()
        return cpu_time() - began

    others = [helpers.submit(timed, job) for job in jobs[1:]]
    try:
        jobs[0]()
    except BaseException:
        run.interrupted = True  # so that the others end too
        raise
    run.charge_cpu(sum(each.result() for each in others))


def with_own_scratch(problem: Problem) -> Problem:
    return problem._replace(
        vehicles=problem.vehicles.copy(),  # whose shifts' deficits a search changes
        work=problem.work.copy(),
        arcs=problem.arcs.copy(),
        curves=problem.curves.copy(),
    )


def helper_seed(seed: int, index: int) -> int:
    return int(np.random.SeedSequence([seed, index]).generate_state(1, np.uint64)[0])
