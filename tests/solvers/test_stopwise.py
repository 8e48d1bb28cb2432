"""The bound of `exact` on days whose fragments are not listed."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import eadarp
from eadarp.datasets.generator import generate
from eadarp.solvers.exact.search import ONLY_LEGS
from tests.brute_force import brute_force, without_heuristic
from tests.solvers import test_detours, test_rules, test_running_costs, test_traffic
from tests.tiny import tiny_instance

DAYS = {
    "rules": (test_rules.ruled, range(200)),
    "detours": (test_detours.case, test_detours.SEEDS),
    "running costs": (test_running_costs.priced, range(60)),
    "traffic": (test_traffic.solved, range(25)),
}


def unlisted(day):
    return eadarp.solve(day, "exact", iterations=1, fragment_budget=0)


def without_batteries(day):
    return replace(day, discharge_rate=0.0, gamma=0 * day.gamma, stations=day.stations[:0])


@pytest.mark.slow
@pytest.mark.parametrize("only_legs", [False, True])
@pytest.mark.parametrize("kind", DAYS)
def test_the_bound_is_never_above_brute_force(kind, only_legs, monkeypatch):
    without_heuristic(monkeypatch)  # whose plan would end the search for a bound
    if only_legs:
        monkeypatch.setattr("eadarp.solvers.exact.search.MAX_STOPWISE_NODES", 0)
    case, seeds = DAYS[kind]
    shares = []
    for seed in seeds:
        day, best = case(seed)
        if best and not any(best[0]):
            result = unlisted(day)
            assert result.status != "infeasible" and result.lower_bound <= best[1] + 1e-6, seed
            shares.append(result.lower_bound / best[1])
    assert len(shares) > 8 and np.median(shares) > (0.3 if only_legs else 0.7)


@pytest.mark.slow
@pytest.mark.parametrize("vehicle_cost", [0, 1000])
def test_the_bound_mostly_meets_the_tree_on_days_with_shared_rides(vehicle_cost, monkeypatch):
    without_heuristic(monkeypatch)
    seen = Counter()
    for seed in range(30):
        day = without_batteries(tiny_instance(seed, 7, 3, 0, horizon=100 + 3 * seed))
        day = replace(day, max_ride=2 * day.max_ride, excess_weight=0.1 * (seed % 4))
        day = day.with_rules(vehicle_cost=vehicle_cost)
        proof, result = eadarp.solve(day, "exact", iterations=1000), unlisted(day)
        if proof.status != "infeasible":
            assert proof.status == "optimal" and result.lower_bound <= proof.cost + 1e-6, seed
            seen["near"] += result.lower_bound > 0.98 * proof.cost
            seen["met"] += result.lower_bound > proof.cost - 1e-4
    assert seen["near"] >= 20 and seen["met"] >= 10, seen


def test_a_day_with_too_few_vehicles_is_proved_infeasible():
    day = without_batteries(tiny_instance(0, 4, 1, 0, road=False))
    at_once = np.arange(len(day.service)) < 4
    day = replace(day, earliest=np.where(at_once, 30.0, 0), latest=np.where(at_once, 31.0, 200))
    assert brute_force(day) is None and unlisted(day).status == "infeasible"


@pytest.mark.slow
def test_the_cheapest_legs_stand_in_if_labelling_overflows(monkeypatch):
    full = unlisted(eadarp.read("demo"))
    assert "too many fragments" in full.note and "batteries" in full.note
    monkeypatch.setattr("eadarp.solvers.exact.stopwise.labelling.MAX_PATHS", 20)
    crude = unlisted(eadarp.read("demo"))
    assert 0 < crude.lower_bound < full.lower_bound and ONLY_LEGS in crude.note


@pytest.mark.parametrize("seconds", [0.01, 1])
def test_a_large_day_has_a_bound_however_short_the_time(seconds):
    result = eadarp.solve(generate(40, 600, 0), "exact", time_limit=seconds)
    assert result.lower_bound > 0 and ONLY_LEGS in result.note
