"""The reader is right, or it asks with the settings that settle the matter."""

import math
import re
import shutil
from pathlib import Path

import pytest

import eadarp
from tests.formats.test_reading import CASES
from tests.formats.test_trip_tables import DAY_END, DAY_START, OWN, Folder, parties, windows

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


@pytest.fixture
def copy(tmp_path):
    return lambda case: Path(shutil.copytree(CASES / case, tmp_path / case))


def refusal(path):
    with pytest.raises(eadarp.InputError) as caught:
        eadarp.read(path)
    return str(caught.value)


def add_settings(path, *lines):
    with (path / "settings.yaml").open("a") as file:
        file.write("\n".join(["", *lines]))


def paste(path):
    """Put the lines of the refusal in the settings, as they are."""
    add_settings(path, refusal(path).rpartition(" in it:\n")[2])


def solve(source):
    return eadarp.solve(source, iterations=300)


def vehicles_of(path):
    instance = eadarp.read(path)
    routes = solve(instance).routes
    return {
        instance.names.requests[node - 1]: instance.names.vehicles[vehicle]
        for vehicle, route in enumerate(routes)
        for node in route.nodes
        if node <= instance.n_requests
    }


def test_a_lone_time_opens_half_an_hour(copy):
    path = copy("hours-from-the-time")
    assert windows(eadarp.read(path), 0)[:2] == [450, 480]
    assert solve(path).travel_time == 12 + 8 + 8 + 8 + 20  # the van waits in between
    assert windows(eadarp.read(path, max_wait_minutes=math.inf), 0)[1] > 16 * 60
    add_settings(path, "max_wait_minutes: inf")
    assert solve(path).travel_time == 40


def test_cases_that_are_read():
    assert len(solve(CASES / "column-beside-ours").unserved) == 1
    assert solve(CASES / "travel-alone").cost == pytest.approx(114.09, abs=0.005)
    assert not solve(CASES / "house-number").unserved
    assert eadarp.read(CASES / "retired-vehicle").names.vehicles == ("Sedan", "Lift van")
    assert vehicles_of(CASES / "return-in-the-row") == {
        "A1": "Lift van",
        "A1 (return)": "Lift van",
        "A2": "Sedan",
    }


@pytest.mark.parametrize(
    ("case", "parts"),
    [
        ("prose-in-mobility", ["'Whlchr, door", "'wheelchair not needed'", "'No show risk'"]),
        ("stretcher", ["'Bariatric'", "'Lift'", "'Geri chair'"]),
        ("typo-in-a-rule", ["row 2: break_minutes: '3O'"]),
        ("kwh-per-km", ["0.3 kWh/km"]),
        ("space-codes", ["'WH1,AM1'", "'AM3'", "'Passenger Types'"]),
        ("wheelchair-flag", ["row 5: status: 'Unaccepted Proposal'"]),
        ("day-number", ["'ldate'"]),
        ("will-call-zero", ["will-call"]),
        ("router-far-off", ["moved it by 21.2 km"]),
    ],
)
def test_cases_that_ask(case, parts):
    text = refusal(CASES / case)
    assert [part for part in parts if part not in text] == []


@pytest.mark.parametrize(
    ("case", "served"),
    [
        ("stretcher", set()),
        ("kwh-per-km", set()),
        ("prose-in-mobility", {"3"}),
        ("will-call-zero", {"1-A"}),
    ],
)
def test_pasted_lines_settle_it_on_the_safe_side(copy, case, served):
    paste(path := copy(case))
    assert vehicles_of(path).keys() == served


def test_shares_and_plugs(copy):
    paste(path := copy("shares-and-plugs"))
    assert eadarp.read(path).initial_charge.tolist() == [15, 15]
    assert len(solve(path).unserved) == 1


def test_a_wheelchair_flag(copy):
    paste(path := copy("wheelchair-flag"))
    assert vehicles_of(path)["9001"] == "Lift van"


def test_values_say_what_codes_mean(copy):
    path = copy("space-codes")
    assert "AM3: seat" not in refusal(path)
    add_settings(
        path,
        "columns: {Passenger Types: unused, Mobility Aids: unused}",
        "values: {Space Types: {'WH1,AM1': {wheelchairs: 1, party_size: 2}, AM3: {party_size: 3},",
        "  SC1: wheelchair}}",
    )
    assert parties(eadarp.read(path)) == [2, 3, 1]
    vehicles = vehicles_of(path)
    assert (vehicles["71"], vehicles["72"], vehicles["73"]) == ("Lift van", "Sedan", "Lift van")


