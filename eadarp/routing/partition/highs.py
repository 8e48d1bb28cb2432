"""The few HiGHS calls that routing and the solvers have in common."""

from collections.abc import Mapping, Sequence
from typing import Any

import highspy
import numpy as np

OPTIMAL = highspy.HighsModelStatus.kOptimal
INFEASIBLE = highspy.HighsModelStatus.kInfeasible

Terms = Mapping[int, float]


def quiet_highs(**options: Any) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "parallel": "off", **options}.items():
        highs.setOptionValue(name, value)
    return highs


def add_rows(highs: highspy.Highs, rows: Sequence[tuple[float, float, Terms]]) -> None:
    low, high, terms = zip(*rows, strict=True)
    highs.addRows(len(rows), np.array(low, float), np.array(high, float), *_packed(terms))


def add_columns(highs: highspy.Highs, costs: Any, terms: Sequence[Terms]) -> None:
    """Add variables from 0 to infinity."""
    count = len(terms)
    bounds = np.zeros(count), np.full(count, np.inf)
    highs.addCols(count, np.array(costs, float), *bounds, *_packed(terms))


def _packed(terms: Sequence[Terms]) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    starts = np.cumsum([0, *map(len, terms)], dtype=np.int32)
    indices = np.array([index for line in terms for index in line], np.int32)
    values = np.array([value for line in terms for value in line.values()], float)
    return len(indices), starts, indices, values
