"""Reads an experiment's cells and runs. The tags are listed in docs/formats.md."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from eadarp.experiments.tracking.cell import Cell, RunRecord, parse_seeds
from eadarp.experiments.tracking.sqlite_runs import StoredRun, has_known_tables, select_runs
from eadarp.experiments.tracking.store import Store

CELL, KIND, CODE = "eadarp.cell", "eadarp.kind", "eadarp.code"
SOURCE, BENCHMARK, CURVE = "eadarp.source", "eadarp.benchmark", "eadarp.curve"
SEEDS, WRITER, BEST_RUN = "eadarp.seeds.", "eadarp.writer", "eadarp.best_run"
PARENT = "mlflow.parentRunId"


class Contents(NamedTuple):
    cells: dict[str, Cell]
    unfinished: list[StoredRun]
    superseded: list[str]  # ids of runs for which there is a later or a finished one
    failures: dict[tuple[str, int], str]  # run ids, by cell and seed


def load_cells(store: Store, client: Any, experiment_id: str, only: str | None = None) -> Contents:
    """All cells, or the one with the key `only`. Each seed counts once."""
    contents = Contents({}, [], [], {})
    cells = contents.cells
    for run in _search(store, client, experiment_id, only):
        tags, params = run.tags, run.params
        if run.status not in ("FINISHED", "FAILED"):
            contents.unfinished.append(run)
            continue
        seed = int(params.pop("seed", -1))
        cell = cells.get(tags[CELL])
        if cell is None:
            cell = Cell(tags[CELL], params, tags[CODE], tags[SOURCE], tags.get(BENCHMARK))
            cells[cell.key] = cell
        if tags[KIND] == "cell":
            cell.run_id, cell.logged = run.run_id, {**run.metrics, **tags}
            for tag in (tag for tag in tags if tag.startswith(SEEDS)):
                study = tag.removeprefix(SEEDS).partition(".")[0]
                cell.planned.setdefault(study, set()).update(parse_seeds(tags[tag]))
            continue
        if earlier := contents.failures.pop((cell.key, seed), None):
            contents.superseded.append(earlier)
        if run.status == "FAILED":
            contents.failures[cell.key, seed] = run.run_id
            continue
        if seed in cell.runs:
            contents.superseded.append(cell.runs[seed].run_id)
        curve = json.loads(tags.get(CURVE, "[]"))
        cell.runs[seed] = RunRecord(run.run_id, seed, run.metrics, curve)
    for key, seed in contents.failures:
        cells[key].failed.add(seed)
    return contents


def _search(store: Store, client: Any, experiment_id: str, only: str | None) -> Iterator[StoredRun]:
    if store.database and has_known_tables(store.database):
        yield from select_runs(store.database, experiment_id, CELL, only)
        return
    # Nothing but our own hashes goes into a filter.
    wanted = f"tags.`{CELL}` = '{only}'" if only else f"tags.`{CELL}` != ''"
    token = None
    while True:
        page = client.search_runs(
            [experiment_id], wanted, max_results=2000, order_by=["start_time ASC"], page_token=token
        )
        for run in page:
            head = run.info.run_id, run.info.status, run.info.start_time
            yield StoredRun(*head, run.data.params, run.data.tags, run.data.metrics)
        if not (token := page.token):
            return
