"""Reads a table with a pair of places in each row, with a time and perhaps a distance."""

import math
from collections.abc import Iterator

import numpy as np

from eadarp.errors import InputError
from eadarp.formats.grid.cells import Grid, GridRow, fault_of, spellings
from eadarp.formats.scenario.names import find_name, normal_name
from eadarp.formats.scenario.tables.layout import is_totals_label
from eadarp.formats.scenario.travel.header import PairsHeader
from eadarp.formats.scenario.travel.legs import LegReader
from eadarp.formats.scenario.travel.matrix import Matrix, too_many_places
from eadarp.model.arrays import Floats
from eadarp.model.limits import MAX_MATRIX_PLACES

SPARE_PLACES = 8  # the least by which the arrays grow


class PlaceNumbers:
    """Numbers the places as they come."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.count = grid, 0
        self.by_name: dict[str, int] = {}
        self.as_typed: dict[str, int] = {}  # saves making each name normal in every row

    def add(self, name: str, row: int) -> int:
        if not name or fault_of(name):
            cause = fault_of(name) or "from and to each need a place"
            raise InputError(f"{self.grid}, row {row}: {cause}")
        place = find_name(self.by_name, spellings(name))
        if place is None:
            place, self.count = self.count, self.count + 1
            if self.count > MAX_MATRIX_PLACES:
                raise too_many_places(f"{self.grid}, row {row}")
            self.by_name |= {normal_name(each): place for each in reversed(spellings(name))}
        self.as_typed[name] = place
        return place


def pair_rows(
    grid: Grid, header: PairsHeader, places: PlaceNumbers
) -> Iterator[tuple[GridRow, tuple[int, int]]]:
    known = places.as_typed
    for row in grid.below(header.row, header.delimiter):
        origin, target = row.cell(header.origin), row.cell(header.target)
        if (origin and target) or not is_totals_label(next(filter(None, row.cells))):
            first = known[origin] if origin in known else places.add(origin, row.number)
            second = known[target] if target in known else places.add(target, row.number)
            yield row, (first, second)


def read_pairs(
    grid: Grid, header: PairsHeader, legs: LegReader, distances: LegReader | None
) -> Matrix:
    """A fault in the distances only ends those, as the day may not need them."""
    empty, places = np.zeros((0, 0)), PlaceNumbers(grid)
    matrix = Matrix(grid, places.by_name, empty, header.unit, lengths=empty if distances else None)
    for row, pair in pair_rows(grid, header, places):
        number, room = row.number, len(matrix.figures)
        if places.count > room:
            _grow(matrix, min(room // 4 + SPARE_PLACES, MAX_MATRIX_PLACES - room))
        if not _put(matrix.figures, pair, legs.cell(number, row.cell(header.figure))):
            cause = f"a second, other {'time' if legs.is_time else 'distance'}"
            way = f"from {row.cell(header.origin)} to {row.cell(header.target)}"
            raise InputError(f"{grid}, row {number}: {cause} {way}")
        if matrix.lengths is not None and distances and header.distance:
            try:
                km = distances.cell(number, row.cell(header.distance.at))
                if not _put(matrix.lengths, pair, km):
                    raise InputError(f"{grid}, row {number}: a second, other distance")
            except InputError as error:
                matrix.lengths, matrix.distance_fault = None, str(error)
    size = places.count
    if not size:
        raise InputError(f"{grid}: has a header but no rows")
    matrix.figures = np.ascontiguousarray(matrix.figures[:size, :size])
    if matrix.lengths is not None and distances:
        matrix.lengths = np.ascontiguousarray(matrix.lengths[:size, :size])
        distances.decimal |= legs.decimal
        try:
            distances.require_plain_numbers()
        except InputError as error:
            matrix.lengths, matrix.distance_fault = None, str(error)
    return matrix


def _grow(matrix: Matrix, more: int) -> None:
    matrix.figures = np.pad(matrix.figures, (0, more), constant_values=math.nan)
    if matrix.lengths is not None:
        matrix.lengths = np.pad(matrix.lengths, (0, more), constant_values=math.nan)


def _put(figures: Floats, pair: tuple[int, int], figure: float) -> bool:
    """Return False if the pair has another figure already."""
    if abs(figures.item(pair) - figure) > 0:  # which NaN is not
        return False
    figures[pair] = figure
    return True
