"""The claims of the riders already planned: to their seats, and to their vehicles and times."""

import math
from dataclasses import replace

import numpy as np

from eadarp.model.arrays import Bools, Floats, Ints
from eadarp.model.instance import Instance
from eadarp.model.rules import NO_VEHICLE
from eadarp.solvers.replan.remainder import Remainder

# Each outweighs the ones before, whatever its priority. OWED is the rest of a begun round trip.
NEW, DISPLACED, SEATED, OWED, ABOARD = range(5)
ROUNDING = 1e-5  # of a plan's times, which may miss their windows by a little


class Claims:
    """By request of the remainder, what the earlier plan gave its rider reason to expect.

    Before the day has begun, only `keep_within` binds.
    """

    def __init__(self, remainder: Remainder, keep_within: float | None) -> None:
        self.remainder, n = remainder, remainder.instance.n_requests
        self.times: Floats = np.full(n, math.nan)  # of the pickups that were promised
        self.vehicles: Ints = np.full(n, NO_VEHICLE)  # also for one that takes nobody more
        self.levels: Ints = np.full(n, NEW)
        self._note_promises()
        self.due = self._with_held_pickups(keep_within)
        if remainder.day.has_begun:
            self._note_levels()
        else:
            self.times[:] = math.nan

    @property
    def is_entitled(self) -> Bools:
        """Whether it is served late rather than not at all."""
        return self.levels != NEW

    def _note_promises(self) -> None:
        remainder, earlier = self.remainder, self.remainder.day.earlier
        waiting = list(enumerate(remainder.requests))[len(remainder.aboard) :]
        pickups = {request + 1: pickup for pickup, request in waiting}
        indices = {vehicle + 1: index for index, vehicle in enumerate(remainder.vehicles)}
        for route in earlier.routes:
            for stop in earlier.pickups(route):
                if stop.node in pickups and stop.node not in earlier.displaced:
                    self.times[pickups[stop.node]] = stop.start
                    self.vehicles[pickups[stop.node]] = indices.get(route.vehicle or 0, NO_VEHICLE)

    def _with_held_pickups(self, keep_within: float | None) -> Instance:
        rest, changed = self.remainder.instance, self.remainder.day.earlier.changed
        if keep_within is None:
            return rest
        earliest, latest = rest.earliest.copy(), rest.latest.copy()
        for pickup, request in enumerate(self.remainder.requests):
            time = self.times.item(pickup)
            if not math.isnan(time) and request + 1 not in changed:
                earliest[pickup] = max(earliest[pickup], time - keep_within - ROUNDING)
                latest[pickup] = min(latest[pickup], time + keep_within + ROUNDING)
        return replace(rest, earliest=earliest, latest=latest)

    def _note_levels(self) -> None:
        remainder, day = self.remainder, self.remainder.day
        planned, owed = day.earlier.planned, day.left_out_and_about
        for members in remainder.whole.round_trips:
            if not day.picked_up.isdisjoint(members):
                owed = owed.union(members)
        levels = dict.fromkeys(planned | owed, DISPLACED) | dict.fromkeys(planned & owed, OWED)
        for members in remainder.whole.round_trips:  # all are served or none, so a new one counts
            if not planned.isdisjoint(members):
                levels = dict.fromkeys(members, DISPLACED) | levels
        self.levels[: len(remainder.requests)] = [
            levels.get(request, NEW) for request in remainder.requests
        ]
        self.levels[: len(remainder.aboard)] = ABOARD

    def priorities(self, is_seated: Bools) -> Ints:
        """Those under which no rider loses a seat to one with less claim."""
        levels = np.where(is_seated & (self.levels == DISPLACED), SEATED, self.levels)
        ranks = np.unique(self.due.in_force.priority, return_inverse=True)[1]
        return ranks + (ranks.max() + 1) * levels
