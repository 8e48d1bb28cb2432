"""The rules of a passenger service, on small days whose right plans are known."""

import copy
import shutil
from pathlib import Path

import pytest

import eadarp
from eadarp.model.calls import calls

CASES = Path(__file__).parents[1] / "cases" / "service"
EFFORT = {"lns": 3000, "da": 1500, "exact": 100, "live": 100}
# By case: the minutes of driving, the vehicles used and who is left out.
RIGHT = {
    "break": (60, 1, {"C"}),
    "split-shift": (120, 1, {"Noon"}),
    "needs": (100, 1, set()),
    "folding-seats": (80, 2, set()),
    "private-ride": (80, 2, set()),
    "groups-apart": (120, 2, set()),
    "return-trip": (140, 1, {"Out", "Home"}),
    "one-door": (80, 2, set()),
    "board-and-alight": (60, 1, set()),
}


@pytest.fixture
def edited(tmp_path):
    """A copy of a case, with texts replaced in its files."""

    def make(case, **replacements):
        folder = tmp_path / case
        if not folder.exists():
            shutil.copytree(CASES / case, folder)
        for stem, (old, new) in replacements.items():
            (path,) = folder.glob(f"{stem}.*")
            assert old in path.read_text()
            path.write_text(path.read_text().replace(old, new))
        return folder

    return make


def causes(folder, result):
    instance = eadarp.read(folder)
    return {instance.request_name(node - 1): why for node, why in result.unserved_causes.items()}


def the_break(result):
    (call,) = (c for route in result.routes for c in calls(route) if c.facts.break_minutes)
    return call


@pytest.mark.parametrize("solver", EFFORT)
@pytest.mark.parametrize("case", RIGHT)
def test_each_solver_finds_the_right_plan(case, solver):
    result = eadarp.solve(CASES / case, solver, iterations=EFFORT[solver])
    found = result.statistics["vehicles_used"], set(causes(CASES / case, result))
    assert (pytest.approx(result.travel_time), *found) == RIGHT[case]
    assert not eadarp.check(CASES / case, result.to_dict()).violations


@pytest.mark.parametrize("seed", range(3))
def test_da_gives_up_one_trip_for_a_round_trip(edited, seed):
    folder = edited("return-trip")
    (folder / "requests.csv").write_text(
        "name,pickup_x,pickup_y,dropoff_x,dropoff_y,pickup_earliest,pickup_latest,return_of\n"
        "Single,0,0,-80,0,8:50,8:55,\nOut,10,0,20,0,9:00,9:10,\nHome,20,0,10,0,11:00,11:10,Out\n"
    )
    assert set(causes(folder, eadarp.solve(folder, "da", seed, 300))) == {"Single"}


def test_the_break_is_where_the_vehicle_is_empty_and_may_be_spent_charging():
    lunch = the_break(eadarp.solve(CASES / "break", iterations=500))
    assert (lunch.request, lunch.facts.break_starts) == ("B", pytest.approx(12 * 60 + 15))
    split = the_break(eadarp.solve(CASES / "split-shift", iterations=500))
    assert split.facts.break_starts == 600 and split.facts.charged >= 5 - 1e-6


def test_a_vehicle_sets_off_early_for_a_break_at_its_next_stop(edited):
    folder = edited(
        "break", vehicles=("12:00,12:30", "12:25,12:25"), requests=("C,30,0,20", "C,9,0,99")
    )
    (route,) = eadarp.solve(folder, iterations=500).routes
    before, door = calls(route)[4:6]
    assert (door.request, door.facts.break_starts) == ("D", pytest.approx(745))
    assert before.leaves == pytest.approx(735)


@pytest.mark.parametrize(("window", "action"), [("9:00,11:00", "start"), ("13:00,15:00", "end")])
def test_time_at_the_depot_counts_as_the_break(edited, window, action):
    result = eadarp.solve(edited("break", vehicles=("12:00,12:30", window)), iterations=500)
    assert result.feasible and the_break(result).action == action


