"""What the sheets, the map and the tables tell of a re-planned day, and the sheets on a phone."""

import csv
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import eadarp
from eadarp.model.data import Pending
from eadarp.model.facts import Action, Place, StopFacts
from eadarp.model.plan import NO_NODE
from eadarp.plotting.page import plan_page

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CASES = Path(__file__).parent / "cases" / "live"
SETTINGS = "day_start: 6:00\nday_end: 18:00\nspeed: 60\nservice_minutes: 0\nmax_ride_minutes: 60\n"
HEADER = "name,rider_name,pickup_x,pickup_y,dropoff_x,dropoff_y,pickup_earliest,pickup_latest"
# A unit is a kilometre and a minute. Each van can reach only the riders on its side in time.
ADA, BEN = "t1,Ada,10,0,30,0,8:00,8:00", "t2,Ben,40,0,45,0,9:00,9:00"
CY, DI = "t3,Cy,-10,0,-20,0,8:00,8:00", "t4,Di,-20,0,-10,0,13:00,13:00"
EVE = "t5,Eve,-5,0,-15,0,15:00,15:00"


def write(table, *lines):
    Path("day", table).write_text("\n".join(lines) + "\n")


def plain(text):
    return " ".join(text.split())


@pytest.fixture
def plan(tmp_path, monkeypatch):
    """East takes Ada and then Ben. West takes Cy and then Di."""
    monkeypatch.chdir(tmp_path)
    Path("day").mkdir()
    write("settings.yaml", SETTINGS)
    write("depots.csv", "name,x,y", "E,5,0", "W,-5,0")
    write("vehicles.csv", "name,depot,seats,shift_end", "East van,E,4,12:00", "West van,W,4,")
    write("requests.csv", HEADER, ADA, BEN, CY, DI)
    return eadarp.solve("day", iterations=50)


@pytest.fixture
def broken_down(plan, cli):
    """At 8:15 East has stopped with Ada aboard, Di has cancelled and Eve has booked."""
    Path("plan.json").write_text(json.dumps(plan.to_dict()))
    write("vehicles.csv", "name,depot,seats", "West van,W,4")
    write("requests.csv", HEADER, ADA, BEN.replace("9:00,9:00", "9:00,10:00"), CY, EVE)
    solve = "solve day --start plan.json --now 8:15 --iterations 50 --out later.json"
    printed = cli(*solve.split(), "--export", "sheets.html")[1]
    cli("check", "day", "later.json", "--export", "again.html")
    cli("check", "day", "later.json", "--export", "out")
    cli("plot", "day", "later.json", "--out", "map.html")
    return plain(printed)


def rides():
    with open("out/rides.csv", encoding="utf-8-sig") as file:
        return {row["request"]: row for row in csv.DictReader(file)}


def texts(tab, selector):
    found = tab.value(f"[...document.querySelectorAll({selector!r})].map((e) => e.innerText)")
    return list(map(plain, found))


def test_a_stranded_rider_is_named_with_the_vehicle_and_the_place(broken_down):
    cause = "stranded: aboard East van when it left the fleet at 08:15"
    assert f"Ada (t1) {cause}" in broken_down
    ada = rides()["t1"]
    assert ada["cause"].startswith(cause) and "25, 0" in ada["cause"]
    assert (ada["served"], ada["vehicle"]) == ("no", "East van")


def test_a_stored_plan_gives_the_same_sheets(broken_down):
    assert Path("again.html").read_text() == Path("sheets.html").read_text()


def test_the_sheets_say_what_changed(broken_down, tab):
    tab.open(Path("sheets.html"))
    west, east = "table:first-of-type", "table:last-of-type"
    assert "Re-planned at 08:15" in tab.text(f"{west} thead")
    assert len(texts(tab, f"{west} .done")) == 3
    before_the_bar = tab.text(west).partition("All above is done")[0]
    assert "Drop off Cy" in before_the_bar and "Ben" not in before_the_bar
    moved, added = texts(tab, f"{west} mark")
    assert moved.endswith("was East van at 09:00") and added == "added"
    assert "Di (t4): cancelled" in tab.text(f"{west} .taken-off")
    assert "Ben (t2)" in tab.text(f"{east} .taken-off")
    assert texts(tab, f"{east} mark") == ["stranded here: Ada (t1)"]
    assert "Eve (t5): added" in tab.text("aside") and "Ada (t1): stranded" in tab.text("aside")


