"""Carries the battery from each shift of a vehicle to the next.

Each shift is a route of its own, which starts with a `deficit` and may end with a `final_deficit`.
After an edit to any of them, those are chosen anew for all, from the first on.
"""

import math

from numpy.random import Generator

from eadarp.jit import EPS, kernel, pick
from eadarp.model.rules import NO_VEHICLE
from eadarp.routing.charging.placement import EQUAL_COST, must_change, place_stations
from eadarp.routing.charging.placer import Placer, StationPolicy
from eadarp.routing.charging.sessions import deficit_after_sessions
from eadarp.routing.edit.edits import copy_stops, strip_stations
from eadarp.routing.edit.fleet import Fleet, priced, route_of, set_deficits, set_route
from eadarp.routing.evaluate.blocks import RouteRecord
from eadarp.routing.problem import Problem, is_shift

# How far a shift charges for the later ones:
AS_GIVEN = 0  # as its present stations allow, which stay if they will do
AS_PLANNED = 1  # the same, at the cheapest stations; between shifts, as far as it can
NOT_AT_ALL = 2
IN_PART = 3
IN_FULL = 4  # so far that they need no station, if it can
DRAWN = (AS_PLANNED, AS_PLANNED, AS_PLANNED, NOT_AT_ALL, IN_PART, IN_FULL)


@kernel
def hand_over_edited(
    problem: Problem, fleet: Fleet, placer: Placer, policy: StationPolicy, rng: Generator
) -> bool:
    """Settle each vehicle that has an edited shift. False if the edits must be undone."""
    for index in range(fleet.totals[0].edited):
        first = _first_shift(problem, fleet.edited[index])
        is_due = is_shift(problem.vehicles[first])
        for earlier in range(index):
            is_due = is_due and _first_shift(problem, fleet.edited[earlier]) != first
        if is_due and not hand_over(
            problem, fleet, placer, first, policy, DRAWN[pick(rng, len(DRAWN))], rng
        ):
            return False
    return True


@kernel
def _first_shift(problem: Problem, vehicle: int) -> int:
    while problem.vehicles[vehicle].previous_shift != NO_VEHICLE:
        vehicle = problem.vehicles[vehicle].previous_shift
    return vehicle


@kernel
def hand_over(
    problem: Problem,
    fleet: Fleet,
    placer: Placer,
    first: int,
    policy: StationPolicy,
    manner: int,
    rng: Generator,
) -> bool:
    """Settle the shifts from `first` on in that manner or, if one is then short, IN_FULL."""
    while True:
        vehicle, deficit, is_short = first, problem.vehicles[first].deficit, False
        while vehicle != NO_VEHICLE:
            if not _settle_shift(problem, fleet, placer, vehicle, deficit, policy, manner, rng):
                return False
            car, route, last = problem.vehicles[vehicle], route_of(fleet, vehicle), vehicle
            if not route.parked:
                deficit = min(car.final_deficit, deficit + _energy_used(route))
            vehicle, is_short = car.next_shift, is_short or route.shortage > 0
        if not is_short or manner == IN_FULL or len(problem.stations) == 0:
            _pass_back_spare(problem, fleet, last)
            return True
        manner = IN_FULL


@kernel
def _energy_used(route: RouteRecord) -> float:
    return 0.0 if route.parked else route.final_deficit - route.deficit - route.spare


@kernel
def _later_shifts(problem: Problem, fleet: Fleet, vehicle: int) -> tuple[bool, float]:
    """Whether any of them is driven, and the energy that they use."""
    are_driven, energy = False, 0.0
    while problem.vehicles[vehicle].next_shift != NO_VEHICLE:
        vehicle = problem.vehicles[vehicle].next_shift
        route = route_of(fleet, vehicle)
        are_driven = are_driven or not (route.parked or problem.vehicles[vehicle].stands)
        energy += _energy_used(route)
    return are_driven, energy


@kernel
def _settle_shift(
    problem: Problem,
    fleet: Fleet,
    placer: Placer,
    vehicle: int,
    deficit: float,
    policy: StationPolicy,
    manner: int,
    rng: Generator,
) -> bool:
    """Start the shift with that deficit, and choose its final one and its stations."""
    car, (has_sequel, later_energy) = (
        problem.vehicles[vehicle],
        _later_shifts(problem, fleet, vehicle),
    )
    if car.stands and not has_sequel:
        set_deficits(problem, vehicle, deficit, max(deficit, car.reserve))
        return strip_stations(problem, fleet, vehicle) and _set_again(problem, fleet, vehicle)
    most = car.usable if has_sequel else car.reserve
    wanted = max(0.0, car.reserve - later_energy)
    if has_sequel and problem.has_prices and manner != AS_GIVEN and pick(rng, 2):
        wanted = max(0.0, min(wanted, car.restored - later_energy))  # in place of the night
    if manner == NOT_AT_ALL:
        wanted = most
    elif manner == IN_PART:
        wanted += (most - wanted) * rng.random()
    adds_stations = manner >= IN_PART or (manner == AS_PLANNED and car.stands)
    set_deficits(problem, vehicle, deficit, wanted)
    if not adds_stations and route_of(fleet, vehicle).sessions:
        booked = deficit_after_sessions(problem, fleet, vehicle)
        car.final_deficit = max(wanted, min(most, booked))
    if not _set_again(problem, fleet, vehicle):
        return False

    for turn in range(2):  # the second only if giving way has cost it its plugs
        route = route_of(fleet, vehicle)
        if (turn or not adds_stations) and route.shortage > 0 and car.final_deficit < most:
            car.final_deficit = min(most, car.final_deficit + route.shortage)
            if not _set_again(problem, fleet, vehicle):
                return False
        extra = priced(route, policy.price) - route.bare_cost
        is_wanting = adds_stations and route.parked and deficit > wanted + EPS
        may_gain = turn == 0 and extra > EPS and (manner != AS_GIVEN or route.shortage > 0)
        is_forced = must_change(problem, fleet, vehicle) or (is_wanting and turn == 0)
        allowance = math.inf if is_forced else extra + EQUAL_COST
        if (is_forced or may_gain) and not place_stations(
            problem, fleet, placer, vehicle, policy, allowance, rng
        ):
            return False
    return True


@kernel
def _set_again(problem: Problem, fleet: Fleet, vehicle: int) -> bool:
    """Evaluate the route with its new deficits. It keeps its plugs if they give enough."""
    row, route, booked = fleet.row[vehicle], route_of(fleet, vehicle), 0
    if route.sessions and route.holds_sessions:
        ends = deficit_after_sessions(problem, fleet, vehicle)
        booked = route.sessions if ends <= problem.vehicles[vehicle].final_deficit + EPS else 0
    fits = set_route(problem, fleet, vehicle, copy_stops(fleet, row, 0, route.length, 0))
    route_of(fleet, vehicle).sessions = booked
    for number in range(booked):
        fleet.sessions[fleet.row[vehicle], number] = fleet.sessions[row, number]
    return fits


@kernel
def _pass_back_spare(problem: Problem, fleet: Fleet, last: int) -> None:
    """Let each shift end with all that the next can do without, so that insertion sees that."""
    later, vehicle = route_of(fleet, last), problem.vehicles[last].previous_shift
    while vehicle != NO_VEHICLE:
        car, route = problem.vehicles[vehicle], route_of(fleet, vehicle)
        final_deficit = min(car.usable, later.deficit + max(0.0, later.spare))
        route.spare += final_deficit - route.final_deficit
        car.final_deficit = route.final_deficit = final_deficit
        later, vehicle = route, car.previous_shift
