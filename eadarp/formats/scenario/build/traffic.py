"""The traffic's table: between which times driving takes how many times as long."""

import math
from itertools import pairwise
from typing import NamedTuple

from eadarp.formats.scenario.build.service_day import NOON, ServiceDay
from eadarp.formats.scenario.tables.row import Row
from eadarp.formats.scenario.values.clocks import ClockSpan
from eadarp.formats.scenario.values.dates import likely_orders
from eadarp.model.clock import DAY, format_clock
from eadarp.model.traffic import Traffic

DAYS_REPEATED = 50  # more than a clock time can name


class _Period(NamedTuple):
    begin: float
    end: float
    factor: float
    row: Row

    def __str__(self) -> str:
        return f"{format_clock(self.begin)} to {format_clock(self.end)}"


def read_traffic(rows: list[Row], day: ServiceDay, driven: ClockSpan) -> Traffic:
    """Return the periods that touch the time in which vehicles may be `driven`."""
    periods = _written_periods(rows, day)
    periods += _repeats(periods, driven)
    periods.sort(key=lambda period: period.begin)
    for earlier, later in pairwise(periods):
        if later.begin < earlier.end:
            raise later.row.error(f"{later} overlaps {earlier} in {earlier.row.position}")
    periods = [period for period in periods if _touches(period, driven)]
    if rows and not periods:
        rows[0].warn(f"all periods are outside the service day, {day}")
    return Traffic.of_periods((each.begin, each.end, each.factor) for each in periods)


def _written_periods(rows: list[Row], day: ServiceDay) -> list[_Period]:
    periods = []
    for row in rows:
        first, last = day.in_zone(row, "from"), day.in_zone(row, "to")
        begin, end = first.minutes, last.minutes
        if first.date and last.date:
            order = likely_orders([first.date, last.date])[0]
            end += DAY * (last.date.readings[order] - first.date.readings[order]).days
        elif end < begin and (end == 0 or end < NOON < begin or end + DAY <= day.end):
            end += DAY  # a night. Any other span that runs backwards is more likely a slip
        if end <= begin:
            cause = f"the period must end after it starts, at {format_clock(begin)}"
            raise row.error(f"{cause}, and not at {format_clock(end)}", "to")
        if row.cell("factor").startswith("+"):
            raise row.error("give a multiple, such as 1.5 for +50%", "factor")
        periods.append(_Period(begin, end, row["factor"], row))
    return periods


def _repeats(periods: list[_Period], driven: ClockSpan) -> list[_Period]:
    """Return the periods on the days before and after, unless the table tells those days apart."""
    daily = [each for each in periods if each.begin < DAY and each.end - each.begin <= DAY]
    if len(daily) < len(periods) and driven.end - driven.start > DAY:
        return []
    last_day = min(math.floor(driven.end / DAY), DAYS_REPEATED)
    shifts = [DAY * days for days in range(-1, last_day + 1) if days]
    moved = (
        period._replace(begin=period.begin + shift, end=period.end + shift)
        for period in daily
        for shift in shifts
    )
    return [period for period in moved if _touches(period, driven)]


def _touches(period: _Period, span: ClockSpan) -> bool:
    return period.begin < span.end and period.end > span.start
