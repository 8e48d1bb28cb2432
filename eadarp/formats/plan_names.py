"""Matches a plan to a scenario by name, since ids shift whenever a table gains or loses a row."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from eadarp.errors import InputError
from eadarp.formats.scenario.columns import normal_name
from eadarp.model.instance import Instance
from eadarp.model.naming import numbering, stop_name
from eadarp.model.plan import Plan, Route, Stop, StopName

UNKNOWN = 0  # the node of a stop that the scenario no longer has


class Matched(NamedTuple):
    """A route in the scenario's present ids."""

    vehicle: int | None  # None if it has left the fleet
    name: str
    stops: list[Stop]
    names: list[StopName]


def ids_have_shifted(instance: Instance, plan: Plan) -> bool:
    """Whether both have names, and the plan was made for other tables."""
    return bool(plan.names and instance.names and plan.names.numbering != numbering(instance))


def match_routes(instance: Instance, plan: Plan) -> list[Matched]:
    if not ids_have_shifted(instance, plan):
        return list(_as_numbered(instance, plan))
    assert plan.names and instance.names
    nodes = defaultdict(list)
    for node in reversed(
        [*range(2 * instance.n_requests), *instance.stations, *instance.destinations]
    ):
        action, name, _ = stop_name(instance, node, booking=False)
        nodes[action, normal_name(name)].append(int(node) + 1)
    vehicles = {normal_name(name): index for index, name in enumerate(instance.names.vehicles)}
    matched = []
    for route, (title, names) in zip(plan.routes, plan.names.routes, strict=True):
        vehicle, stops = vehicles.pop(normal_name(title), None), []
        for stop, (action, name, _) in zip(route.stops, names, strict=True):
            found = nodes[action, normal_name(name)]
            if vehicle is not None and action == "start":
                node = int(instance.origins[vehicle]) + 1
            elif action == "end":  # each place at a depot is for one vehicle
                node = found.pop() if found and vehicle is not None else UNKNOWN
            else:
                node = found[0] if found else UNKNOWN
            stops.append(replace(stop, node=node))
        matched.append(Matched(vehicle, title, stops, list(names)))
    return matched


def _as_numbered(instance: Instance, plan: Plan) -> Iterator[Matched]:
    owners = {origin + 1: index for index, origin in enumerate(instance.origins.tolist())}
    stated = (name for _, names in plan.names.routes for name in names) if plan.names else ()
    bookings = {name.name: name.booking for name in stated if name.booking}
    for route in plan.routes:
        vehicle = owners.get(route.nodes[0]) if route.stops else None
        known = [node - 1 if 1 <= node <= len(instance.service) else None for node in route.nodes]
        names = [
            StopName("", "") if node is None else stop_name(instance, node, booking=False)
            for node in known
        ]
        names = [
            name._replace(booking=bookings.get(name.name, "")) if name.action == "pick up" else name
            for name in names
        ]
        yield Matched(
            vehicle,
            "" if vehicle is None else instance.vehicle_name(vehicle),
            list(route.stops),
            names,
        )


def carried_requests(instance: Instance, plan: Plan) -> dict[int, str]:
    """By pickup id, the vehicles that served a request and have left the fleet since."""
    if not plan.names or not plan.names.carried or not instance.names:
        return {}
    ids = {normal_name(name): node for node, name in enumerate(instance.names.requests, 1)}
    carried = {normal_name(name): vehicle for name, vehicle in plan.names.carried.items()}
    return {ids[name]: vehicle for name, vehicle in carried.items() if name in ids}


def renumbered(instance: Instance, plan: Plan, source: str) -> Plan:
    """For the checker. All that the plan names must still be there."""
    plan = replace(plan, carried=tuple(carried_requests(instance, plan)))
    if not ids_have_shifted(instance, plan):
        return plan
    routes = []
    for vehicle, title, stops, names in match_routes(instance, plan):
        gone = [title] * (vehicle is None)
        gone += [name.name for stop, name in zip(stops, names, strict=True) if stop.node == UNKNOWN]
        for name in gone:
            raise InputError(
                f"{source}: {instance.name} has no {name!r}, or no place for it. To bring the plan "
                "up to date, give it to `eadarp solve --start`"
            )
        routes.append(Route(None, tuple(stops)))
    return replace(plan, routes=tuple(routes))
