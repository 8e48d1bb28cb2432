"""Judges a plan from the raw instance. On purpose, it shares no code with routing or solvers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from eadarp.checker.obstacle import first_obstacle
from eadarp.checker.order import order_violations
from eadarp.checker.plugs import Bookings
from eadarp.checker.schedule import best_times
from eadarp.checker.times import Timed, follow_times
from eadarp.checker.violation import Violation
from eadarp.model.instance import Instance
from eadarp.model.plan import Plan, Route, Schedule, Stop

TOLERANCE = 1e-5


@dataclass(frozen=True)
class Verdict:
    violations: tuple[Violation, ...]
    schedule: Schedule | None = None  # the best one for the stop orders, if they have any
    as_timed: Schedule | None = None  # at the plan's own times, if it has them

    @property
    def routes(self) -> tuple[Route, ...]:
        """At the plan's own times, else at the best ones."""
        chosen = self.as_timed or self.schedule
        return chosen.routes if chosen else ()

    @property
    def cost(self) -> float:
        """Of `routes`."""
        chosen = self.as_timed or self.schedule
        return chosen.cost if chosen else float("nan")

    @property
    def feasible(self) -> bool:
        """Whether the plan keeps every rule and serves everyone."""
        return not self.violations and self.schedule is not None and not self.schedule.unserved


def check_plan(instance: Instance, plan: Plan) -> Verdict:
    """Schedule the plan's stop orders at least cost, and check its own times if it has any."""
    routes = _with_parked(instance, plan.routes)
    violations = order_violations(instance, routes)
    if violations:
        return Verdict(tuple(violations))
    by_origin = {route.stops[0].node - 1: route for route in routes}
    routes = [by_origin[origin] for origin in instance.origins.tolist()]
    orders = [[node - 1 for node in route.nodes] for route in routes]
    times = []
    for vehicle, nodes in enumerate(orders):
        if found := best_times(instance, vehicle, nodes):
            times.append(found)
        else:
            violations.append(first_obstacle(instance, vehicle, nodes))
    if violations:
        return Verdict(tuple(violations))

    tolerance, bookings, hints = (
        TOLERANCE + plan.rounding,
        Bookings(instance, orders),
        plan.sessions,
    )
    stated = [
        follow_times(instance, vehicle, route, tolerance, plan.capped_on_arrival)
        for vehicle, route in enumerate(routes)
        if route.stops[0].start is not None
    ]
    violations = [violation for timed in stated for violation in timed.violations]
    if len(stated) == len(routes):
        for vehicle, timed in enumerate(stated):
            stops = timed.route.stops
            bookings.book(
                vehicle, ([s.start or 0.0 for s in stops], [s.charge_time or 0.0 for s in stops])
            )
        violations += bookings.clashes(tolerance)
        hints = None if violations else dict(bookings.sessions)
    if obstacle := bookings.take_turns(times, hints):
        return Verdict((*violations, obstacle))
    best = [
        follow_times(
            instance, vehicle, Route(None, tuple(map(Stop, route.nodes, *each))), TOLERANCE
        )
        for vehicle, (route, each) in enumerate(zip(routes, times, strict=True))
    ]
    violations += [violation for timed in best for violation in timed.violations]
    violations += bookings.clashes(2 * tolerance)
    schedule = _total(instance, best, plan)
    as_timed = _total(instance, stated, plan) if len(stated) == len(routes) else None
    actual = (as_timed or schedule).cost
    allowed = 0.005 + TOLERANCE * actual + plan.rounding * instance.n_requests
    if plan.stated_cost is not None and abs(plan.stated_cost - actual) > allowed:
        violations.append(Violation("cost", f"stated as {plan.stated_cost:.3f}, is {actual:.3f}"))
    return Verdict(tuple(violations), schedule, as_timed)


def _with_parked(instance: Instance, routes: Sequence[Route]) -> list[Route]:
    """A parked vehicle may be left out, or be written as going to the depot that it is at."""
    parking = (instance.origins + 1)[instance.in_force.park_unused].tolist()
    if not parking:
        return list(routes)
    ends, origins = set(instance.end_depots), set(parking)

    def stays(nodes: list[int]) -> bool:
        idle = len(nodes) == 2 and nodes[0] in origins and nodes[1] in ends
        return idle and instance.travel_time(*nodes) == 0

    listed = [replace(each, stops=each.stops[:1]) if stays(each.nodes) else each for each in routes]
    origins -= {route.nodes[0] for route in listed if route.stops}
    return listed + [
        Route(None, (Stop(node, instance.nodes[node].earliest),)) for node in sorted(origins)
    ]


def _total(instance: Instance, timed: list[Timed], plan: Plan) -> Schedule:
    routes: tuple[Route, ...] = tuple(part.route for part in timed)
    travel = sum(part.travel_time for part in timed)
    excess = sum(part.excess_ride_time for part in timed)
    visited = {node for route in routes for node in route.nodes}.union(plan.carried)
    unserved = tuple(node for node in range(1, instance.n_requests + 1) if node not in visited)
    cost = instance.travel_weight * travel + instance.excess_weight * excess
    used = [min(route.nodes) <= instance.n_requests for route in routes]
    cost += float(instance.in_force.vehicle_cost @ used)
    return Schedule(routes, cost, travel, excess, unserved)
