"""Planners' files as they come. tests/cases/reading has a sample of each kind."""

import datetime
import re
import shutil
import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

import eadarp
from tests.formats.test_scenario import edit

CASES = Path(__file__).parents[1] / "cases" / "reading"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")
MATRIX = eadarp.read(CASES / "matrix-with-title")
ROWS = ["Yard,0,7.5,12,6.25", "Clinic,8,0,4.5,9", "School,11,4,0,10.5", "Market square,6,9.5,10,0"]
NAMES = [row.split(",")[0] for row in ROWS]
LEGS = [
    (row.split(",")[0], b, float(t))
    for row in ROWS
    for b, t in zip(NAMES, row.split(",")[1:], strict=True)
]


@pytest.fixture
def clean(scenario):
    return eadarp.read(scenario).fingerprint


@pytest.fixture
def routed(tmp_path):
    return Path(shutil.copytree(CASES / "matrix-with-title", tmp_path / "routed"))


@pytest.mark.parametrize(
    "case",
    [
        "date-times",
        "day-fractions",
        "double-extension",
        "duration-as-clock",
        "percent-in-cell",
        "quote-in-name",
        "short-rows",
        "unit-in-heading",
    ],
)
def test_cases_that_are_the_example(case, clean):
    assert eadarp.read(CASES / case).fingerprint == clean


@pytest.mark.parametrize(
    "case", ["matrix-in-seconds", "matrix-named-otherwise", "matrix-without-corner"]
)
def test_cases_with_one_matrix(case):
    assert np.array_equal(eadarp.read(CASES / case).travel.matrix, MATRIX.travel.matrix)


def test_the_other_cases_values():
    assert eadarp.read(CASES / "percent-in-heading").initial_charge.tolist() == [30, 24]
    assert eadarp.read(CASES / "passenger-count").nodes[1].load == 5
    assert eadarp.read(CASES / "closes-at-midnight").latest.max() == 24 * 60
    assert 'Bar "Zoe" , north' in eadarp.read(CASES / "quote-in-name").names.requests
    for case in ("unreachable-place", "name-only-depot"):
        assert eadarp.solve(CASES / case, iterations=200).travel_time == 26


@pytest.mark.parametrize(
    ("case", "warning"),
    [("totals-row", "vehicles.csv, row 4: 'Total'"), ("polish-code-page", "cp1252.*`encoding`")],
)
def test_cases_with_a_warning(case, warning):
    with pytest.warns(UserWarning, match=warning):
        assert eadarp.read(CASES / case).n_vehicles == 2


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("swapped-coordinates", "depots.csv, row 2: .*swapped"),
        ("degrees-as-x-y", "row 2: .*look like degrees"),
        ("outside-the-day", "row 13: .*outside the service day.*13:20"),
    ],
)
def test_cases_that_are_refused(case, message):
    with pytest.raises(eadarp.InputError, match=message):
        eadarp.read(CASES / case)


def respell(scenario, spell):
    path = scenario / "requests.csv"
    pattern = r"(?<=,)(\d+):(\d\d)(?=,)"
    path.write_text(re.sub(pattern, lambda m: spell(int(m[1]), int(m[2])), path.read_text()))


@pytest.mark.parametrize(
    "spell",
    [
        "{}h{:02}".format,
        "{:02}{:02}".format,
        "{}{:02}".format,
        "{}.{:02}".format,
        "{}.{:02} Uhr".format,
        "2026-03-02T{:02}:{:02}:00+01:00".format,
        "02.03.2026 {}.{:02}".format,
        '"March 2, 2026, {}:{:02}"'.format,
        lambda h, m: f"3/2/26 {h % 12 or 12}:{m:02} {'AP'[h // 12]}M",
        lambda h, m: f"{(60 * h + m) / 1440:.4f}",
        lambda h, m: f"{46083 + (60 * h + m) / 1440:.6f}",
    ],
)
def test_spellings_of_times(scenario, clean, spell):
    respell(scenario, spell)
    assert eadarp.read(scenario).fingerprint == clean


@pytest.mark.parametrize(
    ("spell", "message"),
    [
        (lambda h, m: f"{h + m / 60:.2f}", "in doubt"),
        (lambda h, m: f"{60 * h + m}", "in doubt"),
        (
            lambda h, m: f"0{2 + h // 11}/03/2026 {h}:{m:02}",
            r"2 service days \(2026-03-02, 2026-03-03",
        ),
        (lambda h, m: f"2026-13-45 {h}:{m:02}", "not a date"),
        (lambda h, m: f"2026-03-02 {h}:{m:02}+0{h // 11}:30", "several zones"),
    ],
)
def test_doubtful_times_are_refused(scenario, spell, message):
    respell(scenario, spell)
    with pytest.raises(eadarp.InputError, match=message):
        eadarp.read(scenario)


