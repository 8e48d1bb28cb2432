"""A route without its stations: the least that any choice of them can make of it."""

from typing import NamedTuple

from eadarp.jit import inlined, kernel
from eadarp.jit.records import Records
from eadarp.routing.evaluate.blocks import Block, RouteRecord
from eadarp.routing.evaluate.fragments import load_fragment
from eadarp.routing.evaluate.spans import Span, forced_wait, joined, no_span
from eadarp.routing.evaluate.visits import Visit
from eadarp.routing.problem import (
    PICKUP,
    Problem,
    VehicleRecord,
    driving_energy,
    empty_drive,
    homeward,
    homeward_km,
    leg_km,
    lost_between,
)


class BareRoute(NamedTuple):
    span: Span  # from its departure to its return
    energy: float
    need: float  # of that, what it must charge


@kernel
def bare_route(
    problem: Problem,
    car: VehicleRecord,
    visits: Records[Visit],
    blocks: Records[Block],
    route: RouteRecord,
) -> BareRoute:
    span, energy, anchor = joined(no_span(), 0.0, load_fragment(blocks[0])), 0.0, car.origin
    for index in range(1, route.blocks - 1):
        block = blocks[index]
        if block.kind == PICKUP:
            target = visits[block.begin].node
            drive, km = empty_drive(problem, anchor, target), leg_km(problem, anchor, target)
            leg = lost_between(problem, anchor, target, drive) + drive
            span = joined(span, leg, load_fragment(block))
            energy += driving_energy(car, drive + block.driving, km + block.km)
            anchor = visits[block.end - 1].node
    drive, depot = homeward(problem, car, anchor), blocks[route.blocks - 1]
    energy += driving_energy(car, drive, homeward_km(problem, car, anchor))
    span = joined(span, problem.nodes[anchor].halt + drive, load_fragment(depot))
    span = Span(span.length - depot.duration, span.opens, span.closes)
    return BareRoute(span, energy, max(0.0, car.deficit + energy - car.final_deficit))


@inlined
def least_standing(bare: BareRoute) -> float:
    """The time that the vehicle waits or charges at the least. It can do both at once."""
    return max(forced_wait(bare.span), bare.need)