@pytest.mark.parametrize(
    ("case", "table", "old", "new", "rule"),
    [
        ("break", "vehicles", "4,30", "4,0", "break"),
        ("needs", "vehicles", "4,lift\n", "4,oxygen; Van 2\n", "needs"),
        ("folding-seats", "vehicles", "1,3", "1,1", "seats"),
        ("private-ride", "requests", "yes", "no", "private"),
        ("groups-apart", "requests", ",South\n", ",North\n", "ride_group"),
        ("return-trip", "requests", "0,Out", "0,", "return_of"),
        ("one-door", "settings", "stop_minutes: 4", "", "time window"),
    ],
)
def test_the_checker_refuses_a_plan_made_without_the_rule(edited, case, table, old, new, rule):
    result = eadarp.solve(edited(case, **{table: (old, new)}), iterations=1000)
    for plan in ([route.nodes for route in result.routes], result.to_dict()):
        assert rule in str(eadarp.check(CASES / case, plan).violations)


def test_the_checker_refuses_times_that_leave_no_break(edited):
    folder = edited("break", requests=("C,30,0,20,0,12:25,12:30\n", ""))
    plan = eadarp.solve(folder, iterations=500).to_dict()
    slow = copy.deepcopy(plan)
    slow["routes"][0]["stops"][4]["start"] += 10
    assert "break" in str(eadarp.check(folder, slow).violations)


def test_a_halt_is_lost_once_and_is_no_driving(edited):
    result = eadarp.solve(edited("one-door", requests=("9:02,9:05", "9:02,9:06")), iterations=2000)
    assert (result.travel_time, result.statistics["vehicles_used"]) == (pytest.approx(40), 1)
    assert sum(call.facts.halt for route in result.routes for call in calls(route)) == 3 * 4


@pytest.mark.parametrize(
    ("solver", "window", "hint"),
    [
        *((solver, "9:02,9:04", "; fits 2 minutes later") for solver in ("lns", "da", "exact")),
        ("lns", "8:55,8:55", "; fits 1 minute earlier"),
    ],
)
def test_a_cause_says_what_would_fit(edited, solver, window, hint):
    folder = edited("one-door", vehicles=("Van 2,8\n", ""), requests=("9:02,9:05", window))
    result = eadarp.solve(folder, solver, iterations=EFFORT[solver])
    assert causes(folder, result) == {"Next door": "did not fit with the others" + hint}


@pytest.mark.filterwarnings("ignore:.*no vehicle")
def test_causes_name_the_rules(edited):
    def left_out(case, **replacements):
        folder = edited(case, **replacements)
        return causes(folder, eadarp.solve(folder, iterations=500))

    is_a_need = "speed", "values: {needs: {hoist: hoist}}\nspeed"
    without_hoist = left_out("needs", requests=("oxygen", "hoist"), settings=is_a_need)
    assert without_hoist == {"Ben": "needs: no vehicle has hoist"}
    assert "seats_per_wheelchair" in left_out("folding-seats", requests=("1,1", "5,1"))["Chair"]
    assert "together with Home (return_of)" in left_out("return-trip")["Out"]
    assert "only with Home" in left_out("return-trip", requests=("1,0,Out", "9,0,Out"))["Out"]
    assert "break" in left_out("split-shift")["Noon"]
    edited("private-ride", requests=("no", "yes"))
    assert "as a private ride" in str(left_out("private-ride", vehicles=("Bus,8\n", "")))


@pytest.mark.parametrize("solver", ["lns", "da", "exact"])
def test_a_cause_names_the_vehicle_s_rule_that_is_in_the_way(edited, solver):
    def left_out(folder):
        return list(causes(folder, eadarp.solve(folder, solver, iterations=200)).values())

    crowded = "did not fit with the others, given"
    assert left_out(CASES / "break") == [f"{crowded} the break; fits 5 minutes earlier"]
    one_van = edited("folding-seats", vehicles=("Van 2,6,1,3\n", ""))
    assert left_out(one_van) == [f"{crowded} seats_per_wheelchair; fits 15 minutes later"]


def test_live_says_that_a_trip_falls_into_the_break():
    result = eadarp.solve(CASES / "split-shift", "live")
    assert result.unserved_causes[2].endswith("even alone, given the break and break_after_minutes")


@pytest.mark.parametrize(
    ("party", "lacking"),
    [
        ("2,2", "2 wheelchair places"),
        ("5,1", "a wheelchair place with 4 seats left after seats_per_wheelchair"),
        ("8,1", "a wheelchair place with 7 seats"),
    ],
)
def test_folding_seats_are_blamed_only_where_they_are_the_cause(edited, party, lacking):
    folder = edited("folding-seats", requests=("9:05,1,1", f"9:05,{party}"))
    cause = eadarp.solve(folder, iterations=50).unserved_causes[1]
    assert cause == f"party too large: no vehicle has {lacking}"


