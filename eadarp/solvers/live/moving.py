"""Changes where a vehicle stands, and from when and with what charge."""

import math

from eadarp.jit import EPS, kernel
from eadarp.model.rules import NO_VEHICLE
from eadarp.routing.charging.agenda import update_agenda
from eadarp.routing.charging.placer import Placer
from eadarp.routing.charging.plugs import free_slots
from eadarp.routing.edit.edits import copy_stops
from eadarp.routing.edit.fleet import Fleet, commit, route_of, set_deficits, set_route
from eadarp.routing.evaluate.breaks import break_end
from eadarp.routing.evaluate.clock import later_by
from eadarp.routing.evaluate.duty import Duty, has_work_limit
from eadarp.routing.evaluate.outlets import (
    deficit_after,
    minutes_between,
    origin_outlet,
    outlet_record,
)
from eadarp.routing.problem import (
    UNLIMITED,
    NodeRecord,
    Problem,
    VehicleRecord,
    leg_energy,
    leg_km,
    lost_between,
    travel,
)
from eadarp.solvers.live.day import HOME, OUT, Day, Site

NUDGE = 2 * EPS  # of time and energy at each move, or rounding could fail a route at its limit
PASSING_NUDGE = 2e-12  # the same on the way, where moves are many
BREAK_ROUNDING = 2e-6
NO_STOP, NO_TURN = 1e-7, 1e-9  # minutes


@kernel
def charge_until(problem: Problem, day: Day, vehicle: int, time: float) -> None:
    """Let the vehicle stand until then, charging if it is plugged in."""
    car = problem.vehicles[vehicle]
    origin = problem.nodes[car.origin]
    if time <= origin.earliest:
        return
    if car.plugged_rate > 0:
        plugged = max(0.0, min(time, car.plugged_until) - origin.earliest)
        charging = min(plugged, minutes_between(problem, origin_outlet(car), car.deficit, 0.0))
        car.deficit = deficit_after(problem, origin_outlet(car), car.deficit, charging)
        day.present[vehicle].charge_time += charging
    origin.halt = max(0.0, origin.halt - (time - origin.earliest))
    origin.earliest = time
    if day.phase[vehicle] == OUT:
        origin.latest = time


@kernel
def begin_shift(problem: Problem, day: Day, vehicle: int, time: float) -> None:
    """Record the vehicle's start, from which it can no longer park."""
    car = problem.vehicles[vehicle]
    origin = problem.nodes[car.origin]
    day.phase[vehicle] = OUT
    arrive(day, vehicle, car.origin, origin, time, False)
    car.deadline, car.max_shift = min(car.deadline, time + car.max_shift), math.inf
    car.parks, car.work_began = False, time + BREAK_ROUNDING
    origin.earliest = origin.latest = time + origin.service - NUDGE
    origin.service = 0.0


@kernel
def arrive(
    day: Day, vehicle: int, node: int, site: NodeRecord, start: float, is_wait: bool
) -> None:
    halt = day.present[vehicle]
    halt.vehicle, halt.node, halt.is_wait = vehicle, node, is_wait
    halt.start, halt.charge_time, halt.rate = start, 0.0, math.inf
    note_site(halt, site)


@kernel
def note_site(record: Site | NodeRecord, site: Site | NodeRecord) -> None:
    record.place, record.x, record.y, record.z = site.place, site.x, site.y, site.z


@kernel
def leave_for(problem: Problem, day: Day, vehicle: int, target: int, leaves: float) -> None:
    """Log the present stop, unless the vehicle only passes it on its straight way to the target."""
    halt, before, here = day.present[vehicle], day.first_logged + vehicle, day.passed_place
    if halt.is_wait and leaves < halt.start + NO_STOP:
        note_site(problem.nodes[here], halt)
        time = travel(problem, before, here) + travel(problem, here, target)
        km = leg_km(problem, before, here) + leg_km(problem, here, target)
        time, km = time - travel(problem, before, target), km - leg_km(problem, before, target)
        if abs(time) < NO_TURN and abs(km) < NO_TURN:
            return
    log_present_stop(day, vehicle)
    note_site(problem.nodes[before], halt)


@kernel
def log_present_stop(day: Day, vehicle: int) -> None:
    day.log[day.counts[0].halts] = day.present[vehicle]
    day.counts[0].halts += 1


@kernel
def drive(problem: Problem, car: VehicleRecord, node: int, free_from: float, nudge: float) -> None:
    """Move the vehicle's origin to the node's place, unplugged."""
    drained = leg_energy(problem, car, car.origin, node)
    car.deficit = max(0.0, car.deficit + drained - nudge)
    car.plugged_rate, car.starts_low = 0.0, False
    problem.nodes[car.origin].homeward = problem.nodes[node].homeward
    problem.nodes[car.origin].homeward_km = problem.nodes[node].homeward_km
    put_at(problem.nodes[car.origin], problem.nodes[node], free_from - nudge)


@kernel
def arrival_at(problem: Problem, car: VehicleRecord, node: int) -> float:
    """When the vehicle is at the node if it sets off as soon as it is free."""
    origin, leg = problem.nodes[car.origin], travel(problem, car.origin, node)
    return origin.earliest + origin.service + lost_between(problem, car.origin, node, leg) + leg


