"""The routes of a search, with edits that can be undone.

To edit a route, write its new stops to `fleet.draft` and call `set_route`. Each vehicle has two
rows; the first edit moves it to the other one, so that `undo` only has to move it back.
"""

from typing import NamedTuple

import numpy as np

from eadarp.jit import EPS, inlined, kernel
from eadarp.jit.records import Record, RecordRows, Records, record_rows, records
from eadarp.model.arrays import Bools, Floats, Ints
from eadarp.model.rules import ANY_DEPOT, NO_VEHICLE
from eadarp.routing.evaluate.bill import energy_premium
from eadarp.routing.evaluate.blocks import Block, RouteRecord
from eadarp.routing.evaluate.breaks import label_route
from eadarp.routing.evaluate.order import keeps_order_rules
from eadarp.routing.evaluate.timing_costs import add_timing_costs
from eadarp.routing.evaluate.visits import Visit, make_blocks, time_visits
from eadarp.routing.problem import MAX_SESSIONS, Problem, Session

STRANDED_SHORTAGE = 10.0  # makes a search mend such a route as it would one short of energy


class FleetTotals(Record):
    cost: float  # as of the last `commit`
    short_routes: int  # those with a shortage, as of the last `commit`
    served: int  # with the edits since
    edited: int  # the vehicles in `fleet.edited`


class Fleet(NamedTuple):
    visits: RecordRows[Visit]  # [row, position]
    blocks: RecordRows[Block]  # [row, block]
    routes: Records[RouteRecord]  # [row]
    sessions: RecordRows[Session]  # [row, station visit], where plugs are limited
    served: Ints  # requests, per level of priority
    served_at_commit: Ints
    vehicles: Ints  # all of them
    row: Ints  # per vehicle v: its current row, 2v or 2v + 1
    usage: Ints  # per pickup: its vehicle + 1, or 0. Per station or depot: the visits to it
    edited: Ints  # vehicles edited since the last `commit` or `undo`
    unsaved: Bools  # per vehicle: whether its route has changed since the best plan was saved
    totals: Records[FleetTotals]
    draft: Ints
    least_dropoffs: Floats  # scratch, per position: see `insertion.py`
    trial_blocks: Records[Block]  # scratch, for a route that is judged without being set
    trial_route: Records[RouteRecord]


def empty_fleet(problem: Problem) -> Fleet:
    vehicles, room = len(problem.vehicles), problem.route_room
    sessions = MAX_SESSIONS if problem.has_plug_limits else 0
    return Fleet(
        visits=record_rows(2 * vehicles, room, Visit),
        blocks=record_rows(2 * vehicles, room, Block),
        routes=records(2 * vehicles, RouteRecord),
        sessions=record_rows(2 * vehicles, sessions, Session),
        served=np.zeros(problem.levels, np.int64),
        served_at_commit=np.zeros(problem.levels, np.int64),
        vehicles=np.arange(vehicles),
        row=2 * np.arange(vehicles),
        usage=np.zeros(len(problem.nodes), np.int64),
        edited=np.zeros(vehicles, np.int64),
        unsaved=np.zeros(vehicles, bool),
        totals=records(1, FleetTotals),
        draft=np.zeros(2 * room, np.int64),
        least_dropoffs=np.zeros(room),
        trial_blocks=records(room, Block),
        trial_route=records(1, RouteRecord),
    )


@inlined
def _other_row(row: int) -> int:
    return row ^ 1


@kernel
def route_of(fleet: Fleet, vehicle: int) -> RouteRecord:
    return fleet.routes[fleet.row[vehicle]]


@kernel
def previous_route(fleet: Fleet, vehicle: int) -> RouteRecord:
    """An edited vehicle's route as `undo` would restore it."""
    return fleet.routes[_other_row(fleet.row[vehicle])]


@kernel
def vehicle_of(fleet: Fleet, request: int) -> int:
    """The vehicle that serves the request, or NO_VEHICLE."""
    return fleet.usage[request] - 1


