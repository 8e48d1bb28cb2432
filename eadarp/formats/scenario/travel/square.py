"""Reads a table with a row and a column for each place."""

import warnings

import numpy as np

from eadarp.errors import InputError
from eadarp.formats.grid.cells import Grid, fault_of, spellings
from eadarp.formats.scenario.names import find_name, name_index, normal_name
from eadarp.formats.scenario.tables.layout import is_totals_label
from eadarp.formats.scenario.travel.header import SquareHeader
from eadarp.formats.scenario.travel.legs import LegReader
from eadarp.formats.scenario.travel.matrix import Matrix
from eadarp.model.travel import NO_WAY


def read_square(grid: Grid, header: SquareHeader, legs: LegReader) -> Matrix:
    names, margin = header.names, header.margin
    _require_places(f"{grid}, row {header.row.number}", names)
    places = name_index([spellings(name) for name in names])
    aliases: dict[str, int] = {}
    figures, unread = np.empty((len(names), len(names))), set(range(len(names)))
    number = header.row.number
    end = margin + 1 + len(names) if header.has_remarks else None
    for row in grid.below(header.row, header.delimiter, split=0 if end else margin + 1):
        number, name = row.number, row.cell(margin)
        place = find_name(places, spellings(name))
        if place not in unread:
            is_remark = not row.rest.strip(header.delimiter) and not any(row.cells[margin + 1 :])
            if not unread and (is_totals_label(name) or is_remark):
                warnings.warn(f"{grid}, row {number}: {name!r} is left out", stacklevel=1)
                continue
            cause = fault_of(name) or f"{name!r} has no column, or a second row"
            raise InputError(f"{grid}, row {number}: {cause}")
        unread.remove(place)
        aliases |= {normal_name(each): place for each in spellings(name)}
        if row.rest:
            values = legs.line(number, row.rest, names)
        else:
            values = legs.cells(number, row.cells[margin + 1 : end], names)
        figures[place, : len(values)] = values
        # A sheet keeps no empty cells at the end of a row. A line that lacks them may be damaged.
        figures[place, len(values) :] = np.nan if header.delimiter else NO_WAY
    if unread:
        missing = str(names[min(unread)])
        raise InputError(f"{grid}, row {number}: the table ends without a row for {missing!r}")
    further = {alias: place for alias, place in aliases.items() if alias not in places}
    return Matrix(grid, further | places, figures, header.unit)


def _require_places(where: str, names: list[str]) -> None:
    seen = set()
    for name in names:
        if fault := fault_of(name):
            raise InputError(f"{where}: {fault}")
        if not name or normal_name(name) in seen:
            raise InputError(f"{where}: the place {name!r} is empty or listed twice")
        seen.add(normal_name(name))
