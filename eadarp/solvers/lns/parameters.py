"""Parameters of the large neighbourhood search."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

from eadarp.errors import InputError
from eadarp.solvers.limits import NO_NUMBER, Limits
from eadarp.solvers.own.parameters import find_function, name_of, require_arguments

FACTOR = {"least": 0.001, "most": 1000}
MOST_REMOVED = 30  # a step has room for so many, besides the unserved
REMOVAL_SHARE = 0.1


@dataclass(frozen=True)
class LnsParameters(Limits):
    stagnation: int | None = field(default=None, metadata={"least": 1})  # steps without a new best
    target_cost: float | None = None  # stop at a complete plan that costs no more
    set_partitioning: bool = True
    threads: int = field(default=1, metadata={"least": 1, "most": 1024})

    # Of the limit, the most that goes to route elimination where vehicles have a cost.
    elimination_share: float = field(default=0.4, metadata={"most": 0.95})

    # These scale the cycles of tuning.py, which differ with the kind of day.
    hot_factor: float = field(default=1.0, metadata=FACTOR)
    cold_factor: float = field(default=1.0, metadata=FACTOR)
    cycle_factor: float = field(default=1.0, metadata=FACTOR)
    # These replace the values of its mixes. None keeps them.
    most_removed: int | None = field(default=None, metadata={"least": 1, "most": MOST_REMOVED})
    blink: float | None = field(default=None, metadata={"most": 1})

    # A user's operator, its share of the steps, and the keys that it is called with.
    removal: Callable[..., Any] | str | None = field(default=None, metadata=NO_NUMBER)
    removal_share: float = field(default=REMOVAL_SHARE, metadata={"least": 1e-6, "most": 1})
    removal_keys: Mapping[str, Any] = field(default_factory=dict, metadata=NO_NUMBER)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.removal is not None:
            self.removal_operator()
        elif self.removal_share != REMOVAL_SHARE:
            raise InputError("removal_share is for an operator of yours, so it needs removal")

    def removal_operator(self) -> Callable[..., Any]:
        function = find_function(self.removal, "removal", "mine.remove")
        if isinstance(function, type):
            raise InputError(f"removal takes a function or an object, not the class {self.removal}")
        require_arguments(function, "plan", "rng", **self.removal_keys)
        if taken := _open_keys(function) & {"seed", *(each.name for each in fields(self))}:
            cause = f"its parameter {min(taken)} would never be set, as lns takes that key itself"
            raise InputError(f"removal: {cause}. Give it another name")
        return partial(function, **self.removal_keys)

    def values(self) -> dict[str, Any]:
        """The removal goes by its name, and its keys stand beside ours."""
        values = super().values()
        if callable(self.removal):
            values["removal"] = name_of(self.removal)
        del values["removal_keys"]
        return values | dict(self.removal_keys)


def _open_keys(operator: Callable[..., Any]) -> set[str]:
    """The names of its parameters after the plan and the generator, unless a `partial` set them."""
    try:
        names = list(inspect.signature(operator).parameters)
    except ValueError:  # compiled functions may have no signature
        return set()
    return set(names[2:]).difference(operator.keywords if isinstance(operator, partial) else ())
