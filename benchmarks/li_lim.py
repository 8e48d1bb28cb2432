"""lns on Li and Lim's files, and PyVRP beside it. At most 100 minutes of CPU for each."""

import re
from collections.abc import Callable, Sequence

from benchmarks.fleets import Plan, class_row, figures, lns_job, plans_of
from benchmarks.pages import publish
from benchmarks.runner import Job, run_all, run_parts
from eadarp.datasets.index import FleetFile, li_lim_files

SECONDS = {100: 10, 200: 30, 400: 60}  # by the number of stops


def _files(stops: int) -> list[FleetFile]:
    return [file for file in li_lim_files().values() if file.stops == stops]


def _classes(stops: int) -> dict[str, list[FleetFile]]:
    """Group the files by their class, such as LRC1, and add all of them as the last group."""
    classes: dict[str, list[FleetFile]] = {}
    for file in _files(stops):
        classes.setdefault(re.sub(r"(\d).*", r"\1", file.name).upper(), []).append(file)
    return classes | {"All": _files(stops)}


def _lns_job(file: FleetFile) -> Job:
    return lns_job("li_lim", file, SECONDS[file.stops])


def _pyvrp_job(file: FleetFile) -> Job:
    limits = {"time_limit": SECONDS[file.stops], "_target_": "examples.py_vrp.solve"}
    return Job(f"li_lim/{file.name}", 0.0, "1", "custom", 0, limits)


def _plans(stops: int, workers: int, job: Callable[[FleetFile], Job]) -> list[Plan]:
    files = _files(stops)
    return plans_of(files, run_all(map(job, files), workers))


def _alone(stops: int, workers: int) -> None:
    plans, rows = _plans(stops, workers, _lns_job), []
    for name, files in _classes(stops).items():
        vehicles, gap = figures(files, plans)
        rows.append(class_row(name, files) | {"Vehicles": vehicles, "Length gap %": gap})
    publish(f"li-lim-{stops}", rows)


def _beside_pyvrp(stops: int, workers: int) -> None:
    ours, theirs = _plans(stops, workers, _lns_job), _plans(stops, workers, _pyvrp_job)
    rows = []
    for name, files in _classes(stops).items():
        row = class_row(name, files)
        for solver, plans in ("lns", ours), ("PyVRP", theirs):
            row[f"{solver}, vehicles"], row[f"{solver}, length gap %"] = figures(files, plans)
        ranks = [(_rank(file, ours), _rank(file, theirs)) for file in files]
        row["lns ahead"] = sum(our < their for our, their in ranks)
        row["PyVRP ahead"] = sum(their < our for our, their in ranks)
        rows.append(row)
    publish(f"li-lim-pyvrp-{stops}", rows)


def _rank(file: FleetFile, plans: Sequence[Plan]) -> tuple[float, float]:
    """The lower of two is the better. Lengths count to two decimals, as they are published."""
    figures = ((plan.vehicles, round(plan.length, 2)) for plan in plans if plan.best == file)
    return next(figures, (float("inf"), 0.0))


def stops_100(workers: int) -> None:
    _alone(100, workers)


def stops_200(workers: int) -> None:
    _alone(200, workers)


def stops_400(workers: int) -> None:
    _alone(400, workers)


def pyvrp_100(workers: int) -> None:
    _beside_pyvrp(100, workers)


def pyvrp_200(workers: int) -> None:
    _beside_pyvrp(200, workers)


def pyvrp_400(workers: int) -> None:
    _beside_pyvrp(400, workers)


if __name__ == "__main__":
    run_parts(__doc__, [stops_100, stops_200, stops_400, pyvrp_100, pyvrp_200, pyvrp_400])
