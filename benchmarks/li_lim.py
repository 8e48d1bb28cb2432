"""lns on Li and Lim's files, and PyVRP beside it. At most 100 minutes of CPU for each."""

import re
from collections.abc import Callable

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


def _publish(stops: int, workers: int) -> None:
    plans, rows = _plans(stops, workers, _lns_job), []
    for name, files in _classes(stops).items():
        vehicles, gap = figures(files, plans)
        rows.append(class_row(name, files) | {"Vehicles": vehicles, "Length gap %": gap})
    publish(f"li-lim-{stops}", rows)


def stops_100(workers: int) -> None:
    _publish(100, workers)


def stops_200(workers: int) -> None:
    _publish(200, workers)


def stops_400(workers: int) -> None:
    _publish(400, workers)


def pyvrp(workers: int) -> None:
    rows = []
    for stops in SECONDS:
        files = _files(stops)
        vehicles, gap = figures(files, _plans(stops, workers, _pyvrp_job))
        row = class_row(f"{stops} stops", files)
        rows.append(row | {"Vehicles": vehicles, "Length gap %": gap})
    publish("li-lim-pyvrp", rows)


if __name__ == "__main__":
    run_parts(__doc__, [stops_100, stops_200, stops_400, pyvrp])
