"""Which trips the day has: their names and riders, their returns, and those that are off."""

import math
import warnings
from collections import defaultdict
from dataclasses import dataclass, field, replace

from eadarp.formats.grid.cells import spellings
from eadarp.formats.scenario.build.service_day import ServiceDay, is_cancelled
from eadarp.formats.scenario.build.windows import choose_times
from eadarp.formats.scenario.names import (
    find_name,
    name_index,
    normal_name,
    numbered_repeats,
    without_decimals,
)
from eadarp.formats.scenario.schema import (
    ADDRESS,
    DROPOFF,
    ENDS,
    PICKUP,
    PLACE,
    SINGLE_TIMES,
    WINDOW,
)
from eadarp.formats.scenario.tables.row import Row, Site
from eadarp.formats.scenario.travel.addresses import address
from eadarp.formats.scenario.vocabulary import yes_or_no
from eadarp.formats.values import shorten
from eadarp.model.clock import DAY
from eadarp.model.data import Pending
from eadarp.model.revision import HeldReturn

TRIPS_COMPARED = 20  # the last of one name, with each further one
SAME_TRIP_WITHIN = 60  # minutes
ROWS_NAMED = 30  # in a warning
WILL_CALL = "will-call"
TIMES = (*WINDOW, *SINGLE_TIMES)


@dataclass
class Trips:
    rows: list[Row] = field(default_factory=list)  # those to be planned
    people: dict[Row, str] = field(default_factory=dict)  # equal for one rider's trips
    trips_out: dict[Row, Row] = field(default_factory=dict)  # by their returns
    pending: list[Pending] = field(default_factory=list)


def read_trips(rows: list[Row], day: ServiceDay, has_begun: bool) -> Trips:
    """Once the day `has_begun`, the row of a finished trip out may be gone.

    The rows change in place: each gets its final name, and those to be planned their final times.
    """
    trips = Trips()
    _name(rows)
    trips.people = _people(rows)
    # All rows take part, so that a cancellation renames no other trip.
    for row, name in zip(rows, numbered_repeats([row["name"] for row in rows]), strict=True):
        row.values["name"] = name
    cancelled = [row for row in rows if is_cancelled(row)]
    warn_of_left_out(cancelled, "cancelled")
    trips.trips_out = _stated_trips_out(rows, has_begun)
    every_trip, own_rows = [], _by_person(rows, trips)
    for row in rows:
        every_trip.append(row)
        back = None if is_cancelled(row) else _return_in(row, day)
        if back and not _has_own_row(back, own_rows[trips.people[row]]):
            every_trip.append(back)
            trips.people[back], trips.trips_out[back] = trips.people[row], row
    reasons = {row: WILL_CALL for row in every_trip if not is_cancelled(row) and _awaits_call(row)}
    warn_of_left_out(list(reasons), "a will-call with no pickup time yet")
    held = _held_returns(every_trip, trips)
    warn_of_left_out(list(held), "the return of a trip that does not happen")
    for row in every_trip:
        if reason := held.get(row) or reasons.get(row):
            places = (address(site) or str(site.get("place") or "") for site in _ends(row))
            trips.pending.append(
                Pending(row.name, rider(row), next(places), next(places), reason, row in held)
            )
        elif not is_cancelled(row):
            row.ask_doubts()
            choose_times(row, day)
            trips.rows.append(row)
    return trips


def rider(row: Row) -> str:
    """Return who travels, if a column other than the request's name says so."""
    parts = (row[part] for part in ("first_name", "last_name") if row.has(part))
    return str(row.get("rider_name") or " ".join(parts))


def warn_of_left_out(rows: list[Row], reason: str) -> None:
    named = [f"{shorten(row.get('name', ''))!r} ({row.position})" for row in rows[:ROWS_NAMED]]
    if len(rows) > ROWS_NAMED:
        named.append(f"and {len(rows) - ROWS_NAMED:,} more")
    if rows:
        message = f"{rows[0].origin.grid}: left out as {reason}: {', '.join(named)}"
        warnings.warn(message, stacklevel=1)


