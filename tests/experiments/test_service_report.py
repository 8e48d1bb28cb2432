"""Reports of runs that leave riders unserved, and runs.csv."""

import csv
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from eadarp.experiments.cells.cell import RunRecord
from eadarp.experiments.report import trade_off, what_if
from eadarp.experiments.report.grouping import NamedCells
from eadarp.experiments.report.results import summary_table
from eadarp.experiments.report.sections import Question, build_sections
from eadarp.experiments.report.service import FIGURES
from eadarp.experiments.report.table import Ratio
from eadarp.experiments.tracking.tracker import Tracker
from tests.experiments.stores import log, outcome, plan_of, runs, specs
from tests.experiments.test_report import NASTY, cell, tables

FULL_DAY = Path(__file__).parents[1] / "cases" / "days" / "full-day"  # 60 requests
REQUESTS = 20


def served(scores, *overrides, params=None, **options):
    """A cell with the given number unserved and cost by seed."""
    made = cell([None if unserved else cost for unserved, cost in scores], *overrides, **options)
    made = replace(made, params=made.params | (params or {}), key=f"{made.key}{params}")
    for run, (unserved, cost) in zip(made.runs.values(), scores, strict=True):
        share = 1 - unserved / REQUESTS
        run.metrics.update(unserved=unserved, served_cost=cost, served_share=share)
    return made


def test_the_service_table_leads_and_has_no_gaps():
    made = served([(2, 50), (1, 90), (1, 70), (4, 10)])
    for seed, run in made.runs.items():
        run.metrics.update(mean_wait=seed, empty_share=0.25)
    (section,) = build_sections([made], Question(by=["gamma"]))
    shown = [table for table in section.tables if not table.is_aside]
    assert [table.name for table in shown] == ["sweep-service", "sweep-service-by-gamma"]
    for table in (*shown, summary_table([made])):
        assert "NA" not in table.texts()[0]
    (row,) = shown[0].rows
    expected = {"Served%": 90, "Least%": 80, "Cost": 55, "Wait": 1.5, "Empty%": 25}
    expected |= {"Best served%": 95, "Best cost": 70}
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def contest(study):
    """lns is dearer but serves more on three cases, and cheaper on two that both serve alike."""
    ours = [(1, 500), (2, 500), (0, 500), (3, 90), (0, 80)]
    theirs = [(2, 100), (4, 100), (3, 100), (3, 100), (0, 100)]
    return [
        served([score], f"solver={solver}", name=f"case{case}", study=study)
        for solver, scores in (("lns", ours), ("da", theirs))
        for case, score in enumerate(scores)
    ]


def test_settings_rank_by_riders_served_and_then_by_cost():
    made = tables(contest("sweep"))
    ranks = [(row["Setting"], row["Unserved"], row["Wins"]) for row in made["ranking"].rows]
    assert ranks == [("solver=lns", 1.2, 5), ("solver=da", 2.4, 0)]
    (row,) = made["comparison"].rows
    assert (row["Pairs"], row["Better"], row["Serves more"], row["p"].value) == (5, 5, 3, 2 / 32)
    assert row["Mean %"] == pytest.approx(-15)
    best, lead = build_sections(contest("sweep"), Question())[0].answer
    assert "do not decide" in best and "more riders on 3 of 5 cases" in lead
    alike = [served([(1, 9)]), served([(1, 8)], "solver=lns"), served([(2, 1)], "solver=exact")]
    order = [row["Setting"] for row in tables(alike)["ranking"].rows]
    assert order == ["solver=lns", "solver=da", "solver=exact"]


def test_a_rider_outranks_any_cost_in_the_tests():
    # The one loss, of a rider, has the highest of four ranks: 7 of 16 sign patterns have W <= 4.
    cells = [served([(1, 1)], name=f"case{case}") for case in range(4)]
    for case, score in enumerate([(2, 1), (1, 0.5), (1, 0.2), (1, 0.1)]):
        cells.append(served([score], "solver=lns", name=f"case{case}"))
    assert tables(cells)["comparison"].rows[0]["p"].value == 14 / 16
    # Every seed of one is ahead of every seed of the other: 2 of the 20 orders.
    seeds = [served([(2, 1), (2, 2), (3, 1)]), served([(1, 8), (1, 9), (2, 0.5)], "solver=lns")]
    assert tables(seeds)["comparison"].rows[0]["p"].value == pytest.approx(2 / 20)


