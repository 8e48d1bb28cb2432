"""Finds the runs that their time limit ended before they had had the CPU time that it promises."""

from collections.abc import Sequence
from statistics import fmean

from eadarp.experiments.cells.cell import Cell, RunRecord
from eadarp.experiments.report.grouping import first_few
from eadarp.model.result import is_closed

REACHED_SHARE = 0.9  # of the limit; a run that ends sooner has stopped for a reason of its own
FAIR_SHARE = 0.7  # of the limit, in CPU time
FAIR_SHARE_OF_THREADS = 0.6  # lower, as they also wait for one another
NOISE_SECONDS = 0.03


def starvation_warning(cells: Sequence[Cell]) -> str | None:
    """Word a warning of the runs that got too little CPU time, if there are any."""
    shares: list[float] = []
    titles = []
    for cell in cells:
        found = (_starved_share(cell, run) for run in cell.runs.values())
        if starved := [share for share in found if share is not None]:
            shares += starved
            titles.append(cell.title)
    if not shares:
        return None
    where = first_few(titles)
    return (
        f"Warning: {len(shares):,} of {sum(len(cell.runs) for cell in cells):,} runs got much less "
        f"CPU time than their time limit allows, {fmean(shares):.0%} of it on average ({where}). "
        "They shared their CPUs or were waiting, so their costs may be too high. Run them again "
        "with force=true, on an idle machine or with a lower ray.num_cpus."
    )


def _starved_share(cell: Cell, run: RunRecord) -> float | None:
    """Compute the run's share of its limit on all its threads. Returns None if that is fair."""
    limit = _parameter(cell, "time_limit") or run.metrics.get("default_time_limit")
    if not limit or _stopped_early(cell, run, limit):
        return None
    threads = 1.0
    if cell.solver == "lns":  # a user's key of that name may mean anything
        threads = run.metrics.get("threads_used") or _parameter(cell, "threads") or 1.0
    due, got = threads * limit, run.cpu_seconds
    fair = FAIR_SHARE if threads == 1 else FAIR_SHARE_OF_THREADS
    return got / due if got < min(fair * due, due - NOISE_SECONDS) else None


def _stopped_early(cell: Cell, run: RunRecord, limit: float) -> bool:
    """Tell whether anything but the time limit ended the run."""
    start, end = run.span
    seconds = run.metrics.get("wall_seconds", (end - start) / 1000)
    bound = run.lower_bound
    proved = run.proved_infeasible or (
        bound is not None and is_closed(run.cost, bound, run.vehicle_costs)
    )
    steps = run.metrics.get("nodes", run.metrics.get("iterations"))
    most_steps = _parameter(cell, "iterations")
    counted_out = steps is not None and most_steps is not None and steps >= most_steps
    return seconds < REACHED_SHARE * limit or proved or counted_out


def _parameter(cell: Cell, name: str) -> float | None:
    try:
        return float(cell.params[f"solver.{name}"])
    except (KeyError, ValueError):  # unset ones are stored as None
        return None
