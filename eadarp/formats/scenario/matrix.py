"""Travel times as routers write them: a square, or a pair of places per row.

A file can hold a hundred million numbers, so it is read line by line, straight into the array.
"""

import itertools
import math
import re
import warnings
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from eadarp.errors import InputError
from eadarp.formats.files import stream_lines
from eadarp.formats.scenario import units
from eadarp.formats.scenario.columns import heading_unit, normal_key, normal_name
from eadarp.formats.scenario.legs import LegReader
from eadarp.formats.scenario.sources import unit_of_name
from eadarp.formats.scenario.totals import is_totals_label
from eadarp.formats.sheet import HEADER_WITHIN, Source, TextFile, likely_delimiters, split_line
from eadarp.formats.values import shorten
from eadarp.formats.workbook import Sheet
from eadarp.model.instance import MAX_MATRIX_PLACES, Floats
from eadarp.model.travel import NO_WAY

CELL_BREAK = "\x1f"  # joins cells that have been split already
_FROM = re.compile(r"(from|origin|source|start|src)(place|id|name)?")
_TO = re.compile(r"(to|destination|dest|target|end|dst)(place|id|name)?")
_TIME = re.compile(r"(travel|driving|drive)?(time|duration)s?|travel")

Line = tuple[int, str]


class Matrix(NamedTuple):
    source: Source
    places: dict[str, int]  # by a place's normal name
    minutes: Floats  # from the row's place to the column's
    unit: str  # that the file states, if any


def read_matrix(source: Source, code_page: str | None) -> Matrix:
    if isinstance(source, Sheet):
        lines = ((number, CELL_BREAK.join(cells)) for number, cells in source.rows())
        return _read(
            source, lines, unit_of_name(source.name) or unit_of_name(source.book.path.name)
        )
    assert isinstance(source, TextFile)
    unit = unit_of_name(source.path.name)
    return stream_lines(source.path, code_page, lambda lines: _read(source, _numbered(lines), unit))


def _numbered(lines: Iterator[str]) -> Iterator[Line]:
    for number, line in enumerate(lines, 1):
        # A quoted name may hold line breaks.
        while line.startswith('"') and line.count('"') % 2 and (more := next(lines, "")):
            line += more
        if line[:1].isalnum() or line.strip(' \t\n,;|"\x1a'):
            yield number, line.rstrip("\n\x1a")


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line and delimiter != CELL_BREAK:
        return split_line(line, delimiter)
    return [cell.strip() for cell in line.split(delimiter)]


def _read(source: Source, lines: Iterator[Line], unit: str) -> Matrix:
    line, stray = next(lines, None), ""
    for _ in range(HEADER_WITHIN):
        if line is None:
            break
        (number, text), line = line, next(lines, None)
        rest = itertools.chain([line] if line else [], lines)
        for delimiter in [CELL_BREAK] if isinstance(source, Sheet) else likely_delimiters(text):
            header, where = _cells(text, delimiter), f"{source}, row {number}"
            if sum(map(bool, header)) > MAX_MATRIX_PLACES + 1:
                raise _too_many(where)
            if columns := _pair_columns(where, header):
                legs = LegReader(source, delimiter, columns[3] or unit)
                return _read_pairs(source, rest, columns[:3], legs)
            if line and (margin := _square_margin(header, _cells(line[1], delimiter))) is not None:
                return _read_square(
                    source, where, header[margin:], _shifted(rest, margin), delimiter, unit
                )
            if line and 2 < len(header) == len(below := _cells(line[1], delimiter)) and not stray:
                stray = f". Row {line[0]} begins with {shorten(below[0])!r}, which is not above it"
        unit = _stated_unit(f"{source}, row {number}", text) or unit
    raise InputError(
        f"{source}, row 1: found no header row with the places' names, each of which begins a "
        f"row below, or with from, to and minutes{stray}"
    )


def _too_many(where: str) -> InputError:
    return InputError(f"{where}: more than the limit of {MAX_MATRIX_PLACES:,} places")


def _stated_unit(where: str, text: str) -> str:
    """In a title or a corner cell."""
    words = set(re.findall(r"[^\W\d_]{2,}|(?<=[(\[])[smh](?=[)\]])|^[smh]$", text[:300].casefold()))
    times = {units.DURATION.factors[word]: word for word in words & units.DURATION.factors.keys()}
    if len(times) > 1 or (
        words & {*units.LENGTHS, "distance", "distances"}
        and not times
        and "time" not in text.casefold()
    ):
        raise InputError(f"{where}: {shorten(text)!r}: give travel times, in minutes or in seconds")
    return "mm:ss" if "mm:ss" in text.lower() else next(iter(times.values()), "")


def _square_margin(header: list[str], below: list[str]) -> int | None:
    """The number of empty columns at the left, if the row below begins with one of the names."""
    margin = next((index for index, cell in enumerate(below) if cell), 0)
    if len(below) <= margin + 1 or any(header[:margin]):
        return None
    names = {normal_name(cell) for cell in header if cell}
    return margin if normal_name(below[margin]) in names else None


def _shifted(lines: Iterable[Line], margin: int) -> Iterator[Line]:
    return ((number, text[margin:] if margin else text) for number, text in lines)


