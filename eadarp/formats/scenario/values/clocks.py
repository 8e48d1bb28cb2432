"""Times of day: spelt as in several countries, or as bare numbers such as 0805 and 8.05."""

import datetime
import re
from collections.abc import Callable, Collection
from functools import lru_cache
from typing import NamedTuple

from eadarp.formats.grid.cells import SheetNumber, SheetTime
from eadarp.formats.scenario.values import units
from eadarp.formats.scenario.values.dates import (
    EXCEL_EPOCH,
    LONGEST_DATE,
    NO_YEAR,
    SERIAL_DAYS,
    Date,
    parse_date,
)
from eadarp.formats.values import (
    DAY,
    HOUR,
    parse_clock,
    parse_days_and_clock,
    parse_number,
    shorten,
)

LAST_HOUR = 48  # hours may run on into the next day
ROUND_MINUTES = 5
DECIMAL_HOURS_ROUNDING = 0.31  # minutes, for two decimals
HALF_A_DIGIT = 0.501  # and a little, for the error of floating point

_TIME = r"\d{1,2}(?:[:.h]\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?\s?m\.?)?|\s*[ap]\.?\s?m\.?|h)"
_DATED = re.compile(
    rf"(?P<date>.*\d.*?)(?:(?<=\d)T|,?\s+(?:at\s+)?)(?P<time>{_TIME})(?:\s*uhr)?"
    r"\s*(?P<zone>Z|UTC|GMT|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?",
    re.IGNORECASE,
)
_BARE_NUMBER = re.compile(r"\d{0,9}[.,]?\d{1,30}(?:[eE]-\d+)?", re.ASCII)
_DOTTED = re.compile(r"(\d{1,2})[.,]([0-5]\d)")
_COMPACT = re.compile(r"(\d{1,2})([0-5]\d)")


class ClockSpan(NamedTuple):
    """In minutes from midnight."""

    start: float
    end: float


class Moment(NamedTuple):
    minutes: float  # from midnight
    date: Date | None = None
    utc_offset: int | None = None  # minutes


Notation = Callable[[str], Moment]


def is_bare_number(cell: str) -> bool:
    return bool(_BARE_NUMBER.fullmatch(cell))


def parse_moment(cell: str, unit: str = "", notation: Notation | None = None) -> Moment:
    """Read a time. A bare number needs a unit of time, or the `notation` of its table."""
    if isinstance(cell, SheetTime) and cell.minutes is not None:
        return Moment(cell.minutes, Date.of(cell.date) if cell.date else None)
    if isinstance(cell, SheetNumber) and cell.unit:
        unit = units.normal_unit(cell.unit)
    if unit in (*units.SECONDS, *units.MINUTES, *units.HOURS):
        if isinstance(cell, SheetNumber):
            return Moment(units.converted(cell.value, units.CLOCK, unit))
        if is_bare_number(cell):
            return Moment(units.converted(parse_number(cell), units.CLOCK, unit))
    if not is_bare_number(cell):
        return _spelt_moment(str(cell))
    if not parse_number(cell):
        return Moment(0)
    if notation is None:
        raise ValueError(
            f"{shorten(cell)!r} is not a clock time such as 8:05, and the column leaves its "
            "meaning in doubt"
        )
    return notation(cell)


def is_spelt_time(cell: str) -> bool:
    try:
        return not is_bare_number(cell) and bool(parse_moment(cell))
    except ValueError:
        return False


@lru_cache(maxsize=10_000)
def _spelt_moment(text: str) -> Moment:
    text = " ".join(text.split())
    if (minutes := parse_days_and_clock(text)) is not None:
        return Moment(minutes)
    date = offset = None
    if len(text) <= LONGEST_DATE and (dated := _DATED.fullmatch(text)):
        date, text = parse_date(dated["date"]), dated["time"]
        if dated["zone"]:
            offset = HOUR * int(dated["hours"] or 0) + int(dated["minutes"] or 0)
            offset *= -1 if dated["sign"] == "-" else 1
    if date or re.search(r"(?i)uhr|[ap]\.?\s?m|\d\s?h", text):
        text = re.sub(r"(?i)(?<=[:.]\d\d)\s*(uhr|h)$", "", text)  # 8:05 Uhr
        text = re.sub(r"(?i)^(\d{1,2})\s*(?:uhr|h)$", r"\1:00", text)  # 8 Uhr
        text = re.sub(r"(?i)^(\d{1,2})(?:\.|\s?h\s?)(?=\d\d)", r"\1:", text)  # 8.05 or 8h05
    if date and date.readings[0].year < NO_YEAR:  # what a database puts before a bare time
        date = None
    return Moment(parse_clock(text), date, offset)


