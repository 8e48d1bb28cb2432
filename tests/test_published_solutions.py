import pytest

import eadarp
from eadarp.checker import check_plan
from eadarp.formats.plans import read_plan
from eadarp.routing.depots import merge_depots
from eadarp.routing.loading import load_routes
from eadarp.routing.preprocess.build import build_problem
from eadarp.routing.state import new_state
from tests.routing.test_evaluation import fragments_of, listed

UNSOUND = ("u2-24-0.7-2", "u5-50-0.7-2")


def load(path):
    name = "-".join(path.stem.split("-")[:2])
    file = read_plan(path)
    instance = eadarp.read(name if name[0] == "u" else f"a{name}", **file.plan.settings)
    return instance, file.fitted_to(instance)


@pytest.fixture(scope="module")
def sound(extra):
    paths = sorted(extra("solutions").glob("*/*.txt"))
    return {path.stem: load(path) for path in paths if path.stem not in UNSOUND}


@pytest.mark.slow
def test_the_checker_gives_the_stated_costs(sound):
    assert len(sound) == 121
    for name, (instance, plan) in sound.items():
        verdict = check_plan(instance, plan)
        assert verdict.feasible, (name, verdict.violations)
        assert verdict.schedule.cost == pytest.approx(plan.stated_cost, abs=0.005), name


def test_preprocessing_keeps_every_fragment_arc_and_route(sound):
    for name, (instance, plan) in sound.items():
        routes = {route.nodes[0] - 1: [node - 1 for node in route.nodes] for route in plan.routes}
        routes = [routes[origin] for origin in instance.origins]
        # A listed fragment has all its arcs, and arcs between fragments are never removed.
        known = listed(instance)
        assert all(set(fragments_of(instance, route)) <= known for route in routes), name
        problem = build_problem(instance)
        state = new_state(problem, 0)
        assert load_routes(problem, state, merge_depots(instance, routes)), name
        assert state.best.score[0].cost == pytest.approx(plan.stated_cost, abs=0.005), name


def test_the_two_unsound_files(extra):
    slow, broken = (extra(f"solutions/uber/{name}.txt") for name in UNSOUND)
    verdict = check_plan(*load(slow))
    assert (verdict.schedule.cost, verdict.cost) == pytest.approx((97.066, 97.499), abs=0.005)
    with pytest.raises(eadarp.InputError, match="line 100: two routes leave node 82"):
        load(broken)


@pytest.mark.parametrize(("name", "count"), [("a2-16", 32), ("a5-50", 766), ("u4-48", 1211)])
def test_fragment_counts(instances, name, count):
    assert len(listed(eadarp.read(name))) == count
