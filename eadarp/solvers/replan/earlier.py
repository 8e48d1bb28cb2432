"""An earlier plan, matched to today's tables."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from eadarp.checker import check_plan
from eadarp.checker.fleet_routes import in_fleet_order, with_parked
from eadarp.checker.order import order_violations
from eadarp.checker.times import follow_fleet
from eadarp.checker.verdict import TOLERANCE
from eadarp.checker.violation import Violation
from eadarp.errors import InputError
from eadarp.formats.plan_names import Directory, carried_requests, ids_have_shifted
from eadarp.model.describing import described_routes
from eadarp.model.facts import Action, Limit, Overrun
from eadarp.model.instance import Instance
from eadarp.model.naming import action_and_name, booking_hash
from eadarp.model.places import is_same_place, place_of
from eadarp.model.plan import NO_NODE, Plan, Route, Stop, sessions_of
from eadarp.solvers.replan.held import trips_out_gone
from eadarp.solvers.replan.older_plans import (
    by_older_rules,
    lacks_places,
    predates_new_rules,
    with_appointments,
    with_estimated_facts,
    with_true_facts,
)

VEHICLES_LIMITS = Limit.RETURN, Limit.BREAK, Limit.BATTERY


class Earlier:
    """`routes` are in today's ids and have facts. With `needs_times`, they have all their figures.

    `old_tables` are scenarios that the plan may have been made from.
    """

    def __init__(
        self, instance: Instance, plan: Plan, needs_times: bool, old_tables: Iterable[Instance] = ()
    ) -> None:
        self.instance, self.now = instance, plan.now
        self.named = bool(plan.names and instance.names)
        self.carried = carried_requests(instance, plan)
        has_shifted = ids_have_shifted(instance, plan)
        routes = plan.routes
        if needs_times and not routes:
            pass  # no vehicle has moved, so there is no past to match
        elif (
            not self.named
            or not (has_shifted or _names_fit_ids(instance, plan))
            or (needs_times and not _has_figures(plan))
        ):
            routes = _by_its_ids(instance, plan)
        elif needs_times and lacks_places(routes):
            routes = with_true_facts(plan, old_tables) or routes
        directory = Directory(instance)
        self.routes = [_named_apart(directory, each) for each in directory.renumbered(routes)]
        if needs_times and lacks_places(self.routes):
            self.routes = with_estimated_facts(instance, self.routes, plan.stated_travel_time)

        self.routes = with_appointments(instance, self.routes)
        self.trips_out_gone = trips_out_gone(instance, plan)
        self.held = {each.request for each in plan.held}
        self.listed_overruns = _by_todays_names(plan.overruns, routes, self.routes)
        self.overruns = {(each.name, each.limit): each.amount for each in self.listed_overruns}
        self.former_names = {  # of the routes that have lost their shift
            new.facts.name: old.facts.name
            for old, new in zip(routes, self.routes, strict=True)
            if old.facts and new.facts and not new.vehicle
        }
        self.has_same_tables = plan.fingerprint == instance.fingerprint

        # The ids of pickups. Each set holds the next.
        self.changed: set[int] = set()  # its booking differs today, if only by a setting
        self.displaced: set[int] = set()  # it cannot keep its place in its route
        self.rerouted: set[int] = set()  # it has another place or party
        for route in self.routes:
            self._note_changes(route)
        # A booking that was moved far forward counts as a new one. A new default moves none.
        rebooked = set() if predates_new_rules(instance, plan) else self._moved_forward()
        self.displaced |= rebooked
        self.planned = {stop.node - 1 for stop in self.pickups() if stop.node not in rebooked}
        self.outdated = has_shifted or bool(self.changed)

    def _note_changes(self, route: Route) -> None:
        instance, n = self.instance, self.instance.n_requests
        for before, stop in pairwise(route.stops):
            facts, node = stop.facts, stop.node - 1
            if not facts or facts.action not in (Action.PICK_UP, Action.DROP_OFF) or node < 0:
                continue
            if node < n and facts.booking and facts.booking != booking_hash(instance, node):
                self.changed.add(stop.node)
            pickup = node % n + 1
            if pickup not in self.changed:
                continue
            place = place_of(instance, node)
            has_moved = not facts.place or not is_same_place(instance.travel, facts.place, place)
            if has_moved or (stop.load or 0) - (before.load or 0) != instance.load[node]:
                self.rerouted.add(pickup)
            if pickup in self.rerouted or instance.earliest[node] > (stop.start or 0.0) + TOLERANCE:
                self.displaced.add(pickup)

    def _moved_forward(self) -> set[int]:
        instance, n = self.instance, self.instance.n_requests
        last = (
            np.minimum(instance.latest[:n], instance.latest[n : 2 * n]) + instance.in_force.max_late
        )
        changed = (stop for stop in self.pickups() if stop.node in self.changed)
        return {stop.node for stop in changed if (stop.start or 0.0) > last[stop.node - 1]}

    def pickups(self, route: Route | None = None) -> list[Stop]:
        """Those of one route, or of all."""
        stops = (stop for each in ([route] if route else self.routes) for stop in each.stops)
        return [stop for stop in stops if stop.facts and stop.facts.action == Action.PICK_UP]

    def still_wanted(self, route: Route, begin: int = 0) -> list[Stop]:
        """The route's visits from that position on, without those that are gone or displaced."""
        n, wanted = self.instance.n_requests, []
        for position, stop in enumerate(route.stops[begin:], begin):
            pickup = stop.node - n if stop.node > n else stop.node
            is_displaced = stop.node <= 2 * n and pickup in self.displaced
            if route.is_visit(position) and stop.node != NO_NODE and not is_displaced:
                wanted.append(stop)
        return wanted


