"""The tracker on a real store, cut off at each of its steps."""

import itertools
import json
import shutil
import time
from contextlib import closing
from functools import partial

import pytest
from mlflow.entities import ViewType

import eadarp
from eadarp.experiments.tracking import tags
from eadarp.experiments.tracking.asked import format_seeds, planned_tags
from eadarp.experiments.tracking.migrations import planned_in_any_release
from eadarp.experiments.tracking.sqlite_file import connect
from eadarp.experiments.tracking.tracker import Tracker
from tests.experiments.stores import (
    assert_each_once,
    assert_odd_text_is_logged,
    assert_read_whole_under_writers,
    log,
    outcome,
    plan_of,
    refuse_seed,
    runs,
    specs,
)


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


@pytest.mark.slow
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


@pytest.mark.slow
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
@pytest.mark.slow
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
@pytest.mark.slow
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


def test_reading_neither_repeats_nor_skips_under_other_writers(store, spec, monkeypatch):
    assert_read_whole_under_writers(store, spec, "eadarp", monkeypatch)


def test_of_two_sweeps_that_retire_each_others_copy_one_gives_way(store, spec, either_path):
    one, other = Tracker(store, "eadarp"), Tracker(store, "eadarp")
    ours, theirs = (one.writer.write_run(spec.describe(), 0, outcome(spec, 0)) for _ in range(2))
    delete = one.client.delete_run

    def delete_after_the_other(run_id):
        other.writer.retirer.supersede(ours.run_id, theirs.run_id)
        delete(run_id)

    one.client.delete_run = delete_after_the_other
    one.writer.retirer.supersede(theirs.run_id, ours.run_id)
    for successor in (theirs.run_id, ours.run_id):  # itself, and one that is gone
        other.writer.retirer.supersede(theirs.run_id, successor)
    assert [run.info.run_id for run in runs(store)] == [theirs.run_id]


@pytest.mark.slow
def test_twins_of_the_same_moment_leave_one_cell_with_every_seed(store, spec, either_path):
    writer, copies = Tracker(store, "eadarp").writer, {0: [], 1: [], 2: []}
    for study, seeds in (("one", {0, 1}), ("other", {1, 2})):
        cell = spec.describe()
        cell.planned, cell.written_at = {study: seeds}, 10**14
        writer.write_cell(cell)
        for seed in seeds:
            cell.written_at = 10**14
            copies[seed].append(writer.write_run(cell, seed, outcome(spec, seed)).run_id)
    Tracker(store, "eadarp", "one").conclude(spec)
    assert_each_once(store, range(3))
    assert {run.info.run_id for run in runs(store)} == set(map(max, copies.values()))
    assert Tracker(store, "eadarp").cells[spec.key].planned == {"one": {0, 1}, "other": {1, 2}}

    log(store, spec, 1, force=True)  # by a clock that is far behind theirs
    (forced,) = (run for run in runs(store) if run.data.params["seed"] == "1")
    assert int(forced.data.tags[tags.WRITTEN]) > 10**14 + 1


@pytest.mark.slow
def test_another_writers_unfinished_run_stays_until_it_has_a_copy(store, spec):
    tracker = Tracker(store, "eadarp")
    marks = {tags.CELL: spec.key, tags.KIND: "seed", tags.WRITER: "elsewhere", tags.WRITTEN: "1"}
    tracker.client.create_run(tracker.writer.experiment_id, 1, marks, "demo seed=0")
    Tracker(store, "eadarp")
    assert [run.info.status for run in runs(store)] == ["RUNNING"]
    log(store, spec, 0)
    assert_each_once(store, [0])


def test_a_result_is_not_dropped_for_a_copy_that_was_deleted(store, spec):
    log(store, spec, 0)
    tracker = Tracker(store, "eadarp")
    tracker.client.delete_run(runs(store)[0].info.run_id)
    tracker.receive(spec, 0, outcome(spec, 0), False)
    tracker.flush()
    assert_each_once(store, [0])


@pytest.mark.filterwarnings("error:.*could not be logged")
@pytest.mark.slow
def test_odd_text_is_cleaned(store, spec, either_path, tmp_path):
    assert_odd_text_is_logged(store, spec, "caf\udce9", tmp_path)


