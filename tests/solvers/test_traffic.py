"""Rush hours: the checker against a plain simulation, and the solvers against brute force."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import eadarp
from eadarp.checker.schedule import best_times
from eadarp.model.traffic import Traffic
from eadarp.routing.preprocess.clock import HOPEFUL, SAFE, on_clock
from tests.brute_force import all_orders, best_plan, lp_cost, service
from tests.solvers.test_days import CASES
from tests.tiny import tiny_instance, with_random_rules, with_running_costs, with_traffic

RUSH = Traffic.of_periods([(420, 540, 2), (540, 570, 1.5), (1200, 1300, 0.5)])


@pytest.mark.parametrize(
    ("leaves", "minutes", "arrives"),
    [(400, 10, 410), (415, 10, 430), (470, 10, 490), (530, 35, 580), (1190, 20, 1205)],
)
def test_a_leg_changes_speed_at_each_boundary(leaves, minutes, arrives):
    assert leaves + RUSH.drive_from(leaves, minutes) == pytest.approx(arrives)
    assert arrives - RUSH.drive_until(arrives, minutes) == pytest.approx(leaves)
    assert RUSH.real(RUSH.clock(leaves) + minutes) == pytest.approx(arrives)
    assert np.diff(RUSH.readings([leaves, arrives])) == pytest.approx(minutes)


def test_leaving_later_never_arrives_earlier():
    arrivals = [time + RUSH.drive_from(time, 25) for time in range(380, 1320)]
    assert arrivals == sorted(set(arrivals))


def simulated_costs(day, nodes, starts):
    """The cost of each row of start times, or inf where they break a rule."""
    edges = np.array([-1000, *day.traffic.changes, 1000])
    covered = np.cumsum([0, *(np.diff(edges) / day.traffic.factors)])

    def after(times, minutes):
        return np.interp(np.interp(times, edges, covered) + minutes, covered, edges)

    ends, costs, load = starts + day.service[nodes], np.zeros(len(starts)), 0
    for at, (here, there) in enumerate(itertools.pairwise(nodes)):
        leg, load = day.travel.times(here, there), load + day.load[here]
        arrives, due = after(ends[:, at], leg), starts[:, at + 1]
        costs += 0.75 * (arrives - ends[:, at] if load else due - after(due, -leg))
        costs[arrives > due + 1e-6] = np.inf
        if (request := there - day.n_requests) in range(day.n_requests):
            boarded = ends[:, nodes.index(request)]
            costs += 0.25 * np.maximum(0, due - after(boarded, day.travel.times(request, there)))
            costs[due - boarded > day.max_ride[request] + 1e-6] = np.inf
    is_on_time = (starts >= day.earliest[nodes] - 1e-6) & (starts <= day.latest[nodes] + 1e-6)
    wages = day.in_force.cost_per_hour[0] / 60 * (starts[:, -1] - starts[:, 0])
    return np.where(is_on_time.all(axis=1), costs + wages, np.inf)


def random_starts(day, nodes, rng, count=4000):
    """Schedules that mostly drive on at once, and now and then wait, but not to go home."""
    starts = np.zeros((count, len(nodes)))
    starts[:, 0] = rng.uniform(0, 1, count) ** 2 * day.horizon / 2
    for at, (here, there) in enumerate(itertools.pairwise(nodes)):
        ends = starts[:, at] + day.service[here]
        arrives = ends + day.travel_time(here + 1, there + 1, leaves=ends)
        wait = rng.exponential(6, count) * (rng.random(count) < 0.3) * (there != nodes[-1])
        starts[:, at + 1] = np.maximum(arrives, day.earliest[there]) + wait
    return starts


@pytest.mark.slow
def test_the_checker_finds_the_cheapest_times_whenever_there_are_any():
    rng, timed, refused = np.random.default_rng(0), 0, 0
    for seed in range(25):
        day = replace(tiny_instance(seed, 2, 1, 0, road=False), discharge_rate=0.0)
        day = replace(day, gamma=np.zeros(1)).with_rules(cost_per_hour=20 * (seed % 2))
        orders = [list(nodes) for nodes in all_orders(day, 0) if len(nodes) > 4][:3]
        day = with_traffic(day, seed)
        for nodes in orders:
            sampled = simulated_costs(day, nodes, random_starts(day, nodes, rng, 1500)).min()
            if times := best_times(day, 0, nodes):
                cost = simulated_costs(day, nodes, np.array([times[0]]))[0]
                assert cost == pytest.approx(lp_cost(day, 0, nodes)) and cost <= sampled + 1e-3
                timed += 1
            else:
                assert sampled == np.inf, seed
                refused += 1
    assert timed > 20 and refused > 2


def in_traffic(seed):
    instance = tiny_instance(seed, 2 + seed % 2, 1 + (seed % 3 > 0), seed % 4 // 3, road=False)
    if seed % 5 < 2:
        instance = with_running_costs(with_random_rules(instance, seed, share=0.2), seed)
    return with_traffic(instance, seed)


def solved(seed):
    return in_traffic(seed), best_plan(in_traffic(seed))


def gap_to_brute_force(instance):
    """By what share `lns` costs more; None if it serves fewer."""
    best, result = best_plan(instance), eadarp.solve(instance, iterations=3000)
    if best is None:
        assert not result.routes
        return 0.0
    if not result.routes or service(instance, result.unserved) != best[0]:
        return None
    return result.cost / best[1] - 1 if best[1] else result.cost


@pytest.mark.slow
def test_lns_is_near_brute_force():
    hard_for_the_clock = 103, 129, 199, 268, 271, 305, 367, 431, 485
    for seed in (*range(25), *hard_for_the_clock):
        gap = gap_to_brute_force(in_traffic(seed))
        assert gap is not None and -1e-5 < gap < 0.02, seed


def test_a_tiny_day_charges_where_that_costs_the_least_wages():
    folder = CASES / "riders" / "dear-in-traffic"
    assert eadarp.check(folder, folder / "better.json").cost == pytest.approx(206.79, abs=0.005)
    assert eadarp.solve(folder, iterations=3000).cost == pytest.approx(206.79, abs=0.005)


@pytest.mark.slow
def test_the_bound_of_exact_holds_and_all_plans_are_valid():
    bounded = 0
    for seed in range(25):
        instance, best = solved(seed)
        results = [eadarp.solve(instance, solver, iterations=50) for solver in ("exact", "da")]
        for result in [*results, eadarp.solve(instance, "live", iterations=20, notice=30)]:
            assert not result.routes or not eadarp.check(instance, result).violations, seed
        if best and not any(best[0]):
            assert 0 < results[0].lower_bound <= best[1] + 1e-6, seed
            assert "traffic" in results[0].note
            bounded += 1
    assert bounded > 8


@pytest.mark.slow
def test_safe_values_allow_no_more_routes_and_hopeful_ones_no_fewer():
    verdicts = set()
    for seed in range(30):
        day = with_random_rules(tiny_instance(seed, 2, 1, 1, road=False), seed, ["span", "halts"])
        day = with_traffic(day, seed)
        days = on_clock(day, SAFE), day, on_clock(day, HOPEFUL)
        for nodes in list(all_orders(day, 0))[:8]:
            holds = [best_times(each, 0, list(nodes)) is not None for each in days]
            assert holds == sorted(holds), (seed, nodes)
            verdicts.add(sum(holds))
    assert verdicts >= {0, 2, 3}


def test_a_route_with_wide_windows_is_timed_without_a_search_and_avoids_the_rush(monkeypatch):
    monkeypatch.delattr("eadarp.checker.solving._search")
    day = tiny_instance(1, 12, 1, 0, road=False, horizon=700)
    day = replace(
        day,
        earliest=np.zeros(len(day.earliest)),
        latest=np.full(len(day.latest), 700.0),
        max_ride=np.full(12, 40.0),
        discharge_rate=0.0,
        gamma=np.zeros(1),
    )
    nodes = [24, *(node for pickup in range(12) for node in (pickup, pickup + 12)), 25]
    in_rush = replace(day, traffic=Traffic.of_periods([(30, 200, 2), (560, 660, 1.5)]))
    assert lp_cost(in_rush, 0, nodes) == pytest.approx(lp_cost(day, 0, nodes))
