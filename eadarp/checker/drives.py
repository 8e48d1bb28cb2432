"""How long a leg takes in a route's program. In traffic, that depends on when it is driven."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from eadarp.checker.program import Linear, Program
from eadarp.model.instance import Instance
from eadarp.model.traffic import Traffic

ROOM = 1e-6  # around the bounds of a time, for their rounding
SHORTEST_PIECE = 1e-7
FLAT = 1e-9  # a slope below this is rounding


class Drive(NamedTuple):
    """A leg that begins at a time of the program, or else ends at it."""

    time: Linear
    first: float  # the bounds of that time
    last: float
    minutes: float  # without traffic
    ends_then: bool = False

    def other_end(self, traffic: Traffic, time: float) -> float:
        length = self._length(traffic, time)
        return time - length if self.ends_then else time + length

    def _length(self, traffic: Traffic, time: float) -> float:
        if self.ends_then:
            return traffic.drive_until(time, self.minutes)
        return traffic.drive_from(time, self.minutes)

    def length_in(self, program: Program, traffic: Traffic) -> Linear:
        """Its minutes, for which this may add columns and rows."""
        if not (traffic.changes and self.minutes):
            return Linear({}, self.minutes)
        first, last = self.first - ROOM, max(self.first, self.last) + ROOM
        if self.ends_then:
            times = [-each for each in traffic.backwards.bends(-last, -first, self.minutes)][::-1]
        else:
            times = traffic.bends(first, last, self.minutes)
        times[1:] = [time for before, time in pairwise(times) if time - before > SHORTEST_PIECE]
        return _through(program, self.time, [(time, self._length(traffic, time)) for time in times])


def _through(program: Program, time: Linear, points: list[tuple[float, float]]) -> Linear:
    """The function of that time whose graph joins the points.

    The time is split into a column per piece. A switch between two lets the later one begin only
    when the earlier one is full.
    """
    value, rest, before = Linear({}, points[0][1]), time, None
    for (begin, low), (end, high) in pairwise(points):
        piece, slope = program.column(0.0, 0.0, end - begin), (high - low) / (end - begin)
        if abs(slope) > FLAT:
            value = value.plus(Linear({piece: slope}))
        rest = rest.minus(Linear({piece: 1.0}))
        if before is not None:
            is_past = program.switch()
            program.thresholds.append(Linear(time.terms, time.constant - begin))
            program.require(0.0, Linear({before: 1.0, is_past: -program.upper[before]}), math.inf)
            program.require(-math.inf, Linear({piece: 1.0, is_past: begin - end}), 0.0)
        before = piece
    if len(points) > 2:
        sooner, later = program.column(0.0, 0.0, 0.0), program.column(0.0, 0.0, 0.0)
        program.strays += [sooner, later]
        rest = rest.plus(Linear({sooner: 1.0, later: -1.0}))
    program.require(points[0][0], rest, points[0][0])
    return value


class RouteDrives:
    """The legs of one stop order, in the columns of its `RouteProgram`."""

    def __init__(
        self, instance: Instance, vehicle: int, nodes: list[int], rides: bool = False
    ) -> None:
        self.instance, self.vehicle, self.nodes = instance, vehicle, nodes
        self.minutes: list[float] = instance.travel.times(nodes[:-1], nodes[1:]).tolist()
        self.lost: list[float] = instance.lost_between(nodes[:-1], nodes[1:]).tolist()
        self.service: list[float] = instance.service[nodes].tolist()
        self.outlets = [instance.outlet(vehicle, node) for node in nodes]
        # The start of each stop lies between these, by windows and driving, and by ride limits
        # if it is asked to mind `rides`.
        self.earliest: list[float] = instance.earliest[nodes].tolist()
        self.latest: list[float] = instance.latest[nodes].tolist()
        self._spread_bounds()
        if rides:
            self._mind_rides()
            self._spread_bounds()

    def _spread_bounds(self) -> None:
        traffic, legs = self.instance.traffic, range(len(self.minutes))
        for at in legs:
            leaves = self.earliest[at] + self._busy(at)
            arrives = leaves + traffic.drive_from(leaves, self.minutes[at])
            self.earliest[at + 1] = max(self.earliest[at + 1], arrives)
        for at in reversed(legs):
            self.latest[at] = min(self.latest[at], self._leaves_by(at) - self._busy(at))

    def _mind_rides(self) -> None:
        n, positions = self.instance.n_requests, {node: at for at, node in enumerate(self.nodes)}
        for node, pickup in positions.items():
            if node < n and (dropoff := positions.get(node + n)) is not None:
                longest = self.service[pickup] + self.instance.max_ride.item(node)
                self.earliest[pickup] = max(self.earliest[pickup], self.earliest[dropoff] - longest)
                self.latest[dropoff] = min(self.latest[dropoff], self.latest[pickup] + longest)

    def _busy(self, position: int) -> float:
        return self.service[position] + self.lost[position]

    def _leaves_by(self, position: int) -> float:
        due = self.latest[position + 1]
        return due - self.instance.traffic.drive_until(due, self.minutes[position])

    def likely_starts(self) -> Iterator[list[float]]:
        """In traffic, rough schedules: the latest, the soonest, and one from each easing on."""
        traffic, first = self.instance.traffic, self.earliest[0]
        if not traffic.changes:
            return
        yield self.latest
        yield self.earliest
        for time, (before, after) in zip(traffic.changes, pairwise(traffic.factors), strict=True):
            if after < before and first < time < self.latest[0]:
                yield np.minimum(np.add(self.earliest, time - first), self.latest).tolist()

    def ends_by(self, position: int) -> float:
        """The latest end of charging at that stop."""
        return self._leaves_by(position) - self._busy(position)

    def free_from(self, position: int) -> Linear:
        """When the vehicle can leave that stop."""
        terms = {position: 1.0}
        if self.outlets[position]:
            terms[len(self.nodes) + position] = 1.0  # its charging time
        return Linear(terms, self._busy(position))

    def at_once(self, position: int) -> Drive:
        """The leg from that stop, begun as soon as it can be."""
        first = self.earliest[position] + self._busy(position)
        last = self.latest[position] + self._busy(position)
        if self.outlets[position]:
            last = self._leaves_by(position)
        return Drive(self.free_from(position), first, last, self.minutes[position])

    def just_in_time(self, position: int) -> Drive:
        """The leg from that stop, ending at the start of the next."""
        after = position + 1
        bounds = self.earliest[after], self.latest[after]
        return Drive(Linear({after: 1.0}), *bounds, self.minutes[position], ends_then=True)

    def direct_ride(self, pickup: int) -> Drive:
        """The drive from the pickup at that position straight to its drop-off."""
        ends = self.nodes[pickup], self.nodes[pickup] + self.instance.n_requests
        busy = self.service[pickup] + float(self.instance.lost_between(*ends))
        bounds = self.earliest[pickup] + busy, self.latest[pickup] + busy
        return Drive(Linear({pickup: 1.0}, busy), *bounds, float(self.instance.travel.times(*ends)))
