"""Workbooks as spreadsheets and libraries write them. tests/cases/workbooks has the example, each
time with one change."""

import csv
import datetime
import re
import shutil
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

import eadarp
from eadarp.formats.grid.number_format import formatted_number
from eadarp.formats.scenario.example import EXAMPLE, example_files
from eadarp.model.travel import NO_WAY
from tests.formats.test_reading import CASES, LEGS, MATRIX, NAMES, ROWS
from tests.formats.test_scenario import edit

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
WORKBOOKS = CASES.parent / "workbooks"
CLEAN = eadarp.read(EXAMPLE, cost_per_hour=0).fingerprint
AS_THE_CASES = eadarp.read(EXAMPLE, cost_per_hour=0, min_charge=0).fingerprint
ERRORS = ["#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A", "#SPILL!", "#CALC!"]
ERRORS += ["#GETTING_DATA", "#NV", "#BEZUG!", "#¡VALOR!", "Err:502"]


class Day:
    """A workbook to edit and read."""

    def __init__(self, path):
        self.path = path
        self.book = openpyxl.load_workbook(path)

    def __getitem__(self, sheet):
        return self.book[sheet]

    def put(self, sheet, address, value, number_format="General"):
        self.book[sheet][address] = value
        self.book[sheet][address].number_format = number_format

    def read(self, *xml_edits):
        """Each edit is a pattern and its replacement, for what openpyxl cannot write."""
        self.book.save(self.path)
        with zipfile.ZipFile(self.path) as archive:
            parts = {name: archive.read(name).decode() for name in archive.namelist()}
        for pattern, replacement in xml_edits:
            edited = {name: re.sub(pattern, replacement, xml) for name, xml in parts.items()}
            assert edited != parts
            parts = edited
        with zipfile.ZipFile(self.path, "w") as archive:
            for name, xml in parts.items():
                archive.writestr(name, xml)
        return eadarp.read(self.path)


@pytest.fixture(scope="module")
def example():
    return example_files(Path("day.xlsx"))[Path("day.xlsx")]


@pytest.fixture
def day(example, tmp_path):
    (tmp_path / "day.xlsx").write_bytes(example)
    day = Day(tmp_path / "day.xlsx")
    day.put("settings", "B19", 0)  # cost_per_hour
    return day


@pytest.fixture
def routed(tmp_path):
    return Path(shutil.copytree(CASES / "matrix-with-title", tmp_path / "routed"))


@pytest.fixture
def routed_day(day):
    """The scenario with a matrix, whose corner is A1."""
    folder = CASES / "matrix-with-title"
    for name in day.book.sheetnames:
        del day.book[name]
    tables = {path.stem: csv.reader(path.read_text().splitlines()) for path in folder.glob("*.csv")}
    tables["settings"] = re.findall(r"(?m)^(\w+): *(\S+)", (folder / "settings.yaml").read_text())
    square = [[name, *(time for origin, _, time in LEGS if origin == name)] for name in NAMES]
    tables["travel_times"] = [["from/to", *NAMES], *square]
    for name, rows in tables.items():
        sheet = day.book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return day


def is_the_matrix(instance):
    return np.array_equal(instance.travel.matrix, MATRIX.travel.matrix)


def result(formula, value):
    """The XML edit that saves a result with a formula."""
    return rf"(<f>{re.escape(formula)}</f>)<v ?/>", rf"\1<v>{value}</v>"


@pytest.mark.parametrize("case", ["merged-heading", "two-row-heading", "currency"])
def test_cases_that_are_the_example(case):
    assert eadarp.read(WORKBOOKS / f"{case}.xlsx").fingerprint == AS_THE_CASES


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("formulas-saved-as-zero", "row 2: .*the formula in G2 has no saved result"),
        ("zeros-kept-by-libreoffice", "row 2: .*the formula in G2 has no saved result"),
        ("durations-in-days", "row 6: max_ride_minutes: is 0.02431 min meant, or 0.02431 days"),
        ("struck-out", "(?s)'requests', row 3: struck out.*'vehicles', row 3: struck out"),
        ("typed-duration", "row 10: service_minutes: 1:30 may be hours or minutes"),
        ("error-cells", "row 2: name: #N/A is a spreadsheet's error"),
    ],
)
def test_cases_that_are_refused(case, message):
    with pytest.raises(eadarp.InputError, match=message):
        eadarp.read(WORKBOOKS / f"{case}.xlsx")


