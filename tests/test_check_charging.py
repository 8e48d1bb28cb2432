"""The checker on curves, connectors, grids, shifts and prices, beside a plain simulation."""

import itertools
import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import eadarp
from eadarp.checker import check_plan
from eadarp.checker.as_timed import check_as_timed
from eadarp.checker.chains import Refill
from eadarp.checker.schedule import chain_times
from eadarp.model.plan import Plan, PlugTime, Route, Stop, StopOrders, sessions_of
from eadarp.model.tariff import step_table, steps_of
from eadarp.solvers.scheduling import checked_schedule
from tests.brute_force import all_orders, as_route
from tests.tiny import tiny_instance, with_charging_rules, with_shifts

CASES = Path(__file__).parent / "cases" / "depot"
NEVER = 1e12  # minutes
SEEDS = 60

pytestmark = pytest.mark.filterwarnings("ignore:.*not used for planning")


class Charger:
    """A charge by the raw tables: the minutes from empty to each level, and back."""

    def __init__(self, day, vehicle, node, power=None):
        rules, full, station = day.in_force, day.battery[vehicle], day.station_index[node]
        limits = steps_of(rules.vehicle_curve[vehicle]) + steps_of(rules.station_curve[station])
        limits += [(0, rules.charging_rate[station]), (0, rules.grid_limit[station])]
        limits += [(0, power / 60)] if power is not None else []
        limits += [(0, 0)] * bool((rules.station_needs[station] > rules.features[vehicle]).any())
        shares = sorted({share for share, _ in limits})
        rates = [min(rate for start, rate in limits if start <= share) for share in shares]
        self.levels = full * np.array([*shares, 100])
        self.minutes = np.cumsum([0, *np.diff(self.levels) / np.maximum(rates, 1 / NEVER)])
        self.tariff = steps_of(rules.tariff[station]) or [(0, 0)]

    def after(self, level, minutes):
        since_empty = np.interp(level, self.levels, self.minutes) + minutes
        return np.interp(since_empty, self.minutes, self.levels)

    def cost(self, level, begin, minutes):
        edges = [start for start, _ in self.tariff] + [math.inf]
        levels = [self.after(level, np.clip(edge - begin, 0, minutes)) for edge in edges]
        return np.dot([price for _, price in self.tariff], np.diff(levels, axis=0))


def simulated_costs(day, chain, times):
    """For many schedules of one vehicle's shifts: what depends on their times, or inf."""
    level, full = day.initial_charge[0], day.battery[0]
    costs, holds = 0.0, True
    for vehicle, nodes in chain.items():
        starts, charges = times[vehicle]
        for at, node in enumerate(nodes):
            holds &= (day.earliest[node] - 1e-6 < starts[at]) & (
                starts[at] < day.latest[node] + 1e-6
            )
            if at:
                leg = day.travel.times(nodes[at - 1], node)
                leaves = starts[at - 1] + charges[at - 1] + day.service[nodes[at - 1]]
                level = level - day.discharge_rate * leg
                holds &= (starts[at] > leaves + leg - 1e-6) & (level > -1e-6)
            if node in day.station_index:
                charger = Charger(day, vehicle, node)
                costs += charger.cost(level, starts[at], charges[at])
                level = charger.after(level, charges[at])
                holds &= level < full + 1e-6
            if (request := node - day.n_requests) in range(day.n_requests):
                ride = starts[at] - starts[nodes.index(request)] - day.service[request]
                costs += day.excess_weight * np.maximum(0, ride - day.direct[request])
                holds &= ride < day.max_ride[request] + 1e-6
        holds &= starts[-1] < day.in_force.shift_end[vehicle] + 1e-6
        costs += day.in_force.cost_per_hour[vehicle] / 60 * (starts[-1] - starts[0])
    night = Refill.after(day, 0)
    costs += night.price * np.maximum(0, night.restores_to - level)
    return np.where(holds & (level > day.gamma[0] * full - 1e-6), costs, math.inf)


def random_times(day, nodes, rng, near=None, count=3000):
    """Schedules that wait and charge at random, or that differ a little from one."""
    starts, charges = np.zeros((2, len(nodes), count))
    scale = 10 ** rng.uniform(-1.5, 1.3, count)
    for at, node in enumerate(nodes):
        wanted, minutes = rng.normal(0, 1, (2, count)) * scale * (rng.random((2, count)) < 0.5)
        soonest = day.earliest[node]
        if at:
            leaves = starts[at - 1] + charges[at - 1] + day.service[nodes[at - 1]]
            soonest = np.maximum(soonest, leaves + day.travel.times(nodes[at - 1], node))
        starts[at] = np.maximum(soonest, wanted + (near[0][at] if near else soonest))
        if node in day.station_index:
            charges[at] = np.maximum(
                0, minutes + (near[1][at] if near else rng.uniform(0, 9, count))
            )
    return starts, charges