def test_the_map_says_what_changed(broken_down, tab):
    tab.open(Path("map.html"))
    assert (tab.text("#revised"), tab.text("#clock")) == ("Re-planned at 08:15", "08:15")
    assert "Eve (t5) added" in plain(tab.text("#tables")) and "cancelled" in tab.text("#tables")
    tab.click("#tables tbody tr")
    assert "Stranded: Ada (t1)" in tab.text("#card") and "East van" in tab.text("#card")
    assert tab.text("#status") == "withdrawn, 1 stranded"
    assert tab.value("onScreen(state.chosen[0].point)") == tab.value("pickedSpot()")
    tab.click("#lanes button")
    assert texts(tab, "#tables mark")[1] == "added"
    assert "Drop off Cy" in texts(tab, "tr.done")[-1]
    assert not tab.complaints


@pytest.mark.parametrize("trip_out", [[], [f"{CY},no show"]], ids=["removed", "no show"])
def test_a_held_return_is_listed_and_on_no_route(plan, cli, tab, trip_out):
    home = "t4,Cy,-20,0,-10,0,13:00,13:00,"
    write("requests.csv", f"{HEADER},status", f"{ADA},", f"{CY},", home)
    cli("solve", "day", "--iterations", 50, "--out", "plan.json")
    write("requests.csv", f"{HEADER},status", f"{ADA},", *trip_out, home)
    solve = "solve day --start plan.json --now 8:05 --out later.json --export sheets.html"
    cli(*solve.split())
    cli("plot", "day", "later.json", "--out", "map.html")
    tab.open(Path("sheets.html"))
    assert "Cy (t4): held, as its trip out (t3) does not happen" in tab.text("aside")
    assert "Cy (t4): held" in tab.text("table:last-of-type .taken-off")
    assert "t4" not in " ".join(texts(tab, ".pick_up"))
    tab.open(Path("map.html"))
    assert re.search(r"Cy \(t4\).*held, as its trip out \(t3\) does not", tab.text("#tables"))
    assert not tab.complaints


@pytest.mark.parametrize(
    ("level", "words"),
    [("1 kWh", "is empty by 08:20, with Ada (t1) aboard"), ("9 kWh", "under its reserve")],
)
def test_a_battery_that_will_not_do_is_on_the_sheet_and_the_map(plan, cli, tab, level, words):
    write("vehicles.csv", "name,depot,seats,battery_capacity,consumption", "East van,E,4,40,20")
    write("requests.csv", HEADER, ADA)
    cli("solve", "day", "--iterations", 50, "--out", "plan.json")
    solve = "solve day --start plan.json --now 8:05 --out later.json --export sheets.html"
    cli(*solve.split(), "--charge", f"East van={level}")
    cli("plot", "day", "later.json", "--out", "map.html")
    tab.open(Path("sheets.html"))
    assert words in tab.text("aside") and words in tab.text("table .short")
    tab.open(Path("map.html"))
    assert words in tab.text("#tables")


def test_a_stop_that_is_under_way_is_not_done_and_says_how_late_it_is(plan, tab):
    result = eadarp.solve("day", start=plan, now="7:58", late={"East van": 7}, iterations=50)
    eadarp.export("day", result, "sheets.html")
    tab.open(Path("sheets.html"))
    assert "Ada" not in " ".join(texts(tab, ".done"))
    assert "7 min late to be picked up" in texts(tab, ".pick_up")[0]
    assert "Ada (t1): 7 min late to be picked up" in tab.text("aside")


