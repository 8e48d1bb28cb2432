"""Matrices with missing legs and quicker detours, against brute force."""

from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import eadarp
from eadarp.model.travel import NO_WAY
from tests.brute_force import best_plan, service
from tests.tiny import tiny_instance, with_random_rules

CASES = Path(__file__).parents[1] / "cases" / "faults"
SEEDS = range(110, 230)
SEARCHES = {
    "lns": {"iterations": 8000},
    "da": {"iterations": 3000, "max_stations": 4},
    "exact": {"iterations": 300},
}


@cache
def case(seed):
    """Of every four, one has all legs and the others lack up to half of them."""
    instance = tiny_instance(seed, 2 + seed % 2, 1 + (seed % 3 > 0), seed % 5 // 2, road=True)
    rng, matrix = np.random.default_rng([seed, 2]), instance.travel.matrix.copy()
    matrix[rng.random(matrix.shape) < 0.1] *= 4
    matrix[rng.random(matrix.shape) < (0, 0.15, 0.3, 0.5)[seed // 2 % 4]] = NO_WAY
    np.fill_diagonal(matrix, 0)
    instance = replace(instance, travel=replace(instance.travel, matrix=matrix))
    if seed % 7 < 3:
        instance = with_random_rules(instance, seed, ["parking"] * (seed % 2), share=0.15)
    return instance, best_plan(instance)


def misses(solver, seeds):
    missed = []
    for seed in seeds:
        instance, best = case(seed)
        result = eadarp.solve(instance, solver, **SEARCHES[solver])
        if best and not any(best[0]):
            assert result.status != "infeasible", seed
            assert (result.lower_bound or 0) <= best[1] + 1e-6, seed
        found = (service(instance, result.unserved), result.cost) if result.routes else None
        # Brute force does not pass one station twice between two rides.
        if best and (not found or (found[0], -found[1] * (1 - 3e-5)) < (best[0], -best[1])):
            missed.append((seed, found, best))
    return missed


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["lns", "exact"])
def test_solvers_equal_brute_force(solver):
    assert not misses(solver, SEEDS)


@pytest.mark.slow
def test_da_nearly_always_equals_brute_force():
    missed = misses("da", SEEDS)
    assert len(missed) <= 4, missed


@pytest.mark.slow
def test_those_cases_need_their_detours():
    seen = Counter()
    for instance, best in map(case, SEEDS):
        for nodes in best[2] if best else ():
            skipping = instance.travel.times(nodes[:-2], nodes[2:])
            for node, leg in zip(nodes[1:-1], skipping, strict=True):
                seen["station" if node in instance.stations else "rider"] += leg >= NO_WAY
            seen["no empty route"] += instance.travel.times(nodes[0], nodes[-1]) >= NO_WAY
    assert min(seen.values()) >= 10 and len(seen) == 3, seen


@pytest.mark.parametrize("solver", SEARCHES)
def test_a_ring_of_one_way_legs(solver):
    result = eadarp.solve(CASES / "one-way-round", solver, iterations=10)
    assert result.feasible and result.travel_time == 25
