"""Writes and reads whole runs directly in an SQLite store.

Through MLflow's client, logging a run takes longer than solving a small instance does, and
reading a large sweep takes a minute. Tables of any other shape than these are left to the client.
"""

import sqlite3
import sys
import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from eadarp.formats.files import write_atomically

COLUMNS = {
    "runs": "run_uuid name source_type source_name entry_point_name user_id status start_time "
    "end_time source_version lifecycle_stage artifact_uri experiment_id deleted_time",
    "params": "key value run_uuid",
    "tags": "key value run_uuid",
    "metrics": "key value timestamp run_uuid step is_nan",
    "latest_metrics": "key value timestamp step is_nan run_uuid",
}


class NewRun(NamedTuple):
    name: str
    status: str
    params: Mapping[str, str]
    tags: Mapping[str, str]
    metrics: Sequence[tuple[str, float, int]]  # key, finite value and step, in order of step
    artifact: tuple[str, str]  # file name and text


class StoredRun(NamedTuple):
    run_id: str
    status: str
    start_time: int
    params: dict[str, str]
    tags: dict[str, str]
    metrics: dict[str, float]


def connect(database: Path) -> sqlite3.Connection:
    return sqlite3.connect(database, timeout=60)


def has_known_tables(database: Path) -> bool:
    with closing(connect(database)) as connection:
        return all(
            [row[1] for row in connection.execute(f"PRAGMA table_info({table})")] == names.split()
            for table, names in COLUMNS.items()
        )


def insert_run(
    connection: sqlite3.Connection, experiment_id: str, artifacts: Path, run: NewRun
) -> str:
    key, now = uuid.uuid4().hex, int(1000 * time.time())
    folder = artifacts / key / "artifacts"
    write_atomically(folder / run.artifact[0], run.artifact[1])
    head = (key, run.name, "UNKNOWN", "", "", "unknown", run.status, now, now, "", "active")
    latest = {name: (name, value, now, step, 0, key) for name, value, step in run.metrics}
    rows: dict[str, list[tuple[Any, ...]]] = {
        "runs": [(*head, folder.as_uri(), int(experiment_id), None)],
        "params": [(*item, key) for item in run.params.items()],
        "tags": [(*item, key) for item in {**run.tags, "mlflow.runName": run.name}.items()],
        "metrics": [(name, value, now, key, step, 0) for name, value, step in run.metrics],
        "latest_metrics": list(latest.values()),
    }
    with connection:
        for table, values in rows.items():
            marks = ", ".join("?" * len(COLUMNS[table].split()))
            connection.executemany(f"INSERT INTO {table} VALUES ({marks})", values)
    return key


def select_runs(database: Path, experiment_id: str, tag: str, value: str | None) -> list[StoredRun]:
    """The active runs that have the tag (with `value`, if one is given), oldest first."""
    chosen = (
        "FROM runs JOIN tags AS marker USING (run_uuid) {} WHERE experiment_id = ? AND "
        "lifecycle_stage = 'active' AND marker.key = ? AND marker.value = coalesce(?, marker.value)"
    )
    arguments = int(experiment_id), tag, value
    with closing(connect(database)) as connection:
        connection.execute("BEGIN")  # one view of the store for all four queries
        heads = f"SELECT run_uuid, status, start_time {chosen.format('')} ORDER BY start_time"
        runs = {
            row[0]: StoredRun(row[0], row[1], row[2], {}, {}, {})
            for row in connection.execute(heads, arguments)
        }
        for table, field, column in (
            ("params", "params", "item.value"),
            ("tags", "tags", "item.value"),
            ("latest_metrics", "metrics", "CASE WHEN is_nan THEN NULL ELSE item.value END"),
        ):
            joined = chosen.format(f"JOIN {table} AS item USING (run_uuid)")
            query = f"SELECT run_uuid, item.key, {column} {joined}"
            for run_id, key, item in connection.execute(query, arguments):
                if item is not None:
                    getattr(runs[run_id], field)[sys.intern(key)] = item
    return list(runs.values())