def test_the_papers_studies_keep_their_figures_and_gain_others():
    made = tables(contest("operators"))
    assert not made["sensitivity"].is_aside
    assert [row["BC%"] for row in made["sensitivity"].rows] == ["NC", "NC"]
    assert [row["Served%"] for row in made["sensitivity"].rows] == pytest.approx([88, 94])
    (row,) = made["comparison"].rows
    assert (row["Pairs"], row["Mean %"], row["Only this feasible"]) == (1, -20, 1)
    assert "Unserved" not in made["ranking"].columns
    assert made["comparison-served"].rows[0]["Pairs"] == 5


def test_the_share_served_is_drawn_against_each_what_if_value():
    unserved = {(2, 1): 8, (2, "inf"): 6, (4, 1): 2, (4, "inf"): 0, (10, 1): 1, (10, "inf"): 0}
    named = NamedCells(
        [
            served([(count, 1)], params={"fleet_size": str(fleet), "plugs": str(plugs)})
            for (fleet, plugs), count in unserved.items()
        ]
    )
    drawn = {}
    for chart in what_if.served_charts(named):
        what_if.draw_served(ax := Figure().add_subplot(), chart)
        for name, line in zip(ax.get_legend().get_texts(), ax.lines, strict=False):
            drawn[chart.key, name.get_text()] = line.get_xydata().round(6).tolist()
    assert len(drawn) == 5
    assert drawn["fleet_size", "1 plug per station"] == [[2, 60], [4, 90], [10, 95]]
    assert drawn["plugs", "4 vehicles"] == [[0, 90], [1, 100]]
    _, one_plug, any_plugs = what_if.needs(named)
    assert one_plug.startswith("10 vehicles with 1 plug per station: 95.00% served")
    assert any_plugs.startswith("4 vehicles with unlimited plugs per station: the least")


