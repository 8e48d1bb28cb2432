"""The comparison's figures, against values worked out by hand."""

import math
from dataclasses import replace

import pytest

from eadarp.experiments.cells.cell import RunRecord
from eadarp.experiments.report.comparison import holm
from eadarp.experiments.report.contest import primal_integrals, times_to_target
from eadarp.experiments.report.render import print_table
from eadarp.experiments.report.sections import Question, build_sections
from tests.experiments.stores import log, shared_spec
from tests.experiments.test_report import cell, tables


def test_cases_are_paired_on_the_median_and_corrected_by_holm():
    cells = []
    # lns is lower on all six cases: p = 2 / 2^6. exact is higher on the cases of rank 1 and 2, so
    # W = 3, which 5 of the 64 sign patterns do not exceed: p = 10 / 64.
    for case, change in enumerate([1, 2, -3, -4, -5, -6]):
        for solver, middle in {"da": 100, "lns": 90 - case, "exact": 100 + change}.items():
            cells.append(cell([middle, 50, None], f"solver={solver}", name=f"case{case}"))
    rows = {(row["Setting"], row["Against"]): row for row in tables(cells)["comparison"].rows}
    figures = {pair: (row["p"].value, row["Holm p"].value) for pair, row in rows.items()}
    assert figures == {
        ("solver=exact", "solver=da"): (10 / 64, 10 / 64),
        ("solver=lns", "solver=da"): (2 / 64, 6 / 64),
        ("solver=lns", "solver=exact"): (2 / 64, 6 / 64),
    }
    row = rows["solver=lns", "solver=da"]
    assert (row["Pairs"], row["Better"], row["Mean %"]) == (6, 6, pytest.approx(-12.5))
    best, _, against_da = build_sections(cells, Question())[0].answer
    assert "do not decide" in best and "12.5% lower" in against_da and "chance" in against_da


def contest(**costs):
    return [
        cell([cost], f"solver={solver}", name=f"case{case}")
        for solver, own in costs.items()
        for case, cost in enumerate(own)
    ]


def test_the_best_is_named_if_it_beats_every_other():
    cells = contest(da=[100] * 7, lns=range(90, 97))
    best, lead = build_sections(cells, Question())[0].answer
    assert best == "Best: solver=lns." and "wins 7 of 7 cases" in lead and "p = 0.016)" in lead
    cells = contest(da=[100] * 9, lns=range(90, 99), exact=[*range(91, 96), 90, 90, 99, 99])
    assert "do not decide" in build_sections(cells, Question())[0].answer[0]


def test_a_setting_that_lost_its_test_is_not_the_best():
    cells = contest(da=[*range(101, 110), 500], lns=[*[100] * 9, None])
    verdict, lead = build_sections(cells, Question())[0].answer
    assert "do not decide" in verdict
    assert lead.startswith("solver=lns against solver=da: it wins 9 of 9 cases and loses 0")
    assert "the other alone 1" in lead and "p = 0.0039" in lead
    gaps = {row["Setting"]: row["Gap%"] for row in tables(cells)["ranking"].rows}
    assert gaps == {"solver=da": pytest.approx(5), "solver=lns": 0}  # both over the nine


def test_averages_cover_the_instances_that_every_setting_has_run():
    made = tables(contest(da=[110, 120, 100], lns=[100, 100]))
    averages = [row for row in made["results"].rows if row["Instance"].startswith("Average")]
    expected = [("Average of 2 in common", pytest.approx(15)), ("Average", 0)]
    assert [(row["Instance"], row["BC%"]) for row in averages] == expected
    assert [(row["Instances"], row["BC%"]) for row in made["sensitivity"].rows] == [(2, 15), (2, 0)]


@pytest.mark.slow
def test_a_result_that_is_repeated_at_each_gamma_counts_once():
    cells = [
        cell([cost], f"solver={solver}", f"gamma=0.0{hundredths}")
        for solver, cost in (("da", 142), ("lns", 103))
        for hundredths in range(6)
    ]
    assert tables(cells)["comparison"].rows[0]["Pairs"] == 1
    assert "do not decide" in build_sections(cells, Question())[0].answer[0]


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


