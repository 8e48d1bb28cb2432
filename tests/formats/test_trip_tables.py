"""Trip tables as booking systems export them. tests/cases/trips has a sample of each kind."""

import csv
import datetime
import io
import pickle
import re
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import eadarp
from eadarp.model.selection import Selection, selected

CASES = Path(__file__).parents[1] / "cases" / "trips"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAY_START, DAY_END = 360, 1080
SETTINGS = """day_start: 6:00
day_end: 18:00
max_ride_minutes: 90
max_wait_minutes: 15
max_early_minutes: 30
"""
OWN = "name,pickup_place,dropoff_place,pickup_earliest,pickup_latest"
OUT, HOME = "Out,A,B,9:00,9:10", "Home,B,A,11:00,11:10"


class Folder:
    def __init__(self, path):
        self.path = path
        self.write("vehicles.csv", "name,seats,wheelchair_places", "Van,4,1")
        self.write("depots.csv", "name", "Yard")
        self.places("A", "B")

    def write(self, name, *lines):
        (self.path / name).write_text("\n".join(lines) + "\n")

    def places(self, a, b):
        rows = [f'from/to,Yard,"{a}","{b}"', "Yard,0,10,20", f'"{a}",10,0,10', f'"{b}",20,10,0']
        self.write("travel_times.csv", *rows)

    def read(self, *requests, more_settings=""):
        self.write("requests.csv", *requests)
        self.write("settings.yaml", SETTINGS + more_settings)
        return eadarp.read(self.path)

    def read_with(self, headings, first, second, more_settings=""):
        """Read a table in our own layout that has further columns."""
        rows = f"{OWN},{headings}", f"{OUT},{first}", f"{HOME},{second}"
        return self.read(*rows, more_settings=more_settings)


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path)


def windows(instance, request):
    """Return the earliest and the latest pickup, and then those of the drop-off."""
    nodes = request, request + instance.n_requests
    return [bound[node] for node in nodes for bound in (instance.earliest, instance.latest)]


def parties(instance):
    return instance.load[: instance.n_requests].tolist()


@pytest.mark.parametrize(
    ("case", "requests", "vans", "minutes"),
    [
        ("one-time-per-row", ("Out", "Home"), 1, 40),
        ("booking-system-export", ("t1", "t2"), 1, 40),
        ("miles-as-name", ("T-01", "T-02"), 1, 70),
        ("same-rider-twice", ("Pat Doe", "Pat Doe (2)"), 1, 40),
        ("guests", ("Ada", "Ben"), 2, 80),
        ("cancelled-rows", ("Ada",), 1, 40),
    ],
)
def test_cases(case, requests, vans, minutes):
    instance = eadarp.read(CASES / case)
    result = eadarp.solve(instance, iterations=100)
    assert (instance.names.requests, instance.n_vehicles) == (requests, vans)
    assert not result.unserved and result.travel_time == pytest.approx(minutes)


def test_a_booking_system_export():
    with pytest.warns(UserWarning) as caught:
        instance = eadarp.read(CASES / "booking-system-export")
    said = " ".join(str(each.message) for each in caught)
    assert all(repr(heading) in said for heading in ("Est Miles", "Scooter Capacity"))
    assert windows(instance, 0) == [530, 550, DAY_START, 555]
    assert windows(instance, 1) == [660, 675, DAY_START, DAY_END]
    assert parties(instance) == [2, 2] and instance.rules.wheelchairs.tolist() == [1, 1]
    assert instance.details.riders == ("Doe, Pat (11)",) * 2
    assert instance.details.requests[0]["Notes"] == "Ring twice"


def test_an_export_reads_the_same_from_a_workbook(tmp_path):
    case, book = CASES / "booking-system-export", openpyxl.Workbook()
    for path in case.glob("*.csv"):
        sheet = book.create_sheet(path.stem)
        for row in csv.reader(io.StringIO(path.read_text())):
            sheet.append(list(map(as_a_spreadsheet_holds, row)))
    sheet = book.create_sheet("settings")
    for line in (case / "settings.yaml").read_text().replace('"', "").splitlines():
        sheet.append(line.split(": "))
    book.save(tmp_path / "day.xlsx")
    saved, expected = eadarp.read(tmp_path / "day.xlsx"), eadarp.read(case)
    assert (saved.fingerprint, saved.names) == (expected.fingerprint, expected.names)


