"""Puts a scenario's parts together. Nodes are pickups, drop-offs, origins, ends and stations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from eadarp.formats.scenario.build.booking_times import read_booking_times
from eadarp.formats.scenario.build.fleet import (
    FleetMember,
    FleetReader,
    parking_spaces,
    previous_shifts,
    with_charging_between_shifts,
)
from eadarp.formats.scenario.build.needs import read_needs, read_ride_groups, warn_of_misfits
from eadarp.formats.scenario.build.requests import Booking, read_bookings, ride_limits
from eadarp.formats.scenario.build.service_day import ServiceDay
from eadarp.formats.scenario.build.shifts import shifts_by_vehicle
from eadarp.formats.scenario.build.stations import curve_table, put_on_depots_grid, station_rules
from eadarp.formats.scenario.build.tariffs import tariff_rules
from eadarp.formats.scenario.build.traffic import read_traffic
from eadarp.formats.scenario.build.trips import Trips, rider
from eadarp.formats.scenario.build.windows import NO_WISH
from eadarp.formats.scenario.changes import Changes
from eadarp.formats.scenario.schema import ENDS, PICKUP
from eadarp.formats.scenario.tables.row import Row, Site
from eadarp.formats.scenario.travel.addresses import address
from eadarp.formats.scenario.travel.matrix import Matrix
from eadarp.formats.scenario.travel.matrix_reader import lack_of_distances
from eadarp.formats.scenario.travel.places import place_name, read_travel
from eadarp.formats.scenario.values.clocks import ClockSpan
from eadarp.formats.values import HOUR
from eadarp.model.data import Details, Names
from eadarp.model.floor import with_usual_floor
from eadarp.model.instance import Instance
from eadarp.model.overrides import PRICES_NEEDED
from eadarp.model.rules import ANY_DEPOT, NO_REQUEST, Rules
from eadarp.model.travel import Travel

DEFAULT_TRAVEL_WEIGHT, DEFAULT_EXCESS_WEIGHT = 0.75, 0.25
KILOWATTS_WITHOUT_STATIONS = 60  # an instance has a charging rate even then


@dataclass
class Scenario:
    """The rows of one day, all understood."""

    name: str
    files: Sequence[Path]
    settings: Row
    day: ServiceDay
    trips: Trips
    vehicles: list[Row]
    roster: list[Row]  # with those that are away
    all_vehicles: list[Row]  # and with those of other days
    depots: list[Row]
    stations: list[Row]
    all_stations: list[Row]  # with those that are out of order
    traffic: list[Row]
    tariff: list[Row]
    matrix: Matrix | None
    sheet_columns: tuple[str, ...]


class _Node(NamedTuple):
    site: Site
    name: str
    window: ClockSpan
    service: float = 0.0
    load: int = 0
    wish: int = NO_WISH


class _Ways:
    """The travel between the day's sites. The nodes depend on it, by charging between shifts."""

    def __init__(self, scenario: Scenario, of_riders: list[Site], fleet: list[FleetMember]) -> None:
        depots, day = scenario.depots, scenario.day
        homes, self.stations = [each.depot for each in fleet], scenario.stations
        ends = [depots[depot] for depot in parking_spaces(depots, fleet)]
        sites = [*of_riders, *map(Site, (*homes, *ends, *self.stations))]
        self.travel = read_travel(sites, scenario.matrix, scenario.settings, day.end - day.start)
        self.index = {site: at for at, site in enumerate(sites)}

    def between(self, sites: list[Site]) -> Travel:
        return self.travel.of_nodes(np.array([self.index[site] for site in sites], np.int64))

    def stations_at(self, depot: Row) -> list[Row]:
        if Site(depot) not in self.index:
            return []
        stations = [self.index[Site(row)] for row in self.stations]
        return [self.stations[at] for at in self.travel.around(self.index[Site(depot)], stations)]

    def move_stations_into(self, depots: list[Row]) -> set[Row]:
        """Give their own stations their very place. Returns the depots that then have any."""
        nodes, with_stations = [self.index[Site(depot)] for depot in depots], set[Row]()
        for station in dict.fromkeys(row for depot in depots for row in self.stations_at(depot)):
            apart = self.travel.apart(self.index[Site(station)], nodes)
            self.index[Site(station)] = nodes[apart.argmin()]
            with_stations.update(depots[at] for at in np.flatnonzero(apart == apart.min()))
        return with_stations


