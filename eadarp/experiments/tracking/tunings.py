"""A tuning's record, in a run of its own. It is kept as JSON, so keys are only added."""

import json
import warnings
from typing import Any, Literal, TypedDict

from eadarp.experiments.tracking import tags
from eadarp.experiments.tracking.migrations import EARLIER_TUNING
from eadarp.experiments.tracking.reading import search_runs
from eadarp.experiments.tracking.store import cause_of, read_artifact

Fate = Literal["best so far", "beaten", "dropped", "refused"]
ARTIFACT = "tuning.json"


class TrialRecord(TypedDict):
    number: int
    setting: dict[str, str]
    fate: Fate
    runs: int
    failed: int
    unserved: int  # riders, over its runs
    gap_percent: float | None  # the mean over its plans


class TuningRecord(TypedDict):
    study: str
    space: dict[str, str]  # each searched key with its range
    cases: int  # runs of a trial that is not dropped
    wanted: int  # trials
    trials: list[TrialRecord]  # those that have ended, by their number
    importances: dict[str, float]
    test_cells: list[str]  # by key
    answer: list[str]  # empty until it has ended
    objective: str  # the metric


def write_tuning(
    client: Any, experiment_id: str, record: TuningRecord, more_tags: dict[str, str]
) -> None:
    """Store the record in place of the study's earlier one."""
    study = record["study"]
    run_id = _run_ids(client, experiment_id).get(study)
    if run_id is None:
        marks = more_tags | {tags.KIND: tags.TUNING_RUN, tags.STUDY: study}
        run_id = client.create_run(experiment_id, tags=marks, run_name=study).info.run_id
    client.log_text(run_id, json.dumps(record, indent=1), ARTIFACT)
    client.set_terminated(run_id, "FINISHED")


def load_tunings(client: Any, experiment_id: str) -> dict[str, TuningRecord]:
    """Read the experiment's tunings, by their study."""
    records = {}
    for study, run_id in _run_ids(client, experiment_id).items():
        try:
            records[study] = EARLIER_TUNING | json.loads(read_artifact(client, run_id, ARTIFACT))
        except Exception as error:  # of any artifact store, or of a file that was cut short
            message = f"the trials of {study} cannot be read: {cause_of(error)}"
            warnings.warn(f"{message}. Its command writes them again", stacklevel=1)
    return records


def _run_ids(client: Any, experiment_id: str) -> dict[str, str]:
    """Find each study's run. Should it have two, all choose the same."""
    found = search_runs(client, experiment_id, f"tags.`{tags.KIND}` = '{tags.TUNING_RUN}'")
    return {run.tags[tags.STUDY]: run.run_id for run in sorted(found, key=lambda run: run.run_id)}
