"""Takes a sweep's results from Ray to the store, through signals and outages."""

import signal
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from eadarp.errors import InputError
from eadarp.experiments.config.cells import CellSpec
from eadarp.experiments.report.best_known import records_beaten
from eadarp.experiments.report.grouping import with_seeds
from eadarp.experiments.report.render import print_table
from eadarp.experiments.report.results import summary_table
from eadarp.experiments.running.bootstrap import Bundle
from eadarp.experiments.running.code import package_files
from eadarp.experiments.running.dispatch import Order
from eadarp.experiments.running.session import RayLostError, Session
from eadarp.experiments.running.task import Outcome
from eadarp.paths import PACKAGE
from eadarp.terminal import counting_bar, printable, say

if TYPE_CHECKING:
    from eadarp.experiments.tracking.tracker import Tracker

RETRY_SECONDS = 30
LOGS_PER_ROUND = 2  # beyond the new arrivals, so that a backlog does not hold up their spooling
PLANS_PER_ROUND = 8
FAILURES_SHOWN = 10


class Driver:
    def __init__(self, specs: list[CellSpec], tracker: "Tracker", force: bool, folder: str) -> None:
        self.folder = folder  # where the sweep was started
        self.specs, self.tracker, self.force = specs, tracker, force
        self.orders = []
        for spec in specs:
            done = set() if force else tracker.finished(spec)
            seeds = [seed for seed in spec.seeds if seed not in done]
            self.orders.append(Order(spec.instance, spec.work, seeds))
        self.left = Counter({index: len(order.seeds) for index, order in enumerate(self.orders)})
        self.unplanned = specs[::-1]
        self.complete: list[CellSpec] = []  # and not yet concluded
        self.failed: list[str] = []
        self.infeasible = self.signal = 0
        self.lost = ""
        self.retry_at = 0.0

    def run(self, session: Session) -> None:
        if not self.left.total():
            return
        bundles = [Bundle.of(package_files(PACKAGE))]
        if own := {name: text for spec in self.specs for name, text in spec.shipped.items()}:
            bundles.append(Bundle.of(own, self.folder))
        with self._stopping_gently(), counting_bar(self.left.total()) as advance:
            try:
                for arrivals in session.run(self.orders, bundles, lambda: self.signal > 0):
                    for arrival in arrivals:
                        self._receive(*arrival)
                    remark = f"{self.infeasible} infeasible, {len(self.failed)} failed"
                    advance(len(arrivals), remark)
                    if self.left.total():  # else Ray is let go first
                        self._with_store(self._keep_up, len(arrivals) + LOGS_PER_ROUND)
            except RayLostError as error:
                self.lost = str(error)

    def _receive(self, index: int, seed: int, outcome: Outcome) -> None:
        spec = self.specs[index]
        self.tracker.receive(spec, seed, outcome, self.force)
        self.left[index] -= 1
        self.complete += [] if self.left[index] else [spec]
        if "error" in outcome:
            cause = outcome["error"].strip().splitlines()[-1]
            cause = cause.removeprefix("eadarp.errors.InputError: ")
            self.failed.append(f"{spec.describe().title} seed={seed}: {cause}")
        else:
            self.infeasible += not outcome["plan"]["feasible"]

    def _keep_up(self, most: int) -> None:
        waiting = self.tracker.flush(most)
        for _ in range(min(PLANS_PER_ROUND, len(self.unplanned))):
            self.tracker.plan(self.unplanned[-1])
            self.unplanned.pop()
        while self.complete and not waiting:
            self.tracker.conclude(self.complete.pop())

    def _with_store(self, work: Callable[..., None], *arguments: Any) -> bool:
        """If the store fails, the sweep goes on into the spool and tries again now and then."""
        if time.monotonic() < self.retry_at:
            return False
        # A first failure may only mean that someone has changed the store under us.
        for attempts_left in (0,) if self.retry_at else (1, 0):
            try:
                with self.tracker.store.errors_as_input_errors():
                    work(*arguments)
            except InputError as error:
                if not attempts_left and not self.retry_at:
                    say(f"{error}\nResults are kept on disk meanwhile.")
            else:
                self.retry_at = 0.0
                return True
        self.retry_at = time.monotonic() + RETRY_SECONDS
        return False

    @contextmanager
    def _stopping_gently(self) -> Iterator[None]:
        """The first signal lets finished runs be logged; a second one is not held up."""
        numbers = signal.SIGINT, signal.SIGTERM
        before = [signal.getsignal(number) for number in numbers]

        def note(number: int, _: object) -> None:
            if self.signal:
                raise KeyboardInterrupt
            self.signal = number

        for number in numbers:
            signal.signal(number, note)
        try:
            yield
        finally:
            for number, handler in zip(numbers, before, strict=True):
                signal.signal(number, handler)

    def _conclude(self) -> None:
        self.tracker.flush()
        for spec in self.specs:
            self.tracker.conclude(spec)
        self.tracker.write_view()

    def finish(self) -> int:
        self.retry_at = min(self.retry_at, 1e-9)
        logged = self._with_store(self._conclude)
        known = self.tracker.cells
        cells = [with_seeds(known.get(s.key) or s.describe(), s.seeds) for s in self.specs]
        print_table(summary_table(cells))
        for news in records_beaten(cells):
            print(printable(news))
        for failure in self.failed[:FAILURES_SHOWN]:
            say(f"FAILED {failure}")
        if self.failed:
            say(f"{len(self.failed)} runs failed. Each has its cause in the store.")
        if not logged:
            spool = self.tracker.spool
            say(f"{len(spool.waiting())} results wait in {spool.folder} for the next start.")
        if self.lost:
            say(f"Lost Ray with {self.left.total():,} runs to go: {self.lost}")
        if self.signal or self.lost:
            say("Stopped. What had finished is kept, and the same command runs what is missing.")
        if self.signal:
            return 128 + self.signal
        return 0 if logged and not self.failed and not self.lost else 1