def test_a_further_sheet_is_named():
    with pytest.warns(UserWarning, match="'Summary' is not read"):
        assert eadarp.read(WORKBOOKS / "unused-sheet.xlsx").fingerprint == AS_THE_CASES


def test_a_number_is_read_as_its_format_shows_it():
    shifts = eadarp.read(WORKBOOKS / "start-hours-format.xlsx")
    assert shifts.earliest[shifts.origins].max() == 8.5 * 60
    assert 90 in eadarp.read(WORKBOOKS / "ride-colon-format.xlsx").max_ride
    assert eadarp.read(WORKBOOKS / "ride-id32.xlsx").max_ride[4] == 35
    with pytest.warns(UserWarning, match="left out as cancelled: 'Early shift'"):
        assert eadarp.read(WORKBOOKS / "cancelled-yes-no.xlsx").n_requests == 11


@pytest.mark.parametrize("case", ["formatted-names", "formatted-names-by-libreoffice"])
def test_names_are_as_the_sheet_shows_them(case):
    names = eadarp.read(WORKBOOKS / f"{case}.xlsx").names
    assert names.requests[:5] == ("1001", "00042", "T-007", "20260302000123", "1.10")
    assert names.vehicles[0] == "Bus 1"


def test_escapes_in_names(day):
    assert eadarp.read(WORKBOOKS / "line-break.xlsx").names.requests[0] == "Ann Smith\nFlat 2"
    day.put("requests", "A2", "Bus _xD83D__xDE8C_")
    assert day.read().names.requests[0] == "Bus 🚌"


@pytest.mark.parametrize(
    ("code", "value", "shown"),
    [
        ("00000", 1234, "01234"),
        (r"00000\-0000", 21341234, "02134-1234"),
        ("[<=99999]00000;00000-0000", 2134, "02134"),
        ("[<=99999]00000;00000-0000", 21341234, "02134-1234"),
        ("000 00", 1234, "012 34"),
        (r"\C\H\-0000", 950, "CH-0950"),
        ('"No. "General', 12, "No. 12"),
        ('"a;b"0', 1, "a;b1"),
        ("#,##0_);[Red](#,##0)", 1234567, "1,234,567"),
        ("0", 1.5, "1.5"),
        (";;;", 7, "7"),
        ("0.00E+00", 20260302000123, "20260302000123"),
        ('0.0," kWh"', 12000, "12.0 kWh"),
        ('[>=1000]0.0," kWh";0" Wh"', 800, "800 Wh"),
        ("[$CHF-807] #,##0.00", 1200.5, "CHF 1,200.50"),
        ("#,##0.00 USD", 12, "12.00 USD"),
    ],
)
def test_number_formats(code, value, shown):
    assert formatted_number(value, code) == shown


@pytest.mark.parametrize(
    ("value", "code", "name"),
    [
        ("north", '"Line "@', "Line north"),
        (datetime.time(7, 40), "h:mm", "07:40"),
        (datetime.time(19, 5), "hh:mm AM/PM", "19:05"),
        (datetime.date(2026, 3, 4), "d-mmm", "2026-03-04"),
        (True, "General", "TRUE"),
        ("#1", "General", "#1"),
    ],
)
def test_other_values_as_names(day, value, code, name):
    day.put("requests", "A2", value, code)
    assert day.read().names.requests[0] == name


POSTCODE, BARE, TEXT = (2134, "00000"), (2134, "General"), ("02134", "@")


@pytest.mark.parametrize(
    ("in_tables", "above", "beside"),
    [
        (POSTCODE, POSTCODE, POSTCODE),
        (POSTCODE, TEXT, TEXT),
        (TEXT, POSTCODE, TEXT),
        (POSTCODE, BARE, POSTCODE),
        (BARE, POSTCODE, BARE),
    ],
)
def test_a_postcode_matches_with_and_without_its_format(routed_day, in_tables, above, beside):
    for sheet in routed_day.book:
        for cell in (cell for row in sheet for cell in row if cell.value == "Clinic"):
            routed_day.put(sheet.title, cell.coordinate, *in_tables)
    routed_day.put("travel_times", "C1", *above)
    routed_day.put("travel_times", "A3", *beside)
    routed_day.put("travel_times", "C2", 7.5, "0")
    instance = routed_day.read()
    assert instance.fingerprint == MATRIX.fingerprint
    assert ("2134" if in_tables is BARE else "02134") in instance.names.nodes