def test_a_stretcher_needs_a_vehicle_that_has_one(folder):
    folder.write("vehicles.csv", "name,seats,features", "Car,4,", "Ambulance,1,stretcher")
    folder.read_with("Mobility", "Stretcher", "GURNEY")
    assert vehicles_of(folder.path) == {"Out": "Ambulance", "Home": "Ambulance"}


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Brings own wheelchair ramp", "Y"),
        ("Attendant on board", "1"),
        ("Must be alone in van", "x"),
        ("Return leg wanted", "yes"),
        ("Type", "Stretcher"),
        ("Client Type", "WC"),
        ("Device", "Manual wheelchair"),
        ("Trip Type", "Round Trip"),
        ("Cancellation Reason", "Ill"),
        ("R/T", "Y"),
    ],
)
def test_a_heading_that_bears_on_the_ride_must_be_explained(folder, heading, cell):
    with pytest.raises(eadarp.InputError, match=f"'{heading}' seems to bear on the plan"):
        folder.read_with(heading, cell, "")
    assert folder.read_with(heading, cell, "", f"columns: {{{heading}: unused}}").n_requests == 2


def test_only_rows_that_count_raise_questions(folder):
    assert (
        folder.read_with("Status,Cancellation Reason", "Booked,", "Cancelled,Ill").n_requests == 1
    )


@pytest.mark.parametrize("heading", ["Canx", "Void", "Storno", "Deleted", "Cancel date"])
def test_headings_that_say_cancelled(folder, heading):
    cell = "2027-03-01" if heading.endswith("date") else "Y"
    assert folder.read_with(heading, "", cell).names.requests == ("Out",)


@pytest.mark.parametrize(
    ("headings", "cells", "size", "wheelchairs"),
    [
        ("Amb,WC", "2,1", 3, 1),
        ("Ambulatory,Guests", "2,1", 3, 0),
        ("Ambulatory,Guests", "N,", 1, 1),
        ("Wheelchair Type,Guests", "Power,", 1, 1),
        ("Mobility,Guests", "Wheelchair Van,", 1, 1),
    ],
)
def test_who_walks_and_who_does_not(folder, headings, cells, size, wheelchairs):
    instance = folder.read_with(headings, cells, ",")
    assert (parties(instance)[0], instance.requests[0].wheelchairs) == (size, wheelchairs)


@pytest.mark.parametrize(
    ("heading", "cell", "guess"),
    [
        ("Mobility", "Wheelchair XL", "Wheelchair XL: {wheelchairs: 1}"),
        ("Mobility", "Bariatric Wheelchair", "{wheelchairs: 1, needs: bariatric}"),
        ("Needs", "wheelchair", "wheelchair: {wheelchairs: 1}"),
        ("Return", "Yes", "Yes: {return_will_call: yes}"),
        ("Priority", "High", "High: '?'"),
        ("Oxygen", "Y", "Oxygen: '?'"),
        ("Cancelled by", "Rider", "Cancelled by: '?'"),
    ],
)
def test_a_guess_is_safe_or_left_open(folder, heading, cell, guess):
    folder.write("vehicles.csv", "name,seats,wheelchair_places,features", "Van,4,1,wheelchair")
    with pytest.raises(eadarp.InputError, match=re.escape(guess)):
        folder.read_with(heading, cell, "")


def test_oxygen_is_a_need_where_a_vehicle_lists_it(folder):
    assert folder.read_with("Mobility", "Wheelchair; Oxygen", "").requests[0].needs == set()
    folder.write("vehicles.csv", "name,seats,features", "Car,4,", "Van,4,oxygen")
    assert folder.read_with("Mobility", "Oxygen", "").requests[0].needs == {"oxygen"}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("Name,From,To,PU Time,Appt|Ann,A,B,9:00,8:55", "08:55 is not after the pickup"),
        ("Name,From,To,PU Time|Ann,A,B,3:00", "Is 15:00 meant"),
        ("Name,From,To,PU Time,Day|Ann,A,B,9:00,Monday|Bo,A,B,9:00,Tue", "'Day' seems to bear"),
    ],
)
def test_times_in_doubt(folder, table, message):
    with pytest.raises(eadarp.InputError, match=message):
        folder.read(*table.split("|"))


