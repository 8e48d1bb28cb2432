"""The live solver: beside FleetPy, beside the example policies, and on a large electric day."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from scipy import stats

from benchmarks.days import write_day
from benchmarks.pages import publish
from benchmarks.runner import RESULTS, Job, JobResult, run_all, run_parts
from eadarp import Booking, Offer, Policy, State
from eadarp.datasets.store import data_folder

SEEDS = range(5)
# By day, fleet_size and max_wait_minutes: the riders that FleetPy's insertion served (commit
# e4a5bae), on the same bookings and travel times.
FLEETPY = {("city-200", 5, 5): 179, ("city-200", 5, 10): 198, ("city-400", 8, 10): 395}
FURTHER = [("city-200", 3, 10), ("city-200", 8, 3), ("city-400", 5, 10), ("city-400", 8, 5)]
EFFORTS: dict[str, dict[str, Any]] = {
    "Served": {},
    "At 2 ms": {"decision_ms": 2},
    "Insertion alone": {"iterations": 0, "reposition": False},
}
BOOKINGS, VEHICLES = 5000, 400
# By the number of bookings: riders, mean wait and CPU seconds of FleetPy's batch assignment.
FLEETPY_BATCHES = {1194: (1032, 3.67, 25), 3099: (2294, 4.07, 100), 4094: (3722, 3.77, 239)}
WHOLE_MORNING = 30_575
DEAR_MINUTES = 20
DRAWN_DAYS = range(30)
POLICIES = {
    "plain insertion": "examples.plain_insertion.PlainInsertion",
    "batch assignment": "examples.batch_assignment.BatchAssignment",
}


class FirstOffer(Policy):
    def on_booking(self, state: State, request: Booking, offers: Sequence[Offer]) -> Offer | None:
        return offers[0] if offers else None


def _mean_served(runs: list[JobResult], requests: int) -> float:
    return fmean(requests - run["unserved"] for run in runs)


def city(workers: int) -> None:
    rows = []
    for day, fleet, wait in [*FLEETPY, *FURTHER]:
        rules, requests = {"fleet_size": fleet, "max_wait_minutes": wait}, int(day.split("-")[1])
        row: dict[str, Any] = {"Day": day, "Vans": fleet, "Wait": wait}
        for title, values in EFFORTS.items():
            jobs = [Job(f"live/{day}", 0.1, "inf", "live", seed, values, rules) for seed in SEEDS]
            runs = run_all(jobs, workers)
            row[title] = _mean_served(runs, requests)
            if not values:
                row["95% within, ms"] = max(run["statistics"]["p95_decision_ms"] for run in runs)
        hindsight = Job(f"live/{day}", 0.1, "inf", "lns", 0, {"time_limit": 10}, rules)
        row["FleetPy"] = FLEETPY.get((day, fleet, wait))
        row["Hindsight"] = requests - run_all([hindsight], workers)[0]["unserved"]
        rows.append(row)
    publish("live-city", rows)


def _manhattan_runs(bookings: int, values: dict[str, Any], workers: int) -> list[JobResult]:
    jobs = [Job(f"live/manhattan-{bookings}", 0.1, "inf", "live", seed, values) for seed in SEEDS]
    return run_all(jobs, workers, fresh_process=bookings == WHOLE_MORNING)


def _figures(runs: list[JobResult], bookings: int) -> dict[str, float]:
    return {
        "Served": _mean_served(runs, bookings),
        "Wait": fmean(run["statistics"]["mean_wait"] for run in runs),
        "CPU s": fmean(run["cpu_seconds"] for run in runs),
    }


def manhattan(workers: int) -> None:
    rows = []
    for bookings, (served, wait, seconds) in FLEETPY_BATCHES.items():
        settings: dict[str, dict[str, Any]] = {"live": {}}
        settings[f"live, refusing over {DEAR_MINUTES} added minutes"] = {
            "max_added_minutes": DEAR_MINUTES
        }
        if bookings == min(FLEETPY_BATCHES):
            settings["A policy that takes the first offer"] = {
                "policy": "benchmarks.live.FirstOffer"
            }
        theirs = {"Served": served, "Wait": wait, "CPU s": seconds}
        rows.append({"Bookings": bookings, "By": "FleetPy", **theirs, "Over FleetPy, %": None})
        for title, values in settings.items():
            ours = _figures(_manhattan_runs(bookings, values, workers), bookings)
            lead = 100 * (ours["Served"] / served - 1)
            rows.append({"Bookings": bookings, "By": title, **ours, "Over FleetPy, %": lead})
    publish("live-manhattan", rows)


def whole_morning(workers: int) -> None:
    runs = _manhattan_runs(WHOLE_MORNING, {}, workers)
    row = _figures(runs, WHOLE_MORNING)
    row["95% within, ms"] = fmean(run["statistics"]["p95_decision_ms"] for run in runs)
    row["Peak MiB"] = max(run["peak_mib"] for run in runs)
    publish("live-whole-morning", [row])


def _with_batteries(day: str) -> Path:
    """Write the day with batteries that last about an hour, and two plugs at its depot."""
    folder = RESULTS / f"{day}-electric"
    shutil.copytree(data_folder() / "live" / day, folder, dirs_exist_ok=True)
    header, *vans = (folder / "vehicles.csv").read_text().split("\n")
    rows = [f"{header},battery_capacity,discharge_rate", *(f"{van},10,9" for van in vans if van)]
    (folder / "vehicles.csv").write_text("\n".join(rows) + "\n")
    place = (folder / "depots.csv").read_text().split()[1].split(",")[1]
    (folder / "stations.csv").write_text(f"name,place,charging_rate,plugs\nPost,{place},50,2\n")
    return folder


def drawn(workers: int) -> None:
    cases = [(f"live/{day}", fleet, wait) for day, fleet, wait in [*FLEETPY, *FURTHER]]
    cases += [(str(_with_batteries(day)), fleet, wait) for day, fleet, wait in FLEETPY]
    rows = []
    for day, fleet, wait in cases:
        rules = {"fleet_size": fleet, "max_wait_minutes": wait}
        served = {}
        for title, policy in {"live": None, **POLICIES}.items():
            jobs = [
                Job(day, 0.1, "inf", "live", 0, {"policy": policy}, rules | {"demand_seed": seed})
                for seed in DRAWN_DAYS
            ]
            runs = run_all(jobs, workers)
            served[title] = [100 * run["statistics"]["served_share"] for run in runs]
        row = {"Day": Path(day).name, "Vans": fleet, "Wait": wait}
        row["Served, %"] = fmean(served["live"])
        for title in POLICIES:
            low, high = stats.ttest_rel(served["live"], served[title]).confidence_interval()
            row[f"Lead over {title}"] = f"{(low + high) / 2:.1f} ({low:.1f} to {high:.1f})"
        rows.append(row)
    publish("live-drawn", rows)


def large(workers: int) -> None:
    write_day(folder := RESULTS / "large-live", BOOKINGS, VEHICLES, battery=10, plugs=30)
    jobs = [Job(str(folder), 0.2, "inf", "live", 0, {"notice": notice}) for notice in (0, 30)]
    rows = []
    for run in run_all(jobs, workers):
        figures = run["statistics"]
        rows.append(
            {
                "Notice": run["parameters"]["notice"],
                "Served": BOOKINGS - run["unserved"],
                "Charging stops": int(figures["station_visits"]),
                "Seconds": run["seconds"],
                "95% within, ms": figures["p95_decision_ms"],
                "Later half over earlier": figures["late_decision_ratio"],
            }
        )
    publish("live-large", rows)


if __name__ == "__main__":
    run_parts(__doc__, [manhattan, whole_morning, drawn, city, large])
