"""The tables' columns and the settings' keys: what each measures, and what else it is called."""

from eadarp.formats.scenario import foreign_columns, units
from eadarp.formats.scenario.column import DROPOFF, ENDS, PICKUP, ColumnSpec, TableSpec
from eadarp.formats.scenario.rule_columns import (
    BREAK,
    REQUEST_RULES,
    SERVICE_AT_ENDS,
    VEHICLE_RULES,
)
from eadarp.formats.scenario.running_headings import RUNNING
from eadarp.model import limits

PLACE = {
    "lat": ColumnSpec(units.DEGREES),
    "lon": ColumnSpec(units.DEGREES, "long"),
    "x": ColumnSpec(units.PLANE),
    "y": ColumnSpec(units.PLANE),
    "place": ColumnSpec(None, "location"),
}
_WINDOW = {
    "earliest": ColumnSpec(units.CLOCK, "from start"),
    "latest": ColumnSpec(units.CLOCK, "until end"),
}
WINDOW_COLUMNS = tuple(end + bound for end in ENDS for bound in _WINDOW)
_END_WORDS = {PICKUP: "pickup origin from pu", DROPOFF: "dropoff destination dest to do"}
_PLACE_WORDS = {PICKUP: "origin from", DROPOFF: "destination to"}  # each a heading alone
_RIDES = {
    "service_minutes": ColumnSpec(
        units.DURATION, "service_time service_duration dwell_time boarding_time"
    ),
    "max_ride_minutes": ColumnSpec(
        units.DURATION, "max_ride max_ride_time maximum_ride_time ride_limit"
    ),
    "max_ride_factor": ColumnSpec(units.FACTOR),
}
_CHARGING_RATE = ColumnSpec(units.POWER, "charging_power charge_rate power")
_MIN_CHARGE = ColumnSpec(units.SHARE, "minimum_charge min_soc")
_PLUGS = ColumnSpec(units.COUNT, "connectors sockets plug_count number_of_plugs")
_HOURS = {
    "opens": ColumnSpec(units.CLOCK, "open opening opening_time"),
    "closes": ColumnSpec(units.CLOCK, "close closing closing_time"),
}
_PARTY = (
    "passenger_count num_passengers number_of_passengers no_of_passengers pax party riders "
    "persons people group_size seats seats_needed load demand"
)


def _at_end(end: str, name: str, column: ColumnSpec) -> ColumnSpec:
    """Return a column of the pickup or the drop-off, with synonyms such as `origin_lat`."""
    names = [name, *column.synonyms.split()]
    if name in _WINDOW:
        names.append(f"{name}_time")
    synonyms = []
    for word in _END_WORDS[end].split():
        for each in names:
            synonyms += [f"{word}_{each}", f"{each}_{word}", f"{each}_{word}_time"]
    if name == "place":
        synonyms.append(_PLACE_WORDS[end])
    return column._replace(synonyms=" ".join(synonyms))


