"""Runs one of our own solvers, from its parameters to its checked `Result`."""

import importlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

from eadarp.errors import require_number
from eadarp.jit import announcing
from eadarp.model.instance import Instance
from eadarp.model.plan import StopOrders
from eadarp.model.result import Result
from eadarp.solvers import COMPILED, COMPILING, make_parameters
from eadarp.solvers.context import Progress, Run
from eadarp.solvers.finishing import seconds_to_search
from eadarp.solvers.restoring import restored
from eadarp.solvers.result_builder import make_result
from eadarp.solvers.sample import sample_instance
from eadarp.solvers.scheduling import schedule_of

_warm: set[str] = set()


def run_solver(
    instance: Instance,
    solver: str,
    seed: int,
    values: dict[str, Any],
    start: StopOrders | None = None,
    progress: Progress | None = None,
    *,
    bound: bool = True,
) -> Result:
    """Search and check. Without `bound`, what the solver proves about the cost is not reported."""
    parameters = make_parameters(solver, values)
    require_number("seed", seed, whole=True)
    warm_up(solver)
    run = Run(int(seed), start=start, progress=progress)
    if parameters.time_limit is not None:
        run.allowance = partial(seconds_to_search, instance, parameters.time_limit)
        run.seconds = run.allowance(None)
    with stop_on_interrupt(run):
        findings = _module(solver).search(instance, parameters, run)
        schedule = schedule_of(instance, findings)
    if not bound:
        findings.lower_bound = findings.bound_note = None
    settings = {"solver": solver, "seed": run.seed, **parameters.values()}
    result_of = partial(make_result, instance, findings=findings, run=run, settings=settings)
    if schedule is None or findings.played:
        return result_of(schedule)
    return restored(instance, schedule, result_of)


def warm_up(solver: str, announce: Callable[[], None] | None = None) -> None:
    """Compile or load the solver's kernels, so that no run is timed with that."""

    def print_notice() -> None:
        print(COMPILING.format(solver), file=sys.stderr)

    if solver not in _warm:
        with announcing(cache(announce or print_notice)):  # the cache makes it speak once
            _module(solver).rehearse(sample_instance())
        _warm.add(solver)


def _module(solver: str) -> Any:
    return importlib.import_module(COMPILED[solver])


@contextmanager
def stop_on_interrupt(run: Run) -> Iterator[None]:
    """Turn Ctrl-C into an early end, unless the calling program handles it itself."""
    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, lambda *_: setattr(run, "interrupted", True))
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
