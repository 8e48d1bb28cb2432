"""The numbers of one day's requests, fleet and stations, and what follows from them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eadarp.errors import InputError, require_number
from eadarp.model.arrays import Bools, Floats, Ints
from eadarp.model.clock import HOUR
from eadarp.model.limits import MAX_MAGNITUDE
from eadarp.model.outlet import Outlet, Step
from eadarp.model.rules import (
    NO_GRID,
    NO_REQUEST,
    NO_STATION,
    NO_VEHICLE,
    Owner,
    Rules,
    RulesInForce,
)
from eadarp.model.tariff import Tariff, steps_of
from eadarp.model.traffic import FREE_FLOW, Traffic
from eadarp.model.travel import Travel

FLOOR_ROUNDING = 1e-12  # of a battery: 30% of 40 kWh and 12 kWh may differ in the last digit


@dataclass(frozen=True)
class Names:
    """What a planner calls things. Instances with names count minutes from midnight."""

    requests: tuple[str, ...]
    vehicles: tuple[str, ...]
    nodes: tuple[str, ...]
    features: tuple[str, ...] = ()
    ride_groups: tuple[str, ...] = ()


@dataclass(frozen=True)
class Pending:
    """A trip that is booked and not planned: a will-call, or a return whose trip out is off."""

    name: str
    rider: str
    pickup: str  # an address, or else the place's name
    dropoff: str
    reason: str
    is_held: bool = False  # as a return


@dataclass(frozen=True)
class Details:
    """What a planner's tables say beyond what a plan depends on. Missing text is empty.

    `requests`, `vehicles` and `nodes` hold the cells of further columns, by heading and in the
    table's order. All rows of a table have the same headings.
    """

    riders: tuple[str, ...]  # per request: who travels, if the table has a column for that
    addresses: tuple[str, ...]  # per node, on one line
    requests: tuple[Mapping[str, str], ...]
    vehicles: tuple[Mapping[str, str], ...]
    nodes: tuple[Mapping[str, str], ...]  # of depots and stations; none for a request's nodes
    date: str = ""  # of the service day
    sheet_columns: tuple[str, ...] = ()  # the only further columns that drivers may see
    appointments: Mapping[int, float] = field(default_factory=dict)  # by request
    pending: tuple[Pending, ...] = ()
    files: tuple[Path, ...] = field(default=(), compare=False)  # that were read; absolute paths


@dataclass(frozen=True, eq=False, repr=False)
class InstanceData:
    """The fields of an `Instance`, whose arrays cannot be written to.

    Nodes are indexed from 0 here and numbered from 1 in files and plans. With n requests, node r
    is the pickup of request r and node n + r its drop-off.
    """

    name: str
    travel: Travel
    service: Floats  # per node
    load: Ints
    earliest: Floats
    latest: Floats
    max_ride: Floats  # per request
    origins: Ints  # per vehicle
    seats: Ints
    initial_charge: Floats
    battery: Floats
    gamma: Floats
    destinations: Ints
    stations: Ints
    charging_rate: float  # the highest, where `rules` has several
    discharge_rate: float
    travel_weight: float
    excess_weight: float
    n_as: float  # visits allowed to each station: a whole number or inf
    names: Names | None = None
    fleet_changes: dict[str, Any] = field(default_factory=dict)  # already applied; for the record
    rules: Rules = field(default_factory=Rules)
    wishes: Ints | None = None  # per node: 1 if its rider would like it early, -1 if late
    details: Details | None = None
    traffic: Traffic = FREE_FLOW
    file_ids: Ints | None = None  # per node, if its file numbers the nodes in another way

    def __post_init__(self) -> None:
        self._validate()
        for holder in (self, self.travel, self.rules):
            for value in vars(holder).values():
                if isinstance(value, np.ndarray):
                    value.setflags(write=False)

    def _validate(self) -> None:
        for gamma in set(self.gamma.tolist()):
            require_number("gamma", gamma, 0, 1)
        if self.n_as != math.inf:
            require_number("n_as (unless inf)", self.n_as, 1, whole=True)
        require_number("charging_rate", self.charging_rate, 1 / MAX_MAGNITUDE, MAX_MAGNITUDE)
        require_number("discharge_rate", self.discharge_rate, 0, MAX_MAGNITUDE)
        require_number("travel_weight", self.travel_weight, 0, MAX_MAGNITUDE)
        require_number("excess_weight", self.excess_weight, 0, MAX_MAGNITUDE)
        if self.counts_distance and not self.travel.has_distances:
            raise InputError(
                "cost_per_km and consumption need distances, and the travel times have none"
            )
        if len(self.destinations) < self.n_vehicles:
            raise InputError(
                f"{self.n_vehicles} vehicles need as many places at destination depots, "
                f"but there are {len(self.destinations)}"
            )

    def __getstate__(self) -> dict[str, Any]:
        """Pickle the fields alone, without what is cached."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()  # the arrays come back writable

    @property
    def n_requests(self) -> int:
        return len(self.max_ride)

    @property
    def n_vehicles(self) -> int:
        return len(self.origins)

    @property
    def has_traffic(self) -> bool:
        return self.traffic != FREE_FLOW

    @property
    def counts_distance(self) -> bool:
        """Whether a cost or a battery goes by distance."""
        by_distance = self.rules.cost_per_km, self.rules.consumption
        return any(values is not None and values.any() for values in by_distance)

    @property
    def has_free_driving(self) -> bool:
        """Whether some vehicle's drives cost nothing at all, which leaves a search no scale."""
        if self.travel_weight or self.excess_weight:
            return False
        rules, nodes = self.in_force, self.visitable
        goes_anywhere = self.counts_distance and self.travel.distances(nodes[:1], nodes).any()
        prices = goes_anywhere * rules.cost_per_km + rules.cost_per_hour
        return not prices[~rules.between_shifts].all()

    @property
    def reports_distance(self) -> bool:
        """Whether plans state kilometres. A benchmark's plane has no unit, unless one is priced."""
        return self.travel.has_distances and (self.names is not None or self.counts_distance)

    def energy_for(self, vehicle: int, minutes: float, distance: float) -> float:
        """What a drive takes from the battery. `minutes` are those without traffic."""
        rules = self.in_force
        by_time = rules.discharge_rate.item(vehicle) * minutes
        return by_time + rules.consumption.item(vehicle) * distance

    @cached_property
    def in_force(self) -> RulesInForce:
        """Every rule as an array, whether it was given or not."""
        counts = {
            Owner.REQUEST: self.n_requests,
            Owner.VEHICLE: self.n_vehicles,
            Owner.DEPOT: len(self.destinations),
            Owner.STATION: len(self.stations),
            Owner.DAY: 1,
        }
        words = 0 if self.rules.features is None else self.rules.features.shape[1]
        alike_for_all = Rules(
            discharge_rate=np.full(self.n_vehicles, float(self.discharge_rate)),
            charging_rate=np.full(len(self.stations), float(self.charging_rate)),
            max_visits=np.full(len(self.stations), float(self.n_as)),
            morning_charge=self.initial_charge,
            features=np.zeros((self.n_vehicles, 0), bool),
            needs=np.zeros((self.n_requests, words), bool),
            station_needs=np.zeros((len(self.stations), words), bool),
            vehicle_curve=np.zeros((self.n_vehicles, 0, 2)),
            station_curve=np.zeros((len(self.stations), 0, 2)),
            tariff=np.zeros((len(self.stations), 0, 2)),
            night_tariff=np.zeros((1, 0, 2)),
        )
        return self.rules.completed(counts, alike_for_all)

    @cached_property
    def station_index(self) -> dict[int, int]:
        """Each station's place in `stations`, by its node."""
        return {node: index for index, node in enumerate(self.stations.tolist())}

    @cached_property
    def origin_index(self) -> dict[int, int]:
        """Each vehicle, by the node of its origin."""
        return {node: index for index, node in enumerate(self.origins.tolist())}

    def station_outlet(self, vehicle: int, station: int) -> Outlet:
        """How the vehicle charges at the station with that index, if it has the grid to itself."""
        rules, battery = self.in_force, self.battery.item(vehicle)
        rate = min(rules.charging_rate.item(station), rules.max_charging_rate.item(vehicle))
        limits = [Step(0.0, min(rate, rules.grid_limit.item(station)))]
        for curve in (rules.vehicle_curve[vehicle], rules.station_curve[station]):
            limits += [Step(share * battery, most) for share, most in steps_of(curve) if share < 1]
        if (rules.station_needs[station] & ~rules.features[vehicle]).any():
            limits.append(Step(0.0, 0.0))
        return Outlet.lowest_of(limits, rules.unplug_by.item(station))

    def station_at(self, vehicle: int, node: int) -> int:
        """The index of the station on which the vehicle is at that node, or NO_STATION."""
        if node == self.origins.item(vehicle) and self.in_force.plugged_rate.item(vehicle):
            return self.in_force.plugged_at.item(vehicle)
        return self.station_index.get(node, NO_STATION)

    def outlet(self, vehicle: int, node: int, power: float | None = None) -> Outlet | None:
        """How the vehicle can charge there: at a station, or at its origin if plugged in.

        `power` is that of a `Stop`.
        """
        rules, station = self.in_force, self.station_at(vehicle, node)
        if station == NO_STATION:
            return None
        outlet = self.station_outlet(vehicle, station)
        if node == self.origins.item(vehicle):
            outlet = outlet.held_to(rules.plugged_rate.item(vehicle))
            outlet = outlet._replace(until=rules.plugged_until.item(vehicle))
        return outlet if power is None else outlet.held_to(power / HOUR)

    def stations_at(self, node: int) -> list[int]:
        """The indices of a depot's own stations, which are within a minute's drive of it."""
        return self.travel.around(node, self.stations)

    def stations_without_driver(self, vehicle: int) -> list[int]:
        """The indices of those that are no drive at all from the vehicle's origin."""
        return self.travel.around(self.origins.item(vehicle), self.stations, minutes=0.0)

    @cached_property
    def depot_sites(self) -> Ints:
        """One destination node for each place that has any."""
        sites = {self.travel.site(node): node for node in self.destinations.tolist()}
        return np.array(list(sites.values()), np.int64)

    @cached_property
    def grids(self) -> Ints:
        """Per station, the index of the first station of its grid; NO_GRID without a limit."""
        first: dict[int, int] = {}
        numbers = enumerate(self.in_force.grid.tolist())
        grids = [at if grid == NO_GRID else first.setdefault(grid, at) for at, grid in numbers]
        return np.where(self.in_force.grid_limit < math.inf, np.array(grids, np.int64), NO_GRID)

    @cached_property
    def limited_stations(self) -> frozenset[int]:
        """The nodes of those at which vehicles compete for plugs or for a grid."""
        is_limited = (self.in_force.plugs < math.inf) | (self.grids != NO_GRID)
        return frozenset(self.stations[is_limited].tolist())

    @cached_property
    def tariffs(self) -> list[Tariff]:
        """Per station."""
        return [Tariff.of_row(row) for row in self.in_force.tariff]

    @cached_property
    def night_tariff(self) -> Tariff:
        return Tariff.of_row(self.in_force.night_tariff[0])

    @cached_property
    def has_prices(self) -> bool:
        return any(any(tariff.prices) for tariff in (*self.tariffs, self.night_tariff))

    @property
    def has_night(self) -> bool:
        """Whether batteries are restored after the day. A benchmark's day has no tomorrow."""
        return self.names is not None and bool(self.battery.any())

    @property
    def is_remainder(self) -> bool:
        """Whether it is what remains of a day. Only the whole day has its night planned."""
        return self.rules.plugs_taken is not None

    @cached_property
    def shifts(self) -> list[list[int]]:
        """Each real vehicle, as its shifts in order. Most have one.

        A shift starts with the charge that the one before ends with, and `gamma` holds after the
        last. All have the same `vehicle_cost`, which is paid once if any of them serves a rider.
        """
        chains: dict[int, list[int]] = {}  # by the last so far
        for vehicle, previous in enumerate(self.in_force.previous_shift.tolist()):
            chains[vehicle] = [*chains.pop(previous, []), vehicle]
        return sorted(chains.values())

    @cached_property
    def shifts_of(self) -> dict[int, list[int]]:
        """By vehicle, all shifts of the real vehicle to which it belongs."""
        return {vehicle: shifts for shifts in self.shifts for vehicle in shifts}

    @property
    def has_shifts(self) -> bool:
        return len(self.shifts) < self.n_vehicles

    @cached_property
    def starts_under_floor(self) -> Bools:
        """Per vehicle: whether it starts under `min_charge`, and so must first go and charge."""
        floor = self.in_force.min_charge * self.battery
        return floor - self.initial_charge > FLOOR_ROUNDING * self.battery

    @property
    def visitable(self) -> Ints:
        """The nodes that a route can have. A benchmark file has two more."""
        others = self.origins, self.destinations, self.stations
        return np.concatenate([np.arange(2 * self.n_requests), *others])

    @cached_property
    def first_departure(self) -> float:
        """The first that is allowed; with no vehicle left, when the first depot opens."""
        return float(self.earliest[self.origins if self.n_vehicles else self.destinations].min())

    @cached_property
    def horizon(self) -> float:
        """The length of the day, from the first departure allowed to the last return."""
        return float(self.latest[self.destinations].max()) - self.first_departure

    @cached_property
    def direct(self) -> Floats:
        """Per request, the ride from pickup straight to drop-off, without traffic."""
        pickups = np.arange(self.n_requests)
        return self.leg_minutes(pickups, pickups + self.n_requests)

    def direct_from(self, request: int, boarded: float) -> float:
        """The request's `direct` ride, in the traffic from that time on."""
        if not self.has_traffic:
            return self.direct.item(request)
        return self.arrival(request, request + self.n_requests, boarded) - boarded

    def arrival(self, origin: int, target: int, ends: float) -> float:
        """The soonest arrival at the target, if service at the origin `ends` then."""
        leaves = ends + float(self.lost_between(origin, target))
        return leaves + self.traffic.drive_from(leaves, float(self.travel.times(origin, target)))

    @property
    def stop_minutes(self) -> float:
        return float(self.in_force.stop_minutes.item())

    @cached_property
    def halt_minutes(self) -> Floats:
        """Per node, the time lost if the vehicle leaves a halt there."""
        rules, minutes = self.in_force, np.zeros(len(self.service))
        minutes[: 2 * self.n_requests] = self.stop_minutes
        minutes[self.origins] = rules.halt_left
        aboard = np.flatnonzero(rules.aboard != NO_VEHICLE)
        minutes[aboard] = rules.halt_left[rules.aboard[aboard]]
        return minutes

    def lost_between(self, origins: ArrayLike, targets: ArrayLike) -> Floats:
        """The time lost before each drive. Riders' stops with no drive between are one halt."""
        origins, targets = np.asarray(origins, int), np.asarray(targets, int)
        if not self.stop_minutes:
            return np.zeros(np.broadcast_shapes(origins.shape, targets.shape))
        is_one_halt = (targets < 2 * self.n_requests) & (self.travel.times(origins, targets) == 0)
        return np.where(is_one_halt, 0.0, self.halt_minutes[origins])

    def leg_minutes(self, origins: ArrayLike, targets: ArrayLike) -> Floats:
        """From the end of service at each node to the arrival at the next, without traffic."""
        return self.travel.times(origins, targets) + self.lost_between(origins, targets)

    @cached_property
    def round_trips(self) -> list[list[int]]:
        """The sets of requests that `return_of` ties together: all are served, or none."""
        tied: dict[int, set[int]] = {}
        for request, trip_out in enumerate(self.in_force.return_of.tolist()):
            if trip_out not in (NO_REQUEST, request):
                members = tied.get(request, {request}) | tied.get(trip_out, {trip_out})
                tied |= dict.fromkeys(members, members)
        return [sorted(tied[each]) for each in sorted(tied) if each == min(tied[each])]
