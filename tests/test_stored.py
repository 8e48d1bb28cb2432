"""What users stored with each released format version must open whole. Never edit those files."""

import csv
import sqlite3
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

import eadarp
from eadarp.experiments.tracking.store import Store
from tests.experiments.stores import log, plan_of, runs, specs

FIRST = Path(__file__).parent / "stored" / "v1"


def test_a_version_1_plan_and_scenario(cli):
    status, output = cli("check", FIRST / "day", FIRST / "plan.json")
    assert status == 0 and "cost 159.16" in output


@pytest.mark.slow
def test_a_version_1_store(cli, tmp_path, monkeypatch):
    with tarfile.open(FIRST / "outputs.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)
    status, output = cli("report")
    assert status == 0 and "2/2" in output and "159.16" in output
    with open("outputs/report/runs.csv", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    store = Store.at(None)
    costs = {run.info.run_id: run.data.metrics["cost"] for run in runs(store)}
    assert {row["run_id"]: float(row["served_cost"]) for row in rows} == costs
    for run in runs(store):
        assert plan_of(store, run, tmp_path)["cost"] == run.data.metrics["cost"]


@pytest.mark.slow
def test_a_store_of_an_older_mlflow_is_backed_up_and_upgraded(cli, tmp_path, monkeypatch):
    with tarfile.open(FIRST.with_name("v1-mlflow-3.1") / "outputs.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)

    def dump(path):
        with closing(sqlite3.connect(path)) as connection:
            return list(connection.iterdump())

    store = Store.at(None)
    before = dump(store.database)
    status, output = cli("report")
    assert status == 0 and "Upgrading" in output and "2/2" in output
    assert "Upgrading" not in cli("report")[1]
    (backup,) = tmp_path.rglob("*.backup")
    assert dump(backup) == before
    log(store, specs("solver.iterations=10")[0], 0)
    assert len(runs(store)) == 3
    for run in runs(store):
        assert plan_of(store, run, tmp_path)["travel_time"] > 0

    with closing(sqlite3.connect(store.database)) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = 'unheard of'")
    assert "a later MLflow" in cli("report")[1]


def test_a_version_1_plan_with_names(cli):
    status, output = cli("check", FIRST / "day", FIRST.with_name("v1-names") / "plan.json")
    assert status == 0 and "cost 159.16" in output


def test_a_version_2_plan_opens_and_can_be_carried_on(cli):
    day, plan = (FIRST.with_name("v2") / name for name in ("day", "plan.json"))
    status, output = cli("check", day, plan)
    assert status == 0 and "cost 103.25" in output and "60 min late" in output
    status, output = cli("solve", day, "--start", plan, "--now", "11:00")
    assert status == 0 and "no show R4" in output and "Van 3 (has left the fleet)" in output


def test_a_version_3_plan_opens_and_can_be_carried_on(cli):
    day, plan = (FIRST.with_name("v3") / name for name in ("day", "plan.json"))
    revision = eadarp.check(day, plan).revision
    assert (revision.now, revision.held[0].rider) == (545, "Max Orr")
    assert [(each.rider, round(each.amount)) for each in revision.late] == [("Ida Vale", 15)]
    assert {each.change for each in revision.changes} == {"cancelled", "held", "moved"}
    status, output = cli("solve", day, "--start", plan, "--now", "9:10")
    assert status == 1 and "has changed" in output and "its trip out (M1)" in output


def test_a_version_4_plan_opens_and_can_be_carried_on(cli, tmp_path):
    day, plan = (FIRST.with_name("v4") / name for name in ("day", "plan.json"))
    judged = eadarp.check(day, plan)
    assert (judged.cost, judged.energy_cost) == pytest.approx((356.8, 16.8))
    assert judged.peak_power == pytest.approx(50)
    status, output = cli("solve", day, "--start", plan, "--now", "11:10")
    assert status == 0 and "2 of 2 vehicles used" in output and "at no more than" in output
