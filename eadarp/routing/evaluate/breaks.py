"""Finds room for a vehicle's break in its route.

The break is not among a route's stops, and costs nothing. It belongs to one block: it is taken on
arrival there, or else after it, which at a station is while charging. Folding it into the times of
that block and the next lets the labels judge the route as any other.
"""

import math
from typing import NamedTuple

from eadarp.jit import EPS, inlined, kernel
from eadarp.jit.records import Records
from eadarp.routing.evaluate.blocks import Block, RouteRecord, label_blocks, span_of
from eadarp.routing.evaluate.duty import (
    LONG_DAY,
    RESTED,
    WAYS,
    Duty,
    Pivots,
    duty_of,
    duty_within,
    has_work_limit,
    keep_pivot,
    pivots_for,
    plain_duty,
)
from eadarp.routing.evaluate.fragments import Fragment, halt, load_fragment, store_fragment
from eadarp.routing.evaluate.spans import followed_by
from eadarp.routing.problem import DESTINATION, PICKUP, STATION, Problem, VehicleRecord

MOST_PIVOTS = 12  # tried for one place of the break, each later than the last


class Fold(NamedTuple):
    """Whether the duty fits the windows of the blocks, and what those were without it."""

    fits: bool
    own: Fragment
    next_opens: float
    origin_opens: float
    depot_closes: float


class _Trial(NamedTuple):
    shortage: float  # inf if the route is late even without charging
    departs_by: float
    returns: float  # at the soonest


@inlined
def label_route(
    problem: Problem, car: VehicleRecord, blocks: Records[Block], route: RouteRecord
) -> bool:
    """Label the blocks, with the break if there is one. False if late even without charging."""
    if car.break_minutes > 0:
        return label_with_break(problem, car, blocks, route)
    return label_blocks(problem, car, blocks, route)


@kernel
def label_with_break(
    problem: Problem, car: VehicleRecord, blocks: Records[Block], route: RouteRecord
) -> bool:
    """Give the break the first place with the least shortage. False if it has no place."""
    is_limited, unbroken = has_work_limit(car), _Trial(0.0, math.inf, -math.inf)
    if is_limited:
        if problem.has_outlook and _stays_available(problem, car, blocks, route):
            return True
        choose_break(blocks, route, 1)
        unbroken = _try(problem, car, Duty(-math.inf, math.inf, 0.0, 0.0, 0.0), blocks, route)
        if unbroken.shortage == math.inf:
            return False
    least, best, best_pivots, best_pivot = math.inf, -1, Pivots(RESTED, 0.0, 0.0), 0.0
    for way in range(WAYS if is_limited else 1):
        pivots, duty = best_pivots, plain_duty(car)
        if is_limited:
            pivots = pivots_for(problem, car, way, unbroken.departs_by, unbroken.returns)
            if pivots.first > pivots.last + EPS:
                continue
            duty = duty_within(problem, car, pivots)
        # The soonest end of the blocks so far. Once it is past the window, no place is left.
        ready = -math.inf
        for choice in range(1, 2 * route.blocks - 1 if duty.break_minutes > 0 else 2):
            if ready > duty.break_latest + EPS and choice > 1:
                break
            if choose_break(blocks, route, choice):
                trial = _try(problem, car, duty, blocks, route)
                shortage = trial.shortage
                keep_pivot(route, pivots, pivots.first)
                if is_limited and way != RESTED and shortage < least:
                    shortage = _settle_pivot(problem, car, blocks, route, trial)
                if shortage < least:
                    if shortage <= min(unbroken.shortage, trial.shortage):
                        return True
                    least, best, best_pivots, best_pivot = shortage, choice, pivots, route.pivot
            if not route.break_on_arrival:
                block = blocks[route.break_block]
                ready = max(ready + block.lost + block.inbound, block.opens) + block.duration
    if best < 0:
        return False
    choose_break(blocks, route, best)
    keep_pivot(route, best_pivots, best_pivot)
    return _try(problem, car, duty_of(problem, car, route), blocks, route).shortage < math.inf


@kernel
def _settle_pivot(
    problem: Problem, car: VehicleRecord, blocks: Records[Block], route: RouteRecord, loose: _Trial
) -> float:
    """Give a route that was just labelled on its loose duty a pivot, and return its shortage.

    Charging aside, the first pivot that it can meet will do if any does. Where that leaves too
    little time to charge, the shortage is convex in the pivot: secants from the left lead on.
    """
    pivots = pivots_for(problem, car, route.way, loose.departs_by, loose.returns)
    pivot = pivots.first
    if route.way == LONG_DAY:
        pivot = max(pivot, _soonest_break(car, blocks, route, loose.shortage == 0))
    least, best = math.inf, pivot
    if pivot > pivots.last + EPS:
        return least
    for _ in range(MOST_PIVOTS):
        route.pivot = pivot
        shortage = _try(problem, car, duty_of(problem, car, route), blocks, route).shortage
        if shortage <= loose.shortage:
            return shortage
        if shortage >= least - EPS:
            break
        slope = 1.0 if least == math.inf else (least - shortage) / (pivot - best)
        least, best = shortage, pivot
        pivot = min(pivot + (shortage - loose.shortage) / slope, pivots.last)
    route.pivot = best
    return least