def as_a_spreadsheet_holds(text):
    with suppress(ValueError):
        return float(text)
    with suppress(ValueError):
        return datetime.datetime.strptime(text, "%I:%M %p").time()
    with suppress(ValueError):
        return datetime.datetime.strptime(text, "%m/%d/%Y")
    return {"": None, "TRUE": True, "FALSE": False}.get(text, text)


@pytest.mark.parametrize(
    "table",
    [
        "name,from,to,Pickup time,Appointment|Out,A,B,,9:30|Home,B,A,11:00,",
        "Trip #,PU Address,DO Address,PU Time,Appt Time|1,A,B,,0930|2,B,A,1100,0000",
        "Patient,Pickup,Drop-off,Ready time,Arrive by|P,A,B,N/A,9:30 AM|P,B,A,11:00 AM,9:30 AM",
        "Client,Origin,Destination,Requested Time,Anchor|P,A,B,9:30,A|P,B,A,11:00,P",
        "Job No,Collection Postcode,To Postcode,Collection time,Appt|1,A,B,,9:30|2,B,A,11:00,",
        "From stop,To stop,pickup_datetime,dropoff_datetime|A,B,,3/4/26 9:30|B,A,3/4/26 11:00,",
        "Name,From,To,Scheduled P/U,Appt. Time (hh:mm),Appt (min)|P,A,B,0:00,9:30,45|P,B,A,11:00,,",
        ",Pickup,,Dropoff,|Name,Address,Time,Address,Time|Out,A,,B,9:30|Home,B,11:00,A,",
        "Manifest|Rider,From,To,PU Time,Appt|P,A,B,,9:30|Rider,From,To,PU Time,Appt|P,B,A,11:00,",
        "Ref,PU Address,DO Address,PU Time,Appt,Miles|1,A,B,,9:30,4|2,B,A,11:00,,4|Total,,,,,8",
        "Ref,From,To,PU Time,Appt|1,A,B,,9:30|2,B,A,11:00,|Printed at 5:00|Page 1 of 1",
        "Leg ID,From,To,PU Time,Appt|1,A,B,,9:30|2,B,A,11:00,|3,B,A,Will Call,9:30",
        "ID,From,To,PU Time,Appt,Will Call|1,A,B,,9:30,N|2,B,A,11:00,,Y|3,B,A,23:59,,Y",
    ],
)
def test_one_time_per_row(folder, table):
    instance = folder.read(*table.split("|"))
    assert instance.n_requests == 2 and instance.direct.tolist() == [10, 10]
    to_get_off = 0 if re.search("dropoff_datetime|Address,Time", table) else 1  # by an appointment
    assert windows(instance, 0) == [DAY_START, DAY_END, 540, 570 - to_get_off]
    assert windows(instance, 1) == [660, 675, DAY_START, DAY_END]
    assert instance.wishes[:4].tolist() == [0, 1, -1, 0]


def test_a_pickup_time_and_an_appointment_both_hold(folder):
    instance = folder.read("name,from,to,PU Time,Appt Time", "Out,A,B,8:00,9:30")
    assert windows(instance, 0) == [480, 495, DAY_START, 569]


def test_a_broker_s_manifest(folder):
    folder.places("1 Mill Ln, Eton 01234", "Clinic")
    folder.write("vehicles.csv", "Unit #,Amb Capacity,WC Capacity,Start Time", "12,3,2,7:00")
    instance = folder.read(
        "Trip Number,Member's First Name,Member's Last Name,Appointment Date,Appointment Time,"
        "Pickup Address,Pickup City,Pickup State,Pickup Zip Code,Pickup Phone,Delivery Name,"
        "Delivery Address,Level of Service,Wheelchair Type,Escorts,PCA,Passenger Miles,Notes,Notes",
        "7-A,Pat,Doe,3/4/2026,0930,1 MILL LN.,Eton,VA,01234,555,Clinic,2 High St,"
        "WCH,manual,2,Y,4,a,b",
    )
    assert instance.names.requests == ("7-A",) and instance.details.riders == ("Pat Doe",)
    assert instance.details.addresses[0] == "1 MILL LN., Eton, VA, 01234"
    assert instance.direct.tolist() == [10] and parties(instance) == [4]
    assert instance.rules.wheelchairs.tolist() == [1]
    assert instance.rules.wheelchair_places.tolist() == [2]
    assert instance.earliest[instance.origins].tolist() == [420]
    carried = instance.details.requests[0]
    assert [carried[each] for each in ("Pickup Phone", "Notes", "Notes (2)")] == ["555", "a", "b"]


