"""Route elimination: takes a vehicle out of a plan, and finds its riders room in the others.

The usual steps do that, with the remaining vehicles and any cheaper stand-ins. A request gets
dearer to leave out each time that it is tried in vain, so hard ones push out easy ones until all
fit. Christiaens and Vanden Berghe (2020) count absences to the same end.
"""

import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eadarp.jit.records import records
from eadarp.model.arrays import Floats, Ints
from eadarp.model.plan import StopOrders
from eadarp.model.rules import NO_VEHICLE
from eadarp.routing.best_plan import saved_orders
from eadarp.routing.incumbent import FEWER_THAN_ANY
from eadarp.routing.loading import load_routes
from eadarp.routing.problem import Problem
from eadarp.routing.state import new_state
from eadarp.solvers.lns import tuning
from eadarp.solvers.lns.course import Course, MixRecord
from eadarp.solvers.lns.pool import new_pool
from eadarp.solvers.lns.steps import NOBODY, Search, take_steps
from eadarp.solvers.lns.workspace import hold_only, new_workspace

STEPS_PER_LOOK = 100  # at the plan and the clock


class Smaller(NamedTuple):
    """A plan that serves the same requests with a cheaper fleet."""

    orders: StopOrders
    cost: float


def used_vehicles(problem: Problem, orders: StopOrders) -> Ints:
    """Each by its first shift."""
    serves = [min(route) < problem.n_requests for route in orders.routes]
    return np.unique(problem.vehicles.first_shift[serves])


def vehicle_costs(problem: Problem) -> Floats:
    """Each at its first shift."""
    cars = problem.vehicles
    return np.where(cars.previous_shift == NO_VEHICLE, cars.fixed_cost, 0.0)


def all_shifts(problem: Problem, vehicles: Ints | int) -> Ints:
    return np.flatnonzero(np.isin(problem.vehicles.first_shift, vehicles))


def served_requests(problem: Problem, orders: StopOrders) -> Ints:
    stops = np.concatenate(orders.routes)
    return np.sort(stops[stops < problem.n_requests])


class Eliminator:
    """A search of its own, in which vehicles cost nothing: which may be used is its only limit."""

    def __init__(self, problem: Problem, main: Search, driving_price: float) -> None:
        self.fixed_costs = problem.vehicles.fixed_cost
        free_vehicles = problem.vehicles.copy()
        free_vehicles.fixed_cost[:] = 0.0
        self.problem = problem._replace(vehicles=free_vehicles)
        self.state = new_state(self.problem, 0)._replace(rng=main.state.rng)
        space = new_workspace(problem, main.space.neighbours)
        pool = new_pool(False)
        self.search = Search(self.state, space, pool, records(1, Course), records(1, MixRecord))
        self.search.mix[0] = tuning.ELIMINATING_MIX
        self.course = self.search.course[0]
        self._set_course(main.course[0].scale, driving_price)
        self.failures = 0  # in a row

    def _set_course(self, scale: float, driving_price: float) -> None:
        course, shape = self.course, tuning.ELIMINATING
        course.scale, course.penalty = scale, shape.penalty * scale
        course.temperature, course.cooling = shape.temperature * scale, 1.0
        course.urgency_step, course.most_urgency = shape.urgency * scale, math.inf
        course.price, course.min_price = driving_price, tuning.LEAST_PRICE * driving_price
        course.max_price = tuning.STRICT_PRICE * driving_price
        course.short_share = shape.short_share

    def shrink(
        self, orders: StopOrders, among: Ints, last_step: float, is_over: Callable[[], bool]
    ) -> Smaller | None:
        """Try to do without one of the vehicles `among`, until its own steps number `last_step`."""
        used, wanted = used_vehicles(self.problem, orders), served_requests(self.problem, orders)
        vehicle = self._choose(orders, np.intersect1d(used, among))
        if vehicle == NO_VEHICLE:
            return None
        others = np.union1d(used[used != vehicle], self._stand_ins(vehicle, used))
        if not len(others):
            return None
        hold_only(self.search.space, wanted, all_shifts(self.problem, others))
        self.search.space.holdings.wanted[:] = len(wanted)
        if not (self._load_without(orders, vehicle) and self._serve_all(last_step, is_over)):
            self.failures += 1
            return None
        self.failures = 0
        found = saved_orders(self.problem, self.state.best)
        cost_of_vehicles = self.fixed_costs[used_vehicles(self.problem, found)].sum()
        return Smaller(found, self.state.best.score[0].cost + cost_of_vehicles)

    def _choose(self, orders: StopOrders, used: Ints) -> int:
        """The vehicle with the fewest stops for its cost; after each failure, of the next kind."""
        aboard = self.problem.nodes.aboard[: self.problem.n_requests]
        first_shifts = self.problem.vehicles.first_shift
        with_riders_aboard = first_shifts[aboard[aboard != NO_VEHICLE]]
        stops = np.bincount(first_shifts, weights=list(map(len, orders.routes)))
        choices = [each for each in used.tolist() if each not in with_riders_aboard]
        if not choices:
            return NO_VEHICLE
        choices.sort(key=lambda each: stops[each] / (self.fixed_costs[each] or 1))
        return self._kinds_in_turn(choices)[self.failures % len(choices)]

    def _stand_ins(self, vehicle: int, used: Ints) -> Ints:
        """Idle vehicles that together cost less than this one, of as many kinds as can be."""
        costs = self.fixed_costs
        cheaper = np.setdiff1d(self.problem.vehicles.first_shift[costs < costs[vehicle]], used)
        chosen, left = [], costs[vehicle]
        for each in self._kinds_in_turn(self.state.rng.permutation(cheaper).tolist()):
            if costs[each] < left:
                chosen.append(each)
                left -= costs[each]
        return np.array(chosen, np.int64)

    def _kinds_in_turn(self, vehicles: list[int]) -> list[int]:
        """Reorder them: the first of each kind, then the second of each, and so on."""
        met: Counter[int] = Counter()
        turn = {}
        for vehicle in vehicles:
            kind = self.problem.vehicles.group[vehicle]
            turn[vehicle] = met[kind]
            met[kind] += 1
        return sorted(vehicles, key=turn.__getitem__)

    def _load_without(self, orders: StopOrders, vehicle: int) -> bool:
        routes, sessions = list(orders.routes), orders.sessions
        shifts = all_shifts(self.problem, vehicle)
        for shift in shifts:
            routes[shift] = [routes[shift][0], routes[shift][-1]]
        if sessions:
            sessions = {visit: span for visit, span in sessions.items() if visit[0] not in shifts}
        self.state.best.served[:] = self.state.best.score.served[:] = FEWER_THAN_ANY
        return load_routes(self.problem, self.state, routes, shifts, sessions)

    def _serve_all(self, last_step: float, is_over: Callable[[], bool]) -> bool:
        """Take steps until all are served. The nearer it gets, the longer it tries."""
        space, score, course = self.search.space, self.state.best.score[0], self.course
        space.urgency[:] = 0
        wanted, most_served, gained_at = space.holdings[0].wanted, score.served, course.steps
        while score.served < wanted:
            if score.served > most_served:
                most_served, gained_at = score.served, course.steps
            patience = tuning.ELIMINATING.patience * wanted / (wanted - most_served)
            steps = int(min(STEPS_PER_LOOK, last_step - course.steps))
            if steps < 1 or course.steps >= gained_at + patience or is_over():
                return False
            take_steps(self.problem, self.search, steps, NOBODY)
        return True
