"""Ways through other stops that are quicker than the direct leg.

Distances have none. A matrix has them where a leg is missing, or where it breaks the triangle
inequality, as a router's does.
"""

import math
from dataclasses import replace

import numpy as np

from eadarp.model.arrays import Floats, Ints
from eadarp.model.instance import Instance
from eadarp.model.travel import Travel

SHORTEST_PATH_PLACES = 400  # for more, finding all shortest paths takes too long
ROUNDING_SHORTCUT = 1e-3  # a shortcut up to this comes from the rounding of a matrix's cells


def rows_in_use(instance: Instance, for_any_requests: bool = False) -> Ints:
    """The rows of the matrix at which a route may stop; none if there is no matrix."""
    travel = instance.travel
    if travel.matrix is None:
        return np.zeros(0, np.int64)
    if for_any_requests and travel.headings:  # a benchmark's rows belong to its nodes
        return np.arange(len(travel.matrix))
    return np.unique(travel.rows(instance.visitable))


def least_times(instance: Instance, rows: Ints | None = None) -> Travel:
    """Travel times that no way through other stops undercuts: all 0 for a large matrix."""
    travel = instance.travel
    if travel.matrix is None or travel.place is None or travel.is_network:
        return travel
    rows = rows_in_use(instance) if rows is None else rows
    if len(rows) > SHORTEST_PATH_PLACES:
        return no_times(travel)
    least = _shortest_paths(travel.matrix[np.ix_(rows, rows)])
    place = np.minimum(np.searchsorted(rows, travel.place), len(rows) - 1)
    return replace(travel, matrix=least, place=place, lengths=None)


def no_times(travel: Travel) -> Travel:
    """Travel between the same nodes that takes no time."""
    nodes = travel.coordinates if travel.place is None else travel.place
    assert nodes is not None
    return Travel(None, matrix=np.zeros((1, 1)), place=np.zeros(len(nodes), np.int64))


def greatest_shortcut(instance: Instance, least: Travel, rows: Ints) -> float:
    """The most by which a leg exceeds its `least` time; inf if the matrix is too large to tell."""
    if instance.travel.matrix is None or least.matrix is None or least.is_network:
        return 0.0
    if len(rows) > SHORTEST_PATH_PLACES:
        return math.inf
    return float((instance.travel.matrix[np.ix_(rows, rows)] - least.matrix).max())


def times_from_stations(instance: Instance) -> Floats:
    """By station and row of the matrix: the least time there, through any other stations."""
    assert instance.travel.matrix is not None
    rows = instance.travel.rows(instance.stations)
    direct = instance.travel.matrix[rows]
    between = _shortest_paths(direct[:, rows])
    least = np.array(direct, dtype=np.float64, order="C")
    for via in range(len(rows)):
        np.minimum(least, between[:, via, None] + direct[via], out=least)
    return least


def _shortest_paths(legs: Floats) -> Floats:
    """Floyd and Warshall's, in a copy of the square table."""
    least = np.array(legs, dtype=np.float64)
    for via in range(len(least)):
        np.minimum(least, least[:, via, None] + least[via], out=least)
    return least
