"""Parameters of the large neighbourhood search."""

from dataclasses import dataclass, field

from eadarp.solvers.limits import Limits


@dataclass(frozen=True)
class LnsParameters(Limits):
    stagnation: int | None = field(default=None, metadata={"least": 1})  # steps without a new best
    target_cost: float | None = None  # stop at a complete plan that costs no more
    set_partitioning: bool = True
    threads: int = field(default=1, metadata={"least": 1, "most": 1024})
