"""Best-first branch and price. docs/bounds.md says why its bound is valid."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from eadarp.model.instance import Floats
from eadarp.routing.partition.model import (
    Column,
    Partition,
    Restriction,
    best_combination,
    occurrences,
)
from eadarp.routing.problem import Problem
from eadarp.solvers.exact.branching import split
from eadarp.solvers.exact.pricing import Priced, Pricer
from eadarp.solvers.run import Run

CLOSED_GAP = 2e-5
CHEAP_PATHS = 20_000  # exhaustive pricing this light is not worth a hasty round first
FEW_COLUMNS = 10
LEAST_BLUR = 0.1  # in mean travel times
INHERITED_COLUMNS = 400
MAX_COLUMNS = 2500
MAX_PENALTY_GROWTH = 1e4
RECOMBINE_AT = (1, 8, 32, 128, 512)
SMOOTHING = 0.7


@dataclass(order=True)
class Node:
    bound: float
    restrictions: tuple[Restriction, ...] = field(compare=False)
    columns: list[Column] = field(compare=False)


class Tree:
    """`cutoff` is the best plan's cost or, while there is none, more than any plan can cost."""

    def __init__(
        self, problem: Problem, pricer: Pricer, scale: float, cutoff: float, run: Run
    ) -> None:
        self.problem, self.pricer, self.scale, self.run = problem, pricer, scale, run
        self.cutoff = cutoff
        self.has_plan = False
        self.routes: list[list[int]] | None = None  # of that plan, if the tree itself found it
        self.costs: dict[Column, float] = {}
        self.open: list[Node] = []
        self.closed_bound = math.inf  # the least bound of the nodes that are no longer open
        self.solved = 0
        self.rounds = 0
        self.blur = 0.0  # of hasty pricing

    def plant(self, columns: dict[Column, float]) -> None:
        self.costs |= columns
        self.open = [Node(-math.inf, (), list(columns))]

    @property
    def bound(self) -> float:
        return min(self.closed_bound, self.open[0].bound if self.open else math.inf, self.cutoff)

    def step(self) -> None:
        """Solve the open node with the least bound, then close or split it."""
        node = heapq.heappop(self.open)
        model = None if self._hopeless(node) else self._generate_columns(node)
        if model is None:
            self.closed_bound = min(self.closed_bound, node.bound)
            return
        self.solved += 1
        values, columns = model.values(), model.cheapest_columns(INHERITED_COLUMNS)
        if self.solved in RECOMBINE_AT:
            self._recombine(model.cheapest_columns(2 * INHERITED_COLUMNS))
        children = split(model, values, self.run)
        if children is None:
            cost = float(np.dot(values.round(), model.costs))
            if cost < self.cutoff and (routes := model.assign(values)):
                self.cutoff, self.has_plan, self.routes = cost, True, routes
            self.closed_bound = min(self.closed_bound, node.bound)
            return
        for child in children:
            heapq.heappush(self.open, Node(node.bound, (*node.restrictions, child), columns))

    def _costed(self, columns: list[Column]) -> dict[Column, float]:
        return {column: self.costs[column] for column in columns}

    def _hopeless(self, node: Node) -> bool:
        return node.bound >= self.cutoff * (1 - CLOSED_GAP) - 1e-10

    def _model(self, node: Node, columns: list[Column], penalty: float) -> Partition:
        forbidden = [each.walk for each in node.restrictions if each.high == 0]
        model = Partition(self.problem, penalty, [e for e in node.restrictions if e.high > 0])
        allowed = [c for c in columns if not any(occurrences(walk, c) for walk in forbidden)]
        model.add(self._costed(allowed))
        return model

    def _generate_columns(self, node: Node) -> Partition | None:
        """Raise the node's bound. Returns the solved relaxation if the node needs splitting."""
        # With no plan in hand, the first question is whether all requests can be served at all.
        penalty = first_penalty = 20 * self.scale if self.has_plan else 4 * self.cutoff
        model, hasty = self._model(node, node.columns, penalty), True
        centre: Floats | None = None
        while not self.run.expired():
            duals = model.relax(self.run.remaining())
            if duals is None:
                return None
            # Pricing at a blend with earlier duals damps their swings and saves many rounds.
            blended = centre is not None
            centre = duals if centre is None else SMOOTHING * centre + (1 - SMOOTHING) * duals
            priced = self._price(node, model, centre, hasty)
            known = set(model.columns)
            fresh = [column for column in priced.columns if column not in known]
            if self._hopeless(node):
                return None
            sharpened = hasty and self._adjust_blur(priced, len(fresh))
            if fresh and priced.exhaustive and self._near_enough(node, model):
                return model
            if fresh:
                if len(model.columns) > MAX_COLUMNS:
                    model = self._model(node, model.cheapest_columns(MAX_COLUMNS // 3), penalty)
                model.add(self._costed(fresh))
                many = len(fresh) >= FEW_COLUMNS
                hasty = sharpened or (many and (hasty or priced.paths > CHEAP_PATHS))
            elif hasty or blended:
                centre, hasty = None, sharpened
            elif not priced.exhaustive:
                return None
            elif model.slack_used() < 1e-7:
                return model
            elif penalty < first_penalty * MAX_PENALTY_GROWTH:
                centre, penalty = None, 10 * penalty
                model = self._model(node, model.cheapest_columns(MAX_COLUMNS), penalty)
            else:
                return None
        return None

    def _adjust_blur(self, priced: Priced, found: int) -> bool:
        """Blur more while routes are plentiful and dear; True if it has been sharpened instead."""
        least = LEAST_BLUR * self.scale / (self.problem.travel_weight + self.problem.excess_weight)
        if found >= 2 * FEW_COLUMNS:
            if priced.paths > CHEAP_PATHS and found >= 5 * FEW_COLUMNS:
                self.blur = max(least, 1.5 * self.blur)
            return False
        sharpened, self.blur = self.blur > 0, self.blur / 2 if self.blur > least else 0.0
        return sharpened

    def _near_enough(self, node: Node, model: Partition) -> bool:
        """Whether the node must be split anyway, and more rounds would add little."""
        value, values = model.highs.getObjectiveValue(), model.values()
        close = value - node.bound < min(0.2 * (self.cutoff - value), 5e-4 * value)
        return close and model.slack_used() < 1e-7 and np.abs(values - values.round()).max() > 1e-2

    def _price(self, node: Node, model: Partition, duals: Floats, hasty: bool) -> Priced:
        self.rounds += 1
        forbidden = {each.walk: -math.inf for each in node.restrictions if each.high == 0}
        self.pricer.set_duals(model.node_duals(duals), model.walk_duals(duals) | forbidden)
        priced = self.pricer.price(hasty, self.blur, 1e-7 * self.scale, self.run)
        if priced.exhaustive:
            bound = model.dual_value(duals) + len(self.problem.vehicles) * priced.least
            node.bound = max(node.bound, bound, 0.0)
        self.costs |= priced.columns
        return priced

    def _recombine(self, columns: list[Column]) -> None:
        seconds = min(self.run.remaining(), self.run.seconds / 30)
        found = best_combination(
            self.problem, self._costed(columns), self.cutoff * (1 - 1e-7), seconds
        )
        if found:
            self.has_plan, self.routes, self.cutoff = True, *found
