"""Logs a sweep so that no result is lost or logged twice, wherever the sweep is killed.

A result leaves the spool only once its run is finished in the store.
"""

import math
import platform
import subprocess
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path

from eadarp.experiments.cells.cell import Cell, Provenance, RunRecord
from eadarp.experiments.cells.cleaning import digest, storable
from eadarp.experiments.cells.spec import CellSpec
from eadarp.experiments.network import within
from eadarp.experiments.running.machine import PIPELINE, versions
from eadarp.experiments.running.work import Outcome
from eadarp.experiments.tracking import tags
from eadarp.experiments.tracking.asked import asked_at, input_tags
from eadarp.experiments.tracking.migrations import adopt_orphans
from eadarp.experiments.tracking.mirror import Journal, Mirror, News
from eadarp.experiments.tracking.parent_run import update_parent_run
from eadarp.experiments.tracking.pulse import Pulse, WatchedClient
from eadarp.experiments.tracking.runs import now_in_milliseconds
from eadarp.experiments.tracking.spool import CLAIMED, REFUSED, Entry, Spool, entry_id
from eadarp.experiments.tracking.store import Store, cause_of, may_pass
from eadarp.experiments.tracking.tunings import TuningRecord, write_tuning
from eadarp.experiments.tracking.ui import write_view
from eadarp.experiments.tracking.writing import EXCERPT_LENGTH, Writer

LOGS_PER_TURN = 16
START_SECONDS = 90  # of silence from a remote store, before a sweep gives up starting
GIT_SECONDS = 10


