"""Finds the returns for which no vehicle is to go, as their trips out do not happen."""

from collections.abc import Collection, Sequence

from eadarp.formats.plan_names import Directory
from eadarp.model.calls import calls, rides, stranded
from eadarp.model.facts import Action
from eadarp.model.instance import Instance
from eadarp.model.plan import NO_NODE, Plan, Route
from eadarp.model.rules import NO_REQUEST


def trips_out_gone(instance: Instance, plan: Plan) -> dict[int, str]:
    """By request, the trip out that the plan gave it and that today's tables no longer have."""
    if not instance.names:
        return {}
    every = (stop.facts for route in plan.routes for stop in route.stops if stop.facts)
    ties = {facts.name: facts.return_of for facts in every if facts.return_of}
    ties |= {each.request: each.trip_out for each in plan.held}
    directory, gone = Directory(instance), {}
    for name, trip_out in ties.items():
        pickup = directory.node(Action.PICK_UP, name)
        is_untied = pickup != NO_NODE and instance.in_force.return_of[pickup - 1] == NO_REQUEST
        if is_untied and directory.node(Action.PICK_UP, trip_out) == NO_NODE:
            gone[pickup - 1] = trip_out
    return gone


def held_returns(
    instance: Instance, gone: dict[int, str], records: Sequence[Route], begun: Collection[int]
) -> dict[int, str]:
    """By request that has not `begun`, the name of the trip out for which it is held."""
    days = [calls(record) for record in records]
    over = {ride.pickup.request for day in days for ride in rides(day)}
    held = {request: name for request, name in gone.items() if name not in over}
    held = {request: name for request, name in held.items() if request not in begun}
    failed = {call.stop.node - 1 for day in days for call in stranded(day)} - {NO_REQUEST}
    failed |= held.keys()
    trips_out = list(enumerate(instance.in_force.return_of.tolist()))
    while failed:
        returns = {at: out for at, out in trips_out if out in failed and at not in begun}
        failed = returns.keys() - held.keys()
        held |= {request: instance.request_name(out) for request, out in returns.items()}
    return held
