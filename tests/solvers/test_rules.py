"""The rules beyond the paper's, in random combination, against brute force."""

import math
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import eadarp
from eadarp.model.rules import Rules
from tests.brute_force import best_plan, service
from tests.tiny import sharing_doors, tiny_instance, with_random_rules

SEARCHES = {
    "lns": {"iterations": 6000},
    "da": {"iterations": 3000, "max_stations": 4},
    "exact": {"iterations": 300},
}


@cache
def ruled(seed):
    instance = tiny_instance(seed, 2 + seed % 2, 1 + (seed % 3 > 0), min(2, seed % 4), road=False)
    if seed % 5 == 0:
        instance = sharing_doors(instance, seed)
    instance = with_random_rules(instance, seed)
    return instance, best_plan(instance)


@cache
def one_plug(seed):
    """Two vehicles that both must charge for long."""
    instance = tiny_instance(seed, 2, 2, 1 + seed % 2, road=False, horizon=110)
    instance = replace(
        instance,
        n_as=math.inf,
        battery=np.full(2, 40.0),
        initial_charge=np.full(2, 14.0),
        gamma=np.full(2, 0.5),
        charging_rate=np.random.default_rng(seed).uniform(0.16, 0.3),
        discharge_rate=0.15,
    )
    instance = with_random_rules(instance, seed, ["plugs"], share=0.1)
    return instance, best_plan(instance)


def misses(case, seeds, solver):
    missed = []
    for seed in seeds:
        instance, best = case(seed)
        result = eadarp.solve(instance, solver, **SEARCHES[solver])
        complete = best is not None and not any(best[0])
        if complete and result.lower_bound is not None:
            assert result.lower_bound <= best[1] + 1e-6, seed
        assert not (complete and result.status == "infeasible"), seed
        for route in result.routes:
            charges = [s.charge_time for s in route.stops if s.node - 1 in instance.stations]
            assert min(charges, default=1) > 1e-6, seed
        found = (service(instance, result.unserved), result.cost) if result.routes else None
        # Brute force does not try to let another vehicle in between two sessions at one station.
        again = any(a == b for route in result.routes for a, b in pairwise(route.nodes))
        if again and (not best or (found[0], -found[1]) > (best[0], -best[1])):
            continue
        if found != (best and (best[0], pytest.approx(best[1], rel=3e-5))):
            assert best and (not found or (found[0], -found[1]) < (best[0], -best[1])), seed
            missed.append((seed, found, best))
    return missed


@pytest.mark.slow
def test_da_nearly_always_equals_brute_force_where_all_can_be_served():
    """The paper's operators have no way to reorder some routes."""
    missed = misses(ruled, range(200), "da")
    assert sum(not any(best[0]) for _, _, best in missed) <= 4
    assert sum(found[0] != best[0] for _, found, best in missed) <= 4


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["lns", "exact"])
def test_solvers_equal_brute_force_under_all_rules(solver):
    # Only a complete plan of `exact` is proved. The rest is a search, which may miss one in 100.
    missed = misses(ruled, range(200), solver)
    assert len(missed) <= 2 and (solver == "lns" or all(any(best[0]) for *_, best in missed))
    cases = [ruled(seed) for seed in range(200)]
    seen = Counter(name for instance, best in cases if best for name in instance.rules.given())
    as_the_day_runs = {"booked_at", "aboard", "plugged_rate", "plugged_at", "plugged_until"}
    as_the_day_runs |= {"idle_since", "halt_left", "work_began", "rested_at", "morning_charge"}
    elsewhere = {"max_visits", "plugs_taken", "cost_per_km", "cost_per_hour", "consumption"}
    elsewhere |= {"previous_trip", "has_usual_floor", "max_late"}
    elsewhere |= {"vehicle_curve", "station_curve", "station_needs", "grid", "grid_limit"}
    elsewhere |= {"tariff", "night_tariff", "previous_shift", "between_shifts", "unpaid_service"}
    assert set(seen) == set(vars(Rules())) - as_the_day_runs - elsewhere
    assert min(seen.values()) > 30
    assert sum(bool(best and any(best[0])) for _, best in cases) > 30


@pytest.mark.slow
@pytest.mark.parametrize("solver", SEARCHES)
def test_solvers_equal_brute_force_with_one_plug(solver):
    missed = misses(one_plug, range(60), solver)
    # `da` never swaps who is left out for a cheaper one, and has no way to reorder some routes.
    assert all(solver == "da" and found[0] == best[0] for _, found, best in missed), missed
    assert sum(not any(best[0]) for *_, best in missed) <= 1, missed


@pytest.mark.slow
def test_the_plug_binds_in_those_cases():
    binding = 0
    for seed in range(60):
        instance, best = one_plug(seed)
        ample = replace(instance, rules=Rules(**instance.rules.given() | {"plugs": None}))
        binding += bool(best) and best_plan(ample)[:2] != (best[0], pytest.approx(best[1]))
    assert binding >= 10
