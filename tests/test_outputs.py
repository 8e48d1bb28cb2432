"""What the commands may overwrite, and what a failed write costs."""

import json
import os
import resource
import shutil
import subprocess
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import openpyxl
import pytest
from matplotlib.figure import Figure

import eadarp
from eadarp.formats.output_file import Kind, OutputFile
from tests.processes import EADARP

STORED = Path(__file__).parent / "stored"
SOLVE = "solve day --iterations 20"


@pytest.fixture
def run(cli, tmp_path, tmp_path_factory, monkeypatch):
    """Runs a command line in a folder with the scenario `day` and its `plan.json`."""
    shutil.copytree(STORED / "v1" / "day", tmp_path / "day")
    shutil.copy(STORED / "v1" / "plan.json", tmp_path)
    monkeypatch.setenv("EADARP_LEDGER", str(tmp_path_factory.mktemp("ledger")))
    monkeypatch.chdir(tmp_path)
    return lambda line: cli(*line.split())


@pytest.fixture
def refused(run, monkeypatch):
    """Asserts that a command ends with 2 before any search, and leaves every file as it was."""

    def contents():
        return {path: os.path.isfile(path) and path.read_bytes() for path in Path().rglob("*")}

    def check(line, message="will not overwrite"):
        before = contents()
        with monkeypatch.context() as patch:
            patch.setattr("eadarp.api.solve", lambda *_, **__: pytest.fail("it was solved"))
            status, output = run(line)
        assert status == 2 and message in output, output
        assert contents() == before

    return check


def read_without_warnings(path):
    with warnings.catch_warnings(action="error"):
        return eadarp.read(path).fingerprint


def test_input_is_never_overwritten(run, refused):
    run("init monday.xlsx"), run("init tuesday.xlsx"), run("generate --out g.txt")
    Path("link.xlsx").symlink_to("monday.xlsx")
    Path("link.json").symlink_to("day/settings.yaml")
    os.link("monday.xlsx", "hard.xlsx")
    Path("by-hand.json").write_text('{"routes": [[25, 27]]}')
    for book in ("monday", "tuesday", "link", "hard", "missing/../monday"):
        refused(f"solve monday.xlsx --export {book}.xlsx")
    refused("check day plan.json --export tuesday.xlsx")
    for file in ("day/settings.yaml", "link.json", "new/../link.json", "g.txt", "by-hand.json"):
        refused(f"{SOLVE} --out {file}")
    refused("solve g.txt --out g.txt")
    for file in ("day/requests.csv", "plan.json", "monday.xlsx"):
        refused(f"generate --out {file}")
    refused("init missing/../day", "exists already")


@pytest.mark.parametrize("name", ["timetable.csv", "rides.csv", "routes.geojson"])
def test_a_file_of_ones_own_in_the_target_stops_the_export(run, refused, name):
    Path("out").mkdir()
    line = {"geometry": {"type": "LineString"}, "properties": {"bus": 7}}
    own_map = json.dumps({"type": "FeatureCollection", "features": [line]})
    Path("out", name).write_text("vehicle,stop\nBus,1\n" if name.endswith("csv") else own_map)
    refused(f"{SOLVE} --out new.json --export out")
    Path("out", name).write_text("")
    assert run("check day plan.json --export out")[0] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "file"),
    [
        (f"{SOLVE} --out new.json", "new.json"),
        (f"{SOLVE} --export out", "out/rides.csv"),
        (f"{SOLVE} --export out", "out/routes.geojson"),
        ("check day plan.json --export out.xlsx", "out.xlsx"),
        ("check day plan.json --export sheets.html", "sheets.html"),
        ("plot day plan.json --out map.html", "map.html"),
        ("plot day plan.json", "plan.png"),
        ("generate --out g.txt", "g.txt"),
    ],
)
def test_an_output_is_replaced_until_it_is_edited_and_then_by_force(run, refused, line, file):
    assert run(line)[0] == run(line)[0] == 0
    edited = Path(file).read_bytes() + b"\n"
    Path(file).write_bytes(edited)
    refused(line, "--force")
    assert run(f"{line} --force")[0] == 0 and Path(file).read_bytes() != edited
    assert run(line)[0] == 0


