"""Judges a plan from the raw instance. On purpose, it shares no code with routing or solvers."""

from eadarp.checker.as_timed import bookings_from, check_as_timed
from eadarp.checker.fleet_routes import in_fleet_order, with_parked
from eadarp.checker.obstacle import first_obstacle
from eadarp.checker.one_rider import ONE_RIDER, overlaps
from eadarp.checker.order import order_violations
from eadarp.checker.round_trips import round_trip_violations
from eadarp.checker.schedule import Times, best_times
from eadarp.checker.times import follow_times
from eadarp.checker.together import fit_together
from eadarp.checker.verdict import TOLERANCE, Verdict, cost_violations, totals
from eadarp.checker.violation import Violation
from eadarp.model.instance import Instance
from eadarp.model.plan import Plan, Route, Stop, sessions_of


def check_plan(instance: Instance, plan: Plan) -> Verdict:
    """Schedule the plan's stop orders at least cost, and check its own times if it has any.

    A plan with a past, waits or overruns is judged at its own times alone.
    """
    if plan.overruns or not all(route.is_plain for route in plan.routes):
        return check_as_timed(instance, plan)
    listed = with_parked(instance, plan.routes)
    violations = order_violations(instance, listed)
    if violations:
        return Verdict(tuple(violations))
    routes = in_fleet_order(instance, listed)
    orders = [[node - 1 for node in route.nodes] for route in routes]
    times = []
    for vehicle, nodes in enumerate(orders):
        if found := best_times(instance, vehicle, nodes):
            times.append(found)
        else:
            violations.append(first_obstacle(instance, vehicle, nodes))
    if violations:
        return Verdict(tuple(violations))
    return _compare_times(instance, plan, routes, times)


def _compare_times(
    instance: Instance, plan: Plan, routes: list[Route], times: list[Times]
) -> Verdict:
    """Judge the plan's own times, and fit each route's best `times` to the others'."""
    tolerance, hints = TOLERANCE + plan.rounding, plan.sessions
    stated = [
        follow_times(instance, vehicle, route, tolerance, plan.capped_on_arrival)
        for vehicle, route in enumerate(routes)
        if route.stops[0].start is not None
    ]
    violations = [violation for timed in stated for violation in timed.violations]
    as_timed, own_times = None, None
    if len(stated) == len(routes):
        as_timed = totals(instance, stated, plan)
        stated_bookings = bookings_from(instance, as_timed.routes, None)
        violations += stated_bookings.clashes(tolerance)
        violations += overlaps(instance, as_timed.routes, None, tolerance)
        hints = None if violations else stated_bookings.sessions
        own_times = None if violations else sessions_of(route.stops for route in routes)

    orders = [[node - 1 for node in route.nodes] for route in routes]
    bookings = fit_together(instance, orders, times, hints, own_times)
    if isinstance(bookings, Violation):
        is_told = any(each.rule == bookings.rule == ONE_RIDER for each in violations)
        return Verdict(tuple(violations) if is_told else (*violations, bookings))
    best = []
    for vehicle, (route, (starts, charges)) in enumerate(zip(routes, times, strict=True)):
        stops = tuple(map(Stop, route.nodes, starts, charges))
        best.append(follow_times(instance, vehicle, Route(None, stops), TOLERANCE))
    violations += [violation for timed in best for violation in timed.violations]
    violations += bookings.clashes(2 * tolerance)
    schedule = totals(instance, best, plan)
    violations += round_trip_violations(instance, plan, schedule)
    violations += cost_violations(instance, plan, (as_timed or schedule).cost)
    return Verdict(tuple(violations), schedule, as_timed)
