"""What a route's energy costs beyond the least price, which is a part of its driving's.

Each rise of the price is paid on the energy that the cheaper stations cannot give. That steers the
search; the checker sets the amounts and the hours.
"""

import math

from eadarp.jit import kernel
from eadarp.jit.records import Records
from eadarp.routing.evaluate.blocks import Block, RouteRecord, arrive, leg_to, pass_block
from eadarp.routing.evaluate.labels import first_label, least_deficit
from eadarp.routing.problem import STATION, Problem, VehicleRecord


@kernel
def energy_premium(
    problem: Problem, car: VehicleRecord, blocks: Records[Block], route: RouteRecord
) -> float:
    cost = price = 0.0
    while True:
        dearer = car.night_price if car.night_price > price else math.inf
        for index in range(1, route.blocks):
            if blocks[index].kind == STATION and blocks[index].price > price:
                dearer = min(dearer, blocks[index].price)
        if dearer == math.inf:
            return cost
        cost += (dearer - price) * _lacking_at(problem, car, blocks, route, price)
        price = dearer


@kernel
def _lacking_at(
    problem: Problem, car: VehicleRecord, blocks: Records[Block], route: RouteRecord, price: float
) -> float:
    """The energy that is not to be had at that price or less, by day or by night."""
    label = first_label(problem, car, route.departs)
    for index in range(1, route.blocks):
        block = blocks[index]
        if block.kind == STATION and block.price > price:
            label = arrive(problem, car, label, leg_to(block), block, index)
        else:
            label = pass_block(problem, car, label, leg_to(block), block, index)
    lacking = max(0.0, label.shortage - route.shortage)
    if car.night_price > price:
        lacking += max(0.0, least_deficit(problem, label) - car.restored)
    return lacking
