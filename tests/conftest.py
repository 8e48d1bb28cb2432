import gc
import os
import subprocess
import warnings
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from eadarp.datasets.index import benchmarks
from eadarp.datasets.store import data_folder, stored_file
from tests.browser import Tab, chromium_command

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")
gc.set_threshold(100_000)  # at the default, looking through the libraries takes a tenth of the time
for name in ("MLFLOW_TRACKING_URI", "MLFLOW_WORKSPACE", "RAY_ADDRESS"):
    os.environ.pop(name, None)
if os.environ.get("EADARP_DATA"):  # tests change folders
    os.environ["EADARP_DATA"] = str(data_folder().resolve())
pytest.register_assert_rewrite("tests.experiments.stores")

SERVER_FIXTURES = {"browse", "nodes", "sweep", "tab"}
# Dealt out to the workers in turn, to start with. The third has the kernels compiled early.
LONG_FILES = (
    *("test_sweep.py", "test_servers.py", "test_kernel_cache.py"),
    *("test_hydra.py", "test_tuning.py", "test_exact.py"),
    *("test_rules.py", "test_own_solver.py", "test_fuzz.py"),
)


@pytest.hookimpl(wrapper=True)  # `-m` chooses at the yield
def pytest_collection_modifyitems(items):
    for item in items:
        if SERVER_FIXTURES.intersection(item.fixturenames):
            item.add_marker("servers")
    yield
    if workers := int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 0)):
        items[:] = long_ones_first(items, workers)


def long_ones_first(items, workers):
    """Order the tests so that each worker's share begins with long files.

    `--dist worksteal` cuts the list into equal shares, and an idle worker steals from a share's
    end. A file's tests stay together, as they may have a server in common.
    """
    short = [item for item in items if item.path.name not in LONG_FILES]
    ordered = []
    for worker in range(workers):
        size = (len(items) - len(ordered)) // (workers - worker)
        own = LONG_FILES[worker::workers]
        long = [item for name in own for item in items if item.path.name == name]
        room = max(0, size - len(long))
        ordered += long + short[:room]
        del short[:room]
    return ordered + short


@pytest.fixture(scope="session", autouse=True)
def ledger(tmp_path_factory):
    """Keeps the tests' outputs out of the user's ledger, and the user's out of the tests'."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EADARP_LEDGER", str(tmp_path_factory.mktemp("ledger")))
        yield


@pytest.fixture(scope="session")
def instances():
    """For tests that read benchmarks by name."""
    if not all(map(stored_file, benchmarks().values())):
        pytest.skip("the benchmark files are absent: run `eadarp data fetch` or set EADARP_DATA")


@pytest.fixture(scope="session")
def extra(instances):
    """Finds published solutions, dialects and the archive beside the instances."""

    def find(name) -> Path:
        if not (data_folder() / name).exists():
            pytest.skip(f"EADARP_DATA has no {name}")
        return data_folder() / name

    return find


@pytest.fixture
def scenario(tmp_path):
    """A copy of the example folder, with no cost per hour."""
    from eadarp.cli.data import init

    init(tmp_path / "day")
    path = tmp_path / "day" / "settings.yaml"
    path.write_text(path.read_text().replace("cost_per_hour: 6", "cost_per_hour: 0"))
    return tmp_path / "day"


class Ended(NamedTuple):
    returncode: int
    stdout: str
    stderr: str


@pytest.fixture
def run_here(capsys, monkeypatch):
    """Runs the command in this process, which spares it seconds of imports."""
    from eadarp.cli import main

    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr("warnings.showwarning", warnings.showwarning)  # `main` replaces it

    def call(*arguments):
        with pytest.raises(SystemExit) as exit:
            main(list(map(str, arguments)))
        return Ended(exit.value.code or 0, *capsys.readouterr())

    return call


@pytest.fixture
def cli(run_here):
    """The same, returning the exit status and all the output."""

    def call(*arguments):
        status, stdout, stderr = run_here(*arguments)
        return status, stdout + stderr

    return call


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    opened = Tab(tmp_path_factory.mktemp("browser"))
    yield opened
    opened.close()


@pytest.fixture
def browse(tmp_path):
    """Returns a page's HTML after Chromium has run it."""
    chromium = chromium_command(tmp_path)

    def dump(url, *more_flags):
        command = [*chromium, "--dump-dom", "--virtual-time-budget=30000", *more_flags, url]
        return subprocess.run(command, capture_output=True, text=True, timeout=200).stdout

    return dump
