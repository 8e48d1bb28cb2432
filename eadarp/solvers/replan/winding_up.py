"""Brings home a vehicle that cannot keep the rules any more. It takes no further riders."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from eadarp.errors import InputError
from eadarp.model.instance import Instance
from eadarp.model.plan import Route, Stop
from eadarp.model.rules import ANY_DEPOT
from eadarp.model.travel import NO_WAY
from eadarp.routing.best_plan import best_orders
from eadarp.routing.loading import bare_route, load_start
from eadarp.routing.preprocess.build import build_problem
from eadarp.routing.state import new_state
from eadarp.solvers.context import Run
from eadarp.solvers.findings import Findings
from eadarp.solvers.in_traffic import search_in_traffic
from eadarp.solvers.replan.claims import Claims
from eadarp.solvers.replan.day import DaySoFar, Settled
from eadarp.solvers.replan.joining import joined, start_on_record
from eadarp.solvers.replan.leeway import Leeway
from eadarp.solvers.replan.remainder import MARGIN, Remainder
from eadarp.solvers.replan.roundabout import Roundabout
from eadarp.solvers.scheduling import checked_schedule

ANY_TIME = NO_WAY / 100  # later than any real route ends, and still too soon for a missing leg


def can_finish(day: DaySoFar, vehicle: int, settled: Settled) -> bool:
    """Whether it can deliver those aboard and get home within the rules, if it does no more.

    The same goes for its earlier shifts that are not settled.
    """
    if day.is_flat(vehicle):
        return False
    shifts = [
        each for each in day.whole.shifts_of[vehicle] if each <= vehicle and each not in settled
    ]
    remainder = Remainder(day, shifts, [], settled)
    leeway = Leeway(remainder, Claims(remainder, None))
    rest = leeway.allowing(np.zeros_like(leeway.most_late), leeway.most_overtime)
    return _way_home(rest) is not None


def wound_up(day: DaySoFar, vehicle: int, settled: Settled) -> list[Stop]:
    """Its whole day, if it delivers those aboard and goes home, breaking as few rules as it can."""
    if stops := _wound_up_directly(day, vehicle, settled):
        return stops
    if day.whole.travel.matrix is not None:
        roundabout, other_day = Roundabout(day.whole, day.states[vehicle]), copy.copy(day)
        other_day.whole = replace(day.whole, travel=roundabout.travel)
        if stops := _wound_up_directly(other_day, vehicle, settled):
            return roundabout.spelt_out(stops)
    name = day.whole.vehicle_title(vehicle)
    raise InputError(f"the travel times have no way for {name} to its riders' stops and a depot")


def _wound_up_directly(day: DaySoFar, vehicle: int, settled: Settled) -> list[Stop] | None:
    remainder = Remainder(day, [vehicle], [], settled)
    for rest in _concessions(remainder.instance):
        if route := _way_home(rest):
            stops = joined(remainder, 0, route)
            if len(stops) > 1 and not stops[0].is_past and day.has_begun:
                # Only a vehicle with a past can be excused.
                stops[0] = start_on_record(day, vehicle, stops[0], day.now)
            # The levels are worked out anew, as the last concession hides what is drained.
            return [stop if stop.is_past else replace(stop, battery=None) for stop in stops]
    return None


def _concessions(rest: Instance) -> Iterator[Instance]:
    """The vehicle's rest of the day, with one rule after another given up."""
    yield rest
    aboard = rest.in_force.aboard == 0
    riders, wheelchairs = rest.load[: rest.n_requests][aboard], rest.in_force.wheelchairs[aboard]
    rest = replace(
        rest,
        seats=np.maximum(rest.seats, (riders - wheelchairs).sum()),
        rules=replace(
            rest.rules,
            wheelchair_places=np.maximum(rest.in_force.wheelchair_places, wheelchairs.sum()),
            seats_per_wheelchair=None,
            private=None,
            ride_group=None,
            break_minutes=None,  # it is then taken at the depot
        ),
    )
    rest = _open_until(rest, _soonest_return(rest))
    yield rest
    rest = replace(rest, gamma=np.zeros(1))
    yield rest
    rest = _open_until(rest, ANY_TIME)  # to have time to charge
    yield rest
    rest = replace(rest, rules=replace(rest.rules, min_charge=np.zeros(1)))
    yield rest
    yield replace(rest, rules=replace(rest.rules, discharge_rate=np.zeros(1), consumption=None))


def _soonest_return(rest: Instance) -> float:
    route, rules = bare_route(rest, 0), rest.in_force
    time = rest.earliest.item(route[0])
    for here, there in pairwise(route):
        arrives = rest.arrival(here, there, time + rest.service.item(here))
        time = max(arrives, rest.earliest[there])
    allowed = (rules.end_depot[0] == ANY_DEPOT) | (rules.depot_number == rules.end_depot[0])
    ends = time + rest.service.item(route[-1])
    returns = (
        rest.arrival(route[-1], depot, ends) for depot in rest.destinations[allowed].tolist()
    )
    return float(min([ANY_TIME, *(each + MARGIN for each in returns)]))


def _open_until(rest: Instance, time: float) -> Instance:
    """Keep the shift and the depots open until then, at the least."""
    latest, origin, rules = rest.latest.copy(), rest.origins[0], rest.in_force
    latest[rest.destinations] = np.maximum(latest[rest.destinations], time)
    latest[origin] = max(latest[origin], rest.earliest[origin])
    longer = replace(
        rest.rules,
        shift_end=np.maximum(rules.shift_end, time),
        max_shift=np.maximum(rules.max_shift, time - rest.earliest[origin]),
    )
    return replace(rest, latest=latest, rules=longer)


def _way_home(rest: Instance) -> Route | None:
    """The first vehicle's `bare_route` with its stations and depot, if it has one."""
    orders = search_in_traffic(_bare_orders, rest, Run(0)).orders
    return checked_schedule(rest, orders).routes[0] if orders else None


def _bare_orders(rest: Instance, run: Run) -> Findings:
    problem = build_problem(rest)
    state = new_state(problem, run.seed)
    return Findings(best_orders(rest, problem, state) if load_start(rest, problem, state) else None)
