"""Which vehicles, depots and stations the day has."""

from eadarp.formats.scenario.build.service_day import ServiceDay
from eadarp.formats.scenario.build.shifts import is_shift
from eadarp.formats.scenario.build.trips import warn_of_left_out
from eadarp.formats.scenario.names import normal_name
from eadarp.formats.scenario.tables.row import Row, Site
from eadarp.formats.scenario.travel.addresses import address
from eadarp.formats.scenario.values.dates import Date


def in_service(rows: list[Row], day: ServiceDay) -> list[Row]:
    """Leave out the rows that say that they do not count, and require a name of the others."""
    away = [row for row in rows if _is_away(row, day.date)]
    warn_of_left_out(away, "not available")
    first_of_name: dict[str, Row] = {}
    present = [row for row in rows if row not in away] if away else rows
    for row in present:
        row.ask_doubts()
        if "name" not in row.origin.headings and (name := address(Site(row)) or row.get("place")):
            row.values["name"] = name
        if row.has("name"):
            first = first_of_name.setdefault(normal_name(row.name), row)
            if first is not row and not (is_shift(first) and is_shift(row)):
                cause = f"{row.name!r} is already used in {first.position}"
                if row.origin.table.name == "vehicles":
                    cause += ". For shifts of one vehicle, give each a shift_start and a shift_end"
                row.ask(cause, "name")
        elif not row.doubts:
            row.ask("a value is needed", "name")
    return present


def _is_away(row: Row, today: Date | None) -> bool:
    if row.is_skipped or row.get("status") == "unavailable":
        return True
    if row.get("unavailable", False) or not row.get("available", True):
        return True
    for column, sign in (("first_date", 1), ("last_date", -1)):
        if not row.has(column):
            continue
        pairs = zip(row[column].readings, today.readings, strict=True) if today else ()
        verdicts = {sign * (limit - date).days > 0 for limit, date in pairs}
        if len(verdicts) != 1:
            cause = (
                "it counts only against the day's date. Set `date`, and write dates as 2026-03-02"
            )
            row.ask(cause, column)
        elif True in verdicts:
            return True
    return False
