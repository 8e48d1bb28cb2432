"""The kernels against the checker's LP, which shares no code with them."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from eadarp.routing.depots import merge_depots
from eadarp.routing.edit.fleet import route_of, set_route
from eadarp.routing.evaluate import waiting
from eadarp.routing.evaluate.fragments import measure_fragment
from eadarp.routing.loading import load_routes
from eadarp.routing.preprocess.build import build_problem
from eadarp.routing.preprocess.catalogue import enumerate_fragments
from eadarp.routing.state import new_state
from tests.brute_force import all_orders, keeps_order_rules, lp_cost
from tests.tiny import sharing_doors, tiny_instance, with_charging_rules, with_random_rules


def random_route(instance, rng, stations=True):
    n, waiting_requests = instance.n_requests, list(rng.permutation(instance.n_requests))
    nodes, aboard = [instance.origins[0]], []
    while True:
        while stations and not aboard and rng.random() < 0.5:
            nodes.append(rng.choice(instance.stations))
        if waiting_requests and (not aboard or (len(aboard) < 3 and rng.random() < 0.55)):
            aboard.append(waiting_requests.pop())
            nodes.append(aboard[-1])
        elif aboard:
            nodes.append(aboard.pop(rng.integers(len(aboard))) + n)
        else:
            return [int(node) for node in (*nodes, instance.destinations[0])]


def fitted_to(instance, nodes, rng):
    """Windows and ride limits drawn around a slow drive of the route, so that they just matter."""
    n, earliest, latest = instance.n_requests, instance.earliest.copy(), instance.latest.copy()
    steps = instance.travel.times(nodes[:-1], nodes[1:]) + instance.service[nodes[:-1]]
    idle = rng.exponential(7, len(steps)) * (rng.random(len(steps)) < 0.6)
    starts = dict(zip(nodes[1:], np.cumsum(steps + idle), strict=True))
    earliest[:], latest[:] = 0, starts[nodes[-1]] + rng.uniform(0, 25)
    for node in range(2 * n):
        if rng.random() < 0.7:
            earliest[node] = starts[node] - rng.uniform(-0.6, 6)
            latest[node] = max(earliest[node], starts[node] + rng.uniform(-0.6, 6))
    rides = np.array([starts[r + n] - starts[r] - instance.service[r] for r in range(n)])
    scale = rng.uniform(1, 2.5)
    return replace(
        instance,
        earliest=earliest,
        latest=latest,
        max_ride=rides + rng.uniform(-2, 6, n),
        seats=np.array([6]),
        battery=scale * instance.battery,
        initial_charge=scale * instance.initial_charge,
    )


def random_case(seed):
    rng = np.random.default_rng(seed)
    instance = tiny_instance(seed, requests=2 + seed % 4, vehicles=1, stations=3)
    nodes = random_route(instance, rng)
    return fitted_to(instance, nodes, rng), nodes


def kernel_cost(instance, nodes, compiled):
    problem = build_problem(instance)
    state = new_state(problem, 0)
    if compiled:
        in_time = load_routes(problem, state, merge_depots(instance, [nodes]))
    else:
        state.fleet.draft[: len(nodes)] = nodes
        in_time = set_route(problem, state.fleet, 0, len(nodes))
    route = route_of(state.fleet, 0)
    return (route.cost if route.shortage == 0 else "battery") if in_time else "time"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("compiled", "count"), [pytest.param(True, 1500, marks=pytest.mark.slow), (False, 200)]
)
def test_routes_agree_with_the_lp(compiled, count):
    seen = Counter()
    for seed in range(count):
        instance, nodes = random_case(seed)
        expected, found = lp_cost(instance, 0, nodes), kernel_cost(instance, nodes, compiled)
        if expected is None:
            assert found in ("battery", "time"), seed
            seen[found] += 1
        else:
            assert found == pytest.approx(expected, abs=1e-6), seed
            seen["feasible"] += 1
            seen["two stations"] += sum(node in instance.stations for node in nodes) > 1
    assert min(seen[kind] for kind in ("feasible", "two stations", "battery", "time")) > count / 20


@pytest.mark.slow
@pytest.mark.parametrize(
    ("compiled", "count"), [pytest.param(True, 2000, marks=pytest.mark.slow), (False, 200)]
)
def test_routes_with_mixed_rates_and_other_rules_agree_with_the_lp(compiled, count):
    seen = Counter()
    for seed in range(count):
        instance, nodes = random_case(seed)
        if seed % 5 == 0:
            instance = sharing_doors(instance, seed)
        always = ["rates"] * (seed % 4 > 0) + ["break"] * (seed % 3 == 0)
        instance = with_random_rules(instance, seed, always, share=0.15)
        home = instance.in_force.end_depot[0]
        nodes[-1] = int(instance.destinations[max(home, 0)])
        in_order = keeps_order_rules(instance.with_settings(n_as="inf"), 0, nodes)
        expected = lp_cost(instance, 0, nodes) if in_order else None
        found = kernel_cost(instance, nodes, compiled)
        if expected is None:
            assert found in ("battery", "time"), seed
            seen[found] += 1
        else:
            assert found == pytest.approx(expected, abs=1e-6), seed
            rates = {instance.outlet(0, node).rate for node in nodes if node in instance.stations}
            seen.update([*instance.rules.given(), *["two rates"] * (len(rates) > 1)])
    assert min(seen[kind] for kind in ("two rates", "battery", "time")) > count / 40, seen
    assert len(seen) == 29 or not compiled, seen


@pytest.mark.slow
def test_routes_under_curves_caps_and_connectors_agree_with_the_checker():
    seen = Counter()
    for seed in range(300):
        instance, nodes = random_case(seed)
        always = ["rates"] * (seed % 2) + ["break"] * (seed % 3 == 0)
        instance = with_random_rules(instance, seed, always, share=0.1)
        instance = with_charging_rules(instance, seed, ["station curve"] * (seed % 4 > 0))
        linear = replace(instance.rules, vehicle_curve=None, station_curve=None)
        instance = replace(instance, rules=replace(instance.rules, tariff=None, night_tariff=None))
        nodes[-1] = int(instance.destinations[max(instance.in_force.end_depot[0], 0)])
        if not keeps_order_rules(instance.with_settings(n_as="inf"), 0, nodes):
            continue
        expected, found = lp_cost(instance, 0, nodes), kernel_cost(instance, nodes, False)
        if expected is not None:
            assert found == pytest.approx(expected, abs=1e-6), seed
            seen["feasible"] += 1
        else:
            assert found in ("battery", "time"), seed
            if found == "battery":
                seen["by a curve"] += lp_cost(replace(instance, rules=linear), 0, nodes) is not None
    assert seen["feasible"] > 30 and seen["by a curve"] > 3, seen


@pytest.mark.slow
def test_the_flow_equals_the_papers_lp():
    compared = 0
    for seed in range(300):
        rng = np.random.default_rng(seed)
        instance = tiny_instance(seed, requests=5, vehicles=1, road=seed % 5 == 0)
        stops = [0, 1, 2, *rng.permutation([5, 6]).tolist(), 3, 4, *rng.permutation([7, 8, 9])]
        nodes = [int(node) for node in (instance.origins[0], *stops, instance.destinations[0])]
        instance = timeless_depots(fitted_to(instance, nodes, rng), nodes)
        problem, expected = build_problem(instance), lp_cost(instance, 0, nodes, rules=2)
        if expected is not None:
            measure_fragment(problem, np.array(stops), 0, 10)
            assert waiting.narrow_waits(problem.work, 10)
            found = waiting.excess_by_flow(problem.work, problem.arcs, 10)
            assert found == pytest.approx(expected, abs=1e-6), seed
            compared += 1
    assert compared > 60


def timeless_depots(instance, nodes):
    """Only the requests' rules bind, and only excess ride time counts."""
    earliest, latest = instance.earliest.copy(), instance.latest.copy()
    earliest[nodes[0]], latest[nodes[-1]] = -1000, 1000
    return replace(instance, earliest=earliest, latest=latest, travel_weight=0, excess_weight=1)


