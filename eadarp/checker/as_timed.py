"""Judges a plan at its own times alone, as is right for a day that has begun or was played."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from eadarp.checker.fleet_routes import in_fleet_order, with_parked
from eadarp.checker.order import order_violations
from eadarp.checker.plugs import Bookings
from eadarp.checker.record import record_violations
from eadarp.checker.round_trips import round_trip_violations
from eadarp.checker.times import follow_fleet, late_riders
from eadarp.checker.verdict import TOLERANCE, Verdict, cost_violations, totals
from eadarp.checker.violation import Violation
from eadarp.model.facts import Action, Limit, Overrun
from eadarp.model.instance import Instance
from eadarp.model.lateness import most_late
from eadarp.model.plan import NO_NODE, Plan, Route

OVERRUN_ROUNDING = 0.01
RIDERS_LIMITS = {Action.PICK_UP: [Limit.PICKUP], Action.DROP_OFF: [Limit.DROPOFF, Limit.RIDE]}
DRIVERS_LIMITS = Limit.RETURN, Limit.BREAK


def check_as_timed(instance: Instance, plan: Plan, *, lists_overruns: bool = True) -> Verdict:
    """Check the plan's own times. What an event excuses must be listed, if it `lists_overruns`."""
    listed = with_parked(instance, plan.routes)
    violations = order_violations(instance, listed)
    if not violations and any(route.stops[0].start is None for route in listed):
        violations = [Violation("times", "a plan with waits or a past needs them for every stop")]
    if violations:
        return Verdict(tuple(violations))
    tolerance = TOLERANCE + plan.rounding
    for route in listed:
        violations += record_violations(instance, route, plan.now, tolerance)
    bounds = None if plan.now is None else most_late(instance, listed)
    timed = follow_fleet(instance, in_fleet_order(instance, listed), tolerance, most_late=bounds)
    violations += [violation for each in timed for violation in each.violations]
    excusable = [pair for each in timed for pair in each.excusable]
    for route in listed:
        if route.is_withdrawn:
            excusable += late_riders(instance, route, tolerance)
    overruns = _as_on_record(_worst_overruns(excusable), plan)
    if lists_overruns:
        violations += _unlisted(overruns, plan.overruns)
    bookings = bookings_from(instance, [each.route for each in timed], plan.now)
    violations += bookings.clashes(tolerance)
    schedule = totals(instance, timed, plan, list(overruns))
    violations += round_trip_violations(instance, plan, schedule)
    violations += cost_violations(instance, plan, schedule)
    return Verdict(tuple(violations), schedule, schedule)


def _worst_overruns(found: Sequence[tuple[Overrun, Violation]]) -> dict[Overrun, Violation]:
    """For each rider or vehicle and limit, the greatest overrun with the rule that it breaks."""
    worst: dict[tuple[str, Limit], tuple[Overrun, Violation]] = {}
    for overrun, violation in found:
        key = overrun.name, overrun.limit
        if key not in worst or overrun.amount > worst[key][0].amount:
            worst[key] = overrun, violation
    return dict(worst.values())


def _as_on_record(found: dict[Overrun, Violation], plan: Plan) -> dict[Overrun, Violation]:
    """What is over is no later than the plan lists, as its limits may have changed since."""
    over = set(_limits_that_are_over(plan))
    listed = {(each.name, each.limit): each.amount for each in plan.overruns}
    kept = {}
    for overrun, violation in found.items():
        key = overrun.name, overrun.limit
        most = listed.get(key, 0.0) if key in over else math.inf
        if most > 0:
            kept[replace(overrun, amount=min(overrun.amount, most))] = violation
    return kept


def _limits_that_are_over(plan: Plan) -> Iterator[tuple[str, Limit]]:
    now = -math.inf if plan.now is None else plan.now - TOLERANCE
    for route in plan.routes:
        for stop in route.stops:
            if stop.facts and stop.is_past and stop.node != NO_NODE and (stop.start or 0.0) < now:
                for limit in RIDERS_LIMITS.get(stop.facts.action, ()):
                    yield stop.facts.name, limit
                if route.facts and stop is route.stops[-1]:
                    yield from ((route.facts.name, limit) for limit in DRIVERS_LIMITS)


def _unlisted(found: dict[Overrun, Violation], listed: Sequence[Overrun]) -> Iterator[Violation]:
    allowed = {(each.name, each.limit): each.amount + OVERRUN_ROUNDING for each in listed}
    for overrun, violation in found.items():
        if overrun.amount > allowed.get((overrun.name, overrun.limit), 0.0):
            yield replace(violation, detail=f"{violation.detail}, and the plan does not list that")


def bookings_from(instance: Instance, routes: Sequence[Route], now: float | None) -> Bookings:
    """The plugs and the power that the routes, as they were followed, hold from `now` on."""
    since = -math.inf if now is None else now
    charging = [
        [_station_id(route, position) - 1 for position in range(len(route.stops))]
        for route in routes
    ]
    bookings = Bookings(instance, charging)
    for vehicle, positions in bookings.positions.items():
        for position in positions:
            bookings.book_stop((vehicle, position), routes[vehicle].stops[position], since)
    return bookings


def _station_id(route: Route, position: int) -> int:
    """The stop's node, unless the vehicle is only at its place."""
    stop = route.stops[position]
    charges = stop.facts is not None and stop.facts.action == Action.CHARGE
    return stop.node if route.is_visit(position) or charges else NO_NODE
