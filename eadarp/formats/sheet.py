"""CSV as spreadsheets save it, and what any source of rows looks like."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

from eadarp.errors import InputError
from eadarp.formats.files import read_text

DELIMITERS = ",;\t|"
HEADER_WITHIN = 20  # rows

Record = tuple[int, list[str]]  # a row's number and its cells, stripped
HeaderTest = Callable[[list[str]], bool]


class Records(NamedTuple):
    """The rows from the header on, without the blank ones."""

    rows: Iterator[Record]
    delimiter: str = ""  # none in a workbook
    open_ended: bool = False  # the last row has no line end, as if the file were cut short


class Source(Protocol):
    """A CSV file, or a sheet of a workbook. As text, it is where to look."""

    def records(self, is_header: HeaderTest, code_page: str | None) -> Records | None: ...


@dataclass(frozen=True)
class TextFile:
    path: Path

    def __str__(self) -> str:
        return str(self.path)

    def records(self, is_header: HeaderTest, code_page: str | None) -> Records | None:
        text = read_text(self.path, code_page, warn=True)
        lines = re.finditer(r"^.*[^\s,;|\"].*$", text, re.MULTILINE)
        for line in itertools.islice(lines, HEADER_WITHIN):
            for delimiter in likely_delimiters(line[0]):
                if is_header(split_line(line[0], delimiter)):
                    above = text.count("\n", 0, line.start())
                    rows = self._rows(text[line.start() :], delimiter, above)
                    return Records(rows, delimiter, not text.endswith("\n"))
        return None

    def _rows(self, text: str, delimiter: str, above: int) -> Iterator[Record]:
        # Spaces after a closing quote are harmless; a quote that never closes is not.
        mark = re.escape(delimiter)
        field = rf'(?:^|(?<={mark})) *("(?:[^"]++|"")*+") *(?={mark}|$)'
        text = re.sub(field, r"\1", text, flags=re.MULTILINE) if '" ' in text else text
        reader = csv.reader(
            io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True
        )
        number = above
        try:
            for number, cells in enumerate(reader, above + 1):
                stripped = [cell.strip() for cell in cells]
                if any(stripped):
                    yield number, stripped
        except csv.Error as error:
            raise InputError(f"{self}, row {number + 1}: broken quoting ({error})") from None


def likely_delimiters(line: str) -> list[str]:
    return sorted(DELIMITERS, key=line.count, reverse=True)


def split_line(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def write_table(rows: Collection[Collection[object]]) -> str:
    """CSV that a spreadsheet opens as UTF-8, and in which no text becomes a formula."""
    output = io.StringIO()
    csv.writer(output).writerows([_inert(cell) for cell in row] for row in rows)
    return "\ufeff" + output.getvalue()


def _inert(cell: object) -> object:
    risky = isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell)
    return f"'{cell}" if risky else cell
