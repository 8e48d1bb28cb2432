"""A driver's day: the limit on work around the break, and going home after the last rider."""

import json
from dataclasses import replace

import pytest

import eadarp
from eadarp.model.calls import calls
from tests.brute_force import best_plan, service
from tests.busy_town import BusyTown
from tests.solvers.test_defaults import copy_of
from tests.solvers.test_one_rider import CASES, SOLVERS
from tests.tiny import tiny_instance, with_random_rules, with_traffic
from tests.town import Town

pytestmark = pytest.mark.filterwarnings("ignore")


def stretches(route):
    """The minutes of work before the break and after it, or those of a day without one."""
    departs, returns = route.stops[0].start, route.stops[-1].start
    for facts in (stop.facts for stop in route.stops):
        if facts.break_minutes and departs <= facts.break_starts <= returns:
            return facts.break_starts - departs, returns - facts.break_starts - facts.break_minutes
    return (returns - departs,)


def without_window(folder, settings="", **tables):
    copy_of("break-late-starter", folder, settings, **tables)
    lines = (folder / "settings.yaml").read_text().splitlines(keepends=True)
    kept = [line for line in lines if not line.startswith(("break_earliest", "break_latest"))]
    (folder / "settings.yaml").write_text("".join(kept))
    return folder


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_break_before_the_day_does_not_excuse_eight_hours(solver):
    result = eadarp.solve(CASES / "break-late-starter", solver, iterations=300)
    assert result.feasible and all(len(route.stops) > 2 for route in result.routes)
    assert max(max(stretches(route)) for route in result.routes) <= 360 + 1e-4


def test_a_plan_made_without_the_limit_is_told_the_setting(tmp_path):
    folder = copy_of("break-late-starter", tmp_path, "break_after_minutes: inf\n")
    plan = eadarp.solve(eadarp.read(folder, fleet_size=1), iterations=300)
    assert plan.feasible
    instance = eadarp.read(CASES / "break-late-starter", fleet_size=1)
    for given in (plan, [route.nodes for route in plan.routes]):
        assert "break_after_minutes" in eadarp.check(instance, given).violations[0]


@pytest.mark.parametrize("solver", ["lns", "exact", "live"])
def test_a_length_alone_is_a_rule(tmp_path, solver):
    one_van = eadarp.read(without_window(tmp_path), fleet_size=1)
    result = eadarp.solve(one_van, solver, iterations=300)
    (route,) = result.routes
    assert len(result.unserved) in (1, 2) and max(stretches(route)) <= 360 + 1e-4


def test_a_short_day_shows_no_break_that_has_no_window(tmp_path):
    folder = without_window(tmp_path, "break_after_minutes: 600\n")
    result = eadarp.solve(eadarp.read(folder, fleet_size=1), iterations=300)
    assert result.feasible and not any(stop.facts.break_minutes for stop in result.routes[0].stops)


LONG_DAY = "name,pickup_place,dropoff_place,pickup_time\na,Yard,B,7:00\nb,B,Yard,{}\n"


@pytest.mark.parametrize(
    "traffic", ["from,to,factor\n7:00,7:30,1\n", "from,to,factor\n9:00,15:00,3\n"]
)
@pytest.mark.parametrize(("last", "served"), [("18:30", 2), ("18:31", 1)])
def test_the_longest_day_is_two_stretches_and_the_break(tmp_path, traffic, last, served):
    folder = without_window(tmp_path, requests=LONG_DAY.format(last), traffic=traffic)
    result = eadarp.solve(eadarp.read(folder, fleet_size=1), iterations=100)
    assert 2 - len(result.unserved) == served
    assert served == 1 or stretches(result.routes[0]) == pytest.approx((360, 360), abs=1e-4)


def test_a_wait_early_in_the_day_does_not_use_up_the_break(tmp_path):
    instance = eadarp.read(
        without_window(tmp_path, requests=LONG_DAY.format("18:00")), fleet_size=1
    )
    plan = eadarp.solve(instance, iterations=100)
    for now in ("9:00", "12:45", "14:00", "18:10"):
        plan = eadarp.solve(instance, start=plan, now=now, iterations=50)
        assert plan.feasible and not plan.late
        assert stretches(plan.routes[0]) == pytest.approx((330, 360), abs=1e-4)


def test_a_delay_that_makes_the_day_too_long_is_listed(tmp_path):
    instance = eadarp.read(
        without_window(tmp_path, requests=LONG_DAY.format("18:30")), fleet_size=1
    )
    plan = eadarp.solve(instance, iterations=100)
    result = eadarp.solve(instance, start=plan, now="18:40", late={"Van 1": 20}, iterations=50)
    assert {each.limit: round(each.amount) for each in result.late}["return"] == 20
    assert not eadarp.check(instance, result).violations


