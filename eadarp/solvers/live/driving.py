"""Lets time pass: vehicles drive on, and the stops that they can no longer turn from are made."""

import math

from eadarp.jit import entry, kernel
from eadarp.model.rules import NO_VEHICLE
from eadarp.routing.edit.fleet import Fleet, position_of, route_of, vehicle_of
from eadarp.routing.evaluate.outlets import outlet_record
from eadarp.routing.incumbent import save
from eadarp.routing.problem import DESTINATION, DROPOFF, PICKUP, STATION, Problem, travel
from eadarp.routing.state import State
from eadarp.solvers.live.day import ACCEPTED, AT_ORIGIN, HOME, UNKNOWN, Day
from eadarp.solvers.live.errands import head_for_goal, plug_in_between_shifts
from eadarp.solvers.live.moving import (
    NUDGE,
    PASSING_NUDGE,
    arrival_at,
    arrive,
    begin_shift,
    charge_until,
    drive,
    end_shift,
    end_stay,
    hold_plug,
    leave_for,
    log_present_stop,
    pass_on_to,
    plug_free_until,
    plug_in_here,
    put_at,
    reevaluate,
    renew_route,
)
from eadarp.solvers.live.timing import planned_times
from eadarp.solvers.live.turning import find_turning_point, rounding_by

PROMISE_ROUNDING = 1e-7


@entry
def drive_until(problem: Problem, state: State, day: Day, now: float) -> bool:
    """Bring all vehicles up to `now`. False if a route then breaks a rule, which is a fault."""
    fits = True
    for vehicle in range(len(problem.vehicles)):
        car = problem.vehicles[vehicle]
        while fits and day.phase[vehicle] != HOME and problem.nodes[car.origin].earliest < now:
            fits = _go_on(problem, state, day, vehicle, now)
    save(state.fleet, state.best)
    return fits


@kernel
def _go_on(problem: Problem, state: State, day: Day, vehicle: int, now: float) -> bool:
    """Take the vehicle's next step before `now`, or let it stand until then."""
    fleet, car = state.fleet, problem.vehicles[vehicle]
    if day.errands[vehicle].has_goal and route_of(fleet, vehicle).length == 2:
        head_for_goal(problem, state, day, vehicle, now)
        return True
    day.errands[vehicle].has_goal = False
    is_free_to_charge = car.stands and problem.has_outlook and day.phase[vehicle] == AT_ORIGIN
    if is_free_to_charge and plug_in_between_shifts(problem, state, day, vehicle):
        return True
    origin, leaves = problem.nodes[car.origin], math.inf
    position = _next_position(problem, fleet, vehicle)
    node, start = fleet.visits[fleet.row[vehicle], position].node, math.inf
    if route_of(fleet, vehicle).parked:
        if now > min(origin.latest, car.deadline):
            return end_shift(problem, fleet, day, vehicle)
    else:
        arrives, start = planned_times(problem, fleet, vehicle, position, day.sessions, state.rng)
        leaves = origin.earliest if position > 1 else arrives - travel(problem, car.origin, node)
        begins = min(leaves - origin.service, origin.latest)
        if day.phase[vehicle] == AT_ORIGIN and begins < now:
            begin_shift(problem, day, vehicle, max(begins, origin.earliest))
            if leaves >= now:
                return reevaluate(problem, fleet, vehicle)
    charge_until(problem, day, vehicle, min(leaves, now))
    if leaves >= now:
        return reevaluate(problem, fleet, vehicle)
    driven = now - arrival_at(problem, car, node) + travel(problem, car.origin, node)
    may_turn = problem.has_outlook and not car.starts_low
    if may_turn and find_turning_point(problem, day, car.origin, node, driven):
        return _go_part_way(problem, fleet, day, vehicle, position)
    return _set_off(problem, state, day, vehicle, position, start)


@kernel
def _go_part_way(problem: Problem, fleet: Fleet, day: Day, vehicle: int, position: int) -> bool:
    """Send the vehicle only to the turning point, where a new booking can change its course."""
    car, point = problem.vehicles[vehicle], day.turning_point
    target = fleet.visits[fleet.row[vehicle], position].node
    nudge = PASSING_NUDGE + rounding_by(problem, car, point, target)
    leave_for(problem, day, vehicle, point, problem.nodes[car.origin].earliest)
    arrives = pass_on_to(problem, car, point)
    arrive(day, vehicle, point, problem.nodes[point], arrives, True)
    drive(problem, car, point, arrives, nudge)
    for earlier in range(1, position):
        _ride_along(problem, fleet.visits[fleet.row[vehicle], earlier].node, car.origin)
    hold_plug(problem, day, vehicle)
    return reevaluate(problem, fleet, vehicle)


