"""Any input gives a result or our own error, and each kind of input has some of both."""

import json
import re
import shutil
import warnings
from collections import Counter

import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import eadarp
from eadarp.checker import check_plan
from eadarp.formats.plans import read_plan
from tests.formats.test_benchmark import INSTANCE, TEXT
from tests.formats.test_reading import CASES, LEGS

pytestmark = pytest.mark.slow
TOKENS = ["0", "-1", "1", "7", "99", "1e9", "1e999", ".5", "nan", "inf", "25:61", "0:00"]
TOKENS += ["null", "true", "*a", "&a", *'",;:[]{}']
TOKENS += ["", "\n", "\x00", "é", "9" * 400]
TOKENS += [
    "%",
    "(h)",
    "8h05",
    "0805",
    "Total",
    "N/A",
    "2026-03-02 7:00",
    "1/1/1 1:00Z",
    "date",
    "to",
]
EDITS = st.lists(st.tuples(st.integers(0, 10**6), st.sampled_from(TOKENS)), min_size=1, max_size=3)
ARCS = "Objective Value:\n3\nSolution: i, j\n11,13,0,1,0,0,0,0,0,0,0\n12,14,0,1,0,0,0,0,0,0,0\n"
STOPS = "== Vehicle 0 ==\n11 0 0\n13 0 0\n== Vehicle 1 ==\n12 0 0\n14 0 0\n#Objective value: 0\n"


def mutated(text, edits):
    pieces = re.findall(r"[\w.]+|.", text, re.DOTALL)
    for position, token in edits:
        pieces[position % len(pieces)] = token
    return "".join(pieces)


@pytest.fixture
def outcomes():
    """Counts a test's inputs by whether they were accepted."""
    counts = Counter()
    yield counts
    assert counts[True] and counts[False], counts


def solves(source):
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            result = eadarp.solve(eadarp.read(source), iterations=5, set_partitioning=False)
    except eadarp.InputError:
        return False
    assert json.dumps(result.to_dict(), allow_nan=False)
    return True


def checks(path):
    try:
        verdict = check_plan(INSTANCE, read_plan(path).fitted_to(INSTANCE))
    except eadarp.InputError:
        return False
    assert verdict.violations or verdict.schedule
    return True


def solves_with_edits(file, edits):
    original = file.read_text()
    file.write_text(mutated(original, edits))
    try:
        return solves(file.parent)
    finally:
        file.write_text(original)


@settings(max_examples=300)
@given(EDITS)
def test_benchmark_files(outcomes, tmp_path, edits):
    (tmp_path / "file").write_text(mutated(TEXT, edits))
    outcomes[solves(tmp_path / "file")] += 1


@settings(max_examples=300)
@given(st.sampled_from(["settings.yaml", "requests.csv", "vehicles.csv", "depots.csv"]), EDITS)
def test_scenario_folders(outcomes, scenario, name, edits):
    outcomes[solves_with_edits(scenario / name, edits)] += 1


@settings(max_examples=200)
@given(st.sampled_from(["requests.csv", "vehicles.csv", "settings.yaml"]), EDITS)
def test_exports(outcomes, tmp_path, name, edits):
    shutil.copytree(CASES.parent / "trips" / "booking-system-export", tmp_path, dirs_exist_ok=True)
    with (tmp_path / "settings.yaml").open("a") as file:
        file.write("columns: {vehicles: {Has Lift: unused}}\n")
        file.write("values: {Notes: {Ring twice: {priority: 1}}}\n")
    outcomes[solves_with_edits(tmp_path / name, edits)] += 1


@pytest.fixture(scope="module")
def plans():
    plan = eadarp.solve(INSTANCE, iterations=50).to_dict() | {"cpu_seconds": 0}
    return json.dumps(plan), ARCS, STOPS


@settings(max_examples=600)
@given(st.integers(0, 2), EDITS)
def test_plan_files(outcomes, tmp_path, plans, choice, edits):
    (tmp_path / "plan").write_text(mutated(plans[choice], edits))
    outcomes[checks(tmp_path / "plan")] += 1


@given(st.binary(max_size=80))
@example(b"[" * 100_000)
@example(b"\xff\xfe\x00\xd8")
@example(b"name,lat,lon\n")
def test_arbitrary_bytes(outcomes, scenario, content):
    path = scenario / "stations.csv"
    path.write_bytes(content)
    assert not solves(path) and not checks(path)
    outcomes[solves(scenario)] += 1


@settings(max_examples=300)
@given(st.booleans(), EDITS)
def test_matrices(outcomes, tmp_path, pairs, edits):
    shutil.copytree(CASES / "matrix-with-title", tmp_path, dirs_exist_ok=True)
    path = tmp_path / "travel_times.csv"
    if pairs:
        path.write_text("from,to,minutes\n" + "".join(f"{a},{b},{time}\n" for a, b, time in LEGS))
    outcomes[solves_with_edits(path, edits)] += 1


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    from eadarp.cli.data import init

    init(path := tmp_path_factory.mktemp("book") / "day.xlsx")
    return path


CELLS = st.sampled_from([each for each in TOKENS if each != "\x00"]) | st.booleans() | st.times()
CELLS |= st.floats(-1e12, 1e12) | st.datetimes() | st.none()


@settings(max_examples=120)
@given(st.integers(0, 10**6), CELLS, st.sampled_from(["General", "0%", "h:mm", "0000", '0"W"']))
def test_workbook_cells(outcomes, workbook, tmp_path, position, value, style):
    book = openpyxl.load_workbook(workbook)
    cells = [cell for sheet in book for row in sheet for cell in row]
    cell = cells[position % len(cells)]
    cell.value, cell.number_format = value, style
    book.save(tmp_path / "day.xlsx")
    outcomes[solves(tmp_path / "day.xlsx")] += 1


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.binary(max_size=9))
def test_damaged_workbooks(outcomes, workbook, tmp_path, position, noise):
    content = workbook.read_bytes()
    at = position % len(content)
    (tmp_path / "day.xlsx").write_bytes(content[:at] + noise + content[at + len(noise) :])
    outcomes[solves(tmp_path / "day.xlsx")] += 1
