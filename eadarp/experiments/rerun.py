"""`eadarp rerun`: solves a logged run again in this process, and names what has changed."""

import ast
import math
import os
from collections.abc import Iterator, Mapping
from typing import Any

from eadarp.datasets.generator import DEMO
from eadarp.datasets.index import benchmarks
from eadarp.errors import InputError
from eadarp.experiments.cells.cell import LACKS_SECRET
from eadarp.experiments.cells.spec import CellSpec
from eadarp.experiments.config.build import build_cells
from eadarp.experiments.config.resolve import Config
from eadarp.experiments.running.machine import parse_versions, solving_versions
from eadarp.experiments.running.task import perform
from eadarp.experiments.running.work import CHECK_CURVE, Stage, last_line
from eadarp.experiments.tracking import tags
from eadarp.experiments.tracking.metrics import metrics_of
from eadarp.experiments.tracking.reading import LoggedRun, find_run
from eadarp.experiments.tracking.runs import StoredRun
from eadarp.experiments.tracking.store import Store
from eadarp.formats.settings_names import INSTANCE_SETTINGS
from eadarp.solvers import COMPILING
from eadarp.solvers.own.parameters import ARGUMENTS, TARGET
from eadarp.terminal import printable, say

EQUAL = 1e-9  # relative
STATUS_OF_CTRL_C = 130
Metrics = Mapping[str, float]


def rerun(store: Store, run_id: str, instance: str | None) -> int:
    """Print both costs and what differs, and return 0 if the costs are equal. Nothing is logged."""
    logged = find_run(store, run_id)
    run, spec = logged.run, _rebuilt(logged, instance)
    say(f"Solving {run.tags.get(tags.NAME, run.run_id)} again")

    def note(stage: Stage) -> None:
        if stage == "compiling":
            say(COMPILING.format(spec.work.solver))

    outcome = perform(spec.instance, spec.work, spec.seeds[0], note)
    metrics, error = ({}, outcome["error"]) if "error" in outcome else (metrics_of(outcome), "")
    if last_line(error).startswith("InterruptedError"):
        return STATUS_OF_CTRL_C
    is_equal = _are_equal(run.metrics, metrics)
    changes = list(_changes(run, spec))
    if spec.files and not changes and spec.key != run.tags[tags.CELL]:
        changes.append(f"One of the solver's files differs: {', '.join(spec.files)}.")
    has_failed = bool(error) or "unserved" not in run.metrics
    unequal = "A failed run has no cost to compare." if has_failed else "The costs are not equal."
    lines = [
        f"Logged: {_result_text(run.metrics, run.tags.get('error', ''))}",
        f"Now:    {_result_text(metrics, error)}",
        "The costs are equal." if is_equal else unequal,
        *(changes or ["Nothing differs in the code, the instance or the libraries."]),
    ]
    if _has_time_limit(run, spec):
        lines.append("The run had a time limit, so its result depends on the machine and its load.")
    elif not (is_equal or changes or has_failed) and spec.work.own:
        lines.append("The solver may use a clock, a data file or randomness besides its seed.")
    print(printable("\n".join(lines)))
    return 0 if is_equal else 1


def _rebuilt(logged: LoggedRun, instance: str | None) -> CellSpec:
    """Make the run's cell anew, from today's code and files."""
    params = logged.run.params
    if masked := [key for key, text in params.items() if LACKS_SECRET.search(text)]:
        raise InputError(
            f"the store does not have the secret part of {masked[0]}, so the run cannot be solved "
            "again from it. Repeat its sweep under another experiment"
        )
    values = logged.config or _values_of(params)
    place = instance or _present_place(logged, str(values.get("instance", "")))
    config = Config(values | {"instance": place}, [int(params["seed"])], params["solver"], {})
    try:
        return build_cells([config])[0]
    except InputError as error:
        if "ModuleNotFoundError" not in str(error):
            raise
        raise InputError(f"{error}. Run this in the folder that has the solver") from None


