"""A day with traffic as the searches see it. `routing/preprocess/clock.py` makes one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from eadarp.model.arrays import Floats
from eadarp.model.instance import Instance
from eadarp.model.rules import NO_VEHICLE
from eadarp.model.traffic import FREE_FLOW, Traffic


@dataclass(frozen=True, eq=False, repr=False)
class DayOnClock(Instance):
    """All its times are on the clock of `profile`, on which a leg always takes as long.

    What takes a fixed time in truth takes a varying one there. `hope` says what is assumed for it:
    from 0 for the worst, so that any plan holds, to 1 for the best, so that none is lost.
    """

    profile: Traffic = FREE_FLOW
    hope: float = 0.0
    real_breaks: Floats | None = None  # per vehicle, the minutes of its break in truth

    @cached_property
    def halt_minutes(self) -> Floats:
        minutes = super().halt_minutes.copy()
        is_to_come = np.concatenate([self.in_force.aboard == NO_VEHICLE, [True] * self.n_requests])
        stops = np.flatnonzero(is_to_come & (self.stop_minutes > 0))
        first = np.array([self.profile.real(time) for time in self.earliest[stops]])
        last = np.array([self.profile.real(time) for time in (self.latest + self.service)[stops]])
        least, most = self.profile.on_clock(first, last, minutes[stops])
        minutes[stops] = most + self.hope * (least - most)
        return minutes
