"""Now and then gives a cycle one route fewer, on an open day whose vehicles cost nothing.

Where routes are nearly as long as they may be, a plan with one fewer is often cheaper, but single
steps do not get there.
"""

import numpy as np

from eadarp.routing.best_plan import saved_orders
from eadarp.routing.incumbent import complete_cost
from eadarp.routing.loading import load_routes
from eadarp.routing.problem import Problem
from eadarp.solvers.context import Run
from eadarp.solvers.lns.elimination import Eliminator, all_shifts, used_vehicles
from eadarp.solvers.lns.steps import Search
from eadarp.solvers.lns.workspace import hold_only

CYCLES_PER_TRY = 2
SHARE = 0.2  # of the time, and of the steps so far, at most


class Squeezer:
    def __init__(self, problem: Problem, search: Search, driving_price: float) -> None:
        self.problem, self.search = problem, search
        self.eliminator = Eliminator(problem, search, driving_price)
        self.cycles = 0

    def prepare_cycle(self, run: Run, max_steps: float) -> None:
        problem, search, in_play = self.problem, self.search, self.search.state.fleet.vehicles
        self.cycles += 1
        if self.cycles % CYCLES_PER_TRY == 0 and complete_cost(problem, search.state.best):
            best, annealing = saved_orders(problem, search.state.best), search.course[0]
            before = int(self.eliminator.course.steps)
            until = min(SHARE * annealing.steps, before + max_steps - annealing.steps)
            with run.limited(SHARE * run.remaining()):
                found = self.eliminator.shrink(best, in_play, until, run.expired)
            annealing.steps += self.eliminator.course.steps - before
            if found:
                load_routes(
                    problem, search.state, found.orders.routes, sessions=found.orders.sessions
                )
                in_play = all_shifts(problem, used_vehicles(problem, found.orders))
        hold_only(search.space, np.arange(problem.n_requests), in_play)
