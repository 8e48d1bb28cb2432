"""Real Ray clusters, on loopback and on hosts in network namespaces."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import sysconfig
import tempfile
import venv
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import psutil
import pytest

import eadarp
from eadarp.experiments.running.task_queue import FEWEST_CPUS, TASKS_PER_CPU
from tests.experiments.stores import assert_each_once, logged_ids, plan_of, runs
from tests.experiments.workers import busy_workers
from tests.hosts import Network
from tests.processes import EADARP, free_port, kill_family, run, started, wait_until
from tests.solvers.test_own import EXAMPLES

# The setting that keeps Ray on loopback also makes `ray start` take this for a platform without
# clusters. Only the command's own test of the platform is told otherwise.
RAY_START = """
from types import SimpleNamespace
from ray.scripts import scripts
scripts.ray_constants = SimpleNamespace(**vars(scripts.ray_constants))
scripts.ray_constants.ENABLE_RAY_CLUSTER = True
scripts.main()
"""


class Cluster(NamedTuple):
    address: str
    dashboard: str
    client_address: str
    env: dict  # for a driver
    head: psutil.Popen
    add_node: Callable


class Nodes(NamedTuple):
    env: dict  # for a driver
    start: Callable


@pytest.fixture
def nodes(tmp_path):
    """Starts Ray's nodes, on a Python that has our dependencies but not the package."""
    venv.create(tmp_path / "node", symlinks=True)
    python = tmp_path / "node" / "bin" / "python"
    (packages,) = (tmp_path / "node").glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    home = Path(tempfile.mkdtemp(prefix="ray", dir="/tmp"))
    attempt = subprocess.run(
        [python, "-E", "-c", "import eadarp.api"], cwd=home, capture_output=True
    )
    assert b"ModuleNotFoundError" in attempt.stderr
    (home / "ray_bootstrap_config.yaml").write_text("{}")  # or Ray asks cloud metadata addresses
    shared = {"RAY_AUTH_TOKEN": secrets.token_hex(16), "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
    shared["RAY_TMPDIR"] = str(home)
    env = shared | {
        "HOME": str(home),
        "PYTHONPATH": "",
        "EADARP_DATA": str(home),
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
        "NUMBA_DISABLE_JIT": "1",  # spares a compilation, and must not change any plan
    }
    command = [python, "-c", RAY_START, "start", "--block", "--object-store-memory=100000000"]
    command += ["--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0"]
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, home, ignore_errors=True)

        def start(*role, host=None, more_env=None):
            line = [*command, f"--node-ip-address={host.address if host else '127.0.0.1'}", *role]
            line = host.command(*line) if host else line
            node = stack.enter_context(started(line, home, env | (more_env or {})))
            wait_until(lambda: "Ray runtime started" in node.log.read_text(), node)
            return node

        yield Nodes(shared, start)


@pytest.fixture
def cluster(nodes):
    """A head with no CPUs, on loopback."""
    port, dashboard, client = free_port(), free_port(), free_port()
    ports = f"--port={port}", f"--dashboard-port={dashboard}", f"--ray-client-server-port={client}"
    address = f"127.0.0.1:{port}"
    return Cluster(
        address,
        f"http://127.0.0.1:{dashboard}",
        f"ray://127.0.0.1:{client}",
        nodes.env,
        nodes.start("--head", "--num-cpus=0", *ports),
        lambda: nodes.start(f"--address={address}", "--num-cpus=1"),
    )


@pytest.fixture
def network():
    with ExitStack() as stack:
        yield Network(stack)


def assert_plans_are_the_local_ones(store, folder):
    for logged in runs(store):
        local = eadarp.solve(eadarp.read("demo", 0.7), "da", int(logged.data.params["seed"]), 1)
        assert plan_of(store, logged, folder)["routes"] == local.to_dict()["routes"]


SWEEP = [*EADARP, "sweep", "-m", "gamma=0.7", "solver.iterations=1"]
DEMAND = """
import ray
from ray.autoscaler.v2.sdk import get_cluster_status
status = get_cluster_status(ray._private.services.canonicalize_bootstrap_address("auto"))
demands = status.resource_demands.ray_task_actor_demand
print(sum(bundle.count for each in demands for bundle in each.bundles_by_count))
"""


