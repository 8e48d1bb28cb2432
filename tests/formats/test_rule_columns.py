"""The columns and settings of a passenger service's rules."""

import datetime
import math

import openpyxl
import pytest

import eadarp
from eadarp.formats.benchmark_writer import format_benchmark
from tests.formats.test_trip_tables import OWN, Folder

BREAK = "name,seats,break_minutes,break_earliest,break_latest"
LUNCH = 'break_minutes: 30\nbreak_earliest: "12:00"\nbreak_latest: 13:00\n'
TRIPS = OWN, "Out,A,B,9:00,9:10", "Home,B,A,11:00,11:10"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


def breaks(instance):
    return [(v.break_minutes, v.break_earliest, v.break_latest) for v in instance.vehicles]


def test_a_break_falls_back_to_the_settings(folder):
    folder.write("vehicles.csv", BREAK, "A,4,,,", "B,4,45.0,,12:30", "C,4,0,,", "D,4,5:00,9 AM,")
    instance = folder.read(*TRIPS, more_settings=LUNCH)
    none = 0, -math.inf, math.inf
    assert breaks(instance) == [(30, 720, 780), (45, 720, 750), none, (300, 540, 780)]
    assert instance.details.vehicles[0] == {}


@pytest.mark.parametrize(
    "cells",
    [
        "0:30,12:00 PM,12:30:00",
        "30 min,0.5,0.520833333",
        "30,1200,1230",
        "0 days 00:30:00,2026-03-02 12:00,12h30",
    ],
)
def test_spellings_of_a_break(folder, cells):
    folder.write("vehicles.csv", f"{BREAK},shift_start", f"Van,4,{cells},0700")
    assert breaks(folder.read(*TRIPS)) == [(30, 720, 750)]


def test_a_break_in_a_workbook(folder):
    book = openpyxl.Workbook()
    book.active.append(["Name", "Seats", "Break (h)", "Break earliest", "Break latest"])
    book.active.append(["A", 4, 0.5, datetime.time(12), datetime.timedelta(hours=12.5)])
    book.save(folder.path / "vehicles.xlsx")
    (folder.path / "vehicles.csv").unlink()
    assert breaks(folder.read(*TRIPS)) == [(30, 720, 750)]


def test_a_mapped_heading_keeps_its_unit(folder):
    folder.write("vehicles.csv", "name,seats,Pause (h),Schicht (h)", "Van,4,0.75,8")
    mapping = "columns: {Pause: break_minutes, Schicht: max_shift_minutes}"
    (van,) = folder.read(*TRIPS, more_settings=LUNCH + mapping).vehicles
    assert (van.break_minutes, van.max_shift) == (45, 480)


def test_a_break_past_midnight(folder):
    folder.write("vehicles.csv", BREAK, "A,4,30,23:30,0:30", "B,4,30,,")
    folder.write("requests.csv", OWN, "Out,A,B,22:00,22:10")
    night = "day_start: 20:00", "day_end: 6:00", "max_ride_minutes: 90"
    folder.write("settings.yaml", *night, "break_earliest: 1:00", "break_latest: 26:00")
    assert breaks(eadarp.read(folder.path)) == [(30, 1410, 1470), (30, 1500, 1560)]


def test_a_break_needs_no_window(folder):
    folder.write("vehicles.csv", f"{BREAK},break_after_minutes", "A,4,30,,,", "B,4,30,12:00,,4 h")
    instance = folder.read(*TRIPS)
    assert breaks(instance) == [(30, -math.inf, math.inf), (30, 720, math.inf)]
    assert instance.rules.break_after.tolist() == [360, 240]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (",12:00,13:00", "a window, but no length"),
        ("30,13:00,12:00", r"ends \(12:00\) before it starts"),
        ("as agreed,,", "'as agreed' is not a number"),
        ("30,soon,#N/A", "(?s)not a clock time.*spreadsheet's error"),
    ],
)
def test_a_break_that_cannot_be_planned(folder, cells, message):
    folder.write("vehicles.csv", BREAK, f"Van,4,{cells}")
    with pytest.raises(eadarp.InputError, match=message):
        folder.read(*TRIPS)


