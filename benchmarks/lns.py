"""Quality, scaling and convergence of solver=lns. About 40 minutes of CPU in all."""

import math
from collections import defaultdict
from statistics import fmean
from typing import Any

import numpy as np

from benchmarks.pages import DOCS, publish
from benchmarks.runner import (
    GAMMAS,
    RESULTS,
    Job,
    JobResult,
    complete_cost,
    paper_instances,
    run_all,
    run_parts,
)
from eadarp.datasets.generator import generate
from eadarp.datasets.index import benchmarks, read_figures
from eadarp.datasets.records import PUBLISHED_ROUNDING, RECORD_MARGIN, record_of
from eadarp.experiments.report.page import cpu_axis, gaps_at
from eadarp.formats.benchmark_writer import format_benchmark
from eadarp.plotting.figure import figure_bytes, new_figure
from eadarp.writing import write_atomically

SEEDS = range(3)
# Instance, γ, n_as, seconds and seeds, for the comparison of threads.
PAIRED = (("r8-96", 0.4, "1", 2, 6), ("pr06", 0.0, "1", 10, 4), ("a180-3600", 0.7, "inf", 60, 2))
RACE = ("a4-48", "a5-50", "u4-48", "u5-50", "r6-72", "r8-96")


def _record(name: str, gamma: float) -> float:
    record = record_of((name, str(gamma), "1"))
    return record.cost if record else math.inf


def _cases(kinds: str, seconds: int, workers: int) -> dict[tuple[str, float], list[JobResult]]:
    def job(name: str, gamma: float, seed: int) -> Job:
        limits: dict[str, float] = {"time_limit": seconds}
        if (record := _record(name, gamma)) < math.inf:
            limits["target_cost"] = record + RECORD_MARGIN
        return Job(name, gamma, "1", "lns", seed, limits)

    jobs = (
        job(name, gamma, seed)
        for seed in SEEDS
        for name in paper_instances(kinds)
        for gamma in GAMMAS
    )
    cases = defaultdict(list)
    for row in run_all(jobs, workers):
        cases[row["instance"], row["gamma"]].append(row)
    return cases


def _summary(title: str, cases: dict[tuple[str, float], list[JobResult]]) -> dict[str, Any]:
    known = {case: rows for case, rows in cases.items() if _record(*case) < math.inf}
    runs = [(row["cost"], _record(*case)) for case, rows in known.items() for row in rows]
    gaps = [100 * (cost / record - 1) for cost, record in runs if cost]
    missed = [
        f"{name} γ={gamma}"
        for (name, gamma), rows in known.items()
        if min(row["cost"] or math.inf for row in rows) > _record(name, gamma) + PUBLISHED_ROUNDING
    ]
    return {
        "Cases": title,
        "Complete runs": f"{len(gaps)} of {len(runs)}",
        "Mean gap": f"{fmean(gaps):z.3f}%",
        "Best of three reaches the record": f"{len(known) - len(missed)} of {len(known)}",
        "Not on": ", ".join(missed),
    }


def small(workers: int) -> None:
    publish("lns-small", [_summary("Types a and u", _cases("au", 5, workers))])


def ropke(workers: int) -> None:
    publish("lns-ropke", [_summary("Type r", _cases("r", 10, workers))])


def scarce(workers: int) -> None:
    """The two cases in which few plans serve everyone."""
    rows = []
    for name in ("r5-60", "r6-72"):
        jobs = (Job(name, 0.7, "1", "lns", seed, {"time_limit": 10}) for seed in range(10))
        runs = run_all(jobs, workers)
        gaps = [100 * (run["cost"] / _record(name, 0.7) - 1) for run in runs if run["cost"]]
        complete = f"{len(gaps)} of {len(runs)}"
        rows.append({"Case": name, "Complete runs": complete, "Mean gap %": fmean(gaps)})
    publish("lns-scarce", rows)


