"""The tracker on a real store, cut off at each of its steps."""

import itertools
from functools import partial

import pytest

import eadarp
from eadarp.experiments.tracking.store import VERSION_TAG
from eadarp.experiments.tracking.tracker import Tracker
from tests.experiments.stores import assert_each_once, outcome, plan_of, runs, specs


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


def log(store, spec, seed, force=False):
    tracker = Tracker(store, "eadarp")
    tracker.receive(spec, seed, outcome(spec, seed), force)
    tracker.flush()
    tracker.conclude(spec)


def test_a_driver_killed_after_any_write_leaves_each_run_once(store, spec, monkeypatch):
    monkeypatch.setattr("eadarp.experiments.tracking.writing.has_known_tables", lambda _: False)
    for seed in itertools.count():
        tracker, writes = Tracker(store, "eadarp"), itertools.count()
        for name in ("create_run", "log_batch", "log_text", "set_terminated"):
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
    assert seed == 4


def test_direct_writes_equal_the_clients(store, spec, monkeypatch, tmp_path):
    result, logged = outcome(spec, 0), []
    for experiment, direct in (("direct", True), ("client", False)):
        if not direct:
            monkeypatch.setattr(
                "eadarp.experiments.tracking.writing.has_known_tables", lambda _: False
            )
        tracker = Tracker(store, experiment)
        assert (tracker.writer.add_run != tracker.writer.add_through_client) == direct
        tracker.receive(spec, 0, result, False)
        tracker.flush()
        (run,) = runs(store, experiment=experiment)
        del run.data.tags["mlflow.parentRunId"]
        history = tracker.client.get_metric_history(run.info.run_id, "convergence")
        info = run.info.run_name, run.info.status, run.info.lifecycle_stage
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
    client.set_experiment_tag(store.experiment_id(client, "eadarp"), VERSION_TAG, "2")
    with pytest.raises(eadarp.InputError, match="later release"):
        Tracker(store, "eadarp")
