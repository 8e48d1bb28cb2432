"""Reads an experiment's cells and runs, or one run with what it takes to solve it again."""

import json
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import yaml

from eadarp.errors import InputError
from eadarp.experiments.cells.cell import Cell, RunRecord
from eadarp.experiments.tracking import tags as tag
from eadarp.experiments.tracking.migrations import place_of, planned_in_any_release
from eadarp.experiments.tracking.runs import RunIdentity, StoredRun
from eadarp.experiments.tracking.sqlite_runs import has_known_tables, select_runs
from eadarp.experiments.tracking.store import Store, read_artifact

PAGE_RUNS = 2000
ID_DIGITS = "0123456789abcdef"
MAX_PREFIX = 4  # 65,536 parts
MAX_CELL_QUERIES = 50  # beyond which it is quicker to read everything again


class Contents(NamedTuple):
    cells: dict[str, Cell]
    unfinished: list[StoredRun]
    successors: dict[str, str]  # by a run's id, that of a later one which takes its place


def load_cells(
    store: Store, client: Any, experiment_id: str, only: tuple[str, str] | None = None
) -> Contents:
    """Read all cells, or only the runs with the tag and value `only`."""
    return contents_of(load_runs(store, client, experiment_id, only))


def contents_of(found: list[StoredRun]) -> Contents:
    """Sort the runs into cells. Each seed counts once.

    Every reader puts the copies of a run in the same order, so none has two succeed each other.
    """
    contents = Contents(cells={}, unfinished=[], successors={})
    unfinished: dict[RunIdentity, list[str]] = {}
    for run in sorted(found, key=lambda run: (run.written_at, run.run_id)):
        if run.tags[tag.KIND] == tag.REPLACED:
            continue
        if not run.has_ended:
            contents.unfinished.append(run)
            unfinished.setdefault(run.identity, []).append(run.run_id)
            continue
        earlier = unfinished.pop(run.identity, []) if run.status == "FINISHED" else []
        earlier += _take_in(run, contents.cells)
        contents.successors.update(dict.fromkeys(earlier, run.run_id))
    return contents


def _take_in(run: StoredRun, cells: dict[str, Cell]) -> list[str]:
    """Add the run to its cell, and return the ids of those that it supersedes."""
    tags, key = run.tags, run.tags[tag.CELL]
    if not run.params:  # half-written, and ended all the same
        return []
    if key not in cells:
        params = {name: value for name, value in run.params.items() if name != "seed"}
        cells[key] = Cell(key, params, tags[tag.CODE], tags[tag.SOURCE], tags.get(tag.BENCHMARK))
    cell = cells[key]
    cell.written_at = run.written_at
    if tags[tag.KIND] == tag.CELL_RUN:
        twins = [cell.run_id] if cell.run_id else []
        cell.run_id = run.run_id
        cell.parent_metrics, cell.parent_tags = dict(run.metrics), dict(tags)
        for study, seeds in planned_in_any_release(tags).items():
            cell.planned.setdefault(study, set()).update(seeds)
        return twins
    curve, span = json.loads(tags.get(tag.CURVE, "[]")), (run.start_time, run.end_time)
    seed, parent = int(run.params["seed"]), tags.get(tag.PARENT, "")
    record = RunRecord(run.run_id, seed, run.metrics, curve, span, parent)
    return cell.add(record, failed=run.status == "FAILED")


def load_runs(
    store: Store, client: Any, experiment_id: str, only: tuple[str, str] | None = None
) -> list[StoredRun]:
    name, value = only or (tag.CELL, None)
    if store.database and has_known_tables(store.database):
        return select_runs(store.database, experiment_id, name, value)
    # Nothing but our own words and hashes goes into a filter.
    wanted = f"tags.`{name}` = '{value}'" if only else f"tags.`{name}` != ''"
    return search_runs(client, experiment_id, wanted)


class LoggedRun(NamedTuple):
    run: StoredRun
    place: str  # the instance's name or absolute path
    config: dict[str, Any] | None  # its cell's, if the store still has that


