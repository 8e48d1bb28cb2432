"""What ties requests together or keeps them apart: return trips and ride groups."""

from collections import defaultdict
from typing import NamedTuple

from eadarp.formats.scenario.names import find_name, name_index, without_decimals, word_key
from eadarp.formats.scenario.row import Row, warn_of_rows
from eadarp.formats.values import shorten
from eadarp.model.rules import NO_GROUP, NO_REQUEST


class RideGroups(NamedTuple):
    names: tuple[str, ...]
    numbers: list[int]  # per request


def read_ride_groups(rows: list[Row]) -> RideGroups:
    """Number the groups. One alone keeps nobody apart, and so counts as none."""
    names = {row: row.name("ride_group") for row in rows if row.has("ride_group")}
    spelling = {word_key(name): " ".join(name.split()) for name in reversed(names.values())}
    if len(spelling) < 2:
        return RideGroups((), [NO_GROUP] * len(rows))
    number = {key: at for at, key in enumerate(sorted(spelling))}
    return RideGroups(
        tuple(spelling[key] for key in number),
        [number[word_key(names[row])] if row in names else NO_GROUP for row in rows],
    )


def read_trips_out(rows: list[Row]) -> list[int]:
    """Return the request that each is the return of. One that names none is planned alone."""
    trips_out = [NO_REQUEST] * len(rows)
    if not any(row.has("return_of") for row in rows):
        return trips_out
    index = name_index([_spellings(row, "name") for row in rows])
    unknown, own = [], []
    for request, row in enumerate(rows):
        if not row.has("return_of") or says_it_is_no_return(row):
            continue
        trip_out = find_name(index, _spellings(row, "return_of"))
        if trip_out == request and find_name(index, [f"{row.name()} (3)"]) is None:
            # The rider's other trip is meant, if there is one.
            other = find_name(index, [f"{row.name()} (2)"])
            trip_out = request if other is None else other
        if trip_out is None:
            unknown.append(row)
        elif trip_out == request:
            own.append(row)
        else:
            trips_out[request] = trip_out
    for faulty, what in ((unknown, "is not among the day's requests"), (own, "is its own name")):
        if faulty:
            name = shorten(faulty[0].name("return_of"))
            warn_of_rows(faulty, f"{name!r} {what}, so this trip is planned alone", "return_of")
    _warn_of_namesakes(rows, trips_out, index)
    return trips_out


def says_it_is_no_return(row: Row) -> bool:
    return row.cells.get("return_of", "").casefold() == "no"


def _spellings(row: Row, column: str) -> tuple[str, ...]:
    return *row.spellings(column), without_decimals(row.text(column))


def _warn_of_namesakes(rows: list[Row], trips_out: list[int], index: dict[str, int]) -> None:
    """Warn where several returns name a rider's first trip, and may each mean another."""
    returns = defaultdict(list)
    for row, trip_out in zip(rows, trips_out, strict=True):
        if trip_out != NO_REQUEST:
            returns[trip_out].append(row)
    doubtful = [
        row
        for trip_out, (_, *further) in returns.items()
        if find_name(index, [f"{rows[trip_out].name()} (3)"]) is not None
        for row in further
    ]
    if doubtful:
        name = shorten(doubtful[0].name("return_of"))
        cause = f"{name!r} is the rider's first trip, which has a return already"
        warn_of_rows(doubtful, f"{cause}. For another, write {name + ' (3)'!r} or so", "return_of")
