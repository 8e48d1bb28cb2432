"""A route stop by stop: the loads and times of its visits, and how they divide into blocks."""

import math

from eadarp.jit import EPS, inlined, kernel
from eadarp.jit.records import Record, Records
from eadarp.model.arrays import Ints
from eadarp.routing.evaluate.blocks import Block, RouteRecord
from eadarp.routing.evaluate.fragments import find_fragment, single_stop, store_fragment
from eadarp.routing.evaluate.outlets import outlet_record
from eadarp.routing.evaluate.outlook import outlook_cost
from eadarp.routing.problem import (
    PICKUP,
    STATION,
    Problem,
    VehicleRecord,
    empty_drive,
    homeward,
    homeward_km,
    leg_km,
    lost_between,
    travel,
)

SHORT_FRAGMENT = 6  # stops; it is quicker to try an insertion there than to work out the leeway


class Visit(Record):
    """A stop of a route. Its times ignore charging, halts, breaks and ride limits: they prune."""

    leaves: float  # at the earliest
    latest: float  # start of service that keeps all later windows
    leg: float  # the drive onward
    leeway: float  # the most by which that leg can grow before someone aboard rides too long
    node: int
    place: int  # its node's
    load: int  # on leaving
    block: int


@inlined
def drive_from(problem: Problem, visit: Visit, target: int) -> float:
    """`travel`, for a loop over visits: it reads one row of a table, and no other node."""
    if len(problem.matrix_to) == 0:
        return travel(problem, visit.node, target)
    return problem.matrix_to[problem.nodes[target].place, visit.place]


@inlined
def drive_to(problem: Problem, origin: int, visit: Visit) -> float:
    if len(problem.matrix) == 0:
        return travel(problem, origin, visit.node)
    return problem.matrix[problem.nodes[origin].place, visit.place]


@inlined
def time_visits(
    problem: Problem, car: VehicleRecord, visits: Records[Visit], route: RouteRecord
) -> bool:
    """Set the loads and the earliest and latest times. False if a window or the seats fail."""
    arrives, load, length = -math.inf, 0, route.length
    may_be_late = route.parked or route.stranded
    for position in range(length):
        visit = visits[position]
        node = problem.nodes[visit.node]
        start = max(arrives, node.earliest)
        load += node.load
        if (start > node.latest + EPS and not may_be_late) or load > car.places:
            return False
        if node.kind >= STATION and load != 0:
            return False
        is_last = position == length - 1
        visit.leg = 0.0 if is_last else travel(problem, visit.node, visits[position + 1].node)
        visit.leaves, visit.load, visit.leeway = start + node.service, load, math.inf
        visit.place, arrives = node.place, visit.leaves + visit.leg
    latest = car.deadline + problem.nodes[visits[length - 1].node].service
    for position in range(length - 1, -1, -1):
        visit = visits[position]
        node = problem.nodes[visit.node]
        latest = min(node.latest, latest - visit.leg - node.service)
        visit.latest = latest
    return True


@kernel
def make_blocks(
    problem: Problem,
    car: VehicleRecord,
    stops: Ints,
    visits: Records[Visit],
    blocks: Records[Block],
    route: RouteRecord,
) -> bool:
    """Split the timed visits into blocks, and total the route. False if a fragment is infeasible.

    `stops` has the nodes of the visits.
    """
    driving = bare_driving = excess = 0.0
    count = requests = stations = begin = 0
    last_dropoff = car.origin
    while begin < route.length:
        end = begin + 1
        while visits[end - 1].load > 0:
            end += 1
        node, block = problem.nodes[visits[begin].node], blocks[count]
        leg = visits[begin - 1].leg if begin else 0.0
        fragment = single_stop(node)
        if node.kind == PICKUP:
            fragment = find_fragment(problem, stops, begin, end)
            if fragment.excess == math.inf:
                return False
            bare_leg = leg
            if last_dropoff != visits[begin - 1].node or problem.has_detours:
                bare_leg = empty_drive(problem, last_dropoff, visits[begin].node)
            bare_driving += bare_leg + fragment.driving
            last_dropoff = visits[end - 1].node
            requests += (end - begin) // 2
            if end - begin > SHORT_FRAGMENT and not problem.has_free_rides:
                _set_leeway(problem, visits, begin, end)
        elif node.kind == STATION:
            outlet = outlet_record(problem, car, visits[begin].node)
            block.rate, block.taper, block.price = outlet.rate, outlet.taper, outlet.price
            block.until = node.unplug_by
            stations += 1
        driving += leg + fragment.driving
        excess += fragment.excess
        store_fragment(block, fragment)
        block.begin, block.end, block.kind = begin, end, node.kind
        block.inbound, block.excess_so_far = leg, excess
        for position in range(begin, end):
            visits[position].block = count
        count, begin = count + 1, end
    if car.stands and driving > 0:
        return False
    blocks[count - 1].closes = visits[route.length - 1].latest  # which knows the end of the shift
    route.blocks, route.requests, route.stations = count, requests, stations
    if problem.has_halts:
        _note_halts(problem, visits, blocks, count)
    bare_driving += homeward(problem, car, last_dropoff)
    other_costs = problem.excess_weight * excess + (car.fixed_cost if requests else 0.0)
    if problem.has_outlook:
        other_costs += outlook_cost(problem, car, visits, route.length, last_dropoff)
    route.cost = car.driving_price * driving + other_costs
    route.bare_cost = car.driving_price * bare_driving + other_costs
    route.spare = car.final_deficit - car.deficit - car.drain * driving
    if len(problem.lengths):
        _count_km(problem, car, visits, blocks, route)
    return True


@kernel
def _count_km(
    problem: Problem,
    car: VehicleRecord,
    visits: Records[Visit],
    blocks: Records[Block],
    route: RouteRecord,
) -> None:
    """Give the blocks their kilometres, and add what those cost and take to the route's totals."""
    km, bare_km, last_dropoff = 0.0, 0.0, car.origin
    for index in range(1, route.blocks):
        block = blocks[index]
        first = visits[block.begin].node
        block.inbound_km = leg_km(problem, visits[block.begin - 1].node, first)
        km += block.inbound_km + block.km
        if block.kind == PICKUP:
            bare_km += leg_km(problem, last_dropoff, first) + block.km
            last_dropoff = visits[block.end - 1].node
    route.cost += car.km_price * km
    route.bare_cost += car.km_price * (bare_km + homeward_km(problem, car, last_dropoff))
    route.spare -= car.km_drain * km


@kernel
def _note_halts(
    problem: Problem, visits: Records[Visit], blocks: Records[Block], count: int
) -> None:
    for index in range(1, count):
        block = blocks[index]
        before, first = visits[block.begin - 1].node, visits[block.begin].node
        block.lost = lost_between(problem, before, first, block.inbound)


@kernel
def _set_leeway(problem: Problem, visits: Records[Visit], begin: int, end: int) -> None:
    """Give each leg of a fragment the least slack of the rides that it is part of."""
    for pickup in range(begin, end - 1):
        request = visits[pickup].node
        if request < problem.n_requests:
            slack, dropoff = problem.nodes[request].max_ride - visits[pickup].leg, pickup + 1
            while visits[dropoff].node != request + problem.n_requests:
                slack -= problem.nodes[visits[dropoff].node].service + visits[dropoff].leg
                dropoff += 1
            for position in range(pickup, dropoff):
                visits[position].leeway = min(visits[position].leeway, slack + EPS)