def find_run(store: Store, run_id: str) -> LoggedRun:
    """Fetch a seed's run. A cell's id stands for its best run."""
    client = store.open()
    with store.errors_as_input_errors():
        found = _fetch(store, client, run_id)
        if best := found.data.tags.get(tag.BEST_RUN):
            found = _fetch(store, client, best)
        run = stored_run(found)
        if tag.CELL not in run.tags or "seed" not in run.params:
            raise InputError(f"{run_id} is not the run of a seed. Those have seed= in their names")
        config = _config(client, run.tags.get(tag.PARENT, ""))
        as_typed = str((config or {}).get("instance", ""))
        return LoggedRun(run, run.tags.get(tag.PLACE) or place_of(found, as_typed), config)


def _fetch(store: Store, client: Any, run_id: str) -> Any:
    from mlflow.exceptions import MlflowException

    try:
        if run_id.isalnum():
            return client.get_run(run_id)
    except MlflowException as error:
        if error.error_code not in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
            raise
    raise InputError(f"{store} has no run {run_id!r}. `eadarp ui` and runs.csv show the ids")


def _config(client: Any, cell_run_id: str) -> dict[str, Any] | None:
    from mlflow.exceptions import MlflowException

    try:
        config = yaml.safe_load(read_artifact(client, cell_run_id, "config.yaml"))
    except (MlflowException, OSError, yaml.YAMLError):
        return None
    return config if isinstance(config, dict) else None


def search_runs(client: Any, experiment_id: str, wanted: str) -> list[StoredRun]:
    """Fetch the active runs that match the filter `wanted`, each once whatever others write.

    MLflow's page token is an offset, which every insertion or deletion shifts. Start times are no
    key either: they tie, and a cell's moves. So a large answer is asked for in parts, by the first
    digits of the run's id, and each part comes in one query.
    """
    page = client.search_runs([experiment_id], wanted, max_results=PAGE_RUNS)
    if not page.token:
        return [stored_run(run) for run in page]
    active: dict[str, StoredRun] = {}
    retired: list[StoredRun] = []

    def read(condition: str, prefixes: list[str]) -> None:
        for found in _in_parts(client, experiment_id, condition, prefixes):
            run = stored_run(found)
            if found.info.lifecycle_stage == "active" and run.tags.get(tag.KIND) != tag.REPLACED:
                active[run.run_id] = run
            else:
                active.pop(run.run_id, None)
                retired.append(run._replace(metrics={}))

    read(wanted, list(ID_DIGITS))
    # A run's replacement may have come into a part that had been read already.
    cells = _cells_with_gaps(active.values(), retired)
    if len(cells) > MAX_CELL_QUERIES:
        read(wanted, list(ID_DIGITS))
    else:
        for cell in cells:
            read(f"{wanted} AND tags.`{tag.CELL}` = '{cell}'", [""])
    return list(active.values())


def _in_parts(client: Any, experiment_id: str, wanted: str, prefixes: list[str]) -> Iterator[Any]:
    """Fetch the runs, active or deleted, whose ids have one of the prefixes."""
    from mlflow.entities import ViewType

    while prefixes:
        part = f"{wanted} AND attributes.run_id LIKE '{prefixes[-1]}%'"
        page = client.search_runs([experiment_id], part, ViewType.ALL, PAGE_RUNS)
        if not page.token:
            prefixes.pop()
            yield from page
        elif len(prefixes[-1]) < MAX_PREFIX:
            # Ids are random, so the other parts are too large as well.
            prefixes = [prefix + digit for prefix in prefixes for digit in ID_DIGITS]
        else:
            raise InputError("the tracking store gives too few runs at a time to be read whole")


def _cells_with_gaps(active: Collection[StoredRun], retired: list[StoredRun]) -> set[str]:
    """Find the cells in which a run is retired, and no finished one was seen in its place."""
    finished = {run.identity for run in active if run.status == "FINISHED"}
    cells = {run.identity.cell for run in retired if run.identity not in finished}
    return {cell for cell in cells if cell.isalnum()}  # only hashes go into a filter


def stored_run(run: Any) -> StoredRun:
    info, data = run.info, run.data
    span = info.start_time, info.end_time
    return StoredRun(info.run_id, info.status, *span, data.params, data.tags, data.metrics)
