"""A rider is one person: puts their trips in order, finds their returns and refuses clashes."""

import math
import warnings
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from eadarp.errors import InputError
from eadarp.model.arrays import Ints
from eadarp.model.instance import Instance
from eadarp.model.rules import NO_REQUEST
from eadarp.model.trip_order import Pair, TripTimes

CLASHES_LISTED = 20
ADVICE = "Correct a time or cancel a trip. If two people share a name, tell their names apart."


def with_riders_trips(
    instance: Instance, rows: Sequence[str], people: Sequence[str], no_returns: Collection[int] = ()
) -> Instance:
    """Set `previous_trip`, and complete the `return_of` that the table gives.

    Per request, `rows` has its place in the table, and `people` a key that is equal for one rider's
    trips, or is empty. `no_returns` are the requests whose `return_of` says that they are none.
    """
    riders = _Riders(instance, rows)
    trips_by_person = defaultdict(list)
    for request, person in enumerate(people):
        if person:
            trips_by_person[person].append(request)
    for trips in trips_by_person.values():
        if len(trips) > 1:
            ordered = riders.put_in_order(trips)
            riders.find_returns(ordered, no_returns)
    riders.check_returns(people)
    if riders.clashes:
        lines = riders.clashes[:CLASHES_LISTED]
        if more := len(riders.clashes) - len(lines):
            lines.append(f"The same goes for {more:,} more.")
        raise InputError("\n".join([*lines, ADVICE]))
    previous_trip, return_of = _if_any(riders.previous_trip), _if_any(riders.return_of)
    rules = replace(instance.rules, previous_trip=previous_trip, return_of=return_of)
    return replace(instance, rules=rules)


def _if_any(links: list[int]) -> Ints | None:
    """None for a rule that changes nothing, so that the instance keeps its identity."""
    return np.array(links, np.int64) if any(each != NO_REQUEST for each in links) else None


class _Riders:
    def __init__(self, instance: Instance, rows: Sequence[str]) -> None:
        self.instance, self.rows = instance, rows
        self.times = [TripTimes(instance, request) for request in range(instance.n_requests)]
        self.previous_trip = [NO_REQUEST] * instance.n_requests
        self.return_of: list[int] = instance.in_force.return_of.tolist()
        self.clashes: list[str] = []
        self._open_circles()

    def _open_circles(self) -> None:
        """Where trips name one another in `return_of`, the first of them is the trip out."""
        reached_from: dict[int, int] = {}
        for first in range(len(self.return_of)):
            request, path = first, []
            while request != NO_REQUEST and request not in reached_from:
                reached_from[request] = first
                path.append(request)
                request = self.return_of[request]
            if reached_from.get(request) == first:
                circle = path[path.index(request) :]
                self.return_of[min(circle, key=self._booked_for)] = NO_REQUEST

    def _booked_for(self, request: int) -> float:
        """About when the rider means to set off."""
        wishes, times = self.instance.wishes, self.times[request]
        ends = [request, request + self.instance.n_requests]
        has_only_a_deadline = wishes is not None and wishes[ends].sum() < 0
        return times.last_pickup if has_only_a_deadline else times.first_pickup

    def put_in_order(self, trips: list[int]) -> list[int]:
        """Link one rider's trips: in the order of their booked times, else of their deadlines."""
        ordered = self._trips_out_first(sorted(trips, key=self._booked_for))
        if clashes := self._clashes(ordered):
            by_deadline = sorted(trips, key=lambda request: self.times[request].last_pickup)
            other = self._trips_out_first(by_deadline)
            if not self._clashes(other):
                ordered, clashes = other, []
        self.clashes += [self._clash_text(pair, ends) for pair, ends in clashes]
        for earlier, later in pairwise(ordered):
            self.previous_trip[later] = earlier
        return ordered

    def _trips_out_first(self, trips: list[int]) -> list[int]:
        """The same order, but with each trip out moved before its return."""
        waiting, ordered = set(trips), list[int]()
        for request in trips:
            chain = []
            while request in waiting:
                waiting.remove(request)
                chain.append(request)
                request = self.return_of[request]
            ordered += reversed(chain)
        return ordered

    def _clashes(self, ordered: list[int]) -> list[tuple[Pair, float]]:
        """The trips that cannot follow the one before, with the soonest end of that."""
        clashes, earlier, free = [], NO_REQUEST, -math.inf
        for request in ordered:
            times = self.times[request]
            if times.can_begin_after(free):
                earlier, free = request, times.ends(max(free, times.first_pickup))
            elif times.can_begin_after(-math.inf):  # else the plan says why it cannot be served
                clashes.append(((earlier, request), free))
        return clashes

    def find_returns(self, ordered: list[int], no_returns: Collection[int]) -> None:
        """A trip from where an earlier one ended is its return, unless the day began there."""
        n = self.instance.n_requests
        for position, request in enumerate(ordered):
            is_settled = self.return_of[request] != NO_REQUEST or request in no_returns
            if not is_settled and not self._is_one_place(request, ordered[0]):
                latest_first = reversed(ordered[:position])
                ended_there = (out for out in latest_first if self._is_one_place(out + n, request))
                self.return_of[request] = next(ended_there, NO_REQUEST)

    def check_returns(self, people: Sequence[str]) -> None:
        """Look at the returns that are not known to be the same rider's."""
        n, doubtful = self.instance.n_requests, list[str]()
        for back, out in enumerate(self.return_of):
            if out == NO_REQUEST or (people[out] and people[out] == people[back]):
                continue
            for pair, ends in self._clashes([out, back]):
                is_reverse = self._is_one_place(out + n, back) and self._is_one_place(back + n, out)
                (self.clashes if is_reverse else doubtful).append(self._clash_text(pair, ends))
        if doubtful and not self.clashes:
            more = f". The same goes for {len(doubtful) - 1:,} more" if doubtful[1:] else ""
            warnings.warn(f"{doubtful[0]}, so neither is served{more}", stacklevel=1)

    def _is_one_place(self, node: int, other: int) -> bool:
        travel, details = self.instance.travel, self.instance.details
        if travel.site(node) == travel.site(other) or travel.times(node, other) == 0:
            return True
        addresses = [details.addresses[each].casefold() for each in (node, other) if details]
        return any(addresses) and addresses[0] == addresses[1]

    def _clash_text(self, pair: Pair, ends: float) -> str:
        earlier, later = pair
        first, second = map(self.instance.request_name, pair)
        soonest, latest = self.instance.times_apart(ends, self.times[later].last_pickup)
        link = "the return of" if self.return_of[later] == earlier else "the same rider as"
        return (
            f"{self.rows[later]}: {second!r} must be picked up by {latest}, but is {link} "
            f"{first!r} ({self.rows[earlier]}), which cannot end before {soonest}"
        )
