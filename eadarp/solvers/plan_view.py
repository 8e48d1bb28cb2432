"""A search's present plan as a user reads it, in ids from 1. See docs/toolkit.md."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import numpy as np

from eadarp.errors import InputError
from eadarp.model.arrays import Ints
from eadarp.model.instance import Instance
from eadarp.routing.depots import depot_groups
from eadarp.routing.edit.fleet import Fleet
from eadarp.routing.problem import Problem


def request_index(name: str, request: Any, n_requests: int) -> int:
    """Kernels check no index, so every id of a user's passes through here."""
    is_whole = type(request) is int or isinstance(request, np.integer)
    if not (is_whole and 1 <= request <= n_requests):
        raise InputError(
            f"{name}: a request goes by its pickup's id, from 1 to {n_requests}, not {request!r}"
        )
    return int(request) - 1


def request_indices(name: str, requests: Any, n_requests: int) -> list[int]:
    ids = listed(name, requests, "requests")
    if are_plain_ids(ids, n_requests):
        return [each - 1 for each in ids]
    return [request_index(name, each, n_requests) for each in ids]


def are_plain_ids(ids: list[Any], last: int) -> bool:
    """Whether all are Python's integers from 1 to `last`, which spares the test of each."""
    return set(map(type, ids)) == {int} and min(ids) >= 1 and max(ids) <= last


def listed(name: str, given: Any, what: str) -> list[Any]:
    if type(given) is list:  # the other tests are slow
        return given
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if not isinstance(given, Iterable) or isinstance(given, str | bytes):
        raise InputError(f"{name}: expected a list of {what}, not {given!r}")
    return list(given)


class PlanView:
    def __init__(
        self, instance: Instance, problem: Problem, fleet: Fleet, neighbours: Ints
    ) -> None:
        self._instance, self._neighbours = instance, neighbours
        self._depots = depot_groups(instance)
        self._n = problem.n_requests
        self._by_priority = np.argsort(-problem.nodes.level[: self._n], kind="stable")
        self._watch(fleet)

    def _watch(self, fleet: Fleet) -> None:
        """Take plain views of the columns: a record array's are slow to get at."""
        routes = np.asarray(fleet.routes)
        self._row, self._usage = fleet.row, fleet.usage
        self._nodes = np.asarray(fleet.visits)["node"]
        self._lengths, self._parked = routes["length"], routes["parked"]
        self._costs, self._shortages = routes["cost"], routes["shortage"]

    @property
    def instance(self) -> Instance:
        return self._instance

    @property
    def routes(self) -> list[list[int]]:
        """The node ids of each vehicle's route. That of a parked one is only its origin."""
        # Kernels know one depot of each group. Until stations are placed, it may be too full.
        free = {first + 1: cycle(group) for first, group in self._depots.items()}
        routes = []
        for row in self._row.tolist():
            *stops, depot = (self._nodes[row, : self._lengths[row]] + 1).tolist()
            routes.append(stops if self._parked[row] else [*stops, next(free[depot]) + 1])
        return routes

    @property
    def unserved(self) -> list[int]:
        """The requests that are on no route, those of higher priority first."""
        return (self._by_priority[self._usage[self._by_priority] == 0] + 1).tolist()

    @property
    def cost(self) -> float:
        return sum(self._costs[self._row].tolist())

    @property
    def shortage(self) -> float:
        """The minutes of charging that the routes need and have no time or station for."""
        return sum(self._shortages[self._row].tolist())

    def vehicle_of(self, request: int) -> int | None:
        """The number of the vehicle that serves the request, from 1."""
        return self._usage.item(request_index("vehicle_of", request, self._n)) or None

    def related(self, request: int) -> list[int]:
        """The request, and then those closest to it in place and time."""
        return (self._neighbours[request_index("related", request, self._n)] + 1).tolist()
