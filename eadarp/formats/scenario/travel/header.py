"""Finds the header of travel times or distances, which tells a square from pairs, and the unit."""

import re
from typing import NamedTuple

from eadarp.errors import InputError
from eadarp.formats.grid.cells import HEADER_WITHIN, Grid, GridRow, spellings
from eadarp.formats.scenario.names import normal_name
from eadarp.formats.scenario.tables.headings import stems_and_endings
from eadarp.formats.scenario.tables.layout import require_results
from eadarp.formats.scenario.travel.matrix import too_many_places
from eadarp.formats.scenario.values import units
from eadarp.formats.scenario.vocabulary import LISTS, key_of, keys_in
from eadarp.formats.values import shorten
from eadarp.model.limits import MAX_MATRIX_PLACES

ROWS_COMPARED = 4  # below a header, to tell a square from pairs
PAIR_HEADINGS_WITHIN = 20  # columns
TITLE_CHARACTERS = 300  # in which a unit is looked for

_UNIT_WORD = re.compile(r"[^\W\d_]{2,}|(?<=[(\[])[smh](?=[)\]])|^[smh]$")
_WORDS = {name: keys_in(phrases) for name, phrases in LISTS["pairs"].items()}


class SquareHeader(NamedTuple):
    row: GridRow
    delimiter: str
    unit: str
    margin: int  # the columns to the left of the rows' names
    names: list[str]
    has_remarks: bool  # in a last column


class Figures(NamedTuple):
    at: int
    unit: str


class PairsHeader(NamedTuple):
    row: GridRow  # its last
    delimiter: str
    unit: str
    origin: int  # this and the next two are columns
    target: int
    figure: int  # the time, or in a table of distances the distance
    distance: Figures | None  # beside a time
    is_indexed: bool  # by from_index and to_index, as routers write it


def find_header(grid: Grid, unit: str, quantity: units.Quantity) -> SquareHeader | PairsHeader:
    """`unit` applies unless the header or a title states another."""
    faults = []
    for delimiter in sorted(grid.delimiters, key=lambda each: each == ","):
        try:
            if header := _header(grid, delimiter, unit, quantity):
                return header
        except InputError as fault:
            faults.append(fault)
    for row in grid.top(grid.delimiters[0], HEADER_WITHIN) if not grid.delimiters[0] else ():
        require_results(grid, row)
    raise next(iter(faults), None) or InputError(
        f"{grid}, row 1: found no header row with the places' names, each of which begins a row "
        f"below, or with from, to and {'minutes' if quantity is units.DURATION else 'km'}"
    )


def _header(
    grid: Grid, delimiter: str, unit: str, quantity: units.Quantity
) -> SquareHeader | PairsHeader | None:
    top = grid.top(delimiter, HEADER_WITHIN + ROWS_COMPARED)
    for position, row in enumerate(top[:HEADER_WITHIN]):
        where, cells = f"{grid}, row {row.number}", row.cells
        if len(cells) - cells.count("") > MAX_MATRIX_PLACES + 1:
            raise too_many_places(where)
        following = top[position + 1 : position + 1 + ROWS_COMPARED]
        below = [each.cells for each in following]
        margin = _square_margin(cells, below[0]) if below else None
        ends = _pair_ends(cells)
        # A square's places may be called Start, Target or Time.
        if margin is not None and (not ends or _begin_as_a_square(below, cells, margin)):
            require_results(grid, row)
            names, corner = _names_and_corner(cells[margin:], below[0][margin:])
            if len(names) > MAX_MATRIX_PLACES:
                raise too_many_places(where)
            for title in top[:position]:
                text = " ".join(title.cells)
                unit = _stated_unit(f"{grid}, row {title.number}", text, quantity) or unit
            unit = _stated_unit(where, corner, quantity) or unit
            has_remarks = key_of(names[-1]) in keys_in(LISTS["headings"]["any"]["notes"])
            places = names[:-1] if has_remarks else names
            return SquareHeader(row, delimiter, unit, margin, places, has_remarks)
        if ends and (pairs := _pairs_header(top[: position + 2], position, ends, quantity)):
            return pairs._replace(delimiter=delimiter, unit=pairs.unit or unit)
        if ends and not _labels_a_square(cells, below):
            figures = "minutes or of seconds" if quantity is units.DURATION else "km"
            raise InputError(
                f"{where}: beside {cells[ends[0]]!r} and {cells[ends[1]]!r}, expected a column of "
                f"{figures}. Or, if this is a square, each row must begin with one of the places"
            )
    return None


