"""What an option costs in wages and energy, beside its detours.

These are estimates, by which options are pruned and chosen. The route that is set has its own cost.
"""

from typing import NamedTuple

from eadarp.jit import inlined, kernel
from eadarp.routing.charging.placer import Option
from eadarp.routing.evaluate.bare import BareRoute, least_standing
from eadarp.routing.evaluate.labels import Label, least_deficit
from eadarp.routing.problem import Problem, VehicleRecord


class Ahead(NamedTuple):
    """What the bare route still takes from some point on."""

    time: float
    energy: float


class Extra(NamedTuple):
    """What an option's detours take."""

    time: float
    energy: float


@inlined
def least_wages(
    car: VehicleRecord, bare: BareRoute, extra: Extra, label: Label, ahead: Ahead
) -> float:
    """The least wages above the bare route's, after that label. A shortage counts as charging."""
    to_charge = max(0.0, label.deficit + ahead.energy - car.final_deficit) + label.shortage
    charging = label.time - label.ready + to_charge
    charging = max(charging, car.deficit + bare.energy + extra.energy - car.final_deficit)
    time_out = label.time + ahead.time + to_charge - bare.span.closes
    added = max(extra.time + charging, time_out - bare.span.length) - least_standing(bare)
    return car.wage * max(0.0, added)


@kernel
def energy_estimate(
    problem: Problem, car: VehicleRecord, option: Option, label: Label, used: float, hope: float
) -> float:
    """The `energy_premium` of an option that has `used` so much and ends with that label.

    With no `hope`, all that it charges has the price of its dearest station; with 1, the cheapest.
    """
    uncharged = car.deficit + used - label.shortage
    price = option.dearest + hope * (option.cheapest - option.dearest) if option.count else 0.0
    ends = min(uncharged, car.final_deficit)
    if price < car.night_price:
        ends = min(ends, max(car.restored, least_deficit(problem, label)))
    return price * (uncharged - ends) + car.night_price * max(0.0, ends - car.restored)
