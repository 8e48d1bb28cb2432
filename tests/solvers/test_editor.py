"""`PlanEditor` against the checker: any edits under any rules, and wrong calls."""

import copy
import math
import pickle
import random
import subprocess
import sys
from dataclasses import replace
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np
import pytest

import eadarp
from eadarp import InputError, PlanEditor
from examples import own_search, with_alns
from tests.solvers.test_depot_rules import charging, one_grid, shifts
from tests.tiny import (
    tiny_instance,
    with_one_rider,
    with_random_rules,
    with_running_costs,
    with_traffic,
)

CASES = Path(__file__).parent.parent / "cases"


def ruled(seed):
    day = with_random_rules(tiny_instance(seed, 6, 3), seed)
    return with_running_costs(day, seed) if seed % 3 == 0 else day


def one_rider_in_traffic(seed):
    return with_traffic(with_one_rider(ruled(seed)), seed)


def state(plan):
    return plan.routes, plan.unserved, plan.cost, plan.shortage


def edit_at_random(plan, rng):
    served = [r.pickup for r in plan.instance.requests if plan.vehicle_of(r.pickup)]
    kind = rng.randrange(5)
    if kind == 0:
        plan.remove(rng.sample(served, rng.randint(0, min(2, len(served)))), rng.random() < 0.5)
    elif kind == 1 and plan.unserved:
        if places := plan.places(rng.choice(plan.unserved)):
            plan.insert_at(rng.choice(places))
    elif kind == 2 and plan.instance.n_vehicles > 1:  # two vehicles swap all their riders
        one, other = rng.sample(plan.routes, 2)
        depot = plan.instance.end_depots[0]
        plan.set_routes([[one[0], *other[1:-1], depot], [other[0], *one[1:-1], depot]])
    else:
        plan.insert(rng.sample(plan.unserved, len(plan.unserved)), blink=0.2)


def wander(day, seed, steps=30):
    """Edit at random, and yield the editor after each `keep`."""
    try:
        plan, rng = PlanEditor(day, seed=seed), random.Random(seed)
    except InputError:
        assert not eadarp.solve(day, iterations=50).routes
        return
    plan.shortage_price *= 1000
    for _ in range(steps):
        kept = state(plan)
        for _ in range(rng.randint(1, 3)):
            edit_at_random(plan, rng)
        if plan.place_stations() and rng.random() < 0.7:
            plan.keep()
            yield plan
        else:
            plan.undo()
            assert state(plan) == kept


@pytest.mark.parametrize("kind", [ruled, one_rider_in_traffic, charging, one_grid, shifts])
def test_whatever_is_kept_without_a_shortage_holds(kind):
    served = 0
    for seed in range(5):
        day, plan, valid = kind(seed), None, {}
        for plan in wander(day, seed):
            if not plan.shortage:
                valid[str(plan.routes)] = state(plan)
        for routes, unserved, *_ in list(valid.values())[-3:]:
            judged = eadarp.check(day, routes)
            assert (judged.violations, list(judged.unserved)) == ((), sorted(unserved)), seed
        if valid:
            result = eadarp.solve(day, lambda plan=plan, **_: plan.best())
            served += day.n_requests - len(result.unserved)
            assert PlanEditor(day, result).best().unserved == result.unserved, seed
    assert served >= 3


@pytest.mark.parametrize("case", ["depot/site-power", "depot/two-shifts", "service/return-trip"])
def test_the_example_serves_as_many_as_lns_in_a_scenario(case):
    day = eadarp.read(CASES / case)
    result = eadarp.solve(day, own_search.solve, cycles=1, steps=200)
    assert len(result.unserved) == len(eadarp.solve(day, iterations=500).unserved)
    assert not eadarp.check(day, result).violations


@pytest.mark.parametrize("example", [own_search, with_alns])
def test_the_examples_come_close_to_lns(example):
    day = eadarp.read("demo", gamma=0.4)
    result = eadarp.solve(day, example.solve, steps=400)
    assert result.feasible and result.cost < 1.02 * eadarp.solve(day, iterations=5000).cost


def test_the_alns_example_finds_a_plan_where_the_battery_binds():
    result = eadarp.solve(CASES / "faults/false-optimum", with_alns.solve, steps=100)
    assert result.feasible


def test_the_example_keeps_round_trips_whole():
    day = ruled(4)
    served = set(range(1, 7)) - set(eadarp.solve(day, own_search.solve, steps=20).unserved)
    assert {r.return_of for r in day.requests if r.pickup in served} & served


