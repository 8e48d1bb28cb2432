"""Edits that a dispatcher makes to a day along one road, where a kilometre takes a minute."""

import json

import pytest

import eadarp
from tests.solvers.test_events import outline

SETTINGS = 'day_start: "7:00"\nday_end: "18:00"\nspeed: 60\nmax_ride_factor: 1.5\n'
PLACES = "name,pickup_x,pickup_y,dropoff_x,dropoff_y"
MORNING = f"{PLACES},pickup_earliest,pickup_latest\nA,10,0,30,0,9:00,9:10\n"
ALL_DAY = MORNING + "Z,10,0,20,0,14:00,14:10\n"
RUSH_HOUR = "from,to,factor\n8:00,10:00,1.2\n"


def test_a_rider_with_an_appointment_stays_aboard_for_a_nearer_drop_off(plan_for):
    plan = plan_for(requests=f"{PLACES},appointment\nA,10,0,40,0,10:00\n")
    plan = plan_for(plan, "9:40", requests=f"{PLACES},appointment\nA,10,0,20,0,10:00\n")
    assert outline(plan)["V1"] == "+A wait -A" and plan["travel_time"] == pytest.approx(80)


def test_a_later_appointment_postpones_the_ride(plan_for):
    plan = plan_for(requests=f"{PLACES},appointment\nA,10,0,40,0,10:00\n")
    plan = plan_for(plan, "9:32", requests=f"{PLACES},appointment\nA,10,0,40,0,11:00\n")
    assert outline(plan)["V1"] == "?A +A -A"


def test_a_stranded_rider_has_not_booked_anew_when_the_traffic_changes(plan_for):
    plan = plan_for(requests=MORNING.replace("9:10", "11:00"))
    plan = plan_for(plan, "9:10", vehicles="name,seats\nV2,3\n")
    plan = plan_for(plan, "9:15", traffic=RUSH_HOUR)
    assert plan["stranded"] == [1] and outline(plan)["V2"] == ""


def test_stop_minutes_can_be_given_up_with_a_rider_aboard(plan_for, tmp_path):
    (tmp_path / "settings.yaml").write_text(SETTINGS + "stop_minutes: 3\n")
    plan = plan_for(requests=MORNING.replace("9:10", "9:00"))
    (tmp_path / "settings.yaml").write_text(SETTINGS)
    plan = plan_for(plan, "9:02")
    assert plan["routes"][0]["stops"][2]["start"] == pytest.approx(9 * 60 + 22)


def test_a_van_goes_out_again_in_time_for_its_break_at_the_door(plan_for):
    van = "name,seats,break_minutes,break_earliest,break_latest\nV1,3,30,12:00,12:00\n"
    plan = plan_for(requests=MORNING, vehicles=van)
    plan = plan_for(plan, "11:00", requests=MORNING + "N,20,0,30,0,12:35,12:35\n")
    start, door = plan["routes"][0]["stops"][4:6]
    assert (start["action"], door["name"]) == ("start", "N")
    assert (start["start"], door["break_starts"]) == pytest.approx((11 * 60 + 40, 12 * 60))


@pytest.mark.filterwarnings("ignore:.*left out as cancelled")
@pytest.mark.parametrize("rows", ["", "A,10,0,30,0,9:00,9:00,no show\n"])
def test_the_only_rider_is_not_at_the_door(plan_for, rows):
    plan = plan_for(requests=MORNING)
    plan = plan_for(plan, "9:02", requests=MORNING.splitlines()[0] + ",status\n" + rows)
    assert outline(plan) == {"V1": "?A"} and plan["travel_time"] == pytest.approx(20)
    assert plan["feasible"]


def test_the_only_van_breaks_down_and_another_comes(plan_for):
    plan = plan_for(plan_for(requests=ALL_DAY), "9:10", vehicles="name,seats\n")
    assert outline(plan) == {"V1": "+A withdrawn"} and plan["travel_time"] == pytest.approx(19)
    assert (plan["stranded"], plan["unserved"]) == ([1], [1, 2])
    plan = plan_for(plan, "10:00", vehicles="name,seats\nV2,3\n")
    assert outline(plan) == {"V2": "+Z -Z", "V1": "+A withdrawn"}


def test_the_only_van_never_leaves_and_another_comes(plan_for):
    plan = plan_for(plan_for(requests=ALL_DAY), "8:00", vehicles="name,seats\n")
    assert (plan["routes"], plan["unserved"]) == ([], [1, 2])
    plan = plan_for(plan, "10:00", vehicles="name,seats\nV2,3\n")
    assert outline(plan) == {"V2": "+Z -Z"} and plan["unserved"] == [1]


def test_the_commands_take_a_day_without_vehicles_only_from_a_time(plan_for, cli, tmp_path):
    old, new = tmp_path / "old.json", tmp_path / "new.json"
    old.write_text(json.dumps(plan_for(requests=MORNING)))
    (tmp_path / "vehicles.csv").write_text("name,seats\n")
    assert cli("solve", tmp_path, "--start", old)[0] == 2
    with pytest.raises(eadarp.InputError, match="needs start and now"):
        eadarp.solve(eadarp.read(tmp_path, may_be_empty=True))
    assert cli("solve", tmp_path, "--start", old, "--now", "9:10", "--out", new)[0] == 1
    assert "stranded by a vehicle that has left: A" in cli("check", tmp_path, new)[1]


def test_a_ride_that_is_over_stays_served_if_its_appointment_is_corrected(plan_for):
    plan = plan_for(requests=f"{PLACES},appointment\nA,10,0,40,0,10:00\n")
    plan = plan_for(plan, "11:00", requests=f"{PLACES},appointment\nA,10,0,40,0,10:45\n")
    assert outline(plan)["V1"] == "+A -A" and plan["feasible"]
