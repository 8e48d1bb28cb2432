"""The vehicles: depots, shifts, breaks, batteries, and what they cost and consume."""

import math
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from eadarp.errors import InputError, suggestion
from eadarp.formats.grid.cells import spellings
from eadarp.formats.scenario.build.service_day import ServiceDay
from eadarp.formats.scenario.changes import Changes
from eadarp.formats.scenario.names import find_name, name_index
from eadarp.formats.scenario.tables.cell_reader import Share
from eadarp.formats.scenario.tables.mapping import UNUSED
from eadarp.formats.scenario.tables.row import Row, Site
from eadarp.formats.scenario.travel.addresses import address, plain_address
from eadarp.formats.scenario.values.clocks import ClockSpan
from eadarp.formats.scenario.values.curves import Curve
from eadarp.formats.values import HOUR
from eadarp.model.clock import format_clock
from eadarp.model.limits import MAX_DEPOTS
from eadarp.model.rules import ANY_DEPOT, NO_VEHICLE

DEFAULT_GAMMA = 0.1
DEFAULT_BREAK_AFTER = 6 * HOUR
DEPOTS_SUGGESTED = 20

_NO_BREAK = {
    "break_minutes": 0,
    "break_earliest": -math.inf,
    "break_latest": math.inf,
    "break_after": math.inf,
}
_BETWEEN_SHIFTS = _NO_BREAK | {
    "between_shifts": True,
    "park_unused": True,
    "max_shift": math.inf,
    "wheelchair_places": 0,
    "cost_per_hour": 0,
}


class FleetMember(NamedTuple):
    """A vehicle, or one of its shifts."""

    vehicle: str  # its name
    row: Row
    depot: Row
    leaves_within: ClockSpan
    seats: int
    battery: float  # 0 if it needs no charging
    initial_charge: float
    gamma: float
    has_usual_floor: bool
    rules: Mapping[str, Any]  # its value of each of a vehicle's `Rules`; rates are per minute
    further: Mapping[str, str]
    curve: Curve
    shift: int = 1
    hands_over: bool = False  # to another shift

    @property
    def name(self) -> str:
        if self.rules["between_shifts"]:
            return f"{self.vehicle} (before shift {self.shift})"
        return self.vehicle if self.shift == 1 else f"{self.vehicle} (shift {self.shift})"

    def without_driver(self) -> "FleetMember":
        return self._replace(further=dict.fromkeys(self.further, ""))