def test_a_depot_matches_with_and_without_its_format(day):
    day.put("depots", "A2", *POSTCODE)
    day.put("vehicles", "B2", *BARE)
    day.put("vehicles", "B3", *TEXT)
    assert day.read().fingerprint == CLEAN


@pytest.mark.parametrize("saved", [[], [result("1+1", 0)]])
@pytest.mark.parametrize(
    ("sheet", "address"),
    [
        ("requests", "A2"),
        ("requests", "A1"),
        ("depots", "B1"),
        ("settings", "B2"),
        ("travel_times", "C2"),
        ("travel_times", "C1"),
        ("travel_times", "B1"),
        ("travel_times", "A2"),
        ("travel_times", "A4"),
    ],
)
def test_a_formula_needs_a_result(routed_day, sheet, address, saved):
    routed_day.put(sheet, address, "=1+1")
    with pytest.raises(eadarp.InputError, match=f"{sheet}.* {address} has no saved result"):
        routed_day.read(*saved)


def test_a_computed_zero_counts(day):
    day.put("requests", "L2", "=1-1")
    assert day.read(result("1-1", 0), (' fullCalcOnLoad="1"', "")).fingerprint == CLEAN
    day.put("requests", "L3", "=2-1")
    day["vehicles"]["F2"] = 1
    instance = day.read(result("1-1", 0), result("2-1", 1))
    assert instance.rules.wheelchairs[:2].tolist() == [0, 1]


@pytest.mark.parametrize("value", ["=1+1", "#REF!"])
def test_faults_where_nothing_is_read_do_no_harm(day, value):
    day["vehicles"].insert_rows(1)
    day["vehicles"]["A1"] = day["settings"]["C2"] = value
    day["vehicles"].append(["Total", None, value])
    day["requests"]["N1"] = "km"
    day["requests"]["N2"] = day["requests"]["N30"] = value
    with pytest.warns(UserWarning, match="row of totals|'km' is not used"):
        assert day.read().fingerprint == CLEAN


@pytest.mark.parametrize("error", ERRORS)
def test_error_values(day, routed, error):
    day.put("stations", "A3", error)
    with pytest.raises(eadarp.InputError, match=r"'stations', row 3: name: .* spreadsheet's error"):
        day.read()
    edit(routed, "travel_times.csv", "8,0,4.5,9", f"8,0,{error},{error}")
    with pytest.raises(eadarp.InputError, match="from 'clinic' to 'school', nor for 1 more"):
        eadarp.read(routed)
    edit(routed, "settings.yaml", "day_end", "missing_legs: no way\nday_end")
    assert eadarp.read(routed).travel.matrix[1].tolist() == [8, 0, NO_WAY, NO_WAY]
    edit(routed, "travel_times.csv", "Clinic", error)
    with pytest.raises(eadarp.InputError, match="spreadsheet's error"):
        eadarp.read(routed)


def test_error_values_in_a_sheet_of_times_in_pairs_and_in_settings(routed_day, routed):
    routed_day.put("travel_times", "C2", "#DIV/0!")
    with pytest.raises(eadarp.InputError, match="has no time from 'yard' to 'clinic'"):
        routed_day.read()
    routed_day.put("settings", "B3", "#REF!")
    with pytest.raises(eadarp.InputError, match=r"'settings', row 3: .*spreadsheet's error"):
        routed_day.read()
    pairs = "".join(f"{a},{b},{time}\n" for a, b, time in LEGS).replace(",7.5", ",#N/A")
    (routed / "travel_times.csv").write_text("from,to,minutes\n" + pairs)
    with pytest.raises(eadarp.InputError, match="missing_legs: as back"):
        eadarp.read(routed)
    edit(routed, "settings.yaml", "day_end", "missing_legs: as back\nday_end")
    assert eadarp.read(routed).travel.matrix[0, 1] == 8


