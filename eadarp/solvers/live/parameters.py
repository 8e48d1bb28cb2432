"""Parameters of the live solver."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from eadarp.errors import InputError
from eadarp.solvers.limits import NO_NUMBER, Limits
from eadarp.solvers.live.policy import Policy
from eadarp.solvers.own.parameters import find_function, name_of, require_arguments

DEFAULT_STEPS = 300
LARGE_FLEET = 400  # a larger one gets fewer steps for each booking, as those come so much faster


@dataclass(frozen=True)
class LiveParameters(Limits):
    """`iterations` are steps per booking. After `time_limit`, bookings are only inserted."""

    decision_ms: float | None = None  # the most wall time per booking
    notice: float | None = None  # minutes before its pickup window; None is before the day
    keep_within: float | None = None  # minutes by which a promised pickup may move
    reposition: bool = True
    max_added_minutes: float | None = None  # of driving; a booking that adds more is refused
    policy: Policy | type[Policy] | str | None = field(default=None, metadata=NO_NUMBER)
    policy_keys: Mapping[str, Any] = field(default_factory=dict, metadata=NO_NUMBER)

    def __post_init__(self) -> None:
        for name in ("notice", "max_added_minutes"):
            if getattr(self, name) in ("inf", math.inf):
                object.__setattr__(self, name, None)
        super().__post_init__()
        if isinstance(self.policy, Policy):
            if self.policy_keys:
                raise InputError(f"solver live has no parameter {min(self.policy_keys)!r}")
        else:
            require_arguments(self._policy_class(), **self.policy_keys)

    def _policy_class(self) -> type[Policy]:
        kind = find_function(self.policy or Policy, "policy", "mine.Mine")
        if not (isinstance(kind, type) and issubclass(kind, Policy)):
            raise InputError(f"policy: {self.policy!r} is no subclass of eadarp.Policy")
        return kind

    def make_policy(self) -> Policy:
        if isinstance(self.policy, Policy):
            return self.policy
        return self._policy_class()(**self.policy_keys)

    def values(self) -> dict[str, Any]:
        """The policy goes by its name, and its keys stand beside ours."""
        values = super().values()
        if not isinstance(self.policy, str | None):
            values["policy"] = name_of(self.policy)
        del values["policy_keys"]
        return values | dict(self.policy_keys)

    def steps(self, vehicles: int = 1) -> float:
        """The most steps per booking."""
        if self.iterations is not None:
            return self.iterations
        if self.decision_ms is not None:
            return math.inf
        return math.ceil(DEFAULT_STEPS * min(1, LARGE_FLEET / vehicles))
