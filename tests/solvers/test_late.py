"""After an event, riders are late rather than left behind, and each is in one place."""

import json
import re
import shutil

import pytest

import eadarp
from benchmarks.days import write_day
from tests.solvers.test_days import CASES
from tests.solvers.test_dispatching import MORNING, PLACES, SETTINGS
from tests.solvers.test_events import outline, pickups
from tests.solvers.test_replan import rewrite

RIDERS = CASES / "riders"
WINDOWS = f"{PLACES},pickup_earliest,pickup_latest"
# One van, with no slack between the riders.
IN_A_ROW = f"{WINDOWS}\nA,10,0,20,0,9:00,9:00\nB,22,0,30,0,9:14,9:14\nC,32,0,40,0,9:26,9:26\n"
OUT_AND_BACK = (
    f"{WINDOWS},rider_name\nOut,10,0,30,0,9:00,9:00,Ida\nBack,30,0,10,0,11:00,11:00,Ida\n"
)
ELECTRIC = "name,seats,battery_capacity,consumption\nV1,3,40,20\n"
STATION = "name,x,y,charging_rate\nPost,32,0,60\n"


def gone_on(case, now, **asked):
    folder = RIDERS / case
    result = eadarp.solve(folder, iterations=50, start=folder / "plan.json", now=now, **asked)
    assert not eadarp.check(folder, result.to_dict()).violations
    return result


def late(plan):
    return {(each["name"], each["limit"]): round(each["minutes"], 3) for each in plan["late"]}


def changes(plan):
    return {each["request"]: each["change"] for each in plan["changes"]}


def test_a_return_waits_for_its_delayed_trip_out():
    result = gone_on("late-ride-home", "9:05", late={"Van 1": 45})
    assert result.feasible and pickups(result)["back"][1] == 10 * 60 + 7
    (overrun,) = (each for each in result.late if each.name == "back")
    assert (overrun.rider, overrun.amount) == ("Ida Vale", pytest.approx(7))


def test_a_van_that_is_bound_for_a_return_waits_for_the_rider(tmp_path):
    day = shutil.copytree(RIDERS / "late-ride-home", tmp_path / "day")
    (day / "vehicles.csv").write_text(
        "name,seats,depot,shift_end\nVan 1,4,Yard,9:55\nVan 2,4,Yard,\n"
    )
    rewrite(day / "requests.csv", lambda rows: [rows[0], rows[1].replace("9:45", "9:40")])
    plan = eadarp.check(day, [[5, 1, 3, 7], [6, 2, 4, 8]]).routes
    result = eadarp.solve(day, iterations=50, start=plan, now="9:15", late={"Van 1": 30})
    assert pickups(result)["back"] == ("Van 2", 9 * 60 + 52)


def test_a_ride_home_is_late_and_not_dropped(cli):
    result = gone_on("delay-drops-ride-home", "16:30", late={"Van 1": 45})
    assert result.feasible and round(pickups(result)["2"][1]) == 17 * 60 + 23
    assert {each.name for each in result.late} == {"2", "3"}  # not the ride that ended at 12:33
    folder = RIDERS / "delay-drops-ride-home"
    flags = "--start", folder / "plan.json", "--now", "16:30", "--late", "Van 1=45"
    status, text = cli("solve", folder, *flags)
    assert status == 0 and re.search(r"Rider A \(2\) +moved", text)
    assert re.search(r"Rider A \(2\) +[\d.]+ min late to be picked up", text)


def test_a_finished_ride_is_as_late_as_it_was_listed_whatever_is_edited(plan_for):
    plan = plan_for(plan_for(requests=IN_A_ROW), "9:12", late={"V1": 5})
    plan = plan_for(plan, "10:00", requests=IN_A_ROW.replace("9:00,9:00", "8:50,8:50"))
    assert late(plan) == {("B", "pickup"): 5, ("C", "pickup"): 5}


def test_nobody_loses_a_ride_for_a_delay(plan_for):
    plan = plan_for(plan_for(requests=IN_A_ROW), "8:55", late={"V1": 20})
    assert late(plan) == {(name, "pickup"): 20 for name in "ABC"}
    again = plan_for(plan, "8:56")
    assert (again["changes"], late(again)) == ([], late(plan))
    assert outline(again) == outline(plan) == {"V1": "+A -A +B -B +C -C"}
    assert set(late(plan_for(again, "8:57", late={"V1": 5})).values()) == {25}