def test_a_night_is_one_service_day_and_a_date_column_counts(routed):
    edit(routed, "settings.yaml", "06:30\nday_end: 13:00", "22:00\nday_end: 3:00")
    head = "name,pickup_place,dropoff_place,pickup_earliest,pickup_latest"
    rows = "\nA,Yard,Clinic,2026-03-02 23:50,2026-03-03 0:05"
    rows += "\nB,Yard,Clinic,2026-03-03 1:00,2026-03-03 1:10"
    (routed / "requests.csv").write_text(head + rows)
    assert eadarp.read(routed).latest[:2].tolist() == [1445, 1510]
    rows = ",date\nA,Yard,Clinic,23:00,23:05,2026-03-02\nB,Yard,Clinic,23:00,23:05,2026-03-03"
    (routed / "requests.csv").write_text(head + rows)
    with pytest.raises(eadarp.InputError, match="2 service days"):
        eadarp.read(routed)


@pytest.mark.parametrize(
    "edits",
    [
        [("vehicles.csv", "12,9", "12000 Wh,9kWh")],
        [
            ("vehicles.csv", "battery_capacity", "battery_capacity_wh"),
            *[("vehicles.csv", ",12,", ",12000,")] * 2,
        ],
        [
            ("vehicles.csv", "initial_charge", "SoC"),
            ("vehicles.csv", ",7", ",7 kWh"),
            ("vehicles.csv", ",9", ",75"),
        ],
        [
            ("requests.csv", "max_ride_minutes", "Max ride time [s]"),
            *[("requests.csv", "1,35", "1,2100")] * 2,
        ],
        [("requests.csv", "1,35", "1,35 min"), ("requests.csv", "1,35,,\n", "1,0h35,,\n")],
        [
            ("requests.csv", "pickup_lon", "Pickup long"),
            ("requests.csv", "dropoff_lat", "destination latitude"),
        ],
        [
            ("settings.yaml", "rate: 7", "rate: 7000 W"),
            ("settings.yaml", "gamma: 0.5", "gamma (%): 50"),
        ],
        [
            ("settings.yaml", "speed: 18", "speed: 5 m/s"),
            ("settings.yaml", "_minutes: 1", "_seconds: 60"),
        ],
        [("settings.yaml", "version: 1", "version: 1.0"), ("settings.yaml", "06:30", "6h30")],
    ],
)
def test_units_and_synonyms_are_honoured(scenario, clean, edits):
    for each in edits:
        edit(scenario, *each)
    assert eadarp.read(scenario).fingerprint == clean


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("vehicles.csv", "battery_capacity", "battery capacity (Ah)", "'ah' cannot be used"),
        ("vehicles.csv", "battery_capacity", "battery capacity %", "'%' cannot be used"),
        ("vehicles.csv", "12,9", "12 kW,9", "'kw' cannot be used"),
        ("vehicles.csv", "12,9", "12,80", "write 80%"),
        ("settings.yaml", "rate: 4", "rate: 18 kWh/100km", "cannot be used"),
        ("settings.yaml", "minutes: 1", "minutes: 1:30", "hours or minutes"),
        ("settings.yaml", "version: 1", "version: one", "must be 1"),
    ],
)
def test_other_units_are_refused(scenario, name, old, new, message):
    edit(scenario, name, old, new)
    with pytest.raises(eadarp.InputError, match=f"{name}.*{message}"):
        eadarp.read(scenario)


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("vehicles.csv", "Gesamt:,,8,24,16"),
        ("vehicles.csv", "Łącznie,,99,,"),
        ("vehicles.csv", ",,8,24,16"),
        ("depots.csv", "Total,46.224,7.348,6"),
        ("depots.csv", "Total général,,,6"),
        ("requests.csv", "Yhteensä,,,,,,,,,21,"),
        ("stations.csv", "Итого,92.4635,14.748"),
    ],
)
def test_totals_are_left_out(scenario, clean, name, row):
    (scenario / name).write_text((scenario / name).read_text() + row + "\n")
    with pytest.warns(UserWarning, match="row of totals"):
        assert eadarp.read(scenario).fingerprint == clean


