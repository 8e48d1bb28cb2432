"""Runs and figures for the files whose plans rank by vehicles, and then by length."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any, NamedTuple

from benchmarks.runner import Job, JobResult
from eadarp.datasets.index import FleetFile
from eadarp.datasets.records import length_gap
from eadarp.formats.pdptw import VEHICLE_COST

ROUNDING = 0.005  # of the published lengths


class Plan(NamedTuple):
    """A run's figures. One that leaves a request unserved has none."""

    best: FleetFile
    vehicles: int
    length: float


def lns_job(folder: str, file: FleetFile, seconds: int) -> Job:
    """A run that ends early if it reaches the best known plan's figures."""
    best_cost = VEHICLE_COST * file.vehicles + file.length
    limits = {"time_limit": seconds, "target_cost": best_cost + ROUNDING}
    return Job(f"{folder}/{file.name}", 0.0, "1", "lns", 0, limits)


def plans_of(files: Sequence[FleetFile], runs: Sequence[JobResult]) -> list[Plan]:
    plans = []
    for file, run in zip(files, runs, strict=True):
        if run["cost"] is not None:
            vehicles = int(run["statistics"]["vehicles_used"])
            plans.append(Plan(file, vehicles, run["cost"] - VEHICLE_COST * vehicles))
    return plans


def figures(files: Sequence[FleetFile], plans: Sequence[Plan]) -> tuple[int | str, str]:
    """The vehicles on these files, and the mean length gap where they equal the best known."""
    own = [plan for plan in plans if plan.best in files]
    vehicles, missing = sum(plan.vehicles for plan in own), len(files) - len(own)
    gaps = [gap for plan in own if (gap := length_gap(*plan)) is not None]
    return (
        f"{vehicles}, and no plan on {missing}" if missing else vehicles,
        f"{fmean(gaps):z.2f} on {len(gaps)}" if gaps else "",
    )


def class_row(name: str, files: Sequence[FleetFile]) -> dict[str, Any]:
    return {"Class": name, "Files": len(files), "Best known": sum(file.vehicles for file in files)}
