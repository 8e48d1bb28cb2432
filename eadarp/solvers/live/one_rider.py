"""Keeps a new booking apart from the trips of its rider that were accepted before it."""

import math
from collections import defaultdict
from collections.abc import Container

from eadarp.jit import entry
from eadarp.model.instance import Instance
from eadarp.model.rules import NO_VEHICLE
from eadarp.model.trip_order import Pair, ordered_pairs
from eadarp.routing.edit.fleet import is_served, position_of, vehicle_of
from eadarp.routing.incumbent import save
from eadarp.routing.problem import Problem
from eadarp.routing.state import State
from eadarp.solvers.live.day import Day
from eadarp.solvers.live.moving import reevaluate
from eadarp.solvers.live.timing import planned_times

ROUNDING = 1e-7


class OtherTrips:
    def __init__(self, instance: Instance, problem: Problem, state: State, day: Day) -> None:
        self.problem, self.state, self.day = problem, state, day
        self.pairs: dict[int, list[Pair]] = defaultdict(list)
        for pair in ordered_pairs(instance):
            for request in pair:
                self.pairs[request].append(pair)

    def make_way(self, requests: list[int], accepted: Container[int]) -> None:
        """Part the windows, at a time that leaves the accepted trips as they are planned."""
        for request in requests:
            for earlier, later in self.pairs[request]:
                if earlier in accepted:
                    self._begin_after(later, earlier)
                elif later in accepted:
                    self._end_before(earlier, later)

    def _begin_after(self, request: int, earlier: int) -> None:
        problem, node = self.problem, earlier + self.problem.n_requests
        pickup, dropoff = problem.nodes[request], problem.nodes[node]
        if dropoff.latest + dropoff.service <= pickup.earliest:
            return
        if is_served(self.state.fleet, earlier):
            alights = narrow(problem, self.state, self.day, node, pickup.earliest - dropoff.service)
        else:
            alights = self.day.served_at.item(node)
        pickup.earliest = max(pickup.earliest, alights + dropoff.service)

    def _end_before(self, request: int, later: int) -> None:
        problem = self.problem
        pickup, dropoff = problem.nodes[later], problem.nodes[request + problem.n_requests]
        ends, boards = dropoff.latest + dropoff.service, -math.inf
        if is_served(self.state.fleet, later) and pickup.aboard == NO_VEHICLE:
            boards = narrow(problem, self.state, self.day, later, ends)
        dropoff.latest = max(dropoff.earliest - 1, min(ends, boards) - dropoff.service)


@entry
def narrow(problem: Problem, state: State, day: Day, node: int, wanted: float) -> float:
    """Move a pickup's earliest time, or a drop-off's latest, as near to `wanted` as the plan lets.

    Returns that end of the window.
    """
    fleet, stop = state.fleet, problem.nodes[node]
    vehicle = vehicle_of(fleet, node % problem.n_requests)
    if vehicle == NO_VEHICLE:
        return wanted
    position = position_of(fleet, vehicle, node)
    planned = planned_times(problem, fleet, vehicle, position, day.sessions, state.rng).starts
    if node < problem.n_requests:
        stop.earliest = max(stop.earliest, min(wanted, planned - ROUNDING))
    else:
        stop.latest = min(stop.latest, max(wanted, planned + ROUNDING))
    reevaluate(problem, fleet, vehicle)
    save(fleet, state.best)
    return stop.earliest if node < problem.n_requests else stop.latest