TABLES = {
    "requests": TableSpec(
        "requests",
        limits.MAX_REQUESTS,
        {
            "name": ColumnSpec(None, "request booking trip rider id request_id booking_id trip_id"),
            **{
                end + name: _at_end(end, name, column)
                for end in ENDS
                for name, column in (PLACE | _WINDOW).items()
            },
            "party_size": ColumnSpec(units.COUNT, _PARTY),
            **_RIDES,
            "wheelchairs": ColumnSpec(
                units.COUNT, "wheelchair wheelchair_users wheelchair_count", yes_or_no=True
            ),
            "priority": ColumnSpec(units.COUNT),
            "date": ColumnSpec(None, "service_date trip_date pickup_date service_day datum"),
        },
        foreign_columns.REQUESTS_LENIENT | REQUEST_RULES,
        foreign_columns.REQUESTS_FOREIGN,
        needs=(WINDOW_COLUMNS, *(tuple(end + column for column in PLACE) for end in ENDS)),
    ),
    "vehicles": TableSpec(
        "vehicles",
        limits.MAX_VEHICLES,
        {
            "name": ColumnSpec(None, "vehicle vehicle_name id vehicle_id"),
            "depot": ColumnSpec(None, "start_depot home_depot depot_name garage"),
            "seats": ColumnSpec(
                units.COUNT, "seat_count seating_capacity passenger_capacity capacity"
            ),
            "battery_capacity": ColumnSpec(units.ENERGY, "battery battery_size"),
            "initial_charge": ColumnSpec(
                units.CHARGE, "start_charge initial_battery charge soc initial_soc"
            ),
            "gamma": ColumnSpec(units.SHARE),
            "shift_start": ColumnSpec(units.CLOCK, "shift_from shift_begin available_from"),
            "shift_end": ColumnSpec(units.CLOCK, "shift_until shift_to available_until"),
            "max_shift_minutes": ColumnSpec(units.DURATION, "max_shift max_shift_length"),
            "end_depot": ColumnSpec(None, "return_depot"),
            "wheelchair_places": ColumnSpec(
                units.COUNT, "wheelchair_spaces wheelchair_capacity wheelchairs"
            ),
            "discharge_rate": ColumnSpec(units.POWER),
            "min_charge": _MIN_CHARGE,
            "max_charging_rate": ColumnSpec(units.POWER, "max_charging_power max_charge_rate"),
        },
        foreign_columns.VEHICLES_LENIENT | VEHICLE_RULES,
        foreign_columns.VEHICLES_FOREIGN,
        needs=(("seats",),),
    ),
    "depots": TableSpec(
        "depots",
        limits.MAX_DEPOTS,
        {
            "name": ColumnSpec(None, "depot depot_name id depot_id"),
            **PLACE,
            "capacity": ColumnSpec(units.COUNT),
            **_HOURS,
        },
        foreign_columns.SITES_LENIENT,
        foreign_columns.SITES_FOREIGN,
    ),
    "stations": TableSpec(
        "stations",
        limits.MAX_STATIONS,
        {
            "name": ColumnSpec(None, "station station_name id station_id"),
            **PLACE,
            "charging_rate": _CHARGING_RATE,
            "plugs": _PLUGS,
            **_HOURS,
        },
        foreign_columns.SITES_LENIENT,
        foreign_columns.SITES_FOREIGN,
    ),
    "traffic": TableSpec(
        "traffic",
        limits.MAX_TRAFFIC_PERIODS,
        {
            "from": ColumnSpec(units.CLOCK, "start begin from_time start_time time_from von"),
            "to": ColumnSpec(units.CLOCK, "until end till to_time end_time time_to bis"),
            "factor": ColumnSpec(
                units.FACTOR, "multiplier traffic_factor time_factor travel_time_factor faktor"
            ),
        },
        {"remark": ColumnSpec(None, "name period label note notes comment description")},
        {},
    ),
}
SETTINGS = {
    "format_version": ColumnSpec(),
    "day_start": ColumnSpec(units.CLOCK),
    "day_end": ColumnSpec(units.CLOCK),
    "speed": ColumnSpec(units.SPEED),
    "roads": ColumnSpec(),
    "discharge_rate": ColumnSpec(units.POWER),
    "charging_rate": _CHARGING_RATE,
    "gamma": ColumnSpec(units.SHARE),
    "n_as": ColumnSpec(units.COUNT),
    **_RIDES,
    **SERVICE_AT_ENDS,
    "stop_minutes": ColumnSpec(units.DURATION, "stop_time"),
    **BREAK,
    "travel_weight": ColumnSpec(units.SHARE),
    "excess_weight": ColumnSpec(units.SHARE),
    "max_wait_minutes": ColumnSpec(units.DURATION, "max_wait max_wait_time"),
    "max_early_minutes": ColumnSpec(units.DURATION, "max_early"),
    "appointment_margin_minutes": ColumnSpec(units.DURATION),
    "max_late_minutes": ColumnSpec(units.DURATION),
    "park_unused": ColumnSpec(),
    **RUNNING,
    "min_charge": _MIN_CHARGE,
    "plugs": _PLUGS,
    "travel_time_unit": ColumnSpec(None, "time_unit duration_unit"),
    "distance_unit": ColumnSpec(),
    "encoding": ColumnSpec(),
    "columns": ColumnSpec(),
}
