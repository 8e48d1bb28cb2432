"""Gives a share of the steps to a removal operator of the user's."""

import math

import numpy as np

from eadarp.model.instance import Instance
from eadarp.routing.problem import Problem
from eadarp.solvers.lns.parameters import LnsParameters
from eadarp.solvers.lns.steps import NOBODY, Search, take_steps
from eadarp.solvers.plan_view import PlanView, request_indices


class UsersRemoval:
    def __init__(
        self, instance: Instance, problem: Problem, search: Search, parameters: LnsParameters
    ) -> None:
        self.problem, self.share = problem, parameters.removal_share
        self.operator = parameters.removal_operator()
        self.view = PlanView(instance, problem, search.state.fleet, search.space.neighbours)
        [self.rng] = search.state.rng.spawn(1)
        self.move = search.space.move[0]
        self.steps = self.tries = 0

    def advance(self, search: Search, steps: int) -> None:
        """Its turns go by the count of steps, so that the sizes of calls cannot affect them."""
        end = self.steps + steps
        while self.steps < end:
            if self.steps == self._next_turn():
                self._ask(search)
            count = min(end, self._next_turn()) - self.steps
            take_steps(self.problem, search, count, NOBODY)
            self.steps += count

    def _next_turn(self) -> int:
        return math.floor(self.tries / self.share)

    def _ask(self, search: Search) -> None:
        answer = self.operator(self.view, self.rng)
        named = request_indices("what the removal returns", answer, self.problem.n_requests)
        requests = np.array(list(dict.fromkeys(named)), np.int64)
        search.space.pending[: len(requests)] = requests
        self.move.is_given, self.move.given = True, len(requests)
        self.tries += 1
