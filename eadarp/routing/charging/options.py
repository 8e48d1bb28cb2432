"""Compares the options for a route's stations, and keeps those that no other beats."""

import math

from eadarp.jit import EPS, kernel
from eadarp.jit.records import Records
from eadarp.routing.charging.placer import Option
from eadarp.routing.evaluate.labels import Label, dominates, load_label
from eadarp.routing.problem import Problem

MAX_SURVIVORS = 24
# Among too many, energy counts a little, so that cheap options do not crowd out the charged ones.
ENERGY_WEIGHT = 0.05


@kernel
def shortage_cost(label: Label, price: float) -> float:
    if label.shortage == math.inf:
        return math.inf
    return price * label.shortage if label.shortage > EPS else 0.0


@kernel
def keep_unless_beaten(
    problem: Problem, kept: Records[Option], size: int, option: Option, price: float
) -> int:
    """Add the option to `kept[:size]`, in place of those that it beats. Returns the new size."""
    index = 0
    while index < size:
        if _beats(problem, kept[index], option, price):
            return size
        if _beats(problem, option, kept[index], price):
            size -= 1
            kept[index] = kept[size]
        else:
            index += 1
    if size < MAX_SURVIVORS:
        kept[size] = option
        return size + 1
    worst = 0
    for index in range(1, size):
        if _badness(kept[index], price) > _badness(kept[worst], price):
            worst = index
    if _badness(option, price) < _badness(kept[worst], price):
        kept[worst] = option
    return size


@kernel
def _cost(option: Option, price: float) -> float:
    return option.detour + shortage_cost(load_label(option), price)


@kernel
def _beats(problem: Problem, one: Option, other: Option, price: float) -> bool:
    uses_no_other_scarce_station = one.scarce & ~other.scarce == 0
    return (
        uses_no_other_scarce_station
        and (other.owes_break or not one.owes_break)
        and one.dearest <= other.dearest
        and (one.cheapest <= other.cheapest or not problem.has_prices)
        and _cost(one, price) <= _cost(other, price)
        and dominates(problem, load_label(one), load_label(other))
    )


@kernel
def _badness(option: Option, price: float) -> float:
    return _cost(option, price) + ENERGY_WEIGHT * (option.deficit - option.flex)