def _ends(row: Row) -> tuple[Site, Site]:
    return Site(row, PICKUP), Site(row, DROPOFF)


def _places(row: Row) -> list[str]:
    """Return the pickup and the drop-off, each as text by which it can be compared."""
    places = []
    for site in _ends(row):
        cells = [str(cell) for cell in map(site.get, PLACE) if cell is not None]
        places.append(normal_name("|".join(cells) or address(site)))
    return places


def _name(rows: list[Row]) -> None:
    """A row without a name takes its rider's. A repeated name must be one rider's further trip."""
    has_names = bool(rows) and "name" in rows[0].origin.headings
    if rows and not has_names and not any(map(rider, rows)):
        rows[0].warn("no column names the requests, so they are called Trip 1, Trip 2 and so on")
    namesakes: dict[str, list[Row]] = defaultdict(list)
    for number, row in enumerate(rows, 1):
        is_named = row.has("name")
        if has_names and not (is_named or rider(row) or is_cancelled(row) or row.doubts):
            row.ask("a value is needed", "name")
        row.values.setdefault("name", rider(row) or f"Trip {number}")
        if not is_cancelled(row):
            earlier = namesakes[normal_name(row.name)]
            if earlier:
                _require_further_trip(row, earlier[-TRIPS_COMPARED:], is_named)
            earlier.append(row)


def _require_further_trip(row: Row, earlier: list[Row], is_named: bool) -> None:
    def trip(each: Row) -> list[object]:
        return [rider(each).casefold(), each.get("rider_id"), *_places(each), *map(each.get, TIMES)]

    repeated = f"{row.name!r} is already used in"
    if twin := next((other for other in earlier if trip(other) == trip(row)), None):
        row.ask(f"{repeated} {twin.position}, for the same trip", "name")
    elif is_named and {place for other in earlier for place in _places(other)}.isdisjoint(
        _places(row)
    ):
        cause = f"{repeated} {earlier[0].position}. Are these trips of one rider?"
        row.ask(cause, "name", row.as_column("name", "rider"))


def _people(rows: list[Row]) -> dict[Row, str]:
    """Riders go by their names. Where all namesakes have an id, that tells them apart."""
    names = {row: normal_name(rider(row)) for row in rows}
    without_id = {names[row] for row in rows if not row.has("rider_id")} - {""}
    people = {}
    for row, name in names.items():
        rider_id = "" if name in without_id else without_decimals(row.get("rider_id", ""))
        people[row] = f"{name}|{rider_id}" if name or rider_id else normal_name(row.name)
    return people


def says_it_is_no_return(row: Row) -> bool:
    return row.get("return_of", "").isalpha() and yes_or_no(row["return_of"]) is False


def _stated_trips_out(rows: list[Row], has_begun: bool) -> dict[Row, Row]:
    def names(cell: str) -> tuple[str, ...]:
        return *spellings(cell), without_decimals(cell)

    returns = [row for row in rows if row.has("return_of") and not says_it_is_no_return(row)]
    index = name_index([names(row["name"]) for row in rows] if returns else [])
    trips_out: dict[Row, Row] = {}
    taken = set()
    for row in (row for row in returns if not is_cancelled(row)):
        name = row["return_of"]
        found = find_name(index, names(name))
        out = None if found is None else rows[found]
        has_more_trips = normal_name(f"{name} (3)") in index
        if out is row and not has_more_trips and normal_name(f"{name} (2)") in index:
            out = rows[index[normal_name(f"{name} (2)")]]  # the rider's other trip
        if out is None:
            if not has_begun:
                cause = f"{shorten(name)!r} is not among the day's requests"
                row.ask(cause, "return_of", row.as_word("return_of", name, "no"))
        elif out is row:
            row.ask(f"{shorten(name)!r} is its own name", "return_of")
        elif out in taken and has_more_trips:
            cause = f"{shorten(name)!r} is the rider's first trip, which has a return already"
            row.ask(f"{cause}. For another, write {shorten(name) + ' (3)'!r} or so", "return_of")
        else:
            trips_out[row] = out
            taken.add(out)
    return trips_out


