"""The price of energy by the time of day."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from eadarp.model.arrays import Floats
from eadarp.model.clock import DAY


class Period(NamedTuple):
    begins: float
    ends: float
    price: float


class Tariff(NamedTuple):
    """It repeats every day."""

    begins: tuple[float, ...] = (0.0,)  # rising minutes from midnight, of which the first is 0
    prices: tuple[float, ...] = (0.0,)

    @classmethod
    def of_row(cls, row: Floats) -> "Tariff":
        """From a row of `step_table`."""
        steps = steps_of(row)
        return cls(*zip(*steps, strict=True)) if steps else cls()

    def periods(self, begin: float, end: float) -> Iterator[Period]:
        """The span between two finite times, cut wherever the price changes."""
        midnight = DAY * math.floor(begin / DAY)
        index = max(0, bisect_right(self.begins, begin - midnight) - 1)
        while begin < end:
            price, index = self.prices[index], index + 1
            if index == len(self.begins):
                midnight, index = midnight + DAY, 0
            changes = min(end, midnight + self.begins[index])
            if changes > begin:
                yield Period(begin, changes, price)
                begin = changes

    def cost(self, begin: float, end: float, rate: float) -> float:
        """Of drawing so much energy a minute."""
        return rate * sum(
            each.price * (each.ends - each.begins) for each in self.periods(begin, end)
        )

    def mean(self, begin: float, end: float) -> float:
        """Over the span or, if that has no length, over the whole day."""
        if end <= begin:
            begin, end = 0.0, DAY
        return self.cost(begin, end, 1.0) / (end - begin)


def step_table(rows: Sequence[Sequence[tuple[float, float]]]) -> Floats:
    """Curves or tariffs as `Rules` holds them: [owner, step, 2], filled up with inf."""
    table = np.full((len(rows), max(map(len, rows), default=0), 2), math.inf)
    for index, steps in enumerate(rows):
        table[index, : len(steps)] = np.reshape(steps, (-1, 2))
    return table


def steps_of(row: Floats) -> list[tuple[float, float]]:
    """One owner's steps in a `step_table`."""
    return [(begin, value) for begin, value in row.tolist() if begin < math.inf]
