import multiprocessing

import pytest

import eadarp
from benchmarks.days import write_day
from eadarp.datasets.generator import generate
from tests.solvers.test_days import CASES


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    write_day(folder := tmp_path_factory.mktemp("day"), 330, 25, battery=14)
    return {
        "small": eadarp.read("demo", 0.7),
        "plugs": eadarp.read(CASES / "days/full-day", plugs=1),
        "divided": generate(36, 400, seed=0).with_settings(gamma=0.7, n_as="inf"),
        "scarce": eadarp.read(folder, n_as=6, park_unused=True),
    }


@pytest.mark.slow
@pytest.mark.parametrize("name", ["small", "plugs", "divided", "scarce"])
def test_the_same_seed_steps_and_threads_give_the_same_plan(days, name):
    first, second = (eadarp.solve(days[name], iterations=40_001, threads=3) for _ in range(2))
    assert first.routes == second.routes and first.statistics["iterations"] == 40_001
    built = eadarp.solve(days[name], iterations=0)
    assert (len(first.unserved), first.cost) < (len(built.unserved), built.cost)
    if first.feasible:
        assert first.convergence[-1].cost == pytest.approx(first.cost)


def test_the_command_uses_all_cores_unless_steps_are_counted(cli, monkeypatch, tmp_path):
    monkeypatch.setattr("eadarp.solvers.limits.usable_cores", lambda: 3)
    for flags, threads in ((["--time-limit", 0.2], 3), (["--iterations", 9], 1)):
        cli("solve", "demo", *flags, "--out", tmp_path / "plan.json")
        assert f'"threads": {threads}' in (tmp_path / "plan.json").read_text()


def _solve_with_partitioning():
    assert eadarp.solve(eadarp.read("demo", 0.7), iterations=40_000).feasible


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_can_solve():
    _solve_with_partitioning()
    child = multiprocessing.get_context("fork").Process(target=_solve_with_partitioning)
    child.start()
    child.join(60)
    child.kill()
    assert child.exitcode == 0
