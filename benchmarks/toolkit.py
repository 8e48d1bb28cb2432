"""examples/own_search.py beside lns: steps a second, and gaps. About 8 minutes of CPU in all."""

from statistics import fmean

import eadarp
from benchmarks.pages import publish
from benchmarks.runner import GAMMAS, Job, paper_instances, run_all, run_parts
from eadarp.datasets.records import record_of

EXAMPLE = {"_target_": "examples.own_search.solve"}
SECONDS = 5
LNS_STEPS, OWN_STEPS = 300_000, 30_000


def speed(workers: int) -> None:
    day = eadarp.read("a5-50", gamma=0.4)
    ours = eadarp.solve(day, iterations=LNS_STEPS)
    own = eadarp.solve(day, "custom", cycles=1, steps=OWN_STEPS, _target_=EXAMPLE["_target_"])
    rates = LNS_STEPS / ours.cpu_seconds, OWN_STEPS / own.cpu_seconds
    row = {
        "Steps a second on": "a5-50 at γ = 0.4",
        "lns": f"{rates[0]:,.0f}",
        "own_search.py": f"{rates[1]:,.0f}",
        "Ratio": f"1 to {rates[0] / rates[1]:.1f}",
    }
    publish("toolkit-speed", [row])


def gaps(workers: int) -> None:
    rows = []
    for kind in "au":
        cases = [(name, gamma) for name in paper_instances(kind) for gamma in GAMMAS]
        records = {(name, gamma): record_of((name, str(gamma), "1")) for name, gamma in cases}
        optima = {case: record.cost for case, record in records.items() if record}
        jobs = (Job(*case, "1", "custom", 0, {"time_limit": SECONDS, **EXAMPLE}) for case in optima)
        found = [
            100 * (run["cost"] / optima[run["instance"], run["gamma"]] - 1)
            for run in run_all(jobs, workers)
            if run["cost"] is not None
        ]
        rows.append(
            {
                f"In {SECONDS} s": f"Type {kind}",
                "Complete": f"{len(found)} of {len(optima)}",
                "Within 1% of the optimum": sum(gap <= 1 for gap in found),
                "Mean gap": f"{fmean(found):z.2f}%",
                "Worst": f"{max(found):z.2f}%",
            }
        )
    publish("toolkit-gaps", rows)


if __name__ == "__main__":
    run_parts(__doc__, [speed, gaps])
