"""What one insertion costs, worked out from the blocks that it changes."""

import math
from typing import NamedTuple

from eadarp.jit import EPS, kernel
from eadarp.jit.records import Records
from eadarp.routing.edit.edits import copy_stops
from eadarp.routing.edit.fleet import Fleet, route_of
from eadarp.routing.evaluate.blocks import Block, RouteRecord, leg_to, pass_block
from eadarp.routing.evaluate.breaks import label_with_break
from eadarp.routing.evaluate.curves import STRAIGHT
from eadarp.routing.evaluate.fragments import Fragment, find_fragment, load_fragment, store_fragment
from eadarp.routing.evaluate.labels import Label, drive_and_serve, first_label, load_label
from eadarp.routing.evaluate.order import keeps_order_rules
from eadarp.routing.evaluate.spans import forced_wait, joined, no_span
from eadarp.routing.problem import PICKUP, Leg, Problem, VehicleRecord, driving_energy, leg_between


class Insertion(NamedTuple):
    """The pickup goes after position `pickup` and the drop-off after `dropoff` of the old route."""

    cost: float
    vehicle: int  # NO_VEHICLE if no place was found
    pickup: int
    dropoff: int


class InsertionPolicy(NamedTuple):
    price: float  # per unit of shortage; 0 ignores the battery
    ceiling: float  # the most that a route's shortage can cost: a station would mend it
    blink: float  # chance of overlooking a position


class _Merger(NamedTuple):
    """A fragment in place of the blocks after `before`, up to `last`."""

    before: int
    last: int
    inbound: Leg
    fragment: Fragment
    onward: Leg


@kernel
def draft_with(
    problem: Problem, fleet: Fleet, request: int, place: Insertion, begin: int, end: int
) -> int:
    """Draft the route's stops from `begin` to before `end`, and the request. Returns the length."""
    row = fleet.row[place.vehicle]
    length = copy_stops(fleet, row, begin, place.pickup + 1, 0)
    fleet.draft[length] = request
    length = copy_stops(fleet, row, place.pickup + 1, place.dropoff + 1, length + 1)
    fleet.draft[length] = request + problem.n_requests
    return copy_stops(fleet, row, place.dropoff + 1, end, length + 1)


@kernel
def insertion_cost(
    problem: Problem,
    fleet: Fleet,
    request: int,
    place: Insertion,
    added: float,
    policy: InsertionPolicy,
) -> float:
    """The cost of an insertion with `added` driving, or inf if it breaks a rule.

    It stops early once the cost reaches `place.cost`, and returns some value at least that high.
    """
    car, route = problem.vehicles[place.vehicle], route_of(fleet, place.vehicle)
    visits, blocks = fleet.visits[fleet.row[place.vehicle]], fleet.blocks[fleet.row[place.vehicle]]
    # The request merges all blocks after `before`, up to `last`, into one fragment.
    before, last = visits[place.pickup].block, visits[place.dropoff].block
    if visits[place.pickup].load:  # it boards within that block
        before -= 1
    length = draft_with(problem, fleet, request, place, blocks[before].end, blocks[last].end)
    if not keeps_order_rules(problem, car, fleet.draft, 0, length):
        return math.inf
    merged = find_fragment(problem, fleet.draft, 0, length)
    if merged.excess == math.inf:
        return math.inf
    excess = merged.excess - (blocks[last].excess_so_far - blocks[before].excess_so_far)
    cost = car.driving_price * added + problem.excess_weight * excess + route.opening
    if cost >= place.cost and len(problem.lengths) == 0:
        return cost

    previous, following = visits[blocks[before].end - 1].node, visits[blocks[last].end].node
    inbound = leg_between(problem, previous, fleet.draft[0])
    onward = leg_between(problem, fleet.draft[length - 1], following)
    merger = _Merger(before, last, inbound, merged, onward)
    added_km = _added_km(blocks, merger) if len(problem.lengths) else 0.0
    cost += car.km_price * added_km
    time_out = 0.0
    if cost < place.cost and (car.wage > 0 or car.max_shift < math.inf):
        time_out = _duration_with(blocks, route, merger)
        cost += car.wage * (time_out - route.least_time_out)
        service = (
            problem.nodes[request].service + problem.nodes[request + problem.n_requests].service
        )
        cost -= car.service_refund * service
    if cost >= place.cost:
        return cost
    if problem.has_halts and _is_late(blocks, route, merger):  # the visits' times leave them out
        return math.inf
    if car.break_minutes > 0:
        shortage = _shortage_with_break(problem, fleet, place.vehicle, merger)
        return math.inf if shortage == math.inf else with_shortage(cost, route, shortage, policy)
    if time_out > car.max_shift + EPS:
        return math.inf
    energy = driving_energy(car, added, added_km)
    if policy.price == 0 or energy <= route.spare:
        return cost
    if policy.price * route.shortage >= policy.ceiling:
        return cost
    shortage, longer = energy - route.spare, 0.0
    if route.stations or car.plugged_rate > 0:
        label, depot = _last_label(problem, car, blocks, route, merger), blocks[route.blocks - 1]
        shortage, longer = label.shortage, label.time - label.ready - (depot.time - depot.ready)
    if car.wage > 0:  # for the time that it charges
        cost += car.wage * max(0.0, longer + shortage - route.shortage)
    return with_shortage(cost, route, shortage, policy)


