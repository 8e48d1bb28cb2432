"""A rider is one person: a trip begins only once their earlier ones have ended."""

from collections.abc import Iterator, Sequence

from eadarp.checker.violation import Violation
from eadarp.model.facts import Action
from eadarp.model.instance import Instance
from eadarp.model.plan import NO_NODE, Route
from eadarp.model.rules import NO_REQUEST

ONE_RIDER = "one rider"


def earlier_trips(instance: Instance, request: int) -> list[int]:
    """Its trip out, and all that its rider makes before it."""
    rules, trips = instance.in_force, []
    earlier = rules.previous_trip.item(request)
    while earlier != NO_REQUEST:
        trips.append(earlier)
        earlier = rules.previous_trip.item(earlier)
    trip_out = rules.return_of.item(request)
    return trips if trip_out in (NO_REQUEST, request, *trips) else [trip_out, *trips]


def overlaps(
    instance: Instance, routes: Sequence[Route], now: float | None, tolerance: float
) -> Iterator[Violation]:
    """The pickups of the timed routes that come too soon. One that has happened stands."""
    n, ends, pickups = instance.n_requests, {}, []
    for route in routes:
        for position, stop in enumerate(route.stops):
            start, facts = stop.start or 0.0, None if route.is_visit(position) else stop.facts
            if stop.node == NO_NODE or stop.node > 2 * n:
                continue
            if facts and facts.action not in (Action.PICK_UP, Action.DROP_OFF):
                continue
            if stop.node > n:
                service = facts.service if facts else instance.service.item(stop.node - 1)
                ends[stop.node - 1 - n] = start + service
            elif not (stop.is_past and now is not None and start <= now):
                pickups.append((route.vehicle, position + 1, stop.node, start))
    for vehicle, number, node, start in pickups:
        for earlier in earlier_trips(instance, node - 1):
            if earlier in ends and start < ends[earlier] - tolerance:
                starts, over = instance.times_apart(start, ends[earlier])
                detail = f"starts at {starts}, and {trip_text(instance, earlier)} ends at {over}"
                yield Violation(ONE_RIDER, detail, vehicle, number, node)
                break


def trip_text(instance: Instance, earlier: int) -> str:
    return f"the earlier trip {instance.request_name(earlier)}"