class Tracker:
    """One thread may `receive` while another does the rest."""

    def __init__(
        self,
        store: Store,
        experiment: str,
        study: str = "sweep",
        command: str = "",
        folder: str = ".",
    ) -> None:
        self.origin = {tags.PIPELINE_LIBRARIES: versions(PIPELINE), **git_tags(folder)}
        self.store, self.pulse = store, Pulse(store.folder)
        self.client = WatchedClient(store.open(create=True), self.pulse)
        self.study, self.command = study, command
        self.lock, self.spool = store.lock(), Spool(store.folder, experiment)
        self.journal = Journal(self.spool.folder / "journal")
        self.changed: set[str] = set()  # cells with runs that their parent has yet to count
        self.postponed: set[str] = set()  # ids of results that failed while others did not
        patience = math.inf if store.database else START_SECONDS
        self.pulse.restart()
        with store.errors_as_input_errors():
            within(patience, lambda: self._start(experiment), self.pulse.silence)

    def _start(self, experiment: str) -> None:
        with self.lock:
            if self.store.database:
                adopt_orphans(self.store.database)
            found = self.store.experiment(self.client, experiment, create=True)
            # The same for all sweeps that share the lock.
            identity = digest(f"{platform.node()}{self.store.folder}")
            self.writer = Writer(self.store, self.client, found, identity)
            self.mirror = Mirror(self.store, self.writer, self.lock, self.journal)
            with self._turn():
                self.flush()
        # This sweep must come after the others, whatever their machines' clocks said.
        latest = max(map(asked_at, self.cells.values()), default=0)
        self.asked_at = max(now_in_milliseconds(), latest + 1)

    @property
    def cells(self) -> dict[str, Cell]:
        """The store's cells by key, as last seen."""
        return self.mirror.cells

    @contextmanager
    def _turn(self) -> Iterator[None]:
        """Take a turn at the store. That is a sign of life even if the client is not called."""
        with self.mirror.turn():
            yield
            self.pulse.beat()

    def _write_or_warn(self, what: str, key: str | None, write: Callable[[], None]) -> None:
        """Write something that the next start can write as well, unless the store refuses it."""
        with self._turn():
            if fault := self.mirror.attempt(key, write):
                if may_pass(fault):
                    raise fault
                warnings.warn(f"{what} could not be logged: {cause_of(fault)}", stacklevel=1)

    def finished(self, spec: CellSpec, or_failed: bool = False) -> set[int]:
        """Tell which of the cell's seeds the store has a finished run of."""
        if (cell := self.cells.get(spec.key)) is None:
            return set()
        return set(cell.runs | cell.failed if or_failed else cell.runs)

    def _described(self, spec: CellSpec) -> Cell:
        cell = spec.describe()
        marks = {tags.ASKED: str(self.asked_at), **input_tags(spec, self.store.folder)}
        ours = Provenance(command=self.command, tags=self.origin, parent_tags=marks)
        cell.provenance = cell.provenance | ours
        return cell

    def _mirrored(self, described: Cell) -> Cell:
        """Return the mirror's copy of the cell, after adding it if it is new."""
        cell = self.cells.setdefault(described.key, described)
        cell.provenance = described.provenance
        return cell

    def plan(self, spec: CellSpec) -> None:
        """Record the seeds and versions wanted, so that a report knows what is missing or old."""
        if not self._is_planned(spec):
            what = f"the cell {spec.describe().title}"
            self._write_or_warn(what, spec.key, lambda: self._plan(spec))

    def _is_planned(self, spec: CellSpec) -> bool:
        known = self.cells.get(spec.key)
        if known is None or int(known.parent_tags.get(tags.ASKED, 0)) < self.asked_at:
            return False
        return known.planned.get(self.study, set()) >= set(spec.seeds)

    def _plan(self, spec: CellSpec) -> None:
        if not self._is_planned(spec):
            cell = self._mirrored(self._described(spec))
            cell.planned.setdefault(self.study, set()).update(spec.seeds)
            self.journal.announce(News(cell.key))
            self.writer.write_cell(cell)

    def receive(self, spec: CellSpec, seed: int, outcome: Outcome, force: bool) -> str:
        """Make a result safe, and return its id. It reaches the store with the next `flush`."""
        cell = self._described(spec)
        earlier = self.cells.get(spec.key, cell).runs.get(seed) if force else None
        name = f"{time.time_ns()}-{cell.key}-{seed}"
        self.spool.put(Entry(name, cell, seed, earlier.run_id if earlier else None, outcome))
        return name

    def flush(self, most: int | None = None) -> int:
        """Log results from the spool, the oldest first, and return how many are left to try."""
        waiting = [path for path in self.spool.waiting() if entry_id(path) not in self.postponed]
        chosen = waiting[:most]
        for begin in range(0, len(chosen), LOGS_PER_TURN):
            with self._turn():
                for path in chosen[begin : begin + LOGS_PER_TURN]:
                    self._take_from_spool(path)
        return len(waiting) - len(chosen)

    def _take_from_spool(self, path: Path) -> None:
        """Log a result from the spool, or else put it out of the others' way."""
        try:
            entry = self.spool.read(path)
        except FileNotFoundError:  # another sweep was quicker
            return
        except (OSError, ValueError) as error:
            self._put_off(path, "a damaged result", error)
            return
        key = entry.cell.key
        if path.name.endswith(CLAIMED):  # its logger died or failed
            self.mirror.recover(key)
        path = self.spool.rename(path, CLAIMED)
        if fault := self.mirror.attempt(key, lambda: self._log(entry)):
            self._put_off(path, f"{entry.cell.title} seed={entry.seed}", fault)
        else:
            self.spool.remove(path)

    def _put_off(self, path: Path, title: str, fault: Exception) -> None:
        """Leave a result for later if the fault may pass, and else set it aside."""
        if may_pass(fault):
            self.postponed.add(entry_id(path))
            fate = f"It waits in {path}"
        else:
            fate = f"It is set aside as {self.spool.rename(path, REFUSED)}"
        warnings.warn(f"the store cannot take {title}: {cause_of(fault)}. {fate}", stacklevel=1)

    def _log(self, entry: Entry) -> None:
        """Write a result as a run under its cell, unless the store has that run already."""
        key, retirer = entry.cell.key, self.writer.retirer
        if (copy := self._other_copy(entry)) and not retirer.is_active(copy.run_id):
            self.mirror.reread(key)
        if self._other_copy(entry):
            return
        # A new cell is copied, as a second attempt needs the entry as it was.
        cell = self._mirrored(entry.cell if key in self.cells else deepcopy(entry.cell))
        if not cell.run_id:
            self.journal.announce(News(key))
            self.writer.write_cell(cell)
        run = self.writer.write_run(cell, entry.seed, entry.outcome)
        failed = "error" in entry.outcome
        self.journal.announce(News(key) if failed else News(key, run, cell.written_at))
        self.changed.add(key)
        for run_id in cell.add(run, failed):
            retirer.supersede(run_id, run.run_id)

    def _other_copy(self, entry: Entry) -> RunRecord | None:
        """Find the finished run that makes the result needless, if there is one."""
        run = self.cells.get(entry.cell.key, entry.cell).runs.get(entry.seed)
        return run if run and run.run_id != entry.replaces else None

    def conclude(self, spec: CellSpec) -> None:
        """Bring the cell's parent run up to date, or make a new one if it was deleted."""
        what = f"the summary of {spec.describe().title}"
        self._write_or_warn(what, spec.key, lambda: self._conclude(spec))

    def _conclude(self, spec: CellSpec) -> None:
        key, known = spec.key, self.cells.get(spec.key)
        orphaned = known and key in self.changed and not self.writer.retirer.is_active(known.run_id)
        if orphaned or key in self.mirror.littered:
            self.mirror.littered.discard(key)
            self.mirror.reread(key)
        self._plan(spec)
        update_parent_run(self.writer, self.cells[key], None if spec.is_brief else spec.instance)
        self.changed.discard(key)

    def write_tuning(self, record: TuningRecord) -> None:
        marks = {tags.COMMAND: storable(self.command)[:EXCERPT_LENGTH], tags.USER: self.writer.user}
        arguments = self.client, self.writer.experiment_id, record, marks | self.origin
        self._write_or_warn("the table of trials", None, lambda: write_tuning(*arguments))

    def write_view(self) -> None:
        arguments = self.client, self.writer.experiment_id, list(self.cells.values())
        self._write_or_warn("the table of cells", None, lambda: write_view(*arguments))


def git_tags(folder: str) -> dict[str, str]:
    """Name the commit, and whether tracked files differ from it. Empty outside a repository."""
    commit = _git(folder, "rev-parse", "--verify", "HEAD")
    if not commit:
        return {}
    changes = _git(folder, "status", "--porcelain", "--untracked-files=no")
    if changes is None:
        return {tags.COMMIT: commit}
    return {tags.COMMIT: commit, tags.DIRTY: "true" if changes else "false"}


def _git(folder: str, *arguments: str) -> str | None:
    """Return what git prints, or None if it is absent, fails or hangs."""
    # With these it writes nothing, and starts no monitor that the repository names.
    command = ["git", "--no-optional-locks", "-c", "core.fsmonitor=false", *arguments]
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=GIT_SECONDS,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.decode(errors="replace").strip()
