from dataclasses import replace

import pytest

import eadarp
from eadarp.datasets.generator import generate
from eadarp.solvers.da.operators import OPERATORS
from eadarp.solvers.pacer import Pacer

DAY = generate(4, 40, seed=1).with_settings(gamma=0.6)


@pytest.mark.slow
@pytest.mark.parametrize(("solver", "iterations"), [("da", 1500), ("lns", 30_000)])
def test_the_seed_alone_decides_the_plan(solver, iterations, monkeypatch):
    first = eadarp.solve(DAY, solver, 3, iterations)
    assert eadarp.solve(DAY, solver, 4, iterations).convergence != first.convergence
    # Another machine would cut the search into other calls.
    monkeypatch.setattr("eadarp.solvers.pacer.SECONDS_PER_CALL", 0.001)
    monkeypatch.setattr(Pacer, "__init__", lambda self: setattr(self, "steps", 3))
    assert eadarp.solve(DAY, solver, 3, iterations).routes == first.routes


def test_fragments_on_demand_give_the_same_plan():
    listed, on_demand = (eadarp.solve(DAY, "da", 0, 1500, fragment_budget=n) for n in (9999, 10))
    assert "fragments" in listed.statistics and "fragments" not in on_demand.statistics
    assert listed.routes == on_demand.routes


def test_each_operator_can_be_switched_off_and_does_something():
    off = dict.fromkeys((*OPERATORS, "add_request"), False)
    easy = generate(5, 30, seed=2, horizon=420)
    start = eadarp.solve(easy, "da", iterations=0)
    assert eadarp.solve(easy, "da", iterations=500, **off).routes == start.routes
    everything = eadarp.solve(easy, "da", iterations=600).routes
    for name in OPERATORS:
        assert eadarp.solve(easy, "da", iterations=600, **{name: False}).routes != everything, name
    few, more = (eadarp.solve(DAY, "da", 0, 1000, add_request=on).unserved for on in (False, True))
    assert len(more) < len(few)


@pytest.mark.parametrize(
    ("solver", "iterations", "key", "value"),
    [
        ("da", 300, "shuffle_operators", True),
        ("lns", 3000, "hot_factor", 0.001),
        ("lns", 3000, "cold_factor", 1000),
        ("lns", 300, "cycle_factor", 0.001),
        ("lns", 3000, "most_removed", 30),
        ("lns", 3000, "blink", 0.5),
    ],
)
def test_a_parameter_steers_the_search(solver, iterations, key, value):
    usual, steered = (
        eadarp.solve(DAY, solver, 0, iterations, **each) for each in ({}, {key: value})
    )
    assert steered.routes != usual.routes


def test_da_stops_so_many_iterations_after_its_last_new_best():
    stopped = eadarp.solve(DAY, "da", stagnation=200)
    last_best = int(stopped.statistics["iterations"]) - 200
    assert 0 < last_best < 9000
    assert eadarp.solve(DAY, "da", iterations=last_best).routes == stopped.routes
    assert eadarp.solve(DAY, "da", iterations=last_best - 1).routes != stopped.routes


@pytest.mark.parametrize(("gamma", "cost"), [(0.1, 237.38), (0.4, 237.38), (0.7, 240.66)])
@pytest.mark.parametrize("solver", ["da", "lns", "exact"])
def test_a2_16(instances, solver, gamma, cost):
    result = eadarp.solve(eadarp.read("a2-16", gamma), solver)
    assert round(result.cost, 2) == cost
    assert result.status == ("optimal" if solver == "exact" else "feasible")


@pytest.mark.parametrize("threads", [1, 2])
def test_a_combination_that_the_plugs_spoil_is_no_new_best(threads):
    day = eadarp.read("demo", 0.7, n_as="inf", plugs=1)
    limits = {"iterations": 100_000, "stagnation": 5000, "cycle_factor": 0.1}
    result = eadarp.solve(day, threads=threads, **limits)
    assert result.feasible and result.statistics["iterations"] < 50_000


def test_lns_stops_on_stagnation_a_target_or_no_time():
    assert eadarp.solve(DAY, iterations=10**9, stagnation=200).statistics["iterations"] < 10**5
    reached = eadarp.solve(DAY, iterations=10**9, target_cost=10_000)
    assert reached.feasible and reached.statistics["iterations"] < 10**6
    for solver in ("da", "lns", "exact"):
        hurried = eadarp.solve(DAY, solver, time_limit=0)
        assert (hurried.status, len(hurried.unserved)) == ("unknown", 40)


@pytest.mark.parametrize("solver", ["da", "lns"])
def test_a_start_plan_is_kept_or_improved(solver):
    good = eadarp.solve(DAY, iterations=20_000)
    assert eadarp.solve(DAY, solver, iterations=0, start=good).routes == good.routes
    assert eadarp.solve(DAY, solver, iterations=200, start=good.to_dict()).cost <= good.cost + 1e-9
    with pytest.raises(eadarp.InputError, match="start plan is not valid here: battery"):
        eadarp.solve(DAY.with_settings(gamma=1), solver, start=good)


def test_the_same_day_in_seconds():
    demo = eadarp.read("demo", 0.7)
    times = {key: 60 * getattr(demo, key) for key in ("service", "earliest", "latest", "max_ride")}
    rates = {key: getattr(demo, key) / 60 for key in ("charging_rate", "discharge_rate")}
    in_seconds = replace(demo, travel=replace(demo.travel, pace=60.0), **times, **rates)
    optimum = eadarp.solve(demo, "exact").cost
    assert eadarp.solve(in_seconds, iterations=30_000).cost == pytest.approx(60 * optimum)


def test_a_fleet_too_large_for_a_matrix_of_travel_times():
    reports = []
    large = generate(50, 800, seed=0).with_settings(0.7, "inf")
    result = eadarp.solve(large, iterations=3000, progress=lambda *state: reports.append(state))
    assert result.feasible and reports[-1] == (1, 0, pytest.approx(result.cost))


@pytest.mark.slow
def test_exact_weakens_or_withholds_the_bound_if_pricing_overflows(monkeypatch):
    optimum = eadarp.solve("demo", "exact", iterations=50).cost
    monkeypatch.setattr("eadarp.solvers.exact.paths.MAX_PATHS", 5)
    result = eadarp.solve("demo", "exact", iterations=5)
    assert result.status == "feasible" and 0 < result.lower_bound < optimum
    assert type(result.lower_bound) is float
    # Without the table, a path that is given up may promise anything.
    monkeypatch.setattr("eadarp.solvers.exact.pricing.list_moves", lambda *_: None)
    result = eadarp.solve("demo", "exact", iterations=5)
    assert (result.lower_bound, result.status) == (None, "feasible")
    assert "pricing" in result.note


@pytest.mark.slow
def test_an_early_bound_is_below_the_optimum():
    for seed in range(2):
        instance = generate(3, 20, seed).with_settings(gamma=0.7)
        early, full = (eadarp.solve(instance, "exact", iterations=nodes) for nodes in (1, 1000))
        assert full.status == "optimal"
        assert early.lower_bound <= full.cost + 1e-6 <= early.cost + 0.02
