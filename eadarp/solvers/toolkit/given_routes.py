"""Checks the routes that a user hands in, and packs them for the kernels."""

from itertools import chain
from typing import Any

import numpy as np

from eadarp.errors import InputError
from eadarp.model.arrays import Bools, Ints
from eadarp.model.instance import Instance
from eadarp.model.rules import NO_VEHICLE
from eadarp.routing.depots import depot_groups
from eadarp.routing.problem import DESTINATION, STATION, Problem
from eadarp.solvers.plan_view import listed
from eadarp.solvers.toolkit.actions import Routes


class RouteReader:
    def __init__(self, instance: Instance, problem: Problem) -> None:
        self.n, self.room = problem.n_requests, problem.route_room
        self.kinds, self.parks = problem.nodes.kind.copy(), problem.vehicles.parks.copy()
        self.any_depot = int(problem.depots[0]) + 1
        self.vehicle_at = np.full(len(self.kinds), NO_VEHICLE)
        self.vehicle_at[instance.origins] = np.arange(instance.n_vehicles)
        self.merged = np.arange(len(self.kinds))
        for first, group in depot_groups(instance).items():
            self.merged[group] = first

    def read(self, name: str, given: Any) -> Routes:
        """Raises InputError, with the route's number, unless each has the form of a route."""
        routes = [
            each if type(each) is list else listed(name, each, "node ids for each route")
            for each in listed(name, given, "routes")
        ]
        lengths = np.array([len(route) for route in routes], np.int64)
        _refuse(name, lengths == 0, "is empty")
        _refuse(name, lengths > self.room, f"has more than {self.room} stops")
        stays = lengths == 1
        if stays.any():  # kernels give a parked vehicle a depot too
            routes = [route if len(route) > 1 else [*route, self.any_depot] for route in routes]
            lengths += stays
        stops = self._indices(name, list(chain.from_iterable(routes)))
        starts = np.concatenate([[0], np.cumsum(lengths)])
        vehicles, kinds = self.vehicle_at[stops[starts[:-1]]], self.kinds[stops]
        _refuse(name, vehicles == NO_VEHICLE, "does not start at a vehicle's origin")
        ends = (kinds[starts[1:] - 1] == DESTINATION) & (self.parks[vehicles] | ~stays)
        _refuse(name, ~ends, "does not end at a depot")
        owners = np.repeat(np.arange(len(routes)), lengths)
        _refuse(name, np.bincount(owners[kinds > STATION]) > 2, "passes through a depot")
        unpaired = np.bincount(self._unpaired(stops[kinds < STATION], owners[kinds < STATION]))
        _refuse(name, unpaired > 0, "must have each of its pickups once, and then the drop-off")
        return Routes(self.merged[stops], starts, vehicles)

    def _indices(self, name: str, ids: list[Any]) -> Ints:
        most = len(self.kinds)
        types = set(map(type, ids))
        whole = {each for each in types if each is int or issubclass(each, np.integer)}
        if types != whole or min(ids, default=1) < 1 or max(ids, default=1) > most:
            wrong = next(each for each in ids if type(each) not in whole or not 1 <= each <= most)
            raise InputError(f"{name}: a node's id is from 1 to {most}, not {wrong!r}")
        return np.array(ids, np.int64) - 1

    def _unpaired(self, stops: Ints, owners: Ints) -> Ints:
        """The owners of the stops that are not one of a pickup and its drop-off, in that order."""
        keys = owners * self.n + stops % self.n
        order = np.argsort(keys, kind="stable")
        _, first, counts = np.unique(keys[order], return_index=True, return_counts=True)
        opening, closing = order[first], order[first + counts - 1]
        is_paired = (counts == 2) & (stops[closing] - stops[opening] == self.n)
        return owners[opening[~is_paired]]


def _refuse(name: str, is_faulty: Bools, fault: str) -> None:
    if is_faulty.any():
        raise InputError(f"{name}: route {is_faulty.argmax() + 1} {fault}")
