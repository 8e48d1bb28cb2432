"""Lower bounds on the rest of a route, which let labelling drop hopeless paths early.

They ignore the battery, let requests repeat and round times down to a grid.
"""

import math

from eadarp.jit import entry, kernel
from eadarp.model.instance import Floats
from eadarp.routing.problem import Problem
from eadarp.solvers.exact.labelling import Network


@entry
def bound_completions(
    problem: Problem, network: Network, least_time: Floats, least_cost: Floats, home: Floats
) -> None:
    """Fill in pickups and drop-offs, latest first. No fragment is shorter than a slot.

    `least_time` and `least_cost` are by [request dropped off, next pickup], with any stations
    between; `home` is the least cost from each drop-off to a depot.
    """
    n, nodes, table = problem.n_requests, problem.nodes, network.completion
    for slot in range(table.shape[1] - 1, -1, -1):
        time = network.time_zero + slot * network.slot_length
        for pickup in range(n):
            if _slot(network, nodes[pickup].earliest) <= slot:
                table[pickup, slot] = _after_arrival(network, pickup, time)
        for request in range(n):
            node = nodes[request + n]
            if (
                _slot(network, node.earliest)
                <= slot
                <= _slot(network, node.latest + node.service) + 1
            ):
                best = home[request]
                for pickup in range(n):
                    arrives = max(time + least_time[request, pickup], nodes[pickup].earliest)
                    if pickup != request and arrives <= nodes[pickup].latest + 1e-6:
                        onward = table[pickup, max(slot, _slot(network, arrives))]
                        best = min(best, least_cost[request, pickup] + onward)
                table[request + n, slot] = best


@kernel
def _after_arrival(network: Network, pickup: int, time: float) -> float:
    best = math.inf
    for choice in range(network.first[pickup], network.first[pickup + 1]):
        fragment = network.fragments[choice]
        if time <= fragment.closes + 1e-6 and network.fragment_cost[choice] < math.inf:
            ends = _slot(network, max(time, fragment.opens) + fragment.duration)
            onward = network.completion[network.last_stop[choice], ends]
            best = min(best, network.fragment_cost[choice] + onward)
    return best


@kernel
def _slot(network: Network, time: float) -> int:
    slot = int((time - network.time_zero) / network.slot_length)
    return max(0, min(slot, network.completion.shape[1] - 1))
