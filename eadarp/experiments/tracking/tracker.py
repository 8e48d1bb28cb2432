"""Logs a sweep so that no result is lost or logged twice, wherever the driver is killed.

Every write happens under the store's lock. An unfinished run of ours that is seen under the lock
has therefore lost its writer. A result leaves the spool only once its run is finished.
"""

import hashlib
import json
import platform
import time
from pathlib import Path
from typing import Any

from eadarp.experiments.config.cells import CellSpec
from eadarp.experiments.tracking.cell import Cell, RunRecord
from eadarp.experiments.tracking.reading import WRITER, load_cells
from eadarp.experiments.tracking.spool import Spool
from eadarp.experiments.tracking.store import Store
from eadarp.experiments.tracking.writing import Writer

ABANDONED_AFTER_MS = 600_000  # for unfinished runs of drivers that do not share our lock


class Tracker:
    def __init__(self, store: Store, experiment: str) -> None:
        self.store, self.client = store, store.open(create=True)
        self.lock, self.spool = store.lock(), Spool(store.workspace, experiment)
        self.identity = hashlib.sha256(f"{platform.node()}{store.workspace}".encode()).hexdigest()[
            :12
        ]
        self.cells: dict[str, Cell] = {}
        self.failures: dict[tuple[str, int], str] = {}
        self.in_doubt = False  # whether a write may have been cut short
        with store.errors_as_input_errors(), self.lock:
            self.experiment_id = store.experiment_id(self.client, experiment, create=True)
            self.writer = Writer(store, self.client, self.experiment_id, self.identity)
            self._recover()
            self.flush()

    def _recover(self, only: str | None = None) -> None:
        """Read the store, and clear away what killed drivers left in it."""
        contents = load_cells(self.store, self.client, self.experiment_id, only)
        for run in contents.unfinished:
            old = 1000 * time.time() - run.start_time > ABANDONED_AFTER_MS
            if self.store.database or run.tags.get(WRITER) == self.identity or old:
                self.client.set_terminated(run.run_id, "KILLED")
                self.client.delete_run(run.run_id)
        for run_id in contents.superseded:
            self.client.delete_run(run_id)
        self.cells |= contents.cells
        self.failures |= contents.failures
        if only is None:
            self.spool.skip_journal()

    def _catch_up(self) -> None:
        for news in self.spool.news():
            if "run" in news and news["cell"] in self.cells:
                self.cells[news["cell"]].runs[news["run"]["seed"]] = RunRecord(**news["run"])
            else:
                self._recover(news["cell"])

    def finished(self, spec: CellSpec) -> set[int]:
        return set(self.cells[spec.key].runs) if spec.key in self.cells else set()

    def plan(self, spec: CellSpec, study: str, seeds: list[int]) -> None:
        """Record the seeds that a study wants, so that a report can tell what is missing."""
        known = self.cells.get(spec.key)
        if known and known.run_id and known.planned.get(study, set()) >= set(seeds):
            return
        with self.lock:
            self._catch_up()
            cell = self.cells.setdefault(spec.key, spec.describe())
            cell.planned.setdefault(study, set()).update(seeds)
            self.spool.announce({"cell": cell.key})
            self.writer.write_cell(cell)

    def receive(self, spec: CellSpec, seed: int, outcome: dict[str, Any], force: bool) -> None:
        """Make a result safe. It reaches the store with the next `flush`."""
        cell = spec.describe()
        replaces = self.cells.get(spec.key, cell).runs.get(seed) if force else None
        self.spool.put(
            {
                "id": f"{time.time_ns()}-{cell.key}-{seed}",
                "cell": [cell.key, cell.params, cell.code, cell.source, cell.benchmark],
                "seed": seed,
                "replaces": replaces.run_id if replaces else None,
                "outcome": outcome,
            }
        )

    def flush(self, most: int | None = None) -> int:
        """Log results from the spool, the oldest first, and return how many still wait."""
        waiting = self.spool.waiting()
        for path in waiting[:most]:
            with self.lock:
                if self.in_doubt:
                    self._recover()
                self.in_doubt = True
                self._catch_up()
                self._log(path)
                self.in_doubt = False
        return len(waiting) - len(waiting[:most])

    def _log(self, path: Path) -> None:
        # A file is renamed while it is being logged; finding one so means that its logger died.
        claimed = path.with_name(
            path.name.replace(".claimed", "").replace(".json", ".claimed.json")
        )
        if not path.exists():
            return
        entry = json.loads(path.read_text(encoding="utf-8"))
        key, seed, outcome = entry["cell"][0], entry["seed"], entry["outcome"]
        if path == claimed:
            self.spool.announce({"cell": key})
            self._recover(key)
        path.replace(claimed)
        cell = self.cells.setdefault(key, Cell(*entry["cell"]))
        earlier = cell.runs.get(seed)
        if earlier is None or earlier.run_id == entry["replaces"]:
            if not cell.run_id:
                self.writer.write_cell(cell)
            run = self.writer.write_run(cell, seed, outcome)
            if failure := self.failures.pop((key, seed), None):
                self.client.delete_run(failure)
            if "error" in outcome:
                self.failures[key, seed] = run.run_id
                self.spool.announce({"cell": key})
            else:
                cell.runs[seed] = run
                self.spool.announce({"cell": key, "run": vars(run)})
                if earlier:
                    self.client.delete_run(earlier.run_id)
        claimed.unlink()

    def conclude(self, spec: CellSpec) -> None:
        """Bring the cell's parent run up to date."""
        with self.lock:
            self._catch_up()
            if cell := self.cells.get(spec.key):
                self.writer.write_summary(cell, spec.instance)
