"""Reads an experiment's cells and runs."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from eadarp.experiments.tracking import tags as tag
from eadarp.experiments.tracking.cell import Cell, RunRecord, parse_seeds
from eadarp.experiments.tracking.sqlite_runs import StoredRun, has_known_tables, select_runs
from eadarp.experiments.tracking.store import Store


class Contents(NamedTuple):
    cells: dict[str, Cell]
    unfinished: list[StoredRun]
    superseded: list[str]  # ids of runs for which there is a later or a finished one


def load_cells(
    store: Store, client: Any, experiment_id: str, only: tuple[str, str] | None = None
) -> Contents:
    """All cells, or what runs have the tag and value `only`. Each seed counts once."""
    contents = Contents({}, [], [])
    for run in sorted(_search(store, client, experiment_id, only), key=written_at):
        tags, params = run.tags, run.params
        if tags[tag.KIND] == tag.REPLACED:
            continue
        if run.status not in ("FINISHED", "FAILED"):
            contents.unfinished.append(run)
            continue
        seed = int(params.pop("seed", -1))
        cell = contents.cells.get(tags[tag.CELL])
        if cell is None:
            identity = tags[tag.CODE], tags[tag.SOURCE], tags.get(tag.BENCHMARK)
            cell = contents.cells[tags[tag.CELL]] = Cell(tags[tag.CELL], params, *identity)
        if tags[tag.KIND] == "cell":
            contents.superseded.extend([cell.run_id] if cell.run_id else [])
            cell.run_id, cell.logged = run.run_id, {**run.metrics, **tags}
            for name in (name for name in tags if name.startswith(tag.SEEDS)):
                study = name.removeprefix(tag.SEEDS).partition(".")[0]
                cell.planned.setdefault(study, set()).update(parse_seeds(tags[name]))
            continue
        curve, span = json.loads(tags.get(tag.CURVE, "[]")), (run.start_time, run.end_time)
        record = RunRecord(run.run_id, seed, run.metrics, curve, span, tags.get(tag.PARENT, ""))
        if earlier := cell.add(record, run.status == "FAILED"):
            contents.superseded.extend(earlier)
    return contents


def written_at(run: StoredRun) -> int:
    """Milliseconds. A run may have started long before, and by another machine's clock."""
    return int(run.tags.get(tag.WRITTEN, run.start_time))


def _search(
    store: Store, client: Any, experiment_id: str, only: tuple[str, str] | None
) -> Iterator[StoredRun]:
    name, value = only or (tag.CELL, None)
    if store.database and has_known_tables(store.database):
        yield from select_runs(store.database, experiment_id, name, value)
        return
    # Nothing but our own words and hashes goes into a filter.
    wanted = f"tags.`{name}` = '{value}'" if only else f"tags.`{name}` != ''"
    token = None
    while True:
        page = client.search_runs(
            [experiment_id], wanted, max_results=2000, order_by=["start_time ASC"], page_token=token
        )
        for run in page:
            info, data = run.info, run.data
            head = info.run_id, info.status, info.start_time, info.end_time
            yield StoredRun(*head, data.params, data.tags, data.metrics)
        if not (token := page.token):
            return
