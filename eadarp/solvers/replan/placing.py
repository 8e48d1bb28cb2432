"""Finds places for riders in routes that are otherwise to stay as they are."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from eadarp.checker.verdict import TOLERANCE
from eadarp.model.arrays import Bools, Floats, Ints
from eadarp.model.instance import Instance
from eadarp.model.plan import Stop, StopOrders
from eadarp.model.rules import NO_VEHICLE
from eadarp.model.statistics import first_pickups
from eadarp.routing.best_plan import best_orders
from eadarp.routing.loading import without_split_trips
from eadarp.routing.preprocess.build import build_problem
from eadarp.solvers.context import Run
from eadarp.solvers.findings import Findings
from eadarp.solvers.in_traffic import search_in_traffic
from eadarp.solvers.lns.annealer import Annealer
from eadarp.solvers.lns.parameters import LnsParameters
from eadarp.solvers.parting import parted
from eadarp.solvers.replan.claims import Claims
from eadarp.solvers.replan.starting import orders_of, shortened, valid_orders, without
from eadarp.solvers.replan.timing import Draft, Timer, held_at

NEAR = 60  # minutes around a rider who has no place, within which others may make room
UNNOTICED = 0.25  # minutes by which a pickup that is held may move all the same


class Placing:
    """One try on one `day`, whose windows say how late each may be. Only the `wanted` are served.

    It goes on from the routes, less the riders who do not fit that day.
    """

    def __init__(
        self, timer: Timer, claims: Claims, day: Instance, wanted: Bools, run: Run
    ) -> None:
        self.timer, self.claims, self.day, self.wanted, self.run = timer, claims, day, wanted, run

    def drafts(self, routes: list[list[Stop]], steps: int = 0) -> Iterator[Draft]:
        """Plans that disturb more and more, until one serves all. `steps` are those of a search."""
        start = self._start(routes)
        if (promised := self._as_promised(start)) is not None:
            start = promised
        if not self._missing(start).any() and (draft := self.timer.draft(start)):
            yield draft
            return
        times, vehicles = self._seats(start)
        is_seated, tried = vehicles != NO_VEHICLE, []
        for is_held in (is_seated, np.zeros_like(is_seated)):
            found, day = self._search(start, times, is_held, vehicles, 0)
            if found and found.routes not in tried:
                tried.append(found.routes)
                yield from filter(None, [self.timer.draft(found, day)])
        if not steps or self.run.interrupted or (found and not self._missing(found).any()):
            return
        start = found or start
        times, vehicles = self._seats(start)
        is_far = (vehicles != NO_VEHICLE) & ~self._is_near(times, self._missing(start))
        tied_to = np.where(is_far, vehicles, NO_VEHICLE)
        found, day = self._search(start, times, is_far, tied_to, steps)
        if found and (draft := self.timer.draft(found, day)):
            yield draft._replace(is_searched=True)

    def searched(self, routes: list[list[Stop]], steps: int) -> Draft | None:
        """The plan of a search in which anyone may move."""
        start = self._start(routes)
        times, vehicles = self._seats(start)
        anywhere = np.full_like(vehicles, NO_VEHICLE)
        found, day = self._search(start, times, np.zeros(len(vehicles), bool), anywhere, steps)
        draft = found and self.timer.draft(found, day)
        return draft and draft._replace(is_searched=True)

    def _start(self, routes: list[list[Stop]]) -> StopOrders:
        day = self.day
        while True:
            routes = [shortened(day, *each) for each in enumerate(routes)]
            orders = orders_of(routes)
            whole_trips = without_split_trips(day, orders)
            dropped = _served(day, orders) & ~_served(day, whole_trips)
            dropped[list(self._misfits(orders))] = True
            if not dropped.any():
                return valid_orders(day, routes)
            routes = without(day, routes, dropped)

    def _misfits(self, orders: StopOrders) -> set[int]:
        """The trips that are too late for this day once they wait for their riders."""
        if not self.timer.pairs:
            return set()
        timing = self.timer.timing(orders.routes)
        is_late = timing.starts > self.day.latest[: len(timing.starts)] + TOLERANCE
        late = np.flatnonzero(is_late) % self.day.n_requests
        waiting = late[self.day.in_force.aboard[late] == NO_VEHICLE]
        return {*timing.misfits, *waiting.tolist()}

    def _as_promised(self, start: StopOrders) -> StopOrders | None:
        """Put back the riders who can have the vehicle and the time that they were promised."""
        claims, n = self.claims, self.day.n_requests
        is_in_window = claims.times <= self.day.latest[:n]
        returning = self._missing(start) & is_in_window & (claims.vehicles != NO_VEHICLE)
        if not returning.any():
            return None
        times, vehicles = self._seats(start)
        times[:n][returning], vehicles[returning] = (
            claims.times[returning],
            claims.vehicles[returning],
        )
        is_held = vehicles != NO_VEHICLE
        return self._search(start, times, is_held, vehicles, 0, is_held)[0]

    def _missing(self, orders: StopOrders) -> Bools:
        return self.wanted & ~_served(self.day, orders)

    def _seats(self, orders: StopOrders) -> tuple[Floats, Ints]:
        """The start of each rider's node, and each request's vehicle."""
        routes = [
            nodes if self.timer.holds(at, nodes) else [] for at, nodes in enumerate(orders.routes)
        ]
        timing = self.timer.timing(routes)
        return timing.starts, timing.vehicles

    def _is_near(self, times: Floats, missing: Bools) -> Bools:
        """By request, whether its ride is at about the time at which a missing one could be."""
        day, n = self.day, self.day.n_requests
        begins = first_pickups(day)[missing] - NEAR
        ends = np.minimum(day.latest[:n] + day.max_ride, day.latest[n : 2 * n])[missing] + NEAR
        overlaps = (times[n:, None] >= begins) & (times[:n, None] <= ends)
        return np.asarray(overlaps.any(axis=1))

    def _search(
        self,
        start: StopOrders,
        times: Floats,
        is_held: Bools,
        vehicles: Ints,
        steps: int,
        wanted: Bools | None = None,
    ) -> tuple[StopOrders | None, Instance]:
        """Search with some pickups held at their times and some riders tied to vehicles."""
        day = held_at(self.day, times[: len(is_held)], is_held, UNNOTICED)
        day = parted(
            day, {node: at for node, at in enumerate(times.tolist()) if not math.isnan(at)}
        )
        tied = _tied(day, vehicles, self.wanted if wanted is None else wanted)

        def search(day: Instance, run: Run) -> Findings:
            problem = build_problem(day)
            annealer = Annealer(day, problem, LnsParameters(set_partitioning=False), run)
            if not annealer.start():
                return Findings(None)
            annealer.improve(steps)
            return Findings(best_orders(day, problem, annealer.state))

        found = search_in_traffic(search, tied, Run(self.run.seed, start=start)).orders
        is_aboard = day.in_force.aboard != NO_VEHICLE
        return found if found and _served(day, found)[is_aboard].all() else None, day


def _served(day: Instance, orders: StopOrders) -> Bools:
    return np.isin(np.arange(day.n_requests), [node for nodes in orders.routes for node in nodes])


def _tied(day: Instance, vehicles: Ints, wanted: Bools) -> Instance:
    """The day with a feature for each vehicle that its riders need, and one that none has."""
    rules, count = day.in_force, day.n_vehicles
    features = np.hstack([rules.features, np.eye(count, count + 1, dtype=bool)])
    needs = np.column_stack([rules.needs, vehicles[:, None] == np.arange(count), ~wanted])
    station_needs = np.pad(rules.station_needs, ((0, 0), (0, count + 1)))
    tied = replace(day.rules, features=features, needs=needs, station_needs=station_needs)
    return replace(day, rules=tied)
