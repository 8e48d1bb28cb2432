"""Migrations for stored plans: supplies the facts that those of earlier versions lack."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from eadarp.checker.as_timed import check_as_timed
from eadarp.checker.verdict import Verdict
from eadarp.errors import InputError
from eadarp.formats.plan_names import Directory
from eadarp.model.describing import described_routes, vehicle_facts
from eadarp.model.facts import Action, Place
from eadarp.model.instance import Instance
from eadarp.model.naming import appointment_of, booking_hash, numbering
from eadarp.model.places import drive_between, place_of
from eadarp.model.plan import NO_NODE, Plan, PlanNames, Route, Stop

NEW_RULES_SINCE = 3  # the version of the first plans that were made under these rules and defaults
NEW_RULES = ("one rider", "return_of", "break")
NEW_DEFAULTS = ("max_wait_minutes", "max_early_minutes", "appointment", "min_charge")


def predates_new_rules(instance: Instance, plan: Plan) -> bool:
    return bool(instance.names and plan.version and plan.version < NEW_RULES_SINCE)


def by_older_rules(instance: Instance, plan: Plan) -> Verdict | None:
    """The verdict at the plan's own times, if it breaks only rules that its release did not have.

    Those name their settings, where the best times would fail at some other stop.
    """
    if not predates_new_rules(instance, plan):
        return None
    verdict = check_as_timed(instance, plan)
    is_excused = all(
        each.rule in NEW_RULES or any(setting in each.detail for setting in NEW_DEFAULTS)
        for each in verdict.violations
    )
    return verdict if is_excused and verdict.violations and verdict.schedule else None


def lacks_places(routes: Sequence[Route]) -> bool:
    stops = [stop for route in routes for stop in route.stops]
    return all(stop.facts and not stop.facts.place for stop in stops)


def scenarios_named_by(
    plan: Plan, beside: Sequence[Path], read: Callable[..., Instance]
) -> Iterator[Instance]:
    """Those with the name of the plan's instance: here, or beside the paths that were given."""
    name = plan.made_for
    if not name or name != Path(name).name:
        return
    for folder in dict.fromkeys([*(path.parent for path in beside), Path()]):
        for path in (folder / name, folder / f"{name}.xlsx"):
            found = None
            with (
                suppress(InputError, OSError, ValueError),
                warnings.catch_warnings(action="ignore"),
            ):
                found = read(path, **plan.settings) if path.exists() else None
            if found:
                yield found


def with_true_facts(plan: Plan, old_tables: Iterable[Instance]) -> tuple[Route, ...] | None:
    """Describe the routes from the first scenario that the plan's hashes prove to be its own."""
    bookings = {
        stop.node: stop.facts.booking
        for route in plan.routes
        for stop in route.stops
        if stop.facts and stop.facts.booking
    }
    for old in old_tables:
        if plan.names and plan.names.numbering == numbering(old):
            same = (
                1 <= node <= old.n_requests and booking == booking_hash(old, node - 1)
                for node, booking in bookings.items()
            )
            if all(same) and _ids_are_known(old, plan):
                return described_routes(old, plan.routes)
    return None


def _ids_are_known(old: Instance, plan: Plan) -> bool:
    nodes = [node for route in plan.routes for node in route.nodes]
    vehicles = [route.vehicle for route in plan.routes]
    return vehicles == list(range(1, old.n_vehicles + 1)) and set(nodes) <= old.nodes.keys()


def with_estimated_facts(
    instance: Instance, routes: Sequence[Route], travel_time: float | None
) -> list[Route]:
    """Describe the routes from today's tables. Drives to places that have left them are estimated.

    Those share what the known drives leave of the plan's `travel_time`.
    """
    directory = Directory(instance)
    places = [[_place(directory, stop) for stop in route.stops] for route in routes]
    legs = [
        [
            drive_between(instance.travel, here, there) if here and there else None
            for here, there in pairwise(on_route)
        ]
        for on_route in places
    ]
    for route, on_route in zip(routes, legs, strict=True):
        for index, (before, stop) in enumerate(pairwise(route.stops)):
            if on_route[index] is None and before.load:  # it hardly waits with riders aboard
                on_route[index] = (stop.start or 0.0) - (before.start or 0.0)
    every = [leg for on_route in legs for leg in on_route]
    left = (travel_time or 0.0) - sum(leg for leg in every if leg is not None)
    share = max(0.0, left) / max(1, every.count(None))
    return [_estimated(instance, *each, share) for each in zip(routes, places, legs, strict=True)]


