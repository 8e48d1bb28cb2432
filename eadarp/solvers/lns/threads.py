"""Runs compiled work side by side, and counts the CPU time of all of it."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from eadarp.routing.problem import Problem
from eadarp.solvers.run import Run


def together(helpers: ThreadPoolExecutor, jobs: Sequence[Callable[[], None]], run: Run) -> None:
    """The first job stays on this thread, where Ctrl-C arrives."""

    def timed(job: Callable[[], None]) -> float:
        began = time.thread_time()
        job()
        return time.thread_time() - began

    others = [helpers.submit(timed, job) for job in jobs[1:]]
    try:
        jobs[0]()
    except BaseException:
        run.interrupted = True  # so that the others end too
        raise
    run.cpu_origin -= sum(each.result() for each in others)


def with_own_scratch(problem: Problem) -> Problem:
    names = ("work", "arcs", "curves")
    return problem._replace(**{name: getattr(problem, name).copy() for name in names})


def helper_seed(seed: int, index: int) -> int:
    return int(np.random.SeedSequence([seed, index]).generate_state(1, np.uint64)[0])
