"""Whole sweeps on real Ray, with real faults."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

import eadarp
from eadarp.experiments.config.resolve import Options
from eadarp.experiments.running.task import perform
from eadarp.experiments.sweep import conduct, sum_up
from eadarp.experiments.tracking.store import Store
from tests.experiments.stores import assert_each_once, logged_ids, plan_of, runs, specs
from tests.experiments.workers import Gate, busy_workers, planting
from tests.processes import EADARP, alive, free_port, listening, run, started, wait_until

SCRIPT = Path(__file__).parents[2] / "pipelines" / "sweep.py"


def test_a_sweep_from_nothing_to_the_browser(tmp_path, browse):
    home = tmp_path / "first"
    home.mkdir()
    command = [sys.executable, SCRIPT, "-m", "gamma=0.1,0.4,0.7", "seed=range(3)"]
    # Without `env` it would inherit the COLUMNS that readline sets behind Python's back.
    done = subprocess.run(command, cwd=home, env=os.environ, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("3/3") == 3

    # Everything below happens after a move, which is what a copy to another machine amounts to.
    moved = shutil.move(home, tmp_path / "über 100%")
    store = Store.at(f"sqlite:///{tmp_path}/über 100%25/outputs/mlflow.db")
    assert len(runs(store)) == 9
    for logged in runs(store):
        params, metrics = logged.data.params, logged.data.metrics
        assert params.items() >= {"instance": "demo", "n_as": "1", "solver": "da"}.items()
        assert params["solver.theta_max"] == "0.9"
        local = eadarp.solve(eadarp.read("demo", float(params["gamma"])), "da", int(params["seed"]))
        assert plan_of(store, logged, tmp_path)["routes"] == local.to_dict()["routes"]
        assert (metrics["cost"], metrics["feasible"]) == (local.cost, 1)
        assert metrics["cost"] == pytest.approx(
            0.75 * metrics["travel_time"] + 0.25 * metrics["excess_ride_time"]
        )
        assert {"machine", "eadarp.code"} <= logged.data.tags.keys()
    client = store.open()
    curve = client.get_metric_history(logged.info.run_id, "convergence")
    assert (curve[-1].step, curve[-1].value) == (10_000, pytest.approx(metrics["cost"]))

    cells = sorted(runs(store, "cell"), key=lambda cell: cell.info.run_name)
    assert cells[0].info.run_name == "demo γ=0.1 n_as=1 da"
    assert "seed" not in cells[0].data.params
    low, middle, high = (cell.data.metrics["best_cost"] for cell in cells)
    assert low + 0.5 < middle < high - 0.5
    files = {each.path for each in client.list_artifacts(cells[0].info.run_id)}
    assert files >= {"plan.json", "routes.png", "config.yaml"}

    port = free_port()
    with started([*EADARP, "ui", "--port", port, "--no-browser"], moved) as ui:
        again = run("sweep", *command[2:], cwd=moved)
        assert (again.returncode, again.stdout) == (0, done.stdout)
        assert "0 to do" in again.stderr
        lines = wait_until(lambda: [x for x in ui.log.read_text().split() if "/#/" in x], ui)
        page = browse(lines[0])
        assert "demo γ=0.7 n_as=1 da" in page and "seed=0" not in page
        assert "median_cost" in page and str(high)[:5] in page
        family = psutil.Process(ui.pid).children(recursive=True)
        assert family and not any("mlflow.db" in " ".join(each.cmdline()) for each in family)
        ui.terminate()
        wait_until(lambda: not listening(port))


@pytest.mark.servers
def test_nothing_is_lost_to_signals_or_a_killed_worker(store, tmp_path):
    command = [*EADARP, "sweep", "-m", "seed=range(12)", "ray.num_cpus=1", "solver.iterations=10"]
    kept, gate = set(), Gate(tmp_path)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGKILL):
        with started(command, tmp_path, gate.env) as driver:
            wait_until(lambda: busy_workers(driver), driver)
            gate.let_through(3)
            wait_until(lambda kept=kept: logged_ids(store.database) > kept, driver)
            family = driver.children(recursive=True)
            pids = {process.pid for process in family}
            addresses = {
                connection.laddr.ip
                for connection in psutil.net_connections()
                if connection.pid in pids and connection.status == psutil.CONN_LISTEN
            }
            assert addresses and addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
            # A terminal sends Ctrl-C to the whole group.
            (os.killpg if number == signal.SIGINT else os.kill)(driver.pid, number)
            assert driver.wait(60) == (-number if number == signal.SIGKILL else 128 + number)
            wait_until(lambda family=family: not alive(family), seconds=40)  # Ray would take 60
            assert "Traceback" not in driver.log.read_text()
        assert kept < logged_ids(store.database)
        kept = logged_ids(store.database)

    with started(command, tmp_path, gate.env) as driver:
        wait_until(lambda: busy_workers(driver), driver)[0].kill()
        gate.let_through(12)
        assert driver.wait(300) == 0, driver.log.read_text()
    assert kept <= {each.info.run_id for each in runs(store)}
    assert_each_once(store, range(12))


@pytest.mark.servers
def test_runs_can_be_decided_while_the_sweep_goes_on(store, capsys):
    (spec,) = specs("solver.iterations=10")
    arrived = []

    def run_in_batches(collector):
        def submit_the_next(arrivals):
            for arrival in arrivals:
                arrived.append(arrival.seed)
                if arrival.seed < 2:
                    collector.submit([replace(spec, seeds=[arrival.seed, arrival.seed + 1])])

        for seed in (0, 3):  # the second comes after Ray has fallen idle
            collector.submit([replace(spec, seeds=[seed])])
            collector.collect(submit_the_next)

    options = Options("eadarp", tracking_uri=None, force=False, address=None, num_cpus=1)
    assert conduct(options, "sweep", "", run_in_batches, sum_up) == 0
    assert arrived == [0, 1, 2, 3] and capsys.readouterr().out.count("4/4") == 1
    assert_each_once(store, range(4))
    assert runs(store, "cell")[0].data.tags["eadarp.seeds.sweep"] == "0-3"


def test_a_failed_run_is_logged_and_then_retried_by_two_sweeps_at_once(
    store, sweep, tmp_path, scenario
):
    keys = ["-m", f"instance={scenario}", "fleet_size=1", "battery_capacity=3", "ray.num_cpus=1"]
    keys += ["solver.iterations=2000", "cost_per_km=0.5", "cost_per_hour=20"]
    done = sweep(*keys, "seed=0,1,2", env=planting("1 / (seed - 1)", tmp_path))
    assert done.returncode == 1 and "ZeroDivisionError" in done.stderr
    by_seed = {each.data.params["seed"]: each for each in runs(store)}
    assert [by_seed[seed].info.status for seed in "012"] == ["FINISHED", "FAILED", "FINISHED"]
    assert "in planted" in by_seed["1"].data.tags["error"]
    infeasible = by_seed["0"].data.metrics
    assert infeasible["feasible"] == 0 and "cost" not in infeasible
    parts = {key: value for key, value in infeasible.items() if key.startswith("cost_of_")}
    assert parts["cost_of_kilometres"] == pytest.approx(0.5 * infeasible["distance"])
    assert parts["cost_of_hours"] == pytest.approx(20 * infeasible["hours_out"])
    assert 0 < infeasible["distance_with_riders"] < infeasible["distance"]
    (cell,) = runs(store, "cell")
    distances = [by_seed[seed].data.metrics["distance"] for seed in "02"]
    assert cell.data.metrics["mean_distance"] == pytest.approx(sum(distances) / 2)

    gate = Gate(tmp_path)
    # The first sweep is held up until the second has logged some of the runs that both want.
    with started([*EADARP, "sweep", *keys, "seed=range(30)"], tmp_path, gate.env) as one:
        wait_until(lambda: "to do" in one.log.read_text(), one)
        with started([*EADARP, "sweep", *keys, "seed=range(20, 60)"], tmp_path) as other:
            wait_until(lambda: len(logged_ids(store.database)) > 2, other)
            gate.let_through(30)
            assert (one.wait(300), other.wait(300)) == (0, 0), one.log.read_text()
    assert_each_once(store, range(60))
    assert by_seed["0"].info.run_id in {each.info.run_id for each in runs(store)}


@pytest.mark.servers
def test_workers_run_the_sweeps_code_and_only_ray_is_ended(store, tmp_path):
    decoy = shutil.copytree(Path(eadarp.__file__).parent, tmp_path / "eadarp")
    (decoy / "solvers" / "da" / "search.py").write_text("raise SystemError('the decoy ran')")
    script = f"""
        sleep 300 & echo $! >sleeper
        exec {shlex.quote(sys.executable)} -P -m eadarp sweep ray.num_cpus=1 > >(tee out.log)
    """
    with started(["bash", "-c", script], tmp_path) as driver:
        status = driver.wait(300)
        sleeper = psutil.Process(int((tmp_path / "sleeper").read_text()))
        survivors = alive([sleeper])
        sleeper.kill()
    assert status == 0 and survivors, driver.log.read_text()
    assert "1/1" in wait_until((tmp_path / "out.log").read_text)


def test_a_result_of_other_code_is_refused():
    (spec,) = specs()
    result = perform(spec.instance, spec.work._replace(code="0ther"), 0)
    assert "0ther" in result["error"] and "plan" not in result


@pytest.mark.parametrize(
    ("fault", "env", "cause"),
    [
        ("os.kill(os.getpid(), 19)", {}, "timed out"),  # SIGSTOP
        ("time.sleep(100)", {"RAY_memory_usage_threshold": "0.001"}, "out of memory"),
    ],
)
def test_a_hung_or_greedy_run_fails_with_its_cause(store, sweep, tmp_path, fault, env, cause):
    planted = f"if seed == 1: {fault}"
    keys = ["seed=1"] if env else ["-m", "seed=1,2", "run_timeout=4", "solver.iterations=10"]
    done = sweep(*keys, "ray.num_cpus=1", env=env | planting(planted, tmp_path))
    assert done.returncode == 1 and cause in done.stderr, done.stderr
    by_seed = {each.data.params["seed"]: each for each in runs(store)}
    assert by_seed.pop("1").info.status == "FAILED"
    assert [each.info.status for each in by_seed.values()] == ([] if env else ["FINISHED"])


def test_ray_reserves_a_cpu_for_each_thread(store, sweep):
    keys = ["-m", "solver=lns", "solver.time_limit=1", "solver.threads=2,3", "seed=0,1"]
    done = sweep(*keys, "ray.num_cpus=2")
    assert done.returncode == 1 and "solver.threads is 3, and Ray has 2 CPUs" in done.stderr
    finished = [each.info for each in runs(store) if each.info.status == "FINISHED"]
    first, second = sorted(finished, key=lambda info: info.start_time)
    assert first.end_time <= second.start_time