def notation_of(numbers: Collection[str], unit: str, day: ClockSpan | None) -> Notation | None:
    """Return the one way in which all these numbers are times, or None if there is doubt."""
    values = {text: float(text.replace(",", ".")) for text in numbers}
    values = {text: value for text, value in values.items() if value}  # 0 is midnight in any
    if not values:
        return None
    if all(int(value) in SERIAL_DAYS for value in values.values()):
        return _as_serial_number if any(value % 1 for value in values.values()) else None
    possible = _possible_notations(values, says_clock=unit in units.CLOCKS)
    likely = [notation for notation, is_evident in possible.items() if is_evident]
    if not likely and day:
        likely = [each for each in possible if all(_is_within(each(text), day) for text in values)]
    # Decimal hours and minutes only ever raise doubt: they need a unit in the heading.
    return likely[0] if likely in ([_as_day_fraction], [_as_clock_digits]) else None


def _possible_notations(values: dict[str, float], says_clock: bool) -> dict[Notation, bool]:
    """Return each with whether the numbers alone make it evident."""
    possible: dict[Notation, bool] = {}
    dotted = [match for match in map(_DOTTED.fullmatch, values) if match]
    all_dotted = len(dotted) == len(values)
    if max(values.values()) < LAST_HOUR * HOUR / DAY and min(values.values()) < 1:
        possible[_as_day_fraction] = not all_dotted
    if all_dotted and all(int(match[1]) < LAST_HOUR for match in dotted):
        decimals = {int(match[2]) for match in dotted}
        not_decimal_hours = decimals == {0} or not all(map(_is_round_as_decimal_hours, decimals))
        possible[_as_clock_digits] = says_clock or (max(values.values()) >= 1 and not_decimal_hours)
        possible[_as_decimal_hours] = False
    if all(_COMPACT.fullmatch(text) and int(text) < 100 * LAST_HOUR for text in values):
        not_minutes = any(text.startswith("0") or int(text) > DAY for text in values)
        possible[_as_clock_digits] = says_clock or not_minutes
        possible[_as_minutes] = False
    return possible


def _is_round_as_decimal_hours(hundredths: int) -> bool:
    """Tell whether decimals make a round time, as those of 8.25 and 8.33 do, but not of 8.15."""
    minutes = HOUR * hundredths / 100
    return abs(minutes - ROUND_MINUTES * round(minutes / ROUND_MINUTES)) <= DECIMAL_HOURS_ROUNDING


def _is_within(moment: Moment, day: ClockSpan) -> bool:
    return any(day.start <= each <= day.end for each in (moment.minutes, moment.minutes + DAY))


def _as_clock_digits(text: str) -> Moment:
    hours, minutes = divmod(int(re.sub("[.,]", "", text)), 100)
    return Moment(float(HOUR * hours + minutes))


def _as_decimal_hours(text: str) -> Moment:
    return Moment(HOUR * parse_number(text))


def _as_minutes(text: str) -> Moment:
    return Moment(parse_number(text))


def _as_day_fraction(text: str) -> Moment:
    """Return the whole minute that it was rounded from, if there is one, else the second."""
    days = parse_number(text)
    minutes = DAY * (days % 1 if int(days) in SERIAL_DAYS else days)
    decimals = len(text.replace(",", ".").partition(".")[2])
    if abs(minutes - round(minutes)) <= DAY * HALF_A_DIGIT * 10.0**-decimals:
        return Moment(round(minutes))
    return Moment(round(60 * minutes) / 60)


def _as_serial_number(text: str) -> Moment:
    date = EXCEL_EPOCH + datetime.timedelta(days=int(parse_number(text)))
    return Moment(_as_day_fraction(text).minutes, Date.of(date))
