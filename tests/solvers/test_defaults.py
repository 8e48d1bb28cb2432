"""What a scenario's plans keep without being asked: appointments and a floor under the battery."""

import shutil
from dataclasses import replace

import pytest

import eadarp
from eadarp.formats.benchmark_writer import format_benchmark
from tests.solvers.test_one_rider import CASES, SOLVERS, starts


def copy_of(case, folder, settings="", **tables):
    shutil.copytree(CASES / case, folder, dirs_exist_ok=True)
    with (folder / "settings.yaml").open("a") as file:
        file.write(settings)
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def lowest(result):
    return min(stop.battery for route in result.routes for stop in route.stops)


def test_a_rider_is_off_the_vehicle_by_the_appointment_less_the_margin(tmp_path):
    plan = eadarp.solve(CASES / "appointment-unloading", iterations=50)
    assert starts(plan)[1] == pytest.approx(8 * 60 + 52)
    folder = copy_of("appointment-unloading", tmp_path, "appointment_margin_minutes: 5\n")
    assert starts(eadarp.solve(folder, iterations=50))[1] == pytest.approx(8 * 60 + 47)
    assert "appointment_margin_minutes" in eadarp.check(folder, plan).violations[0]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_battery_is_never_planned_under_a_tenth(tmp_path, solver):
    vehicles = "name,seats,battery_capacity,consumption\nVan 1,4,14,40\n"
    for folder in (
        CASES / "arrives-at-zero",
        copy_of("arrives-at-zero", tmp_path, vehicles=vehicles),
    ):
        instance = eadarp.read(folder)
        result = eadarp.solve(instance, solver, iterations=100)
        assert lowest(result) >= 0.1 * instance.battery[0] - 1e-5
    assert result.feasible


def test_a_plan_under_the_default_floor_is_told_the_setting():
    instance = eadarp.read(CASES / "arrives-at-zero")
    flat = eadarp.solve(instance.with_rules(min_charge=0), iterations=100)
    assert lowest(flat) < 1
    assert "min_charge" in eadarp.check(instance, flat).violations[0]


@pytest.mark.parametrize(
    ("values", "floor"),
    [
        ({}, 0.1),
        ({"gamma": 0.04}, 0.04),
        ({"gamma": 0.5}, 0.1),
        ({"gamma": 0, "min_charge": 0.2}, 0.2),
    ],
)
def test_the_floor_follows_gamma_unless_it_is_set(values, floor):
    assert eadarp.read(CASES / "arrives-at-zero", **values).vehicles[0].min_charge == floor


def test_a_floor_of_nothing_leaves_the_identity_as_without_one():
    instance = eadarp.read(CASES / "arrives-at-zero", gamma=0)
    assert instance.fingerprint == instance.with_rules(min_charge=0).fingerprint


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("charge", ["5%", "11%"])
def test_a_van_that_starts_under_or_just_over_its_floor_goes_and_charges(tmp_path, solver, charge):
    folder = copy_of(
        "arrives-at-zero",
        tmp_path,
        vehicles=f"name,seats,battery_capacity,consumption,initial_charge\nVan,4,40,40,{charge}\n",
        stations="name,lat,lon,charging_rate\nPost,47.19,9.504,22\n",
    )
    assert eadarp.solve(folder, solver, iterations=100).feasible


def test_the_benchmark_format_has_the_battery_above_the_floor(tmp_path):
    instance = eadarp.read("demo", gamma=0.4, min_charge=0.2)
    instance = replace(instance, initial_charge=0.5 * instance.battery)
    (tmp_path / "day.txt").write_text(format_benchmark(instance))
    written = eadarp.read(tmp_path / "day.txt")
    assert written.battery == pytest.approx(0.8 * instance.battery)
    assert written.initial_charge == pytest.approx(0.3 * instance.battery)
    assert written.gamma == pytest.approx(0.25)
