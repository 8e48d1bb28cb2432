"""Finds a table's header, which may span rows, and drops titles, totals and footers."""

import itertools
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

from eadarp.errors import InputError
from eadarp.formats.grid.cells import HEADER_WITHIN, Grid, GridRow, Uncomputed, fault_of
from eadarp.formats.scenario.values import units
from eadarp.formats.scenario.values.amounts import parse_amount
from eadarp.formats.scenario.vocabulary import LISTS, keys_in, says_nothing, words_of
from eadarp.formats.values import shorten

HEADINGS_WITHIN = 200  # columns
TALLEST_HEADER = 3  # rows: pandas gives the heading of its index a third
SURE_HEADER = 3  # known headings, even if some cells are figures
SUM_TOLERANCE = 1e-3  # relative, as a sum may be rounded
LABEL_CHARACTERS = 80

_TOTALS = frozenset(keys_in(LISTS["totals"]))
_FIGURE = re.compile(r"[-+]?[\d.,:]+")
_REMARK = re.compile(r"\S+\s+\S+\s+\S|:|^\d+\s+\w|^[#*(=-]")
_PLACING = ("depot", "lat", "lon", "x", "y", "place", "address")  # a row of sums has none of these

ColumnOf = Callable[[str], str | None]


class Layout(NamedTuple):
    header: GridRow  # its last row, with the headings of all its rows joined
    rows: list[GridRow]
    delimiter: str


def find_layout(grid: Grid, column_of: ColumnOf, max_rows: int) -> Layout:
    """`column_of` tells the column that a heading means."""
    candidates = [
        (score, header, delimiter)
        for delimiter in grid.delimiters
        for score, header in _headers(grid.top(delimiter, HEADER_WITHIN), column_of)
    ]
    if not candidates:
        raise InputError(f"{grid}, row 1: found no header row")
    _, header, delimiter = max(candidates, key=lambda candidate: candidate[0])
    require_results(grid, header)
    below = grid.below(header, delimiter)
    top = list(itertools.islice(below, 1))
    if top and (with_units := _with_units(header.cells, top[0].cells)):
        header, top = header._replace(cells=with_units), []
    columns = {at: column for at, cell in enumerate(header.cells) if (column := column_of(cell))}

    def counts(row: GridRow) -> bool:
        is_header_again = row.cells == header.cells and _count_filled(row) > 2  # on each page
        said = ((at, cell) for at, cell in enumerate(row.cells) if not says_nothing(cell))
        filled = (at in columns or not fault_of(cell) for at, cell in said)
        return not is_header_again and any(filled)

    rows = list(itertools.islice(filter(counts, itertools.chain(top, below)), max_rows + 10))
    rows = _without_totals(grid, _without_footer(grid, rows), columns)
    if len(rows) > max_rows:
        cause = f"more than the limit of {max_rows:,} rows"
        raise InputError(f"{grid}, row {rows[max_rows].number}: {cause}")
    if delimiter:
        _check_lengths(grid, header, rows)
    return Layout(header, rows, delimiter)


def require_results(grid: Grid, row: GridRow) -> None:
    for cell in row.cells:
        if isinstance(cell, Uncomputed):
            raise InputError(f"{grid}, row {row.number}: {fault_of(cell)}")


def _headers(top: list[GridRow], column_of: ColumnOf) -> Iterator[tuple[tuple[int, ...], GridRow]]:
    """Yield each row or run of rows that could be the header, with how likely that is."""

    def known(cells: list[str]) -> set[str]:
        return set(filter(None, map(column_of, filter(None, cells[:HEADINGS_WITHIN]))))

    alone = [known(row.cells) for row in top]
    has_figures = [any(map(_FIGURE.fullmatch, row.cells[:HEADINGS_WITHIN])) for row in top]
    most_words = 0
    for first, row in enumerate(top):
        if has_figures[first] and len(alone[first]) < SURE_HEADER:
            continue
        # A row of data may hold a heading by chance, but seldom has more cells than its header.
        words = _count_filled(row)
        if len(alone[first]) > 1 or words > most_words:
            yield (len(alone[first]) if words > 1 else 0, words), row
        most_words = max(most_words, words)
        for end in range(first + 2, min(first + TALLEST_HEADER, len(top)) + 1):
            if has_figures[end - 1]:
                break
            cells = [each.cells[:HEADINGS_WITHIN] for each in top[first:end]]
            joined = reduce(lambda upper, lower: _joined(upper, lower, column_of), cells)
            if known(joined).difference(*alone[first:end]):
                yield (len(known(joined)), 0), top[end - 1]._replace(cells=joined)


def _joined(upper: list[str], lower: list[str], column_of: ColumnOf) -> list[str]:
    """Join two rows of headings. A group, such as Pickup, also spans the gap to its right."""
    joined, group = [], ""
    for above, below in itertools.zip_longest(upper, lower, fillvalue=""):
        group = above or group
        if not below or below == above:
            joined.append(above)
            group = ""
            continue
        shortened = group.rpartition(" ")[0] or group  # Pickup, of Pickup window
        choices = [f"{group} {below}".strip(), f"{shortened} {below}".strip(), below]
        joined.append(next(filter(column_of, choices), choices[0]))
    return joined


