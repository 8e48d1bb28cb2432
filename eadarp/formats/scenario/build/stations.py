"""The stations: their rates, curves, plugs and hours, and the grids that they share."""

import math
from typing import Any

from eadarp.formats.scenario.build.service_day import ServiceDay
from eadarp.formats.scenario.changes import Changes
from eadarp.formats.scenario.names import word_key
from eadarp.formats.scenario.tables.mapping import UNUSED
from eadarp.formats.scenario.tables.row import Row
from eadarp.formats.scenario.values.curves import Curve
from eadarp.formats.values import HOUR, shorten
from eadarp.model.arrays import Floats
from eadarp.model.rules import NO_GRID
from eadarp.model.tariff import step_table


def station_rules(
    rows: list[Row], all_rows: list[Row], settings: Row, day: ServiceDay, changes: Changes
) -> dict[str, Any]:
    """`all_rows` has those that are out of order too, where a grid's limit may stand."""
    grids = list(dict.fromkeys(filter(None, map(_grid, rows))))
    limits = {grid: _limit_of(grid, all_rows) for grid in grids}
    return {
        "charging_rate": [(changes.charging_rate or _rate(row, settings)) / HOUR for row in rows],
        "plugs": [row.get("plugs", settings.get("plugs", math.inf)) for row in rows],
        "unplug_by": [
            day.opening_hours(row).end if row.has("closes") else math.inf for row in rows
        ],
        "station_curve": curve_table([row.get("charging_curve", ()) for row in rows]),
        "grid": [grids.index(grid) if grid else NO_GRID for grid in map(_grid, rows)],
        "grid_limit": [
            limits.get(_grid(row), row.get("grid_limit", math.inf)) / HOUR for row in rows
        ],
    }


def put_on_depots_grid(depot: Row, stations: list[Row]) -> None:
    """Have the depot's own stations share its `grid_limit`."""
    if not stations:
        depot.warn("no station is within a minute's drive, so it limits nothing", "grid_limit")
    for row in stations:
        if row.has("grid") or row.has("grid_limit"):
            cause = f"its station {row.name} has a grid or a limit already. Give it in one place"
            depot.ask(cause, "grid_limit", depot.as_column("grid_limit", UNUSED))
        row.values |= {"grid": depot.name, "grid_limit": depot["grid_limit"]}


def curve_table(curves: list[Curve]) -> Floats:
    return step_table([[(share, power / HOUR) for share, power in curve] for curve in curves])


def _rate(row: Row, settings: Row) -> float:
    """A curve from 0% on is as good as a rate."""
    curve: Curve = row.get("charging_curve", ())
    if row.has("charging_rate"):
        return float(row["charging_rate"])
    if curve and curve[0].share == 0:
        return curve[0].kilowatts
    if not settings.has("charging_rate"):
        cause = "a value is needed here or in the settings, or a charging_curve that begins at 0%"
        raise row.error(cause, "charging_rate")
    return float(settings["charging_rate"])


def _grid(row: Row) -> str:
    return word_key(row.get("grid", ""))


def _limit_of(grid: str, all_rows: list[Row]) -> float:
    members = [row for row in all_rows if _grid(row) == grid]
    giving, name = [row for row in members if row.has("grid_limit")], shorten(members[0]["grid"])
    if not giving:
        cause = f"no station of {name!r} has a grid_limit. Give it in kW, or inf for none"
        members[0].ask(cause, "grid", members[0].as_column("grid", UNUSED))
        return math.inf
    limit: float = giving[0]["grid_limit"]
    for row in giving:
        if row["grid_limit"] != limit:
            both = f"{row['grid_limit']:g} kW here and {limit:g} kW in {giving[0].position}"
            row.ask(f"the grid {name!r} has {both}. Give its one limit", "grid_limit")
    return limit