@pytest.mark.slow
def test_the_times_are_the_cheapest_whenever_there_are_any():
    seen, rng = Counter(), np.random.default_rng(0)
    for seed in range(SEEDS):
        shifts = 1 + seed % 2
        day = tiny_instance(seed, 2, shifts, 2, road=False, horizon=75 * (shifts + 0.5))
        wages = np.full(shifts, [0.0, 20.0][seed % 3 > 0])
        day = replace(day, n_as=2, rules=replace(day.rules, cost_per_hour=wages))
        day = with_charging_rules(day, seed, share=0.6)
        day = with_shifts(day, seed) if shifts > 1 else day
        options = [list(itertools.islice(all_orders(day, each), 300)) for each in range(shifts)]
        for _ in range(3 if all(options) else 0):
            chain = {at: list(each[rng.integers(len(each))]) for at, each in enumerate(options)}
            times = chain_times(day, chain)
            sampled = min(
                simulated_costs(
                    day,
                    chain,
                    {at: random_times(day, chain[at], rng, near and near[at]) for at in chain},
                ).min()
                for near in (None, times)
            )
            if times:
                assert simulated_costs(day, chain, times) <= min(sampled + 1e-3, NEVER), seed
            else:
                assert sampled == math.inf, seed
            seen[shifts, bool(times)] += 1
    assert len(seen) == 4 and min(seen.values()) >= 3, seen


def peak_power(day, routes):
    """The most energy a minute that the routes draw together, over steps of some seconds."""
    moments, total = np.arange(0, day.first_departure + day.horizon, 0.05), 0.0
    for vehicle, route in enumerate(routes):
        for stop in route.stops:
            if stop.charge_time:
                charger = Charger(day, vehicle, stop.node - 1, stop.power)
                total += charger.after(
                    stop.battery, (moments - stop.start).clip(0, stop.charge_time)
                )
    return np.max(np.diff(total + 0 * moments)) / 0.05


def ruled(day, **rules):
    return replace(day, rules=replace(day.rules, **rules))


def orders(day, *routes):
    """Each route is its stops between the depots, by index."""
    ends = zip(day.origins.tolist(), routes, day.destinations.tolist(), strict=False)
    return [[origin, *stops, end] if stops else [origin] for origin, stops, end in ends]


def check_orders(day, routes, hints=None):
    return check_plan(day, Plan(tuple(map(as_route, routes)), sessions=hints))


def told(day, verdict):
    return [each.describe(day) for each in verdict.violations]


def changed(routes, vehicle, position, **values):
    """The plan of these routes, with one stop changed and no batteries stated."""
    stops = [[replace(stop, battery=None) for stop in route.stops] for route in routes]
    stops[vehicle][position] = replace(stops[vehicle][position], **values)
    return Plan(tuple(Route(None, tuple(each)) for each in stops))


def yard(needs=(25, 25), rate=50, **rules):
    """Two vans with an hour at their yard, in which they need so many kWh of the grid's 50."""
    day = eadarp.read(CASES / "site-power")
    (station,) = day.stations.tolist()
    day = replace(day, initial_charge=np.full(2, 40.0), battery=np.full(2, 80.0), n_as=2)
    earliest, latest = day.earliest.copy(), day.latest.copy()
    earliest[station], latest[station] = 600, 660
    day = replace(day, earliest=earliest, latest=latest, gamma=np.array(needs) / 80)
    limits = {"charging_rate": np.full(1, rate / 60), "unplug_by": np.full(1, 660.0)}
    day = ruled(day, min_charge=None, **limits, **rules)
    return day, orders(day, [station, 2, 6], [station, 3, 7])


@pytest.mark.parametrize(
    ("needs", "rate", "powers"),
    [((25, 25), 50, [None, None]), ((25, 25), 40, [25, 25]), ((30, 20), 40, [30, 20])],
)
def test_vehicles_take_turns_at_a_grid_or_share_it(needs, rate, powers):
    day, routes = yard(needs, rate)
    timed = check_orders(day, routes).routes
    assert [route.stops[1].power for route in timed] == pytest.approx(powers)
    assert peak_power(day, timed) == pytest.approx(50 / 60)
    assert not check_plan(day, Plan(timed)).violations


def test_a_grid_that_is_too_small_is_not_said_to_be_proved_so():
    day, routes = yard((30, 25))
    assert told(day, check_orders(day, routes)) == [
        "grid: Van 1, stop 2, Yard chargers: no way was found to share 50 kW (grid_limit) in time. "
        "If there is one, give the times and powers"
    ]


