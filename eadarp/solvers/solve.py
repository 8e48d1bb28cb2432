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
from eadarp.errors import InputError, require_number
from eadarp.jit import announcing
from eadarp.model.instance import Instance
from eadarp.model.plan import Plan, Route, Schedule, Stop
from eadarp.model.result import Result
from eadarp.routing.evaluate.waiting import raise_lp_failure
from eadarp.routing.state import Routes, merge_depots, separate_depots
from eadarp.solvers import COMPILING, make_parameters
from eadarp.solvers.results import make_result
from eadarp.solvers.run import Progress, Run
from eadarp.solvers.sample import sample_instance

# Kept back from the time limit for the checker, up to a share of the limit.
CHECK_SECONDS_PER_REQUEST, CHECK_SECONDS_PER_VEHICLE, CHECK_SHARE = 2e-4, 2e-3, 0.7
NO_PLAN = "Found no way to bring even the empty vehicles to their depots in time and charged."
_warm: set[str] = set()


def run_solver(
    instance: Instance,
    solver: str,
    seed: int,
    values: dict[str, Any],
    start: Plan | None = None,
    progress: Progress | None = None,
) -> Result:
    parameters = make_parameters(solver, values)
    require_number("seed", seed, whole=True)
    warm_up(solver)
    run = Run(int(seed), progress=progress)
    if parameters.time_limit is not None:
        checking = CHECK_SECONDS_PER_REQUEST * instance.n_requests
        checking += CHECK_SECONDS_PER_VEHICLE * instance.n_vehicles
        run.seconds = max(
            parameters.time_limit - checking, (1 - CHECK_SHARE) * parameters.time_limit
        )
    if start is not None:
        run.start = _start_routes(instance, start)
    with _stop_on_interrupt(run):
        outcome = _search(solver)(instance, parameters, run)
        raise_lp_failure()
        schedule = _checked(instance, outcome.routes)
    settings = {"solver": solver, "seed": run.seed, **asdict(parameters)}
    outcome.note = outcome.note or (None if schedule else NO_PLAN)
    return make_result(instance, schedule, outcome, run, settings)


def warm_up(solver: str, announce: Callable[[], None] | None = None) -> None:
    """Compile or load the solver's kernels, so that no run is timed with that."""

    def print_notice() -> None:
        print(COMPILING.format(solver), file=sys.stderr)

    if solver not in _warm:
        with announcing(cache(announce or print_notice)):  # the cache makes it speak once
            _search(solver)(sample_instance(), make_parameters(solver, {"iterations": 2}), Run(0))
        _warm.add(solver)


def _search(solver: str) -> Any:
    return importlib.import_module(f"eadarp.solvers.{solver}.search").search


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


def _start_routes(instance: Instance, start: Plan) -> Routes:
    orders = tuple(Route(route.vehicle, tuple(map(Stop, route.nodes))) for route in start.routes)
    verdict = check_plan(instance, Plan(orders))
    if verdict.schedule is None:
        raise InputError(
            f"the start plan is not valid here: {verdict.violations[0].describe(instance)}"
        )
    routes = [[node - 1 for node in route.nodes] for route in verdict.schedule.routes]
    return merge_depots(instance, routes)


def _checked(instance: Instance, routes: Routes | None) -> Schedule | None:
    if routes is None:
        return None
    orders = tuple(
        Route(vehicle + 1, tuple(Stop(node + 1) for node in route))
        for vehicle, route in enumerate(separate_depots(instance, routes))
    )
    verdict = check_plan(instance, Plan(orders))
    if verdict.schedule is None:
        raise RuntimeError(f"the solver's plan failed the check: {verdict.violations[0]}")
    return verdict.schedule
