"""Helpers that fill and read MLflow stores."""

import json
import sqlite3
from contextlib import closing

from mlflow.entities import ViewType

from eadarp.experiments.config.cells import build_cells
from eadarp.experiments.config.expand import Request, expand
from eadarp.experiments.running.task import perform
from eadarp.experiments.tracking.tracker import Tracker


def specs(*overrides):
    return build_cells(expand(Request(overrides, True)).configs)


def outcome(spec, seed):
    return perform(spec.instance, spec.work, seed)


def log(store, spec, seed, force=False):
    tracker = Tracker(store, "eadarp")
    tracker.receive(spec, seed, outcome(spec, seed), force)
    tracker.flush()
    tracker.conclude(spec)


def runs(store, kind="seed", view=ViewType.ACTIVE_ONLY, experiment="eadarp"):
    client = store.open()
    found = client.search_runs([store.experiment_id(client, experiment)], run_view_type=view)
    return [run for run in found if kind in (None, run.data.tags["eadarp.kind"])]


def plan_of(store, run, folder):
    with open(store.open().download_artifacts(run.info.run_id, "plan.json", str(folder))) as file:
        return json.load(file)


def logged_ids(database):
    """The finished seed runs, read without MLflow while a sweep is writing."""
    query = "SELECT run_uuid FROM runs WHERE status = 'FINISHED' AND name LIKE '% seed=%'"
    with closing(sqlite3.connect(database, timeout=60)) as connection:
        return {row[0] for row in connection.execute(query)}


def assert_each_once(store, seeds):
    found = runs(store)
    assert sorted(int(run.data.params["seed"]) for run in found) == list(seeds)
    assert {run.info.status for run in found} == {"FINISHED"}
    assert "RUNNING" not in {run.info.status for run in runs(store, None, ViewType.ALL)}
    (cell,) = runs(store, "cell")
    assert cell.data.metrics["runs"] == len(seeds)
    assert {run.data.tags["mlflow.parentRunId"] for run in found} == {cell.info.run_id}
