"""What the timetable, the exports and the drivers' sheets say of a passenger service's day."""

import csv
import json
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import eadarp
from eadarp.model.calls import calls
from eadarp.model.totals import PLAN_TOTALS
from eadarp.plotting.day import plot_timeline

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MARKUP = "<img src=x onerror=alert(1)>"
HEADER = "name,rider_name,pickup_x,pickup_y,dropoff_x,dropoff_y,pickup_earliest,pickup_latest"
TABLES = {
    "settings.yaml": [
        *("day_start: 6:00", "day_end: 18:00", "speed: 60", "service_minutes: 0"),
        *("max_ride_minutes: 90", "park_unused: true"),
    ],
    "depots.csv": ["name,x,y,gate", "Yard,0,0,1234"],
    "vehicles.csv": [
        "name,seats,wheelchair_places,driver,break_minutes,break_earliest,break_latest",
        "Van,4,1,Sam,30,10:00,11:00",
        "Spare,1,0,Kim,,,",
    ],
    "requests.csv": [
        f"{HEADER},pickup_address,wheelchairs,guests,phone,notes",
        f"t1,Ada,10,0,20.5,0,9:00,9:00,1 Mill Lane,1,1,555 0100,{MARKUP}",
        "t2,Ben,20.5,0,10,0,12:00,12:00,,0,1,,=1+1",
    ],
}


