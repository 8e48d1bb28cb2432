"""What a solver is given besides the instance, and what it hands back."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from eadarp.model.plan import Orders
from eadarp.model.result import Checkpoint

Progress = Callable[[float, int, float | None], None]  # share done, unserved, best cost

SECONDS_PER_CALL = 0.02


@dataclass
class Outcome:
    orders: Orders | None
    lower_bound: float | None = None  # inf: there is no complete plan
    note: str | None = None
    statistics: dict[str, float] = field(default_factory=dict)
    # For requests left out: the energy that a vehicle lacks to serve nothing else, or inf.
    alone: dict[int, float] = field(default_factory=dict)


@dataclass
class Run:
    """One run's seed, clock and reporting."""

    seed: int
    seconds: float = math.inf  # left for the search
    start: Orders | None = None
    progress: Progress | None = None
    interrupted: bool = False
    leader: "Run | None" = None  # the run that this thread helps with
    cut_short: bool = False  # whether it ended before every request had been tried
    convergence: list[Checkpoint] = field(default_factory=list)
    wall_origin: float = field(default_factory=time.perf_counter)
    cpu_origin: float = field(default_factory=time.thread_time)  # other threads do other work

    def elapsed(self) -> float:
        return time.perf_counter() - self.wall_origin

    def remaining(self) -> float:
        return 0.0 if (self.leader or self).interrupted else self.seconds - self.elapsed()

    def expired(self) -> bool:
        return self.remaining() <= 0

    @contextmanager
    def limited(self, seconds: float) -> Iterator[None]:
        """Within the block, the run ends after `seconds` at the latest."""
        whole, self.seconds = self.seconds, min(self.seconds, self.elapsed() + seconds)
        try:
            yield
        finally:
            self.seconds = whole

    def cpu_seconds(self) -> float:
        return time.thread_time() - self.cpu_origin

    def checkpoint(self, iteration: int, cost: float | None) -> None:
        if self.convergence and self.convergence[-1].iteration == iteration:
            self.convergence.pop()
        self.convergence.append(Checkpoint(iteration, self.cpu_seconds(), cost))

    def report(self, share: float, unserved: int, cost: float | None) -> None:
        if self.progress:
            self.progress(min(1.0, share), int(unserved), cost)


class Pacer:
    """Sizes calls into compiled code so that Python sees the clock and Ctrl-C often enough."""

    def __init__(self, steps: int = 8) -> None:
        self.steps = steps

    def call(self, work: Callable[[int], object], most: float) -> int:
        """Have `work` do up to `most` steps, and return how many."""
        steps, began = int(min(self.steps, most)), time.perf_counter()
        work(steps)
        fitting = steps * SECONDS_PER_CALL / max(time.perf_counter() - began, 1e-6)
        self.steps = max(1, int(min(fitting, 4 * self.steps)))
        return steps
