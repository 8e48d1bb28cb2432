"""Finds routes of negative reduced cost, and the steps that no good route takes."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eadarp.model.arrays import Floats, Ints
from eadarp.model.instance import Instance
from eadarp.routing.evaluate.order import strike_out
from eadarp.routing.partition.columns import Column
from eadarp.routing.preprocess.catalogue import Catalogue
from eadarp.routing.problem import Problem
from eadarp.solvers.context import Run
from eadarp.solvers.exact.bands import Completions
from eadarp.solvers.exact.bounding import Bounder
from eadarp.solvers.exact.grid import ROUNDING
from eadarp.solvers.exact.harvest import harvest
from eadarp.solvers.exact.labelling import Labelling, extend_paths
from eadarp.solvers.exact.moves import list_moves
from eadarp.solvers.exact.network import Network, Steps, build_network, per_step
from eadarp.solvers.exact.paths import new_paths, restart
from eadarp.solvers.exact.prices import Prices
from eadarp.solvers.pacer import Pacer

# The work of a path, and of comparing two, in updates of the table of bounds.
UPDATES_PER_PATH, UPDATES_PER_COMPARISON = 1000, 10
PATHS_IN_FIRST_CALL = 2048
TOLERANCE = 1e-7  # of a reduced cost, in mean travel times
# The fields of a `VehicleRecord` in which the vehicles of one kind may differ.
UNSHARED = ("origin", "group", "deficit", "rate", "max_shift", "restored", "first_shift")


class PricingEffort(NamedTuple):
    """How hard a round of pricing looks."""

    width: int  # the most paths to extend from a node
    hasty: bool  # whether a path dominates another whatever the two have visited
    wanted_below: float  # in mean travel times: routes with a lower reduced cost are taken


class Priced(NamedTuple):
    """The outcome of a round of pricing."""

    columns: dict[Column, float]  # with their true costs
    improving: int  # how many of all routes found have a negative reduced cost
    least: float  # no route has a lower reduced cost
    exhaustive: bool  # whether the best route is among the columns, if any is improving
    paths: float  # the work of labelling, in paths


class _VehicleKind(NamedTuple):
    """Vehicles that are priced together."""

    vehicles: Ints  # the first of each group
    steps: Steps  # those that they can take


class _Pass(NamedTuple):
    """What one labelling is about."""

    vehicles: Ints
    idle: bool  # see `PathTally`
    step_costs: Floats  # infinite for the steps that it may not take
    bounds: Completions


class Pricer:
    def __init__(self, instance: Instance, problem: Problem, catalogue: Catalogue) -> None:
        network = build_network(instance, problem, catalogue)
        self.problem, self.network = problem, network
        moves = list_moves(problem, network) if network.grid.is_fine else None
        self.bounder = Bounder(problem, network.grid, moves)
        self.store = new_paths(len(problem.nodes), network.served.shape[1])
        self.kinds = list(_vehicle_kinds(problem, network))
        # The bounds pass over some stations in a row, and so cannot tell if those arcs are of use.
        between_stations = np.zeros(network.legs.shape, bool)
        between_stations[np.ix_(problem.stations, problem.stations)] = True
        self.always_useful = per_step(np.zeros(len(network.fragments), bool), between_stations)
        self.updates = 0.0  # all work so far

    def all_steps(self) -> Steps:
        return np.ones_like(self.always_useful)

    def price(
        self, prices: Prices, steps: Steps, effort: PricingEffort, scale: float, run: Run
    ) -> Priced:
        """Look for routes over these steps. `scale` is the cost of a mean travel time."""
        store, tally, tolerance = self.store, self.store.tally[0], TOLERANCE * scale
        parking = self._parking_routes(prices, -tolerance)
        columns, improving = dict.fromkeys(parking, 0.0), len(parking)
        least, lost, paths = min(parking.values(), default=-tolerance), math.inf, 0.0
        for each in self._passes(prices, steps):
            restart(store, effort.wanted_below * scale, effort.width, effort.hasty, each.idle)
            self._label(prices, each, run)
            reduced_costs = store.found.cost[: tally.found]
            least = float(reduced_costs.min(initial=least))
            improving += int((reduced_costs < -tolerance).sum())
            lost = min(lost, tally.lost)
            if tally.queued:
                lost = min(lost, store.queue[0].promise)
            paths += tally.paths + tally.compared * UPDATES_PER_COMPARISON / UPDATES_PER_PATH
            car = self.problem.vehicles[each.vehicles[0]]
            columns |= harvest(self.problem, self.network, store, car)
            if run.expired():
                return Priced(columns, improving, least=-math.inf, exhaustive=False, paths=paths)
        self.bounder.count_labelling(paths * UPDATES_PER_PATH)
        self.updates += paths * UPDATES_PER_PATH
        return Priced(columns, improving, min(least, lost), exhaustive=lost >= least, paths=paths)

    def useful_steps(self, prices: Prices, steps: Steps, limit: float, run: Run) -> Steps:
        """Those of `steps` that may lie on a route with a reduced cost below `limit`."""
        useful = self.always_useful & steps
        for vehicles, idle, step_costs, bounds in self._passes(prices, steps):
            if run.expired():
                return steps
            cars = self.problem.vehicles[vehicles]
            fixed_costs = 0.0 if idle else cars.fixed_cost
            start_costs = fixed_costs - prices.node_dual[cars.origin]
            useful |= self.bounder.useful_steps(bounds, step_costs, vehicles, start_costs, limit)
        return useful

    def _parking_routes(self, prices: Prices, below: float) -> dict[Column, float]:
        """The free routes that stay at their origin, with their reduced costs if low enough."""
        cars, routes = self.problem.vehicles, dict[Column, float]()
        for car in cars[np.unique(cars.group)]:
            reduced_cost = -float(prices.node_dual[car.origin])
            if car.parks and reduced_cost < below:
                routes[(int(car.origin),)] = reduced_cost
        return routes

    def _passes(self, prices: Prices, steps: Steps) -> Iterator[_Pass]:
        """Yield a pass for each kind of vehicle, whose bounds hold until the next kind's.

        A vehicle that drives home unused pays no fixed cost, and gets an idle pass for that.
        """
        for kind in self.kinds:
            car = self.problem.vehicles[kind.vehicles[0]]
            step_costs = np.where(steps & kind.steps, prices.step_costs, math.inf)
            bounds = self.bounder.fill(car, step_costs, prices)
            self.updates += self.bounder.filling_work
            serving = _Pass(kind.vehicles, idle=False, step_costs=step_costs, bounds=bounds)
            yield serving
            if car.fixed_cost and not car.parks:
                yield serving._replace(idle=True)

    def _label(self, prices: Prices, each: _Pass, run: Run) -> None:
        """Extend paths until none is left or time is up."""
        allowed = each.step_costs < math.inf
        task = Labelling(self.problem, self.network, prices, allowed, each.bounds, self.store)
        pacer, tally = Pacer(PATHS_IN_FIRST_CALL), self.store.tally[0]
        extend_paths(task, each.vehicles, True, pacer.steps)
        while tally.queued and not run.expired():
            pacer.call(lambda count: extend_paths(task, each.vehicles, False, count), math.inf)


def _vehicle_kinds(problem: Problem, network: Network) -> Iterator[_VehicleKind]:
    cars, fragments, sequences = problem.vehicles, network.fragments, network.sequences
    shared = [name for name in cars.dtype.names if name not in UNSHARED]
    groups_by_traits = defaultdict(list)
    for car in cars[np.unique(cars.group)]:
        groups_by_traits[tuple(car[name] for name in shared)].append(car.group)
    ends, arcs = fragments.opens + fragments.duration, ~np.eye(len(problem.nodes), dtype=bool)
    for groups in groups_by_traits.values():
        car = cars[groups[0]]
        fits = np.asarray((fragments.peak <= car.places) & (ends <= car.deadline + ROUNDING))
        strike_out(problem, int(groups[0]), sequences.stops, sequences.starts, fits)
        yield _VehicleKind(np.array(groups), per_step(fits, arcs))
