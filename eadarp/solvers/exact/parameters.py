"""Parameters of branch and price."""

from dataclasses import dataclass, field

from eadarp.solvers.limits import Limits

DEFAULT_TIME_LIMIT = 120.0


@dataclass(frozen=True)
class ExactParameters(Limits):
    """`iterations` counts the nodes of the search tree."""

    fragment_budget: int = field(default=200_000, metadata={"most": 5_000_000})

    def __post_init__(self) -> None:
        if self.iterations is None and self.time_limit is None:
            object.__setattr__(self, "time_limit", DEFAULT_TIME_LIMIT)
        super().__post_init__()
