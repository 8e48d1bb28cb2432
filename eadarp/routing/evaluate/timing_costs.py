"""The costs that depend on when a route is driven: its wages, and what traffic adds to its time.

They steer the search. The checker sets the times in the end, and its cost is the one that counts.
"""

import math
from typing import NamedTuple

from eadarp.jit import EPS, inlined, kernel
from eadarp.jit.records import Records
from eadarp.routing.evaluate.bare import bare_route, least_standing
from eadarp.routing.evaluate.blocks import Block, RouteRecord, leg_to, pass_block, span_of
from eadarp.routing.evaluate.breaks import choose_break, fold_break, unfold_break
from eadarp.routing.evaluate.clock import real_length
from eadarp.routing.evaluate.duty import loose_duty
from eadarp.routing.evaluate.labels import first_label
from eadarp.routing.evaluate.spans import forced_wait
from eadarp.routing.evaluate.visits import Visit
from eadarp.routing.problem import PICKUP, Problem, VehicleRecord

DEPARTURES = 6  # tried, each earlier than the last, to find time for charging


class _Outing(NamedTuple):
    departs: float
    returns: float


@kernel
def add_timing_costs(
    problem: Problem,
    car: VehicleRecord,
    visits: Records[Visit],
    blocks: Records[Block],
    route: RouteRecord,
) -> None:
    """Add what a labelled route costs beyond its driving and riding, at about its best times."""
    if car.wage == 0:
        cost = _traffic_cost(problem, blocks, route, _Outing(route.departs, math.inf))
        route.cost += cost
        route.bare_cost += cost
        route.timing_cost = cost
        return
    span = span_of(blocks, route)
    route.least_time_out = span.length + forced_wait(span)
    if forced_wait(span) == 0:
        route.driving_price = car.driving_price + car.wage
    outing = _shortest_with_break(problem, car, blocks, route)
    if outing.returns == math.inf:  # the labels have found a departure that works
        depot = blocks[route.blocks - 1]
        outing = _Outing(route.departs, depot.time - depot.duration)
    cost = _cost_of(problem, car, blocks, route, outing)
    if len(problem.periods) and span.opens < outing.departs and route.spare >= 0:
        # It never waits, so it is out for no longer if it sets off sooner.
        sooner = _Outing(span.opens, outing.returns - (outing.departs - span.opens))
        cost = min(cost, _cost_of(problem, car, blocks, route, sooner))
    cost += car.wage * route.shortage  # which would take at least as long to charge
    if car.service_refund > 0:
        cost -= car.service_refund * _riders_service(problem, visits, route)
    route.cost += cost
    route.bare_cost += cost
    route.timing_cost = cost
    if route.stations or route.shortage > 0:
        bare = bare_route(problem, car, visits, blocks, route)
        time_out = outing.returns - outing.departs + route.shortage
        route.bare_cost -= car.wage * max(0.0, time_out - bare.span.length - least_standing(bare))


@kernel
def _riders_service(problem: Problem, visits: Records[Visit], route: RouteRecord) -> float:
    minutes = 0.0
    for position in range(1, route.length - 1):
        if visits[position].node < 2 * problem.n_requests:
            minutes += problem.nodes[visits[position].node].service
    return minutes


@kernel
def _cost_of(
    problem: Problem,
    car: VehicleRecord,
    blocks: Records[Block],
    route: RouteRecord,
    outing: _Outing,
) -> float:
    wages = car.wage * real_length(problem, outing.departs, outing.returns)
    return wages + _traffic_cost(problem, blocks, route, outing)


