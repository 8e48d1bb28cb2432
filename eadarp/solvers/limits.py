"""The parameters that every solver has, and the CPUs that it may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from eadarp.errors import InputError, require_number

NO_NUMBER = {"is_a_number": False}  # the metadata of a parameter that checks itself
OWN_PROCESS = Path("/proc/self")


@dataclass(frozen=True)
class Limits:
    """With neither limit, each solver applies its own default."""

    iterations: int | None = None
    time_limit: float | None = None  # seconds of wall time

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.metadata == NO_NUMBER:
                continue
            if field.type is bool:
                if not isinstance(value, bool):
                    raise InputError(f"{field.name} must be true or false, not {value!r}")
            elif value is not None or field.default is not None:
                whole = field.type in (int, int | None)
                require_number(field.name, value, whole=whole, **field.metadata)
                # One type per parameter: kernels compile, and runs are told apart, by type too.
                object.__setattr__(self, field.name, int(value) if whole else float(value))

    def values(self) -> dict[str, Any]:
        """Return them by their keys, as a user gives them."""
        return {field.name: getattr(self, field.name) for field in fields(self)}


def usable_cores() -> int:
    """Those that this process may run on, within the quota of its container or batch job."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    # Rounded down: with part of a CPU for the last worker, all would be throttled.
    return max(1, math.floor(min([cores, *map(_cpu_quota, _control_groups())])))


def _control_groups() -> Iterator[Path]:
    """The folders of this process's cgroups and of their parents, whose quotas bind it too."""
    with suppress(OSError, ValueError):  # not Linux
        groups: dict[str, Path] = {}  # by controller, which version 2 leaves empty
        for line in os.fsdecode((OWN_PROCESS / "cgroup").read_bytes()).splitlines():
            _, controllers, path = line.split(":", 2)
            groups |= dict.fromkeys(controllers.split(","), Path(path))
        for line in os.fsdecode((OWN_PROCESS / "mountinfo").read_bytes()).splitlines():
            _, _, _, root, mounted_at, *_, kind, _, options = line.split(" ")
            if kind == "cgroup2":
                group = groups.get("", Path(root))
            elif kind == "cgroup" and "cpu" in options.split(","):
                group = groups.get("cpu", Path(root))
            else:
                continue
            # A container sees only its own part of the tree.
            below = group.relative_to(root) if group.is_relative_to(root) else Path()
            yield from (mounted_at / each for each in (below, *below.parents))


def _cpu_quota(group: Path) -> float:
    """In CPUs; infinite if the group has none."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):  # the other version's files, or "max"
            words = " ".join((group / name).read_text() for name in names).split()
            quota, period = map(int, words)
            if quota > 0:
                return quota / period
    return math.inf
