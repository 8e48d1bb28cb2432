"""Times for the routes of the remainder: as little late as can be, and then as promised."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eadarp.checker.chains import Times
from eadarp.checker.program import Linear, Program
from eadarp.checker.route_program import RULES, route_program
from eadarp.checker.schedule import best_times, solved_times
from eadarp.model.arrays import Bools, Floats, Ints
from eadarp.model.instance import Instance
from eadarp.model.plan import NodeLists, Schedule, Stop, StopOrders
from eadarp.model.rules import NO_VEHICLE
from eadarp.model.trip_order import ordered_pairs
from eadarp.solvers.replan.leeway import Leeway
from eadarp.solvers.scheduling import checked_or_none, without_idle_stops

# The prices of a minute, as multiples of the greatest in a route's own program.
MOVING_PRICE, LATE_PRICE = 10, 1000
MOST_ROUNDS = 12  # in which a rider's later trips wait for the earlier ones on other routes
ROUNDING = 1e-6


class Timing(NamedTuple):
    starts: Floats  # by rider's node; nan if it is in no route
    vehicles: Ints  # by request
    late: Floats  # by rider's node
    overtime: Floats  # by vehicle
    misfits: frozenset[int] = (
        frozenset()
    )  # requests that cannot wait for their rider's earlier trip

    @property
    def is_served(self) -> Bools:
        return self.vehicles != NO_VEHICLE

    @property
    def minutes_late(self) -> Floats:
        """By request."""
        minutes = self.late.reshape(2, -1).max(axis=0)
        return np.where(minutes > ROUNDING, minutes, 0.0)

    @property
    def total_late(self) -> float:
        """The minutes of all riders and vehicles."""
        return round(float(self.minutes_late.sum() + self.overtime.sum()), 3)


class Draft(NamedTuple):
    """A plan for the remainder, which the checker has passed on that `day`."""

    day: Instance
    schedule: Schedule
    timing: Timing
    is_searched: bool = False  # whether riders may have moved for the cost alone

    @property
    def routes(self) -> list[list[Stop]]:
        return [list(route.stops) for route in self.schedule.routes]

    def finished(self) -> Schedule:
        """Without the stations at which it need not charge."""
        return without_idle_stops(self.day, self.schedule)


class Timer:
    def __init__(self, leeway: Leeway, promised: Floats) -> None:
        self.leeway, self.due, self.promised = leeway, leeway.due, promised
        self.n = n = self.due.n_requests
        self.pairs = ordered_pairs(self.due)
        self.deadlines = defaultdict(list)  # by node: each time after which someone is late
        for node in range(2 * n):
            self.deadlines[node].append(self.due.latest.item(node))
        for earlier, later in self.pairs:
            off_by = self.due.latest.item(later) - self.due.service.item(earlier + n)
            self.deadlines[earlier + n].append(off_by)
        self._known: dict[tuple[int, tuple[int, ...], bytes], Times | None] = {}

    def draft(self, orders: StopOrders, found_on: Instance | None = None) -> Draft | None:
        """Give the orders their times. Failing that, take those of the day they were found on."""
        for day in [*self._days_for(orders), *filter(None, [found_on])]:
            if schedule := checked_or_none(day, orders):
                times = [[stop.start or 0.0 for stop in route.stops] for route in schedule.routes]
                nodes = [[node - 1 for node in route.nodes] for route in schedule.routes]
                return Draft(day, schedule, self._timing(nodes, times))
        return None

    def _days_for(self, orders: StopOrders) -> list[Instance]:
        """Days that hold the pickups to their best times, for the checker to fit the plugs to."""
        if not all(self.holds(*each) for each in enumerate(orders.routes)):
            return []
        timing = self.timing(orders.routes)
        if timing.misfits:
            return []
        day = self.leeway.allowing(timing.late, timing.overtime)
        limited = day.limited_stations
        queueing = [at for at, nodes in enumerate(orders.routes) if not limited.isdisjoint(nodes)]
        days = [held_at(day, timing.starts[: self.n], timing.is_served)]
        if queueing:
            is_free = timing.is_served & ~np.isin(timing.vehicles, queueing)
            days.append(held_at(day, timing.starts[: self.n], is_free))
        return days

    def holds(self, vehicle: int, nodes: list[int]) -> bool:
        """Whether the route keeps every rule, if it may be as late as the bounds allow."""
        return bool(nodes) and self._times(vehicle, nodes, self.due.earliest) is not None

    def timing(self, routes: NodeLists) -> Timing:
        """For routes that each hold or are empty. Plugs are taken to be free."""
        opens, n = self.due.earliest.copy(), self.n
        for _ in range(MOST_ROUNDS):
            found = [
                self._times(vehicle, nodes, opens) if nodes else ([], [])
                for vehicle, nodes in enumerate(routes)
            ]
            timing = self._timing(routes, [times[0] if times else [] for times in found])
            failed = (nodes for nodes, times in zip(routes, found, strict=True) if times is None)
            misfits = {at for nodes in failed for at in nodes if opens[at] > self.due.earliest[at]}
            if misfits:
                break
            for earlier, later in self.pairs:
                ends = timing.starts[earlier + n] + self.due.service[earlier + n]
                if timing.starts[later] < ends - ROUNDING:
                    opens[later] = max(opens[later], ends)
                    misfits.add(later)
            if not misfits:
                break
        return timing._replace(misfits=frozenset(misfits))

    def _timing(self, routes: NodeLists, times: Sequence[list[float]]) -> Timing:
        starts, vehicles = np.full(len(self.due.service), math.nan), np.full(self.n, NO_VEHICLE)
        returns = np.full(len(routes), -math.inf)
        for vehicle, (nodes, on_route) in enumerate(zip(routes, times, strict=True)):
            if len(on_route) > 1:
                starts[nodes], returns[vehicle] = on_route, on_route[-1]
                vehicles[[node for node in nodes if node < self.n]] = vehicle
        starts = starts[: 2 * self.n]
        late, overtime = starts - self.due.latest[: 2 * self.n], returns - self.leeway.back_by
        return Timing(starts, vehicles, np.fmax(late, 0.0), np.fmax(overtime, 0.0))

    def _times(self, vehicle: int, nodes: list[int], opens: Floats) -> Times | None:
        key = vehicle, tuple(nodes), opens[nodes].tobytes()
        if key not in self._known:
            # Wide windows make a much larger program in traffic, so they come second.
            in_time = self._solve(self.due, vehicle, nodes, opens)
            self._known[key] = in_time or self._solve(self.leeway.widest, vehicle, nodes, opens)
        return self._known[key]

    def _solve(self, day: Instance, vehicle: int, nodes: list[int], opens: Floats) -> Times | None:
        if len(nodes) == 1:
            return best_times(day, vehicle, nodes)
        route = route_program(day, vehicle, nodes, len(RULES), {})
        program = route.program
        scale = max(1.0, *map(abs, program.cost))
        for position, node in enumerate(nodes):
            program.lower[position] = opens.item(node)
            start = Linear({position: 1.0})
            for deadline in self.deadlines[node]:
                if deadline < program.upper[position]:
                    _pay_beyond(program, start, deadline, LATE_PRICE * scale)
            if node < self.n and not math.isnan(promised := self.promised.item(node)):
                _pay_beyond(program, start, promised, MOVING_PRICE * scale)
                _pay_beyond(program, Linear({position: -1.0}), -promised, MOVING_PRICE * scale)
        returns = Linear({len(nodes) - 1: 1.0})
        _pay_beyond(program, returns, self.leeway.back_by.item(vehicle), LATE_PRICE * scale)
        return solved_times(route)


def _pay_beyond(program: Program, amount: Linear, limit: float, price: float) -> None:
    excess = program.column(price, 0.0, math.inf)
    program.require(-math.inf, amount.minus(Linear({excess: 1.0})), limit)


def held_at(day: Instance, times: Floats, is_held: Bools, within: float = 0.0) -> Instance:
    """The day on which those pickups must start at these times, as far as their windows allow."""
    held = np.flatnonzero(is_held & (day.in_force.aboard == NO_VEHICLE))
    earliest, latest = day.earliest.copy(), day.latest.copy()
    earliest[held] = np.clip(times[held] - within, day.earliest[held], day.latest[held])
    latest[held] = np.clip(times[held] + within, day.earliest[held], day.latest[held])
    return replace(day, earliest=earliest, latest=latest)
