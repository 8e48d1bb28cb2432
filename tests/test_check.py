from dataclasses import replace

import numpy as np
import pytest

from eadarp.checker import check_plan
from eadarp.model.plan import Plan, Route, Stop
from eadarp.model.travel import Travel
from eadarp.solvers.sample import sample_instance

# On a line: pickups 1 and 2 at 10 and 20, their drop-offs 3 and 4 at 30 and 40, origins 5 and 6
# and destinations 7 and 8 at 0, and station 9 at 35.
LINE = replace(
    sample_instance(),
    travel=Travel(np.array([[x, 0.0] for x in (10, 20, 30, 40, 0, 0, 0, 0, 35)])),
    service=np.array([1.0] * 4 + [0.0] * 5),
    latest=np.full(9, 200.0),
)
SHARED, IDLE = [5, 1, 2, 3, 4, 7], [6, 8]


def plan(*routes):
    return Plan(tuple(Route(None, tuple(map(Stop, nodes))) for nodes in routes))


def changed(**values):
    """LINE with one entry of some arrays replaced."""
    arrays = {name: getattr(LINE, name).copy() for name in values}
    for name, (index, value) in values.items():
        arrays[name][index] = value
    return replace(LINE, **arrays)


def test_cost_of_a_shared_ride():
    schedule = check_plan(LINE, plan(SHARED, IDLE)).schedule
    assert (schedule.travel_time, schedule.excess_ride_time, schedule.cost) == (80, 2, 60.5)


def test_charging_is_only_as_long_as_needed():
    verdict = check_plan(changed(gamma=(0, 0.5)), plan([5, 1, 2, 3, 4, 9, 7], IDLE))
    *_, station, depot = verdict.routes[0].stops
    assert (station.battery, station.charge_time, depot.battery) == pytest.approx((55, 30, 50))


def test_a_partial_plan_is_sound_but_not_feasible():
    verdict = check_plan(LINE, plan([5, 1, 3, 7], IDLE))
    assert (verdict.violations, verdict.feasible, verdict.schedule.unserved) == ((), False, (2,))


@pytest.mark.parametrize(
    ("instance", "routes", "expected"),
    [
        (LINE, [[1, 3, 7], IDLE], ("origin depot", None, 1)),
        (LINE, [SHARED], ("fleet", 2, None)),
        (LINE, [SHARED, [6, 7]], ("destination depot", 2, 2)),
        (LINE, [SHARED, [6, 9]], ("destination depot", 2, 2)),
        (LINE, [SHARED, [6, 99, 8]], ("unknown node", 2, 2)),
        (LINE, [SHARED, [6, 1, 3, 8]], ("single visit", 2, 2)),
        (LINE, [[5, 3, 1, 7], IDLE], ("precedence", 1, 2)),
        (LINE, [[5, 1, 7], [6, 3, 8]], ("pairing", 1, 2)),
        (LINE, [[5, 1, 9, 3, 7], IDLE], ("empty at stations", 1, 3)),
        (LINE, [[5, 9, 7], [6, 9, 8]], ("station visits", 2, 2)),
        (changed(seats=(0, 1)), [SHARED, IDLE], ("seats", 1, 3)),
        (changed(latest=(2, 31)), [SHARED, IDLE], ("time window", 1, 4)),
        (changed(max_ride=(1, 20.5)), [SHARED, IDLE], ("ride time", 1, 5)),
        (changed(initial_charge=(0, 25)), [SHARED, IDLE], ("battery", 1, 4)),
        (changed(gamma=(0, 0.3)), [SHARED, IDLE], ("battery reserve", 1, 6)),
    ],
)
def test_a_broken_rule_is_named_with_vehicle_and_stop(instance, routes, expected):
    first = check_plan(instance, plan(*routes)).violations[0]
    assert (first.rule, first.vehicle, first.stop) == expected


@pytest.mark.parametrize(
    ("stop", "change", "rule"),
    [
        (1, {"start": 5}, "travel time"),
        (6, {"start": 300}, "time window"),
        (4, {"start": 60}, "ride time"),
        (2, {"charge_time": 1}, "charging"),
        (5, {"charge_time": 50}, "battery capacity"),
        (2, {"battery": 1}, "stated battery"),
        (2, {"load": 1}, "stated load"),
    ],
)
def test_a_plans_own_times_are_checked(stop, change, rule):
    first, second = check_plan(LINE, plan([5, 1, 2, 3, 4, 9, 7], IDLE)).routes
    assert check_plan(LINE, Plan((first, second), 60.5)).feasible
    assert check_plan(LINE, Plan((first, second), 60.4)).violations[0].rule == "cost"
    stops = list(first.stops)
    stops[stop] = replace(stops[stop], **change)
    violation = check_plan(LINE, Plan((Route(1, tuple(stops)), second))).violations[0]
    assert (violation.rule, violation.stop) == (rule, stop + 1)
