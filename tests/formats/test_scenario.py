import csv
import io
import re

import numpy as np
import pytest

import eadarp
from eadarp.formats.files import read_text
from eadarp.formats.values import parse_clock


def edit(folder, name, old, new):
    path = folder / name
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def american(text):
    def twelve(match):
        hours = int(match[1])
        return f"{hours % 12 or 12}:{match[2]} {'AM' if hours < 12 else 'p.m.'}"

    return re.sub(r"(\d+):(\d\d)", twelve, text)


def quoted(text):
    output = io.StringIO()
    csv.writer(output, quoting=csv.QUOTE_ALL).writerows(csv.reader(io.StringIO(text)))
    return output.getvalue()


def shouted(text):
    header, rest = text.split("\n", 1)
    return header.upper().replace("_", " ").replace("LAT,", "LATITUDE ,") + "\n" + rest


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: "Plan für Montag,,\n\n" + text.replace("\n", ",,\n,,,\n"),
        lambda text: re.sub(r",(\d):(\d\d)", r",0\1:\2:00", text),
        lambda text: re.sub(r"(?<=,)\d+:\d\d", lambda match: american(match[0]), text),
        lambda text: text.replace("\n", "\n,-,-\n", 1),
        quoted,
        shouted,
    ],
)
def test_every_way_of_saving_gives_the_same_instance(scenario, save, encoding):
    edit(scenario, "requests.csv", "Library", "Bibliothèque")
    expected = eadarp.read(scenario)
    for path in scenario.glob("*.csv"):
        path.write_bytes(save(path.read_text()).encode(encoding))
    instance = eadarp.read(scenario)
    assert (instance.fingerprint, instance.names) == (expected.fingerprint, expected.names)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("name", ["€30/hr", "Zoë", "é", "Café «Süd»", "–", "\x1b[32mVan\x1b[0m"])
def test_a_single_odd_letter_keeps_its_encoding(tmp_path, name, encoding):
    text = f"name;seats\n{name};4\n"
    (tmp_path / "table.csv").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "table.csv") == text


def test_a_named_code_page(scenario):
    path = scenario / "requests.csv"
    path.write_bytes(path.read_text().replace("Library", "Łódź").encode("cp1250"))
    edit(scenario, "settings.yaml", "gamma:", "encoding: cp1250\ngamma:")
    assert "Łódź" in eadarp.read(scenario).names.requests


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("requests.csv", "Library", "early  SHIFT", "row 8: name: .* already used in row 2"),
        ("requests.csv", "7:00,7:15", "7:15,7:00", "row 2: pickup_latest: the window ends"),
        ("requests.csv", "7:00,7:15", ",", "row 2: give a time window"),
        ("requests.csv", "7:00", "7.5", "row 2: pickup_earliest: .* not a clock time"),
        ("requests.csv", "46.2410", "NaN", "row 2: pickup_lat: a value is needed"),
        ("requests.csv", "46.2410", "96.2410", "row 2: pickup_lat: must be .* -90 to 90"),
        ("requests.csv", "46.2410", "46,2410", "row 2: 14 cells under 13 headings"),
        ("requests.csv", "12:00,12:20,2,,,\n", "12:0", "row 13: 8 cells under 13 headings"),
        ("requests.csv", "Library", '"Library', "broken quoting"),
        ("requests.csv", "party_size", "party_sise", "row 1: .* Did you mean 'party_size'"),
        ("vehicles.csv", "Yard", "Yart", "row 2: depot: .* Did you mean 'Yard'"),
        ("vehicles.csv", "12,9", "12,13", "row 2: initial_charge: must be .* 0 to 12"),
        ("vehicles.csv", "12,9", '"1,200",9', "row 2: .* thousands or decimals"),
        ("depots.csv", ",6", ",1", "hold 1 of 2 vehicles"),
        ("settings.yaml", "gamma: 0.5", "gamma: 5", "line 7: gamma: must be"),
        ("settings.yaml", "gamma: 0.5", "gama: 0.5", "line 7: .* Did you mean 'gamma'"),
        ("settings.yaml", "gamma: 0.5", "speed: 3", "line 7: speed is set twice"),
        ("settings.yaml", "format_version: 1", "format_version: 2", "Upgrade"),
    ],
)
def test_refusals_name_file_row_and_cause(scenario, name, old, new, message):
    edit(scenario, name, old, new)
    with pytest.raises(eadarp.InputError, match=f"{name}.*{message}"):
        eadarp.read(scenario)


