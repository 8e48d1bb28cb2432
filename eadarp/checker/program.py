"""Linear programs, and HiGHS to solve them."""

import os
import threading
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import lru_cache

import highspy
import numpy as np

Terms = dict[int, float]
Row = tuple[float, float, Terms]

if hasattr(os, "register_at_fork"):  # or a forked child waits for ever on HiGHS's missing threads
    os.register_at_fork(before=lambda: highspy.Highs.resetGlobalScheduler(True))


class UndecidedError(Exception):
    """HiGHS ran out of time."""


@dataclass
class Program:
    cost: list[float] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)

    def column(self, cost: float, lower: float, upper: float) -> int:
        self.cost.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        return len(self.cost) - 1

    def include(self, other: "Program") -> int:
        """Returns the index that its first column gets."""
        first = len(self.cost)
        self.cost += other.cost
        self.lower += other.lower
        self.upper += other.upper
        for low, high, terms in other.rows:
            self.rows.append((low, high, {first + at: value for at, value in terms.items()}))
        return first

    def minimise(self, whole: Collection[int] = (), seconds: float = 0) -> list[float] | None:
        """None if there is no solution. With `whole` columns, it has so many seconds."""
        highs = _new_highs() if whole else _kept_highs(threading.get_ident())
        highs.clearModel()
        count = len(self.cost)
        highs.addVars(count, np.array(self.lower), np.array(self.upper))
        highs.changeColsCost(count, np.arange(count, dtype=np.int32), np.array(self.cost))
        low, high, terms = zip(*self.rows, strict=True)
        starts = np.cumsum([0, *map(len, terms)], dtype=np.int32)
        columns = np.array([column for row in terms for column in row], np.int32)
        values = np.array([value for row in terms for value in row.values()], float)
        highs.addRows(
            len(low), np.array(low), np.array(high), len(columns), starts, columns, values
        )
        if whole:
            kinds = np.ones(len(whole), np.uint8)
            highs.changeColsIntegrality(len(whole), np.array(whole, np.int32), kinds)
            highs.setOptionValue("time_limit", float(seconds))
            highs.setOptionValue("mip_feasibility_tolerance", 1e-9)  # it is multiplied by hours
        highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        if status == highspy.HighsModelStatus.kTimeLimit:
            raise UndecidedError
        if status != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"HiGHS could not schedule a route: {status}")
        return [value + 0.0 for value in highs.getSolution().col_value]


def _new_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


@lru_cache(maxsize=16)
def _kept_highs(thread: int) -> highspy.Highs:
    """Making a solver takes as long as a route's LP does."""
    highs = _new_highs()
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("dual_feasibility_tolerance", 1e-10)
    return highs