@pytest.mark.hosts
def test_a_cluster_from_its_first_node_to_the_loss_of_its_head(cluster, store, tmp_path):
    """One test, since a cluster is slow to start."""
    env = cluster.env | {"RAY_ADDRESS": cluster.address}
    refused = run("sweep", env=env | {"RAY_AUTH_TOKEN": "wrong"})
    assert refused.returncode == 2 and "RAY_AUTH_TOKEN" in refused.stderr

    def demand():
        command = [sys.executable, "-c", DEMAND]
        return int(subprocess.check_output(command, env=os.environ | env).split()[-1])

    # More runs than a local sweep would queue: an autoscaler must see them all.
    assert TASKS_PER_CPU * FEWEST_CPUS < 10
    with started([*SWEEP, "seed=range(10)"], tmp_path, env) as driver:
        wait_until(lambda: "Waiting for CPUs" in driver.log.read_text(), driver)
        wait_until(lambda: demand() == 10, driver)
        node = cluster.add_node()
        wait_until(lambda: busy_workers(node), driver)
        kill_family(node)
        cluster.add_node()
        assert driver.wait(300) == 0, driver.log.read_text()
    assert_each_once(store, range(10))
    assert_plans_are_the_local_ones(store, tmp_path)

    # The nodes cannot see these files, but for the sweep's shipping them.
    folder = shutil.copytree(EXAMPLES, tmp_path / "examples")
    own = ["-m", "-cd", "conf", "solver=greedy,taxi", "solver.time_limit=0.2", "experiment=own"]
    done = run("sweep", *own, f"tracking_uri={store.uri}", cwd=folder, env=env)
    assert done.returncode == 0, done.stderr
    assert [each.data.metrics["unserved"] < 11 for each in runs(store, experiment="own")] == [
        True
    ] * 2

    folder = tmp_path / "job"
    folder.mkdir()
    (folder / "helper.py").write_text("")
    submit = [Path(sys.executable).with_name("ray"), "job", "submit", "--working-dir", folder]
    submit += ["--address", cluster.dashboard, "--runtime-env-json", '{"excludes": ["*.log"]}']
    job = [*SWEEP, "seed=10", f"tracking_uri={store.uri}"]
    with started([*submit, "--", *job], tmp_path, cluster.env) as client:
        assert client.wait(300) == 0, client.log.read_text()
    assert_each_once(store, range(11))

    through_client = [*SWEEP, "seed=11", f"ray.address={cluster.client_address}"]
    with started(through_client, tmp_path, cluster.env) as driver:
        assert driver.wait(300) == 0, driver.log.read_text()
    assert_each_once(store, range(12))
    before = logged_ids(store.database)

    with started([*SWEEP, "seed=range(5000)", "ray.address=auto"], tmp_path, cluster.env) as driver:
        wait_until(lambda: logged_ids(store.database) > before, driver)
        kill_family(cluster.head)
        assert driver.wait(120) == 1
        assert "Lost Ray" in driver.log.read_text() and "Summary" in driver.log.read_text()
    assert_each_once(store, range(len(runs(store))))


@pytest.mark.hosts
def test_four_hosts_whose_links_are_cut(network, nodes, store, tmp_path):
    head, first, second, laptop = (network.add_host() for _ in range(4))
    off_loopback = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1"}
    # By default, Ray takes about a minute to give a silent node up.
    impatient = {"RAY_health_check_timeout_ms": "4000", "RAY_health_check_failure_threshold": "3"}
    role = "--head", "--num-cpus=0", "--include-dashboard=false", "--ray-client-server-port=10001"
    nodes.start(*role, host=head, more_env=off_loopback | impatient)
    # Its driver waits even longer for the answers that such a node owes it.
    pings = {f"RAY_grpc_client_keepalive_{key}_ms": "10000" for key in ("time", "timeout")}
    address, env = f"{head.address}:6379", nodes.env | off_loopback | pings

    def add_worker(host):
        nodes.start(f"--address={address}", "--num-cpus=1", host=host, more_env=off_loopback)

    # The only worker is cut off in mid-sweep, and another takes over.
    add_worker(first)
    sweep = head.command(*SWEEP, "seed=range(12)", f"ray.address={address}")
    with started(sweep, tmp_path, env) as driver:
        wait_until(lambda: logged_ids(store.database), driver)
        first.cut_link()
        add_worker(second)
        assert len(logged_ids(store.database)) < 12
        assert driver.wait(300) == 0, driver.log.read_text()
    assert_each_once(store, range(12))
    before = logged_ids(store.database)

    # A host with no node of its own sweeps through Ray Client, until it is cut off too.
    sweep = laptop.command(*SWEEP, "seed=range(200)", f"ray.address=ray://{head.address}:10001")
    with started(sweep, tmp_path, env) as driver:
        wait_until(lambda: logged_ids(store.database) > before, driver)
        laptop.cut_link()
        assert driver.wait(120) == 1, driver.log.read_text()
        assert "Lost Ray" in driver.log.read_text() and "Summary" in driver.log.read_text()
    assert_each_once(store, range(len(runs(store))))
    assert_plans_are_the_local_ones(store, tmp_path)


@pytest.mark.servers
def test_a_dead_or_mute_cluster_is_refused(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RAY_ADDRESS", f"127.0.0.1:{free_port()}")
    for keys in ([], ["ray.address=auto"]):
        status, output = cli("sweep", *keys)
        assert status == 2 and "cannot reach the Ray cluster" in output
    monkeypatch.setattr("eadarp.experiments.running.session.ANSWER_SECONDS", 3)
    with socket.create_server(("127.0.0.1", 0)) as mute:
        status, output = cli("sweep", f"ray.address=127.0.0.1:{mute.getsockname()[1]}")
    assert status == 2 and "no Ray cluster answers" in output
