"""Branch, cut and price. docs/bounds.md says why its bound is valid."""

import math

import numpy as np

from eadarp.routing.partition.columns import Column
from eadarp.routing.partition.model import assign
from eadarp.solvers.exact.branching import split
from eadarp.solvers.exact.relaxation import Node, Relaxation

DIVING_SHARE = 0.5  # of the nodes, while there is no plan


class Tree:
    """Takes the node with the least bound next, unless it is diving for a first plan."""

    def __init__(self, relaxation: Relaxation, columns: dict[Column, float]) -> None:
        self.relaxation = relaxation
        self.routes: list[list[int]] | None = None  # of the best plan, if the tree itself found it
        self.open = [Node(-math.inf, (), np.ones_like(relaxation.pricer.always), columns)]
        self.closed_bound = math.inf  # the least bound of the nodes that are no longer open
        self.solved = self.dived = 0
        self.diving: Node | None = None

    @property
    def bound(self) -> float:
        """The best plan lies in one of the leaves too, so this cannot rightly exceed its cost."""
        return min([self.closed_bound, *(node.bound for node in self.open)])

    def offer(self, cost: float, routes: list[list[int]] | None) -> None:
        if cost < self.relaxation.cutoff:
            self.relaxation.cutoff, self.relaxation.has_plan, self.routes = cost, True, routes

    def step(self) -> dict[Column, float]:
        """Solve one node, then close or split it. Returns the routes that its solution uses."""
        relaxation, diving, self.diving = self.relaxation, self.diving, None
        node = diving or min(self.open, key=lambda each: each.bound)
        self.open.remove(node)
        model = None if relaxation.hopeless(node.bound) else relaxation.solve(node)
        if model is None:
            self.closed_bound = min(self.closed_bound, node.bound)
            return {}
        self.solved, self.dived = self.solved + 1, self.dived + (diving is not None)
        values, used = model.values().round(), model.cheapest_columns(len(model.used()))
        children = split(node, model, relaxation)
        self.open += children
        if not children:
            self.offer(float(values @ model.costs), assign(model.problem, model.chosen(values)))
            self.closed_bound = min(self.closed_bound, node.bound)
        elif not relaxation.has_plan and (diving or self.dived < DIVING_SHARE * self.solved):
            self.diving = children[0]
        return used
