"""Linear programs, of which some have switches: columns that are 0 or 1."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

Terms = dict[int, float]
Row = tuple[float, float, Terms]


class Linear(NamedTuple):
    """A sum of a program's columns and a constant."""

    terms: Terms
    constant: float = 0.0

    def value(self, columns: list[float]) -> float:
        return self.constant + sum(columns[at] * factor for at, factor in self.terms.items())

    def plus(self, other: "Linear", factor: float = 1.0) -> "Linear":
        terms = dict(self.terms)
        for at, value in other.terms.items():
            terms[at] = terms.get(at, 0.0) + factor * value
        return Linear(terms, self.constant + factor * other.constant)

    def minus(self, other: "Linear") -> "Linear":
        return self.plus(other, -1.0)

    def shifted(self, first: int) -> "Linear":
        """The same in a program that has included its own from that column on."""
        return Linear({first + at: factor for at, factor in self.terms.items()}, self.constant)


class Bounded(NamedTuple):
    """A sum that is known to lie between two values."""

    amount: Linear
    least: float
    most: float

    def below(self, limit: float) -> "Bounded":
        """By how much it is under the limit."""
        return Bounded(Linear({}, limit).minus(self.amount), limit - self.most, limit - self.least)

    def above(self, limit: float) -> "Bounded":
        return Bounded(self.amount.minus(Linear({}, limit)), self.least - limit, self.most - limit)


class Hinge(NamedTuple):
    """An amount that is within its room, or else 0: its switch is then on."""

    switch: int
    amount: Linear
    room: Linear

    def excess(self, columns: list[float]) -> float:
        return self.amount.value(columns) - max(0.0, self.room.value(columns))


@dataclass
class Program:
    cost: list[float] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    switches: list[int] = field(default_factory=list)
    hinges: list[Hinge] = field(default_factory=list)
    # The rest is for the switches of hinges and `drives.py`, and lets them be set without a search.
    thresholds: list[Linear] = field(default_factory=list)  # each is on where this is positive
    strays: list[int] = field(default_factory=list)  # columns held at 0: a time beyond its piece
    guesses: list[list[float]] = field(default_factory=list)  # for the first columns

    def column(self, cost: float, lower: float, upper: float) -> int:
        self.cost.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        return len(self.cost) - 1

    def switch(self) -> int:
        self.switches.append(self.column(0.0, 0.0, 1.0))
        return self.switches[-1]

    def require(self, low: float, amount: Linear, high: float) -> None:
        self.rows.append((low - amount.constant, high - amount.constant, dict(amount.terms)))

    def require_within(self, amount: Linear, room: Bounded) -> None:
        """Keep an amount that is never negative within the room, and at 0 where there is none."""
        if room.least >= 0:
            self.require(-math.inf, amount.minus(room.amount), 0.0)
        elif room.most <= 0:
            self.require(-math.inf, amount, 0.0)
        else:
            has_none, stray = self.switch(), self.column(0.0, 0.0, 0.0)
            self.require(-math.inf, amount.plus(Linear({has_none: room.most})), room.most)
            leeway = Linear({has_none: -room.least, stray: 1.0})
            self.require(-math.inf, amount.minus(room.amount).minus(leeway), 0.0)
            self.hinges.append(Hinge(has_none, amount, room.amount))
            self.thresholds.append(Linear({}).minus(room.amount))
            self.strays.append(stray)

    def whole_guesses(self) -> list[list[float]]:
        return [guess + [0.0] * (len(self.cost) - len(guess)) for guess in self.guesses]

    def pay_for(self, amount: Linear, price: float) -> None:
        for at, factor in amount.terms.items():
            self.cost[at] += price * factor

    def copy(self) -> "Program":
        return Program(**{name: list(values) for name, values in vars(self).items()})

    def include(self, other: "Program") -> int:
        """Returns the index that its first column gets."""
        first = len(self.cost)
        self.cost += other.cost
        self.lower += other.lower
        self.upper += other.upper
        self.switches += [first + at for at in other.switches]
        self.strays += [first + at for at in other.strays]
        for switch, amount, room in other.hinges:
            self.hinges.append(Hinge(first + switch, amount.shifted(first), room.shifted(first)))
        for low, high, terms in other.rows:
            self.rows.append((low, high, {first + at: value for at, value in terms.items()}))
        return first
