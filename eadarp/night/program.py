"""A linear program for HiGHS with several aims, of which none gives way to a later one."""

import math
from collections.abc import Iterable

import highspy
import numpy as np
from numpy.typing import ArrayLike

from eadarp.model.arrays import Floats, Ints
from eadarp.model.highs_thread import run_apart

PRIMAL_SIMPLEX = 4  # each aim starts from a solution that holds: no charging, or the last aim's
BINDING = 1e-7  # the least dual value that counts, where the aim's largest factor is 1

Terms = tuple[ArrayLike, ArrayLike, ArrayLike]  # rows, columns and factors, which broadcast
Aim = tuple[Ints, ArrayLike]  # columns and their factors


class RankedProgram:
    """All its columns are at least 0."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)

    def columns(self, most: Floats) -> Ints:
        first = self._highs.getNumCol()
        self._highs.addVars(len(most), np.zeros(len(most)), most)
        return first + np.arange(len(most))

    def require(self, *terms: Terms, most: Floats, least: Floats | float = -math.inf) -> None:
        """Add a row for each value of `most`. The terms number these rows from 0."""
        parts = zip(*(np.broadcast_arrays(*each) for each in terms), strict=True)
        rows, columns, factors = (np.concatenate(part) for part in parts)
        order = np.argsort(rows, kind="stable")
        starts = np.searchsorted(rows[order], np.arange(len(most))).astype(np.int32)
        matrix = starts, columns[order].astype(np.int32), factors[order].astype(float)
        self._highs.addRows(len(most), np.full(len(most), least), most, len(order), *matrix)

    def limit_sums(self, groups: Ints, columns: Ints, factors: ArrayLike, most: Floats) -> None:
        """Add a row for each group. `most` is per term, and alike within a group."""
        _, firsts, rows = np.unique(groups, return_index=True, return_inverse=True)
        self.require((rows, columns, factors), most=most[firsts])

    def minimise(self, aims: Iterable[Aim]) -> Floats:
        """Return the columns' values. This uses the program up."""
        highs, count = self._highs, self._highs.getNumCol()
        values = np.zeros(count)
        for number, (columns, factors) in enumerate(aims):
            cost = np.zeros(count)
            cost[columns] = factors
            if not cost.any():
                continue
            highs.changeColsCost(count, np.arange(count, dtype=np.int32), cost / abs(cost).max())
            if self._is_solved():
                solution = highs.getSolution()
                values = np.array(solution.col_value)
                self._keep_optimal(solution)
            elif number == 0:  # later, it is rounding in what was held, and the last values stand
                raise RuntimeError(f"HiGHS could not plan the night: {highs.getModelStatus()}")
        return values

    def _is_solved(self) -> bool:
        run_apart(self._highs.run)
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()  # the basis of an earlier run can lead it astray
            run_apart(self._highs.run)
        return bool(self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def _keep_optimal(self, solution: highspy.HighsSolution) -> None:
        """Hold each column and row that has a dual value, as all optimal solutions do."""
        columns = np.flatnonzero(np.abs(solution.col_dual) > BINDING).astype(np.int32)
        values = np.array(solution.col_value)[columns]
        self._highs.changeColsBounds(len(columns), columns, values, values)
        sums = solution.row_value
        for row in np.flatnonzero(np.abs(solution.row_dual) > BINDING).tolist():
            self._highs.changeRowBounds(row, sums[row], sums[row])