@pytest.mark.parametrize(
    ("text", "wheelchairs"),
    [
        *(("W/C", 1), ("Wheelchair, oxygen", 1), ("Scooter", 1), ("AMB", 0), ("No wheelchair", 0)),
        *(("Non-ambulatory", 1), ("WC1", 1), ("PWC", 1), ("Wheelchair: no", 0)),
        *(("2 wheelchairs", 2), ("Wheelchair x2", 2)),
    ],
)
def test_mobility(folder, text, wheelchairs):
    with warnings.catch_warnings(action="error"):
        instance = folder.read("name,from,to,PU Time,Mobility", f'Out,A,B,9:00,"{text}"')
    assert instance.in_force.wheelchairs.tolist() == [wheelchairs]


@pytest.mark.parametrize(
    ("headings", "first", "second", "message"),
    [
        ("Mobility", "Cannot walk", "", "row 2: mobility: 'Cannot walk' is not a known need"),
        ("Mobility", "", "Type 2 wheelchair", "row 3: mobility"),
        ("status", "not cancelled", "on hold", "row 3: status: 'on hold' is not a known word"),
        ("status", "cancellation pending", "", "row 2: status"),
        ("status", "No show - not at home", "", "row 2: status"),
        ("cancelled", "Yes - ill", "no", "row 2: cancelled: 'Yes - ill' is not yes or no"),
        ("Escort", "Mrs Doe", "", "row 2: escorts: 'Mrs Doe' is not a number, yes or no"),
        ("Guests", "1 adult + 2 children", "", "row 2: guests"),
        ("party_size,companions", "2,1", "1,0", "party_size: .* it is total_party"),
    ],
)
def test_prose_is_not_searched_for_words(folder, headings, first, second, message):
    with pytest.raises(eadarp.InputError, match=message):
        folder.read_with(headings, first, second)


def test_a_heading_means_the_same_beside_our_own(folder):
    instance = folder.read_with("Appointment,Mobility,Passengers total", "9:40,Wheelchair,3", ",,")
    assert windows(instance, 0) == [540, 550, DAY_START, 579]
    assert parties(instance) == [3, 1] and instance.rules.wheelchairs.tolist() == [1, 0]


def test_columns_that_bear_on_nothing_pass(folder):
    expected = folder.read(OWN, OUT, HOME)
    with pytest.warns(UserWarning, match=r"'Trip \(km\)', 'Date of birth' are not used"):
        instance = folder.read_with("Pickup city,Trip (km),Date of birth", "B,1.200,x", ",,")
    assert instance.fingerprint == expected.fingerprint


@pytest.mark.parametrize(
    ("headings", "first", "second", "sizes"),
    [
        ("Guests,No. of companions,Escort", "1,2,yes", ",0,N", [5, 1]),
        ("Escort,Number of escorts", "Y,2", "N,", [3, 1]),
        ("party_size,companions", "1,1", "3,2.0", [2, 5]),
        ("total_party,companions", "2,1", "1,0", [2, 1]),
        ("Wheelchair (Y/N),carer", "Y,x", "N,", [2, 1]),
    ],
)
def test_companions_add_to_the_party(folder, headings, first, second, sizes):
    assert parties(folder.read_with(headings, first, second)) == sizes


def test_a_total_has_the_companions_in_it(folder):
    rows = ["Out,A,B,9:00,2,1", "Home,B,A,11:00,3,0", "Short,A,B,12:00,1,1"]
    assert parties(folder.read("Name,From,To,PU Time,Total Passengers,Guests", *rows)) == [2, 3, 2]


