"""`read`, `solve`, `check` and `export`."""

import datetime
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from eadarp.datasets.generator import DEMO, demo_instance
from eadarp.datasets.store import locate
from eadarp.errors import InputError
from eadarp.formats.benchmark import read_benchmark
from eadarp.formats.grid.workbook import is_workbook
from eadarp.formats.lines import begins_as_benchmark
from eadarp.formats.outputs import Outputs
from eadarp.formats.plan_names import renumbered
from eadarp.formats.plans import PlanFile, plan_from_object, read_plan
from eadarp.formats.scenario.changes import Changes
from eadarp.formats.scenario.curve_what_if import with_charging_curve
from eadarp.formats.scenario.reader import read_scenario
from eadarp.formats.scenario.sources import refuse_single_table
from eadarp.formats.settings_names import day_settings
from eadarp.model.describing import described_routes
from eadarp.model.instance import Instance
from eadarp.model.naming import numbering
from eadarp.model.overrides import require_costs
from eadarp.model.plan import Plan, revision_of
from eadarp.model.result import Judgement, Result
from eadarp.solvers.own.parameters import FUNCTION, PROGRAM, TARGET, own_parameters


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
    max_wait_minutes: float | str | None = None,
    max_early_minutes: float | str | None = None,
    park_unused: bool | None = None,
    vehicle_cost: float | None = None,
    min_charge: float | None = None,
    plugs: float | str | None = None,
    grid_limit: float | str | None = None,
    price_per_kwh: float | None = None,
    charging_curve: str | None = None,
    cost_per_km: float | None = None,
    cost_per_hour: float | None = None,
    consumption: float | None = None,
    date: str | datetime.date | None = None,
    demand_seed: int | None = None,
    demand_scale: float | None = None,
    may_be_empty: bool = False,
) -> Instance:
    """Read a benchmark by name, a file in the benchmark format, or a scenario folder or workbook.

    Values left out come from the source. `gamma` is the share of the battery to be left at the
    end, and `n_as` the visits allowed to each station (1, 2, ... or inf). Those from
    `fleet_size` to `max_early_minutes` apply to scenarios only, in kWh, kW and minutes.
    So do `consumption`, in kWh/100km, `date`, which picks one day of an export, and
    `demand_seed` and `demand_scale`, which draw a new day from its trips. With
    `may_be_empty`, a scenario may have no request or no vehicle left, as when it is re-planned.

    Raises InputError if the source or a value cannot be used.
    """
    if not isinstance(source, str | os.PathLike) or source == "":
        raise InputError(f"an instance is a name or a path, not {source!r}")
    changes = Changes(
        fleet_size,
        battery_capacity,
        charging_rate,
        max_wait_minutes,
        max_early_minutes,
        consumption,
        None if date is None else str(date),
        demand_seed,
        demand_scale,
    )
    if source == DEMO and not os.path.exists(source):
        instance = demo_instance()
    else:
        instance = _read_path(*locate(source), changes, may_be_empty)
    if instance.names is None and changes.given():
        raise InputError(f"{next(iter(changes.given()))} can be set for scenario folders only")
    instance = instance.with_rules(
        park_unused=park_unused,
        vehicle_cost=vehicle_cost,
        min_charge=min_charge,
        plugs=plugs,
        cost_per_km=cost_per_km,
        cost_per_hour=cost_per_hour,
        grid_limit=grid_limit,
        price_per_kwh=price_per_kwh,
    )
    if charging_curve is not None:
        instance = with_charging_curve(instance, charging_curve)
    instance = instance.with_settings(gamma, n_as, travel_weight, excess_weight)
    require_costs(instance)
    return instance


def _read_path(path: Path, name: str, changes: Changes, may_be_empty: bool) -> Instance:
    try:
        if path.is_dir() or is_workbook(path):
            return read_scenario(path, changes, may_be_empty)
        try:
            return read_benchmark(path, name)
        except InputError:
            if not begins_as_benchmark(path):
                refuse_single_table(path)
            raise
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it") from None