def test_a_station_or_a_van_may_be_called_total(scenario, clean):
    edit(scenario, "stations.csv", "Clinic car park", "Total")
    edit(scenario, "vehicles.csv", "Shuttle 2", "Total care")
    assert eadarp.read(scenario).fingerprint == clean


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("vehicles.csv", "12,9", "12,0.75", "row 2: initial_charge: is 0.75 kWh meant"),
        ("requests.csv", "46.2560", "46.2560-", "row 8: pickup_lat: .* is not a number"),
        ("requests.csv", "46.2560", "4.2560", "row 8: pickup_lat: .* far from"),
    ],
)
def test_implausible_figures_are_refused(scenario, name, old, new, message):
    edit(scenario, name, old, new)
    with pytest.raises(eadarp.InputError, match=message):
        eadarp.read(scenario)


@pytest.mark.parametrize("name", ["Stations.CSV", "Charging stations.txt", "day - station (1).csv"])
def test_near_names_are_read_and_the_rest_is_reported(scenario, clean, name):
    (scenario / "stations.csv").rename(scenario / name)
    (scenario / "notes.txt").write_text("Ring the garage,\nand then the school.")
    assert eadarp.read(scenario).fingerprint == clean
    (scenario / "requests_old.csv").write_text("a,b")
    with pytest.warns(UserWarning, match="requests_old.csv is not read"):
        assert eadarp.read(scenario).fingerprint == clean
    (scenario / "matrix.ods").write_text("a,b")
    with pytest.raises(eadarp.InputError, match=r"matrix\.ods cannot be read"):
        eadarp.read(scenario)


def test_a_table_in_place_of_its_folder(scenario, cli):
    for name in ("requests.csv", "settings.yaml"):
        status, output = cli("solve", scenario / name)
        assert status == 2 and f"Give its folder: {scenario}" in output


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(["from,to,minutes", *(f"{a},{b},{t}" for a, b, t in LEGS)]),
        "\n".join(
            [
                "Origin;km;Destination;Duration (s)",
                *(f"{a};1,5;{b};{60 * t:g}" for a, b, t in LEGS if t),
            ]
        ),
        "\n".join(
            [
                "Times in hours",
                "," + ",".join(NAMES),
                *(f"{a}," + ",".join(f"{t} min" for x, _, t in LEGS if x == a) for a in NAMES),
            ]
        ),
        "\n".join([",".join(["", *NAMES, "Remarks"]), *(f"{row},checked" for row in ROWS)]),
        "\r\n".join(
            [";".join(["", *NAMES]), *(row.replace(",", ";").replace(".", ",") for row in ROWS)]
        ),
        "\n".join(
            ",".join(f'"{cell}"' for cell in row.split(","))
            for row in [",".join(NAMES), *ROWS[::-1]]
        ),
    ],
)
def test_matrices_as_routers_write_them(routed, text):
    (routed / "travel_times.csv").write_bytes(text.encode("utf-16"))
    assert np.array_equal(eadarp.read(routed).travel.matrix, MATRIX.travel.matrix)


@pytest.mark.parametrize(
    ("solver", "word"),
    [("da", ""), ("lns", "null"), ("exact", "N/A"), ("lns", "inf"), ("lns", "-")],
)
def test_no_plan_uses_a_leg_that_does_not_exist(routed, solver, word):
    edit(routed, "travel_times.csv", "Yard,0,7.5,", f"Yard,0,{word},")
    edit(routed, "travel_times.csv", "0,10.5", f"0,{word}")
    edit(routed, "settings.yaml", "factor: 2", "factor: 9")
    instance = eadarp.read(routed)
    result = eadarp.solve(instance, solver, iterations=500)
    places = [[instance.names.nodes[node - 1] for node in route.nodes] for route in result.routes]
    assert result.travel_time < 200 and len(result.unserved) < 3
    assert not any(re.search("Yard>Clinic|School>Market", ">".join(each)) for each in places)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("from/to", "km", "give travel times"),
        ("8,0,4.5", "8,0,-1", "row 4: School: a time cannot be -1"),
        ("8,0,4.5", "8,0,4,5", "5 times for 4 places"),
        ("8,0,4.5", "8,-2,4.5", "cannot be -2"),
        ("8,0,4.5", '8,0,"4,500"', "thousands"),
        ("from/to", ",".join(map(str, range(12_001))), "limit of 12,000"),
    ],
    ids=range(6),
)
def test_faulty_matrices(routed, old, new, message):
    edit(routed, "travel_times.csv", old, new)
    with pytest.raises(eadarp.InputError, match=message):
        eadarp.read(routed)