@kernel
def _soonest_break(
    car: VehicleRecord, blocks: Records[Block], route: RouteRecord, is_charged: bool
) -> float:
    """The first start of the break, by the labels that hold it."""
    if route.break_block == 0:
        return car.idle_since
    block, before = blocks[route.break_block], blocks[route.break_block - 1]
    if block.kind == PICKUP and not route.break_on_arrival:
        ends = block.time if is_charged else block.ready
        return ends + blocks[route.break_block + 1].lost - car.break_minutes
    arrives = (before.time if is_charged else before.ready) + block.lost + block.inbound
    return arrives if block.kind == PICKUP else max(arrives, block.opens)


@kernel
def _stays_available(
    problem: Problem, car: VehicleRecord, blocks: Records[Block], route: RouteRecord
) -> bool:
    """Give one that is out and idle the last break that it can have, so that it can stay out."""
    if route.blocks > 2 or car.work_began == math.inf:
        return False
    depot, pivots = blocks[1], pivots_for(problem, car, LONG_DAY, math.inf, -math.inf)
    pivot = min(pivots.last, depot.closes - depot.inbound - car.break_minutes)
    if pivot < max(pivots.first, car.idle_since):
        return False
    choose_break(blocks, route, 1)
    keep_pivot(route, Pivots(LONG_DAY, pivot, pivot), pivot)
    return _try(problem, car, duty_of(problem, car, route), blocks, route).shortage == 0


@kernel
def choose_break(blocks: Records[Block], route: RouteRecord, choice: int) -> bool:
    """Put the break in its place number `choice`, in the order of the day.

    1 is at the origin, 2 on arrival at block 1, 3 after that block, and so on up to the depot.
    False for a station's arrival, which is no better than a break while charging.
    """
    route.break_block, route.break_on_arrival = choice // 2, choice % 2 == 0
    return not (route.break_on_arrival and blocks[route.break_block].kind == STATION)


@kernel
def _try(
    problem: Problem, car: VehicleRecord, duty: Duty, blocks: Records[Block], route: RouteRecord
) -> _Trial:
    """Label the route on that duty, with the break in its chosen place."""
    fold, trial = fold_break(car, duty, blocks, route), _Trial(math.inf, math.inf, -math.inf)
    if fold.fits and label_blocks(problem, car, blocks, route):
        depot = blocks[route.blocks - 1]
        departs_by = span_of(blocks, route).closes if has_work_limit(car) else math.inf
        returns = (depot.time if route.shortage == 0 else depot.ready) - depot.duration
        trial = _Trial(route.shortage, departs_by, returns)
    unfold_break(blocks, route, fold)
    return trial


@kernel
def the_break(duty: Duty, sooner: float) -> Fragment:
    """The break as a stop. It may begin `sooner` where that much of a halt is still to be lost."""
    return halt(duty.break_earliest - sooner, duty.break_latest - sooner, duty.break_minutes)


@kernel
def break_end(duty: Duty, idle_since: float) -> float:
    """The soonest end of a break for a vehicle that stands from then on; inf if too late."""
    if idle_since > duty.break_latest + EPS:
        return math.inf
    return max(idle_since, duty.break_earliest) + duty.break_minutes


@kernel
def fold_break(car: VehicleRecord, duty: Duty, blocks: Records[Block], route: RouteRecord) -> Fold:
    """Change the blocks' times so that they hold the duty and its break, until `unfold_break`."""
    origin, depot = blocks[0], blocks[route.blocks - 1]
    origin_opens, depot_closes = origin.opens, depot.closes
    origin.opens, depot.closes = max(origin_opens, duty.begins), min(depot_closes, duty.ends)
    fits = duty.begins <= origin.closes + EPS

    block = blocks[route.break_block]
    following = blocks[min(route.break_block + 1, route.blocks - 1)]
    own, next_opens = load_fragment(block), following.opens
    if duty.break_minutes > 0 and block.kind == PICKUP:
        if route.break_on_arrival:
            folded = followed_by(the_break(duty, 0.0), own)
        else:
            folded = followed_by(own, the_break(duty, following.lost))
        store_fragment(block, folded)
        fits = fits and folded.excess < math.inf
    elif duty.break_minutes > 0:
        idle_since = car.idle_since
        if route.break_block > 0:
            block.closes, idle_since = min(block.closes, duty.break_latest), block.opens
        if block.kind == STATION:
            block.stay = max(0.0, duty.break_minutes - block.duration)
        if block.kind != DESTINATION:
            following.opens = max(next_opens, break_end(duty, idle_since) + following.inbound)
        fits = fits and following.opens <= following.closes + EPS
    return Fold(fits, own, next_opens, origin_opens, depot_closes)


@kernel
def unfold_break(blocks: Records[Block], route: RouteRecord, fold: Fold) -> None:
    blocks[min(route.break_block + 1, route.blocks - 1)].opens = fold.next_opens
    store_fragment(blocks[route.break_block], fold.own)
    blocks[route.break_block].stay = 0.0
    blocks[0].opens, blocks[route.blocks - 1].closes = fold.origin_opens, fold.depot_closes