def build_instance(scenario: Scenario, changes: Changes) -> Instance:
    settings, day, matrix = scenario.settings, scenario.day, scenario.matrix
    requests, depots, stations = scenario.trips.rows, scenario.depots, scenario.stations
    no_distances = lack_of_distances(matrix)
    shifts = shifts_by_vehicle(scenario.vehicles, scenario.roster, day)
    fleet = FleetReader(depots, settings, day, changes, no_distances).read(shifts)
    bookings = read_bookings(requests, settings, day, changes)
    depot_nodes = [_site_node(row, day) for row in depots]
    nodes = [_request_node(each, end, matrix) for end in ENDS for each in bookings]
    ways = _Ways(scenario, [node.site for node in nodes], fleet)
    own_stations = {depot: ways.stations_at(depot) for depot in depots}
    warn_of_misfits(fleet, own_stations)
    for depot in (row for row in depots if row.has("grid_limit")):
        put_on_depots_grid(depot, own_stations[depot])
    # Between two shifts there is nobody to drive a vehicle, even across the yard.
    handovers = dict.fromkeys(each.depot for each in fleet if each.hands_over and each.battery)
    fleet = with_charging_between_shifts(fleet, ways.move_stations_into(list(handovers)))
    needs = read_needs(requests, stations, fleet, scenario.all_vehicles)
    groups, spaces = read_ride_groups(requests), parking_spaces(depots, fleet)

    first_origin = len(nodes)
    nodes += [_Node(Site(each.depot), each.depot.name, each.leaves_within) for each in fleet]
    first_destination = len(nodes)
    nodes += [depot_nodes[depot] for depot in spaces]
    first_station = len(nodes)
    nodes += [_site_node(row, day) for row in stations]

    travel = ways.between([node.site for node in nodes])
    starts, ends = zip(*(node.window for node in nodes), strict=True)
    traffic = read_traffic(scenario.traffic, day, ClockSpan(min(starts), max(ends)))
    of_stations = station_rules(stations, scenario.all_stations, settings, day, changes)
    rate_without_stations = (changes.charging_rate or KILOWATTS_WITHOUT_STATIONS) / HOUR
    rules = {
        **{
            name: [each.rules[name] for each in fleet] for name in (fleet[0].rules if fleet else ())
        },
        "previous_shift": previous_shifts(fleet),
        "vehicle_curve": curve_table([each.curve for each in fleet]),
        **of_stations,
        **tariff_rules(scenario.tariff, stations, scenario.all_stations, settings, day),
        **_request_rules(bookings, scenario.trips, day),
        "ride_group": groups.numbers,
        "stop_minutes": [settings.get("stop_minutes", 0)],
    }
    if settings.has("max_late_minutes"):
        rules["max_late"] = [settings["max_late_minutes"]]
    if any(each.rules["end_depot"] != ANY_DEPOT for each in fleet):
        rules["depot_number"] = spaces
    settings.origin.questions.refuse_if_any()
    instance = Instance(
        name=scenario.name,
        travel=travel,
        service=np.array([node.service for node in nodes], float),
        load=np.array([node.load for node in nodes]),
        earliest=np.array(starts, float),
        latest=np.array(ends, float),
        max_ride=ride_limits(bookings, travel, traffic, settings),
        origins=np.arange(first_origin, first_destination),
        seats=np.array([each.seats for each in fleet], np.int64),
        initial_charge=np.array([each.initial_charge for each in fleet], float),
        battery=np.array([each.battery for each in fleet], float),
        gamma=np.array([each.gamma for each in fleet], float),
        destinations=np.arange(first_destination, first_station),
        stations=np.arange(first_station, len(nodes)),
        charging_rate=max(of_stations["charging_rate"], default=rate_without_stations),
        discharge_rate=max((each.rules["discharge_rate"] for each in fleet), default=0.0),
        travel_weight=settings.get("travel_weight", DEFAULT_TRAVEL_WEIGHT),
        excess_weight=settings.get("excess_weight", DEFAULT_EXCESS_WEIGHT),
        n_as=settings.get("n_as", math.inf),
        names=Names(
            requests=tuple(row.name for row in requests),
            vehicles=tuple(each.name for each in fleet),
            nodes=tuple(node.name for node in nodes),
            features=needs.words,
            ride_groups=groups.names,
        ),
        details=_details(scenario, fleet, nodes),
        fleet_changes=changes.given(),
        wishes=np.array([node.wish for node in nodes]),
        traffic=traffic,
    )
    given = Rules(
        features=needs.features,
        needs=needs.needs,
        station_needs=needs.station_needs,
        **_unusual(rules, instance),
    )
    instance = replace(instance, rules=given)
    if instance.has_free_driving:
        raise settings.error(f"both weights are 0, {PRICES_NEEDED}", "travel_weight")
    return with_usual_floor(instance, np.array([each.has_usual_floor for each in fleet], bool))


