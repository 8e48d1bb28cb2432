"""The best plan of a tiny instance, by putting every route to the checker."""

import itertools
import math
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from eadarp.checker import check_plan
from eadarp.checker.chains import first_charge
from eadarp.checker.one_rider import earlier_trips
from eadarp.checker.order import order_violations
from eadarp.checker.route_program import RULES
from eadarp.checker.schedule import best_times
from eadarp.checker.times import follow_times
from eadarp.model.plan import Plan, Route, Stop
from eadarp.model.rules import NO_GRID
from tests.remembering import remembered


def lp_cost(instance, vehicle, nodes, rules=None):
    """A route's least cost but for its energy, or None."""
    times = best_times(instance, vehicle, list(nodes), rules or len(RULES))
    if times is None:
        return None
    route = Route(vehicle + 1, tuple(map(Stop, [node + 1 for node in nodes], *times)))
    timed = follow_times(instance, vehicle, route, 1e-5)
    fixed = instance.in_force.vehicle_cost[vehicle] * (min(nodes) < instance.n_requests)
    rules, hours = instance.in_force, (times[0][-1] - times[0][0]) / 60
    if rules.unpaid_service:
        hours -= sum(instance.service[at] for at in nodes if at < 2 * instance.n_requests) / 60
    running = rules.cost_per_km[vehicle] * timed.distance + rules.cost_per_hour[vehicle] * hours
    weights = instance.travel_weight, instance.excess_weight
    return fixed + running + np.dot(weights, [timed.travel_time, timed.excess_ride_time])


def as_route(nodes):
    return Route(None, tuple(Stop(node + 1) for node in nodes))


def keeps_order_rules(instance, vehicle, nodes):
    broken = order_violations(instance, [as_route(nodes)])
    return not any(each.vehicle == vehicle + 1 and each.stop for each in broken)


def all_orders(instance, vehicle):
    """Each route that keeps places, windows (without charging) and a bound on the battery."""
    n, every, rules = instance.n_requests, np.arange(len(instance.service)), instance.in_force
    legs = every[:, None], every
    times, full = instance.travel.times(*legs), instance.battery[vehicle]
    drained = instance.energy_for(vehicle, times, instance.travel.distances(*legs)).tolist()
    times = times.tolist()
    places = instance.seats[vehicle] + rules.wheelchair_places[vehicle]
    stations, ends = instance.stations.tolist(), instance.destinations.tolist()
    tops = {at: min(full, instance.outlet(vehicle, at).cap) for at in stations}
    reserve = instance.gamma[vehicle] * full * (vehicle == instance.shifts_of[vehicle][-1])

    def grow(path, time, energy, aboard, gap):
        load = sum(instance.load[request] for request in aboard)
        options = [r for r in range(n) if r not in path and load + instance.load[r] <= places]
        options += [request + n for request in aboard]
        if not aboard:  # twice to one station in one gap is no better than staying there
            options += [s for s in stations if s not in gap and path.count(s) < instance.n_as]
            options += ends
        for node in options:
            leg = instance.traffic.drive_from(time, times[path[-1]][node])
            start, left = max(time + leg, instance.earliest[node]), energy - drained[path[-1]][node]
            if start > instance.latest[node] + 1e-9 or left < -1e-9:
                continue
            leaves = start + instance.service[node]
            if node in ends:
                if left >= reserve - 1e-9:
                    yield (*path, node)
            elif node in stations:
                yield from grow((*path, node), leaves, max(left, tops[node]), aboard, gap | {node})
            else:
                yield from grow((*path, node), leaves, left, aboard ^ {node % n}, set())

    origin = int(instance.origins[vehicle])
    charge = first_charge(instance, {vehicle: []})
    yield from grow((origin,), instance.earliest[origin], charge, set(), set())


def service(instance, unserved):
    """Compares as the priorities demand. `unserved` has pickup ids."""
    priority = instance.in_force.priority.tolist()
    lost = Counter(priority[node - 1] for node in unserved)
    return tuple(-lost[level] for level in sorted(set(priority), reverse=True))


def _least_cost(instance, vehicle, nodes):
    rules, legs = instance.in_force, (nodes[:-1], nodes[1:])
    driving = min(instance.traffic.factors) * instance.travel.times(*legs).sum()
    km_cost = rules.cost_per_km[vehicle] * instance.travel.distances(*legs).sum()
    return (instance.travel_weight + rules.cost_per_hour[vehicle] / 60) * driving + km_cost


