"""A removal operator of the user's in `lns`, and the counts of all operators."""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import eadarp
from eadarp.datasets.generator import generate
from tests.tiny import tiny_instance, with_random_rules, with_traffic


def around(plan, rng, size=4):
    return plan.related(rng.integers(plan.instance.n_requests) + 1)[:size]


def counts(result, kind):
    figures = result.statistics.items()
    return {key.partition("_")[2]: n for key, n in figures if key.startswith(f"{kind}_")}


@pytest.mark.parametrize("threads", [1, 2])
def test_it_gets_its_share_and_every_step_is_counted(threads):
    keys = {"iterations": 2000, "threads": threads, "removal_share": 0.25, "size": 3}
    result = eadarp.solve("demo", removal=around, **keys)
    tries, gains = counts(result, "tries"), counts(result, "gains")
    assert tries["removal"] == 500 and sum(tries.values()) == 2000
    assert 0 < gains["removal"] < 500 and 0 < gains["ruin"] < tries["ruin"]
    assert (result.settings["removal"], result.settings["size"]) == (f"{__name__}.around", 3)
    assert eadarp.solve("demo", removal=f"{__name__}.around", **keys).routes == result.routes


def test_every_search_of_a_day_is_counted():
    calls = []
    day = Path(__file__).parent.parent / "cases/travel/rush-hour"
    result = eadarp.solve(day, iterations=100, removal=lambda *_: calls.append(1) or [1])
    tries = counts(result, "tries")
    assert tries["removal"] == len(calls) > 10
    assert sum(tries.values()) == result.statistics["iterations"]


def test_its_keys_are_saved_whatever_they_hold():
    operator = partial(lambda plan, rng, seed, size, weights: [seed], seed=1)
    keys = {"size": np.int64(3), "weights": {"near": np.ones(2)}}
    result = eadarp.solve("demo", iterations=10, removal=operator, **keys)
    settings = json.loads(json.dumps(result.to_dict()))["settings"]
    assert (settings["size"], settings["weights"]) == (3, {"near": [1, 1]})


def test_our_own_operators_are_counted_without_it():
    tries = counts(eadarp.solve("demo", iterations=1000), "tries")
    assert set(tries) == {"trade_stations", "swap_tails", "ruin"} and sum(tries.values()) == 1000


def test_only_what_it_names_is_moved():
    seen = []

    def first(plan, rng):
        seen.append([[node for node in route if 1 < node <= 10] for route in plan.routes])
        return [1, 1]

    eadarp.solve("demo", iterations=100, removal=first, removal_share=1)
    assert len(seen) == 100 and all(each == seen[0] for each in seen)


def test_it_may_name_everyone_or_nobody():
    day = generate(6, 80, seed=1)
    for named in (range(1, 81), []):
        result = eadarp.solve(day, iterations=40, removal=lambda *_, named=named: named)
        assert counts(result, "tries")["removal"] == 4
    assert counts(result, "gains")["removal"] == 0


@pytest.mark.parametrize("seed", range(6))
def test_it_sees_the_day_as_booked_under_any_rules(seed):
    day = with_traffic(with_random_rules(tiny_instance(seed, 7, 3), seed), seed)
    shown = set()

    def watching(plan, rng):
        shown.add(id(plan.instance))
        return [*around(plan, rng), *plan.unserved]

    result = eadarp.solve(day, iterations=100, removal=watching, removal_share=0.5)
    assert shown == ({id(day)} if result.routes else shown & {id(day)})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"removal": lambda plan, rng: [0]}, "from 1 to"),
        ({"removal": lambda plan, rng: [10**6]}, "from 1 to"),
        ({"removal": lambda plan, rng: [1.0]}, "not 1.0"),
        ({"removal": lambda plan, rng: None}, "a list of requests"),
        ({"removal": lambda plan, rng: plan.related(-1)}, "related"),
        ({"removal": lambda plan: []}, "is called with plan, rng"),
        ({"removal": around, "width": 1}, "width"),
        ({"removal": around, "removal_share": 2}, "removal_share"),
        ({"removal": "nowhere.remove"}, "cannot load"),
        ({"removal": dict}, "not the class"),
        ({"removal": 3}, "must name code of yours"),
        ({"removal": lambda plan, rng, seed=5: [1]}, "seed would never be set"),
        ({"removal_share": 0.5}, "needs removal"),
        ({"size": 3}, "no parameter 'size'"),
    ],
)
def test_faults_are_named(keys, message):
    with pytest.raises(eadarp.InputError, match=message):
        eadarp.solve("demo", iterations=20, **keys)
