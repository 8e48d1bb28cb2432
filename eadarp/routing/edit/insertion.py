"""The cheapest way to add a request to a route.

Positions are first sifted by the visits' rough times and by a lower bound on the cost. Only those
that pass are priced in full, by `insertion_cost.py`. The bound takes it that a further rider saves
neither kilometres nor wages.
"""

import math
from typing import NamedTuple

from numpy.random import Generator

from eadarp.jit import EPS, inlined, kernel
from eadarp.jit.records import Records
from eadarp.model.rules import NO_VEHICLE
from eadarp.model.travel import NO_WAY
from eadarp.routing.edit.fleet import Fleet, route_of, set_route
from eadarp.routing.edit.insertion_cost import (
    Insertion,
    InsertionPolicy,
    draft_with,
    insertion_cost,
)
from eadarp.routing.evaluate.order import has_features
from eadarp.routing.evaluate.outlook import Delays, outlook_change
from eadarp.routing.evaluate.visits import Visit, drive_from, drive_to
from eadarp.routing.problem import STATION, NodeRecord, Problem, travel


@kernel
def no_insertion(limit: float) -> Insertion:
    """The start of a search for insertions that cost less than `limit`."""
    return Insertion(limit, NO_VEHICLE, 0, 0)


@kernel
def insert(problem: Problem, fleet: Fleet, request: int, place: Insertion) -> bool:
    end = route_of(fleet, place.vehicle).length
    length = draft_with(problem, fleet, request, place, 0, end)
    return set_route(problem, fleet, place.vehicle, length)


class _Wanted(NamedTuple):
    vehicle: int
    request: int
    is_thorough: bool  # whether it allows for places that are cheaper than their bounds


class _Boarding(NamedTuple):
    """A position for the pickup that has passed its tests."""

    wanted: _Wanted
    position: int  # of the stop before it
    approach: float  # the drive to it
    rejoin: float  # from it to the next stop of the route
    leaves: float
    gained: float  # the time that passing it saves, where it is a shortcut
    saving: float  # the most that passing the drop-off can save on any leg
    last: int  # the last position to try for the drop-off


@kernel
def best_insertion(
    problem: Problem,
    fleet: Fleet,
    vehicle: int,
    request: int,
    policy: InsertionPolicy,
    best: Insertion,
    rng: Generator,
) -> Insertion:
    """The cheapest insertion into this vehicle's route if it beats `best`, else `best`."""
    if problem.has_company_rules and not has_features(problem, problem.vehicles[vehicle], request):
        return best
    # Two copies, so that the usual one has no trace of shortcuts in its loops. The outlook, like
    # a shortcut, can make a place cheaper than its bounds.
    if problem.seeks_shortcuts or problem.has_outlook:
        return _best_pickup(problem, fleet, _Wanted(vehicle, request, True), policy, best, rng)
    return _best_pickup(problem, fleet, _Wanted(vehicle, request, False), policy, best, rng)


