import pytest

import eadarp
from examples import py_vrp
from tests.formats.test_li_lim import DAY, ONE_VEHICLE, written

pytestmark = pytest.mark.filterwarnings("ignore::pyvrp.exceptions.PenaltyBoundWarning")


@pytest.mark.slow
@pytest.mark.parametrize(("vehicle_cost", "cost"), [(None, 10_000 + ONE_VEHICLE), (0, 40)])
def test_it_saves_a_vehicle_if_that_pays(tmp_path, vehicle_cost, cost):
    day = eadarp.read(written(tmp_path), vehicle_cost=vehicle_cost)
    assert eadarp.solve(day, py_vrp.solve, time_limit=1).cost == pytest.approx(cost)


def test_without_a_plan_everyone_is_unserved(tmp_path):
    day = written(tmp_path, DAY.replace("3 10 1", "3 4 1"))
    assert eadarp.solve(day, py_vrp.solve, time_limit=0.5).unserved == (1, 2)


def test_it_refuses_rules_that_it_does_not_model(tmp_path):
    with pytest.raises(eadarp.InputError, match="batteries, ride limits, a cost of excess"):
        py_vrp.solve(eadarp.read("demo"), 0, 1)
    with pytest.raises(eadarp.InputError, match="does not have cost_per_hour"):
        py_vrp.solve(eadarp.read(written(tmp_path), cost_per_hour=5), 0, 1)
