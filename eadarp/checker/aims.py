"""What a route's program minimises."""

from itertools import pairwise
from typing import NamedTuple

from eadarp.checker.chains import Refill
from eadarp.model.clock import HOUR
from eadarp.model.instance import Instance

# The weights of the aims, each far too small to trade against the one before: the cost, the
# times that riders gave, charging little, then serving early and leaving the depot late.
MAIN_AIM, SECOND_AIM, CHARGING_AIM, LAST_AIM = 1.0, 1e-3, 1e-5, 1e-6
WIDEST_RATIO = 1e4  # between two weights of the cost, or HiGHS would lose the smaller aims


class Weights(NamedTuple):
    """What a minute of each counts in the program, and what a unit of money does."""

    driving: float
    time_out: float
    excess: float
    wishes: float
    money: float


def weights_of(instance: Instance, vehicle: int) -> Weights:
    """The shifts of one vehicle have one scale, as they are timed together."""
    driving = instance.travel_weight if instance.has_traffic else 0.0
    wages = instance.in_force.cost_per_hour / HOUR
    costs = [driving, instance.excess_weight, *wages[instance.shifts_of[vehicle]].tolist()]
    if instance.has_prices:
        costs += _charging_costs(instance, vehicle)
    if not any(costs):
        return Weights(0.0, 0.0, SECOND_AIM, MAIN_AIM, 0.0)
    least = max(min(each for each in costs if each), max(costs) / WIDEST_RATIO)
    own = driving, wages.item(vehicle), instance.excess_weight, 1.0
    driving, wage, excess, money = (MAIN_AIM * each / least for each in own)
    return Weights(driving, wage, excess or SECOND_AIM / 10, SECOND_AIM, money)


def _charging_costs(instance: Instance, vehicle: int) -> list[float]:
    """The most that a minute of charging costs, and the least that moving it can save."""
    prices = {price for tariff in instance.tariffs for price in tariff.prices}
    prices |= {0.0, Refill.after(instance, vehicle).price}
    least_step = min((high - low for low, high in pairwise(sorted(prices))), default=0.0)
    slowest = instance.in_force.charging_rate.min(initial=instance.charging_rate)
    return [max(prices) * instance.charging_rate, least_step * float(slowest)]
