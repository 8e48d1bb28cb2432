"""An instance in the form that kernels read.

Energy is measured in the time it takes to charge it, as in the paper. Interchangeable depots are
merged into the first of them, which then takes several vehicles.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from eadarp.jit import Records, kernel, layout, records
from eadarp.model.instance import Floats, Instance, Ints
from eadarp.routing.preprocess.windows import least_times, tighten_windows

PICKUP, DROPOFF, STATION, ORIGIN, DESTINATION = range(5)
DENSE_NODES = 1500  # up to here a table of travel times beats computing them
UNLIMITED = 1 << 30
KEY_MASK = (1 << 57) - 1

NODE = layout(
    floats="earliest latest service max_ride direct homeward x y z",
    ints="kind load place max_visits key",
)
VEHICLE = layout(floats="deficit full final_deficit", ints="origin seats group")
FRAGMENT = layout(floats="opens closes duration driving excess", ints="peak key")
WORK = layout(floats="offset low high wait slack excess", ints="pickup aboard")


class Problem(NamedTuple):
    nodes: Records
    vehicles: Records  # `full` is the paper's H; a deficit is the charging time to a full battery
    matrix: Floats  # empty where times are computed from the nodes' points
    stations: Ints
    depots: Ints
    fragments: Records  # hash table of all fragments; empty where they are measured on demand
    work: Records  # scratch, one record per stop of a fragment
    n_requests: int
    radius: float
    drain: float  # charging time used up per unit of driving time
    travel_weight: float
    excess_weight: float


@kernel
def travel(problem: Problem, origin: int, target: int) -> float:
    here, there = problem.nodes[origin], problem.nodes[target]
    if len(problem.matrix):
        return problem.matrix[here.place, there.place]
    chord = math.sqrt((here.x - there.x) ** 2 + (here.y - there.y) ** 2 + (here.z - there.z) ** 2)
    if problem.radius == 0:
        return chord
    return 2 * problem.radius * math.asin(min(1.0, chord / (2 * problem.radius)))


def build_problem(instance: Instance) -> Problem:
    n, everything = instance.n_requests, np.arange(len(instance.service))
    nodes = records(len(everything), NODE)
    nodes.earliest, nodes.latest = tighten_windows(instance, least_times(instance))
    nodes.service, nodes.load = instance.service, instance.load
    nodes.max_ride[:n], nodes.direct[:n] = instance.max_ride, instance.direct
    nodes.key = np.random.default_rng(0).integers(KEY_MASK, size=len(nodes))
    nodes.kind = ORIGIN
    nodes.kind[:n], nodes.kind[n : 2 * n] = PICKUP, DROPOFF
    nodes.kind[instance.stations], nodes.kind[instance.destinations] = STATION, DESTINATION
    nodes.max_visits[instance.stations] = min(instance.n_as, UNLIMITED)

    depots = depot_groups(instance)
    nodes.homeward = np.inf
    for depot, members in depots.items():
        nodes.max_visits[depot] = len(members)
        nodes.homeward = np.minimum(nodes.homeward, instance.travel.times(everything, depot))

    return Problem(
        nodes=nodes,
        vehicles=_vehicles(instance),
        matrix=_travel_table(instance, nodes),
        stations=np.array(instance.stations, dtype=np.int64),
        depots=np.array(list(depots), dtype=np.int64),
        fragments=records(0, FRAGMENT),
        work=records(2 * n + 2, WORK),
        n_requests=n,
        radius=instance.travel.radius,
        drain=instance.discharge_rate / instance.charging_rate,
        travel_weight=float(instance.travel_weight),
        excess_weight=float(instance.excess_weight),
    )


def depot_groups(instance: Instance) -> dict[int, list[int]]:
    """Interchangeable destination depots, listed under the first of them."""
    groups = defaultdict(list)
    for depot in instance.destinations.tolist():
        groups[_depot_key(instance, depot)].append(depot)
    return {members[0]: members for members in groups.values()}


def mean_travel_time(instance: Instance) -> float:
    """The paper's c̄, over the nodes that can be visited (a sample of them, if there are many)."""
    others = (instance.origins, instance.destinations, instance.stations)
    nodes = np.concatenate([np.arange(2 * instance.n_requests), *others])
    nodes = nodes[:: 1 + len(nodes) // 400]
    legs = instance.travel.times(nodes[:, None], nodes)
    legs = legs[legs <= instance.horizon]  # the others stand for no way at all
    return float(legs.sum() / max(1, len(legs) - len(nodes))) or 1.0


def _depot_key(instance: Instance, node: int) -> tuple[object, ...]:
    timing = instance.earliest[node], instance.latest[node], instance.service[node]
    return instance.travel.site(node), *timing


def _vehicles(instance: Instance) -> Records:
    vehicles = records(instance.n_vehicles, VEHICLE)
    vehicles.origin, vehicles.seats = instance.origins, instance.seats
    vehicles.full = instance.battery / instance.charging_rate
    vehicles.deficit = (instance.battery - instance.initial_charge) / instance.charging_rate
    vehicles.final_deficit = (1 - instance.gamma) * vehicles.full
    first_alike: dict[tuple[object, ...], int] = {}
    traits = zip(vehicles.seats, vehicles.full, vehicles.deficit, instance.gamma, strict=True)
    vehicles.group = [
        first_alike.setdefault((_depot_key(instance, instance.origins[index]), trait), index)
        for index, trait in enumerate(traits)
    ]
    return vehicles


def _travel_table(instance: Instance, nodes: Records) -> Floats:
    source, everything = instance.travel, np.arange(len(nodes))
    if source.matrix is not None:
        nodes.place = source.place
        return np.array(source.matrix, dtype=np.float64, order="C")
    if len(nodes) <= DENSE_NODES:
        nodes.place = everything
        return source.times(everything[:, None], everything)
    nodes.x, nodes.y, nodes.z = source.points(everything).T
    return np.zeros((0, 0))
