"""Annealing cycles, each followed by set partitioning over the routes seen so far."""

import math
from dataclasses import replace

import numpy as np

from eadarp.jit import records
from eadarp.model.instance import Instance
from eadarp.routing.incumbent import complete_cost
from eadarp.routing.partition.model import best_combination
from eadarp.routing.problem import Problem, build_problem, mean_travel_time
from eadarp.routing.state import load_routes, new_state, start
from eadarp.solvers.conclude import conclude
from eadarp.solvers.lns.neighbours import Neighbours
from eadarp.solvers.lns.parameters import LnsParameters
from eadarp.solvers.lns.pool import new_pool, promising_columns
from eadarp.solvers.lns.steps import COURSE, Search, take_steps
from eadarp.solvers.lns.workspace import new_workspace
from eadarp.solvers.run import Outcome, Pacer, Run

MAX_PARTITION_REQUESTS = 300
PARTITION_SHARE = 0.1  # of the time limit, at most, for each set partitioning
# Per cycle: temperatures in mean travel times, and steps per request.
SMALL = {"hot": 0.6, "cold": 0.04, "steps": 700}
LARGE = {"hot": 0.38, "cold": 0.018, "steps": 10_000}
# Once several cycles have found no complete plan, three in four keep everyone aboard and shortage
# cheap enough to anneal, up to these multiples of its first price.
SEEKING = {"hot": 1.0, "cold": 0.08, "steps": 1500}
SEEKING_AFTER, SEEKING_PRICES = 5, (None, 5, 8, 12)
STAGES = 10
FIRST_SHORT_SHARE, LAST_SHORT_SHARE = 0.5, 0.1
PATIENCE = 60  # default steps without a new best, per squared number of requests
REQUESTS_PER_BATCH = 500
NOBODY = np.zeros(0, np.int64)


def search(instance: Instance, parameters: LnsParameters, run: Run) -> Outcome:
    n = instance.n_requests
    if parameters.iterations is None and parameters.time_limit is None:
        run.seconds = default_seconds(n)
        parameters = replace(
            parameters, stagnation=parameters.stagnation or PATIENCE * n * n + 10_000
        )
    annealer = Annealer(instance, build_problem(instance), parameters, run)
    if annealer.start():
        annealer.improve(math.inf if parameters.iterations is None else parameters.iterations)
    steps = int(annealer.course.steps)
    run.checkpoint(steps, annealer.cost())
    return replace(annealer.outcome(), statistics={"iterations": steps})


def default_seconds(n_requests: int) -> float:
    """2 s for 16 requests, 11 s for 100 and a minute for 3,600."""
    return min(0.5 + n_requests / 10, 10 + n_requests / 70)


