"""Small days at a depot, each with its right answer."""

import pytest

import eadarp
from tests.solvers.test_days import CASES

DEPOT = CASES / "depot"
pytestmark = pytest.mark.filterwarnings("ignore:.*far from the other")


def solved(case, solver="lns"):
    result = eadarp.solve(DEPOT / case, solver, iterations=200)
    verdict = eadarp.check(DEPOT / case, result.to_dict())
    assert not verdict.violations and verdict.cost == pytest.approx(result.cost)
    return result


@pytest.mark.parametrize("solver", ["lns", "da", "live"])
@pytest.mark.parametrize("case", ["charge-taper", "connector", "site-power", "two-shifts"])
def test_one_trip_does_not_fit(case, solver):
    assert len(solved(case, solver).unserved) == 1


@pytest.mark.parametrize("solver", ["lns", "da", "live"])
def test_a_place_for_handing_over_adds_nothing_to_a_depots_capacity(solver):
    plan = solved("full-yard", solver).to_dict()
    ends = {route["name"]: route["stops"][-1]["name"] for route in plan["routes"]}
    assert not plan["unserved"] and (ends["A (shift 2)"], ends["B"]) == ("Yard", "Far")


def test_a_full_charge_under_the_taper_takes_86_minutes():
    outlet = eadarp.read(DEPOT / "charge-taper").station_outlet(0, 0)
    assert outlet.minutes_between(0, 40) == pytest.approx(86.4)


def test_a_short_night_leaves_energy_unrestored():
    result = solved("night-too-short")
    assert not result.unserved
    assert (result.energy_overnight, result.energy_unrestored) == pytest.approx((50, 20))


def test_the_night_takes_the_cheap_hours_first():
    assert solved("night-tariff").energy_cost == pytest.approx(16 * 0.10 + 4 * 0.30)


@pytest.mark.parametrize("solver", ["lns", "da"])
def test_a_detour_to_the_cheap_charger_pays(solver):
    result = solved("dear-charger", solver)
    (charge,) = (stop for stop in result.to_dict()["routes"][0]["stops"] if stop["charge_time"])
    assert (charge["name"], charge["charged"]) == ("Village", pytest.approx(10.5))
    assert result.energy_cost == pytest.approx(2.10)
