"""The solver that plays a day booking by booking."""

import json
import math
from collections import Counter

import pytest

import eadarp
from eadarp.model.calls import calls
from eadarp.model.places import drive_between
from eadarp.solvers.replan.breaks import break_left
from eadarp.solvers.replan.past import DividedRoute
from tests.busy_town import BusyTown
from tests.tiny import tiny_instance, with_random_rules
from tests.town import CLOSE, DAY_END, DAY_START, Town, history

pytestmark = pytest.mark.filterwarnings("ignore")


def booked(row):
    return -math.inf if row["notice"] is None else row["opens"] - row["notice"]


def play_town(seed, folder, seen, kind=Town):
    town, hold = kind(seed, requests=70, vehicles=4), [None, 0, 4][seed % 3]
    if seed % 2:
        for row in town.requests.values():
            row["notice"] = 0 if row["notice"] is None else row["notice"]

    def play():
        return eadarp.solve(town.write(folder), "live", seed, iterations=40, keep_within=hold)

    result = play()
    plan = json.loads(json.dumps(result.to_dict()))
    served = town.judge(plan)
    assert not eadarp.check(folder, plan).violations, seed
    assert hold is None or result.statistics["max_pickup_shift"] <= hold + CLOSE
    for route in result.routes:
        day = calls(route)
        for call in day:
            if call.request and "returns" not in town.rules:
                assert call.starts >= booked(town.requests[call.request]) - CLOSE, seed
        seen.update(call.action for call in day)

    if "returns" in town.rules:  # a return is known with its trip out, whatever its own row says
        return
    cut = town.rng.uniform(DAY_START + 60, DAY_END - 60)
    town.requests = {name: row for name, row in town.requests.items() if booked(row) <= cut}
    shorter = play().to_dict()
    assert history(shorter, cut) == history(plan, cut), seed
    assert town.judge(shorter) == served & town.requests.keys(), seed  # each answer stands


@pytest.mark.slow
def test_it_keeps_every_rule_and_sees_no_future(tmp_path, monkeypatch):
    # Once a day is over, its record leaves out a last charge at home, which the night can do.
    monkeypatch.setattr("eadarp.solvers.live.play.ended_on_arrival", lambda _, routes: routes)
    seen = Counter()
    for seed in [*range(12), 141]:
        play_town(seed, tmp_path / str(seed), seen)
    assert min(seen["charge"], seen["wait"]) > 10 and seen["pick up"] > 300, seen


@pytest.mark.slow
def test_the_same_with_rush_hours_and_running_costs(tmp_path):
    seen = Counter()
    for seed in range(8):
        play_town(seed, tmp_path / str(seed), seen, BusyTown)
    assert seen["charge"] and seen["pick up"] > 100, seen


def play_tiny(seed):
    instance = tiny_instance(seed, 6 + seed % 9, 2 + seed % 2, seed % 3, horizon=160)
    instance = with_random_rules(instance, seed)
    values = {"notice": [0, 15, 40][seed % 3], "keep_within": [None, 1][seed % 2]}
    result = eadarp.solve(instance, "live", seed, iterations=30, **values)
    assert not result.routes or not eadarp.check(instance, result.to_dict()).violations, seed
    return instance.n_requests - len(result.unserved)


@pytest.mark.slow
def test_tight_batteries_under_all_rules():
    assert sum(map(play_tiny, range(200, 320))) > 300


def test_a_seed_gives_one_day(tmp_path):
    day = Town(0, requests=80).write(tmp_path)
    days = [eadarp.solve(day, "live", seed, iterations=20).routes for seed in (1, 1, 2)]
    assert days[0] == days[1] != days[2]


@pytest.mark.slow
def test_with_full_knowledge_it_drives_the_plan_of_lns():
    instance = eadarp.read("demo", gamma=0.4)
    played, planned = eadarp.solve(instance, "live"), eadarp.solve(instance, iterations=100_000)
    assert played.feasible and played.cost == pytest.approx(planned.cost, rel=0.01)


