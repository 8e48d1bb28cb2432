"""What a run records of its origin, `eadarp rerun`, `sweep --dry-run` and shell completion."""

import shutil
import subprocess
import sys
import tarfile

import numpy as np
import pytest

import eadarp
from eadarp.errors import InputError
from eadarp.experiments.tracking.store import Store
from eadarp.experiments.tracking.tracker import git_tags
from eadarp.paths import PACKAGE
from tests.experiments.stores import log, runs, shared_spec, specs
from tests.processes import run
from tests.test_stored import FIRST


def git(*arguments):
    identity = ["-c", "user.name=A", "-c", "user.email=a@example.org"]
    done = subprocess.run(["git", *identity, *arguments], check=True, capture_output=True)
    return done.stdout.decode().strip()


def test_a_run_records_its_libraries_and_the_folders_commit(store, tmp_path):
    git("init")
    assert git_tags(tmp_path) == {}
    (tmp_path / "notes").write_text("one")
    git("add", "notes")
    git("commit", "-m", "Begin")
    log(store, shared_spec("solver.iterations=10"), 0)
    (tmp_path / "notes").write_text("two")
    log(store, shared_spec("solver.iterations=10"), 1)
    tags = {each.data.params["seed"]: each.data.tags for each in runs(store)}
    assert [tags[seed]["mlflow.source.git.dirty"] for seed in "01"] == ["false", "true"]
    assert tags["0"]["mlflow.source.git.commit"] == git("rev-parse", "HEAD")
    assert f"numpy {np.__version__}" in tags["0"]["eadarp.libraries"]
    assert "ray 2." in tags["0"]["eadarp.pipeline_libraries"]


@pytest.mark.slow
def test_a_rerun_names_what_differs(store, scenario, cli, tmp_path):
    log(store, specs(f"instance={scenario}", "solver.iterations=50", "fleet_size=3")[0], 4)
    (logged,), (cell,) = runs(store), runs(store, "cell")
    run_id, client = logged.info.run_id, store.open()
    for each in (run_id, cell.info.run_id):
        status, output = cli("rerun", each)
        assert status == 0 and "Nothing differs" in output and "time limit" not in output
        assert output.count(f"{logged.data.metrics['cost']:.6f}") == 2

    next(tmp_path.rglob("config.yaml")).unlink()  # the params then serve
    moved = shutil.move(scenario, tmp_path / "moved")
    assert cli("rerun", run_id)[0] == 2
    client.set_tag(run_id, "eadarp.code", "earlier")
    client.set_tag(run_id, "eadarp.libraries", "numpy 1.0")
    status, output = cli("rerun", run_id, "--instance", moved)
    assert status == 0 and "The code differs" in output and "numpy was 1.0" in output

    requests = moved / "requests.csv"
    requests.write_text("\n".join(requests.read_text().splitlines()[:-1]))
    status, output = cli("rerun", run_id, "--instance", moved)
    assert status == 1 and "not equal" in output and "The instance differs" in output
    assert len(runs(store)) == 1
    assert "has no run" in cli("rerun", "0" * 32)[1]


@pytest.mark.slow
def test_a_rerun_solves_the_runs_own_folder(store, scenario, cli):
    twin = shutil.copytree(scenario, scenario.parent / "other" / scenario.name)
    log(store, specs(f"instance={scenario}", "solver.iterations=5")[0], 0)
    log(store, specs(f"instance={twin}", "solver.iterations=6")[0], 0)
    requests = scenario / "requests.csv"
    requests.write_text("\n".join(requests.read_text().splitlines()[:-1]))
    (run,) = (each for each in runs(store) if each.data.params["solver.iterations"] == "6")
    assert "Nothing differs" in cli("rerun", run.info.run_id)[1]
    store.open().delete_tag(run.info.run_id, "eadarp.place")  # as a release logged it
    assert "Nothing differs" in cli("rerun", run.info.run_id)[1]


@pytest.mark.slow
def test_a_rerun_says_where_to_find_a_solver_of_ones_own(store, cli, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "elsewhere.py").write_text("solve = lambda instance, seed, time_limit: None")
    log(store, specs("solver=custom", "solver._target_=elsewhere.solve")[0], 0)
    (tmp_path / "elsewhere.py").unlink()
    monkeypatch.delitem(sys.modules, "elsewhere")
    status, output = cli("rerun", runs(store)[0].info.run_id)
    assert status == 2 and "in the folder that has the solver" in output


@pytest.mark.slow
def test_a_rerun_tells_of_a_time_limit(store, cli):
    log(store, shared_spec("solver.time_limit=0.05"), 0)
    assert "had a time limit" in cli("rerun", runs(store)[0].info.run_id)[1]


