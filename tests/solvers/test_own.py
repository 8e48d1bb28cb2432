"""Users' solvers through `eadarp.solve`, and what they get to work with."""

import math
import multiprocessing
import pickle
import shutil
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest

import eadarp
from eadarp.formats.benchmark_writer import format_benchmark
from eadarp.model.traffic import Traffic
from tests.processes import alive, started, wait_until
from tests.tiny import tiny_instance

EXAMPLES = Path(__file__).parents[2] / "examples"
DEMO = eadarp.read("demo")
BURN = "import time\nend = time.process_time() + 0.3\nwhile time.process_time() < end: pass"


@pytest.fixture(scope="module")
def plans():
    """A poor complete plan and a good one."""
    poor, good = (eadarp.solve(DEMO, "da", 1, iterations) for iterations in (30, 3000))
    assert poor.feasible and good.cost < poor.cost
    return poor, good


def nodes(result):
    return [route.nodes for route in result.routes]


def test_the_views_agree_with_the_plans(plans):
    route, vehicle = plans[1].routes[0], DEMO.vehicles[0]
    assert route.nodes[0] == vehicle.origin and route.nodes[-1] in DEMO.end_depots
    assert (DEMO.requests[0].pickup, DEMO.requests[0].dropoff) == (1, 23)
    assert (DEMO.nodes[1].load, DEMO.nodes[23].load, DEMO.chargers[0].rate) == (1, -1, 0.055)
    driving = sum(DEMO.travel_time(each[:-1], each[1:]).sum() for each in nodes(plans[1]))
    assert driving == pytest.approx(plans[1].travel_time)
    with pytest.raises(IndexError):
        DEMO.travel_time(0, 1)
    with pytest.raises(TypeError):
        DEMO.nodes[1] = None
    assert not pickle.loads(pickle.dumps(DEMO)).latest.flags.writeable


def test_check_takes_routes_in_any_form(plans):
    good = plans[1]
    for form in (
        nodes(good),
        [np.array(each) for each in nodes(good)],
        good,
        good.to_dict(),
        good.routes,
    ):
        verdict = eadarp.check(DEMO, form)
        assert verdict.feasible and verdict.cost == pytest.approx(good.cost)
    empty = eadarp.check(DEMO, [[each[0], each[-1]] for each in nodes(good)])
    assert (empty.feasible, empty.violations, len(empty.unserved)) == (False, (), 22)
    broken = eadarp.check(DEMO, [each[::-1] for each in nodes(good)])
    assert broken.cost is None and "origin depot" in broken.violations[0]
    with pytest.raises(eadarp.InputError, match="lists of node ids"):
        eadarp.check(DEMO, 7)


def test_the_checker_alone_decides(plans):
    boast = plans[0].to_dict() | {"cost": 1.0, "lower_bound": 1.0, "status": "optimal"}
    result = eadarp.solve(DEMO, lambda **_: boast, gamma=5)
    assert (result.cost, result.status) == (pytest.approx(plans[0].cost), "feasible")
    assert (result.settings["gamma"], result.settings["solver.gamma"]) == (0.1, 5)
    assert eadarp.solve(DEMO, lambda **_: None).status == "unknown"
    with pytest.raises(eadarp.InputError, match="invalid: battery reserve"):
        eadarp.solve(DEMO.with_settings(0.9), lambda **_: nodes(plans[0]))


@pytest.mark.parametrize("untimed_routes", [0, 1])
def test_a_plan_with_times_is_judged_at_those_times(scenario, untimed_routes):
    day = eadarp.read(scenario)
    origin, end, request = day.vehicles[0].origin, day.end_depots[0], day.requests[0]
    idle = [[each.origin, at] for each, at in zip(day.vehicles, day.end_depots, strict=True)][1:]
    routes = [[origin, request.pickup, request.dropoff, end], *idle]
    best = eadarp.solve(day, lambda **_: routes)
    timed = [
        {"stops": [{"node": stop.node, "start": stop.start} for stop in route.stops]}
        for route in best.routes
    ]
    for stop in timed[0]["stops"][1:]:
        stop["start"] += 2
    if untimed_routes:
        timed[-1] = idle[-1]
    result = eadarp.solve(day, lambda **_: {"routes": timed})
    assert result.routes[0].stops[1].start == pytest.approx(best.routes[0].stops[1].start + 2)
    assert result.statistics["mean_wait"] != pytest.approx(best.statistics["mean_wait"], abs=1)


def test_a_plan_by_names_is_taken_as_check_takes_it(scenario):
    plan = eadarp.solve(scenario, "da", iterations=30)
    head, *rows = (scenario / "requests.csv").read_text().splitlines()
    (scenario / "requests.csv").write_text("\n".join([head, *reversed(rows)]))
    assert eadarp.solve(scenario, lambda **_: plan.to_dict()).cost == pytest.approx(plan.cost)


def test_yields_make_the_curve_and_end_at_the_limit(plans):
    def solver(instance, seed, time_limit, width):
        assert (instance, seed, time_limit, width) == (DEMO, 3, 0.3, 2)
        routes = []
        while True:
            for plan in (*plans, plans[0]):
                routes[:] = nodes(plan)  # the same list each time
                yield routes
                time.sleep(0.01)

    result = eadarp.solve(DEMO, solver, 3, time_limit=0.3, width=2)
    assert [point.cost for point in result.convergence] == pytest.approx([p.cost for p in plans])
    assert result.cost == pytest.approx(plans[1].cost)
    with pytest.raises(eadarp.InputError, match="width"):
        eadarp.solve(DEMO, solver)