@pytest.mark.parametrize(
    ("heading", "stays", "goes"),
    [
        ("Status", "Scheduled", "Canceled by rider"),
        ("Trip Result", "", "Late Cancel"),
        ("Trip status", "not cancelled", "NoShow"),
        ("Status", "Cancellation denied", "Cancelled by request"),
        ("Cancelled?", "FALSE", "x"),
        ("cancelled", "", "2026-03-01 14:00"),
    ],
)
def test_cancelled_rows_need_not_be_valid(folder, heading, stays, goes):
    with pytest.warns(UserWarning, match=r"left out as cancelled: 'Gone' \(row 2\)"):
        instance = folder.read(f"{OWN},{heading}", f"Gone,#N/A,,soon,,{goes}", f"{OUT},{stays}")
    assert instance.names.requests == ("Out",)


@pytest.mark.parametrize(
    ("heading", "stays", "goes"),
    [
        ("Available", "", "no"),
        ("In service", "WAHR", "FALSCH"),
        ("Status", "Maintenance due", "Out of service"),
        ("Out of service", "", "X"),
    ],
)
def test_unavailable_vehicles(folder, heading, stays, goes):
    folder.write("vehicles.csv", f"name,seats,{heading}", f"Old,4,{goes}", f"Van,4,{stays}")
    with pytest.warns(UserWarning, match="left out as not available: 'Old'"):
        assert folder.read(OWN, OUT).names.vehicles == ("Van",)


def test_a_cancellation_renames_no_other_trip(folder):
    rows = ["Pat,A,B,9:00,cancelled", "Pat,A,B,11:00,", "Pat (2),A,B,12:00,"]
    instance = folder.read("Name,From,To,PU Time,Status", *rows)
    assert instance.names.requests == ("Pat (3)", "Pat (2)")


@pytest.mark.parametrize(
    ("headings", "cells", "name"),
    [
        ("Trip (km),Booking ID", "6,T1", "T1"),
        ("Trip ($),Rider", "6,Pat", "Pat"),
        ("trip_minutes,notes", "6,", "Trip 1"),
        ("Name(s),id", "Pat,7", "Pat"),
        ("rider,trip_id", "Pat,T1", "T1"),
    ],
)
def test_which_column_is_the_name(folder, headings, cells, name):
    instance = folder.read(OWN.replace("name", headings), OUT.replace("Out", cells))
    assert instance.names.requests == (name,)


def test_depots_and_vehicles_by_address(folder):
    folder.write("depots.csv", "Garage,Address,Gate code", "North,Yard,12", "South,B,34")
    folder.write("vehicles.csv", "name,seats,Garage Address", "Van,4,B")
    instance = folder.read("name,from,to,PU Time", "Out,A,B,9:00")
    (origin,) = instance.origins
    assert instance.names.nodes[origin] == "South"
    assert instance.details.nodes[origin] == {"Gate code": "34"}
    assert instance.travel.times(origin, instance.n_requests) == 0


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("Rider,From,To,PU Time|P,A,B,9:00|p,A,B,9:00", "row 3: name: .* row 2, for the same trip"),
        ("Name,From,To,PU Time,Status|P,A,B,9:00,cancelled", "no row is left"),
        ("Name,PU Address,DO Address,PU Time|P,A,C,9:00", "dropoff_address: 'C' is not in"),
        ("Name,Pickup,To,Appt|P,9:00,B,9:30", "it holds times, and not places"),
        ("Name,From,To,PU Time|P,A,B,soon", "row 2: pickup_time: 'soon' is not a clock time"),
        ("Name,From,To,PU Time|P\0,A,B,9:00", "line 2 has a NUL"),
        ("Name,From,To,Time,Anchor|P,A,B,9:00,Z", "such as pickup or appointment"),
        ("Name,From,To,PU Time,Appt Date|P,A,B,9:00,3/4/26|Q,A,B,9:00,3/5/26", "2 service days"),
        (
            "Name,From,To,PU Time,pikup_latest|P,A,B,9:00,9:10",
            "{pikup_latest: pickup_latest}",
        ),
    ],
)
def test_refusals(folder, table, message):
    with pytest.raises(eadarp.InputError, match=message):
        folder.read(*table.split("|"))


