"""`--metric`, `--baseline` and `--where`."""

import random
from pathlib import Path

import pytest

from eadarp.experiments.report.differences import differences
from eadarp.experiments.report.grouping import NamedCells
from tests.experiments.stores import sweep_with
from tests.experiments.test_report import cell
from tests.experiments.test_service_report import read_rows

TRUTH = -0.5


def simulated(rng, days, seeds):
    """The solvers differ by TRUTH on average, but by more on some days, whatever the γ."""
    cells = []
    for day in range(days):
        level, effect = rng.gauss(20, 5), TRUTH + (rng.gauss(0, 1) if days > 1 else 0)
        luck = [rng.gauss(0, 2) for _ in range(seeds)]
        for gamma in (0.1, 0.4):
            for solver, shift in (("da", 0), ("lns", effect)):
                made = cell([1] * seeds, f"solver={solver}", f"gamma={gamma}", name=f"day{day}")
                for seed, run in made.runs.items():
                    run.metrics["wait"] = level + shift + luck[seed] + rng.gauss(0, 0.5)
                cells.append(made)
    return cells


@pytest.mark.slow
@pytest.mark.parametrize(("days", "seeds"), [(5, 3), (1, 6)])
def test_the_intervals_cover_the_true_difference_19_times_in_20(days, seeds):
    rng, covered = random.Random(0), 0
    for _ in range(1000):
        table, _ = differences("sweep", NamedCells(simulated(rng, days, seeds)), ["wait"], "da")
        covered += table.rows[1]["Low"].value <= TRUTH <= table.rows[1]["High"].value
    assert 930 <= covered <= 970


def test_pairs_are_those_that_every_setting_has():
    def days(solver, costs):
        return [cell([cost], f"solver={solver}", name=f"d{at}") for at, cost in enumerate(costs)]

    cells = days("da", [10, 20, 30, 900]) + days("lns", [11, 22, 33, None])
    table, lines = differences("sweep", NamedCells(cells), ["cost"], None)
    figures = [(row["Pairs"], row["Mean"].value, row["Runs without"]) for row in table.rows]
    assert figures == [(3, 20, None), (3, 22, 1)]
    assert lines[-1] == "cost, solver=lns: leaves out 1 run without it."


def test_a_constant_difference_has_no_interval():
    named = NamedCells([cell([5] * 9), cell([4] * 9, "solver=lns")])
    table, (line,) = differences("sweep", named, ["cost"], None)
    assert table.rows[1]["p"] == "NA" and "-1 on average over 9 seeds, with no spread" in line


@pytest.fixture
def swept(store):
    def figures(spec, seed):
        is_lns, is_strict = spec.solver == "lns", spec.instance.settings()["gamma"] == 0.4
        return {"cost": 100 + 10 * is_strict, "mean_wait": 5 + seed + is_lns * (1 + seed)}

    sweep_with(store, ["solver=da,lns", "gamma=0.1,0.4", "seed=range(3)"], figures)


@pytest.mark.slow
def test_differences_from_the_store(swept, cli):
    def row(*flags):
        assert cli("report", *flags)[0] == 0
        rows = read_rows(Path("outputs/report/sweep-differences.csv"))
        (found,) = (each for each in rows if each["Against"])
        return found

    # The differences are 1, 2 and 3, and t is 4.3027 at two degrees of freedom.
    found = row("--metric", "mean_wait", "--baseline", "solver=lns")
    figures = [float(found[name]) for name in ("Pairs", "Difference", "Low", "High", "p")]
    assert figures == pytest.approx([3, -2, -4.4841, 0.4841, 0.0742], abs=1e-4)
    found = row("--baseline", "gamma=0.10", "--where", "solver=da", "--where", "seed=0,2")
    assert (found["Setting"], found["Pairs"], float(found["Difference"])) == ("gamma=0.4", "2", 10)
    assert len(read_rows(Path("outputs/report/runs.csv"))) == 4


@pytest.mark.slow
def test_a_question_that_has_no_answer_is_refused(swept, cli):
    for flags, cause in {
        "--metric mean_wiat": "Did you mean 'mean_wait'",
        "--baseline exact": "no run has solver=exact",
        "--baseline gamma=0.1": "may be any of: solver=da gamma=0.1; solver=lns gamma=0.1",
        "--where gama=0.1": "Did you mean 'gamma'",
        "--where gamma=0.7": "no run has gamma=0.7",
        "--where gamma=0.1,0.7": "no run has gamma=0.1,0.7",
        "--where gamma": "expected KEY=VALUE",
        "--where seed=9": "no run of sweep has seed=9",
    }.items():
        status, output = cli("report", *flags.split())
        assert status == 2 and cause in output, output
