"""An instance in the form that kernels read. `preprocess/build.py` makes one.

Energy is measured in the time that the vehicle takes to charge it at its best rate, as in the
paper. Where kilometres are in proportion to time, they are folded into a vehicle's cost and energy
per minute, and every leg has 0 km. Interchangeable depots are merged into the first of them,
which then takes several vehicles.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from eadarp.jit import inlined, kernel
from eadarp.jit.records import Record, RecordRows, Records
from eadarp.model.arrays import Bools, Floats, Ints
from eadarp.model.rules import ANY_DEPOT, NO_VEHICLE

PICKUP, DROPOFF, STATION, ORIGIN, DESTINATION = range(5)  # from STATION on, nobody is aboard
UNLIMITED = 1 << 30  # visits or plugs
NO_TAPER = -1  # of an outlet at which one rate fills the battery
KEY_MASK = (1 << 57) - 1  # keeps a hash small enough to be multiplied without overflow

MAX_SESSIONS = 64  # station visits of one route, where plugs are limited
TRAIL_LENGTH = 1 << 14  # station visits that placing one route's stations may try


class NodeRecord(Record):
    """The fields that every step reads come first, to share a line of the processor's cache."""

    earliest: float  # start of service, tightened
    latest: float
    service: float
    kind: int
    load: int  # riders, in wheelchairs or not; negative at a drop-off
    place: int  # its row of the matrix
    max_ride: float  # at a pickup
    direct: float  # at a pickup: the drive straight to its drop-off
    key: int  # random, for hashing sets and sequences of nodes
    halt: float  # the time lost if a halt for riders ends here: see `lost_between`
    homeward: float  # the `empty_drive` to the nearest depot
    x: float  # a point in units of time, where there is no matrix
    y: float
    z: float
    grid_limit: float  # at a station: energy per unit of time, in the instance's units
    unplug_by: float
    homeward_km: float  # straight to the depot that is nearest by road
    haste: float  # at the stops of a rider who wants to go at once: the cost of a minute's wait
    remoteness: float  # at those: the cost of ending a route here, for the bookings to come
    max_visits: int  # at a station or depot, by the whole fleet
    wheelchairs: int  # of the load
    level: int  # at a pickup: the rank of its priority, from 0 for the lowest
    plugs: int
    grid: int  # at a station; or NO_GRID
    number: int  # at a station: its column of `problem.outlets`
    aboard: int  # at a pickup: the vehicle that the rider is in already, or NO_VEHICLE


class RiderRecord(Record):
    """The rules of a request that few days have."""

    needs: int  # its row of `problem.suits`
    ride_group: int  # or NO_GROUP
    tied_to: int  # the next request of its round trip, in a ring; itself if it has none
    private: bool


class VehicleRecord(Record):
    """By convention, `car` is such a record and `vehicle` its index."""

    deficit: float  # the energy that its battery lacks at the start
    full: float  # the whole battery: the paper's H
    usable: float  # the most deficit on the way
    final_deficit: float  # the most at the depot
    reserve: float  # the same after its last shift; `handovers.py` sets the two above
    restored: float  # the deficit that the night must bring it back to
    night_price: float  # of a unit of deficit, beyond what `driving_price` holds
    drain: float  # energy per unit of driving time
    km_drain: float
    driving_price: float  # the cost per unit of driving time
    km_price: float
    wage: float  # the cost per unit of time away from its depot
    service_refund: float  # of that, what a unit of time at a rider's stop does not cost
    rate: float  # its best charging rate, in the instance's units
    fixed_cost: float
    deadline: float  # for reaching the depot
    max_shift: float
    plugged_rate: float  # if it can go on charging at its origin: a share of its best rate; else 0
    plugged_until: float
    break_minutes: float  # 0 if it needs none, or has had it
    break_earliest: float
    break_latest: float
    break_after: float  # in real minutes, also in traffic
    real_break: float  # `break_minutes` in those
    work_began: float  # inf until it has set off
    rested_at: float  # the last that a past break can have ended; -inf if there was none
    idle_since: float  # from when it has stood empty at its origin; inf if someone is aboard
    origin: int
    outlets: int  # its row of `problem.outlets`
    plugged_taper: int
    previous_shift: int  # a vehicle, or NO_VEHICLE
    next_shift: int
    first_shift: int  # itself, unless it is a later one
    places: int  # seats and wheelchair places together
    wheelchair_places: int
    seats_per_wheelchair: int
    features: int  # its column of `problem.suits`
    home: int  # the depot at which it must end, or ANY_DEPOT
    group: int  # the first vehicle that is just like it
    parks: bool  # whether it stays at its origin if it serves nobody
    starts_low: bool  # under its floor, so that it must first go and charge
    hands_over: bool  # to a later shift: it keeps its place at its depot even if it parks
    stands: bool  # between two shifts: it can only charge where it is


