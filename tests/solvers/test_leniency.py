"""Cycles of lns that leave requests out for a while."""

import pytest

import eadarp
from eadarp.solvers.lns import tuning

pytestmark = pytest.mark.slow


def test_long_routes_of_a_tight_fleet_get_shorter(extra, monkeypatch):
    day = eadarp.read(extra("li_lim") / "lrc2_4_7.txt")
    lenient = eadarp.solve(day, iterations=150_000)
    monkeypatch.setattr(tuning, "TIGHT", tuning.TIGHT._replace(leniency=None))
    strict = eadarp.solve(day, iterations=150_000)
    assert lenient.feasible and not eadarp.check(day, lenient).violations
    assert lenient.statistics["vehicles_used"] == strict.statistics["vehicles_used"]
    assert lenient.cost < strict.cost


def test_everyone_is_served_where_few_plans_do_that(instances):
    day = eadarp.read("r6-72", gamma=0.7)
    assert eadarp.solve(day, iterations=1_000_000, target_cost=10_000).feasible
