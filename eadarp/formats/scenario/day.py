"""A planner's folder of tables; see docs/your-own-data.md."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eadarp.errors import InputError, require_number, suggestion
from eadarp.formats.scenario.places import PLACE_COLUMNS, Site, read_travel
from eadarp.formats.scenario.settings import read_settings
from eadarp.formats.sheet import Row, normal_name, read_table
from eadarp.formats.values import DAY, format_clock
from eadarp.model import instance as model
from eadarp.model.instance import Instance, Names

ENDS = ("pickup_", "dropoff_")
TABLES: dict[str, tuple[Any, ...]] = {  # the most rows, then the columns besides `name`
    "requests": (
        model.MAX_REQUESTS,
        *(end + column for end in ENDS for column in (*PLACE_COLUMNS, "earliest", "latest")),
        *("party_size", "service_minutes", "max_ride_minutes", "max_ride_factor"),
    ),
    "vehicles": (
        model.MAX_VEHICLES,
        *("depot", "seats", "battery_capacity", "initial_charge", "gamma"),
    ),
    "depots": (model.MAX_DEPOTS, *PLACE_COLUMNS, "capacity", "opens", "closes"),
    "stations": (model.MAX_STATIONS, *PLACE_COLUMNS, "charging_rate"),
}


@dataclass(frozen=True)
class FleetChanges:
    """What-if values that replace the folder's own."""

    fleet_size: int | None = None
    battery_capacity: float | None = None
    charging_rate: float | None = None

    def __post_init__(self) -> None:
        for key, value in self.given().items():
            if key == "fleet_size":
                require_number(key, value, 1, model.MAX_VEHICLES, whole=True)
            else:
                require_number(key, value, 1e-3, model.MAX_MAGNITUDE)

    def given(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not None}


class _Node(NamedTuple):
    site: Site
    name: str
    earliest: float
    latest: float
    service: float = 0.0
    load: int = 0


class _Day:
    """The service day, which may run past midnight."""

    def __init__(self, settings: Row) -> None:
        self.start, self.end = settings.clock("day_start"), settings.clock("day_end")
        self.end += DAY if self.end <= self.start else 0
        if self.end <= self.start:
            raise settings.error("the day ends before it starts", "day_end")

    def window(self, row: Row, opens: str, closes: str) -> tuple[float, float]:
        earliest = self._time(row, opens, False) if row.has(opens) else None
        latest = self._time(row, closes, True) if row.has(closes) else None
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
        return earliest, latest

    def _time(self, row: Row, column: str, closing: bool) -> float:
        """On a day that passes midnight, an early hour means the next morning."""
        time = row.clock(column)
        overnight = DAY <= self.end <= self.start + DAY and time <= self.start
        nearer_next_day = time + DAY - self.end < self.start - time + (1e-9 if closing else 0)
        return time + DAY if overnight and nearer_next_day else time


def read_scenario(folder: Path, changes: FleetChanges) -> Instance:
    settings = read_settings(_find(folder, "settings.yaml", "settings.yml") or _missing(folder))
    requests, vehicles, depots, stations = (_table(folder, name, settings) for name in TABLES)
    day = _Day(settings)
    fleet = _fleet(vehicles, changes)
    nodes = [_request_node(row, end, day, settings) for end in ENDS for row in requests]
    groups = [
        _origins([row for _, row in fleet], depots, day),
        _destinations(depots, len(fleet), day),
        [_Node((row, ""), row.text("name"), day.start, day.end) for row in stations],
    ]
    indices = []
    for group in groups:
        indices.append(len(nodes) + np.arange(len(group)))
        nodes += group
    travel = read_travel([node.site for node in nodes], _find(folder, "travel_times.csv"), settings)
    direct = travel.times(np.arange(len(requests)), len(requests) + np.arange(len(requests)))
    batteries = np.array([_battery(row, changes) for _, row in fleet])
    gamma = settings.number("gamma", 0.1, most=1)
    unlimited = settings.cells.get("n_as", "inf").lower().lstrip(".") in ("inf", "")
    weights = settings.number("travel_weight", 0.75), settings.number("excess_weight", 0.25)
    if not any(weights):
        raise settings.error("both weights are 0", "travel_weight")
    return Instance(
        name=folder.resolve().name,
        travel=travel,
        service=np.array([node.service for node in nodes]),
        load=np.array([node.load for node in nodes]),
        earliest=np.array([node.earliest for node in nodes]),
        latest=np.array([node.latest for node in nodes]),
        max_ride=np.array(
            [_ride_limit(*pair, settings) for pair in zip(requests, direct, strict=True)]
        ),
        origins=indices[0],
        seats=np.array([int(row.number("seats", least=1, whole=True)) for _, row in fleet]),
        initial_charge=batteries[:, 0],
        battery=batteries[:, 1],
        gamma=np.array([row.number("gamma", gamma, most=1) for _, row in fleet]),
        destinations=indices[1],
        stations=indices[2],
        charging_rate=_charging_rate(stations, settings, changes) / 60,
        discharge_rate=settings.number("discharge_rate") / 60,
        travel_weight=weights[0],
        excess_weight=weights[1],
        n_as=math.inf if unlimited else settings.number("n_as", least=1, whole=True),
        names=Names(
            requests=tuple(row.text("name") for row in requests),
            vehicles=tuple(name for name, _ in fleet),
            nodes=tuple(node.name for node in nodes),
        ),
        fleet_changes=changes.given(),
    )


