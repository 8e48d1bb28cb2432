"""Annealing cycles, each followed by set partitioning over the routes seen so far."""

import math
from functools import partial
from itertools import islice

import numpy as np

from eadarp.jit.records import records
from eadarp.model.instance import Instance
from eadarp.routing.best_plan import saved_orders
from eadarp.routing.incumbent import complete_cost, has_plan, unserved_count
from eadarp.routing.loading import load_routes, load_start
from eadarp.routing.partition.columns import Columns, indices_of_least
from eadarp.routing.partition.combination import best_combination, relax_over
from eadarp.routing.partition.model import Partition
from eadarp.routing.preprocess.scales import mean_travel_time, minute_of_driving
from eadarp.routing.problem import Problem
from eadarp.routing.state import State, new_state
from eadarp.solvers.context import Run
from eadarp.solvers.diagnosis import diagnosed_best
from eadarp.solvers.findings import Findings
from eadarp.solvers.lns import tuning
from eadarp.solvers.lns.construction import construct
from eadarp.solvers.lns.course import Course, MixRecord
from eadarp.solvers.lns.fleet_size import FleetSizer, are_dear
from eadarp.solvers.lns.leniency import begin_leniency, end_leniency, lessen_leniency
from eadarp.solvers.lns.neighbours import Neighbours
from eadarp.solvers.lns.parameters import LnsParameters
from eadarp.solvers.lns.penalty import usual_penalty
from eadarp.solvers.lns.pool import make_room, new_pool, pooled
from eadarp.solvers.lns.squeezing import Squeezer
from eadarp.solvers.lns.steps import NOBODY, Search, take_steps
from eadarp.solvers.lns.tuning import STAGES, Cycle, Mix
from eadarp.solvers.lns.users_removal import UsersRemoval
from eadarp.solvers.lns.workspace import new_workspace
from eadarp.solvers.pacer import Pacer

PARTITION_SHARE = 0.1  # of the time limit, at most, for each set partitioning
SLACK_PENALTIES = 10  # the cost there of breaking a row
PROMISING_COLUMNS, FIRST_COLUMNS = 2000, 400  # to pass on, and to begin the next one with
FEWEST_REQUESTS = 10  # a smaller day gets cycles as long as for so many
LEAST_DRAIN = 1e-6  # stands in where there are no batteries
LEAST_GAIN = 1e-7  # of the cost, for a combination of routes to count as better
CHECKPOINT_SPACING = 1.15  # as a ratio of CPU times


