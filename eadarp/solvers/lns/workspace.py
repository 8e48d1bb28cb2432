"""A thread's scratch space, and the part of the day that it may change."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eadarp.jit import kernel, pick
from eadarp.model.instance import Floats, Ints
from eadarp.routing.edit.fleet import Fleet
from eadarp.routing.problem import Problem

MAX_PENDING = 64
REQUESTS, VEHICLES = range(2)


class Workspace(NamedTuple):
    neighbours: Ints  # [request, rank]; rank 0 is the request itself
    pending: Ints  # the requests to insert
    order: Floats
    marked: Ints  # per request: 1 while it is being removed
    absent: Ints  # per waiting request: 1 if it was unserved before the step
    urgency: Floats  # per request: grows while it is unserved, up to 1
    nearby: Ints  # vehicles
    listed: Ints  # per vehicle: 1 while it is in `nearby`
    foreign: Ints  # per request: 1 if it is another thread's
    requests: Ints  # its own
    vehicles: Ints
    sizes: Ints  # of those two


def new_workspace(problem: Problem, neighbours: Ints) -> Workspace:
    n, vehicles = problem.n_requests, len(problem.vehicles)
    return Workspace(
        neighbours=neighbours,
        pending=np.zeros(MAX_PENDING, np.int64),
        order=np.zeros(MAX_PENDING),
        marked=np.zeros(n, np.int64),
        absent=np.zeros(n, np.int64),
        urgency=np.zeros(n),
        nearby=np.zeros(vehicles, np.int64),
        listed=np.zeros(vehicles, np.int64),
        foreign=np.zeros(n, np.int64),
        requests=np.arange(n),
        vehicles=np.arange(vehicles),
        sizes=np.array([n, vehicles]),
    )


@kernel
def any_request(space: Workspace, rng: Generator) -> int:
    return space.requests[pick(rng, space.sizes[REQUESTS])]


@kernel
def any_vehicle(space: Workspace, rng: Generator) -> int:
    return space.vehicles[pick(rng, space.sizes[VEHICLES])]


@kernel
def list_vehicle(space: Workspace, vehicle: int, count: int) -> int:
    if vehicle < 0 or space.listed[vehicle]:
        return count
    space.listed[vehicle], space.nearby[count] = 1, vehicle
    return count + 1


@kernel
def position_of(fleet: Fleet, vehicle: int, node: int) -> int:
    position = 0
    while fleet.visits[fleet.row[vehicle], position].node != node:
        position += 1
    return position
