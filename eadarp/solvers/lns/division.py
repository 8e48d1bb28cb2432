"""Threads that anneal one large plan together, each with some of the vehicles for a while."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from eadarp.model.arrays import Ints
from eadarp.model.instance import Instance
from eadarp.model.rules import NO_VEHICLE
from eadarp.routing.charging.placer import new_placer
from eadarp.routing.incumbent import new_incumbent
from eadarp.routing.problem import UNLIMITED, Problem
from eadarp.routing.state import State, save_best
from eadarp.solvers.context import Run
from eadarp.solvers.lns.annealer import Annealer
from eadarp.solvers.lns.parameters import LnsParameters
from eadarp.solvers.lns.steps import NOBODY, Search, take_steps
from eadarp.solvers.lns.threads import helper_seed, together, with_own_scratch
from eadarp.solvers.lns.tuning import MAX_SMALL_REQUESTS
from eadarp.solvers.lns.workspace import held_vehicles, hold_only, new_workspace

VEHICLES_PER_PART, MAX_PARTS = 12, 8  # with more parts, too few of a request's neighbours are near
ROUND_STEPS = 3000  # per thread, after which the vehicles are dealt out anew
NO_PART = -1


def most_parts(problem: Problem) -> int:
    """How many threads can share one plan. Plugs, shifts and round trips tie routes together."""
    is_tied = problem.has_plug_limits or problem.has_shifts or len(problem.round_trips) > 0
    if problem.n_requests <= MAX_SMALL_REQUESTS or is_tied:
        return 1
    return min(MAX_PARTS, len(problem.vehicles) // VEHICLES_PER_PART)


class DividedAnnealer(Annealer):
    def __init__(
        self, instance: Instance, problem: Problem, parameters: LnsParameters, run: Run
    ) -> None:
        super().__init__(instance, problem, parameters, run)
        count = min(parameters.threads, most_parts(problem))
        self.parts = [(with_own_scratch(problem), self._part(index)) for index in range(count)]
        places = np.concatenate([problem.stations, problem.depots])
        self.scarce = places[problem.nodes.max_visits[places] < UNLIMITED]

    def _part(self, index: int) -> Search:
        whole, problem = self.state.fleet, self.problem
        fleet = whole._replace(  # the routes themselves are shared
            usage=whole.usage.copy(),
            edited=whole.edited.copy(),
            totals=whole.totals.copy(),
            draft=whole.draft.copy(),
            least_dropoffs=whole.least_dropoffs.copy(),
            trial_blocks=whole.trial_blocks.copy(),
            trial_route=whole.trial_route.copy(),
            served=whole.served.copy(),
            served_at_commit=whole.served_at_commit.copy(),
        )
        unbeatable = new_incumbent(fleet)  # only the whole plan is saved
        unbeatable.served[:] = problem.n_requests + 1
        rng = np.random.default_rng(helper_seed(self.run.seed, index))
        state = State(fleet, new_placer(problem), unbeatable, rng)
        space = new_workspace(problem, self.neighbours.table)
        space = space._replace(urgency=self.search.space.urgency)  # each raises its own requests'
        return Search(state, space, self.search.pool, self.search.course.copy(), self.search.mix)

    def improve(self, steps: float = math.inf) -> None:
        with ThreadPoolExecutor(len(self.parts) - 1) as self.helpers:
            super().improve(steps)

    def advance(self, most: int, pooling: bool = True) -> None:
        """Deal out the day, let each thread take its share of the steps, and add up the changes.

        A day of this size has no pool, so `pooling` makes no difference.
        """
        count = len(self.parts)
        steps = min(most, count * ROUND_STEPS)
        self._deal()
        jobs, before = [], []
        for index, (problem, part) in enumerate(self.parts):
            holdings = part.space.holdings[0]
            share = (steps + index) // count if holdings.requests and holdings.vehicles else 0
            jobs.append(partial(take_steps, problem, part, share, NOBODY))
            before.append([total.copy() for total in _totals(part)])
        together(self.helpers, jobs, self.run)
        for (_, part), olds in zip(self.parts, before, strict=True):
            for total, new, old in zip(_totals(self.search), _totals(part), olds, strict=True):
                total += new - old
        fleet, course = self.state.fleet, self.course
        fleet.served_at_commit[:] = fleet.served
        course.price = np.exp(np.mean([np.log(part.course[0].price) for _, part in self.parts]))
        course.temperature *= course.cooling**steps
        course.steps += steps
        if save_best(self.state):
            course.improved_at = course.steps

    def _deal(self) -> None:
        """Give each part some vehicles with their requests, and its share of the free visits."""
        fleet, rng, count = self.state.fleet, self.state.rng, len(self.parts)
        in_play = held_vehicles(self.search.space)
        part_of_vehicle = np.full(len(fleet.row), NO_PART)
        part_of_vehicle[in_play] = rng.permutation(len(in_play)) % count
        serving = fleet.usage[: self.problem.n_requests] - 1
        at_random = rng.integers(count, size=len(serving))
        part_of_request = np.where(serving == NO_VEHICLE, at_random, part_of_vehicle[serving])
        free = (self.problem.nodes.max_visits - fleet.usage)[self.scarce]
        turn = rng.integers(count)  # decides who gets the visits that do not divide evenly
        for index, (_, part) in enumerate(self.parts):
            requests = np.flatnonzero(part_of_request == index)
            self._hand_over(part, np.flatnonzero(part_of_vehicle == index), requests)
            own = (free + (index + turn + self.scarce) % count) // count
            part.state.fleet.usage[self.scarce] += free - own  # the others' count as used

    def _hand_over(self, part: Search, vehicles: Ints, requests: Ints) -> None:
        whole, fleet = self.state.fleet, part.state.fleet
        hold_only(part.space, requests, vehicles)
        fleet.usage[:] = whole.usage
        fleet.served[:] = whole.served
        fleet.served_at_commit[:] = whole.served_at_commit
        part.course[:] = self.search.course
        part.course.cooling[:] **= len(self.parts)
        part.course.steps[:] = 0
        # It knows only of its own troubles.
        unserved = np.count_nonzero(whole.usage[requests] == 0)
        fleet.totals.served[:] = self.problem.n_requests - unserved
        fleet.totals.short_routes[:] = np.count_nonzero(whole.routes.shortage[whole.row[vehicles]])


def _totals(search: Search) -> list[np.ndarray]:
    """The arrays that a thread's edits add to or take from."""
    fleet, totals = search.state.fleet, search.state.fleet.totals
    sums = [fleet.usage, fleet.served, totals.cost, totals.served, totals.short_routes]
    return [*sums, search.space.tally]
