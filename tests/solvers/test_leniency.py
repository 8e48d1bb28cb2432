"""Cycles of lns that leave requests out for a while."""

import pytest

import eadarp
from eadarp.solvers.lns import tuning
from eadarp.solvers.lns.annealer import Annealer

pytestmark = pytest.mark.slow


def test_long_routes_of_a_tight_fleet_get_shorter(extra, monkeypatch):
    day = eadarp.read(extra("li_lim") / "lrc2_4_7.txt")
    lenient = eadarp.solve(day, iterations=150_000)
    monkeypatch.setattr(tuning, "TIGHT", tuning.TIGHT._replace(leniency=None))
    strict = eadarp.solve(day, iterations=150_000)
    assert lenient.feasible and not eadarp.check(day, lenient).violations
    assert lenient.statistics["vehicles_used"] == strict.statistics["vehicles_used"]
    assert lenient.cost < strict.cost


@pytest.mark.parametrize("pays", [True, False])
def test_leniency_that_meets_no_complete_plan_gives_way(extra, monkeypatch, pays):
    if not pays:  # to leave a request out is then free
        free = tuning.TIGHT._replace(leniency=tuning.Leniency(0, 0, 0))
        monkeypatch.setattr(tuning, "TIGHT", free)
    shapes, anneal = [], Annealer._anneal

    def noted(annealer, shape):
        shapes.append(shape)
        anneal(annealer, shape)

    monkeypatch.setattr(Annealer, "_anneal", noted)
    day = eadarp.read(extra("li_lim") / "lr201.txt")
    eadarp.solve(day, iterations=60_000, cycle_factor=0.05, elimination_share=0)
    assert shapes[shapes.index(tuning.TIGHT) + 1] == (tuning.TIGHT if pays else tuning.LONG)


def test_a_penalty_that_is_too_low_grows(extra, monkeypatch):
    cheap = tuning.TIGHT._replace(leniency=tuning.Leniency(0.01, 0, 0))
    monkeypatch.setattr(tuning, "TIGHT", cheap)
    paid, cycle = [], Annealer.cycle

    def noted(annealer):
        cycle(annealer)
        paid.append(annealer.has_leniency_paid)

    monkeypatch.setattr(Annealer, "cycle", noted)
    day = eadarp.read(extra("li_lim") / "lrc2_2_7.txt")
    for factor in (10, 1):
        monkeypatch.setattr("eadarp.solvers.lns.leniency.LESSENING", factor)
        eadarp.solve(day, iterations=40_000, elimination_share=0)
        assert paid[-1] == (factor > 1)


def test_everyone_is_served_where_few_plans_do_that(instances):
    day = eadarp.read("r6-72", gamma=0.7)
    assert eadarp.solve(day, iterations=1_000_000, target_cost=10_000).feasible
