"""The rules that need no times: depots, pairing, seats and visit limits."""

from collections import Counter
from collections.abc import Iterator, Sequence

from eadarp.checker.violation import Violation
from eadarp.model.instance import Instance
from eadarp.model.plan import Route


def order_violations(instance: Instance, routes: Sequence[Route]) -> list[Violation]:
    owner = {origin + 1: index + 1 for index, origin in enumerate(instance.origins.tolist())}
    violations: list[Violation] = []
    visits: Counter[int] = Counter()
    for route in routes:
        first = route.nodes[0] if route.stops else None
        vehicle = owner.get(first or 0)
        if vehicle is None or route.vehicle not in (None, vehicle):
            detail = "the route does not start at its vehicle's origin depot"
            violations.append(Violation("origin depot", detail, route.vehicle, 1, first))
        else:
            violations += _route_violations(instance, vehicle, route.nodes, visits)
    if not violations:
        idle = [vehicle for origin, vehicle in owner.items() if not visits[origin]]
        violations += [Violation("fleet", "it has no route to a depot", each) for each in idle]
    return violations


def _route_violations(
    instance: Instance, vehicle: int, nodes: list[int], visits: Counter[int]
) -> Iterator[Violation]:
    n, seats = instance.n_requests, instance.seats[vehicle - 1]
    aboard: dict[int, int] = {}  # pickup node: its stop number
    load = 0
    for stop, node in enumerate(nodes, 1):
        where = vehicle, stop, node
        visits[node] += 1
        if not 1 <= node <= len(instance.service):
            yield Violation("unknown node", "the instance has no such node", *where)
            continue
        at_station = node > 2 * n and node - 1 in instance.stations
        if stop == len(nodes) and node - 1 not in instance.destinations:
            yield Violation("destination depot", "the route must end at one", *where)
        elif 1 < stop < len(nodes) and node > 2 * n and not at_station:
            yield Violation("depot", "a route may not pass through a depot", *where)
        elif at_station and visits[node] > instance.n_as:
            yield Violation("station visits", f"more than n_as = {instance.n_as:g}", *where)
        elif not at_station and visits[node] > 1:
            rule = "destination depot" if stop == len(nodes) else "single visit"
            yield Violation(rule, "the node is visited more than once", *where)
        if at_station and aboard:
            yield Violation("empty at stations", "passengers are aboard", *where)
        if node <= n:
            aboard[node] = stop
            load += instance.load[node - 1]
            if load > seats:
                yield Violation("seats", f"{load} aboard, capacity {seats}", *where)
        elif node <= 2 * n:
            if aboard.pop(node - n, None) is None:
                yield Violation("precedence", "a drop-off without its pickup before it", *where)
            else:
                load += instance.load[node - 1]
    for node, stop in aboard.items():
        yield Violation("pairing", "this vehicle never drops the request off", vehicle, stop, node)
