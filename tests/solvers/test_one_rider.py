"""A rider is one person: in the reader, in every solver and in the checker."""

import shutil
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import eadarp
from eadarp.errors import InputError
from eadarp.model.selection import Selection, selected
from tests.brute_force import best_plan, service
from tests.tiny import tiny_instance, with_one_rider, with_random_rules, with_traffic

CASES = Path(__file__).parents[1] / "cases" / "riders"
SOLVERS = ("lns", "da", "exact", "live")
HEADINGS = "name,rider_name,pickup_place,dropoff_place,pickup_earliest,pickup_latest,return_of"


def day(folder, *requests, headings=HEADINGS, vehicles="name,seats\nVan 1,4\nVan 2,4\n"):
    """Home is 20 minutes from the pharmacy and the yard, and 10 from the farm."""
    shutil.copytree(CASES / "return-order", folder, dirs_exist_ok=True)
    (folder / "requests.csv").write_text("\n".join([headings, *requests]))
    (folder / "vehicles.csv").write_text(vehicles)
    return folder


def starts(result):
    return {stop.node - 1: stop.start for route in result.routes for stop in route.stops}


def is_in_order(instance, result, trips):
    times, n = starts(result), instance.n_requests
    return all(
        times[earlier + n] + instance.service[earlier + n] <= times[later] + 1e-5
        for earlier, later in pairwise(each for each in trips if each in times)
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_return_is_driven_after_its_trip_out(solver):
    instance = eadarp.read(CASES / "return-order")
    result = eadarp.solve(instance, solver, iterations=100)
    assert result.feasible and result.travel_time == pytest.approx(80)
    assert is_in_order(instance, result, [0, 1])


@pytest.mark.parametrize(
    ("case", "pairs"),
    [("return-before-out", [(3, 2)]), ("double-booked", [(3, 2), (5, 4)])],
)
def test_trips_that_cannot_both_be_made_are_refused_by_their_rows(case, pairs):
    with pytest.raises(InputError) as refusal:
        eadarp.read(CASES / case)
    for line, rows in zip(str(refusal.value).splitlines()[:-1], pairs, strict=True):
        assert all(f"row {row}" in line or f"line {row}" in line for row in rows), line


def test_three_trips_clash_though_any_two_fit(tmp_path):
    trips = [f"{name},Ida,Home,Pharmacy,9:00,9:3{at}," for at, name in enumerate("abc")]
    assert eadarp.read(day(tmp_path, *trips[:2])).n_requests == 2
    with pytest.raises(InputError, match=r"'c' must be picked up by 0?9:32"):
        eadarp.read(day(tmp_path, *trips))


def test_nobody_is_taken_out_who_cannot_be_brought_home():
    assert eadarp.solve(CASES / "out-but-not-home", iterations=100).unserved == (1, 2)


def test_returns_are_the_trips_from_where_an_earlier_one_ended_but_not_from_home(tmp_path):
    requests = eadarp.read(
        day(
            tmp_path,
            "home,Ida,Pharmacy,Home,11:00,11:10,",
            "out,IDA,Home,Farm,9:00,9:10,",
            "on,Ida,Farm,Pharmacy,10:00,10:10,",
            "again,Ida,Home,Farm,14:00,14:10,",
            "other,Ben,Farm,Home,15:00,15:10,",
            "loose,Ida,Farm,Home,16:00,16:10,no",
        )
    ).requests
    assert [each.return_of for each in requests] == [3, None, 2, None, None, None]
    assert [each.previous_trip for each in requests] == [3, None, 2, 1, None, 4]


def test_a_wide_window_gives_way_and_trips_may_name_each_other(tmp_path):
    wide = eadarp.read(day(tmp_path, "a,Ida,Home,Farm,9:00,12:00,", "b,Ida,Yard,Home,9:05,9:05,"))
    assert [each.previous_trip for each in wide.requests] == [2, None]
    both = eadarp.read(day(tmp_path, "b,,Farm,Home,12:00,12:10,a", "a,,Home,Farm,9:00,9:10,b"))
    assert [each.return_of for each in both.requests] == [2, None]


@pytest.mark.parametrize("solver", SOLVERS)
def test_another_journey_that_lies_before_its_trip_out_is_left_out_with_it(tmp_path, solver):
    trips = "a,,Home,Farm,12:00,12:10,", "b,,Yard,Home,9:00,9:10,a", "c,,Home,Farm,9:00,9:10,"
    with pytest.warns(UserWarning, match="neither is served"):
        result = eadarp.solve(day(tmp_path, *trips), solver, iterations=100)
    assert result.unserved == (1, 2)
    assert result.unserved_causes[2].startswith("one rider: a cannot end before 12:12")


def test_a_selection_keeps_the_order_across_a_trip_that_it_leaves_out(tmp_path):
    whole = eadarp.read(day(tmp_path, *(f"t{h},Ida,Home,Farm,{h}:00,{h}:10," for h in (8, 9, 10))))
    chosen = Selection(np.array([2, 0]), np.arange(2), np.arange(2), np.arange(0))
    assert [each.previous_trip for each in selected(whole, chosen).requests] == [2, None]


def test_the_checker_times_routes_together_and_refuses_what_no_times_mend():
    instance = eadarp.read(CASES / "return-order", fleet_size=2)
    first, second = (each.origin for each in instance.vehicles)
    ends = instance.end_depots
    apart = eadarp.check(instance, [[first, 1, 3, ends[0]], [second, 2, 4, ends[1]]])
    assert apart.feasible and is_in_order(instance, apart, [0, 1])
    reverse = eadarp.check(instance, [[first, 2, 4, 1, 3, ends[0]], [second, ends[1]]])
    assert [each.split(":")[0] for each in reverse.violations] == ["one rider"]


def test_the_checker_refuses_stated_times_that_overlap():
    instance = eadarp.read(CASES / "return-order")
    unlinked = replace(instance, rules=replace(instance.rules, previous_trip=None, return_of=None))
    (violation,) = eadarp.check(instance, eadarp.solve(unlinked, iterations=100)).violations
    assert violation.startswith("one rider") and "the earlier trip out ends at" in violation


@pytest.mark.parametrize("booked", [("7:00", "8:00"), ("8:00", "7:00"), ("7:00", "9:15")])
def test_live_keeps_a_later_booking_apart_from_an_accepted_one(tmp_path, booked):
    trips = "a,Ida,Home,Yard,9:00,9:10,,{}", "b,Ida,Farm,Home,9:00,10:00,,{}"
    rows = map(str.format, trips, booked)
    instance = eadarp.read(day(tmp_path, *rows, headings=f"{HEADINGS},booked_at"))
    result = eadarp.solve(instance, "live", iterations=20)
    assert is_in_order(instance, result, [0, 1])
    # Once b is promised for 9:00, there is no time before it.
    assert result.unserved == ((1,) if booked[0] > booked[1] else ())


def test_many_riders_with_overlapping_windows_are_each_in_one_place(tmp_path):
    rows = []
    for k in range(16):
        hour = 8 + k // 2
        rows.append(f"out{k},R{k},Home,Pharmacy,{hour}:00,{hour}:30,")
        rows.append(f"back{k},R{k},Pharmacy,Home,{hour}:00,{hour}:59,")
    instance = eadarp.read(day(tmp_path, *rows))
    result = eadarp.solve(instance, iterations=200)
    assert result.feasible and eadarp.check(instance, [r.nodes for r in result.routes]).feasible
    assert all(is_in_order(instance, result, [2 * k, 2 * k + 1]) for k in range(16))
    assert eadarp.solve(instance, start=result, iterations=0).cost <= result.cost + 1e-6


def one_riders_day(seed):
    instance = tiny_instance(seed, 2 + (seed % 3 == 0), 2, seed % 2, road=False)
    instance = with_one_rider(with_random_rules(instance, seed, share=0.15))
    return with_traffic(instance, seed) if seed % 4 == 0 else instance


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["lns", "exact"])
def test_solvers_come_near_brute_force_and_prove_nothing_false(solver):
    missed, binding = [], 0
    for seed in range(60):
        instance = one_riders_day(seed)
        if (best := best_plan(instance)) is None:
            continue
        free = replace(instance, rules=replace(instance.rules, previous_trip=None))
        binding += best_plan(free)[:2] != (best[0], pytest.approx(best[1]))
        result = eadarp.solve(instance, solver, iterations=1000 if solver == "lns" else 100)
        if not any(best[0]):
            assert result.status != "infeasible", seed
            assert (result.lower_bound or 0) <= best[1] + 1e-6, seed
        if service(instance, result.unserved) != best[0] or result.cost > 1.01 * best[1]:
            missed.append((seed, result.unserved, result.cost, best))
    assert binding >= 10 and len(missed) <= 2, (binding, missed)


@pytest.mark.slow
@pytest.mark.parametrize("notice", [0, 20, 60])
def test_live_days_hold(notice):
    served = 0
    for seed in range(60):
        instance = one_riders_day(seed)
        result = eadarp.solve(instance, "live", iterations=20, notice=notice)
        assert not result.routes or not eadarp.check(instance, result).violations
        served += instance.n_requests - len(result.unserved)
    assert served > 40
