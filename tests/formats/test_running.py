"""The vehicles' costs and consumption."""

import shutil
from pathlib import Path

import openpyxl
import pytest

import eadarp

CASES = Path(__file__).parents[1] / "cases" / "travel"
MILE = 1.609344
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


class Day:
    """A copy of one of the cases, to be changed."""

    def __init__(self, folder, case):
        self.path = Path(shutil.copytree(CASES / case, folder / case))
        self.settings = (self.path / "settings.yaml").read_text()

    def write(self, name, *lines):
        (self.path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")

    def read(self, *settings, **changes):
        self.write("settings.yaml", self.settings, *settings)
        return eadarp.read(self.path, **changes)


@pytest.fixture
def day(tmp_path):
    return Day(tmp_path, "kwh-per-km")


@pytest.mark.parametrize(
    ("heading", "cell", "rule", "value"),
    [
        ("vehicle_cost", "CHF 1'200.50", "vehicle_cost", 1200.5),
        ("Vehicle cost (€/day)", "80", "vehicle_cost", 80),
        ("vehicle_cost", "80 € per day", "vehicle_cost", 80),
        ("cost_per_km", "0,50 €", "cost_per_km", 0.5),
        ("cost_per_km", "0,50 €/km", "cost_per_km", 0.5),
        ("cost_per_km", "$1.20 per mile", "cost_per_km", 1.2 / MILE),
        ("cost_per_km_eur", "0.125", "cost_per_km", 0.125),
        ("Cost per km (in EUR)", "2", "cost_per_km", 2),
        ("cost_per_km (per mile)", "2", "cost_per_km", 2 / MILE),
        ("Cost per mile ($)", "$2", "cost_per_km", 2 / MILE),
        ("CostPerMile", "2/km", "cost_per_km", 2),
        ("cost (€/100 km)", "30", "cost_per_km", 0.3),
        ("£/mi", "1", "cost_per_km", 1 / MILE),
        ("cost_per_hour", "€30/hr", "cost_per_hour", 30),
        ("Hourly cost", "30.-", "cost_per_hour", 30),
        ("Cost/h [CHF]", "30", "cost_per_hour", 30),
        ("cost_per_minute", "0.5", "cost_per_hour", 30),
        ("consumption", "25", "consumption", 0.25),
        ("consumption", "18,5 kWh/100 km", "consumption", 0.185),
        ("consumption (kWh/km)", "0.25", "consumption", 0.25),
        ("consumption_kwh_per_100km", "25", "consumption", 0.25),
        ("consumption_wh_km", "250", "consumption", 0.25),
        ("Wh/km", "250", "consumption", 0.25),
        ("Energy consumption, kWh/mi", "0.4", "consumption", 0.4 / MILE),
        ("consumption (mi/kWh)", "4", "consumption", 0.25 / MILE),
        ("consumption (Wh/km)", "4 miles per kWh", "consumption", 0.25 / MILE),
        ("consumption", "5 km/kWh", "consumption", 0.2),
    ],
)
def test_spellings(day, heading, cell, rule, value):
    day.write("vehicles.csv", f"name;seats;battery_capacity;{heading}", f"Van;4;40;{cell}")
    in_the_table = day.read("discharge_rate: 4")
    assert getattr(in_the_table.rules, rule) == pytest.approx([value])
    day.write("vehicles.csv", "name,seats,battery_capacity", "Van,4,40")
    in_the_settings = day.read("discharge_rate: 4", f'"{heading}": "{cell}"')
    assert in_the_settings.fingerprint == in_the_table.fingerprint


def test_a_mixed_fleet(day):
    header = "name,seats,battery_capacity,consumption,discharge_rate,cost_per_km,vehicle_cost"
    day.write("vehicles.csv", header, "Diesel,4,,8,,0,", "Old,4,30,,6,,5", "New,4,40,20,9,2,0")
    instance = day.read("cost_per_km: 1", "vehicle_cost: 7", fleet_size=4, battery_capacity=50)
    rules = instance.in_force
    assert rules.consumption.tolist() == [0, 0, 0.2, 0.2]
    assert rules.discharge_rate.tolist() == [0, 0.1, 0, 0]
    assert rules.cost_per_km.tolist() == [0, 1, 2, 2]
    assert rules.vehicle_cost.tolist() == [7, 5, 0, 0]
    assert instance.battery.tolist() == [0, 50, 50, 50]
    with pytest.raises(eadarp.InputError, match="row 3: discharge_rate: does it count"):
        day.read("consumption: 30")


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("consumption (l/100km)", "8"),
        ("consumption", "32 mpg"),
        ("consumption", "0 km/kWh"),
        ("cost_per_km (cents)", "45"),
        ("cost_per_km", "45¢"),
        ("cost_per_km (¢)", "45"),
        ("cost_per_km", "-1"),
        ("cost_per_hour", "ask Sam"),
        ("vehicle_cost", "400 per month"),
    ],
)
def test_a_column_that_means_something_else_must_be_marked_unused(day, heading, cell):
    day.write("vehicles.csv", "name,seats,battery_capacity", "Van,4,40")
    plain = day.read("discharge_rate: 4")
    day.write("vehicles.csv", f"name,seats,battery_capacity,{heading}", f"Van,4,40,{cell}")
    with pytest.raises(eadarp.InputError, match=r"vehicles\.csv, row"):
        day.read("discharge_rate: 4")
    instance = day.read("discharge_rate: 4", f"columns: {{{heading}: unused}}")
    assert instance.fingerprint == plain.fingerprint
    with pytest.raises(eadarp.InputError, match=r"settings\.yaml, line"):
        day.write("vehicles.csv", "name,seats", "Van,4")
        day.read(f"{heading}: {cell}")


