"""Single events on small days, each with its right answer."""

import json
import shutil

import pytest

import eadarp
from tests.solvers.test_days import CASES
from tests.solvers.test_replan import rewrite

LIVE = CASES / "live"
# The time, who is late, the minutes of driving, and each vehicle's stops.
EVENTS = {
    "no-show": ("9:03", {}, 90, {"Van": "+Early -Early ?Absent +Late -Late"}),
    "no-show-nearby": ("9:03", {}, 100, {"Van": "?Absent +New -New"}),
    "no-show-matrix": ("8:02", {}, 55, {"V1": "?A +B -B"}),
    "postponed": ("8:01", {}, None, {"V1": "?A +A -A +Z -Z"}),
    "running-late": (
        "9:05",
        {"Van 1": 20},
        100,
        {"Van 1": "+First -First", "Van 2": "+Second -Second"},
    ),
    "breakdown": ("8:05", {}, 94, {"V2": "+B -B", "V1": "+A withdrawn"}),
    "joins-a-run": ("7:56", {}, None, {"V1": "+A +N -N -A +Z -Z"}),
    "will-call": ("11:00", {}, 80, {"Van": "+Out -Out end start +Home -Home"}),
    "spare-van": ("6:30", {}, None, {"V2": "end start +N -N"}),
    "station-closed": ("11:00", {}, None, {"V1": "+A -A charge +Z -Z"}),
    "shift-cut": ("9:00", {}, None, {"V1": "+A -A", "V2": "", "V3": "+Z -Z"}),
}
SIGNS = {"pick up": "+", "drop off": "-", "no show": "?"}


def outline(plan):
    def word(stop):
        return SIGNS[stop["action"]] + stop["name"] if stop["action"] in SIGNS else stop["action"]

    words = {route["name"]: " ".join(map(word, route["stops"][1:])) for route in plan["routes"]}
    return {name: text.removesuffix("end").strip() for name, text in words.items()}


def replanned(case, start=None):
    now, late, *_ = EVENTS[case]
    start = start or eadarp.solve(LIVE / case / "before", iterations=300).to_dict()
    return eadarp.solve(LIVE / case / "after", start=start, now=now, late=late).to_dict()


@pytest.mark.parametrize("from_early_release", [False, True])
@pytest.mark.parametrize("case", EVENTS)
def test_an_event(case, from_early_release):
    *_, driving, routes = EVENTS[case]
    plan = replanned(case, LIVE / case / "plan.json" if from_early_release else None)
    found = outline(plan)
    assert all(found[name].startswith(text) for name, text in routes.items()), found
    assert driving is None or plan["travel_time"] == pytest.approx(driving)
    assert len(plan["unserved"]) == (case in ("no-show", "breakdown"))
    verdict = eadarp.check(LIVE / case / "after", plan)
    assert not verdict.violations and verdict.cost == pytest.approx(plan["cost"])


def test_a_door_that_an_early_plan_does_not_locate_is_taken_to_be_far(tmp_path):
    case = shutil.copytree(LIVE / "no-show", tmp_path / "case", ignore=lambda *_: ["before"])
    with pytest.warns(UserWarning, match="Absent is neither in the plan"):
        result = eadarp.solve(case / "after", start=case / "plan.json", now="9:03")
    assert result.unserved == (2,) and result.travel_time >= 90


@pytest.mark.slow
def test_the_commands_list_who_is_late_or_stranded(cli, tmp_path):
    def run(case, *flags):
        folder, out = LIVE / case, tmp_path / f"{case}.json"
        flags = "--start", folder / "plan.json", "--now", EVENTS[case][0], *flags
        answer = cli("solve", folder / "after", *flags, "--out", out, "--export", tmp_path / case)
        assert cli("plot", folder / "after", out)[0] == 0
        assert cli("check", folder / "after", out)[0] == (3 if answer[0] else 0)
        return answer

    status, text = run("breakdown")
    assert status == 1 and "stranded: aboard V1" in text and "1 of 2 requests served" in text
    assert "A,no," in (tmp_path / "breakdown/rides.csv").read_text()
    assert "11 min late back at the depot" in run("shift-cut")[1]
    text = run("running-late", "--late", "Van 1=70", "--late", "van 1=15")[1]
    assert "held up for 85 min" in text and "5 min over the ride limit" in text


