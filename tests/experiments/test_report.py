import csv
import io
import os
import shutil
import subprocess
from contextlib import redirect_stdout
from dataclasses import replace

import pytest

from eadarp.experiments.cells.cell import Cell, RunRecord
from eadarp.experiments.cells.scores import summarise
from eadarp.experiments.report.command import write_report
from eadarp.experiments.report.render import latex_document, latex_text, to_latex
from eadarp.experiments.report.results import summary_table
from eadarp.experiments.report.sections import Question, build_sections
from eadarp.experiments.report.table import Ratio, Table
from eadarp.experiments.tracking.store import Store
from eadarp.experiments.tracking.tracker import Tracker
from tests.experiments.stores import outcome, shared_spec, specs
from tests.processes import EADARP

NASTY = "=x'\" <img src=x onerror=alert(1)> $a_b$ 50% #& \\input{z} [é|中]"


def cell(costs, *overrides, study="sweep", benchmark=None, name="demo", planned=None):
    """A cell with the given costs by seed; None is an infeasible run."""
    made: Cell = shared_spec(*overrides).describe()
    made = replace(made, key=made.key + name, source=name, benchmark=benchmark)
    made.params["instance"], made.planned = name, {study: set(range(planned or len(costs)))}
    for seed, cost in enumerate(costs):
        metrics = {"cpu_seconds": seed + 1.0, "station_visits": seed, "max_station_visits": seed}
        metrics |= {"cost": cost, "travel_time": cost, "excess_ride_time": 1.0} if cost else {}
        curve = [(100, 0.5, cost and 2 * cost), (200, seed + 1.0, cost)]
        made.runs[seed] = RunRecord(str(seed), seed, metrics, curve)
    return made


def tables(cells, by=()):
    sections = build_sections(cells, Question(by=by))
    return {table.name.split("-", 1)[1]: table for each in sections for table in each.tables}


def test_aggregates_rank_infeasible_runs_last():
    summary = summarise(cell([270, None, 240, 250, 244, None], "gamma=0.1", benchmark="a2-16"))
    # In order: 240 244 250 270 inf inf. The quartiles lie at positions 1.25, 2.5 and 3.75.
    assert [summary[f"{key}_cost"] for key in ("best", "q1", "median", "q3", "mean")] == [
        240,
        245.5,
        260,
        None,
        251,
    ]
    assert (summary["feasibility_ratio"], summary["mean_cpu_seconds"]) == (4 / 6, 3.5)
    assert summary["gap_to_published_percent"] == pytest.approx(1.1037, abs=1e-4)  # over 237.38


def test_results_stand_beside_the_published_ones():
    cells = [
        cell([348.04, 351.5204], "gamma=0.4", benchmark="a2-24", name="a2-24"),
        cell([237.38, None], "gamma=0.4", benchmark="a2-16", name="a2-16"),
    ]
    first, second, average = tables(cells)["results"].rows
    assert (first["AC"], first["FeasRatio"], first["Paper CPU s"]) == ("NA", Ratio(1, 2), 52.9)
    assert (second["AC%"], second["Paper BC"], second["BC′"]) == (
        pytest.approx(0.5),
        347.04,
        348.04,
    )
    assert (average["BC%"], average["AC%"], average["FeasRatio"]) == (0, "NC", Ratio(3, 4))


def test_other_weights_have_no_published_figures():
    other = cell([100], "gamma=0.1", "excess_weight=0.5", benchmark="a2-16")
    assert "Paper BC" not in tables([other])["results"].columns


def test_settings_and_instances_of_one_name_are_never_pooled():
    cells = [cell([10]), cell([20], "solver.n_imp=9"), cell([40])]
    cells[2] = replace(cells[2], key="namesake", source="namesake")
    made = tables(cells, ["gamma"])
    rows = [row for row in made["results"].rows if not row["Instance"].startswith("Average")]
    assert sorted(row["BC"] for row in rows) == [10, 20, 40]
    assert len({(row["Instance"], row["Setting"]) for row in rows}) == 3
    assert sorted(row["BC [0.1]"] for row in made["by-gamma"].rows) == [10, 20, 40]


def test_a_latex_table_has_a_label_and_gives_the_defaults():
    cells = [cell([10]), cell([20], "solver.n_imp=9")]
    text = to_latex(tables(cells)["ranking"])
    assert r"\label{tab:sweep-ranking}" in text and "\nn\\_imp=50 &" in text
    text = to_latex(tables([*cells, cell([5], "solver.theta_max=2")])["ranking"])
    assert r"Defaults of da: n\_imp=50, theta\_max=0.9." in text


def test_iterations_are_read_from_the_curves():
    rows = tables([cell([10, 30], study="iterations")])["iterations"].rows
    assert [(row["Iterations"], row["BC%"], row["AC%"], row["CPU s"]) for row in rows] == [
        (100, 100, 300, 0.5),
        (200, 0, 100, 1.5),
    ]