def _named_apart(directory: Directory, route: Route) -> Route:
    """A route that has lost its shift keeps no name that the vehicle's other shifts may have."""
    facts, start = route.facts, route.stops[0].start
    assert facts
    if route.vehicle or start is None or not directory.shifts_of(facts):
        return route
    name = f"{facts.real_name} (from {directory.instance.time_text(start)})"
    return replace(route, facts=replace(facts, name=name, shift_of=facts.real_name))


def _by_todays_names(
    overruns: Sequence[Overrun], routes: Sequence[Route], renumbered: Sequence[Route]
) -> tuple[Overrun, ...]:
    """A shift's overruns stay with its route, which may have another name today or be gone."""
    names = {
        old.facts.name: new.facts.name
        for old, new in zip(routes, renumbered, strict=True)
        if old.facts and new.facts and new.vehicle
    }
    of_riders = [each for each in overruns if each.limit not in VEHICLES_LIMITS]
    of_vehicles = [
        each for each in overruns if each.limit in VEHICLES_LIMITS and each.name in names
    ]
    return *of_riders, *(replace(each, name=names[each.name]) for each in of_vehicles)


def _has_figures(plan: Plan) -> bool:
    stops = (stop for route in plan.routes for stop in route.stops)
    return all(None not in (stop.start, stop.battery, stop.load) for stop in stops)


def _names_fit_ids(instance: Instance, plan: Plan) -> bool:
    """Whether no id was edited by hand, in a plan for these very tables."""
    for route in plan.routes:
        for position, stop in enumerate(route.stops):
            if stop.facts and route.is_visit(position):
                if not 1 <= stop.node <= len(instance.service):
                    return False
                action, name = action_and_name(instance, stop.node - 1)
                if action != stop.facts.action or (
                    action != Action.START and name != stop.facts.name
                ):
                    return False
    return True


def _by_its_ids(instance: Instance, plan: Plan) -> tuple[Route, ...]:
    """The routes of a plan that must be one for this very instance."""
    listed = with_parked(instance, plan.routes)
    _refuse(instance, order_violations(instance, listed))
    routes = in_fleet_order(instance, listed)
    is_timed = all(route.stops[0].start is not None for route in routes)
    if all(route.is_plain for route in listed):
        orders = tuple(Route(None, tuple(map(Stop, route.nodes))) for route in routes)
        hints = sessions_of([route.stops for route in routes]) if is_timed else None
        verdict = check_plan(instance, Plan(orders, sessions=hints))
        if verdict.schedule is None and not by_older_rules(instance, plan):
            _refuse(instance, verdict.violations)
        if not is_timed:
            return described_routes(instance, verdict.routes)
    elif not is_timed:
        raise InputError("the start plan has waits or a past, and so needs a time for every stop")
    followed = [each.route for each in follow_fleet(instance, routes, TOLERANCE)]
    return described_routes(instance, [*followed, *(each for each in listed if each.is_withdrawn)])


def _refuse(instance: Instance, violations: Iterable[Violation]) -> None:
    for violation in violations:
        raise InputError(f"the start plan is not valid here: {violation.describe(instance)}")
