"""`read` and `solve`."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from eadarp.datasets.generator import DEMO, demo_instance
from eadarp.datasets.store import locate
from eadarp.errors import InputError
from eadarp.formats.benchmark import read_benchmark
from eadarp.formats.plans import plan_from_dict, read_plan
from eadarp.formats.scenario import FleetChanges, read_scenario
from eadarp.model.instance import Instance
from eadarp.model.plan import Plan
from eadarp.model.result import Result


def read(
    source: str | os.PathLike[str],
    gamma: float | None = None,
    n_as: float | str | None = None,
    *,
    travel_weight: float | None = None,
    excess_weight: float | None = None,
    fleet_size: int | None = None,
    battery_capacity: float | None = None,
    charging_rate: float | None = None,
) -> Instance:
    """Read a benchmark by name, a file in the benchmark format, or a scenario folder.

    Values left out come from the source. `gamma` is the share of the battery to be left at the
    end, and `n_as` the visits allowed to each station (1, 2, ... or inf). The last three apply
    to scenario folders only, in kWh and kW.

    Raises InputError if the source or a value cannot be used.
    """
    if not isinstance(source, str | os.PathLike) or source == "":
        raise InputError(f"an instance is a name or a path, not {source!r}")
    changes = FleetChanges(fleet_size, battery_capacity, charging_rate)
    if source == DEMO and not os.path.exists(source):
        instance = demo_instance()
    else:
        path, name = locate(source)
        instance = read_scenario(path, changes) if path.is_dir() else read_benchmark(path, name)
    if instance.names is None and changes.given():
        raise InputError(f"{next(iter(changes.given()))} can be set for scenario folders only")
    return instance.with_settings(gamma, n_as, travel_weight, excess_weight)


def solve(
    instance: Instance | str | os.PathLike[str],
    solver: str = "lns",
    seed: int = 0,
    iterations: int | None = None,
    time_limit: float | None = None,
    *,
    start: Result | dict[str, Any] | str | os.PathLike[str] | None = None,
    progress: Callable[[float, int, float | None], None] | None = None,
    **parameters: Any,
) -> Result:
    """Solve with "lns", "da" or "exact", and return a checked plan.

    The search ends at the first limit reached, or on Ctrl-C. With `iterations` alone, the same
    seed gives the same plan. `start` is a plan to go on from: a result, its dictionary or a file.
    `progress` is called with the share done, the number unserved and the best complete cost.
    `parameters` are the solver's own; see docs/solvers.md.
    """
    from eadarp.solvers.solve import run_solver  # loads Numba

    if not isinstance(instance, Instance):
        instance = read(instance)
    values = {"iterations": iterations, "time_limit": time_limit, **parameters}
    plan: Plan | None = None
    if isinstance(start, Result | dict):
        plan = plan_from_dict(start.to_dict() if isinstance(start, Result) else start, "start")
    elif start is not None:
        plan = read_plan(Path(start)).fitted_to(instance)
    return run_solver(instance, solver, seed, values, plan, progress)
