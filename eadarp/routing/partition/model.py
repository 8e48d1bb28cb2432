"""Set partitioning: one route per vehicle, each request once, no depot or station overbooked."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import highspy
import numpy as np

from eadarp.model.instance import Floats, Ints
from eadarp.routing.partition.highs import OPTIMAL, add_columns, add_rows, quiet_highs
from eadarp.routing.problem import UNLIMITED, Problem

DUAL, PRIMAL = 1, 4  # simplex strategies; primal suits a model that gains columns

Column = tuple[int, ...]  # a route's nodes; the origin is that of the first vehicle in the group
Walk = tuple[int, ...]  # nodes in a row


class Restriction(NamedTuple):
    """Limits on how often all routes together follow a walk."""

    walk: Walk
    low: float
    high: float


def occurrences(walk: Walk, column: Column) -> int:
    if walk[-1] not in column:
        return 0
    return sum(
        column[at : at + len(walk)] == walk for at, node in enumerate(column) if node == walk[0]
    )


class Partition:
    """The model over the routes added so far. Each row may be broken at a high `penalty`."""

    def __init__(
        self, problem: Problem, penalty: float, restrictions: Sequence[Restriction] = ()
    ) -> None:
        self.problem = problem
        self.row_of = np.full(len(problem.nodes), -1)
        self.low: list[float] = []
        self.high: list[float] = []
        for request in range(problem.n_requests):
            self._count(request, 1, 1)
        vehicles = problem.vehicles
        for group, size in Counter(vehicles.group.tolist()).items():
            self._count(vehicles.origin[vehicles.group == group], size, size)
        for node in (*problem.depots, *problem.stations):
            if problem.nodes.max_visits[node] < UNLIMITED:
                self._count(node, -math.inf, problem.nodes.max_visits[node])
        self.walks = {row: each.walk for row, each in enumerate(restrictions, len(self.low))}
        self.low += [each.low for each in restrictions]
        self.high += [each.high for each in restrictions]

        self.highs = quiet_highs(presolve="off", simplex_strategy=PRIMAL)
        add_rows(self.highs, [(*bounds, {}) for bounds in zip(self.low, self.high, strict=True)])
        slack = [{row: 1 if low > 0 else -1} for row, low in enumerate(self.low)]
        add_columns(self.highs, [penalty] * len(slack), slack)
        self.columns: list[Column] = [()] * len(slack)  # empty for the slack variables
        self.costs: list[float] = [penalty] * len(slack)

    def _count(self, nodes: int | Ints, low: float, high: float) -> None:
        self.row_of[nodes] = len(self.low)
        self.low.append(low)
        self.high.append(high)

    def terms(self, column: Column) -> dict[int, int]:
        terms = Counter(self.row_of[list(column)].tolist())
        del terms[-1]
        for row, walk in self.walks.items():
            if count := occurrences(walk, column):
                terms[row] = count
        return terms

    def add(self, columns: Mapping[Column, float]) -> None:
        add_columns(self.highs, list(columns.values()), [self.terms(each) for each in columns])
        self.columns += columns.keys()
        self.costs += columns.values()

    def _solve(self, seconds: float) -> bool:
        # HiGHS counts its time over all runs of a model.
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + max(0.0, seconds))
        self.highs.run()
        return self.highs.getModelStatus() == OPTIMAL

    def relax(self, seconds: float) -> Floats | None:
        """Solve the linear relaxation and return its row duals, or None if that fails."""
        if not self._solve(seconds):
            return None
        duals = np.array(self.highs.getSolution().row_dual)
        # Rounding must not leave a dual on the side where its row has no limit.
        return duals.clip(
            np.where(np.isinf(self.high), 0, -np.inf), np.where(np.isinf(self.low), 0, np.inf)
        )

    def dual_value(self, duals: Floats) -> float:
        limits = np.where(duals > 0, self.low, np.where(duals < 0, self.high, 0.0))
        return float(limits @ duals)

    def probe(self, restrictions: Sequence[Restriction], seconds: float) -> list[float]:
        """The relaxation's cost under each of some restrictions on one walk, with no new routes."""
        counts = (occurrences(restrictions[0].walk, column) for column in self.columns)
        basis, row, costs = self.highs.getBasis(), len(self.low), []
        add_rows(self.highs, [(0, 0, {index: n for index, n in enumerate(counts) if n})])
        self.highs.setOptionValue("simplex_strategy", DUAL)
        for _, low, high in restrictions:
            self.highs.changeRowBounds(row, low, high)
            costs.append(self.highs.getObjectiveValue() if self._solve(seconds) else 1e30)
        self.highs.deleteRows(1, np.array([row], np.int32))
        self.highs.setBasis(basis)
        self.highs.setOptionValue("simplex_strategy", PRIMAL)
        return costs

    def cheapest_columns(self, count: int) -> list[Column]:
        """The routes in use, then those with the least reduced cost."""
        solution = self.highs.getSolution()
        order = np.argsort(np.subtract(solution.col_dual, solution.col_value), kind="stable")
        return [self.columns[index] for index in order[:count] if self.columns[index]]

    def slack_used(self) -> float:
        return float(self.values()[: len(self.low)].sum())

    def walk_duals(self, duals: Floats) -> dict[Walk, float]:
        totals: dict[Walk, float] = {}
        for row, walk in self.walks.items():
            totals[walk] = totals.get(walk, 0.0) + duals[row]
        return totals

    def node_duals(self, duals: Floats) -> Floats:
        return np.where(self.row_of >= 0, duals[self.row_of], 0.0)

    def values(self) -> Floats:
        return np.array(self.highs.getSolution().col_value)

    def assign(self, values: Floats) -> list[list[int]] | None:
        """A route per vehicle from whole `values`; None if they use any slack."""
        vehicles = self.problem.vehicles
        idle: dict[int, list[int]] = {row: [] for row in self.row_of[vehicles.origin]}
        for vehicle, origin in enumerate(vehicles.origin):
            idle[self.row_of[origin]].append(vehicle)
        routes: list[list[int]] = [[] for _ in vehicles]
        for index in np.flatnonzero(values > 0.5):
            column = self.columns[index]
            if not column:
                return None
            for _ in range(round(values[index])):
                vehicle = idle[self.row_of[column[0]]].pop(0)
                routes[vehicle] = [int(vehicles.origin[vehicle]), *column[1:]]
        return routes