@pytest.mark.slow
def test_only_like_is_compared_with_like():
    assert "comparison" not in tables([cell([1], "n_as=1"), cell([2], "n_as=2", "solver=lns")])
    cells = [
        cell([cost], f"n_as={n_as}", f"solver={solver}")
        for n_as, solver, cost in ((1, "da", 10), (1, "lns", 11), (2, "da", 5), (2, "lns", None))
    ]
    (row,) = tables(cells)["comparison"].rows
    assert (row["Pairs"], row["Worse"], row["Only baseline feasible"]) == (1, 1, 1)


def test_a_single_case_is_tested_over_its_seeds():
    # One of the 16 comparisons goes the other way, as in 2 of the 70 orders at most: p = 4 / 70.
    cells = [cell([4, 6, 7, None]), cell([1, 2, 3, 5], "solver=lns")]
    (row,) = tables(cells)["comparison"].rows
    assert (row["Test"], row["p"].value) == ("rank-sum", pytest.approx(4 / 70))


def test_failed_runs_count_against_a_setting():
    lucky = cell([1], "solver=lns", planned=3)
    lucky.failed = {seed: RunRecord("", seed, {}, []) for seed in (1, 2)}
    assert tables([cell([5, 5, 5]), lucky])["ranking"].rows[0]["Setting"] == "solver=da"


def test_primal_integral_and_time_to_target():
    made = cell([100.5, None])  # 201 from 0.5 s and 100.5 from 1 s; then no plan at all
    expected = 0.5 + 0.5 * 101 / 201 + 3 * 0.5 / 100.5
    assert primal_integrals(made, 100, 4) == pytest.approx([expected, 4])
    assert times_to_target(made, 100) == [1, math.inf]


def test_gaps_to_the_best_known_cost_and_new_records():
    proved = cell([2 * 237.38], "gamma=0.1", benchmark="a2-16", name="a2-16")
    unsolved = cell([1100], "gamma=0.7", benchmark="r7-84", name="r7-84")
    first, second = tables([proved, unsolved])["results"].rows
    assert (first["Proved"], first["BC to best%"]) == ("yes", pytest.approx(100, abs=0.01))
    assert (second["Proved"], second["Best known"]) == (None, 1100)
    (news,) = build_sections([proved, unsolved], Question())[0].answer
    assert news.startswith("New record on r7-84 γ=0.7 n_as=1: 1100")
    impossible = replace(proved, runs=cell([200]).runs)
    assert "refutes our lower bound" in build_sections([impossible], Question())[0].answer[0]


def test_wide_tables_are_cut_to_the_terminal(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    settings = ["solver.theta_max=1.5", "solver.n_imp=12", "solver.two_opt=false"]
    cells = [cell([240, 250], "gamma=0.1", *some, benchmark="a2-16") for some in ([], settings)]
    for table in tables(cells).values():
        print_table(table)
        assert {name for each in table.split_to_fit(80) for name in each.columns} == set(
            table.columns
        )
    assert max(map(len, capsys.readouterr().out.splitlines())) <= 80


@pytest.mark.slow
def test_a_ranking_that_no_longer_holds_is_removed(store, tmp_path, cli):
    def names():
        return {file.name for file in (tmp_path / "outputs" / "report").iterdir()}

    for iterations in (10, 20):
        log(store, shared_spec(f"solver.iterations={iterations}"), 0)
    assert cli("report")[0] == 0
    ranking = {"sweep-ranking.csv", "sweep-ranking.tex", "sweep-performance-profile.pdf"}
    assert ranking <= names()
    log(store, shared_spec("solver.iterations=30", "gamma=0.2"), 0)
    status, output = cli("report")
    assert status == 0 and "experiment=NAME" in output
    assert ranking.isdisjoint(names()) and "sweep-results.tex" in names()
