"""Curves, connectors, grids, prices and shifts, with the other rules, against brute force."""

from dataclasses import replace
from functools import cache

import numpy as np

import eadarp
from tests.brute_force import best_plan, service
from tests.solvers.test_rules import SEARCHES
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
    result = eadarp.solve(day, solver, **SEARCHES.get(solver, {"iterations": 40}))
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