class FragmentRecord(Record):
    """A stored `Fragment`."""

    opens: float
    closes: float
    duration: float
    driving: float
    km: float
    excess: float
    peak: int


class ListedFragment(FragmentRecord):
    key: int  # its `sequence_key`; 0 in an empty slot of the table


class FragmentStop(Record):
    """A stop of the fragment that is being measured. `waiting.py` explains the waits."""

    offset: float  # from the start of the fragment, if nobody waits
    low: float  # the least and the most wait that its window allows
    high: float
    wait: float
    slack: float  # at a drop-off: by how much the ride may grow
    excess: float  # at a drop-off: the ride less the direct trip, if nobody waits
    distance: float  # in a search for shortest paths
    pickup: int  # at a drop-off: the position of its pickup; else NO_PICKUP
    aboard: int  # requests, on leaving
    via: int  # the last arc of its shortest path


class FlowArc(Record):
    cost: float
    tail: int
    head: int
    capacity: int
    flow: int


class OutletRecord(Record):
    """How a vehicle charges at a station."""

    rate: float  # the most, as a share of its best; 0 if it cannot
    price: float  # of a unit of deficit, beyond what `driving_price` holds
    taper: int  # its row of `problem.tapers`, or NO_TAPER


class TaperStep(Record):
    """A rate that holds until the deficit is `down_to` so much. The last has neither."""

    down_to: float
    rate: float


class CurvePiece(Record):
    """Charging at one rate, which is a share of the vehicle's best, for some time."""

    rate: float
    length: float


class Session(Record):
    """The time for which a vehicle holds a plug."""

    begin: float
    end: float
    rate: float  # the most that it draws, in the instance's units
    station: int
    position: int  # in its route


class Period(Record):
    """A time of one traffic. The kernels' times are then those of its clock: see `Traffic`."""

    begins: float
    really_begins: float
    factor: float


class Leg(NamedTuple):
    """A drive from one stop to the next."""

    lost: float  # the time before it: see `lost_between`
    time: float
    km: float


class Problem(NamedTuple):
    nodes: Records[NodeRecord]
    vehicles: Records[VehicleRecord]
    riders: Records[RiderRecord]
    suits: Bools  # [needs, features]
    round_trips: Ints  # a request of each
    matrix: Floats  # empty where times are computed from the nodes' points
    matrix_to: Floats  # the same by [target, origin]; empty if that would be a large copy
    lengths: Floats  # in km, beside `matrix`; empty where they do not count on their own
    periods: Records[Period]  # from before the day on; empty without traffic
    from_stations: Floats  # [station, place]: the least time through any others; with detours only
    stations: Ints
    depots: Ints
    outlets: RecordRows[OutletRecord]  # [kind of vehicle, station]
    tapers: RecordRows[TaperStep]
    plugs_taken: Records[Session]
    fragments: Records[ListedFragment]  # a hash table; empty where they are measured on demand
    work: Records[FragmentStop]  # scratch
    arcs: Records[FlowArc]  # scratch
    curves: RecordRows[CurvePiece]  # scratch: a row per block, per step of a trail, and one more
    n_requests: int
    route_room: int  # the most stops of a route
    levels: int  # of priority
    has_wheelchairs: bool  # whether anyone has one, or any vehicle a place for one
    has_company_rules: bool  # whether any rider has needs, rides alone or is in a group
    has_halts: bool  # whether `stop_minutes` applies
    has_timing_costs: bool  # whether wages or traffic make the cost depend on the times
    has_riders_aboard: bool  # whether any may be in a vehicle from the start
    has_free_rides: bool  # whether a long ride neither costs anything nor breaks a limit
    has_windows_only: bool  # whether, besides, windows and seats alone decide where a rider fits
    has_outlook: bool  # whether more bookings are to come, so that `outlook.py` applies
    has_mixed_rates: bool  # whether some vehicle charges at several rates
    has_plug_limits: bool  # whether some station may have too few plugs, or too little power
    has_grids: bool
    has_prices: bool  # whether energy is dearer in some places than in others
    has_shifts: bool
    has_detours: bool  # whether a leg can be missing, or slower than a way through other stops
    seeks_shortcuts: bool  # whether insertion then allows for all that new stops may save
    shortcut: float  # without detours: the most that such a way can gain, by rounding
    radius: float  # of the globe in units of time, or 0 on a plane
    travel_weight: float
    excess_weight: float


