"""Gives a timed route and its stops their facts."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

from eadarp.model.breaks import with_break
from eadarp.model.calls import due, free_from
from eadarp.model.energy import charge_price
from eadarp.model.facts import Action, StopFacts, VehicleFacts
from eadarp.model.instance import Instance
from eadarp.model.naming import action_and_name, with_booking
from eadarp.model.places import halts, legs_of, place_of
from eadarp.model.plan import Route, Stop
from eadarp.model.rules import NO_VEHICLE
from eadarp.model.traffic import Traffic


def described_routes(instance: Instance, routes: Iterable[Route]) -> tuple[Route, ...]:
    return tuple(described(instance, route) for route in routes)


def described(instance: Instance, route: Route) -> Route:
    """The route with facts from today's tables. Those of the past stay as they are."""
    if route.vehicle is None:
        return route
    vehicle, stops = route.vehicle - 1, []
    boarded: dict[int, float] = {}  # by pickup id
    legs = legs_of(instance, route)
    lost = halts(instance, route, [leg.minutes for leg in legs])
    for position, (stop, leg) in enumerate(zip(route.stops, legs, strict=True)):
        if route.is_visit(position):
            facts = _visit_facts(instance, vehicle, stop, boarded)
        else:
            assert stop.facts
            facts = stop.facts
        of_the_way: dict[str, Any] = {"halt": lost[position]}
        if not facts.past:
            of_the_way["drive"] = leg.minutes
            of_the_way["drained"] = instance.energy_for(vehicle, leg.minutes, leg.distance)
        if instance.reports_distance:
            of_the_way["distance"] = leg.distance
        facts = replace(facts, **of_the_way)
        if facts.action == Action.PICK_UP:
            boarded[stop.node] = (stop.start or 0.0) + facts.service
        if instance.has_prices and facts.charged and stop.charge_time and stop.start is not None:
            facts = replace(
                facts, price=charge_price(instance, vehicle + 1, replace(stop, facts=facts))
            )
        stops.append(replace(stop, facts=facts))
    stops = with_break(instance, vehicle, stops)
    if instance.has_traffic and stops[0].start is not None:
        stops[1:] = [_in_traffic(instance.traffic, *pair) for pair in pairwise(stops)]
    return Route(route.vehicle, tuple(stops), vehicle_facts(instance, vehicle))


def _in_traffic(traffic: Traffic, before: Stop, stop: Stop) -> Stop:
    """The stop with its drive as it really is: at once with riders, and else just in time."""
    assert stop.facts
    if stop.is_past:
        return stop
    if before.load:
        drive = traffic.drive_from(free_from(before), stop.facts.drive)
    else:
        drive = traffic.drive_until(due(stop), stop.facts.drive)
    return replace(stop, facts=replace(stop.facts, drive=drive))


def vehicle_facts(instance: Instance, vehicle: int) -> VehicleFacts:
    rules, first = instance.in_force, vehicle
    while rules.previous_shift[first] != NO_VEHICLE:
        first = rules.previous_shift.item(first)
    is_shift = first != vehicle or vehicle in rules.previous_shift
    return VehicleFacts(
        name=instance.vehicle_name(vehicle),
        battery_capacity=instance.battery.item(vehicle),
        vehicle_cost=rules.vehicle_cost.item(vehicle),
        cost_per_km=rules.cost_per_km.item(vehicle),
        cost_per_hour=rules.cost_per_hour.item(vehicle),
        initial_charge=instance.initial_charge.item(vehicle) if instance.names else None,
        shift_of=instance.vehicle_name(first) if is_shift else "",
        between_shifts=rules.between_shifts.item(vehicle),
    )


def _visit_facts(
    instance: Instance, vehicle: int, stop: Stop, boarded: dict[int, float]
) -> StopFacts:
    node, n = stop.node - 1, instance.n_requests
    action, name = action_and_name(instance, node)
    outlet = instance.outlet(vehicle, node, stop.power)
    excess = 0.0
    if action == Action.DROP_OFF and stop.node - n in boarded:
        ride = (stop.start or 0.0) - boarded[stop.node - n]
        excess = max(0.0, ride - instance.direct_from(node - n, boarded[stop.node - n]))
    facts = StopFacts(
        action=action,
        name=name,
        place=place_of(instance, node),
        service=instance.service.item(node),
        charged=outlet.gain(stop.battery or 0.0, stop.charge_time or 0.0) if outlet else 0.0,
        excess=excess,
        file_id=None if instance.file_ids is None else instance.file_ids.item(node),
    )
    return with_booking(instance, node, facts) if node < n else facts
