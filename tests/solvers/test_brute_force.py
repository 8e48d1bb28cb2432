from collections import Counter
from functools import cache

import pytest

import eadarp
from tests.brute_force import brute_force, without_heuristic
from tests.tiny import tiny_instance

pytestmark = pytest.mark.slow


@cache
def case(seed):
    instance = tiny_instance(
        seed, 2 + seed % 2, vehicles=1 + seed % 3 % 2, stations=min(2, seed % 5)
    )
    return instance, brute_force(instance)


@pytest.fixture(params=["with the heuristic", "by the tree alone"])
def helped_or_not(request, monkeypatch):
    if request.param == "by the tree alone":
        without_heuristic(monkeypatch)


def test_exact_equals_brute_force(helped_or_not):
    seen = Counter()
    for seed in range(240):
        instance, optimum = case(seed)
        result = eadarp.solve(instance, "exact", iterations=500)
        if optimum is None:
            assert (result.status, result.lower_bound) == ("infeasible", None), seed
        else:
            assert result.status == "optimal", seed
            assert result.cost == pytest.approx(optimum, rel=3e-5), seed
            assert result.lower_bound <= optimum + 1e-6, seed
            seen["charging"] += result.statistics["station_visits"] > 0
            seen["second visit"] += result.statistics["max_station_visits"] > 1
            seen["road"] += instance.travel.matrix is not None
        seen[result.status] += 1
    assert min(seen[kind] for kind in ("optimal", "infeasible", "charging", "road")) >= 20, seen
    assert seen["second visit"] >= 5


@pytest.mark.parametrize(
    ("solver", "parameters"),
    [("da", {"iterations": 4000, "max_stations": 4}), ("lns", {"iterations": 4000})],
)
def test_heuristics_reach_the_optimum(solver, parameters):
    missed = []
    for seed in range(120):
        instance, optimum = case(seed)
        if instance.travel.matrix is not None:
            continue
        result = eadarp.solve(instance, solver, **parameters)
        assert result.lower_bound is None
        assert result.status == ("feasible" if result.feasible else "unknown")
        if (result.cost if result.feasible else None) != pytest.approx(optimum, abs=1e-6):
            missed.append((seed, result.cost, optimum))
    assert not missed


@pytest.mark.parametrize("solver", ["da", "lns"])
def test_heuristics_stay_valid_on_road_matrices(solver):
    possible = found = 0
    for seed in range(240):
        instance, optimum = case(seed)
        if instance.travel.matrix is not None:
            result = eadarp.solve(instance, solver, iterations=500)
            assert not result.feasible or result.cost >= optimum - 1e-6
            assert (result.excess_ride_time or 0) >= 0
            possible += optimum is not None
            found += result.feasible
    assert found >= 0.9 * possible >= 18, (found, possible)
