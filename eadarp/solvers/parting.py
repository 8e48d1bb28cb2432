"""Parts the windows of one rider's trips, so that a search needs no link between its routes."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import TypeVar

from eadarp.model.instance import Instance
from eadarp.model.rules import NO_VEHICLE
from eadarp.model.trip_order import ROUNDING, Pair, TripTimes, ordered_pairs

CLOSED_BY = 1e4  # minutes: the window of a trip that has no time left ends so long before it opens

AnyDay = TypeVar("AnyDay", bound=Instance)


def can_overlap(instance: Instance) -> bool:
    """Whether the windows would let a trip begin before an earlier one of its rider has ended."""
    return any(
        TripTimes(instance, earlier).last_end > TripTimes(instance, later).first_pickup + ROUNDING
        for earlier, later in ordered_pairs(instance)
    )


def parted(
    instance: AnyDay,
    planned: Mapping[int, float] | None = None,
    share: float | None = None,
    pairs: Sequence[Pair] | None = None,
) -> AnyDay:
    """The day on which each trip must end by a time from which its rider's next ones may begin.

    The earlier trip gets that `share` of the time that both could use. Without one, it gets half of
    what a direct ride could use. The starts that are `planned`, by node, stay possible if they can.
    """
    pairs = ordered_pairs(instance) if pairs is None else pairs
    if not pairs:
        return instance
    trips, n = _Trips(instance, pairs, planned or {}), instance.n_requests
    earliest, latest = instance.earliest.copy(), instance.latest.copy()
    ends_by: dict[int, float] = {}
    for request in trips.possible:
        times = trips.times[request]
        free = max((ends_by.get(each, -math.inf) for each in trips.before[request]), default=None)
        if free is not None and free > times.first_pickup + ROUNDING:
            if not times.can_begin_after(free):
                continue
            earliest[request] = min(free, times.last_pickup)
        ends_by[request] = trips.parting_time(request, earliest.item(request), share)
        if ends_by[request] < times.last_end - ROUNDING:
            latest[request + n] = ends_by[request] - times.alighting
    for request in trips.times.keys() - ends_by.keys():
        latest[request] = earliest[request] - CLOSED_BY
    return replace(instance, earliest=earliest, latest=latest)


class _Trips:
    """The trips of the pairs, with the time that each leaves to the others."""

    def __init__(
        self, instance: Instance, pairs: Sequence[Pair], planned: Mapping[int, float]
    ) -> None:
        self.instance, self.planned = instance, planned
        self.times = {each: TripTimes(instance, each) for pair in pairs for each in pair}
        self.before: dict[int, list[int]] = {request: [] for request in self.times}
        for earlier, later in pairs:
            self.before[later].append(earlier)
        self.possible = self._possible_in_order()
        self.after: dict[int, list[int]] = defaultdict(list)
        self.due: dict[int, float] = defaultdict(lambda: math.inf)  # for later trips to be possible
        for request in reversed(self.possible):
            times = self.times[request]
            boards_by = times.last_pickup
            if self.due[request] < times.last_end:
                boards_by = min(boards_by, times.boards_by(self.due[request]))
            for earlier in self.before[request]:
                self.after[earlier].append(request)
                self.due[earlier] = min(self.due[earlier], boards_by)

    def _possible_in_order(self) -> list[int]:
        """The trips that can be made if all earlier ones are made as soon as they can be."""
        sorter = TopologicalSorter(self.before)
        with suppress(CycleError):  # trips that wait for one another never come up
            sorter.prepare()
        ends: dict[int, float] = {}
        while ready := sorter.get_ready():
            for request in ready:
                times = self.times[request]
                earlier_ends = [ends[each] for each in self.before[request] if each in ends]
                boards = max([times.first_pickup, *earlier_ends])
                if times.can_begin_after(boards):
                    ends[request] = times.ends(boards)
            sorter.done(*ready)
        return list(ends)

    def parting_time(self, request: int, opens: float, share: float | None) -> float:
        """By when the trip is to end, if its pickup `opens` then."""
        times, after, due = self.times[request], self.after[request], self.due[request]
        next_opens = min((self.times[each].first_pickup for each in after), default=math.inf)
        if times.last_end <= next_opens:
            return times.last_end
        boards = max(opens, times.first_pickup)
        soonest = times.ends(boards)
        with_a_vehicle = times.ends(max(boards, min(self._reached(request), times.last_pickup)))
        first = max(with_a_vehicle, next_opens)
        last = min(due, times.ends(times.last_pickup) if share is None else times.last_end)
        time = first + (0.5 if share is None else share) * max(0.0, last - first)

        time = min([time, *(self.planned[each] for each in after if each in self.planned)])
        dropoff = request + self.instance.n_requests
        planned_end = self.planned.get(dropoff, -math.inf) + times.alighting
        if self.instance.in_force.aboard[request] != NO_VEHICLE:  # that ride cannot be given up
            due = max(due, planned_end)
        return max(soonest, min(max(time, planned_end), due))

    def _reached(self, pickup: int) -> float:
        """The soonest that any vehicle can be there."""
        origins = self.instance.origins
        arrivals = self.instance.earliest[origins] + self.instance.travel.times(origins, pickup)
        return float(arrivals.min(initial=math.inf))