@pytest.mark.parametrize("keep_within", [None, 0])
def test_the_van_that_is_least_late_collects(plan_for, keep_within):
    plan = plan_for(requests=MORNING.replace("9:10", "9:00"))
    vans = "name,seats,shift_start\nV1,3,\nV2,3,8:59\nV3,3,8:57\n"
    plan = plan_for(plan, "8:55", keep_within, {"V1": 8}, vehicles=vans)
    assert late(plan) == {("A", "pickup"): 7} and outline(plan)["V3"] == "+A -A"


def test_a_rider_with_only_an_appointment_is_taken_from_a_delayed_van(plan_for):
    requests = f"{PLACES},appointment\nA,10,0,20,0,9:00\n"
    plan = plan_for(requests=requests, vehicles="name,seats\nV1,3\n")
    plan = plan_for(plan, "8:39", late={"V1": 180}, vehicles="name,seats\nV1,3\nV2,3\n")
    assert outline(plan)["V2"] == "+A -A" and late(plan)["A", "drop-off"] < 5


def test_a_new_limit_on_work_makes_no_finished_day_late(plan_for, tmp_path):
    plan = plan_for(requests=IN_A_ROW)
    (tmp_path / "settings.yaml").write_text(
        f"{SETTINGS}break_minutes: 30\nbreak_after_minutes: 20\n"
    )
    assert not plan_for(plan, "13:00")["late"]


def test_a_rider_who_is_out_while_the_ride_home_is_held_is_named(plan_for):
    header, out, _ = OUT_AND_BACK.splitlines()
    onward, home = "On,30,0,20,0,11:00,11:00,Ida", "Home,20,0,10,0,12:00,12:00,Ida"
    plan = plan_for(requests=f"{header}\n{out}\n{onward}\n{home}\n")
    with pytest.warns(UserWarning, match="Ida has no ride home: by the plan, Out is made"):
        plan_for(plan, "10:00", requests=f"{header}\n{out}\n{home}\n")


def test_the_further_trips_of_a_stranded_rider_are_named(plan_for):
    plan = plan_for(requests=OUT_AND_BACK + "Shop,10,0,5,0,13:00,13:00,Ida\n")
    with pytest.warns(UserWarning, match="Ida is stranded on Back, and may not be there for Shop"):
        plan_for(plan, "11:10", vehicles="name,seats\nV2,3\n")


@pytest.mark.slow
def test_max_late_minutes_bounds_it_but_for_a_ride_home(plan_for, tmp_path):
    plan = plan_for(requests=OUT_AND_BACK + "Other,30,0,20,0,11:01,11:01,Max\n")
    assert not plan_for(plan, "10:00", late={"V1": 59})["unserved"]
    delayed = plan_for(plan, "10:00", late={"V1": 90})
    assert late(delayed) == {("Back", "pickup"): 90}
    assert "max_late_minutes" in delayed["unserved_causes"]["3"]
    (tmp_path / "settings.yaml").write_text(SETTINGS + "max_late_minutes: 100\n")
    delayed = plan_for(plan, "10:00", late={"V1": 90})
    assert not delayed["unserved"]
    (tmp_path / "settings.yaml").write_text(SETTINGS)
    assert "max_late_minutes" in eadarp.check(tmp_path, delayed).violations[0]


def test_a_ride_home_stays_one_when_its_finished_trip_out_is_removed(plan_for):
    plan = plan_for(requests=OUT_AND_BACK)
    header, _, back = OUT_AND_BACK.splitlines()
    plan = plan_for(plan, "10:00", late={"V1": 90}, requests=f"{header}\n{back}\n")
    assert late(plan) == {("Back", "pickup"): 90} and not plan["held"]


def test_a_new_rider_is_never_late_and_makes_nobody_late(plan_for):
    plan = plan_for(requests=IN_A_ROW)
    plan = plan_for(plan, "8:55", late={"V1": 5}, requests=IN_A_ROW + "N,20,5,30,0,9:15,9:25\n")
    assert plan["unserved"] == [4] and set(late(plan).values()) == {5}


def test_a_delayed_van_works_past_its_shift_for_a_ride_home(plan_for):
    plan = plan_for(requests=OUT_AND_BACK, vehicles="name,seats,shift_end\nV1,3,11:32\n")
    plan = plan_for(plan, "10:00", late={"V1": 15})
    assert late(plan) == {("Back", "pickup"): 15, ("V1", "return"): 15}
    assert plan_for(plan, "10:30")["changes"] == []