def _has_overlapping_trips(instance):
    n, ends = instance.n_requests, instance.latest + instance.service
    pairs = ((earlier, later) for later in range(n) for earlier in earlier_trips(instance, later))
    return any(ends[earlier + n] > instance.earliest[later] for earlier, later in pairs)


def _routes_by_task(instance, vehicle, shared_plugs, are_tied):
    """By requests and depot: the routes that no other beats, with their costs and visits."""
    n, kept, parks = instance.n_requests, defaultdict(list), instance.in_force.park_unused[vehicle]
    drives = {
        nodes: _least_cost(instance, vehicle, nodes)
        for nodes in all_orders(instance, vehicle)
        if not parks or min(nodes) < n or instance.in_force.between_shifts[vehicle]
    }
    for nodes in sorted(drives, key=drives.get):
        scarce = instance.n_as < math.inf or shared_plugs
        used = Counter(node for node in nodes[1:-1] if node >= 2 * n and scarce)
        rivals = kept[frozenset(node for node in nodes if node < n), nodes[-1]]
        beaten = not are_tied and any(
            cost <= drives[nodes] and theirs <= used and not (shared_plugs and theirs)
            for cost, theirs, _ in rivals
        )
        if not beaten and keeps_order_rules(instance, vehicle, nodes):
            cost = lp_cost(instance, vehicle, nodes)
            rivals += [] if cost is None else [(cost, used, nodes)]
    if parks:
        origin = int(instance.origins[vehicle])
        kept[frozenset(), origin] = [(0.0, Counter(), (origin,))]
    return {task: routes for task, routes in kept.items() if routes}


def _cost_per_shift(instance):
    counts = [len(instance.shifts_of[each]) for each in range(instance.n_vehicles)]
    return instance.in_force.vehicle_cost / counts


@remembered
def best_plan(instance):
    """The best service, its least cost and its routes; None if not even empty routes will do."""
    shared_plugs = instance.in_force.plugs.min(initial=math.inf) < instance.n_vehicles
    # Where routes are tied, their own costs are only a bound on the plan's.
    are_tied = _has_overlapping_trips(instance) or instance.has_shifts or instance.has_prices
    are_tied |= instance.n_vehicles > 1 and (instance.grids != NO_GRID).any()
    alone = replace(instance.rules, tariff=None, night_tariff=None)
    alone = replace(instance, rules=replace(alone, vehicle_cost=_cost_per_shift(instance)))
    vehicles = range(instance.n_vehicles)
    fleet = [_routes_by_task(alone, each, shared_plugs, are_tied) for each in vehicles]
    by_service = defaultdict(list)
    for tasks in itertools.product(*fleet):
        served = [request for requests, _ in tasks for request in requests]
        if len(set(served)) == len(served) and len({depot for _, depot in tasks}) == len(tasks):
            unserved = {request + 1 for request in set(range(instance.n_requests)) - set(served)}
            pairs = enumerate(instance.in_force.return_of.tolist())
            if all(out < 0 or (back in served) == (out in served) for back, out in pairs):
                by_service[service(instance, unserved)].append(tasks)
    for level in sorted(by_service, reverse=True):
        plans = [
            (sum(cost for cost, _, _ in routes), routes)
            for tasks in by_service[level]
            for routes in itertools.product(*map(dict.get, fleet, tasks))
        ]
        best = None
        for cost, routes in sorted(plans, key=lambda plan: plan[0]):
            if best and best[1] <= cost + 1e-9:
                break
            visits = sum((used for _, used, _ in routes), Counter())
            if max(visits.values(), default=0) <= instance.n_as:
                plan = Plan(tuple(as_route(nodes) for _, _, nodes in routes))
                if shared_plugs or are_tied:
                    verdict = check_plan(instance, plan)
                    if verdict.violations:
                        continue
                    cost = verdict.cost if are_tied else cost
                if best is None or cost < best[1]:
                    best = level, cost, [nodes for _, _, nodes in routes]
        if best:
            return best
    return None


def brute_force(instance):
    """The least cost of a complete plan, or None."""
    best = best_plan(instance)
    return best[1] if best and not any(best[0]) else None


def without_heuristic(monkeypatch):
    """Leaves it to the tree of `exact` to find any plan."""
    monkeypatch.setattr("eadarp.solvers.lns.annealer.construct", lambda *_: None)
    monkeypatch.setattr("eadarp.solvers.lns.fleet_size.fill_idle_vehicles", lambda *_: None)
    monkeypatch.setattr("eadarp.solvers.lns.annealer.Annealer.improve", lambda self, steps=0: None)
