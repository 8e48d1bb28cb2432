"""An instance as users' solvers see it, with nodes numbered from 1 as in plans. All public."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eadarp.errors import InputError
from eadarp.model.data import InstanceData
from eadarp.model.rules import ANY_DEPOT, NO_GRID, NO_GROUP, NO_REQUEST, NO_VEHICLE
from eadarp.model.tariff import Tariff, steps_of
from eadarp.model.wording import feature_names

Curve = tuple[tuple[float, float], ...]  # from each share of the battery on, the highest rate


@dataclass(frozen=True)
class Node:
    earliest: float  # start of service
    latest: float
    service: float
    load: int  # negative at a drop-off


@dataclass(frozen=True)
class Request:
    pickup: int
    dropoff: int
    max_ride: float
    wheelchairs: int = 0  # of its load, those that take no seat
    priority: int = 0
    booked_at: float = -math.inf
    needs: frozenset[str] = frozenset()
    private: bool = False
    ride_group: str | None = None
    return_of: int | None = None  # the pickup of the trip out
    previous_trip: int | None = None  # the pickup of its rider's trip before this one


@dataclass(frozen=True)
class Vehicle:
    origin: int
    seats: int
    battery: float
    initial_charge: float
    gamma: float
    discharge_rate: float
    max_shift: float  # from leaving its origin to reaching its depot; inf if there is no limit
    shift_end: float = math.inf
    end_depots: tuple[int, ...] | None = None  # those at which it may end; None for any
    cost: float = 0.0  # if it serves anyone
    park_unused: bool = False
    wheelchair_places: int = 0
    seats_per_wheelchair: int = 0
    features: frozenset[str] = frozenset()
    min_charge: float = 0.0
    max_charging_rate: float = math.inf
    break_minutes: float = 0.0
    break_earliest: float = -math.inf
    break_latest: float = math.inf
    consumption: float = 0.0  # energy per km, beside `discharge_rate` per minute
    cost_per_km: float = 0.0
    cost_per_hour: float = 0.0
    break_after: float = math.inf  # the most work before its break, and after it
    charging_curve: Curve = ()
    previous_shift: int | None = None  # the origin of the shift whose battery it takes over
    between_shifts: bool = False  # it has no driver, and can only charge at its depot


@dataclass(frozen=True)
class Charger:
    node: int
    rate: float
    plugs: float = math.inf
    unplug_by: float = math.inf
    charging_curve: Curve = ()
    needs: frozenset[str] = frozenset()
    grid: int | None = None  # the node of the first charger that shares its `grid_limit`
    grid_limit: float = math.inf
    tariff: Tariff = Tariff()  # noqa: RUF009 (a tuple)


def nodes(instance: InstanceData) -> Mapping[int, Node]:
    columns = instance.earliest, instance.latest, instance.service, instance.load
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return MappingProxyType({node: Node(*row) for node, row in enumerate(rows, 1)})


def requests(instance: InstanceData) -> tuple[Request, ...]:
    return tuple(_request(instance, index) for index in range(instance.n_requests))


def _request(instance: InstanceData, index: int) -> Request:
    rules = instance.in_force
    group, trip_out = rules.ride_group.item(index), rules.return_of.item(index)
    previous, group_name = rules.previous_trip.item(index), None
    if group != NO_GROUP:
        group_name = instance.names.ride_groups[group] if instance.names else str(group + 1)
    return Request(
        pickup=index + 1,
        dropoff=index + 1 + instance.n_requests,
        max_ride=instance.max_ride.item(index),
        wheelchairs=rules.wheelchairs.item(index),
        priority=rules.priority.item(index),
        booked_at=rules.booked_at.item(index),
        needs=frozenset(feature_names(instance, rules.needs[index])),
        private=rules.private.item(index),
        ride_group=group_name,
        return_of=None if trip_out == NO_REQUEST else trip_out + 1,
        previous_trip=None if previous == NO_REQUEST else previous + 1,
    )


def vehicles(instance: InstanceData) -> tuple[Vehicle, ...]:
    return tuple(_vehicle(instance, index) for index in range(instance.n_vehicles))


def _vehicle(instance: InstanceData, index: int) -> Vehicle:
    rules, home = instance.in_force, instance.in_force.end_depot.item(index)
    own_depots = tuple((instance.destinations[rules.depot_number == home] + 1).tolist())
    previous = rules.previous_shift.item(index)
    return Vehicle(
        origin=instance.origins.item(index) + 1,
        seats=instance.seats.item(index),
        battery=instance.battery.item(index),
        initial_charge=instance.initial_charge.item(index),
        gamma=instance.gamma.item(index),
        discharge_rate=rules.discharge_rate.item(index),
        max_shift=rules.max_shift.item(index),
        shift_end=rules.shift_end.item(index),
        end_depots=None if home == ANY_DEPOT else own_depots,
        cost=rules.vehicle_cost.item(index),
        park_unused=rules.park_unused.item(index),
        wheelchair_places=rules.wheelchair_places.item(index),
        seats_per_wheelchair=rules.seats_per_wheelchair.item(index),
        features=frozenset(feature_names(instance, rules.features[index])),
        min_charge=rules.min_charge.item(index),
        max_charging_rate=rules.max_charging_rate.item(index),
        break_minutes=rules.break_minutes.item(index),
        break_earliest=rules.break_earliest.item(index),
        break_latest=rules.break_latest.item(index),
        consumption=rules.consumption.item(index),
        cost_per_km=rules.cost_per_km.item(index),
        cost_per_hour=rules.cost_per_hour.item(index),
        break_after=rules.break_after.item(index),
        charging_curve=tuple(steps_of(rules.vehicle_curve[index])),
        previous_shift=None if previous == NO_VEHICLE else instance.origins.item(previous) + 1,
        between_shifts=rules.between_shifts.item(index),
    )


def chargers(instance: InstanceData) -> tuple[Charger, ...]:
    return tuple(_charger(instance, index) for index in range(len(instance.stations)))


def _charger(instance: InstanceData, index: int) -> Charger:
    rules, grid = instance.in_force, instance.grids.item(index)
    return Charger(
        node=instance.stations.item(index) + 1,
        rate=rules.charging_rate.item(index),
        plugs=rules.plugs.item(index),
        unplug_by=rules.unplug_by.item(index),
        charging_curve=tuple(steps_of(rules.station_curve[index])),
        needs=frozenset(feature_names(instance, rules.station_needs[index])),
        grid=None if grid == NO_GRID else instance.stations.item(grid) + 1,
        grid_limit=rules.grid_limit.item(index),
        tariff=instance.tariffs[index],
    )


def end_depots(instance: InstanceData) -> tuple[int, ...]:
    return tuple((instance.destinations + 1).tolist())


def travel_time(
    instance: InstanceData, origin: ArrayLike, target: ArrayLike, leaves: ArrayLike | None = None
) -> Any:
    """The driving time between two node ids, or between arrays of them, which broadcast.

    It is that without traffic, unless the time at which the vehicle `leaves` is given.
    """
    minutes = instance.travel.times(_indices(origin), _indices(target))
    if leaves is None:
        return minutes
    return np.vectorize(instance.traffic.drive_from, otypes=[float])(leaves, minutes)[()]


def distance(instance: InstanceData, origin: ArrayLike, target: ArrayLike) -> Any:
    """The kilometres between node ids, as in `travel_time`."""
    if not instance.travel.has_distances:
        raise InputError(f"the travel times of {instance.name} have no distances")
    return instance.travel.distances(_indices(origin), _indices(target))


def _indices(ids: ArrayLike) -> Any:
    indices = np.asarray(ids) - 1
    if indices.min(initial=0) < 0:
        raise IndexError("node ids start at 1")
    return indices
