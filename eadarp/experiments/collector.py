"""Sends runs to Ray and takes their results to the spool, through signals and outages."""

import signal
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import TYPE_CHECKING

from eadarp.experiments.cells.spec import CellSpec
from eadarp.experiments.running.bootstrap import Bundle, Files
from eadarp.experiments.running.code import package_files
from eadarp.experiments.running.messages import Arrival, Batch, CellRuns
from eadarp.experiments.running.session import RayLostError, RaySession
from eadarp.experiments.running.work import last_line
from eadarp.experiments.tracking.logger import Logger
from eadarp.paths import PACKAGE
from eadarp.terminal import say

STOPPING = signal.SIGINT, signal.SIGTERM
if TYPE_CHECKING:  # importing MLflow waits until Ray is starting
    from eadarp.experiments.tracking.tracker import Tracker

# After a signal, logging goes on for so long in all, and through so much silence.
GRACE_SECONDS = 8
GRACE_SILENCE_SECONDS = 3


class Signals:
    """Ctrl-C and SIGTERM as requests to stop, which never cut a result off on its way to disk."""

    def __init__(self) -> None:
        self.first: int | None = None  # the first signal's number
        self.first_at = 0.0
        self.repeated = False
        self.may_interrupt = False  # whether a second signal raises KeyboardInterrupt

    @contextmanager
    def noted(self) -> Iterator[None]:
        """Note the signals during the block, in place of dying of them."""
        before = [signal.signal(number, self._note) for number in STOPPING]
        try:
            yield
        finally:
            for number, handler in zip(STOPPING, before, strict=True):
                signal.signal(number, handler)

    @contextmanager
    def interrupting(self, allowed: bool) -> Iterator[None]:
        """Allow or forbid, during the block, that a second signal raises KeyboardInterrupt."""
        before, self.may_interrupt = self.may_interrupt, allowed
        try:
            yield
        finally:
            self.may_interrupt = before

    def _note(self, number: int, _: object) -> None:
        if self.first is None:
            self.first, self.first_at = number, time.monotonic()
            return
        self.repeated = True
        if self.may_interrupt:
            raise KeyboardInterrupt


class Collector:
    """`submit` cells and `collect` their results, as often as needed, and then `close`."""

    def __init__(self, session: RaySession, tracker: "Tracker", force: bool, folder: str) -> None:
        self.session, self.tracker, self.force = session, tracker, force
        self.folder = folder  # where the sweep was started
        self.logger = Logger(tracker)
        self.signals = Signals()
        self.specs: dict[str, CellSpec] = {}  # by key, each with all the seeds submitted
        self.own_files: Files = {}  # of users' solvers
        self.left: Counter[str] = Counter()  # runs that have yet to arrive, by the cell's key
        self.received: set[str] = set()  # the results' ids in the spool
        self.failures: list[str] = []  # a line for each failed run
        self.infeasible_runs = 0
        self.ray_lost: RayLostError | None = None
        self.is_out_of_room = False
        self.has_told_of_spool = False

    @property
    def runs_left(self) -> int:
        return self.left.total()

    @property
    def is_stopping(self) -> bool:
        """Whether a signal, a full disk or the loss of Ray has ended the sweep."""
        return self.signals.first is not None or self.is_out_of_room or self.ray_lost is not None

    def submit(self, specs: Sequence[CellSpec], retry: bool = True) -> None:
        """Start those of the cells' runs that are neither in the store nor submitted already.

        Without `retry`, a run that has failed is in the store like any other.
        """
        cells = []
        for spec in specs:
            needless = set() if self.force else self.tracker.finished(spec, or_failed=not retry)
            if earlier := self.specs.get(spec.key):
                needless.update(earlier.seeds)
            self.specs[spec.key] = earlier.with_more_seeds(spec.seeds) if earlier else spec
            self.logger.plan(self.specs[spec.key])
            self.own_files |= spec.shipped
            if seeds := [seed for seed in spec.seeds if seed not in needless]:
                cells.append(CellRuns(spec.key, spec.instance, spec.work, seeds))
                self.left[spec.key] += len(seeds)
        if cells:
            bundles = [_our_code()]
            if self.own_files:
                bundles.append(Bundle.of(self.own_files, self.folder))
            self.session.submit(Batch(cells, bundles))

    def collect(
        self,
        after_round: Callable[[list[Arrival]], None],
        until: Callable[[], bool] = lambda: False,
    ) -> None:
        """Spool results until no run is left, the sweep is stopping, or `until` holds.

        `after_round` gets each round's arrivals once they are safe, and may submit more.
        """
        try:
            with self.signals.interrupting(True):
                for arrivals in self.session.arrivals(lambda: self.is_stopping):
                    with self.signals.interrupting(False):
                        for arrival in arrivals:
                            self._receive(arrival)
                        self.logger.wake()
                        self._watch_room()
                    after_round(arrivals)
                    if until() and not self.is_stopping:
                        return
        except RayLostError as error:
            self.ray_lost = error
        except KeyboardInterrupt:  # a second signal
            return

    def close(self) -> None:
        """Log the rest, as far as the store and any signals allow."""
        self.logger.close(self._is_out_of_patience)
        self.tracker.spool.save_held()

    def _receive(self, arrival: Arrival) -> None:
        key, seed, outcome = arrival
        spec = self.specs[key]
        self.received.add(self.tracker.receive(spec, seed, outcome, self.force))
        self.left[key] -= 1
        if not self.left[key] and not spec.is_brief:  # those get more seeds, until the close
            self.logger.conclude(spec)
        if "error" in outcome:
            cause = last_line(outcome["error"]).removeprefix("eadarp.errors.InputError: ")
            self.failures.append(f"{spec.describe().title} seed={seed}: {cause}")
        elif not outcome["plan"]["feasible"]:
            self.infeasible_runs += 1

    def _watch_room(self) -> None:
        """Stop once neither a disk nor the store takes results, as further ones would be lost."""
        spool = self.tracker.spool
        spool.save_held()
        if spool.trouble and not self.has_told_of_spool:
            self.has_told_of_spool = True
            with suppress(OSError):
                say(f"{spool.trouble}\nResults go to a spare folder, or straight to the store.")
        if spool.held and self.logger.trouble:
            self.is_out_of_room = True

    def _is_out_of_patience(self, silence: float) -> bool:
        if self.signals.first is None:
            return False
        if self.signals.repeated or silence > GRACE_SILENCE_SECONDS:
            return True
        if self.tracker.spool.held:  # these would be lost
            return False
        return time.monotonic() - self.signals.first_at > GRACE_SECONDS


@cache
def _our_code() -> Bundle:
    return Bundle.of(package_files(PACKAGE))