class Annealer:
    """One search, from its first plan through any number of cycles."""

    def __init__(
        self, instance: Instance, problem: Problem, parameters: LnsParameters, run: Run
    ) -> None:
        self.instance, self.problem, self.run = instance, problem, run
        self.parameters = parameters
        self.target = -math.inf if parameters.target_cost is None else parameters.target_cost
        self.stagnation = parameters.stagnation or math.inf
        self.persistence = 1  # multiplies `stagnation` on a day that is hard
        self.is_hard = False  # whether a cycle has ended with no complete plan
        self.has_leniency_paid = False  # whether it has ever led to a better plan
        self.last_shape: Cycle | None = None
        self.max_steps, self.cycles = math.inf, 0
        self.tiny = problem.n_requests <= tuning.MAX_TINY_REQUESTS
        self.small = problem.n_requests <= tuning.MAX_SMALL_REQUESTS
        self.partitioning = parameters.set_partitioning and self.small and not problem.has_shifts
        pickups = problem.nodes[: problem.n_requests]
        self.is_open = (
            np.median(pickups.latest - pickups.earliest) > tuning.OPEN_WINDOW * instance.horizon
        )
        self.weight, drain = minute_of_driving(instance, problem)
        self.scale = self.weight * mean_travel_time(instance)
        self.driving_price = self.weight / max(drain, LEAST_DRAIN)
        self.state = new_state(problem, run.seed)
        self.neighbours = Neighbours(problem)
        most_named = 0 if parameters.removal is None else problem.n_requests
        space = new_workspace(problem, self.neighbours.table, most_named)
        pool = new_pool(self.partitioning)
        self.search = Search(self.state, space, pool, records(1, Course), records(1, MixRecord))
        self.unpooled_search = self.search._replace(pool=new_pool(False))
        self._set_mix(tuning.SPARSE_MIX)
        self.course = self.search.course[0]
        self.course.scale = self.scale
        self.penalty = 0.0  # for an unserved request, unless the search is lenient
        self.pacer = Pacer()
        self.removal: UsersRemoval | None = None
        self.sizer: FleetSizer | None = None
        self.squeezer: Squeezer | None = None
        if parameters.elimination_share and problem.vehicles.fixed_cost.any():
            share = parameters.elimination_share
            self.sizer = FleetSizer(problem, self.search, self.driving_price, share)
        elif parameters.elimination_share and self.is_open and problem.vehicles.parks.all():
            self.squeezer = Squeezer(problem, self.search, self.driving_price)
        self.columns = Columns.of({})  # the most promising of the last set partitioning

    def use_removal(self, shown: Instance) -> None:
        """Give the user's operator its share. It is `shown` the day as booked, in real time."""
        self.removal = UsersRemoval(shown, self.problem, self.search, self.parameters)

    def start(self) -> bool:
        """Take the given plan or build one; False if not even empty routes are in time."""
        if not load_start(self.instance, self.problem, self.state, self.run.start):
            return False
        self._set_prices()
        construct(self.problem, self.search, self.neighbours, self.run)
        if self.sizer:
            self.sizer.complete_first_plan(self.run)
        if self.run.allowance and not self.small and has_plan(self.state.best):
            self.run.seconds = self.run.allowance(saved_orders(self.problem, self.state.best))
        self.run.checkpoint(0, self.cost())
        return True

    def improve(self, steps: float = math.inf) -> None:
        self.max_steps = self.course.steps + steps
        while not self.finished():
            self.cycle()

    def cycle(self) -> None:
        self._set_prices()
        if self.sizer:
            self.sizer.prepare_cycle(self.run, self.max_steps)
            self.report()
        if self.squeezer:
            self.squeezer.prepare_cycle(self.run, self.max_steps)
        self.last_shape = self._choose_course()
        self._anneal(self.last_shape)
        if self.partitioning and not self._must_stop():
            self.recombine()
        self.cycles += 1
        if self.cost() is None:
            self.is_hard = True

    def findings(self) -> Findings:
        return diagnosed_best(self.instance, self.problem, self.state, self.run, self._offer)

    def _offer(self, problem: Problem, state: State, request: int) -> None:
        search = self.unpooled_search._replace(state=state)
        take_steps(problem, search, 1, np.array([request]))

    def cost(self) -> float | None:
        """The cost of the best plan, if that serves everyone."""
        return complete_cost(self.problem, self.state.best)

    def standing(self) -> tuple[list[int], float]:
        """Ranks best plans: the greater is the better."""
        best = self.state.best
        return best.served[::-1].tolist(), -float(best.score[0].cost)

    def finished(self) -> bool:
        return self._must_stop() or self.course.steps >= self.max_steps or self._patience() <= 0

    def _must_stop(self) -> bool:
        """Whether the time is up or the target is met, so that not even recombining is wanted."""
        cost = self.cost()
        return self.run.expired() or (cost is not None and cost <= self.target)

    def _patience(self) -> float:
        """The steps left in which to find a new best plan."""
        allowed = self.stagnation
        if self.cost() is None or self.is_hard:
            allowed *= self.persistence
        return float(self.course.improved_at + allowed - self.course.steps)

    def advance(self, most: int, pooling: bool = True) -> None:
        """Take up to so many steps. With `pooling`, the routes that they accept are kept."""
        search = self.search if pooling else self.unpooled_search
        if self.removal:
            self.pacer.call(partial(self.removal.advance, search), most)
        else:
            self.pacer.call(lambda steps: take_steps(self.problem, search, steps, NOBODY), most)

    def _set_prices(self) -> None:
        """Set the penalty and the price. While no plan is complete, both rise with each cycle."""
        course = self.course
        base = usual_penalty(self.instance, self.problem, self.weight, self.scale)
        doublings = min(self.cycles, tuning.MAX_DOUBLINGS) if self.cost() is None else 0
        course.penalty = self.penalty = max(self.penalty, base * 2.0**doublings)
        self.most_price = tuning.MOST_PRICE * (self.penalty / base) ** 2
        course.price = self.driving_price
        self.search.space.urgency[:] = 0

    def _choose_course(self) -> Cycle:
        """Set the mix of moves for the next cycle, and return its shape."""
        routes = self.state.fleet.routes[self.state.fleet.row]
        fragments = (routes.blocks - routes.stations - 2)[routes.requests > 0].sum()
        busy = routes.requests.sum() > tuning.BUSY_REQUESTS_PER_FRAGMENT * fragments
        if self.is_open and not busy and self.cost() is not None:
            self._set_mix(tuning.OPEN_MIX)
            is_large = self.problem.n_requests > tuning.MAX_OPEN_REQUESTS
            return tuning.LARGE_OPEN if is_large else tuning.OPEN
        is_tight = self.small and self.cost() is not None and are_dear(self.problem, self.scale)
        # Leniency can settle on cheap plans that leave a few out, and never meet a complete one.
        was_in_vain = self.last_shape is tuning.TIGHT and not self.has_leniency_paid
        pauses = was_in_vain if busy else self.cycles % 2 == 0  # a quiet day gains from short ones
        if is_tight and not pauses:
            self._set_mix(tuning.TIGHT_MIX)
            return tuning.TIGHT
        may_seek = self.small and not (self.tiny or is_tight) and has_plan(self.state.best)
        if may_seek and self.is_hard and self.cycles % 2:
            self._set_mix(tuning.ELIMINATING_MIX)  # the task is the same: to find room for a few
            return tuning.SEEKING
        quiet_mix = tuning.SPARSE_MIX if self.small else tuning.LARGE_MIX
        self._set_mix(tuning.BUSY_MIX if busy else quiet_mix)
        if not self.small:
            return tuning.LARGE
        return tuning.LONG if busy and self.cost() is not None else tuning.SHORT

    def _set_mix(self, mix: Mix) -> None:
        """Use this mix of moves, with what the parameters replace in it."""
        if self.parameters.most_removed is not None:
            mix = mix._replace(most_removed=self.parameters.most_removed)
        if self.parameters.blink is not None:
            mix = mix._replace(blink=self.parameters.blink)
        elif self.tiny:
            mix = mix._replace(blink=tuning.TINY_BLINK)
        self.search.mix[0] = mix

    def _anneal(self, shape: Cycle) -> None:
        """One cycle from hot to cold, which hurries if time would run out first."""
        course, run, size = self.course, self.run, max(self.problem.n_requests, FEWEST_REQUESTS)
        unit = self._mean_leg() if shape.is_in_legs else self.scale
        hot = shape.hot * self.parameters.hot_factor * unit
        cold = min(hot, shape.cold * self.parameters.cold_factor * unit)
        full_length = shape.steps * self.parameters.cycle_factor * size
        length = int(min(full_length, self.max_steps - course.steps))
        if shape.is_slow:
            length = int(min(length, max(self.stagnation, tuning.SHORT.steps * size)))
        stage_length = length // STAGES + 1
        # A search that may give up while it is hot has no other routes to combine.
        first_pooled_stage = shape.first_pooled_stage if self.stagnation >= length else 0
        seconds = run.remaining()
        if self.partitioning:
            seconds *= 1 - PARTITION_SHARE / 2
        if shape.leniency:
            begin_leniency(self.search, shape.leniency)
        course.temperature, course.cooling = hot, (cold / hot) ** (1 / max(1, length))
        first, began, stage = int(course.steps), run.elapsed(), None
        while not self.finished():
            done, by_time = course.steps - first, (run.elapsed() - began) / seconds
            if max(by_time, done / length) >= 1:
                break
            course.temperature = min(course.temperature, hot * (cold / hot) ** by_time)
            reached = max(int(STAGES * by_time), done // stage_length)
            if stage is None or stage < reached:
                stage = reached
                is_hurried = done < tuning.LEAST_LENIENT_STEPS * size * stage / STAGES
                if is_hurried or stage >= tuning.STRICT_STAGE:
                    end_leniency(self.problem, self.search, self.penalty)
                elif shape is tuning.TIGHT and not self.has_leniency_paid:
                    lessen_leniency(self.search, stage)
                self._enter_stage(stage)
                if self.partitioning and stage in shape.recombining_stages:
                    self.recombine()
            # Calls end where the course changes, so that their sizes cannot affect the result.
            patience = min(self._patience(), self.stagnation)
            steps = int(min(length - done, stage_length - done % stage_length, patience))
            self.advance(steps, pooling=stage >= first_pooled_stage)
            self.has_leniency_paid |= bool(course.is_lenient and course.improved_at > first)
            self.report()
        end_leniency(self.problem, self.search, self.penalty)

    def _mean_leg(self) -> float:
        """What the present plan costs per leg, besides its vehicles."""
        routes = self.state.fleet.routes[self.state.fleet.row]
        used = np.flatnonzero(routes.requests)
        vehicles = np.unique(self.problem.vehicles.first_shift[used])
        cost = routes.cost[used].sum() - self.problem.vehicles.fixed_cost[vehicles].sum()
        return float(cost / (routes.length[used] - 1).sum()) if cost > 0 else self.scale

    def _enter_stage(self, stage: int) -> None:
        """Allow less shortage as the cycle goes on, and at its end none if someone is left out."""
        course, first, last = self.course, tuning.FIRST_SHORT_SHARE, tuning.LAST_SHORT_SHARE
        course.short_share = first + (last - first) * stage / (STAGES - 1)
        serving = self.cost() is None
        strict = serving and stage >= tuning.STRICT_STAGE
        unbounded = serving and stage >= tuning.UNBOUNDED_STAGE
        least = tuning.STRICT_PRICE if strict else tuning.LEAST_PRICE
        most = max(self.most_price, tuning.STRICT_PRICE) if unbounded else self.most_price
        course.min_price, course.max_price = least * self.driving_price, most * self.driving_price
        course.price = min(max(course.price, course.min_price), course.max_price)
        if course.is_lenient:  # it has an urgency of its own
            return
        if serving and not strict:
            course.urgency_step = tuning.URGENCY_STEP * self.penalty
            course.most_urgency = self.penalty
        else:
            course.urgency_step = self.search.space.urgency[:] = 0.0

    def recombine(self) -> None:
        """Look for a better plan among the routes of the pool, and go on from it."""
        cost, run, pool = self.cost(), self.run, self.search.pool
        cutoff = math.inf if cost is None else cost * (1 - LEAST_GAIN)
        with run.limited(PARTITION_SHARE * run.seconds):
            model = Partition(self.problem, SLACK_PENALTIES * self.penalty)
            model.add(dict(islice(self.columns.routes().items(), FIRST_COLUMNS)))
            columns = pooled(pool)
            duals = relax_over(model, columns, run.remaining)
            if duals is None:
                return
            found = best_combination(model, columns, duals, cutoff, run.remaining)
        reduced = model.reduced_costs(columns, duals)
        self.columns = columns.take(indices_of_least(reduced, PROMISING_COLUMNS, math.inf))
        make_room(self.problem, pool, columns, reduced)
        if found:
            before = self.standing()
            load_routes(self.problem, self.state, found.routes)
            if self.standing() > before:  # limited plugs can make it dearer than its routes
                self.course.improved_at = self.course.steps
        self.report()

    def report(self) -> None:
        run, cost, steps = self.run, self.cost(), int(self.course.steps)
        last = run.convergence[-1]
        if cost != last.cost and run.cpu_seconds() > CHECKPOINT_SPACING * last.cpu_seconds:
            run.checkpoint(steps, cost)
        unserved = unserved_count(self.problem, self.state.best)
        run.report(max(steps / self.max_steps, run.elapsed() / run.seconds), unserved, cost)
