"""A request's windows, from their bounds or from single times such as an appointment."""

import math
from typing import NamedTuple

from eadarp.formats.scenario.build.service_day import NOON, ServiceDay
from eadarp.formats.scenario.schema import SINGLE_TIMES, WINDOW
from eadarp.formats.scenario.tables.row import Row
from eadarp.formats.scenario.values.clocks import ClockSpan
from eadarp.formats.values import HOUR
from eadarp.model.clock import format_clock

WISH_EARLY, NO_WISH, WISH_LATE = 1, 0, -1  # as in `Instance.wishes`
SHORTEST_VISIT = 15  # minutes
LONGEST_WAY_OUT = 3 * HOUR  # from a pickup to its appointment


class Leeway(NamedTuple):
    """The settings that close a window, in minutes."""

    max_wait: float
    max_early: float
    appointment_margin: float


class Windows(NamedTuple):
    pickup: ClockSpan
    dropoff: ClockSpan
    wishes: tuple[int, int]  # at each end: the side of its window that the rider gave


def choose_times(row: Row, day: ServiceDay) -> None:
    """Drop the single times that say nothing of this trip, and ask about those in doubt."""
    values, zeros = row.values, []
    if day.start > 0:  # booking systems write 0:00 for no time
        zeros = [column for column in SINGLE_TIMES if values.get(column) == 0]
    for column in zeros:
        del values[column]
    if "time" in values:
        _resolve_time(row)
    if "dropoff_time" in values and any(map(row.has, (*WINDOW, "pickup_time", "appointment"))):
        del values["dropoff_time"]  # beside another time, it is someone's estimate
    boards = row.get("pickup_earliest", row.get("pickup_time"))
    if boards is not None and row.get("appointment", math.inf) <= boards:
        appointment = values.pop("appointment")  # that of the trip out
        if (
            boards - appointment < SHORTEST_VISIT
            or 0 < appointment + NOON - boards <= LONGEST_WAY_OUT
        ):
            cause = f"{format_clock(appointment)} is not after the pickup at {format_clock(boards)}"
            row.ask(f"{cause}. Correct one, or empty it if this is the way back", "appointment")
    if not any(map(row.has, (*WINDOW, *SINGLE_TIMES))) and not row.doubts:
        if zeros:
            cause = "0:00 is no time. Is it a will-call, whose rider rings when ready?"
            row.ask(
                cause, zeros[0], row.as_word(zeros[0], row.cell(zeros[0]), {"will_call": "yes"})
            )
        else:
            row.ask("give a time window for the pickup or for the drop-off, or mark a will-call")


def _resolve_time(row: Row) -> None:
    time, kind = row.values.pop("time"), row.get("time_type")
    column = "appointment" if kind == "appointment" else "pickup_time"
    has_own_pickup = row.has("pickup_earliest") or row.has("pickup_time")
    if kind is None and not has_own_pickup:
        if "time_type" not in row.origin.headings:
            cause = "is it the pickup_time, or an appointment?"
            row.ask(cause, "time", row.as_column("time", "pickup_time"))
        elif not row.doubts:
            row.ask("a value is needed: pickup or appointment", "time_type")
    row.values.setdefault(column, time)


def read_windows(row: Row, day: ServiceDay, leeway: Leeway, unloading: float) -> Windows:
    """A rider is never left to be served hours from the time that they gave."""
    opens = "pickup_earliest" if row.has("pickup_earliest") else "pickup_time"
    closes = next(filter(row.has, ("dropoff_latest", "appointment")), "dropoff_time")
    bounds = opens, "pickup_latest", "dropoff_earliest", closes
    pickup, dropoff = day.window(row, *bounds[:2]), day.window(row, *bounds[2:])
    boards_from, boards_by, leaves_from, leaves_by = map(row.has, bounds)
    if row.has("pickup_time") and not boards_by:  # a promise, also beside an appointment
        pickup = _closed_after(pickup, max(row["pickup_time"], pickup.start) + leeway.max_wait)
    elif not boards_by and not leaves_by:
        if boards_from:
            pickup = _closed_after(pickup, pickup.start + leeway.max_wait)
        else:
            dropoff = _closed_after(dropoff, dropoff.start + leeway.max_wait)
    elif not boards_from and not leaves_from:
        if boards_by:
            pickup = _opened_at(pickup, pickup.end - leeway.max_early)
        else:
            dropoff = _opened_at(dropoff, dropoff.end - leeway.max_early)
    if not boards_by and pickup.end < day.start:
        day.review_outlier(row, opens, pickup.start)
    if closes == "appointment":
        last = dropoff.end - leeway.appointment_margin - unloading
        is_by_leeway = not (boards_from or boards_by or leaves_from) and leeway.max_early < math.inf
        first = dropoff.start - leeway.appointment_margin if is_by_leeway else dropoff.start
        dropoff = ClockSpan(min(first, last), last)
    return Windows(pickup, dropoff, (_wish(boards_from, boards_by), _wish(leaves_from, leaves_by)))


def _closed_after(window: ClockSpan, end: float) -> ClockSpan:
    return window if math.isinf(end) else ClockSpan(window.start, end)


def _opened_at(window: ClockSpan, start: float) -> ClockSpan:
    return window if math.isinf(start) else ClockSpan(start, window.end)


def _wish(has_earliest: bool, has_latest: bool) -> int:
    if has_earliest == has_latest:
        return NO_WISH
    return WISH_EARLY if has_earliest else WISH_LATE