@kernel
def travel(problem: Problem, origin: int, target: int) -> float:
    """The driving time from one node straight to another."""
    # Unsigned, so that Numba need not allow for indices that count from the end.
    here, there = problem.nodes[np.uint64(origin)], problem.nodes[np.uint64(target)]
    if len(problem.matrix):
        return problem.matrix[np.uint64(here.place), np.uint64(there.place)]
    chord = math.sqrt((here.x - there.x) ** 2 + (here.y - there.y) ** 2 + (here.z - there.z) ** 2)
    if problem.radius == 0:
        return chord
    return 2 * problem.radius * math.asin(min(1.0, chord / (2 * problem.radius)))


@inlined
def leg_km(problem: Problem, origin: int, target: int) -> float:
    if len(problem.lengths) == 0:
        return 0.0
    return problem.lengths[problem.nodes[origin].place, problem.nodes[target].place]


@inlined
def driving_cost(car: VehicleRecord | Records[VehicleRecord], time: Any, km: Any) -> Any:
    return car.driving_price * time + car.km_price * km


@inlined
def driving_energy(car: VehicleRecord | Records[VehicleRecord], time: Any, km: Any) -> Any:
    return car.drain * time + car.km_drain * km


@inlined
def leg_energy(problem: Problem, car: VehicleRecord, origin: int, target: int) -> float:
    return driving_energy(car, travel(problem, origin, target), leg_km(problem, origin, target))


@inlined
def lost_between(problem: Problem, origin: int, target: int, drive: float) -> float:
    """The time lost before the drive, which is no driving. Riders at one place share a halt."""
    if not problem.has_halts or (drive == 0 and target < 2 * problem.n_requests):
        return 0.0
    return problem.nodes[origin].halt


@inlined
def leg_taking(problem: Problem, origin: int, target: int, time: float) -> Leg:
    """The leg between two nodes whose driving time is known already."""
    return Leg(lost_between(problem, origin, target, time), time, leg_km(problem, origin, target))


@inlined
def leg_between(problem: Problem, origin: int, target: int) -> Leg:
    return leg_taking(problem, origin, target, travel(problem, origin, target))


@inlined
def empty_drive(problem: Problem, origin: int, target: int) -> float:
    """The least time between two stops for an empty vehicle, which may pass through stations."""
    least = travel(problem, origin, target)
    for index in range(len(problem.from_stations)):
        onward = problem.from_stations[index, problem.nodes[target].place]
        least = min(least, travel(problem, origin, problem.stations[index]) + onward)
    return least


@kernel
def homeward(problem: Problem, car: VehicleRecord, node: int) -> float:
    """The `empty_drive` to the nearest depot at which the vehicle may end."""
    if car.home == ANY_DEPOT:
        return problem.nodes[node].homeward
    return empty_drive(problem, node, car.home)


@inlined
def homeward_km(problem: Problem, car: VehicleRecord, node: int) -> float:
    if car.home == ANY_DEPOT:
        return problem.nodes[node].homeward_km
    return leg_km(problem, node, car.home)


@inlined
def may_end_at(car: VehicleRecord, depot: int) -> bool:
    return car.home == ANY_DEPOT or car.home == depot


@inlined
def is_shift(car: VehicleRecord) -> bool:
    """Whether it is one of several shifts of a vehicle."""
    return car.previous_shift != NO_VEHICLE or car.next_shift != NO_VEHICLE
