"""Reads a table with a pair of places in each row, with a time and perhaps a distance."""

import math

import numpy as np

from eadarp.errors import InputError
from eadarp.formats.grid.cells import Grid, fault_of, spellings
from eadarp.formats.scenario.names import find_name, normal_name
from eadarp.formats.scenario.tables.layout import is_totals_label
from eadarp.formats.scenario.travel.header import PairsHeader
from eadarp.formats.scenario.travel.legs import LegReader
from eadarp.formats.scenario.travel.matrix import Matrix, too_many_places
from eadarp.model.arrays import Floats
from eadarp.model.limits import MAX_MATRIX_PLACES

SPARE_PLACES = 8  # the least by which the arrays grow


def read_pairs(
    grid: Grid, header: PairsHeader, legs: LegReader, distances: LegReader | None
) -> Matrix:
    """A fault in the distances only ends those, as the day may not need them."""
    empty = np.zeros((0, 0))
    matrix = Matrix(grid, {}, empty, header.unit, lengths=empty if distances else None)
    as_typed: dict[str, int] = {}  # saves making each name normal in every row
    size = 0

    def place_of(name: str, number: int) -> int:
        nonlocal size
        if not name or fault_of(name):
            cause = fault_of(name) or "from and to each need a place"
            raise InputError(f"{grid}, row {number}: {cause}")
        place = find_name(matrix.places, spellings(name))
        if place is None:
            place, size = size, size + 1
            if size > MAX_MATRIX_PLACES:
                raise too_many_places(f"{grid}, row {number}")
            matrix.places |= {normal_name(each): place for each in reversed(spellings(name))}
        if size > len(matrix.figures):
            _grow(matrix, min(size // 4 + SPARE_PLACES, MAX_MATRIX_PLACES - place))
        as_typed[name] = place
        return place

    for row in grid.below(header.row, header.delimiter):
        origin, target, number = row.cell(header.origin), row.cell(header.target), row.number
        if not (origin and target) and is_totals_label(next(filter(None, row.cells))):
            continue
        pair = (
            as_typed[origin] if origin in as_typed else place_of(origin, number),
            as_typed[target] if target in as_typed else place_of(target, number),
        )
        if not _put(matrix.figures, pair, legs.cell(number, row.cell(header.figure))):
            cause = f"a second, other {'time' if legs.is_time else 'distance'}"
            raise InputError(f"{grid}, row {number}: {cause} from {origin} to {target}")
        if matrix.lengths is not None and distances and header.distance:
            try:
                km = distances.cell(number, row.cell(header.distance.at))
                if not _put(matrix.lengths, pair, km):
                    raise InputError(f"{grid}, row {number}: a second, other distance")
            except InputError as error:
                matrix.lengths, matrix.distance_fault = None, str(error)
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
