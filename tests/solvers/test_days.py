"""Small days as dispatchers write them."""

import re
import shutil
from itertools import combinations
from pathlib import Path

import pytest

import eadarp
from eadarp.model.calls import calls

CASES = Path(__file__).parent.parent / "cases"
SOLVERS = {"lns": 3000, "da": 300, "exact": 50}
pytestmark = pytest.mark.filterwarnings("ignore:.*(other time|is read as)")


def solved(name, solver="lns", **settings):
    instance = eadarp.read(CASES / name if isinstance(name, str) else name, **settings)
    result = eadarp.solve(instance, solver, iterations=SOLVERS[solver])
    verdict = eadarp.check(instance, result)
    assert not verdict.violations and verdict.cost == pytest.approx(result.cost)
    return result, [calls(route) for route in result.routes]


def doing(days, action):
    return [call for day in days for call in day if call.action == action]


def edited(tmp_path, name, file, old, new):
    folder = shutil.copytree(CASES / name, tmp_path / "day")
    text = (folder / file).read_text()
    assert old in text
    (folder / file).write_text(text.replace(old, new))
    return folder


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("name", "driving", "vehicles"),
    [
        ("arrive-by", 32.2, 1),
        ("leave-after", 96.05, 1),
        ("flat-spare", 18, 1),
        ("shifts", 36, 2),
        ("max-span", 36, 2),
        ("own-depot", 58, 1),
        ("wheelchair", 26, 1),
        ("fewest-vans", 51.91, 1),
        ("diesel", 30, 1),
        ("reserve-floor", 120, 1),
        ("one-plug", 160, 2),
        ("mixed-chargers", 80, 1),
    ],
)
def test_driving_and_vehicles(name, driving, vehicles, solver):
    result, days = solved(f"days/{name}", solver)
    assert result.feasible and result.travel_time == pytest.approx(driving, abs=0.006)
    assert len({call.vehicle for call in doing(days, "pick up")}) == vehicles


def test_riders_are_served_at_the_one_time_that_they_gave():
    _, days = solved("days/arrive-by")
    assert [call.starts for call in doing(days, "drop off")] == pytest.approx([840, 990])
    assert doing(solved("days/leave-after")[1], "pick up")[0].starts == pytest.approx(480)


def test_the_chair_rides_in_the_ramp_van(tmp_path):
    assert {c.vehicle.name for c in doing(solved("days/wheelchair")[1], "pick up")} == {"Ramp van"}
    room = "name,x,y,capacity\nNear,0,0,1\nFar,-8,0,1"
    folder = edited(tmp_path, "days/wheelchair", "depots.csv", "name,x,y\nNear,0,0\nFar,-8,0", room)
    assert solved(folder)[0].travel_time == pytest.approx(34)


@pytest.mark.parametrize("solver", SOLVERS)
def test_priority_outweighs_cost(solver):
    result, days = solved("days/priority", solver)
    assert [call.request for call in doing(days, "pick up")] == ["Dialysis group"]
    assert result.travel_time == pytest.approx(60)


def test_a_vehicle_that_voids_the_day_is_named():
    result = eadarp.solve(eadarp.read(CASES / "days/flat-spare", park_unused=False))
    assert not result.routes and result.note.startswith("Spare is ")


@pytest.mark.parametrize("solver", SOLVERS)
def test_no_charging_stop_is_empty(solver):
    result, days = solved("days/zero-charge", solver)
    assert result.cost == pytest.approx(37.21, abs=0.005)
    assert [call.charge_time >= 3.1 for call in doing(days, "charge")] == [True]


def test_an_idle_vehicle_charges_on_and_keeps_its_floor():
    _, (day,) = solved("days/reserve-floor")
    full = day[0].battery
    assert min(call.battery for call in day) >= 0.2 * full - 1e-6
    assert all(call.battery_after == pytest.approx(full) for call in doing([day], "charge"))


def test_vans_take_turns_and_the_checker_sees_a_clash():
    result, days = solved("days/one-plug")
    for one, other in combinations(doing(days, "charge"), 2):
        assert one.ends <= other.starts + 1e-6 or other.ends <= one.starts + 1e-6
    day = eadarp.read(CASES / "days/one-plug")
    assert eadarp.check(day, [route.nodes for route in result.routes]).feasible
    careless = solved("days/one-plug", plugs="inf")[0].to_dict()
    assert "charge at once" in eadarp.check(day, careless).violations[0]


def test_a_full_day(cli):
    result, days = solved("days/full-day")
    assert result.feasible and min(call.charge_time for call in doing(days, "charge")) > 1e-3
    status, text = cli("solve", CASES / "days/full-day", "--iterations", 3000)
    assert status == 0
    for words in ("vehicles used", "hours", "kWh used", "Longest ride", "Lowest battery", "waits"):
        assert words in " ".join(text.split())


def test_the_summary_names_the_rider_of_the_longest_ride(cli):
    _, text = cli("solve", CASES / "riders/late-ride-home", "--iterations", 100)
    assert re.search(
        r"Longest ride: \d+ minutes \(Ida Vale \((out|back)\)\)", " ".join(text.split())
    )


def test_exact_explains_no_bound_where_it_proves_that_there_is_no_plan(tmp_path):
    day = shutil.copytree(CASES / "days/max-span", tmp_path / "day")
    with open(day / "requests.csv", "a") as file:
        file.write("West,-90,0,-99,0,12:00,12:05,,\nEast,90,0,99,0,12:00,12:05,,\n")
        file.write("North,0,90,0,99,12:00,12:05,,\n")
    result, _ = solved(day, "exact")
    assert result.status == "infeasible" and result.note is None


def test_exact_says_what_it_relaxed():
    result, _ = solved("days/max-span", "exact")
    assert result.status == "feasible" and "without the longest shift" in result.note


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["lns", "exact"])
@pytest.mark.parametrize("most", [1, 4, 22])
def test_as_many_are_served_as_can_be(most, solver):
    day = eadarp.read(CASES / f"search/most-served-{most}")
    result = eadarp.solve(day, solver, iterations={"lns": 100_000, "exact": 50}[solver])
    assert day.n_requests - len(result.unserved) >= most


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_a_complete_plan_is_not_missed(seed):
    day = CASES / "search/complete-plan-missed"
    result = eadarp.solve(day, seed=seed, iterations=400_000, target_cost=184.001)
    assert result.feasible and result.cost == pytest.approx(184)


def test_a_request_is_tried_alone_before_the_others_are_blamed():
    (cause,) = solved("search/lone-request")[0].unserved_causes.values()
    assert cause == "no time to charge: even alone, the vehicle is 3 kWh short"


@pytest.mark.slow
def test_da_gets_through_a_day_of_forced_waiting():
    assert len(eadarp.solve(CASES / "search/slow-enumeration", "da", iterations=200).unserved) == 35