@pytest.mark.slow
def test_a_dry_run_counts_and_estimates_and_changes_nothing(store, cli, tmp_path):
    sweep = ["sweep", "-m", "--dry-run", "gamma=0.1,0.4", "seed=range(30)", "ray.num_cpus=2"]
    output = cli(*sweep, "solver.time_limit=10", "tracking_uri=sqlite:///absent/mlflow.db")[1]
    assert "60 to do" in output and "10 min of CPU time, or 5 min" in output
    assert not (tmp_path / "absent").exists()
    assert "no estimate" in cli(*sweep, "solver.iterations=10")[1]
    log(store, specs("solver.iterations=10", "gamma=0.1")[0], 3)
    status, output = cli(*sweep, "solver.iterations=10")
    assert status == 0 and "60 runs: 1 already" in output and "59 to do\nAbout" in output
    assert "60 to do" in cli(*sweep, "solver.iterations=10", "force=true")[1]
    assert len(runs(store)) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("ray.num_cpus=2", "30 min of CPU time, or 20 min"),  # two runs, and then the third
        ("ray.num_cpus=3 solver.threads=2", "60 min of CPU time, or 30 min"),  # one at a time
        ("ray.num_cpus=3 run_timeout=120", "6 min of CPU time, or 2 min"),
        ("ray.num_cpus=3 solver.iterations=1", "the whole time limit for 3 runs"),
        (
            "ray.num_cpus=3 solver.threads=1,4",
            "3 runs would fail: a run needs 4 CPUs, and ray.num_cpus is 3.\nAbout 30 min of",
        ),
    ],
)
def test_a_dry_run_estimates_as_the_runs_would_go(store, cli, keys, expected):
    sweep = "sweep -m --dry-run solver=lns solver.time_limit=600 seed=range(3)"
    assert expected in cli(*sweep.split(), *keys.split())[1]


@pytest.mark.slow
def test_a_dry_run_does_not_go_by_another_function(store, cli, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "pair.py").write_text("one = two = lambda instance, seed, time_limit: None")
    log(store, specs("solver=custom", "solver._target_=pair.one")[0], 1)
    sweep = ["sweep", "--dry-run", "solver=custom"]
    assert "About" in cli(*sweep, "solver._target_=pair.one")[1]
    assert "no estimate" in cli(*sweep, "solver._target_=pair.two")[1]


@pytest.mark.slow
def test_a_solver_asks_for_cpus_whether_or_not_it_takes_the_key(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "wide.py").write_text("def solve(instance, seed, time_limit): pass")
    function = "solver=custom", "solver._target_=wide.solve"
    program = "solver=command", "solver.command=[echo,{instance},{plan}]"
    for solver in (function, program):
        assert specs(*solver, "solver.cpus=3")[0].work.cpus == 3
        with pytest.raises(InputError, match="cpus must be a whole number"):
            specs(*solver, "solver.cpus=0")
    given = []
    eadarp.solve("demo", lambda instance, seed, time_limit: given.append(None), cpus=2)
    eadarp.solve("demo", lambda instance, seed, time_limit, cpus: given.append(cpus), cpus=2)
    assert given == [None, 2]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("re", {"report", "rerun"}),
        ("tune solver.theta_m", {"solver.theta_max=", "solver.theta_max=VALUE"}),
        ("sweep solver=ln", {"solver=lns"}),
        ("sweep seed = 1 solver = l", {"lns", "live"}),  # as bash splits the line
        ("sweep solver =", {"da", "lns", "exact", "live", "custom", "command"}),
        ("sweep instance = s", set()),
        ("solve demo --solver l", {"lns", "live"}),
        ("report study = w", {"weights"}),
        ("report --study main_", {"main_a", "main_r", "main_u"}),
        (f"sweep --config-dir {PACKAGE.parent / 'examples/conf'} solver=g", {"solver=greedy"}),
    ],
)
def test_the_shell_completes_commands_and_keys(line, offered):
    words = {"COMP_WORDS": f"eadarp {line}", "COMP_CWORD": str(len(line.split()))}
    done = run(env={"_EADARP_COMPLETE": "complete_bash", **words})
    assert set(done.stdout.split()) == offered


def test_a_releases_run_is_solved_again(cli, tmp_path, monkeypatch):
    with tarfile.open(FIRST / "outputs.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    run_id = runs(Store.at(None))[0].info.run_id
    assert "--instance" in cli("rerun", run_id)[1]
    status, output = cli("rerun", run_id, "--instance", FIRST / "day")
    assert status == 0 and "The code differs" in output, output
    assert "no record of its libraries" in output and "instance differs" not in output
