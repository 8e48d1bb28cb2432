"""lns on the files of Montoya et al., and its charging of fixed routes beside frvcpy's.

At most 45 minutes of CPU. The part `fixed_routes` needs `pip install frvcpy`.
"""

import json
import re
import time
from collections.abc import Callable
from statistics import fmean

import numpy as np

import eadarp
from benchmarks.pages import publish
from benchmarks.runner import Job, run_all, run_parts
from eadarp.datasets.index import montoya_files
from eadarp.datasets.store import data_folder
from eadarp.model.clock import HOUR
from eadarp.model.selection import Selection, selected
from eadarp.routing.edit.fleet import route_of
from eadarp.routing.loading import load_routes
from eadarp.routing.preprocess.build import build_problem
from eadarp.routing.state import new_state

SECONDS = {10: 10, 20: 10, 40: 20, 80: 20, 160: 60, 320: 60}  # by the number of customers
ROUNDING = 0.005  # of the published costs
FIXED_ROUTES_FILE, REPEATS = "tc0c40s8cf0.xml", 5

Charger = Callable[[list[int]], float]  # from the file's ids of a route to its hours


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


def our_charger(path: str) -> Charger:
    """It places the stations of one vehicle, as every search does."""
    whole = eadarp.read(path)
    n, first = whole.n_requests, np.arange(1)
    day = selected(whole, Selection(np.arange(n), first, first, np.arange(len(whole.stations))))
    assert day.file_ids is not None
    request_of = {file_id: request for request, file_id in enumerate(day.file_ids[:n].tolist())}
    problem = build_problem(day)
    state, origin, depot = new_state(problem, 0), day.origins.item(0), day.destinations.item(0)
    service = (day.service[:n] / HOUR).tolist()

    def hours(ids: list[int]) -> float:
        requests = [request_of[each] for each in ids[1:-1]]
        stops = [node for request in requests for node in (request, request + n)]
        fits = load_routes(problem, state, [[origin, *stops, depot]], mend=first)
        route = route_of(state.fleet, 0)
        if not fits or route.shortage:
            return np.inf
        return route.cost + sum(service[request] for request in requests)

    return hours


def _frvcpy_charger(path: str) -> Charger:
    from frvcpy import core, solver, translator

    instance = translator.translate(path)
    solving = solver.Solver(instance, [0, 0], instance["max_q"])
    assert isinstance(solving.instance, core.FrvcpInstance)

    def hours(ids: list[int]) -> float:
        solving._route = ids  # a new Solver would prepare the instance again
        return solving.solve()[0]

    return hours


def fixed_routes(workers: int) -> None:
    folder, rows = data_folder() / "evrpnl", []
    published = json.loads((folder / "fixed-routes.json").read_text()).values()
    for name, make in (("eadarp", our_charger), ("frvcpy", _frvcpy_charger)):
        hours = make(str(folder / FIXED_ROUTES_FILE))
        errors = [abs(hours(each["route"]) - each["obj"]) for each in published]
        began = time.process_time()
        for each in [*published] * REPEATS:
            hours(each["route"])
        seconds = (time.process_time() - began) / REPEATS / len(published)
        rows.append(
            {
                "": name,
                "Routes": len(errors),
                "Greatest error (h)": f"{max(errors):.0e}",
                "ms a route": f"{1000 * seconds:.3f}",
            }
        )
    publish("montoya-fixed-routes", rows)


if __name__ == "__main__":
    run_parts(__doc__, [files, fixed_routes])
