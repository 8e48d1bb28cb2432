"""Puts runs on one scale: fewer failures come first, then fewer unserved riders, then the gap."""

import math
from collections.abc import Sequence
from statistics import fmean

from eadarp.experiments.cells.scores import Score

GAP_DECIMALS = 7  # beyond which two costs differ by rounding only
RIDERS_PER_FAILURE = 1e6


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
