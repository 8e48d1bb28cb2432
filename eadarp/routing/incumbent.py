"""The best plan that a search has seen: most requests served, then least cost."""

import math
from typing import NamedTuple

import numpy as np

from eadarp.jit import Records, kernel, layout, records
from eadarp.model.instance import Ints
from eadarp.routing.edit.fleet import Fleet, commit, route_of, set_route
from eadarp.routing.problem import Problem

SCORE = layout(floats="cost", ints="served")
IMPROVEMENT = 1e-9  # relative; the fleet's running total drifts by less


class Incumbent(NamedTuple):
    stops: Ints  # [vehicle, position]
    lengths: Ints
    score: Records  # `served` is -1 until there is a plan


def new_incumbent(fleet: Fleet) -> Incumbent:
    vehicles, room = len(fleet.row), fleet.visits.shape[1]
    score = records(1, SCORE)
    score.cost, score.served = math.inf, -1
    return Incumbent(np.zeros((vehicles, room), np.int64), np.zeros(vehicles, np.int64), score)


def incumbent_routes(best: Incumbent) -> list[list[int]] | None:
    if best.score[0].served < 0:
        return None
    return [stops[:length].tolist() for stops, length in zip(best.stops, best.lengths, strict=True)]


def complete_cost(problem: Problem, best: Incumbent) -> float | None:
    """The cost, if the plan serves everyone."""
    score = best.score[0]
    return float(score.cost) if score.served == problem.n_requests else None


@kernel
def save_if_better(fleet: Fleet, best: Incumbent) -> bool:
    counts, score = fleet.counts[0], best.score[0]
    if counts.short_routes or counts.served < score.served:
        return False
    if counts.served == score.served and counts.cost >= score.cost * (1 - IMPROVEMENT):
        return False
    score.served, score.cost = counts.served, counts.cost
    for vehicle in range(len(fleet.row)):
        if fleet.unsaved[vehicle]:
            best.lengths[vehicle] = route_of(fleet, vehicle).length
            for position in range(best.lengths[vehicle]):
                best.stops[vehicle, position] = fleet.visits[fleet.row[vehicle], position].node
            fleet.unsaved[vehicle] = 0
    return True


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
            commit(fleet)
            fleet.unsaved[vehicle] = 0
