"""What a plan calls a scenario's stops, so that it can be matched after the tables change."""

import hashlib
from dataclasses import replace

from eadarp.model.facts import Action, StopFacts
from eadarp.model.instance import Instance
from eadarp.model.rules import NO_REQUEST


def action_and_name(instance: Instance, node: int) -> tuple[Action, str]:
    """What happens at the node, and to whom or where."""
    n = instance.n_requests
    if node < n:
        return Action.PICK_UP, instance.request_name(node)
    if node < 2 * n:
        return Action.DROP_OFF, instance.request_name(node - n)
    if node in instance.station_index:
        return Action.CHARGE, instance.node_name(node)
    if node in instance.origin_index:
        return Action.START, instance.node_name(node)
    return Action.END, instance.node_name(node)


def numbering(instance: Instance) -> str:
    """A hash that is equal for scenarios in which each id means the same."""
    names = instance.names
    return _digest(
        names and (names.requests, names.vehicles, names.nodes[2 * instance.n_requests :])
    )


def booking_hash(instance: Instance, request: int) -> str:
    """A hash that changes with anything that the rider has asked for."""
    nodes, travel = (request, request + instance.n_requests), instance.travel
    if travel.coordinates is not None and (travel.matrix is None or travel.roads):
        places: object = travel.coordinates[list(nodes)].ravel().tolist()
    else:
        places = instance.names and [instance.names.nodes[node].casefold() for node in nodes]
    times = [
        each.item(node)
        for each in (instance.earliest, instance.latest, instance.service)
        for node in nodes
    ]
    party = instance.load.item(request), instance.in_force.wheelchairs.item(request)
    return _digest((places, times, party, round(instance.max_ride.item(request), 3)))


def appointment_of(instance: Instance, request: int) -> float:
    """The time by which the rider asked to arrive, which no setting moves but the day's end."""
    closes = instance.latest.item(request + instance.n_requests)
    return instance.details.appointments.get(request, closes) if instance.details else closes


def with_booking(instance: Instance, request: int, pickup: StopFacts) -> StopFacts:
    """The facts of a scenario's pickup, with what today's tables say of its booking."""
    if not instance.names:
        return pickup
    trip_out = instance.in_force.return_of.item(request)
    return replace(
        pickup,
        booking=booking_hash(instance, request),
        rider=instance.rider_name(request),
        return_of="" if trip_out == NO_REQUEST else instance.request_name(trip_out),
        appointment=float(appointment_of(instance, request)),
    )


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:10]
