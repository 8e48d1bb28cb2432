"""A sweep from its overrides to its summary table."""

import signal
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from eadarp.errors import InputError, require_number
from eadarp.experiments.config.cells import CellSpec, build_cells
from eadarp.experiments.config.expand import Sweep, expand
from eadarp.experiments.report.render import print_table
from eadarp.experiments.report.results import summary_table
from eadarp.experiments.running.dispatch import Job, run_jobs
from eadarp.experiments.running.session import ray_session, require_cluster
from eadarp.experiments.tracking.store import Store
from eadarp.terminal import counting_bar, say

if TYPE_CHECKING:
    from eadarp.experiments.tracking.tracker import Tracker

RETRY_SECONDS = 30
LOGS_PER_ROUND = 2  # beyond the new arrivals, so that a backlog does not starve the workers


def run_sweep(arguments: Sequence[str], multirun: bool) -> int:
    """Returns the exit status: 0, 1 if a run failed or is not yet logged, or 128 + a signal."""
    sweep = expand(arguments, multirun)
    specs, options = build_cells(sweep.configs), sweep.configs[0]
    _require_valid(options)
    store = Store.at(options["tracking_uri"])
    store.require_reachable()
    if options["ray"]["address"]:
        require_cluster(options["ray"]["address"])
    from eadarp.experiments.tracking.tracker import Tracker  # takes seconds, so after the refusals

    driver = _Driver(sweep, specs, Tracker(store, options["experiment"]), options["force"])
    total, missing = len(specs) * len(sweep.seeds), len(driver.jobs)
    say(f"{total:,} runs: {total - missing:,} already in {store}, {missing:,} to do")
    if driver.jobs:
        if not options["ray"]["address"]:
            _compile({spec.solver for spec, _ in driver.jobs})
        with ray_session(options["ray"]["address"], options["ray"]["num_cpus"]) as ray:
            driver.run(ray)
    return driver.finish()


def _require_valid(options: dict[str, Any]) -> None:
    if (
        not isinstance(options["experiment"], str)
        or not 0 < len(options["experiment"].strip()) <= 250
    ):
        raise InputError("experiment must be a name of 1 to 250 characters")
    if not isinstance(options["force"], bool):
        raise InputError(f"force must be true or false, not {options['force']!r}")
    if options["ray"]["num_cpus"] is not None:
        require_number("ray.num_cpus", options["ray"]["num_cpus"], 1, 4096, whole=True)
        options["ray"]["num_cpus"] = int(options["ray"]["num_cpus"])


def _compile(solvers: set[str]) -> None:
    """Once here, and not in every worker at the same time."""
    from eadarp.solvers.solve import warm_up

    for solver in sorted(solvers):
        warm_up(solver)


class _Driver:
    def __init__(
        self, sweep: Sweep, specs: list[CellSpec], tracker: "Tracker", force: bool
    ) -> None:
        self.sweep, self.specs, self.tracker, self.force = sweep, specs, tracker, force
        self.jobs: list[Job] = []
        for spec in specs:
            done = set() if force else tracker.finished(spec)
            self.jobs += [(spec, seed) for seed in sweep.seeds if seed not in done]
        self.unplanned = specs[::-1]
        self.failed: list[str] = []
        self.signal = 0
        self.retry_at = 0.0

    def run(self, ray: Any) -> None:
        left = Counter(spec.key for spec, _ in self.jobs)
        complete: list[CellSpec] = []
        infeasible = 0
        with self._stopping_gently(), counting_bar(len(self.jobs)) as advance:
            for arrivals in run_jobs(ray, self.jobs, lambda: self.signal > 0):
                for spec, seed, outcome in arrivals:
                    self.tracker.receive(spec, seed, outcome, self.force)
                    left[spec.key] -= 1
                    complete += [] if left[spec.key] else [spec]
                    if "error" in outcome:
                        cause = outcome["error"].strip().splitlines()[-1]
                        self.failed.append(f"{spec.describe().title} seed={seed}: {cause}")
                    else:
                        infeasible += not outcome["plan"]["feasible"]
                advance(len(arrivals), f"{infeasible} infeasible, {len(self.failed)} failed")
                self._with_store(self._keep_up, len(arrivals) + LOGS_PER_ROUND, complete)

    def _keep_up(self, most: int, complete: list[CellSpec]) -> None:
        waiting = self.tracker.flush(most)
        self._plan(8)
        while complete and not waiting:
            self.tracker.conclude(complete.pop())

    def _plan(self, most: int) -> None:
        for _ in range(min(most, len(self.unplanned))):
            self.tracker.plan(self.unplanned[-1], self.sweep.study, self.sweep.seeds)
            self.unplanned.pop()

    def _with_store(self, work: Callable[..., None], *arguments: Any) -> bool:
        """If the store fails, the sweep goes on into the spool and tries again now and then."""
        if time.monotonic() < self.retry_at:
            return False
        try:
            with self.tracker.store.errors_as_input_errors():
                work(*arguments)
        except InputError as error:
            if not self.retry_at:
                say(f"{error}\nResults are kept on disk meanwhile.")
            self.retry_at, self.tracker.in_doubt = time.monotonic() + RETRY_SECONDS, True
            return False
        self.retry_at = 0.0
        return True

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
        self._plan(len(self.unplanned))
        for spec in self.specs:
            self.tracker.conclude(spec)

    def finish(self) -> int:
        self.retry_at = min(self.retry_at, 1e-9)
        logged = self._with_store(self._conclude)
        cells = [self.tracker.cells.get(spec.key) or spec.describe() for spec in self.specs]
        print_table(summary_table(cells, self.sweep.seeds))
        for failure in self.failed[:10]:
            say(f"FAILED {failure}")
        if self.failed:
            say(f"{len(self.failed)} runs failed. Each has its traceback in the store.")
        if not logged:
            spool = self.tracker.spool
            say(f"{len(spool.waiting())} results wait in {spool.folder} for the next start.")
        if self.signal:
            say("Stopped. The same command runs what is missing.")
            return 128 + self.signal
        return 0 if logged and not self.failed else 1