@kernel
def end_stay(problem: Problem, car: VehicleRecord, until: float, idle_again: float) -> None:
    """Count the vehicle's standing until then as its break, if it was one."""
    latest = min(car.break_latest, later_by(problem, car.work_began, car.break_after))
    duty = Duty(-math.inf, math.inf, car.break_earliest, latest + NUDGE, car.break_minutes)
    if break_end(duty, car.idle_since) <= until + BREAK_ROUNDING:
        if not has_work_limit(car):
            car.break_minutes = 0.0
        elif car.break_earliest <= duty.break_latest:
            car.rested_at = min(until, later_by(problem, latest, car.real_break)) + BREAK_ROUNDING
    car.idle_since = idle_again - NUDGE


@kernel
def pass_on_to(problem: Problem, car: VehicleRecord, node: int) -> float:
    """End the stay at the origin for a drive to the node, and return the time of arrival."""
    arrives, is_empty = arrival_at(problem, car, node), car.idle_since < math.inf
    leaves = arrives - travel(problem, car.origin, node)
    end_stay(problem, car, leaves, arrives if is_empty else math.inf)
    return arrives


@kernel
def put_at(node: NodeRecord, site: NodeRecord, time: float) -> None:
    """Move a node to another's place, as a stop at just that time which takes none."""
    note_site(node, site)
    node.earliest, node.latest, node.service = time, time, 0.0
    node.halt = site.halt
    node.haste, node.remoteness = site.haste, site.remoteness


@kernel
def plug_free_until(
    problem: Problem,
    fleet: Fleet,
    placer: Placer,
    vehicle: int,
    station: int,
    time: float,
    rate: float,
) -> float:
    """Until when the station has a plug and that rate from then on; that time if none."""
    if problem.has_plug_limits:
        update_agenda(problem, fleet, placer.agenda)
    count = free_slots(problem, placer.agenda, vehicle, station, rate, placer.slots, 0)
    for index in range(count):
        if placer.slots[index].opens <= time + EPS < placer.slots[index].until:
            return placer.slots[index].until
    return time


@kernel
def full_rate(problem: Problem, car: VehicleRecord, station: int) -> float:
    """The most that the vehicle draws there, in the instance's units."""
    return outlet_record(problem, car, station).rate * car.rate


@kernel
def plug_in_here(
    problem: Problem, car: VehicleRecord, station: int, until: float, rate: float
) -> None:
    """Let a vehicle that has just been moved to the station charge, until it is full at most."""
    car.plugged_rate, car.plugged_taper = (
        rate / car.rate,
        outlet_record(problem, car, station).taper,
    )
    to_fill = minutes_between(problem, origin_outlet(car), car.deficit, 0.0)
    car.plugged_until = min(until, problem.nodes[car.origin].earliest + to_fill)


@kernel
def hold_plug(problem: Problem, day: Day, vehicle: int) -> None:
    """Keep others off the plug that the vehicle is on now, and free the one that it has left."""
    car, held, halt = problem.vehicles[vehicle], problem.plugs_taken[vehicle], day.present[vehicle]
    held.station, held.begin, held.end = halt.node, halt.start, halt.start
    if car.plugged_rate > 0:
        held.end, held.rate = car.plugged_until, car.plugged_rate * car.rate
        if held.rate < full_rate(problem, car, halt.node) * (1 - EPS):
            halt.rate = held.rate
        if problem.nodes[halt.node].max_visits < UNLIMITED:
            problem.nodes[halt.node].max_visits -= 1


@kernel
def renew_route(problem: Problem, fleet: Fleet, vehicle: int, length: int, charged: int) -> bool:
    """Make the draft the vehicle's route, with its plugs but for the first `charged`."""
    old_row, booked = fleet.row[vehicle], route_of(fleet, vehicle).sessions
    fits = set_route(problem, fleet, vehicle, length)
    route = route_of(fleet, vehicle)
    route.sessions = max(0, booked - charged)
    for number in range(route.sessions):
        fleet.sessions[fleet.row[vehicle], number] = fleet.sessions[old_row, number + charged]
    commit(fleet)
    return fits


@kernel
def reevaluate(problem: Problem, fleet: Fleet, vehicle: int) -> bool:
    """Evaluate the vehicle's route again, after its nodes have changed."""
    length = copy_stops(fleet, fleet.row[vehicle], 0, route_of(fleet, vehicle).length, 0)
    return renew_route(problem, fleet, vehicle, length, 0)


@kernel
def end_shift(problem: Problem, fleet: Fleet, day: Day, vehicle: int) -> bool:
    """Take the vehicle out of service. Any next shift gets the battery as it really is."""
    car = problem.vehicles[vehicle]
    day.phase[vehicle], later = HOME, car.next_shift
    if later == NO_VEHICLE:
        return True
    set_deficits(problem, later, car.deficit, problem.vehicles[later].final_deficit)
    car.next_shift = problem.vehicles[later].previous_shift = NO_VEHICLE
    each = later
    while each != NO_VEHICLE:
        problem.vehicles[each].first_shift = later
        each = problem.vehicles[each].next_shift
    return reevaluate(problem, fleet, later)
