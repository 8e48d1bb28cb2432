"""From an instance to the `Problem` that kernels read."""

import math

import numpy as np

from eadarp.jit.records import Records, record_rows, records
from eadarp.model.arrays import Floats, Ints
from eadarp.model.clock import HOUR
from eadarp.model.day_on_clock import DayOnClock
from eadarp.model.floor import may_arrive_low
from eadarp.model.instance import Instance
from eadarp.model.rules import ANY_DEPOT, NO_GRID, NO_GROUP, NO_VEHICLE
from eadarp.model.travel import Travel
from eadarp.routing.depots import DepotGroups, depot_groups, depot_key
from eadarp.routing.preprocess.outlets import Outlets, describe_outlets
from eadarp.routing.preprocess.riders import describe_riders
from eadarp.routing.preprocess.shortcuts import (
    ROUNDING_SHORTCUT,
    greatest_shortcut,
    least_times,
    rows_in_use,
    times_from_stations,
)
from eadarp.routing.preprocess.windows import tighten_windows
from eadarp.routing.problem import (
    DESTINATION,
    DROPOFF,
    KEY_MASK,
    ORIGIN,
    PICKUP,
    STATION,
    TRAIL_LENGTH,
    UNLIMITED,
    CurvePiece,
    FlowArc,
    FragmentStop,
    ListedFragment,
    NodeRecord,
    Period,
    Problem,
    Session,
    VehicleRecord,
)

DENSE_NODES = 1500  # up to here a table of travel times beats computing them
STOPS_PER_REQUEST = 4  # its own two, and as many at stations
LONG_ROUTE, SPARE_STOPS = 400, 32
MOST_PIECES = 16  # of a curve after tapers or on grids; what would follow is not used
MOST_PLACES_TRANSPOSED = 2500  # 50 MB
# On a larger day, a step that is several times as quick gains more than the rare shortcut.
MOST_REQUESTS_FOR_SHORTCUTS = 30
ARCS_PER_STOP = 4  # of the flow in `waiting.py`


