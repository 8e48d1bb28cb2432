"""A route's gaps, with the least that stations will cost from each of them on.

The bound lets each visit fill the battery at once, by the cheapest detour of its gap.
"""

import math

from eadarp.jit import EPS, inlined, kernel
from eadarp.jit.records import Records
from eadarp.model.rules import ANY_DEPOT
from eadarp.routing.charging.placer import Placer, Terms
from eadarp.routing.evaluate.blocks import Block, RouteRecord
from eadarp.routing.evaluate.curves import STRAIGHT
from eadarp.routing.evaluate.labels import Label, gain, limit_at_station, time_to_gain
from eadarp.routing.evaluate.spans import forced_wait
from eadarp.routing.evaluate.visits import Visit
from eadarp.routing.problem import (
    PICKUP,
    Problem,
    VehicleRecord,
    driving_cost,
    driving_energy,
    empty_drive,
    homeward,
    homeward_km,
    leg_km,
    lost_between,
)

ROUNDING = 10 * EPS  # of a shortage, which is no shortage


@kernel
def list_gaps(
    problem: Problem,
    placer: Placer,
    car: VehicleRecord,
    visits: Records[Visit],
    blocks: Records[Block],
    route: RouteRecord,
    deadline: float,
) -> None:
    count, anchor = 0, car.origin
    for index in range(1, route.blocks):
        block, gap = blocks[index], placer.gaps[count]
        if block.kind == PICKUP or index == route.blocks - 1:
            gap.block, gap.anchor, gap.target, gap.closes = index, anchor, ANY_DEPOT, deadline
            if block.kind == PICKUP:
                gap.target, gap.closes = visits[block.begin].node, block.closes
            gap.direct, gap.direct_km = way_on(problem, car, anchor, gap.target)
            gap.detour = gap.to_station = gap.from_station = gap.later = 0.0
            count, anchor = count + 1, visits[block.end - 1].node
    placer.sizes[0].gaps = count

    time = energy = 0.0
    for index in range(count - 1, -1, -1):
        gap, block = placer.gaps[index], blocks[placer.gaps[index].block]
        if gap.target != ANY_DEPOT:
            time += block.duration
            energy += driving_energy(car, block.driving, block.km)
        gap.time_after, gap.energy_after = time, energy
        following = visits[block.begin].node
        time += lost_between(problem, gap.anchor, following, gap.direct) + gap.direct
        energy += driving_energy(car, gap.direct, gap.direct_km)
        gap.time_from, gap.energy_from = time, energy


@inlined
def way_on(problem: Problem, car: VehicleRecord, node: int, target: int) -> tuple[float, float]:
    """The least time and the km to a gap's target."""
    if target == ANY_DEPOT:
        return homeward(problem, car, node), homeward_km(problem, car, node)
    return empty_drive(problem, node, target), leg_km(problem, node, target)


@kernel
def bound_gaps(problem: Problem, placer: Placer, car: VehicleRecord, terms: Terms) -> None:
    """Give each gap the cost of its detours, and the least that those after it must cost."""
    wage = _sure_wage(car, terms)
    charging_wage = wage if terms.bare.need > 0 else 0.0
    for index in range(placer.sizes[0].gaps - 1, -1, -1):
        gap, direct_energy = placer.gaps[index], placer.gaps[index].energy_from
        direct_energy -= gap.energy_after
        detour = to_station = from_station = math.inf
        for choice in range(placer.sizes[0].open_stations):
            station = placer.open_stations[choice]
            there = empty_drive(problem, gap.anchor, station), leg_km(problem, gap.anchor, station)
            back = way_on(problem, car, station, gap.target)
            first, last = driving_energy(car, *there), driving_energy(car, *back)
            time, km = there[0] + back[0] - gap.direct, there[1] + back[1] - gap.direct_km
            cost = driving_cost(car, time, km) + wage * time
            cost += charging_wage * (first + last - direct_energy)
            placer.detours[index, choice] = cost
            detour = min(detour, cost)
            to_station, from_station = min(to_station, first), min(from_station, last)
        gap.detour, gap.to_station, gap.from_station = detour, to_station, from_station
        full = Label(0.0, 0.0, 0.0, 0.0, 0.0, STRAIGHT, 0.0)
        energy = from_station + gap.energy_after
        gap.later = least_ahead(problem, placer, car, terms, index + 1, full, energy)


@inlined
def _sure_wage(car: VehicleRecord, terms: Terms) -> float:
    """What more time is sure to cost: nothing, where it may take the place of waiting."""
    return car.wage if forced_wait(terms.bare.span) == 0 else 0.0


@kernel
def least_ahead(
    problem: Problem,
    placer: Placer,
    car: VehicleRecord,
    terms: Terms,
    first: int,
    label: Label,
    energy: float,
) -> float:
    """The least cost of the stations from gap `first` on, with so much `energy` still to use."""
    uncharged, reserve = label.deficit + energy, gain(problem, label, label.flex)
    least = _cost_of_lack(problem, car, terms, label, reserve, uncharged - car.final_deficit)
    limit = limit_at_station(car, True)
    for index in range(first, placer.sizes[0].gaps):
        gap = placer.gaps[index]
        lack = uncharged - gap.energy_from - limit
        if least <= 0 or terms.price * (lack - reserve - ROUNDING) >= least:
            break
        if gap.detour + gap.later < least:
            cost = _cost_of_lack(problem, car, terms, label, reserve, lack + gap.to_station)
            least = min(least, cost + gap.detour + gap.later)
    return least


@inlined
def _cost_of_lack(
    problem: Problem, car: VehicleRecord, terms: Terms, label: Label, reserve: float, lack: float
) -> float:
    """What it costs to make up so much from the reserve, beyond charging at the best rate."""
    cost = terms.price * max(0.0, lack - reserve - ROUNDING)
    if label.curve != STRAIGHT and car.wage > 0 and lack > 0:
        taken = min(lack, reserve)
        cost += _sure_wage(car, terms) * (time_to_gain(problem, label, taken) - taken)
    return cost
