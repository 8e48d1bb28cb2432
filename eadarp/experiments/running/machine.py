"""Describes the machine and the libraries behind a run, as the text of tags."""

import os
import platform
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from eadarp import __version__
from eadarp.solvers.limits import usable_cores

CPU_INFO = Path("/proc/cpuinfo")
SOLVING = ("numpy", "numba", "llvmlite", "scipy", "highspy")  # these can change a result
PIPELINE = ("ray", "hydra-core", "mlflow", "optuna")


@cache
def machine_tags() -> dict[str, str]:
    usable, present = usable_cores(), os.cpu_count()
    cores = f"{present} cores" if usable == present else f"{usable} of {present} cores"
    system = f"{platform.system()}, Python {platform.python_version()}, eadarp {__version__}"
    return {"machine": f"{platform.node()}: {_processor()}, {cores}, {system}"}


def _processor() -> str:
    if CPU_INFO.exists():
        for line in CPU_INFO.read_text().splitlines():
            if line.startswith("model name"):
                return line.rpartition(": ")[2]
    return platform.machine()


def solving_versions() -> str:
    return f"python {platform.python_version()}, {versions(SOLVING)}"


@cache
def versions(names: tuple[str, ...]) -> str:
    found = []
    for name in names:
        with suppress(metadata.PackageNotFoundError):
            found.append(f"{name} {metadata.version(name)}")
    return ", ".join(found)


def parse_versions(text: str) -> dict[str, str]:
    pairs = (each.partition(" ") for each in text.split(", "))
    return {name: version for name, _, version in pairs}
