"""The best plan that a search has seen: most requests served, by priority, then least cost."""

import math
from typing import NamedTuple

import numpy as np

from eadarp.jit import kernel
from eadarp.jit.records import Record, RecordRows, Records, record_rows, records
from eadarp.model.arrays import Floats, Ints
from eadarp.routing.edit.fleet import Fleet, commit, route_of, set_deficits, set_route
from eadarp.routing.edit.service import lead
from eadarp.routing.problem import Problem, Session

IMPROVEMENT = 1e-9  # relative; the fleet's running total drifts by less
FEWER_THAN_ANY = -1  # served before there is a plan, so that even an empty one is better


class IncumbentRecord(Record):
    cost: float
    served: int


class Incumbent(NamedTuple):
    stops: Ints  # [vehicle, position]
    lengths: Ints
    sessions: RecordRows[Session]  # [vehicle, session]
    booked: Ints  # per vehicle: the number of those
    deficits: Floats  # [vehicle, first and final], where there are shifts
    served: Ints  # per level of priority
    score: Records[IncumbentRecord]


def new_incumbent(fleet: Fleet) -> Incumbent:
    vehicles, room = len(fleet.row), fleet.visits.shape[1]
    score = records(1, IncumbentRecord)
    score.cost[:], score.served[:] = math.inf, FEWER_THAN_ANY
    return Incumbent(
        stops=np.zeros((vehicles, room), np.int64),
        lengths=np.zeros(vehicles, np.int64),
        sessions=record_rows(vehicles, fleet.sessions.shape[1], Session),
        booked=np.zeros(vehicles, np.int64),
        deficits=np.zeros((vehicles, 2)),
        served=np.full(len(fleet.served), FEWER_THAN_ANY),
        score=score,
    )


@kernel
def has_plan(best: Incumbent) -> bool:
    return best.score[0].served != FEWER_THAN_ANY


def unserved_count(problem: Problem, best: Incumbent) -> int:
    return problem.n_requests - int(best.score[0].served) if has_plan(best) else problem.n_requests


def complete_cost(problem: Problem, best: Incumbent) -> float | None:
    """The cost, if the plan serves everyone."""
    score = best.score[0]
    return float(score.cost) if score.served == problem.n_requests else None


@kernel
def save_if_better(fleet: Fleet, best: Incumbent) -> bool:
    """Save the fleet's plan if no route is short of energy and it beats the best."""
    totals, ahead = fleet.totals[0], lead(fleet.served, best.served)
    if totals.short_routes or ahead < 0:
        return False
    if ahead == 0 and totals.cost >= best.score[0].cost * (1 - IMPROVEMENT):
        return False
    save(fleet, best)
    return True


@kernel
def save(fleet: Fleet, best: Incumbent) -> None:
    """Make the fleet's plan the best, by copying the routes that have changed."""
    best.score[0].served, best.score[0].cost = fleet.totals[0].served, fleet.totals[0].cost
    for level in range(len(best.served)):
        best.served[level] = fleet.served[level]
    for vehicle in range(len(fleet.row)):
        if fleet.unsaved[vehicle]:
            row, route = fleet.row[vehicle], route_of(fleet, vehicle)
            best.lengths[vehicle], best.booked[vehicle] = route.length, route.sessions
            best.deficits[vehicle, 0] = route.deficit
            best.deficits[vehicle, 1] = route.final_deficit
            for position in range(route.length):
                best.stops[vehicle, position] = fleet.visits[row, position].node
            for index in range(route.sessions):
                best.sessions[vehicle, index] = fleet.sessions[row, index]
            fleet.unsaved[vehicle] = False


@kernel
def restore(problem: Problem, fleet: Fleet, best: Incumbent) -> None:
    """Take the fleet back to the best plan, if there is one."""
    if not has_plan(best):
        return
    for vehicle in range(len(fleet.row)):
        if fleet.unsaved[vehicle]:
            for position in range(best.lengths[vehicle]):
                fleet.draft[position] = best.stops[vehicle, position]
            set_deficits(problem, vehicle, best.deficits[vehicle, 0], best.deficits[vehicle, 1])
            set_route(problem, fleet, vehicle, best.lengths[vehicle])
            route_of(fleet, vehicle).sessions = best.booked[vehicle]
            for index in range(best.booked[vehicle]):
                fleet.sessions[fleet.row[vehicle], index] = best.sessions[vehicle, index]
            commit(fleet)
            fleet.unsaved[vehicle] = False