def best_combination(
    problem: Problem, columns: Mapping[Column, float], cutoff: float, seconds: float
) -> tuple[list[list[int]], float] | None:
    """The cheapest plan of these routes below `cutoff` that a short MIP finds, and its cost."""
    model = Partition(problem, 0.0)
    slacks = len(model.columns)
    model.add(columns)
    highs, every = model.highs, np.arange(len(model.columns), dtype=np.int32)
    highs.changeColsBounds(slacks, every[:slacks], np.zeros(slacks), np.zeros(slacks))
    highs.changeColsIntegrality(len(every), every, np.ones(len(every), np.uint8))
    # HiGHS's own heuristics cost more than they find here, and overrun the time limit.
    options = {
        "time_limit": max(0.0, seconds),
        "objective_bound": cutoff,
        "simplex_strategy": DUAL,
        "mip_rel_gap": 1e-6,
        "mip_max_nodes": 300,
        "mip_pscost_minreliable": 0,
        "mip_heuristic_effort": 0.0,
        "mip_heuristic_run_feasibility_jump": False,
        "mip_heuristic_run_rins": False,
        "mip_heuristic_run_rens": False,
        "mip_heuristic_run_root_reduced_cost": False,
        "mip_detect_symmetry": False,
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.run()
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    values = model.values().round()
    routes, cost = model.assign(values), float(values @ model.costs)
    return (routes, cost) if routes and cost < cutoff else None