def test_a_longer_shift_can_cure_listed_lateness(plan_for):
    vans = "name,seats,shift_start\nV1,3,\nV2,3,12:00\n"
    plan = plan_for(plan_for(requests=MORNING, vehicles=vans), "8:00", late={"V1": 30})
    assert late(plan) == {("A", "pickup"): 20}
    assert not plan_for(plan, "8:05", vehicles=vans.replace("12:00", ""))["late"]


@pytest.mark.parametrize("seed", range(3))
def test_a_delay_moves_nobody_hours_later(tmp_path, seed):
    write_day(tmp_path / "day", 80, 8, seed)
    day = eadarp.read(tmp_path / "day")
    plan = eadarp.solve(day, iterations=200)
    time, van = min((at, by) for by, at in pickups(plan).values() if at > 500)
    result = eadarp.solve(day, iterations=2000, start=plan, now=time - 5, late={van: 25})
    assert set(result.unserved) <= set(plan.unserved)
    moved = [each for each in result.changes if each.change == "moved"]
    assert moved and max(each.old_pickup for each in moved) < time + 180
    assert not eadarp.solve(day, iterations=2000, start=plan, now=time - 5).changes


@pytest.mark.parametrize("now", [None, "8:00", "9:05"])
def test_a_return_is_held_if_its_trip_out_is_removed(plan_for, now):
    header, _, back = OUT_AND_BACK.splitlines()
    plan = plan_for(plan_for(requests=OUT_AND_BACK), now, requests=f"{header}\n{back}\n")
    assert changes(plan) == {"Out": "cancelled", "Back": "held"}
    assert {each["rider"] for each in plan["changes"]} == {"Ida"}
    for each in (plan, plan_for(plan, "9:30")):
        assert each["held"] == [{"request": "Back", "trip_out": "Out", "rider": "Ida"}]
        assert "Back" not in outline(each)["V1"]
    renamed = f"{header}\n{back.replace('Back', 'Home')}\n"
    assert plan_for(plan, "9:30", requests=renamed)["feasible"]


def test_a_return_is_held_after_a_breakdown_until_the_rider_is_rescued(plan_for):
    plan = plan_for(plan_for(requests=OUT_AND_BACK), "9:11", vehicles="name,seats\nV2,3\n")
    assert plan["stranded"] == [1] and [each["request"] for each in plan["held"]] == ["Back"]
    assert outline(plan)["V2"] == ""
    plan = plan_for(plan, "10:00", requests=OUT_AND_BACK.replace("Out,10", "Out,20"))
    assert plan["feasible"] and late(plan) == {("Out", "pickup"): 80}


def test_an_empty_van_is_free_at_once_after_a_no_show():
    result = gone_on("no-show-freezes-van", "8:15")
    assert result.feasible and result.cost == pytest.approx(15)


def test_keep_within_0_keeps_a_plan_that_holds():
    result = gone_on("keep-within-0", "7:00", keep_within=0)
    assert result.feasible and result.cost == pytest.approx(33.75) and not result.changes


def test_an_edited_initial_charge_is_refused_and_a_reading_is_taken(cli, tmp_path):
    folder, out = RIDERS / "battery-lower", tmp_path / "plan.json"
    flags = "--start", folder / "plan.json", "--now", "13:00", "--iterations", 50
    status, text = cli("solve", folder, *flags)
    assert status == 2 and '--charge "Van 1=30%"' in text
    assert cli("solve", folder, *flags, "--charge", "Van 1=20%", "--out", out)[0] == 0
    assert outline(json.loads(out.read_text()))["Van 1"] == "+1 -1 charge +2 -2"
    assert cli("check", folder, out)[0] == 0
    assert cli("solve", folder, "--start", out, "--now", "13:30")[0] == 0


@pytest.mark.parametrize("level", ["V1", "V9=5%", "V1=32", "V1=120%", "V1=-1%", "V1=low", "V1="])
def test_a_reading_that_makes_no_sense(plan_for, cli, tmp_path, level):
    (tmp_path / "plan.json").write_text(json.dumps(plan_for(requests=MORNING, vehicles=ELECTRIC)))
    flags = "--start", tmp_path / "plan.json", "--now", "9:00", "--charge", level
    status, text = cli("solve", tmp_path, *flags)
    assert status == 2 and "charge" in text


@pytest.mark.parametrize(
    ("now", "level", "at_home"),
    [("8:00", "50%", 8), ("9:11", 0.5, 12), ("9:11", "39 kWh", 31), ("9:22", "100%", 34)],
)
def test_a_reading_holds_from_then_on(plan_for, now, level, at_home):
    plan = plan_for(plan_for(requests=MORNING, vehicles=ELECTRIC), now, charge={"V1": level})
    for each in (plan, plan_for(plan, now), plan_for(plan, "12:00")):
        assert each["routes"][0]["stops"][-1]["battery"] == pytest.approx(at_home)