@pytest.fixture
def day(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("day").mkdir()
    for name, lines in TABLES.items():
        Path("day", name).write_text("\n".join(lines) + "\n")
    return Path("day")


def export(target, **options):
    instance = showing("driver", "phone", "notes", "=key")
    eadarp.export(instance, eadarp.solve(instance, iterations=20, **options), target)


def showing(*columns):
    instance = eadarp.read("day")
    return replace(instance, details=replace(instance.details, sheet_columns=columns))


def table(path):
    with open(path, encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_the_terminal_says_where_to_go_and_when_to_rest(day, cli):
    lines = [
        " ".join(line.split()) for line in cli("solve", day, "--iterations", 20)[1].split("\n")
    ]
    assert "09:00 pick up Ada (t1) 1 Mill Lane 2 10.0" in lines
    total = "Out for 3.5 hours and driving for 0.7, over 41.0 km (21.0 with riders, 20.0 without)."
    assert total in " ".join(lines)  # it is wrapped to the screen
    assert "10:00 break until 10:30 20.5, 0 0" in lines


def test_the_tables_carry_the_planners_columns_and_the_riders_times(day):
    export("out")
    start, pickup, dropoff, following, *_ = stops = table("out/timetable.csv")
    assert (start["gate (place)"], start["driver (vehicle)"]) == ("1234", "Sam")
    assert (pickup["rider"], pickup["address"], pickup["x"]) == ("Ada", "1 Mill Lane", "10.0")
    assert (dropoff["break_start"], dropoff["break_minutes"]) == ("10:00:00", "30.0")
    assert sum(float(stop["wait"]) for stop in stops) == 169.5 - 30
    assert following["notes (request)"] == "'=1+1"
    ride = table("out/rides.csv")[0]
    assert (ride["ready_at"], ride["dropoff"], ride["arrives_by"]) == ("09:00", "09:10:30", "09:11")
    assert (ride["from"], ride["to"]) == ("1 Mill Lane", "20.5, 0")
    assert (ride["phone (request)"], ride["driver (vehicle)"]) == ("555 0100", "Sam")


def test_kilometres_and_hours_add_up_in_the_tables_and_stand_on_the_sheets(day):
    export("out"), export("sheets.html")
    stops = table("out/timetable.csv")
    sums = [sum(float(stop[column]) for stop in stops) for column in PLAN_TOTALS]
    assert sums == pytest.approx([41, 21, 20, 210.5 / 60], abs=0.005)
    assert [ride["ride_distance"] for ride in table("out/rides.csv")] == ["10.5", "10.5"]
    assert "3.5 hours, 41.0 km (21.0 with riders, 20.0 without)" in Path("sheets.html").read_text()


def test_drivers_see_needs_and_only_the_columns_that_are_meant_for_them(day, cli):
    (day / "vehicles.csv").write_text("name,seats,features,driver,pin\nVan,4,oxygen,Sam,zq77\n")
    (day / "requests.csv").write_text(
        f"{HEADER},needs,phone,diagnosis,case notes\n"
        "t1,Ada,10,0,20,0,9:00,9:00,oxygen,555 0100,zq78,zq79\n"
    )
    (day / "depots.csv").write_text("name,x,y,gate\nYard,0,0,zq80\n")
    instance = showing("phone", "driver")
    eadarp.export(instance, eadarp.solve(instance, iterations=20), "sheets.html")
    sheets = Path("sheets.html").read_text()
    assert all(words in sheets for words in ("Ada", "oxygen", "555 0100", "Sam"))
    assert "zq" not in sheets
    cli("solve", day, "--iterations", 20, "--out", "plan.json")
    assert cli("plot", day, "plan.json", "--out", "map.html")[0] == 0
    assert not re.search("zq(7[7-9]|80)|555 0100", Path("map.html").read_text())


def test_a_halt_is_not_waiting(day, cli):
    with (day / "settings.yaml").open("a") as file:
        file.write("stop_minutes: 4\n")
    times = [530, 540, 554.5, 720, 734.5, 748.5]
    stops = [{"node": n, "start": t} for n, t in zip([5, 1, 3, 2, 4, 7], times, strict=True)]
    Path("plan.json").write_text(json.dumps({"routes": [{"stops": stops}, {"stops": [6]}]}))
    assert cli("check", day, "plan.json", "--export", "out")[0] == 0
    pickup = table("out/timetable.csv")[1]
    assert (pickup["departure"], pickup["halt"], pickup["wait"]) == ("09:04:00", "4.0", "0.0")


def test_the_timeline_shows_the_break(day):
    instance, ax = eadarp.read(day), Figure().subplots()
    plot_timeline(ax, instance, list(map(calls, eadarp.solve(instance, iterations=20).routes)))
    (box,) = next(each for each in ax.collections if each.get_label() == "break").get_paths()
    assert set(box.vertices[:, 0]) == {600, 630}


@pytest.mark.parametrize("target", ["out", "out.xlsx", "sheets.html"])
def test_an_export_is_replaced_though_the_columns_change(day, target):
    export(target)
    (day / "depots.csv").write_text("name,x,y,=key\nYard,0,0,under the mat\n")
    export(target)
    if target != "out.xlsx":
        file = Path("out/timetable.csv" if target == "out" else target)
        assert "under the mat" in file.read_text()
        file.write_bytes(file.read_bytes().replace(b"=key", b"mine,=key"))
        with pytest.raises(eadarp.InputError, match="will not overwrite"):
            export(target)


def test_a_result_of_other_tables_is_refused(day):
    result = eadarp.solve(day, iterations=20)
    with pytest.raises(eadarp.InputError, match="not made for"):
        eadarp.export(eadarp.read(day, fleet_size=1), result, "out")


def test_sheets_of_a_replanned_day_that_lost_a_row(day):
    plan = eadarp.solve(day, iterations=20)
    header, _, second = TABLES["requests.csv"]
    (day / "requests.csv").write_text(f"{header}\n{second}\n")
    export("sheets.html", start=plan, now="11:00")
    page = Path("sheets.html").read_text()
    assert "Re-planned at 11:00" in page and "Ada (t1)" in page and "<bdi>Ben (t2)</bdi>" in page


@pytest.mark.parametrize(
    ("window", "is_on_duty"), [("6:00,7:00", False), ("10:00,11:00", True), ("14:00,15:00", False)]
)
def test_a_break_outside_the_days_hours_has_no_line_on_the_sheet(day, window, is_on_duty):
    vehicles = day / "vehicles.csv"
    vehicles.write_text(vehicles.read_text().replace("10:00,11:00", window))
    export("sheets.html")
    page = Path("sheets.html").read_text()
    assert ("Break until" in page) == is_on_duty
    assert ("(outside these hours)" in page) != is_on_duty


def test_the_sheets_print(day, browse):
    pdftotext = shutil.which("pdftotext") or pytest.skip("pdftotext is not on the PATH")
    with (day / "requests.csv").open("a") as file:
        for minute in range(0, 200, 10):
            time = f"{13 + minute // 60}:{minute % 60:02}"
            file.write(f"at {time},,10,0,12,0,{time},{time},,0,1,,\n")
    export("sheets.html")
    browse(Path("sheets.html").resolve().as_uri(), f"--print-to-pdf={Path('sheets.pdf').resolve()}")
    text = subprocess.check_output([pdftotext, "-raw", "sheets.pdf", "-"], text=True)
    *van, spare = (" ".join(page.split()) for page in text.split("\f")[:-1])
    assert len(van) > 1 and all("Van" in page and "Sam" in page for page in van)
    for words in ("1 Mill Lane", "Pick up Ada (t1)", "1 wheelchair", "555 0100", MARKUP):
        assert words in van[0]
    assert "Break until 10:30" in van[0]
    assert "Kim" in spare and "No trips. Stays at Yard" in spare and "Sam" not in spare


def test_a_refusal_offers_the_columns_of_the_tables_own_rules(day):
    (day / "vehicles.csv").write_text("Wagen,Sitze\nVan,4\n")
    with pytest.raises(eadarp.InputError, match="break_earliest") as refusal:
        eadarp.read(day)
    assert "return_of" not in str(refusal.value)


@pytest.mark.parametrize(
    ("heading", "cells", "shown"),
    [
        ("Trip Date,pickup_earliest", "03/04/2026,9:00", "day, <b>03/04/2026</b>"),
        ("date,pickup_earliest", "46083,9:00", "day, <b>2026-03-02</b>"),
        ("pickup_earliest", "2026-03-02 09:00", "day, <b>2026-03-02</b>"),
        ("pickup_earliest", "2026-03-03 01:00", "day, <b>2026-03-02</b>"),
        ("pickup_earliest", "1899-12-30 09:00", "day"),
        ("pickup_earliest", "9:00", "day"),
    ],
)
def test_the_sheets_have_the_date_on_which_the_day_starts(day, heading, cells, shown):
    settings = day / "settings.yaml"
    settings.write_text(settings.read_text().replace("18:00", "3:00"))
    table = f"name,pickup_x,pickup_y,dropoff_x,dropoff_y,{heading}\nt1,10,0,20,0,{cells}\n"
    (day / "requests.csv").write_text(table)
    export("sheets.html")
    assert f'<div class="day">{shown}</div>' in Path("sheets.html").read_text()


def test_the_trips_date_goes_before_that_of_the_settings(day):
    settings, requests = day / "settings.yaml", day / "requests.csv"
    settings.write_text(settings.read_text().replace("6:00", "2026-03-01 6:00"))
    requests.write_text(requests.read_text().replace("9:00", "2026-03-02 9:00"))
    export("sheets.html")
    assert "day, <b>2026-03-02</b>" in Path("sheets.html").read_text()