def _request_node(booking: Booking, end: str, matrix: Matrix | None) -> _Node:
    site, size = Site(booking.row, end), booking.party.size
    if end == PICKUP:
        window, load, wish = booking.pickup_window, size, booking.wishes[0]
    else:
        window, load, wish = booking.dropoff_window, -size, booking.wishes[1]
    return _Node(site, place_name(site, matrix), window, booking.service[end], load, wish)


def _site_node(row: Row, day: ServiceDay) -> _Node:
    return _Node(Site(row), row.name, day.opening_hours(row))


def _request_rules(bookings: list[Booking], trips: Trips, day: ServiceDay) -> dict[str, list[Any]]:
    index = {row: request for request, row in enumerate(trips.rows)}
    trips_out = {back: index[out] for back, out in trips.trips_out.items() if out in index}
    return {
        "wheelchairs": [each.party.wheelchairs for each in bookings],
        "priority": [row.get("priority", 0) for row in trips.rows],
        "private": [row.get("private", False) for row in trips.rows],
        "return_of": [trips_out.get(row, NO_REQUEST) for row in trips.rows],
        "booked_at": read_booking_times(bookings, day),
    }


def _unusual(rules: Mapping[str, Any], instance: Instance) -> dict[str, Any]:
    """Keep the rules that change something, so that the instance otherwise keeps its identity."""
    arrays = {}
    for name, values in rules.items():
        usual = getattr(instance.in_force, name)
        if not np.array_equal(array := np.array(values, usual.dtype), usual):
            arrays[name] = array
    return arrays


def _details(scenario: Scenario, fleet: list[FleetMember], nodes: list[_Node]) -> Details:
    requests, sites = scenario.trips.rows, [node.site for node in nodes]
    return Details(
        riders=tuple(map(rider, requests)),
        addresses=tuple(map(address, sites)),
        requests=tuple(row.further for row in requests),
        vehicles=tuple(each.further for each in fleet),
        nodes=tuple({} if prefix in ENDS else row.further for row, prefix in sites),
        date=scenario.day.date.text if scenario.day.date else "",
        sheet_columns=scenario.sheet_columns,
        appointments={
            request: row["appointment"]
            for request, row in enumerate(requests)
            if row.has("appointment") and not row.has("dropoff_latest")
        },
        pending=tuple(scenario.trips.pending),
        files=tuple(file.absolute() for file in scenario.files),
    )
