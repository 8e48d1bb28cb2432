"""Takes related requests off their routes, and lists them in `space.pending`.

Each way to do so returns how many requests are then pending, or FAILED.
"""

from numpy.random import Generator

from eadarp.jit import inlined, kernel, pick
from eadarp.model.rules import NO_VEHICLE
from eadarp.routing.edit.edits import FAILED, swap_tails, tails_fit
from eadarp.routing.edit.fleet import Fleet, is_served, position_of, route_of, set_route, vehicle_of
from eadarp.routing.edit.rerouting import reroute
from eadarp.routing.problem import STATION, Problem
from eadarp.solvers.lns.course import MixRecord
from eadarp.solvers.lns.workspace import Workspace, any_request, any_vehicle, list_vehicle

MAX_UNSERVED_PER_STEP = 6
TROUBLE_SHARE = 0.4  # of the seeds are unserved or on a route that is short, if any is
MAX_SKIP = 0.5  # the chance that a neighbour is passed over
UNPLUGGING_SHARE, STATION_DROP = 0.4, 0.5  # of the steps also drop stations, each with this chance
# Where a vehicle has a cost, some steps take all requests off one: single ones would gain nothing.
EMPTYING_SHARE, MAX_EMPTIED, WHOLE_ROUTE = 0.05, 40, 1 << 20
COIN = 0.5


@kernel
def choose_seed(fleet: Fleet, space: Workspace, rng: Generator) -> int:
    """A random request, often one that is unserved or on a route that is short of energy."""
    totals, request = fleet.totals[0], any_request(space, rng)
    has_trouble = totals.served < space.holdings[0].wanted or totals.short_routes > 0
    if has_trouble and rng.random() < TROUBLE_SHARE:
        for _ in range(space.holdings[0].requests):
            vehicle = vehicle_of(fleet, request)
            if vehicle == NO_VEHICLE or route_of(fleet, vehicle).shortage > 0:
                break
            request = any_request(space, rng)
    return request


@kernel
def ruin(
    problem: Problem, fleet: Fleet, space: Workspace, seed: int, mix: MixRecord, rng: Generator
) -> int:
    """Remove the seed's neighbours, singly or in strings of stops, and add unserved ones."""
    wanted = 1 + pick(rng, mix.most_removed)
    longest = 1 if rng.random() < mix.singles else 2 * wanted
    skip = MAX_SKIP * rng.random()
    own = vehicle_of(fleet, seed)
    if own != NO_VEHICLE and problem.vehicles[own].fixed_cost > 0 and rng.random() < EMPTYING_SHARE:
        wanted, longest = min(route_of(fleet, own).requests, MAX_EMPTIED), WHOLE_ROUTE

    count = unserved = touched = 0
    for rank in range(space.neighbours.shape[1]):
        request = space.neighbours[seed, rank]
        if space.foreign[request]:
            continue
        vehicle = vehicle_of(fleet, request)
        if vehicle == NO_VEHICLE:
            if unserved < MAX_UNSERVED_PER_STEP:
                space.pending[count], space.absent[request] = request, True
                count, unserved = count + 1, unserved + 1
            continue
        if count - unserved >= wanted or (rank and rng.random() < skip):
            continue
        if longest > 1 and space.listed[vehicle]:  # one string per route
            continue
        touched = list_vehicle(space, vehicle, touched)
        string = 1 + pick(rng, longest)
        first = max(1, position_of(fleet, vehicle, request) - pick(rng, string))
        end = min(route_of(fleet, vehicle).length, first + string)
        for position in range(first, end):
            node = fleet.visits[fleet.row[vehicle]][position].node
            if node < 2 * problem.n_requests and count - unserved < wanted:
                count = _mark(space, node % problem.n_requests, count)
    return _remove_listed(problem, fleet, space, touched, count, rng)


@kernel
def remove_given(problem: Problem, fleet: Fleet, space: Workspace, rng: Generator) -> int:
    """Remove the requests that the user's operator has named, of which some may be unserved."""
    count, touched = space.move[0].given, 0
    for index in range(count):
        request = space.pending[index]
        space.marked[request], space.absent[request] = True, not is_served(fleet, request)
        touched = list_vehicle(space, vehicle_of(fleet, request), touched)
    return _remove_listed(problem, fleet, space, touched, count, rng)


