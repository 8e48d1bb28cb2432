"""solve, check and plot."""

import json
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from eadarp.cli.completion import complete_solver
from eadarp.cli.outputs import Force, conclude, source_path
from eadarp.errors import InputError

if TYPE_CHECKING:
    from eadarp.checker.verdict import Verdict
    from eadarp.model.instance import Instance
    from eadarp.model.plan import Plan, Schedule

INVALID, INCOMPLETE = 1, 3  # the exit statuses of `check`
NOT_FOR_SET = ("solver", "start", "now", "late", "charge", "progress")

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
        help="Write tables in CSV, and routes.geojson; or one workbook, as in plan.xlsx; "
        "or the drivers' sheets, as in sheets.html.",
    ),
]


def solve(
    source: Source,
    solver: Annotated[
        str,
        Option(
            help="lns, da (the paper's), exact, live, custom or command.",
            autocompletion=complete_solver,
        ),
    ] = "lns",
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
    late: Annotated[
        list[str] | None,
        Option(
            metavar="VEHICLE=MINUTES",
            help="With --now: its next stop starts so much later than planned. Can be repeated.",
        ),
    ] = None,
    charge: Annotated[
        list[str] | None,
        Option(
            metavar="VEHICLE=LEVEL",
            help="With --now: what its battery shows, as in 32% or 12kWh. Can be repeated.",
        ),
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
    force: Force = False,
) -> None:
    """Find a plan and print its timetable.

    Exits with 0 if everyone is served, 1 if not, and 2 on bad input or a failed write. Ctrl-C ends
    the search and keeps the best plan so far. Only an unedited output is overwritten.

    Example: eadarp solve demo --gamma 0.7 --time-limit 5 --out plan.json
    """
    from eadarp import api
    from eadarp.cli.display import print_changes, print_overruns, print_result
    from eadarp.cli.timetable import print_plan
    from eadarp.formats.outputs import Outputs
    from eadarp.formats.settings_names import INSTANCE_SETTINGS
    from eadarp.solvers import make_parameters
    from eadarp.solvers.limits import usable_cores
    from eadarp.solvers.own.parameters import FUNCTION, PROGRAM, own_parameters
    from eadarp.terminal import search_bar

    flags = {"gamma": gamma, "n_as": n_as, "iterations": iterations, "time_limit": time_limit}
    values = _given(flags) | _parse_settings(settings or [])
    if taken := sorted(values.keys() & NOT_FOR_SET):
        raise InputError(f"--set cannot give {taken[0]}: eadarp has an argument of that name")
    what_if = {key: values.pop(key, None) for key in INSTANCE_SETTINGS}
    what_if = api.day_of(start, "start") | _given(what_if)
    instance = api.read(source, may_be_empty=start is not None and now is not None, **what_if)
    if solver in (FUNCTION, PROGRAM):
        own_parameters(solver, values)
    else:
        # A removal in Python would gain little from threads, and may not be safe on them.
        if solver == "lns" and values.get("iterations") is None and not values.get("removal"):
            values.setdefault("threads", usable_cores())
        make_parameters(solver, values)
    outputs = Outputs(instance, out, export, force, [source_path(source)])
    _warn_if_name_is_taken(source, out, export)
    with search_bar() as progress:
        result = api.solve(
            instance,
            solver,
            seed,
            start=start,
            now=now,
            keep_within=values.pop("keep_within", keep_within),
            late=_parse_delays(late or []),
            charge=_parse_readings(charge or []),
            progress=progress,
            **values,
        )
    outputs.write_plan(result)
    outputs.export(result.routes, result.unserved_causes, result.revision, result.bill)
    # After a failed write, the printed timetable may be the only copy.
    print_plan(instance, result, in_full=bool(outputs.errors))
    print_changes(instance, result)
    print_overruns(instance, result.late + result.short)
    print_result(instance, result)
    conclude(outputs)
    raise typer.Exit(0 if result.feasible else 1)


def check(
    source: Source,
    plan: PlanPath,
    gamma: Gamma = None,
    n_as: Visits = None,
    export: Export = None,
    force: Force = False,
) -> None:
    """Check a plan, and name each broken rule with its vehicle and stop.

    Settings left out come from the plan, else from the instance. Exits with 0 if the plan is
    valid and complete, 1 if it breaks a rule, 3 if it only leaves riders out, and 2 on bad input
    or a failed write.

    Example: eadarp check demo plan.json
    """
    from eadarp.cli.display import print_verdict
    from eadarp.formats.outputs import Outputs
    from eadarp.model.describing import described_routes
    from eadarp.model.plan import revision_of
    from eadarp.night.billing import bill_of
    from eadarp.terminal import say

    instance, stated, verdict = _judge(source, plan, gamma, n_as)
    outputs = Outputs(instance, None, export, force, [source_path(source), plan])
    _warn_if_name_is_taken(source, export)
    if export and verdict.schedule and not verdict.violations:
        revision = revision_of(stated, verdict.schedule)
        causes = _causes(instance, verdict.schedule, stated)
        routes = described_routes(instance, verdict.routes)
        outputs.export(routes, causes, revision, bill_of(instance, routes))
    elif export:
        say(f"Nothing is written to {export}, as the plan is invalid")
    print_verdict(instance, verdict)
    conclude(outputs)
    if not verdict.feasible:
        raise typer.Exit(INVALID if verdict.violations else INCOMPLETE)


def plot(
    source: Source,
    plan: PlanPath,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A .png, .svg, .pdf or .html. [default: PLAN.png]")
    ] = None,
    gamma: Gamma = None,
    n_as: Visits = None,
    force: Force = False,
) -> None:
    """Draw a plan's routes, timeline and battery levels.

    An .html is one page that needs no network, on which you can zoom, pick a vehicle, look at each
    stop and move through the day.

    Example: eadarp plot demo plan.json --out plan.html
    """
    from eadarp.cli.display import print_verdict
    from eadarp.cli.timetable import day_summary
    from eadarp.formats.output_file import Kind, OutputFile, scenario_files
    from eadarp.formats.outputs import PAGE_SUFFIXES
    from eadarp.model.calls import calls
    from eadarp.model.describing import described_routes
    from eadarp.model.plan import revision_of
    from eadarp.night.billing import bill_of
    from eadarp.plotting.figure import FORMATS, plan_picture
    from eadarp.plotting.page import plan_page
    from eadarp.solvers.replan.older_plans import by_older_rules
    from eadarp.terminal import say

    instance, stated, verdict = _judge(source, plan, gamma, n_as)
    out = out or plan.with_suffix(".png")
    suffix = out.suffix.lower()
    is_page = suffix in PAGE_SUFFIXES
    if not is_page and suffix[1:] not in FORMATS:
        raise InputError(f"{out}: the name must end in .png, .svg, .pdf or .html")
    inputs = [source_path(source), plan, *scenario_files(instance)]
    output = OutputFile(out, Kind.PICTURE, force, inputs)
    output.require_replaceable()
    schedule = verdict.as_timed or verdict.schedule
    if verdict.violations:
        print_verdict(instance, verdict)
    if schedule is None or (verdict.violations and not by_older_rules(instance, stated)):
        raise typer.Exit(1)
    served, revision = instance.n_requests - len(schedule.unserved), revision_of(stated, schedule)
    title = f"{instance.name}: {served} of {instance.n_requests} requests, cost {schedule.cost:.2f}"
    routes = described_routes(instance, schedule.routes)
    bill = bill_of(instance, routes)
    if is_page:
        summary = day_summary(instance, [calls(route) for route in routes], bill)
        causes = _causes(instance, schedule, stated)
        content = plan_page(instance, routes, causes, title, summary, revision, bill)
    else:
        content = plan_picture(instance, routes, title, suffix[1:], revision, bill)
    output.write(content)
    say(f"Wrote {out}")


