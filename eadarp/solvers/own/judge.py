"""Has the checker decide on each plan of a user's solver, and keeps the best."""

from dataclasses import replace
from typing import NamedTuple

from eadarp.checker import check_plan
from eadarp.errors import InputError
from eadarp.formats.plan_names import renumbered
from eadarp.model.instance import Instance
from eadarp.model.plan import Plan, Route, Schedule
from eadarp.model.result import Checkpoint
from eadarp.solvers.context import Run
from eadarp.solvers.unserved import loss

BATCH = 200  # plans wait until there are so many, so that checking takes little of the time limit


class _Offer(NamedTuple):
    number: int  # from 1
    cpu_seconds: float  # that the solver had taken by then
    plan: Plan


class Judge:
    def __init__(self, instance: Instance, run: Run) -> None:
        self.instance, self.run = instance, run
        self.best: Schedule | None = None
        self.waiting: list[_Offer] = []
        self.offers = 0
        self.last: Plan | None = None

    def offer(self, plan: Plan, cpu_seconds: float) -> None:
        """Take a plan. It is checked later, unless someone is watching the progress."""
        self.offers += 1
        plan = renumbered(self.instance, plan, "the solver's plan")
        if plan != self.last:
            self.waiting.append(_Offer(self.offers, cpu_seconds, plan))
        self.last = plan
        if len(self.waiting) >= BATCH or self.run.progress:
            self.decide()

    def decide(self) -> Schedule | None:
        """Check the waiting plans, and return the best so far, at its own times if it has any."""
        for offer in self.waiting:
            schedule = self._checked(offer)
            if self.best is None or self._rank(schedule) < self._rank(self.best):
                self._keep(offer, schedule)
        self.waiting.clear()
        return self.best

    def _checked(self, offer: _Offer) -> Schedule:
        plan = replace(offer.plan, stated_cost=None)
        verdict = check_plan(self.instance, plan)
        timed = {route.nodes[0]: route for route in plan.routes if _has_times(route)}
        if timed and not verdict.violations and not verdict.as_timed:  # the rest get the best ones
            routes = tuple(timed.get(route.nodes[0], route) for route in verdict.routes)
            verdict = check_plan(self.instance, replace(plan, routes=routes))
        schedule = verdict.as_timed or verdict.schedule
        if verdict.violations or schedule is None:
            which = f"plan {offer.number}" if self.offers > 1 else "plan"
            cause = verdict.violations[0].describe(self.instance)
            raise InputError(f"the solver's {which} is invalid: {cause}")
        return schedule

    def _keep(self, offer: _Offer, schedule: Schedule) -> None:
        self.best, run = schedule, self.run
        cost = None if schedule.unserved else schedule.cost
        run.convergence.append(Checkpoint(offer.number, offer.cpu_seconds, cost))
        run.report(run.elapsed() / (run.seconds or 1), len(schedule.unserved), cost)

    def _rank(self, schedule: Schedule) -> tuple[list[float], float]:
        return loss(self.instance, schedule.unserved), schedule.cost


def _has_times(route: Route) -> bool:
    return bool(route.stops) and route.stops[0].start is not None
