"""Sends vehicles that have nothing to do to a station, to where bookings are likely, or home.

Recent bookings stand for those to come. A vehicle covers one if it could have got there in time,
and each further vehicle that covers it is worth less (Daskin's expected coverage).
"""

import math

from eadarp.jit import entry, kernel, pick
from eadarp.routing.edit.fleet import Fleet, commit, route_of, set_route, undo
from eadarp.routing.evaluate.duty import has_work_limit
from eadarp.routing.incumbent import save
from eadarp.routing.problem import UNLIMITED, Problem, VehicleRecord, leg_energy, travel
from eadarp.routing.state import State
from eadarp.solvers.live.day import AT_ORIGIN, HOME, OUT, Day
from eadarp.solvers.live.moving import (
    arrival_at,
    arrive,
    drive,
    hold_plug,
    log_present_stop,
    pass_on_to,
    plug_free_until,
    plug_in_here,
)
from eadarp.solvers.live.samples import NOWHERE, sample_count

MEMORY = 45.0  # minutes for which a booking counts as recent
FEWEST_RECENT = 5
BUSY = 0.6  # the chance that a vehicle which covers a booking cannot take it
REACH_SHARE = 0.7  # of the time that a booking leaves, within which a vehicle counts as near
LEAST_GAIN = 0.05  # in riders per minute of driving
SOONER = 0.6  # a move must cut the expected time to its next booking to this share
MOVES_AT_ONCE, PLACES_TRIED = 4, 24
LOW_SHARE = 0.5  # of the energy that it may use: past this, an idle vehicle goes to charge
CHARGED_SHARE = 0.1  # until it lacks no more than this


@entry
def send_idle(problem: Problem, state: State, day: Day, now: float, reposition: bool) -> None:
    recent = 0
    for index in range(sample_count(day)):
        if _is_recent(day, index, now):
            recent += 1
    reposition = reposition and recent >= FEWEST_RECENT
    count, moves, first = len(problem.vehicles), 0, day.counts[0].turn
    for offset in range(count):
        vehicle = (first + offset) % count
        if not _is_idle(problem, state.fleet, day, vehicle, now):
            continue
        car, target = problem.vehicles[vehicle], NOWHERE
        to_charge = car.deficit > LOW_SHARE * car.final_deficit and car.drain + car.km_drain > 0
        may_go_anywhere = not _is_on_break(car, now)
        if to_charge and may_go_anywhere:
            target = _nearest_plug(problem, state, vehicle)
        if target == NOWHERE and recent == 0 and day.goes_home:
            target, to_charge = _way_home(state.fleet, day, vehicle), False
        elif reposition and may_go_anywhere and not to_charge and moves < MOVES_AT_ONCE:
            if moves == 0:
                _count_cover(problem, state.fleet, day, now)
            moves, day.counts[0].turn = moves + 1, vehicle + 1
            target = _better_place(problem, state, day, vehicle, now)
        if target != NOWHERE:
            _send(problem, state, day, vehicle, target, to_charge)
    save(state.fleet, state.best)


@kernel
def _is_recent(day: Day, index: int, now: float) -> bool:
    return index < day.counts[0].samples and day.samples[index].booked > now - MEMORY


@kernel
def _is_idle(problem: Problem, fleet: Fleet, day: Day, vehicle: int, now: float) -> bool:
    """Whether it stands with only its depot ahead, and not in the middle of a charge."""
    car, route = problem.vehicles[vehicle], route_of(fleet, vehicle)
    if day.phase[vehicle] == HOME or route.parked or route.length > 2:
        return False
    is_charging = car.plugged_rate > 0 and car.plugged_until > now
    if is_charging and car.deficit > CHARGED_SHARE * car.final_deficit:
        return False
    would_begin_a_limited_shift = car.max_shift < math.inf or (
        has_work_limit(car) and day.phase[vehicle] == AT_ORIGIN
    )
    return problem.nodes[car.origin].earliest <= now and not would_begin_a_limited_shift


@kernel
def _is_on_break(car: VehicleRecord, now: float) -> bool:
    begins = max(car.idle_since, car.break_earliest)
    is_owed = car.break_minutes > 0 and car.rested_at == -math.inf
    return is_owed and begins <= now < begins + car.break_minutes


@kernel
def _way_home(fleet: Fleet, day: Day, vehicle: int) -> int:
    """The depot of a vehicle that is out and does not wait there yet, or NOWHERE."""
    depot = fleet.visits[fleet.row[vehicle], 1].node
    return depot if day.phase[vehicle] == OUT and day.present[vehicle].node != depot else NOWHERE