@pytest.mark.parametrize("line", ["break_minutes: long", "break_latest: soon", "stop_minutes: -1"])
def test_faults_in_the_settings_are_refused(folder, line):
    with pytest.raises(eadarp.InputError, match=line.split(":")[0]):
        folder.read(*TRIPS, more_settings=line)


def test_needs_and_features(folder):
    vans = 'Van 1,4,"Lift|child  seat"', '"Van, blue",4,lift;radio', "12,4,"
    folder.write("vehicles.csv", "name,seats,features", *vans)
    instance = folder.read_with("needs", '"Child seat, LIFT; van1"', '"van, blue"')
    assert instance.names.features == ("child seat", "lift", "Van, blue", "Van 1")
    assert instance.rules.needs.tolist() == [[1, 1, 0, 1], [0, 0, 1, 0]]
    assert instance.rules.features.tolist() == [[1, 1, 0, 1], [0, 1, 1, 0], [0, 0, 0, 0]]
    assert folder.read_with("needs", "12.0", "none").rules.features.tolist() == [[0], [0], [1]]
    assert not folder.read_with("needs", "no", "").rules.given()
    with pytest.raises(eadarp.InputError, match=r"no vehicle has 'lfit'.*Did you mean 'lift'"):
        folder.read_with("needs", "lfit", "")


def test_a_copy_has_the_features_but_not_the_name(folder):
    folder.write("vehicles.csv", "name,seats,features", "Van,4,lift")
    folder.read_with("needs", "lift", "Van")
    copy = eadarp.read(folder.path, fleet_size=2).vehicles[1]
    assert copy.features == {"lift"}


def test_a_need_for_a_vehicle_that_is_away_still_binds(folder):
    folder.write("vehicles.csv", "name,seats,available", "Van 1,4,yes", "Van 2,4,no")
    with pytest.warns(UserWarning, match="no vehicle has 'Van 2'|left out"):
        assert folder.read_with("needs", "Van 2", "").requests[0].needs == {"Van 2"}


@pytest.mark.parametrize(
    ("heading", "text"),
    [
        ("needs", "hearing aid"),
        ("Private", "insured"),
        ("return_of", "the books"),
        ("pickup_service_minutes", "long"),
        ("ride_group", "#REF!"),
    ],
)
def test_a_cell_that_is_not_understood_is_refused_unless_unused(folder, heading, text):
    plain = folder.read(*TRIPS)
    with pytest.raises(eadarp.InputError, match=f"(?i)row 2: {heading}: "):
        folder.read_with(heading, text, "")
    instance = folder.read_with(heading, text, "", f"columns: {{{heading}: unused}}")
    assert instance.fingerprint == plain.fingerprint
    assert instance.details.requests[0] == {}


def test_rules_that_change_nothing_keep_the_fingerprint(folder):
    plain = folder.read(*TRIPS, more_settings="stop_minutes: 0\nbreak_minutes: 0")
    heading = "name,seats,wheelchair_places,seats_per_wheelchair,features"
    folder.write("vehicles.csv", heading, "Van,4,1,0,lift")
    instance = folder.read_with("private,ride_group,needs,return_of", "no,A,,", "FALSE,a,-,")
    assert instance.fingerprint == plain.fingerprint
    assert instance.rules.given().keys() == {"wheelchair_places"}