def test_units_apart_from_the_heading(day):
    day.write("vehicles.csv", "name,seats,battery,Verbrauch (Wh/km),Satz", "Van,4,40,200,2")
    rules = day.read("columns: {Verbrauch (Wh/km): consumption, Satz: cost_per_mile}").rules
    assert (*rules.consumption, *rules.cost_per_km) == pytest.approx((0.2, 2 / MILE))
    header = "name,seats,battery,consumption,cost_per_hour"
    day.write("vehicles.csv", header, ",,kWh,mi/kWh,€", "Van,4,40,4,30")
    assert day.read().rules.consumption == pytest.approx([0.25 / MILE])
    settings = [line.replace(": ", ",") for line in day.settings.splitlines()]
    (day.path / "settings.yaml").unlink()
    day.write("settings.csv", *settings, "cost_per_km,2,$ per mile")
    assert eadarp.read(day.path).rules.cost_per_km == pytest.approx([2 / MILE])


def test_number_formats(day):
    book = openpyxl.Workbook()
    book.active.append(["name", "seats", "battery", "consumption", "cost_per_km", "cost_per_hour"])
    book.active.append(["Van", 4, 40, 200, 1.125, 30])
    formats = '0 "Wh/km"', '"$"0.00"/mi"', "#,##0.00 [$€-407]"
    for column, number_format in zip("DEF", formats, strict=True):
        book.active[f"{column}2"].number_format = number_format
    (day.path / "vehicles.csv").unlink()
    book.save(day.path / "vehicles.xlsx")
    rules = day.read().rules
    found = *rules.consumption, *rules.cost_per_km, *rules.cost_per_hour
    assert found == pytest.approx((0.2, 1.125 / MILE, 30))


def test_a_consumption_that_looks_like_another_unit(day):
    day.write("vehicles.csv", "name,seats,battery_capacity,consumption", "Van,4,40,0.25")
    with pytest.raises(eadarp.InputError, match=r"is 0\.25 kWh/100km meant, or 0\.25 kWh/km"):
        day.read()


def test_a_day_without_distances(tmp_path):
    day = Day(tmp_path, "rush-hour")
    day.write("vehicles.csv", "name,seats,battery_capacity", "Van,4,40")
    assert day.read("discharge_rate: 4", "cost_per_km: 0").travel.lengths is None
    lack = r"it needs distances, but .*travel_times\.csv has none.*from,to,minutes,km"
    for key in ("cost_per_km", "consumption"):
        with pytest.raises(eadarp.InputError, match=rf"settings\.yaml, line \d+: {key}: {lack}"):
            day.read("discharge_rate: 4", f"{key}: 20")
        day.write("vehicles.csv", f"name,seats,battery_capacity,{key}", "Van,4,40,20")
        with pytest.raises(eadarp.InputError, match=rf"(?s)row 2: {key}: {lack}.*{key}: unused"):
            day.read("discharge_rate: 4")
        day.write("vehicles.csv", "name,seats,battery_capacity", "Van,4,40")


NO_WEIGHTS = "travel_weight: 0", "excess_weight: 0"


@pytest.mark.parametrize("solver", ["lns", "da", "exact"])
def test_a_day_is_planned_by_money_alone(day, solver):
    day.write("vehicles.csv", "name,seats,cost_per_km,cost_per_hour", "Taxi,4,2,", "Van,4,,30")
    result = eadarp.solve(day.read(*NO_WEIGHTS), solver)
    assert (result.distance, result.cost) == pytest.approx((40, 30 * 40 / 60))


def test_without_weights_every_vehicle_needs_a_price(day):
    day.write("vehicles.csv", "name,seats,cost_per_km", "Taxi,4,2", "Van,4,")
    with pytest.raises(eadarp.InputError, match=r"settings.yaml, line .* every vehicle needs"):
        day.read(*NO_WEIGHTS)
    with pytest.raises(eadarp.InputError, match="both 0, so every vehicle needs"):
        day.read(travel_weight=0, excess_weight=0)
    assert day.read(travel_weight=0, excess_weight=0, cost_per_hour=6).travel_weight == 0
    with pytest.raises(eadarp.InputError, match="both 0, so every vehicle needs"):
        day.read(*NO_WEIGHTS, "cost_per_hour: 6", cost_per_hour=0)


def test_a_price_per_km_is_no_cost_on_a_day_without_km(day):
    day.write("vehicles.csv", "name,seats,cost_per_km", "Van,4,2")
    header = (day.path / "requests.csv").read_text().splitlines()[0]
    day.write("requests.csv", header, "Ada,0,0,0,0,9:00,9:10")
    with pytest.raises(eadarp.InputError, match="some km to drive"):
        day.read(*NO_WEIGHTS)
