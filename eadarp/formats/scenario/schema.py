"""Each table's columns and the settings' keys. Their other names are in vocabulary.yaml."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto

from eadarp.formats.scenario.changes import SMALLEST_POSITIVE
from eadarp.formats.scenario.values import units
from eadarp.model import limits

PICKUP, DROPOFF = ENDS = "pickup_", "dropoff_"  # what their columns begin with


class Kind(Enum):
    NAME = auto()  # any text
    TEXT = auto()  # the same, but N/A and its like are empty
    LIST = auto()  # words, parted by commas or semicolons
    CHOICE = auto()
    FLAG = auto()
    NUMBER = auto()
    CLOCK = auto()
    DATE = auto()
    CURVE = auto()  # a number for each state of charge


@dataclass(frozen=True, eq=False)
class Column:
    kind: Kind
    quantity: units.Quantity = units.COUNT
    least: float = 0
    most: float = math.inf
    is_whole: bool = False
    may_be_infinite: bool = False
    takes_yes: bool = False  # as 1, and no as 0
    # Outside this range, a number with no unit is almost surely in another one. 0 never is.
    usual: tuple[float, float] = (0, math.inf)
    longest_clock: float = 4 * 60  # minutes; above it, 5:30 may as well be minutes and seconds
    choices: tuple[str, ...] = ()
    # Several headings may have a say: the most, the last choice or all the words count.
    combines: bool = False
    is_exported: bool = False  # as typed, since it says more than a plan uses
    is_for_drivers: bool = False


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    max_rows: int
    columns: Mapping[str, Column]
    required: tuple[tuple[str, ...], ...] = ()  # it has a column of each group


def _minutes(least_usual: float, most_usual: float, longest_clock: float = 4 * 60) -> Column:
    usual = least_usual, most_usual
    return Column(Kind.NUMBER, units.DURATION, usual=usual, longest_clock=longest_clock)


def _choice(*choices: str) -> Column:
    return Column(Kind.CHOICE, choices=choices, combines=True, is_exported=True)


_NAME, _TEXT, _DATE = Column(Kind.NAME), Column(Kind.TEXT), Column(Kind.DATE)
_CLOCK = Column(Kind.CLOCK, units.CLOCK)
_NOTED_NAME = replace(_NAME, is_exported=True)
_NOTED_TEXT = replace(_TEXT, is_exported=True)
_NOTED_CLOCK = replace(_CLOCK, is_exported=True)
_FOR_DRIVERS = replace(_NOTED_TEXT, combines=True, is_for_drivers=True)
_FLAG = Column(Kind.FLAG, combines=True, is_exported=True)
_LIST = Column(Kind.LIST, combines=True, is_exported=True)
_COUNT = Column(Kind.NUMBER, is_whole=True)
_PEOPLE = replace(_COUNT, takes_yes=True, combines=True, is_exported=True)
_LIMIT = replace(_COUNT, least=1, may_be_infinite=True)
_SHARE = Column(Kind.NUMBER, units.SHARE, most=1)
_POWER = Column(Kind.NUMBER, units.POWER, usual=(0, 1500))
_CURVE = replace(_POWER, kind=Kind.CURVE)
_GRID_LIMIT = replace(_POWER, least=SMALLEST_POSITIVE, usual=(0, 10_000), may_be_infinite=True)
_PRICE = Column(Kind.NUMBER, units.COST_PER_KWH)
_AT_THE_DOOR = _minutes(0.05, 100, longest_clock=15)
_LEEWAY = replace(_minutes(0.25, 1440), may_be_infinite=True)
_STATUS = _choice("available", "unavailable")
_TRIP_STATUS = _choice("booked", "will call", "cancelled")

PLACE = {
    "lat": Column(Kind.NUMBER, units.DEGREES, least=-180, most=180),
    "lon": Column(Kind.NUMBER, units.DEGREES, least=-180, most=180),
    "x": Column(Kind.NUMBER, units.PLANE, least=-math.inf),
    "y": Column(Kind.NUMBER, units.PLANE, least=-math.inf),
    "place": _NAME,
}
# In the order in which an address is written.
ADDRESS = ("site", "house_number", "address", "address_2", "city", "state", "postcode")
COMPANIONS = ("guests", "companions", "escorts", "child_escorts", "attendants")
WINDOW = ("pickup_earliest", "pickup_latest", "dropoff_earliest", "dropoff_latest")
SINGLE_TIMES = ("pickup_time", "appointment", "dropoff_time", "time")

_SITE = {**PLACE, **dict.fromkeys(ADDRESS[1:], _TEXT), "opens": _CLOCK, "closes": _CLOCK}
_CONTACT = {"phone": _FOR_DRIVERS, "notes": _FOR_DRIVERS}

# These stand in the settings, and a row may have its own.
_OF_RIDERS = {
    "max_ride_minutes": _minutes(3, 1440, longest_clock=9 * 60),
    "max_ride_factor": Column(Kind.NUMBER, units.FACTOR, least=1, most=1000, usual=(1, 100)),
    "service_minutes": _AT_THE_DOOR,
    "pickup_service_minutes": _AT_THE_DOOR,
    "dropoff_service_minutes": _AT_THE_DOOR,
}
_OF_VEHICLES = {
    "gamma": _SHARE,
    "min_charge": _SHARE,
    "consumption": Column(Kind.NUMBER, units.CONSUMPTION, usual=(5, 199)),
    "discharge_rate": _POWER,
    "charging_curve": _CURVE,
    "vehicle_cost": Column(Kind.NUMBER, units.MONEY),
    "cost_per_km": Column(Kind.NUMBER, units.COST_PER_KM),
    "cost_per_hour": Column(Kind.NUMBER, units.COST_PER_HOUR),
    "break_minutes": _minutes(2, 720, longest_clock=6 * 60),
    "break_earliest": _CLOCK,
    "break_latest": _CLOCK,
    "break_after_minutes": replace(_minutes(13, 1440, 1440), least=1, may_be_infinite=True),
}
_OF_STATIONS = {
    "charging_rate": replace(_POWER, least=SMALLEST_POSITIVE),
    "plugs": _LIMIT,
    "price_per_kwh": _PRICE,
}

_REQUESTS = {
    "name": _NAME,
    **{end + name: column for end in ENDS for name, column in PLACE.items()},
    **{end + part: _TEXT for end in ENDS for part in ADDRESS},
    **dict.fromkeys(WINDOW, _CLOCK),
    "pickup_time": _CLOCK,
    "appointment": _NOTED_CLOCK,
    "dropoff_time": _NOTED_CLOCK,
    "time": _CLOCK,
    "time_type": Column(Kind.CHOICE, choices=("pickup", "appointment")),
    "will_call": _FLAG,
    "return_time": _CLOCK,
    "return_will_call": _FLAG,
    "date": _DATE,
    "booked_at": _CLOCK,
    "booked_on": _DATE,
    "rider_name": _NOTED_NAME,
    "first_name": _NOTED_NAME,
    "last_name": _NOTED_NAME,
    "rider_id": _NOTED_TEXT,
    "party_size": replace(_COUNT, least=1),
    "total_party": replace(_COUNT, least=1),
    **dict.fromkeys(COMPANIONS, _PEOPLE),
    "wheelchairs": replace(_PEOPLE, is_exported=False),
    "ambulatory": _PEOPLE,
    "mobility": replace(_choice("seat"), is_for_drivers=True),
    "needs": _LIST,
    "private": _FLAG,
    "ride_group": _NOTED_TEXT,
    "return_of": _NOTED_TEXT,
    "priority": replace(_COUNT, least=-math.inf),
    "status": _TRIP_STATUS,
    "result": _TRIP_STATUS,
    "cancelled": _FLAG,
    **_OF_RIDERS,
    **_CONTACT,
}
_VEHICLES = {
    "name": _NAME,
    "driver": _FOR_DRIVERS,
    "depot": _NAME,
    "depot_address": _NOTED_TEXT,
    "end_depot": _NAME,
    "seats": _COUNT,
    "wheelchair_places": _COUNT,
    "seats_per_wheelchair": _COUNT,
    "features": _LIST,
    "connector": _LIST,
    "shift_start": _CLOCK,
    "shift_end": _CLOCK,
    "max_shift_minutes": replace(_minutes(25, 2880, 2880), least=1, may_be_infinite=True),
    "battery_capacity": Column(Kind.NUMBER, units.ENERGY, SMALLEST_POSITIVE, usual=(0, 1500)),
    "initial_charge": Column(Kind.NUMBER, units.CHARGE, usual=(1.01, math.inf)),
    "max_charging_rate": replace(_POWER, least=SMALLEST_POSITIVE),
    "available": replace(_FLAG, combines=False),
    "unavailable": _FLAG,
    "status": _STATUS,
    "date": _DATE,
    "first_date": _DATE,
    "last_date": _DATE,
    **_OF_VEHICLES,
    **_CONTACT,
}
# These are the same in all of a vehicle's shifts.
OF_THE_VEHICLE = (
    *("depot", "depot_address", "end_depot", "vehicle_cost", "cost_per_km"),
    *("seats", "wheelchair_places", "seats_per_wheelchair", "features", "connector"),
    *("battery_capacity", "initial_charge", "gamma", "min_charge"),
    *("consumption", "discharge_rate", "max_charging_rate", "charging_curve"),
)
_DEPOTS = {"name": _NAME, **_SITE, "capacity": _COUNT, "grid_limit": _GRID_LIMIT, **_CONTACT}
_STATIONS = {
    "name": _NAME,
    **_SITE,
    **_OF_STATIONS,
    "charging_curve": _CURVE,
    "needs": _LIST,
    "connector": _LIST,
    "grid": _TEXT,
    "grid_limit": _GRID_LIMIT,
    "status": _STATUS,
    **_CONTACT,
}
_REMARK = replace(_TEXT, combines=True)
_TARIFF = {
    "from": _CLOCK,
    "to": _CLOCK,
    "price_per_kwh": _PRICE,
    "station": _TEXT,
    "remark": _REMARK,
}
_TRAFFIC = {
    "from": _CLOCK,
    "to": _CLOCK,
    "factor": Column(Kind.NUMBER, units.FACTOR, least=0.01, most=100, usual=(0, 20)),
    "remark": _REMARK,
}
_A_TIME = (*SINGLE_TIMES[:2], *WINDOW, *SINGLE_TIMES[2:])
_PLACING = dict.fromkeys(("place", "address", *PLACE, *ADDRESS))
_A_PLACE_AT_EACH_END = [tuple(end + column for column in _PLACING) for end in ENDS]
_A_PERIOD = ("from",), ("to",)
_A_NAME = ("name", "address", "place")
TABLES = {
    table.name: table
    for table in (
        Table("requests", limits.MAX_REQUESTS, _REQUESTS, (*_A_PLACE_AT_EACH_END, _A_TIME)),
        Table("vehicles", limits.MAX_VEHICLES, _VEHICLES, (("name",), ("seats",))),
        Table("depots", limits.MAX_DEPOTS, _DEPOTS, (_A_NAME,)),
        Table("stations", limits.MAX_STATIONS, _STATIONS, (_A_NAME,)),
        Table("traffic", limits.MAX_TRAFFIC_PERIODS, _TRAFFIC, (*_A_PERIOD, ("factor",))),
        Table("tariff", limits.MAX_TARIFF_PERIODS, _TARIFF, (*_A_PERIOD, ("price_per_kwh",))),
    )
}

_SKIP_OR_READ = Column(Kind.CHOICE, choices=("skip", "read"))
_SETTINGS = {
    "format_version": _TEXT,
    "day_start": _CLOCK,
    "day_end": _CLOCK,
    "date": _DATE,
    "time_zone": _TEXT,
    "speed": Column(Kind.NUMBER, units.SPEED, least=SMALLEST_POSITIVE),
    "roads": _TEXT,
    **_OF_RIDERS,
    "stop_minutes": _AT_THE_DOOR,
    "max_wait_minutes": _LEEWAY,
    "max_early_minutes": _LEEWAY,
    "max_late_minutes": _LEEWAY,
    "appointment_margin_minutes": _minutes(0.25, 240),
    **_OF_VEHICLES,
    **_OF_STATIONS,
    "n_as": _LIMIT,
    "travel_weight": Column(Kind.NUMBER, units.SHARE),
    "excess_weight": Column(Kind.NUMBER, units.SHARE),
    "park_unused": _FLAG,
    "travel_time_unit": _TEXT,
    "distance_unit": _TEXT,
    "missing_legs": Column(Kind.CHOICE, choices=("no way", "as back")),
    "struck_rows": _SKIP_OR_READ,
    "hidden_rows": _SKIP_OR_READ,
    "encoding": _TEXT,
    "columns": _TEXT,
    "values": _TEXT,
    "sheet_columns": _LIST,
}
SETTINGS = Table("settings", 1, _SETTINGS)
