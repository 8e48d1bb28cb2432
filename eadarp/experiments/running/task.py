"""What a Ray worker runs, once it has the driver's code."""

import io
import os
import pickle
import platform
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from eadarp import __version__, api
from eadarp.errors import InputError
from eadarp.experiments.running.code import code_version
from eadarp.experiments.running.own_code import on_this_node, require_same_modules
from eadarp.model.instance import Instance
from eadarp.model.result import Result
from eadarp.solvers.own.parameters import ARGUMENTS, FUNCTION, PROGRAM, TARGET, find_function

OUTPUT_CHARACTERS = 1_100_000  # the end of what a solver prints is kept
Outcome = dict[str, Any]  # plain data: a result, or its failure under "error"
Note = Callable[[str], None]


class Work(NamedTuple):
    """How to solve a cell's instance."""

    solver: str
    parameters: dict[str, Any]
    code: str  # as the driver has it
    timeout: float
    own: Mapping[str, str] = {}  # the hash of each file of a user's solver

    @property
    def cpus(self) -> int:
        return int(self.parameters["threads"]) if self.solver == "lns" else 1


def run_pickled(instance: bytes, work: bytes, seed: int, note: Note, shipped: Path) -> Outcome:
    return perform(pickle.loads(instance), pickle.loads(work), seed, note, shipped)


def perform(
    instance: Instance, work: Work, seed: int, note: Note = lambda _: None, shipped: Path = Path()
) -> Outcome:
    began, output = time.time(), io.StringIO()
    try:
        if (code := code_version(work.solver)) != work.code:
            raise InputError(f"the worker has the code {code}, and the sweep has {work.code}")
        solve = _prepared(work, note, shipped)
        note("solving")
        began = time.time()
        with redirect_stdout(output), redirect_stderr(output):
            result = solve(instance, seed)
        if result.interrupted:
            raise InterruptedError("the worker was interrupted")
        outcome = {
            "plan": result.to_dict(),
            "statistics": {key: float(value) for key, value in result.statistics.items()},
            "curve": [list(point) for point in result.convergence],
            "machine": machine(),
            "span": [began, time.time()],
        }
    except (Exception, SystemExit):
        outcome = failure(traceback.format_exc(), began, machine())
    text = output.getvalue()[-OUTPUT_CHARACTERS:].encode(errors="replace").decode()
    return outcome | {"artifacts": {"output.txt": text} if text else {}}


def _prepared(work: Work, note: Note, shipped: Path) -> Callable[[Instance, int], Result]:
    """Loads the solver, so that no run is timed with that."""
    values = dict(work.parameters)
    if work.solver not in (FUNCTION, PROGRAM):
        from eadarp.solvers.solve import warm_up

        warm_up(work.solver, lambda: note("compiling"))
        return lambda instance, seed: api.solve(instance, work.solver, seed, **values)
    from eadarp.solvers.own.solve import run_own_solver

    if work.solver == PROGRAM:
        values[ARGUMENTS] = [on_this_node(each, work.own, shipped) for each in values[ARGUMENTS]]
    else:
        find_function(values[TARGET])
        require_same_modules(values[TARGET], work.own)
    return lambda instance, seed: run_own_solver(instance, work.solver, seed, values)


def failure(cause: str, began: float, where: dict[str, str] | None = None) -> Outcome:
    """The last line of `cause` is what the terminal shows."""
    return {"error": cause, "machine": where or {}, "span": [began, time.time()]}


@cache
def machine() -> dict[str, str]:
    processor, details = platform.machine(), Path("/proc/cpuinfo")
    if details.exists():
        names = (line for line in details.read_text().splitlines() if line.startswith("model name"))
        processor = next(names, processor).rpartition(": ")[2]
    system = f"{platform.system()}, Python {platform.python_version()}, eadarp {__version__}"
    return {"machine": f"{platform.node()}: {processor}, {os.cpu_count()} cores, {system}"}
