"""Best-first branch, cut and price. docs/bounds.md says why its bound is valid."""

import heapq
import math

import numpy as np

from eadarp.routing.partition.columns import Column
from eadarp.routing.partition.model import assign
from eadarp.solvers.exact.branching import split
from eadarp.solvers.exact.relaxation import Node, Relaxation


class Tree:
    def __init__(self, relaxation: Relaxation, columns: dict[Column, float]) -> None:
        self.relaxation = relaxation
        self.routes: list[list[int]] | None = None  # of the best plan, if the tree itself found it
        self.open = [Node(-math.inf, (), np.ones_like(relaxation.pricer.always), columns)]
        self.closed_bound = math.inf  # the least bound of the nodes that are no longer open
        self.solved = 0

    @property
    def bound(self) -> float:
        """The best plan lies in one of the leaves too, so this cannot rightly exceed its cost."""
        return min(self.closed_bound, self.open[0].bound if self.open else math.inf)

    def offer(self, cost: float, routes: list[list[int]] | None) -> None:
        if cost < self.relaxation.cutoff:
            self.relaxation.cutoff, self.relaxation.has_plan, self.routes = cost, True, routes

    def step(self) -> dict[Column, float]:
        """Solve the open node with the least bound, then close or split it. Returns good routes."""
        node, relaxation = heapq.heappop(self.open), self.relaxation
        model = None if relaxation.hopeless(node.bound) else relaxation.solve(node)
        if model is None:
            self.closed_bound = min(self.closed_bound, node.bound)
            return {}
        self.solved += 1
        used = model.cheapest_columns(len(model.used()))
        children = split(node, model, relaxation)
        if not children:
            values = model.values().round()
            self.offer(float(values @ model.costs), assign(model.problem, model.chosen(values)))
            self.closed_bound = min(self.closed_bound, node.bound)
        for child in children:
            heapq.heappush(self.open, child)
        return used
