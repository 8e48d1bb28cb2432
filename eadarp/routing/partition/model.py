"""Set partitioning: one route per vehicle, each request once, no depot or station overbooked."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from eadarp.model.arrays import Floats, Ints
from eadarp.model.highs_thread import run_apart
from eadarp.routing.partition.columns import Column, Columns
from eadarp.routing.partition.highs import (
    DEVEX,
    NO_SCALING,
    OPTIMAL,
    PRIMAL,
    add_columns,
    add_rows,
    quiet_highs,
)
from eadarp.routing.problem import UNLIMITED, Problem

NO_ROW = -1
SLACK: Column = ()  # stands for a slack variable among the routes


class _NodeRow(NamedTuple):
    """Limits on how often all routes together visit some nodes."""

    nodes: int | Ints
    low: float
    high: float


class Partition:
    """The linear program over the routes added so far.

    Each row has a slack variable that breaks it at a high `penalty`, so there is always a solution.
    """

    def __init__(self, problem: Problem, penalty: float) -> None:
        self.problem, self.penalty = problem, penalty
        rows = list(_node_rows(problem))
        self.node_rows = len(rows)  # a subclass may add others after them
        self.row_of = np.full(len(problem.nodes), NO_ROW)  # in which a visit to each node counts
        for index, row in enumerate(rows):
            self.row_of[row.nodes] = index
        self.low, self.high = np.zeros(0), np.zeros(0)  # per row
        self.columns: list[Column] = []  # per variable: its route, or SLACK
        self.costs: list[float] = []
        self.highs = quiet_highs(
            presolve="off",
            simplex_strategy=PRIMAL,
            simplex_scale_strategy=NO_SCALING,
            simplex_dual_edge_weight_strategy=DEVEX,
        )
        low = np.array([row.low for row in rows], float)
        high = np.array([row.high for row in rows], float)
        self.add_rows(low, high, np.zeros((len(rows), 0)))

    def add_rows(self, low: Floats, high: Floats, terms: np.ndarray) -> None:
        """Add rows, each with its slack variable. `terms` is by new row and variable."""
        first, count = len(self.low), len(low)
        add_rows(self.highs, low, high, terms)
        self.low, self.high = np.append(self.low, low), np.append(self.high, high)
        signs = np.where(self.low > 0, 1, -1)  # slack makes up a lack, or else takes an excess
        slack_terms = np.eye(count, first + count, first) * signs
        add_columns(self.highs, np.full(count, self.penalty), slack_terms)
        self.columns += [SLACK] * count
        self.costs += [self.penalty] * count

    def terms(self, columns: Columns) -> Ints:
        """How often each route counts in each row."""
        rows, shape = self.row_of[columns.stops], (len(columns.costs), self.node_rows)
        flat_indices = (columns.owners() * self.node_rows + rows)[rows != NO_ROW]
        return np.bincount(flat_indices, minlength=math.prod(shape)).reshape(shape)

    def add(self, routes: Mapping[Column, float]) -> None:
        """Add a variable for each of these routes, with its cost."""
        columns = Columns.of(routes)
        add_columns(self.highs, columns.costs, self.terms(columns))
        self.columns += routes.keys()
        self.costs += routes.values()

    def solve(self, seconds: float) -> bool:
        """Run HiGHS, and return whether it reached the optimum in time."""
        # HiGHS counts its time over all runs of a model.
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + max(0.0, seconds))
        run_apart(self.highs.run)
        return self.highs.getModelStatus() == OPTIMAL

    def relax(self, seconds: float) -> Floats | None:
        """Solve the linear relaxation and return its row duals, or None if that fails."""
        if not self.solve(seconds):
            return None
        duals = np.array(self.highs.getSolution().row_dual)
        # Rounding must not leave a dual on the side where its row has no limit.
        return duals.clip(
            np.where(np.isinf(self.high), 0, -np.inf), np.where(np.isinf(self.low), 0, np.inf)
        )

    def dual_value(self, duals: Floats) -> float:
        """The rows' limits weighted by the duals. A plan adds its routes' reduced costs to it."""
        limits = np.where(duals > 0, self.low, np.where(duals < 0, self.high, 0.0))
        return float(limits @ duals)

    def node_duals(self, duals: Floats) -> Floats:
        """What a route earns by a visit to each node."""
        return np.where(self.row_of != NO_ROW, duals[self.row_of], 0.0)

    def reduced_costs(self, columns: Columns, duals: Floats) -> Floats:
        return columns.costs - columns.sums(self.node_duals(duals)[columns.stops])

    def values(self) -> Floats:
        """The value of each variable in the last solution."""
        return np.array(self.highs.getSolution().col_value)

    def chosen(self, values: Floats) -> list[Column]:
        """The routes that whole `values` stand for, and SLACK for each unit of slack."""
        variables = np.repeat(np.arange(len(values)), values.round().astype(int))
        return [self.columns[variable] for variable in variables]


def _node_rows(problem: Problem) -> Iterator[_NodeRow]:
    """The rows of the requests, of the groups of like vehicles, and of limited places."""
    vehicles, max_visits = problem.vehicles, problem.nodes.max_visits
    for pickup in range(problem.n_requests):
        yield _NodeRow(pickup, 1, 1)
    for group, size in Counter(vehicles.group.tolist()).items():
        yield _NodeRow(vehicles.origin[vehicles.group == group], size, size)
    for node in (*problem.depots, *problem.stations):
        if max_visits[node] < UNLIMITED:
            yield _NodeRow(node, -math.inf, max_visits[node])


def assign(problem: Problem, columns: list[Column]) -> list[list[int]]:
    """Give each vehicle one of the routes of its group."""
    vehicles = problem.vehicles
    routes: list[list[int]] = [[] for _ in vehicles]
    # A column begins with its group's origin, so sorting both by that pairs them up.
    by_origin = np.argsort(vehicles.origin[vehicles.group], kind="stable")
    for vehicle, column in zip(by_origin, sorted(columns), strict=True):
        routes[vehicle] = [int(vehicles.origin[vehicle]), *column[1:]]
    return routes
