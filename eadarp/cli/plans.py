"""solve, check and plot."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from eadarp.errors import InputError

if TYPE_CHECKING:
    from eadarp.checker import Verdict
    from eadarp.model.instance import Instance

Source = Annotated[
    str,
    Argument(
        metavar="INSTANCE",
        help="A benchmark's name, `demo`, a file, or a scenario folder or workbook.",
    ),
]
PlanPath = Annotated[Path, Argument(metavar="PLAN", help="A JSON plan or a published solution.")]
Gamma = Annotated[float | None, Option(help="Share of the battery to be left at the end.")]
Visits = Annotated[str | None, Option(help="Visits allowed to each station: 1, 2, ... or inf.")]
Export = Annotated[
    Path | None,
    Option(
        metavar="DIR",
        help="Write timetable.csv, rides.csv and routes.geojson; or one workbook, as in plan.xlsx.",
    ),
]


def solve(
    source: Source,
    solver: Annotated[str, Option(help="lns, da (the paper's), exact, custom or command.")] = "lns",
    gamma: Gamma = None,
    n_as: Visits = None,
    seed: Annotated[int, Option(help="Of the random choices.")] = 0,
    iterations: Annotated[int | None, Option(help="Stop after this many.")] = None,
    time_limit: Annotated[float | None, Option(help="Stop after this many seconds.")] = None,
    start: Annotated[Path | None, Option(metavar="PLAN", help="Go on from this plan.")] = None,
    now: Annotated[
        str | None, Option(metavar="TIME", help="With --start: keep all that has happened by then.")
    ] = None,
    keep_within: Annotated[
        float | None, Option(metavar="MINUTES", help="With --start: hold planned pickup times.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="A solver parameter, a weight, or a what-if value such as fleet_size, "
            "vehicle_cost or plugs. Can be repeated.",
        ),
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the plan as JSON.")] = None,
    export: Export = None,
) -> None:
    """Find a plan and print its timetable.

    Exits with 0 if everyone is served, 1 if not, and 2 on bad input. Ctrl-C ends the search and
    keeps the best plan so far.

    Example: eadarp solve demo --gamma 0.7 --time-limit 5 --out plan.json
    """
    from eadarp import api
    from eadarp.cli.display import print_changes, print_plan, print_result
    from eadarp.formats.files import require_writable, write_atomically
    from eadarp.formats.plans import INSTANCE_SETTINGS
    from eadarp.solvers import make_parameters
    from eadarp.solvers.limits import usable_cores
    from eadarp.solvers.own.parameters import FUNCTION, PROGRAM, own_parameters
    from eadarp.terminal import search_bar

    flags = {"gamma": gamma, "n_as": n_as, "iterations": iterations, "time_limit": time_limit}
    values = _given(flags) | _parse_settings(settings or [])
    instance = api.read(source, **{key: values.pop(key, None) for key in INSTANCE_SETTINGS})
    if solver in (FUNCTION, PROGRAM):
        own_parameters(solver, values)
    else:
        if solver == "lns" and values.get("iterations") is None:
            values.setdefault("threads", usable_cores())
        make_parameters(solver, values)
    if out and out.suffix.lower() in (".csv", ".xlsx", ".geojson", ".png"):
        raise InputError(f"{out}: --out writes JSON. See --export and `eadarp plot`")
    if out:
        require_writable(out)
    _require_exportable(export, source)
    with search_bar() as progress:
        result = api.solve(
            instance,
            solver,
            seed,
            start=start,
            now=now,
            keep_within=keep_within,
            progress=progress,
            **values,
        )
    if out:
        write_atomically(out, json.dumps(result.to_dict(), indent=1) + "\n")
    _export(instance, result.routes, result.unserved_causes, export)
    print_plan(instance, result.routes, result.unserved_causes)
    print_changes(instance, result)
    print_result(instance, result)
    raise typer.Exit(0 if result.feasible else 1)


def check(
    source: Source, plan: PlanPath, gamma: Gamma = None, n_as: Visits = None, export: Export = None
) -> None:
    """Check a plan, and name each broken rule with its vehicle and stop.

    Settings left out come from the plan, else from the instance. Exits with 0 if the plan is
    valid and complete, 1 if not, and 2 on bad input.

    Example: eadarp check demo plan.json
    """
    from eadarp.cli.display import print_verdict

    _require_exportable(export, source)
    instance, verdict = _judge(source, plan, gamma, n_as)
    if export and verdict.schedule and not verdict.violations:
        from eadarp.solvers.unserved import unserved_causes

        causes = unserved_causes(instance, verdict.schedule.unserved)
        _export(instance, verdict.routes, causes, export)
    print_verdict(instance, verdict)
    raise typer.Exit(0 if verdict.feasible else 1)


def plot(
    source: Source,
    plan: PlanPath,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A .png, .svg or .pdf. [default: PLAN.png]")
    ] = None,
    gamma: Gamma = None,
    n_as: Visits = None,
) -> None:
    """Draw a plan's routes, timeline and battery levels.

    Example: eadarp plot demo plan.json --out plan.png
    """
    from eadarp.cli.display import print_verdict
    from eadarp.formats.files import write_atomically
    from eadarp.plotting.figure import FORMATS, plan_picture
    from eadarp.terminal import say

    instance, verdict = _judge(source, plan, gamma, n_as)
    out = out or plan.with_suffix(".png")
    if out.suffix.lower()[1:] not in FORMATS:
        raise InputError(f"{out}: the name must end in .png, .svg or .pdf")
    if verdict.schedule is None or verdict.violations:
        print_verdict(instance, verdict)
        raise typer.Exit(1)
    served = instance.n_requests - len(verdict.schedule.unserved)
    title = f"{instance.name}: {served} of {instance.n_requests} requests, cost {verdict.cost:.2f}"
    write_atomically(out, plan_picture(instance, verdict.routes, title, out.suffix.lower()[1:]))
    say(f"Wrote {out}")


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _parse_settings(settings: list[str]) -> dict[str, Any]:
    values = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"--set takes KEY=VALUE, not {setting!r}")
        try:
            value = json.loads(text if '"' in text else text.lower())
        except ValueError:
            value = text
        values[key.removeprefix("solver.")] = value
    return values


def _judge(
    source: str, path: Path, gamma: float | None, n_as: str | None
) -> tuple["Instance", "Verdict"]:
    from eadarp.api import read
    from eadarp.checker import check_plan
    from eadarp.cli.display import print_carried
    from eadarp.formats.plan_names import renumbered
    from eadarp.formats.plans import read_plan

    file, flags = read_plan(path), _given({"gamma": gamma, "n_as": n_as})
    try:
        instance = read(source, **file.plan.settings | flags)
    except InputError as error:
        read(source, **flags)  # raises if the fault is not in the plan's settings
        raise InputError(f"{path}: in its settings: {error}") from None
    plan = renumbered(instance, file.fitted_to(instance), str(path))
    print_carried(plan.names)
    return instance, check_plan(instance, plan)


def _require_exportable(target: Path | None, source: str) -> None:
    from eadarp.formats.files import require_writable
    from eadarp.formats.scenario.sources import is_workbook, table_of

    if target is None:
        return
    require_writable(target if is_workbook(target) else target / "timetable.csv")
    if is_workbook(target) and target.exists():
        scenario = Path(source).resolve()
        if target.resolve() == scenario or (
            target.resolve().parent == scenario and table_of(target)
        ):
            raise InputError(f"{target}: --export would overwrite the scenario. Name another file")


def _export(instance: "Instance", routes: Any, causes: dict[int, str], folder: Path | None) -> None:
    from eadarp.formats.timetable import export
    from eadarp.terminal import say

    if folder:
        say(f"Wrote {', '.join(export(instance, routes, causes, folder))} to {folder}")
