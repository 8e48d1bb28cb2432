"""What a Ray worker runs."""

import os
import platform
import traceback
from functools import cache
from pathlib import Path
from typing import Any

from eadarp import __version__
from eadarp.api import solve
from eadarp.model.instance import Instance


def run_task(
    instance: Instance, solver: str, parameters: dict[str, Any], seed: int
) -> dict[str, Any]:
    """The result as plain data, or the traceback under "error"."""
    try:
        result = solve(instance, solver, seed, **parameters)
        if result.interrupted:
            raise InterruptedError("the worker was interrupted")
    except Exception:
        return {"error": traceback.format_exc(), "machine": machine()}
    return {
        "plan": result.to_dict(),
        "statistics": {key: float(value) for key, value in result.statistics.items()},
        "curve": [list(point) for point in result.convergence],
        "machine": machine(),
    }


@cache
def machine() -> dict[str, str]:
    processor, details = platform.machine(), Path("/proc/cpuinfo")
    if details.exists():
        names = (line for line in details.read_text().splitlines() if line.startswith("model name"))
        processor = next(names, processor).rpartition(": ")[2]
    system = f"{platform.system()}, Python {platform.python_version()}, eadarp {__version__}"
    return {"machine": f"{platform.node()}: {processor}, {os.cpu_count()} cores, {system}"}