RIDE_HOME = "name,pickup_place,dropoff_place,pickup_time,return_of\na,Yard,B,{},\nb,B,Yard,{},a\n"


@pytest.mark.parametrize(
    ("times", "now"), [(("7:00", "18:30"), "18:20"), (("14:40", "19:40"), "19:30")]
)
def test_a_delayed_driver_works_past_the_limit_for_a_ride_home(tmp_path, times, now):
    folder = copy_of("break-late-starter", tmp_path, requests=RIDE_HOME.format(*times))
    instance = eadarp.read(folder, fleet_size=1)
    plan = eadarp.solve(instance, iterations=100)
    for late in ({"Van 1": 3}, None):
        plan = eadarp.solve(instance, start=plan, now=now, late=late, iterations=50)
        assert plan.feasible and not eadarp.check(instance, plan).violations
        assert {each.limit: round(each.amount) for each in plan.late} == {"pickup": 3, "return": 3}


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_van_goes_home_after_its_last_rider_also_in_the_rush(solver):
    result = eadarp.solve(CASES / "waits-out-rush-hour", solver, iterations=100)
    last, home = calls(result.routes[0])[-2:]
    assert result.feasible
    assert home.starts == pytest.approx(last.starts + 3 + home.facts.drive, abs=1e-4)


def test_live_sends_a_van_home_while_no_bookings_come_and_out_again_for_one():
    result = eadarp.solve(CASES / "waits-out-rush-hour", "live", iterations=20, notice=30)
    day = calls(result.routes[0])
    assert result.feasible and not eadarp.check(CASES / "waits-out-rush-hour", result).violations
    assert day[-1].starts < day[-2].starts + 30


def test_live_ends_the_day_of_a_van_when_it_came_home(tmp_path):
    requests = "name,pickup_place,dropoff_place,pickup_time\na,Yard,B,8:00\nb,Yard,A,12:00\n"
    folder = without_window(tmp_path, requests=requests)
    result = eadarp.solve(eadarp.read(folder, fleet_size=1), "live", iterations=20, notice=20)
    assert result.feasible and result.routes[0].stops[-1].start == pytest.approx(13 * 60, abs=3)


def limited_day(seed):
    instance = tiny_instance(seed, 2 + seed % 2, 1 + (seed % 3 == 0), min(1, seed % 3), road=False)
    instance = with_random_rules(instance, seed, ["break"], share=0.15)
    return with_traffic(instance, seed) if seed % 5 == 0 else instance


@pytest.mark.slow
def test_lns_equals_brute_force_under_the_limit():
    missed, binding = [], 0
    for seed in range(100):
        instance = limited_day(seed)
        if instance.rules.break_after is None or (best := best_plan(instance)) is None:
            continue
        free = replace(instance, rules=replace(instance.rules, break_after=None))
        binding += best_plan(free)[:2] != (best[0], pytest.approx(best[1]))
        result = eadarp.solve(instance, iterations=3000)
        is_as_good = result.routes and service(instance, result.unserved) >= best[0]
        if not is_as_good or result.cost > 1.01 * best[1]:
            missed.append((seed, result.unserved, result.cost, best))
    assert binding >= 10 and len(missed) <= 2, (binding, missed)


def hard_working(kind, seed):
    """A town whose drivers may work for two to four hours at a stretch."""
    town = kind(seed, requests=40, vehicles=4)
    for number, row in enumerate(town.vehicles.values()):
        if number % 2 or "break_minutes" not in row:
            row.pop("break_earliest", None), row.pop("break_latest", None)
            row["break_minutes"] = 20
        row["break_after_minutes"] = 120 + 40 * ((seed + number) % 4)
    return town


@pytest.mark.slow
@pytest.mark.parametrize("kind", [Town, BusyTown])
def test_towns_keep_the_limit_when_planned_played_and_planned_again(tmp_path, kind):
    long_days = 0
    for seed in range(8):
        town = hard_working(kind, seed)
        folder = town.write(tmp_path / str(seed))
        played = eadarp.solve(folder, "live", seed, iterations=20)
        planned = eadarp.solve(folder, seed=seed, iterations=200)
        again = eadarp.solve(folder, start=planned, now=500 + 25 * seed, iterations=50)
        served = [
            town.judge(json.loads(json.dumps(each.to_dict()))) for each in (played, planned, again)
        ]
        assert len(served[2]) >= len(served[1]) and not again.late, seed
        long_days += sum(len(stretches(route)) == 2 for route in planned.routes + played.routes)
    assert long_days > 15
