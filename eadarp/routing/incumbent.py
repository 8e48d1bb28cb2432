"""The best plan that a search has seen: most requests served, by priority, then least cost."""

import math
from typing import NamedTuple

import numpy as np

from eadarp.jit import Records, kernel, layout, records
from eadarp.model.instance import Ints
from eadarp.routing.edit.fleet import Fleet, commit, route_of, set_route
from eadarp.routing.edit.service import lead
from eadarp.routing.problem import SESSION, Problem

SCORE = layout(floats="cost", ints="served")
IMPROVEMENT = 1e-9  # relative; the fleet's running total drifts by less


class Incumbent(NamedTuple):
    stops: Ints  # [vehicle, position]
    lengths: Ints
    sessions: Records  # [vehicle, session]
    booked: Ints  # per vehicle: the number of those
    served: Ints  # per level of priority
    score: Records  # `served` is -1 until there is a plan


def new_incumbent(fleet: Fleet) -> Incumbent:
    vehicles, room = len(fleet.row), fleet.visits.shape[1]
    score = records(1, SCORE)
    score.cost, score.served = math.inf, -1
    return Incumbent(
        stops=np.zeros((vehicles, room), np.int64),
        lengths=np.zeros(vehicles, np.int64),
        sessions=records((vehicles, fleet.sessions.shape[1]), SESSION),
        booked=np.zeros(vehicles, np.int64),
        served=np.full(fleet.served.shape[1], -1),
        score=score,
    )


def complete_cost(problem: Problem, best: Incumbent) -> float | None:
    """The cost, if the plan serves everyone."""
    score = best.score[0]
    return float(score.cost) if score.served == problem.n_requests else None


@kernel
def save_if_better(fleet: Fleet, best: Incumbent) -> bool:
    counts, ahead = fleet.counts[0], lead(fleet.served[0], best.served)
    if counts.short_routes or ahead < 0:
        return False
    if ahead == 0 and counts.cost >= best.score[0].cost * (1 - IMPROVEMENT):
        return False
    save(fleet, best)
    return True


@kernel
def save(fleet: Fleet, best: Incumbent) -> None:
    best.score[0].served, best.score[0].cost = fleet.counts[0].served, fleet.counts[0].cost
    for level in range(len(best.served)):
        best.served[level] = fleet.served[0, level]
    for vehicle in range(len(fleet.row)):
        if fleet.unsaved[vehicle]:
            row, route = fleet.row[vehicle], route_of(fleet, vehicle)
            best.lengths[vehicle], best.booked[vehicle] = route.length, route.sessions
            for position in range(route.length):
                best.stops[vehicle, position] = fleet.visits[row, position].node
            for index in range(route.sessions):
                best.sessions[vehicle, index] = fleet.sessions[row, index]
            fleet.unsaved[vehicle] = 0


@kernel
def restore(problem: Problem, fleet: Fleet, best: Incumbent) -> None:
    """Take the fleet back to the best plan, if there is one."""
    if best.score[0].served < 0:
        return
    for vehicle in range(len(fleet.row)):
        if fleet.unsaved[vehicle]:
            for position in range(best.lengths[vehicle]):
                fleet.draft[position] = best.stops[vehicle, position]
            set_route(problem, fleet, vehicle, best.lengths[vehicle])
            route_of(fleet, vehicle).sessions = best.booked[vehicle]
            for index in range(best.booked[vehicle]):
                fleet.sessions[fleet.row[vehicle], index] = best.sessions[vehicle, index]
            commit(fleet)
            fleet.unsaved[vehicle] = 0
