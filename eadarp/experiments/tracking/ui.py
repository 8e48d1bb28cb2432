"""MLflow's web interface on the store, and the table of cells that it opens on."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
import webbrowser
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import psutil

from eadarp.errors import InputError
from eadarp.experiments.cells.cell import MAIN_PARAMS, Cell
from eadarp.experiments.tracking import tags
from eadarp.experiments.tracking.reading import load_cells
from eadarp.experiments.tracking.store import Store
from eadarp.terminal import say

HOST = "127.0.0.1"
DEFAULT_EXPERIMENT = "0"  # the id of the one that MLflow makes itself
POLL_SECONDS = 0.2
EXIT_SECONDS = 10
VIEW = "eadarp"
VIEW_TAG = f"mlflow.sharedViewState.{VIEW}"
METRICS = (
    "best_cost",
    "median_cost",
    "feasibility_ratio",
    "mean_served_share",
    "mean_served_cost",
    "mean_cpu_seconds",
)
NIGHT_METRICS = ("mean_energy_cost", "mean_peak_power", "mean_energy_unrestored")
MAX_SWEPT, MAX_TAG_LENGTH = 12, 5000
PIXELS_PER_LETTER, PADDING, MAX_WIDTH = 7, 48, 460


def serve(store: Store, experiment: str | None, port: int, browser: bool) -> int:
    """Show the interface until interrupted. A store that is a server already has its own."""
    client = store.open()
    if experiment is None:
        ours = (
            each for each in client.search_experiments() if each.experiment_id != DEFAULT_EXPERIMENT
        )
        experiment = next(ours, client.get_experiment(DEFAULT_EXPERIMENT)).name
    identifier = store.experiment_id(client, experiment)
    base = str(store).rstrip("/") if store.is_server else f"http://{HOST}:{port}"
    url = f"{base}/#/experiments/{identifier}/runs?workflowType=machine_learning"
    if _refresh_view(store, client, identifier):
        url += f"&viewStateShareKey={VIEW}"
    if store.is_server:
        _show(url, browser)
        return 0
    if _listening(port):
        raise InputError(f"port {port} is in use. Choose another with --port")
    say("Starting MLflow; Ctrl-C stops it.")
    try:
        with local_server(store, port) as server:
            if server.poll() is None:
                _show(url, browser)
            return server.wait()
    except KeyboardInterrupt:
        return 0


@contextmanager
def local_server(store: Store, port: int) -> Iterator[subprocess.Popen[bytes]]:
    """Start `mlflow server`, and yield its process once it listens or has failed."""
    command = [sys.executable, "-m", "mlflow", "server"]
    command += ["--host", HOST, "--port", str(port), "--workers", "1", "--no-serve-artifacts"]
    command += ["--default-artifact-root", str(store.folder.parent / "artifacts")]
    command += ["--uvicorn-opts", "--log-level warning"]
    env = os.environ | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false"}
    env["MLFLOW_BACKEND_STORE_URI"] = store.uri  # every user can read a command line
    server = subprocess.Popen(command, env=env, stdout=sys.stderr)  # our output is the address
    try:
        while server.poll() is None and not _listening(port):
            time.sleep(POLL_SECONDS)
        yield server
    finally:
        with suppress(psutil.NoSuchProcess):
            leader = psutil.Process(server.pid)
            family = [*leader.children(recursive=True), leader]
            for process in family:
                with suppress(psutil.NoSuchProcess):
                    process.send_signal(signal.SIGTERM)
            psutil.wait_procs(family, timeout=EXIT_SECONDS)


def _refresh_view(store: Store, client: Any, experiment_id: str) -> bool:
    """Update the table of cells, unless the user may only read, and tell if there is one."""
    with suppress(InputError), store.errors_as_input_errors():
        cells = load_cells(store, client, experiment_id, (tags.KIND, tags.CELL_RUN)).cells
        if cells:
            write_view(client, experiment_id, list(cells.values()))
    return VIEW_TAG in client.get_experiment(experiment_id).tags


def _show(url: str, browser: bool) -> None:
    print(url, flush=True)
    if browser:
        webbrowser.open(url)


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def write_view(client: Any, experiment_id: str, cells: Sequence[Cell]) -> None:
    """Store the table's layout, with fewer details and columns if it is too long for a tag."""

    def width(*texts: str) -> int:
        return min(MAX_WIDTH, PADDING + PIXELS_PER_LETTER * max(map(len, texts)))

    unusual = sorted({key for cell in cells for key in cell.unusual})
    swept = [key for key in unusual if len({cell.params.get(key) for cell in cells}) > 1]
    # The costs come first, where a narrow window still shows them.
    of_nights = [key for key in NIGHT_METRICS if any(key in cell.parent_metrics for cell in cells)]
    columns = {f"metrics.`{key}`": width(key) for key in (*METRICS, *of_nights)} | {
        f"params.`{key}`": width(key, *(cell.params.get(key, "") for cell in cells))
        for key in (*MAIN_PARAMS, *swept[:MAX_SWEPT])
    }
    widths = {"attributes.`Run Name`": width("Run Name", *(c.title for c in cells))}
    view = {
        "searchFilter": f"tags.`{tags.KIND}` = '{tags.CELL_RUN}'",
        "orderByKey": f"tags.`{tags.NAME}`",
        "orderByAsc": True,
        "selectedColumns": list(columns),
        "columnOrder": [*widths, *columns],
        "columnWidths": widths | columns,
    }
    if len(json.dumps(view)) > MAX_TAG_LENGTH:
        del view["columnOrder"], view["columnWidths"]
    while len(json.dumps(view)) > MAX_TAG_LENGTH:
        columns.popitem()
        view["selectedColumns"] = list(columns)
    client.set_experiment_tag(experiment_id, VIEW_TAG, json.dumps(view))