class FleetReader:
    """Reads each vehicle's own cells, and else the settings."""

    def __init__(
        self, depots: list[Row], settings: Row, day: ServiceDay, changes: Changes, no_distances: str
    ) -> None:
        """`no_distances` says why the day has none, if so."""
        self.depots, self.settings, self.day, self.changes = depots, settings, day, changes
        self.no_distances = no_distances
        self.depot_index = name_index([spellings(depot["name"]) for depot in depots])

    def read(self, vehicles: list[list[Row]]) -> list[FleetMember]:
        """Return each vehicle's shifts in turn.

        A smaller fleet_size keeps the first vehicles; a larger one copies the last.
        """
        if self.changes.consumption is not None and self.no_distances:
            raise InputError(f"consumption needs distances, but {self.no_distances}")
        size = int(self.changes.fleet_size or len(vehicles))
        fleet = list(map(self._shifts, vehicles[:size]))
        if not fleet:
            return []
        copies = [
            shift.without_driver()._replace(vehicle=f"{shift.vehicle} (+{number})")
            for number in range(1, size - len(fleet) + 1)
            for shift in fleet[-1]
        ]
        return [shift for shifts in fleet for shift in shifts] + copies

    def _shifts(self, rows: list[Row]) -> list[FleetMember]:
        *earlier, last = (
            self._member(row)._replace(vehicle=rows[0].name, shift=number)
            for number, row in enumerate(rows, 1)
        )
        home = {"end_depot": self.depots.index(last.depot)}
        handing_over = [
            shift._replace(rules={**shift.rules, **home}, hands_over=True) for shift in earlier
        ]
        return [*handing_over, last]

    def _value(self, row: Row, column: str, default: Any) -> Any:
        return row.get(column, self.settings.get(column, default))

    def _member(self, row: Row) -> FleetMember:
        depot = self._home(row)
        opening = self.day.window(depot, "opens", "closes")
        shift = self.day.window(row, "shift_start", "shift_end")
        first_start = max(opening.start, shift.start) if row.has("shift_start") else opening.start
        if first_start > opening.end:
            cause = f"its depot closes before that, at {format_clock(opening.end)}"
            raise row.error(cause, "shift_start")
        if not row["seats"] and not row.get("wheelchair_places"):
            raise row.error("must be a whole number of at least 1, not 0", "seats")
        rules = {
            "shift_end": shift.end if row.has("shift_end") else math.inf,
            "max_shift": row.get("max_shift_minutes", math.inf),
            "end_depot": self._depot_in(row, "end_depot") if row.has("end_depot") else ANY_DEPOT,
            "park_unused": self.settings.get("park_unused", False),
            "wheelchair_places": row.get("wheelchair_places", 0),
            "seats_per_wheelchair": row.get("seats_per_wheelchair", 0),
            "min_charge": self._value(row, "min_charge", 0),
            "max_charging_rate": row.get("max_charging_rate", math.inf) / HOUR,
            "vehicle_cost": self._value(row, "vehicle_cost", 0),
            "cost_per_hour": self._value(row, "cost_per_hour", 0),
            "cost_per_km": self._by_distance(row, "cost_per_km"),
            "between_shifts": False,
            **self._drain(row),
            **self._break(row),
        }
        return FleetMember(
            row.name,
            row,
            depot,
            ClockSpan(first_start, opening.end),
            int(row["seats"]),
            *self._battery(row),
            gamma=self._value(row, "gamma", DEFAULT_GAMMA),
            has_usual_floor=self._value(row, "min_charge", None) is None,
            rules=rules,
            further=row.further,
            curve=self._value(row, "charging_curve", ()) if row.has("battery_capacity") else (),
        )

    def _home(self, row: Row) -> Row:
        """Return the depot that a vehicle names, else the only one, else that at its address."""
        if not row.has("depot"):
            if len(self.depots) == 1:
                return self.depots[0]
            wanted = plain_address(row.get("depot_address", ""))
            for depot in self.depots:
                names = depot.name, depot.get("place", ""), address(Site(depot))
                if wanted and wanted in map(plain_address, names):
                    return depot
        return self.depots[self._depot_in(row, "depot")]

    def _depot_in(self, row: Row, column: str) -> int:
        number = find_name(self.depot_index, spellings(row[column]))
        if number is None:
            hint = suggestion(row[column], (depot.name for depot in self.depots[:DEPOTS_SUGGESTED]))
            raise row.error(f"{row[column]!r} is not among the depots. {hint}", column)
        return number

    def _battery(self, row: Row) -> tuple[float, float]:
        """Return the capacity and the initial charge. A what-if capacity keeps the share."""
        if not row.has("battery_capacity"):
            if row.has("initial_charge") or row.has("charging_curve"):
                other = "an initial_charge" if row.has("initial_charge") else "a charging_curve"
                raise row.error(f"a value is needed, as it has {other}", "battery_capacity")
            return 0.0, 0.0
        capacity = row["battery_capacity"]
        given = row.get("initial_charge", capacity)
        charge = capacity * given if isinstance(given, Share) else given
        if charge > capacity:
            cause = f"must be a number from 0 to {capacity:g} kWh, not {row.cell('initial_charge')}"
            if not isinstance(given, Share) and charge <= 100:
                cause += f". For a percentage, write {charge:g}%"
            raise row.error(cause, "initial_charge")
        if (what_if := self.changes.battery_capacity) is None:
            return capacity, charge
        return float(what_if), charge / capacity * what_if

    def _by_distance(self, row: Row, column: str) -> float:
        value: float = self._value(row, column, 0)
        if value and self.no_distances:
            source = row if row.has(column) else self.settings
            cause = f"it needs distances, but {self.no_distances}"
            source.ask(cause, column, source.as_column(column, UNUSED))
        return value

    def _drain(self, row: Row) -> dict[str, float]:
        """Return what driving takes from the battery: by the km, or else by the minute."""
        per_100_km = kilowatts = 0.0
        if not row.has("battery_capacity"):
            pass
        elif self.changes.consumption is not None:
            per_100_km = self.changes.consumption
        elif self._value(row, "consumption", None) is not None:
            per_100_km = self._by_distance(row, "consumption")
            if row.has("discharge_rate") and not row.has("consumption"):
                cause = "does it count, or the settings' consumption? If it does, move that here"
                row.ask(cause, "discharge_rate", row.as_column("discharge_rate", UNUSED))
        elif (kilowatts := self._value(row, "discharge_rate", None)) is None:
            cause = f"a value is needed, or a consumption, as {row.name} has a battery"
            raise self.settings.error(cause, "discharge_rate")
        return {"consumption": per_100_km / 100, "discharge_rate": kilowatts / HOUR}

    def _break(self, row: Row) -> dict[str, float]:
        minutes = self._value(row, "break_minutes", None)
        earliest = self._value(row, "break_earliest", -math.inf)
        latest = self._value(row, "break_latest", math.inf)
        longest_work = self._value(row, "break_after_minutes", DEFAULT_BREAK_AFTER)
        source = row if row.has("break_earliest") or row.has("break_latest") else self.settings
        if minutes is None and (math.isfinite(earliest) or math.isfinite(latest)):
            source.ask("the break has a window, but no length. For none, give 0", "break_minutes")
        if not minutes:
            return _NO_BREAK
        if latest < earliest:
            ends, starts = format_clock(latest), format_clock(earliest)
            source.ask(f"the window ends ({ends}) before it starts ({starts})", "break_latest")
        elif latest < self.day.start or earliest > self.day.end:
            source.ask(f"the break is outside the service day, {self.day}", "break_earliest")
        return {
            "break_minutes": minutes,
            "break_earliest": earliest,
            "break_latest": latest,
            "break_after": longest_work,
        }


