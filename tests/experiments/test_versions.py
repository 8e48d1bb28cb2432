"""A report covers the latest version of each instance, solver and file that a solver names."""

import shutil
from pathlib import Path

import pytest

from eadarp.experiments.config.command import SweepCommand
from eadarp.experiments.config.expand import expand
from eadarp.experiments.report.command import load_sections
from eadarp.experiments.tracking import tags
from eadarp.experiments.tracking.store import Store
from eadarp.experiments.tracking.tracker import Tracker
from tests.experiments.stores import log, runs, specs, sweep_with
from tests.experiments.test_own_solver import project  # noqa: F401
from tests.experiments.test_service_report import read_rows

SOLVE = "def solve(instance, seed, time_limit, weights='net', width=3): pass\n"
OWN = "solver=custom", "solver._target_=algos.solve"


@pytest.fixture
def write_days(cli):
    def write(seed, names=range(6)):
        for number, name in enumerate(names):
            path = Path(f"days/{name}.txt")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.unlink(missing_ok=True)
            assert cli("generate", "--requests", 3, "--seed", seed + number, "--out", path)[0] == 0

    return write


def costing(cost):
    return lambda *_: {"cost": cost}


def covered(store, study="sweep"):
    (section,) = load_sections(store, "eadarp", [study])
    return sorted(run.cost for cell in section.named.cells for run in cell.runs.values())


@pytest.mark.slow
def test_edited_days_are_no_further_cases(store, cli, write_days):
    def figures(spec, _):
        return {"cost": 100 - (spec.solver == "lns") * (1 + int(spec.instance.name))}

    for seed in (0, 10):
        write_days(seed)
        assert sweep_with(store, ["instance=glob(days/*)", "solver=da,lns"], figures) == 12
    for flags, rows in (([], 12), (["--all-versions"], 24), ([], 12)):
        status, output = cli("report", *flags)
        output = " ".join(output.split())
        assert status == 0 and "wins 6 of 6 cases" in output and "p = 0.031" in output
        assert "Left out: 12 runs with an earlier version of the instance" in output
        studies = [row["study"] for row in read_rows(Path("outputs/report/runs.csv"))]
        assert (len(studies), studies.count("sweep")) == (rows, 12)
        assert Path("outputs/report/sweep-earlier.csv").exists() == bool(flags)


def test_an_edit_that_is_undone_is_the_latest_again(store, write_days):
    for seed, cost, new_runs, expected in ((0, 1, 1, 1), (1, 2, 1, 2), (0, 3, 0, 1)):
        write_days(seed, ["monday"])
        assert sweep_with(store, ["instance=days/monday.txt"], costing(cost)) == new_runs
        assert covered(store) == [expected]


def test_namesakes_stay_and_each_study_keeps_its_own_latest(store, write_days):
    write_days(0, ["north/monday", "south/monday"])
    sweep_with(store, ["instance=days/north/monday.txt"], costing(1), "first")
    sweep_with(store, ["instance=days/south/monday.txt"], costing(2), "first")
    write_days(5, ["north/monday"])
    sweep_with(store, ["instance=days/north/monday.txt"], costing(3), "second")
    assert (covered(store, "first"), covered(store, "second")) == ([1, 2], [3])


def test_an_edit_of_a_days_own_settings_is_a_version(store, scenario):
    settings = scenario / "settings.yaml"
    others = [line for line in settings.read_text().splitlines() if "excess_weight" not in line]
    for weight in (0.4, 0.5):
        settings.write_text("\n".join([*others, f"excess_weight: {weight}"]))
        sweep_with(store, [f"instance={scenario}"], costing(weight))
    assert covered(store) == [0.5]


def test_versions_are_known_after_the_project_has_moved(store, write_days, tmp_path, monkeypatch):
    write_days(0, ["monday"])
    sweep_with(store, ["instance=days/monday.txt"], costing(1))
    shutil.copytree("outputs", "moved/outputs")
    monkeypatch.chdir(tmp_path / "moved")
    write_days(1, ["monday"])
    sweep_with(Store.at(None), ["instance=days/monday.txt"], costing(2))
    assert covered(Store.at(None)) == [2]


def test_versions_are_known_in_a_releases_store(store, write_days):
    for seed in (0, 1):
        write_days(seed, ["monday"])
        sweep_with(store, ["instance=days/monday.txt"], costing(1 + seed))
    client = store.open()
    for run in runs(store, "cell"):
        client.delete_tag(run.info.run_id, tags.VERSIONS)
    assert covered(store) == [2]
    sweep_with(store, ["instance=days/monday.txt", "solver=lns"], costing(3))
    assert covered(store) == [2, 3]


@pytest.mark.slow
def test_no_setting_of_an_edited_solver_counts(store, project, cli):  # noqa: F811
    project({"algos.py": SOLVE, "shared.py": SOLVE})
    both = "solver=custom", "solver._target_=algos.solve,shared.solve"
    sweep_with(store, [*both, "+solver.width=1,2"], costing(1))
    project({"algos.py": SOLVE + "# edited"})
    sweep_with(store, [*OWN, "+solver.width=1"], costing(2))
    assert covered(store) == [1, 1, 2]
    assert "2 runs with an earlier version of the solver" in " ".join(cli("report")[1].split())


def test_no_command_of_an_edited_program_counts(store, project):  # noqa: F811
    for cost, flag in enumerate(("old", "new"), 1):
        project({"program": f"#!/bin/sh\n# {flag}"})
        keys = "solver=command", f"solver.command=[./program,{flag},{{instance}},{{plan}}]"
        sweep_with(store, keys, costing(cost))
    assert covered(store) == [2]


