"""Reads CSV, with the csv module."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from eadarp.errors import InputError
from eadarp.formats.files import WESTERN, encoding_of, not_text, open_text
from eadarp.formats.grid.cells import HEADER_WITHIN, GridRow

DELIMITERS = ",;\t|"
_QUOTED = r'"(?:[^"]++|"")*+"'


@dataclass(frozen=True)
class CsvFile:
    path: Path
    code_page: str = WESTERN

    def __str__(self) -> str:
        return str(self.path)

    @property
    def name(self) -> str:
        return self.path.name

    @cached_property
    def encoding(self) -> str:
        return encoding_of(self.path, self.code_page)

    @cached_property
    def delimiters(self) -> Sequence[str]:
        start = "".join(itertools.islice(self._lines(), 10 * HEADER_WITHIN))
        return [each for each in DELIMITERS if each in start] or ","

    def top(self, delimiter: str, count: int) -> list[GridRow]:
        rows = []
        with suppress(csv.Error):  # under a wrong delimiter, a cell may pass the module's limit
            for number, cells in enumerate(_records(self._lines(), delimiter, strict=False), 1):
                if any(cells):
                    rows.append(GridRow(number, cells))
                if len(rows) == count:
                    break
        return rows

    def below(self, header: GridRow, delimiter: str, split: int = 0) -> Iterator[GridRow]:
        lines, mark = self._lines(), re.escape(delimiter)
        for _ in itertools.islice(_records(lines, delimiter, strict=False), header.number):
            pass
        first_cells = re.compile(rf'(?:(?: *{_QUOTED} *|[^"{mark}]*){mark}){{{split}}}')
        # Spaces after a closing quote are harmless; a quote that never closes is not.
        padded_cell = re.compile(rf"(?:^|(?<={mark})) *({_QUOTED}) +(?={mark}|$)")
        for number, line in enumerate(lines, header.number + 1):
            rest, is_unfinished = "", not line.endswith("\n")
            if split and (start := first_cells.match(line)) and line.find('"', start.end()) < 0:
                line, rest = start[0][:-1], line[start.end() :].rstrip("\n")
            if '"' in line:
                whole_row = itertools.chain([padded_cell.sub(r"\1", line)], lines)
                try:
                    cells = next(_records(whole_row, delimiter, strict=True))
                except csv.Error as error:
                    raise InputError(f"{self}, row {number}: broken quoting ({error})") from None
            else:
                cells = [cell.strip() for cell in line.split(delimiter)]
            if any(cells) or rest.strip(" " + delimiter):
                yield GridRow(number, cells, rest, (), False, is_unfinished)

    def _lines(self) -> Iterator[str]:
        with open_text(self.path, self.encoding) as file:
            for number, line in enumerate(file, 1):
                if "\0" in line:
                    raise not_text(self.path, number)
                yield line.lstrip("\ufeff").rstrip("\x1a")


def _records(lines: Iterable[str], delimiter: str, strict: bool) -> Iterator[list[str]]:
    for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict):
        yield [cell.strip() for cell in cells]
