"""The parameters that every solver has."""

import math
import os
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path

from eadarp.errors import InputError, require_number


@dataclass(frozen=True)
class Limits:
    """With neither limit, each solver applies its own default."""

    iterations: int | None = None
    time_limit: float | None = None  # seconds of wall time

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type is bool:
                if not isinstance(value, bool):
                    raise InputError(f"{field.name} must be true or false, not {value!r}")
            elif value is not None or field.default is not None:
                whole = field.type in (int, int | None)
                require_number(field.name, value, whole=whole, **field.metadata)
                # One type per parameter: kernels compile, and runs are told apart, by type too.
                object.__setattr__(self, field.name, int(value) if whole else float(value))


def usable_cores() -> int:
    """Those that this process may run on, within a container's quota."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    with suppress(OSError, ValueError):  # no such file, or no quota
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores
