"""Checks the routes that a user hands in, and packs them for the kernels."""

from typing import Any

import numpy as np

from eadarp.errors import InputError
from eadarp.model.instance import Instance
from eadarp.routing.depots import depot_groups
from eadarp.routing.problem import Problem
from eadarp.solvers.plan_view import listed
from eadarp.solvers.toolkit.actions import Routes

UNPAIRED = "must have each of its pickups once, and then the drop-off"


class RouteReader:
    """In plain Python, which for a few routes is much quicker than NumPy. It goes by ids."""

    def __init__(self, instance: Instance, problem: Problem) -> None:
        self.n, self.most, self.room = problem.n_requests, len(problem.nodes), problem.route_room
        self.vehicles = {node + 1: index for node, index in instance.origin_index.items()}
        self.parking = set((instance.origins[problem.vehicles.parks] + 1).tolist())
        self.stations = set((instance.stations + 1).tolist())
        groups = depot_groups(instance).items()
        self.merged = {depot + 1: first + 1 for first, group in groups for depot in group}

    def read(self, name: str, given: Any) -> Routes:
        """Raises InputError, with the route's number, unless each has the form of a route."""
        stops, starts, vehicles = [], [0], []
        for number, each in enumerate(listed(name, given, "routes"), 1):
            route = self._ids(name, each)
            if len(route) == 1 and route[0] in self.parking:
                route.append(min(self.merged))  # kernels give a parked vehicle a depot too
            if fault := self._fault(route):
                raise InputError(f"{name}: route {number} {fault}")
            route[-1] = self.merged[route[-1]]
            stops += route
            starts.append(len(stops))
            vehicles.append(self.vehicles[route[0]])
        indices = np.array(stops, np.int64) - 1
        return Routes(indices, np.array(starts, np.int64), np.array(vehicles, np.int64))

    def _ids(self, name: str, given: Any) -> list[int]:
        route = listed(name, given, "node ids for each route")
        for node in route:
            is_whole = type(node) is int or isinstance(node, np.integer)
            if not (is_whole and 1 <= node <= self.most):
                raise InputError(f"{name}: a node's id is from 1 to {self.most}, not {node!r}")
        return list(map(int, route))

    def _fault(self, route: list[int]) -> str | None:
        if not route:
            return "is empty"
        if len(route) > self.room:
            return f"has more than {self.room} stops"
        if route[0] not in self.vehicles:
            return "does not start at a vehicle's origin"
        if route[-1] not in self.merged:
            return "does not end at a depot"
        n, seen, aboard = self.n, set(), 0
        for node in route[1:-1]:
            if node > 2 * n:
                if node not in self.stations:
                    return "passes through a depot"
            elif node in seen or (node > n and node - n not in seen):
                return UNPAIRED
            else:
                seen.add(node)
                aboard += 1 if node <= n else -1
        return UNPAIRED if aboard else None
