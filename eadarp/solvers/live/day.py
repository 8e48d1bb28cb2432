"""The state of a day that is being played."""

from typing import NamedTuple

import numpy as np

from eadarp.jit.records import Record, Records, records
from eadarp.model.arrays import Floats, Ints
from eadarp.model.instance import Instance
from eadarp.routing.preprocess.build import build_problem
from eadarp.routing.problem import NodeRecord, Problem, Session, VehicleRecord

UNKNOWN, ACCEPTED = range(2)  # the two levels of priority
ROUTE_ROOM = 433
SAMPLES_PER_VEHICLE, FEWEST_SAMPLES, MOST_SAMPLES = 4, 64, 512
PASSES_PER_VEHICLE = 64  # room in the log for stops on the way
AT_ORIGIN, OUT, HOME = range(3)


class Halt(Record):
    """A stop that a vehicle has made, or is bound for."""

    start: float
    charge_time: float
    vehicle: int
    node: int
    is_wait: bool  # if so, it is only at the node's place


class Sample(Record):
    """A recent booking, as a guide to where the next ones will be."""

    booked: float
    reach: float  # the time that it left a vehicle to get there
    request: int


class DayCounts(Record):
    halts: int  # in `log`
    passes: int  # of those, the stops on the way
    samples: int  # ever taken
    turn: int  # the vehicle that is next to look for a better place


class Day(NamedTuple):
    phase: Ints  # per vehicle: AT_ORIGIN, OUT or HOME
    present: Records[Halt]  # per vehicle that is out: its last stop
    log: Records[Halt]  # the stops that vehicles have left since it was last emptied
    samples: Records[Sample]  # a ring
    first_sample: int  # the node that keeps the place of sample 0
    goes_home: bool  # whether an idle vehicle waits at its depot while no bookings come
    counts: Records[DayCounts]
    sessions: Records[Session]  # scratch, like the rest
    uncovered: Floats  # per sample
    saved_car: Records[VehicleRecord]
    saved_origin: Records[NodeRecord]


def new_day(instance: Instance, longest_route: int, takes_bookings: bool) -> tuple[Problem, Day]:
    """A problem whose origins can move, with a spare node per sample, and its day."""
    problem = build_problem(instance, open_room=max(ROUTE_ROOM, 2 * longest_route + 1))
    vehicles, first_sample = instance.n_vehicles, len(problem.nodes)
    samples = int(np.clip(SAMPLES_PER_VEHICLE * vehicles, FEWEST_SAMPLES, MOST_SAMPLES))
    nodes = records(first_sample + samples, NodeRecord)
    nodes[:first_sample] = problem.nodes
    nodes.level[:] = UNKNOWN
    problem = problem._replace(
        nodes=nodes,
        levels=ACCEPTED + 1,
        has_riders_aboard=True,
        has_outlook=takes_bookings,
        plugs_taken=records(vehicles, Session),  # each one's, at its origin
    )
    day = Day(
        phase=np.full(vehicles, AT_ORIGIN),
        present=records(vehicles, Halt),
        log=records(vehicles * (problem.route_room + 2 + PASSES_PER_VEHICLE), Halt),
        samples=records(samples, Sample),
        first_sample=first_sample,
        goes_home=instance.names is not None,
        counts=records(1, DayCounts),
        sessions=records(problem.route_room, Session),
        uncovered=np.zeros(samples),
        saved_car=records(1, VehicleRecord),
        saved_origin=records(1, NodeRecord),
    )
    return problem, day