def test_lack_of_memory_gives_a_message(routed, monkeypatch):
    monkeypatch.setattr("numpy.loadtxt", lambda *_, **__: np.empty(2**55))
    with pytest.raises(eadarp.InputError, match="not enough memory"):
        eadarp.read(routed)


def test_a_workbook_in_and_out(cli, scenario, tmp_path):
    day, plan = tmp_path / "day.xlsx", tmp_path / "plan.xlsx"
    edit(scenario, "settings.yaml", "cost_per_hour: 0", "cost_per_hour: 6")
    clean = eadarp.read(scenario).fingerprint
    assert cli("init", day)[0] == 0 and eadarp.read(day).fingerprint == clean
    book = openpyxl.load_workbook(day)
    book["vehicles"]["E2"], book["vehicles"]["E2"].number_format = 0.75, "0%"
    book["vehicles"]["D3"], book["vehicles"]["D3"].number_format = 12000, '0" Wh"'
    book["vehicles"].merge_cells("B2:B3")
    book["requests"]["F2"], book["requests"]["G2"] = (
        datetime.time(7),
        datetime.datetime(2026, 3, 2, 7, 15),
    )
    book["requests"]["A2"], book["requests"]["A2"].data_type = "=1+1", "s"
    book["requests"]["A3"] = "007"
    book.save(day)
    assert eadarp.read(day).fingerprint == clean
    assert cli("solve", day, "--iterations", 2000, "--export", day)[0] == 2
    assert cli("solve", day, "--iterations", 2000, "--export", plan)[0] == 0
    rides = openpyxl.load_workbook(plan)["rides"]
    assert [(cell.value, cell.data_type) for cell in rides["A"][1:3]] == [
        ("=1+1", "s"),
        ("007", "s"),
    ]
    assert datetime.timedelta(hours=7) <= rides["D2"].value <= datetime.timedelta(hours=7.25)

    for name in set(book.sheetnames) - {"vehicles"}:
        del book[name]
    (scenario / "vehicles.csv").unlink()
    book.save(scenario / "vehicles.xlsx")
    assert eadarp.read(scenario).fingerprint == clean
    book["vehicles"]["E3"] = "=3+4"
    book.save(scenario / "vehicles.xlsx")
    with pytest.raises(eadarp.InputError, match="E3 has no saved result"):
        eadarp.read(scenario)


def test_pictures_survive_odd_names(cli, scenario, tmp_path):
    edit(scenario, "vehicles.csv", "Shuttle 1", "Van\x07 -- \U0010ff00")
    cli("solve", scenario, "--iterations", 100, "--out", tmp_path / "plan.json")
    with warnings.catch_warnings(action="default"):
        output = cli("plot", scenario, tmp_path / "plan.json", "--out", tmp_path / "plan.svg")[1]
    assert output.count("no installed font") == 1
    assert ElementTree.parse(tmp_path / "plan.svg").getroot().tag.endswith("svg")


def test_a_matrix_with_totals(routed):
    rows = [",".join(["from/to", *NAMES]), *ROWS, "Total,25,21,26.5,25.75"]
    (routed / "travel_times.csv").write_text("\n".join(rows))
    with warnings.catch_warnings(action="ignore"):
        assert np.array_equal(eadarp.read(routed).travel.matrix, MATRIX.travel.matrix)


def test_messages_have_names_and_figures(cli, scenario, tmp_path):
    plan = tmp_path / "plan.json"
    assert cli("solve", scenario, "--iterations", 500, "--out", plan)[0] == 0
    edit(scenario, "requests.csv", "8:30,8:45,1,35", "8:30,8:45,1,12")
    status, text = cli("check", scenario, plan)
    assert status == 1 and "Dialysis" in text and "Shuttle" in text and "node" not in text
    (cause,) = eadarp.solve(scenario, iterations=500).unserved_causes.values()
    assert re.fullmatch(r"ride limit too short: needs 20\.\d+ minutes, the limit is 12", cause)


@pytest.mark.parametrize("solver", ["lns", "da"])
def test_it_is_said_when_time_ran_out(scenario, solver):
    result = eadarp.solve(scenario, solver, time_limit=0)
    assert result.routes and len(result.unserved) == 12
    assert all(cause.startswith("time ran out") for cause in result.unserved_causes.values())
