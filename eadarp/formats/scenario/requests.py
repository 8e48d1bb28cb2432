"""The requests' table: windows, parties and ride limits."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eadarp.formats.scenario.changes import FleetChanges
from eadarp.formats.scenario.clocks import ClockSpan
from eadarp.formats.scenario.column import DROPOFF, ENDS, PICKUP
from eadarp.formats.scenario.party import Party, read_parties
from eadarp.formats.scenario.row import Row
from eadarp.formats.scenario.service_day import ServiceDay
from eadarp.formats.scenario.single_times import TimeColumns, time_columns
from eadarp.model.arrays import Floats
from eadarp.model.limits import MAX_MAGNITUDE
from eadarp.model.traffic import FREE_FLOW, Traffic
from eadarp.model.travel import NO_WAY, Travel

# The setting that closes the window of a request whose only time is in this column.
CLOSED_BY = {
    "pickup_earliest": "max_wait_minutes",
    "pickup_time": "max_wait_minutes",
    "dropoff_latest": "max_early_minutes",
    "appointment": "max_early_minutes",
    "dropoff_time": "max_early_minutes",
}
DEFAULT_SERVICE_MINUTES = 1
MAX_RIDE_FACTOR = 1000
WISH_EARLY, NO_WISH, WISH_LATE = 1, 0, -1  # as in `Instance.wishes`


class Booking(NamedTuple):
    row: Row
    columns: TimeColumns
    pickup_window: ClockSpan
    dropoff_window: ClockSpan
    service: dict[str, float]  # by end
    party: Party
    priority: int

    def wish(self, end: str) -> int:
        """Return the side of a window that the rider gave, and so would like to be near."""
        has_earliest, has_latest = map(self.row.has, self.columns.of(end))
        if has_earliest == has_latest:
            return NO_WISH
        return WISH_EARLY if has_earliest else WISH_LATE


def read_bookings(
    rows: list[Row], settings: Row, day: ServiceDay, changes: FleetChanges
) -> list[Booking]:
    max_wait = _window_width(settings, "max_wait_minutes", changes.max_wait_minutes)
    max_early = _window_width(settings, "max_early_minutes", changes.max_early_minutes)
    usual_service = _service(settings, dict.fromkeys(ENDS, DEFAULT_SERVICE_MINUTES))
    bookings = []
    open_ended: list[tuple[Row, str]] = []  # each with the column of its only time
    for row, columns, party in zip(rows, time_columns(rows, day), read_parties(rows), strict=True):
        given = list(filter(row.has, columns))
        if not given:
            cause = "give a time window for the pickup or for the drop-off"
            raise row.error(cause + row.layout.advice)
        pickup = day.window(row, *columns.of(PICKUP))
        dropoff = day.window(row, *columns.of(DROPOFF))
        # A pickup time is a promise, also beside an appointment.
        is_promised = "pickup_time" in given and "pickup_latest" not in given
        if (is_promised or given == ["pickup_earliest"]) and max_wait is not None:
            pickup = ClockSpan(pickup.start, pickup.start + max_wait)
        elif given == [columns.dropoff_latest] and max_early is not None:
            dropoff = ClockSpan(dropoff.end - max_early, dropoff.end)
        elif len(given) == 1 and given[0] in CLOSED_BY:
            open_ended.append((row, given[0]))
        priority = row.whole_number("priority", 0, least=-MAX_MAGNITUDE)
        service = _service(row, usual_service)
        if columns.dropoff_latest == "appointment":
            margin = settings.number("appointment_margin_minutes", 0)
            closes = dropoff.end - margin - service[DROPOFF]
            dropoff = ClockSpan(min(dropoff.start - margin, closes), closes)
        bookings.append(Booking(row, columns, pickup, dropoff, service, party, priority))
    if open_ended:
        _warn_of_open_windows(open_ended)
    return bookings


def _service(source: Row, usual: dict[str, float]) -> dict[str, float]:
    """Return the minutes at each end: its own, else those for both, else the usual ones."""
    return {
        end: source.number(f"{end}service_minutes", source.number("service_minutes", usual[end]))
        for end in ENDS
    }


def _window_width(settings: Row, key: str, what_if: float | None) -> float | None:
    stated = settings.number(key) if settings.has(key) else None
    return stated if what_if is None else what_if


def _warn_of_open_windows(open_ended: list[tuple[Row, str]]) -> None:
    keys = " and ".join(dict.fromkeys(CLOSED_BY[column] for _, column in open_ended))
    (row, column), *more = open_ended
    others = f", as have {len(more)} more requests" if more else ""
    row.warn(f"it has no other time{others}, and may be served hours from it. Set {keys}", column)


def ride_limits(bookings: list[Booking], travel: Travel, traffic: Traffic, settings: Row) -> Floats:
    stop_minutes = settings.number("stop_minutes", 0)
    trips = _usual_trips(len(bookings), travel, stop_minutes).tolist()
    limits = []
    for booking, trip in zip(bookings, trips, strict=True):
        if traffic != FREE_FLOW and 0 < trip < NO_WAY:
            drive = _longest_drive(booking, trip - stop_minutes, stop_minutes, traffic)
            trip = stop_minutes + drive
        limits.append(_ride_limit(booking.row, trip, settings))
    return np.array(limits)


def _longest_drive(booking: Booking, minutes: float, halt: float, traffic: Traffic) -> float:
    """Return the most that the drive takes, among the direct rides that meet both windows."""
    first, last = (time + booking.service[PICKUP] + halt for time in booking.pickup_window)
    just_in_time = (time - traffic.drive_until(time, minutes) for time in booking.dropoff_window)
    earliest, latest = (min(max(time, first), last) for time in just_in_time)
    return traffic.longest_drive(earliest, latest, minutes)


def _usual_trips(n_requests: int, travel: Travel, stop_minutes: float) -> Floats:
    """Return what a ride factor multiplies: the direct ride, else the quickest by one place."""

    def legs(origins: ArrayLike, targets: ArrayLike) -> Floats:
        drives = travel.times(origins, targets)
        return np.where(drives > 0, drives + stop_minutes, drives)

    pickups, stops = np.arange(n_requests), np.arange(2 * n_requests)
    trips = legs(pickups, n_requests + pickups)
    if travel.matrix is not None:
        for pickup in np.flatnonzero(trips >= NO_WAY):
            detour = (legs(pickup, stops) + legs(stops, n_requests + pickup)).min()
            trips[pickup] = detour if detour < NO_WAY else 0
    return trips


def _ride_limit(request: Row, trip: float, settings: Row) -> float:
    for source in (request, settings):
        has_minutes, has_factor = source.has("max_ride_minutes"), source.has("max_ride_factor")
        if has_minutes and has_factor:
            raise source.error("give this or max_ride_factor, not both", "max_ride_minutes")
        if has_minutes:
            return source.number("max_ride_minutes")
        if has_factor:
            return trip * source.number("max_ride_factor", least=1, most=MAX_RIDE_FACTOR)
    raise request.error(
        "no ride limit: set max_ride_minutes or max_ride_factor, here or in settings"
    )
