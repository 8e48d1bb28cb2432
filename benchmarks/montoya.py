"""lns on the files of Montoya et al., and its charging of fixed routes beside frvcpy's.

At most 45 minutes of CPU. The part `fixed_routes` needs `pip install frvcpy`.
"""

import json
import re
import time
import timeit
from collections.abc import Callable
from statistics import fmean, median

import numpy as np

import eadarp
from benchmarks.pages import publish
from benchmarks.runner import Job, run_all, run_parts
from eadarp.datasets.index import montoya_files
from eadarp.datasets.store import data_folder
from eadarp.model.clock import HOUR
from eadarp.model.selection import Selection, selected
from eadarp.routing.loading import load_routes
from eadarp.routing.preprocess.build import build_problem
from eadarp.routing.state import new_state

SECONDS = {10: 10, 20: 10, 40: 20, 80: 20, 160: 60, 320: 60}  # by the number of customers
ROUNDING = 0.005  # of the published costs
FIXED_ROUTES_FILE, REPEATS = "tc0c40s8cf0.xml", 9

Charger = Callable[[], list[float]]  # charges all routes, and returns their hours


def _customers(name: str) -> int:
    return int(re.split(r"[cs]", name)[2])


def _job(name: str) -> Job:
    best = montoya_files()[name].cost
    limits = {"time_limit": SECONDS[_customers(name)], "target_cost": best + ROUNDING}
    return Job(f"evrpnl/{name}", 0.0, "inf", "lns", 0, limits)


def files(workers: int) -> None:
    rows = []
    for customers, seconds in SECONDS.items():
        names = [name for name in montoya_files() if _customers(name) == customers]
        runs = run_all(map(_job, names), workers)
        costs = np.array([round(run["cost"] or np.inf, 2) for run in runs])
        gaps = 100 * (costs / [montoya_files()[name].cost for name in names] - 1)
        speeds = [run["statistics"]["iterations"] / run["cpu_seconds"] for run in runs]
        rows.append(
            {
                "Customers": customers,
                "Files": len(names),
                "Limit (s)": seconds,
                "At the best known or under": int((gaps <= 0).sum()),
                "Mean gap %": f"{gaps.mean():z.2f}",
                "Worst gap %": f"{gaps.max():z.2f}",
                "Steps a second": f"{round(fmean(speeds), -3):,.0f}" if customers > 20 else "",
            }
        )
    publish("montoya", rows)


def _our_charger(path: str, routes: list[list[int]]) -> Charger:
    """Each route has a vehicle, whose stations are placed as in every search."""
    whole, alike = eadarp.read(path), np.zeros(len(routes), np.int64)
    n, stations = whole.n_requests, np.arange(len(whole.stations))
    day = selected(whole, Selection(np.arange(n), alike, alike, stations))
    assert day.file_ids is not None
    request_of = {file_id: request for request, file_id in enumerate(day.file_ids[:n].tolist())}
    requests = [[request_of[each] for each in route[1:-1]] for route in routes]
    problem = build_problem(day)
    stops = [
        [origin, *(node for each in served for node in (each, each + n)), problem.depots[0]]
        for origin, served in zip(day.origins.tolist(), requests, strict=True)
    ]
    state, service = new_state(problem, 0), [day.service[each].sum() / HOUR for each in requests]

    def hours() -> list[float]:
        load_routes(problem, state, stops, mend=state.fleet.vehicles)
        charged = state.fleet.routes[state.fleet.row]
        return np.where(charged.shortage > 0, np.inf, charged.cost + service).tolist()

    return hours


def _frvcpy_charger(path: str, routes: list[list[int]]) -> Charger:
    from frvcpy import solver, translator

    instance = translator.translate(path)
    solvers = [solver.Solver(instance, route, instance["max_q"]) for route in routes]
    return lambda: [each.solve()[0] for each in solvers]


def fixed_routes(workers: int) -> None:
    folder, rows = data_folder() / "evrpnl", []
    published = json.loads((folder / "fixed-routes.json").read_text()).values()
    routes, optima = [each["route"] for each in published], [each["obj"] for each in published]
    for name, make in (("eadarp", _our_charger), ("frvcpy", _frvcpy_charger)):
        hours = make(str(folder / FIXED_ROUTES_FILE), routes)
        error = np.abs(np.subtract(hours(), optima)).max()
        seconds = median(timeit.repeat(hours, timer=time.process_time, repeat=REPEATS, number=1))
        milliseconds = f"{1000 * seconds / len(routes):.3f}"
        rows.append({"": name, "Greatest error (h)": f"{error:.0e}", "ms a route": milliseconds})
    publish("montoya-fixed-routes", rows)


if __name__ == "__main__":
    run_parts(__doc__, [files, fixed_routes])
