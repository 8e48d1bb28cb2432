"""How runs are ranked: by the riders that they serve, and then by cost."""

import math
from statistics import fmean
from typing import NamedTuple

from eadarp.experiments.cells.cell import Cell, RunRecord


class Score(NamedTuple):
    """The lower of two is the better."""

    unserved: float
    cost: float  # of the served requests

    @property
    def is_complete(self) -> bool:
        return self.unserved == 0

    @property
    def has_plan(self) -> bool:
        return self.unserved < math.inf


NO_PLAN = Score(math.inf, math.inf)


def served_figure(run: RunRecord, name: str) -> float | None:
    """Look up the cost or one of its parts, whether or not everyone is served."""
    return run.metrics.get(name, run.metrics.get(f"served_{name}"))


def served_share(run: RunRecord) -> float | None:
    """Look up the share of requests served, which releases did not log."""
    return 1.0 if run.is_feasible else run.metrics.get("served_share")


def score(run: RunRecord) -> Score:
    if run.is_feasible:
        return Score(0, run.cost)
    if not run.metrics.get("unserved"):  # it has failed, or its vehicles cannot get home
        return NO_PLAN
    return Score(run.metrics["unserved"], run.metrics.get("served_cost", math.inf))


class Objective(NamedTuple):
    """The metric that a tuning puts in the place of the cost. Riders served still come first."""

    metric: str = "cost"
    sign: int = 1  # -1 if higher is better

    def score(self, run: RunRecord) -> Score:
        by_cost = score(run)
        if self == Objective() or not by_cost.has_plan:
            return by_cost
        value = served_figure(run, self.metric)
        return NO_PLAN if value is None else Score(by_cost.unserved, self.sign * value)


def best_run(cell: Cell) -> RunRecord | None:
    return min(cell.runs.values(), key=lambda run: (score(run), run.seed), default=None)


def failures(cell: Cell) -> int:
    """Count the seeds that have failed and never finished."""
    return len(cell.failed.keys() - cell.runs.keys())


def scores(cell: Cell) -> list[Score]:
    """List the runs' scores, the best first. A failed run comes last, or failing would pay."""
    return sorted(map(score, cell.runs.values())) + [NO_PLAN] * failures(cell)


def median_score(cell: Cell) -> Score:
    """Find the middle run's score, or the mean of the middle two."""
    ordered = scores(cell)
    if not ordered:
        return NO_PLAN
    middle = ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2]
    return Score(fmean(each.unserved for each in middle), fmean(each.cost for each in middle))