class Annealer:
    def __init__(
        self, instance: Instance, problem: Problem, parameters: LnsParameters, run: Run
    ) -> None:
        self.instance, self.problem, self.run = instance, problem, run
        self.target = -math.inf if parameters.target_cost is None else parameters.target_cost
        self.stagnation = parameters.stagnation or math.inf
        self.max_steps, self.cycles = math.inf, 0
        self.small = problem.n_requests <= MAX_PARTITION_REQUESTS
        self.partitioning = parameters.set_partitioning and self.small
        self.weight = instance.travel_weight + instance.excess_weight
        self.scale = self.weight * mean_travel_time(instance)
        self.state = new_state(problem, run.seed)
        self.neighbours = Neighbours(problem)
        space = new_workspace(problem, self.neighbours.table)
        self.search = Search(self.state, space, new_pool(self.partitioning), records(1, COURSE))
        self.course = self.search.course[0]
        self.course.scale = self.scale
        self.pacer = Pacer()

    def start(self) -> bool:
        """Take the given plan or build one; False if not even empty routes are in time."""
        if not start(self.instance, self.problem, self.state, self.run.start):
            return False
        self._set_prices()
        self._construct()
        return True

    def improve(self, steps: float = math.inf) -> None:
        self.max_steps = self.course.steps + steps
        while not self._finished():
            self._set_prices()
            self._anneal()
            if self.partitioning and not self._finished(steps=False):
                self._recombine()
            self.cycles += 1

    def outcome(self) -> Outcome:
        return conclude(self.instance, self.problem, self.state, self.run)

    def cost(self) -> float | None:
        return complete_cost(self.problem, self.state.best)

    def _finished(self, steps: bool = True) -> bool:
        cost, course = self.cost(), self.course
        if self.run.expired() or (cost is not None and cost <= self.target):
            return True
        stagnant = course.steps - course.improved_at >= self.stagnation
        return steps and (course.steps >= self.max_steps or stagnant)

    def _set_prices(self) -> None:
        """While no plan is complete, unserved requests and shortages get dearer with each cycle."""
        course, nodes = self.course, self.problem.nodes[: 2 * self.problem.n_requests]
        trips = nodes.direct, nodes.homeward
        longest = sum(each[each <= self.instance.horizon].max(initial=0) for each in trips)
        base = 10 * self.scale + 4 * self.weight * float(longest)
        base += 2 * float(self.problem.vehicles.fixed_cost.max())
        growth = 1.0 if self.cost() is not None else 2.0 ** min(self.cycles, 10)
        course.penalty = max(course.penalty, base * growth)
        course.price = self.weight / max(
            self.problem.vehicles.drain.max(), 1e-6
        )  # as dear as driving
        course.min_price = course.price / 20
        course.max_price = course.price * (self._seeking() or 30 * (course.penalty / base) ** 2)

    def _seeking(self) -> int | None:
        if self.small and self.cycles >= SEEKING_AFTER and self.cost() is None:
            return SEEKING_PRICES[self.cycles % len(SEEKING_PRICES)]
        return None

    def _construct(self) -> None:
        nodes, pacer = self.problem.nodes[: self.problem.n_requests], Pacer()
        order, waiting = np.lexsort((nodes.latest, -nodes.level)), NOBODY

        def offer(steps: int) -> None:
            take_steps(self.problem, self.search, steps, waiting)

        while (len(waiting) or len(order)) and not self.run.expired():
            if not len(waiting):
                waiting, order = np.split(order, [REQUESTS_PER_BATCH])
                self.neighbours.fill(waiting)
            waiting = waiting[pacer.call(offer, len(waiting)) :]
        self.run.cut_short = bool(len(waiting) or len(order))
        self.run.checkpoint(0, self.cost())

    def _anneal(self) -> None:
        """One cycle from hot to cold, which hurries if time would run out first."""
        course, run = self.course, self.run
        shape = SEEKING if self._seeking() else SMALL if self.small else LARGE
        hot, cold = shape["hot"] * self.scale, shape["cold"] * self.scale
        length = min(
            shape["steps"] * max(self.problem.n_requests, 10), self.max_steps - course.steps
        )
        stage_length = length // STAGES + 1
        seconds = run.remaining() * (1 - PARTITION_SHARE / 2 * self.partitioning)
        course.temperature, course.cooling = hot, (cold / hot) ** (1 / length)
        first, began = int(course.steps), run.elapsed()
        while not self._finished():
            done, by_time = course.steps - first, (run.elapsed() - began) / seconds
            if max(by_time, done / length) >= 1:
                break
            course.temperature = min(course.temperature, hot * (cold / hot) ** by_time)
            stage = max(int(STAGES * by_time), done // stage_length) / (STAGES - 1)
            course.short_share = FIRST_SHORT_SHARE + (LAST_SHORT_SHARE - FIRST_SHORT_SHARE) * stage
            # Calls end where the course changes, so that their sizes cannot affect the result.
            patience = course.improved_at + self.stagnation - course.steps
            most = min(length - done, stage_length - done % stage_length, patience)
            self.pacer.call(
                lambda steps: take_steps(self.problem, self.search, steps, NOBODY), most
            )
            self._report()

    def _recombine(self) -> None:
        cost, run = self.cost(), self.run
        cutoff = math.inf if cost is None else cost * (1 - 1e-7)
        with run.limited(PARTITION_SHARE * run.seconds):
            penalty, pool = 10 * self.course.penalty, self.search.pool
            columns = promising_columns(self.problem, pool, cutoff, penalty, run.remaining)
            found = columns and best_combination(self.problem, columns, cutoff, run.remaining())
        if found and load_routes(self.problem, self.state, found[0]):
            self.course.improved_at = self.course.steps
        self._report()

    def _report(self) -> None:
        run, cost, steps = self.run, self.cost(), int(self.course.steps)
        last = run.convergence[-1]
        if cost != last.cost and run.cpu_seconds() > 1.15 * last.cpu_seconds:
            run.checkpoint(steps, cost)
        unserved = self.problem.n_requests - max(0, self.state.best.score[0].served)
        run.report(max(steps / self.max_steps, run.elapsed() / run.seconds), unserved, cost)
