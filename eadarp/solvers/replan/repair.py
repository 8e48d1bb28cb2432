"""Mends the earlier routes after an event.

In this order, it minds the riders who were planned, lateness and moves, other riders, and the cost.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from eadarp.model.arrays import Bools, Floats
from eadarp.model.clock import HOUR
from eadarp.model.instance import Instance
from eadarp.model.plan import Stop, StopOrders
from eadarp.model.result import Result
from eadarp.model.rules import NO_VEHICLE
from eadarp.solvers.builtin import run_solver
from eadarp.solvers.context import Run
from eadarp.solvers.replan.changes import NOTICEABLE
from eadarp.solvers.replan.claims import Claims
from eadarp.solvers.replan.leeway import Leeway
from eadarp.solvers.replan.placing import Placing
from eadarp.solvers.replan.remainder import Remainder
from eadarp.solvers.replan.starting import (
    keeps_order,
    nodes_of,
    orders_of,
    shortened,
    valid_orders,
    without,
)
from eadarp.solvers.replan.timing import Draft, Timer, Timing

Search = Callable[[Instance, StopOrders], Result]

FIRST_ALLOWANCE = 5.0  # minutes of lateness, doubled for as long as a rider finds no place
# The searches for those who were planned take these steps, whatever the caller's limits.
NEAR_STEPS, WHOLE_DAY_STEPS = 300, 3000
MOST_TRIES_FOR_SOONER, MOST_TRIES_FOR_FEWER_MOVES = 12, 4
SOONER = 0.5  # minutes
MINUTES_PER_MOVE = 5  # of driving, which a cheaper plan must save for each rider that it moves
MARGIN = 1e-6


class Reason(IntEnum):
    """Why riders may be moved. Each allows the ones before it too."""

    NEED = auto()  # to serve those who were planned, as little late as can be
    ROOM = auto()  # to serve others
    SAVINGS = auto()


class _Rank(NamedTuple):
    """Sorts the better plan first. The lists hold priorities, the highest first."""

    lost: list[int]
    trouble: (
        float  # the minutes late, and the weight of the moves if there is no other reason for them
    )
    left_out: list[int]
    moves: int  # 0 where riders may move to save, at their price in `cost`
    cost: float


class Repair:
    """`best` is the plan so far."""

    def __init__(
        self, remainder: Remainder, keep_within: float | None, may_move_for: Reason, run: Run
    ) -> None:
        self.remainder, self.may_move_for, self.run = remainder, may_move_for, run
        self.claims = Claims(remainder, keep_within)
        self.leeway = Leeway(remainder, self.claims)
        self.timer = Timer(self.leeway, self.claims.times)
        self.n = remainder.instance.n_requests
        self.everyone = np.arange(self.n) < len(remainder.requests)  # but for a stand-in
        self.best: Draft | None = None
        self.searched: Result | None = None  # what the caller's solver found, if it ran
        self.move_price, self.has_searched = 0.0, False
        self.routes, self.timing = self._pushed_back()
        self.priorities = self.claims.priorities(self.timing.is_served)

    def _pushed_back(self) -> tuple[list[list[Stop]], Timing]:
        """The earlier routes, as late as they now are, without the riders whom they cannot keep."""
        widest, routes = self.leeway.widest, self.remainder.planned()
        while True:
            routes = [
                stops if self._holds(vehicle, stops) else shortened(widest, vehicle, stops)
                for vehicle, stops in enumerate(routes)
            ]
            timing = self.timer.timing(list(map(nodes_of, routes)))
            if not timing.misfits:
                return routes, timing
            routes = without(widest, routes, np.isin(np.arange(self.n), list(timing.misfits)))

    def _holds(self, vehicle: int, stops: list[Stop]) -> bool:
        return keeps_order(self.leeway.widest, stops) and self.timer.holds(vehicle, nodes_of(stops))

    def serve_the_planned(self) -> None:
        """Find the riders who were planned a place, as little late as can be."""
        entitled = self.claims.is_entitled
        self._consider([self.timer.draft(orders_of(self.routes))])
        if self.best and not self._missing(entitled) and not self._has_new_lateness():
            return
        if not self.best or self._missing(entitled):
            self._consider(self._placing(self._as_it_is(), entitled).drafts(self._routes()))
        if not self.best or self._missing(entitled) or self.best.timing.total_late:
            self._widen_for_the_lost()
        if self._missing(entitled) and not self.run.interrupted:
            anyone_late = self._placing(self.leeway.widest, entitled)
            self._consider(anyone_late.drafts(self._routes(), NEAR_STEPS))
            if self._missing(entitled):
                self._consider([anyone_late.searched(self._routes(), WHOLE_DAY_STEPS)])
        self._hasten()

    def serve_the_rest(self) -> None:
        """Add the other riders where they make nobody later."""
        if self.best and self._missing(self.everyone & ~self.claims.is_entitled):
            placing = self._placing(self._as_it_is(), self.everyone)
            steps = NEAR_STEPS if self.may_move_for >= Reason.ROOM else 0
            self._consider(placing.drafts(self._routes(), steps))

    def improve(self, search: Search) -> None:
        """Let the caller's solver try, if someone is left out or there may be savings."""
        if self.best and self.may_move_for < Reason.SAVINGS and not self._missing(self.everyone):
            return
        if self.best and self.may_move_for < Reason.ROOM:
            search = _diagnosis
        day = self._with_priorities(self._as_it_is())
        self.searched = result = search(day, valid_orders(day, self._routes()))
        self.run.interrupted |= result.interrupted
        if result.routes and all(node > len(self.remainder.aboard) for node in result.unserved):
            orders = orders_of([list(route.stops) for route in result.routes])
            if draft := self.timer.draft(orders, day):
                self._consider([draft._replace(is_searched=True)])

    def move_back(self) -> None:
        """Undo the moves of a search that the plan can do without."""
        staying = np.zeros(self.n, bool)
        for _ in range(MOST_TRIES_FOR_FEWER_MOVES):
            if not (self.best and self.has_searched) or self.run.interrupted:
                return
            timing = self.best.timing
            returning = self._is_moved(timing) & (timing.minutes_late == 0) & ~staying
            returning &= self.claims.vehicles != NO_VEHICLE
            if not returning.any():
                return
            placing = self._placing(self._as_it_is(), timing.is_served)
            drafts = list(placing.drafts(without(self.leeway.due, self._routes(), returning)))
            self._consider(drafts)
            lost = timing.is_served & ~drafts[-1].timing.is_served if drafts else staying
            if not (lost & ~staying).any():
                return
            staying |= lost

    def _has_new_lateness(self) -> bool:
        """Lateness that the earlier plan listed stands for as long as nothing happens."""
        assert self.best
        if not self.best.timing.total_late:
            return False
        return not self.remainder.day.is_uneventful or any(self._is_moved(self.best.timing))

    def _widen_for_the_lost(self) -> None:
        """Begin with everyone in time, and allow only those more minutes who find no place."""
        leeway, entitled, routes = self.leeway, self.claims.is_entitled, self._routes()
        late, overtime = np.zeros(2 * self.n), np.zeros_like(leeway.most_overtime)
        while not self.run.interrupted:
            placing = self._placing(leeway.allowing(late, overtime), entitled)
            drafts = list(placing.drafts(routes, NEAR_STEPS))
            self._consider(drafts)
            lost = np.zeros(self.n, bool)
            if drafts:
                draft = min(drafts, key=self._rank)
                routes, lost = draft.routes, entitled & ~draft.timing.is_served
                if not lost.any():
                    return
            later = np.where(np.tile(lost, 2), _doubled(late, leeway.most_late), late)
            longer = _doubled(overtime, leeway.most_overtime)
            if (later == late).all() and (longer == overtime).all():
                return
            late, overtime = later, longer
            lost_so_far, minutes_so_far = self._rank(self.best)[:2] if self.best else ([], math.inf)
            if not lost_so_far and late.max() > 2 * minutes_so_far + FIRST_ALLOWANCE:
                return  # it can no longer do better

    def _hasten(self) -> None:
        """Look for a sooner place for each late rider in turn, the latest first."""
        hopeless = np.zeros(self.n, bool)
        for _ in range(MOST_TRIES_FOR_SOONER):
            if not self.best or self.run.interrupted:
                return
            before, timing = self.best, self.best.timing
            minutes = np.where(hopeless, 0.0, timing.minutes_late)
            request = int(minutes.argmax())
            if not minutes[request]:
                return
            for allowed in (0.0, minutes[request] - SOONER):
                late = _with_margin(timing.late)
                late[[request, request + self.n]] = max(0.0, allowed)
                day = self.leeway.allowing(late, self.leeway.most_overtime)
                self._consider(self._placing(day, timing.is_served).drafts(before.routes))
            hopeless[request] = self.best is before

    def _as_it_is(self) -> Instance:
        """The day on which nobody is later than in the plan so far."""
        timing = self.best.timing if self.best else self.timing
        return self.leeway.allowing(_with_margin(timing.late), _with_margin(timing.overtime))

    def _routes(self) -> list[list[Stop]]:
        return self.best.routes if self.best else self.routes

    def _missing(self, wanted: Bools) -> bool:
        return self.best is not None and bool((wanted & ~self.best.timing.is_served).any())

    def _with_priorities(self, day: Instance) -> Instance:
        return replace(day, rules=replace(day.rules, priority=self.priorities))

    def _placing(self, day: Instance, wanted: Bools) -> Placing:
        return Placing(self.timer, self.claims, self._with_priorities(day), wanted, self.run)

    def _consider(self, drafts: Iterable[Draft | None]) -> None:
        for draft in filter(None, drafts):
            self.has_searched |= draft.is_searched
            if not self.move_price and draft.schedule.travel_time:
                minute = draft.schedule.cost / draft.schedule.travel_time
                self.move_price = MINUTES_PER_MOVE * minute
            if self.best is None or self._rank(draft) < self._rank(self.best):
                self.best = draft

    def _is_moved(self, timing: Timing) -> Bools:
        shift = abs(timing.starts[: self.n] - self.claims.times)
        has_other_vehicle = ~np.isnan(shift) & (timing.vehicles != self.claims.vehicles)
        return has_other_vehicle | (shift >= NOTICEABLE)

    def _rank(self, draft: Draft) -> _Rank:
        timing, entitled = draft.timing, self.claims.is_entitled
        is_moved = self._is_moved(timing)
        moves, trouble = int(is_moved.sum()), timing.total_late
        if self.may_move_for == Reason.NEED:
            # As minutes of lateness. An event is least to be felt by those who ride long after it.
            hours_ahead = (self.claims.times[is_moved] - self.remainder.day.now) / HOUR
            trouble += np.maximum(1.0, hours_ahead).sum()
        return _Rank(
            lost=sorted(self.priorities[entitled & ~timing.is_served].tolist(), reverse=True),
            trouble=round(trouble, 3),
            left_out=sorted(self.priorities[~entitled & ~timing.is_served].tolist(), reverse=True),
            moves=moves if self.may_move_for < Reason.SAVINGS else 0,
            cost=round(draft.schedule.cost + self.move_price * moves, 6),
        )


def _diagnosis(day: Instance, start: StopOrders) -> Result:
    """A run of no steps, which says why riders are left out."""
    return run_solver(day, "lns", 0, {"iterations": 0}, start)


def _doubled(minutes: Floats, most: Floats) -> Floats:
    return np.minimum(np.maximum(FIRST_ALLOWANCE, 2 * minutes), most)


def _with_margin(minutes: Floats) -> Floats:
    """A little more, where there are any, or rounding could make a route fail that just holds."""
    return np.where(minutes > 0, minutes + MARGIN, 0.0)
