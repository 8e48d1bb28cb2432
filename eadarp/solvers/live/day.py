"""What kernels keep of a day that is being played."""

import math
from typing import NamedTuple

import numpy as np

from eadarp.jit.records import Record, Records, records
from eadarp.model.arrays import Bools, Floats, Ints
from eadarp.model.instance import Instance
from eadarp.model.travel import SITE_MARK
from eadarp.routing.preprocess.build import build_problem
from eadarp.routing.problem import NodeRecord, Problem, Session, VehicleRecord

UNKNOWN, ACCEPTED = range(2)  # the two levels of priority
NOWHERE = -1  # in place of a node or a place
ROUTE_ROOM = 433
SAMPLES_PER_VEHICLE, FEWEST_SAMPLES, MOST_SAMPLES = 4, 64, 512
WAITS_PER_VEHICLE = 8  # room in the log, beside its route's stops
AT_ORIGIN, OUT, HOME = range(3)


class Site(Record):
    """Where a node is."""

    x: float
    y: float
    z: float
    place: int


class Halt(Site):
    """A stop that a vehicle has made, or is bound for."""

    start: float
    charge_time: float
    rate: float  # to which the grid holds its charging, in the instance's units; else inf
    vehicle: int
    node: int
    is_wait: bool  # if so, it is only at that place


class Order(Site):
    """Where an idle vehicle was sent."""

    vehicle: int
    station: int  # or NOWHERE


class Sample(Record):
    """A recent booking, as a guide to where the next ones will be."""

    booked: float
    reach: float  # the time that it left a vehicle to get there
    cover: float  # how many vehicles would vie for it


class Errand(Record):
    """What a vehicle does when it has no rider to see to."""

    asks_again: float  # when, if it is still idle
    has_goal: bool  # whether it is on its way to its node after `first_goal`


class DayCounts(Record):
    covered_at: float  # when the samples' `cover` was counted
    sampled_since: float
    haste: float  # that of the last booking
    halts: int  # in `log`
    orders: int
    samples: int  # ever taken


class Day(NamedTuple):
    phase: Ints  # per vehicle: AT_ORIGIN, OUT or HOME
    present: Records[Halt]  # per vehicle that is out: its last stop
    errands: Records[Errand]
    served_at: Floats  # per rider's stop; inf until a vehicle is bound for it
    log: Records[Halt]  # the stops that vehicles have left since it was last emptied
    orders: Records[Order]  # likewise
    samples: Records[Sample]  # a ring
    is_known: Bools  # per row of the matrix: whether vehicles may turn there
    # The problem has further nodes, which only keep places.
    first_sample: int
    first_goal: int  # per vehicle
    first_logged: int  # per vehicle: its last stop in the log
    turning_point: int  # scratch
    passed_place: int  # scratch
    ordered_place: int  # scratch
    goes_home: bool  # whether an idle vehicle waits at its depot while no bookings come
    counts: Records[DayCounts]
    sessions: Records[Session]  # scratch, like the rest
    saved_car: Records[VehicleRecord]
    saved_origin: Records[NodeRecord]


def new_day(instance: Instance, longest_route: int, takes_bookings: bool) -> tuple[Problem, Day]:
    """A problem whose origins can move, and its day."""
    problem = build_problem(instance, open_room=max(ROUTE_ROOM, 2 * longest_route + 1))
    vehicles, first_sample = instance.n_vehicles, len(problem.nodes)
    samples = int(np.clip(SAMPLES_PER_VEHICLE * vehicles, FEWEST_SAMPLES, MOST_SAMPLES))
    first_goal = first_sample + samples
    turning_point = first_goal + 2 * vehicles
    nodes = records(turning_point + 3, NodeRecord)
    nodes[:first_sample] = problem.nodes
    nodes.level[:] = UNKNOWN
    problem = problem._replace(
        nodes=nodes,
        levels=ACCEPTED + 1,
        has_riders_aboard=True,
        has_outlook=takes_bookings,
        plugs_taken=records(vehicles, Session),  # each one's, at its origin
    )
    errands, counts = records(vehicles, Errand), records(1, DayCounts)
    errands.asks_again[:] = counts.covered_at[:] = -math.inf
    day = Day(
        phase=np.full(vehicles, AT_ORIGIN),
        present=records(vehicles, Halt),
        errands=errands,
        served_at=np.full(2 * instance.n_requests, math.inf),
        log=records(vehicles * (problem.route_room + WAITS_PER_VEHICLE), Halt),
        orders=records(vehicles, Order),
        samples=records(samples, Sample),
        is_known=_known_places(instance),
        first_sample=first_sample,
        first_goal=first_goal,
        first_logged=first_goal + vehicles,
        turning_point=turning_point,
        passed_place=turning_point + 1,
        ordered_place=turning_point + 2,
        goes_home=instance.names is not None,
        counts=counts,
        sessions=records(problem.route_room, Session),
        saved_car=records(1, VehicleRecord),
        saved_origin=records(1, NodeRecord),
    )
    return problem, day


def _known_places(instance: Instance) -> Bools:
    """A planner's own table is known whole. Any other has a place only because someone booked.

    A benchmark's has none, as the rounding of its times would let a day beat its proved optimum.
    """
    travel = instance.travel
    if travel.matrix is None:
        return np.zeros(0, bool)
    known = np.zeros(len(travel.matrix), bool)
    if instance.names is None:
        return known
    if travel.headings and travel.roads is None:
        known[:] = [SITE_MARK not in heading for heading in travel.headings]
    known[travel.rows(np.arange(2 * instance.n_requests, len(instance.service)))] = True
    return known