def visits(workers: int) -> None:
    published = [row for row in read_figures("published.csv") if row["n_as"] != "1"]
    jobs = []
    for row in published:
        patience = 4000 + 12 * int(row["instance"].partition("-")[2]) ** 2
        limits = {"time_limit": 5, "stagnation": patience}
        jobs.append(Job(row["instance"], float(row["gamma"]), row["n_as"], "lns", 0, limits))
    pairs = list(zip(published, run_all(jobs, workers), strict=True))
    rows = []
    for n_as in ("2", "3", "inf", None):
        margins = [
            float(paper["da_best"] or math.inf) - ours["cost"] if ours["cost"] else -math.inf
            for paper, ours in pairs
            if n_as in (None, paper["n_as"])
        ]
        reached, beaten = (
            sum(m >= -PUBLISHED_ROUNDING for m in margins),
            sum(m > PUBLISHED_ROUNDING for m in margins),
        )
        found = f"{reached} of {len(margins)} ({reached / len(margins):.1%}); below it on {beaten}"
        rows.append({"n_as": n_as or "all", "At or below the paper's best": found})
    publish("lns-visits", rows)


def large(workers: int) -> None:
    chosen = [name for name in benchmarks() if name not in paper_instances("aur")]
    jobs = (Job(name, 0.7, "inf", "lns", 0, {"time_limit": 60}) for name in chosen)
    rows = [
        {
            "Instance": row["instance"],
            "Cost": row["cost"] or "NA",
            "Unserved": row["unserved"],
            "Seconds": row["seconds"],
            "Steps": int(row["statistics"]["iterations"]),
            "Peak MiB": round(row["peak_mib"]),
        }
        for row in run_all(jobs, workers, fresh_process=True)
    ]
    publish("lns-large", rows)


def scaling(workers: int) -> None:
    sizes, steps, jobs = (360, 900, 1800, 3600), 60_000, []
    for size in sizes:
        path = RESULTS / f"g{size}.txt"
        write_atomically(path, format_benchmark(generate(size // 20, size, seed=0)))
        jobs.append(Job(str(path), 0.7, "inf", "lns", 0, {"iterations": steps}))
    rows = []
    for size, row in zip(sizes, run_all(jobs, workers, fresh_process=True), strict=True):
        built, searched = row["curve"][0][1], row["curve"][-1][1]
        per_step = round(1e6 * (searched - built) / steps)
        figures = {
            "Construction s": built,
            "µs per step": per_step,
            "Peak MiB": round(row["peak_mib"]),
        }
        rows.append({"Requests": size, "Vehicles": size // 20, **figures})
    publish("lns-scaling", rows)


def race(workers: int) -> None:
    """Both solvers for the same time on the same cases."""
    times, rows = np.geomspace(0.2, 5, 40), []
    with new_figure(6.5, 3.8) as figure:
        ax = figure.add_subplot()
        for solver in ("da", "lns"):
            jobs = [
                Job(name, 0.4, "1", solver, seed, {"time_limit": 5})
                for name in RACE
                for seed in SEEDS
            ]
            runs = run_all(jobs, workers)
            gaps = np.array([gaps_at(r["curve"], _record(r["instance"], 0.4), times) for r in runs])
            low, middle, high = np.quantile(gaps, [0.25, 0.5, 0.75], axis=0, method="lower")
            ax.plot(times, middle, label=solver)
            ax.fill_between(times, low, high, alpha=0.2)
            final: dict[str, Any] = {
                "Solver": solver,
                "Feasible": sum(bool(r["cost"]) for r in runs),
            }
            ends = [100 * (r["cost"] / _record(r["instance"], 0.4) - 1) for r in runs if r["cost"]]
            rows.append(final | {"Mean gap % at 5 s": fmean(ends)})
        cpu_axis(ax)
        ax.set(ylabel="gap to the record (%)", ylim=(-0.2, 4))
        ax.grid(alpha=0.3)
        ax.legend(title="median and quartiles")
        write_atomically(DOCS / "images" / "race.png", figure_bytes(figure, "png", 110))
    publish("lns-race", rows)


def threads(workers: int) -> None:
    """Two threads for some time, against one for 1.7 times as long."""
    rows = []
    for name, gamma, n_as, seconds, seeds in PAIRED:
        row: dict[str, Any] = {"Instance": name, "γ": str(gamma), "Seeds": seeds, "t": seconds}
        for count, limit, title in (
            (2, seconds, "Two threads, t"),
            (1, 1.7 * seconds, "One, 1.7 t"),
        ):
            limits = {"time_limit": limit, "threads": count}
            jobs = (Job(name, gamma, n_as, "lns", seed, limits) for seed in range(seeds))
            row[title] = fmean(
                complete_cost(run) for run in run_all(jobs, max(1, workers // count))
            )
        rows.append(row)
    publish("lns-threads", rows)


if __name__ == "__main__":
    run_parts(__doc__, [small, ropke, scarce, visits, large, scaling, race, threads])