def build_problem(instance: Instance, *, open_room: int | None = None) -> Problem:
    """Prepare the instance for the kernels.

    With `open_room`, routes can have so many stops, and nothing that a search can notice depends
    on which requests the instance has.
    """
    for_any_requests = open_room is not None
    rules, rows = instance.in_force, rows_in_use(instance, for_any_requests)
    least = least_times(instance, rows)
    shortcut = greatest_shortcut(instance, least, rows)
    has_detours = shortcut > ROUNDING_SHORTCUT
    from_stations = times_from_stations(instance) if has_detours else np.zeros((0, 0))
    depots = depot_groups(instance)

    nodes = _nodes(instance, least)
    _describe_stations(instance, nodes)
    _describe_depots(instance, nodes, depots, from_stations)
    riders, features, suits = describe_riders(instance)
    vehicles = records(instance.n_vehicles, VehicleRecord)
    outlets = describe_outlets(instance, vehicles)
    _describe_vehicles(instance, vehicles, depots, features, outlets)
    has_groups = (rules.ride_group != NO_GROUP).any()
    taken = records(len(rules.plugs_taken), Session)
    taken.station[:], taken.begin[:], taken.end[:], taken.rate[:] = rules.plugs_taken.T
    taken.rate[:] = np.minimum(taken.rate, instance.charging_rate)

    has_grids = bool((instance.grids != NO_GRID).any())
    has_any_rates = has_grids or len(outlets.tapers) > 0
    rates = {*outlets.table.rate.ravel().tolist(), *vehicles.plugged_rate[rules.plugged_rate > 0]}
    has_mixed_rates = has_any_rates or min(rates, default=1) < 1
    has_free_rides = not for_any_requests and _has_free_rides(instance)
    room = open_room or _route_room(instance)
    longest_fragment = 2 * instance.n_requests + 2
    curves = room + TRAIL_LENGTH + 2 if has_mixed_rates else 0
    matrix = _travel_table(instance, nodes, 0 if for_any_requests else DENSE_NODES)
    is_small = for_any_requests or instance.n_requests <= MOST_REQUESTS_FOR_SHORTCUTS
    problem = Problem(
        nodes=nodes,
        vehicles=vehicles,
        riders=riders,
        suits=suits,
        round_trips=np.array([members[0] for members in instance.round_trips], np.int64),
        matrix=_shared(matrix),
        matrix_to=_shared(_transposed(instance, matrix)),
        lengths=_shared(_lengths(instance)),
        periods=_periods(instance),
        from_stations=from_stations,
        stations=np.array(instance.stations, dtype=np.int64),
        depots=np.array(list(depots), dtype=np.int64),
        outlets=outlets.table,
        tapers=outlets.tapers,
        plugs_taken=taken,
        fragments=records(0, ListedFragment),
        work=records(longest_fragment, FragmentStop),
        arcs=records(ARCS_PER_STOP * longest_fragment, FlowArc),
        curves=record_rows(
            curves, MOST_PIECES if has_any_rates else len(set(rules.charging_rate)) + 3, CurvePiece
        ),
        n_requests=instance.n_requests,
        route_room=room,
        levels=int(nodes.level.max()) + 1,
        has_wheelchairs=bool(rules.wheelchairs.any() or rules.wheelchair_places.any()),
        has_company_rules=bool(has_groups or rules.private.any() or not suits.all()),
        has_halts=instance.stop_minutes > 0,
        has_timing_costs=bool(vehicles.wage.any() or isinstance(instance, DayOnClock)),
        has_riders_aboard=bool((rules.aboard != NO_VEHICLE).any()),
        has_free_rides=has_free_rides,
        has_windows_only=False,
        has_outlook=False,
        has_mixed_rates=has_mixed_rates,
        has_plug_limits=has_grids or bool((nodes.plugs[instance.stations] < UNLIMITED).any()),
        has_grids=has_grids,
        has_prices=bool(outlets.table.price.any() or vehicles.night_price.any()),
        has_shifts=instance.has_shifts,
        has_detours=has_detours,
        seeks_shortcuts=has_detours and is_small,
        shortcut=0.0 if has_detours else shortcut,
        radius=instance.travel.radius,
        travel_weight=float(instance.travel_weight),
        excess_weight=float(instance.excess_weight),
    )
    return problem._replace(has_windows_only=_has_windows_only(problem))


def _has_free_rides(instance: Instance) -> bool:
    n = instance.n_requests
    longest = instance.latest[n : 2 * n] - instance.earliest[:n] - instance.service[:n]
    can_bind = (instance.max_ride < longest).any()
    return not (can_bind or instance.excess_weight or instance.stop_minutes)


def _has_windows_only(problem: Problem) -> bool:
    cars = problem.vehicles
    further_rules = (
        problem.has_wheelchairs,
        problem.has_company_rules,
        problem.has_riders_aboard,
        problem.seeks_shortcuts,
        problem.has_timing_costs,
        len(problem.lengths),
        cars.drain.any(),
        (cars.deficit > cars.final_deficit).any(),
        cars.break_minutes.any(),
        cars.max_shift.min() < math.inf,
    )
    return problem.has_free_rides and not any(further_rules)


def _nodes(instance: Instance, least: Travel) -> Records[NodeRecord]:
    n, rules = instance.n_requests, instance.in_force
    nodes = records(len(instance.service), NodeRecord)
    nodes.earliest[:], nodes.latest[:] = tighten_windows(instance, least)
    nodes.service[:] = instance.service
    nodes.halt[:] = instance.halt_minutes
    nodes.load[:] = instance.load
    nodes.key[:] = np.random.default_rng(0).integers(KEY_MASK, size=len(nodes))
    nodes.kind[:] = ORIGIN
    nodes.kind[:n] = PICKUP
    nodes.kind[n : 2 * n] = DROPOFF
    nodes.kind[instance.stations] = STATION
    nodes.kind[instance.destinations] = DESTINATION
    nodes.max_ride[:n] = instance.max_ride
    nodes.direct[:n] = instance.direct
    nodes.wheelchairs[: 2 * n] = np.concatenate([rules.wheelchairs, -rules.wheelchairs])
    nodes.aboard[:] = NO_VEHICLE
    nodes.aboard[:n] = rules.aboard
    nodes.level[:n] = np.unique(rules.priority, return_inverse=True)[1]
    return nodes


