"""Destination depots: which are interchangeable, and which one an empty route begins with."""

from collections import defaultdict

import numpy as np

from eadarp.jit import EPS
from eadarp.model.arrays import Floats, Ints
from eadarp.model.instance import Instance
from eadarp.model.plan import NodeLists
from eadarp.model.rules import ANY_DEPOT
from eadarp.routing.problem import Problem, driving_energy

DepotGroups = dict[int, list[int]]


def depot_groups(instance: Instance) -> DepotGroups:
    """Interchangeable destination depots, listed under the first of them."""
    groups = defaultdict(list)
    numbers = instance.in_force.depot_number
    for depot, number in zip(instance.destinations.tolist(), numbers, strict=True):
        groups[number, depot_key(instance, depot)].append(depot)
    return {members[0]: members for members in groups.values()}


def depot_key(instance: Instance, node: int) -> tuple[object, ...]:
    """A key that is equal for nodes with the same place and times."""
    timing = instance.earliest[node], instance.latest[node], instance.service[node]
    return instance.travel.site(node), *timing


def merge_depots(instance: Instance, routes: NodeLists) -> NodeLists:
    """End each route at the depot that stands for its group."""
    first = {depot: key for key, group in depot_groups(instance).items() for depot in group}
    return [[*route[:-1], first[route[-1]]] if len(route) > 1 else route for route in routes]


def match_depots(instance: Instance, problem: Problem, known: NodeLists, bare: NodeLists) -> Ints:
    """Choose a depot for each vehicle that has no `known` route, among the places that are left.

    It goes there from the end of its `bare` route. One that parks takes no place, and gets the
    nearest.
    """
    cars, depots = problem.vehicles, problem.depots
    if len(depots) == 1:
        return np.repeat(depots, len(cars))
    from scipy.optimize import linear_sum_assignment  # slow to import, and often not needed

    chosen = depots[instance.travel.times(instance.origins[:, None], depots).argmin(axis=1)]
    idle = np.flatnonzero(np.array([not route for route in known]) & ~cars.parks)
    ends = [route[-1] for route in known if len(route) > 1]
    parked = [len(route) < 2 for route in known] & cars.parks
    ends += cars.home[parked & cars.hands_over].tolist()
    free = problem.nodes.max_visits - np.bincount(ends, minlength=len(problem.nodes))
    places = np.repeat(depots, np.minimum(free[depots], len(idle)))
    rows, columns = linear_sum_assignment(_matching_costs(instance, problem, idle, places, bare))
    chosen[idle[rows]] = places[columns]
    return chosen


def _matching_costs(
    instance: Instance, problem: Problem, idle: Ints, places: Ints, bare: NodeLists
) -> Floats:
    """By idle vehicle and place: the drive there, and much more for each rule that it breaks."""
    cars = problem.vehicles[idle, None]
    times, routes = instance.travel.times, [bare[vehicle] for vehicle in idle]
    last = np.array([route[-1] for route in routes], int)[:, None]
    driven = np.array([times(route[:-1], route[1:]).sum() for route in routes])[:, None]
    stopped = np.array([instance.service[route].sum() for route in routes])[:, None]
    drive = (driven + times(last, places)).clip(max=2 * instance.horizon + 1)
    arrives = instance.earliest[cars.origin] + stopped + drive
    closes = np.minimum(instance.latest[places], cars.deadline)
    far = instance.travel.distances
    km = np.array([far(route[:-1], route[1:]).sum() for route in routes])[:, None] + far(
        last, places
    )
    short = driving_energy(cars, drive, km) > cars.final_deficit - cars.deficit + EPS
    late = (arrives > closes + EPS) | (drive > cars.max_shift + EPS)
    elsewhere = (cars.home != ANY_DEPOT) & (cars.home != places)
    # Each of these faults outweighs all lesser ones together. A detour may mend the first two.
    costs, weight = drive, len(idle) * (drive.max(initial=0) + 1)
    for fault in (short, late, elsewhere):
        costs = costs + np.where(fault, weight, 0.0)
        weight *= len(idle) + 1
    return costs
