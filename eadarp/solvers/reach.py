"""Finds the requests that seats, times or range rule out in any plan, and says by how much."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from eadarp.model.arrays import Bools, Floats, Ints
from eadarp.model.instance import Instance
from eadarp.model.travel import NO_WAY
from eadarp.model.wording import feature_names
from eadarp.routing.preprocess.clock import at_best_speed
from eadarp.routing.preprocess.shortcuts import least_times
from eadarp.routing.preprocess.windows import tighten_windows

ROUNDING = 1e-6
NO_STATION = 1e30  # the drive to one where there is none; inf times a rate of 0 is no number


class _Drives(NamedTuple):
    """The least driving times of some requests."""

    approach: Floats  # [request, kind of vehicle]: from its origin to the pickup
    trip: Floats  # per request
    home: Floats  # [request, kind of depot]: from the drop-off


class Reach:
    """What the fleet can do at best for a lone request: one of each kind of vehicle and depot."""

    def __init__(self, instance: Instance) -> None:
        if instance.has_traffic:
            instance = at_best_speed(instance)
        self.instance, self.least = instance, least_times(instance)
        self.earliest, self.latest = tighten_windows(instance, self.least)
        rules, site = instance.in_force, instance.travel.site
        traits = zip(
            map(site, instance.origins),
            self.earliest[instance.origins],
            instance.seats,
            instance.battery,
            instance.gamma,
            instance.initial_charge,
            rules.wheelchair_places,
            rules.seats_per_wheelchair,
            map(bytes, rules.features),
            rules.discharge_rate,
            rules.consumption,
            rules.shift_end,
            rules.min_charge,
            map(bytes, rules.vehicle_curve),
            strict=True,
        )
        vehicle_by_traits = {each: vehicle for vehicle, each in enumerate(traits)}
        self.vehicles = np.array(list(vehicle_by_traits.values()))
        depots = instance.destinations.tolist()
        depot_by_traits = {(site(node), self.latest[node]): node for node in depots}
        self.depots = np.array(list(depot_by_traits.values()))
        self.pairs_per_request = len(self.vehicles) + len(self.depots) + len(instance.stations)

    def plain_causes(self, pickups: Ints) -> dict[int, str]:
        """The cause for each of these requests that no vehicle can serve, by pickup id."""
        instance, drives = self.instance, self._drives(pickups)
        # All by [request, kind of vehicle].
        equipped = self._has_features(pickups)
        seated = self._has_room(pickups) & equipped
        late = self._lateness(pickups, drives)
        lateness = np.where(seated, late.max(axis=0), math.inf)
        needed, on_board = self._energy(pickups, drives)
        lacking = np.where(seated, needed - on_board, math.inf)

        causes, rides = {}, self._ride(drives.trip)
        for row, pickup in enumerate(pickups.tolist()):
            soonest, fullest = lateness[row].argmin(), lacking[row].argmin()
            trip, limit = rides[row], instance.max_ride[pickup]
            if instance.has_traffic and trip < NO_WAY:
                trip += self._least_delay(pickup, drives.trip[row])
            if not equipped[row].any():
                cause = self._unequipped(pickup)
            elif not seated[row].any():
                cause = self._too_large(pickup, self.vehicles[equipped[row]])
            elif max(trip, drives.approach[row].min(), drives.home[row].min()) >= NO_WAY:
                cause = "no way: the travel times have none to, between or from its places"
            elif trip > limit + ROUNDING:
                needs = instance.minutes(trip)
                cause = f"ride limit too short: needs {needs}, the limit is {limit:.4g}"
                if instance.stop_minutes and trip - instance.stop_minutes <= limit + ROUNDING:
                    cause += ". The ride includes stop_minutes"
            elif lateness[row, soonest] > ROUNDING:
                cause = self._too_late(pickup, *late[:, row, soonest].tolist())
            elif lacking[row, fullest] > ROUNDING:
                cause = self._too_far(needed[row, fullest], on_board[row, fullest])
            else:
                continue
            causes[pickup + 1] = cause
        return causes

    def _drives(self, pickups: Ints) -> _Drives:
        dropoffs = pickups + self.instance.n_requests
        return _Drives(
            approach=self.least.times(self.instance.origins[self.vehicles], pickups[:, None]),
            trip=self.least.times(pickups, dropoffs),
            home=self.least.times(dropoffs[:, None], self.depots),
        )

    def _ride(self, trips: Floats) -> Floats:
        """The least rides, of drives that take so long."""
        return trips + np.where(trips > 0, self.instance.stop_minutes, 0.0)

    def _least_delay(self, pickup: int, drive: float) -> float:
        """What traffic adds to the request's drive, at the best time for it."""
        instance, traffic = self.instance, self.instance.traffic
        first = self.earliest[pickup] + instance.service[pickup]
        last = max(first, self.latest[pickup] + instance.service[pickup])
        times = traffic.bends(first, last + instance.stop_minutes, drive)
        return min(traffic.drive_from(time, drive) for time in times) - drive

    def _has_features(self, pickups: Ints) -> Bools:
        rules = self.instance.in_force
        return ~(rules.needs[pickups] @ ~rules.features[self.vehicles].T)

    def _has_room(self, pickups: Ints) -> Bools:
        instance, rules = self.instance, self.instance.in_force
        chairs = rules.wheelchairs[pickups, None]
        folded = rules.seats_per_wheelchair[self.vehicles] * chairs
        seats = np.maximum(0, instance.seats[self.vehicles] - folded)
        has_seats = seats >= instance.load[pickups, None] - chairs
        return has_seats & (rules.wheelchair_places[self.vehicles] >= chairs)

    def _lateness(self, pickups: Ints, drives: _Drives) -> Floats:
        """Three tables of how late a vehicle is at best: at the pickup, drop-off and depot."""
        instance, dropoffs = self.instance, pickups + self.instance.n_requests
        departs = self.earliest[instance.origins[self.vehicles]]
        boards = np.maximum(departs + drives.approach, self.earliest[pickups, None])
        ride = instance.service[pickups] + self._ride(drives.trip)
        alights = np.maximum(boards + ride[:, None], self.earliest[dropoffs, None])
        for_a_depot = (self.latest[self.depots] - drives.home).max(axis=1, keepdims=True)
        shift_end = instance.in_force.shift_end[self.vehicles]
        for_the_shift = shift_end - drives.home.min(axis=1, keepdims=True)
        must_alight = np.minimum(for_a_depot, for_the_shift) - instance.service[dropoffs, None]
        must_alight -= instance.stop_minutes
        return np.stack(
            [
                boards - instance.latest[pickups, None],
                alights - instance.latest[dropoffs, None],
                alights - must_alight,
            ]
        )

    def _energy(self, pickups: Ints, drives: _Drives) -> tuple[Floats, Floats]:
        """The least energy needed from the pickup on, and the most that can be aboard there."""
        instance, rules, vehicles = self.instance, self.instance.in_force, self.vehicles
        dropoffs = pickups + instance.n_requests
        rate, battery = rules.discharge_rate[vehicles], instance.battery[vehicles]
        if instance.travel.matrix is None:  # a road's kilometres have no such bound
            rate = rate + rules.consumption[vehicles] / instance.travel.pace
        floor = rules.min_charge[vehicles] * battery
        from_stations = self.least.times(instance.stations, pickups[:, None])
        to_stations = self.least.times(dropoffs[:, None], instance.stations)

        on_board = instance.initial_charge[vehicles] - rate * drives.approach
        to_station = np.empty_like(on_board)
        for kind, tops in enumerate(self._tops):
            fits = tops > 0
            charged = tops[fits] - rate[kind] * from_stations[:, fits]
            fullest = charged.max(axis=1, initial=-math.inf)
            on_board[:, kind] = np.maximum(on_board[:, kind], fullest)
            to_station[:, kind] = to_stations[:, fits].min(axis=1, initial=NO_STATION)
        at_depot = np.maximum(floor, instance.gamma[vehicles] * battery)
        to_get_home = rate * drives.home.min(axis=1, keepdims=True) + at_depot
        after_trip = np.minimum(rate * to_station + floor, to_get_home)
        return rate * drives.trip[:, None] + after_trip, on_board

    @cached_property
    def _tops(self) -> Floats:
        """[kind of vehicle, station]: the most to which it can charge there."""
        instance, stations = self.instance, range(len(self.instance.stations))
        caps = [[instance.station_outlet(car, at).cap for at in stations] for car in self.vehicles]
        return np.minimum(caps, instance.battery[self.vehicles, None])

    def _unequipped(self, pickup: int) -> str:
        rules = self.instance.in_force
        nowhere = rules.needs[pickup] & ~rules.features.any(axis=0)
        if nowhere.any():
            return f"needs: no vehicle has {', '.join(feature_names(self.instance, nowhere))}"
        words = ", ".join(feature_names(self.instance, rules.needs[pickup]))
        return f"needs: no one vehicle has all of {words}"

    def _too_large(self, pickup: int, equipped: Ints) -> str:
        instance, rules = self.instance, self.instance.in_force
        chairs = rules.wheelchairs[pickup]
        seats = instance.load[pickup] - chairs
        has_places = rules.wheelchair_places[equipped] >= chairs
        places = "a wheelchair place" if chairs == 1 else f"{chairs} wheelchair places"
        if not chairs:
            cause = f"needs {seats} seats, the most is {instance.seats[equipped].max()}"
        elif not has_places.any():
            cause = f"no vehicle has {places}"
        else:
            cause = f"no vehicle has {places} with {seats} {'seat' if seats == 1 else 'seats'}"
            if (instance.seats[equipped[has_places]] >= seats).any():
                cause += " left after seats_per_wheelchair"
        if len(equipped) < len(self.vehicles):
            cause += ", among those with what it needs"
        return f"party too large: {cause}"

    def _too_late(self, pickup: int, at_pickup: float, at_dropoff: float, at_depot: float) -> str:
        instance = self.instance
        ends = ("pickup", pickup, at_pickup), ("drop-off", pickup + instance.n_requests, at_dropoff)
        for name, node, late in ends:
            if late > ROUNDING:
                closes = instance.latest[node]
                soonest, limit = instance.times_apart(closes + late, closes)
                return (
                    f"window unreachable: the soonest {name} is at {soonest}, the limit is {limit}"
                )
        return f"window unreachable: the vehicle would be back {instance.minutes(at_depot)} late"

    def _too_far(self, needed: float, on_board: float) -> str:
        wanted, had = self.instance.energy(max(0, needed)), self.instance.energy(max(0, on_board))
        return f"out of range: needs {wanted} from the pickup on, and can have at most {had}"