@inlined
def is_served(fleet: Fleet, request: int) -> bool:
    return fleet.usage[request] > 0


@kernel
def position_of(fleet: Fleet, vehicle: int, node: int) -> int:
    """Where the node is on the vehicle's route, which must have it."""
    visits, position = fleet.visits[fleet.row[vehicle]], 0
    while visits[position].node != node:
        position += 1
    return position


@kernel
def priced(route: RouteRecord, price: float) -> float:
    """A route's cost with its battery shortage charged at `price`."""
    return route.cost + price * route.shortage if route.shortage > 0 else route.cost


@inlined
def left_for_stations(fleet: Fleet, price: float, max_increase: float) -> float:
    """What remains of `max_increase` if the edited routes cost no more than their bare cost."""
    left = max_increase
    for index in range(fleet.totals[0].edited):
        vehicle = fleet.edited[index]
        left += priced(previous_route(fleet, vehicle), price)
        left -= route_of(fleet, vehicle).bare_cost
    return left


@kernel
def set_route(problem: Problem, fleet: Fleet, vehicle: int, length: int) -> bool:
    """Make `draft[:length]` the vehicle's route.

    False if it breaks a rule other than the battery's; the caller must then `undo`.
    """
    if length > problem.route_room:
        return False
    _count_visits(problem, fleet, vehicle, -1)
    _begin_edit(fleet, vehicle)
    _copy_draft(problem, fleet, vehicle, length)
    _count_visits(problem, fleet, vehicle, 1)

    car, route = problem.vehicles[vehicle], route_of(fleet, vehicle)
    visits, blocks = fleet.visits[fleet.row[vehicle]], fleet.blocks[fleet.row[vehicle]]
    # An empty route counts as stranded until it has proved to fit.
    route.stranded = problem.has_detours and route.length == 2 and not route.parked
    fits = (
        time_visits(problem, car, visits, route)
        and keeps_order_rules(problem, car, fleet.draft, 0, route.length)
        and make_blocks(problem, car, fleet.draft, visits, blocks, route)
        and label_route(problem, car, blocks, route)
    )
    route.driving_price, route.timing_cost = car.driving_price, 0.0
    if problem.has_timing_costs and fits:
        add_timing_costs(problem, car, visits, blocks, route)
    if problem.has_prices and fits:
        route.cost += energy_premium(problem, car, blocks, route)
    route.stranded = route.stranded and not fits
    route.opening = 0.0 if route.requests else car.fixed_cost
    if problem.has_shifts:
        route.deficit, route.final_deficit = car.deficit, car.final_deficit
        _pay_once(problem, fleet, vehicle)
    if route.parked or route.stranded:  # its leg to the depot is not driven
        route.opening += route.cost
        route.cost = route.bare_cost = 0.0
        route.shortage = STRANDED_SHORTAGE if route.stranded else 0.0
        return True
    return fits


@kernel
def _pay_once(problem: Problem, fleet: Fleet, vehicle: int) -> None:
    """Leave a vehicle's cost to the first of its shifts that serves anyone."""
    car, route = problem.vehicles[vehicle], route_of(fleet, vehicle)
    other = car.first_shift
    while other != NO_VEHICLE and (other == vehicle or route_of(fleet, other).requests == 0):
        other = problem.vehicles[other].next_shift
    if other != NO_VEHICLE:
        route.opening = 0.0
        if other < vehicle and route.requests:
            route.cost -= car.fixed_cost
            route.bare_cost -= car.fixed_cost


@kernel
def set_deficits(problem: Problem, vehicle: int, deficit: float, final_deficit: float) -> None:
    """Say with what a shift starts, and may end. Its route must then be set."""
    if problem.has_shifts:
        car = problem.vehicles[vehicle]
        car.deficit, car.final_deficit = deficit, final_deficit
        if car.previous_shift != NO_VEHICLE:
            car.starts_low = deficit > car.usable + EPS