def _describe_stations(instance: Instance, nodes: Records[NodeRecord]) -> None:
    rules, stations = instance.in_force, instance.stations
    nodes.max_visits[stations] = np.minimum(rules.max_visits, UNLIMITED)
    nodes.number[stations] = np.arange(len(stations))
    nodes.grid[:] = NO_GRID
    nodes.grid[stations], nodes.grid_limit[stations] = instance.grids, rules.grid_limit
    nodes.unplug_by[stations] = rules.unplug_by
    most_at_once = np.minimum(instance.n_vehicles, rules.max_visits) + len(rules.plugs_taken)
    nodes.plugs[stations] = np.where(rules.plugs >= most_at_once, UNLIMITED, rules.plugs)


def _describe_depots(
    instance: Instance, nodes: Records[NodeRecord], depots: DepotGroups, from_stations: Floats
) -> None:
    every, times = np.arange(len(nodes)), instance.travel.times
    nodes.homeward[:] = np.inf
    if len(_lengths(instance)):
        nodes.homeward_km[:] = instance.travel.distances(every[:, None], list(depots)).min(axis=1)
    for depot, members in depots.items():
        nodes.max_visits[depot] = len(members)
        nodes.homeward[:] = np.minimum(nodes.homeward, times(every, depot))
    for station, onward in zip(instance.stations, from_stations, strict=False):
        rest = onward[instance.travel.rows(list(depots))].min()
        nodes.homeward[:] = np.minimum(nodes.homeward, times(every, station) + rest)


def _describe_vehicles(
    instance: Instance,
    cars: Records[VehicleRecord],
    depots: DepotGroups,
    features: Ints,
    outlets: Outlets,
) -> None:
    rules = instance.in_force
    cars.places[:] = instance.seats + rules.wheelchair_places
    cars.wheelchair_places[:] = rules.wheelchair_places
    cars.seats_per_wheelchair[:] = rules.seats_per_wheelchair
    cars.features[:] = features
    cars.break_minutes[:] = rules.break_minutes
    cars.break_earliest[:] = rules.break_earliest
    cars.break_latest[:] = rules.break_latest
    cars.break_after[:], cars.real_break[:] = rules.break_after, rules.break_minutes
    if isinstance(instance, DayOnClock) and instance.real_breaks is not None:
        cars.real_break[:] = instance.real_breaks
    cars.work_began[:], cars.rested_at[:] = rules.work_began, rules.rested_at
    cars.idle_since[:] = rules.idle_since
    cars.full[:] = instance.battery / cars.rate
    _price_driving(instance, cars, outlets.least_prices)
    cars.deficit[:] = (instance.battery - instance.initial_charge) / cars.rate
    cars.restored[:] = (instance.battery - rules.morning_charge) / cars.rate
    cars.usable[:] = (1 - rules.min_charge) * cars.full
    cars.final_deficit[:] = np.minimum(cars.usable, (1 - instance.gamma) * cars.full)
    cars.starts_low[:] = [may_arrive_low(instance, each) for each in range(instance.n_vehicles)]
    _link_shifts(instance, cars)
    cars.fixed_cost[:] = rules.vehicle_cost
    cars.parks[:] = rules.park_unused
    cars.deadline[:] = rules.shift_end
    cars.max_shift[:] = rules.max_shift
    numbers = zip(instance.destinations.tolist(), rules.depot_number.tolist(), strict=True)
    homes = {number: depot for depot, number in numbers if depot in depots}
    cars.home[:] = [homes.get(number, ANY_DEPOT) for number in rules.end_depot.tolist()]
    # Origins and first shifts are set last, so that they keep no vehicles from being alike.
    first_alike: dict[tuple[object, ...], int] = {}
    loaded = set(rules.aboard.tolist())
    for index, traits in enumerate(cars.tolist()):
        key = depot_key(instance, instance.origins[index]), rules.halt_left[index], traits
        cars.group[index] = index if index in loaded else first_alike.setdefault(key, index)
    cars.origin[:] = instance.origins
    for shifts in instance.shifts:
        cars.first_shift[shifts] = shifts[0]