def test_an_unused_column_is_reported(scenario):
    (scenario / "stations.csv").write_text("name,lat,lon,owner\nA,46.2,7.3,town\n")
    with pytest.warns(UserWarning, match="'owner' is not used"):
        eadarp.read(scenario)


def test_too_many_rows(scenario):
    (scenario / "stations.csv").write_text("name,lat,lon\n" + "A,1,1\n" * 1001)
    with pytest.raises(eadarp.InputError, match="row 1002: more than the limit of 1,000"):
        eadarp.read(scenario)


@pytest.mark.parametrize(
    ("text", "minutes"), [("12:10 AM", 10), ("12 pm", 720), ("25:30", 1530), ("1:30 +1", 1530)]
)
def test_clock_times(text, minutes):
    assert parse_clock(text) == minutes


def test_units_and_what_if_values(scenario):
    instance = eadarp.read(scenario)
    # 1.50 km south and 2.96 km east, at 18 km/h.
    assert instance.direct[0] == pytest.approx(11.07, abs=0.01)
    assert instance.max_ride[[0, 4]] == pytest.approx([2 * instance.direct[0], 35])
    assert (instance.charging_rate, instance.discharge_rate) == (7 / 60, 4 / 60)
    changed = eadarp.read(scenario, fleet_size=4, battery_capacity=24, charging_rate=30)
    assert changed.initial_charge.tolist() == [18, 14, 14, 14]
    assert (changed.charging_rate, len(changed.destinations)) == (0.5, 4)
    assert len(set(changed.names.vehicles)) == 4


@pytest.fixture
def night(tmp_path):
    """No stations, a day past midnight, and a road on which A to C is quicker by way of B."""
    files = {
        "settings.yaml": "day_start: 22:00\nday_end: 2:00\ndischarge_rate: 1\n"
        "max_ride_minutes: 15\nservice_minutes: 0",
        "requests.csv": "name,pickup_place,dropoff_place,pickup_earliest,pickup_latest\n"
        "far,A,C,23:55,0:05\nnear,B,C,0:00,0:10",
        "vehicles.csv": "name,seats,battery_capacity\nvan,2,50",
        "depots.csv": "name,place\nhome,A",
        "travel_times.csv": "from/to,A,B,C\nC,7,6,0\nA,0,5,30\nB,5,,6",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.mark.parametrize("solver", ["da", "lns", "exact"])
def test_a_ride_that_only_a_detour_makes_short_enough(night, solver):
    instance = eadarp.read(night)
    assert np.array_equal(instance.latest[:1], [24 * 60 + 5])
    result = eadarp.solve(instance, solver, iterations=300)
    assert result.feasible
    assert (result.travel_time, result.excess_ride_time) == pytest.approx((5 + 6 + 7, 0))


def test_a_matrix_must_be_whole(night):
    edit(night, "travel_times.csv", "\nB,5,,6", "")
    with pytest.raises(eadarp.InputError, match="without a row for 'B'"):
        eadarp.read(night)


def test_a_plan_without_coordinates_can_be_drawn(night, cli):
    cli("solve", night, "--out", night / "plan.json")
    assert cli("plot", night, night / "plan.json")[0] == 0
    assert (night / "plan.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("word", "parks"), [("WAHR", True), ("yes", True), ("FAUX", False)])
def test_a_setting_takes_the_same_yes_and_no_as_a_column(scenario, word, parks):
    edit(scenario, "settings.yaml", "park_unused: false", f"park_unused: {word}")
    assert eadarp.read(scenario).in_force.park_unused.tolist() == [parks, parks]
