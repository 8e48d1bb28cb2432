"""A sweep's copy of the store's cells, kept true through errors and other writers.

Every write happens under the store's lock. An unfinished run of ours that is seen under the lock
has therefore lost its writer.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from filelock import BaseFileLock

from eadarp.experiments.cells.cell import Cell, RunRecord
from eadarp.experiments.tracking import tags
from eadarp.experiments.tracking.reading import load_cells
from eadarp.experiments.tracking.store import Store, is_full_disk
from eadarp.experiments.tracking.writing import Writer


class News(NamedTuple):
    """A cell has changed. Without a run, the reader must ask the store how."""

    cell: str  # its key
    run: RunRecord | None = None  # which has finished
    written_at: int = 0  # of that run


class Journal:
    """What sweeps tell each other under the store's lock, which spares them a query per run."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.seen = 0  # bytes

    def skip(self) -> None:
        """Take all that has been logged so far as known."""
        self.seen = self.path.stat().st_size if self.path.exists() else 0

    def announce(self, news: News) -> None:
        # On a full disk a second copy of a run is the lesser harm: the next start removes it.
        with suppress(OSError):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a", encoding="utf-8") as file:
                file.write("\n" + json.dumps(news, default=vars))
        self.skip()

    def news(self) -> Iterator[News]:
        """Yield what the other sweeps have announced since the last look."""
        if not self.path.exists():
            return
        with self.path.open("rb") as file:
            file.seek(self.seen)
            lines = file.read().splitlines()
        self.skip()
        for line in filter(None, lines):
            with suppress(ValueError):  # its writer was killed mid-line
                cell, run, written_at = json.loads(line)
                yield News(cell, run and RunRecord(**run), written_at)


class Mirror:
    def __init__(self, store: Store, writer: Writer, lock: BaseFileLock, journal: Journal) -> None:
        self.store, self.writer, self.lock, self.journal = store, writer, lock, journal
        self.cells: dict[str, Cell] = {}
        self.littered: set[str] = set()  # cells with unfinished runs of other writers
        self.in_doubt = True  # whether the store may differ from `cells`

    @contextmanager
    def turn(self) -> Iterator[None]:
        """Hold the lock, with `cells` up to date. After any error the store is read again."""
        with self.lock:
            was_in_doubt, self.in_doubt = self.in_doubt, False
            try:
                self.writer.require_experiment(now=was_in_doubt)
                if was_in_doubt:
                    self.cells = self._read_and_tidy(only=None)
                    self.journal.skip()
                self._catch_up()
                yield
            except BaseException:
                self.in_doubt = True
                raise

    def attempt(self, key: str | None, write: Callable[[], None]) -> Exception | None:
        """Write to a cell, and return the error if that fails twice though the store works.

        An error's kind does not tell a refusal from an outage: a database that is read-only gives
        the same status as a bad value. So a trial run is written in between, and its error raised.
        """
        if self._attempt_once(key, write) is None:
            return None
        self.writer.write_trial()
        return self._attempt_once(key, write)

    def _attempt_once(self, key: str | None, write: Callable[[], None]) -> Exception | None:
        try:
            write()
            return None
        except Exception as error:
            if is_full_disk(error):
                raise
            fault = error
        self.writer.require_experiment(now=True)
        if key:
            self.recover(key)
        return fault

    def recover(self, key: str) -> None:
        """Read a cell again after a write that was cut short, and have other sweeps do so."""
        self.journal.announce(News(key))
        self.reread(key)

    def reread(self, key: str) -> None:
        if cell := self._read_and_tidy(only=(tags.CELL, key)).get(key):
            self.cells[key] = cell
        else:
            self.cells.pop(key, None)

    def _read_and_tidy(self, only: tuple[str, str] | None) -> dict[str, Cell]:
        """Read cells, and clear away half-written runs and second copies."""
        client, experiment_id = self.writer.client, self.writer.experiment_id
        cells, unfinished, successors = load_cells(self.store, client, experiment_id, only)
        retirer = self.writer.retirer
        for run in unfinished:
            # Another writer may yet finish its run, and then drop the only other copy.
            successor = successors.pop(run.run_id, "")
            if run.tags.get(tags.WRITER) == self.writer.identity or retirer.is_active(successor):
                retirer.discard(run.run_id)
            else:
                self.littered.add(run.identity.cell)
        succeeding = set(successors.values())
        for cell in cells.values():
            if cell.run_id in succeeding and retirer.is_active(cell.run_id):
                self.writer.write_cell(cell)  # it takes over from a twin
        for run_id, successor in successors.items():
            retirer.supersede(run_id, successor)
        return cells

    def _catch_up(self) -> None:
        """Take in what the other sweeps under this lock have logged."""
        for news in self.journal.news():
            if news.run and (cell := self.cells.get(news.cell)):
                cell.add(news.run, failed=False)
                cell.written_at = max(cell.written_at, news.written_at)
            else:
                self.reread(news.cell)
