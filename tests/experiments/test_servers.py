"""Real MLflow servers and a real PostgreSQL, on loopback."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
import requests

from eadarp.errors import InputError
from eadarp.experiments.tracking.sqlite_file import create_database
from eadarp.experiments.tracking.store import Store
from eadarp.experiments.tracking.tracker import Tracker
from tests.experiments.link import Link
from tests.experiments.stores import (
    assert_each_once,
    assert_odd_text_is_logged,
    assert_read_whole_under_writers,
    log,
    logged_ids,
    outcome,
    plan_of,
    refuse_seed,
    runs,
    specs,
)
from tests.experiments.workers import Gate
from tests.processes import EADARP, free_port, kill_family, listening, started, wait_until

pytestmark = pytest.mark.servers


@contextmanager
def server(store, folder, port, *flags, **env):
    command = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", store.uri]
    command += ["--host", "127.0.0.1", "--port", port, "--workers", 1, *flags]
    with started(command, folder, {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"} | env) as process:
        wait_until(lambda: listening(port), process)
        # Its first answer opens the database, and may take longer than a sweep would wait.
        requests.get(f"http://127.0.0.1:{port}/api/2.0/mlflow/experiments/get?experiment_id=0")
        yield process


def test_results_wait_on_disk_while_the_server_is_away(store, tmp_path, monkeypatch, run_here):
    port = free_port()
    uri = f"http://127.0.0.1:{port}"
    sweep = ["sweep", "-m", "seed=range(12)", "ray.num_cpus=1", "solver.iterations=10"]
    gate = Gate(tmp_path)
    env = gate.env | {"MLFLOW_TRACKING_URI": uri}

    with (
        server(store, tmp_path, port) as first,
        started([*EADARP, *sweep], tmp_path, env) as driver,
    ):
        gate.let_through(3)
        wait_until(lambda: logged_ids(store.database), driver)
        kill_family(first)
        gate.let_through(9)
        assert driver.wait(300) == 1
        assert "for the next start" in driver.log.read_text()
    assert len(logged_ids(store.database)) < 12

    with server(store, tmp_path, port):
        monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
        done = run_here(*sweep)
        assert done.returncode == 0 and "0 to do" in done.stderr, done.stderr
        assert_each_once(Store.at(uri), range(12))
        assert run_here("report").stdout.count("12/12") == 2  # costs, and service


def test_each_workspace_gets_its_own_waiting_results(store, tmp_path, monkeypatch):
    port, (spec,) = free_port(), specs("solver.iterations=10")
    remote = Store.at(f"http://127.0.0.1:{port}")
    with server(store, tmp_path, port, "--enable-workspaces"):
        for name in ("red", "blue"):
            made = requests.post(f"{remote.uri}/api/3.0/mlflow/workspaces", json={"name": name})
            made.raise_for_status()
        monkeypatch.setenv("MLFLOW_WORKSPACE", "red")
        Tracker(remote, "eadarp").receive(spec, 0, outcome(spec, 0), False)
        monkeypatch.setenv("MLFLOW_WORKSPACE", "blue")
        assert not Tracker(remote, "eadarp").cells
        monkeypatch.setenv("MLFLOW_WORKSPACE", "red")
        tracker = Tracker(remote, "eadarp")
        assert tracker.finished(spec) == {0}

        (plan,) = tmp_path.rglob("plan.json")
        plan.unlink()
        with pytest.warns(UserWarning, match="plan.json is missing"):
            tracker.conclude(spec)
        assert_each_once(remote, [0])


def test_a_user_who_may_edit_but_not_delete_can_force(store, tmp_path, monkeypatch):
    port, (spec,) = free_port(), specs("solver.iterations=10")
    remote = Store.at(f"http://127.0.0.1:{port}")
    admin, editor = ("admin", "a-long-password"), ("editor", "another-password")
    (tmp_path / "auth.ini").write_text(
        f"[mlflow]\ndefault_permission = EDIT\ndatabase_uri = sqlite:///{tmp_path}/auth.db\n"
        f"admin_username = {admin[0]}\nadmin_password = {admin[1]}\n"
        "auth_cache_ttl_seconds = 300\n"  # or each request hashes the password anew
    )
    env = {"MLFLOW_AUTH_CONFIG_PATH": str(tmp_path / "auth.ini")}
    env["MLFLOW_FLASK_SERVER_SECRET_KEY"] = "for this test"

    def sign_in(user):
        monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", user[0])
        monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", user[1])

    with server(store, tmp_path, port, "--app-name", "basic-auth", **env):
        account = {"username": editor[0], "password": editor[1]}
        url = f"{remote.uri}/api/2.0/mlflow/users/create"
        requests.post(url, json=account, auth=admin).raise_for_status()
        sign_in(admin)
        log(remote, spec, 0)
        sign_in(editor)
        for force in (True, False):
            log(remote, spec, 0, force)
            assert_each_once(remote, [0])
        assert len(runs(remote, "replaced")) == 1


@pytest.fixture(scope="module")
def postgresql():
    folders = [*map(str, Path("/usr/lib/postgresql").glob("*/bin")), os.environ["PATH"]]
    initdb = shutil.which("initdb", path=os.pathsep.join(folders))
    if not initdb:
        pytest.skip("PostgreSQL's initdb is not installed")
    user = "nobody" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory(dir="/tmp") as data:
        if user:
            shutil.chown(data, user)
        quiet = {"user": user, "cwd": data, "stdout": subprocess.DEVNULL, "check": True}
        subprocess.run([initdb, "-N", "-E", "UTF8", "-U", "me", "-A", "trust", data], **quiet)
        port, control = free_port(), [Path(initdb).with_name("pg_ctl"), "-D", data, "-w"]
        options = f"-h 127.0.0.1 -p {port} -k '' -F"
        subprocess.run([*control, "-l", f"{data}/log", "-o", options, "start"], **quiet)
        try:
            yield f"postgresql+psycopg://me:secret@127.0.0.1:{port}/postgres"
        finally:
            subprocess.run([*control, "-m", "immediate", "stop"], **quiet)


def test_a_postgresql_store(postgresql, tmp_path, monkeypatch, sweep, cli):
    monkeypatch.chdir(tmp_path)
    keys = ["solver.iterations=10", f"tracking_uri={postgresql}"]
    done = sweep("-m", "seed=range(3)", "ray.num_cpus=1", *keys)
    assert done.returncode == 0 and "secret" not in done.stderr, done.stderr
    store = Store.at(postgresql)
    log(store, specs(*keys)[0], 1, force=True)
    assert_each_once(store, range(3))
    for logged in runs(store):
        assert plan_of(store, logged, tmp_path)["cost"] == logged.data.metrics["cost"]
        assert "secret" not in str(logged.data.tags)
    (config,) = tmp_path.rglob("config.yaml")
    assert "postgresql" in config.read_text() and "secret" not in config.read_text()
    assert "3/3" in cli("report", keys[1])[1]


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    """The address of a server that refuses seed 77, and answers to no host name."""
    folder, port = tmp_path_factory.mktemp("server"), free_port()
    create_database(folder / "mlflow.db")
    behind = Store.at(f"sqlite:///{folder}/mlflow.db")
    refuse_seed(behind, 77)
    with server(behind, folder, port, "--allowed-hosts", "127.0.0.1:*"):
        yield f"http://127.0.0.1:{port}"


@pytest.fixture(params=["http", "postgresql"])
def remote(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Store.at(request.getfixturevalue(request.param))


@pytest.fixture(scope="module")
def spec():
    return specs("solver.iterations=10")[0]


def test_a_remote_store_is_read_whole_under_other_writers(remote, spec, monkeypatch):
    assert_read_whole_under_writers(remote, spec, "busy", monkeypatch)


@pytest.mark.filterwarnings("error:.*could not be logged")
def test_odd_text_is_cleaned_for_a_remote_store(remote, spec, tmp_path):
    assert_odd_text_is_logged(remote, spec, "caf\udce9 \0 a/b?c=%41&'", tmp_path)


def test_a_servers_refusal_holds_up_no_other_result(http, spec, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tracker = Tracker(Store.at(http), "picky")
    for seed in (77, 0):
        tracker.receive(spec, seed, outcome(spec, seed), False)
    with pytest.warns(UserWarning, match="seed=77: .*not that seed.*set aside"):
        tracker.flush()
    tracker.conclude(spec)
    assert_each_once(tracker.store, [0], "picky")


def test_a_database_that_takes_nothing_is_an_outage(postgresql, spec, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tracker = Tracker(Store.at(postgresql), "closed")
    tracker.receive(spec, 0, outcome(spec, 0), False)
    with psycopg.connect(postgresql.replace("+psycopg", ""), autocommit=True) as admin:
        admin.execute("ALTER TABLE params ADD CONSTRAINT closed CHECK (false) NOT VALID")
        try:
            with pytest.raises(InputError, match="closed"):
                Tracker(tracker.store, "closed")
        finally:
            admin.execute("ALTER TABLE params DROP CONSTRAINT closed")
    assert not tracker.spool.refused()
    assert Tracker(tracker.store, "closed").finished(spec) == {0}


def test_a_refused_host_name_is_explained(http):
    with pytest.raises(InputError, match="--allowed-hosts"):
        Store.at(http.replace("127.0.0.1", "localhost")).open()


IMPATIENT = """
from eadarp.cli import main
from eadarp.experiments.tracking import logger
logger.SILENCE_SECONDS = {}
main()
"""


def test_a_silent_link_holds_up_neither_results_nor_the_end(remote, tmp_path):
    # A signal must end one sweep, however long it would wait. The other must end by itself.
    silence, status = (9999, 143) if remote.is_server else (3, 1)
    keys = ["seed=range(12)", "solver.iterations=10", "experiment=silent"]
    gate = Gate(tmp_path)
    with Link(remote.address) as link:
        store = Store.at(link.address)
        command = [sys.executable, "-c", IMPATIENT.format(silence), "sweep", "-m", *keys]
        command += ["ray.num_cpus=1", f"tracking_uri={link.address}"]
        with started(command, tmp_path, gate.env) as driver:
            wait_until(lambda: "to do" in driver.log.read_text(), driver)
            link.is_up = False
            gate.let_through(12)
            if remote.is_server:
                wait_until(lambda: len(list(store.folder.rglob("*.json"))) == 12, driver)
                driver.send_signal(signal.SIGTERM)
            assert driver.wait(120) == status, driver.log.read_text()
        output = driver.log.read_text()
        assert "12/12" in output and "12 results wait" in output and "Traceback" not in output
        link.is_up = True
        Tracker(store, "silent").conclude(specs(*keys)[0])
        assert_each_once(store, range(12), "silent")
