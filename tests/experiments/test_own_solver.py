"""Users' solvers in sweeps."""

import itertools
import os
import shutil
import subprocess
import sys

import pytest

from eadarp.experiments.running import code
from tests.experiments.stores import runs, specs
from tests.processes import EADARP, run
from tests.solvers.test_own import EXAMPLES

MINE = """
from pathlib import Path

def solve(instance, seed, time_limit, width):
    import helper
    print("width", width, (Path(__file__).parent / "weights.txt").read_text())
    return helper.routes(instance, seed)
"""
HELPER = """
def routes(instance, seed):
    return [[v.origin, *[1] * seed, end] for v, end in zip(instance.vehicles, instance.end_depots)]
"""


@pytest.mark.servers
def test_own_solvers_from_the_sweep_to_the_table(store, tmp_path, cli):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    for name, text in {"mine.py": MINE, "helper.py": HELPER, "weights.txt": "beside"}.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "conf/solver/other.yaml").write_text("defaults: [custom]\n_target_: mine.solve")
    sweep = [
        "sweep",
        "-m",
        "-cd",
        "conf",
        "solver=lns,greedy,taxi,other",
        "seed=0,1",
        "+solver.width=3",
    ]
    done = run(*sweep, "solver.time_limit=0.3", "ray.num_cpus=1")
    assert done.returncode == 1 and "invalid: pairing" in done.stderr, done.stderr
    logged = {(each.data.params["solver"], each.data.params["seed"]): each for each in runs(store)}
    failed = logged.pop(("other", "1"))
    assert failed.info.status == "FAILED" and not failed.data.metrics
    assert [each.info.status for each in logged.values()] == ["FINISHED"] * 7
    assert logged["greedy", "0"].data.params["solver.width"] == "3"
    assert logged["greedy", "0"].data.metrics["unserved"] < 5
    assert {"served_share", "mean_wait", "empty_share"} <= logged["taxi", "0"].data.metrics.keys()
    outputs = [path.read_text() for path in tmp_path.rglob("output.txt")]
    assert outputs.count("width 3 beside\n") == 2 and any("no vehicle" in each for each in outputs)
    assert "\nsolver=lns against " in cli("report")[1]
    assert "solver=greedy" in (tmp_path / "outputs/report/sweep-ranking.tex").read_text()


TROUBLE = """
import ctypes, os, subprocess, time

def solve(instance, seed, time_limit):
    print("attempt of seed", seed, "at niceness", os.nice(0))
    if seed == 0:
        ctypes.string_at(0)
    if seed == 1 and not os.path.exists("tried"):
        open("tried", "w").close()
        os._exit(1)
    time.sleep(100 if seed == 2 else time_limit)
"""


@pytest.mark.servers
@pytest.mark.skipif(not shutil.which("taskset"), reason="taskset is not on the PATH")
def test_a_sweep_on_one_cpu_with_crashes_and_no_reader(store, tmp_path, cli):
    (tmp_path / "trouble.py").write_text(TROUBLE)
    command = ["taskset", "-c", str(min(os.sched_getaffinity(0))), *EADARP, "sweep", "-m"]
    command += ["solver=custom", "solver._target_=trouble.solve", "solver.time_limit=0.3"]
    command += ["seed=range(4)", "run_timeout=3"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as sweep:
        sweep.stderr.close()
        summary = " ".join(sweep.stdout.read().decode().split())
    assert sweep.returncode == 1 and "2 of 2 runs got much less CPU time" in summary
    logged = sorted(runs(store), key=lambda each: each.data.params["seed"])
    assert [each.info.status for each in logged] == ["FAILED", "FINISHED"] * 2
    assert "Segmentation" in logged[0].data.tags["error"]
    assert "timed out" in logged[2].data.tags["error"]
    outputs = sorted(path.read_text().splitlines()[0] for path in tmp_path.rglob("output.txt"))
    assert outputs == [f"attempt of seed {seed} at niceness {os.nice(0)}" for seed in range(4)]
    spans = sorted((each.info.start_time, each.info.end_time) for each in logged)
    assert all(one[1] <= other[0] for one, other in itertools.pairwise(spans))  # one worker
    assert "much less CPU time" in " ".join(cli("report")[1].split())


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.path", list(sys.path))
    before = set(sys.modules)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
            (tmp_path / name).chmod(0o700)
        # Python takes an edit of the same length and in the same second for none.
        for bytecode in tmp_path.rglob("*.pyc"):
            bytecode.unlink()
        code.function_code.cache_clear()
        code.program_code.cache_clear()

    yield write
    for name in sys.modules.keys() - before:
        if name.partition(".")[0] in ("algos", "faulty", "shared"):
            del sys.modules[name]


@pytest.mark.slow
def test_an_edit_changes_the_identity_of_just_its_solvers(project):
    solve = "\ndef solve(**_): pass"
    files = {"algos/__init__.py": "", "algos/a.py": "from . import moves" + solve, "shared.py": ""}
    files |= {"algos/b.py": "import shared" + solve, "algos/moves.py": "", "program": "#!/bin/sh"}
    project(files)

    def keys():
        command = "solver.command=[./program,--in={instance},'{plan}']"
        cells = specs(
            "solver=lns,custom,command", "solver._target_=algos.a.solve,algos.b.solve", command
        )
        return dict(zip(("lns", "a", "b", "program"), (cell.key for cell in cells), strict=True))

    for file, affected in {"algos/moves.py": "a", "shared.py": "b", "program": "program"}.items():
        before = keys()
        project({file: files[file] + "\n# edited"})
        assert [name for name, key in keys().items() if key != before[name]] == [affected]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solver=custom", "solver._target_ needs a value"),
        ("solver._target_=algos.solve", "solver=custom"),
        ("solver=custom solver._target_=nowhere.solve", "No module named"),
        ("solver=custom solver._target_=faulty.solve", "faulty.py, line 1"),
        ("solver=custom solver._target_=algos.solve +solver.widht=1", "widht"),
        ("solver=custom solver._target_=algos.solve solver.width=1", "+solver.width"),
        ("solver=custom solver._target_=algos.solve solver.name=lns", "another name"),
        ("solver=command solver.command=[./absent,{instance},{plan}]", "cannot run"),
        ("solver=command solver.command=[sh,{instance}]", "{plan}"),
        ("solver=command solver.command=sh", "list of arguments"),
    ],
)
def test_a_faulty_solver_is_refused_before_anything_starts(project, cli, arguments, message):
    project({"algos.py": "def solve(instance, seed, time_limit): pass", "faulty.py": "1 / 0"})
    status, output = cli("sweep", *arguments.split())
    assert status == 2 and message in output
