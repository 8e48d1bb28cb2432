"""Running costs and rush hours: 500 requests, tiny days against brute force, and the time limit."""

import csv
import shutil
import time
from pathlib import Path
from statistics import fmean

import eadarp
from benchmarks.days import write_day, write_tiny_rush
from benchmarks.pages import publish
from benchmarks.runner import RESULTS, run_parts
from eadarp.model.clock import HOUR
from eadarp.model.instance import Instance
from eadarp.solvers.builtin import warm_up
from eadarp.writing import write_atomically

SECONDS, COST_PER_HOUR, TINY_DAYS = 20, 30, 500
TIME_LIMIT = 10
LARGE_DAY = Path(__file__).parents[1] / "tests" / "cases" / "riders" / "time-limit"
RUSH_HOURS = "from,to,factor\n7:00,9:00,1.6\n16:00,18:30,1.5\n"


def hours(_: int) -> None:
    rows = []
    for traffic in ("none", "rush hours"):
        write_day(folder := RESULTS / "travel" / traffic, 500, 30)
        if traffic != "none":
            write_atomically(folder / "traffic.csv", RUSH_HOURS)
        for wage in (0, COST_PER_HOUR):
            result = eadarp.solve(eadarp.read(folder, cost_per_hour=wage), time_limit=SECONDS)
            rows.append(
                {
                    "Traffic": traffic,
                    "cost_per_hour": wage,
                    "Served": 500 - len(result.unserved),
                    "Vehicles used": int(result.statistics["vehicles_used"]),
                    "Hours out": result.statistics["hours_out"],
                    "Hours driving": (result.travel_time or 0) / HOUR,
                    "km": round(result.distance or 0),
                }
            )
    publish("travel-hours", rows)


def tiny(_: int) -> None:
    from tests.solvers.test_traffic import gap_to_brute_force, in_traffic  # they need pytest

    def morning(seed: int) -> Instance:
        write_tiny_rush(folder := RESULTS / "travel" / "tiny", seed)
        return eadarp.read(folder)

    rows = []
    for kind, day in (("mixed rules", in_traffic), ("mornings", morning)):
        every = (gap_to_brute_force(day(seed)) for seed in range(TINY_DAYS))
        gaps = [gap for gap in every if gap is not None]
        rows.append(
            {
                "Kind": kind,
                "Days": TINY_DAYS,
                "Serves as many": f"{len(gaps) / TINY_DAYS:.1%}",
                "Mean extra cost": f"{fmean(gaps):.3%}",
                "Most": f"{max(gaps):.1%}",
            }
        )
    publish("travel-tiny", rows)


def limit(_: int) -> None:
    warm_up("lns")
    rows = []
    for folder in (LARGE_DAY, _doubled(LARGE_DAY, RESULTS / "travel" / "doubled")):
        instance = eadarp.read(folder)
        for threads in (1, 2):
            began, cpu_began = time.perf_counter(), time.process_time()
            result = eadarp.solve(instance, time_limit=TIME_LIMIT, threads=threads)
            rows.append(
                {
                    "Requests": instance.n_requests,
                    "Threads": threads,
                    "Seconds": time.perf_counter() - began,
                    "CPU of the process": time.process_time() - cpu_began,
                    "cpu_seconds": result.cpu_seconds,
                    "Served": instance.n_requests - len(result.unserved),
                }
            )
    publish("travel-limit", rows)


def _doubled(source: Path, folder: Path) -> Path:
    """A copy of the day with a twin of each request, vehicle and station, mirrored in x = y."""
    shutil.copytree(source, folder, dirs_exist_ok=True)
    for table in ("requests.csv", "vehicles.csv", "stations.csv"):
        rows = list(csv.DictReader((source / table).read_text().splitlines()))
        with (folder / table).open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows([*rows, *map(_twin, rows)])
    return folder


def _twin(row: dict[str, str]) -> dict[str, str]:
    twin = row | {key: f"{row[key]}b" for key in ("name", "return_of") if row.get(key)}
    for x, y in (("x", "y"), ("pickup_x", "pickup_y"), ("dropoff_x", "dropoff_y")):
        if x in row:
            twin[x], twin[y] = row[y], row[x]
    return twin


if __name__ == "__main__":
    run_parts(__doc__, [hours, tiny, limit])