def test_a_timed_plan_is_held_to_the_grid():
    day, routes = yard(rate=40)
    plan = changed(check_orders(day, routes).routes, 1, 1, power=None, charge_time=40)
    for verdict in (check_plan(day, plan), check_as_timed(day, plan)):
        assert told(day, verdict) == [
            "grid: Van 1, stop 2, Yard chargers: with Van 1, Van 2 charging, it gives 65 kW "
            "from 10:00 to 10:40, and grid_limit is 50 kW"
        ]


def test_hints_are_followed_and_their_powers_raised_where_there_is_room():
    day, routes = yard((12, 12), rate=40)
    hints = {(0, 1): PlugTime(600, 660, 12 / 60), (1, 1): PlugTime(600, 660, 15 / 60)}
    timed = check_orders(day, routes, hints).routes
    assert [route.stops[1].power for route in timed] == pytest.approx([35, 15])
    assert peak_power(day, timed) == pytest.approx(50 / 60)


def test_a_charge_leaves_its_hint_for_a_cheaper_gap():
    tariff = step_table([[(0, 0.5), (640, 0.1)]])
    day, routes = yard((5, 0), plugs=np.ones(1), grid_limit=None, tariff=tariff)
    taken = np.array([[day.stations[0], 620, 650, math.inf]])
    day = ruled(day, park_unused=np.full(2, True), plugs_taken=taken)
    timed = check_orders(day, [routes[0], routes[1][:1]], {(0, 1): PlugTime(600, 606)}).routes
    assert timed[0].stops[1].start == pytest.approx(650)


def test_plugs_that_are_taken_count_against_the_grid():
    day, routes = yard((20, 0))
    day = ruled(
        day,
        park_unused=np.full(2, True),
        plugs_taken=np.array([[day.stations[0], 0, 700, 30 / 60]]),
    )
    timed = check_orders(day, [routes[0], routes[1][:1]]).routes
    assert timed[0].stops[1].power == pytest.approx(20)
    assert check_plan(day, changed(timed, 0, 1, power=21)).violations[0].rule == "grid"


def test_power_that_a_curve_frees_may_be_used_and_such_a_plan_is_timed_again():
    curves = step_table([[(55 / 80, 10 / 60)], []])  # 15 kWh in 18 minutes, then 7 in 42
    day, routes = yard((22, 28), vehicle_curve=curves)
    charges = [(600, 60, None), (618, 42, 40.0)]
    timed = []
    for nodes, (start, minutes, power) in zip(routes, charges, strict=True):
        stops = list(map(Stop, np.add(nodes, 1).tolist(), [600, 0, 660, 720, 780]))
        stops[1] = Stop(stops[1].node, start, minutes, power=power)
        timed.append(Route(None, tuple(stops)))
    verdict = check_plan(day, Plan(tuple(timed)))
    assert not verdict.violations and peak_power(day, verdict.routes) == pytest.approx(50 / 60)
    again = checked_schedule(day, StopOrders(routes, sessions_of(each.stops for each in timed)))
    assert peak_power(day, again.routes) == pytest.approx(50 / 60)


def test_a_vehicle_may_arrive_above_a_cap_and_gains_nothing_there():
    day, routes = yard((0, 0), station_curve=step_table([[(0.25, 0.0)]]))
    assert [route.stops[-1].battery for route in check_orders(day, routes).routes] == [0, 0]
    day = replace(day, gamma=np.array([0.1, 0]))
    (violation,) = told(day, check_orders(day, routes))
    assert "8 kWh short" in violation and "charges only to 20 kWh (charging_curve)" in violation


def test_a_connector_that_does_not_fit_is_named():
    day, routes = yard((5, 0))
    timed = check_orders(day, routes).routes
    day = replace(day, names=replace(day.names, features=("ccs",)))
    words = {"features": np.array([[False], [True]]), "station_needs": np.array([[True]])}
    day = ruled(day, needs=None, **words)
    assert told(day, check_orders(day, routes))[0].endswith("For Yard chargers it lacks ccs")
    first = told(day, check_as_timed(day, Plan(timed)))[0]
    assert (
        first == "connector: Van 1, stop 2, Yard chargers: it cannot charge here, as it lacks ccs"
    )