def test_company(folder):
    folder.write("vehicles.csv", "name,seats,seats_per_wheelchair", "Van,4,2.0")
    rows = "1,A,B,9:00,9:10,ja,South,", "2,B,A,11:00,11:10,,north,1.0", "3,A,B,12:00,12:10,0,SOUTH,"
    instance = folder.read(f"{OWN},private,Ride group,Return of", *rows)
    assert [(each.private, each.ride_group, each.return_of) for each in instance.requests] == [
        (True, "South", None),
        (False, "north", 1),
        (False, "South", None),
    ]
    assert instance.vehicles[0].seats_per_wheelchair == 2
    with pytest.raises(eadarp.InputError, match="no private, return_of, ride_group, seats_per"):
        format_benchmark(instance)


def test_returns_of_a_rider_with_several_trips(folder):
    def trips_out(*cells):
        rows = [f"Pat,A,B,{9 + at}:00,{9 + at}:10,{each}" for at, each in enumerate(cells)]
        instance = folder.read(f"{OWN},return_of,status", *rows)
        return [each.return_of for each in instance.requests]

    assert trips_out(",", "pat,", ",", "Pat (3),") == [None, 1, None, 3]
    for cells, message in [
        (("Pat,", ","), "is the return of .* which cannot end before"),
        ((",", "Pat,", ",", "Pat,"), "row 5.*has a return already"),
        (("Pat,",), "its own name"),
    ]:
        with pytest.raises(eadarp.InputError, match=message):
            trips_out(*cells)
    with pytest.warns(UserWarning, match="left out as"):
        assert trips_out(",cancelled", "Pat,", ",") == [None]


def test_service_at_each_end(folder):
    rows = "A,A,B,9:00,9:10,,,", "B,A,B,10:00,10:10,4,,", "C,A,B,11:00,11:10,4,0:10,30"
    heading = f"{OWN},service_minutes,pickup_service_minutes,Dropoff service (s)"
    usual = "service_minutes: 2\npickup_service_minutes: 3"
    instance = folder.read(heading, *rows, more_settings=usual)
    assert instance.service[:6].tolist() == [3, 4, 10, 2, 4, 0.5]


def test_a_ride_factor_counts_the_halt(folder):
    rows = "Far,A,B,9:00,9:10,2", "Here,A,A,10:00,10:10,2"
    instance = folder.read(f"{OWN},max_ride_factor", *rows, more_settings="stop_minutes: 4")
    assert instance.stop_minutes == 4
    assert instance.max_ride.tolist() == (2 * instance.direct).tolist() == [28, 0]


def test_a_live_day_names_the_rule_behind_a_refusal(folder):
    folder.write("vehicles.csv", "name,seats,features", "Van,4,")
    with pytest.warns(UserWarning, match="no vehicle has 'lift'"):
        instance = folder.read(
            f"{OWN},return_of,needs,private,booked_at",
            "Out,A,B,9:00,9:10,,,,7:00",
            "Home,B,A,11:00,11:10,Out,lift,,7:00",
            "First,A,B,13:00,13:00,,,,7:10",
            "Alone,A,B,13:00,13:05,,,yes,7:20",
        )
    assert eadarp.solve(instance, "live").unserved_causes == {
        1: "return_of: it goes only with Home, which is not served",
        2: "needs: no vehicle has lift",
        4: "refused when it was booked: no vehicle could fit it in, as a private ride",
    }


def test_needs_and_features_may_be_written_as_lists(folder):
    folder.write("vehicles.csv", "name,seats,features", 'Van,4,"{lift,oxygen}"')
    rows = ["One,A,B,9:00,9:10,\"['lift', 'oxygen']\"", "Two,B,A,11:00,11:10,[]"]
    instance = folder.read(f"{OWN},needs", *rows)
    assert [each.needs for each in instance.requests] == [{"lift", "oxygen"}, set()]
    assert instance.vehicles[0].features == {"lift", "oxygen"}


def test_a_ride_may_be_called_private_or_shared(folder):
    rows = ["One,A,B,9:00,9:10,Private", "Two,B,A,11:00,11:10,shared"]
    assert [each.private for each in folder.read(f"{OWN},private", *rows).requests] == [True, False]