def test_station_use_and_trade_off():
    cells = [cell([9, 8, 7, None], f"n_as={n_as}", study="n_as") for n_as in ("inf", 2)]
    (row,) = tables(cells)["by-n_as"].rows
    assert (row["N_max"], row["N_avg"], row["BC [2]"]) == (2, 1, 7)
    weighted = [cell([cost, 9], study="weights", name=str(cost)) for cost in (4, 6)]
    assert tables(weighted)["trade-off"].rows[0]["Travel time"] == 5


def test_a_half_finished_sweep_says_what_is_missing():
    made = tables([cell([1, 2], planned=5), cell([], "gamma=0.7", planned=5)])
    assert [row["Missing seeds"] for row in made["missing"].rows] == ["2-4", "0-4"]
    assert "8 of 10 runs are missing" in made["results"].notes[-1]


@pytest.mark.parametrize(
    ("keys", "seconds", "metrics", "share"),
    [
        ("solver.time_limit=10", 10, {"cpu_seconds": 5}, "50%"),
        ("solver.time_limit=10", 10, {"cpu_seconds": 9}, None),
        ("solver.time_limit=10", 2, {"cpu_seconds": 1}, None),
        ("solver.time_limit=10", 10, {"cpu_seconds": 1, "wall_seconds": 1}, None),
        ("solver.iterations=10", 10, {"cpu_seconds": 1}, None),
        ("solver.time_limit=1 solver.iterations=9", 1, {"cpu_seconds": 0.5, "iterations": 9}, None),
        ("solver=exact", 119, {"cpu_seconds": 60, "lower_bound": 100}, None),
        ("solver=exact", 120, {"cpu_seconds": 60, "lower_bound": 90}, "50%"),
        ("solver=lns", 2, {"cpu_seconds": 1, "default_time_limit": 2}, "50%"),
        ("solver=lns solver.time_limit=1 solver.threads=4", 1, {"cpu_seconds": 1}, "25%"),
        ("solver=lns solver.time_limit=1 solver.threads=4", 1, {"cpu_seconds": 3}, None),
        (
            "solver=lns solver.time_limit=1 solver.threads=8",
            1,
            {"cpu_seconds": 2, "threads_used": 2},
            None,
        ),
    ],
)
def test_runs_that_lacked_cpu_time_are_warned_of(keys, seconds, metrics, share):
    made = cell([100], *keys.split())
    run = made.runs[0]
    made.runs[0] = replace(run, metrics=run.metrics | metrics, span=(0, 1000 * seconds))
    for table in (summary_table([made]), tables([made])["results"]):
        warnings = [note for note in table.notes if note.startswith("Warning")]
        assert [f"{share} of it" in each for each in warnings] == ([True] if share else [])


@pytest.fixture(scope="module")
def outputs(tmp_path_factory):
    """A store and its report, on real runs whose instance and experiment have hostile names."""
    folder = tmp_path_factory.mktemp("outputs")
    tracker = Tracker(Store.at(f"sqlite:///{folder}/mlflow.db"), NASTY)
    for spec in specs("solver=da,lns,exact", "solver.iterations=300", "gamma=0.1", "seed=0,1"):
        spec = replace(spec, instance=replace(spec.instance, name=NASTY))
        tracker.plan(spec)
        tracker.receive(spec, 0, outcome(spec, 0), False)
        tracker.flush()
        tracker.conclude(spec)
    with redirect_stdout(io.StringIO()) as printed:
        write_report(tracker.store, NASTY, Question(by=["solver"]), folder / "report", False)
    assert NASTY in printed.getvalue() and "optimal" in printed.getvalue()
    return folder


@pytest.fixture
def report(outputs, tmp_path, monkeypatch):
    shutil.copytree(outputs, tmp_path / "outputs")
    monkeypatch.chdir(tmp_path)
    return tmp_path / "outputs" / "report"