def test_addresses_alone_are_no_places(folder):
    (folder.path / "travel_times.csv").unlink()
    with pytest.raises(eadarp.InputError, match="addresses are not looked up"):
        folder.read("Name,PU Address,DO Address,PU Time", "P,A,B,9:00")


def test_a_refusal_shows_the_line_to_edit(folder, cli):
    ours = {"Fahrgast": "rider", "Von": "pickup_address", "Nach": "to", "Zeit: ab": "pickup_time"}
    ours |= {"Wagen": "name", "Plätze": "seats", "Akku (Wh)": "battery_capacity"}
    requests = "Montag", "Fahrgast;Von;Nach;Zeit: ab;Tel., mobil", "Pat;A;B;9:00;0170"
    folder.write("vehicles.csv", "Wagen;Plätze;Akku (Wh)", "Bus;4;50000")
    with pytest.raises(eadarp.InputError) as refusal:
        folder.read(*requests)
    (line,) = re.findall(r"(?m)^columns: .*", str(refusal.value))
    status, output = cli("solve", folder.path)
    assert status == 2 and line in output
    for heading, column in ours.items():
        line = re.sub(rf"({re.escape(heading)}'?): '\?'", rf"\1: {column}", line)
    instance = folder.read(*requests, more_settings=f"{line}\ndischarge_rate: 5")
    assert instance.names.requests == ("Pat",) and windows(instance, 0)[:2] == [540, 555]
    assert instance.battery.tolist() == [50]
    assert instance.details.requests[0]["Tel., mobil"] == "0170"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("settings.yaml", "columns:\n  termin: Appointment\n  Priority: unused"),
        ("settings.yaml", "columns: {requests: {Termin: appointment, Priority: }}"),
        ("settings.csv", 'columns,"{Termin: appointment, Priority: unused}",a remark'),
        ("settings.csv", "columns: {Termin: appointment, Priority: unused}"),
        ("settings.csv", "columns,Termin: appointment,Priority: unused"),
        ("settings.csv", "columns,Termin,appointment\ncolumns,Priority,unused"),
    ],
)
def test_ways_to_write_the_setting(folder, name, text):
    folder.write("requests.csv", f"{OWN},Termin,Priority", f"{OUT},9:30,high")
    folder.write(name, SETTINGS.replace(": ", ",") if name.endswith("csv") else SETTINGS, text)
    with warnings.catch_warnings(action="error"):
        instance = eadarp.read(folder.path)
    assert windows(instance, 0) == [540, 550, DAY_START, 569]
    assert "Priority" not in instance.details.requests[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{Termin: apointment}", "line 6: columns: .* Did you mean 'appointment'"),
        ("{appointment: Termin}", "Your heading comes first"),
        ("{vehicles: {Termin: appointment}}", "we have no 'appointment'"),
        ("[Termin]", "expected `columns: {"),
        ("{Termin: name, Notiz: name}", "name appears twice"),
    ],
)
def test_faults_in_the_setting(folder, text, message):
    with pytest.raises(eadarp.InputError, match=message):
        folder.read(f"{OWN},Termin,Notiz", f"{OUT},9:30,", more_settings=f"columns: {text}")


def test_a_mapped_heading_that_no_table_has(folder):
    with pytest.warns(UserWarning, match="found no heading 'Termin'"):
        folder.read(OWN, OUT, more_settings="columns: {Termin: appointment}")


def test_details_go_with_the_instance():
    instance = pickle.loads(pickle.dumps(eadarp.read(CASES / "drivers-sheet", fleet_size=2)))
    details = instance.with_settings(gamma=0.5).details
    assert details.addresses[:2] == instance.names.nodes[:2] == ("1 Mill Lane", "Clinic, door B")
    assert details.requests == ({"phone": "01632 960001", "notes": "Ring twice"},)
    assert details.vehicles == ({"driver": "Sam"}, {"driver": ""})
    first, second, none = np.array([0]), np.array([1]), np.array([], int)
    part = selected(instance, Selection(first, second, first, none)).details
    assert part.vehicles == ({"driver": ""},) and part.requests == details.requests
    assert part.addresses == ("1 Mill Lane", "Clinic, door B", "", "")
