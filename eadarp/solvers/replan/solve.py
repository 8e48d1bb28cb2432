"""Solves from an earlier plan, and says what has changed."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from eadarp.checker.as_timed import check_as_timed
from eadarp.errors import InputError, require_number
from eadarp.model.calls import calls
from eadarp.model.facts import Action
from eadarp.model.instance import Instance
from eadarp.model.plan import Plan, Route, Stop, StopOrders
from eadarp.model.result import Result
from eadarp.solvers import make_parameters
from eadarp.solvers.builtin import run_solver, warm_up
from eadarp.solvers.context import Progress, Run
from eadarp.solvers.findings import Findings
from eadarp.solvers.replan.changes import changes
from eadarp.solvers.replan.claims import with_claims, with_held_pickups
from eadarp.solvers.replan.day import DaySoFar
from eadarp.solvers.replan.earlier import Earlier
from eadarp.solvers.replan.events import delays_of, minutes_of
from eadarp.solvers.replan.joining import joined, unchanged_day, whole_plan
from eadarp.solvers.replan.remainder import Remainder
from eadarp.solvers.replan.starting import shortened, valid_orders
from eadarp.solvers.replan.winding_up import can_finish, wound_up
from eadarp.solvers.result_builder import make_result
from eadarp.solvers.unserved import NO_VEHICLE_LEFT

QUICK_STEPS = 2000  # of `lns` after a change, unless that leaves someone out or a limit is given


@dataclass(frozen=True)
class Replanning:
    """What the caller asks for, beside the instance and the plan."""

    solver: str
    seed: int
    values: dict[str, Any]  # the solver's parameters
    now: str | float | None = None
    keep_within: float | None = None
    late: Mapping[str, float] | None = None
    progress: Progress | None = None

    def search(self, instance: Instance, start: StopOrders, quick: bool, bound: bool) -> Result:
        """Run the solver. If `quick` and no limit is given, a short search comes first."""
        limits = (self.values.get(key) for key in ("iterations", "time_limit", "stagnation"))
        if quick and self.solver == "lns" and all(limit is None for limit in limits):
            brief = self.values | {"iterations": QUICK_STEPS, "threads": 1}
            result = run_solver(instance, self.solver, self.seed, brief, start)
            if result.feasible or instance.n_requests == 1:
                return result
        return run_solver(
            instance, self.solver, self.seed, self.values, start, self.progress, bound=bound
        )


def solve_from(
    instance: Instance, plan: Plan, asked: Replanning, old_tables: Iterable[Instance] = ()
) -> Result:
    make_parameters(asked.solver, asked.values)
    if asked.keep_within is not None:
        require_number("keep_within", asked.keep_within)
    now, delays = _now(instance, plan, asked), delays_of(instance, asked.late or {})
    is_held = (
        now is not None or asked.keep_within is not None or bool(plan.names and plan.names.carried)
    )
    earlier = Earlier(instance, plan, is_held, old_tables)
    if not is_held:
        routes: list[list[Stop]] = [[] for _ in range(instance.n_vehicles)]
        for route in earlier.routes:
            if route.vehicle:
                routes[route.vehicle - 1] = earlier.still_wanted(route)
        result = asked.search(instance, valid_orders(instance, routes), earlier.outdated, True)
        return replace(result, changes=changes(earlier, result) if earlier.named else None)

    warm_up(asked.solver)
    result = _rest_of_day(earlier, -math.inf if now is None else now, delays, asked)
    settings = {"solver": asked.solver, "seed": asked.seed}
    settings = result.settings | settings | {"keep_within": asked.keep_within, "now": now}
    return replace(result, settings=settings, now=now, changes=changes(earlier, result))


def _rest_of_day(
    earlier: Earlier, now: float, delays: dict[int, float], asked: Replanning
) -> Result:
    """A delayed vehicle that has not set off keeps its next rider if none can be in time."""
    keeping: set[int] = set()
    while True:
        day = DaySoFar(earlier, now, delays, keeping)
        result = _Rest(day, asked).solve()
        needed = {each for each, pickup in day.delayed_pickups.items() if pickup in result.unserved}
        if not needed or result.interrupted:
            return result
        keeping |= needed


def _now(instance: Instance, plan: Plan, asked: Replanning) -> float | None:
    """The time that is given, but never one before the past that the plan already has."""
    if asked.now is None:
        if asked.late:
            raise InputError("late needs now, the time at which the delay is known")
        return plan.now
    now = minutes_of(instance, asked.now)
    if plan.now is None or now >= plan.now:
        return now
    times = instance.times_apart(now, plan.now)
    text = "now is {}, but the plan has a past up to {}. That time is used"
    warnings.warn(text.format(*times), stacklevel=1)
    return plan.now


class _Rest:
    """Plans the rest of the day. `days` gets the whole day of one vehicle after another."""

    def __init__(self, day: DaySoFar, asked: Replanning) -> None:
        self.day, self.asked, self.run = day, asked, Run(asked.seed)
        self.days = {
            vehicle: unchanged_day(day, vehicle)
            for vehicle in range(day.whole.n_vehicles)
            if day.is_done(vehicle)
        }
        self.causes = dict.fromkeys((each + 1 for each in day.waiting), NO_VEHICLE_LEFT)
        self.limits: dict[str, Any] = {}

    def solve(self) -> Result:
        day, everyone = self.day, self._open()
        troubled = self._troubled() if everyone else []
        if day.now == -math.inf:  # nothing has happened that could excuse a broken rule
            note = self._search(troubled) if everyone else None
            if note is not None:
                return make_result(day.whole, None, Findings(None, note=note), self.run, {})
            return self._result()
        for vehicle in troubled:
            if not can_finish(day, vehicle, self.days):
                self._wind_up([vehicle])
        # Vehicles that could each finish alone may still compete for stations or depots.
        for given_up in ([], troubled, everyone):
            self._wind_up(given_up)
            if not self._open() or self._search(troubled) is None:
                break
        return self._result()

    def _open(self) -> list[int]:
        return [each for each in range(self.day.whole.n_vehicles) if each not in self.days]

    def _wind_up(self, vehicles: list[int]) -> None:
        for vehicle in vehicles:
            if vehicle not in self.days:
                self.days[vehicle] = wound_up(self.day, vehicle, self.days)

    def _troubled(self) -> list[int]:
        """The vehicles that cannot go on as planned."""
        remainder = Remainder(self.day, self._open(), self.day.waiting, self.days)
        orders = valid_orders(remainder.instance, remainder.planned()).routes
        return [each for each, nodes in zip(remainder.vehicles, orders, strict=True) if not nodes]

    def _search(self, troubled: list[int]) -> str | None:
        """Plan the open vehicles' days. Returns a note if no plan delivers all who are aboard."""
        remainder = Remainder(self.day, self._open(), self.day.waiting, self.days, troubled)
        rest, routes = with_held_pickups(remainder, self.asked.keep_within), remainder.planned()
        for index, vehicle in enumerate(remainder.vehicles):
            if vehicle in troubled:
                routes[index] = shortened(rest, index, routes[index])
        start = valid_orders(rest, routes)
        result = self.asked.search(with_claims(remainder, rest, start), start, True, False)
        self.run.interrupted = result.interrupted
        if not result.routes or any(node <= len(remainder.aboard) for node in result.unserved):
            return result.note or ""
        for index, vehicle in enumerate(remainder.vehicles):
            self.days[vehicle] = joined(remainder, index, result.routes[index])
        ids = {node: request + 1 for node, request in enumerate(remainder.requests, 1)}
        self.causes = {ids[at]: why for at, why in result.unserved_causes.items() if at in ids}
        of_instance = self.day.whole.settings()
        self.limits = {key: each for key, each in result.settings.items() if key not in of_instance}
        return None

    def _result(self) -> Result:
        day, whole = self.day, self.day.whole
        plan = Plan(whole_plan(day, self.days), carried=tuple(day.carried), now=day.now)
        verdict = check_as_timed(whole, plan, lists_overruns=False)
        if verdict.violations or verdict.schedule is None:
            cause = verdict.violations[0].describe(whole)
            raise InputError(f"what has already happened does not fit {whole.name}: {cause}")
        checked = verdict.schedule
        routes = tuple(map(_with_stated_levels, checked.routes, plan.routes))
        schedule = replace(checked, routes=routes)
        result = make_result(
            whole, schedule, Findings(None), self.run, self.limits, None, day.carried
        )
        causes = self.causes | {node: _stranding(result, node) for node in checked.stranded}
        return replace(result, unserved_causes=dict(sorted(causes.items())))


def _with_stated_levels(checked: Route, stated: Route) -> Route:
    """Keep the batteries that the search counted on, or its margin would shrink with each plan."""
    if len(checked.stops) != len(stated.stops):
        return checked
    stops = (
        stop if given.battery is None else replace(stop, battery=given.battery)
        for stop, given in zip(checked.stops, stated.stops, strict=True)
    )
    return replace(checked, stops=tuple(stops))


def _stranding(result: Result, pickup: int) -> str:
    every = (call for route in result.routes for call in calls(route))
    call = next(each for each in every if (each.stop.node, each.action) == (pickup, Action.PICK_UP))
    return f"stranded: aboard {call.vehicle.name} when it left the fleet"