def _read_square(
    source: Source, where: str, header: list[str], lines: Iterator[Line], delimiter: str, unit: str
) -> Matrix:
    while not header[-1]:
        header.pop()
    first = next(lines)
    name, *cells = _cells(first[1], delimiter)
    keys = list(map(normal_name, header))
    longer = any(cells[len(header) - 1 :])
    if keys[0] in keys[1:] or not (keys[0] and (keys[0] == normal_name(name) or longer)):
        unit, header = _stated_unit(where, header[0]) or unit, header[1:]
    if len(header) > MAX_MATRIX_PLACES:
        raise _too_many(where)
    index: dict[str, int] = {}
    for name in header:
        if not name or normal_name(name) in index:
            raise InputError(f"{where}: the place {name!r} is empty or listed twice")
        index[normal_name(name)] = len(index)
    legs, minutes = LegReader(source, delimiter, unit), np.empty((len(index), len(index)))
    unread, short = dict(zip(index, header, strict=True)), 0
    for number, text in itertools.chain([first], lines):
        if '"' in text and delimiter != CELL_BREAK:
            name, times, separator = _quoted_row(text, delimiter)
        else:
            (name, _, times), separator = text.partition(delimiter), delimiter
        if unread.pop(normal_name(name), None) is None:
            if not unread and is_totals_label([name]):
                warnings.warn(f"{source}, row {number}: {name!r} is left out", stacklevel=1)
                continue
            raise InputError(f"{source}, row {number}: {name!r} has no column, or a second row")
        place = index[normal_name(name)]
        row = legs.row(number, times, separator, header)
        minutes[place, : len(row)], minutes[place, len(row) :] = row, NO_WAY
        if len(row) < len(header) - (place == len(header) - 1) and delimiter != CELL_BREAK:
            short = short or number
        _require_no_loop(source, number, name, minutes[place, place])
        minutes[place, place] = 0
    for name in unread.values():
        raise InputError(f"{source}, row {number}: the file ends without a row for {name!r}")
    if short:
        cause = "has fewer times than there are places. Those left out count as no direct way"
        warnings.warn(f"{source}, row {short}: {cause}", stacklevel=1)
    legs.require_plain_numbers()
    return Matrix(source, index, minutes, unit)


def _quoted_row(text: str, delimiter: str) -> tuple[str, str, str]:
    """The name, the times and what separates those."""
    match = re.match(rf' *"((?:[^"]++|"")*+)" *{re.escape(delimiter)}', text)
    if match and '"' not in (times := text[match.end() :]):
        return match[1].replace('""', '"'), times, delimiter
    name, *cells = split_line(text, delimiter) or [text]
    return name, CELL_BREAK.join(cells), CELL_BREAK


def _require_no_loop(source: Source, number: int, name: str, minutes: float) -> None:
    if 0 < minutes < NO_WAY:
        raise InputError(
            f"{source}, row {number}: {name}: the time from a place to itself must be 0"
        )


def _pair_columns(where: str, header: list[str]) -> tuple[int, int, int, str] | None:
    """The columns of from, to and the time, and that one's unit."""
    keys = [normal_key(cell) for cell in header[:20]]
    ends = [
        next((at for at, key in enumerate(keys) if end.fullmatch(key)), None)
        for end in (_FROM, _TO)
    ]
    if ends[0] is None or ends[1] is None:
        return None
    for at, cell in enumerate(header[:20]):
        stem, unit = heading_unit(cell)
        if units.normal_unit(cell) in units.DURATION.factors:
            return ends[0], ends[1], at, units.normal_unit(cell)
        if _TIME.fullmatch(normal_key(stem)):
            if unit and unit not in units.DURATION.factors:
                break
            return ends[0], ends[1], at, unit
    raise InputError(f"{where}: beside from and to, expected a column of minutes or of seconds")


def _read_pairs(
    source: Source, lines: Iterable[Line], columns: tuple[int, int, int], legs: LegReader
) -> Matrix:
    index: dict[str, int] = {}
    as_typed: dict[str, int] = {}
    minutes, width = np.full((8, 8), math.nan), max(columns) + 1

    def add(number: int, name: str) -> int:
        nonlocal minutes
        if not name.strip():
            raise InputError(f"{source}, row {number}: from and to each need a place")
        place = as_typed[name] = index.setdefault(normal_name(name), len(index))
        if place == MAX_MATRIX_PLACES:
            raise _too_many(f"{source}, row {number}")
        if place == len(minutes):
            more = min(place // 4 + 8, MAX_MATRIX_PLACES - place)
            minutes = np.pad(minutes, (0, more), constant_values=math.nan)
        return place

    for number, text in lines:
        cells = _cells(text, legs.delimiter) if '"' in text else text.split(legs.delimiter)
        cells += [""] * (width - len(cells))
        origin, target, time = (
            cells[columns[0]],
            cells[columns[1]],
            legs.cell(number, cells[columns[2]]),
        )
        pair = (
            as_typed[origin] if origin in as_typed else add(number, origin),
            as_typed[target] if target in as_typed else add(number, target),
        )
        if pair[0] == pair[1]:
            _require_no_loop(source, number, origin, time)
        elif abs(minutes.item(pair) - time) > 0:
            raise InputError(
                f"{source}, row {number}: a second, other time from {origin} to {target}"
            )
        minutes[pair] = time
    legs.require_plain_numbers()
    minutes = np.ascontiguousarray(minutes[: len(index), : len(index)])
    np.fill_diagonal(minutes, 0)
    if (unlisted := np.isnan(minutes)).any():
        names = {place: name for name, place in as_typed.items()}
        origin, target = (names[int(each)] for each in divmod(unlisted.argmax(), len(index)))
        warnings.warn(
            f"{source}: {unlisted.sum():,} pairs have no row, and count as no direct way. The "
            f"first is from {origin} to {target}",
            stacklevel=1,
        )
        minutes[unlisted] = NO_WAY
    return Matrix(source, index, minutes, legs.unit)