def _place(directory: Directory, stop: Stop) -> Place | None:
    assert stop.facts
    node = stop.node
    if stop.facts.action in (Action.START, Action.END):
        node = directory.node(Action.END, stop.facts.name) or node
    return None if node == NO_NODE else place_of(directory.instance, node - 1)


def _estimated(
    instance: Instance,
    route: Route,
    places: list[Place | None],
    legs: list[float | None],
    share: float,
) -> Route:
    drain, boarded = instance.discharge_rate, dict[str, float]()
    if route.vehicle:
        drain = instance.in_force.discharge_rate.item(route.vehicle - 1)
    stops: list[Stop] = []
    for stop, place, leg in zip(route.stops, places, [0.0, *legs], strict=True):
        assert stop.facts and stop.start is not None
        service = instance.service.item(stop.node - 1) if stop.node != NO_NODE else 0.0
        facts = replace(stop.facts, place=place, service=service)
        if stops:
            drive = _drive(stops[-1], stop, leg, share, drain)
            stops[-1], drained = _balanced(stops[-1], stop, drain * drive)
            facts = replace(facts, drive=drive, drained=drained)
        if facts.action == Action.PICK_UP:
            boarded[facts.name] = stop.start + service
        elif facts.action == Action.DROP_OFF and stop.node != NO_NODE and facts.name in boarded:
            direct = instance.direct.item(stop.node - 1 - instance.n_requests)
            facts = replace(facts, excess=max(0.0, stop.start - boarded[facts.name] - direct))
        stops.append(replace(stop, facts=facts))
    owner = vehicle_facts(instance, route.vehicle - 1) if route.vehicle else route.facts
    return Route(route.vehicle, tuple(stops), owner)


def _drive(before: Stop, stop: Stop, known: float | None, share: float, drain: float) -> float:
    assert before.facts
    ends = (before.start or 0.0) + before.facts.service + (before.charge_time or 0.0)
    available = max(0.0, (stop.start or 0.0) - ends)
    if known is not None:
        return min(known, available)
    if drain and not before.charge_time:
        return min(max(0.0, (before.battery or 0.0) - (stop.battery or 0.0)) / drain, available)
    return available if before.facts.action == Action.START else min(share, available)


def _balanced(before: Stop, stop: Stop, drained: float) -> tuple[Stop, float]:
    """The stop before with what it charged, and the drive's energy, to fit the stated levels."""
    assert before.facts
    gained = (stop.battery or 0.0) - (before.battery or 0.0)
    charged = max(0.0, gained + drained) if before.charge_time else 0.0
    return replace(before, facts=replace(before.facts, charged=charged)), max(0.0, charged - gained)


def with_appointments(instance: Instance, routes: list[Route]) -> list[Route]:
    """Note today's appointment at each pickup that has none, if its hash proves it to be the same.

    Before version 3, the window before an appointment was open by default, and closed at it.
    """
    n = instance.n_requests
    stops = (stop for route in routes for stop in route.stops)
    if not any(
        stop.facts and stop.facts.booking and stop.facts.appointment is None for stop in stops
    ):
        return routes
    earliest, latest = instance.earliest.copy(), instance.latest.copy()
    earliest[n : 2 * n] = earliest[:n]
    latest[n : 2 * n] = [appointment_of(instance, request) for request in range(n)]
    as_then = replace(instance, earliest=earliest, latest=latest)

    def noted(stop: Stop) -> Stop:
        facts, request = stop.facts, stop.node - 1
        if not facts or facts.appointment is not None or not 0 <= request < n:
            return stop
        if facts.booking != booking_hash(as_then, request):
            return stop
        return replace(stop, facts=replace(facts, appointment=latest.item(request + n)))

    return [replace(route, stops=tuple(map(noted, route.stops))) for route in routes]


def served_without_record(names: PlanNames | None, routes: Sequence[Route]) -> dict[str, str]:
    """By request, the withdrawn vehicles that served it and whose routes the plan did not keep."""
    recorded = {route.facts.name for route in routes if route.facts}
    carried = names.carried.items() if names else ()
    return {request: vehicle for request, vehicle in carried if vehicle not in recorded}