@pytest.mark.parametrize("name", ["requests", "vehicles", "depots", "settings", "travel_times"])
def test_a_needed_sheet_and_its_columns_may_be_hidden(routed_day, name):
    routed_day[name].sheet_state = "veryHidden"
    routed_day.book.active = routed_day["requests" if name == "depots" else "depots"]
    routed_day[name].column_dimensions.group("A", "B", hidden=True)
    assert routed_day.read().fingerprint == MATRIX.fingerprint


@pytest.mark.parametrize("key", ["hidden_rows", "struck_rows"])
def test_rows_that_are_hidden_or_struck_out(day, key):
    for number in (2, 5):
        if key == "hidden_rows":
            day["requests"].row_dimensions[number].hidden = True
        else:
            day["requests"][f"A{number}"].font = Font(strike=True)
    with pytest.raises(eadarp.InputError, match=f"(?s)row 2: .*Likewise row 5.*{key}: skip"):
        day.read()
    day.put("settings", "A30", key)
    day.put("settings", "B30", "skip")
    with pytest.warns(UserWarning, match="left out as cancelled: 'Early shift'"):
        assert day.read().n_requests == 10
    day.put("settings", "B30", "read")
    assert day.read().fingerprint == CLEAN


@pytest.mark.parametrize(
    ("sheet", "address"), [("requests", "J4"), ("settings", "B4"), ("requests", "A4")]
)
def test_a_cell_or_a_word_that_is_struck_out_is_refused(day, sheet, address):
    struck = TextBlock(InlineFont(strike=True), "0")
    day[sheet][address] = CellRichText("1", struck)
    with pytest.raises(eadarp.InputError, match=r"row 4: .*struck out"):
        day.read()


@pytest.mark.parametrize(
    ("sheet", "address", "value", "code", "message"),
    [
        ("settings", "B10", 1.5 / 1440, "0", "meant, or .* days"),
        ("settings", "B14", 15 / 1440, "General", "meant, or .* days"),
        ("requests", "K2", 72 / 1440, "0", "meant, or .* days"),
        ("requests", "K2", 0.0243, "General", "meant, or .* days"),
        ("settings", "B10", 90 / 1440, "[h]:mm", ": 1:30 may be hours or minutes"),
        ("settings", "B14", 900 / 1440, "hh:mm", "15:00 may be hours or minutes"),
        ("requests", "K2", 35 / 24, "[h]:mm:ss", "35:00 may be hours or minutes"),
    ],
)
def test_doubtful_durations(day, sheet, address, value, code, message):
    day.put(sheet, address, value, code)
    with pytest.raises(eadarp.InputError, match=message):
        day.read()


@pytest.mark.parametrize(
    ("value", "code", "minutes"),
    [
        (0.5, "0", 0.5),
        (1 / 3, "General", 1 / 3),
        (1.5 / 1440, "mm:ss", 1.5),
        (1.5 / 1440, "h:mm", 1.5),
        (2 / 1440, "h:mm", 2),
        (20 / 1440, "h:mm:ss", 20),
        ("1:30:00", "General", 90),
        ("0 days 00:01:30", "General", 1.5),
    ],
)
def test_plain_durations(day, value, code, minutes):
    day.put("settings", "B10", value, code)
    day.put("requests", "K2", 5 / 24, "[h]:mm")
    instance = day.read()
    assert (instance.service[0], instance.max_ride[0]) == (pytest.approx(minutes), 300)


@pytest.mark.parametrize("code", ["h:mm:ss", r"hh:mm:ss\ AM/PM"])
def test_a_duration_as_libreoffice_completes_it(day, code):
    day.put("settings", "B10", datetime.time(1, 30), code)
    with pytest.raises(eadarp.InputError, match="row 10: service_minutes: 1:30 may be hours"):
        day.read()


def test_a_heading_settles_a_typed_duration(day):
    day.put("settings", "A10", "service time (mm:ss)")
    day.put("settings", "B10", datetime.time(1, 30), "h:mm")
    assert day.read().service[0] == 1.5


def test_a_matrix_in_days(routed_day):
    for row in routed_day["travel_times"]["B2:E5"]:
        for cell in row:
            cell.value, cell.number_format = cell.value / 1440, "0"
    with pytest.raises(eadarp.InputError, match="travel_time_unit: days"):
        routed_day.read()