@kernel
def _next_position(problem: Problem, fleet: Fleet, vehicle: int) -> int:
    """That of the route's first stop after its origin and the pickups of those aboard."""
    position = 1
    while problem.nodes[fleet.visits[fleet.row[vehicle], position].node].aboard != NO_VEHICLE:
        position += 1
    return position


@kernel
def _set_off(
    problem: Problem, state: State, day: Day, vehicle: int, position: int, start: float
) -> bool:
    """Send the vehicle to the stop at that position, where it stands once that is served."""
    fleet, car, row = state.fleet, problem.vehicles[vehicle], state.fleet.row[vehicle]
    node = fleet.visits[row, position].node
    stop, origin = problem.nodes[node], problem.nodes[car.origin]
    leave_for(problem, day, vehicle, node, origin.earliest)
    arrive(day, vehicle, node, stop, start, False)
    pass_on_to(problem, car, node)
    if stop.kind in (PICKUP, DROPOFF):
        day.served_at[node] = start
        is_empty = fleet.visits[row, position].load == 0
        end_stay(problem, car, start, start + stop.service + stop.halt if is_empty else math.inf)
    drive(problem, car, node, start + (0.0 if stop.kind == DESTINATION else stop.service), NUDGE)
    for earlier in range(1, position):
        _ride_along(problem, fleet.visits[row, earlier].node, car.origin)

    if stop.kind == PICKUP:
        put_at(stop, origin, origin.earliest)
        stop.aboard, stop.max_ride = vehicle, stop.max_ride + NUDGE
        _count_as_paid(problem, vehicle)
    elif stop.kind == STATION:
        problem.plugs_taken[vehicle].end = problem.plugs_taken[vehicle].begin
        until = _unplugs(problem, state, day, vehicle, node)
        plug_in_here(problem, car, node, until, day.sessions[0].rate)
    elif stop.kind == DESTINATION:
        log_present_stop(day, vehicle)
    hold_plug(problem, day, vehicle)

    length = 0
    for at in range(route_of(fleet, vehicle).length):
        each = fleet.visits[row, at].node
        is_over = at == position and stop.kind in (DROPOFF, STATION)
        if not (is_over or (stop.kind == DROPOFF and each == node - problem.n_requests)):
            fleet.draft[length] = each
            length += 1
    fits = renew_route(problem, fleet, vehicle, length, 1 if stop.kind == STATION else 0)
    return end_shift(problem, fleet, day, vehicle) if stop.kind == DESTINATION else fits


@kernel
def _count_as_paid(problem: Problem, vehicle: int) -> None:
    while vehicle != NO_VEHICLE:
        problem.vehicles[vehicle].fixed_cost = 0.0
        vehicle = problem.vehicles[vehicle].next_shift


@kernel
def _ride_along(problem: Problem, request: int, origin: int) -> None:
    """Move the pickup of a rider aboard to the new origin. The time since counts as ridden."""
    pickup, here = problem.nodes[request], problem.nodes[origin]
    ridden = here.earliest - pickup.earliest
    pickup.max_ride -= ridden
    pickup.direct -= ridden
    put_at(pickup, here, here.earliest)


@kernel
def _unplugs(problem: Problem, state: State, day: Day, vehicle: int, station: int) -> float:
    """Until when a vehicle may charge at its next stop: past its session, while a plug is free."""
    fleet, session = state.fleet, day.sessions[0]
    car, start = problem.vehicles[vehicle], day.present[vehicle].start
    if outlet_record(problem, car, station).price > car.night_price and not problem.has_outlook:
        return start + session.end - session.begin  # more would only be dearer than at night
    if not problem.has_plug_limits:
        return problem.nodes[station].unplug_by
    free = plug_free_until(problem, fleet, state.placer, vehicle, station, start, session.rate)
    following = fleet.blocks[fleet.row[vehicle], 2]
    if following.kind != DESTINATION:  # it will not stay for longer than it has to wait
        free = min(free, following.opens - following.inbound)
    return max(free, start + session.end - session.begin)


@entry
def accept(problem: Problem, state: State, day: Day, request: int, keep_within: float) -> float:
    """Bind the fleet to a request that it serves, and return the pickup time that is promised."""
    fleet, pickup = state.fleet, problem.nodes[request]
    pickup.level = ACCEPTED
    problem.riders[request].tied_to = request  # from now on, that level keeps it served
    for served in (fleet.served, fleet.served_at_commit):
        served[UNKNOWN] -= 1
        served[ACCEPTED] += 1
    vehicle = vehicle_of(fleet, request)
    position = position_of(fleet, vehicle, request)
    promised = planned_times(problem, fleet, vehicle, position, day.sessions, state.rng).starts
    if keep_within < math.inf:
        pickup.earliest = max(pickup.earliest, promised - keep_within - PROMISE_ROUNDING)
        pickup.latest = min(pickup.latest, promised + keep_within + PROMISE_ROUNDING)
        reevaluate(problem, fleet, vehicle)
    save(fleet, state.best)
    return promised
