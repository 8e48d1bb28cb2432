"""Advises vehicles that have nothing to do: to charge, to go where bookings are likely, or home."""

import math

from eadarp.jit import entry, kernel, pick
from eadarp.model.arrays import Ints
from eadarp.routing.edit.fleet import Fleet, route_of
from eadarp.routing.evaluate.duty import has_work_limit
from eadarp.routing.incumbent import save
from eadarp.routing.problem import UNLIMITED, Problem, VehicleRecord, travel
from eadarp.routing.state import State
from eadarp.solvers.live.day import AT_ORIGIN, HOME, NOWHERE, OUT, Day
from eadarp.solvers.live.errands import has_plug_for, send
from eadarp.solvers.live.forecast import (
    FEWEST_RECENT,
    add_cover,
    count_cover,
    is_recent,
    recent_count,
    remoteness,
    sample_count,
    time_to_booking,
)

ASKS_EVERY = 2.0  # minutes
PLACES_TRIED = 24
SOONER, LEAST_GAIN = 0.9, 1.0  # a move must cut the time to a booking to this share, less minutes
DRIVE_SHARE = 0.3  # of the drive is lost, as the vehicle can take bookings on its way
LOW_SHARE = 0.5  # of the energy that it may use: past this, an idle vehicle goes to charge
CHARGED_SHARE = 0.1  # until it lacks no more than this


@entry
def idle_vehicles(
    problem: Problem, fleet: Fleet, day: Day, now: float, minute: float, found: Ints
) -> int:
    """List those that have just become idle, or have been for a while. Returns how many."""
    count = 0
    for vehicle in range(len(problem.vehicles)):
        errand = day.errands[vehicle]
        if not _is_idle(problem, fleet, day, vehicle, now):
            errand.asks_again = -math.inf
        elif errand.asks_again <= now:
            errand.asks_again = now + ASKS_EVERY
            found[count] = vehicle
            count += 1
    if count:
        count_cover(problem, fleet, day, now)
    for index in range(count):
        origin = problem.vehicles[found[index]].origin
        problem.nodes[origin].haste = day.counts[0].haste  # so that the way home counts alike
        problem.nodes[origin].remoteness = minute * remoteness(problem, day, origin, now)
    return count


@kernel
def _is_idle(problem: Problem, fleet: Fleet, day: Day, vehicle: int, now: float) -> bool:
    """Whether it stands with no rider aboard or ahead, and not in the middle of a charge."""
    car = problem.vehicles[vehicle]
    if day.phase[vehicle] == HOME or car.stands or route_of(fleet, vehicle).requests:
        return False
    is_charging = car.plugged_rate > 0 and car.plugged_until > now
    if day.errands[vehicle].has_goal or (
        is_charging and car.deficit > CHARGED_SHARE * car.final_deficit
    ):
        return False
    would_begin_a_limited_shift = car.max_shift < math.inf or (
        has_work_limit(car) and day.phase[vehicle] == AT_ORIGIN
    )
    return problem.nodes[car.origin].earliest <= now and not would_begin_a_limited_shift


@entry
def follow_advice(
    problem: Problem, state: State, day: Day, vehicles: Ints, now: float, reposition: bool
) -> None:
    """Do for each what a policy would that leaves `on_idle` as it is."""
    for index in range(len(vehicles)):
        target, to_charge = _advice(problem, state, day, vehicles[index], now, reposition)
        if target != NOWHERE:
            send(problem, state, day, vehicles[index], target, to_charge)
    save(state.fleet, state.best)


@entry
def advice(
    problem: Problem, state: State, day: Day, vehicle: int, now: float, reposition: bool
) -> tuple[int, bool]:
    return _advice(problem, state, day, vehicle, now, reposition)


@kernel
def _advice(
    problem: Problem, state: State, day: Day, vehicle: int, now: float, reposition: bool
) -> tuple[int, bool]:
    """The node to go to, or NOWHERE, and whether to charge there."""
    car, is_parked = problem.vehicles[vehicle], route_of(state.fleet, vehicle).parked
    if is_parked and (car.fixed_cost > 0 or car.wage > 0):  # the day may do without it
        return NOWHERE, False
    must_charge = route_of(state.fleet, vehicle).stations > 0  # to get home
    is_low = must_charge or (
        car.deficit > LOW_SHARE * car.final_deficit and car.drain + car.km_drain > 0
    )
    may_go_anywhere, recent = not _is_on_break(car, now), recent_count(day, now)
    if is_low and may_go_anywhere and not is_parked:
        station = _nearest_plug(problem, state, vehicle)
        if station != NOWHERE:
            return station, True
    if recent == 0 and day.goes_home and not must_charge:
        return _way_home(state.fleet, day, vehicle), False
    if reposition and recent >= FEWEST_RECENT and may_go_anywhere and not is_low:
        return _better_place(problem, state, day, vehicle, now), False
    return NOWHERE, False


@kernel
def _is_on_break(car: VehicleRecord, now: float) -> bool:
    begins = max(car.idle_since, car.break_earliest)
    is_owed = car.break_minutes > 0 and car.rested_at == -math.inf
    return is_owed and begins <= now < begins + car.break_minutes


@kernel
def _way_home(fleet: Fleet, day: Day, vehicle: int) -> int:
    """The depot of a vehicle that is out, or NOWHERE."""
    return fleet.visits[fleet.row[vehicle], 1].node if day.phase[vehicle] == OUT else NOWHERE


@kernel
def _nearest_plug(problem: Problem, state: State, vehicle: int) -> int:
    """The nearest station that has a plug on arrival. Limited visits are kept for real need."""
    car, nearest, least = problem.vehicles[vehicle], NOWHERE, math.inf
    for index in range(len(problem.stations)):
        station = problem.stations[index]
        leg = travel(problem, car.origin, station)
        is_candidate = leg < least and problem.nodes[station].max_visits >= UNLIMITED
        minutes = leg + CHARGED_SHARE * car.deficit
        if is_candidate and has_plug_for(problem, state, vehicle, station, minutes):
            nearest, least = station, leg
    return nearest


@kernel
def _better_place(problem: Problem, state: State, day: Day, vehicle: int, now: float) -> int:
    """The node of a recent booking's place that is worth the drive, or NOWHERE."""
    origin = problem.vehicles[vehicle].origin
    add_cover(problem, day, origin, -1.0)
    best, soonest = (
        NOWHERE,
        SOONER * time_to_booking(problem, day, origin, now) - LEAST_GAIN,
    )
    for _ in range(PLACES_TRIED):
        index = pick(state.rng, sample_count(day))
        node = day.first_sample + index
        leg = DRIVE_SHARE * travel(problem, origin, node)
        if leg < soonest and is_recent(day, index, now):
            idle_for = leg + time_to_booking(problem, day, node, now)
            if idle_for < soonest:
                best, soonest = node, idle_for
    add_cover(problem, day, origin, 1.0)
    return best