@kernel
def _is_late(blocks: Records[Block], route: RouteRecord, merger: _Merger) -> bool:
    """Whether a block misses its window after the merger, charging and break aside."""
    ends = -math.inf
    for index in range(merger.before + 1):
        ends = _soonest_end(ends, leg_to(blocks[index]), load_fragment(blocks[index]))
    ends = _soonest_end(ends, merger.inbound, merger.fragment)
    for index in range(merger.last + 1, route.blocks):
        leg = merger.onward if index == merger.last + 1 else leg_to(blocks[index])
        ends = _soonest_end(ends, leg, load_fragment(blocks[index]))
    return ends == math.inf


@kernel
def _soonest_end(leaves: float, leg: Leg, stop: Fragment) -> float:
    """Of the stop after that leg; inf if it is reached too late."""
    begins = max(leaves + leg.lost + leg.time, stop.opens)
    return begins + stop.duration if begins <= stop.closes + EPS else math.inf


@kernel
def _added_km(blocks: Records[Block], merger: _Merger) -> float:
    added = merger.inbound.km + merger.fragment.km + merger.onward.km
    for index in range(merger.before + 1, merger.last + 1):
        added -= blocks[index].inbound_km + blocks[index].km
    return added - blocks[merger.last + 1].inbound_km


@kernel
def with_shortage(
    cost: float, route: RouteRecord, shortage: float, policy: InsertionPolicy
) -> float:
    """The cost, plus what that shortage costs more than the route's present one."""
    paid = min(policy.price * route.shortage, policy.ceiling)
    return cost + min(policy.price * shortage, policy.ceiling) - paid


@kernel
def _shortage_with_break(problem: Problem, fleet: Fleet, vehicle: int, merger: _Merger) -> float:
    """The route's shortage after the merger; inf if there is then no room for its break."""
    blocks, trial, count = fleet.blocks[fleet.row[vehicle]], fleet.trial_blocks, 0
    for index in range(route_of(fleet, vehicle).blocks):
        if index == merger.last + 1:
            merged, following = trial[count], trial[count + 1]
            store_fragment(merged, merger.fragment)
            merged.kind = PICKUP
            merged.lost, merged.inbound, merged.inbound_km = merger.inbound
            trial[count + 1] = blocks[index]
            following.lost, following.inbound, following.inbound_km = merger.onward
            count += 2
        elif not merger.before < index <= merger.last:
            trial[count] = blocks[index]
            count += 1
    totals = fleet.trial_route[0]
    totals.blocks = count
    fits = label_with_break(problem, problem.vehicles[vehicle], trial, totals)
    return totals.shortage if fits else math.inf


@kernel
def _duration_with(blocks: Records[Block], route: RouteRecord, merger: _Merger) -> float:
    """The least length of the shift after the merger, charging aside."""
    span = no_span()
    for index in range(route.blocks):
        if index == merger.last + 1:
            span = joined(span, merger.inbound.lost + merger.inbound.time, merger.fragment)
            span = joined(
                span, merger.onward.lost + merger.onward.time, load_fragment(blocks[index])
            )
        elif not merger.before < index <= merger.last:
            block = blocks[index]
            span = joined(span, block.lost + block.inbound, load_fragment(block))
    return span.length + forced_wait(span) - blocks[route.blocks - 1].duration


@kernel
def _last_label(
    problem: Problem,
    car: VehicleRecord,
    blocks: Records[Block],
    route: RouteRecord,
    merger: _Merger,
) -> Label:
    """The route's label at the depot after the merger, with its stations where they are."""
    label = load_label(blocks[merger.before])
    if label.curve != STRAIGHT:  # another route may have written over that curve
        label = first_label(problem, car, route.departs)
        for index in range(1, merger.before + 1):
            label = pass_block(problem, car, label, leg_to(blocks[index]), blocks[index], index)
    label = drive_and_serve(problem, car, label, merger.inbound, merger.fragment, car.usable)
    for index in range(merger.last + 1, route.blocks):
        leg = merger.onward if index == merger.last + 1 else leg_to(blocks[index])
        # The merger may add a block, so no later station may count as the route's first stop.
        label = pass_block(problem, car, label, leg, blocks[index], index + 1)
    return label