@inlined
def _best_pickup(
    problem: Problem,
    fleet: Fleet,
    wanted: _Wanted,
    policy: InsertionPolicy,
    best: Insertion,
    rng: Generator,
) -> Insertion:
    vehicle, request, is_thorough = wanted
    pickup, visits = problem.nodes[request], fleet.visits[fleet.row[vehicle]]
    length, opening = route_of(fleet, vehicle).length, route_of(fleet, vehicle).opening
    most_aboard = problem.vehicles[vehicle].places - pickup.load
    driving_price = route_of(fleet, vehicle).driving_price
    if length + 2 > len(visits):
        return best
    first, saving = _first_position(visits, length, pickup), problem.shortcut
    if is_thorough and problem.has_detours:
        first, saving = _widened_for_detours(problem, visits, length, request, first)
    knows_dropoffs = False
    for position in range(first, length - 1):
        before, after = visits[position], visits[position + 1]
        if before.leaves > pickup.latest + EPS:
            break
        # But for its `saving`, the drop-off can only add to the pickup's own detour.
        approach, rejoin = drive_from(problem, before, request), drive_to(problem, request, after)
        detour = approach + rejoin - before.leg
        gained = max(0.0, -detour)
        least_cost = driving_price * detour + opening
        if is_thorough:
            least_cost -= driving_price * saving
            least_cost -= _most_relief(problem, most_aboard, gained + saving)
        # With the drop-off straight after the pickup, `rejoin` is not driven, and may be missing.
        may_skip_rejoin = is_thorough or rejoin >= NO_WAY
        is_hopeless = least_cost >= best.cost
        if is_hopeless and not may_skip_rejoin:
            continue
        boards = max(before.leaves + approach, pickup.earliest)
        if before.load > most_aboard or boards > pickup.latest + EPS:
            continue
        last, leaves = length - 2, boards + pickup.service
        is_hopeless |= detour + pickup.service - saving > before.leeway
        if not is_thorough:
            is_hopeless |= leaves + rejoin > after.latest + saving + EPS
        if is_hopeless:
            if not may_skip_rejoin:
                continue
            last = position
        elif not is_thorough and not knows_dropoffs:
            _bound_dropoffs(problem, fleet, wanted, position)
            knows_dropoffs = True
        boarding = _Boarding(wanted, position, approach, rejoin, leaves, gained, saving, last)
        best = _best_dropoff(problem, fleet, boarding, policy, best, rng)
    return best


@inlined
def _best_dropoff(
    problem: Problem,
    fleet: Fleet,
    boarding: _Boarding,
    policy: InsertionPolicy,
    best: Insertion,
    rng: Generator,
) -> Insertion:
    """Carry the rider along the route, and try the drop-off after each stop."""
    vehicle, request, is_thorough = boarding.wanted
    target = request + problem.n_requests
    pickup, dropoff = problem.nodes[request], problem.nodes[target]
    visits, opening = fleet.visits[fleet.row[vehicle]], route_of(fleet, vehicle).opening
    most_aboard = problem.vehicles[vehicle].places - pickup.load
    driving_price = route_of(fleet, vehicle).driving_price
    # The rider leaves the stop `before` at `time`, after a `ride` and with `detour` more driving.
    time, ride, detour = boarding.leaves, 0.0, boarding.approach
    pickups_cost = opening + driving_price * (
        detour + boarding.rejoin - visits[boarding.position].leg
    )
    for position in range(boarding.position, boarding.last + 1):
        before, after = visits[position], visits[position + 1]
        is_direct = position == boarding.position
        leg = travel(problem, request, target) if is_direct else drive_from(problem, before, target)
        onward = drive_to(problem, target, after)
        alights = max(time + leg, dropoff.earliest)
        added = detour + leg + onward - before.leg
        delay = dropoff.service + leg + onward - before.leg  # for those aboard on this leg
        delay += detour + pickup.service if is_direct else -boarding.gained
        own_excess = max(0.0, ride + leg - pickup.direct)
        least_cost = driving_price * added + problem.excess_weight * own_excess + opening
        if is_thorough:
            saved = max(0.0, -added) if is_direct else boarding.gained + boarding.saving
            least_cost -= _most_relief(problem, most_aboard, saved)
        if (
            (least_cost < best.cost or (is_thorough and problem.has_outlook))
            and alights <= dropoff.latest + EPS
            and alights + dropoff.service + onward <= after.latest + EPS
            and ride + leg <= pickup.max_ride + EPS
            and delay <= before.leeway
            and (policy.blink == 0 or rng.random() >= policy.blink)
        ):
            outlook = 0.0
            if is_thorough and problem.has_outlook:
                lateness = alights + dropoff.service + onward - before.leaves - before.leg
                outlook = _outlook_change(problem, fleet, boarding, position, alights, lateness)
            limit, cost = best.cost - outlook, least_cost
            if cost < limit and not problem.has_windows_only:
                place = Insertion(limit, vehicle, boarding.position, position)
                cost = insertion_cost(problem, fleet, request, place, added, policy)
            if cost < limit:
                best = Insertion(cost + outlook, vehicle, boarding.position, position)

        if not is_thorough and (
            position == boarding.last
            or pickups_cost + driving_price * fleet.least_dropoffs[position + 1] >= best.cost
        ):
            break
        passed = problem.nodes[after.node]
        if passed.kind >= STATION or after.load > most_aboard:
            break
        leg = boarding.rejoin if is_direct else before.leg
        time = max(time + leg, passed.earliest)
        detour += leg - before.leg
        ride += leg + passed.service
        if time > after.latest + boarding.saving + EPS or ride > pickup.max_ride + EPS:
            break
        time += passed.service
    return best


