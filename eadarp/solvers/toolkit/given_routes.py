"""Checks the routes that a user hands in, and packs them for the kernels."""

from typing import Any, NamedTuple

import numpy as np

from eadarp.errors import InputError
from eadarp.jit import inlined
from eadarp.model.arrays import Ints
from eadarp.model.instance import Instance
from eadarp.routing.depots import depot_groups
from eadarp.routing.edit.fleet import Fleet
from eadarp.routing.problem import Problem
from eadarp.solvers.plan_view import are_plain_ids, listed

# Counts of stops with a meaning. Kernels take it that each pickup has one drop-off after it, so a
# route that breaks this rule reaches them with none.
BROKEN, PARKED = 0, 1


class Routes(NamedTuple):
    stops: Ints
    starts: Ints  # of each route in `stops`
    vehicles: Ints


NOTHING = np.zeros(0, np.int64)
NO_ROUTES = Routes(NOTHING, NOTHING, NOTHING)


class RouteReader:
    """In plain Python, which for a few routes is much quicker than NumPy. It goes by ids."""

    def __init__(self, instance: Instance, problem: Problem) -> None:
        self.n, self.last_id = problem.n_requests, len(problem.nodes)
        self.most_stops = problem.route_room
        self.vehicle_at = {node + 1: index for node, index in instance.origin_index.items()}
        self.parking = set((instance.origins[problem.vehicles.parks] + 1).tolist())
        self.stations = set((instance.stations + 1).tolist())
        # Of depots that are alike, kernels know only the first.
        groups = depot_groups(instance).items()
        self.first_alike = {depot + 1: first + 1 for first, group in groups for depot in group}

    def read(self, name: str, given: Any) -> Routes:
        """Raises InputError, with the route's number, unless each has the form of a route."""
        stops, starts, vehicles = [], [0], []
        for number, each in enumerate(listed(name, given, "routes"), 1):
            route = self._ids(name, each)
            if len(route) == PARKED and route[0] in self.parking:
                stops += route
            elif fault := self._fault(route):
                raise InputError(f"{name}: route {number} {fault}")
            elif self._is_paired(route):
                route[-1] = self.first_alike[route[-1]]
                stops += route
            starts.append(len(stops))
            vehicles.append(self.vehicle_at[route[0]])
        indices = np.array(stops, np.int64) - 1
        return Routes(indices, np.array(starts, np.int64), np.array(vehicles, np.int64))

    def _ids(self, name: str, given: Any) -> list[int]:
        route = listed(name, given, "node ids for each route")
        if are_plain_ids(route, self.last_id):
            return route.copy()
        for node in route:
            is_whole = type(node) is int or isinstance(node, np.integer)
            if not (is_whole and 1 <= node <= self.last_id):
                raise InputError(f"{name}: a node's id is from 1 to {self.last_id}, not {node!r}")
        return list(map(int, route))

    def _fault(self, route: list[int]) -> str | None:
        if not route:
            return "is empty"
        if len(route) > self.most_stops:
            return f"has more than {self.most_stops} stops"
        if route[0] not in self.vehicle_at:
            return "does not start at a vehicle's origin"
        if route[-1] not in self.first_alike:
            return "does not end at a depot"
        last_dropoff = 2 * self.n
        if not self.stations.issuperset([node for node in route[1:-1] if node > last_dropoff]):
            return "passes through a depot"
        return None

    def _is_paired(self, route: list[int]) -> bool:
        """Whether it has each of its pickups once, and then the drop-off."""
        n, seen, aboard = self.n, set(), 0
        for node in route:
            if node <= 2 * n:
                if node in seen or (node > n and node - n not in seen):
                    return False
                seen.add(node)
                aboard += 1 if node <= n else -1
        return aboard == 0


@inlined
def stop_count(routes: Routes, index: int) -> int:
    return routes.starts[index + 1] - routes.starts[index]


@inlined
def draft_route(problem: Problem, fleet: Fleet, routes: Routes, index: int) -> int:
    """Write one that is not BROKEN to the draft, and return its length there."""
    length = stop_count(routes, index)
    for position in range(length):
        fleet.draft[position] = routes.stops[routes.starts[index] + position]
    if length == PARKED:  # kernels give a parked vehicle a depot too
        fleet.draft[length] = problem.depots[0]
        length += 1
    return length
