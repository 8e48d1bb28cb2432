"""A thread's scratch space, and the part of the day that it may change."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from eadarp.jit import kernel, pick
from eadarp.jit.records import Record, Records, records
from eadarp.model.arrays import Bools, Floats, Ints
from eadarp.model.rules import NO_VEHICLE
from eadarp.routing.problem import Problem
from eadarp.solvers.lns.operators import COUNTS, OPERATORS, Move

MAX_PENDING = 64


class Holdings(Record):
    """How many of `requests` and `vehicles` are in use."""

    requests: int
    vehicles: int
    wanted: int  # the requests that the whole fleet would serve at best


class Workspace(NamedTuple):
    neighbours: Ints  # [request, rank]; rank 0 is the request itself
    pending: Ints  # the requests to insert
    sort_keys: Floats  # of those
    marked: Bools  # per request: while it is being removed
    absent: Bools  # per pending request: whether it was unserved before the step
    urgency: Floats  # per request: a further penalty, which grows while it is unserved
    nearby: Ints  # vehicles
    listed: Bools  # per vehicle: while it is in `nearby`
    foreign: Bools  # per request: whether it is out of play, as another thread's is
    requests: Ints  # its own
    vehicles: Ints
    holdings: Records[Holdings]
    move: Records[Move]
    tally: Ints  # [operator, tries and gains]


def new_workspace(problem: Problem, neighbours: Ints, pending: int = 0) -> Workspace:
    """A workspace that holds the whole day, and has room for at least so many `pending`."""
    n, vehicles = problem.n_requests, len(problem.vehicles)
    holdings = records(1, Holdings)
    holdings.requests[:], holdings.vehicles[:], holdings.wanted[:] = n, vehicles, n
    return Workspace(
        neighbours=neighbours,
        pending=np.zeros(max(pending, MAX_PENDING), np.int64),
        sort_keys=np.zeros(max(pending, MAX_PENDING)),
        marked=np.zeros(n, bool),
        absent=np.zeros(n, bool),
        urgency=np.zeros(n),
        nearby=np.zeros(vehicles, np.int64),
        listed=np.zeros(vehicles, bool),
        foreign=np.arange(n + 1) == n,  # a short row of neighbours is filled up with n
        requests=np.arange(n),
        vehicles=np.arange(vehicles),
        holdings=holdings,
        move=records(1, Move),
        tally=np.zeros((len(OPERATORS), len(COUNTS)), np.int64),
    )


def hold_only(space: Workspace, requests: Ints, vehicles: Ints) -> None:
    """Confine the workspace to a part of the day."""
    space.holdings.requests[:], space.holdings.vehicles[:] = len(requests), len(vehicles)
    space.requests[: len(requests)] = requests
    space.vehicles[: len(vehicles)] = vehicles
    space.foreign[:] = True
    space.foreign[requests] = False


def held_vehicles(space: Workspace) -> Ints:
    return space.vehicles[: space.holdings[0].vehicles]


@kernel
def any_request(space: Workspace, rng: Generator) -> int:
    return space.requests[pick(rng, space.holdings[0].requests)]


@kernel
def any_vehicle(space: Workspace, rng: Generator) -> int:
    return space.vehicles[pick(rng, space.holdings[0].vehicles)]


@kernel
def list_vehicle(space: Workspace, vehicle: int, count: int) -> int:
    """Add a vehicle to `nearby[:count]`, unless it is there. Returns the new count."""
    if vehicle == NO_VEHICLE or space.listed[vehicle]:
        return count
    space.listed[vehicle] = True
    space.nearby[count] = vehicle
    return count + 1