def _causes(instance: "Instance", schedule: "Schedule", plan: "Plan") -> dict[int, str]:
    from eadarp.solvers.unserved import unserved_causes

    causes = unserved_causes(instance, schedule.unserved)
    held = {each.request: each.cause for each in plan.held}
    names = {node: instance.request_name(node - 1) for node in causes}
    causes |= {node: held[name] for node, name in names.items() if name in held}
    return causes | dict.fromkeys(schedule.stranded, "stranded")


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


def _parse_delays(delays: list[str]) -> dict[str, float]:
    """Minutes by vehicle. Those given for the same vehicle add up."""
    from eadarp.formats.values import parse_number

    minutes: dict[str, float] = {}
    for delay in delays:
        name, equals, text = delay.rpartition("=")
        try:
            amount = parse_number(text.strip()) if equals else None
        except ValueError:
            amount = None
        if amount is None:
            raise InputError(f'--late takes VEHICLE=MINUTES, as in "Van 1=20", not {delay!r}')
        minutes[name.strip()] = minutes.get(name.strip(), 0.0) + amount
    return minutes


def _parse_readings(readings: list[str]) -> dict[str, str]:
    levels: dict[str, str] = {}
    for reading in readings:
        name, equals, level = reading.rpartition("=")
        if not equals:
            raise InputError(f'--charge takes VEHICLE=LEVEL, as in "Van 8=32%", not {reading!r}')
        if name.strip() in levels:
            raise InputError(f"--charge: {name.strip()} is given twice")
        levels[name.strip()] = level
    return levels


def _judge(
    source: str, path: Path, gamma: float | None, n_as: str | None
) -> tuple["Instance", "Plan", "Verdict"]:
    from eadarp.api import read
    from eadarp.checker import check_plan
    from eadarp.cli.display import print_carried
    from eadarp.formats.plan_names import renumbered
    from eadarp.formats.plans import read_plan
    from eadarp.formats.settings_names import day_settings
    from eadarp.roads.network import RoadsError
    from eadarp.roads.travel import with_places_of
    from eadarp.solvers.replan.older_plans import by_older_rules

    file, flags = read_plan(path), _given({"gamma": gamma, "n_as": n_as})
    try:
        instance = read(source, may_be_empty=True, **file.plan.settings | flags)
    except RoadsError:  # no plan's fault, and it may take minutes to fail again
        raise
    except InputError as error:
        # This raises too, unless the plan's other settings are at fault.
        read(source, may_be_empty=True, **day_settings(file.plan.settings) | flags)
        raise InputError(f"{path}: in its settings: {error}") from None
    plan = renumbered(instance, file.fitted_to(instance), str(path))
    instance = with_places_of(instance, plan)
    print_carried(plan.names, plan.routes)
    return instance, plan, by_older_rules(instance, plan) or check_plan(instance, plan)


def _warn_if_name_is_taken(source: str, *outputs: Path | None) -> None:
    """Warn of an output that will hide `demo` or a benchmark, since a path goes before a name."""
    if os.path.exists(os.path.expanduser(source)):
        return
    for path in filter(None, outputs):
        if Path(os.path.realpath(path)).is_relative_to(os.path.realpath(source)):
            warnings.warn(
                f"from now on, {source} means ./{source} in this folder, and not the instance. "
                "Rename it before you use that instance again",
                stacklevel=1,
            )
