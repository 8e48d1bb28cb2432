"""Judges a plan from the raw instance. On purpose, it shares no code with routing or solvers."""

from eadarp.checker.as_timed import bookings_from, check_as_timed
from eadarp.checker.chains import Times, chains_of
from eadarp.checker.fleet_routes import in_fleet_order, with_parked
from eadarp.checker.obstacle import chain_obstacle
from eadarp.checker.one_rider import ONE_RIDER, overlaps
from eadarp.checker.order import order_violations
from eadarp.checker.round_trips import round_trip_violations
from eadarp.checker.schedule import chain_times
from eadarp.checker.times import follow_fleet
from eadarp.checker.together import fit_together
from eadarp.checker.verdict import TOLERANCE, Verdict, cost_violations, totals
from eadarp.checker.violation import Violation
from eadarp.model.instance import Instance
from eadarp.model.plan import Plan, Route, sessions_of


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
    times: dict[int, Times] = {}
    for chain in chains_of(instance, orders):
        if found := chain_times(instance, chain):
            times |= found
        else:
            violations.append(chain_obstacle(instance, chain))
    if violations:
        return Verdict(tuple(violations))
    return _compare_times(instance, plan, routes, [times[each] for each in sorted(times)])


def _compare_times(
    instance: Instance, plan: Plan, routes: list[Route], times: list[Times]
) -> Verdict:
    """Judge the plan's own times, and fit each route's best `times` to the others'."""
    tolerance, hints = TOLERANCE + plan.rounding, plan.sessions
    stated = follow_fleet(instance, routes, tolerance, plan.capped_on_arrival)
    violations = [violation for timed in stated for violation in timed.violations]
    as_timed, own_times = None, None
    if len(stated) == len(routes):
        as_timed = totals(instance, stated, plan)
        stated_bookings = bookings_from(instance, as_timed.routes, None)
        violations += stated_bookings.clashes(tolerance)
        violations += overlaps(instance, as_timed.routes, None, tolerance)
        own_times = None if violations else sessions_of(route.stops for route in routes)
        hints = own_times and own_times | stated_bookings.sessions

    orders = [[node - 1 for node in route.nodes] for route in routes]
    bookings = fit_together(instance, orders, times, hints, own_times)
    if isinstance(bookings, Violation):
        is_told = any(each.rule == bookings.rule == ONE_RIDER for each in violations)
        return Verdict(tuple(violations) if is_told else (*violations, bookings))
    best = follow_fleet(
        instance, [bookings.timed_route(*each) for each in enumerate(times)], TOLERANCE
    )
    violations += [violation for timed in best for violation in timed.violations]
    violations += bookings.clashes(2 * tolerance)
    schedule = totals(instance, best, plan)
    violations += round_trip_violations(instance, plan, schedule)
    violations += cost_violations(instance, plan, as_timed or schedule)
    return Verdict(tuple(violations), schedule, as_timed)
