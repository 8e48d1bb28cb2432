"""What users stored with each released format version must open whole. Never edit those files."""

import tarfile
from pathlib import Path

from eadarp.experiments.tracking.store import Store
from tests.experiments.stores import plan_of, runs

FIRST = Path(__file__).parent / "stored" / "v1"


def test_a_version_1_plan_and_scenario(cli):
    status, output = cli("check", FIRST / "day", FIRST / "plan.json")
    assert status == 0 and "cost 159.16" in output


def test_a_version_1_store(cli, tmp_path, monkeypatch):
    with tarfile.open(FIRST / "outputs.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    status, output = cli("report")
    assert status == 0 and "2/2" in output and "159.16" in output
    store = Store.at(None)
    for run in runs(store):
        assert plan_of(store, run, tmp_path)["cost"] == run.data.metrics["cost"]