def test_a_tuning_of_an_edited_solver_is_marked(store, project, cli):  # noqa: F811
    for study in ("before", "after"):
        project({"algos.py": f"{SOLVE}# {study}"})
        sweep_with(store, OWN, costing(1), study)
        record = {"study": study, "space": {}, "cases": 1, "wanted": 1, "trials": []}
        record |= {"importances": {}, "test_cells": [], "answer": [f"Best {study}."]}
        Tracker(store, "eadarp").write_tuning(record)
    for flags in ([], ["--all-versions"]):
        output = " ".join(cli("report", *flags)[1].split())
        assert "before: This tuning ran on an earlier version of the solver." in output
        assert "Best after." in output and ("Best before." in output) == bool(flags)


TAXI = """
def solve(instance, seed, time_limit, weights):
    routes = [[v.origin, end] for v, end in zip(instance.vehicles, instance.end_depots)]
    for route, request in zip(routes[: {} + int(open(weights).read())], instance.requests):
        route[1:1] = request.pickup, request.dropoff
    return routes
"""


@pytest.mark.slow
def test_real_runs_follow_each_edit_and_retraining(store, project):  # noqa: F811
    for more, weight, unserved in ((0, 1, 21), (1, 1, 20), (1, 0, 21)):
        project({"algos.py": TAXI.format(more), "a.pt": str(weight)})
        log(store, specs(*OWN, "+solver.weights=a.pt", "gamma=0")[0], 0)
        (cell,) = load_sections(store, "eadarp")[0].named.cells
        assert not cell.failed and cell.runs[0].metrics["unserved"] == unserved


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "file"),
    [
        ([*OWN, "+solver.weights=a.pt"], "a.pt"),
        ([*OWN, "+solver.weights={actor:[a.pt]}"], "a.pt"),
        (OWN, "net/layer"),  # by the function's default
        (["solver=command", "solver.command=[echo,{instance},{plan},--net=a.pt]"], "a.pt"),
        (
            ["solver=command", "solver.command=[echo,{instance},{plan},{w}]", "+solver.w=a.pt"],
            "a.pt",
        ),
    ],
)
def test_retrained_weights_are_run_again(store, project, keys, file):  # noqa: F811
    project({"algos.py": SOLVE, file: "0.1"})
    assert [sweep_with(store, keys, costing(1)) for _ in range(2)] == [1, 0]
    project({file: "0.2"})
    assert sweep_with(store, keys, costing(2)) == 1 and covered(store) == [2]


@pytest.mark.slow
def test_two_files_are_no_versions_of_each_other(store, project):  # noqa: F811
    project({"algos.py": SOLVE, "a.pt": "1", "b.pt": "2"})
    for cost, name in enumerate(("a.pt", "b.pt", "c.pt"), 1):
        sweep_with(store, [*OWN, f"+solver.weights={name}"], costing(cost))
    project({"c.pt": "trained only now"})
    sweep_with(store, [*OWN, "+solver.weights=c.pt"], costing(4))
    assert covered(store) == [1, 2, 4]


def test_a_file_is_the_same_however_its_path_is_spelt(store, project):  # noqa: F811
    for cost, name in enumerate(("net/a.pt", "./net/a.pt"), 1):
        project({"algos.py": SOLVE, name: str(cost)})
        sweep_with(store, [*OWN, f"+solver.weights={name}"], costing(cost))
    assert covered(store) == [2]


@pytest.mark.slow
def test_a_report_is_narrowed_by_paths_and_leaves_no_earlier_file(store, cli, write_days):
    write_days(0, ["north/monday", "south/monday"])
    for study in ("a", "a-b"):
        sweep_with(store, ["instance=glob(days/*/*)"], costing(1), study)
    assert cli("report", "--by", "gamma")[0] == 0
    assert cli("report", "--study", "a", "--where", "instance=days/north/*")[0] == 0
    assert len(read_rows(Path("outputs/report/runs.csv"))) == 1
    assert [path.name for path in Path("outputs/report").glob("*-by-*.tex")] == ["a-b-by-gamma.tex"]


def test_the_folders_that_a_sweep_writes_into_are_no_input(store, project):  # noqa: F811
    project({"algos.py": SOLVE})
    assert not specs(*OWN, "+solver.weights=[.,..,/,outputs,'']")[0].files


def test_a_functions_own_default_is_shown(store, project):  # noqa: F811
    project({"algos.py": SOLVE})
    for keys in ([], ["+solver.width=8"]):
        sweep_with(store, [*OWN, *keys], costing(1))
    named = load_sections(store, "eadarp")[0].named
    assert list(map(named.setting, named.cells)) == ["width=3", "width=8"]


def test_glob_finds_paths_where_it_finds_no_benchmark(store, write_days):
    write_days(0, ["März 1", "b", "c"])
    Path("a2-notes").write_text("")

    def names(pattern):
        configs = expand(SweepCommand([f"instance={pattern}"], True)).configs
        return [each.values["instance"] for each in configs]

    assert names("glob(days/*)") == ["days/März 1.txt", "days/b.txt", "days/c.txt"]
    assert names("glob(days/März ?.txt)") == ["days/März 1.txt"]
    assert names("glob(days/?.txt,exclude=*/b*)") == ["days/c.txt"]
    assert "a2-16" in names("glob(a2-*)") and "a2-notes" not in names("glob(a2-*)")
