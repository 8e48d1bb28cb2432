"""Keeps a cell's parent run up to date: its statistics, times, best plan and picture."""

import json
import math
import tempfile
import warnings
from pathlib import Path
from typing import Any

from mlflow.entities import Metric, RunTag
from mlflow.exceptions import MlflowException

from eadarp.errors import InputError
from eadarp.experiments.cells.cell import Cell, RunRecord
from eadarp.experiments.cells.scores import best_run, summarise
from eadarp.experiments.tracking.runs import now_in_milliseconds
from eadarp.experiments.tracking.store import read_artifact
from eadarp.experiments.tracking.tags import BEST_RUN
from eadarp.experiments.tracking.writing import Writer
from eadarp.formats.plan_json import plan_from_dict
from eadarp.model.describing import described_routes
from eadarp.model.instance import Instance


def update_parent_run(writer: Writer, cell: Cell, instance: Instance | None) -> None:
    """Log whatever has changed since the parent run was last written; its plan needs `instance`."""
    writer.adopt_seeds(cell)
    best = best_run(cell)
    if best is None:
        return
    client, metrics = writer.client, _changed_metrics(cell)
    tags = {}
    has_new_best = cell.parent_tags.get(BEST_RUN) != best.run_id
    if has_new_best and instance and _copy_plan(client, cell, best, instance):
        tags[BEST_RUN] = best.run_id
    if not metrics and not tags:
        return
    start, end = cell.span
    if writer.shortcut:
        writer.shortcut.set_span(cell.run_id, start, end)
    else:  # MLflow has no call to move a start
        client.set_terminated(cell.run_id, "FINISHED", end)
    now = now_in_milliseconds()
    client.log_batch(
        cell.run_id,
        metrics=[Metric(key, value, now, step=0) for key, value in metrics.items()],
        tags=[RunTag(*item) for item in tags.items()],
        synchronous=True,
    )
    cell.parent_metrics |= metrics
    cell.parent_tags |= tags


def _changed_metrics(cell: Cell) -> dict[str, float]:
    """Find the figures that differ from the store's. MLflow cannot remove one, so NaN does that."""
    changed = {}
    for key, value in summarise(cell).items():
        before = cell.parent_metrics.get(key, math.nan)
        if value is None and not math.isnan(before):
            changed[key] = math.nan
        elif value is not None and not math.isclose(value, before):
            changed[key] = value
    return changed


def _copy_plan(client: Any, cell: Cell, best: RunRecord, instance: Instance) -> bool:
    """Give the parent run the best run's plan and a picture of it, and tell if that could be."""
    from eadarp.plotting.figure import route_picture

    try:
        text = _download_plan(client, best)
        routes = plan_from_dict(json.loads(text), "plan.json").routes
    except ValueError:
        warnings.warn(
            f"{cell.title} seed={best.seed}: its plan.json is missing or damaged, so the cell does "
            "not get that plan. force=true runs it again",
            stacklevel=1,
        )
        return False
    client.log_text(cell.run_id, text, "plan.json")
    with tempfile.TemporaryDirectory() as scratch:
        picture = Path(scratch) / "routes.png"
        picture.write_bytes(route_picture(instance, described_routes(instance, routes), cell.title))
        client.log_artifact(cell.run_id, str(picture))
    return True


def _download_plan(client: Any, run: RunRecord) -> str:
    try:
        return read_artifact(client, run.run_id, "plan.json").decode()
    except (MlflowException, OSError):
        # In an outage the listing fails too.
        if any(each.path == "plan.json" for each in client.list_artifacts(run.run_id)):
            raise
        raise InputError("no plan.json") from None