def _with_units(header: list[str], row: list[str]) -> list[str] | None:
    """Return the header joined with the row below, or None if that is no row of units."""
    pairs = list(itertools.zip_longest(header, row, fillvalue=""))
    merged = [heading for heading, cell in pairs if heading and cell == heading]
    if len(merged) < 2:  # one alone may be a depot that is called Depot
        merged = []
    stated = ["" if cell in merged else cell.strip("()[]") for _, cell in pairs]
    stated = ["" if says_nothing(unit) else unit for unit in stated]
    is_a_name = stated[0] and not any(stated[1:])  # such as M
    if is_a_name or not all(units.is_unit(unit) for unit in stated if unit):
        return None
    if not merged and not any(stated):
        return None
    return [
        f"{each} ({unit})" if unit else each for each, unit in zip(header, stated, strict=False)
    ]


def _count_filled(row: GridRow) -> int:
    return len(row.cells) - row.cells.count("")


def _without_footer(grid: Grid, rows: list[GridRow]) -> list[GridRow]:
    """Leave out lines such as `Page 1 of 1` below a table whose rows all have several cells."""
    footer = list(itertools.takewhile(lambda row: _count_filled(row) == 1, reversed(rows)))
    body = rows[: len(rows) - len(footer)]
    texts = [next(filter(None, row.cells)) for row in reversed(footer)]
    if not body or min(map(_count_filled, body)) < 2 or not all(map(_REMARK.search, texts)):
        return rows
    for row, text in zip(reversed(footer), texts, strict=True):
        cause = f"{shorten(text)!r} is taken for a remark below the table, and left out"
        warnings.warn(f"{grid}, row {row.number}: {cause}", stacklevel=1)
    return body


def is_totals_label(cell: str, may_be_longer: bool = True) -> bool:
    """Tell whether a cell is like `Total` or, if it may be longer, `Total seats`."""
    words = words_of(cell[:LABEL_CHARACTERS])
    labels = ["".join(words), *(words[:1] + words[-1:] if may_be_longer else ())]
    return not _TOTALS.isdisjoint(labels)


def _without_totals(grid: Grid, rows: list[GridRow], columns: Mapping[int, str]) -> list[GridRow]:
    """Leave out the rows of totals, with a warning. A station may well be called Total."""
    named_at = next((at for at, column in columns.items() if column == "name"), None)

    def label(row: GridRow) -> str:
        name = "" if named_at is None else row.cell(named_at)
        return name or next(filter(None, row.cells))

    def is_suspect(row: GridRow) -> bool:
        return is_totals_label(label(row)) or (named_at is not None and not row.cell(named_at))

    suspects = {row.number for row in rows if is_suspect(row)}
    ordinary = [row for row in rows if row.number not in suspects]
    if not suspects or not ordinary:
        return rows
    sums = {at: sum(_figure(row.cell(at)) for row in ordinary) for at in columns if at != named_at}
    placing = [
        at
        for at, column in columns.items()
        if column.endswith(_PLACING) and all(row.cell(at) for row in ordinary)
    ]

    def is_totals(row: GridRow) -> bool:
        figures = {at: figure for at in sums if (figure := _figure(row.cell(at)))}
        is_sum = [math.isclose(figures[at], sums[at], rel_tol=SUM_TOLERANCE) for at in figures]
        is_placed = any(row.cell(at) not in ("", label(row)) for at in placing)
        has_bare_label = is_totals_label(label(row), may_be_longer=False)
        if any(is_sum) and not is_placed:
            return True
        # Beside a single ordinary row, its twin has all the sums too.
        if is_sum and all(is_sum) and (has_bare_label or len(ordinary) > 1):
            return True
        if placing:
            return not is_placed and is_totals_label(label(row))
        return has_bare_label and "seats" in columns.values()

    kept = []
    for row in rows:
        if row.number in suspects and is_totals(row):
            cause = f"{shorten(label(row))!r} is taken for a row of totals, and left out"
            warnings.warn(f"{grid}, row {row.number}: {cause}", stacklevel=1)
        else:
            kept.append(row)
    return kept


def _figure(cell: str) -> float:
    with suppress(ValueError):
        return parse_amount(cell, units.MONEY, "").number
    return 0.0


def _check_lengths(grid: Grid, header: GridRow, rows: list[GridRow]) -> None:
    """Refuse a CSV row with a cell too many, which has most likely shifted the others.

    Rows may leave out their last cells, unless the file looks cut short.
    """
    named = 1 + max(at for at, heading in enumerate(header.cells) if heading)

    def error(row: GridRow, question: str) -> InputError:
        cause = f"{len(row.cells)} cells under {named} headings"
        return InputError(f"{grid}, row {row.number}: {cause}. {question}")

    usual_length = max(len(header.cells), min((len(row.cells) for row in rows), default=0))
    for row in rows:
        if any(row.cells[named:]) or len(row.cells) > usual_length:
            raise error(row, "Does a cell hold the separator without quotes?")
    if len(rows) > 1 and rows[-1].is_unfinished:
        *others, last = rows
        if len(last.cells) < named <= min(len(row.cells) for row in others):
            raise error(last, "Is the file cut short? If not, end it with a line break")
