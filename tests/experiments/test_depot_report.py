"""What-if values for energy, and what reports say of the depot and of charging curves."""

import math

import numpy as np
import pytest

import eadarp
from eadarp.experiments.report.sections import Question, build_sections
from eadarp.experiments.report.table import Ratio
from eadarp.model.clock import HOUR
from eadarp.model.rules import NO_GRID
from tests.experiments.stores import outcome, specs
from tests.experiments.test_report import tables
from tests.experiments.test_service_report import served

YARD, TOWN = "46.2240,7.3480", "46.2280,7.3600"


def with_stations(scenario, *rows):
    header = "name,lat,lon,charging_rate,grid,grid_limit,price_per_kwh"
    (scenario / "stations.csv").write_text("\n".join([header, *rows]))
    return scenario


def grid_kw(instance):
    return (HOUR * instance.in_force.grid_limit).round(6).tolist()


def test_a_grid_limit_is_the_depots_connection(scenario):
    with_stations(
        scenario,
        f"Public,{TOWN},150,,100,",
        f"Wall,{YARD},11,,,",
        f"Post,{YARD},50,site,40,",
        "Annex,46.2245,7.3490,11,site,40,",
    )
    limited = eadarp.read(scenario, grid_limit=20)
    assert grid_kw(limited) == [100, 20, 20, 20] and limited.grids.tolist() == [0, 1, 1, 1]
    assert eadarp.read(scenario, grid_limit="inf").grids.tolist() == [0, *[NO_GRID] * 3]


def test_without_a_station_at_a_depot_each_grid_gets_the_limit(scenario):
    unchanged = eadarp.read(scenario, grid_limit=math.inf, price_per_kwh=0)
    assert unchanged.fingerprint == eadarp.read(scenario).fingerprint
    with_stations(scenario, f"A,{TOWN},11,,,", f"B,{TOWN},11,one,30,", f"C,{TOWN},11,one,30,")
    limited = eadarp.read(scenario, grid_limit=5)
    assert grid_kw(limited) == [5, 5, 5] and limited.grids.tolist() == [0, 1, 1]


def test_a_price_replaces_every_tariff(scenario):
    with_stations(scenario, f"Public,{TOWN},150,,,0.7", f"Wall,{YARD},11,,,")
    (scenario / "tariff.csv").write_text("from,to,price_per_kwh\n2:00,6:00,0.1\n6:00,2:00,0.3\n")
    day = eadarp.read(scenario, price_per_kwh=0.2)
    assert {each.prices for each in (*day.tariffs, day.night_tariff)} == {(0.2,)}
    assert not eadarp.read(scenario, price_per_kwh=0).has_prices


def test_nobody_is_paid_between_shifts(scenario):
    with_stations(scenario, f"Wall,{YARD},11,,,")
    header = "name,seats,battery_capacity,shift_start,shift_end"
    (scenario / "vehicles.csv").write_text(f"{header}\nA,4,12,7:00,9:00\nA,4,12,10:00,13:00")
    rules = eadarp.read(scenario, cost_per_hour=30, park_unused=False).in_force
    assert rules.cost_per_hour.tolist() == [30, 0, 30]
    assert rules.park_unused.tolist() == [False, True, False]


def test_a_curves_rates_are_kw_or_shares(scenario):
    with_stations(scenario, f"Public,{TOWN},50,,,")
    for curve in ("80%: 20%", "0%: 50; 80%: 10 kW"):
        outlet = eadarp.read(scenario, charging_curve=curve).station_outlet(0, 0)
        assert np.allclose(outlet.steps, [(0, 50 / HOUR), (9.6, 10 / HOUR)])
    assert eadarp.read("demo", charging_curve="none").fingerprint == eadarp.read("demo").fingerprint


@pytest.mark.parametrize(
    "override",
    [
        "grid_limit=0",
        "grid_limit=much",
        "price_per_kwh=-1",
        "charging_curve=80",
        "charging_curve='50%: 10%; 80%: 20%'",
        "check_curve=slow",
    ],
)
def test_a_bad_value_is_refused_by_name(override):
    with pytest.raises(eadarp.InputError, match=override.partition("=")[0]):
        specs(override)


