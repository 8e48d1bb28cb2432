"""Quality, scaling and convergence of solver=lns. About an hour of CPU in all."""

import math
from collections import defaultdict
from statistics import fmean
from typing import Any

import numpy as np

from benchmarks.pages import DOCS, measure, publish
from benchmarks.runner import (
    GAMMAS,
    RESULTS,
    Job,
    Row,
    Targets,
    arguments,
    names,
    read_targets,
    run_all,
)
from eadarp.datasets.generator import generate
from eadarp.datasets.index import benchmarks, read_figures
from eadarp.experiments.report.charts import cpu_axis, gaps_at
from eadarp.formats.benchmark_writer import format_benchmark
from eadarp.formats.files import write_atomically
from eadarp.plotting.figure import figure_bytes, new_figure

SEEDS = range(3)
MATCH = 0.011
RACE = ("a4-48", "a5-50", "u4-48", "u5-50", "r6-72", "r8-96")


def _cases(kinds: str, seconds: int, workers: int) -> dict[tuple[str, float], list[Row]]:
    jobs = (
        Job(name, gamma, "1", "lns", seed, {"time_limit": seconds})
        for seed in SEEDS
        for name in names(kinds)
        for gamma in GAMMAS
    )
    cases = defaultdict(list)
    for row in run_all(jobs, workers):
        cases[row["instance"], row["gamma"]].append(row)
    return cases


def _best(rows: list[Row]) -> float:
    return min(row["cost"] or math.inf for row in rows)


def _mean_gap(cases: dict[tuple[str, float], list[Row]], targets: Targets) -> float:
    costs = [(row["cost"], targets[case]) for case, rows in cases.items() for row in rows]
    return fmean(100 * (cost / target - 1) for cost, target in costs if cost)


def small(targets: Targets, workers: int) -> None:
    cases = _cases("au", 5, workers)
    runs = [row for rows in cases.values() for row in rows]
    solved, gap = sum(row["cost"] is not None for row in runs), _mean_gap(cases, targets)
    missed = [case for case, rows in cases.items() if _best(rows) > targets[case] + MATCH]
    matched = f"{len(cases) - len(missed)} of {len(cases)}"
    matched += "".join(f"; not {name} γ={gamma}" for name, gamma in missed)
    longest = max(row["seconds"] for row in runs)
    rows = [
        measure("Feasible runs", "all", f"{solved} of {len(runs)}", solved == len(runs)),
        measure("Mean gap", "at most 0.05%", f"{gap:.3f}%", gap <= 0.05),
        measure("Best of three reaches the target", "82", matched, len(missed) <= 2),
        measure("Longest run", "5.45 s", f"{longest:.2f} s", longest <= 5.45),
    ]
    publish("lns-small", rows)


def ropke(targets: Targets, workers: int) -> None:
    cases, rows = _cases("r", 10, workers), []
    for gamma in GAMMAS[:2]:
        some = {case: runs for case, runs in cases.items() if case[1] == gamma}
        solved = [row["cost"] is not None for runs in some.values() for row in runs]
        gap = _mean_gap(some, targets)
        found = f"{gap:.3f}%, {sum(solved)} of {len(solved)} runs feasible"
        rows.append(
            measure(f"Mean gap, γ={gamma}", "at most 0.2%", found, gap <= 0.2 and all(solved))
        )
    for case, runs in cases.items():
        if case[1] == GAMMAS[2]:
            solved_runs = sum(row["cost"] is not None for row in runs)
            found = f"no plan; at best {min(row['unserved'] for row in runs)} unserved"
            if solved_runs:
                found = f"{_best(runs):.2f}; {solved_runs} of {len(runs)} runs feasible"
            known = case in targets
            wanted, met = ("a plan", solved_runs > 0) if known else ("none known", None)
            rows.append(measure(f"{case[0]}, γ=0.7", wanted, found, met))
    publish("lns-ropke", rows)


def visits(_: Targets, workers: int) -> None:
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
        reached, beaten = sum(m >= -MATCH for m in margins), sum(m > MATCH for m in margins)
        found = f"{reached} of {len(margins)} ({reached / len(margins):.1%}); below it on {beaten}"
        rows.append(
            measure(f"n_as={n_as}" if n_as else "All", "95%", found, reached >= 0.95 * len(margins))
        )
    publish("lns-visits", rows)


def large(_: Targets, workers: int) -> None:
    chosen = [name for name in benchmarks() if name not in names("aur")]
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


def scaling(_: Targets, workers: int) -> None:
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


def race(targets: Targets, workers: int) -> None:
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
            gaps = np.array([gaps_at(r["curve"], targets[r["instance"], 0.4], times) for r in runs])
            low, middle, high = np.quantile(gaps, [0.25, 0.5, 0.75], axis=0, method="lower")
            ax.plot(times, middle, label=solver)
            ax.fill_between(times, low, high, alpha=0.2)
            final: dict[str, Any] = {
                "Solver": solver,
                "Feasible": sum(bool(r["cost"]) for r in runs),
            }
            ends = [100 * (r["cost"] / targets[r["instance"], 0.4] - 1) for r in runs if r["cost"]]
            rows.append(final | {"Mean gap % at 5 s": fmean(ends)})
        cpu_axis(ax)
        ax.set(ylabel="gap to the target (%)", ylim=(-0.2, 4))
        ax.grid(alpha=0.3)
        ax.legend(title="median and quartiles")
        write_atomically(DOCS / "images" / "race.png", figure_bytes(figure, "png", 110))
    publish("lns-race", rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (small, ropke, visits, large, scaling, race)}
    options = arguments(__doc__, list(parts), targets=True)
    for part in options.only:
        parts[part](read_targets(options.targets), options.workers)