def _stated_unit(where: str, text: str, quantity: units.Quantity) -> str:
    """Return the unit that a title or a corner cell names, if any."""
    text = text[:TITLE_CHARACTERS]
    if "mm:ss" in text.lower():
        return "mmss"
    words = set(_UNIT_WORD.findall(text.casefold())) - {"days"}
    other = units.DISTANCE if quantity is units.DURATION else units.DURATION
    stated = {quantity.factors[word]: word for word in words if word in quantity.factors}
    names_other = not words.isdisjoint(other.factors) or (
        other is units.DISTANCE and "distance" in words
    )
    if len(stated) > 1 or (names_other and not stated and "time" not in text.casefold()):
        wanted = (
            "travel times, in minutes or in seconds" if other is units.DISTANCE else "distances"
        )
        raise InputError(f"{where}: {shorten(text.strip())!r}: give {wanted}")
    return next(iter(stated.values()), "")


def _names_in(cells: list[str]) -> set[str]:
    return {normal_name(name) for cell in cells if cell for name in spellings(cell)}


def _square_margin(header: list[str], below: list[str]) -> int | None:
    """Return the column in which the row below begins with one of the header's names, if any."""
    names = _names_in(header)
    margin = next((at for at, cell in enumerate(below) if cell), 0)
    if names.isdisjoint(_names_in([below[margin]])) and key_of(below[margin]) in _WORDS["from"]:
        margin += 1  # a label beside all the rows
    if len(below) <= margin + 1 or any(header[:margin]):
        return None
    return None if names.isdisjoint(_names_in([below[margin]])) else margin


def _begin_as_a_square(rows: list[list[str]], header: list[str], margin: int) -> bool:
    """Tell whether each of the rows begins with another of the header's names."""
    names = {normal_name(cell) for cell in header[margin:] if cell}
    firsts = [normal_name(row[margin]) for row in rows[: len(names) - 1] if len(row) > margin]
    return len(firsts) > 1 and len(set(firsts)) == len(firsts) and names.issuperset(firsts)


def _labels_a_square(cells: list[str], below: list[list[str]]) -> bool:
    """Tell whether a row has only from and to, above a square's own header."""
    if len(set(filter(None, cells))) > 2 or len(below) < 2:
        return False
    margin = _square_margin(below[0], below[1])
    return margin is not None and _begin_as_a_square(below[1:], below[0], margin)


def _names_and_corner(header: list[str], first_row: list[str]) -> tuple[list[str], str]:
    """Split a square's header into the places and the corner cell, which may be left out."""
    header = header[: 1 + max(at for at, cell in enumerate(header) if cell)]
    first, *others = map(normal_name, header)
    row_is_longer = any(first_row[len(header) :])
    begins_with_a_place = first and (first == normal_name(first_row[0]) or row_is_longer)
    if begins_with_a_place and first not in others:
        return header, ""
    return header[1:], header[0]


def _pair_ends(header: list[str]) -> tuple[int, int] | None:
    """Return the columns of from and to, if there are both."""
    keys = [key_of(cell) for cell in header[:PAIR_HEADINGS_WITHIN]]
    origin, target = (
        next((keys.index(word) for word in _WORDS[end] if word in keys), None)
        for end in ("from", "to")
    )
    return None if origin is None or target is None else (origin, target)


def _pairs_header(
    top: list[GridRow], position: int, ends: tuple[int, int], quantity: units.Quantity
) -> PairsHeader | None:
    """Return None if no column has the figures. The units may stand in a row of their own."""
    row = last = top[position]
    headings = row.cells[:PAIR_HEADINGS_WITHIN]
    beneath = [top[-1].cell(at).strip("()[]") for at in range(len(headings))]
    if top[-1] is not row and any(map(units.is_unit, beneath)) and not any(map(top[-1].cell, ends)):
        last = top[-1]
        headings = [f"{heading} {unit}" for heading, unit in zip(headings, beneath, strict=True)]
    figures = _figures(headings, quantity)
    if figures is None:
        return None
    titles = " ".join(cell for title in top[:position] for cell in title.cells).casefold()
    in_title = [word for word in _UNIT_WORD.findall(titles) if word in quantity.factors]
    unit = figures.unit or "".join(word for word in in_title[:1] if word != "days")
    distance = _figures(headings, units.DISTANCE) if quantity is units.DURATION else None
    is_indexed = key_of(headings[ends[0]]).endswith(("index", "idx"))
    return PairsHeader(last, "", unit, *ends, figures.at, distance, is_indexed)


def _figures(headings: list[str], quantity: units.Quantity) -> Figures | None:
    """Return the column of times or of distances: one that states its unit, else the likeliest."""
    words = _WORDS["time" if quantity is units.DURATION else "distance"]
    found = []
    for at, heading in enumerate(headings):
        for stem, ending in stems_and_endings(heading):
            key, unit = key_of(stem), units.normal_unit(ending)
            if unit in quantity.factors and key in (*words, *_WORDS["either"]):
                found.append((-1, Figures(at, unit)))
            elif not ending and key in words:
                found.append((words.index(key), Figures(at, "")))
    return min(found)[1] if found else None
