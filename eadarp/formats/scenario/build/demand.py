"""Draws a new day from a scenario's own trips and their spread over the day."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from eadarp.errors import InputError
from eadarp.formats.scenario.build.trips import TIMES, Trips
from eadarp.formats.scenario.tables.row import Row
from eadarp.model.limits import MAX_REQUESTS

ALIKE_WITHIN = 60  # minutes, in which the day's riders are taken to want the same kind of trips
BLUR = 5  # minutes, either way


def drawn_day(trips: Trips, seed: int, scale: float) -> Trips:
    """Draw `scale` times as many riders, each with all the trips of one who travels about then.

    With one seed, a larger scale only adds riders.
    """
    by_person: dict[str, list[Row]] = defaultdict(list)
    for row in trips.rows:  # a return goes with its trip out, whatever it is called
        by_person[trips.people[trips.trips_out.get(row, row)]].append(row)
    riders = sorted(by_person.values(), key=lambda rows: min(map(_time, rows)))
    starts = np.array([min(map(_time, rows)) for rows in riders])
    last = max(map(_time, trips.rows))
    count = max(1, round(scale * len(riders)))
    if scale * len(trips.rows) > MAX_REQUESTS:
        raise InputError(f"demand_scale: more than the limit of {MAX_REQUESTS:,} requests")
    steps_per_minute = 60 if (starts % 1).any() else 1

    draws = []
    for when, blur, who in np.random.default_rng(seed).random((count, 3)):
        time = starts[int(when * len(starts))]
        first, end = np.searchsorted(starts, [time - ALIKE_WITHIN, time + ALIKE_WITHIN])
        rider = first + int(who * (end - first))
        latest = starts[rider] + last - max(map(_time, riders[rider]))
        time = _reflected(time + BLUR * (2 * blur - 1), starts[0], latest)
        shift = round(steps_per_minute * (time - starts[rider])) / steps_per_minute
        draws.append((riders[rider], shift))

    day = Trips()
    for number, (rows, shift) in enumerate(draws, 1):
        copies = {row: _moved(row, shift, number) for row in rows}
        day.rows += copies.values()
        day.people |= dict.fromkeys(copies.values(), str(number))
        for back, copy in copies.items():
            if trips.trips_out.get(back) in copies:
                day.trips_out[copy] = copies[trips.trips_out[back]]
    day.rows.sort(key=_time)
    return day


def _time(row: Row) -> float:
    return float(min(row[column] for column in TIMES if row.has(column)))


def _reflected(time: float, first: float, last: float) -> float:
    """Fold a time back into the span. Cutting it off would heap riders at the ends."""
    folded = min(max(time, 2 * first - time), 2 * last - time)
    return max(first, min(folded, last))


def _moved(row: Row, shift: float, number: int) -> Row:
    values = row.values | {column: row[column] + shift for column in TIMES if row.has(column)}
    values["name"] = f"{row.name} #{number}"
    if row.has("booked_at"):
        values["booked_at"] = row["booked_at"]._replace(minutes=row["booked_at"].minutes + shift)
    return replace(row, values=values)
