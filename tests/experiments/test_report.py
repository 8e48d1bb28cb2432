import csv
import shutil
import subprocess
from dataclasses import replace

import pytest

from eadarp.experiments.report.sections import build_sections
from eadarp.experiments.report.table import Ratio
from eadarp.experiments.tracking.aggregates import summarise
from eadarp.experiments.tracking.cell import Cell, RunRecord
from eadarp.experiments.tracking.tracker import Tracker
from tests.experiments.stores import outcome, specs

NASTY = "=x'\" <img src=x onerror=alert(1)> $a_b$ 50% #& \\input{z} [é|中]"


def cell(costs, *overrides, study="sweep", benchmark=None, name="demo", planned=None):
    """A cell with the given costs by seed; None is an infeasible run."""
    made: Cell = specs(*overrides)[0].describe()
    made = replace(made, key=made.key + name, source=name, benchmark=benchmark)
    made.params["instance"], made.planned = name, {study: set(range(planned or len(costs)))}
    for seed, cost in enumerate(costs):
        metrics = {"cpu_seconds": seed + 1.0, "station_visits": seed, "max_station_visits": seed}
        metrics |= {"cost": cost, "travel_time": cost, "excess_ride_time": 1.0} if cost else {}
        curve = [(100, 0.5, cost and 2 * cost), (200, seed + 1.0, cost)]
        made.runs[seed] = RunRecord(str(seed), seed, metrics, curve)
    return made


def tables(cells, by=()):
    sections = build_sections(cells, [], by)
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


def test_settings_code_and_content_are_never_pooled():
    cells = [cell([10]), cell([20], "solver.n_imp=9"), cell([30]), cell([40])]
    cells[2] = replace(cells[2], key="older", code="0ld")
    cells[3] = replace(cells[3], key="edited", source="edited")
    made = tables(cells, ["gamma"])
    rows = [row for row in made["results"].rows if row["Instance"] != "Average"]
    assert sorted(row["BC"] for row in rows) == [10, 20, 30, 40]
    assert len({(row["Instance"], row["Setting"]) for row in rows}) == 4
    assert sorted(row["BC [0.1]"] for row in made["by-gamma"].rows) == [10, 20, 30, 40]
    assert len(made["sensitivity"].rows) == 3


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


@pytest.fixture
def report(store, cli, tmp_path):
    """A report on real runs whose instance and experiment have hostile names."""
    tracker = Tracker(store, NASTY)
    for spec in specs("solver=da,lns,exact", "solver.iterations=300", "gamma=0.1", "seed=0,1"):
        spec = replace(spec, instance=replace(spec.instance, name=NASTY))
        tracker.plan(spec)
        tracker.receive(spec, 0, outcome(spec, 0), False)
        tracker.flush()
        tracker.conclude(spec)
    status, output = cli("report", f"experiment={NASTY}", "--by", "solver")
    assert status == 0 and NASTY in output and "optimal" in output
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


def test_latex_compiles(report):
    latex = shutil.which("pdflatex") or pytest.skip("pdflatex is not on the PATH")
    done = subprocess.run([latex, "-halt-on-error", "report.tex"], cwd=report, capture_output=True)
    assert done.returncode == 0, done.stdout[-2000:]
