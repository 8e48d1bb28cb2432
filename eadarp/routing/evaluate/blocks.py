"""A route as a row of blocks: fragments, stations and depots, each with the label after it."""

import math

from eadarp.jit import EPS, inlined, kernel
from eadarp.jit.records import Record, Records
from eadarp.routing.evaluate.fragments import load_fragment
from eadarp.routing.evaluate.labels import (
    Label,
    LabelRecord,
    drive_and_serve,
    energy_through,
    first_label,
    limit_at_station,
    plug_in,
    stay_plugged,
    store_label,
)
from eadarp.routing.evaluate.outlets import Outlet
from eadarp.routing.evaluate.spans import Span, forced_wait, joined, no_span
from eadarp.routing.problem import DESTINATION, STATION, FragmentRecord, Leg, Problem, VehicleRecord


class Block(LabelRecord, FragmentRecord):
    inbound: float  # the empty drive to it
    inbound_km: float
    lost: float  # the time before that drive: see `lost_between`
    excess_so_far: float  # of the route, up to and with this block
    rate: float  # at a station: a share of the vehicle's best
    price: float  # at a station: see `OutletRecord`
    until: float  # at a station: when charging must end
    stay: float  # at a station: the least time after its service, if the break is there
    soonest: float  # its earliest start; scratch for `timing_costs.py`
    begin: int  # the position of its first stop
    end: int  # the position after its last
    kind: int  # of its first node
    taper: int  # at a station


class RouteRecord(Record):
    """The totals of a route."""

    cost: float
    bare_cost: float  # without its stations, and ending at the nearest depot
    timing_cost: float  # the part of its cost that depends on its times
    shortage: float
    spare: float  # the energy left over without any charging; negative if it must charge
    opening: float  # what a first request would cost besides its detour
    least_time_out: float  # charging and break aside; only for a vehicle with a wage
    driving_price: float  # the least that more driving costs, with wages if it never waits
    deficit: float  # these two are its vehicle's, as it was evaluated
    final_deficit: float
    departs: float
    first_departure: float  # the span in which it may depart, where its shift has a longest length
    last_departure: float
    pivot: float  # these four say how it keeps the limit on work, if it has one: see `duty.py`
    first_pivot: float
    last_pivot: float
    way: int
    length: int  # stops
    blocks: int
    requests: int
    stations: int
    sessions: int  # of its stations, those that have booked a plug
    break_block: int  # where a vehicle that needs a break has it: see `breaks.py`
    break_on_arrival: bool
    holds_sessions: bool  # False if they were booked while it was short
    parked: bool  # it stays at its origin; its depot is only where it would end if it were used
    stranded: bool  # it has no way from its origin straight to its depot, and needs a detour


@inlined
def leg_to(block: Block) -> Leg:
    return Leg(block.lost, block.inbound, block.inbound_km)


@inlined
def outlet_of(block: Block) -> Outlet:
    return Outlet(block.rate, block.taper)


@inlined
def block_energy(car: VehicleRecord, block: Block) -> float:
    """What the block and the drive to it take."""
    return energy_through(car, leg_to(block), load_fragment(block))


@inlined
def span_of(blocks: Records[Block], route: RouteRecord) -> Span:
    """From the route's departure to its return, charging aside."""
    span = no_span()
    for index in range(route.blocks):
        block = blocks[index]
        span = joined(span, block.lost + block.inbound, load_fragment(block))
    return Span(span.length - blocks[route.blocks - 1].duration, span.opens, span.closes)


@inlined
def arrive(
    problem: Problem, car: VehicleRecord, label: Label, leg: Leg, block: Block, index: int
) -> Label:
    """Extend the label through the route's block number `index`, but do not plug in there."""
    if block.kind == STATION:
        limit = limit_at_station(car, index == 1)
    elif block.kind == DESTINATION:
        limit = car.final_deficit
    else:
        limit = car.usable
    return drive_and_serve(problem, car, label, leg, load_fragment(block), limit)


@inlined
def pass_block(
    problem: Problem, car: VehicleRecord, label: Label, leg: Leg, block: Block, index: int
) -> Label:
    """Extend the label through the route's block number `index`, and plug in at a station.

    A slow station's curve goes to row `index`, which all routes share. So the label is good only
    until another route is labelled.
    """
    label = arrive(problem, car, label, leg, block, index)
    if block.kind == STATION:
        if block.stay > 0:
            label = stay_plugged(problem, label, outlet_of(block), block.until, block.stay, index)
        return plug_in(problem, label, outlet_of(block), block.until, index)
    return label


@kernel
def label_blocks(
    problem: Problem, car: VehicleRecord, blocks: Records[Block], route: RouteRecord
) -> bool:
    """Label the blocks and set the route's departure and shortage.

    Returns False if the route is late even without charging.
    """
    route.departs = max(problem.nodes[car.origin].earliest, blocks[0].opens)
    route.first_departure = route.last_departure = route.departs
    if car.max_shift < math.inf and not _limit_departure(car, blocks, route):
        return False
    shortage = _least_shortage(problem, car, blocks, route)
    route.shortage = shortage if shortage > EPS else 0.0
    return shortage < math.inf


@inlined
def _limit_departure(car: VehicleRecord, blocks: Records[Block], route: RouteRecord) -> bool:
    """Set the departures that keep the shift's length, charging aside. False if there are none."""
    span = span_of(blocks, route)
    if span.length + forced_wait(span) > car.max_shift + EPS:
        return False
    route.departs = max(route.departs, min(span.closes, span.opens + span.length - car.max_shift))
    route.first_departure = route.departs
    route.last_departure = max(span.closes, route.departs)
    return True


@inlined
def _least_shortage(
    problem: Problem, car: VehicleRecord, blocks: Records[Block], route: RouteRecord
) -> float:
    """Label the blocks at the best departure, and return the shortage plus the shift's overrun.

    Where charging makes the shift too long, a later departure may help. The overrun is convex in
    the departure, so secants from the left never step past a solution. `route.departs` holds the
    best departure so far.
    """
    departs, best_overrun, gave_up = route.departs, math.inf, False
    while True:
        label = _carry_label(problem, car, blocks, route.blocks, departs)
        overrun = label.time - blocks[route.blocks - 1].duration - departs - car.max_shift
        is_short, is_first_try = label.shortage > EPS, best_overrun == math.inf
        if not is_short and overrun <= EPS:
            route.departs = departs
            return 0.0
        if gave_up or (is_short and is_first_try):
            return label.shortage + max(0.0, overrun)
        if is_short or overrun > best_overrun - EPS:
            departs, gave_up = route.departs, True  # once more at the best, for its labels
            continue
        slope = 1.0 if is_first_try else (best_overrun - overrun) / (departs - route.departs)
        route.departs, best_overrun = departs, overrun
        departs = min(departs + overrun / slope, route.last_departure)


@inlined
def _carry_label(
    problem: Problem, car: VehicleRecord, blocks: Records[Block], count: int, departs: float
) -> Label:
    """Store the label after each block, and return the last."""
    label = first_label(problem, car, departs)
    store_label(blocks[0], label)
    for index in range(1, count):
        block = blocks[index]
        label = pass_block(problem, car, label, leg_to(block), block, index)
        store_label(block, label)
    return label