@pytest.mark.slow
def test_fragments_with_forced_waiting_agree_with_the_lp():
    forced = 0
    for seed in range(600):
        rng = np.random.default_rng(seed)
        instance = tiny_instance(seed, requests=3, vehicles=1, road=seed % 5 == 0)
        stops = [0, 1, *[[2, 3, 4, 5], [4, 2, 3, 5], [3, 2, 5, 4], [2, 5, 3, 4]][seed % 4]]
        nodes = [int(instance.origins[0]), *stops, int(instance.destinations[0])]
        instance = timeless_depots(fitted_to(instance, nodes, rng), nodes)
        fragment = measure_fragment(build_problem(instance), np.array(stops), 0, 6)
        expected = lp_cost(instance, 0, nodes, rules=2)
        assert fragment.excess == pytest.approx(
            math.inf if expected is None else expected, abs=1e-6
        )
        busy = fragment.driving + instance.service[stops].sum()
        forced += expected is not None and fragment.duration > busy + 1e-6
    assert forced > 200


def fragments_of(instance, nodes):
    stops, load = [], 0
    for node in nodes:
        if node < 2 * instance.n_requests:
            stops.append(node)
            load += instance.load[node]
            if load == 0:
                yield tuple(stops)
                stops = []


def listed(instance, budget=10_000):
    catalogue, _ = enumerate_fragments(instance, build_problem(instance), budget)
    return catalogue and {tuple(each) for each in np.split(catalogue.stops, catalogue.starts[1:-1])}


@pytest.mark.parametrize("road", [False, True])
def test_enumeration_loses_no_fragment_of_any_feasible_route(road):
    shared = 0
    for seed in range(40):
        instance = tiny_instance(seed, requests=4, vehicles=1, stations=0, road=road, horizon=85)
        instance = replace(instance, discharge_rate=0.1)
        known = listed(instance)
        for nodes in all_orders(instance, 0):
            fragments = set(fragments_of(instance, nodes))
            assert fragments <= known or lp_cost(instance, 0, nodes) is None, (seed, nodes)
        shared += sum(len(fragment) > 2 for fragment in known)
    assert shared > 100


def test_enumeration_gives_up_past_its_budget():
    instance = replace(tiny_instance(1, requests=6, horizon=80), discharge_rate=0.1)
    count = len(listed(instance))
    assert len(listed(instance, count)) == count
    assert listed(instance, count - 1) is None


def test_enumeration_is_done_once_per_instance():
    instance = tiny_instance(2)
    first, second = (
        enumerate_fragments(each, build_problem(each), 1000)
        for each in (instance, instance.with_settings(gamma=0.9, n_as=3))
    )
    assert first is second
