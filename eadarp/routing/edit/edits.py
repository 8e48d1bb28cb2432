"""Edits to a fleet's routes. Those that return False must be undone."""

from eadarp.jit import EPS, kernel
from eadarp.routing.edit.fleet import Fleet, route_of, set_route
from eadarp.routing.problem import STATION, Problem, travel

NO_REQUEST = -1
FAILED = -1  # in place of a count, from an edit that must be undone


@kernel
def copy_stops(fleet: Fleet, row: int, begin: int, end: int, length: int) -> int:
    """Append a row's stops to `draft[:length]` and return the new length."""
    for position in range(begin, end):
        fleet.draft[length] = fleet.visits[row, position].node
        length += 1
    return length


@kernel
def drop_from_draft(problem: Problem, fleet: Fleet, length: int, request: int, strip: bool) -> int:
    """Take a request, and all stations if `strip`, out of the draft; return the new length."""
    kept = 0
    for position in range(length):
        node = fleet.draft[position]
        if request != NO_REQUEST and node in (request, request + problem.n_requests):
            continue
        if not (strip and problem.nodes[node].kind == STATION):
            fleet.draft[kept] = node
            kept += 1
    return kept


@kernel
def remove(problem: Problem, fleet: Fleet, vehicle: int, request: int, strip: bool) -> bool:
    """Remove a request (or NO_REQUEST), and all stations if `strip`."""
    before = copy_stops(fleet, fleet.row[vehicle], 0, route_of(fleet, vehicle).length, 0)
    length = drop_from_draft(problem, fleet, before, request, strip)
    return length == before or set_route(problem, fleet, vehicle, length)


@kernel
def strip_stations(problem: Problem, fleet: Fleet, vehicle: int) -> bool:
    return remove(problem, fleet, vehicle, NO_REQUEST, True)


@kernel
def reverse_blocks(problem: Problem, fleet: Fleet, vehicle: int, first: int, last: int) -> bool:
    """Take the blocks from `first` to `last` in the opposite order, each as it is."""
    row, length = fleet.row[vehicle], 0
    for index in range(fleet.routes[row].blocks):
        block = fleet.blocks[row, first + last - index if first <= index <= last else index]
        length = copy_stops(fleet, row, block.begin, block.end, length)
    return set_route(problem, fleet, vehicle, length)


@kernel
def tails_fit(
    problem: Problem, fleet: Fleet, one: int, cut: int, other: int, other_cut: int
) -> bool:
    """Whether two vehicles are empty at their cuts and in time for each other's tails."""
    mine, theirs = fleet.visits[fleet.row[one]], fleet.visits[fleet.row[other]]
    here, there = mine[cut], theirs[other_cut]
    if here.load or there.load:
        return False
    next_here, next_there = mine[cut + 1], theirs[other_cut + 1]
    return (
        here.leaves + travel(problem, here.node, next_there.node) <= next_there.latest + EPS
        and there.leaves + travel(problem, there.node, next_here.node) <= next_here.latest + EPS
    )


@kernel
def swap_tails(
    problem: Problem, fleet: Fleet, one: int, cut: int, other: int, other_cut: int, strip: bool
) -> bool:
    """Exchange everything after the cuts, depots included."""
    row, other_row = fleet.row[one], fleet.row[other]
    # Both new routes are drafted first, one behind the other.
    middle = copy_stops(fleet, row, 0, cut + 1, 0)
    middle = copy_stops(fleet, other_row, other_cut + 1, fleet.routes[other_row].length, middle)
    end = copy_stops(fleet, other_row, 0, other_cut + 1, middle)
    end = copy_stops(fleet, row, cut + 1, fleet.routes[row].length, end)
    length = drop_from_draft(problem, fleet, middle, NO_REQUEST, strip)
    if not set_route(problem, fleet, one, length):
        return False
    for position in range(middle, end):
        fleet.draft[position - middle] = fleet.draft[position]
    length = drop_from_draft(problem, fleet, end - middle, NO_REQUEST, strip)
    return set_route(problem, fleet, other, length)
