"""Adds a finished run to an SQLite store in one transaction.

MLflow's client needs three transactions and some thirty statements for that, which takes longer
than many of the runs themselves. Tables of any other shape than these are left to the client.
"""

import sqlite3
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


def has_known_tables(database: Path) -> bool:
    with closing(sqlite3.connect(database, timeout=60)) as connection:
        return all(
            [row[1] for row in connection.execute(f"PRAGMA table_info({table})")] == names.split()
            for table, names in COLUMNS.items()
        )


def insert_run(database: Path, experiment_id: str, artifacts: Path, run: NewRun) -> str:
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
    with closing(sqlite3.connect(database, timeout=60)) as connection, connection:
        for table, values in rows.items():
            marks = ", ".join("?" * len(COLUMNS[table].split()))
            connection.executemany(f"INSERT INTO {table} VALUES ({marks})", values)
    return key