@pytest.mark.parametrize(("night", "kwh"), [(0, 10.5), (0.19, 10.5), (0.2, 15.25), (0.3, 15.25)])
def test_it_charges_beyond_its_need_only_where_the_night_is_no_cheaper(night, kwh):
    day = eadarp.read(CASES / "dear-charger")
    day = ruled(day, night_tariff=step_table([[(0, night)]]))
    motorway, village = day.stations.tolist()
    by_both = StopOrders(orders(day, [0, 2, motorway, village, 1, 3]))
    (route,) = checked_schedule(day, by_both).routes
    assert motorway + 1 not in route.nodes
    assert route.stops[3].charge_time * 11 / 60 == pytest.approx(kwh)


def test_the_rest_of_a_day_is_valued_against_the_mornings_charge():
    day = ruled(eadarp.read(CASES / "dear-charger"), night_tariff=step_table([[(0, 0.3)]]))
    rest = replace(day, battery=np.full(1, 60.0))
    routes = orders(day, [0, 2, day.stations.item(1), 1, 3])
    for morning, left in ((None, 20), (np.full(1, 35.0), 35)):
        (route,) = check_orders(ruled(rest, morning_charge=morning), routes).routes
        assert route.stops[-1].battery == pytest.approx(left)


def test_a_charge_waits_for_the_cheap_hour_unless_the_wage_is_higher():
    day = eadarp.read(CASES / "dear-charger")
    day = ruled(day, tariff=step_table([[], [(0, 0.5), (720, 0.2), (750, 0.3)]]))
    routes = orders(day, [0, 2, day.stations.item(1), 1, 3])
    assert check_orders(day, routes).routes[0].stops[3].start == pytest.approx(720)
    flexible = replace(day, earliest=np.where(day.earliest >= 840, 0, day.earliest))
    paid = ruled(flexible, cost_per_hour=np.full(1, 20.0))
    assert check_orders(paid, routes).routes[0].stops[3].start == pytest.approx(541)


def test_the_battery_carries_over_and_gamma_holds_after_the_last_drive():
    day = eadarp.read(CASES / "two-shifts")
    (violation,) = told(day, check_orders(day, orders(day, [0, 2], [1, 3])))
    assert violation.startswith("battery: Van 1 (shift 2)") and "that Van 1 left" in violation
    larger = replace(day, battery=np.full(2, 40.0), initial_charge=np.full(2, 40.0))
    timed = check_orders(larger, orders(day, [0, 2], [1, 3])).routes
    assert [route.stops[0].battery for route in timed] == [40, 25]
    untold = changed(timed, 0, 0)
    assert {each.rule for each in check_as_timed(day, untold).violations} == {"battery"}
    day = ruled(replace(day, gamma=np.full(2, 0.5)), park_unused=np.full(2, True))
    assert check_orders(day, orders(day, [0, 2], [])).violations[0].rule == "battery reserve"
    assert not check_orders(day, orders(day, [], [])).violations


def test_a_shift_starts_once_the_one_before_is_back():
    day = eadarp.read(CASES / "two-shifts")
    day = replace(day, battery=np.full(2, 40.0), initial_charge=np.full(2, 40.0))
    routes = orders(day, [0, 2], [1, 3])
    late = ruled(day, shift_end=None)
    plan = changed(check_orders(day, routes).routes, 0, 3, start=895)
    assert told(late, check_as_timed(late, plan)) == [
        "handover: Van 1 (shift 2), stop 1, Yard: starts at 14:50, and Van 1 is back at 14:55"
    ]
    swapped = replace(late, earliest=np.where(day.earliest == 740, 360, day.earliest))
    (violation,) = check_orders(swapped, orders(day, [1, 3], [0, 2])).violations
    assert (violation.rule, violation.vehicle) == ("handover", 2)


def test_between_shifts_it_can_only_charge_at_its_depot():
    day = tiny_instance(1, 2, 3, 2, road=False, horizon=180)
    day = replace(with_shifts(day, 1, between=True), gamma=np.zeros(3))
    day = ruled(day, park_unused=np.full(3, True))
    at_depot, elsewhere = day.stations.tolist()
    assert not check_orders(day, orders(day, [], [at_depot], [])).violations
    assert (
        check_orders(day, orders(day, [], [elsewhere], [])).violations[0].rule == "between shifts"
    )


def test_the_node_of_a_handover_is_no_place_for_another_vehicle():
    day = with_shifts(tiny_instance(1, 2, 3, 0, road=False, horizon=180), 1)
    day = ruled(replace(day, gamma=np.zeros(3)), park_unused=np.full(3, True))
    (first, second, other), ends = day.origins.tolist(), day.destinations.tolist()
    routes = [[first], [second, 1, 3, ends[1]], [other, 0, 2, ends[2]]]
    assert not check_orders(day, routes).violations
    routes[2][-1] = ends[0]
    (violation,) = check_orders(day, routes).violations
    assert (violation.rule, violation.vehicle) == ("destination depot", 3)
