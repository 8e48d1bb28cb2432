"""What goes into MLflow for a run and for a cell, and how a run is taken out again."""

import getpass
import json
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from http import HTTPStatus
from typing import Any

from mlflow.entities import Dataset, DatasetInput, Metric, Param, RunTag
from mlflow.exceptions import MlflowException

from eadarp.experiments.cells import cleaning
from eadarp.experiments.cells.cell import Cell, RunRecord
from eadarp.experiments.running.work import Curve, Outcome
from eadarp.experiments.tracking import tags as tag
from eadarp.experiments.tracking.asked import planned_tags
from eadarp.experiments.tracking.metrics import curve_of, metrics_of
from eadarp.experiments.tracking.runs import (
    ENDED,
    NewRun,
    RunDataset,
    milliseconds,
    now_in_milliseconds,
)
from eadarp.experiments.tracking.sqlite_runs import Shortcut, has_known_tables
from eadarp.experiments.tracking.store import Store, deleted_experiment

EXCERPT_LENGTH = 4000  # of an error or a command, in its tag
NAME_LENGTH = 225  # leaves room for the seed
CPU_DECIMALS, COST_DECIMALS = 4, 6  # in a curve's tag
TRUST_SECONDS = 1  # that the experiment is still there; the shortcut checks with every write
RUN_NAME_LENGTH = 250  # MLflow's