def test_force_replaces_no_input(run, refused):
    Path("out").mkdir()
    Path("out/rides.csv").symlink_to("../day/requests.csv")
    run("init monday.xlsx"), run("generate --out g.txt")
    Path("link.json").symlink_to("day/settings.yaml")
    os.link("monday.xlsx", "hard.xlsx")
    shutil.copy("plan.json", "plan.html")
    for line in (
        f"{SOLVE} --export out",
        f"{SOLVE} --out link.json",
        f"{SOLVE} --out new/../day/settings.yaml",
        "solve monday.xlsx --export hard.xlsx",
        "solve g.txt --out g.txt",
        "check day plan.html --export plan.html",
        "plot day plan.html --out plan.html",
    ):
        refused(f"{line} --force", "as it is an input")
    book, before = eadarp.read("monday.xlsx"), Path("monday.xlsx").read_bytes()
    result = eadarp.solve(book, iterations=20)
    with pytest.raises(eadarp.InputError, match="as it is an input"):
        eadarp.export(book, result, "monday.xlsx", force=True)
    assert Path("monday.xlsx").read_bytes() == before
    Path("mine.xlsx").write_text("mine")
    eadarp.export(book, result, "mine.xlsx", force=True)
    assert openpyxl.load_workbook("mine.xlsx").sheetnames[:2] == ["timetable", "rides"]


def test_an_output_is_known_under_another_name_but_not_as_another_kind(run, refused):
    run(f"{SOLVE} --out first.json --export out")
    Path("out").rename("moved")
    shutil.copy("first.json", "copy.json")
    assert run(f"{SOLVE} --seed 1 --out copy.json --export moved")[0] == 0
    refused("generate --out first.json")


def test_without_a_ledger_files_are_written_and_then_kept(run, refused, monkeypatch):
    monkeypatch.setenv("EADARP_LEDGER", "plan.json/ledger")
    with warnings.catch_warnings(action="default"):
        status, output = run("generate --out g.txt")
    assert status == 0 and "Replacing it will need --force" in output
    refused("generate --out g.txt")


def test_writers_at_the_same_time_know_each_others_files(tmp_path):
    file = OutputFile(tmp_path / "plan.json", Kind.PLAN)
    contents = [str(number) * 1000 for number in range(40)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(file.write, contents))
    assert file.path.read_text() in contents and os.listdir(tmp_path) == ["plan.json"]


def test_an_export_that_was_added_to_is_kept(run, refused):
    run("check day plan.json --export out"), run("check day plan.json --export out.xlsx")
    with Path("out/rides.csv").open("a") as file:
        file.write("Phoned in,yes\n")
    refused(f"{SOLVE} --export out")
    for change in (
        lambda book: book.create_sheet("requests"),
        lambda book: book["rides"].append(["Phoned in", "yes"]),
        lambda book: book["rides"].cell(1, 16, "pickup_lat"),
        lambda book: book["timetable"].cell(5, 30, "a note"),
        lambda book: setattr(book["rides"]["A2"], "comment", openpyxl.comments.Comment("!", "")),
    ):
        book = openpyxl.load_workbook("out.xlsx")
        change(book)
        book.save("mine.xlsx")
        refused(f"{SOLVE} --export mine.xlsx")


@pytest.mark.slow
def test_outputs_that_are_not_in_the_ledger_need_force_once(run, refused):
    shutil.unpack_archive(STORED / "v1-exports" / "exports.tar.xz")
    Path("link.json").symlink_to("plan.json")
    files = [*Path("tables").iterdir(), *Path().glob("plan.*")]
    assert len(files) == 8
    refused("check day plan.json --export tables")
    for force in ("--force", ""):
        for file in files:
            os.utime(file, (0, 0))
        assert run(f"{SOLVE} --start plan.json --out link.json --export tables {force}")[0] == 0
        assert run(f"check day plan.json --export plan.xlsx {force}")[0] == 0
        for format in ("png", "svg", "pdf"):
            assert run(f"plot day plan.json --out plan.{format} {force}")[0] == 0
        assert all(file.stat().st_mtime > 0 for file in files) and Path("link.json").is_symlink()


@pytest.mark.parametrize("format", ["png", "svg", "pdf"])
def test_a_picture_of_ones_own_is_kept(refused, format):
    figure = Figure((14, 6))
    figure.suptitle("Requests and their cost")
    figure.savefig(f"plan.{format}")
    refused("plot day plan.json" if format == "png" else f"plot day plan.json --out plan.{format}")


def test_import_keeps_an_edited_benchmark(extra, run, refused, monkeypatch):
    command = f"data import {shutil.copy(extra('instances/a5-60-0.7.txt'), '.')}"
    monkeypatch.setenv("EADARP_DATA", "data")
    assert run(command)[0] == run(command)[0] == 0
    copy = Path("data/a5-60-0.7.txt")
    copy.write_text(copy.read_text().replace("14.85", "12"))
    refused(command)
    assert run(f"{command} --force")[0] == 0 and "14.85" in copy.read_text()


