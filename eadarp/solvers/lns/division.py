"""Threads that anneal one large plan together, each with some of the vehicles for a while."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from eadarp.model.instance import Instance, Ints
from eadarp.routing.edit.stations import new_placer
from eadarp.routing.incumbent import new_incumbent
from eadarp.routing.problem import UNLIMITED, Problem
from eadarp.routing.state import State, save_best
from eadarp.solvers.lns.annealer import Annealer
from eadarp.solvers.lns.parameters import LnsParameters
from eadarp.solvers.lns.steps import NOBODY, Search, take_steps
from eadarp.solvers.lns.threads import helper_seed, together, with_own_scratch
from eadarp.solvers.lns.tuning import MAX_SMALL_REQUESTS
from eadarp.solvers.lns.workspace import new_workspace
from eadarp.solvers.run import Run

VEHICLES_PER_PART, MAX_PARTS = 12, 8  # with more parts, too few of a request's neighbours are near
ROUND_STEPS = 3000  # per thread, after which the vehicles are dealt out anew
OWN_FIELDS = ("usage", "edited", "counts", "draft", "served")  # the routes themselves are shared


def most_parts(problem: Problem) -> int:
    """Plugs cannot be dealt out: any route may book any gap."""
    if problem.n_requests <= MAX_SMALL_REQUESTS or problem.plugged:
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
        fleet = whole._replace(**{name: getattr(whole, name).copy() for name in OWN_FIELDS})
        unbeatable = new_incumbent(fleet)  # only the whole plan is saved
        unbeatable.served[:] = problem.n_requests + 1
        rng = np.random.default_rng(helper_seed(self.run.seed, index))
        state = State(fleet, new_placer(problem), unbeatable, rng)
        space = new_workspace(problem, self.neighbours.table)
        return Search(state, space, self.search.pool, self.search.course.copy(), self.search.mix)

    def improve(self, steps: float = math.inf) -> None:
        with ThreadPoolExecutor(len(self.parts) - 1) as self.helpers:
            super().improve(steps)

    def advance(self, most: int) -> None:
        fleet, course, count = self.state.fleet, self.course, len(self.parts)
        steps, rng = min(most, count * ROUND_STEPS), self.state.rng
        owners = rng.permutation(len(fleet.row)) % count
        serving = fleet.usage[: self.problem.n_requests]
        holders = np.where(serving, owners[serving - 1], rng.integers(count, size=len(serving)))
        free, turn = (self.problem.nodes.max_visits - fleet.usage)[self.scarce], rng.integers(count)
        jobs, before = [], []
        for index, (problem, part) in enumerate(self.parts):
            self._hand_over(part, np.flatnonzero(owners == index), np.flatnonzero(holders == index))
            own = (free + (index + turn + self.scarce) % count) // count
            part.state.fleet.usage[self.scarce] += free - own
            before.append([total.copy() for total in _totals(part)])
            share = (steps + index) // count if part.space.sizes.all() else 0
            jobs.append(partial(take_steps, problem, part, share, NOBODY))
        together(self.helpers, jobs, self.run)
        for (_, part), old in zip(self.parts, before, strict=True):
            for total, new, start in zip(_totals(self.search), _totals(part), old, strict=True):
                total += new - start
        fleet.served[1] = fleet.served[0]
        course.price = np.exp(np.mean([np.log(part.course[0].price) for _, part in self.parts]))
        course.temperature *= course.cooling**steps
        course.steps += steps
        if save_best(self.state):
            course.improved_at = course.steps

    def _hand_over(self, part: Search, vehicles: Ints, requests: Ints) -> None:
        whole, fleet, space = self.state.fleet, part.state.fleet, part.space
        space.sizes[:] = len(requests), len(vehicles)
        space.requests[: len(requests)], space.vehicles[: len(vehicles)] = requests, vehicles
        space.foreign[:], space.foreign[requests] = 1, 0
        fleet.usage[:], fleet.served[:], part.course[:] = (
            whole.usage,
            whole.served,
            self.search.course,
        )
        part.course.cooling **= len(self.parts)
        part.course.steps = 0
        # It knows only of its own troubles.
        fleet.counts.served = len(space.foreign) - np.count_nonzero(whole.usage[requests] == 0)
        fleet.counts.short_routes = np.count_nonzero(whole.routes.shortage[whole.row[vehicles]])


def _totals(search: Search) -> list[np.ndarray]:
    """What a thread's edits add to or take from."""
    fleet = search.state.fleet
    counts = (fleet.counts[name] for name in ("cost", "served", "short_routes"))
    return [fleet.usage, fleet.served[0], *counts]
