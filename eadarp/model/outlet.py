"""How fast a vehicle charges at a station, at each level of its battery."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple


class Step(NamedTuple):
    level: float  # the energy in the battery from which the rate holds
    rate: float  # energy per minute


class Stretch(NamedTuple):
    """A part of a charge at one rate."""

    minutes: float
    rate: float


class Outlet(NamedTuple):
    steps: tuple[Step, ...]  # from level 0 on, each slower than the last. Only the last may be 0
    until: float  # when charging must end

    @classmethod
    def lowest_of(cls, limits: Iterable[Step], until: float) -> "Outlet":
        """The outlet that keeps all these limits, of which one must hold from level 0."""
        steps: list[Step] = []
        for limit in sorted(limits):
            if not steps or limit.rate < steps[-1].rate:
                steps.append(limit)
        return cls(tuple(steps), until)

    @property
    def rate(self) -> float:
        """The highest."""
        return self.steps[0].rate

    @property
    def cap(self) -> float:
        """The level from which it gives nothing; inf if there is none."""
        return self.steps[-1].level if self.steps[-1].rate == 0 else math.inf

    def held_to(self, rate: float) -> "Outlet":
        return Outlet.lowest_of([Step(0.0, rate), *self.steps], self.until)

    def flows(self, level: float, minutes: float) -> Iterator[Stretch]:
        """The course of a charge from that level. It does not stop at a full battery."""
        for rate, top in self._rates_and_tops():
            if level < top and minutes > 0:
                length = min(minutes, (top - level) / rate) if rate else minutes
                yield Stretch(length, rate)
                level, minutes = top, minutes - length

    def gain(self, level: float, minutes: float) -> float:
        """The energy that so many minutes add to that level."""
        return sum((flow.minutes * flow.rate for flow in self.flows(level, minutes)), 0.0)

    def minutes_between(self, level: float, target: float) -> float:
        """The time from one level to a higher one; inf if that is above the cap."""
        minutes = 0.0
        for rate, top in self._rates_and_tops():
            if level < min(top, target):
                minutes += (min(top, target) - level) / rate if rate else math.inf
                level = top
        return minutes

    def _rates_and_tops(self) -> Iterator[tuple[float, float]]:
        """Each rate, with the level up to which it holds."""
        tops = [step.level for step in self.steps[1:]] + [math.inf]
        return zip((step.rate for step in self.steps), tops, strict=True)