def night(unserved, unrestored, cost=100, **params):
    cell = served([(unserved, cost)], params={key: str(each) for key, each in params.items()})
    cell.params.update(travel_weight="0", excess_weight="0")
    cell.runs[0].metrics.update(energy_unrestored=unrestored, energy_cost=cost - 90, peak_power=3)
    return cell


def answer(cells):
    return build_sections(cells, Question())[0].answer[1:]


@pytest.mark.parametrize("key", ["plugs", "battery_capacity", "fleet_size", "grid_limit"])
def test_what_leaves_energy_unrestored_is_never_the_answer(key):
    cells = [night(0, kwh, **{key: size}) for size, kwh in ((1, 20), (2, 4), (3, 0), (4, 0))]
    (line,) = answer(cells)
    assert line.startswith("3 ") and "Not enough: 2 " in line and "4.00 kWh unrestored" in line
    (line,) = answer(cells[:2])
    assert line.startswith("Not enough: 2 ") and line.endswith("No value tried is enough.")
    assert [row["Unrestored"] for row in tables(cells)["service"].rows] == [20, 4, 0, 0]


def test_without_a_night_no_depot_is_called_enough():
    cells = [night(0, 0, fleet_size=vans, grid_limit=kw) for vans in (2, 3) for kw in (0.1, 3)]
    for cell in cells:
        cell.runs[0].metrics.update(energy_unplanned=34)
    first, *rest = build_sections(cells, Question())[0].answer
    assert first.startswith("No night was planned") and "34.00 kWh" in first
    assert "without that night" in rest[0] and "day after day" not in " ".join(rest)


def test_one_sentence_says_how_many_vans_plugs_and_kw():
    unrestored = {(1, 7): 30, (1, 11): 6, (2, 7): 12}
    cells = [
        night(vans == 2, unrestored.get((plugs, kw), 0), 100 + vans - (plugs * kw == 44), **sizes)
        for vans in (2, 3, 10)
        for plugs in (1, 2)
        for kw in (7, 11, 22)
        for sizes in [{"fleet_size": vans, "plugs": plugs, "grid_limit": kw}]
    ]
    least, short, other, cheapest = answer(cells)
    assert least == (
        "3 vehicles, 1 plug per station and 22 kW from the grid, at a cost of 103.00 a day, "
        "of which 13.00 is energy."
    )
    assert short.startswith("Not enough: 3 vehicles, 1 plug per station and 11 kW")
    assert other.startswith("Or: 3 vehicles, 2 plugs per station and 11 kW")
    assert cheapest.startswith("Cheapest to run: 3 vehicles, 2 plugs per station and 22 kW")
    (line,) = answer([cell for cell in cells if cell.params["grid_limit"] == "7"])
    assert "Nothing tried is enough. 3 vehicles and 2 plugs" in line and "12.00" in line
    batteries = [
        night(0, 5 * (plugs * kwh < 60), fleet_size=vans, plugs=plugs, battery_capacity=kwh)
        for vans in (2, 3)
        for plugs in (1, 2)
        for kwh in (30, 60)
    ]
    assert [line.partition(", at")[0] for line in answer(batteries)] == [
        "With 30 kWh: 2 vehicles and 2 plugs per station",
        "With 60 kWh: 2 vehicles and 1 plug per station",
    ]


def test_plans_are_paired_with_those_made_for_the_curve():
    curve = "80%: 20%"
    unaware = served([(0, 100), (0, 100), (0, 100), (1, 50)], params={"check_curve": curve})
    for seed, holds in enumerate([1, 0, 0]):
        unaware.runs[seed].metrics["holds_under_curve"] = holds
    aware = served([(0, 100), (0, 104), (2, 10), (0, 999)], params={"charging_curve": curve})
    (row,) = tables([unaware, aware])["curve"].rows
    assert (row["Fail"], row["Planned"]) == (Ratio(2, 3), Ratio(2, 3))
    assert (row["Extra%"], row["Extra% if failed"]) == pytest.approx((2, 4))


def test_a_run_is_checked_under_a_curve_that_it_does_not_know():
    keys = "gamma=0.7", "n_as=inf", "solver.iterations=100"
    mild, harsh = specs(*keys, "check_curve='99%: 99%','1%: 1%'")
    assert mild.key != harsh.key and mild.instance.fingerprint == harsh.instance.fingerprint
    holds = [outcome(spec, 0)["statistics"]["holds_under_curve"] for spec in (mild, harsh)]
    assert holds == [1, 0]