def test_a_booking_that_comes_too_late_is_refused(tmp_path):
    town = Town(1, requests=1)
    (row,) = town.requests.values()
    row |= {"pickup_": "p5", "window": 0, "notice": 0, "party_size": 1, "wheelchairs": 0}
    assert eadarp.solve(town.write(tmp_path), iterations=100).feasible
    (cause,) = eadarp.solve(tmp_path, "live").unserved_causes.values()
    assert "refused when it was booked" in cause


@pytest.mark.slow
def test_the_commands_take_a_played_day(cli, tmp_path):
    day, plan = Town(3, requests=60).write(tmp_path / "day"), tmp_path / "plan.json"
    flags = "--solver", "live", "--keep-within", 2, "--set", "decision_ms=1", "--out", plan
    status, text = cli("solve", day, *flags, "--export", tmp_path / "tables")
    assert status == 1 and "95% of decisions within" in text
    assert json.loads(plan.read_text())["settings"]["keep_within"] == 2
    assert "the plan is incomplete" in cli("check", day, plan)[1]
    assert cli("plot", day, plan)[0] == 0
    status, text = cli("solve", day, "--solver", "live", "--start", plan)
    assert status == 2 and "from its beginning" in text


def write_tables(folder, **tables):
    (folder / "settings.yaml").write_text(
        "day_start: 8:00\nday_end: 12:00\nservice_minutes: 0\nmax_ride_minutes: 12\n"
        "max_wait_minutes: 10\npark_unused: true"
    )
    places = "ABCD"  # in a row, five minutes apart
    rows = [",".join([a, *(str(5 * abs(ord(a) - ord(b))) for b in places)]) for a in places]
    (folder / "travel_times.csv").write_text("\n".join(["from/to,A,B,C,D", *rows]))
    (folder / "depots.csv").write_text("name,place\nYard,A")
    (folder / "vehicles.csv").write_text("name,seats\nVan,4")
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def test_a_van_can_take_a_booking_at_a_place_that_it_passes(tmp_path):
    header = "name,pickup_place,dropoff_place,booked_at,pickup_earliest,pickup_latest\n"
    rows = "First,B,A,8:00,8:00,8:10\nLong,A,C,9:00,9:00,9:00\nNew,B,C,9:02,9:02,9:06"
    result = eadarp.solve(write_tables(tmp_path, requests=header + rows), "live")
    assert result.feasible and result.travel_time == 30


def test_the_figures_of_a_service(tmp_path):
    header = "name,pickup_place,dropoff_place,pickup_earliest,dropoff_earliest,dropoff_latest\n"
    rows = "Ready,B,C,8:00,,\nDue,C,D,,8:15,8:17\nFar,A,D,8:00,,"
    figures = eadarp.solve(write_tables(tmp_path, requests=header + rows), "live").statistics
    wanted = {"served_share": 2 / 3, "vehicles_used": 1, "mean_wait": (5 + 2) / 2}
    wanted |= {"p95_wait": 4.85, "mean_detour": 0, "empty_share": 20 / 30, "energy_charged": 0}
    assert {key: figures[key] for key in wanted} == pytest.approx(wanted, abs=1e-5)


TURN = "name,{},booked_at,pickup_earliest\nLong,{},8:00,8:00\nNew,{},8:02,8:02"