def test_a_van_under_its_floor_delivers_charges_and_goes_on(plan_for):
    plan = plan_for(requests=OUT_AND_BACK, vehicles=ELECTRIC, stations=STATION)
    plan = plan_for(plan, "9:00:30", charge={"V1": "12%"})
    for each in (plan, plan_for(plan, "9:00:45"), plan_for(plan, "9:10")):
        assert each["feasible"] and outline(each)["V1"] == "+Out -Out charge +Back -Back"
    assert [each["name"] for each in plan["short"]] == ["V1"]


def test_a_later_shift_start_is_refused_for_a_van_that_is_out(plan_for):
    plan = plan_for(requests=OUT_AND_BACK)
    with pytest.raises(eadarp.InputError, match="--late"):
        plan_for(plan, "9:30", vehicles="name,seats,shift_start\nV1,3,10:00\n")


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("now", ["8:15", "9:00"])
def test_no_setting_asks_for_a_ride_again(plan_for, tmp_path, version, now):
    (tmp_path / "settings.yaml").write_text(SETTINGS + "max_early_minutes: 300\n")
    requests = f"{PLACES},dropoff_latest\nA,10,0,40,0,12:00\n"
    vans = "name,seats,shift_start,shift_end\nV1,3,8:00,9:22\n"
    plan = plan_for(requests=requests, vehicles=vans) | {"format_version": version}
    if version == 2:
        del plan["routes"][0]["stops"][1]["appointment"]
    (tmp_path / "settings.yaml").write_text(SETTINGS + "max_early_minutes: 30\n")
    plan = plan_for(plan, now, vehicles=vans.replace("9:22", ""))
    assert outline(plan)["V1"] == "+A -A" and not plan["changes"] and not plan["late"]
    assert plan["routes"][0]["stops"][2]["start"] == pytest.approx(8 * 60 + 41)


def test_a_stored_plan_that_breaks_a_new_default_is_drawn_and_gone_on_from(cli, plan_for, tmp_path):
    (tmp_path / "settings.yaml").write_text(SETTINGS + "max_wait_minutes: 600\n")
    requests = f"{PLACES},pickup_earliest\nA,10,0,20,0,8:00\n"
    vans = "name,seats,shift_start\nV1,3,8:40\n"
    old = plan_for(requests=requests, vehicles=vans) | {"format_version": 1}
    (path := tmp_path / "plan.json").write_text(json.dumps(old))
    (tmp_path / "settings.yaml").write_text(SETTINGS + "max_wait_minutes: 30\n")
    status, text = cli("check", tmp_path, path)
    assert status == 1 and "max_wait_minutes" in text
    assert cli("plot", tmp_path, path, "--out", tmp_path / "map.html")[0] == 0
    assert late(plan_for(old, "8:00")) == {("A", "pickup"): 20}


def test_check_names_a_new_default_that_makes_another_stop_fail(plan_for, tmp_path):
    (tmp_path / "settings.yaml").write_text(SETTINGS + "max_early_minutes: 300\n")
    requests = f"{WINDOWS},dropoff_latest\nA,10,0,20,0,,,12:00\nB,20,0,30,0,9:00,9:00,\n"
    old = plan_for(requests=requests, vehicles="name,seats,shift_end\nV1,3,9:45\n")
    (tmp_path / "settings.yaml").write_text(SETTINGS + "max_early_minutes: 30\n")
    (violation,) = eadarp.check(tmp_path, old | {"format_version": 1}).violations
    assert "max_early_minutes" in violation


def test_a_rider_who_was_left_out_moves_nobody_unless_that_is_asked_for(plan_for, tmp_path):
    requests = MORNING.replace("9:10", "11:00")
    plan = plan_for(requests=requests)
    plan = plan_for(plan, "8:00", 0, requests=requests + "N,-10,0,-20,0,9:00,9:00\n")
    assert plan["unserved"] == [2]
    assert changes(plan_for(plan, "8:00")) == {"A": "moved", "N": "added"}
    plan["fingerprint"] = eadarp.read(tmp_path).fingerprint
    assert plan_for(plan, "8:00")["unserved_causes"].keys() == {"2"}
    assert eadarp.solve(tmp_path, iterations=50, time_limit=600, start=plan, now="8:00").feasible
