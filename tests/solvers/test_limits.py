"""Values exactly on a limit, and rows in another order, leave an optimum as it is."""

import math
from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import eadarp
from tests.brute_force import best_plan, without_heuristic
from tests.tiny import reordered, tiny_instance, with_random_rules

CASES = Path(__file__).parents[1] / "cases" / "faults"
LIMITS = ("latest", "earliest", "ride", "seats", "reserve", "floor", "span", "shift", "hours")


def proof(instance):
    return eadarp.solve(instance, "exact", iterations=2000)


@cache
def solved(seed):
    day = tiny_instance(
        seed, 3 + seed % 4, 2 + seed % 2, 1 + seed % 2, horizon=130 + 10 * (seed % 4)
    )
    day = with_random_rules(day, seed, share=0.15)
    return day, proof(day)


def on_limits(day, routes, limits):
    """The day with those limits moved to just where these routes are."""
    n, rules = day.n_requests, day.in_force
    arrays = {
        name: getattr(day, name).copy()
        for name in ("earliest", "latest", "max_ride", "seats", "gamma")
    }
    further = {
        name: getattr(rules, name).copy()
        for name in ("min_charge", "max_shift", "shift_end", "unplug_by")
    }
    unplugged = np.full(len(day.stations), -math.inf)
    for car, route in enumerate(routes):
        first, last, full = route.stops[0], route.stops[-1], day.battery[car]
        starts = {stop.node - 1: stop.start for stop in route.stops}
        for node, start in starts.items():
            for end in {"earliest", "latest"}.intersection(limits) if node < 2 * n else ():
                arrays[end][node] = start
            if node < n and "ride" in limits:
                arrays["max_ride"][node] = starts[node + n] - start - day.service[node]
        for stop in route.stops:
            if (station := day.station_index.get(stop.node - 1)) is not None:
                unplugged[station] = max(unplugged[station], stop.start + stop.charge_time)
        if len(route.stops) == 1:
            continue
        if "seats" in limits and not rules.wheelchairs.any():
            arrays["seats"][car] = max(stop.load for stop in route.stops)
        if "reserve" in limits:
            arrays["gamma"][car] = np.clip(last.battery / full, 0, 1)
        if "floor" in limits and not day.starts_under_floor[car]:
            further["min_charge"][car] = max(0, min(stop.battery for stop in route.stops) / full)
        if "span" in limits:
            further["max_shift"][car] = last.start - first.start
        if "shift" in limits:
            further["shift_end"][car] = last.start
    if "hours" in limits:
        further["unplug_by"] = np.where(unplugged > -math.inf, unplugged, further["unplug_by"])
    return replace(day, rules=replace(day.rules, **further), **arrays)


def cases(seeds):
    for seed in seeds:
        day, best = solved(seed)
        if best.status == "optimal":
            rng = np.random.default_rng([seed, 3])
            for limits in [LIMITS[seed % len(LIMITS)]], rng.choice(LIMITS, 5).tolist():
                yield (seed, limits), reordered(on_limits(day, best.routes, limits), seed), best


def assert_same_optimum(seeds):
    seen = Counter()
    for name, day, best in cases(seeds):
        result = proof(day)
        assert result.lower_bound == pytest.approx(best.cost, rel=1e-4), name
        if result.feasible:  # pricing knows no longest shift, so the tree's plan may break one
            assert result.cost >= best.cost * (1 - 1e-4), name
        seen.update(name[1])
        seen[result.status] += 1
    return seen


@pytest.mark.slow
def test_limits_that_the_optimum_just_keeps():
    seen = assert_same_optimum(range(30))
    assert min(seen[limit] for limit in LIMITS) >= 5 and seen["unknown"] == 0, seen


