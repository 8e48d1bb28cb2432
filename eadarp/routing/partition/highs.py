"""The few HiGHS calls that the models have in common."""

import highspy
import numpy as np

from eadarp.model.arrays import Floats

OPTIMAL = highspy.HighsModelStatus.kOptimal
DUAL, PRIMAL = 1, 4  # values of simplex_strategy; primal suits a model that gains columns
NO_SCALING = 0  # of simplex_scale_strategy
DEVEX = 1  # of simplex_dual_edge_weight_strategy
NO_ITERATION_LIMIT = highspy.kHighsIInf

OptionValue = bool | int | float | str


def quiet_highs(**options: OptionValue) -> highspy.Highs:
    """An empty model that prints nothing and uses one thread. Run it by `run_apart`."""
    highs = highspy.Highs()
    set_options(highs, output_flag=False, threads=1, **options)
    return highs


def set_options(highs: highspy.Highs, **options: OptionValue) -> None:
    for name, value in options.items():
        highs.setOptionValue(name, value)


def add_rows(highs: highspy.Highs, low: Floats, high: Floats, terms: np.ndarray) -> None:
    """Add rows with these limits. `terms` is by new row and variable."""
    highs.addRows(len(low), low, high, *_sparse(terms))


def add_columns(highs: highspy.Highs, costs: Floats, terms: np.ndarray) -> None:
    """Add variables from 0 to infinity. `terms` is by new variable and row."""
    count = len(costs)
    highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *_sparse(terms))


def _sparse(terms: np.ndarray) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    """The nonzero terms for HiGHS: their number, where each line starts, indices and values."""
    lines, indices = np.nonzero(terms)
    starts = np.searchsorted(lines, np.arange(len(terms) + 1)).astype(np.int32)
    return len(indices), starts, indices.astype(np.int32), terms[lines, indices].astype(float)