def test_refused_and_damaged_results_are_set_aside(store, spec, either_path):
    refuse_seed(store, 1)
    spool, cell = Tracker(store, "eadarp").spool, spec.describe()
    spool.folder.mkdir(exist_ok=True)
    outcomes = [outcome(spec, 0)] * 3 + [{"plan": {}}]
    for seed, result in enumerate(outcomes):  # as the first release left them
        fields = [cell.key, cell.params, cell.code, cell.source, cell.benchmark, {}]
        entry = {"id": str(seed), "cell": fields, "seed": seed, "replaces": None, "outcome": result}
        (spool.folder / f"{seed}{'.claimed' * (seed == 1)}.json").write_text(json.dumps(entry))
    (spool.folder / "00.json").write_text('{"id": ')
    with pytest.warns(UserWarning, match="set aside") as caught:
        Tracker(store, "eadarp").conclude(spec)
    assert any("seed=1: " in str(w.message) and "not that seed" in str(w.message) for w in caught)
    assert_each_once(store, [0, 2])
    assert [path.name for path in spool.refused()] == ["00.refused", "1.refused", "3.refused"]
    assert not spool.waiting()

    with closing(connect(store.database)) as connection:
        connection.execute("DROP TRIGGER picky")
    (spool.folder / "1.refused").rename(spool.folder / "1.json")
    assert Tracker(store, "eadarp").finished(spec) == {0, 1, 2}


@pytest.mark.slow
def test_an_outage_is_seen_under_asynchronous_logging(store, spec, monkeypatch):
    monkeypatch.setenv("MLFLOW_ENABLE_ASYNC_LOGGING", "true")
    monkeypatch.setattr("eadarp.experiments.tracking.writing.has_known_tables", lambda _: False)
    tracker = Tracker(store, "eadarp")
    tracker.receive(spec, 0, outcome(spec, 0), False)
    refuse_seed(store, 0)
    with pytest.warns(UserWarning, match="not that seed"):
        tracker.flush()
    assert len(tracker.spool.refused()) == 1 and not runs(store)


def test_a_run_that_ended_without_its_params_is_run_again(store, spec):
    tracker = Tracker(store, "eadarp")
    marks = {tags.CELL: spec.key, tags.KIND: "seed", tags.CODE: "c", tags.SOURCE: "s"}
    run = tracker.client.create_run(tracker.writer.experiment_id, 1, marks, "demo seed=0")
    tracker.client.set_terminated(run.info.run_id)
    log(store, spec, 0)
    assert Tracker(store, "eadarp").cells[spec.key].params == spec.describe().params


STUDIES = ["v1", "v1.1", "v1.2", "1.10", "a b", "a/b", "a//1", "a/../b", "a.", "é.x"]


@pytest.mark.slow
def test_a_report_finds_a_study_of_any_name(store, spec, cli, tmp_path):
    log(store, spec, 0)
    for study in STUDIES:
        Tracker(store, "eadarp", study).plan(spec)
    assert Tracker(store, "eadarp").cells[spec.key].planned.keys() == {"sweep", *STUDIES}
    status, output = cli("report", "study=v1.2")
    assert status == 0 and "Results of v1.2" in output and "1/1" in output


def test_long_lists_of_seeds_are_told_from_dotted_names():
    many = set(range(0, 500, 2))
    planned = {"v1": many, "v1.1": {400}, "v1.2": many}
    assert planned_in_any_release(planned_tags(planned)) == planned

    def older(lists):
        return planned_in_any_release(
            {tags.SEEDS + name: format_seeds(lists[name]) for name in lists}
        )

    first, second, third = (set(sorted(many)[at : at + 100]) for at in (0, 100, 200))
    assert older({"v1": first, "v1.1": second, "v1.2": third}) == {"v1": many}
    assert older({"v1.2": first, "v1.2.1": second}) == {"v1.2": first | second}
    assert older({"v1": set(range(500)), "v1.1": second}) == {"v1": set(range(500))}
    for apart in ({"v1.2": {0}}, {"v1": {0}, "v1.1": {0}}, {"v1": {0}, "v1.1": {900}}):
        assert older(apart) == apart