def _find(folder: Path, *names: str) -> Path | None:
    try:
        found = [path for path in sorted(folder.iterdir()) if path.name.lower() in names]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    if len(found) > 1:
        raise InputError(f"{folder}: keep only one of {found[0].name} and {found[1].name}")
    return found[0] if found else None


def _missing(folder: Path, name: str = "settings.yaml") -> Path:
    raise InputError(f"{folder}: has no {name}. `eadarp init DIR` writes an example scenario")


def _table(folder: Path, table: str, settings: Row) -> list[Row]:
    limit, *columns = TABLES[table]
    path = _find(folder, f"{table}.csv")
    if path is None and table == "stations":
        return []
    path = path or _missing(folder, f"{table}.csv")
    rows = read_table(path, ["name", *columns], limit, settings.cells.get("encoding"))
    if not rows and table != "stations":
        raise InputError(f"{path}: has a header but no rows")
    seen: dict[str, Row] = {}
    for row in rows:
        first = seen.setdefault(normal_name(row.text("name")), row)
        if first is not row:
            raise row.error(f"{row.text('name')!r} is already used in {first.place}", "name")
    return rows


def _request_node(row: Row, end: str, day: _Day, settings: Row) -> _Node:
    if not any(row.has(side + bound) for side in ENDS for bound in ("earliest", "latest")):
        raise row.error("give a time window for the pickup or for the drop-off")
    party = int(row.number("party_size", 1, least=1, whole=True))
    return _Node(
        (row, end),
        row.cells.get(end + "place", ""),
        *day.window(row, end + "earliest", end + "latest"),
        service=row.number("service_minutes", settings.number("service_minutes", 1)),
        load=party if end == ENDS[0] else -party,
    )


def _ride_limit(request: Row, direct: float, settings: Row) -> float:
    for source in (request, settings):
        minutes, factor = source.has("max_ride_minutes"), source.has("max_ride_factor")
        if minutes and factor:
            raise source.error("give this or max_ride_factor, not both", "max_ride_minutes")
        if minutes:
            return source.number("max_ride_minutes")
        if factor:
            return direct * source.number("max_ride_factor", least=1, most=1000)
    raise request.error(
        "no ride limit: set max_ride_minutes or max_ride_factor, here or in settings"
    )


def _fleet(vehicles: list[Row], changes: FleetChanges) -> list[tuple[str, Row]]:
    """A smaller fleet is the first vehicles; a larger one adds copies of the last."""
    size = int(changes.fleet_size or len(vehicles))
    fleet = [(row.text("name"), row) for row in vehicles[:size]]
    last = vehicles[-1]
    return fleet + [(f"{last.text('name')} (+{n})", last) for n in range(1, size - len(fleet) + 1)]


def _battery(vehicle: Row, changes: FleetChanges) -> tuple[float, float]:
    capacity = vehicle.number("battery_capacity", least=1e-3)
    charge = vehicle.number("initial_charge", capacity, most=capacity)
    if changes.battery_capacity is None:
        return charge, capacity
    return charge / capacity * changes.battery_capacity, float(changes.battery_capacity)


def _depot_node(depot: Row, day: _Day) -> _Node:
    return _Node((depot, ""), depot.text("name"), *day.window(depot, "opens", "closes"))


def _origins(vehicles: list[Row], depots: list[Row], day: _Day) -> list[_Node]:
    by_name = {normal_name(depot.text("name")): depot for depot in depots}
    nodes = []
    for vehicle in vehicles:
        implied = len(depots) == 1 and not vehicle.has("depot")
        name = depots[0].text("name") if implied else vehicle.text("depot")
        if normal_name(name) not in by_name:
            hint = suggestion(name, (depot.text("name") for depot in depots[:20]))
            raise vehicle.error(f"{name!r} is not in depots.csv. {hint}", "depot")
        nodes.append(_depot_node(by_name[normal_name(name)], day))
    return nodes


def _destinations(depots: list[Row], vehicles: int, day: _Day) -> list[_Node]:
    """A node for each vehicle that may end at each depot."""
    room = [min(vehicles, int(depot.number("capacity", vehicles, whole=True))) for depot in depots]
    if sum(room) < vehicles:
        raise InputError(f"{depots[0].path}: the depots hold {sum(room)} of {vehicles} vehicles")
    if sum(room) > model.MAX_DEPOTS:
        raise InputError(
            f"{depots[0].path}: more than the limit of {model.MAX_DEPOTS:,} places at depots. "
            "Give each depot a capacity"
        )
    nodes = [_depot_node(depot, day) for depot in depots]
    return [node for node, count in zip(nodes, room, strict=True) for _ in range(count)]


def _charging_rate(stations: list[Row], settings: Row, changes: FleetChanges) -> float:
    if changes.charging_rate or not stations:
        return changes.charging_rate or 60.0
    sources = [row if row.has("charging_rate") else settings for row in stations]
    rates = [source.number("charging_rate", least=1e-3) for source in sources]
    for row, rate in zip(stations, rates, strict=True):
        if rate != rates[0]:
            raise row.error("stations that differ in charging rate are not supported")
    return rates[0]