def test_durations_and_times_as_pandas_writes_them_in_csv(scenario):
    edit(scenario, "requests.csv", "1,35", "1,0 days 00:35:00")
    edit(scenario, "requests.csv", "7:00,", "0 days 07:00:00,")
    assert eadarp.read(scenario).fingerprint == CLEAN


@pytest.mark.parametrize(
    "code", ['"CHF" #,##0.00', r"#,##0.00\ \z\ł", "[$€-407] 0.00", '0.00 "kr."', "EUR 0", '0" Ft"']
)
def test_a_currency_in_a_format(day, code):
    day.put("settings", "B17", 1200.5, code)
    assert day.read().rules.vehicle_cost[0] == 1200.5


@pytest.mark.parametrize(
    "setting",
    [": CHF 1'200.50", ": $1,200.50", ": 1.200,50 €", ": 1 200,5 zł", " (EUR): 1200.5"],
)
def test_a_currency_in_text(scenario, setting):
    edit(scenario, "settings.yaml", "vehicle_cost: 0", f"vehicle_cost{setting}")
    assert eadarp.read(scenario).rules.vehicle_cost[0] == 1200.5


@pytest.mark.parametrize(
    ("amount", "message"), [("€ 1.200", "thousands"), ("2 CHF/km", "unit"), ("1.2k", "unit")]
)
def test_doubtful_amounts(scenario, amount, message):
    edit(scenario, "settings.yaml", "vehicle_cost: 0", f"vehicle_cost: {amount}")
    with pytest.raises(eadarp.InputError, match=message):
        eadarp.read(scenario)


@pytest.mark.parametrize(
    "header",
    [
        "name,depot,seats,Battery,Initial,Wheelchair,Shift,\n,,,capacity,charge,places,start,end",
        ",,,Battery,Initial,Wheelchair,Shift times,\nname,depot,seats,size,charge,places,from,to",
        ",depot,seats,battery,initial,wheelchair,shift,shift\n,,,size,charge,places,start,end\nname",
        "name,depot,seats,Battery,Charge,wheelchairs\nname,depot,seats,kWh,(kWh),wheelchairs",
        "name,depot,seats,Battery,Charge,wheelchairs\n,,-,kWh,kWh,[-]",
        'name,depot,seats,"Battery\ncapacity","Initial\ncharge",wheelchairs',
    ],
)
def test_headers_of_several_rows_in_csv(scenario, header):
    (scenario / "vehicles.csv").write_text(f"{header}\nA,Yard,4,12,9\nB,Yard,4,12,7\n")
    assert eadarp.read(scenario).fingerprint == CLEAN


def test_a_first_row_is_not_taken_for_headings(routed):
    (routed / "depots.csv").write_text("Depot,place\nDepot,Yard\n")
    (routed / "vehicles.csv").write_text("Depot\n,name,seats\n1,Van,4\n")
    assert eadarp.read(routed).n_vehicles == 1


def test_rows_and_headings_that_are_merged_downwards(routed_day):
    for name in ("vehicles", "travel_times"):
        sheet = routed_day[name]
        sheet.insert_rows(2)
        sheet.insert_rows(4)
        for column in "AB":
            sheet.merge_cells(f"{column}1:{column}2")
            sheet.merge_cells(f"{column}3:{column}4")
        sheet["A2"].font = sheet["A4"].font = Font(bold=True)
    assert routed_day.read().fingerprint == MATRIX.fingerprint


def test_a_matrix_with_labels_for_its_rows_and_columns(routed_day):
    sheet = routed_day["travel_times"]
    sheet.insert_rows(1)
    sheet.insert_cols(1)
    sheet["B2"], sheet["C1"], sheet["A3"] = None, "To", "From"
    sheet.merge_cells("C1:F1")
    sheet.merge_cells("A3:A6")
    assert is_the_matrix(routed_day.read())


@pytest.mark.parametrize(
    ("header", "renamed"),
    [
        ("from,{}", {"School": "Target"}),
        ("origin,{}", {"Clinic": "End", "School": "Time"}),
        ("{}", {"Yard": "Start", "Clinic": "Destination"}),
        ("from,to,,,\n,{}", {}),
        (",{}", {"School": '"Old\nschool"'}),
    ],
)
def test_a_square_whatever_its_places_are_called(routed, header, renamed):
    (routed / "travel_times.csv").write_text("\n".join([header.format(",".join(NAMES)), *ROWS]))
    for path in routed.glob("*.csv"):
        path.write_text(
            re.sub(r"\w+", lambda word: renamed.get(word[0], word[0]), path.read_text())
        )
    assert is_the_matrix(eadarp.read(routed))