def test_the_answer_has_a_planners_words_and_units():
    def answer(unserved):
        cells = [served([(count, 1)], params=params) for params, count in unserved]
        return build_sections(cells, Question())[0].answer[1:]

    fleets = [({"fleet_size": size, "battery_capacity": "6"}, 2 - int(size)) for size in "12"]
    fleets += [({"fleet_size": size, "battery_capacity": "20"}, 0) for size in "12"]
    assert [line.partition(":")[0] for line in answer(fleets)] == [
        "2 vehicles with 6 kWh",
        "1 vehicle with 20 kWh",
    ]
    (line,) = answer([({"min_charge": f"0.{tenths}"}, tenths // 3) for tenths in (1, 2, 3)])
    assert line.lower().startswith("a charge never under 20%: the most tried")


def test_the_price_of_not_knowing():
    optimum = 237.376681
    days = {"null": [(0, optimum)], "120": [(0, 1.1 * optimum), (2, 100)], "15": [(5, 100)]}
    options = {"benchmark": "a2-16", "study": "notice"}
    cells = [
        served(scores, "gamma=0.4", "solver=live", f"solver.notice={notice}", **options)
        for notice, scores in days.items()
    ]
    columns = "Notice", "Served%", "Days fully served%", "Gap%", "Proved"
    assert [[row[name] for name in columns] for row in tables(cells)["price"].rows] == [
        ["15", 75, 0, None, Ratio(1, 1)],
        ["120", 95, 50, pytest.approx(10), Ratio(1, 1)],
        ["full", 100, 100, pytest.approx(0), Ratio(1, 1)],
    ]
    assert not any("NA" in row for row in summary_table(cells).texts())


def test_the_labels_of_close_points_on_the_front_do_not_cross():
    figures = [(321, 93), (322, 75), (328, 53), (345, 24), (384, 0), (385, 0)]
    points = {trade_off.Point(travel, excess, 1): [str(travel)] for travel, excess in figures}
    trade_off.draw_fronts(ax := Figure().add_subplot(), {"γ=0.4": points})
    shifts = {text.get_text(): text.xyann[0] for text in ax.texts}
    assert shifts["384"] < 0 < shifts["385"]


def test_the_front_joins_only_the_points_that_none_beats():
    cells = []
    for weight, (travel, excess) in enumerate([(10, 9), (12, 4), (13, 5), (20, 0)]):
        made = cell([1], f"excess_weight={weight}", study="weights")
        made.runs[0].metrics.update(travel_time=travel, excess_ride_time=excess)
        cells.append(made)
    trade_off.draw_fronts(ax := Figure().add_subplot(), trade_off.fronts(NamedCells(cells)))
    points = [line.get_xydata().tolist() for line in ax.lines]
    assert points == [[[10, 9], [12, 4], [20, 0]], [[13, 5]]]


def test_failed_runs_are_never_said_to_serve_everyone():
    cells = [served([(0, 1)], params={"fleet_size": size}) for size in "12"]
    cells[0].failed[1] = RunRecord("", 1, {}, [])
    assert "2 vehicles: the least" in what_if.needs(NamedCells(cells))[1]


@pytest.mark.slow
@pytest.mark.parametrize("instance", ["demo", FULL_DAY])  # without names and with them
def test_a_live_cell_gets_its_figures_plan_and_picture(store, tmp_path, instance):
    overrides = "solver=live", "solver.notice=15", "solver.iterations=5"
    log(store, specs(f"instance={instance}", *overrides)[0], 0)
    (run,), (parent,) = runs(store), runs(store, "cell")
    of_a_night = {"energy_cost", "peak_power", "energy_unrestored"}
    of_scenarios = {"distance", "distance_without_riders", *of_a_night}
    absent = FIGURES.keys() - run.data.metrics.keys()
    assert absent == (of_scenarios if instance == "demo" else set())
    for name in of_a_night:
        assert parent.data.metrics.get(f"mean_{name}") == run.data.metrics.get(name)
    assert parent.data.metrics["mean_served_share"] == run.data.metrics["served_share"]
    assert plan_of(store, parent, tmp_path)["cost"] == run.data.metrics["served_cost"]
    assert "routes.png" in {each.path for each in store.open().list_artifacts(parent.info.run_id)}


def read_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_incomplete_runs_are_logged_and_reported_also_from_a_releases_store(store, cli, tmp_path):
    tracker = Tracker(store, "eadarp")
    for spec in specs(
        f"instance={FULL_DAY}", "solver=lns", "solver.iterations=5", "fleet_size=1,2"
    ):
        spec = replace(spec, instance=replace(spec.instance, name=NASTY))
        result = outcome(spec, 0)
        result["machine"] = {"commit": "=1+1", "seed": "a tag"}
        tracker.receive(spec, 0, result, False)
        tracker.receive(spec, 1, {"error": "two\nlines", "machine": {}}, False)
        tracker.flush()
        tracker.conclude(spec)
    expected = {}
    for run in runs(store):
        if run.info.status == "FINISHED":
            plan = plan_of(store, run, tmp_path)
            expected[run.info.run_id] = 1 - len(plan["unserved"]) / 60, plan["cost"]
            assert run.data.metrics["served_cost"] == plan["cost"]
            assert "cost" not in run.data.metrics
    parents = {run.data.metrics["mean_served_cost"] for run in runs(store, "cell")}
    assert parents == {cost for _, cost in expected.values()}

    with closing(sqlite3.connect(store.database)) as connection, connection:
        connection.execute("DELETE FROM latest_metrics WHERE key LIKE '%served\\_%' ESCAPE '\\'")
    folder = tmp_path / "outputs" / "report"
    for _ in range(2):  # the second replaces the files of the first
        status, output = cli("report")
        assert status == 0 and "2 vehicles: " in output
    assert (folder / "sweep-served-by-fleet_size.pdf").exists()
    rows = read_rows(folder / "runs.csv")
    assert [row["run_status"] for row in rows] == ["FINISHED", "FAILED"] * 2
    assert (rows[1]["error"], rows[1]["served_cost"]) == ("two\nlines", "")
    for row in rows[::2]:
        figures = float(row["served_share"]), float(row["served_cost"])
        assert figures == pytest.approx(expected[row["run_id"]])
        texts = [row[name] for name in ("instance", "commit", "seed", "tags.seed")]
        assert texts == ["'" + NASTY, "'=1+1", "0", "a tag"]

    for plan in tmp_path.glob("outputs/artifacts/**/plan.json"):
        plan.unlink()
    assert cli("report")[0] == 0
    assert all(float(row["Unserved"]) > 0 for row in read_rows(folder / "sweep-service.csv"))