@pytest.mark.slow
def test_a_first_run_is_not_timed_with_loading_the_kernels():
    program = """
import eadarp
from eadarp import PlanEditor
from eadarp.solvers import loaded_solvers

def solve(instance, seed, time_limit):
    print(*loaded_solvers())
    return PlanEditor(instance).best()

eadarp.solve("demo", solve)
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == [
        "toolkit"
    ]


def test_the_whole_search_is_short():
    assert len(Path(own_search.__file__).read_text().splitlines()) < 80


@pytest.fixture(scope="module")
def solved():
    day = eadarp.read("demo", gamma=0.7)
    return day, eadarp.solve(day, iterations=3000)


@pytest.fixture
def plan(solved):
    return PlanEditor(*solved)


def test_it_starts_from_a_plan_at_its_cost(solved, plan):
    assert (plan.objective, plan.best().cost) == (pytest.approx(solved[1].cost),) * 2
    assert eadarp.check(plan.instance, plan.routes).cost == pytest.approx(plan.cost)


def test_a_place_costs_what_it_says():
    plan = PlanEditor(eadarp.read("demo", gamma=0))
    plan.insert([1, 2, 3, 4])
    places = plan.places(5)
    assert len(places) == 2 and places[0].cost <= places[1].cost
    for place in places:
        twin = plan.copy()
        assert twin.insert_at(place) and twin.cost == pytest.approx(plan.cost + place.cost)
        assert twin.routes[place.vehicle - 1][place.pickup_after + 1] == 5
        assert (twin.vehicle_of(5), plan.vehicle_of(5)) == (place.vehicle, None)


@pytest.mark.parametrize("seed", range(3))
def test_in_traffic_too(seed):
    day = with_running_costs(with_traffic(tiny_instance(seed, 4, 2), seed), seed)
    plan = PlanEditor(replace(day, discharge_rate=0.0, initial_charge=day.battery))
    plan.insert([1])
    places = [place for request in plan.unserved for place in plan.places(request)]
    assert places
    for place in places:
        twin = plan.copy()
        assert twin.insert_at(place) and twin.cost == pytest.approx(plan.cost + place.cost)


def test_halts_hide_no_place():
    """The cheapest of all places that hold is taken, though a cheaper one is late by a halt."""
    for seed in range(8):
        day = tiny_instance(seed, 7, 1, 0, road=False, horizon=130.0)
        day = replace(day, discharge_rate=0.0, initial_charge=day.battery)
        plan = PlanEditor(replace(day, rules=replace(day.rules, stop_minutes=np.array([3.0]))))
        for request in plan.unserved:
            [route] = plan.routes
            tried = [
                [*route[:first], request, *route[first:second], request + 7, *route[second:]]
                for first, second in combinations_with_replacement(range(1, len(route)), 2)
            ]
            least = plan.cost_routes(tried).cost.min()
            left_out = plan.insert([request])
            assert (math.inf if left_out else plan.cost) == pytest.approx(least), (seed, request)


def test_a_copy_has_random_numbers_of_its_own():
    def cost(meddles):
        plan = PlanEditor(eadarp.read("demo"))
        if meddles:
            plan.best(), plan.copy().insert(plan.unserved, blink=0.3)
        plan.insert(plan.unserved, blink=0.3)
        return plan.cost

    assert cost(meddles=True) == cost(meddles=False)


def test_a_step_is_let_through_only_below_the_limit(plan):
    before = state(plan)
    plan.remove([3])
    twin = copy.deepcopy(plan)
    assert twin.place_stations() and twin.objective > plan.penalty
    assert not plan.place_stations(below=twin.objective - 0.01) and state(plan) == before
    plan.remove([3])
    assert plan.place_stations(below=twin.objective + 0.01) and not plan.keep()
    assert (plan.unserved, plan.best().unserved) == ([3], ())


def test_one_request_outweighs_all_of_lower_priority():
    day = eadarp.read("demo", gamma=0)
    day = replace(day, rules=replace(day.rules, priority=(np.arange(22) == 6).astype(int)))
    few, many = PlanEditor(day), PlanEditor(day)
    first, *others = few.unserved
    assert (first, few.insert([first])) == (7, []) and len(many.insert(others)) < 10
    assert few.objective < many.objective


@pytest.mark.parametrize("seed", range(4))
def test_many_routes_cost_what_the_checker_says(seed):
    day, rng = tiny_instance(seed, 4, 1), random.Random(seed)
    plan, routes = PlanEditor(day), []
    for _ in range(25):
        stops = rng.sample(range(1, 5), rng.randint(1, 2)) * 2
        rng.shuffle(stops)
        stops = [each + 4 * (each in stops[:at]) for at, each in enumerate(stops)]
        stops += [rng.choice(day.chargers).node] * rng.randrange(2)
        routes.append([day.vehicles[0].origin, *stops, rng.choice(day.end_depots)])
    before, (costs, shortages) = state(plan), plan.cost_routes(routes)
    found = [None if short else cost for cost, short in zip(costs, shortages, strict=True)]
    assert found == pytest.approx([eadarp.check(day, [route]).cost for route in routes])
    assert state(plan) == before and None in found and any(found)


def test_the_routes_of_a_vehicle_with_shifts_sum_to_the_plan():
    plan = PlanEditor(eadarp.read(CASES / "depot/two-shifts", vehicle_cost=30))
    plan.insert([1])
    [place] = plan.places(2)
    assert plan.insert_at(place) and plan.place_stations() and place.vehicle == 2
    assert plan.cost_routes(plan.routes).cost.tolist() == [75, 45] and plan.cost == 120


def test_only_a_lone_origin_is_parked():
    day = eadarp.read("demo", park_unused=True, n_as=1)
    charging, twice = [ORIGIN, 52, DEPOT], [ORIGIN, 52, 51, 52, DEPOT]
    driven = eadarp.check(day, [charging, [OTHER]]).cost
    costs = PlanEditor(day).cost_routes([[ORIGIN], charging, twice]).cost
    assert driven > 0 and costs.tolist() == pytest.approx([0, driven, math.inf])


def test_stops_out_of_order_break_a_rule_like_any_other(plan):
    plan.remove([1, 2])
    wrong = [[ORIGIN, *stops, DEPOT] for stops in ([23, 1], [1], [1, 24], [1, 23, 1, 23])]
    *broken, sound = plan.cost_routes([*wrong, [ORIGIN, 1, 23, DEPOT]]).cost
    assert broken == [math.inf] * 4 and sound < math.inf
    assert not plan.set_routes(wrong[:1]) and not plan.unserved


def test_a_stale_place_is_refused(plan):
    plan.remove([1, 2])
    first = plan.places(1)[0]
    served = next(r for r in range(3, 23) if plan.vehicle_of(r) == first.vehicle)
    for wrong in ({"vehicle": 9}, {"pickup_after": -1}, {"dropoff_after": 999}, {"request": 0}):
        with pytest.raises(InputError, match="insert_at"):
            plan.insert_at(replace(first, **wrong))
    plan.remove([served])
    with pytest.raises(InputError, match="has changed"):
        plan.insert_at(first)


ORIGIN, OTHER, DEPOT = 47, 48, 49
WRONG_CALLS = [
    (lambda plan: plan.remove([0]), "from 1 to 22"),
    (lambda plan: plan.remove([2, 23]), "not 23"),
    (lambda plan: plan.remove([2.0]), "not 2.0"),
    (lambda plan: plan.remove([True]), "not True"),
    (lambda plan: plan.remove(2), "a list of requests"),
    (lambda plan: plan.remove(np.array([[2]])), "pickup's id"),
    (lambda plan: plan.remove([2, 2]), "twice"),
    (lambda plan: plan.remove([1]), "not served"),
    (lambda plan: plan.remove([2], "no"), "True or False"),
    (lambda plan: plan.insert([2]), "served already"),
    (lambda plan: plan.insert([1, 1]), "twice"),
    (lambda plan: plan.insert([1], blink=math.nan), "blink"),
    (lambda plan: plan.places(2), "served already"),
    (lambda plan: plan.places(10**30), "from 1 to 22"),
    (lambda plan: plan.insert_at((1, 1, 0, 0)), "what places returns"),
    (lambda plan: plan.vehicle_of(-1), "from 1 to 22"),
    (lambda plan: plan.keep(), "call place_stations"),
    (lambda plan: plan.place_stations(math.nan), "below must be a number, not nan"),
    (lambda plan: plan.place_stations("1"), "below"),
    (lambda plan: setattr(plan, "shortage_price", math.inf), "shortage_price .* to 1e.15, not inf"),
    (lambda plan: setattr(plan, "penalty", -1), "penalty"),
    (lambda plan: plan.cost_routes([ORIGIN, DEPOT]), "for each route"),
    (lambda plan: plan.cost_routes([[ORIGIN, DEPOT], []]), "route 2 is empty"),
    (lambda plan: plan.cost_routes([[ORIGIN]]), "end at a depot"),
    (lambda plan: plan.cost_routes([[ORIGIN, 1, 23]]), "end at a depot"),
    (lambda plan: plan.cost_routes([[1, 23, DEPOT]]), "origin"),
    (lambda plan: plan.cost_routes([[ORIGIN, 99, DEPOT]]), "not 99"),
    (lambda plan: plan.cost_routes([[ORIGIN, None, DEPOT]]), "not None"),
    (lambda plan: plan.cost_routes([[ORIGIN, OTHER, DEPOT]]), "passes through"),
    (lambda plan: plan.cost_routes([[ORIGIN, *[51] * 999, DEPOT]]), "more than"),
    (lambda plan: plan.set_routes([[ORIGIN, DEPOT]] * 2), "same origin"),
    (lambda plan: plan.set_routes([[v, 1, 23, DEPOT] for v in (ORIGIN, OTHER)]), "two routes"),
    (lambda plan: plan.set_routes([[OTHER, *plan.routes[0][1:]]]), "two routes"),
    (lambda plan: PlanEditor(plan.instance, [[ORIGIN, 1, DEPOT]]), "start breaks a rule"),
    (lambda plan: PlanEditor(plan.instance, seed=-1), "seed"),
    (lambda plan: PlanEditor(plan.instance, 1), "^start: "),
    (pickle.dumps, "cannot be pickled"),
    (lambda plan: PlanEditor(None), "a name or a path"),
]


def test_a_wrong_call_is_named_and_changes_nothing(plan):
    plan.remove([1])
    before = state(plan)
    for call, message in WRONG_CALLS:
        with pytest.raises(InputError, match=message):
            call(plan)
        assert state(plan) == before
    assert plan.insert([]) == plan.remove([]) == [] and not len(plan.cost_routes([]).cost)
    with pytest.raises(InputError, match="call place_stations"):
        plan.keep()