def test_pairs_that_begin_at_a_place_called_target(routed):
    assert eadarp.read(CASES / "place-called-target").travel.matrix[0, 3] == 9.25
    pairs = "".join(f"{a},{b},{60 * time:g}\n" for a, b, time in LEGS)
    for header in ("source,target,seconds\n", "source,target,duration\n,,(s)\n"):
        (routed / "travel_times.csv").write_text(header + pairs)
        for path in routed.glob("*.csv"):
            path.write_text(path.read_text().replace("Yard", "Target"))
        assert is_the_matrix(eadarp.read(routed))


@pytest.mark.parametrize("header", ["from,to,km", "from,to,", "from,to"])
def test_pairs_without_times_are_not_taken_for_a_square(routed, header):
    pairs = "".join(f"\n{a},{b},{time}" for a, b, time in LEGS)
    (routed / "travel_times.csv").write_text(header + pairs)
    with pytest.raises(eadarp.InputError, match=r"row 1: .*expected a column of minutes"):
        eadarp.read(routed)


def test_all_tables_are_in_one_zone(tmp_path):
    folder = Path(shutil.copytree(CASES / "two-zones", tmp_path / "day"))
    with pytest.raises(eadarp.InputError, match=r"vehicles.csv, row 2.*zones.*requests.csv, row 2"):
        eadarp.read(folder)
    edit(folder, "vehicles.csv", "-05:00", "+0100")
    assert eadarp.read(folder).n_requests == 3
    edit(folder, "settings.yaml", "06:00", "2026-03-02T06:00Z")
    with pytest.raises(eadarp.InputError, match=r"several zones.*UTC in .*settings.yaml"):
        eadarp.read(folder)


def test_nested_aliases_are_refused_in_little_memory():
    tracemalloc.start()
    try:
        with pytest.raises(eadarp.InputError, match="line 18: expected `key: value`"):
            eadarp.read(CASES / "nested-alias")
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


def test_a_row_far_below_formatted_empty_ones(day):
    empty = "".join(f'<row r="{n}"><c r="A{n}" s="1"/></row>' for n in range(13, 5000))
    day["requests"].move_range("A13:M13", rows=5000 - 13)
    assert day.read(('<row r="5000"', empty + '<row r="5000"')).fingerprint == CLEAN


USUAL, STRICT = "http://schemas.openxmlformats.org", "http://purl.oclc.org/ooxml"


@pytest.mark.parametrize(
    "xml_edit",
    [
        (USUAL + r"/(spreadsheetml|officeDocument)/2006/", STRICT + r"/\1/"),
        ("</fills>", "<fill/></fills>"),
        ('<color theme="1"', '<color rgb="FFF"'),
        ("<workbookView ", '<workbookView WindowWidth="1" '),
        ("/xl/worksheets/sheet5.xml", "/xl/worksheets/lost.xml"),
    ],
)
def test_a_workbook_that_does_not_open_whole_is_refused_with_the_remedy(day, xml_edit):
    with pytest.raises(eadarp.InputError, match=r"save it as an ordinary \.xlsx"):
        day.read(xml_edit)


def test_dates_that_count_from_1904(day):
    day.book.epoch = datetime.datetime(1904, 1, 1)
    day.put("vehicles", "A2", datetime.date(2026, 5, 1), "yyyy-mm-dd")
    day.put("vehicles", "A3", "2026-05-01")
    with pytest.raises(eadarp.InputError, match=r"'vehicles', row 3: .*2026-05-01"):
        day.read()


def test_rows_and_cells_without_addresses(day):
    day.book.remove(day["stations"])
    stations = day.book.create_sheet("stations")
    for row in [("name", "lat", "lon"), ("A", 46.228, 7.36), ("B", 46.2355, "north")]:
        stations.append(row)
    unaddressed = r'(?s)\A.*<dimension ref="A1:C3".*', lambda xml: re.sub(r' r="\w+"', "", xml[0])
    with pytest.raises(eadarp.InputError, match="row 3: lon: 'north' is not a number"):
        day.read(unaddressed)
