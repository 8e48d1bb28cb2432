"""Route elimination in lns."""

import pytest

import eadarp
from benchmarks.days import write_day, write_electric_rush
from eadarp.datasets.index import li_lim_files

RUSH = {"last_pickup": 9 * 60, "vehicle_cost": 1000}
OUT_OF_REACH = "Far,900,0,901,0,8:00,8:15\n"


def vehicles(result):
    return result.statistics["vehicles_used"]


def with_and_without(day, steps=20_000, **parameters):
    common = {"iterations": steps, "set_partitioning": False, **parameters}
    return eadarp.solve(day, **common), eadarp.solve(day, elimination_share=0, **common)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lc103", "lr104", "lrc105", "lr204"])
def test_the_best_known_fleet_is_reached(extra, name):
    result = eadarp.solve(extra("li_lim") / f"{name}.txt", iterations=40_000)
    assert result.feasible and vehicles(result) == li_lim_files()[name].vehicles


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2])  # without and with a limit on plugs
def test_an_electric_fleet_shrinks(tmp_path, seed):
    write_electric_rush(tmp_path, seed)
    built = eadarp.solve(tmp_path, iterations=0)
    shrunk = eadarp.solve(tmp_path, iterations=20_000, set_partitioning=False)
    assert built.feasible and shrunk.feasible
    assert vehicles(shrunk) <= vehicles(built) - 3
    assert not eadarp.check(tmp_path, shrunk).violations


@pytest.mark.filterwarnings("ignore:.*is far")
@pytest.mark.parametrize("has_spare_vehicles", [True, False])
def test_a_request_out_of_reach_does_not_keep_the_fleet_large(tmp_path, has_spare_vehicles):
    write_day(tmp_path, 80, 30, **RUSH)
    fleet = 30 if has_spare_vehicles else int(vehicles(eadarp.solve(tmp_path, iterations=0)))
    write_day(tmp_path, 80, fleet, **RUSH)
    with (tmp_path / "requests.csv").open("a") as requests:
        requests.write(OUT_OF_REACH)
    shrunk, plain = with_and_without(tmp_path, 5000)
    assert shrunk.unserved == plain.unserved == (81,)
    assert vehicles(shrunk) < vehicles(plain)


def test_a_fleet_that_is_too_small_spends_all_its_steps_on_serving(tmp_path):
    write_day(tmp_path, 80, 4, **RUSH)
    shrunk, plain = with_and_without(tmp_path, 5000)
    assert shrunk.unserved and shrunk.routes == plain.routes


@pytest.mark.slow
def test_cheap_vehicles_are_not_saved_at_the_riders_cost(tmp_path):
    write_day(tmp_path, 40, 20, **RUSH | {"vehicle_cost": 0.5})
    shrunk, plain = with_and_without(tmp_path, 60_000)
    fewest = eadarp.solve(eadarp.read(tmp_path, vehicle_cost=1000), iterations=20_000)
    assert shrunk.cost <= 1.005 * plain.cost and vehicles(shrunk) > vehicles(fewest)


def with_vehicles(folder, header, kinds, each):
    rows = [f"V{index},6,40,{kind}" for index, kind in enumerate(kinds * each)]
    lines = [f"name,seats,battery_capacity,{header}", *rows]
    (folder / "vehicles.csv").write_text("\n".join(lines) + "\n")


def test_several_cheap_vehicles_stand_in_for_a_dear_one(tmp_path):
    write_day(tmp_path, 80, 1)
    kinds = ["6:00,20:00,{}", "6:00,13:30,500", "12:00,20:00,500"]

    def priced(whole_day):
        fleet = [kind.format(whole_day) for kind in kinds]
        with_vehicles(tmp_path, "shift_start,shift_end,vehicle_cost", fleet, 10)
        return eadarp.read(tmp_path)

    on_whole_days = eadarp.solve(priced(1), iterations=0)
    shrunk = eadarp.solve(priced(1500), start=on_whole_days, iterations=3000)
    assert shrunk.feasible and shrunk.cost_parts["vehicles"] == 500 * vehicles(shrunk)


def test_riders_come_before_vehicles_where_charging_is_scarce(tmp_path):
    write_day(tmp_path, 120, 40, battery=5, n_as=1, **RUSH)
    shrunk, plain = with_and_without(tmp_path, 3000)
    assert 0 < len(shrunk.unserved) <= len(plain.unserved) + 2


@pytest.mark.slow
@pytest.mark.parametrize(("requests", "fleet"), [(80, 30), (320, 70)])  # rivals, and one plan
def test_threads_count_its_steps_and_repeat_their_plan(tmp_path, requests, fleet):
    write_day(tmp_path, requests, fleet, **RUSH)
    first, second = (eadarp.solve(tmp_path, iterations=20_001, threads=2) for _ in range(2))
    assert first.routes == second.routes and first.statistics["iterations"] == 20_001
    assert first.feasible and vehicles(first) < vehicles(eadarp.solve(tmp_path, iterations=0))
