"""The service day, which may run past midnight: its hours, its date, and the rows that are its."""

import datetime
import math
import zoneinfo
from collections.abc import Iterable

from eadarp.errors import InputError
from eadarp.formats.scenario.tables.questions import Answer
from eadarp.formats.scenario.tables.row import Row
from eadarp.formats.scenario.values.clocks import ClockSpan, Moment
from eadarp.formats.scenario.values.dates import NO_YEAR, ORDERS, Date, likely_orders
from eadarp.formats.values import HOUR
from eadarp.model.clock import DAY, format_clock

LAST_CLOSING = 4 * HOUR  # a depot or shift that ends by then, and begins later, ends next morning
NOON = 12 * HOUR
TIE_MINUTES = 1e-9
DAYS_NAMED = 7
ONE_DAY = datetime.timedelta(days=1)
_CLOSING = ("latest", "closes", "end", "appointment")  # how the columns that end a window end

ServiceDates = dict[Row, datetime.date]


class ServiceDay:
    """Gives every time as minutes from the midnight before the day's start."""

    def __init__(self, settings: Row, chosen_date: Date | None) -> None:
        self._settings, self._zone = settings, _time_zone(settings)
        self._first_with_offset: dict[int, Row] = {}
        start, end = (self._local(settings, column) for column in ("day_start", "day_end"))
        self.start, self.end = start.minutes, end.minutes
        if start.date and end.date:
            order = likely_orders([start.date, end.date])[0]
            self.end += DAY * (end.date.readings[order] - start.date.readings[order]).days
        if self.end <= self.start:
            self.end += DAY
        if self.end <= self.start:
            raise settings.error("the day ends before it starts", "day_end")
        self._chosen_date = chosen_date
        self.date = chosen_date or start.date  # until the requests say it
        for column in ("break_earliest", "break_latest"):
            if settings.has(column):
                settings.values[column] = self._placed(settings[column].minutes, column)

    def __str__(self) -> str:
        return f"{format_clock(self.start)} to {format_clock(self.end)}"

    @property
    def hours(self) -> ClockSpan:
        return ClockSpan(self.start, self.end)

    def own_rows(self, rows: list[Row]) -> list[Row]:
        """Return the rows of this day, with minutes in place of their times."""
        moments = {row: self._moments(row) for row in rows}
        dates = {each.date for row in rows for each in moments[row].values() if each.date}
        row_dates = {row["date"] for row in rows if row.has("date")}
        service_dates = {
            order: {
                row: self._service_date(row, moments[row], order, is_one_date=len(row_dates) == 1)
                for row in rows
                if row.has("date") or any(each.date for each in moments[row].values())
            }
            for order in (likely_orders(dates | row_dates) if dates or row_dates else ())
        }
        order, date = self._choose(service_dates, has_date_column=bool(row_dates))
        dated, own = service_dates.get(order, {}), []
        for row in rows:
            days_later = (dated[row] - date).days if row in dated else 0
            times = {
                column: moment.minutes + DAY * (moment.date.readings[order] - date).days
                if moment.date
                else self._placed(moment.minutes, column) + DAY * days_later
                for column, moment in moments[row].items()
            }
            # A service day may be longer than 24 hours.
            if days_later == 0 or (
                days_later > 0 and min(times.values(), default=math.inf) <= self.end
            ):
                row.values |= times
                own.append(row)
        if dated and rows[0].origin.table.name == "requests":
            self._review_other_days(rows, own, dated, date)
            self._take_date(next(row for row in own if dated.get(row) == date), service_dates)
        return own

    def _moments(self, row: Row) -> dict[str, Moment]:
        """Return a row's local times. A booking's may be days earlier, and is read apart."""
        return {
            column: self._local(row, column)
            for column, value in row.values.items()
            if isinstance(value, Moment) and column != "booked_at"
        }

    def _service_date(
        self, row: Row, moments: dict[str, Moment], order: int, is_one_date: bool
    ) -> datetime.date:
        """A small hour belongs to the day before, unless all rows have one date: the day's."""
        stamps = [
            (each.date.readings[order], each.minutes, column)
            for column, each in moments.items()
            if each.date
        ]
        if not stamps:
            date: datetime.date = row["date"].readings[order]
            if is_one_date or not moments:
                return date
            # Of a window from 23:50 to 0:05, the start has the row's date.
            column = min(moments, key=lambda each: self._placed(moments[each].minutes, each))
            stamps = [(date, moments[column].minutes, column)]
        date, minutes, column = min(stamps)
        return date - ONE_DAY if self._placed(minutes, column) > minutes else date

    def _choose(
        self, service_dates: dict[int, ServiceDates], has_date_column: bool
    ) -> tuple[int, datetime.date]:
        """Return the order of day and month in a table, and the day's date as the table has it."""
        if not service_dates:
            return ORDERS[0], datetime.date.min
        likeliest, dated = next(iter(service_dates.items()))
        first_row, wanted = next(iter(dated)), self._chosen_date
        if first_row.origin.table.name != "requests":  # a roster, or else mere times
            wanted = self.date if has_date_column or len(set(dated.values())) > 1 else None
        if wanted is None:
            counting = [date for row, date in dated.items() if not is_cancelled(row)]
            return likeliest, min(counting or dated.values())
        matches: dict[frozenset[Row], tuple[int, datetime.date]] = {}
        for order, dated in service_dates.items():
            date = wanted.readings[order]
            if next(iter(dated.values())).year == NO_YEAR:
                date = date.replace(year=NO_YEAR)
            if found := frozenset(row for row in dated if dated[row] == date):
                matches.setdefault(found, (order, date))
        grid = first_row.origin.grid
        if len(matches) > 1:
            cause = "its dates may have day or month first. Write `date` as the table does"
            raise InputError(f"{grid}: {cause}")
        if not matches:
            days = _listed(service_dates[likeliest].values())
            raise InputError(f"{grid}: no row is for the date {wanted.text}. It has {days}")
        return next(iter(matches.values()))

    def _review_other_days(
        self, rows: list[Row], own: list[Row], dated: ServiceDates, date: datetime.date
    ) -> None:
        """Ask which day is meant if the requests have several, and about those with no date."""
        own_rows = set(own)
        others = [row for row in rows if row not in own_rows and not is_cancelled(row)]
        if not others:
            return
        if self._chosen_date is None:
            days = {date, *(dated[row] for row in others)}
            cause = f"the table spans {len(days)} service days ({_listed(days)}). Choose a `date`"
            typed = next(row for row in own if dated.get(row) == date).get("date")
            guess = str(date) if typed is None or typed.is_certain else typed.text
            others[0].ask(cause, answer=Answer("date", guess))
        for row in own:
            if row not in dated and not is_cancelled(row) and not row.doubts:
                row.ask("a value is needed, as the table has several days", "date")

    def _take_date(self, row: Row, service_dates: dict[int, ServiceDates]) -> None:
        """Learn the day's date from a request, unless it is known for certain."""
        if self._chosen_date and self._chosen_date.is_certain:
            return
        likeliest = next(iter(service_dates.values()))
        month_first, day_first = (service_dates.get(order, likeliest)[row] for order in ORDERS)
        if month_first != day_first:
            text = row["date"].text if row.has("date") else ""
        else:
            text = "" if month_first.year == NO_YEAR else str(month_first)
        self.date = Date(text, (month_first, day_first))

    def _local(self, row: Row, column: str) -> Moment:
        """Convert a time to `time_zone`. Without one, all must be in the same zone, and not UTC."""
        moment: Moment = row[column]
        if moment.utc_offset is None:
            return moment
        if self._zone:
            return self.in_zone(row, column)
        self._first_with_offset.setdefault(moment.utc_offset, row)
        offset, first = next(iter(self._first_with_offset.items()))
        if offset != moment.utc_offset:
            cause = f"the times are in several zones ({_zone_text(moment.utc_offset)} here, and "
            cause += f"{_zone_text(offset)} in {first.where()})"
            _ask_for_zone(row, cause, column)
        elif offset == 0 and first is not self._settings:
            _ask_for_zone(row, "the times are in UTC", column)
        return moment

    def in_zone(self, row: Row, column: str) -> Moment:
        """Convert a time to `time_zone`, or else to the zone of the other times."""
        moment: Moment = row[column]
        offset = next(iter(self._first_with_offset), None)
        if moment.utc_offset is None or (offset is None and not self._zone and moment.utc_offset):
            return moment
        date = moment.date or row.get("date") or self._settings.get("date")
        if date is None or (offset is None and not self._zone):
            _ask_for_zone(row, "the times are in UTC, or lack their date", column)
            return moment
        zone = self._zone or datetime.timezone(datetime.timedelta(minutes=offset or 0))
        since_midnight = datetime.timedelta(minutes=moment.minutes - moment.utc_offset)
        midnights = (
            datetime.datetime.combine(each, datetime.time(), datetime.UTC) for each in date.readings
        )
        first, second = ((each + since_midnight).astimezone(zone) for each in midnights)
        minutes = HOUR * first.hour + first.minute + first.second / 60
        return Moment(minutes, date._replace(readings=(first.date(), second.date())))

    def _placed(self, time: float, column: str) -> float:
        """Move an early hour to the next morning, if the day lasts until then or nearer to it."""
        day_passes_midnight = DAY <= self.end <= self.start + DAY
        if not day_passes_midnight or time > self.start:
            return time
        before_start, after_end = self.start - time, time + DAY - self.end
        if column.endswith(_CLOSING):  # in a tie, an end is the later one
            before_start += TIE_MINUTES
        return time + DAY if after_end < before_start else time

    def window(self, row: Row, opens: str, closes: str) -> ClockSpan:
        """Return the window between two columns. An empty cell leaves it open to the day's end."""
        earliest, latest = row.get(opens), row.get(closes)
        next_morning_until = LAST_CLOSING if closes in ("closes", "shift_end") else 0
        begins = self.start if earliest is None else earliest
        if latest is not None and latest <= next_morning_until and latest < begins:
            latest += DAY
        if earliest is None:
            earliest = min(self.start, math.inf if latest is None else latest)
        if latest is None:
            latest = max(self.end, earliest)
        if latest < earliest:
            raise row.error(
                f"the window ends ({format_clock(latest)}) before it starts "
                f"({format_clock(earliest)}). Past midnight, set day_end accordingly",
                closes,
            )
        if latest < self.start:
            self.review_outlier(row, closes, latest)
        elif earliest > self.end:
            self.review_outlier(row, opens, earliest)
        return ClockSpan(earliest, latest)

    def opening_hours(self, row: Row) -> ClockSpan:
        """Return a site's window. A station may be open from the evening to the morning alone."""
        opens, closes = row.get("opens", 0), row.get("closes", DAY)
        if row.origin.table.name == "stations" and closes < NOON <= opens:
            return ClockSpan(opens, closes + DAY)
        return self.window(row, "opens", "closes")

    def review_outlier(self, row: Row, column: str, time: float) -> None:
        """Ask if the afternoon may be meant. Otherwise the plan rightly leaves the row out."""
        cause = f"{format_clock(time)} is outside the service day, {self}"
        if time < NOON and self.start <= time + NOON <= self.end:
            afternoon = format_clock(time + NOON)
            row.ask(f"{cause}. Is {afternoon} meant? If not, set an earlier day_start", column)
        else:
            row.warn(cause, column)


def is_cancelled(row: Row) -> bool:
    states = row.get("status"), row.get("result")
    return row.is_skipped or "cancelled" in states or row.get("cancelled", False)


def _time_zone(settings: Row) -> datetime.tzinfo | None:
    try:
        return zoneinfo.ZoneInfo(settings["time_zone"]) if settings.has("time_zone") else None
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise settings.error("expected a name such as Europe/Zurich", "time_zone") from None


def _ask_for_zone(row: Row, cause: str, column: str) -> None:
    row.ask(f"{cause}. Set the day's `time_zone`, such as Europe/Zurich or UTC", column)


def _zone_text(offset: int) -> str:
    return str(datetime.timezone(datetime.timedelta(minutes=max(1 - DAY, min(offset, DAY - 1)))))


def _listed(dates: Iterable[datetime.date]) -> str:
    texts = [f"{date:%d %b}" if date.year == NO_YEAR else str(date) for date in sorted(set(dates))]
    return ", ".join(texts[:DAYS_NAMED]) + (", ..." if texts[DAYS_NAMED:] else "")