class Writer:
    def __init__(self, store: Store, client: Any, experiment: Any, identity: str) -> None:
        self.client, self.experiment, self.identity = client, experiment, identity
        self.experiment_id: str = experiment.experiment_id
        self.checked_at, self.user = time.monotonic(), _user()
        self.shortcut: Shortcut | None = None
        folder = experiment.tags.get(tag.BESIDE)
        if store.database and folder and has_known_tables(store.database):
            self.shortcut = Shortcut(store.database, experiment, store.database.parent / folder)
        self.retirer = Retirer(client, self.shortcut)

    def require_experiment(self, now: bool) -> None:
        """Raise if the experiment was deleted. Unless `now`, a recent answer is trusted.

        Its id does not tell: after `mlflow gc`, that may belong to another.
        """
        if self.shortcut:
            self.shortcut.require_experiment()
        elif now or time.monotonic() - self.checked_at > TRUST_SECONDS:
            found = unless_purged(self.client.get_experiment, self.experiment_id)
            same = found and found.creation_time == self.experiment.creation_time
            if not same or found.lifecycle_stage != "active":
                raise deleted_experiment(self.experiment.name)
            self.checked_at = time.monotonic()

    def _add(self, run: NewRun) -> str:
        """Write a whole run, and return its id."""
        run = _cleaned(run)
        if self.shortcut:
            return self.shortcut.insert(run)
        client, (start, end) = self.client, run.span
        run_id = client.create_run(self.experiment_id, start, run.tags, run.name).info.run_id
        client.log_batch(
            run_id,
            metrics=[Metric(key, value, end, step) for key, value, step in run.metrics],
            params=[Param(*item) for item in run.params.items()],
            synchronous=True,
        )
        client.log_inputs(run_id, [DatasetInput(Dataset(*run.dataset))])
        for name, text in run.artifacts.items():
            client.log_text(run_id, text, name)
        client.set_terminated(run_id, run.status, end)
        return run_id

    def _new_run(self, cell: Cell, kind: str, span: Sequence[int]) -> NewRun:
        """Draft a run with what a cell and its seeds share. With an empty span, it is of now."""
        now = now_in_milliseconds()
        start, end = span or (now, now)
        # A run must come after those that it replaces, whatever other machines' clocks said.
        cell.written_at = max(now, cell.written_at + 1)
        tags = {
            tag.CELL: cell.key,
            tag.KIND: kind,
            tag.CODE: cell.code,
            tag.SOURCE: cell.source,
            tag.BENCHMARK: cell.benchmark,
            tag.PLACE: cell.provenance.get("place"),
            tag.WRITER: self.identity,
            tag.WRITTEN: str(cell.written_at),
            tag.COMMAND: cell.provenance.get("command", "")[:EXCERPT_LENGTH],
            "mlflow.source.type": "LOCAL",
            tag.USER: self.user,
            **cell.provenance.get("tags", {}),
        }
        instance = cell.instance
        place = json.dumps({"uri": cell.provenance.get("place", instance)})
        return NewRun(
            name=cleaning.storable(cell.title)[:NAME_LENGTH],
            status="FINISHED",
            span=(start, end),
            params=cell.params,
            tags={key: value for key, value in tags.items() if value},
            metrics=[],
            artifacts={},
            dataset=RunDataset(
                cleaning.storable(instance)[:NAME_LENGTH], cell.source, "local", place
            ),
        )

    def write_trial(self) -> None:
        """Write and retire a run that any working store takes."""
        now = now_in_milliseconds()
        run = NewRun(
            name="eadarp: trial of the store",
            status="FINISHED",
            span=(now, now),
            params={"trial": "1"},
            tags={tag.KIND: tag.REPLACED, tag.USER: self.user},
            metrics=[("trial", 1.0, 0)],
            artifacts={"trial": "1"},
            dataset=RunDataset("trial", "0", "local", json.dumps({"uri": "trial"})),
        )
        self.retirer.retire(self._add(run))

    def write_cell(self, cell: Cell) -> None:
        """Create the parent run if there is none, and record what the sweep asks of the cell."""
        tags = planned_tags(cell.planned)
        tags |= cleaning.storable_values(
            cell.provenance.get("parent_tags", {}), cleaning.TAG_LENGTH
        )
        if not cell.run_id:
            run = self._new_run(cell, tag.CELL_RUN, cell.span)
            run.tags.update(tags)
            run.artifacts["settings.json"] = json.dumps(cell.params, indent=1)
            if "config" in cell.provenance:
                run.artifacts["config.yaml"] = cell.provenance["config"]
            cell.run_id = self._add(run)
        elif not tags.items() <= cell.parent_tags.items():
            set_tags(self.client, cell.run_id, tags)
        cell.parent_tags |= tags
        self.adopt_seeds(cell)

    def adopt_seeds(self, cell: Cell) -> None:
        """Put those of the cell's runs under its parent run that have had another."""
        for runs in (cell.runs, cell.failed):
            for seed, run in runs.items():
                if run.parent != cell.run_id:
                    set_tags(self.client, run.run_id, {tag.PARENT: cell.run_id})
                    runs[seed] = replace(run, parent=cell.run_id)

    def write_run(self, cell: Cell, seed: int, outcome: Outcome) -> RunRecord:
        span = [milliseconds(moment) for moment in outcome.get("span", ())]
        run = self._new_run(cell, tag.SEED_RUN, span)
        run = run._replace(name=f"{run.name} seed={seed}", params=cell.params | {"seed": str(seed)})
        run.tags.update({tag.PARENT: cell.run_id, **outcome["machine"]})
        if "libraries" in outcome:
            run.tags[tag.LIBRARIES] = outcome["libraries"]
        run.artifacts.update(outcome.get("artifacts", {}))
        if "error" in outcome:
            run.tags["error"] = cleaning.storable(outcome["error"])[-EXCERPT_LENGTH:]
            run.artifacts["traceback.txt"] = outcome["error"]
            run_id = self._add(run._replace(status="FAILED"))
            return RunRecord(run_id, seed, metrics={}, curve=[], span=run.span, parent=cell.run_id)
        metrics, points = metrics_of(outcome), curve_of(outcome)
        curve = _rounded(points)
        run.tags[tag.CURVE] = json.dumps(curve, separators=(",", ":"))
        run.tags["status"] = outcome["plan"]["status"]
        run.artifacts["plan.json"] = json.dumps(outcome["plan"])
        run.metrics.extend((key, value, 0) for key, value in metrics.items())
        run.metrics.extend(("convergence", cost, at) for at, _, cost in points if cost is not None)
        return RunRecord(self._add(run), seed, metrics, curve, run.span, cell.run_id)


