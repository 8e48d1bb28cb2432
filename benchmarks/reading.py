"""Time and memory to read large scenarios, and the time limit on the largest day."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.days import write_day
from benchmarks.pages import publish
from benchmarks.runner import arguments
from eadarp.model.limits import MAX_MATRIX_PLACES, MAX_REQUESTS

# In a process of its own, so that the peak is this reading's.
_MEASURE = """
import json, sys, time, psutil, eadarp.api
before, began = psutil.Process().memory_info().rss, time.process_time()
eadarp.read(sys.argv[1])
seconds = time.process_time() - began
peak = 1024 * int(next(x for x in open("/proc/self/status") if "VmHWM" in x).split()[1])
print(json.dumps([seconds, peak - before]))
"""
MIB = 2**20


def _reading_cost(scenario: Path) -> tuple[float, int]:
    """Return the CPU seconds, and the bytes by which the peak memory grows."""
    seconds, added = json.loads(subprocess.check_output([sys.executable, "-c", _MEASURE, scenario]))
    return seconds, added


def _write_matrix_day(folder: Path, size: int) -> None:
    files = {
        "settings.yaml": "day_start: 6:00\nday_end: 18:00\ndischarge_rate: 9\nmax_ride_factor: 2",
        "requests.csv": "name,pickup_place,dropoff_place,pickup_earliest,pickup_latest\n"
        "A,P1,P2,8:00,8:15",
        "vehicles.csv": "name,seats,battery_capacity\nVan,4,60",
        "depots.csv": "name,place\nYard,P0",
    }
    for name, text in files.items():
        (folder / name).write_text(text + "\n")
    points = np.random.default_rng(0).uniform(0, 30, (size, 2))
    texts = np.array([f"{tenths / 10}" for tenths in range(500)], object)
    with (folder / "travel_times.csv").open("w") as file:
        print("from/to", *(f"P{place}" for place in range(size)), sep=",", file=file)
        for place, point in enumerate(points):
            tenths = (10 * np.hypot(*(points - point).T)).astype(int)
            print(f"P{place},{','.join(texts[tenths])}", file=file)


def matrices() -> None:
    rows = []
    for size in (300, 3000, MAX_MATRIX_PLACES):
        with tempfile.TemporaryDirectory() as folder:
            _write_matrix_day(Path(folder), size)
            ours, added = _reading_cost(Path(folder))
            matrix, began = Path(folder, "travel_times.csv"), time.process_time()
            np.loadtxt(matrix, delimiter=",", skiprows=1, usecols=range(1, size + 1))
            plain = time.process_time() - began
            megabytes = matrix.stat().st_size / 1e6
        rows.append(
            {"Places": size, "File MB": megabytes, "CPU s": ours, "Over loadtxt": ours / plain}
            | {"Added MiB": added / MIB, "Over the array": added / (8 * size**2)}
        )
    publish("reading-matrices", rows)


def largest_day() -> None:
    rows = []
    for vehicles in (500, 5000):
        with tempfile.TemporaryDirectory() as folder:
            write_day(Path(folder), MAX_REQUESTS, vehicles)
            solve = [
                sys.executable,
                "-m",
                "eadarp",
                "solve",
                folder,
                "--out",
                f"{folder}/plan.json",
            ]
            began = time.perf_counter()
            subprocess.run([*solve, "--time-limit", "10"], capture_output=True)
            seconds = time.perf_counter() - began
            plan = json.loads(Path(folder, "plan.json").read_text())
        served = MAX_REQUESTS - len(plan["unserved"])
        rows.append(
            {
                "Vehicles": vehicles,
                "Served": served,
                "CPU s of solving": plan["cpu_seconds"],
                "Seconds in all": seconds,
            }
        )
    publish("reading-largest", rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (matrices, largest_day)}
    for name in arguments(__doc__, list(parts)).only:
        parts[name]()
