"""What goes into MLflow for a run and for a cell."""

import json
import math
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from mlflow.entities import Metric, Param, RunTag

from eadarp.experiments.tracking import reading as tag
from eadarp.experiments.tracking.aggregates import optimality_gap, summarise
from eadarp.experiments.tracking.cell import Cell, RunRecord, format_seeds
from eadarp.experiments.tracking.sqlite_runs import NewRun, connect, has_known_tables, insert_run
from eadarp.experiments.tracking.store import BESIDE_TAG, Store
from eadarp.formats.plans import plan_from_dict
from eadarp.model.instance import Instance

CURVE_POINTS = 100  # so that the curve fits into a tag
TAG_LENGTH = 4000
SPANS_PER_TAG = 100
NAME_LENGTH = 225


class Writer:
    def __init__(self, store: Store, client: Any, experiment_id: str, identity: str) -> None:
        self.client, self.experiment_id, self.identity = client, experiment_id, identity
        folder = client.get_experiment(experiment_id).tags.get(BESIDE_TAG)
        self.add_run: Callable[[NewRun], str] = self.add_through_client
        if store.database and folder and has_known_tables(store.database):
            artifacts = store.database.parent / folder
            self.add_run = partial(insert_run, connect(store.database), experiment_id, artifacts)

    def add_through_client(self, run: NewRun) -> str:
        run_id = self.client.create_run(
            self.experiment_id, tags=run.tags, run_name=run.name
        ).info.run_id
        now = int(1000 * time.time())
        self.client.log_batch(
            run_id,
            metrics=[Metric(key, value, now, step) for key, value, step in run.metrics],
            params=[Param(*item) for item in run.params.items()],
        )
        self.client.log_text(run_id, run.artifact[1], run.artifact[0])
        self.client.set_terminated(run_id, run.status)
        return run_id

    def _tags(self, cell: Cell, kind: str) -> dict[str, str]:
        tags = {tag.CELL: cell.key, tag.KIND: kind, tag.CODE: cell.code, tag.SOURCE: cell.source}
        tags[tag.WRITER] = self.identity
        return tags | ({tag.BENCHMARK: cell.benchmark} if cell.benchmark else {})

    def write_cell(self, cell: Cell) -> None:
        """Create the parent run if there is none, and record the seeds planned."""
        tags = {}
        for study, seeds in cell.planned.items():
            spans = format_seeds(seeds).split(",")
            for part, begin in enumerate(range(0, len(spans), SPANS_PER_TAG)):
                name = tag.SEEDS + study + (f".{part}" if part else "")
                tags[name] = ",".join(spans[begin : begin + SPANS_PER_TAG])
        if cell.run_id:
            self.client.log_batch(cell.run_id, tags=[RunTag(*item) for item in tags.items()])
        else:
            tags |= self._tags(cell, "cell")
            settings = "settings.json", json.dumps(cell.params, indent=1)
            name = cell.title[:NAME_LENGTH]
            cell.run_id = self.add_run(NewRun(name, "FINISHED", cell.params, tags, [], settings))

    def write_run(self, cell: Cell, seed: int, outcome: dict[str, Any]) -> RunRecord:
        name, params = f"{cell.title[:NAME_LENGTH]} seed={seed}", cell.params | {"seed": str(seed)}
        tags = self._tags(cell, "seed") | {tag.PARENT: cell.run_id, **outcome["machine"]}
        if error := outcome.get("error"):
            tags["error"] = error[-TAG_LENGTH:]
            run = NewRun(name, "FAILED", params, tags, [], ("traceback.txt", error))
            return RunRecord(self.add_run(run), seed, {}, [])
        plan, points = outcome["plan"], outcome["curve"]
        metrics = _metrics(plan) | outcome["statistics"]
        points = points[:: -math.ceil(len(points) / CURVE_POINTS) or -1][::-1]
        curve = [(step, round(cpu, 4), cost and round(cost, 6)) for step, cpu, cost in points]
        tags |= {tag.CURVE: json.dumps(curve, separators=(",", ":")), "status": plan["status"]}
        rows = [(key, value, 0) for key, value in metrics.items()]
        rows += [("convergence", cost, step) for step, _, cost in points if cost is not None]
        run = NewRun(name, "FINISHED", params, tags, rows, ("plan.json", json.dumps(plan)))
        return RunRecord(self.add_run(run), seed, metrics, curve)

    def write_summary(self, cell: Cell, instance: Instance) -> None:
        """Log whatever has changed of the cell's statistics, best plan and picture."""
        if not cell.runs or not cell.run_id:
            return
        changed = {}
        for key, value in summarise(cell).items():
            before = cell.logged.get(key, math.nan)
            if value is None and not math.isnan(before):
                changed[key] = math.nan  # MLflow cannot remove a metric
            elif value is not None and not math.isclose(value, before):
                changed[key] = value
        best = min(
            cell.runs.values(), key=lambda run: (run.metrics["unserved"], run.cost, run.seed)
        )
        tags = {}
        if cell.logged.get(tag.BEST_RUN) != best.run_id:
            self._copy_best_plan(cell, best, instance)
            tags[tag.BEST_RUN] = best.run_id
        if changed or tags:
            now = int(1000 * time.time())
            self.client.log_batch(
                cell.run_id,
                metrics=[Metric(key, value, now, 0) for key, value in changed.items()],
                tags=[RunTag(*item) for item in tags.items()],
            )
            cell.logged |= changed | tags

    def _copy_best_plan(self, cell: Cell, best: RunRecord, instance: Instance) -> None:
        from eadarp.plotting.figure import route_picture

        with tempfile.TemporaryDirectory() as scratch:
            path = Path(self.client.download_artifacts(best.run_id, "plan.json", scratch))
            text = path.read_text(encoding="utf-8")
            self.client.log_text(cell.run_id, text, "plan.json")
            routes = plan_from_dict(json.loads(text), "plan.json").routes
            picture = Path(scratch) / "routes.png"
            picture.write_bytes(route_picture(instance, routes, cell.title))
            self.client.log_artifact(cell.run_id, str(picture))


def _metrics(plan: dict[str, Any]) -> dict[str, float]:
    values = {key: plan[key] for key in ("feasible", "cpu_seconds", "lower_bound")}
    values["unserved"] = len(plan["unserved"])
    if plan["feasible"]:
        values |= {key: plan[key] for key in ("cost", "travel_time", "excess_ride_time")}
        values["gap_percent"] = optimality_gap(plan["cost"], plan["lower_bound"])
    if plan["status"] == "infeasible":
        values["proved_infeasible"] = 1
    return {key: float(value) for key, value in values.items() if value is not None}
