"""Start-up times, throughput and the driver's overhead. Needs an idle machine with two cores."""

import json
import os
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import psutil

import eadarp
from benchmarks.pages import measure, publish
from benchmarks.runner import RESULTS, arguments
from eadarp.experiments.config.cells import build_cells
from eadarp.experiments.config.expand import expand
from eadarp.experiments.running.task import run_task
from eadarp.experiments.tracking.store import Store
from eadarp.formats.files import write_atomically

EADARP = [sys.executable, "-m", "eadarp"]
ALL = "instance=glob([a?-*,u?-*,r?-*])"
GAMMAS = "gamma=0.1,0.4,0.7"
Rows = list[dict[str, Any]]


def _seconds(folder: Path, command: str, **env: str) -> float:
    began = time.perf_counter()
    subprocess.run(
        [*EADARP, *command.split()],
        cwd=folder,
        env=os.environ | env,
        capture_output=True,
        check=True,
    )
    return time.perf_counter() - began


def _under(what: str, seconds: float, limit: float) -> dict[str, Any]:
    return measure(what, f"under {limit:g} s", f"{seconds:.1f} s", seconds < limit)


def _logged_at(folder: Path) -> list[float]:
    """When each seed's run reached the store."""
    database = folder / "outputs" / "mlflow.db"
    if not database.exists():
        return []
    with closing(sqlite3.connect(database, timeout=60)) as connection:
        query = "SELECT end_time FROM runs WHERE name LIKE '% seed=%' ORDER BY end_time"
        return [row[0] / 1000 for row in connection.execute(query)]


def compilation(folder: Path) -> Rows:
    rows = []
    for solver in ("da", "lns"):
        command = f"solve demo --solver {solver} --iterations 1000"
        seconds = _seconds(folder, command, NUMBA_CACHE_DIR=str(folder / solver))
        rows.append(_under(f"First solve with {solver}, compiling", seconds, 60))
    return rows


def start_up(folder: Path) -> Rows:
    for solver in ("da", "lns"):
        _seconds(folder, f"solve a2-16 --solver {solver}")
    return [
        _under("eadarp --help", _seconds(folder, "--help"), 1),
        _under("Warm eadarp solve a2-16", _seconds(folder, "solve a2-16"), 4),
        _under(
            "The 150-run sweep, warm, in a new store",
            _seconds(folder, f"sweep -m {GAMMAS} seed=range(50)"),
            60,
        ),
    ]


def throughput(folder: Path) -> Rows:
    """Once results are flowing: the start-up of Ray is not counted."""
    instance, iterations, runs = eadarp.read("demo", 0.7), 90_000, 40
    eadarp.solve(instance, "da", iterations=1)

    def plain_loop() -> float:
        began = time.perf_counter()
        for seed in range(6):
            eadarp.solve(instance, "da", seed, iterations)
        return (time.perf_counter() - began) / 6

    before = plain_loop()
    _seconds(
        folder,
        f"sweep -m gamma=0.7 seed=range({runs}) solver.iterations={iterations} ray.num_cpus=2",
    )
    alone, times = (before + plain_loop()) / 2, _logged_at(folder)
    ratio = alone / ((times[-1] - times[1]) / (runs - 2))
    return [
        measure(
            f"Two workers over a plain loop, runs of {alone:.1f} s",
            "1.7",
            f"{ratio:.2f}",
            ratio >= 1.7,
        )
    ]


def full_grid(folder: Path) -> Rows:
    """Stopped after 300 results."""
    command = [*EADARP, "sweep", "-m", ALL, GAMMAS, "n_as=1,2,3,inf", "seed=range(50)"]
    began, peak = time.time(), 0
    driver = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    marks: list[tuple[int, float]] = []
    try:
        while not marks or marks[-1][0] < 300:
            time.sleep(1)
            if driver.poll() is not None:
                raise RuntimeError("the sweep ended early")
            peak = max(peak, driver.memory_info().rss)
            if times := _logged_at(folder):
                marks.append((len(times), sum(driver.cpu_times()[:2])))
    finally:
        with suppress(psutil.NoSuchProcess):
            driver.send_signal(signal.SIGTERM)
        driver.wait()
    per_run = 1000 * (marks[-1][1] - marks[0][1]) / (marks[-1][0] - marks[0][0])
    return [
        _under("First result of the 22,800-run grid", times[0] - began, 40),
        measure(
            "Driver's memory on that grid", "under 1,024 MiB", f"{peak >> 20} MiB", peak < 1 << 30
        ),
        measure(
            "Driver's CPU per run on that grid", "at most 60 ms", f"{per_run:.0f} ms", per_run <= 60
        ),
    ]


def report(folder: Path) -> Rows:
    """On 114 cells of 50 runs. One short real run per cell is logged for all its seeds."""
    from eadarp.experiments.tracking.tracker import Tracker

    tracker = Tracker(Store.at(f"sqlite:///{folder}/outputs/mlflow.db"), "eadarp")
    for spec in build_cells(
        expand([ALL, GAMMAS, "solver.iterations=200", "solver.fragment_budget=0"], True).configs
    ):
        outcome = run_task(spec.instance, spec.solver, spec.parameters, 0)
        tracker.plan(spec, "sweep", list(range(50)))
        for seed in range(50):
            tracker.writer.write_run(tracker.cells[spec.key], seed, outcome)
    return [_under("Report over 5,700 runs", _seconds(folder, "report"), 30)]


def _kept(part: Callable[[Path], Rows]) -> Rows:
    path = RESULTS / "pipeline" / f"{part.__name__}.json"
    if not path.exists():
        with tempfile.TemporaryDirectory() as folder:
            write_atomically(path, json.dumps(part(Path(folder))))
    return json.loads(path.read_text())


if __name__ == "__main__":
    os.environ.pop("MLFLOW_TRACKING_URI", None)
    parts = {part.__name__: part for part in (compilation, start_up, throughput, full_grid, report)}
    chosen = arguments(__doc__, list(parts)).only
    publish("pipeline", [row for name in chosen for row in _kept(parts[name])])
