"""CSV tables as spreadsheets save them."""

import csv
import difflib
import io
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from eadarp.errors import InputError
from eadarp.formats.files import read_text
from eadarp.formats.values import parse_clock, parse_number, shorten

DELIMITERS = ",;\t|"
HEADER_WITHIN = 20  # rows
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+")
_SYNONYMS = {
    "latitude": "lat",
    "longitude": "lon",
    "lng": "lon",
    "passengers": "partysize",
    "reserve": "gamma",
}


def normal_key(heading: str) -> str:
    """A heading without case, spaces or punctuation."""
    key = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).casefold())
    for word, short in _SYNONYMS.items():
        key = key.replace(word, short)
    return key


def normal_name(name: str) -> str:
    """Names that differ only in case or spacing are the same name."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


@dataclass(frozen=True)
class Row:
    """Named cells that know where they came from. An empty cell counts as left out."""

    path: Path
    place: Mapping[str, str] | str  # for all cells, or by cell
    cells: Mapping[str, str]
    doubtful_marks: Collection[str] = ()  # that may separate thousands in this file

    def error(self, cause: str, column: str = "") -> InputError:
        place = self.place if isinstance(self.place, str) else self.place.get(column)
        where = f"{self.path}, {place}" if place else self.path
        return InputError(f"{where}: {column}: {cause}" if column else f"{where}: {cause}")

    def has(self, column: str) -> bool:
        return bool(self.cells.get(column))

    def text(self, column: str) -> str:
        if not self.has(column):
            raise self.error("a value is needed", column)
        return self.cells[column]

    def number(
        self,
        column: str,
        default: float | None = None,
        least: float = 0,
        most: float = float("inf"),
        whole: bool = False,
    ) -> float:
        if default is not None and not self.has(column):
            return default
        text = self.text(column)
        percent = most == 1 and text.endswith("%")
        value = self._parsed(parse_number, column, text.removesuffix("%") if percent else text)
        value /= 100 if percent else 1
        match = _THOUSANDS.fullmatch(text)
        if match and (match[1] in self.doubtful_marks or whole) and 1000 * abs(value) <= most:
            raise self.error(f"{text} may mean thousands or decimals; write it another way", column)
        if not least <= value <= most or (whole and value % 1):
            span = (
                f"from {least:g} to {most:g}" if most < float("inf") else f"of at least {least:g}"
            )
            kind = "a whole number" if whole else "a number"
            raise self.error(f"must be {kind} {span}, not {text}", column)
        return value

    def clock(self, column: str) -> float:
        return self._parsed(parse_clock, column, self.text(column))

    def _parsed(self, parse: Callable[[str], float], column: str, text: str) -> float:
        try:
            return parse(text)
        except ValueError as error:
            raise self.error(str(error), column) from None


def read_table(
    path: Path, columns: Collection[str], limit: int, code_page: str | None
) -> list[Row]:
    """The rows below the header, which is the first row with `name` and another known column."""
    known = {normal_key(column): column for column in columns}

    def is_header(cells: list[str]) -> bool:
        keys = {normal_key(cell) for cell in cells}
        return "name" in keys and len(keys & known.keys()) > 1

    expected = (
        f"`name` and others of: {', '.join(column for column in columns if column != 'name')}"
    )
    delimiter, records = records_from_header(path, is_header, expected, code_page)
    number, headings = next(records)
    names = _column_names(path, number, headings, known)
    table: list[tuple[int, dict[str, str]]] = []
    width = 0  # of the first row; a separator at the end of every row does no harm
    for number, cells in records:
        width = width or len(cells)
        if len(table) == limit:
            raise InputError(f"{path}, row {number}: more than the limit of {limit:,} rows")
        uneven = len(cells) != width and max(len(cells), width) > len(headings)
        if uneven and width > len(cells):
            number, cells = table[0][0], [""] * width
        if uneven or any(cells[len(names) :]) or any(names[len(cells) :]):
            raise InputError(
                f"{path}, row {number}: {len(cells)} cells under {len(names)} headings. Is the "
                "file cut short, or does a cell hold the separator without quotes?"
            )
        table.append(
            (number, {name: cell for name, cell in zip(names, cells, strict=False) if name})
        )
    marks = doubtful_marks(delimiter, (cell for _, cells in table for cell in cells.values()))
    return [Row(path, f"row {number}", cells, marks) for number, cells in table]


def doubtful_marks(delimiter: str, cells: Iterator[str]) -> set[str]:
    """Which of `.` and `,` could be separating thousands, going by the file's other numbers."""
    matches = (_DECIMAL.fullmatch(cell) for cell in cells if not _THOUSANDS.fullmatch(cell))
    decimal = {match[1] for match in matches if match}
    if not decimal:
        return {"."} if delimiter == ";" else {","}
    return {".", ","} - decimal if len(decimal) == 1 else {".", ","}


def records_from_header(
    path: Path, is_header: Callable[[list[str]], bool], expected: str, code_page: str | None
) -> tuple[str, Iterator[tuple[int, list[str]]]]:
    """The delimiter, and the numbered rows from the header on, without the blank ones."""
    text = read_text(path, code_page)
    lines = re.finditer(r"^.*[^\s,;|\"].*$", text, re.MULTILINE)
    for _, line in zip(range(HEADER_WITHIN), lines, strict=False):
        for delimiter in sorted(DELIMITERS, key=line[0].count, reverse=True):
            try:
                cells = next(csv.reader([line[0]], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                continue
            if is_header(cells):
                above = text.count("\n", 0, line.start())
                return delimiter, _records(path, text[line.start() :], delimiter, above)
    raise InputError(f"{path}, row 1: found no header row with {expected}")


def _records(path: Path, text: str, delimiter: str, above: int) -> Iterator[tuple[int, list[str]]]:
    # Spaces after a closing quote are harmless; a quote that never closes is not.
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = above
    try:
        for number, cells in enumerate(reader, above + 1):
            stripped = [cell.strip() for cell in cells]
            if any(stripped):
                yield number, stripped
    except csv.Error as error:
        raise InputError(f"{path}, row {number + 1}: broken quoting ({error})") from None


def _column_names(
    path: Path, number: int, headings: list[str], known: dict[str, str]
) -> list[str | None]:
    names = [known.get(normal_key(heading)) for heading in headings]
    absent = [key for key, name in known.items() if name not in names]
    for heading, name in zip(headings, names, strict=True):
        if name and names.count(name) > 1:
            raise InputError(f"{path}, row {number}: the column {name} appears twice")
        if heading and not name:
            for close in difflib.get_close_matches(normal_key(heading), absent, 1, 0.8):
                raise InputError(
                    f"{path}, row {number}: unknown column {shorten(heading)!r}. "
                    f"Did you mean {known[close]!r}?"
                )
            warnings.warn(f"{path}: the column {shorten(heading)!r} is not used", stacklevel=1)
    while headings and not headings[len(names) - 1]:
        names.pop()
    return names


def write_table(rows: Collection[Collection[object]]) -> str:
    """CSV that a spreadsheet opens as UTF-8, and in which no text becomes a formula."""
    output = io.StringIO()
    csv.writer(output).writerows([_inert(cell) for cell in row] for row in rows)
    return "\ufeff" + output.getvalue()


def _inert(cell: object) -> object:
    risky = isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell)
    return f"'{cell}" if risky else cell
