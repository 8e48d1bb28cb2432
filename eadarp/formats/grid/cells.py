"""Cells and rows. Each cell is the text that its user sees, and a sheet's may know more."""

import datetime
import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

HEADER_WITHIN = 20  # rows

# A failed formula, in the language of the program that saved it: #REF!, #¡VALOR!, #N/A, Err:502.
_ERROR = re.compile(
    r"#[¡¿]?[^\W\d][\w./]*[!?]|#\w/\w|###+|(Err|Fehler) ?:[57]\d\d"
    r"|#(NV|N\.D\.|SAKNAS|PUUTTUU|HIÁNYZIK|NENÍ_K_DISPOZICI|YOK|GETTING_DATA)",
    re.IGNORECASE,
)


class SheetNumber(str):
    """A number that a sheet stores. Its `unit` is that of its format."""

    value: float
    unit: str

    def __new__(cls, shown: str, value: float, unit: str = "") -> "SheetNumber":
        cell = super().__new__(cls, shown)
        cell.value, cell.unit = value, unit
        return cell


class SheetTime(str):
    """A time, a duration or a date that a sheet stores. A date alone has no `minutes`."""

    minutes: float | None
    date: datetime.date | None
    shows_seconds: bool

    def __new__(
        cls, shown: str, minutes: float | None, date: datetime.date | None, shows_seconds: bool
    ) -> "SheetTime":
        cell = super().__new__(cls, shown)
        cell.minutes, cell.date, cell.shows_seconds = minutes, date, shows_seconds
        return cell


class Uncomputed(str):
    """A formula that was saved without its result. Its text names its address."""


def fault_of(cell: str) -> str:
    """Say why a cell holds no value, if it is a formula that failed."""
    if isinstance(cell, Uncomputed):
        return (
            f"{cell} has no saved result. Open the workbook in a spreadsheet, recalculate it "
            "(Ctrl+Shift+F9 in LibreOffice), and save it"
        )
    if _ERROR.fullmatch(cell):
        return f"{cell} is a spreadsheet's error, in place of a value"
    return ""


def spellings(cell: str) -> tuple[str, ...]:
    """Return a name as shown and as typed: 00042 may be a bare 42 in another table."""
    if isinstance(cell, SheetNumber):
        return str(cell), repr(cell.value).removesuffix(".0")
    return (cell,)


class GridRow(NamedTuple):
    number: int
    cells: list[str]  # stripped
    rest: str = ""  # the further cells of a matrix's line, left unsplit for NumPy
    struck_out: Collection[int] = ()  # columns, from 0
    is_hidden: bool = False
    is_unfinished: bool = False  # it has no line end, as if the file were cut short

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Grid(Protocol):
    """A CSV file, or a sheet. Blank rows are left out. As text, it says where to look."""

    @property
    def path(self) -> Path:
        """The file, or the workbook."""

    @property
    def name(self) -> str:
        """The file's, or the sheet's."""

    @property
    def delimiters(self) -> Sequence[str]:
        """Those that may part its cells; the right one reveals a header. A sheet's is empty."""

    def top(self, delimiter: str, count: int) -> list[GridRow]:
        """Return the first rows, however they are quoted."""

    def below(self, header: GridRow, delimiter: str, split: int = 0) -> Iterator[GridRow]:
        """Yield the rows after one of the top. With `split`, only so many cells need be parted."""