@pytest.mark.parametrize("cell", ["9:00-9:20", "9:00 AM - 9:20 AM", "9:00 to 9:20"])
def test_a_window_in_one_cell(folder, cell):
    assert windows(folder.read("Name,From,To,Pickup window", f"Ann,A,B,{cell}"), 0)[:2] == [
        540,
        560,
    ]


def test_a_return_that_has_its_own_row_is_made_once(folder):
    rows = "Ann,A,B,8:00,12:00", "Ann,B,A,12:00,"
    assert folder.read("Rider,From,To,PU Time,Return time", *rows).n_requests == 2


def test_one_refusal_has_the_problems_of_all_tables(folder):
    folder.write("vehicles.csv", "name,seats,Status", "Van,4,Lent out", "Bus,8,")
    with pytest.raises(eadarp.InputError) as caught:
        folder.read_with("Status,Escort", "On hold,Mrs Doe", ",")
    assert len(re.findall(r"\.csv, row 2: ", str(caught.value))) == 3
    paste(folder.path)
    instance = eadarp.read(folder.path)
    assert parties(instance) == [2, 1] and instance.names.vehicles == ("Bus",)


def test_a_rider_s_window_is_their_own(folder):
    heading = f"{OWN},PU Time,Appt"
    first = "Ada,A,B,9:00,9:10,8:55,9:40"
    full, blank = (
        folder.read(heading, first, f"Ben,A,B,{cells},11:00,") for cells in ("11:00,11:10", ",")
    )
    assert windows(full, 0) == windows(blank, 0)


def test_a_return_in_the_row(folder):
    rows = "Ada,A,B,9:00,11:30,Wheelchair", "Ben,A,B,9:00,Will call,", "Cy,A,B,9:00,,"
    instance = folder.read("Name,From,To,PU Time,Return time,Mobility", *rows)
    assert instance.names.requests == ("Ada", "Ada (return)", "Ben", "Cy")
    back = instance.requests[1]
    assert (back.return_of, back.wheelchairs) == (1, 1)
    assert windows(instance, 1) == [690, 705, DAY_START, DAY_END]
    assert (instance.names.nodes[1], instance.names.nodes[5]) == ("B", "A")
    assert [each.name for each in instance.details.pending] == ["Ben (return)"]


@pytest.mark.parametrize(
    "dates", [("2027-03-04", "2027-03-05"), ("4.3.2027", "5.3.2027"), ("3/4/27", "3/5/27")]
)
def test_date_picks_one_day(folder, dates):
    rows = f"Ada,A,B,9:00,{dates[0]}", f"Ben,A,B,9:00,{dates[1]}", f"Cy,A,B,10:00,{dates[1]}"
    with pytest.raises(eadarp.InputError, match="2 service days"):
        folder.read("Name,From,To,PU Time,Date", *rows)
    assert eadarp.read(folder.path, date="2027-03-05").names.requests == ("Ben", "Cy")
    with pytest.raises(eadarp.InputError, match="no row is for the date 2027-03-06"):
        eadarp.read(folder.path, date="2027-03-06")
    paste(folder.path)
    assert eadarp.read(folder.path).names.requests == ("Ada",)


def test_a_plan_remembers_its_date(folder, cli):
    with pytest.raises(eadarp.InputError):
        folder.read("Name,From,To,PU Time,Date", "Ada,A,B,9:00,3/4/27", "Ben,A,B,9:00,3/15/27")
    plan = folder.path / "plan.json"
    assert cli("solve", folder.path, "--set", "date=2027-03-15", "--out", plan)[0] == 0
    assert cli("check", folder.path, plan)[0] == 0
    status, text = cli("solve", folder.path, "--start", plan, "--now", "8:00")
    assert status == 0 and "Ben" in text and "Ada" not in text


def test_a_column_marked_unused_is_in_no_output(cli, tmp_path):
    path = CASES / "private-columns"
    plan = tmp_path / "plan.json"
    assert cli("solve", path, "--iterations", 50, "--out", plan)[0] == 0
    assert cli("plot", path, plan, "--out", tmp_path / "map.html")[0] == 0
    for name in ("tables", "sheets.html"):
        assert cli("check", path, plan, "--export", tmp_path / name)[0] == 0
    texts = [file.read_text() for file in tmp_path.rglob("*") if file.is_file()]
    assert sum("Rider A" in text for text in texts) >= 3
    assert not any("X-0000" in text or "Diagnosis" in text for text in texts)
