"""The benchmark instances that we know, by name and by content."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

from eadarp.model.instance import Instance


class Benchmark(NamedTuple):
    name: str
    file: str
    sha256: str  # of the file; empty if it comes inside the archive
    content: str  # see `content_key`

    @property
    def stem(self) -> str:
        """The file's name up to its γ."""
        return self.file.rpartition("-")[0]


def read_figures(name: str) -> list[dict[str, str]]:
    with (Path(__file__).parent / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def benchmarks() -> dict[str, Benchmark]:
    return {row["name"]: Benchmark(**row) for row in read_figures("index.csv")}


@cache
def classic_costs() -> dict[str, dict[str, str]]:
    """The classic files, under names that set them apart from the electric ones."""
    return {f"classic {row['instance']}": row for row in read_figures("published_classic.csv")}


def content_key(instance: Instance) -> str:
    """The same for all files and settings of one instance."""
    return instance.with_settings(0, 1, 0.75, 0.25).fingerprint[:16]


def benchmark_name(instance: Instance) -> str | None:
    """Which benchmark this is, whatever its file is called."""
    key = content_key(instance)
    known = {each.content: name for name, each in benchmarks().items()}
    return (known | {row["content"]: name for name, row in classic_costs().items()}).get(key)
