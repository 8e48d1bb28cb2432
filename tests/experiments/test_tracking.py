"""The tracker on a real store, cut off at each of its steps."""

import itertools
import shutil
import time
from contextlib import closing
from functools import partial

import pytest
from mlflow.entities import ViewType

import eadarp
from eadarp.experiments.tracking import tags
from eadarp.experiments.tracking.sqlite_file import connect
from eadarp.experiments.tracking.tracker import Tracker
from tests.experiments.stores import assert_each_once, log, outcome, plan_of, runs, specs


class Killed(BaseException):
    pass


def dying(write, writes, fatal, *args, **kwargs):
    result = write(*args, **kwargs)
    if next(writes) == fatal:
        raise Killed
    return result


@pytest.fixture(scope="module")
def spec():
    return specs("solver.iterations=400")[0]


def test_a_driver_killed_after_any_write_leaves_each_run_once(store, spec, monkeypatch):
    monkeypatch.setattr("eadarp.experiments.tracking.writing.has_known_tables", lambda _: False)
    for seed in itertools.count():
        tracker, writes = Tracker(store, "eadarp"), itertools.count()
        for name in ("create_run", "log_batch", "log_inputs", "log_text", "set_terminated"):
            setattr(
                tracker.client, name, partial(dying, getattr(tracker.client, name), writes, seed)
            )
        tracker.receive(spec, seed, outcome(spec, seed), False)
        try:
            tracker.flush()
        except Killed:
            Tracker(store, "eadarp").conclude(spec)
            assert_each_once(store, range(seed + 1))
        else:
            break
    assert seed == 5


def test_direct_writes_equal_the_clients(store, spec, monkeypatch, tmp_path):
    result, logged = outcome(spec, 0), []
    for experiment, direct in (("direct", True), ("client", False)):
        if not direct:
            monkeypatch.setattr(
                "eadarp.experiments.tracking.writing.has_known_tables", lambda _: False
            )
        tracker = Tracker(store, experiment)
        assert bool(tracker.writer.shortcut) == direct
        tracker.receive(spec, 0, result, False)
        tracker.flush()
        (run,) = runs(store, experiment=experiment)
        del run.data.tags[tags.PARENT], run.data.tags[tags.WRITTEN]
        history = tracker.client.get_metric_history(run.info.run_id, "convergence")
        info = run.info.run_name, run.info.status, run.info.lifecycle_stage, run.info.user_id
        info += run.info.start_time, run.info.end_time, run.inputs.to_dictionary()
        curve = [(point.step, point.value) for point in history]
        logged.append((run.data.to_dictionary(), info, curve, plan_of(store, run, tmp_path)))
    assert logged[0] == logged[1]


def test_force_replaces_a_run_and_otherwise_the_first_stays(store, spec):
    ids = []
    for force in (False, False, True):
        log(store, spec, 0, force)
        assert_each_once(store, [0])
        ids.append(runs(store)[0].info.run_id)
    assert ids[0] == ids[1] != ids[2]


def test_a_later_format_is_refused(store, spec):
    log(store, spec, 0)
    client = store.open()
    client.set_experiment_tag(store.experiment_id(client, "eadarp"), tags.VERSION, "2")
    with pytest.raises(eadarp.InputError, match="later release"):
        Tracker(store, "eadarp")


@pytest.fixture(params=["direct", "client"])
def either_path(request, monkeypatch):
    if request.param == "client":
        monkeypatch.setattr("eadarp.experiments.tracking.writing.has_known_tables", lambda _: False)
        monkeypatch.setattr("eadarp.experiments.tracking.writing.TRUST_SECONDS", 0)


def test_runs_and_cells_carry_their_times_and_dataset(store, spec):
    before = 1000 * time.time()
    result = outcome(spec, 0)
    after = 1000 * time.time()
    tracker = Tracker(store, "eadarp", command="eadarp sweep")
    tracker.plan(spec)
    tracker.receive(spec, 0, result, False)
    tracker.flush()
    tracker.conclude(spec)
    for run in runs(store, None):
        assert before - 1 <= run.info.start_time < run.info.end_time <= after + 1
        assert run.inputs.dataset_inputs[0].dataset.name == "demo"
        assert run.data.tags[tags.COMMAND] == "eadarp sweep"


@pytest.mark.parametrize("purged", [False, True])
def test_nothing_is_written_into_a_deleted_experiment(store, spec, either_path, purged):
    tracker = Tracker(store, "eadarp")
    client, identifier = tracker.client, tracker.writer.experiment_id
    tracker.plan(spec)
    client.delete_experiment(identifier)
    if purged:  # as `mlflow gc` does; the id then goes to the next experiment
        client._tracking_client.store._hard_delete_experiment(identifier)
        assert client.create_experiment("other") == identifier
    tracker.receive(spec, 0, outcome(spec, 0), False)
    with pytest.raises(eadarp.InputError, match="was deleted"):
        tracker.flush()
    assert len(client.search_runs([identifier], run_view_type=ViewType.ALL)) == (0 if purged else 1)
    if not purged:
        client.restore_experiment(identifier)
    Tracker(store, "eadarp").conclude(spec)
    assert_each_once(store, [0])


def test_orphans_of_an_earlier_release_do_not_join_a_new_experiment(store, spec):
    log(store, spec, 0)
    with closing(connect(store.database)) as connection, connection:
        connection.execute("DELETE FROM experiment_tags")
        connection.execute("DELETE FROM experiments WHERE name = 'eadarp'")
    assert not Tracker(store, "next").cells
    assert len(runs(store, experiment="recovered-1")) == 1


@pytest.mark.parametrize("in_mid_sweep", [False, True])
def test_the_seeds_of_a_deleted_cell_get_a_new_one(store, spec, either_path, in_mid_sweep):
    log(store, spec, 0)
    tracker = Tracker(store, "eadarp")
    tracker.client.delete_run(runs(store, "cell")[0].info.run_id)
    tracker = tracker if in_mid_sweep else Tracker(store, "eadarp")
    tracker.receive(spec, 1, outcome(spec, 1), False)
    tracker.flush()
    tracker.conclude(spec)
    assert_each_once(store, [0, 1])


def test_a_missing_artifact_is_no_outage(store, spec):
    tracker = Tracker(store, "eadarp")
    tracker.receive(spec, 0, outcome(spec, 0), False)
    tracker.flush()
    shutil.rmtree(store.database.parent / "artifacts")
    with pytest.warns(UserWarning, match="plan.json is missing"):
        tracker.conclude(spec)
    assert_each_once(store, [0])
