"""Small days in traffic, each with a value that is worked out by hand."""

import itertools
import random
from types import SimpleNamespace
from unittest.mock import patch

import pytest

import eadarp
from eadarp.model.calls import calls
from eadarp.model.plan import StopOrders
from eadarp.solvers import finishing, scheduling
from tests.busy_town import BusyTown
from tests.solvers.test_days import CASES
from tests.town import DAY_END, DAY_START

TABLES = {
    "settings.yaml": "day_start: '6:00'\nday_end: '18:00'\nservice_minutes: 0\npark_unused: true\n",
    "depots.csv": "name\nYard\n",
    "vehicles.csv": "name,seats\nVan,4\n",
    "travel_times.csv": "minutes,Yard,A,B,Plug\n"
    "Yard,0,30,30,15\nA,30,0,20,15\nB,30,20,0,15\nPlug,15,15,15,0\n",
    "traffic.csv": "from,to,factor\n7:00,9:00,2\n",
}
HEADINGS = "name,pickup_place,dropoff_place,max_ride_minutes,{0}_earliest,{0}_latest\n"


def day(folder, requests, end="pickup", **tables):
    given = {f"{name}.csv": text for name, text in tables.items()}
    given["requests.csv"] = HEADINGS.format(end) + requests
    for name, text in (TABLES | given).items():
        (folder / name).write_text(text)
    return folder


def test_a_ride_that_the_rush_makes_too_long_is_named(tmp_path):
    result = eadarp.solve(day(tmp_path, "Ada,A,B,25,8:00,8:10\n"), iterations=50)
    assert result.unserved_causes[1].startswith("ride limit too short: needs 40")


def test_a_ride_that_fits_only_before_the_rush_is_served_on_a_large_day(tmp_path):
    others = "".join(f"P{k},A,B,30,12:00,17:00\n" for k in range(20))
    traffic = "from,to,factor\n7:00,7:30,4\n7:30,9:00,0.6\n"
    folder = day(tmp_path, "Ada,A,B,35,7:08,7:35\n" + others, "dropoff", traffic=traffic)
    assert 1 not in eadarp.solve(folder, iterations=300).unserved


def test_a_van_that_sets_off_late_meets_the_rush(tmp_path):
    folder = day(tmp_path, "Ada,A,B,60,7:00,7:00\n")
    plan = eadarp.solve(folder, iterations=50)
    result = eadarp.solve(folder, start=plan, now="6:10", late={"Van": 30})
    pickup = next(call for call in calls(result.routes[0]) if call.request)
    assert (pickup.starts, pickup.facts.drive) == pytest.approx((8 * 60, 60))
    assert not eadarp.check(folder, result).violations


def test_a_delayed_van_does_not_go_and_charge_for_nobody(tmp_path):
    vehicles = "name,seats,battery_capacity,initial_charge,discharge_rate,vehicle_cost\n"
    vehicles += "EV,4,20,25%,8,0\nTaxi,4,,,,100\n"
    stations = "name,charging_rate\nPlug,50\n"
    folder = day(tmp_path, "Ada,A,B,60,12:00,12:05\n", vehicles=vehicles, stations=stations)
    instance = eadarp.read(folder, cost_per_hour=30)
    plan = eadarp.solve(instance, iterations=200)
    assert calls(plan.routes[0])[1].action == "charge"
    result = eadarp.solve(instance, start=plan, now="10:00", late={"EV": 90})
    assert result.feasible and not any(call.facts.drive for call in calls(result.routes[0]))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(2))
def test_with_a_factor_per_quarter_hour_planning_again_drops_nobody(tmp_path, seed):
    town, rng = BusyTown(seed, requests=30), random.Random(seed)
    quarters = range(DAY_START, DAY_END, 15)
    town.periods = [(time, time + 15, round(rng.uniform(0.8, 1.9), 2)) for time in quarters]
    plan = eadarp.solve(town.write(tmp_path), iterations=300).to_dict()
    served = town.judge(plan)
    for now in (460, 600):
        plan = eadarp.solve(tmp_path, iterations=50, start=plan, now=now).to_dict()
        assert served <= town.judge(plan)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_idle_station_stops_are_dropped_without_timing_the_whole_plan_again():
    with (
        patch.object(scheduling, "check_plan", wraps=scheduling.check_plan) as whole_plan,
        patch.object(scheduling, "chain_times", wraps=scheduling.chain_times) as one_route,
    ):
        result = eadarp.solve(CASES / "riders" / "time-limit", iterations=3000)
    assert whole_plan.call_count == 1 < one_route.call_count
    assert not eadarp.check(CASES / "riders" / "time-limit", result).violations


def test_a_slower_checker_gets_more_of_the_time_limit(tmp_path, monkeypatch):
    instance = eadarp.read(day(tmp_path, "Ada,A,B,60,7:00,7:00\n"))
    (route,) = eadarp.solve(instance, iterations=50).routes
    first, left = StopOrders([[node - 1 for node in route.nodes]]), []
    for seconds in (0.1, 0.2, 100):
        clock = SimpleNamespace(perf_counter=itertools.count(step=seconds).__next__)
        monkeypatch.setattr(finishing, "time", clock)
        left.append(finishing.seconds_to_search(instance, 10, first))
    assert 10 - left[1] == pytest.approx(2 * (10 - left[0])) and left[0] < 10 and left[2] == 4
