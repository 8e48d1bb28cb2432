"""Numbers with their units: counts, energies, money and durations."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from eadarp.formats.grid.cells import SheetNumber, SheetTime
from eadarp.formats.scenario.values import units
from eadarp.formats.values import HOUR, parse_days_and_clock, parse_number, shorten
from eadarp.model.limits import MAX_MAGNITUDE

THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # or decimals
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}(?:([.,'’\s])\d{3})(?:\2\d{3})*)((?!\2)[.,]\d+)?")
_WITH_UNIT = re.compile(
    r"([+\-\u2212]?[.,]?\d(?:[\d.,'’]|\s(?=\d{3}))*(?:[eE][+-]?\d+)?)"
    r"(?:(?<=[.,])[-–])?"  # as in the price 30.-
    r"\s*((?:[^\W\d]|[%°×/¢]).*)?",
    re.DOTALL,
)
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*([a-z]*)")
_IN_UNITS = re.compile(r"(?:pt)?(?:(\d+)h[a-z]*)?(?:(\d+)(?:m[a-z]*|$))?(?:(\d+)s[a-z]*)?")


class Amount(NamedTuple):
    number: float
    unit: str  # the cell's own
    may_be_thousands: bool = False


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the marks that some number shows to be decimal."""
    matches = (_DECIMAL.fullmatch(cell) for cell in cells if not THOUSANDS.fullmatch(cell))
    return {match[1] for match in matches if match}


def doubtful_marks(delimiter: str, decimal: set[str]) -> set[str]:
    """Return those of `.` and `,` that could be separating thousands in a table."""
    if not decimal:
        return {"."} if delimiter == ";" else {","}
    return {".", ","} - decimal if len(decimal) == 1 else {".", ","}


def parse_amount(cell: str, quantity: units.Quantity, doubtful: Collection[str]) -> Amount:
    """Read a number such as `12`, `80%` or `CHF 1'200.50`. The `doubtful` marks may group it."""
    if isinstance(cell, SheetNumber):
        if not abs(cell.value) <= MAX_MAGNITUDE:
            raise ValueError(f"{shorten(cell)} is beyond the limit of {MAX_MAGNITUDE:g}")
        return Amount(float(cell.value), units.unit_for(quantity, cell.unit))
    text = units.CURRENCY.sub("", cell).strip() if quantity in units.COSTS else cell
    match = _WITH_UNIT.fullmatch(text)
    if not match:
        raise ValueError(f"{shorten(cell)!r} is not a number")
    digits, unit = match[1], units.normal_unit(match[2] or "")
    if unit and len(unit) < 2 and unit not in quantity.factors and not units.is_unit(unit):
        raise ValueError(f"{shorten(cell)!r} is not a number, or {unit!r} is no unit for it")
    if thousands := THOUSANDS.fullmatch(digits):
        has_currency = text != cell
        return Amount(parse_number(digits), unit, has_currency or thousands[1] in doubtful)
    if grouped := _GROUPED.fullmatch(digits):
        digits = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    return Amount(parse_number(digits), unit)


def spelt_duration(cell: str, unit: str, longest_clock: float) -> float | None:
    """Return the minutes in `0:35` or `1 h 30`, or None for a cell that is a plain amount.

    A clock of two parts is hours and minutes, unless the heading's unit is mm:ss.
    """
    if isinstance(cell, SheetTime) and cell.minutes is not None and cell.date is None:
        hours, minutes = divmod(cell.minutes, HOUR)
        # Spreadsheets add the seconds to a typed 1:30, so these prove little.
        if cell.minutes % 1 or (cell.shows_seconds and not hours):
            return cell.minutes
        return _two_parts(int(hours), int(minutes), unit, longest_clock)
    text = cell.lower()
    if (minutes_in_all := parse_days_and_clock(text)) is not None:
        return minutes_in_all
    if clock := _CLOCK.fullmatch(text):
        first, second, third, own_unit = clock.groups()
        if third:
            return HOUR * int(first) + int(second) + parse_number(third) / 60
        return _two_parts(int(first), int(second), own_unit or unit, longest_clock)
    parts = _IN_UNITS.fullmatch("".join(text.split()))
    # One part alone is a number with a unit, except in ISO 8601, as in PT35M.
    fewest_parts = 1 if text.startswith("pt") else 2
    if parts and len([part for part in parts.groups() if part]) >= fewest_parts:
        hours, minutes, seconds = (float(part or 0) for part in parts.groups())
        return HOUR * hours + minutes + seconds / 60
    return None


def _two_parts(first: int, second: int, unit: str, longest_clock: float) -> float:
    if unit in units.MINUTE_CLOCKS:
        return first + second / 60
    minutes = float(HOUR * first + second)
    if unit in units.HOURS or unit in units.CLOCKS:
        return minutes
    if minutes > longest_clock or unit in units.SECONDS:
        raise ValueError(f"{first}:{second:02} may be hours or minutes. Write it as a number")
    return minutes