@pytest.mark.parametrize("late", ["Van 1", "Van 9=5", "Van 1=-5", "Van 1=soon"])
def test_a_delay_that_makes_no_sense(cli, late):
    folder = LIVE / "running-late"
    flags = "--start", folder / "plan.json", "--now", "9:05", "--late", late
    status, text = cli("solve", folder / "after", *flags)
    assert status == 2 and "late" in text


@pytest.mark.parametrize(
    ("case", "stop", "change", "rule"),
    [
        ("no-show", 3, {"start": 430}, "past"),
        ("no-show", 3, {"leaves": 540}, "past"),
        ("no-show", 4, {"past": True, "leaves": 720}, None),  # it may be bound for that stop
        ("no-show", 5, {"past": True, "leaves": 725}, "past"),
        ("no-show-nearby", 2, {"start": 544}, "travel time"),
        ("station-closed", 2, {"battery": 9}, "past"),
        ("station-closed", 2, {"charged": 1}, "past"),
        ("shift-cut", 3, {"start": 600}, "shift"),
    ],
)
def test_the_checker_judges_the_past_too(case, stop, change, rule):
    plan = replanned(case)
    plan["routes"][0]["stops"][stop] |= change
    violations = eadarp.check(LIVE / case / "after", plan).violations
    assert [each.split(":")[0] for each in violations[:1]] == ([rule] if rule else [])


def test_lateness_that_is_not_listed_is_a_fault():
    plan = replanned("shift-cut") | {"late": []}
    (violation,) = eadarp.check(LIVE / "shift-cut/after", plan).violations
    assert "does not list" in violation


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"action": "pickup"}, "`action` of"),
        ({"past": "yes"}, "true or false"),
        ({"action": "wait"}, "no pickup for Out"),
    ],
)
def test_a_damaged_past_is_refused(change, cause):
    plan = replanned("will-call")
    plan["routes"][0]["stops"][1] |= change
    with pytest.raises(eadarp.InputError, match=cause):
        replanned("will-call", plan)


def test_listed_lateness_must_be_a_number():
    plan = replanned("shift-cut")
    plan["late"][0]["minutes"] = float("nan")
    with pytest.raises(eadarp.InputError, match="`late` or `short` of V1"):
        eadarp.check(LIVE / "shift-cut/after", plan)


def pickups(result):
    routes = result.to_dict()["routes"]
    stops = [(r["name"], s) for r in routes for s in r["stops"] if s["action"] == "pick up"]
    return {stop["name"]: (van, round(stop["start"], 3)) for van, stop in stops}


@pytest.mark.parametrize("parks", [True, False])
def test_a_late_van_that_has_not_set_off_hands_over_if_it_can(parks):
    day = eadarp.read(LIVE / "running-late/before", park_unused=parks)
    plan = eadarp.solve(day, iterations=300)
    van, _ = pickups(plan)["First"]
    (other,) = {"Van 1", "Van 2"} - {van}

    def delayed(start, now, late):
        result = eadarp.solve(day, iterations=50, start=start, now=now, late=late)
        assert not eadarp.check(day, result.to_dict()).violations
        return result

    handed_over = delayed(plan, "8:00", {van: 3})
    assert pickups(handed_over)["First"] == (other, 540) and not handed_over.late
    # The first van is now held until 8:55, too late to take the rider back.
    later = delayed(delayed(handed_over, "8:01", {}), "8:02", {van: 2})
    kept = delayed(later, "8:03", {other: 4})
    assert pickups(kept)["First"] == (other, 544)
    assert [(each.name, each.amount) for each in kept.late] == [("First", pytest.approx(4))]


