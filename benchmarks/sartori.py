"""lns on Sartori and Buriol's files. At most 15 minutes of CPU."""

from benchmarks.fleets import class_row, figures, lns_job, plans_of
from benchmarks.pages import publish
from benchmarks.runner import run_all, run_parts
from eadarp.datasets.index import sartori_files

SMALL_STOPS = (100, 200)
SMALL_SECONDS, LARGE_SECONDS = 30, 120


def small(workers: int) -> None:
    files = [file for file in sartori_files().values() if file.stops in SMALL_STOPS]
    runs = run_all((lns_job("sartori", file, SMALL_SECONDS) for file in files), workers)
    plans, rows = plans_of(files, runs), []
    classes = {
        f"{stops} stops": [file for file in files if file.stops == stops] for stops in SMALL_STOPS
    }
    for name, alike in (classes | {"All": files}).items():
        vehicles, gap = figures(alike, plans)
        rows.append(class_row(name, alike) | {"Vehicles": vehicles, "Time gap %": gap})
    publish("sartori-small", rows)


def large(workers: int) -> None:
    files = [file for file in sartori_files().values() if file.stops not in SMALL_STOPS]
    runs = run_all((lns_job("sartori", file, LARGE_SECONDS) for file in files), workers)
    plans = {plan.best: plan for plan in plans_of(files, runs)}
    rows = []
    for file, run in zip(files, runs, strict=True):
        plan = plans.get(file)
        rows.append(
            {
                "File": file.name,
                "Best known vehicles": file.vehicles,
                "Vehicles": plan.vehicles if plan else "no plan",
                "Best known minutes": round(file.length),
                "Minutes": round(plan.length) if plan else "",
                "Steps a second": f"{run['statistics']['iterations'] / run['seconds']:,.0f}",
            }
        )
    publish("sartori-large", rows)


if __name__ == "__main__":
    run_parts(__doc__, [small, large])