def _rounded(curve: Curve) -> Curve:
    return [
        (step, round(cpu, CPU_DECIMALS), None if cost is None else round(cost, COST_DECIMALS))
        for step, cpu, cost in curve
    ]


def _cleaned(run: NewRun) -> NewRun:
    return run._replace(
        params=cleaning.storable_values(run.params, cleaning.PARAM_LENGTH),
        tags=cleaning.storable_values(run.tags, cleaning.TAG_LENGTH),
        metrics=list(dict.fromkeys(run.metrics)),  # the table takes no row twice
        artifacts={
            cleaning.storable_file_name(name): cleaning.encodable(text)
            for name, text in run.artifacts.items()
        },
    )


def _user() -> str:
    with suppress(KeyError, OSError):  # a container's user may have no name
        return getpass.getuser()
    return "unknown"


class Retirer:
    """Takes runs out of the store, but never the last copy of one."""

    def __init__(self, client: Any, shortcut: Shortcut | None) -> None:
        self.client, self.shortcut = client, shortcut

    def is_active(self, run_id: str) -> bool:
        """Whether the run is neither deleted nor marked as replaced."""
        if self.shortcut:
            return self.shortcut.is_active(run_id)
        return self._active_run(run_id) is not None

    def _active_run(self, run_id: str) -> Any:
        run = unless_purged(self.client.get_run, run_id) if run_id else None
        if not run or run.info.lifecycle_stage != "active":
            return None
        return None if run.data.tags.get(tag.KIND) == tag.REPLACED else run

    def supersede(self, run_id: str, successor: str) -> None:
        """Retire the run in favour of its successor, which must be active before and after.

        If the successor has gone meanwhile, the run is brought back. So of two writers that retire
        each other's copy, the later one restores a copy.
        """
        if run_id == successor or not self.is_active(successor):
            return
        undo = self.retire(run_id)
        if not self.is_active(successor):
            undo()

    def discard(self, run_id: str) -> None:
        """Retire a half-written run, unless it has been finished since it was read."""
        run = self._active_run(run_id)
        if run and run.info.status not in ENDED:
            self.client.set_terminated(run_id, "KILLED")
            self.retire(run_id)

    def retire(self, run_id: str) -> Callable[[], None]:
        """Delete the run, or mark it as replaced if we may not. Returns a function to undo that."""
        try:
            self.client.delete_run(run_id)
        except MlflowException as error:
            if error.get_http_status_code() not in (HTTPStatus.FORBIDDEN, HTTPStatus.NOT_FOUND):
                raise
        else:
            return lambda: self.client.restore_run(run_id)
        run = self._active_run(run_id)
        if run is None:
            return lambda: None
        before = {tag.KIND: run.data.tags[tag.KIND], tag.NAME: run.info.run_name}
        name = f"(replaced) {run.info.run_name}"[:RUN_NAME_LENGTH]
        set_tags(self.client, run_id, {tag.KIND: tag.REPLACED, tag.NAME: name})
        return lambda: set_tags(self.client, run_id, before)


def set_tags(client: Any, run_id: str, tags: dict[str, str]) -> None:
    # Where the user has turned on MLflow's asynchronous logging, that would swallow any error.
    client.log_batch(run_id, tags=[RunTag(*item) for item in tags.items()], synchronous=True)


def unless_purged(get: Callable[[str], Any], identifier: str) -> Any:
    """Get a run or an experiment, or None if `mlflow gc` has removed it."""
    try:
        return get(identifier)
    except MlflowException as error:
        if error.get_http_status_code() != HTTPStatus.NOT_FOUND:
            raise
        return None
