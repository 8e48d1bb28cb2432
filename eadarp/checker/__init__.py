"""Judges a plan from the raw instance. On purpose, it shares no code with routing or solvers."""

from dataclasses import dataclass, replace

from eadarp.checker.order import order_violations
from eadarp.checker.schedule import best_times, first_obstacle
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
    violations = order_violations(instance, plan.routes)
    if violations:
        return Verdict(tuple(violations))
    by_origin = {route.stops[0].node - 1: route for route in plan.routes}
    routes = [by_origin[origin] for origin in instance.origins.tolist()]
    best, stated = [], []
    for vehicle, route in enumerate(routes):
        nodes = [node - 1 for node in route.nodes]
        times = best_times(instance, vehicle, nodes)
        if times is None:
            violations.append(first_obstacle(instance, vehicle, nodes))
            continue
        stops = tuple(map(Stop, route.nodes, *times))
        best.append(follow_times(instance, vehicle, replace(route, stops=stops), TOLERANCE))
        if route.stops[0].start is not None:
            tolerance = TOLERANCE + plan.rounding
            stated.append(follow_times(instance, vehicle, route, tolerance, plan.capped_on_arrival))
    if violations:
        return Verdict(tuple(violations))

    violations = [violation for timed in best + stated for violation in timed.violations]
    schedule = _total(instance, best)
    as_timed = _total(instance, stated) if len(stated) == len(routes) else None
    actual = (as_timed or schedule).cost
    allowed = 0.005 + TOLERANCE * actual + plan.rounding * instance.n_requests
    if plan.stated_cost is not None and abs(plan.stated_cost - actual) > allowed:
        violations.append(Violation("cost", f"stated as {plan.stated_cost:.3f}, is {actual:.3f}"))
    return Verdict(tuple(violations), schedule, as_timed)


def _total(instance: Instance, timed: list[Timed]) -> Schedule:
    routes: tuple[Route, ...] = tuple(part.route for part in timed)
    travel = sum(part.travel_time for part in timed)
    excess = sum(part.excess_ride_time for part in timed)
    visited = {node for route in routes for node in route.nodes}
    unserved = tuple(node for node in range(1, instance.n_requests + 1) if node not in visited)
    cost = instance.travel_weight * travel + instance.excess_weight * excess
    return Schedule(routes, cost, travel, excess, unserved)