def _present_place(logged: LoggedRun, as_typed: str) -> str:
    """Find the run's instance, which may have moved along with the store."""
    if logged.place in (DEMO, *benchmarks()) or os.path.exists(logged.place):
        return logged.place
    if os.path.exists(as_typed):
        return as_typed
    if tags.BENCHMARK in logged.run.tags:
        return logged.run.tags[tags.BENCHMARK]
    raise InputError(f"the run's instance was at {logged.place}. Name its place with --instance")


def _values_of(params: Mapping[str, str]) -> dict[str, Any]:
    """Make a config of a run's params, which have lost their types."""
    solver = {
        key.removeprefix("solver."): _typed(text)
        for key, text in params.items()
        if key.startswith("solver.")
    }
    keys = *INSTANCE_SETTINGS, CHECK_CURVE
    settings = {key: _typed(params[key]) for key in keys if key in params}
    if isinstance(settings.get("gamma"), list):  # the vehicles' own
        del settings["gamma"]
    if TARGET not in solver and ARGUMENTS not in solver:
        solver["name"] = params["solver"]
    return settings | {"solver": solver}


def _typed(text: str) -> Any:
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def _cost(metrics: Metrics) -> float | None:
    return metrics.get("cost", metrics.get("served_cost"))


def _are_equal(logged: Metrics, now: Metrics) -> bool:
    if "unserved" not in now or logged.get("unserved") != now["unserved"]:
        return False
    before, after = _cost(logged), _cost(now)
    if before is None or after is None:  # releases logged no cost of an incomplete plan
        return logged["feasible"] == now["feasible"]
    return math.isclose(before, after, rel_tol=EQUAL)


def _result_text(metrics: Metrics, error: str) -> str:
    if "unserved" not in metrics:
        return f"failed: {last_line(error) or 'it never ended'}"
    cost = _cost(metrics)
    text = "no cost" if cost is None else f"cost {cost:.6f}"
    return f"{text}, with {metrics['unserved']:.0f} unserved" if metrics["unserved"] else text


def _changes(run: StoredRun, spec: CellSpec) -> Iterator[str]:
    """Yield a sentence on each thing that differs from when the run was logged."""
    if spec.code != run.tags[tags.CODE]:
        yield f"The code differs: {run.tags[tags.CODE]} then, {spec.code} now.{_commit(run)}"
    if spec.source != run.tags[tags.SOURCE]:
        yield f"The instance differs: {spec.place} is not the one that the run solved."
    params = {key: text for key, text in spec.describe().params.items() if key != "instance"}
    solver = {key: params.pop(key) for key in list(params) if key.startswith("solver")}
    yield from _differing("instance's settings", run.params, params)
    yield from _differing("solver's defaults", run.params, solver)
    if tags.LIBRARIES in run.tags:
        before, now = map(parse_versions, (run.tags[tags.LIBRARIES], solving_versions()))
        yield from _differing("libraries", before, dict.fromkeys(before, "absent") | now)
    else:
        yield "The run has no record of its libraries, which may differ."


def _differing(what: str, before: Mapping[str, str], now: Mapping[str, str]) -> Iterator[str]:
    keys = (key for key in sorted(before) if now.get(key, before[key]) != before[key])
    if changes := [f"{key} was {before[key]} and is {now[key]}" for key in keys]:
        yield f"The {what} differ: {'; '.join(changes)}."


def _commit(run: StoredRun) -> str:
    if tags.COMMIT not in run.tags:
        return ""
    changes = ", with changes" if run.tags.get(tags.DIRTY) == "true" else ""
    return f" The sweep's folder was at commit {run.tags[tags.COMMIT]}{changes}."


def _has_time_limit(run: StoredRun, spec: CellSpec) -> bool:
    values = spec.work.parameters
    by_the_clock = spec.work.solver == "live" and values["decision_ms"] is not None
    return values["time_limit"] is not None or by_the_clock or "default_time_limit" in run.metrics
