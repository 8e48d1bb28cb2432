"""From a scenario's tables to an instance."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eadarp.errors import InputError, require_number, suggestion
from eadarp.formats.scenario.columns import ENDS, TABLES, normal_name
from eadarp.formats.scenario.matrix import read_matrix
from eadarp.formats.scenario.places import read_travel
from eadarp.formats.scenario.plausible import Site
from eadarp.formats.scenario.row import Row
from eadarp.formats.scenario.service_day import ServiceDay
from eadarp.formats.scenario.settings import read_settings
from eadarp.formats.scenario.sources import find_sources
from eadarp.formats.scenario.table import read_table
from eadarp.formats.scenario.units import PERCENT
from eadarp.formats.sheet import Source
from eadarp.model import instance as model
from eadarp.model.instance import Floats, Instance, Names
from eadarp.model.travel import NO_WAY, Travel

SMALLEST_BATTERY = 5  # kWh, from which on an initial charge of at most 1 looks like a share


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


def read_scenario(path: Path, changes: FleetChanges) -> Instance:
    sources = find_sources(path)
    settings = read_settings(sources["settings"])
    day, code_page = ServiceDay(settings), settings.cells.get("encoding")
    requests, vehicles, depots, stations = (
        _table(sources, name, day, code_page) for name in TABLES
    )
    matrix = read_matrix(sources["travel_times"], code_page) if "travel_times" in sources else None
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
    travel = read_travel([node.site for node in nodes], matrix, settings)
    direct = _usual_trips(requests, travel)
    batteries = np.array([_battery(row, changes) for _, row in fleet])
    gamma = settings.number("gamma", 0.1, most=1)
    unlimited = settings.cells.get("n_as", "inf").lower().lstrip(".") in ("inf", "")
    weights = settings.number("travel_weight", 0.75), settings.number("excess_weight", 0.25)
    if not any(weights):
        raise settings.error("both weights are 0", "travel_weight")
    return Instance(
        name=path.resolve().name if path.is_dir() else path.stem,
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


def _table(
    sources: dict[str, Source], name: str, day: ServiceDay, code_page: str | None
) -> list[Row]:
    rows = read_table(sources[name], TABLES[name], code_page) if name in sources else []
    if not rows and name != "stations":
        raise InputError(f"{sources[name]}: has a header but no rows")
    day.read(rows)
    return rows


def _usual_trips(requests: list[Row], travel: Travel) -> Floats:
    """What a ride factor multiplies: the direct drive, else the quickest by way of one place."""
    pickups = np.arange(len(requests))
    trips = travel.times(pickups, len(requests) + pickups)
    for request in np.flatnonzero(trips >= NO_WAY) if travel.matrix is not None else ():
        nodes = np.arange(2 * len(requests))
        by_way = travel.times(request, nodes) + travel.times(nodes, len(requests) + request)
        trips[request] = by_way.min() if by_way.min() < NO_WAY else 0
    return trips


def _request_node(row: Row, end: str, day: ServiceDay, settings: Row) -> _Node:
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
    charge = _initial_charge(vehicle, capacity) if vehicle.has("initial_charge") else capacity
    if changes.battery_capacity is None:
        return charge, capacity
    return charge / capacity * changes.battery_capacity, float(changes.battery_capacity)


def _initial_charge(vehicle: Row, capacity: float) -> float:
    column = "initial_charge"
    if vehicle.unit(column) in PERCENT:
        return capacity * vehicle.number(column, most=1)
    charge, plain = vehicle.number(column), not vehicle.unit(column)
    if charge > capacity:
        hint = f". For a percentage, write {charge:g}%" if plain and charge <= 100 else ""
        raise vehicle.error(
            f"must be a number from 0 to {capacity:g} kWh, not {charge:g}{hint}", column
        )
    if plain and 0 < charge <= 1 and capacity >= SMALLEST_BATTERY:
        cause = f"{charge:g} is read as {charge:g} kWh of {capacity:g}"
        vehicle.warn(f"{cause}. For a share of the battery, write {charge:.0%}", column)
    return charge


def _depot_node(depot: Row, day: ServiceDay) -> _Node:
    return _Node((depot, ""), depot.text("name"), *day.window(depot, "opens", "closes"))


def _origins(vehicles: list[Row], depots: list[Row], day: ServiceDay) -> list[_Node]:
    by_name = {normal_name(depot.text("name")): depot for depot in depots}
    nodes = []
    for vehicle in vehicles:
        implied = len(depots) == 1 and not vehicle.has("depot")
        name = depots[0].text("name") if implied else vehicle.text("depot")
        if normal_name(name) not in by_name:
            hint = suggestion(name, (depot.text("name") for depot in depots[:20]))
            raise vehicle.error(f"{name!r} is not among the depots. {hint}", "depot")
        nodes.append(_depot_node(by_name[normal_name(name)], day))
    return nodes


def _destinations(depots: list[Row], vehicles: int, day: ServiceDay) -> list[_Node]:
    """A node for each vehicle that may end at each depot."""
    room = [min(vehicles, int(depot.number("capacity", vehicles, whole=True))) for depot in depots]
    if sum(room) < vehicles:
        raise InputError(
            f"{depots[0].layout.source}: the depots hold {sum(room)} of {vehicles} vehicles"
        )
    if sum(room) > model.MAX_DEPOTS:
        raise InputError(
            f"{depots[0].layout.source}: more than the limit of {model.MAX_DEPOTS:,} places at "
            "depots. Give each depot a capacity"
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