@kernel
def _nearest_plug(problem: Problem, state: State, vehicle: int) -> int:
    """The nearest station that has a plug on arrival. Limited visits are kept for real need."""
    car, nearest, least = problem.vehicles[vehicle], NOWHERE, math.inf
    for index in range(len(problem.stations)):
        station = problem.stations[index]
        leg = travel(problem, car.origin, station)
        arrives = arrival_at(problem, car, station)
        is_in_range = car.deficit + leg_energy(problem, car, car.origin, station) <= car.usable
        is_open = arrives <= problem.nodes[station].latest
        if (
            leg < least
            and is_in_range
            and is_open
            and problem.nodes[station].max_visits >= UNLIMITED
        ):
            until = plug_free_until(problem, state.fleet, state.placer, vehicle, station, arrives)
            if until > arrives + leg + CHARGED_SHARE * car.deficit:
                nearest, least = station, leg
    return nearest


@kernel
def _covers(problem: Problem, day: Day, node: int, index: int) -> bool:
    return travel(problem, node, day.first_sample + index) <= REACH_SHARE * day.samples[index].reach


@kernel
def _count_cover(problem: Problem, fleet: Fleet, day: Day, now: float) -> None:
    """For each recent booking, the chance that no vehicle could take it from where it will end."""
    for index in range(len(day.samples)):
        day.uncovered[index] = 1.0 if _is_recent(day, index, now) else 0.0
    for vehicle in range(len(problem.vehicles)):
        if day.phase[vehicle] != HOME:
            last_stop = fleet.visits[fleet.row[vehicle], route_of(fleet, vehicle).length - 2].node
            _scale_cover(problem, day, last_stop, BUSY)


@kernel
def _scale_cover(problem: Problem, day: Day, node: int, factor: float) -> None:
    for index in range(len(day.samples)):
        if day.uncovered[index] > 0 and _covers(problem, day, node, index):
            day.uncovered[index] *= factor


@kernel
def _worth(problem: Problem, day: Day, node: int) -> float:
    """The recent bookings that one more vehicle at the node would have gained."""
    total = 0.0
    for index in range(len(day.samples)):
        if day.uncovered[index] > 0 and _covers(problem, day, node, index):
            total += (1 - BUSY) * day.uncovered[index]
    return total


@kernel
def _time_to_booking(worth: float) -> float:
    """How long a vehicle can expect to stand at a place of that worth."""
    return MEMORY / worth if worth > 0 else math.inf


@kernel
def _better_place(problem: Problem, state: State, day: Day, vehicle: int, now: float) -> int:
    """The node of a recent booking's place that is worth the drive, or NOWHERE."""
    origin = problem.vehicles[vehicle].origin
    _scale_cover(problem, day, origin, 1 / BUSY)
    worth_here = _worth(problem, day, origin)
    best, soonest = origin, SOONER * _time_to_booking(worth_here)
    for _ in range(PLACES_TRIED):
        index = pick(state.rng, sample_count(day))
        if _is_recent(day, index, now):
            node = day.first_sample + index
            worth, leg = _worth(problem, day, node), travel(problem, origin, node)
            idle_for = leg + _time_to_booking(worth)
            if idle_for < soonest and worth > worth_here + LEAST_GAIN * leg:
                best, soonest = node, idle_for
    _scale_cover(problem, day, best, BUSY)
    return NOWHERE if best == origin else best


@kernel
def _send(
    problem: Problem, state: State, day: Day, vehicle: int, target: int, to_charge: bool
) -> None:
    """Send the vehicle there now, unless it then could not go straight home in time and charged."""
    fleet, car = state.fleet, problem.vehicles[vehicle]
    origin = problem.nodes[car.origin]
    day.saved_car[0], day.saved_origin[0] = car, origin
    leaves = origin.earliest
    arrives = pass_on_to(problem, car, target)
    drive(problem, car, target, arrives + (problem.nodes[target].service if to_charge else 0.0))
    if to_charge:
        until = plug_free_until(problem, fleet, state.placer, vehicle, target, arrives)
        plug_in_here(problem, car, target, until)
    fleet.draft[0], fleet.draft[1] = car.origin, fleet.visits[fleet.row[vehicle], 1].node
    if not set_route(problem, fleet, vehicle, 2) or route_of(fleet, vehicle).shortage > 0:
        undo(problem, fleet)
        problem.vehicles[vehicle] = day.saved_car[0]
        problem.nodes[day.saved_car[0].origin] = day.saved_origin[0]
        return
    commit(fleet)
    if day.phase[vehicle] == AT_ORIGIN:
        day.phase[vehicle] = OUT
        arrive(day, vehicle, car.origin, leaves, False)
    log_present_stop(day, vehicle)
    site = target if target < day.first_sample else day.samples[target - day.first_sample].request
    arrive(day, vehicle, site, arrives, not to_charge)
    hold_plug(problem, day, vehicle)
