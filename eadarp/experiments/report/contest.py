"""Solvers and their settings on the same cases, and the figures by which they are compared.

A case is a problem: an instance with its γ, n_as and any other value that is not the solver's.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from eadarp.experiments.cells.cell import Cell, RunRecord
from eadarp.experiments.cells.scores import Score, failures, median_score
from eadarp.experiments.report.best_known import best_known
from eadarp.experiments.report.fleets import published_cost, ranks_by_vehicles
from eadarp.experiments.report.grouping import NamedCells, ProblemKey, group, problem_key
from eadarp.experiments.report.service import mean_figure

TIE = 1e-7  # relative; closer costs differ by rounding only
TARGET_GAP = 0.01  # of the time-to-target plot


class Contest:
    """The cells of each contender, by case. `cases` are those that every contender has run."""

    def __init__(self, named: NamedCells) -> None:
        begun = [cell for cell in named.cells if cell.runs or cell.failed]
        self.entries: dict[str, dict[ProblemKey, Cell]] = {
            name: {problem_key(cell): cell for cell in cells}
            for name, cells in group(begun, named.contender).items()
        }
        known = best_known(begun)
        self.best = {problem_key(cell): known[cell.key].cost for cell in begun}
        self.cases = [
            case for case in self.best if all(case in entry for entry in self.entries.values())
        ]
        self.is_by_vehicles = all(map(ranks_by_vehicles, begun))

    @property
    def is_held(self) -> bool:
        return len(self.entries) > 1

    def medians(self) -> dict[str, list[Score]]:
        """List each contender's median score on each of `cases`."""
        return {
            name: [median_score(entry[case]) for case in self.cases]
            for name, entry in self.entries.items()
        }

    def excesses(self) -> dict[str, list[float]]:
        """List by what share each contender's medians exceed the best one's."""
        medians = self.medians()
        best = [min(scores) for scores in zip(*medians.values(), strict=True)]
        return {name: list(map(excess_over, scores, best)) for name, scores in medians.items()}

    def cpu_seconds(self, name: str) -> float | None:
        """Average a contender's CPU time, with the same weight for each of `cases`."""
        return mean_figure([self.entries[name][case] for case in self.cases], "cpu_seconds")

    def horizon(self, case: ProblemKey) -> float:
        """Find the CPU seconds of the case's longest run."""
        runs = (run for entry in self.entries.values() for run in entry[case].runs.values())
        return max((run.cpu_seconds for run in runs), default=0.0)


def complete_only(named: NamedCells) -> NamedCells:
    """Copy the cells as the paper sees them: a plan that leaves anyone unserved is none."""

    def judged(run: RunRecord) -> RunRecord:
        return run if run.is_feasible else replace(run, metrics={"cpu_seconds": run.cpu_seconds})

    return NamedCells(
        [
            replace(cell, runs={seed: judged(run) for seed, run in cell.runs.items()})
            for cell in named.cells
        ]
    )


def excess_over(this: Score, best: Score) -> float:
    """Compute by what share the cost exceeds the best. It is infinite if fewer are served."""
    if not this.has_plan or this.unserved > best.unserved:
        return math.inf
    if this.cost == math.inf:  # not known
        return 0.0 if this == best else math.inf
    return relative_change(this.cost, best.cost)


def relative_change(cost: float, base: float) -> float:
    """Compute by what share the cost exceeds `base`, which is 0 for a tie."""
    share = (cost - base) / (base or cost or 1)
    return share if abs(share) > TIE else 0.0


def improvements(run: RunRecord) -> list[tuple[float, float]]:
    """List the CPU seconds and cost of each complete plan that the run is known to have had."""
    end = run.cpu_seconds
    points = [(min(cpu, end), cost) for _, cpu, cost in run.curve if cost is not None]
    if run.is_feasible:
        points.append((end, run.cost))
    return points


def primal_integrals(cell: Cell, best: float | None, horizon: float) -> list[float]:
    """Sum each run's gap over time, after Berthold (2013). It is 1 while there is no plan."""

    def integral(points: Sequence[tuple[float, float]]) -> float:
        steps = [(0.0, math.inf), *points, (horizon, math.inf)]
        return sum(
            (end - begin) * _primal_gap(cost, best) for (begin, cost), (end, _) in pairwise(steps)
        )

    integrals = [integral(improvements(run)) for run in cell.runs.values()]
    return integrals + [horizon] * failures(cell)


def _primal_gap(cost: float, best: float | None) -> float:
    if best is None or cost == math.inf:
        return 1.0
    return abs(cost - best) / (max(cost, best) or 1)


def times_to_target(cell: Cell, best: float | None) -> list[float]:
    """List each run's CPU seconds until it was within TARGET_GAP of `best`, or infinity.

    Where vehicles rank first, the gap is one of length: that of the cost would hide any detour.
    """
    target = -math.inf if best is None else best * (1 + TARGET_GAP)
    target = published_cost(cell, length_margin=TARGET_GAP) or target
    times = [
        min((cpu for cpu, cost in improvements(run) if cost <= target), default=math.inf)
        for run in cell.runs.values()
    ]
    return times + [math.inf] * failures(cell)
