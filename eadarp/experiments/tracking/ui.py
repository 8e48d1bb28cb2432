"""MLflow's web interface on the project's store."""

import os
import signal
import socket
import subprocess
import sys
import time
import webbrowser
from contextlib import suppress

import psutil

from eadarp.errors import InputError
from eadarp.experiments.network import without_password
from eadarp.experiments.tracking.store import Store
from eadarp.terminal import say

HOST = "127.0.0.1"


def serve(store: Store, experiment: str | None, port: int, browser: bool) -> int:
    """Run until interrupted. A store that is a server already has its own interface."""
    client = store.open()
    if experiment is None:
        ours = (each for each in client.search_experiments() if each.experiment_id != "0")
        experiment = next(ours, client.get_experiment("0")).name
    identifier = store.experiment_id(client, experiment)
    base = without_password(store.uri).rstrip("/") if store.is_server else f"http://{HOST}:{port}"
    url = f"{base}/#/experiments/{identifier}/runs?workflowType=machine_learning"
    if store.is_server:
        _show(url, browser)
        return 0
    if _listening(port):
        raise InputError(f"port {port} is in use. Choose another with --port")
    say("Starting MLflow; Ctrl-C stops it.")
    command = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", store.uri]
    command += ["--host", HOST, "--port", str(port), "--workers", "1", "--no-serve-artifacts"]
    command += ["--default-artifact-root", str(store.workspace.parent / "artifacts")]
    command += ["--uvicorn-opts", "--log-level warning"]
    env = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    server = subprocess.Popen(command, env=env, stdout=sys.stderr)  # our output is the address
    try:
        while server.poll() is None and not _listening(port):
            time.sleep(0.2)
        if server.poll() is None:
            _show(url, browser)
        return server.wait()
    except KeyboardInterrupt:
        return 0
    finally:
        with suppress(psutil.NoSuchProcess):
            family = [
                *psutil.Process(server.pid).children(recursive=True),
                psutil.Process(server.pid),
            ]
            for process in family:
                with suppress(psutil.NoSuchProcess):
                    process.send_signal(signal.SIGTERM)
            psutil.wait_procs(family, timeout=10)


def _show(url: str, browser: bool) -> None:
    print(url, flush=True)
    if browser:
        webbrowser.open(url)


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0
