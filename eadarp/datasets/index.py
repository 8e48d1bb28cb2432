"""The benchmark instances that we know, by name and by content."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

from eadarp.model.instance import Instance

KEY_LENGTH = 16


class Benchmark(NamedTuple):
    name: str
    file: str
    sha256: str  # of the file; empty if it comes inside the archive
    content: str  # see `content_key`

    @property
    def stem(self) -> str:
        """The file's name up to its γ."""
        return self.file.rpartition("-")[0]


class PublishedCost(NamedTuple):
    """Of an instance for which we keep no record of our own."""

    cost: float
    is_optimal: bool
    content: str  # see `content_key`


class FleetFile(NamedTuple):
    """A pickup-and-delivery instance, and the figures of its best known plan."""

    name: str
    stops: int  # the size under which it is listed; it may have a few more
    vehicles: int
    length: float  # in Sartori and Buriol's files, minutes of driving
    content: str  # see `content_key`


def read_figures(name: str) -> list[dict[str, str]]:
    """Read the rows of a CSV file in this folder."""
    with (Path(__file__).parent / name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def benchmarks() -> dict[str, Benchmark]:
    return {row["name"]: Benchmark(**row) for row in read_figures("index.csv")}


@cache
def classic_files() -> dict[str, PublishedCost]:
    """The classic files, under names that set them apart from the electric ones."""
    return {
        f"classic {row['instance']}": PublishedCost(
            cost=float(row["cost"]), is_optimal=row["kind"] == "optimal", content=row["content"]
        )
        for row in read_figures("published_classic.csv")
    }


@cache
def montoya_files() -> dict[str, PublishedCost]:
    return {
        row["instance"]: PublishedCost(
            float(row["hours"]), is_optimal=False, content=row["content"]
        )
        for row in read_figures("published_montoya.csv")
    }


def published_cost_of(benchmark: str) -> PublishedCost | None:
    return classic_files().get(benchmark) or montoya_files().get(benchmark)


@cache
def li_lim_files() -> dict[str, FleetFile]:
    return _fleet_files("published_li_lim.csv")


@cache
def sartori_files() -> dict[str, FleetFile]:
    return _fleet_files("published_sartori.csv")


@cache
def fleet_files() -> dict[str, FleetFile]:
    """All files whose plans rank by vehicles, and then by length."""
    return li_lim_files() | sartori_files()


def _fleet_files(figures: str) -> dict[str, FleetFile]:
    return {
        row["instance"]: FleetFile(
            name=row["instance"],
            stops=int(row["stops"]),
            vehicles=int(row["vehicles"]),
            length=float(row["length"]),
            content=row["content"],
        )
        for row in read_figures(figures)
    }


def content_key(instance: Instance) -> str:
    """A hash that is the same for all files and settings of one instance."""
    plain = instance.with_settings(gamma=0, n_as=1, travel_weight=0.75, excess_weight=0.25)
    return plain.fingerprint[:KEY_LENGTH]


def benchmark_name(instance: Instance) -> str | None:
    """Which benchmark this is, whatever its file is called."""
    names = {each.content: name for name, each in benchmarks().items()}
    names |= {each.content: name for name, each in classic_files().items()}
    names |= {each.content: name for name, each in fleet_files().items()}
    names |= {each.content: name for name, each in montoya_files().items()}
    return names.get(content_key(instance))