@kernel
def _outlook_change(
    problem: Problem,
    fleet: Fleet,
    boarding: _Boarding,
    dropoff: int,
    alights: float,
    lateness: float,
) -> float:
    """`lateness` is how much later the stop after the drop-off is reached."""
    vehicle, request, _ = boarding.wanted
    visits, length = fleet.visits[fleet.row[vehicle]], route_of(fleet, vehicle).length
    before, boards = visits[boarding.position], boarding.leaves - problem.nodes[request].service
    delay = boarding.leaves + boarding.rejoin - before.leaves - before.leg
    delays = Delays(boards, alights, boarding.position, delay, dropoff, lateness)
    return outlook_change(problem, problem.vehicles[vehicle], visits, length, request, delays)


@inlined
def _bound_dropoffs(problem: Problem, fleet: Fleet, wanted: _Wanted, boarded: int) -> None:
    """Note the least driving that the drop-off adds from each position after `boarded` on."""
    visits, target = fleet.visits[fleet.row[wanted.vehicle]], wanted.request + problem.n_requests
    dropoff, least = problem.nodes[target], math.inf
    for position in range(route_of(fleet, wanted.vehicle).length - 2, boarded, -1):
        before, after = visits[position], visits[position + 1]
        may_be_in_time = after.latest + EPS >= dropoff.earliest + dropoff.service
        if may_be_in_time and before.leaves <= dropoff.latest + EPS:
            leg, onward = drive_from(problem, before, target), drive_to(problem, target, after)
            alights = max(before.leaves + leg - problem.shortcut, dropoff.earliest)
            if alights <= min(dropoff.latest, after.latest - onward - dropoff.service) + EPS:
                least = min(least, leg + onward - before.leg)
        fleet.least_dropoffs[position] = least


@inlined
def _most_relief(problem: Problem, others_aboard: int, saved: float) -> float:
    """The most by which the others' excess ride time can get cheaper, if so much time is saved."""
    return problem.excess_weight * others_aboard * saved


@inlined
def _first_position(visits: Records[Visit], length: int, pickup: NodeRecord) -> int:
    """The first position after which the pickup need not make the next stop late."""
    first, last = 0, length - 1
    while first < last:
        middle = (first + last) >> 1
        if visits[middle + 1].latest < pickup.earliest + pickup.service - EPS:
            first = middle + 1
        else:
            last = middle
    return first


@kernel
def _widened_for_detours(
    problem: Problem, visits: Records[Visit], length: int, request: int, first: int
) -> tuple[int, float]:
    """The first position for the pickup, and the most that passing the drop-off saves on a leg.

    That saving lets the stops before the drop-off be later than they may be now.
    """
    nodes, target = problem.nodes, request + problem.n_requests
    boarded = nodes[request].earliest + nodes[request].service
    earlier = first
    while earlier > 0 and nodes[visits[earlier].node].latest >= boarded - EPS:
        earlier -= 1
    saving = 0.0
    for position in range(earlier + 1, length - 1):
        here, after = visits[position], visits[position + 1]
        if nodes[here.node].earliest > nodes[target].latest + EPS:
            break
        through = travel(problem, here.node, target) + travel(problem, target, after.node)
        saving = max(saving, here.leg - through)
    return earlier if saving > 0 else first, saving