def _link_shifts(instance: Instance, cars: Records[VehicleRecord]) -> None:
    previous = instance.in_force.previous_shift
    later = np.flatnonzero(previous != NO_VEHICLE)
    cars.previous_shift[:], cars.next_shift[:] = previous, NO_VEHICLE
    cars.next_shift[previous[later]] = later
    cars.hands_over[previous[later]] = True
    cars.stands[:] = instance.in_force.between_shifts
    cars.reserve[:] = cars.final_deficit
    cars.final_deficit[previous[later]] = cars.usable[previous[later]]


def _price_driving(instance: Instance, cars: Records[VehicleRecord], energy_prices: Floats) -> None:
    """Set what driving costs and takes. On straight lines, kilometres go by the minute."""
    rules = instance.in_force
    cars.drain[:], cars.driving_price[:] = rules.discharge_rate / cars.rate, instance.travel_weight
    cars.wage[:] = rules.cost_per_hour / HOUR
    cars.service_refund[:] = cars.wage * rules.unpaid_service
    if instance.travel.matrix is None:
        cars.drain[:] += rules.consumption / cars.rate / instance.travel.pace
        cars.driving_price[:] += rules.cost_per_km / instance.travel.pace
    else:
        cars.km_drain[:], cars.km_price[:] = rules.consumption / cars.rate, rules.cost_per_km
    cars.driving_price[:] += energy_prices * cars.rate * cars.drain
    cars.km_price[:] += energy_prices * cars.rate * cars.km_drain


def _lengths(instance: Instance) -> Floats:
    lengths = instance.travel.lengths
    return lengths if lengths is not None and instance.counts_distance else np.zeros((0, 0))


def _periods(instance: Instance) -> Records[Period]:
    if not isinstance(instance, DayOnClock):
        return records(0, Period)
    traffic = instance.profile
    begins = [traffic.changes[0] - 1, *traffic.changes]  # the first reaches back for ever
    periods = records(len(begins), Period)
    periods.really_begins[:], periods.factor[:] = begins, traffic.factors
    periods.begins[:] = [traffic.clock(time) for time in begins]
    return periods


def _shared(table: Floats) -> Floats:
    """The table in the one type that kernels are compiled for. A large one is not copied."""
    view = np.ascontiguousarray(table, dtype=np.float64).view()
    view.setflags(write=False)
    return view


def _transposed(instance: Instance, matrix: Floats) -> Floats:
    if instance.travel.matrix is None:  # straight lines are as long either way
        return matrix
    return matrix.T if len(matrix) <= MOST_PLACES_TRANSPOSED else np.zeros((0, 0))


def _route_room(instance: Instance) -> int:
    """Stops enough for one vehicle to serve everyone or, in a large fleet, many times its share."""
    all_stops = STOPS_PER_REQUEST * instance.n_requests
    four_shares = 4 * all_stops // instance.n_vehicles
    room = min(all_stops, max(LONG_ROUTE, four_shares)) + SPARE_STOPS
    # Odd, or the same position of all routes would share a few lines of the processor's cache.
    return room if room % 2 else room + 1


def _travel_table(instance: Instance, nodes: Records[NodeRecord], most_nodes: int) -> Floats:
    """Return the matrix, or an empty one, and tell each node its place or its point."""
    source, every = instance.travel, np.arange(len(nodes))
    if source.matrix is not None:
        nodes.place[:] = source.place
        return source.matrix
    if len(nodes) <= most_nodes:
        nodes.place[:] = every
        return source.times(every[:, None], every)
    nodes.x[:], nodes.y[:], nodes.z[:] = source.points(every).T
    return np.zeros((0, 0))
