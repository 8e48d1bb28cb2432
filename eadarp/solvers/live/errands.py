"""Sends an idle vehicle to a place or to a plug, if it can then still end its day by the rules."""

from eadarp.jit import EPS, entry, kernel
from eadarp.model.rules import NO_VEHICLE
from eadarp.routing.edit.fleet import commit, route_of, set_route, undo
from eadarp.routing.evaluate.outlets import Outlet, outlet_record, step_at
from eadarp.routing.incumbent import save
from eadarp.routing.problem import Problem, leg_energy, travel
from eadarp.routing.state import State
from eadarp.solvers.live.day import AT_ORIGIN, NOWHERE, OUT, Day
from eadarp.solvers.live.forecast import add_cover
from eadarp.solvers.live.moving import (
    NUDGE,
    PASSING_NUDGE,
    arrival_at,
    arrive,
    drive,
    full_rate,
    hold_plug,
    leave_for,
    note_site,
    pass_on_to,
    plug_free_until,
    plug_in_here,
)
from eadarp.solvers.live.turning import find_turning_point, find_way_home, rounding_by

ONLY_TRY, DRIVE, PLUG_IN = range(3)  # the purposes of a move
NOTHING_LACKING = 1e-6
SHORTEST_STAY = 5  # minutes that are worth plugging in for


@entry
def order(
    problem: Problem, state: State, day: Day, vehicle: int, target: int, to_charge: bool
) -> None:
    send(problem, state, day, vehicle, target, to_charge)
    save(state.fleet, state.best)


@kernel
def send(
    problem: Problem, state: State, day: Day, vehicle: int, target: int, to_charge: bool
) -> None:
    """Send the vehicle to the node, and log that. One that goes to charge keeps to its course."""
    if to_charge:
        is_sent = _send_to_plug(problem, state, day, vehicle, target)
    else:
        is_sent = _give_goal(problem, state, day, vehicle, target)
    if is_sent:
        logged = day.orders[day.counts[0].orders]
        day.counts[0].orders += 1
        logged.vehicle, logged.station = vehicle, target if to_charge else NOWHERE
        note_site(logged, problem.nodes[target])


@kernel
def _send_to_plug(problem: Problem, state: State, day: Day, vehicle: int, station: int) -> bool:
    car = problem.vehicles[vehicle]
    is_plugged = car.plugged_rate > 0 and car.plugged_until > problem.nodes[car.origin].earliest
    if travel(problem, car.origin, station) == 0 and (is_plugged or car.deficit < NOTHING_LACKING):
        return False
    if not has_plug_for(problem, state, vehicle, station, 0.0):
        return False
    return _move(problem, state, day, vehicle, station, NUDGE, PLUG_IN)


@kernel
def plug_in_between_shifts(problem: Problem, state: State, day: Day, vehicle: int) -> bool:
    """Put it on the fastest plug that is free at its depot, if there is one."""
    car, best, fastest = problem.vehicles[vehicle], NOWHERE, 0.0
    for index in range(len(problem.stations)):
        station = problem.stations[index]
        rate = full_rate(problem, car, station)
        if rate > fastest and has_plug_for(problem, state, vehicle, station, SHORTEST_STAY):
            best, fastest = station, rate
    return best != NOWHERE and _send_to_plug(problem, state, day, vehicle, best)


@kernel
def _give_goal(problem: Problem, state: State, day: Day, vehicle: int, target: int) -> bool:
    origin, goal = problem.vehicles[vehicle].origin, day.first_goal + vehicle
    if travel(problem, origin, target) == 0 or route_of(state.fleet, vehicle).length > 2:
        return False
    note_site(problem.nodes[goal], problem.nodes[target])
    problem.nodes[goal].haste = problem.nodes[origin].haste
    find_way_home(problem, goal)
    if not _move(problem, state, day, vehicle, goal, 0.0, ONLY_TRY):
        return False
    day.errands[vehicle].has_goal = True
    add_cover(problem, day, origin, -1.0)
    add_cover(problem, day, goal, 1.0)
    return True


@kernel
def has_plug_for(problem: Problem, state: State, vehicle: int, station: int, stay: float) -> bool:
    """Whether the vehicle can get there, and then charge for longer than `stay`."""
    car, node = problem.vehicles[vehicle], problem.nodes[station]
    arrives = arrival_at(problem, car, station)
    on_arrival = car.deficit + leg_energy(problem, car, car.origin, station)
    is_in_range = on_arrival <= car.usable + EPS
    if not is_in_range or arrives > node.latest or state.fleet.usage[station] >= node.max_visits:
        return False
    offered = outlet_record(problem, car, station)
    if step_at(problem, Outlet(offered.rate, offered.taper), on_arrival)[0] == 0:
        return False
    rate = full_rate(problem, car, station)
    until = plug_free_until(problem, state.fleet, state.placer, vehicle, station, arrives, rate)
    return until > arrives + node.service + stay


@kernel
def head_for_goal(problem: Problem, state: State, day: Day, vehicle: int, now: float) -> None:
    """Take the vehicle to its goal, or as far as it must be by now."""
    car, goal = problem.vehicles[vehicle], day.first_goal + vehicle
    leaves = arrival_at(problem, car, goal) - travel(problem, car.origin, goal)
    goes_on = find_turning_point(problem, day, car.origin, goal, now - leaves)
    target = day.turning_point if goes_on else goal
    nudge = PASSING_NUDGE + rounding_by(problem, car, target, goal)
    has_moved = _move(problem, state, day, vehicle, target, nudge, DRIVE)
    day.errands[vehicle].has_goal = has_moved and goes_on


@kernel
def _move(
    problem: Problem,
    state: State,
    day: Day,
    vehicle: int,
    target: int,
    nudge: float,
    purpose: int,
) -> bool:
    """Tell whether it could go straight home from there, in time and charged, and if so move it."""
    fleet, car = state.fleet, problem.vehicles[vehicle]
    lacks_driver = car.stands and purpose != PLUG_IN
    if lacks_driver or car.previous_shift != NO_VEHICLE:
        return False
    origin, last = car.origin, route_of(fleet, vehicle).length - 1
    depot = fleet.visits[fleet.row[vehicle], last].node
    day.saved_car[0], day.saved_origin[0] = car, problem.nodes[origin]
    car.parks = False
    arrives = pass_on_to(problem, car, target)
    drive(problem, car, target, arrives + problem.nodes[target].service, nudge)
    if purpose == PLUG_IN:
        rate = full_rate(problem, car, target)
        until = plug_free_until(problem, fleet, state.placer, vehicle, target, arrives, rate)
        plug_in_here(problem, car, target, until, rate)
    fleet.draft[0], fleet.draft[1] = origin, depot
    fits = set_route(problem, fleet, vehicle, 2) and route_of(fleet, vehicle).shortage == 0
    fits = fits and fleet.usage[depot] <= problem.nodes[depot].max_visits
    if not fits or purpose == ONLY_TRY:
        undo(problem, fleet)
        problem.vehicles[vehicle], problem.nodes[origin] = day.saved_car[0], day.saved_origin[0]
        return fits
    commit(fleet)
    was_at = day.saved_origin[0]
    if day.phase[vehicle] == AT_ORIGIN:
        day.phase[vehicle] = OUT
        arrive(day, vehicle, origin, was_at, was_at.earliest, False)
    leave_for(problem, day, vehicle, target, was_at.earliest)
    arrive(day, vehicle, target, problem.nodes[target], arrives, purpose == DRIVE)
    hold_plug(problem, day, vehicle)
    return True
