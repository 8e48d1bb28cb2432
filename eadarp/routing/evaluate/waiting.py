"""The least excess ride time of a fragment whose time windows force waiting with people aboard.

Each stop has a `wait`: its start time less its no-wait `offset`. Waits never fall along the
fragment and lie between `low` and `high`; between a pickup and its drop-off they may grow by at
most `slack`.
"""

import ctypes
import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import overload

from eadarp.jit import EPS, Records, kernel
from eadarp.routing.partition.highs import INFEASIBLE, OPTIMAL, add_columns, add_rows, quiet_highs
from eadarp.routing.problem import WORK


@kernel
def least_excess(work: Records, count: int) -> float:
    """The fragment's least total excess ride time, or inf if it has no schedule."""
    if not _narrow_waits(work, count):
        return math.inf
    for tie in (-1, 0):
        _wait_where_emptiest(work, count, tie)
        total = _total_excess(work, count)
        if total < math.inf:
            return total
    return excess_by_lp(work, count)


@kernel
def _total_excess(work: Records, count: int) -> float:
    """The excess at the waits chosen, or inf unless those are known to be the best."""
    total = 0.0
    for position in range(count):
        stop = work[position]
        if stop.pickup >= 0:
            waited = stop.wait - work[stop.pickup].wait
            # The choice ignored ride limits, and took each minute waited for one of excess.
            if waited > stop.slack + EPS or stop.excess < -EPS:
                return math.inf
            total += stop.excess + waited
    return total


@kernel
def _narrow_waits(work: Records, count: int) -> bool:
    """Spread the bounds along order and ride limits; False if they cross."""
    changed = True
    while changed:
        for position in range(1, count):
            work[position].low = max(work[position].low, work[position - 1].low)
            back = count - position
            work[back - 1].high = min(work[back - 1].high, work[back].high)
        changed = False
        for position in range(count):
            stop = work[position]
            if stop.low > stop.high + EPS:
                return False
            if stop.pickup >= 0:
                pickup, slack = work[stop.pickup], max(stop.slack, 0.0)
                if pickup.low < stop.low - slack - EPS:
                    pickup.low, changed = stop.low - slack, True
                if stop.high > pickup.high + slack + EPS:
                    stop.high, changed = pickup.high + slack, True
    return True


@kernel
def _wait_where_emptiest(work: Records, count: int, tie: int) -> None:
    """Spend each slice of the waiting on the arc with the fewest requests that may take it.

    Among equals that is the first arc if `tie` is -1, and the last if it is 0.
    """
    for position in range(count):
        work[position].wait = 0.0
    level, first, last = work[0].high, 1, 1
    while level < work[count - 1].low - EPS:
        while work[last].low <= level:
            last += 1
        while first < last and work[first].high <= level:
            first += 1
        emptiest = first
        for position in range(first + 1, last + 1):
            if work[position - 1].aboard <= work[emptiest - 1].aboard + tie:
                emptiest = position
        top = work[last].low if first == last else min(work[last].low, work[first].high)
        work[emptiest].wait += top - level
        level = top
    for position in range(1, count):
        work[position].wait += work[position - 1].wait


def excess_by_lp(work: Records, count: int) -> float:
    """The paper's LP, through HiGHS."""
    return _solve_lp(work[:count].tobytes())


@lru_cache(maxsize=20_000)
def _solve_lp(raw: bytes) -> float:
    work = np.frombuffer(raw, WORK)
    stops, dropoffs = len(work), np.flatnonzero(work["pickup"] >= 0)
    # Columns: a wait per stop, then the excess ride time of each request.
    rows = [(0.0, math.inf, {stop: 1, stop - 1: -1}) for stop in range(1, stops)]
    for excess, dropoff in enumerate(dropoffs.tolist(), stops):
        stop = work[dropoff]
        rows.append((-math.inf, stop["slack"], {dropoff: 1, stop["pickup"]: -1}))
        rows.append((stop["excess"], math.inf, {excess: 1, dropoff: -1, stop["pickup"]: 1}))
    highs = quiet_highs(presolve="off")
    highs.addVars(stops, work["low"].copy(), np.maximum(work["low"], work["high"]))
    add_columns(highs, np.ones(len(dropoffs)), [{}] * len(dropoffs))
    add_rows(highs, rows)
    highs.run()
    status = highs.getModelStatus()
    if status not in (OPTIMAL, INFEASIBLE):
        raise RuntimeError(f"HiGHS could not schedule a fragment: {status}")
    return highs.getObjectiveValue() if status == OPTIMAL else math.inf


def raise_lp_failure() -> None:
    """Raise what an LP raised under compiled code, which cannot pass exceptions on."""
    if _failures:
        failure = _failures[0]
        _failures.clear()
        raise failure


_failures: list[BaseException] = []


@ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_int64)
def _lp_callback(address: int, count: int) -> float:
    try:
        return _solve_lp(ctypes.string_at(address, count * WORK.itemsize))
    except BaseException as failure:
        _failures.append(failure)
        return math.inf


# Called by name, so that cached machine code finds it in any later process.
add_symbol("eadarp_excess_by_lp", ctypes.cast(_lp_callback, ctypes.c_void_p).value)
_call_lp = types.ExternalFunction("eadarp_excess_by_lp", types.float64(types.uintp, types.int64))


@overload(excess_by_lp, strict=False)
def _compiled_excess_by_lp(work: Records, count: int) -> Callable[[Records, int], float]:
    return lambda work, count: _call_lp(work.ctypes.data, count)