@pytest.mark.parametrize("kind", ["plane", "globe", "links"])
def test_a_van_turns_on_its_way(tmp_path, cli, kind):
    """It is 2 of 12 minutes along when someone books 3 minutes off its way."""
    write_tables(tmp_path)
    (tmp_path / "travel_times.csv").unlink()
    settings = "day_start: 8:00\nday_end: 12:00\nservice_minutes: 0\nmax_ride_minutes: 30\n"
    (tmp_path / "settings.yaml").write_text(settings + "max_wait_minutes: 3.1\nspeed: 60")
    if kind == "links":
        links = "from,to,minutes\nA,J,1\nJ,K,1.5\nK,L,4\nL,B,5.5\nJ,C,1"
        (tmp_path / "links.csv").write_text(links)
        (tmp_path / "settings.yaml").write_text(
            settings + "max_wait_minutes: 3.1\nmissing_legs: as back"
        )
        text = TURN.format("from,to", "A,B", "C,B")
    else:
        axes, km = ("x", "y"), 1 if kind == "plane" else 1 / 111.195
        axes = axes if kind == "plane" else ("lat", "lon")
        (tmp_path / "depots.csv").write_text(f"name,{','.join(axes)}\nYard,0,0")
        columns = ",".join(f"{end}_{axis}" for end in ("pickup", "dropoff") for axis in axes)
        text = TURN.format(columns, f"0,0,{12 * km},0", f"{2 * km},{3 * km},{12 * km},0")
    (tmp_path / "requests.csv").write_text(text)
    plan = tmp_path / "plan.json"
    flags = "--solver", "live", "--out", plan, "--export", tmp_path / "tables"
    status, output = cli("solve", tmp_path, *flags)
    assert status == 0 and "wait" not in output.lower().replace("mean wait", "").split()
    stops = json.loads(plan.read_text())["routes"][0]["stops"]
    assert [stop["action"] for stop in stops[1:4]] == ["pick up", "wait", "pick up"]
    assert stops[3]["start"] == pytest.approx(485, abs=1e-3)
    assert ",wait," not in (tmp_path / "tables" / "timetable.csv").read_text().partition("\n")[2]
    assert cli("plot", tmp_path, plan, "--out", tmp_path / "map.html")[0] == 0

    hasty = json.loads(plan.read_text())
    hasty["routes"][0]["stops"][2]["start"] -= 0.5
    assert "travel time" in str(eadarp.check(tmp_path, hasty).violations)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_live_and_replanning_agree_on_where_vehicles_stand(tmp_path, monkeypatch, seed):
    instance = eadarp.read(Town(seed, requests=40, vehicles=3).write(tmp_path))
    day, states = eadarp.Simulation(instance, seed=seed, iterations=10), {}
    for now in range(DAY_START + 67, DAY_END - 60, 97):
        day.run(until=now)
        states[now] = list(day.state.vehicles.values())
    played, divided, compared = day.result(), {}, 0
    state_of = DividedRoute.state
    monkeypatch.setattr(
        DividedRoute, "state", lambda own, at: divided.setdefault(at, state_of(own, at))
    )
    for now, vehicles in states.items():
        divided.clear()
        again = eadarp.solve(instance, start=played, now=now, iterations=10)
        assert set(again.unserved) <= set(played.unserved)
        for index, theirs in divided.items():
            ours = vehicles[index]
            # Re-planning lets a vehicle finish its leg, where `live` may still turn it.
            if ours.is_in_service and abs(ours.free_from - theirs.free_from) < CLOSE:
                assert drive_between(instance.travel, ours.place, theirs.place) < CLOSE
                assert ours.battery == pytest.approx(theirs.battery, abs=CLOSE)
                aboard = {instance.request_name(each): at for each, at in theirs.aboard.items()}
                assert {each.name: at for each, at in ours.aboard.items()} == pytest.approx(aboard)
                assert theirs.unplugs is None or ours.unplugs is not None
                if instance.vehicles[index].break_minutes and theirs.past and not ours.owes_break:
                    left = break_left(instance, index, theirs, now)
                    assert not left.minutes or left.rested_at > -math.inf
                compared += 1
    assert compared >= 3


def test_a_turn_that_is_a_shortcut_is_told_to_the_driver(tmp_path):
    times = "from/to,A,B,C\nA,0,4,12\nB,4,0,4\nC,12,4,0"
    requests = "name,from,to,booked_at,pickup_earliest\nAda,A,C,8:00,8:00"
    day = write_tables(tmp_path, requests=requests, travel_times=times)
    eadarp.export(day, eadarp.solve(day, "live"), tmp_path / "sheets.html")
    assert "Pass by" in (tmp_path / "sheets.html").read_text()
