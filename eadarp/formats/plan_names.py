"""Matches a plan to a scenario by name, since ids shift whenever a table gains or loses a row."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from eadarp.errors import InputError
from eadarp.formats.plan_shifts import matched_shifts
from eadarp.formats.scenario.names import normal_name
from eadarp.model.facts import Action, VehicleFacts
from eadarp.model.instance import Instance
from eadarp.model.naming import action_and_name, numbering
from eadarp.model.plan import NO_NODE, Plan, Route, Stop


def ids_have_shifted(instance: Instance, plan: Plan) -> bool:
    """Whether both have names, and the plan was made for other tables."""
    return bool(plan.names and instance.names and plan.names.numbering != numbering(instance))


class Directory:
    """The scenario's present ids, by name."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.nodes: dict[tuple[Action, str], list[int]] = defaultdict(list)
        every = [*range(2 * instance.n_requests), *instance.stations, *instance.destinations]
        for node in reversed(every):
            action, name = action_and_name(instance, node)
            self.nodes[action, normal_name(name)].append(int(node) + 1)
        names = map(instance.vehicle_name, range(instance.n_vehicles))
        self.vehicles = {normal_name(name): number for number, name in enumerate(names, 1)}
        self._shifts = {
            normal_name(instance.vehicle_name(shift)): shifts
            for shifts in instance.shifts
            for shift in shifts
        }

    def node(self, action: Action, name: str) -> int:
        found = self.nodes[
            Action.PICK_UP if action == Action.NO_SHOW else action, normal_name(name)
        ]
        return found[-1] if found else NO_NODE

    def take_depot(self, name: str) -> int:
        """One of the depot's places, each of which is for one vehicle."""
        free = self.nodes[Action.END, normal_name(name)]
        return free.pop() if free else NO_NODE

    def shifts_of(self, vehicle: VehicleFacts) -> list[int]:
        """Today's shifts of the real vehicle; none if it has left the fleet."""
        return self._shifts.get(normal_name(vehicle.real_name), [])

    def renumbered(self, routes: Sequence[Route]) -> list[Route]:
        """The routes in these ids, with None or NO_NODE for what the scenario no longer has.

        Shifts go by their hours, as their names change when one of them is added or dropped.
        """
        by_vehicle: dict[tuple[int, ...], dict[int, Route]] = defaultdict(dict)
        for at, route in enumerate(routes):
            assert route.facts
            by_vehicle[tuple(self.shifts_of(route.facts))][at] = route
        shifts: dict[int, int] = {}
        for own_shifts, own_routes in by_vehicle.items():
            shifts |= matched_shifts(self.instance, own_shifts, own_routes)
        return [
            self._renumbered(route, shifts[at] + 1 if at in shifts else None)
            for at, route in enumerate(routes)
        ]

    def _renumbered(self, route: Route, vehicle: int | None) -> Route:
        facts = route.facts
        assert facts
        if vehicle and self.vehicles.get(normal_name(facts.name)) != vehicle:
            facts = replace(facts, name=self.instance.vehicle_name(vehicle - 1))
        stops: list[Stop] = []
        for stop in route.stops:
            assert stop.facts
            action, is_last = stop.facts.action, len(stops) == len(route.stops) - 1
            if action == Action.START and not stops and vehicle:
                node = self.instance.origins.item(vehicle - 1) + 1
            elif action == Action.END and is_last and vehicle:
                node = self.take_depot(stop.facts.name)
            elif action == Action.END or stop.node == NO_NODE:
                node = NO_NODE
            else:
                node = self.node(action, stop.facts.name)
            stops.append(replace(stop, node=node))
        return Route(vehicle, tuple(stops), facts)


def carried_requests(instance: Instance, plan: Plan) -> dict[int, str]:
    """By pickup id, the vehicles that served a request and have left the fleet since."""
    if not plan.names or not plan.names.carried or not instance.names:
        return {}
    ids = {normal_name(name): node for node, name in enumerate(instance.names.requests, 1)}
    carried = {normal_name(name): vehicle for name, vehicle in plan.names.carried.items()}
    return {ids[name]: vehicle for name, vehicle in carried.items() if name in ids}


def renumbered(instance: Instance, plan: Plan, source: str) -> Plan:
    """The plan in today's ids, for the checker. All that is yet to happen must still be there."""
    plan = replace(plan, carried=tuple(carried_requests(instance, plan)))
    if not ids_have_shifted(instance, plan):
        return plan
    routes = tuple(Directory(instance).renumbered(plan.routes))
    for route in routes:
        if gone := _what_is_gone(route):
            raise InputError(
                f"{source}: {instance.name} has no {gone!r}, or no place for it. To bring the plan "
                "up to date, give it to `eadarp solve --start`"
            )
    routes = tuple(replace(each, vehicle=None) if each.is_withdrawn else each for each in routes)
    return replace(plan, routes=routes)


def _what_is_gone(route: Route) -> str | None:
    if route.facts and route.vehicle is None and not route.is_withdrawn:
        return route.facts.name
    for position, stop in enumerate(route.stops):
        if stop.facts and stop.node == NO_NODE and route.is_visit(position):
            return stop.facts.name
    return None
