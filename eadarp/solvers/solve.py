"""Runs a solver and has the checker schedule its routes."""

import importlib
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import cache
from typing import Any

from eadarp.checker import check_plan
from eadarp.errors import require_number
from eadarp.jit import announcing
from eadarp.model.instance import Instance
from eadarp.model.plan import Orders, Plan, Route, Schedule, Stop, sessions_of
from eadarp.model.result import Result
from eadarp.solvers import COMPILING, make_parameters
from eadarp.solvers.results import make_result
from eadarp.solvers.run import Progress, Run
from eadarp.solvers.sample import sample_instance

# Kept back from the time limit for the checker, up to a share of the limit.
CHECK_SECONDS_PER_REQUEST, CHECK_SECONDS_PER_VEHICLE, CHECK_SHARE = 1e-4, 1.5e-3, 0.6
SHORTEST_CHARGE = 1e-6
_warm: set[str] = set()


def run_solver(
    instance: Instance,
    solver: str,
    seed: int,
    values: dict[str, Any],
    start: Orders | None = None,
    progress: Progress | None = None,
) -> Result:
    parameters = make_parameters(solver, values)
    require_number("seed", seed, whole=True)
    warm_up(solver)
    run = Run(int(seed), start=start, progress=progress)
    if parameters.time_limit is not None:
        checking = CHECK_SECONDS_PER_REQUEST * instance.n_requests
        checking += CHECK_SECONDS_PER_VEHICLE * instance.n_vehicles
        run.seconds = max(
            parameters.time_limit - checking, (1 - CHECK_SHARE) * parameters.time_limit
        )
    with _stop_on_interrupt(run):
        outcome = _module(solver).search(instance, parameters, run)
        schedule = _checked(instance, outcome.orders) if outcome.orders else None
    settings = {"solver": solver, "seed": run.seed, **asdict(parameters)}
    return make_result(instance, schedule, outcome, run, settings)


def warm_up(solver: str, announce: Callable[[], None] | None = None) -> None:
    """Compile or load the solver's kernels, so that no run is timed with that."""

    def print_notice() -> None:
        print(COMPILING.format(solver), file=sys.stderr)

    if solver not in _warm:
        with announcing(cache(announce or print_notice)):  # the cache makes it speak once
            _module(solver).rehearse(sample_instance())
        _warm.add(solver)


def _module(solver: str) -> Any:
    return importlib.import_module(f"eadarp.solvers.{solver}.search")


@contextmanager
def _stop_on_interrupt(run: Run) -> Iterator[None]:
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


def _checked(instance: Instance, orders: Orders) -> Schedule:
    routes = tuple(
        Route(vehicle + 1, tuple(Stop(node + 1) for node in route))
        for vehicle, route in enumerate(orders.routes)
    )
    verdict = check_plan(instance, Plan(routes, sessions=orders.sessions))
    if verdict.schedule is None or verdict.violations:
        raise RuntimeError(f"the solver's plan failed the check: {verdict.violations[0]}")
    shorter = _without_idle_stop(instance, verdict.schedule)
    return _checked(instance, shorter) if shorter else verdict.schedule


def _without_idle_stop(instance: Instance, schedule: Schedule) -> Orders | None:
    """Without a station at which nothing is charged, unless the way through it is the shorter.

    The search leaves none, but a booked plug can turn out to be needless once all times are set.
    """
    routes = [list(route.stops) for route in schedule.routes]
    for stops in routes:
        for at in range(1, len(stops) - 1):
            if (stops[at].charge_time or 0) < SHORTEST_CHARGE and stops[
                at
            ].node > 2 * instance.n_requests:
                a, b, c = (stop.node for stop in stops[at - 1 : at + 2])
                legs = instance.travel_time([a, b, a], [b, c, c])
                if legs[2] <= legs[0] + legs[1] + 1e-9:
                    del stops[at]
                    return Orders(
                        [[stop.node - 1 for stop in each] for each in routes], sessions_of(routes)
                    )
    return None