@inlined
def _shortest_with_break(
    problem: Problem, car: VehicleRecord, blocks: Records[Block], route: RouteRecord
) -> _Outing:
    """The shortest outing over all places for the break. It never returns if none is found."""
    best, duty = _shortest(problem, car, blocks, route), loose_duty(problem, car, route)
    if duty.break_minutes == 0:
        return best
    least, best = best.returns - best.departs, _Outing(0.0, math.inf)
    chosen = route.break_block, route.break_on_arrival
    for choice in range(1, 2 * route.blocks - 1):
        if choose_break(blocks, route, choice) and best.returns - best.departs > least + EPS:
            fold = fold_break(car, duty, blocks, route)
            if fold.fits:
                outing = _shortest(problem, car, blocks, route)
                if outing.returns - outing.departs < best.returns - best.departs:
                    best = outing
            unfold_break(blocks, route, fold)
    route.break_block, route.break_on_arrival = chosen
    return best


@kernel
def _shortest(
    problem: Problem, car: VehicleRecord, blocks: Records[Block], route: RouteRecord
) -> _Outing:
    """The outing with the latest departure that leaves the route no shorter of energy."""
    earliest = max(problem.nodes[car.origin].earliest, blocks[0].opens)
    departs = max(earliest, span_of(blocks, route).closes)
    if departs == route.departs and car.break_minutes == 0:  # as it was labelled
        depot = blocks[route.blocks - 1]
        return _Outing(departs, depot.time - depot.duration)
    for attempt in range(DEPARTURES):
        label = first_label(problem, car, departs)
        for index in range(1, route.blocks):
            label = pass_block(problem, car, label, leg_to(blocks[index]), blocks[index], index)
        lacking = label.shortage - route.shortage
        if lacking <= 10 * EPS:
            return _Outing(departs, label.time - blocks[route.blocks - 1].duration)
        if departs <= earliest or lacking == math.inf:
            break
        departs = max(earliest, departs - lacking * 2**attempt)  # a slow station needs longer
    return _Outing(departs, math.inf)


@kernel
def _traffic_cost(
    problem: Problem, blocks: Records[Block], route: RouteRecord, outing: _Outing
) -> float:
    """What traffic adds, if each block has the best start that the others' windows leave it."""
    if len(problem.periods) == 0:
        return 0.0
    leaves = outing.departs + blocks[0].duration
    for index in range(1, route.blocks):
        block = blocks[index]
        block.soonest = max(leaves + block.lost + block.inbound, block.opens)
        leaves = block.soonest + block.duration
    # From its last rider on, a vehicle goes home without waiting: those blocks move as one.
    cost, ends_by = 0.0, outing.returns + blocks[route.blocks - 1].duration
    is_on_way_home = route.requests > 0
    for index in range(route.blocks - 1, 0, -1):
        block = blocks[index]
        latest = max(block.soonest, min(block.closes, ends_by - block.duration))
        ends_by = latest - block.inbound - block.lost
        if is_on_way_home and block.kind != PICKUP:
            continue
        row, is_on_way_home = blocks[index : route.blocks if is_on_way_home else index + 1], False
        least = min(_row_cost(problem, row, block.soonest), _row_cost(problem, row, latest))
        for period in range(len(problem.periods)):
            start = problem.periods[period].begins + block.inbound
            if block.soonest < start < latest:
                least = min(least, _row_cost(problem, row, start))
        cost += least
    return cost


@kernel
def _row_cost(problem: Problem, blocks: Records[Block], start: float) -> float:
    """What traffic adds to these blocks, if the first starts then and the others follow at once."""
    cost = _delay_cost(problem, blocks[0], start)
    for index in range(1, len(blocks)):
        start += blocks[index - 1].duration + blocks[index].lost + blocks[index].inbound
        cost += _delay_cost(problem, blocks[index], start)
    return cost


@kernel
def _delay_cost(problem: Problem, block: Block, start: float) -> float:
    """What traffic adds to the drive to a block, and to the block, if that starts then."""
    delay = real_length(problem, start - block.inbound, start) - block.inbound
    cost = problem.travel_weight * delay
    if block.driving > 0:
        slowing = real_length(problem, start, start + block.duration) / block.duration - 1
        cost += slowing * problem.travel_weight * block.driving
        cost += slowing * problem.excess_weight * block.excess
    return cost
