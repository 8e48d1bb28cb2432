"""How runs are ranked, by the riders that they serve and then by cost, and a cell's statistics."""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

from eadarp.datasets.published import published_best
from eadarp.experiments.cells.cell import Cell, RunRecord

QUANTILES = {"best_cost": 0, "q1_cost": 0.25, "median_cost": 0.5, "q3_cost": 0.75}
AVERAGED = (
    *("cpu_seconds", "vehicles_used", "distance", "distance_without_riders", "hours_out"),
    *("energy_cost", "peak_power", "energy_unrestored"),
)

CellSummary = dict[str, float | None]  # the metrics of a cell's parent run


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


def quantile(ordered: Sequence[float], share: float) -> float | None:
    """Interpolate a quantile. It is None if it touches an infeasible run's infinite cost."""
    position = share * (len(ordered) - 1)
    if not ordered or ordered[math.ceil(position)] == math.inf:
        return None
    low, high = ordered[math.floor(position)], ordered[math.ceil(position)]
    return low + (high - low) * (position % 1)


def lowest(costs: Iterable[float]) -> float | None:
    """Find the lowest finite cost, if there is one."""
    return min((cost for cost in costs if cost < math.inf), default=None)


def mean(values: Iterable[float | None]) -> float | None:
    """Average the values that are not None, if there are any."""
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def mean_of_all(values: Sequence[float | None]) -> float | None:
    """Average the values, unless one of them is None."""
    return None if None in values else mean(values)


def mean_served_share(cell: Cell) -> float | None:
    return mean_of_all([served_share(run) for run in cell.runs.values()])


def gap(value: float | None, reference: float | None) -> float | None:
    """Compute by how many percent the value exceeds the reference."""
    return None if value is None or not reference else 100 * (value - reference) / reference


def summarise(cell: Cell) -> CellSummary:
    runs = list(cell.runs.values())
    solved = [run for run in runs if run.is_feasible]
    costs = sorted(run.cost for run in runs)
    best = lowest(costs)
    bound = max((run.lower_bound for run in runs if run.lower_bound is not None), default=None)
    return {
        **{name: quantile(costs, share) for name, share in QUANTILES.items()},
        "mean_cost": mean(run.cost for run in solved),
        "runs": len(runs),
        "feasible_runs": len(solved),
        "feasibility_ratio": len(solved) / len(runs) if runs else None,
        "gap_to_published_percent": gap(best, published_best(cell.published)),
        "best_lower_bound": bound,
        "optimality_gap_percent": optimality_gap(best, bound),
        "mean_served_share": mean_served_share(cell),
        "mean_served_cost": mean_of_all([served_figure(run, "cost") for run in runs]),
        "mean_wait": mean(run.metrics.get("mean_wait") for run in runs),
        "mean_detour": mean(run.metrics.get("mean_detour") for run in runs),
        **{f"mean_{name}": mean(run.metrics.get(name) for run in runs) for name in AVERAGED},
    }


def optimality_gap(cost: float | None, bound: float | None) -> float | None:
    """Compute by how many percent of the cost the bound falls short of it."""
    if cost is None or bound is None:
        return None
    return 100 * max(0.0, cost - bound) / cost if cost else 0.0
