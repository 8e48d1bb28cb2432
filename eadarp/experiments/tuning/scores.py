"""Puts runs on one scale, by failures, unserved riders and then the gap, and tests the best."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from eadarp.experiments.cells.scores import Score
from eadarp.experiments.report.comparison import SIGNIFICANCE, signed_rank_test

GAP_DECIMALS = 7  # beyond which two costs differ by rounding only
RIDERS_PER_FAILURE = 1e6
FEWEST_PAIRS = 6  # with fewer, the two-sided test cannot reach SIGNIFICANCE


class Scale:
    """Weighs the runs on so many cases. A case is known by its place in a list of results."""

    def __init__(self, cases: int) -> None:
        self.references: dict[tuple[int, float], float] = {}  # by case and riders unserved
        self.rider = 2.0 * cases + 1  # more than gaps can add up to

    def losses(self, results: Sequence[Score]) -> list[float]:
        """Make a number of each result. Lower is better."""
        return [
            self.rider * shortfall([result]) + self._gap(case, result)
            for case, result in enumerate(results)
        ]

    def mean_gap(self, results: Sequence[Score]) -> float | None:
        """Average the gaps that the losses hold. Returns None if no run has a plan."""
        gaps = [self._gap(case, each) for case, each in enumerate(results) if each.has_plan]
        return fmean(gaps) if gaps else None

    def _gap(self, case: int, result: Score) -> float:
        """Compute the relative difference, from -1 to 1, to the first plan that served as many."""
        if result.cost == math.inf:
            return 0.0
        reference = self.references.setdefault((case, result.unserved), result.cost)
        size = max(abs(result.cost), abs(reference)) or 1
        return round((result.cost - reference) / size, GAP_DECIMALS)


def failed(results: Sequence[Score]) -> int:
    return sum(not result.has_plan for result in results)


def unserved(results: Sequence[Score]) -> int:
    return int(sum(result.unserved for result in results if result.has_plan))


def shortfall(results: Sequence[Score]) -> float:
    """Count the unserved riders, with a failure as more than any number of them."""
    return RIDERS_PER_FAILURE * failed(results) + unserved(results)


def differences(losses: Sequence[float], others: Sequence[float]) -> list[float]:
    """Subtract the others' losses, on the cases that the first have reached."""
    return [loss - other for loss, other in zip(losses, others, strict=False)]


def is_lower(changes: Sequence[float]) -> bool:
    return round(math.fsum(changes), GAP_DECIMALS) < 0


class Comparison(NamedTuple):
    """One setting against another on the same runs. Each pair of figures has that one first."""

    changes: list[float]  # of the loss, per pair
    unit: str  # what a pair is
    p: float
    lead: float  # the test's statistic, which is above 0 if it favours the first
    cost_change: float | None  # the mean share, over the runs in which both serve as many
    unserved: tuple[int, int]
    failed: tuple[int, int]

    @property
    def is_better(self) -> bool:
        """Whether it scores lower, and the test finds a difference in that direction."""
        return is_lower(self.changes) and self.lead > 0 and self.p < SIGNIFICANCE


def compare(
    ours: Sequence[Score], theirs: Sequence[Score], problems: Sequence[object]
) -> Comparison:
    """Pair the results by their problem, or run by run if the problems are too few for a test."""
    scale = Scale(len(ours))
    base = scale.losses(theirs)
    changes, unit = differences(scale.losses(ours), base), "runs"
    by_problem = defaultdict(list)
    for problem, change in zip(problems, changes, strict=True):
        by_problem[problem].append(change)
    if len(by_problem) >= FEWEST_PAIRS:
        changes, unit = [fmean(alike) for alike in by_problem.values()], "problems"
    shares = [
        one.cost / two.cost - 1
        for one, two in zip(ours, theirs, strict=True)
        if one.unserved == two.unserved and one.cost < math.inf and 0 < abs(two.cost) < math.inf
    ]
    p, lead = signed_rank_test(changes)
    return Comparison(
        changes,
        unit,
        p=1.0 if p is None else p,
        lead=lead,
        cost_change=fmean(shares) if shares else None,
        unserved=(unserved(ours), unserved(theirs)),
        failed=(failed(ours), failed(theirs)),
    )


def difference_text(found: Comparison, metric: str) -> str:
    """Word how the setting differs from the other."""
    parts = []
    for (ours, theirs), one, several in (
        (found.failed, "run fails", "runs fail"),
        (found.unserved, "rider is unserved", "riders are unserved"),
    ):
        if ours or theirs:
            parts.append(f"{ours} {one if ours == 1 else several} against {theirs}")
    if found.cost_change is not None:
        percent = 100 * found.cost_change
        amount = f"{abs(percent):.2f}% {'lower' if percent < 0 else 'higher'}"
        where = " where both serve as many" if parts else ""
        parts.append(f"the {metric} is {amount if percent else 'the same'} on average{where}")
    return "; ".join(parts) or "nothing differs"


def verdict(found: Comparison, first: str, metric: str = "cost") -> list[str]:
    """Give the test's figures, and then what follows from them."""
    wins = sum(change < 0 for change in found.changes)
    losses = sum(change > 0 for change in found.changes)
    figures = (
        f"On the test instances, against {first}: {difference_text(found, metric)}. Of "
        f"{len(found.changes)} {found.unit}, it wins {wins} and loses {losses} (Wilcoxon's "
        f"signed-rank test, p = {found.p:.2g})."
    )
    if found.is_better:
        return [figures, f"The tuned setting is better than {first}."]
    if not is_lower(found.changes):
        return [figures, f"The tuned setting is no better than {first}."]
    doubt = "its lead may be chance"
    if len(found.changes) < FEWEST_PAIRS:
        doubt += f", as the test needs at least {FEWEST_PAIRS} runs"
    return [figures, f"The tuned setting is no better than {first} as far as this shows: {doubt}."]
