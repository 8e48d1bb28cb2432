"""What the checker says of a plan, and the totals of one that holds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from eadarp.checker.times import Timed
from eadarp.checker.violation import Violation
from eadarp.model.clock import HOUR
from eadarp.model.describing import described_routes
from eadarp.model.facts import RIDER_ACTIONS, Action, Overrun
from eadarp.model.instance import Instance
from eadarp.model.plan import NO_NODE, Plan, Route, Schedule
from eadarp.night.billing import bill_of, estimated_cost, has_paid

TOLERANCE = 1e-5
COST_ROUNDING = 0.005
ENERGY_IN_COST_SINCE = 4  # a version of the plan format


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


def totals(
    instance: Instance, timed: Sequence[Timed], plan: Plan, overruns: Sequence[Overrun] = ()
) -> Schedule:
    """Add up the fleet's routes, in its order, and those of the plan's withdrawn vehicles."""
    withdrawn = [route for route in plan.routes if route.is_withdrawn]
    recorded = [stop.facts for route in withdrawn for stop in route.stops if stop.facts]
    travel = sum(each.travel_time for each in timed) + sum(facts.drive for facts in recorded)
    excess = sum(each.excess_ride_time for each in timed) + sum(facts.excess for facts in recorded)
    cost = instance.travel_weight * travel + instance.excess_weight * excess
    routes = [each.route for each in timed]
    cost += _vehicle_costs(instance, routes, withdrawn)
    cost += float(instance.in_force.cost_per_km @ [each.distance for each in timed])
    cost += float(
        instance.in_force.cost_per_hour @ [_paid_hours(instance, each) for each in routes]
    )
    cost += sum(_running_cost(instance, route) for route in withdrawn)

    routes += withdrawn
    energy = _energy_cost(instance, routes)
    cost += energy
    n = instance.n_requests
    nodes = {node for route in routes for node in _served_nodes(route)}
    served = {node - n for node in nodes if n < node <= 2 * n}.union(plan.carried)
    unserved = tuple(node for node in range(1, n + 1) if node not in served)
    stranded = tuple(node for node in unserved if node in nodes)
    return Schedule(
        tuple(routes), cost, travel, excess, unserved, tuple(overruns), stranded, energy
    )


def _vehicle_costs(
    instance: Instance, routes: Sequence[Route], withdrawn: Sequence[Route]
) -> float:
    """Each real vehicle is paid for once, however many of its shifts are used."""
    costs = {
        instance.vehicle_name(chain[0]): instance.in_force.vehicle_cost.item(chain[0])
        for chain in instance.shifts
        if any(_is_used(instance, routes[shift]) for shift in chain)
    }
    for route in withdrawn:
        if route.facts and _is_used(instance, route):
            costs.setdefault(route.facts.real_name, route.facts.vehicle_cost)
    return sum(costs.values())


def _energy_cost(instance: Instance, routes: Sequence[Route]) -> float:
    """By day and by night. Without prices, no night is planned for that."""
    if not (instance.has_prices or has_paid(routes)):
        return 0.0
    described = described_routes(instance, routes)
    bill = bill_of(instance, described)
    return bill.cost if bill else estimated_cost(instance, described)


def _paid_hours(instance: Instance, route: Route) -> float:
    minutes = (route.stops[-1].start or 0.0) - (route.stops[0].start or 0.0)
    if instance.in_force.unpaid_service.item():
        riders = [node - 1 for node in _served_nodes(route) if node <= 2 * instance.n_requests]
        minutes -= instance.service[riders].sum()
    return minutes / HOUR


def _running_cost(instance: Instance, withdrawn: Route) -> float:
    """What a vehicle that has left the fleet cost by its own record, beside its driving time."""
    if withdrawn.facts is None:
        return 0.0
    km = sum(stop.facts.distance or 0.0 for stop in withdrawn.stops if stop.facts)
    hours = _paid_hours(instance, withdrawn)
    return withdrawn.facts.cost_per_km * km + withdrawn.facts.cost_per_hour * hours


def _is_used(instance: Instance, route: Route) -> bool:
    if any(stop.facts and stop.facts.action in RIDER_ACTIONS for stop in route.stops):
        return True
    return any(node <= instance.n_requests for node in _served_nodes(route))


def _served_nodes(route: Route) -> Iterator[int]:
    for position, stop in enumerate(route.stops):
        recorded = stop.facts and stop.facts.action in (Action.PICK_UP, Action.DROP_OFF)
        if route.is_visit(position) or (recorded and stop.node != NO_NODE):
            yield stop.node


def cost_violations(instance: Instance, plan: Plan, checked: Schedule) -> list[Violation]:
    actual = checked.cost
    if plan.version and plan.version < ENERGY_IN_COST_SINCE:
        actual -= checked.energy_cost
    allowed = COST_ROUNDING + TOLERANCE * actual + plan.rounding * instance.n_requests
    if plan.stated_cost is None or abs(plan.stated_cost - actual) <= allowed:
        return []
    return [Violation("cost", f"stated as {plan.stated_cost:.3f}, is {actual:.3f}")]
