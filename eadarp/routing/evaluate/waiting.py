"""The least excess ride time of a fragment whose time windows force waiting with people aboard.

Each stop has a `wait`: its start time less its no-wait `offset`. Waits never fall along the
fragment and lie between `low` and `high`; between a pickup and its drop-off they may grow by at
most `slack`.
"""

import math

from eadarp.jit import EPS, Records, kernel

UNLIMITED_FLOW = 1 << 40


@kernel
def least_excess(work: Records, arcs: Records, count: int) -> float:
    """The fragment's least total excess ride time, once `narrow_waits` has found a schedule."""
    for tie in (-1, 0):
        _wait_where_emptiest(work, count, tie)
        total = _total_excess(work, count)
        if total < math.inf:
            return total
    return excess_by_flow(work, arcs, count)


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
def narrow_waits(work: Records, count: int) -> bool:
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


@kernel
def excess_by_flow(work: Records, arcs: Records, count: int) -> float:
    """The paper's LP, through its dual: a circulation of least cost.

    A limit on wait[j] - wait[i] is an arc from i to j at that cost, with `count` as the node whose
    wait is 0. A request's excess is an arc for one unit, and these are let in one at a time.
    """
    size, total = 0, 0.0
    for position in range(count - 1, -1, -1):
        stop = work[position]
        size = _add_arc(arcs, size, count, position, max(stop.low, stop.high), UNLIMITED_FLOW)
        size = _add_arc(arcs, size, position, count, -stop.low, UNLIMITED_FLOW)
        if position:
            size = _add_arc(arcs, size, position, position - 1, 0.0, UNLIMITED_FLOW)
        if stop.pickup >= 0:
            size = _add_arc(arcs, size, stop.pickup, position, max(stop.slack, 0.0), UNLIMITED_FLOW)
    for dropoff in range(count):
        pickup, cost = work[dropoff].pickup, -work[dropoff].excess
        if pickup < 0:
            continue
        _shortest_paths(work, arcs, size, count, dropoff)
        size = _add_arc(arcs, size, pickup, dropoff, cost, 1)
        if work[pickup].distance + cost < -EPS:
            total -= work[pickup].distance + cost
            arcs[size - 1].flow, node = 1, pickup
            while node != dropoff:
                arc = arcs[work[node].via]
                arc.flow += 1 if arc.head == node else -1
                node = arc.tail if arc.head == node else arc.head
    return total


@kernel
def _add_arc(arcs: Records, size: int, tail: int, head: int, cost: float, capacity: int) -> int:
    arc = arcs[size]
    arc.tail, arc.head, arc.cost, arc.capacity, arc.flow = tail, head, cost, capacity, 0
    return size + 1


@kernel
def _shortest_paths(work: Records, arcs: Records, size: int, count: int, source: int) -> None:
    """Bellman and Ford's, over what the flow leaves open."""
    for node in range(count + 1):
        work[node].distance = 0.0 if node == source else math.inf
    for _ in range(count + 1):
        changed = False
        for index in range(size):
            arc = arcs[index]
            tail, head = work[arc.tail], work[arc.head]
            # The margin keeps rounding from making a cycle look negative.
            if arc.flow < arc.capacity and tail.distance + arc.cost < head.distance - 10 * EPS:
                head.distance, head.via, changed = tail.distance + arc.cost, index, True
            elif arc.flow and head.distance - arc.cost < tail.distance - 10 * EPS:
                tail.distance, tail.via, changed = head.distance - arc.cost, index, True
        if not changed:
            return
