"""The rows that are shifts of one vehicle, and the cells that they have in common."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

from eadarp.formats.scenario.build.service_day import ServiceDay
from eadarp.formats.scenario.names import normal_name, word_key
from eadarp.formats.scenario.schema import OF_THE_VEHICLE
from eadarp.formats.scenario.tables.row import Row
from eadarp.formats.values import shorten
from eadarp.model.clock import format_clock


def is_shift(row: Row) -> bool:
    return row.has("shift_start") or row.has("shift_end")


def shifts_by_vehicle(rows: list[Row], all_rows: list[Row], day: ServiceDay) -> list[list[Row]]:
    """Return each vehicle's rows in the order of time, with the vehicle's own cells in each.

    Those cells may also stand in a shift that is off, which only `all_rows` has.
    """
    vehicles, shifts_off = defaultdict(list), defaultdict(list)
    for row in rows:
        vehicles[normal_name(row.name)].append(row)
    for row in set(all_rows).difference(rows):
        if (
            is_shift(row)
            and row.has("name")
            and not (row.has("first_date") or row.has("last_date"))
        ):
            shifts_off[normal_name(row.name)].append(row)
    for name, shifts in vehicles.items():
        if is_shift(shifts[0]):
            _share_cells(shifts, sorted(shifts_off[name], key=all_rows.index))
        if shifts[1:]:
            _put_in_order(shifts, day)
    return list(vehicles.values())


def _share_cells(shifts: list[Row], shifts_off: list[Row]) -> None:
    for column in OF_THE_VEHICLE:
        giving = [row for row in (*shifts, *shifts_off) if row.has(column)]
        if not giving:
            continue
        first = giving[0]
        for row in shifts:
            value = row.values.setdefault(column, first[column])
            if _plain(value) != _plain(first[column]):
                own, other = shorten(row.cell(column)), shorten(first.cell(column))
                cause = f"{row.name} has {own!r} here and {other!r} in {first.position}"
                advice = "Give it once for all its shifts, or give each vehicle a name of its own"
                row.ask(f"{cause}. {advice}", column)


def _plain(value: Any) -> Any:
    """Return what is equal for all spellings of a name, or of a list of words."""
    if isinstance(value, tuple):
        return frozenset(map(_plain, value))
    return word_key(value) if isinstance(value, str) else value


def _put_in_order(shifts: list[Row], day: ServiceDay) -> None:
    hours = {row: day.window(row, "shift_start", "shift_end") for row in shifts}
    shifts.sort(key=hours.__getitem__)
    for earlier, later in pairwise(shifts):
        if hours[later].start < hours[earlier].end:
            begins, ends = format_clock(hours[later].start), format_clock(hours[earlier].end)
            cause = f"this shift of {later.name} starts at {begins}, but that in {earlier.position}"
            later.ask(f"{cause} lasts until {ends}", "shift_start")