@inlined
def _begin_edit(fleet: Fleet, vehicle: int) -> None:
    """Move the vehicle to its other row, unless it has been edited since the last `commit`."""
    totals = fleet.totals[0]
    for index in range(totals.edited):
        if fleet.edited[index] == vehicle:
            return
    fleet.edited[totals.edited] = vehicle
    totals.edited += 1
    fleet.row[vehicle] = _other_row(fleet.row[vehicle])


@inlined
def _copy_draft(problem: Problem, fleet: Fleet, vehicle: int, length: int) -> None:
    """Copy the draft to the vehicle's row: with its own depot, and without stations if it parks."""
    car, route, visits = (
        problem.vehicles[vehicle],
        route_of(fleet, vehicle),
        fleet.visits[fleet.row[vehicle]],
    )
    depot = fleet.draft[length - 1] if car.home == ANY_DEPOT else car.home
    route.parked = car.parks and (
        length == 2 if car.stands else _has_no_request(problem, fleet, length)
    )
    route.length = 2 if route.parked else length
    route.sessions, route.holds_sessions = 0, True
    fleet.draft[route.length - 1] = depot
    for position in range(route.length):
        visits[position].node = fleet.draft[position]


@kernel
def _has_no_request(problem: Problem, fleet: Fleet, length: int) -> bool:
    for position in range(1, length - 1):  # noqa: SIM110 (Numba has no generators)
        if fleet.draft[position] < problem.n_requests:
            return False
    return True


@kernel
def commit(fleet: Fleet) -> None:
    """Keep the edits since the last `commit`."""
    totals = fleet.totals[0]
    for index in range(totals.edited):
        vehicle = fleet.edited[index]
        new, old = route_of(fleet, vehicle), previous_route(fleet, vehicle)
        totals.cost += new.cost - old.cost
        if new.shortage > 0:
            totals.short_routes += 1
        if old.shortage > 0:
            totals.short_routes -= 1
        fleet.unsaved[vehicle] = True
    for level in range(len(fleet.served)):
        fleet.served_at_commit[level] = fleet.served[level]
    totals.edited = 0


@kernel
def undo(problem: Problem, fleet: Fleet) -> None:
    """Drop the edits since the last `commit`."""
    totals = fleet.totals[0]
    for index in range(totals.edited):
        vehicle = fleet.edited[index]
        _count_visits(problem, fleet, vehicle, -1)
        fleet.row[vehicle] = _other_row(fleet.row[vehicle])
        _count_visits(problem, fleet, vehicle, 1)
        route = route_of(fleet, vehicle)
        if route.length:  # or it has never been set
            set_deficits(problem, vehicle, route.deficit, route.final_deficit)
    totals.edited = 0


@kernel
def _count_visits(problem: Problem, fleet: Fleet, vehicle: int, sign: int) -> None:
    """Add the vehicle's route to `usage` and `served`, or with a sign of -1 take it off.

    These are sums, so that a request may be on two routes while a move is half done.
    """
    route, visits, n = (
        route_of(fleet, vehicle),
        fleet.visits[fleet.row[vehicle]],
        problem.n_requests,
    )
    if route.parked:
        if problem.vehicles[vehicle].hands_over:
            fleet.usage[problem.vehicles[vehicle].home] += sign
        return
    served = 0
    for position in range(1, route.length):
        node = visits[position].node
        # Truths as numbers: a processor cannot guess the order of pickups and drop-offs, and a
        # branch here slows the whole search.
        is_pickup, is_station_or_depot = int(node < n), int(node >= 2 * n)
        fleet.usage[np.uint64(node)] += sign * (is_pickup * (vehicle + 1) + is_station_or_depot)
        served += sign * is_pickup
    fleet.totals[0].served += served
    if problem.levels == 1:
        fleet.served[0] += served
        return
    for position in range(1, route.length):
        if visits[position].node < n:
            fleet.served[problem.nodes[visits[position].node].level] += sign
