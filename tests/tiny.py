"""Seeded tiny instances, and their optimum by trying every route with the checker's LP."""

import itertools
import math
from collections import Counter

import numpy as np

from eadarp.checker.schedule import best_times
from eadarp.checker.times import follow_times
from eadarp.model.instance import Instance
from eadarp.model.plan import Route, Stop
from eadarp.model.travel import Travel


def tiny_instance(seed, requests=3, vehicles=2, stations=2, road=None, horizon=None):
    """Mixed fleets, partial charge and tight batteries; `road` breaks the triangle inequality."""
    rng = np.random.default_rng(seed)
    n, depots = requests, vehicles + rng.integers(2)
    size, horizon = 2 * n + vehicles + depots + stations, horizon or 70.0 + 12 * n
    points = rng.uniform(0, 10, (size, 2))
    alike = rng.random() < 0.3
    if alike:
        points[2 * n : 2 * n + vehicles + depots] = points[2 * n]
    travel = Travel(points)
    if road or (road is None and rng.random() < 0.25):
        every = np.arange(size)
        matrix = travel.times(every[:, None], every) * rng.uniform(0.4, 1.8, (size, size))
        travel = Travel(points, matrix=matrix, place=every)
    earliest, latest = np.zeros(size), np.full(size, float(horizon))
    for request in range(n):
        node = request + n * rng.integers(2)
        earliest[node] = rng.uniform(15, horizon - 45)
        latest[node] = earliest[node] + rng.uniform(3, 18)
    party = rng.choice([1, 1, 2], n)
    fleet = 1 if alike else vehicles
    battery = np.resize(rng.uniform(18, 45, fleet), vehicles)
    first = 2 * n
    return Instance(
        name=f"tiny-{seed}",
        travel=travel,
        service=np.concatenate([rng.uniform(0, 2, 2 * n), np.zeros(size - 2 * n)]),
        load=np.concatenate([party, -party, np.zeros(size - 2 * n, int)]),
        earliest=earliest,
        latest=latest,
        max_ride=rng.uniform(13, 35, n),
        origins=first + np.arange(vehicles),
        seats=np.resize(rng.integers(2, 5, fleet), vehicles),
        initial_charge=battery * np.resize(rng.uniform(0.5, 1.2, fleet).clip(0, 1), vehicles),
        battery=battery,
        gamma=np.resize(rng.choice([0.0, 0.2, 0.5], fleet), vehicles),
        destinations=first + vehicles + np.arange(depots),
        stations=first + vehicles + depots + np.arange(stations),
        charging_rate=rng.uniform(0.7, 3),
        discharge_rate=rng.uniform(0.5, 1.1),
        travel_weight=0.75,
        excess_weight=0.25,
        n_as=[1, 1, 2, math.inf][rng.integers(4)],
    )


def lp_cost(instance, vehicle, nodes, rules=4):
    """A route's least cost, or None."""
    times = best_times(instance, vehicle, list(nodes), rules)
    if times is None:
        return None
    route = Route(vehicle + 1, tuple(map(Stop, [node + 1 for node in nodes], *times)))
    timed = follow_times(instance, vehicle, route, 1e-5)
    return (
        instance.travel_weight * timed.travel_time + instance.excess_weight * timed.excess_ride_time
    )


def all_orders(instance, vehicle):
    """Each route that keeps seats, windows (without charging) and a bound on the battery."""
    n, every = instance.n_requests, np.arange(len(instance.service))
    times = instance.travel.times(every[:, None], every).tolist()
    full, rate = instance.battery[vehicle], instance.discharge_rate
    stations, ends = instance.stations.tolist(), instance.destinations.tolist()

    def grow(path, time, energy, aboard, gap):
        load = sum(instance.load[request] for request in aboard)
        options = [
            r
            for r in range(n)
            if r not in path and load + instance.load[r] <= instance.seats[vehicle]
        ]
        options += [request + n for request in aboard]
        if not aboard:  # twice to one station in one gap is never better than staying there
            options += [
                s for s in stations if s not in gap and path.count(s) < instance.n_as
            ] + ends
        for node in options:
            leg = times[path[-1]][node]
            start, left = max(time + leg, instance.earliest[node]), energy - rate * leg
            if start > instance.latest[node] + 1e-9 or left < -1e-9:
                continue
            leaves = start + instance.service[node]
            if node in ends:
                if left >= instance.gamma[vehicle] * full - 1e-9:
                    yield (*path, node)
            elif node in stations:
                yield from grow((*path, node), leaves, full, aboard, gap | {node})
            else:
                yield from grow((*path, node), leaves, left, aboard ^ {node % n}, set())

    origin = int(instance.origins[vehicle])
    yield from grow(
        (origin,), instance.earliest[origin], instance.initial_charge[vehicle], set(), set()
    )


def brute_force(instance):
    """The least cost of a complete plan, or None."""
    n, fleet = instance.n_requests, []
    for vehicle in range(instance.n_vehicles):
        best = {}
        drives = {
            nodes: instance.travel_weight * instance.travel.times(nodes[:-1], nodes[1:]).sum()
            for nodes in all_orders(instance, vehicle)
        }
        for nodes in sorted(drives, key=drives.get):
            used = Counter(
                node for node in nodes[1:-1] if node >= 2 * n and instance.n_as < math.inf
            )
            kept = best.setdefault((frozenset(node for node in nodes if node < n), nodes[-1]), [])
            if not any(cost <= drives[nodes] and theirs <= used for cost, theirs in kept):
                cost = lp_cost(instance, vehicle, nodes)
                if cost is not None:
                    kept.append((cost, used))
        fleet.append(best)
    costs = []
    for keys in itertools.product(*fleet):
        served = sorted(request for requests, _ in keys for request in requests)
        if served == list(range(n)) and len({depot for _, depot in keys}) == len(keys):
            for routes in itertools.product(
                *(best[key] for best, key in zip(fleet, keys, strict=True))
            ):
                visits = sum((used for _, used in routes), Counter())
                if max(visits.values(), default=0) <= instance.n_as:
                    costs.append(sum(cost for cost, _ in routes))
    return min(costs, default=None)