def solve(
    instance: Instance | str | os.PathLike[str],
    solver: str | Callable[..., Any] = "lns",
    seed: int = 0,
    iterations: int | None = None,
    time_limit: float | None = None,
    *,
    start: Result | dict[str, Any] | str | os.PathLike[str] | None = None,
    now: str | float | None = None,
    keep_within: float | None = None,
    late: Mapping[str, float] | None = None,
    charge: Mapping[str, str | float] | None = None,
    progress: Callable[[float, int, float | None], None] | None = None,
    **parameters: Any,
) -> Result:
    """Solve with "lns", "da", "exact", "live" or a function of your own; return a checked plan.

    The search ends at the first limit reached, or on Ctrl-C. With `iterations` alone, the same
    seed gives the same plan. `start` is a plan to go on from: a result, its dictionary or a file.
    All of it up to `now` is kept, and its pickups move by at most `keep_within` minutes.
    `late` gives, by a vehicle's name, the minutes by which its next stop will start late, and
    `charge` what its battery shows now, as in "32%".
    `progress` is called with the share done, the number unserved and the best complete cost.
    `parameters` are the solver's own; see docs/solvers.md.
    """
    named_paths = [Path(each) for each in (start, instance) if isinstance(each, str | os.PathLike)]
    has_begun = start is not None and now is not None
    given = None if start is None else _plan_file(start, "start")
    if not isinstance(instance, Instance):
        day_values = day_settings(given.plan.settings) if given else {}
        instance = read(instance, may_be_empty=has_begun, **day_values)
    if not has_begun and not (instance.n_requests and instance.n_vehicles):
        raise InputError(f"{instance.name} has no request or no vehicle, so it needs start and now")
    values = {"iterations": iterations, "time_limit": time_limit, **parameters}
    if solver == "live":
        if start is not None:
            raise InputError("live plays a day from its beginning. To go on from a plan, use lns")
        values["keep_within"], keep_within = keep_within, None
    if start is None and (now is not None or keep_within is not None or late or charge):
        raise InputError("now, keep_within, late and charge need a plan to start from")
    if callable(solver):
        solver, values[TARGET] = FUNCTION, solver
    if solver in (FUNCTION, PROGRAM):
        from eadarp.solvers.own.solve import run_own_solver

        if start is not None:
            raise InputError("start is for lns, da and exact. Give your solver a key of its own")
        if iterations is None:
            del values["iterations"]
        return run_own_solver(instance, solver, seed, own_parameters(solver, values), progress)
    from eadarp.solvers.builtin import run_solver
    from eadarp.solvers.replan.older_plans import scenarios_named_by
    from eadarp.solvers.replan.solve import Replanning, solve_from  # these load Numba

    if given is None:
        result = run_solver(instance, solver, seed, values, progress=progress)
    else:
        day, plan = _with_plan(instance, given, from_a_time=now is not None)
        asked = Replanning(solver, seed, values, now, keep_within, late, charge, progress)
        result = solve_from(day, plan, asked, scenarios_named_by(plan, named_paths, read))
    # It tells the next re-planning that this is as good as these tables allow.
    is_free = instance.names is not None and keep_within is None
    return replace(result, fingerprint=instance.fingerprint) if is_free else result


def check(instance: Instance | str | os.PathLike[str], routes: Any) -> Judgement:
    """Judge routes, given as lists of node ids, or a plan: a result, its dictionary or a file.

    Broken rules are listed in the answer. InputError is for what cannot be read as a plan.
    """
    return judge(instance, routes, "routes")


def judge(instance: Instance | str | os.PathLike[str], routes: Any, name: str) -> Judgement:
    """Do as `check`, for routes that a message calls by this name."""
    from eadarp.checker import check_plan  # loads HiGHS
    from eadarp.night.billing import bill_of
    from eadarp.solvers.replan.older_plans import by_older_rules

    given = _plan_file(routes, name)
    if not isinstance(instance, Instance):
        instance = read(instance, may_be_empty=True, **day_settings(given.plan.settings))
    instance, plan = _with_plan(instance, given)
    plan = renumbered(instance, plan, name)
    verdict = by_older_rules(instance, plan) or check_plan(instance, plan)
    if verdict.violations or verdict.schedule is None:
        return Judgement(False, None, tuple(each.describe(instance) for each in verdict.violations))
    timed = described_routes(instance, verdict.routes)
    return Judgement(
        feasible=verdict.feasible,
        cost=verdict.cost,
        violations=(),
        unserved=verdict.schedule.unserved,
        routes=timed,
        revision=revision_of(plan, verdict.schedule),
        bill=bill_of(instance, timed),
    )


def export(
    instance: Instance | str | os.PathLike[str],
    result: Result,
    target: str | os.PathLike[str],
    *,
    force: bool = False,
) -> None:
    """Write a result for people: as tables in a folder, a workbook (.xlsx) or sheets (.html).

    Raises InputError if a file cannot be written, or is there and not just as it was exported.
    `force` replaces such a file too, unless the scenario was read from it.
    """
    if not isinstance(result, Result):
        raise InputError(f"export takes what solve returns, not a {type(result).__name__}")
    if not isinstance(instance, Instance):
        instance = read(instance, may_be_empty=True, **day_settings(result.settings))
    is_same_day = result.settings.get("instance") == instance.name
    if result.names:
        is_same_day = result.names.numbering == numbering(instance)
    if not is_same_day:
        raise InputError(f"the result was not made for {instance.name} as it is now")
    outputs = Outputs(instance, None, Path(target), force)
    outputs.export(result.routes, result.unserved_causes, result.revision, result.bill)
    if outputs.errors:
        raise InputError("\n".join(outputs.errors))


def day_of(given: Any, name: str) -> dict[str, Any]:
    """Return the values by which a plan's day was picked from an export, or drawn."""
    return {} if given is None else day_settings(_plan_file(given, name).plan.settings)


def _plan_file(given: Any, name: str) -> PlanFile:
    if isinstance(given, str | os.PathLike):
        return read_plan(Path(given))
    return PlanFile(plan_from_object(given, name))


def _with_plan(
    instance: Instance, given: PlanFile, from_a_time: bool = False
) -> tuple[Instance, Plan]:
    """Fit a plan. On roads, the instance that comes with it knows the plan's places too."""
    from eadarp.roads.travel import with_places_of  # loads Rich

    plan = given.fitted_to(instance)
    return with_places_of(instance, plan, from_a_time), plan
