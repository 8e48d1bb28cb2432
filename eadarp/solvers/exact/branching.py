"""What to branch on: how often routes visit a node, or follow a walk.

A walk starts at a request node or an origin and passes only stations on its way. If every walk is
followed a whole number of times, every route is used a whole number of times.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

from eadarp.model.instance import Floats
from eadarp.routing.partition.model import Column, Partition, Restriction, Walk
from eadarp.solvers.run import Run

FRACTIONAL = 1e-5
PROBES = 10


def walks_of(column: Column, stations: set[int], scarce: set[int]) -> Iterator[Walk]:
    anchor = 0
    for position, node in enumerate(column[1:], 1):
        yield column[anchor : position + 1]
        if node in scarce:
            yield (node,)
        if node not in stations:
            anchor = position


def split(model: Partition, values: Floats, run: Run) -> tuple[Restriction, Restriction] | None:
    """Two restrictions that cut off a fractional solution; None if the solution is whole."""
    problem = model.problem
    stations = set(problem.stations.tolist())
    scarce = {node for node in stations if problem.nodes.max_visits[node] == 1}
    scarce.update(problem.depots.tolist())
    flows: dict[Walk, float] = defaultdict(float)
    for column, value in zip(model.columns, values.tolist(), strict=True):
        if value > 1e-9:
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
    base, best, best_score = model.highs.getObjectiveValue(), None, -1.0
    for _, walk in ranked[:PROBES]:
        down = Restriction(walk, -math.inf, math.floor(flows[walk]))
        up = Restriction(walk, math.ceil(flows[walk]), math.inf)
        rises = [cost - base for cost in model.probe((down, up), run.remaining())]
        score = math.prod(max(rise, 1e-6 * abs(base)) for rise in rises)
        if score > best_score:
            best, best_score = (down, up), score
    return best
