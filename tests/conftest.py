import os
import warnings
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from eadarp.datasets.index import benchmarks
from eadarp.datasets.store import data_folder, stored_file

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")
for name in ("MLFLOW_TRACKING_URI", "MLFLOW_WORKSPACE", "RAY_ADDRESS"):
    os.environ.pop(name, None)
if os.environ.get("EADARP_DATA"):  # tests change folders
    os.environ["EADARP_DATA"] = str(data_folder().resolve())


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
    """A copy of the example folder."""
    from eadarp.cli.data import init

    init(tmp_path / "day")
    return tmp_path / "day"


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs the command in this process; returns its exit status and all its output."""
    from eadarp.cli import main

    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr("warnings.showwarning", warnings.showwarning)  # `main` replaces it

    def call(*arguments):
        with pytest.raises(SystemExit) as exit:
            main(list(map(str, arguments)))
        return exit.value.code or 0, "".join(capsys.readouterr())

    return call
