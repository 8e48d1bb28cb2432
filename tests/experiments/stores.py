"""Helpers that fill and read MLflow stores."""

import json
import math
import sqlite3
from contextlib import closing
from dataclasses import replace
from functools import cache

from mlflow.entities import ViewType

from eadarp.experiments.config.build import build_cells
from eadarp.experiments.config.command import SweepCommand
from eadarp.experiments.config.expand import expand
from eadarp.experiments.running.task import perform
from eadarp.experiments.tracking.reading import search_runs
from eadarp.experiments.tracking.tracker import Tracker


def specs(*overrides):
    return build_cells(expand(SweepCommand(overrides, True)).configs)


@cache
def shared_spec(*overrides):
    """The one cell of these overrides, composed once. They must not depend on any file."""
    (spec,) = specs(*overrides)
    return spec


def outcome(spec, seed):
    return perform(spec.instance, spec.work, seed)


def log(store, spec, seed, force=False):
    tracker = Tracker(store, "eadarp")
    tracker.receive(spec, seed, outcome(spec, seed), force)
    tracker.flush()
    tracker.conclude(spec)


def sweep_with(store, overrides, figures, study="sweep"):
    """Log what a sweep would, with `figures(spec, seed)` for results, and count the new runs."""
    tracker, count = Tracker(store, "eadarp", study, SweepCommand(overrides).line()), 0
    for spec in specs(*overrides):
        tracker.plan(spec)
        for seed in set(spec.seeds) - tracker.finished(spec):
            statistics = figures(spec, seed)
            plan = {"feasible": True, "status": "feasible", "unserved": [], "lower_bound": None}
            plan |= {"cost": statistics["cost"], "travel_time": 1, "excess_ride_time": 1}
            result = {"plan": plan | {"cpu_seconds": 1}, "curve": [], "machine": {}}
            tracker.receive(spec, seed, result | {"statistics": statistics}, False)
            count += 1
    tracker.flush()
    return count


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


def refuse_seed(store, seed):
    """Have an SQLite store refuse every run of the seed."""
    with closing(sqlite3.connect(store.database, timeout=60)) as connection:
        connection.execute(
            "CREATE TRIGGER picky BEFORE INSERT ON params "
            f"WHEN new.key = 'seed' AND new.value = '{seed}' "
            "BEGIN SELECT RAISE(ABORT, 'not that seed'); END"
        )


def assert_odd_text_is_logged(store, spec, experiment, folder):
    """Text that some store refuses, in each place where a result has text."""
    odd = "caf\udce9 \0 " + "\udcff" * 9000
    spec = replace(
        spec,
        instance=replace(spec.instance, name=odd),
        config=spec.config | {"instance": odd},
        work=spec.work._replace(parameters=spec.work.parameters | {"a[0]": odd, odd: 1}),
    )
    shared = {"machine": {"machine": odd}, "artifacts": {"output.txt": odd, f"../{odd}": ""}}
    good = outcome(shared_spec("solver.iterations=10"), 0) | shared
    good["statistics"] = {"a?": 1.0, "a!": 2.0, odd: 3.0, "nan": math.nan, "inf": math.inf}
    good["curve"] = [[0, 0.0, math.inf], [1, 0.1, 5.0], [1, 0.2, 5.0], [2, 0.3, math.nan]]
    tracker = Tracker(store, experiment, command=odd)
    tracker.receive(spec, 1, {"error": f"{odd}\nOSError: caf\udce9 \0"} | shared, False)
    tracker.receive(spec, 0, good, False)
    tracker.flush()
    tracker.conclude(spec)
    tracker.write_view()
    assert not tracker.spool.waiting() and not tracker.spool.refused()
    found = {run.info.status: run for run in runs(store, experiment=experiment)}
    assert found["FAILED"].data.tags["error"].endswith(r"OSError: caf\udce9 \x00")
    metrics = found["FINISHED"].data.metrics
    assert sorted(value for key, value in metrics.items() if key.startswith("a_")) == [1, 2]
    assert "nan" not in metrics and "inf" not in metrics
    assert plan_of(store, found["FINISHED"], folder) == good["plan"]
    assert runs(store, "cell", experiment=experiment)[0].data.metrics["runs"] == 1
    assert Tracker(store, experiment).cells[spec.key].params == spec.describe().params


def assert_read_whole_under_writers(store, spec, experiment, monkeypatch):
    """After each query another writer adds an early run, deletes one and replaces one."""
    monkeypatch.setattr("eadarp.experiments.tracking.reading.PAGE_RUNS", 8)
    tracker, result = Tracker(store, experiment), outcome(spec, 0)
    writer, client, cell = tracker.writer, tracker.client, spec.describe()

    def add(seed, start):
        return writer.write_run(cell, seed, result | {"span": [start, start]}).run_id

    kept = {seed: add(seed, 1000) for seed in range(12)}  # all tie in their start
    replaced = {seed: add(seed, 2000) for seed in range(12, 18)}
    doomed, fresh = [add(seed, 1) for seed in range(100, 103)], iter(range(200, 203))

    class Busy:
        queries = 0

        def search_runs(self, *arguments, **options):
            page = client.search_runs(*arguments, **options)
            self.queries += 1
            if doomed:
                client.delete_run(doomed.pop())
            elif seed := next(fresh, None):
                add(seed, 1)
            if self.queries == 9:
                for seed, run_id in replaced.items():
                    add(seed, 1)
                    client.delete_run(run_id)
            return page

    wanted = f"tags.`eadarp.cell` = '{spec.key}'"
    found = search_runs(Busy(), writer.experiment_id, wanted)
    ids = [run.run_id for run in found]
    assert len(ids) == len(set(ids)) and set(ids) >= set(kept.values())
    assert {int(run.params["seed"]) for run in found} >= set(range(18))
    before = {run.info.run_id for run in runs(store, experiment=experiment)}
    assert Tracker(store, experiment).finished(spec) == {*range(18), 200, 201, 202}
    assert {run.info.run_id for run in runs(store, experiment=experiment)} == before


def assert_each_once(store, seeds, experiment="eadarp"):
    found = runs(store, experiment=experiment)
    assert sorted(int(run.data.params["seed"]) for run in found) == list(seeds)
    assert {run.info.status for run in found} == {"FINISHED"}
    assert "RUNNING" not in {run.info.status for run in runs(store, None, ViewType.ALL, experiment)}
    (cell,) = runs(store, "cell", experiment=experiment)
    assert cell.data.metrics["runs"] == len(seeds)
    assert {run.data.tags["mlflow.parentRunId"] for run in found} == {cell.info.run_id}
