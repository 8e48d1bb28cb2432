"""For each request, the others that a vehicle could most cheaply serve with or next to it."""

import math
from collections.abc import Callable

import numpy as np

from eadarp.jit import entry, kernel
from eadarp.model.instance import Floats, Ints
from eadarp.routing.problem import Problem, travel

NEIGHBOURS = 64
CANDIDATES = 400  # the closest in time, among which the neighbours are chosen
TIME_WEIGHT = 0.25
REQUESTS_PER_CALL = 500


def nearest_requests(problem: Problem, expired: Callable[[], bool]) -> Ints:
    n = problem.n_requests
    middle = (problem.nodes.earliest[:n] + problem.nodes.latest[:n]) / 2
    by_time, width = np.argsort(middle, kind="stable"), min(n, CANDIDATES)
    firsts = np.clip(np.arange(n) - width // 2, 0, n - width)
    count = min(width, NEIGHBOURS)
    nearest = np.zeros((n, count), np.int64)
    for begin in range(0, n, REQUESTS_PER_CALL):
        if expired():  # then no step will be taken
            break
        part = slice(begin, begin + REQUESTS_PER_CALL)
        others = by_time[firsts[part, None] + np.arange(width)]
        distance = np.zeros(others.shape)
        _measure(problem, by_time[part], others, distance)
        closest = np.argsort(distance, axis=1)[:, :count]
        nearest[by_time[part]] = np.take_along_axis(others, closest, axis=1)
    return nearest


@entry
def _measure(problem: Problem, requests: Ints, others: Ints, distance: Floats) -> None:
    n = problem.n_requests
    for row in range(len(requests)):
        for column in range(others.shape[1]):
            one, other = requests[row], others[row, column]
            pickups = min(_link(problem, one, other), _link(problem, other, one))
            dropoffs = min(_link(problem, one + n, other + n), _link(problem, other + n, one + n))
            in_turn = min(_link(problem, one + n, other), _link(problem, other + n, one))
            distance[row, column] = (
                -math.inf if one == other else min((pickups + dropoffs) / 2, in_turn)
            )


@kernel
def _link(problem: Problem, origin: int, target: int) -> float:
    """The drive between two stops, plus a charge for the least waiting or lateness."""
    here, there, leg = problem.nodes[origin], problem.nodes[target], travel(problem, origin, target)
    wait = max(0.0, there.earliest - here.latest - here.service - leg)
    late = max(0.0, here.earliest + here.service + leg - there.latest)
    return leg + TIME_WEIGHT * wait + late