def test_a_lasting_pool_counts_for_the_run_that_uses_it(plans):
    def solver(instance, seed, time_limit):
        pool.apply(exec, (BURN, {}))
        yield plans[0]

    with multiprocessing.get_context("spawn").Pool(1) as pool:
        for _ in range(2):
            result = eadarp.solve(DEMO, solver)
            assert result.cpu_seconds >= result.convergence[0].cpu_seconds > 0.25
        assert eadarp.solve(DEMO, lambda **_: None).cpu_seconds < 0.25


@pytest.mark.parametrize("step", [1, -1])
def test_the_yield_with_the_higher_priority_is_kept(step):
    day = eadarp.read(Path(__file__).parents[1] / "cases/days/priority")
    (origin, *_, depot) = eadarp.solve(day, iterations=100).routes[0].nodes

    def solver(instance, seed, time_limit):
        yield from [[[origin, 1, 3, depot]], [[origin, 2, 4, depot]]][::step]

    assert eadarp.solve(day, solver).unserved == (2,)  # the shopper, whose trip is the cheaper


@pytest.mark.parametrize("source", ["scenario", 0, 1, 2, 3, 4, 5])
def test_the_file_for_a_program_holds_the_same_problem(source, scenario, tmp_path):
    instance = (
        eadarp.read(scenario, min_charge=0)
        if source == "scenario"
        else tiny_instance(source, stations=source % 3)
    )
    (tmp_path / "copy.txt").write_text(format_benchmark(instance.with_settings(gamma=0.3)))
    copy, ids = eadarp.read(tmp_path / "copy.txt"), np.array(list(instance.nodes))
    assert (copy.travel_time(ids[:, None], ids) == instance.travel_time(ids[:, None], ids)).all()
    assert instance.nodes.items() <= copy.nodes.items()
    assert copy.vehicles == tuple(replace(each, gamma=0.3) for each in instance.vehicles)
    for view in ("requests", "chargers", "end_depots"):
        assert getattr(copy, view) == getattr(instance, view)
    unlimited = instance.n_requests + instance.n_vehicles
    assert copy.n_as == (unlimited if instance.n_as == math.inf else instance.n_as)


def test_an_instance_that_the_format_cannot_hold_is_refused(scenario, monkeypatch):
    monkeypatch.setattr("eadarp.formats.benchmark_writer.MAX_MATRIX_PLACES", 20)
    with pytest.raises(eadarp.InputError, match="cannot hold"):
        program(eadarp.read(scenario), "pass")


def test_a_program_is_not_left_in_the_dark_about_costs_or_traffic():
    day = replace(DEMO.with_rules(cost_per_km=1), traffic=Traffic.of_periods([(10, 20, 2)]))
    with pytest.raises(eadarp.InputError, match="it has no cost_per_km, traffic"):
        program(day, "pass")


def program(instance, code, *more, **keys):
    command = [sys.executable, "-c", f"import os, sys, time\n{code}", "{instance}", "{plan}", *more]
    return eadarp.solve(instance, "command", command=command, **keys)


def test_the_example_program(scenario):
    shutil.which("awk") or pytest.skip("awk is not on the PATH")
    command = ["awk", "-v", "plan={plan}", "-f", str(EXAMPLES / "taxi.awk"), "{instance}"]
    for instance in (DEMO, eadarp.read(scenario, 0.1)):
        result = eadarp.solve(instance, "command", command=command)
        assert len(result.unserved) < instance.n_requests / 2


def test_a_program_gets_its_arguments_as_they_are(plans, capsys):
    code = f"print(sys.argv[3:]); open(sys.argv[2], 'w').write('{nodes(plans[1])}')"
    result = program(DEMO, code, "$(id); {word}", "-t={time_limit}", word="*", time_limit=9)
    assert result.cost == pytest.approx(plans[1].cost)
    assert "['$(id); *', '-t=9']" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("code", "more", "cause"),
    [
        ("sys.exit('no licence')", [], "status 1: no licence"),
        ("pass", [], "no plan file"),
        ("open(sys.argv[2], 'w').write('47 1 49\\n48 50')", [], "invalid: pairing"),
        ("pass", ["{sead}"], "Did you mean 'seed'"),
    ],
)
def test_a_failing_program_says_why(code, more, cause):
    with pytest.raises(eadarp.InputError, match=cause):
        program(DEMO, code, *more)


# It leaves a plan, ignores SIGTERM, and has a busy grandchild that has left its session.
STUBBORN = """
import signal
signal.signal(signal.SIGTERM, signal.SIG_IGN)
open(sys.argv[2], 'w').write('47 49\\n48 50')
if not os.fork():
    os.setsid()
    if os.fork():
        os._exit(0)
    while time.process_time() < 0.3:
        pass
    open(sys.argv[3], 'w').write(str(os.getpid()))
time.sleep(60)
"""


@pytest.mark.slow
def test_a_program_ends_with_its_children_at_the_limit(tmp_path):
    result = program(DEMO, STUBBORN, str(tmp_path / "pid"), time_limit=2)
    assert result.routes and result.cpu_seconds > 0.3
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))


@pytest.mark.slow
def test_a_program_ends_when_its_caller_is_killed(tmp_path):
    code = "from tests.solvers.test_own import *; program(DEMO, STUBBORN, sys.argv[1])"
    note, env = tmp_path / "pid", {"PYTHONPATH": str(EXAMPLES.parent)}
    with started([sys.executable, "-c", code, note], tmp_path, env) as caller:
        grandchild = psutil.Process(
            int(wait_until(lambda: note.exists() and note.read_text(), caller))
        )
        caller.kill()
        wait_until(lambda: not alive([grandchild]), seconds=20)
