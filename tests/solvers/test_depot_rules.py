"""Curves, connectors, grids, prices and shifts, with the other rules, against brute force."""

from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import eadarp
from eadarp.model.tariff import step_table
from eadarp.solvers.unserved import unserved_causes
from tests.brute_force import best_plan, service
from tests.test_check_charging import CASES
from tests.tiny import (
    sharing_doors,
    tiny_instance,
    with_charging_rules,
    with_one_rider,
    with_random_rules,
    with_running_costs,
    with_shifts,
    with_traffic,
)

NEAR = 3e-5
SEARCHES = {
    "lns": {"iterations": 1500},
    "da": {"iterations": 600, "max_stations": 4},
    "exact": {"iterations": 30},
    "live": {"iterations": 40},
}


def _with_others(day, seed):
    rng = np.random.default_rng([seed, 9])
    day = with_random_rules(replace(day, n_as=min(day.n_as, 2)), seed, share=0.15)
    for change, chance in ((with_running_costs, 0.3), (with_traffic, 0.1), (sharing_doors, 0.2)):
        day = change(day, seed) if rng.random() < chance else day
    return with_one_rider(day) if rng.random() < 0.1 else day


def charging(seed):
    day = tiny_instance(seed, 2, 1 + seed % 2, 1 + (seed % 3 == 0), road=False)
    return with_charging_rules(_with_others(day, seed), seed)


def one_grid(seed):
    """Two vehicles that both must charge for long."""
    day = tiny_instance(seed, 2, 2, 1, road=False, horizon=110)
    batteries = {"battery": 40.0, "initial_charge": 14.0, "gamma": 0.5}
    day = replace(
        day,
        **{name: np.full(2, value) for name, value in batteries.items()},
        n_as=2,
        charging_rate=np.random.default_rng(seed).uniform(0.2, 0.4),
        discharge_rate=0.15,
    )
    return with_charging_rules(_with_others(day, seed), seed, ["grid"], share=0.2)


def shifts(seed):
    between = seed % 2
    day = tiny_instance(seed, 2, 2 + between + (seed % 6 == 0), 1, road=False, horizon=170)
    return with_shifts(
        with_charging_rules(_with_others(day, seed), seed, share=0.25), seed, between
    )


@cache
def solved(kind, seed):
    day = kind(seed)
    return day, best_plan(day)


def shortfall(kind, seed, solver):
    """Solve and check. Returns what is worse than brute force has it: service, cost or neither."""
    day, best = solved(kind, seed)
    result = eadarp.solve(day, solver, **SEARCHES[solver])
    if result.routes:
        violations = eadarp.check(day, result).violations
        assert not violations, violations
    if best is None or solver == "live":
        return None
    if not any(best[0]):
        assert result.status != "infeasible"
        assert result.lower_bound is None or result.lower_bound <= best[1] + 1e-6
    if not result.routes or service(day, result.unserved) < best[0]:
        return "service"
    is_dearer = service(day, result.unserved) == best[0] and result.cost > best[1] * (1 + NEAR)
    return "cost" if is_dearer else None


@pytest.mark.slow
@pytest.mark.parametrize("kind", [charging, one_grid, shifts])
def test_plans_hold_bounds_are_low_enough_and_few_plans_are_worse_than_brute_force(kind):
    """The searches only estimate the hour of a charge, and the wages for sharing a grid."""
    for solver, count in {"lns": 12, "da": 6, "exact": 3, "live": 8}.items():
        missed = Counter(shortfall(kind, seed, solver) for seed in range(count))
        assert not missed["service"] and (solver == "da" or missed["cost"] <= 2), (solver, missed)
    bests = [solved(kind, seed)[1] for seed in range(12)]
    assert sum(bool(best and not any(best[0])) for best in bests) > 3


def test_the_note_of_exact_names_what_it_relaxes():
    every = "vehicle curve", "connector", "grid", "prices"
    day = with_charging_rules(tiny_instance(3, 2, 2, 2, road=False, horizon=170), 3, every)
    note = eadarp.solve(with_shifts(day, 3), "exact", iterations=20).note
    for words in ("charging curves", "connectors", "grids", "cost of energy", "between shifts"):
        assert words in note


@pytest.mark.parametrize(
    ("rules", "most"),
    [
        ({"features": np.zeros((1, 2), bool), "station_needs": np.ones((2, 2), bool)}, 20),
        ({"vehicle_curve": step_table([[(0.75, 0.0)]])}, 30),
    ],
)
def test_range_is_only_what_the_stations_give_this_vehicle(rules, most):
    day = eadarp.read(CASES / "connector")
    day = replace(day, initial_charge=np.full(1, 20.0), rules=replace(day.rules, **rules))
    cause = f"out of range: needs 40 kWh from the pickup on, and can have at most {most} kWh"
    assert set(unserved_causes(day, (1, 2)).values()) == {cause}
