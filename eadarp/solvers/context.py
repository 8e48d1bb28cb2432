"""What a solver is given besides the instance: a seed, a clock and a way to report progress."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from eadarp.model.highs_thread import cpu_time
from eadarp.model.plan import StopOrders
from eadarp.model.result import Checkpoint

Progress = Callable[[float, int, float | None], None]  # share done, unserved, best cost


@dataclass
class Run:
    """One run's seed, clock and reporting."""

    seed: int
    seconds: float = math.inf  # left for the search
    start: StopOrders | None = None
    progress: Progress | None = None
    interrupted: bool = False
    leader: "Run | None" = None  # the run that this thread helps with
    cut_short: bool = False  # whether it ended before every request had been tried
    allowance: Callable[[StopOrders | None], float] | None = None  # `seconds`, given a first plan
    convergence: list[Checkpoint] = field(default_factory=list)
    wall_origin: float = field(default_factory=time.perf_counter)
    cpu_origin: float = field(default_factory=cpu_time)  # other threads do other work

    def elapsed(self) -> float:
        return time.perf_counter() - self.wall_origin

    def remaining(self) -> float:
        if (self.leader or self).interrupted:
            return 0.0
        return self.seconds - self.elapsed()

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
        return cpu_time() - self.cpu_origin

    def charge_cpu(self, seconds: float) -> None:
        """Count CPU time that was spent for this run, but not by its thread."""
        self.cpu_origin -= seconds

    def checkpoint(self, iteration: int, cost: float | None) -> None:
        """Add a point to the convergence curve, in place of any other for that iteration."""
        if self.convergence and self.convergence[-1].iteration == iteration:
            self.convergence.pop()
        self.convergence.append(Checkpoint(iteration, self.cpu_seconds(), cost))

    def report(self, share: float, unserved: int, cost: float | None) -> None:
        if self.progress:
            self.progress(min(1.0, share), int(unserved), cost)
