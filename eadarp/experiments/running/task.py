"""What a Ray worker runs, once it has the driver's code."""

import os
import pickle
import platform
import time
import traceback
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from eadarp import __version__, api
from eadarp.experiments.running.code import code_version
from eadarp.model.instance import Instance

Outcome = dict[str, Any]  # plain data: a result, or its failure under "error"
Note = Callable[[str], None]


class Work(NamedTuple):
    """How to solve a cell's instance."""

    solver: str
    parameters: dict[str, Any]
    code: str  # as the driver has it
    timeout: float


def run_pickled(instance: bytes, work: bytes, seed: int, note: Note) -> Outcome:
    return perform(pickle.loads(instance), pickle.loads(work), seed, note)


def perform(instance: Instance, work: Work, seed: int, note: Note = lambda _: None) -> Outcome:
    began = time.time()
    try:
        from eadarp.solvers.solve import warm_up

        if (code := code_version(work.solver)) != work.code:
            cause = f"the worker has the code {code}, and the sweep began with {work.code}"
            return failure(cause, began, machine())
        warm_up(work.solver, lambda: note("compiling"))
        note("solving")
        began = time.time()
        result = api.solve(instance, work.solver, seed, **work.parameters)
        if result.interrupted:
            raise InterruptedError("the worker was interrupted")
    except Exception:
        return failure(traceback.format_exc(), began, machine())
    return {
        "plan": result.to_dict(),
        "statistics": {key: float(value) for key, value in result.statistics.items()},
        "curve": [list(point) for point in result.convergence],
        "machine": machine(),
        "span": [began, time.time()],
    }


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