def test_a_replaced_output_keeps_its_permissions(run):
    line, modes = f"{SOLVE} --out p.json --export out", {"p.json": 0o600, "out/rides.csv": 0o664}
    run(line)
    for name, mode in modes.items():
        os.chmod(name, mode)
    assert run(line)[0] == 0
    assert {name: os.stat(name).st_mode & 0o777 for name in modes} == modes


def test_names_that_cannot_be_written_are_refused(refused):
    for name in ("sheet.pdf", "sheet.CSV", "sheet.ods", "sheet.xlsm", "sheet.json"):
        refused(f"{SOLVE} --export {name}", "name a folder, or a workbook")
        refused(f"init {name}", "name a folder, or a workbook")
    for name in ("plan.csv", "plan.html", "plan.PDF", "plan.svg"):
        refused(f"{SOLVE} --out {name}", "--out writes JSON")
    refused("generate --out g.xlsx", "generate writes text")
    Path("loop").symlink_to("loop")
    refused(f"{SOLVE} --out loop", "cannot write")
    refused(f"{SOLVE} --out {'x' * 300}", "cannot write")
    refused(f"{SOLVE} --export day/settings.yaml/out", "which is a file")
    refused(f"{SOLVE} --out same --export same", "cannot both be written")


@pytest.mark.slow
def test_outputs_in_a_scenarios_folder_leave_it_as_it_is(run, refused):
    Path("day/stations.csv").rename("day/chargers.csv")  # which stations.xlsx would outrank
    run("init book/monday.xlsx")
    for folder in ("day", "book"):
        before = read_without_warnings(folder)
        for plan, export in (
            ("stations", "plan.xlsx"),
            ("matrix.txt", "stations.xlsx"),
            ("settings.yml", "trips.xlsx"),
            ("plan.json", "."),
            ("plan.json", "gamma-0.7"),
        ):
            line = f"solve {folder} --iterations 20 --out {folder}/{plan}"
            assert run(f"{line} --export {folder}/{export}")[0] == 0
            assert read_without_warnings(folder) == before
        refused(f"generate --out {folder}/fleet.txt", "would take it for the table vehicles")
    refused("init book", "holds a scenario already")
    annotated = openpyxl.load_workbook("book/plan.xlsx")
    annotated.create_sheet("notes")["A1"] = "ring first"
    annotated.save("book/plan.xlsx")
    with pytest.warns(UserWarning, match="plan.xlsx is not read"):
        assert eadarp.read("book").fingerprint == before


def test_an_output_that_hides_the_instances_name_is_pointed_out(run):
    with warnings.catch_warnings(action="default"):
        assert "demo means ./demo" in run("solve demo --iterations 20 --export demo")[1]


def test_a_stale_map_goes_and_ones_own_stays(run):
    run("check day plan.json --export out")
    assert Path("out/routes.geojson").exists()
    run("solve demo --iterations 20 --export out")
    assert sorted(os.listdir("out")) == ["rides.csv", "timetable.csv"]
    Path("out/routes.geojson").write_text("mine")
    assert "Wrote" in run("solve demo --iterations 20 --export out --force")[1]
    assert Path("out/routes.geojson").read_text() == "mine"


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_failed_write_loses_nothing_else(run, monkeypatch):
    monkeypatch.setattr("eadarp.cli.timetable.MAX_TIMETABLE_REQUESTS", 5)
    Path("out").mkdir()
    Path("out/timetable.csv").symlink_to("/dev/full")
    status, output = run(f"{SOLVE} --out /dev/full --export out")
    assert status == 2 and output.count("No space left") == 2
    assert "pick up Dialysis" in output and "12 of 12 requests served" in output
    assert "Wrote rides.csv, charging.csv, power.csv, routes.geojson to out" in output
    status, output = run("check day plan.json --export out")
    assert status == 2 and "the plan is valid" in output


def test_a_file_that_appears_during_the_search_is_kept(run, monkeypatch):
    def solve(*arguments, solve=eadarp.solve, **options):
        Path("new.json").write_text("mine")
        return solve(*arguments, **options)

    monkeypatch.setattr("eadarp.api.solve", solve)
    status, output = run(f"{SOLVE} --out new.json")
    assert status == 2 and "pick up Dialysis" in output and Path("new.json").read_text() == "mine"


@pytest.mark.slow
def test_a_full_disk_keeps_the_earlier_files(run):
    run(f"{SOLVE} --out new.json --export plan.xlsx")
    before = {file: file.read_bytes() for file in Path().glob("*.*")}
    done = subprocess.run(
        [*EADARP, *SOLVE.split(), "--out", "new.json", "--export", "plan.xlsx"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and "pick up Dialysis" in done.stdout
    assert done.stderr.count("still holds the earlier plan") == 2
    assert "Traceback" not in done.stderr, done.stderr
    assert {file: file.read_bytes() for file in Path().glob("*.*")} == before
