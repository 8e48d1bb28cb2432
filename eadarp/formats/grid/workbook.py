"""Reads an Excel workbook, with openpyxl."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from eadarp.errors import InputError
from eadarp.formats.files import MAX_FILE_BYTES, read_bytes
from eadarp.formats.grid.cells import GridRow, SheetTime, Uncomputed
from eadarp.formats.grid.number_format import formatted_number, formatted_text
from eadarp.model.clock import format_clock

SUFFIXES = (".xlsx", ".xlsm")
LAST_EPOCH_YEAR = 1904  # a date up to then is a time past 24:00
LONGEST_DURATION = datetime.timedelta(days=1000)  # a longer one is a date that is shown as hours
# The East Asian and Thai built-in formats of times and dates, which openpyxl does not know.
_FURTHER_TIME_FORMATS = (*range(27, 37), *range(50, 59), *range(71, 82))
_OFFSET_FORMULA = re.compile(r"=[\w$!]*[A-Z]\$?\d+ *[+-]")  # as in =F2+TIME(0,15,0)

Address = tuple[int, int]  # row and column, from 1


@dataclass(frozen=True, eq=False)
class Sheet:
    path: Path
    name: str
    rows: list[GridRow]
    is_hidden: bool
    delimiters = ("",)

    def __str__(self) -> str:
        return f"{self.path}, sheet {self.name!r}"

    def top(self, delimiter: str, count: int) -> list[GridRow]:
        return self.rows[:count]

    def below(self, header: GridRow, delimiter: str, split: int = 0) -> Iterator[GridRow]:
        return (row for row in self.rows if row.number > header.number)


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES


def read_sheets(path: Path) -> list[Sheet]:
    """Return the sheets with anything in them."""
    from openpyxl import load_workbook

    raw = read_bytes(path)
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
        if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
            raise InputError(f"{path}: unpacks to more than the limit of 1 GiB")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            book = load_workbook(io.BytesIO(raw), data_only=True, rich_text=True)
            with_formulas = load_workbook(io.BytesIO(raw), read_only=True)
            formulas = {sheet.title: _formulas(sheet) for sheet in with_formulas.worksheets}
        # openpyxl skips a sheet that it cannot find, and finds none in a Strict workbook.
        listed = re.findall(rb"<(?:\w+:)?sheet\s", archive.read("xl/workbook.xml"))
        if not 0 < len(listed) == len(book.sheetnames):
            raise ValueError("not all its sheets can be opened")
        asks_to_recalculate = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl raises whatever the archive or the XML does
        raise InputError(
            f"{path}: cannot be read as a workbook ({str(error)[:200]}). Open it in a spreadsheet, "
            "and save it as an ordinary .xlsx: not Strict, and without a password"
        ) from None
    sheets = []
    for sheet in book.worksheets:
        uncomputed = _uncomputed(sheet, formulas[sheet.title], asks_to_recalculate)
        if rows := list(_rows(sheet, uncomputed)):
            sheets.append(Sheet(path, sheet.title, rows, sheet.sheet_state != "visible"))
    return sheets


def _formulas(sheet: Any) -> dict[Address, str]:
    sheet.reset_dimensions()  # which some programs state wrongly
    cells = itertools.chain.from_iterable(sheet.iter_rows())
    return {(cell.row, cell.column): str(cell.value) for cell in cells if cell.data_type == "f"}


def _uncomputed(
    sheet: Any, formulas: dict[Address, str], asks_to_recalculate: bool
) -> set[Address]:
    """Find the formulas with no result, or with the 0 that libraries save in place of one."""
    placeholders = (None, 0, datetime.time(0), datetime.timedelta(0))
    cells = {address: sheet.cell(*address) for address in formulas}
    doubtful = {
        address: cell
        for address, cell in cells.items()
        if cell.value in placeholders and cell.data_type not in ("b", "s", "str")
    }
    computed_columns = {column for _, column in cells.keys() - doubtful.keys()}
    found = set()
    for address, cell in doubtful.items():
        # LibreOffice saves such a workbook with its zeros, but without the request.
        is_stale = asks_to_recalculate or (
            cell.is_date and _OFFSET_FORMULA.match(formulas[address])
        )
        if cell.value is None or (is_stale and cell.column not in computed_columns):
            found.add(address)
    return found


def _rows(sheet: Any, uncomputed: set[Address]) -> Iterator[GridRow]:
    """Yield the rows with a cell of their own. A merged cell counts in each of its rows."""
    filled: dict[int, dict[int, Any]] = defaultdict(dict)
    # `iter_rows` would make a cell for each gap, up to the last one that has a format.
    for (row, column), cell in sheet._cells.items():
        if cell.value is not None or (row, column) in uncomputed:
            filled[row][column - 1] = cell
    for merged in sheet.merged_cells.ranges:
        if cell := filled.get(merged.min_row, {}).get(merged.min_col - 1):
            for row in filled.keys() & range(merged.min_row + 1, merged.max_row + 1):
                filled[row][merged.min_col - 1] = cell
    is_struck_font = {}  # by style, as fonts are slow to look up
    for number, cells in sorted(filled.items()):
        texts, struck_out = [""] * (1 + max(cells)), []
        for column, cell in cells.items():
            if (cell.row, cell.column) in uncomputed:
                texts[column] = Uncomputed(f"the formula in {cell.coordinate}")
            else:
                texts[column] = _typed(cell)
            if cell._style.fontId not in is_struck_font:
                is_struck_font[cell._style.fontId] = cell.font.strike
            if is_struck_font[cell._style.fontId] or _has_struck_words(cell.value):
                struck_out.append(column)
        if any(texts):
            is_hidden = number in sheet.row_dimensions and sheet.row_dimensions[number].hidden
            yield GridRow(number, texts, struck_out=struck_out, is_hidden=is_hidden)


def _has_struck_words(value: Any) -> bool:
    parts = value if isinstance(value, list) else ()  # rich text
    return any(not isinstance(part, str) and part.font.strike for part in parts)


def _typed(cell: Any) -> str:
    from openpyxl.utils.datetime import from_excel
    from openpyxl.utils.escape import unescape

    value, epoch = cell.value, cell.parent.parent.epoch
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, str | list):
        # A character beyond the first 65,536 is escaped in two halves.
        text = unescape(str(value)).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        return formatted_text(text.strip().replace("\r\n", "\n"), cell.number_format)
    if isinstance(value, int | float):
        if cell._style.numFmtId not in _FURTHER_TIME_FORMATS or not 0 <= value < 1e6:
            return formatted_number(value, cell.number_format)
        value = from_excel(value, epoch)
    return _time(value, cell.number_format, epoch)


def _time(value: Any, number_format: str, epoch: datetime.datetime) -> SheetTime:
    from openpyxl.utils.datetime import to_excel

    shows_seconds = "ss" in number_format.lower()
    if isinstance(value, datetime.timedelta) and value > LONGEST_DURATION:
        value = epoch + value
    date = None
    if isinstance(value, datetime.date) and value.year > LAST_EPOCH_YEAR:
        date = datetime.date(value.year, value.month, value.day)
    days = to_excel(value, epoch)
    minutes = round(24 * 60 * 60 * (days % 1 if date else days)) / 60
    clock = format_clock(minutes, seconds=shows_seconds or bool(minutes % 1))
    if date is None:
        return SheetTime(clock, minutes, None, shows_seconds)
    if minutes or "h" in number_format.lower():
        return SheetTime(f"{date} {clock}", minutes, date, shows_seconds)
    return SheetTime(str(date), None, date, shows_seconds)