def test_a_ride_limit_that_the_halt_breaks_names_it(edited):
    folder = edited("folding-seats", settings=("minutes: 90", "minutes: 12\nstop_minutes: 3"))
    cause = eadarp.solve(folder, iterations=50).unserved_causes[1]
    assert cause.endswith("needs 13 minutes, the limit is 12. The ride includes stop_minutes")


def test_exact_says_that_its_bound_ignores_breaks():
    assert "without breaks" in eadarp.solve(CASES / "break", "exact", iterations=50).note


def test_a_break_that_has_begun_is_finished(edited):
    folder = edited(
        "break", vehicles=("12:00,12:30", "12:00,14:00"), requests=("C,30,0,20", "C,9,0,99")
    )
    plan = eadarp.solve(folder, iterations=500)
    edited("break", requests=("C,9,0,99", "C,30,0,20"))
    later = eadarp.solve(folder, start=plan, now="12:20")
    assert set(causes(folder, later)) == {"C"} and the_break(later).facts.break_starts == 735


def test_a_delay_puts_the_break_off_and_lists_it():
    plan = eadarp.solve(CASES / "break", iterations=500)
    result = eadarp.solve(CASES / "break", start=plan, now="12:10", late={"Van": 25})
    assert [(each.limit, round(each.amount)) for each in result.late] == [
        ("pickup", 20),
        ("break", 10),
    ]
    unlisted = result.to_dict() | {"late": []}
    assert not eadarp.check(CASES / "break", result.to_dict()).violations
    assert "break" in str(eadarp.check(CASES / "break", unlisted).violations)


def test_a_break_that_is_over_stays_as_it_was(edited):
    changes = {"vehicles": ("12:00,12:30", "12:25,12:25"), "requests": ("C,30,0,20", "C,9,0,99")}
    folder = edited("break", **changes)
    edited("break", requests=("12:55,13:00", "13:00,13:30"))
    plan = eadarp.solve(folder, iterations=500)
    later = eadarp.solve(folder, start=plan, now="12:58", late={"Van": 15})
    assert not later.late and the_break(later).facts.break_starts == 745


def test_a_break_within_a_halt_stays_when_the_next_rider_there_cancels(edited):
    folder = edited(
        "break", vehicles=("12:00,12:30", "12:17,12:17"), settings=("park", "stop_minutes: 1\npark")
    )
    edited("break", requests=("12:05,12:10", "12:06,12:06"))
    edited(
        "break",
        requests=("C,30,0,20,0,12:25,12:30\nD,20,0,10,0,12:55,13:00", "D,30,0,10,0,13:30,13:30"),
    )
    plan = eadarp.solve(folder, iterations=500)
    assert plan.feasible and the_break(plan).request == "B"
    edited("break", requests=("\nD,30,0,10,0,13:30,13:30", ""))
    later = eadarp.solve(folder, start=plan, now="13:00")
    assert not later.late and the_break(later).facts.break_starts == pytest.approx(737)


def test_a_rider_who_is_out_keeps_the_ride_home(edited):
    folder = edited(
        "return-trip", requests=("Dialysis,60,0,70,0,11:00", "Dialysis,60,0,70,0,15:00")
    )
    edited("return-trip", requests=("15:00,11:10", "15:00,15:10"))
    plan = eadarp.solve(folder, iterations=500)
    edited("return-trip", requests=("15:00,15:10", "11:00,11:10"))
    assert set(causes(folder, eadarp.solve(folder, start=plan, now="9:30"))) == {"Dialysis"}


def test_live_refuses_a_trip_out_whose_return_does_not_fit(edited):
    folder = edited("return-trip", requests=("11:00,11:10,1,0,Out", "17:55,17:58,1,0,Out"))
    assert set(causes(folder, eadarp.solve(folder, "live", notice=70))) == {"Out", "Home"}


def test_a_solver_of_ones_own_can_read_the_rules():
    assert eadarp.read(CASES / "return-trip").requests[1].return_of == 1
    needs = eadarp.read(CASES / "needs")
    assert all(each.needs <= needs.vehicles[1].features for each in needs.requests)
    assert not any(each.needs <= needs.vehicles[0].features for each in needs.requests)
    assert eadarp.read(CASES / "break").vehicles[0].break_latest == 750
    assert eadarp.read(CASES / "one-door").stop_minutes == 4
