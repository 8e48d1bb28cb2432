"""The parts of `exact` that tiny instances hardly reach: cuts, bounds by battery, closed steps."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import eadarp
from eadarp.datasets.generator import generate
from eadarp.routing.partition.columns import Columns
from eadarp.routing.preprocess.build import build_problem
from eadarp.routing.preprocess.catalogue import enumerate_fragments
from eadarp.solvers.exact import pricing, relaxation, separation
from eadarp.solvers.exact.cuts import Cut, counts_of, penalties_of, tabulate
from tests.brute_force import without_heuristic
from tests.tiny import tiny_instance, with_random_rules


def counted(cut, route, items):
    count = left = 0
    for node in route:
        if items[node]:
            left = left * (node in cut.memory) + dict(cut.weights).get(node, 0)
            count, left = count + left // cut.unit, left % cut.unit
    return count


def test_cuts_count_routes_as_defined():
    rng, items, cuts = np.random.default_rng(0), np.arange(14) < 11, []
    for unit, shape in separation.SHAPES * 10:
        nodes = rng.permutation(11).tolist()
        memory = frozenset(nodes[: rng.integers(len(shape), 12)])
        cuts.append(Cut(tuple(zip(nodes, shape, strict=False)), unit, memory))
    routes = {tuple(rng.permutation(14)[: rng.integers(1, 15)].tolist()): 0.0 for _ in range(200)}
    expected = np.array([[counted(cut, route, items) for cut in cuts] for route in routes])
    prices = rng.random(len(cuts))
    table, columns = tabulate(cuts, prices, items), Columns.of(routes)
    assert (counts_of(table, columns)[:, : len(cuts)] == expected).all() and expected.max() == 2
    assert penalties_of(table, columns) == pytest.approx(expected @ prices)


def test_three_half_routes_are_cut_off():
    used = dict.fromkeys([(0, 3, 1), (1, 2), (0, 2)], 0.5)
    cuts = separation.violated_cuts(used, np.ones(4, bool), [], np.random.default_rng(0))
    assert cuts == [Cut(((0, 1), (1, 1), (2, 1)), 2, frozenset(range(4)))]


def tight_day(seed):
    day = tiny_instance(seed, 16, 5, 1 + seed % 3, road=seed % 4 == 0, horizon=400)
    return with_random_rules(day, seed, share=0.1) if seed % 3 == 0 else day


@pytest.mark.slow
def test_cuts_and_bounds_leave_the_optimum_as_it_is(monkeypatch):
    seen = Counter()
    for seed in range(12):
        day = tight_day(seed)
        with monkeypatch.context() as plain:
            without_heuristic(plain)
            plain.setattr(pricing, "list_moves", lambda *_: None)
            plain.setattr(relaxation, "violated_cuts", lambda *_: [])
            expected = eadarp.solve(day, "exact", iterations=10_000)
        with monkeypatch.context() as full:
            # The bound is then the tree's own, while a poor first plan closes some steps.
            full.setattr("eadarp.solvers.lns.annealer.Annealer.improve", lambda *_: None)
            found = eadarp.solve(day, "exact", iterations=10_000)
        assert (found.status == "infeasible") == (expected.status == "infeasible"), seed
        assert (found.lower_bound or 0) == pytest.approx(expected.lower_bound or 0, rel=5e-5), seed
        seen[found.status] += 1
        seen["fewer nodes"] += found.statistics["nodes"] < expected.statistics["nodes"]
    assert seen["optimal"] >= 7 and seen["fewer nodes"] >= 2


def test_pricing_that_misses_routes_does_not_pass_for_a_proof(monkeypatch):
    """With no route to begin with, the tree's bound then exceeds the heuristic's plan."""
    price = pricing.Pricer.price

    def blind(self, prices, steps, *rest):
        shared = np.flatnonzero(np.diff(self.network.sequences.starts) > 2)
        return price(self, prices, steps & ~np.isin(np.arange(len(steps)), shared), *rest)

    monkeypatch.setattr(pricing.Pricer, "price", blind)
    monkeypatch.setattr("eadarp.solvers.exact.search.FIRST_COLUMNS", 0)
    with pytest.raises(RuntimeError, match="exceeds a checked plan's cost"):
        eadarp.solve("demo", "exact", iterations=50)


def test_dear_vehicles_do_not_hide_a_longer_way(monkeypatch):
    """The first plan is poor, but within 0.01% of the best one if it has as few vehicles."""
    monkeypatch.setattr("eadarp.solvers.lns.annealer.Annealer.improve", lambda *_: None)
    for seed in range(3):
        day = generate(2, 12, seed)
        best, dear = (
            eadarp.solve(day.with_rules(vehicle_cost=cost), "exact", iterations=1000)
            for cost in (300, 1e6)
        )
        assert best.status == dear.status == "optimal", seed
        rest = [each.cost - each.cost_parts["vehicles"] for each in (best, dear)]
        assert rest[1] == pytest.approx(rest[0], rel=1e-4), seed


def test_a_crude_bound_proves_nothing_however_dear_the_vehicle(monkeypatch):
    monkeypatch.setattr("eadarp.solvers.exact.search.MAX_STOPWISE_NODES", 0)
    day = generate(1, 5, 0).with_rules(vehicle_cost=1e6)
    result = eadarp.solve(day, "exact", iterations=1, fragment_budget=0)
    assert result.status == "feasible" and 1 < result.cost - result.lower_bound < 1e-4 * result.cost


def test_vehicles_that_differ_only_in_how_they_start_are_priced_in_one_pass():
    day = generate(3, 6, seed=0)
    day = replace(day, initial_charge=day.battery * [0.7, 0.8, 0.9])
    problem = build_problem(day)
    catalogue, _ = enumerate_fragments(day, problem, 10_000)
    [kind] = pricing.Pricer(day, problem, catalogue).kinds
    assert kind.vehicles.tolist() == [0, 1, 2]
