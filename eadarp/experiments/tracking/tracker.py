"""Logs a sweep so that no result is lost or logged twice, wherever the driver is killed.

Every write happens under the store's lock. An unfinished run of ours that is seen under the lock
has therefore lost its writer. A result leaves the spool only once its run is finished.
"""

import hashlib
import json
import platform
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from eadarp.experiments.config.cells import CellSpec
from eadarp.experiments.tracking import tags
from eadarp.experiments.tracking.cell import Cell, RunRecord
from eadarp.experiments.tracking.reading import load_cells, written_at
from eadarp.experiments.tracking.spool import Spool
from eadarp.experiments.tracking.store import Store
from eadarp.experiments.tracking.view import write_view
from eadarp.experiments.tracking.writing import Writer

ABANDONED_AFTER_MS = 600_000  # for unfinished runs of drivers that do not share our lock
LOGS_PER_TURN = 16


class Tracker:
    def __init__(
        self, store: Store, experiment: str, study: str = "sweep", command: str = ""
    ) -> None:
        self.store, self.client = store, store.open(create=True)
        self.study, self.command = study, command
        self.lock, self.spool = store.lock(), Spool(store.folder, experiment)
        self.identity = hashlib.sha256(f"{platform.node()}{store.folder}".encode()).hexdigest()[:12]
        self.cells: dict[str, Cell] = {}
        self.changed: set[str] = set()  # cells with runs that their parent has yet to count
        self.in_doubt = True  # whether the store may differ from `cells`
        with store.errors_as_input_errors(), self.lock:
            found = store.experiment(self.client, experiment, create=True)
            self.writer = Writer(store, self.client, found, self.identity)
            with self._turn():
                self.flush()

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """The lock, with `cells` up to date. After any error the store is read again."""
        with self.lock:
            doubtful, self.in_doubt = self.in_doubt, False
            try:
                self.writer.require_experiment(now=doubtful)
                if doubtful:
                    self._recover()
                self._catch_up()
                yield
            except BaseException:
                self.in_doubt = True
                raise

    def _recover(self, key: str | None = None) -> None:
        """Read the store, or one cell, and clear away what killed drivers left in it."""
        only = (tags.CELL, key) if key else None
        contents = load_cells(self.store, self.client, self.writer.experiment_id, only)
        for run in contents.unfinished:
            old = 1000 * time.time() - written_at(run) > ABANDONED_AFTER_MS
            if self.store.database or run.tags.get(tags.WRITER) == self.identity or old:
                self.client.set_terminated(run.run_id, "KILLED")
                self.writer.retire(run.run_id)
        for cell in contents.cells.values():
            if cell.run_id and contents.superseded:
                self.writer.write_cell(cell)  # it may take over from a twin
        for run_id in contents.superseded:
            self.writer.retire(run_id)
        if key is None:
            self.cells.clear()
            self.spool.skip_journal()
        self.cells.pop(key or "", None)
        self.cells |= contents.cells

    def _catch_up(self) -> None:
        for news in self.spool.news():
            if "run" in news and news["cell"] in self.cells:
                self.cells[news["cell"]].add(RunRecord(**news["run"]), failed=False)
            else:
                self._recover(news["cell"])

    def finished(self, spec: CellSpec) -> set[int]:
        return set(self.cells[spec.key].runs) if spec.key in self.cells else set()

    def _described(self, spec: CellSpec) -> Cell:
        cell = spec.describe()
        cell.provenance = cell.provenance | {"command": self.command}
        return cell

    def plan(self, spec: CellSpec) -> None:
        """Record the seeds that the study wants, so that a report can tell what is missing."""
        known = self.cells.get(spec.key)
        if known and known.run_id and known.planned.get(self.study, set()) >= set(spec.seeds):
            return
        with self._turn():
            cell = self._cell(self._described(spec))
            cell.planned.setdefault(self.study, set()).update(spec.seeds)
            self.spool.announce({"cell": cell.key})
            self.writer.write_cell(cell)

    def _cell(self, described: Cell) -> Cell:
        cell = self.cells.setdefault(described.key, described)
        cell.provenance = described.provenance
        return cell

    def receive(self, spec: CellSpec, seed: int, outcome: dict[str, Any], force: bool) -> None:
        """Make a result safe. It reaches the store with the next `flush`."""
        cell = self._described(spec)
        replaces = self.cells.get(spec.key, cell).runs.get(seed) if force else None
        identity = cell.key, cell.params, cell.code, cell.source, cell.benchmark
        self.spool.put(
            {
                "id": f"{time.time_ns()}-{cell.key}-{seed}",
                "cell": [*identity, cell.provenance],
                "seed": seed,
                "replaces": replaces.run_id if replaces else None,
                "outcome": outcome,
            }
        )

    def flush(self, most: int | None = None) -> int:
        """Log results from the spool, the oldest first, and return how many still wait."""
        waiting = self.spool.waiting()
        chosen = waiting[:most]
        for begin in range(0, len(chosen), LOGS_PER_TURN):
            with self._turn():
                for path in chosen[begin : begin + LOGS_PER_TURN]:
                    self._log(path)
        return len(waiting) - len(chosen)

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
        cell = self._cell(Cell(*entry["cell"]))
        earlier = cell.runs.get(seed)
        if earlier is None or earlier.run_id == entry["replaces"]:
            if not cell.run_id:
                self.spool.announce({"cell": key})
                self.writer.write_cell(cell)
            run, failed = self.writer.write_run(cell, seed, outcome), "error" in outcome
            self.spool.announce({"cell": key} if failed else {"cell": key, "run": vars(run)})
            self.changed.add(key)
            for run_id in cell.add(run, failed):
                self.writer.retire(run_id)
        claimed.unlink()

    def conclude(self, spec: CellSpec) -> None:
        """Bring the cell's parent run up to date, or make a new one if it was deleted."""
        with self._turn():
            known = self.cells.get(spec.key)
            if known and spec.key in self.changed and not self.writer.is_active(known.run_id):
                self._recover(spec.key)
            self.plan(spec)
            self.writer.write_summary(self.cells[spec.key], spec.instance)
            self.changed.discard(spec.key)

    def write_view(self) -> None:
        with self._turn():
            write_view(self.client, self.writer.experiment_id, list(self.cells.values()))
