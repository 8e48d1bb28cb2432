"""When each request was booked, which may be on any day."""

import datetime
import math

from eadarp.formats.scenario.build.requests import Booking
from eadarp.formats.scenario.build.service_day import ServiceDay
from eadarp.formats.scenario.tables.row import Row
from eadarp.formats.scenario.values.clocks import Moment
from eadarp.formats.scenario.values.dates import Date, likely_orders
from eadarp.model.clock import DAY

BEFORE_THE_DAY = -math.inf


def read_booking_times(bookings: list[Booking], day: ServiceDay) -> list[float]:
    """Return a time of the service day for each request, or BEFORE_THE_DAY."""
    timed = [each for each in bookings if each.row.has("booked_at")]
    moments = {each.row: _moment(each.row, day) for each in timed}
    due = {each.row: min(each.pickup_window.end, each.dropoff_window.end) for each in timed}
    times = {row: _placed(moment.minutes, due[row], day) for row, moment in moments.items()}
    dated = {row: moment.date for row, moment in moments.items() if moment.date}
    if dated and day.date:
        order = likely_orders({*dated.values(), day.date})[0]
        for row, date in dated.items():
            days_before: datetime.timedelta = day.date.readings[order] - date.readings[order]
            times[row] = moments[row].minutes - DAY * days_before.days
    elif dated:
        _require_one_date(dated, [times[row] > due[row] for row in dated])
    on_the_day = {row: time for row, time in times.items() if time >= 0}
    return [on_the_day.get(each.row, BEFORE_THE_DAY) for each in bookings]


def _moment(row: Row, day: ServiceDay) -> Moment:
    if row["booked_at"].date is None:
        row.values["booked_at"] = row["booked_at"]._replace(date=row.get("booked_on"))
    return day.in_zone(row, "booked_at")


def _placed(time: float, due: float, day: ServiceDay) -> float:
    """Move an early hour to the next morning, if that is within the day and nearer to the trip."""
    next_morning = time + DAY
    is_nearer = abs(next_morning - due) < abs(time - due)
    return next_morning if time < day.start and next_morning <= day.end and is_nearer else time


def _require_one_date(dated: dict[Row, Date], is_late: list[bool]) -> None:
    """Without the day's date, bookings of one date are the day's if they are mostly in time."""
    if len({date.readings for date in dated.values()}) > 1 or 2 * sum(is_late) > len(is_late):
        row = next(iter(dated))
        cause = "it has a date, and the trips have none. Set the day's `date`"
        row.ask(cause, "booked_at", row.as_column("booked_at", "unused"))
