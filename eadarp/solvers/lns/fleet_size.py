"""When a search tries for a smaller fleet, and which of its idle vehicles it keeps in play."""

import math

import numpy as np

from eadarp.model.arrays import Floats, Ints
from eadarp.model.plan import StopOrders
from eadarp.routing.best_plan import saved_orders
from eadarp.routing.incumbent import has_plan, unserved_count
from eadarp.routing.loading import load_routes
from eadarp.routing.problem import Problem
from eadarp.solvers.context import Run
from eadarp.solvers.diagnosis import lacking_alone
from eadarp.solvers.lns import tuning
from eadarp.solvers.lns.construction import fill_idle_vehicles
from eadarp.solvers.lns.elimination import Eliminator, served_requests, used_vehicles, vehicle_costs
from eadarp.solvers.lns.steps import Search
from eadarp.solvers.lns.workspace import hold_only

FEW_LEFT_OUT = 20  # with more, the time is better spent on serving them
TIER_RATIO = 1.5  # between the dearest and the cheapest vehicle of a tier
MOST_KINDS = 3  # of a tier, that get a round of their own


class FleetSizer:
    """Acts between the cycles of a search, on a day whose vehicles have a cost."""

    def __init__(
        self, problem: Problem, search: Search, driving_price: float, share: float
    ) -> None:
        self.problem, self.search, self.share = problem, search, share
        self.eliminator = Eliminator(problem, search, driving_price)
        self.tiers = _tiers(vehicle_costs(problem))
        self.rounds = []  # each takes vehicles of one tier out, until that fails
        for tier in self.tiers:
            kinds = len(np.unique(problem.vehicles.group[tier]))
            self.rounds += [tier] * min(kinds, MOST_KINDS)
        self.seconds = 0.0  # spent so far
        self.on_trial = math.inf  # the cost of the fleet that the last cycle was given
        self.pause, self.next_pause = 0, 1  # in cycles, after a smaller fleet that did not pay

    def complete_first_plan(self, run: Run) -> None:
        """Serve more by using more vehicles, if elimination can then take those out again."""
        best = self.search.state.best
        if has_plan(best) and unserved_count(self.problem, best):
            lean = saved_orders(self.problem, best)
            fill_idle_vehicles(self.problem, self.search, run)
            if not self._serves_enough(saved_orders(self.problem, best)):
                self._load(lean)

    def prepare_cycle(self, run: Run, max_steps: float) -> None:
        """Give the next cycle a smaller fleet, if one can be found within this one's share."""
        if not has_plan(self.search.state.best):
            return
        best = saved_orders(self.problem, self.search.state.best)
        smaller_fleet_lost = self.on_trial < self._cost_of_fleet(best)
        if smaller_fleet_lost:
            self._load(best)
            self.pause, self.next_pause = self.next_pause, 2 * self.next_pause
        self.on_trial = math.inf
        if self.pause:
            self.pause -= 1
        elif self._serves_enough(best) and (smaller := self._shrunk(best, run, max_steps)):
            self.on_trial = self._cost_of_fleet(smaller)
            self._load(smaller)
        self._bench_idle_vehicles()

    def _cost_of_fleet(self, orders: StopOrders) -> float:
        return float(self.problem.vehicles.fixed_cost[used_vehicles(self.problem, orders)].sum())

    def _serves_enough(self, orders: StopOrders) -> bool:
        """Whether nobody seems to be left out for want of vehicles or of steps."""
        problem = self.problem
        left_out = np.setdiff1d(np.arange(problem.n_requests), served_requests(problem, orders))
        if len(left_out) > FEW_LEFT_OUT:
            return False
        is_annealed = self.search.course[0].steps > 0
        has_idle_vehicles = len(used_vehicles(problem, orders)) < len(
            set(problem.vehicles.first_shift)
        )
        if not len(left_out) or (is_annealed and has_idle_vehicles):
            return True
        return all(lacking_alone(problem, left_out.tolist()).values())

    def _shrunk(self, orders: StopOrders, run: Run, max_steps: float) -> StopOrders | None:
        """Take out one vehicle after another, for as long as that makes the plan cheaper."""
        annealing, eliminating = self.search.course[0], self.eliminator.course
        is_first_turn, is_annealed = eliminating.steps == 0, annealing.steps > 0
        # Its first turn may take its whole share. Later ones keep to that of the steps so far.
        step_budget = self.share * (max_steps if is_first_turn else min(max_steps, annealing.steps))
        # An annealed plan is no measure for one that is fresh from here: a cycle must judge that.
        cost = math.inf if is_annealed else self.search.state.best.score[0].cost
        steps_before, smallest = int(eliminating.steps), None
        for index, tier in enumerate(self.rounds):
            began, rounds_left = run.elapsed(), len(self.rounds) - index
            until = eliminating.steps + (step_budget - eliminating.steps) / rounds_left
            with run.limited((self.share * run.seconds - self.seconds) / rounds_left):
                while found := self.eliminator.shrink(smallest or orders, tier, until, run.expired):
                    if found.cost >= cost:
                        break
                    smallest, cost = found
            self.seconds += run.elapsed() - began
        steps = eliminating.steps - steps_before
        annealing.steps += steps
        annealing.improved_at += steps  # they do not count as the annealing's stagnation
        return smallest

    def _load(self, orders: StopOrders) -> None:
        state, cost = self.search.state, self.search.state.best.score[0].cost
        load_routes(self.problem, state, orders.routes, sessions=orders.sessions)
        if state.best.score[0].cost < cost:
            self.search.course[0].improved_at = self.search.course[0].steps

    def _bench_idle_vehicles(self) -> None:
        """Keep one parked vehicle of each kind in play, where more would only waste steps.

        They would not while someone is left out, or if several could stand in for a dearer one.
        """
        cars, fleet = self.problem.vehicles, self.search.state.fleet
        in_play, serves_all = (
            np.arange(len(cars)),
            fleet.totals[0].served == self.problem.n_requests,
        )
        scale = self.search.course[0].scale
        if are_dear(self.problem, scale) and len(self.tiers) == 1 and serves_all:
            spare = np.flatnonzero(fleet.routes.parked[fleet.row])
            _, first_of_kind = np.unique(cars.group[spare], return_index=True)
            in_play = np.setdiff1d(in_play, np.delete(spare, first_of_kind))
        hold_only(self.search.space, np.arange(self.problem.n_requests), in_play)


def are_dear(problem: Problem, scale: float) -> bool:
    """Whether every vehicle costs so much that a plan has no more of them than it needs."""
    return bool(problem.vehicles.fixed_cost.min() > tuning.DEAR_VEHICLE * scale)


def _tiers(costs: Floats) -> list[Ints]:
    """Group the vehicles that have a cost by about how much, the dearest first."""
    tiers, left = [], np.flatnonzero(costs)
    while len(left):
        is_dear = costs[left] * TIER_RATIO >= costs[left].max()
        tiers.append(left[is_dear])
        left = left[~is_dear]
    return tiers