@inlined
def _remove_listed(
    problem: Problem, fleet: Fleet, space: Workspace, touched: int, count: int, rng: Generator
) -> int:
    """Take the marked among `count` pending requests off the `touched` vehicles in `nearby`."""
    station_drop = STATION_DROP if rng.random() < UNPLUGGING_SHARE else 0.0
    fits = True
    for index in range(touched):
        vehicle = space.nearby[index]
        space.listed[vehicle] = False
        fits = fits and _remove_marked(problem, fleet, space, vehicle, station_drop, rng)
    _clear_marks(space, 0, count)
    return count if fits else FAILED


@inlined
def _mark(space: Workspace, request: int, count: int) -> int:
    """Mark a served request for removal and add it to the pending, unless it is marked."""
    if space.marked[request]:
        return count
    space.marked[request], space.absent[request] = True, False
    space.pending[count] = request
    return count + 1


@inlined
def _clear_marks(space: Workspace, begin: int, end: int) -> None:
    for index in range(begin, end):
        space.marked[space.pending[index]] = False


@kernel
def _remove_marked(
    problem: Problem, fleet: Fleet, space: Workspace, vehicle: int, drop: float, rng: Generator
) -> bool:
    """Take the marked requests off the route, and each station with the chance `drop`."""
    length, n = 0, problem.n_requests
    for position in range(route_of(fleet, vehicle).length):
        node = fleet.visits[fleet.row[vehicle]][position].node
        if node < 2 * n and space.marked[node if node < n else node - n]:
            continue
        if problem.nodes[node].kind != STATION or rng.random() >= drop:
            fleet.draft[length] = node
            length += 1
    return set_route(problem, fleet, vehicle, length)


@kernel
def reroute_around(
    problem: Problem, fleet: Fleet, space: Workspace, seed: int, rng: Generator
) -> int:
    """Lay one or two routes anew near the seed, with the unserved among its neighbours."""
    count = 0
    for rank in range(space.neighbours.shape[1]):
        request = space.neighbours[seed, rank]
        wanted = not is_served(fleet, request) and not space.foreign[request]
        if wanted and count < MAX_UNSERVED_PER_STEP:
            space.pending[count] = request
            count += 1
    one, other = vehicle_of(fleet, seed), any_vehicle(space, rng)
    if one == NO_VEHICLE:
        one = any_vehicle(space, rng)
    vehicles = (one, other) if rng.random() < COIN else (other, one)
    time = problem.nodes[seed].earliest
    count = reroute(problem, fleet, vehicles, time, space.pending, count, rng)
    for index in range(count):
        space.absent[space.pending[index]] = False
    return count


@kernel
def cross_ruined(
    problem: Problem, fleet: Fleet, space: Workspace, seed: int, count: int, rng: Generator
) -> int:
    """Swap the tails of two ruined routes at about the seed's time.

    Whoever is aboard at that time joins the `count` pending requests.
    """
    one, other = fleet.edited[0], fleet.edited[1 + pick(rng, fleet.totals[0].edited - 1)]
    node = problem.nodes[seed + problem.n_requests * pick(rng, 2)]
    time = node.earliest + rng.random() * (node.latest - node.earliest)
    fits, cut, other_cut = True, 0, 0
    for vehicle in (one, other):
        position, more = _mark_aboard(problem, fleet, space, vehicle, time, count)
        position -= more - count  # their pickups go
        if fits and more > count:
            fits = _remove_marked(problem, fleet, space, vehicle, 0.0, rng)
        if route_of(fleet, vehicle).parked:  # and has lost its stations too
            position = 0
        if vehicle == one:
            cut = position
        else:
            other_cut = position
        _clear_marks(space, count, more)
        count = more
    fits = fits and tails_fit(problem, fleet, one, cut, other, other_cut)
    fits = fits and swap_tails(problem, fleet, one, cut, other, other_cut, False)
    return count if fits else FAILED


@kernel
def _mark_aboard(
    problem: Problem, fleet: Fleet, space: Workspace, vehicle: int, time: float, count: int
) -> tuple[int, int]:
    """Mark those aboard at `time`. Returns the last stop before it, and how many are pending."""
    n, visits, position = problem.n_requests, fleet.visits[fleet.row[vehicle]], 1
    depot = route_of(fleet, vehicle).length - 1
    while position < depot and (visits[position].leaves + visits[position].latest) / 2 < time:
        node = visits[position].node
        if node < 2 * n:
            space.marked[node % n] = node < n
        position += 1
    for earlier in range(1, position):
        request = visits[earlier].node
        if request < n and space.marked[request]:
            space.marked[request] = False
            if count < len(space.pending):
                count = _mark(space, request, count)
    return position - 1, count
