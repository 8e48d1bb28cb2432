"""What each request asks for: windows, party, time at the door and ride limit."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from eadarp.formats.scenario.build.party import Party, read_party
from eadarp.formats.scenario.build.service_day import ServiceDay
from eadarp.formats.scenario.build.windows import Leeway, read_windows
from eadarp.formats.scenario.changes import Changes
from eadarp.formats.scenario.schema import DROPOFF, ENDS, PICKUP
from eadarp.formats.scenario.tables.row import Row
from eadarp.formats.scenario.values.clocks import ClockSpan
from eadarp.model.arrays import Floats
from eadarp.model.traffic import FREE_FLOW, Traffic
from eadarp.model.travel import NO_WAY, Travel

DEFAULT_SERVICE_MINUTES = 1
DEFAULT_LEEWAY_MINUTES = 30


class Booking(NamedTuple):
    row: Row
    pickup_window: ClockSpan
    dropoff_window: ClockSpan
    wishes: tuple[int, int]
    service: dict[str, float]  # by end
    party: Party


def read_bookings(
    rows: list[Row], settings: Row, day: ServiceDay, changes: Changes
) -> list[Booking]:
    def minutes(key: str) -> float:
        return float(changes.given().get(key, settings.get(key, DEFAULT_LEEWAY_MINUTES)))

    margin = settings.get("appointment_margin_minutes", 0)
    leeway = Leeway(minutes("max_wait_minutes"), minutes("max_early_minutes"), margin)
    usual_service = _service(settings, dict.fromkeys(ENDS, DEFAULT_SERVICE_MINUTES))
    bookings = []
    for row in rows:
        service = _service(row, usual_service)
        windows = read_windows(row, day, leeway, unloading=service[DROPOFF])
        bookings.append(Booking(row, *windows, service, read_party(row)))
    return bookings


def _service(source: Row, usual: dict[str, float]) -> dict[str, float]:
    """Return the minutes at each end: its own, else those for both, else the usual ones."""
    return {
        end: source.get(f"{end}service_minutes", source.get("service_minutes", usual[end]))
        for end in ENDS
    }


def ride_limits(bookings: list[Booking], travel: Travel, traffic: Traffic, settings: Row) -> Floats:
    stop_minutes = settings.get("stop_minutes", 0)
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
        minutes, factor = source.get("max_ride_minutes"), source.get("max_ride_factor")
        if minutes is not None and factor is not None:
            raise source.error("give this or max_ride_factor, not both", "max_ride_minutes")
        if minutes is not None or factor is not None:
            return float(minutes if factor is None else trip * factor)
    raise request.error(
        "no ride limit: set max_ride_minutes or max_ride_factor, here or in settings"
    )
