"""Finds shares in which, in each queue, no stage begins before the one ahead of it has ended.

That is no linear rule, but it becomes one once the slice of each hand-over is chosen.
"""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from eadarp.model.arrays import Ints
from eadarp.night.problem import TRACE
from eadarp.night.shares import Offers, Shares, share_out
from eadarp.night.slices import Slices, slice_at

NARROWING = 3  # the factor by which each round shortens the overlap of one stage with the next
FAR = 1e9  # minutes


class Queues:
    """The stages of the queues' stays, numbered through as jobs."""

    def __init__(
        self, slices: Slices, offers: Offers, queues: Sequence[Sequence[int]], on_own_plugs: bool
    ) -> None:
        self.slices, self.offers, self.on_own_plugs = slices, offers, on_own_plugs
        stays, queue_of = slices.night.stays, list[int]()
        self.first_job = np.zeros(len(stays), np.int64)
        for number, queue in enumerate(queues):
            for stay in queue:
                self.first_job[stay] = len(queue_of)
                queue_of += [number] * len(stays[stay].stages)
        self.queue_of = np.array(queue_of)
        # Where queues compete for plugs, whoever has one should keep it.
        place_in_queue = np.arange(len(queue_of)) - np.searchsorted(queue_of, queue_of)
        self.place = place_in_queue if on_own_plugs else self.queue_of

    def shares(self) -> Shares:
        """Each round puts the last one's work in order, and keeps the next closer to that."""
        places = self.place[self._jobs(self.offers)]
        shares = share_out(self.slices, self.offers, places, self.on_own_plugs)
        slack = self.slices.count if self.offers.are_few else 0
        earliest, latest = self._possible_ends()
        while not self._is_in_order(shares):
            slack //= NARROWING
            ends = np.maximum(np.minimum(self._ends_in_order(shares), latest), earliest)
            shares = self._around(ends, slack)
        return shares

    def _jobs(self, offers: Offers) -> Ints:
        return self.first_job[offers.stay] + offers.stage

    def _possible_ends(self) -> tuple[Ints, Ints]:
        """Per job, the first and last slice in which it can end, if its queue is to get through."""
        jobs, offers, count = self._jobs(self.offers), self.offers, len(self.queue_of)
        minutes, opens, closes = np.full((3, count), [[np.inf], [np.inf], [-np.inf]])
        np.minimum.at(minutes, jobs, offers.need / offers.rate)
        np.minimum.at(opens, jobs, offers.begins)
        np.maximum.at(closes, jobs, offers.ends)
        first, last = np.full((2, count), [[-FAR], [FAR]])
        for _, queue in groupby(np.unique(jobs).tolist(), self.queue_of.item):
            in_order, time = list(queue), -FAR
            for job in in_order:
                first[job] = time = max(time, opens[job]) + minutes[job]
            time = FAR
            for job in reversed(in_order):
                last[job] = min(time, closes[job])
                time = last[job] - minutes[job]
        is_possible, cuts = first <= last, self.slices.cuts
        first, last = np.where(is_possible, first, -FAR), np.where(is_possible, last, FAR)
        return slice_at(cuts, first), slice_at(cuts, last)

    def _around(self, ends: Ints, slack: int) -> Shares:
        """With each job handing over to the next within `slack` of the slice where it `ends`."""
        has_next = self.queue_of[1:] == self.queue_of[:-1]
        latest = np.append(np.where(has_next, ends[:-1] + slack, np.inf), np.inf)
        earliest = np.append(-np.inf, np.where(has_next, ends[:-1] - slack, -np.inf))
        jobs, slices = self._jobs(self.offers), self.offers.slice
        kept = (earliest[jobs] <= slices) & (slices <= latest[jobs])
        return share_out(
            self.slices, self.offers.where(kept), self.place[jobs[kept]], self.on_own_plugs
        )

    def _is_in_order(self, shares: Shares) -> bool:
        jobs = self._jobs(shares.offers)
        by_time = np.lexsort((jobs, shares.offers.slice, self.queue_of[jobs]))
        return bool((np.diff(jobs[by_time]) >= 0).all())

    def _ends_in_order(self, shares: Shares) -> Ints:
        """Per job, the slice in which it would end if its queue did the same work in order."""
        jobs, work = self._jobs(shares.offers), shares.work
        by_time = np.lexsort((shares.offers.slice, self.queue_of[jobs]))
        done_by = np.bincount(jobs, work, len(self.queue_of)).cumsum()
        at = np.searchsorted(work[by_time].cumsum(), done_by - TRACE)
        first = np.searchsorted(self.queue_of[jobs][by_time], self.queue_of)
        return shares.offers.slice[by_time][np.maximum(at, first).clip(max=len(jobs) - 1)]