@pytest.mark.slow
def test_the_tree_alone_finds_the_same_bound(monkeypatch):
    for seed in range(40):
        solved(seed)
    without_heuristic(monkeypatch)
    assert assert_same_optimum(range(40))["optimal"] >= 20


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_like_vans_on_over_and_under_their_floor(seed):
    day = tiny_instance(seed, 7, 3, 1, road=False, horizon=200)
    floor, full = (0.3, 0.35, 0.7, 0.1)[seed % 4], (40.0, 73.0, 61.0)[seed % 3]
    day = replace(
        day,
        seats=np.full(3, 4),
        battery=np.full(3, full),
        gamma=np.zeros(3),
        initial_charge=full * np.array([floor, floor - 0.05, floor + 0.05]),
        charging_rate=22 / 60 * (2 + seed),
        discharge_rate=0.1,
        n_as=math.inf,
    ).with_rules(min_charge=floor, park_unused=True)
    assert day.starts_under_floor.tolist() == [False, True, False]
    results = [proof(reordered(day, order)) for order in range(4)]
    assert {result.status for result in results} <= {"optimal", "infeasible"}
    costs = [result.lower_bound or math.inf for result in results]
    assert costs == pytest.approx([costs[0]] * 4, rel=1e-4)


@pytest.mark.slow
def test_a_van_exactly_on_its_floor_hides_no_plan():
    cheaper = eadarp.check(CASES / "false-optimum", CASES / "false-optimum" / "cheaper.json")
    result = eadarp.solve(CASES / "false-optimum", "exact", iterations=3)
    assert cheaper.feasible and result.lower_bound <= cheaper.cost == pytest.approx(
        209.98, abs=0.01
    )
    result = eadarp.solve(CASES / "bound-crash", "exact", iterations=5)
    assert 0 < result.lower_bound <= result.cost


@cache
def on_a_grid(seed):
    """All times and energies are tenths, so that many routes meet some limit exactly."""
    day = tiny_instance(seed, 2 + seed % 2, 1 + (seed % 3 > 0), 1 + seed % 5 // 4, road=False)
    rng, n, size = np.random.default_rng([seed, 5]), day.n_requests, len(day.service)
    corners = rng.integers(3, size=(size, 2))
    matrix = np.abs(corners[:, None] - corners).sum(axis=2) * 0.1
    earliest, latest = np.zeros(size), np.full(size, 0.1 * rng.integers(15, 30))
    earliest[:n] = 0.1 * rng.integers(2, 12, n)
    latest[:n] = earliest[:n] + 0.1 * rng.integers(3, size=n)
    battery = np.full(day.n_vehicles, 0.1 * rng.choice([5, 10]))
    day = replace(
        day,
        travel=replace(day.travel, matrix=matrix, place=np.arange(size)),
        service=np.append(0.1 * rng.integers(2, size=2 * n), np.zeros(size - 2 * n)),
        earliest=earliest,
        latest=latest,
        max_ride=matrix[range(n), range(n, 2 * n)] + 0.1 * rng.integers(3, size=n),
        battery=battery,
        initial_charge=battery * rng.choice([0, 0.2, 0.4, 1, 1], day.n_vehicles),
        gamma=np.full(day.n_vehicles, rng.choice([0, 0, 0.2, 0.4, 1])),
        charging_rate=float(rng.choice([1, 2])),
        discharge_rate=float(rng.choice([0.5, 1])),
    ).with_rules(min_charge=float(rng.choice([0, 0.2, 0.4])), park_unused=bool(seed % 4))
    return day, best_plan(day)


def grid_misses(solver, iterations, seeds):
    missed = []
    for seed in seeds:
        day, best = on_a_grid(seed)
        result = eadarp.solve(reordered(day, seed), solver, iterations=iterations)
        found = ((-len(result.unserved),), result.cost) if result.routes else None
        if found != (best and (best[0], pytest.approx(best[1], rel=3e-5, abs=1e-7))):
            missed.append((seed, found, best))
        if best and best[0] == (0,) and solver == "exact":
            assert result.status == "optimal", seed
    return missed


@pytest.mark.slow
@pytest.mark.parametrize(("solver", "iterations"), [("lns", 4000), ("exact", 300)])
def test_solvers_equal_brute_force_where_limits_are_often_just_met(solver, iterations):
    missed = grid_misses(solver, iterations, range(100))
    # Where not all can be served, a search this short may choose the wrong ones.
    assert all(solver == "lns" and best[0] != (0,) for _, _, best in missed), missed
    assert len(missed) <= 3
