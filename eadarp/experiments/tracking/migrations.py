"""Brings what earlier releases logged up to date: in memory, unless it is in the way of a sweep."""

import json
from collections.abc import Iterable, Mapping
from contextlib import closing, suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, cast

from eadarp.experiments.cells.cell import Cell
from eadarp.experiments.running.work import PlanFigures
from eadarp.experiments.tracking import tags
from eadarp.experiments.tracking.asked import DOTTED, SPANS_PER_TAG, planned_seeds
from eadarp.experiments.tracking.metrics import served_costs
from eadarp.experiments.tracking.runs import now_in_milliseconds
from eadarp.experiments.tracking.sqlite_file import connect
from eadarp.experiments.tracking.store import Store, read_artifact
from eadarp.terminal import say

EARLIER_TUNING = {"objective": "cost"}  # what a release's record leaves out


def bring_up_to_date(store: Store, client: Any, experiment_id: str, cells: Iterable[Cell]) -> None:
    """Give the cells the figures and the instances' versions that releases did not log."""
    from mlflow.exceptions import MlflowException

    beside = client.get_experiment(experiment_id).tags.get(tags.BESIDE)
    folder = store.database.parent / beside if store.database and beside else None
    places: dict[tuple[str, str], str] = {}  # by the instance's name and hash
    for cell in cells:
        if cell.run_id and tags.VERSIONS not in cell.parent_tags:
            if (dataset := (cell.instance, cell.source)) not in places:
                places[dataset] = place_of(client.get_run(cell.run_id))
            cell.parent_tags[tags.VERSIONS] = f"{cell.source} instance {places[dataset]}"
        for run in cell.runs.values():
            if run.is_feasible:
                run.metrics.update(served_costs(cast(PlanFigures, run.metrics)), served_share=1.0)
            elif "served_share" not in run.metrics:
                # Without its plan, a run still ranks by the number unserved.
                with suppress(MlflowException, OSError, ValueError, LookupError, TypeError):
                    run.metrics.update(_figures(_plan_text(client, folder, run.run_id)))


def place_of(run: Any, as_typed: str = "") -> str:
    """Find the instance of one of MLflow's runs that has no tag for it.

    Its dataset has the first path at which the experiment saw that content, which may be another.
    """
    sources = [json.loads(each.dataset.source)["uri"] for each in run.inputs.dataset_inputs]
    place = sources[0] if sources else run.data.params["instance"]
    ending = [part for part in Path(as_typed).parts if part != ".."]
    return place if not ending or list(Path(place).parts[-len(ending) :]) == ending else as_typed


def _plan_text(client: Any, folder: Path | None, run_id: str) -> bytes:
    if folder:  # much quicker than through MLflow
        return (folder / run_id / "artifacts" / "plan.json").read_bytes()
    return read_artifact(client, run_id, "plan.json")


def _figures(plan_text: bytes) -> dict[str, float]:
    plan = json.loads(plan_text)
    pickups = sum(
        stop["load"] > before["load"]
        for route in plan["routes"]
        for before, stop in pairwise(route["stops"])
    )
    share = pickups / (pickups + len(plan["unserved"])) if pickups else 0.0
    return {"served_share": share, **served_costs(plan)}


def adopt_orphans(database: Path) -> None:
    """Give runs whose experiment was purged one of their own, or the next would get its id."""
    with closing(connect(database)) as connection, connection:
        query = "SELECT experiment_id FROM runs EXCEPT SELECT experiment_id FROM experiments"
        for (orphaned,) in connection.execute(query).fetchall():
            name, now = f"recovered-{orphaned}", now_in_milliseconds()
            connection.execute(
                "INSERT INTO experiments (experiment_id, name, artifact_location, lifecycle_stage, "
                "creation_time, last_update_time) VALUES (?, ?, ?, 'active', ?, ?)",
                (orphaned, name, (database.parent / "artifacts" / name).as_uri(), now, now),
            )
            say(f"Runs that had lost their experiment are now in {name!r}.")


def planned_in_any_release(marks: Mapping[str, str]) -> dict[str, set[int]]:
    """Read each study's seeds. Releases went on with a long list in STUDY.1, STUDY.2 and so on."""
    planned = planned_seeds(marks)
    for name in sorted(planned, key=lambda name: (len(name), name)):
        dotted = DOTTED.fullmatch(name)
        if not dotted or dotted[1] not in planned or f"{tags.SEEDS}{name}:0" in marks:
            continue
        study, part, seeds = dotted[1], int(dotted[2]), planned[name]
        before = marks.get(tags.SEEDS + (f"{study}.{part - 1}" if part > 1 else study), "")
        follows_full_part = len(before.split(",")) == SPANS_PER_TAG
        left_over = seeds <= planned[study]  # from before more seeds joined the spans
        # Each span in the parts before it takes a seed and a gap.
        if min(seeds, default=0) >= 2 * SPANS_PER_TAG * part and (follows_full_part or left_over):
            planned[study] |= planned.pop(name)
    return planned
