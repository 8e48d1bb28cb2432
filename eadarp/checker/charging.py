"""One charge in a route's program: how it follows its curve, and what it costs at its hour."""

import math
from itertools import pairwise
from typing import NamedTuple

from eadarp.checker.program import Bounded, Linear, Program
from eadarp.model.outlet import Outlet
from eadarp.model.tariff import Tariff


class Piece(NamedTuple):
    """The part of a charge that is at one rate."""

    minutes: int  # its column
    rate: float


def along_curve(
    program: Program, length: int, outlet: Outlet, level: Bounded, unit: float
) -> list[Piece]:
    """Split the column `length` by rate, for a vehicle that arrives with `level` times `unit`.

    A solution may charge more slowly than the curve does, and never faster.
    """
    if len(outlet.steps) == 1 and outlet.rate:
        return [Piece(length, outlet.rate)]
    pieces, gain = [], Linear({})
    for step, above in zip(outlet.steps, [*outlet.steps[1:], None], strict=True):
        if step.rate:
            pieces.append(Piece(program.column(0.0, 0.0, math.inf), step.rate))
            gain = gain.plus(Linear({pieces[-1].minutes: step.rate / unit}))
            if above:
                program.require_within(gain, level.below(above.level / unit))
    program.require(0.0, Linear({length: -1.0} | {each.minutes: 1.0 for each in pieces}), 0.0)
    return pieces


def pay_tariff(
    program: Program, pieces: list[Piece], begin: Bounded, tariff: Tariff, money: float
) -> None:
    """Price the pieces, which follow each other from `begin` on and end within its bounds.

    Each is split by period. Where the price changes, the cheaper side gets no more minutes than
    really lie there, so the cheapest split is the true one.
    """
    periods = list(tariff.periods(begin.least, begin.most))
    for piece in pieces if periods else ():
        end = begin._replace(amount=begin.amount.plus(Linear({piece.minutes: 1.0})))
        parts = [
            program.column(money * piece.rate * each.price, 0.0, each.ends - each.begins)
            for each in periods
        ]
        program.require(0.0, Linear({piece.minutes: -1.0} | dict.fromkeys(parts, 1.0)), 0.0)
        for count, (earlier, later) in enumerate(pairwise(periods), 1):
            if earlier.price < later.price:
                before = Linear(dict.fromkeys(parts[:count], 1.0))
                program.require_within(before, begin.below(later.begins))
            elif earlier.price > later.price:
                after = Linear(dict.fromkeys(parts[count:], 1.0))
                program.require_within(after, end.above(later.begins))
        begin = end
