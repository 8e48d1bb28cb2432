"""The vehicles' table: batteries, places, shifts and depots."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from eadarp.errors import InputError, suggestion
from eadarp.formats.scenario.addresses import address
from eadarp.formats.scenario.breaks import BreakRule, read_breaks
from eadarp.formats.scenario.changes import FleetChanges
from eadarp.formats.scenario.clocks import ClockSpan
from eadarp.formats.scenario.names import find_name, name_index
from eadarp.formats.scenario.row import Row, Site
from eadarp.formats.scenario.running import Running, read_running
from eadarp.formats.scenario.service_day import ServiceDay
from eadarp.formats.scenario.units import PERCENT, SMALLEST_POSITIVE
from eadarp.formats.scenario.words import plain_words
from eadarp.formats.values import HOUR
from eadarp.model.clock import format_clock
from eadarp.model.limits import MAX_DEPOTS
from eadarp.model.rules import ANY_DEPOT

SMALLEST_BATTERY = 5  # kWh, from which on an initial charge of at most 1 looks like a share
DEFAULT_GAMMA = 0.1
DEPOTS_SUGGESTED = 20


class FleetMember(NamedTuple):
    """A vehicle as its row and the settings describe it. Rates are kWh per minute."""

    name: str
    row: Row
    depot: Row
    leaves_within: ClockSpan
    battery: float  # 0 if it needs no charging
    initial_charge: float
    wheelchair_places: int
    seats_per_wheelchair: int
    break_rule: BreakRule
    shift_end: float
    max_shift: float
    end_depot: int  # its index among the depots' rows, or ANY_DEPOT
    running: Running
    min_charge: float  # NaN if nobody gave one
    max_charging_rate: float
    park_unused: bool
    seats: int
    gamma: float
    carried: Mapping[str, str]


def read_fleet(
    rows: list[Row],
    depots: list[Row],
    settings: Row,
    day: ServiceDay,
    changes: FleetChanges,
    lack_of_distances: str,
) -> list[FleetMember]:
    """Read the vehicles. A smaller fleet_size keeps the first; a larger one copies the last."""
    size = int(changes.fleet_size or len(rows))
    depot_index = name_index([depot.spellings("name") for depot in depots])
    rows = rows[:size]
    breaks = read_breaks(rows, settings, day)
    runnings = read_running(rows, settings, changes, lack_of_distances)
    fleet = [
        _member(row, break_rule, running, depots, depot_index, settings, day, changes)
        for row, break_rule, running in zip(rows, breaks, runnings, strict=True)
    ]
    if not fleet:
        return []
    last, missing = fleet[-1], size - len(fleet)
    copy = last._replace(carried=dict.fromkeys(last.carried, ""))  # it has no driver or plate yet
    return fleet + [copy._replace(name=f"{last.name} (+{n})") for n in range(1, missing + 1)]


def _member(
    row: Row,
    break_rule: BreakRule,
    running: Running,
    depots: list[Row],
    depot_index: dict[str, int],
    settings: Row,
    day: ServiceDay,
    changes: FleetChanges,
) -> FleetMember:
    def find_depot(column: str) -> int:
        number = find_name(depot_index, row.spellings(column))
        if number is None:
            name = row.name(column)
            hint = suggestion(name, (depot.name() for depot in depots[:DEPOTS_SUGGESTED]))
            raise row.error(f"{name!r} is not among the depots. {hint}", column)
        return number

    def own_or_set(column: str, default: float | None = None, most: float = math.inf) -> float:
        return (row if row.has(column) else settings).number(column, default, most=most)

    depot = None if row.has("depot") else _unnamed_depot(row, depots)
    depot = depot or depots[find_depot("depot")]
    opening = day.window(depot, "opens", "closes")
    shift = day.window(row, "shift_start", "shift_end")
    first_start = max(opening.start, shift.start) if row.has("shift_start") else opening.start
    if first_start > opening.end:
        cause = f"its depot closes before that, at {format_clock(opening.end)}"
        raise row.error(cause, "shift_start")
    battery, initial_charge = _battery(row, changes)
    wheelchair_places = row.whole_number("wheelchair_places", 0)
    return FleetMember(
        row=row,
        depot=depot,
        leaves_within=ClockSpan(first_start, opening.end),
        battery=battery,
        initial_charge=initial_charge,
        wheelchair_places=wheelchair_places,
        seats_per_wheelchair=row.whole_number("seats_per_wheelchair", 0),
        break_rule=break_rule,
        shift_end=shift.end if row.has("shift_end") else math.inf,
        max_shift=row.number("max_shift_minutes", math.inf, least=1),
        end_depot=find_depot("end_depot") if row.has("end_depot") else ANY_DEPOT,
        running=running,
        min_charge=own_or_set("min_charge", math.nan, most=1),
        max_charging_rate=row.number("max_charging_rate", math.inf, SMALLEST_POSITIVE) / HOUR,
        park_unused=settings.flag("park_unused"),
        seats=row.whole_number("seats", least=0 if wheelchair_places else 1),
        gamma=own_or_set("gamma", DEFAULT_GAMMA, most=1),
        name=row.name(),
        carried=row.carried,
    )


def _unnamed_depot(vehicle: Row, depots: list[Row]) -> Row | None:
    """Return the depot of a vehicle that names none: the only one, or the one at its address."""
    if len(depots) == 1:
        return depots[0]
    wanted = plain_words(vehicle.lenient.get("depot_address", "").casefold())
    for depot in depots:
        spellings = depot.name(), depot.cells.get("place", ""), address(Site(depot))
        if wanted and wanted in (plain_words(each.casefold()) for each in spellings):
            return depot
    return None


def _battery(vehicle: Row, changes: FleetChanges) -> tuple[float, float]:
    """Return the capacity and the initial charge. Another capacity keeps the state of charge."""
    if not vehicle.has("battery_capacity"):
        if vehicle.has("initial_charge"):
            raise vehicle.error(
                "a value is needed, as it has an initial_charge", "battery_capacity"
            )
        return 0.0, 0.0
    capacity = vehicle.number("battery_capacity", least=SMALLEST_POSITIVE)
    charge = _initial_charge(vehicle, capacity) if vehicle.has("initial_charge") else capacity
    if changes.battery_capacity is None:
        return capacity, charge
    return float(changes.battery_capacity), charge / capacity * changes.battery_capacity


def _initial_charge(vehicle: Row, capacity: float) -> float:
    column = "initial_charge"
    if vehicle.unit(column) in PERCENT:
        return capacity * vehicle.number(column, most=1)
    charge, lacks_unit = vehicle.number(column), not vehicle.unit(column)
    if charge > capacity:
        hint = f". For a percentage, write {charge:g}%" if lacks_unit and charge <= 100 else ""
        raise vehicle.error(
            f"must be a number from 0 to {capacity:g} kWh, not {charge:g}{hint}", column
        )
    if lacks_unit and 0 < charge <= 1 and capacity >= SMALLEST_BATTERY:
        cause = f"{charge:g} is read as {charge:g} kWh of {capacity:g}"
        vehicle.warn(f"{cause}. For a share of the battery, write {charge:.0%}", column)
    return charge


def parking_spaces(depots: list[Row], fleet: list[FleetMember]) -> list[int]:
    """List each depot's index once for every vehicle that may end the day there."""
    size, source = max(1, len(fleet)), depots[0].layout.source
    room = [min(size, depot.whole_number("capacity", size)) for depot in depots]
    if sum(room) < size:
        raise InputError(
            f"{source}: the depots hold {sum(room)} of {size} vehicles. Raise a depot's capacity, "
            "or leave it empty"
        )
    if sum(room) > MAX_DEPOTS:
        raise InputError(
            f"{source}: more than the limit of {MAX_DEPOTS:,} places at depots. Give each "
            "depot a capacity"
        )
    for depot, count in Counter(member.end_depot for member in fleet).items():
        if depot != ANY_DEPOT and count > room[depot]:
            raise depots[depot].error(f"it is the end_depot of {count} vehicles", "capacity")
    return [depot for depot, count in enumerate(room) for _ in range(count)]
