"""Brings what earlier releases logged up to date, in memory. The store stays as it is."""

import json
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from eadarp.experiments.cells.cell import Cell
from eadarp.experiments.tracking import tags
from eadarp.experiments.tracking.metrics import served_costs
from eadarp.experiments.tracking.store import Store


def complete_metrics(
    store: Store, client: MlflowClient, experiment_id: str, cells: Iterable[Cell]
) -> None:
    """Add the share served and the cost from the plans of runs that lack them, in memory only."""
    beside = client.get_experiment(experiment_id).tags.get(tags.BESIDE)
    folder = store.database.parent / beside if store.database and beside else None
    for cell in cells:
        for run in cell.runs.values():
            if run.is_feasible or "served_share" in run.metrics:
                continue
            # Without its plan, a run still ranks by the number unserved.
            with suppress(MlflowException, OSError, ValueError, LookupError, TypeError):
                run.metrics.update(_figures(_plan_text(client, folder, run.run_id)))


def _plan_text(client: MlflowClient, folder: Path | None, run_id: str) -> bytes:
    if folder:  # much quicker than through MLflow
        return (folder / run_id / "artifacts" / "plan.json").read_bytes()
    with tempfile.TemporaryDirectory() as scratch:
        return Path(client.download_artifacts(run_id, "plan.json", scratch)).read_bytes()


def _figures(plan_text: bytes) -> dict[str, float]:
    plan = json.loads(plan_text)
    pickups = sum(
        stop["load"] > before["load"]
        for route in plan["routes"]
        for before, stop in pairwise(route["stops"])
    )
    share = pickups / (pickups + len(plan["unserved"])) if pickups else 0.0
    return {"served_share": share, **served_costs(plan)}
