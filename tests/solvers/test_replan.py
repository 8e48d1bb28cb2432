"""Going on from a plan after the day has changed."""

import json
import random
import shutil
from collections import Counter

import pytest

import eadarp
from benchmarks.days import write_day
from eadarp.model.calls import calls
from tests.solvers.test_days import CASES

STEPS = 1500


def rewrite(path, change):
    header, *rows = path.read_text().splitlines()
    path.write_text("\n".join([header, *change(rows)]) + "\n")


def events(result):
    return [call for route in result.routes for call in calls(route)]


def pickups(result):
    return {call.request: call for call in events(result) if call.action == "pick up"}


@pytest.fixture
def day(tmp_path):
    folder = shutil.copytree(CASES / "days/late-booking", tmp_path / "day")
    return folder, eadarp.solve(folder, iterations=STEPS)


def test_a_late_booking_is_added(cli, tmp_path):
    first, second, added = (
        tmp_path / "1.json",
        tmp_path / "2.json",
        CASES / "days/late-booking-added",
    )
    assert cli("solve", CASES / "days/late-booking", "--iterations", 500, "--out", first)[0] == 0
    status, text = cli("solve", added, "--start", first, "--now", "8:05", "--out", second)
    assert status == 0 and "4 of 4 requests served" in text
    assert any(line.split()[:2] == ["New", "added"] for line in text.splitlines())
    assert cli("check", added, second)[0] == 0


def test_requests_are_matched_by_name(day):
    folder, plan = day
    rewrite(folder / "requests.csv", lambda rows: [rows[2].replace("10:", "12:"), rows[0]])
    result = eadarp.solve(folder, start=plan)
    assert result.feasible
    assert {(each.request, each.change) for each in result.changes} == {
        ("B", "cancelled"),
        ("C", "changed"),
    }


def test_a_plan_is_checked_by_name_after_the_rows_are_sorted(day):
    folder, plan = day
    rewrite(folder / "requests.csv", reversed)
    assert eadarp.check(folder, plan).cost == pytest.approx(plan.cost)


def test_a_plan_without_names_still_serves_as_a_start(day):
    folder, plan = day
    routes = [route.nodes for route in plan.routes]
    result = eadarp.solve(folder, start=routes, now="9:10")
    assert result.feasible and result.cost == pytest.approx(plan.cost)


def test_a_removed_vehicle_hands_over_its_later_riders(day):
    folder, plan = day
    used = pickups(plan)["A"].vehicle.name
    rewrite(folder / "vehicles.csv", lambda rows: [r for r in rows if not r.startswith(used)])
    result = eadarp.solve(folder, start=plan, now="8:25")
    assert {name for name, call in pickups(result).items() if call.vehicle.name != used} == {
        "B",
        "C",
    }
    assert result.to_dict()["carried"] == {"A": used}
    assert (
        result.feasible and eadarp.check(folder, json.loads(json.dumps(result.to_dict()))).feasible
    )
    assert {(c.request, c.old_vehicle) for c in result.changes} == {("B", used), ("C", used)}


def test_a_booking_for_the_past_is_not_served(day):
    folder, plan = day
    rewrite(folder / "requests.csv", lambda rows: [*rows, "Late,1,0,2,0,8:00,8:20,,"])
    (cause,) = eadarp.solve(folder, start=plan, now="9:00").unserved_causes.values()
    assert "the limit is 08:20" in cause


@pytest.mark.parametrize("flags", [("--now", "9:30"), ("--start", "PLAN", "--now", "noon-ish")])
def test_bad_uses_of_now(cli, day, flags):
    folder, plan = day
    (path := folder.parent / "plan.json").write_text(json.dumps(plan.to_dict()))
    status, text = cli("solve", folder, *(path if each == "PLAN" else each for each in flags))
    assert status == 2 and "now" in text


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["lns", "da"])
def test_replanning_never_alters_the_past(tmp_path, solver):
    seen = Counter()
    for seed in range(10):
        rng, folder = random.Random(seed), tmp_path / str(seed)
        write_day(folder, 24, 3, seed, battery=rng.choice([14, 40]), plugs=rng.choice([1, None]))
        everyone = (folder / "requests.csv").read_text().splitlines()[1:]
        booked, waiting = everyone[:18], everyone[18:]
        rewrite(folder / "requests.csv", lambda _, rows=booked: rows)
        rules = {"park_unused": rng.random() < 0.5, "min_charge": rng.choice([0, 0.1])}
        old = eadarp.read(folder, **rules)
        plan = eadarp.solve(old, iterations=STEPS)
        for now in sorted(rng.uniform(380, 1100) for _ in range(3)):
            was, hold = pickups(plan), rng.choice([None, 0, 3])
            later = [name for name, call in was.items() if call.starts > now + 90]
            cancelled = rng.sample(later, min(len(later), rng.randrange(2)))
            booked = [row for row in booked if row.split(",")[0] not in cancelled]
            booked = rng.sample([*booked, waiting.pop(), waiting.pop()], len(booked) + 2)
            rewrite(folder / "requests.csv", lambda _, rows=booked: rows)
            new = eadarp.read(folder, **rules)
            result = eadarp.solve(new, solver, 0, 200, start=plan, now=now, keep_within=hold)
            assert not eadarp.check(new, result).violations, seed
            assert history(result, now) == history(plan, now), (seed, now)
            is_now = pickups(result)
            for name in was.keys() - set(cancelled):
                moved = abs(is_now[name].starts - was[name].starts)
                assert hold is None or moved <= hold + 1e-4, seed
                seen["moved"] += moved > 1
            seen.update(each.change for each in result.changes)
            plan = result
    assert min(seen["added"], seen["cancelled"], seen["moved"]) > 2, seen


def history(result, now):
    """What began before `now`, without the vehicles that have not been out."""
    days = [calls(route) for route in result.routes]
    return sorted(
        (c.vehicle.name, round(c.starts, 4), c.action, c.request, round(min(c.ends, now), 4))
        for day in days
        for c in day
        if c.starts < now - 1e-6 and len(day) > 2
    )
