"""Feeds the store from a thread of its own, so that receiving never waits for it."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from eadarp.errors import InputError
from eadarp.experiments.cells.spec import CellSpec
from eadarp.experiments.tracking.tunings import TuningRecord
from eadarp.terminal import say

if TYPE_CHECKING:  # importing MLflow waits until Ray is starting
    from eadarp.experiments.tracking.tracker import Tracker

RETRY_SECONDS = 30
SILENCE_SECONDS = 35  # a little over the timeout of an HTTP request, which is then sent again
LOGS_PER_ROUND, PLANS_PER_ROUND = 64, 32
POLL_SECONDS = 0.1
TUNING_SECONDS = 10  # between copies of a tuning's record


class Logger:
    """Calls the tracker from a thread, which may hang for good on a link that drops packets.

    So nothing depends on that thread's end.
    """

    def __init__(self, tracker: "Tracker") -> None:
        self.tracker = tracker
        self.specs: dict[str, CellSpec] = {}  # by key
        self.unplanned: deque[CellSpec] = deque()
        self.complete: deque[CellSpec] = deque()  # with all results received, and not concluded
        self.tuning: TuningRecord | None = None
        self.tuning_due_at = 0.0
        self.trouble = ""  # why the store is failing, while it is
        self.retry_at = 0.0
        self.busy = False  # whether the thread is at the store
        self.closing = False
        self.concluded = False  # whether all was logged at the close
        self.woken = threading.Event()
        self.thread = threading.Thread(target=self._work, name="logger", daemon=True)
        self.thread.start()

    def plan(self, spec: CellSpec) -> None:
        """Have the cell's seeds recorded as wanted."""
        self.specs[spec.key] = spec
        self.unplanned.append(spec)

    def conclude(self, spec: CellSpec) -> None:
        """Have the cell's statistics logged, now that all its results are in the spool."""
        self.complete.append(spec)

    def keep(self, record: TuningRecord) -> None:
        """Have a tuning's record logged, unless a later one comes first."""
        self.tuning = record.copy()

    def wake(self) -> None:
        """Have the thread log what has arrived."""
        self.woken.set()
        if self.tracker.pulse.silence() > SILENCE_SECONDS and self.busy:
            self._note_silence()

    def close(self, out_of_patience: Callable[[float], bool]) -> None:
        """Wait for the rest to be logged, until the store is silent or the caller has had enough.

        `out_of_patience` gets the seconds since the store's last answer.
        """
        self.tracker.pulse.restart()
        self.closing = True
        self.woken.set()
        while self.thread.is_alive():
            silence = self.tracker.pulse.silence()
            if silence > SILENCE_SECONDS:
                self._note_silence()
                return
            if out_of_patience(silence):
                return
            self.thread.join(POLL_SECONDS)

    def _work(self) -> None:
        while not self.closing:
            self.woken.wait()
            self.woken.clear()
            if not self.closing and time.monotonic() >= self.retry_at:
                self._with_store(self._keep_up)
        self.concluded = self._with_store(self._log_the_rest)

    def _keep_up(self) -> None:
        """Log some results and plans, and the complete cells once no result waits."""
        spooled = len(self.complete)  # these have all their results in the spool before the flush
        if self.tuning and time.monotonic() >= self.tuning_due_at:
            self.tracker.write_tuning(self.tuning)
            self.tuning_due_at = time.monotonic() + TUNING_SECONDS
        backlog = self.tracker.flush(LOGS_PER_ROUND)
        for _ in range(min(PLANS_PER_ROUND, len(self.unplanned))):
            self.tracker.plan(self.unplanned[0])
            self.unplanned.popleft()
        if backlog:
            self.woken.set()
            return
        for _ in range(spooled):
            self.tracker.conclude(self.complete[0])
            self.complete.popleft()

    def _log_the_rest(self) -> None:
        self.tracker.postponed.clear()
        self.tracker.flush()
        if self.tuning:
            self.tracker.write_tuning(self.tuning)
        changed = self.tracker.changed
        # A signal may cut this short, so what matters most comes first.
        for spec in sorted(self.specs.values(), key=lambda spec: spec.key not in changed):
            self.tracker.conclude(spec)
        self.tracker.write_view()

    def _with_store(self, work: Callable[[], None]) -> bool:
        """Do the work, twice if need be, and tell whether it succeeded.

        If the store fails, the sweep goes on into the spool and tries again now and then.
        """
        self.tracker.pulse.restart()
        self.busy = True
        try:
            with self.tracker.store.errors_as_input_errors():
                try:
                    work()
                except Exception:  # perhaps only because someone has changed the store under us
                    work()
        except InputError as error:
            self._note_trouble(str(error))
            self.retry_at = time.monotonic() + RETRY_SECONDS
            return False
        finally:
            self.busy = False
        self.trouble = ""
        return True

    def _note_silence(self) -> None:
        store = self.tracker.store
        self._note_trouble(
            f"the tracking store at {store} has not answered for {SILENCE_SECONDS} s"
        )

    def _note_trouble(self, trouble: str) -> None:
        is_new, self.trouble = not self.trouble, trouble
        if is_new:
            with suppress(OSError):  # the output may be on the disk that is full
                say(f"{trouble}\nResults are kept on disk meanwhile, as far as there is room.")
