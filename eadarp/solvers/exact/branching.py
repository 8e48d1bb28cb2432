"""What to branch on: how often routes visit a node, follow a walk, or charge before some time.

A walk starts at a request node or an origin and passes only stations on its way. If every walk is
followed a whole number of times, every route is used a whole number of times.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from eadarp.routing.partition.columns import Column
from eadarp.routing.problem import Problem
from eadarp.solvers.exact.master import Arcs, Master, Pattern, Restriction, Walk, occurrences
from eadarp.solvers.exact.relaxation import Node, Relaxation

FRACTIONAL = 1e-5
PROBES, CHARGING_PROBES = 24, 4


def split(node: Node, model: Master, relaxation: Relaxation) -> list[Node]:
    """Two children that cut off a fractional solution, the likelier first; none for a whole one."""
    problem, used, base = model.problem, model.used(), model.value()
    flows = _fractional_walks(problem, used)[:PROBES]
    if not flows:
        return []
    flows += _charging_times(problem, used)[:CHARGING_PROBES]
    variables, room = model.variables(), relaxation.cutoff - base

    def score(values: Sequence[float]) -> float:
        return math.prod(max(min(value - base, room), 1e-6 * abs(base)) for value in values)

    probed = []
    for pattern, flow in flows:
        pair = (
            Restriction(pattern, -math.inf, math.floor(flow)),
            Restriction(pattern, math.ceil(flow), math.inf),
        )
        values = model.probe(occurrences(pattern, variables), pair, relaxation.run.remaining())
        probed.append((score(values), pair if values[0] < values[1] else pair[::-1]))
    return [node.child(each) for each in max(probed, key=lambda each: each[0])[1]]


def walks_of(column: Column, stations: set[int], scarce: set[int]) -> Iterator[Walk]:
    anchor = 0
    for position, node in enumerate(column[1:], 1):
        yield column[anchor : position + 1]
        if node in scarce:
            yield (node,)
        if node not in stations:
            anchor = position


def _fractional_walks(problem: Problem, used: dict[Column, float]) -> list[tuple[Pattern, float]]:
    """With their flows, the most promising first."""
    stations = set(problem.stations.tolist())
    scarce = {node for node in stations if problem.nodes.max_visits[node] == 1}
    scarce.update(problem.depots.tolist())
    flows: dict[Walk, float] = defaultdict(float)
    for column, value in used.items():
        for walk in walks_of(column, stations, scarce):
            flows[walk] += value
    # Walks with the same flow mostly lie on the same routes, so two of them stand for all.
    alike: dict[float, list[Walk]] = defaultdict(list)
    for walk in sorted(flows, key=len):
        if abs(flows[walk] - round(flows[walk])) > FRACTIONAL:
            alike[round(flows[walk], 6)].append(walk)
    ranked = sorted(
        (abs(flow % 1 - 0.5) + 0.08 * index - 0.2 * (len(walk) == 1), walk)
        for flow, walks in alike.items()
        for index, walk in enumerate(walks[:1] + walks[:0:-3])
    )
    return [(walk, flows[walk]) for _, walk in ranked]


def _charging_times(problem: Problem, used: dict[Column, float]) -> list[tuple[Pattern, float]]:
    """For each station that allows one visit: the early drop-offs, from which half of it comes."""
    n, nodes = problem.n_requests, problem.nodes
    tails = np.append(problem.vehicles.origin, n + np.argsort(nodes.latest[n : 2 * n]))
    ranked = []
    for station in problem.stations[nodes.max_visits[problem.stations] == 1].tolist():
        inflow = np.zeros(len(nodes))
        for column, value in used.items():
            if station in column:
                inflow[column[column.index(station) - 1]] += value
        flows = inflow[tails].cumsum()
        last = int(np.abs(flows - 0.5).argmin())
        if (off := abs(flows[last] - 0.5)) < 0.35:
            ranked.append(
                (off, Arcs(tuple(tails[: last + 1].tolist()), (station,)), flows.item(last))
            )
    return [(arcs, flow) for _, arcs, flow in sorted(ranked)]