def with_charging_between_shifts(
    fleet: list[FleetMember], depots_with_stations: Collection[Row]
) -> list[FleetMember]:
    """Add a member for each gap between two shifts in which a battery can be charged."""
    members: list[FleetMember] = []
    for shift in fleet:
        if shift.shift > 1 and shift.battery and shift.depot in depots_with_stations:
            earlier, opening = members[-1], shift.leaves_within
            begins = max(earlier.rules["shift_end"], earlier.leaves_within.start)
            if begins < opening.start:
                rules = {**earlier.rules, **_BETWEEN_SHIFTS, "shift_end": opening.start}
                hours = ClockSpan(begins, opening.end)
                link = earlier._replace(
                    shift=shift.shift, seats=0, leaves_within=hours, rules=rules
                )
                members.append(link.without_driver())
        members.append(shift)
    return members


def previous_shifts(fleet: list[FleetMember]) -> list[int]:
    return [at - 1 if member.shift > 1 else NO_VEHICLE for at, member in enumerate(fleet)]


def parking_spaces(depots: list[Row], fleet: list[FleetMember]) -> list[int]:
    """List each depot's index once for every vehicle that may end the day there.

    Then follows a space for each handing over, which takes nothing of a depot's capacity.
    """
    last_shifts = [member for member in fleet if not member.hands_over]
    size, grid = max(1, len(last_shifts)), depots[0].origin.grid
    room = [min(size, int(depot.get("capacity", size))) for depot in depots]
    if sum(room) < size:
        raise InputError(
            f"{grid}: the depots hold {sum(room)} of {size} vehicles. Raise a depot's capacity, "
            "or leave it empty"
        )
    if sum(room) > MAX_DEPOTS:
        raise InputError(
            f"{grid}: more than the limit of {MAX_DEPOTS:,} places at depots. Give each "
            "depot a capacity"
        )
    for depot, count in Counter(member.rules["end_depot"] for member in last_shifts).items():
        if depot != ANY_DEPOT and count > room[depot]:
            raise depots[depot].error(f"it is the end_depot of {count} vehicles", "capacity")
    spaces = [depot for depot, count in enumerate(room) for _ in range(count)]
    return spaces + [member.rules["end_depot"] for member in fleet if member.hands_over]
