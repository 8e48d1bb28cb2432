"""Reports on Li and Lim's files. The best known plans: lc101 10 and 828.94, lc103 9 and 1035.35."""

import math

import pytest

from eadarp.experiments.report.contest import times_to_target
from eadarp.experiments.report.results import summary_table
from eadarp.experiments.report.sections import Question, build_sections
from eadarp.solvers.lns.parameters import LnsParameters
from tests.experiments.test_report import cell, tables


def fleet_cell(name, plans, *overrides):
    costs = [plan and 10_000 * plan[0] + plan[1] for plan in plans]
    made = cell(costs, "travel_weight=1", "excess_weight=0", *overrides, benchmark=name, name=name)
    for run, plan in zip(made.runs.values(), plans, strict=True):
        if plan:
            run.metrics.update(vehicles_used=plan[0], travel_time=plan[1])
    return made


def test_lengths_are_compared_at_equal_vehicles_only():
    cells = [
        fleet_cell("lc101", [(11, 800), (10, 1.02 * 828.94), None]),
        fleet_cell("lc103", [(10, 830)]),
    ]
    report = tables(cells)
    assert "results" not in report
    figures = [
        (row["Vehicles"], row["Extra vehicles"], row["Length gap%"], row["Mean vehicles"])
        for row in report["fleets"].rows
    ]
    gap = pytest.approx(2)
    assert figures == [(10, 0, gap, 10.5), (10, 1, "NA", 10), (20, 1, gap, 20.5)]
    columns = summary_table(cells).columns
    assert "Length gap%" in columns and "BC to best%" not in columns


def test_a_file_without_a_plan_leaves_no_total():
    rows = tables([fleet_cell("lc101", [None]), fleet_cell("lc103", [(9, 1100)])])["fleets"].rows
    assert [row["Vehicles"] for row in rows] == ["NA", 9, "NC"]


@pytest.mark.parametrize(
    ("setting", "is_the_same"),
    [
        ("vehicle_cost=10000", True),
        ("park_unused=true", True),
        ("vehicle_cost=0", False),
        ("park_unused=false", False),
        ("cost_per_hour=5", False),
    ],
)
def test_another_problem_gets_no_published_figures(setting, is_the_same):
    assert ("fleets" in tables([fleet_cell("lc101", [(10, 900)], setting)])) == is_the_same


@pytest.mark.parametrize(
    ("plan", "is_news"),
    [((9, 2000), True), ((10, 828), True), ((10, 828.936), False), ((11, 1), False)],
)
def test_a_record_has_fewer_vehicles_or_as_many_and_less_length(plan, is_news):
    (section,) = build_sections([fleet_cell("lc101", [plan])], Question())
    assert any("New record on lc101" in line for line in section.answer) == is_news


def test_settings_rank_by_total_vehicles_and_then_by_length():
    # By the mean gap in cost, one more on the small fleet would outweigh two fewer on the large.
    plans = {
        "lns": {"lc201": (4, 600), "lr101": (19, 1700), "lc101": (10, 900)},
        "da": {"lc201": (3, 600), "lr101": (21, 1600), "lc101": (10, 1000)},
    }
    cells = [
        fleet_cell(name, [plan], f"solver={solver}")
        for solver, own in plans.items()
        for name, plan in own.items()
    ]
    figures = [
        (row["Setting"], row["Vehicles"].value, row["Extra vehicles"].value, row["Length"])
        for row in tables(cells)["ranking"].rows
    ]
    assert figures == [("solver=lns", 33, 1, 3200), ("solver=da", 34, 2, 3200)]
    (section,) = build_sections(cells, Question())
    assert "33 vehicles against 34" in section.answer[1]
    assert "10% shorter on 1 case" in section.answer[1]


def test_a_setting_whose_middle_run_has_no_plan_ranks_last():
    cells = [
        fleet_cell("lc101", [(10, 830), None], "solver=lns"),
        fleet_cell("lc101", [(11, 900), (12, 900), None], "solver=da"),
    ]
    rows = tables(cells)["ranking"].rows
    assert [(row["Setting"], row["Solved"].count) for row in rows] == [
        ("solver=da", 1),
        ("solver=lns", 0),
    ]


def test_the_target_is_the_best_known_fleet_within_a_hundredth_of_its_length():
    runs = fleet_cell("lc103", [(9, 1040), (9, 1270), (10, 830)])
    assert times_to_target(runs, best=91_040) == [1, math.inf, math.inf]


def test_the_default_setting_has_a_name():
    cells = [
        fleet_cell("lc101", [(10, 900)], "solver=lns", *overrides)
        for overrides in ([], ["solver.elimination_share=0"])
    ]
    names = {row["Setting"] for row in summary_table(cells).rows}
    assert names == {"elimination_share=0", f"elimination_share={LnsParameters.elimination_share}"}
