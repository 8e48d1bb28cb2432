"""Cuts the 24 hours into slices, and says what the day's own charges leave free in each."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from eadarp.model.arrays import Floats, Ints
from eadarp.model.clock import DAY
from eadarp.night.problem import Night

MOST_PAIRS = 1500  # of a vehicle and a slice; beyond that, not every event begins a slice
STEPS = 5, 10, 15, 30, 60  # minutes, in each of which the first event then does


def cuts_at(times: Iterable[float]) -> Floats:
    """These times of day in order, from 0 to 24 hours."""
    return np.union1d(np.fromiter(times, float) % DAY, [0.0, DAY])


def daily_sum(cuts: Floats, spans: Sequence[tuple[float, float, float]]) -> Floats:
    """Per slice, the amounts of the spans that cover it on any day. Their ends must be cuts."""
    total = np.zeros(len(cuts) - 1)
    for begins, ends, amount in spans:
        np.add.at(total, np.arange(*slice_at(cuts, [begins, ends])) % len(total), amount)
    return total


def slice_at(cuts: Floats, times: ArrayLike) -> Ints:
    """The slices that hold these times. Their numbers run on from day to day."""
    days, minutes = np.divmod(times, DAY)
    return days.astype(np.int64) * (len(cuts) - 1) + np.searchsorted(cuts, minutes, "right") - 1


class Slices:
    """Where a slice is not alike throughout, it counts as its busiest moment."""

    def __init__(self, night: Night, times: Iterable[float]) -> None:
        self.night = night
        self.cuts = cuts_at([*_fixed_times(night), *times])
        self.count = len(self.cuts) - 1
        self.minutes = np.diff(self.cuts)
        self._moments = cuts_at([*self.cuts, *_times_of_use(night)])

    @classmethod
    def at_events(cls, night: Night, more: Iterable[float] = ()) -> "Slices":
        """Cut at each return, departure and charge of the day, however many they are."""
        returns_and_departures = [time for stay in night.stays for time in stay[:2]]
        return cls(night, [*returns_and_departures, *_times_of_use(night), *more])

    def thinned(self) -> "Slices":
        """With few enough cuts for a quick program."""
        if self.count * len(self.night.stays) <= MOST_PAIRS:
            return self
        for step in STEPS:
            is_apart = np.diff(self.cuts[:-1] // step, prepend=-1) > 0
            kept = self.cuts[:-1][is_apart | (self.minutes >= step)]
            if len(kept) * len(self.night.stays) <= MOST_PAIRS:
                break
        return Slices(self.night, kept)

    def begins(self, slices: Ints) -> Floats:
        days, index = np.divmod(slices, self.count)
        return days * DAY + self.cuts[index]

    def touching(self, begins: Floats, ends: Floats) -> tuple[Ints, Ints]:
        """Each pair of a span's index and a slice that it overlaps, in the order of both."""
        first, last = slice_at(self.cuts, begins), slice_at(self.cuts, ends)
        counts = np.where(ends > begins, last - first + (self.begins(last) < ends), 0)
        spans = np.repeat(np.arange(len(counts)), counts)
        return spans, first[spans] + np.arange(len(spans)) - (counts.cumsum() - counts)[spans]

    @cached_property
    def prices(self) -> Floats:
        """By post and slice."""
        tariffs = [post.tariff for post in self.night.posts]
        return np.array(
            [np.take(each.prices, np.digitize(self.cuts[:-1], each.begins) - 1) for each in tariffs]
        )

    @cached_property
    def free_plugs(self) -> Ints:
        """By post and slice."""
        free = []
        for post in self.night.posts:
            taken = [(use.begins, use.ends, 1) for use in post.uses]
            taken += [(*post.closed, post.plugs)] if post.closed else []
            free.append(post.plugs - self._highest(taken))
        return np.maximum(0, free).astype(np.int64)

    @cached_property
    def day_load(self) -> Floats:
        """By grid and slice, the rate that the day's charges take."""
        posts, grids = self.night.posts, range(len(self.night.limits))
        uses = [[use for post in posts if post.grid == grid for use in post.uses] for grid in grids]
        return np.array([self._highest(each) for each in uses])

    @cached_property
    def free_power(self) -> Floats:
        """By grid and slice."""
        return np.maximum(0.0, np.array(self.night.limits)[:, None] - self.day_load)

    @property
    def loads_for_peaks(self) -> list[Floats]:
        """What each peak that is to be low counts beside the night: the day, and then nothing."""
        by_day = self.day_load.sum(axis=0)
        return [by_day, np.zeros(self.count)] if by_day.any() else [by_day]

    def _highest(self, spans: Sequence[tuple[float, float, float]]) -> Floats:
        firsts = np.searchsorted(self._moments, self.cuts[:-1])
        return np.maximum.reduceat(daily_sum(self._moments, spans), firsts)


def _fixed_times(night: Night) -> list[float]:
    """When a price changes, or a station opens or closes."""
    return [time for post in night.posts for time in (*post.tariff.begins, *(post.closed or ()))]


def _times_of_use(night: Night) -> list[float]:
    return [time for post in night.posts for use in post.uses for time in use[:2]]
