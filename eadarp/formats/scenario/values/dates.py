"""Dates, by dateutil. Day and month stay either way round until something tells."""

import datetime
import re
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple

from eadarp.formats.grid.cells import SheetTime
from eadarp.formats.scenario.vocabulary import LISTS, key_of
from eadarp.formats.values import shorten

EXCEL_EPOCH = datetime.date(1899, 12, 30)
NO_YEAR = 1904  # for dates that leave it out; a leap year
SERIAL_DAYS = range(20_000, 80_000)  # the years 1954 to 2118
LONGEST_DATE = 79  # characters
MONTH_FIRST, DAY_FIRST = ORDERS = 0, 1

_MONTHS = {name: month for month, names in LISTS["months"].items() for name in names.split()}


class Date(NamedTuple):
    text: str  # as typed
    readings: tuple[datetime.date, datetime.date]  # in each of the ORDERS

    @classmethod
    def of(cls, date: datetime.date) -> "Date":
        return cls(str(date), (date, date))

    @property
    def is_certain(self) -> bool:
        return self.readings[MONTH_FIRST] == self.readings[DAY_FIRST]


def parse_date(cell: str) -> Date:
    if isinstance(cell, SheetTime) and cell.date:
        return Date.of(cell.date)
    return _parse_text(str(cell))


@lru_cache(maxsize=10_000)
def _parse_text(text: str) -> Date:
    from dateutil import parser

    if (serial := re.fullmatch(r"(\d{5})([.,]0+)?", text)) and int(serial[1]) in SERIAL_DAYS:
        return Date.of(EXCEL_EPOCH + datetime.timedelta(days=int(serial[1])))
    english = re.sub(r"[^\W\d]{3,}", lambda word: _MONTHS.get(key_of(word[0]), word[0]), text)
    day_first = [False, True]
    if re.match(r"\d{4}", text):  # 2026-03-02
        day_first = [False, False]
    elif re.match(r"\d+\.\s?\d+\.", text):  # 2.3.2026
        day_first = [True, True]
    # dateutil also makes a date of a lone number, word or time.
    is_fragment = re.fullmatch(r"\d{1,7}|\d*[.,]\d+|[^\W\d]+|\d+:[\d:]+\D*", text)
    try:
        if is_fragment or len(text) > LONGEST_DATE:
            raise ValueError
        default = datetime.datetime(NO_YEAR, 1, 1)
        first, second = (
            parser.parse(english, default=default, dayfirst=each, ignoretz=True).date()
            for each in day_first
        )
    except (ValueError, OverflowError, ArithmeticError):
        raise ValueError(f"{shorten(text)!r} is not a date such as 2026-03-02") from None
    return Date(text, (first, second))


def likely_orders(dates: Collection[Date]) -> list[int]:
    """Return the ORDERS that one table's dates allow, first that which keeps them closest."""
    for date in dates:
        parts = re.match(r"(\d\d?)[/-](\d\d?)\b", date.text)
        if parts and max(map(int, parts.groups())) > 12:
            return [DAY_FIRST if int(parts[1]) > 12 else MONTH_FIRST]

    def spread(order: int) -> datetime.timedelta:
        days = [date.readings[order] for date in dates] or [EXCEL_EPOCH]
        return max(days) - min(days)

    return sorted(ORDERS, key=spread)