def test_a_departure_that_is_still_to_come_is_below_the_bar(plan, tab):
    eadarp.export("day", eadarp.solve("day", start=plan, now="8:35", iterations=50), "sheets.html")
    tab.open(Path("sheets.html"))
    done, _, to_do = plain(tab.text("table")).partition("All above is done")
    assert "Drop off Ada" in done and "08:50 Drive on" in to_do


def test_appointments_and_pending_trips_are_handed_out(plan, tab):
    instance = eadarp.read("day")
    will_call = Pending("t9", "Flo", "The <i>clinic", "2 Elm Road", "will-call")
    details = replace(instance.details, appointments={0: 525}, pending=(will_call,))
    instance = replace(instance, details=details)
    eadarp.export(instance, plan, "out"), eadarp.export(instance, plan, "sheets.html")
    row = [rides()["t9"][column] for column in ("served", "cause", "rider", "from", "to")]
    assert row == ["pending", "will-call", "Flo", "The <i>clinic", "2 Elm Road"]
    Path("map.html").write_bytes(plan_page(instance, plan.routes, {}, "", "", plan.revision, None))
    tab.open(Path("sheets.html"))
    assert "Flo (t9): will-call; from The <i>clinic to 2 Elm Road" in tab.text("aside")
    assert "Drop off Ada (t1) appointment at 08:45" in texts(tab, ".drop_off")[0]
    assert "Re-planned" not in tab.text("body")
    tab.open(Path("map.html"))
    assert "Flo (t9)" in tab.text("#tables")
    tab.click("#lanes button")
    assert "Drop off Ada (t1); appointment at 08:45" in tab.text("#tables")


def test_the_sheets_fit_a_phone_and_link_to_each_vehicle(broken_down, tab):
    size = {"width": 390, "height": 400, "deviceScaleFactor": 1, "mobile": True}
    tab.send("Emulation.setDeviceMetricsOverride", **size)
    try:
        tab.open(Path("sheets.html"))
        assert tab.value("document.documentElement.scrollWidth") == 390
        cells = "[...document.querySelectorAll('.time')]"
        fits = "e.firstChild.getClientRects().length === 1 && e.scrollWidth <= e.clientWidth"
        assert set(tab.value(f"{cells}.map((e) => {fits})")) == {True}
        assert texts(tab, "nav a") == ["West van", "East van"]
        tab.click("nav a:last-child")
        assert tab.text(":target h1") == "East van" and tab.spot(":target h1")[1] < 400
    finally:
        tab.send("Emulation.clearDeviceMetricsOverride")


def test_a_wait_of_no_length_is_not_listed(cli, tab, tmp_path, monkeypatch):
    """The van is bound for a station that closes, and turns round there."""
    monkeypatch.chdir(shutil.copytree(CASES / "station-closed", tmp_path / "case"))
    cli("solve", "before", "--iterations", 50, "--out", "first.json")
    solve = "solve after --start first.json --now 8:30 --iterations 50 --out later.json"
    printed = cli(*solve.split(), "--export", "sheets.html")[1]
    assert '"wait"' in Path("later.json").read_text()
    assert not re.search(r"\d wait ", plain(printed))
    cli("plot", "after", "later.json", "--out", "map.html")
    tab.open(Path("sheets.html"))
    assert "Drop off" in tab.text("table") and not texts(tab, ".wait")
    tab.open(Path("map.html"))
    tab.click("#lanes button")
    assert "Drop off" in tab.text("#tables") and not re.search("Wait|Pass", tab.text("#tables"))


def test_places_that_a_live_vehicle_only_passes_are_not_listed(plan):
    route = plan.routes[0]
    start, pickup = route.stops[:2]
    facts = StopFacts(Action.WAIT, "Crossing", place=Place("Crossing", (7, 0)), drive=2)
    passing = replace(start, start=start.start + 2, facts=facts)
    pickup = replace(pickup, facts=replace(pickup.facts, drive=3))
    stops = (start, replace(passing, node=NO_NODE), pickup, *route.stops[2:])
    eadarp.export("day", replace(plan, routes=(replace(route, stops=stops),)), "sheets.html")
    assert "Crossing" not in Path("sheets.html").read_text()