def test_text_stays_text_in_csv_markdown_and_html(report, browse):
    with (report / "sweep-results.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert {row["Instance"] for row in rows} == {"'" + NASTY}
    assert [row["Status"] for row in rows] == ["", "optimal", ""]
    assert "<img" not in (report / "report.md").read_text()
    page = browse((report / "report.html").as_uri())
    assert "&lt;img src=x onerror" in page
    assert page.count("<img ") == page.count('src="data:image/png') == 5


def test_the_page_prints_on_a4_with_no_column_cut(report, tab):
    tab.send("Emulation.setEmulatedMedia", media="print")
    page = {"width": 703, "height": 1000}  # 186 mm between the margins
    tab.send("Emulation.setDeviceMetricsOverride", deviceScaleFactor=1, mobile=False, **page)
    tab.open(report / "report.html")
    edges = "[...document.querySelectorAll('table, img')].map(e => e.getBoundingClientRect().right)"
    assert 500 < max(tab.value(edges)) <= page["width"]


@pytest.mark.slow
def test_latex_compiles(report):
    latex = shutil.which("pdflatex") or pytest.skip("pdflatex is not on the PATH")
    done = subprocess.run([latex, "-halt-on-error", "report.tex"], cwd=report, capture_output=True)
    assert done.returncode == 0, done.stdout[-2000:]


@pytest.mark.slow
def test_a_wide_and_long_latex_table_stays_readable(tmp_path):
    rows = [
        {"Instance": f"day{row}", **{f"Figure {column}": 1234.5 for column in range(24)}}
        for row in range(1000)
    ]
    table = Table("wide", "Wide", rows)
    lines = [line for line in to_latex(table).splitlines() if line.startswith("day999 ")]
    assert [line.count("1234.50") for line in lines] == [9, 8, 7]
    labels = [
        line.partition("label")[2] for line in to_latex(table).splitlines() if "label" in line
    ]
    assert len(set(labels)) == len(labels) == 63
    latex = shutil.which("pdflatex") or pytest.skip("pdflatex is not on the PATH")
    (tmp_path / "all.tex").write_text(latex_document([table]))
    command = [latex, "-halt-on-error", "-draftmode", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-2000:]


@pytest.mark.filterwarnings("error")
def test_latex_has_latin_greek_and_typographic_characters(tmp_path):
    assert latex_text("Łódź–Wrocław") == r"{\L}\'od\'z{\textendash}Wroc{\l}aw"
    codes = [
        *range(0xA1, 0x180),
        *range(0x218, 0x21C),
        *range(0x1EA0, 0x1EFA),
        *range(0x3A3, 0x3CF),
    ]
    text = "".join(map(chr, codes)) + "—‘’“”„…€™≤→−ﬁ₂"
    rows = [{"Instance": text[begin : begin + 40]} for begin in range(0, len(text), 40)]
    document = latex_document([Table("names", text, rows)])
    assert "(U+" not in document
    latex = shutil.which("pdflatex") or pytest.skip("pdflatex is not on the PATH")
    (tmp_path / "names.tex").write_text(document, encoding="ascii")
    command = [latex, "-halt-on-error", "-draftmode", "names.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-2000:]
    assert b"Missing character" not in (tmp_path / "names.log").read_bytes()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:pdfLaTeX has no letters")
def test_no_character_stops_latex(tmp_path):
    latex = shutil.which("pdflatex") or pytest.skip("pdflatex is not on the PATH")
    text = "".join(map(chr, [*range(0x530), *range(0x1E00, 0x2B00), *range(0xFB00, 0xFB07)]))
    lines = (latex_text(text[begin : begin + 20]) for begin in range(0, len(text), 20))
    document = latex_document([]).replace(r"\end{doc", "\n\n".join(lines) + r"\end{doc")
    (tmp_path / "all.tex").write_text(document, encoding="ascii")
    command = [latex, "-halt-on-error", "-draftmode", "all.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-2000:]


@pytest.mark.slow
def test_every_file_is_written_that_can_be_and_is_not_the_users(report):
    names = {path.name for path in report.iterdir()}
    paper = (report / "report.tex").read_text().replace("\\end{doc", "We find that\n\\end{doc")
    mine = {"report.tex": paper, "report.md": "## Notes", "sweep-results.csv": "Instance,Cost"}
    mine |= {"sweep-ranking.tex": "\\begin{table}", "sweep-time-to-target.pdf": "%PDF-1.4"}
    for name, text in mine.items():
        (report / name).write_text(text)
    (report / "sweep-comparison.csv").unlink()
    (report / "sweep-comparison.csv").mkdir()
    (report / "sweep-results.tex").write_text("")
    for name in names:
        os.utime(report / name, (0, 0))
    command = [*EADARP, "report", f"experiment={NASTY}", "--by", "solver"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()  # as `head` does
        messages = process.stderr.read().decode()
    untouched = {name for name in names if not (report / name).stat().st_mtime}
    assert process.returncode == 2 and untouched == {*mine, "sweep-comparison.csv"}
    assert all(f"{name}: " in messages for name in untouched), messages


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
def test_output_that_is_lost_is_an_error():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*EADARP, "--version"], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 2 and b"No space left" in done.stderr


@pytest.mark.parametrize(("gap", "is_proved"), [(0.05, True), (5, False)])
def test_the_vehicles_own_costs_do_not_widen_a_proof(gap, is_proved):
    dear = cell([101_000], "solver=exact")
    dear.runs[0].metrics.update(cost_of_vehicles=100_000, lower_bound=101_000 - gap)
    row = tables([dear])["results"].rows[0]
    assert (row["Status"] == "optimal", row["Proved"] == "yes") == (is_proved, is_proved)
