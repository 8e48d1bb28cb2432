"""A real Ray cluster and a real MLflow server, both on loopback."""

import secrets
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import venv
from contextlib import ExitStack
from pathlib import Path

import pytest

import eadarp
from eadarp.experiments.tracking.store import Store
from tests.experiments.stores import assert_each_once, logged_ids, plan_of, runs
from tests.processes import EADARP, free_port, kill_family, listening, run, started, wait_until

# The setting that keeps Ray on loopback also makes `ray start` take this for a platform without
# clusters. Only the command's own test of the platform is told otherwise.
RAY_START = """
from types import SimpleNamespace
from ray.scripts import scripts
scripts.ray_constants = SimpleNamespace(**vars(scripts.ray_constants))
scripts.ray_constants.ENABLE_RAY_CLUSTER = True
scripts.main()
"""


@pytest.fixture
def cluster(tmp_path):
    """A head and a worker node whose Python has our dependencies, but not the package."""
    venv.create(tmp_path / "node", symlinks=True)
    python = tmp_path / "node" / "bin" / "python"
    (packages,) = (tmp_path / "node").glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    home = Path(tempfile.mkdtemp(prefix="ray", dir="/tmp"))
    attempt = subprocess.run([python, "-c", "import eadarp.api"], cwd=home, capture_output=True)
    assert b"ModuleNotFoundError" in attempt.stderr
    (home / "ray_bootstrap_config.yaml").write_text("{}")  # or Ray asks cloud metadata addresses
    shared = {"RAY_AUTH_TOKEN": secrets.token_hex(16), "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
    env = shared | {
        "HOME": str(home),
        "RAY_TMPDIR": str(home),
        "EADARP_DATA": str(home),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
        "NUMBA_DISABLE_JIT": "1",  # spares a compilation, and must not change any plan
    }
    start = [python, "-c", RAY_START, "start", "--block", "--num-cpus=1"]
    start += ["--node-ip-address=127.0.0.1", "--object-store-memory=100000000"]
    start += ["--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0"]
    port = free_port()
    address = f"127.0.0.1:{port}"
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, home, ignore_errors=True)
        for role in (
            ["--head", f"--port={port}", "--include-dashboard=false"],
            [f"--address={address}"],
        ):
            node = stack.enter_context(started(start + role, home, env))
            wait_until(lambda node=node: "Ray runtime started" in node.log.read_text(), node)
        yield address, shared, node


def test_a_cluster_that_loses_a_node_gives_the_local_results(cluster, store, tmp_path):
    address, env, worker = cluster
    refused = run("sweep", f"ray.address={address}", env=env | {"RAY_AUTH_TOKEN": "wrong"})
    assert refused.returncode == 2 and "RAY_AUTH_TOKEN" in refused.stderr

    command = [*EADARP, "sweep", "-m", f"ray.address={address}", "seed=range(6)", "gamma=0.7"]
    with started([*command, "solver.iterations=3"], tmp_path, env) as driver:

        def worker_is_busy():
            return any(each.name().startswith("ray::run_task") for each in worker.children(True))

        wait_until(worker_is_busy, driver)
        kill_family(worker)
        assert driver.wait(300) == 0, driver.log.read_text()
    assert_each_once(store, range(6))
    for logged in runs(store):
        local = eadarp.solve(eadarp.read("demo", 0.7), "da", int(logged.data.params["seed"]), 3)
        assert plan_of(store, logged, tmp_path)["routes"] == local.to_dict()["routes"]


def test_results_wait_on_disk_while_the_server_is_away(store, tmp_path):
    port = free_port()
    uri = f"http://127.0.0.1:{port}"
    server = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", store.uri]
    server += ["--host", "127.0.0.1", "--port", port, "--workers", 1]
    quiet = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    sweep, env = ["sweep", "-m", "seed=range(12)", "ray.num_cpus=1"], {"MLFLOW_TRACKING_URI": uri}

    with started(server, tmp_path, quiet) as first:
        wait_until(lambda: listening(port), first)
        with started([*EADARP, *sweep], tmp_path, env) as driver:
            wait_until(lambda: logged_ids(store.database), driver)
            kill_family(first)
            assert driver.wait(300) == 1
            assert "for the next start" in driver.log.read_text()
    assert len(logged_ids(store.database)) < 12

    with started(server, tmp_path, quiet) as second:
        wait_until(lambda: listening(port), second)
        done = run(*sweep, cwd=tmp_path, env=env)
        assert done.returncode == 0 and "0 to do" in done.stderr, done.stderr
        assert_each_once(Store.at(uri), range(12))
        assert run("report", cwd=tmp_path, env=env).stdout.count("12/12") == 1