def test_a_van_that_is_delayed_at_a_plug_stays_delayed(tmp_path):
    day = shutil.copytree(LIVE / "station-closed/before", tmp_path / "day")
    plan = eadarp.solve(day, iterations=300)
    plan = eadarp.solve(day, start=plan, now="8:40", late={"V1": 5})
    rewrite(day / "requests.csv", lambda rows: [*rows, "N,1,0,2,0,9:30,9:40"])
    result = eadarp.solve(day, iterations=50, start=plan, now="8:45")
    assert pickups(result) == {"A": ("V1", 480), "Z": ("V1", 725)}


def test_a_stranded_rider_can_book_anew(tmp_path):
    plan, day = replanned("breakdown"), shutil.copytree(LIVE / "breakdown/after", tmp_path / "day")
    assert eadarp.solve(day, start=plan, now="8:06").stranded == (1,)
    rewrite(day / "requests.csv", lambda rows: ["A,14,0,40,0,8:10,9:30", rows[1]])
    result = eadarp.solve(day, start=plan, now="8:06")
    assert result.feasible and outline(result.to_dict())["V1"] == "+A withdrawn"


def test_a_rider_aboard_is_delivered_by_a_detour_if_no_direct_way_is_left(tmp_path):
    day = shutil.copytree(LIVE / "no-show-matrix/before", tmp_path / "day")
    rewrite(
        day / "travel_times.csv",
        lambda rows: [r.replace("P,10,0,5,10,15", "P,10,0,5,10,") for r in rows],
    )
    plan = eadarp.solve(day, iterations=300)
    rewrite(day / "requests.csv", lambda rows: rows[:1])
    result = eadarp.solve(day, start=plan, now="8:00:30").to_dict()
    assert outline(result)["V1"] == "+A wait -A" and result["travel_time"] == pytest.approx(55)
    assert eadarp.check(day, json.loads(json.dumps(result))).feasible


def test_a_vehicle_whose_stations_are_gone_goes_home_short(tmp_path):
    day = shutil.copytree(LIVE / "station-closed/before", tmp_path / "day")
    plan = eadarp.solve(day, iterations=300)
    (day / "stations.csv").unlink()
    result = eadarp.solve(day, start=plan, now="8:10")
    assert outline(result.to_dict())["V1"] == "+A -A"
    assert [each.amount for each in result.short] == [pytest.approx(3)]


def test_charging_that_has_begun_can_be_cut_short(tmp_path):
    day = shutil.copytree(LIVE / "station-closed/before", tmp_path / "day")
    plan = eadarp.solve(day, iterations=300)
    rewrite(day / "requests.csv", lambda rows: [*rows, "N,1,0,2,0,8:46,8:47"])
    result = eadarp.solve(day, start=plan, now="8:40")
    charge = result.routes[0].stops[3]
    assert result.feasible and (charge.start, charge.charge_time) == pytest.approx((516, 10))


def test_a_delay_on_the_way_to_a_plug_moves_the_next_session(tmp_path):
    day = shutil.copytree(LIVE / "station-closed/before", tmp_path / "day")
    rewrite(day / "stations.csv", lambda rows: rows[:1])
    rewrite(day / "requests.csv", lambda _: ["A,5,0,15,0,6:50,6:55", "B,5,0,15,1,6:50,6:55"])
    vans = "name,seats,battery_capacity,initial_charge\nV1,1,10,4\nV2,1,10,4\n"
    (day / "vehicles.csv").write_text(vans)
    day = eadarp.read(day, plugs=1)
    plan = eadarp.solve(day, iterations=300)
    first, van = min((route.stops[1].start, route.facts.name) for route in plan.routes)
    result = eadarp.solve(day, iterations=50, start=plan, now=first - 0.5, late={van: 3})
    assert result.feasible and not eadarp.check(day, result.to_dict()).violations
