"""The figures of a square or of pairs: whole lines at NumPy's speed, and odd cells one by one."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from eadarp.errors import InputError
from eadarp.formats.grid.cells import Grid, SheetNumber, Uncomputed, fault_of
from eadarp.formats.scenario.values import units
from eadarp.formats.scenario.values.amounts import (
    THOUSANDS,
    decimal_marks,
    doubtful_marks,
    parse_amount,
    spelt_duration,
)
from eadarp.formats.scenario.vocabulary import says_nothing
from eadarp.formats.values import HOUR
from eadarp.model.arrays import Floats
from eadarp.model.limits import MAX_MAGNITUDE
from eadarp.model.travel import NO_WAY

REMEMBERED_CELLS = 200_000
LONGEST_CLOCK = 4 * HOUR  # above it, 5:30 may as well be minutes and seconds
# OSRM gives a distance below 0 to a point that it takes under a tenth of a second to drive back to.
LEAST_KM = -0.01
_USUAL_NO_WAY_WORDS = ("null", "NULL", "None", "N/A", "n/a")


class LegReader:
    """Turns cells into minutes or km, NO_WAY, or NaN for an error. `number` is always a row's."""

    def __init__(self, grid: Grid, delimiter: str, unit: str, quantity: units.Quantity) -> None:
        self.grid, self.delimiter, self.unit, self.quantity = grid, delimiter, unit, quantity
        self.is_time = quantity is units.DURATION
        self.needs_units = not unit and not self.is_time  # in the cells; a bare time is minutes
        self.decimal: set[str] = set()  # marks that are known to be decimal
        self._suspects: dict[str, tuple[int, str]] = {}  # by mark, a row and its 1.200 or the like
        self._known: dict[str, float] = {}

    def line(self, number: int, text: str, names: Sequence[str]) -> Floats:
        """Return the figures of an unsplit line, which may be fewer than the places' `names`."""
        # Between commas, a point can only be decimal.
        if self.delimiter != "," and any(mark in text for mark in {".", ","} - self.decimal):
            self._note_marks(number, text.split(self.delimiter))
        values = None if self.needs_units else self._by_numpy(text)
        if values is not None and (values[len(names) :] == NO_WAY).all():
            return values[: len(names)]
        return self.cells(number, [cell.strip() for cell in text.split(self.delimiter)], names)

    def cells(self, number: int, cells: Sequence[str], names: Sequence[str]) -> Floats:
        if any(cells[len(names) :]):
            count = f"{len(cells)} {'times' if self.is_time else 'distances'}"
            raise InputError(f"{self.grid}, row {number}: {count} for {len(names)} places")
        return np.array([self.cell(number, *each) for each in zip(cells, names, strict=False)])

    def cell(self, number: int, cell: str, column: str = "") -> float:
        is_text = type(cell) is str
        if is_text and (known := self._known.get(cell)) is not None:
            return known
        try:
            value = self._parsed(number, cell)
        except ValueError as error:
            where = f"{self.grid}, row {number}" + (f": {column}" if column else "")
            raise InputError(f"{where}: {error}") from None
        if is_text and len(self._known) < REMEMBERED_CELLS:
            self._known[cell] = value
        return value

    def require_plain_numbers(self) -> None:
        """Refuse a number such as 1.200, unless some other has shown what its mark means."""
        for mark in doubtful_marks(self.delimiter, self.decimal) & self._suspects.keys():
            number, text = self._suspects[mark]
            cause = f"{text} may mean thousands or decimals; write it another way"
            raise InputError(f"{self.grid}, row {number}: {cause}")

    def _by_numpy(self, text: str) -> Floats | None:
        """Return None if some cell needs a closer look."""
        if self.delimiter != ",":
            text = text.replace(",", ".")
        values = _numbers(text, self.delimiter)
        if values is None:
            values = _numbers(_with_gaps_as_infinity(text, self.delimiter), self.delimiter)
        if values is None:
            return None
        no_way = ~(values <= MAX_MAGNITUDE)  # NaN and routers' own infinities too
        if (factor := units.factor(self.quantity, self.unit)) != 1:
            values = units.scaled(values, factor)
        values[no_way] = NO_WAY
        return values if values.min() >= 0 else None

    def _parsed(self, number: int, cell: str) -> float:
        if isinstance(cell, Uncomputed):
            raise ValueError(fault_of(cell))
        if not isinstance(cell, SheetNumber):
            if fault_of(cell):
                return math.nan
            if says_nothing(cell) or cell == "∞":
                return NO_WAY
            minutes = spelt_duration(cell, self.unit, LONGEST_CLOCK) if self.is_time else None
            if minutes is not None:
                return minutes
            self._note_marks(number, cell.split()[:1])
        with suppress(ValueError):
            if float(cell) > MAX_MAGNITUDE:
                return NO_WAY
        figure, unit, _ = parse_amount(cell, self.quantity, "")
        value = units.converted(figure, self.quantity, unit or self.unit)
        if value < (0 if self.is_time else LEAST_KM):
            what = "a time" if self.is_time else "a distance"
            raise ValueError(f"{what} cannot be {cell}. Leave it empty if there is no direct way")
        if value and self.needs_units and not unit:
            raise ValueError(
                "the distances have no unit. Add it to their heading, as in `distance (km)`, or "
                "set `distance_unit` to km, m or miles"
            )
        return max(0.0, value)

    def _note_marks(self, number: int, cells: list[str]) -> None:
        cells = [cell.strip() for cell in cells if "." in cell or "," in cell]
        self.decimal |= decimal_marks(cells)
        for match in filter(None, map(THOUSANDS.fullmatch, cells)):
            self._suspects.setdefault(match[1], (number, match[0]))


def _numbers(text: str, delimiter: str) -> Floats | None:
    try:
        return np.loadtxt([text or "inf"], delimiter=delimiter, comments=None, ndmin=1)
    except ValueError:
        return None


def _with_gaps_as_infinity(text: str, delimiter: str) -> str:
    """Write `inf` for a line's empty cells, and for the usual words for no way."""
    for word in _USUAL_NO_WAY_WORDS:
        if word[0] in text:  # much quicker than a search for the word
            text = text.replace(delimiter + word, f"{delimiter}inf")
    gap, filled = 2 * delimiter, f"{delimiter}inf{delimiter}"
    # Twice, as neighbouring gaps share a delimiter.
    return f"{delimiter}{text}{delimiter}".replace(gap, filled).replace(gap, filled)[1:-1]