def _return_in(row: Row, day: ServiceDay) -> Row | None:
    """Return the trip back that a row's `return_time` asks for."""
    time = row.get("return_time")
    if time == 0 and day.start > 0:  # which booking systems write for none
        time = None
    if time is None and not row.get("return_will_call"):
        return None
    own = (*TIMES, "time_type", "will_call", "status", "result", "return_of")
    values = {column: value for column, value in row.values.items() if column not in own}
    for part in (*PLACE, *ADDRESS):
        for end, other_end in (ENDS, ENDS[::-1]):
            values.pop(end + part, None)
            if row.has(other_end + part):
                values[end + part] = row[other_end + part]
    values |= {"name": f"{row.name} (return)", "will_call": row.get("return_will_call", False)}
    if time is not None:
        values["pickup_time"] = time
    headings = {**row.origin.headings, "pickup_time": row.origin.headings.get("return_time", "")}
    return replace(row, origin=row.origin._replace(headings=headings), values=values, doubts=[])


def _by_person(rows: list[Row], trips: Trips) -> dict[str, list[Row]]:
    by_person = defaultdict(list)
    for row in rows:
        by_person[trips.people[row]].append(row)
    return by_person


def _has_own_row(back: Row, riders_rows: list[Row]) -> bool:
    """Some exports list a return twice: in the row of its trip out, and in a row of its own."""
    times = [_about_when(row) for row in riders_rows if _places(row) == _places(back)]
    due = _about_when(back)
    return any(math.inf in (time, due) or abs(time - due) <= SAME_TRIP_WITHIN for time in times)


def _awaits_call(row: Row) -> bool:
    """Tell whether the rider is to ring when ready. 0:00 and 23:59 then stand for no time."""
    if not row.get("will_call") and "will call" not in (row.get("status"), row.get("result")):
        return False
    times = map(row.get, ("pickup_earliest", "pickup_latest", "pickup_time", "time"))
    return all(time is None or int(time) % DAY in (0, DAY - 1) for time in times)


def _held_returns(every_trip: list[Row], trips: Trips) -> dict[Row, str]:
    """Return why each is held: it is the return of a trip that is cancelled, or is held itself."""
    trips_out = dict(trips.trips_out)
    for own in _by_person(every_trip, trips).values():
        if len(own) > 1 and any(map(is_cancelled, own)):
            trips_out = _likely_trips_out(own) | trips_out
    held: dict[Row, str] = {}
    for back in sorted(trips_out, key=_about_when):
        out = trips_out[back]
        if not is_cancelled(back) and (is_cancelled(out) or out in held):
            held[back] = HeldReturn(back.name, out.name).cause
    return held


def _about_when(row: Row) -> float:
    return min((row[column] for column in TIMES if row.get(column)), default=math.inf)


def _likely_trips_out(own: list[Row]) -> dict[Row, Row]:
    """A rider's trip from where an earlier one was to end is its return, unless that is home."""
    own = sorted(own, key=_about_when)
    places = {row: _places(row) for row in own}
    home, trips_out = places[own[0]][0], {}
    arrivals: dict[str, Row] = {}  # by place: the trip that brings the rider there, or was to
    for row in own:
        start, end = places[row]
        if start in arrivals and start != home and not row.has("return_of"):
            trips_out[row] = arrivals[start]
        if not is_cancelled(row):
            arrivals.pop(start, None)
        if not is_cancelled(row) or end not in arrivals:  # it may have been booked anew
            arrivals[end] = row
    return trips_out
