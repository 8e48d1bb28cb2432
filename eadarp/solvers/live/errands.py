"""Sends an idle vehicle to a place or to a plug, if it can then still end its day by the rules."""

from eadarp.jit import entry, kernel
from eadarp.routing.edit.fleet import commit, route_of, set_route, undo
from eadarp.routing.incumbent import save
from eadarp.routing.problem import Problem, leg_energy, travel
from eadarp.routing.state import State
from eadarp.solvers.live.day import AT_ORIGIN, OUT, Day
from eadarp.solvers.live.forecast import add_cover
from eadarp.solvers.live.moving import (
    NUDGE,
    PASSING_NUDGE,
    arrival_at,
    arrive,
    drive,
    hold_plug,
    leave_for,
    note_site,
    pass_on_to,
    plug_free_until,
    plug_in_here,
)
from eadarp.solvers.live.turning import find_turning_point, find_way_home, rounding_by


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
    origin, goal = problem.vehicles[vehicle].origin, day.first_goal + vehicle
    if to_charge:
        if not has_plug_for(problem, state, vehicle, target, 0.0):
            return
        if not _move(problem, state, day, vehicle, target, NUDGE, True, True):
            return
    else:
        note_site(problem.nodes[goal], problem.nodes[target])
        problem.nodes[goal].haste = problem.nodes[origin].haste
        find_way_home(problem, goal)
        is_elsewhere = travel(problem, origin, goal) > 0
        if not (is_elsewhere and _move(problem, state, day, vehicle, goal, 0.0, False, False)):
            return
        day.errands[vehicle].has_goal = True
        add_cover(problem, day, origin, -1.0)
        add_cover(problem, day, goal, 1.0)
    logged = day.orders[day.counts[0].orders]
    day.counts[0].orders += 1
    logged.vehicle, logged.to_charge = vehicle, to_charge
    note_site(logged, problem.nodes[target])


@kernel
def has_plug_for(problem: Problem, state: State, vehicle: int, station: int, stay: float) -> bool:
    """Whether the vehicle can get there, and then charge for longer than `stay`."""
    car, node = problem.vehicles[vehicle], problem.nodes[station]
    arrives = arrival_at(problem, car, station)
    is_in_range = car.deficit + leg_energy(problem, car, car.origin, station) <= car.usable
    if not is_in_range or arrives > node.latest or state.fleet.usage[station] >= node.max_visits:
        return False
    until = plug_free_until(problem, state.fleet, state.placer, vehicle, station, arrives)
    return car.full > 0 and until > arrives + node.service + stay


@kernel
def head_for_goal(problem: Problem, state: State, day: Day, vehicle: int, now: float) -> None:
    """Take the vehicle to its goal, or as far as it must be by now."""
    car, goal = problem.vehicles[vehicle], day.first_goal + vehicle
    leaves = arrival_at(problem, car, goal) - travel(problem, car.origin, goal)
    goes_on = find_turning_point(problem, day, car.origin, goal, now - leaves)
    target = day.turning_point if goes_on else goal
    nudge = PASSING_NUDGE + rounding_by(problem, car, target, goal)
    has_moved = _move(problem, state, day, vehicle, target, nudge, False, True)
    day.errands[vehicle].has_goal = has_moved and goes_on


@kernel
def _move(
    problem: Problem,
    state: State,
    day: Day,
    vehicle: int,
    target: int,
    nudge: float,
    to_charge: bool,
    for_good: bool,
) -> bool:
    """Tell whether it could go straight home from there, in time and charged, and if so move it."""
    fleet, car = state.fleet, problem.vehicles[vehicle]
    origin, depot = car.origin, fleet.visits[fleet.row[vehicle], 1].node
    day.saved_car[0], day.saved_origin[0] = car, problem.nodes[origin]
    car.parks = False
    arrives = pass_on_to(problem, car, target)
    drive(problem, car, target, arrives + problem.nodes[target].service, nudge)
    if to_charge:
        until = plug_free_until(problem, fleet, state.placer, vehicle, target, arrives)
        plug_in_here(problem, car, target, until)
    fleet.draft[0], fleet.draft[1] = origin, depot
    fits = set_route(problem, fleet, vehicle, 2) and route_of(fleet, vehicle).shortage == 0
    fits = fits and fleet.usage[depot] <= problem.nodes[depot].max_visits
    if not (fits and for_good):
        undo(problem, fleet)
        problem.vehicles[vehicle], problem.nodes[origin] = day.saved_car[0], day.saved_origin[0]
        return fits
    commit(fleet)
    was_at = day.saved_origin[0]
    if day.phase[vehicle] == AT_ORIGIN:
        day.phase[vehicle] = OUT
        arrive(day, vehicle, origin, was_at, was_at.earliest, False)
    leave_for(problem, day, vehicle, target, was_at.earliest)
    arrive(day, vehicle, target, problem.nodes[target], arrives, not to_charge)
    hold_plug(problem, day, vehicle)
    return True
