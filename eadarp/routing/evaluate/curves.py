"""What a vehicle gains by charging longer, where not all charging is at its best rate.

A curve is a row of `problem.curves`: pieces of one rate each, and the last without end. It is the
best over all ways to share the time among the stations so far, so one label does for a route. After
tapers its rates need not fall, and may be 0 for a while. A label may have used up the time `along`
of it already.
"""

import math
from typing import NamedTuple

from eadarp.jit import EPS, inlined, kernel
from eadarp.jit.records import Records
from eadarp.routing.evaluate.outlets import TINY, Outlet, deficit_after, step_at
from eadarp.routing.problem import CurvePiece, Problem

STRAIGHT = -1  # in place of a curve: all further charging is at the best rate


class Reserve(NamedTuple):
    """What earlier stations still offer: `flex` minutes of a curve, starting from `deficit`."""

    deficit: float
    flex: float
    curve: int
    along: float


@kernel
def gain_on_curve(problem: Problem, curve: int, along: float, later: float) -> float:
    """The energy that `later` more time gives."""
    pieces, index, energy = problem.curves[curve], 0, 0.0
    begin = -along  # of the piece, counted from the time that is used up
    while begin < later:
        end = begin + pieces[index].length
        energy += pieces[index].rate * max(0.0, min(end, later) - max(begin, 0.0))
        index, begin = index + 1, end
    return energy


@kernel
def time_on_curve(problem: Problem, curve: int, along: float, energy: float) -> float:
    """The time that so much more energy takes."""
    if energy <= 0:
        return 0.0
    pieces, index, begin = problem.curves[curve], 0, -along
    while True:
        piece, unused_from = pieces[index], max(begin, 0.0)
        unused = max(0.0, begin + piece.length - unused_from)
        if piece.rate > 0 and energy <= piece.rate * unused + TINY:
            return unused_from + energy / piece.rate
        energy -= piece.rate * unused
        begin += piece.length
        index += 1


@inlined
def piece_at(problem: Problem, curve: int, along: float) -> tuple[float, float]:
    """The rate at that point of the curve, and for how much longer it holds."""
    if curve == STRAIGHT:
        return 1.0, math.inf
    pieces, index = problem.curves[curve], 0
    left = pieces[0].length - along
    while left <= EPS:
        index += 1
        left += pieces[index].length
    return pieces[index].rate, left


@kernel
def write_with_outlet(problem: Problem, reserve: Reserve, outlet: Outlet, row: int) -> float:
    """Write the curve of the reserve and a further station to `row`. Returns its length.

    It goes down the deficits. While the reserve is the faster, the vehicle comes here later. Once
    it charges here, it has a `lead` in time over the reserve, which may yet catch up.
    """
    earlier, pieces = problem.curves[-1], problem.curves[row]
    end, deficit = _copy_reserve(problem, reserve), reserve.deficit
    index, count, lead = 0, 0, 0.0
    while count < len(pieces) - 1:
        rate, down_to = step_at(problem, outlet, deficit)
        if index == end:
            if rate == 0:
                break
            count, deficit = _append(pieces, count, rate, (deficit - down_to) / rate), down_to
            continue
        rival = earlier[index]
        if rival.rate == 0 or rival.length <= TINY:
            index, lead = index + 1, lead + rival.length
            continue
        energy = min(rival.rate * rival.length, deficit - down_to)
        if rival.rate > rate and lead <= TINY:
            count = _append(pieces, count, rival.rate, energy / rival.rate)
        elif rate == 0:  # nothing is gained until the reserve gets past this station's cap
            count, lead, energy = _append(pieces, count, 0.0, lead), 0.0, 0.0
        else:
            lost = 1 / rate - 1 / rival.rate  # of the lead, for each unit of energy
            if lost > 0:
                energy = min(energy, lead / lost)
            count, lead = _append(pieces, count, rate, energy / rate), lead - lost * energy
        deficit -= energy
        rival.length -= energy / rival.rate
    return _close(pieces, count)


@kernel
def write_after_stay(
    problem: Problem, reserve: Reserve, outlet: Outlet, minutes: float, row: int
) -> float:
    """Write to `row` what the reserve is worth after a charge of so many minutes, and its length.

    Arriving fuller gains less, in so far as that charge then runs at a lower rate.
    """
    earlier, pieces = problem.curves[-1], problem.curves[row]
    end, index, count = _copy_reserve(problem, reserve), 0, 0
    before, after = reserve.deficit, deficit_after(problem, outlet, reserve.deficit, minutes)
    while index < end and count < len(pieces) - 1 and after > TINY:
        piece = earlier[index]
        first, before_ends = step_at(problem, outlet, before)
        last, after_ends = step_at(problem, outlet, after)
        rate, length = piece.rate * last / first if first else piece.rate, piece.length
        if piece.rate > 0:
            length = min(length, (before - before_ends) / piece.rate)
        if rate > 0:
            length = min(length, (after - after_ends) / rate)
        count = _append(pieces, count, rate, length)
        before, after = before - piece.rate * length, after - rate * length
        piece.length -= length
        if piece.length <= TINY:
            index += 1
    return _close(pieces, count)


@inlined
def _copy_reserve(problem: Problem, reserve: Reserve) -> int:
    """Put its pieces into the last row, which is scratch. Returns how many they are."""
    pieces, count, total = problem.curves[-1], 0, 0.0
    if reserve.curve == STRAIGHT:
        return _append(pieces, 0, 1.0, reserve.flex)
    source, index, end = problem.curves[reserve.curve], 0, -reserve.along
    while total < reserve.flex:
        end += source[index].length
        if end > total:
            count = _append(pieces, count, source[index].rate, min(end, reserve.flex) - total)
            total = end
        index += 1
    return count


@inlined
def _append(pieces: Records[CurvePiece], count: int, rate: float, length: float) -> int:
    if count and pieces[count - 1].rate == rate:
        pieces[count - 1].length += length
        return count
    if length <= TINY:
        return count
    pieces[count].rate, pieces[count].length = rate, length
    return count + 1


@inlined
def _close(pieces: Records[CurvePiece], count: int) -> float:
    """End the curve with a piece that nothing can run past. Returns the length before that."""
    pieces[count].rate, pieces[count].length = 1.0, math.inf
    length = 0.0
    for index in range(count):
        length += pieces[index].length
    return length
