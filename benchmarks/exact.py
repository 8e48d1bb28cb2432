"""Bounds and proofs of solver=exact."""

from collections import Counter
from statistics import median
from typing import Any

from benchmarks.pages import measure, publish
from benchmarks.runner import GAMMAS, Job, Targets, arguments, names, read_targets, run_all

OPEN = ("r5-60", "r6-72", "r7-84", "r8-96")  # at γ = 0.7
OPEN_SECONDS = 100
ROUNDING = 0.005  # targets have two decimals


def _figures(jobs: list[Job], targets: Targets, workers: int) -> dict[str, Any]:
    runs = run_all(jobs, workers)
    bounded = [run for run in runs if run["lower_bound"] is not None]
    gaps = [1 - run["lower_bound"] / run["cost"] for run in bounded if run["cost"]]
    proved = [run["seconds"] for run in runs if run["status"] == "optimal"]
    return {
        "cases": len(runs),
        "optimal": Counter(run["status"] for run in runs)["optimal"],
        "bounded": len(bounded),
        "above": sum(
            r["lower_bound"] > targets[r["instance"], r["gamma"]] + ROUNDING for r in bounded
        ),
        "widest": f"{max(gaps):.2%}",
        "seconds": f"{median(proved):.1f} s" if proved else "NA",
    }


def small(targets: Targets, workers: int) -> None:
    limit = {"time_limit": 120}
    jobs = [Job(name, gamma, "1", "exact", 0, limit) for gamma in GAMMAS for name in names("au")]
    found = _figures(jobs, targets, workers)
    rows = [
        measure(
            "Proved optimal", "72", "{optimal} of {cases}".format_map(found), found["optimal"] >= 72
        ),
        measure("With a bound", "84", str(found["bounded"]), found["bounded"] == 84),
        measure("Bounds above the target", "none", str(found["above"]), not found["above"]),
        measure("Widest gap left", "", found["widest"], None),
        measure("Median time to a proof", "", found["seconds"], None),
    ]
    publish("exact-small", rows)


def ropke(targets: Targets, workers: int) -> None:
    limits = {"time_limit": 45, "iterations": 1}
    cases = [(name, gamma) for gamma in GAMMAS for name in names("r") if (name, gamma) in targets]
    found = _figures([Job(*case, "1", "exact", 0, limits) for case in cases], targets, workers)
    rows = [
        measure("With a bound", "", "{bounded} of {cases}".format_map(found), None),
        measure("Proved optimal", "", str(found["optimal"]), None),
        measure("Bounds above the target", "none", str(found["above"]), not found["above"]),
        measure("Widest gap left", "", found["widest"], None),
    ]
    publish("exact-ropke", rows)


def unsolved(_: Targets, workers: int) -> None:
    jobs = (Job(name, 0.7, "1", "exact", 0, {"time_limit": OPEN_SECONDS}) for name in OPEN)
    rows = [
        {
            "Instance": run["instance"],
            "Status": run["status"],
            "Cost": run["cost"],
            "Bound": run["lower_bound"],
            "Unserved in the best plan": run["unserved"],
            "Seconds": round(run["seconds"]),
        }
        for run in run_all(jobs, workers)
    ]
    publish("exact-unsolved", rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (small, ropke, unsolved)}
    options = arguments(__doc__, list(parts), targets=True)
    for part in options.only:
        parts[part](read_targets(options.targets), options.workers)
