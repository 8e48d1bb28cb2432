"""Real MLflow servers and a real PostgreSQL, on loopback."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
import requests

from eadarp.experiments.tracking.store import Store
from eadarp.experiments.tracking.tracker import Tracker
from tests.experiments.stores import (
    assert_each_once,
    log,
    logged_ids,
    outcome,
    plan_of,
    runs,
    specs,
)
from tests.processes import EADARP, free_port, kill_family, listening, run, started, wait_until


@contextmanager
def server(store, folder, port, *flags, **env):
    command = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", store.uri]
    command += ["--host", "127.0.0.1", "--port", port, "--workers", 1, *flags]
    with started(command, folder, {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"} | env) as process:
        wait_until(lambda: listening(port), process)
        yield process


def test_results_wait_on_disk_while_the_server_is_away(store, tmp_path):
    port = free_port()
    uri = f"http://127.0.0.1:{port}"
    sweep, env = (
        ["sweep", "-m", "seed=range(12)", "ray.num_cpus=1", "solver.iterations=30000"],
        {"MLFLOW_TRACKING_URI": uri},
    )

    with (
        server(store, tmp_path, port) as first,
        started([*EADARP, *sweep], tmp_path, env) as driver,
    ):
        wait_until(lambda: logged_ids(store.database), driver)
        kill_family(first)
        assert driver.wait(300) == 1
        assert "for the next start" in driver.log.read_text()
    assert len(logged_ids(store.database)) < 12

    with server(store, tmp_path, port):
        done = run(*sweep, cwd=tmp_path, env=env)
        assert done.returncode == 0 and "0 to do" in done.stderr, done.stderr
        assert_each_once(Store.at(uri), range(12))
        assert run("report", cwd=tmp_path, env=env).stdout.count("12/12") == 1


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


@pytest.fixture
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


def test_a_postgresql_store(postgresql, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    keys = ["solver.iterations=10", f"tracking_uri={postgresql}"]
    done = run("sweep", "-m", "seed=range(3)", "ray.num_cpus=1", *keys)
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
