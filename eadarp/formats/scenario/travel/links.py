"""Reads a road network, and finds the quickest way between any two of its junctions."""

import math
from typing import NamedTuple

import numpy as np

from eadarp.errors import InputError
from eadarp.formats.grid.cells import Grid
from eadarp.formats.scenario.travel.header import PairsHeader
from eadarp.formats.scenario.travel.legs import LegReader
from eadarp.formats.scenario.travel.matrix import Matrix
from eadarp.formats.scenario.travel.pairs import PlaceNumbers, pair_rows
from eadarp.model.arrays import Floats, Ints
from eadarp.model.travel import NO_WAY

MINUTES_PER_KM_IN_A_TIE = 1e-9  # so that of two equally quick ways, the shorter is taken
ORIGINS_AT_ONCE = 256


class Link(NamedTuple):
    minutes: float
    km: float


Links = dict[tuple[int, int], Link]


def read_links(
    grid: Grid, header: PairsHeader, legs: LegReader, distances: LegReader | None, two_way: bool
) -> Matrix:
    """Of two links between the same junctions, the quicker counts. One with no time is closed."""
    junctions, links, listed, fault = PlaceNumbers(grid), Links(), set(), ""
    for row, pair in pair_rows(grid, header, junctions):
        minutes, km = legs.cell(row.number, row.cell(header.figure)), 0.0
        if math.isnan(minutes):
            raise InputError(f"{grid}, row {row.number}: a spreadsheet's error, in place of a time")
        listed.add(pair)
        if minutes >= NO_WAY:
            continue
        if distances and header.distance and not fault:
            km, fault = _distance(distances, row.number, row.cell(header.distance.at))
        link = Link(minutes, km)
        links[pair] = min(link, links.get(pair, link))
    if not links:
        raise InputError(f"{grid}: has no link with a time")
    if two_way:
        links |= {(b, a): link for (a, b), link in links.items() if (b, a) not in listed}
    has_km = distances is not None and not fault
    minutes_between, km_between = _quickest_ways(links, junctions.count, has_km)
    matrix = Matrix(grid, junctions.by_name, minutes_between, header.unit, km_between, fault)
    matrix.is_network = True
    return matrix


def _distance(distances: LegReader, number: int, cell: str) -> tuple[float, str]:
    """Return the km, or why there are none."""
    try:
        km = distances.cell(number, cell)
    except InputError as error:
        return 0.0, str(error)
    return (km, "") if km < NO_WAY else (0.0, f"{distances.grid}, row {number}: no distance")


def _quickest_ways(links: Links, size: int, has_km: bool) -> tuple[Floats, Floats | None]:
    from scipy.sparse import csr_matrix  # slow to import
    from scipy.sparse.csgraph import dijkstra

    ends, (minutes, km) = tuple(np.array(list(links)).T), np.array(list(links.values())).T

    def graph(weights: Floats) -> csr_matrix:
        return csr_matrix((weights, ends), (size, size))

    if not has_km:
        times = dijkstra(graph(minutes))
        return np.minimum(times, NO_WAY, out=times), None
    times, lengths = np.empty((size, size)), np.empty((size, size))
    weighed = graph(minutes + MINUTES_PER_KM_IN_A_TIE * km)
    for first in range(0, size, ORIGINS_AT_ONCE):
        origins = np.arange(first, min(size, first + ORIGINS_AT_ONCE))
        weights, before = dijkstra(weighed, indices=origins, return_predecessors=True)
        targets = np.broadcast_to(np.arange(size), before.shape)
        is_first = before < 0  # the origin, or a junction that it has no way to
        before = np.where(is_first, targets, before)
        for square, figures in ((times, minutes), (lengths, km)):
            last_links = np.asarray(graph(figures)[before.ravel(), targets.ravel()])
            square[origins] = _summed(
                np.where(is_first, 0, last_links.reshape(before.shape)), before
            )
        times[origins] = np.where(np.isinf(weights), NO_WAY, times[origins])
    return times, lengths


def _summed(last_links: Floats, before: Ints) -> Floats:
    """Sum the links along each way. Each round doubles the stretch that a sum covers."""
    sums = last_links
    while True:
        sums = sums + np.take_along_axis(sums, before, axis=1)
        before, earlier = np.take_along_axis(before, before, axis=1), before
        if np.array_equal(before, earlier):
            return sums
