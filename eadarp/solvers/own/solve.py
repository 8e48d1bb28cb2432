"""Runs a user's solver. The checker alone decides what its plans are worth."""

import math
import sys
from typing import Any

from eadarp.errors import require_number
from eadarp.model.instance import Instance
from eadarp.model.result import Result
from eadarp.solvers import TOOLKIT
from eadarp.solvers.context import Progress, Run
from eadarp.solvers.findings import Findings
from eadarp.solvers.own.function import call_function
from eadarp.solvers.own.judge import Judge
from eadarp.solvers.own.parameters import PROGRAM, TARGET
from eadarp.solvers.own.program import Supervision, run_program
from eadarp.solvers.result_builder import make_result


def run_own_solver(
    instance: Instance,
    solver: str,
    seed: int,
    values: dict[str, Any],
    progress: Progress | None = None,
    supervision: Supervision | None = None,
) -> Result:
    """Run the function or program once. `values` are those that `own_parameters` returns."""
    require_number("seed", seed, whole=True)
    if "eadarp.editor" in sys.modules:  # the function's module has imported it
        from eadarp.solvers.builtin import warm_up

        warm_up(TOOLKIT)
    limit = values["time_limit"]
    run = Run(int(seed), math.inf if limit is None else limit, progress=progress)
    judge = Judge(instance, run)
    if solver == PROGRAM:
        spent = run_program(instance, values, run, judge, supervision)
    else:
        spent = call_function(instance, values, run, judge)
    schedule = judge.decide()
    settings = {"solver": solver, "seed": run.seed, **values}
    if callable(target := values.get(TARGET)):
        settings[TARGET] = f"{target.__module__}.{getattr(target, '__qualname__', 'solve')}"
    findings = Findings(None, note=None if schedule else "The solver gave no plan.")
    findings.statistics["wall_seconds"] = spent.wall_seconds
    return make_result(instance, schedule, findings, run, settings, spent.cpu_seconds)
