"""Solves from an earlier plan, and says what has changed."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from eadarp.checker.as_timed import check_as_timed
from eadarp.errors import InputError, require_number
from eadarp.model.calls import calls
from eadarp.model.describing import described_routes
from eadarp.model.facts import Action
from eadarp.model.instance import Instance
from eadarp.model.plan import Plan, Route, Schedule, Stop, StopOrders
from eadarp.model.result import Result
from eadarp.model.revision import HeldReturn
from eadarp.solvers import make_parameters
from eadarp.solvers.builtin import run_solver, stop_on_interrupt, warm_up
from eadarp.solvers.context import Progress, Run
from eadarp.solvers.findings import Findings
from eadarp.solvers.replan.changes import changes
from eadarp.solvers.replan.day import DaySoFar
from eadarp.solvers.replan.earlier import Earlier
from eadarp.solvers.replan.events import Events, delays_of, minutes_of, readings_of
from eadarp.solvers.replan.held import trips_out_gone
from eadarp.solvers.replan.joining import joined, unchanged_day, whole_plan
from eadarp.solvers.replan.recharging import at_stations
from eadarp.solvers.replan.remainder import Remainder
from eadarp.solvers.replan.repair import MARGIN, Reason, Repair
from eadarp.solvers.replan.starting import valid_orders
from eadarp.solvers.replan.whereabouts import warn_of_whereabouts
from eadarp.solvers.replan.winding_up import can_finish, wound_up
from eadarp.solvers.restoring import restored
from eadarp.solvers.result_builder import make_result
from eadarp.solvers.unserved import CROWDED, NO_VEHICLE_LEFT

QUICK_STEPS = 2000  # of `lns` after a change, unless that leaves someone out or a limit is given
LEAST_SHARE = 0.2  # of a time limit, which the solver has however long the repair took


@dataclass(frozen=True)
class Replanning:
    """What the caller asks for, beside the instance and the plan."""

    solver: str
    seed: int
    values: dict[str, Any]  # the solver's parameters
    now: str | float | None = None
    keep_within: float | None = None
    late: Mapping[str, float] | None = None
    charge: Mapping[str, str | float] | None = None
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
    require_number("seed", asked.seed, whole=True)
    if asked.keep_within is not None:
        require_number("keep_within", asked.keep_within)
    now = _now(instance, plan, asked)
    delays, readings = (
        delays_of(instance, asked.late or {}),
        readings_of(instance, asked.charge or {}),
    )
    is_binding = now is not None or asked.keep_within is not None
    is_binding |= bool(plan.names and plan.names.carried) or bool(trips_out_gone(instance, plan))
    earlier = Earlier(instance, plan, is_binding, old_tables)
    if not is_binding:
        routes: list[list[Stop]] = [[] for _ in range(instance.n_vehicles)]
        for route in earlier.routes:
            if route.vehicle:
                routes[route.vehicle - 1] = earlier.still_wanted(route)
        start = valid_orders(instance, routes)
        result = asked.search(instance, start, quick=earlier.outdated, bound=True)
        return replace(result, changes=changes(earlier, result) if earlier.named else None)

    warm_up("lns")
    warm_up(asked.solver)
    run = Run(int(asked.seed))
    day = DaySoFar(earlier, Events(-math.inf if now is None else now, delays, readings))
    result = _Rest(day, asked, run).solve()
    settings = result.settings | {"keep_within": asked.keep_within, "now": now}
    result = replace(result, settings=settings, now=now)
    warn_of_whereabouts(instance, result)
    return replace(result, changes=changes(earlier, result))


def _now(instance: Instance, plan: Plan, asked: Replanning) -> float | None:
    """The time that is given, but never one before the past that the plan already has."""
    if asked.now is None:
        if asked.late:
            raise InputError("late needs now, the time at which the delay is known")
        if asked.charge:
            raise InputError("charge needs now, the time at which the battery shows that")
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

    def __init__(self, day: DaySoFar, asked: Replanning, run: Run) -> None:
        self.day, self.asked, self.run = day, asked, run
        self.states = list(day.states)  # as they are at `now`, with nothing committed
        self.days: dict[int, list[Stop]] = {}
        self.found: Result | None = None  # once a search has planned all that were open
        self._settle_the_done()
        self.causes = dict.fromkeys((each + 1 for each in day.waiting), NO_VEHICLE_LEFT)

    def solve(self) -> Result:
        self._make_shifts_wait()
        day, everyone = self.day, self._open()
        if not day.has_begun:  # nothing has happened that could excuse a broken rule
            note = self._search() if everyone else None
            if note is not None:
                return make_result(day.whole, None, Findings(None, note=note), self.run, {})
            return self.found or self._result()
        troubled = self._troubled() if everyone else []
        for vehicle in troubled:
            self._bring_home_if_stuck(vehicle)
        # Vehicles that could each finish alone may still compete for stations or depots.
        with_earlier = {at for each in troubled for at in day.whole.shifts_of[each] if at <= each}
        for vehicles in ([], sorted(with_earlier), everyone):
            self._wind_up(vehicles)
            if not self._open() or self._search() is None:
                break
        return self.found or self._result()

    def _open(self) -> list[int]:
        return [each for each in range(self.day.whole.n_vehicles) if each not in self.days]

    def _settle_the_done(self) -> None:
        """Settle those that cannot go out any more, which may follow from an earlier shift."""
        day = self.day
        day.hand_over(self.days)
        while done := [vehicle for vehicle in self._open() if day.is_done(vehicle)]:
            self.days |= {vehicle: unchanged_day(day, vehicle) for vehicle in done}
            day.hand_over(self.days)

    def _make_shifts_wait(self) -> None:
        """Give a delayed shift the overtime that its route needs, and have the next wait for it."""
        day, vehicles = self.day, self._open()
        delayed = [at for at in vehicles if day.later_shifts(at) and day.most_overtime(at)]
        if not delayed:
            return
        remainder = Remainder(day, vehicles, day.waiting, self.days)
        needed = Repair(remainder, None, Reason.NEED, self.run).timing.overtime
        for vehicle in delayed:
            to_spare = day.states[day.later_shifts(vehicle)[0]].free_from - day.shift_end(vehicle)
            overtime = needed.item(vehicles.index(vehicle))
            day.overtime_caps[vehicle] = max(to_spare, overtime + MARGIN if overtime else 0.0)
        self._settle_the_done()
        later = [at for vehicle in delayed for at in day.later_shifts(vehicle) if at in vehicles]
        self._wind_up([at for at in later if day.states[at].free_from > day.shift_end(at)])

    def _bring_home_if_stuck(self, vehicle: int) -> None:
        """Wind up its shifts up to this one in turn, until the others can keep the rules."""
        for first in self.day.whole.shifts_of[vehicle]:
            if first in self.days:
                continue
            if vehicle in self.days or can_finish(self.day, vehicle, self.days):
                return
            if first == vehicle and self._send_to_charge(vehicle):
                return
            self._wind_up([first])

    def _send_to_charge(self, vehicle: int) -> bool:
        """Let it deliver its riders and go to a station, if it can go on from there."""
        day, as_it_is = self.day, self.day.states[vehicle]
        for state in [*at_stations(day.whole, vehicle, as_it_is), as_it_is]:
            day.states[vehicle] = state
            day.hand_over(self.days)
            if state.committed and can_finish(day, vehicle, self.days):
                return True
        return False

    def _wind_up(self, vehicles: list[int]) -> None:
        for vehicle in vehicles:
            if vehicle not in self.days:
                self.day.states[vehicle] = self.states[vehicle]
                self.day.hand_over(self.days)
                self.days[vehicle] = wound_up(self.day, vehicle, self.days)
                if self.day.later_shifts(vehicle):
                    self._settle_the_done()

    def _troubled(self) -> list[int]:
        """The vehicles that cannot go on as planned."""
        remainder = Remainder(self.day, self._open(), self.day.waiting, self.days)
        orders = valid_orders(remainder.instance, remainder.planned()).routes
        routes = zip(remainder.vehicles, orders, strict=True)
        return [each for each, nodes in routes if not nodes or self.day.is_flat(each)]

    def _search(self) -> str | None:
        """Plan the open vehicles' days. Returns a note if no plan delivers all who are aboard."""
        day = self.day
        remainder = Remainder(day, self._open(), day.waiting, self.days)
        repair = Repair(remainder, self.asked.keep_within, self._may_move_for(), self.run)
        with stop_on_interrupt(self.run):
            repair.serve_the_planned()
            repair.serve_the_rest()
        repair.improve(self._solver)
        with stop_on_interrupt(self.run):
            repair.move_back()
        if repair.best is None:
            return (repair.searched and repair.searched.note) or ""
        self.causes, rest = _causes(remainder, repair), repair.best.day

        def result_of(schedule: Schedule) -> Result:
            for index, route in enumerate(described_routes(rest, schedule.routes)):
                self.days[remainder.vehicles[index]] = joined(remainder, index, route)
            return self._result()

        self.found = restored(rest, repair.best.finished(), result_of)
        return None

    def _may_move_for(self) -> Reason:
        """Only an edit of the tables, or time given for a search, is a reason beyond need."""
        earlier, events = self.day.earlier, self.day.events
        if not self.day.has_begun:
            return Reason.SAVINGS
        if earlier.outdated:
            return Reason.ROOM if events.delays else Reason.SAVINGS
        is_asked = not earlier.has_same_tables or self.asked.values.get("time_limit") is not None
        return Reason.ROOM if is_asked and not (events.delays or events.readings) else Reason.NEED

    def _solver(self, rest: Instance, start: StopOrders) -> Result:
        """The caller's solver, with what is left of its time."""
        asked, limit = self.asked, self.asked.values.get("time_limit")
        if self.run.interrupted:
            asked = replace(asked, values=asked.values | {"iterations": 0})
        elif limit is not None:
            left = max(LEAST_SHARE * limit, limit - self.run.elapsed())
            asked = replace(asked, values=asked.values | {"time_limit": left})
        return asked.search(rest, start, quick=True, bound=False)

    def _result(self) -> Result:
        day, whole = self.day, self.day.whole
        day.hand_over(self.days)
        plan = Plan(whole_plan(day, self.days), carried=tuple(day.carried), now=day.now)
        plan = replace(plan, overruns=day.earlier.listed_overruns)
        verdict = check_as_timed(whole, plan, lists_overruns=False)
        if verdict.violations or verdict.schedule is None:
            cause = verdict.violations[0].describe(whole)
            raise InputError(f"what has already happened does not fit {whole.name}: {cause}")
        checked, asked = verdict.schedule, self.asked
        parameters = make_parameters(asked.solver, asked.values).values()
        settings = {"solver": asked.solver, "seed": self.run.seed, **parameters}
        routes = tuple(map(_with_stated_levels, checked.routes, plan.routes))
        schedule = replace(checked, routes=routes)
        result = make_result(whole, schedule, Findings(None), self.run, settings, None, day.carried)
        causes = self.causes | {node: _stranding(result, node) for node in checked.stranded}
        held = {
            request + 1: HeldReturn(
                whole.request_name(request), trip_out, whole.rider_name(request)
            )
            for request, trip_out in sorted((day.held | self._returns_of_the_lost(causes)).items())
        }
        causes |= {node: each.cause for node, each in held.items()}
        return replace(result, unserved_causes=dict(sorted(causes.items())), held=(*held.values(),))

    def _returns_of_the_lost(self, causes: Mapping[int, str]) -> dict[int, str]:
        """By return that was planned or held, its trip out, if that cannot be served any more."""
        whole, earlier = self.day.whole, self.day.earlier
        return {
            request: whole.request_name(trip_out)
            for request, trip_out in enumerate(whole.in_force.return_of.tolist())
            if request in earlier.planned or whole.request_name(request) in earlier.held
            if request + 1 in causes and trip_out + 1 in causes
            if not causes[trip_out + 1].startswith("return_of")
        }


def _causes(remainder: Remainder, repair: Repair) -> dict[int, str]:
    """Why each request is left out, by its pickup's id in the whole day."""
    assert repair.best
    found = repair.searched.unserved_causes if repair.searched else {}
    causes = {}
    for pickup, request in enumerate(remainder.requests):
        if not repair.best.timing.is_served[pickup]:
            cause, bound = found.get(pickup + 1, CROWDED), remainder.day.most_late[request]
            if repair.claims.is_entitled[pickup] and 0 < bound < math.inf:
                cause += f"; nor up to {bound:g} minutes late (max_late_minutes)"
            causes[request + 1] = cause
    return causes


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
    return f"stranded: aboard {call.vehicle.name} when it left the fleet. Give the row a new pickup"
