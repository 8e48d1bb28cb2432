"""From a scenario's tables to an instance."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from eadarp.formats.riders import with_riders_trips
from eadarp.formats.scenario.addresses import address
from eadarp.formats.scenario.booking_times import read_booking_times
from eadarp.formats.scenario.changes import FleetChanges
from eadarp.formats.scenario.clocks import ClockSpan
from eadarp.formats.scenario.column import ENDS, PICKUP
from eadarp.formats.scenario.company import (
    RideGroups,
    read_ride_groups,
    read_trips_out,
    says_it_is_no_return,
)
from eadarp.formats.scenario.fleet import FleetMember, parking_spaces, read_fleet
from eadarp.formats.scenario.matrix import Matrix
from eadarp.formats.scenario.names import normal_name
from eadarp.formats.scenario.needs import Needs, read_needs
from eadarp.formats.scenario.places import place_name, read_travel
from eadarp.formats.scenario.requests import NO_WISH, Booking, read_bookings, ride_limits
from eadarp.formats.scenario.row import Row, Site
from eadarp.formats.scenario.row_names import rider
from eadarp.formats.scenario.service_day import ServiceDay
from eadarp.formats.scenario.settings import read_settings
from eadarp.formats.scenario.sources import find_sources
from eadarp.formats.scenario.stations import Chargers, read_chargers
from eadarp.formats.scenario.tables import read_tables
from eadarp.formats.scenario.traffic import read_traffic
from eadarp.formats.scenario.travel_tables import (
    lack_of_distances,
    read_travel_tables,
    warn_of_unused_distances,
)
from eadarp.formats.scenario.zones import with_rows_for_sites
from eadarp.formats.values import HOUR
from eadarp.model.data import Details, Names
from eadarp.model.floor import with_usual_floor
from eadarp.model.instance import Instance
from eadarp.model.overrides import PRICES_NEEDED
from eadarp.model.rules import ANY_DEPOT, Rules, RulesInForce

DEFAULT_TRAVEL_WEIGHT, DEFAULT_EXCESS_WEIGHT = 0.75, 0.25
KILOWATTS_WITHOUT_STATIONS = 60  # an instance has a charging rate even then
FOR_DRIVERS = re.compile(r"(tele)?phone([ _]number)?|tel\.?|mobile|notes?", re.IGNORECASE)

Scalar = TypeVar("Scalar", bound=np.generic)


class _Node(NamedTuple):
    site: Site
    name: str
    window: ClockSpan
    service: float = 0.0
    load: int = 0
    wish: int = NO_WISH


def read_scenario(path: Path, changes: FleetChanges, may_be_empty: bool = False) -> Instance:
    """Read a folder or a workbook. The nodes are pickups, drop-offs, origins, ends and stations."""
    sources = find_sources(path)
    settings, pairs = read_settings(sources["settings"])
    day, code_page = ServiceDay(settings), settings.cells.get("encoding")
    tables = read_tables(sources, pairs, day, code_page, may_be_empty)
    requests, depots, stations = tables.requests, tables.depots, tables.stations
    matrix = read_travel_tables(sources, settings)

    fleet = read_fleet(tables.vehicles, depots, settings, day, changes, lack_of_distances(matrix))
    warn_of_unused_distances(matrix)
    bookings = read_bookings(requests, settings, day, changes)
    needs, groups = read_needs(requests, fleet, tables.all_vehicles), read_ride_groups(requests)
    spaces = parking_spaces(depots, fleet)
    depot_nodes = [_site_node(row, day) for row in depots]
    nodes = [_request_node(each, end, matrix) for end in ENDS for each in bookings]
    first_origin = len(nodes)
    nodes += [_Node(Site(each.depot), each.depot.name(), each.leaves_within) for each in fleet]
    first_destination = len(nodes)
    nodes += [depot_nodes[depot] for depot in spaces]
    first_station = len(nodes)
    nodes += [_site_node(row, day) for row in stations]

    sites = [node.site for node in nodes]
    travel = read_travel(sites, matrix, settings)
    if matrix:
        travel = with_rows_for_sites(travel, sites, matrix.source)
    traffic = read_traffic(tables.traffic, day, _span(nodes))
    travel_weight = settings.number("travel_weight", DEFAULT_TRAVEL_WEIGHT)
    excess_weight = settings.number("excess_weight", DEFAULT_EXCESS_WEIGHT)
    chargers = read_chargers(stations, settings, day, changes)
    rate_without_stations = (changes.charging_rate or KILOWATTS_WITHOUT_STATIONS) / HOUR
    appointments = {
        request: day.time(each.row, "appointment")
        for request, each in enumerate(bookings)
        if each.columns.dropoff_latest == "appointment"
    }
    files = [each.path for each in sources.values()]
    instance = Instance(
        name=path.resolve().name if path.is_dir() else path.stem,
        travel=travel,
        service=np.array([node.service for node in nodes]),
        load=np.array([node.load for node in nodes]),
        earliest=np.array([node.window.start for node in nodes], float),
        latest=np.array([node.window.end for node in nodes], float),
        max_ride=ride_limits(bookings, travel, traffic, settings),
        origins=np.arange(first_origin, first_destination),
        seats=np.array([each.seats for each in fleet], np.int64),
        initial_charge=np.array([each.initial_charge for each in fleet]),
        battery=np.array([each.battery for each in fleet]),
        gamma=np.array([each.gamma for each in fleet]),
        destinations=np.arange(first_destination, first_station),
        stations=np.arange(first_station, len(nodes)),
        charging_rate=max(chargers.rates, default=rate_without_stations),
        discharge_rate=max((each.running.discharge_rate for each in fleet), default=0.0),
        travel_weight=travel_weight,
        excess_weight=excess_weight,
        n_as=settings.count_or_unlimited("n_as"),
        names=Names(
            requests=tuple(row.name() for row in requests),
            vehicles=tuple(each.name for each in fleet),
            nodes=tuple(node.name for node in nodes),
            features=needs.words,
            ride_groups=groups.names,
        ),
        details=replace(_details(requests, fleet, nodes, day, files), appointments=appointments),
        fleet_changes=changes.given(),
        wishes=np.array([node.wish for node in nodes]),
        traffic=traffic,
    )
    rules = _rules(instance, bookings, fleet, spaces, chargers, day)
    rules = _with_service_rules(rules, instance.in_force, requests, fleet, needs, groups, settings)
    instance = replace(instance, rules=rules)
    if instance.has_free_driving:
        raise settings.error(f"both weights are 0, {PRICES_NEEDED}", "travel_weight")
    people = [normal_name(rider(row) or _first_of_its_name(row.name())) for row in requests]
    no_returns = {at for at, row in enumerate(requests) if says_it_is_no_return(row)}
    instance = with_riders_trips(instance, [row.where() for row in requests], people, no_returns)
    return with_usual_floor(instance, np.array([math.isnan(each.min_charge) for each in fleet]))


def _first_of_its_name(name: str) -> str:
    return re.sub(r" \(\d+\)$", "", name)


def _request_node(booking: Booking, end: str, matrix: Matrix | None) -> _Node:
    site = Site(booking.row, end)
    if end == PICKUP:
        window, load = booking.pickup_window, booking.party.size
    else:
        window, load = booking.dropoff_window, -booking.party.size
    name = place_name(site, matrix)
    return _Node(site, name, window, booking.service[end], load, booking.wish(end))


def _site_node(row: Row, day: ServiceDay) -> _Node:
    return _Node(Site(row), row.name(), day.window(row, "opens", "closes"))


def _span(nodes: list[_Node]) -> ClockSpan:
    starts, ends = zip(*(node.window for node in nodes), strict=True)
    return ClockSpan(min(starts), max(ends))


def _details(
    requests: list[Row],
    fleet: list[FleetMember],
    nodes: list[_Node],
    day: ServiceDay,
    files: list[Path],
) -> Details:
    sites = [node.site for node in nodes]
    return Details(
        riders=tuple(map(rider, requests)),
        addresses=tuple(map(address, sites)),
        requests=tuple(row.carried for row in requests),
        vehicles=tuple(each.carried for each in fleet),
        nodes=tuple({} if prefix in ENDS else row.carried for row, prefix in sites),
        date=day.date_text,
        sheet_columns=tuple(filter(FOR_DRIVERS.fullmatch, requests[0].carried if requests else ())),
        files=tuple(file.absolute() for file in files),
    )


def _rules(
    instance: Instance,
    bookings: list[Booking],
    fleet: list[FleetMember],
    spaces: list[int],
    chargers: Chargers,
    day: ServiceDay,
) -> Rules:
    """Collect the rules that the tables add to an instance which has none yet."""
    usual = instance.in_force
    running = [each.running for each in fleet]
    has_end_depots = any(each.end_depot != ANY_DEPOT for each in fleet)
    return Rules(
        shift_end=_unless_usual([each.shift_end for each in fleet], usual.shift_end),
        max_shift=_unless_usual([each.max_shift for each in fleet], usual.max_shift),
        end_depot=_unless_usual([each.end_depot for each in fleet], usual.end_depot),
        depot_number=_unless_usual(spaces, usual.depot_number) if has_end_depots else None,
        vehicle_cost=_unless_usual([each.vehicle_cost for each in running], usual.vehicle_cost),
        cost_per_km=_unless_usual([each.cost_per_km for each in running], usual.cost_per_km),
        cost_per_hour=_unless_usual([each.cost_per_hour for each in running], usual.cost_per_hour),
        park_unused=_unless_usual([each.park_unused for each in fleet], usual.park_unused),
        wheelchair_places=_unless_usual(
            [each.wheelchair_places for each in fleet], usual.wheelchair_places
        ),
        wheelchairs=_unless_usual([each.party.wheelchairs for each in bookings], usual.wheelchairs),
        priority=_unless_usual([each.priority for each in bookings], usual.priority),
        booked_at=_unless_usual(read_booking_times(bookings, day), usual.booked_at),
        discharge_rate=_unless_usual(
            [each.discharge_rate for each in running], usual.discharge_rate
        ),
        consumption=_unless_usual([each.consumption for each in running], usual.consumption),
        min_charge=_unless_usual(
            [0 if math.isnan(each.min_charge) else each.min_charge for each in fleet],
            usual.min_charge,
        ),
        max_charging_rate=_unless_usual(
            [each.max_charging_rate for each in fleet], usual.max_charging_rate
        ),
        charging_rate=_unless_usual(chargers.rates, usual.charging_rate),
        plugs=_unless_usual(chargers.plugs, usual.plugs),
        unplug_by=_unless_usual(chargers.unplug_by, usual.unplug_by),
    )


def _with_service_rules(
    rules: Rules,
    usual: RulesInForce,
    requests: list[Row],
    fleet: list[FleetMember],
    needs: Needs,
    groups: RideGroups,
    settings: Row,
) -> Rules:
    """Add the rules on breaks, on halts, and on who may ride in what and with whom."""
    breaks = [each.break_rule for each in fleet]
    return replace(
        rules,
        seats_per_wheelchair=_unless_usual(
            [each.seats_per_wheelchair for each in fleet], usual.seats_per_wheelchair
        ),
        break_minutes=_unless_usual([each.minutes for each in breaks], usual.break_minutes),
        break_earliest=_unless_usual([each.earliest for each in breaks], usual.break_earliest),
        break_latest=_unless_usual([each.latest for each in breaks], usual.break_latest),
        features=needs.features,
        needs=needs.needs,
        private=_unless_usual([row.flag("private") for row in requests], usual.private),
        ride_group=_unless_usual(groups.numbers, usual.ride_group),
        return_of=_unless_usual(read_trips_out(requests), usual.return_of),
        max_late=_unless_usual([_max_late(settings)], usual.max_late),
        stop_minutes=_unless_usual([settings.number("stop_minutes", 0)], usual.stop_minutes),
    )


def _max_late(settings: Row) -> float:
    is_open = settings.cells.get("max_late_minutes") == "inf"
    return math.inf if is_open else settings.number("max_late_minutes", 60)


def _unless_usual(values: Sequence[float], usual: NDArray[Scalar]) -> NDArray[Scalar] | None:
    """Return None for a rule that changes nothing, so that the instance keeps its identity."""
    given = np.array(values, usual.dtype)
    return None if np.array_equal(given, usual) else given
