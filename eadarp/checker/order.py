"""The rules that need no times: depots, pairing, seats and visit limits."""

from collections import Counter
from collections.abc import Iterator, Sequence

from eadarp.checker.violation import Violation
from eadarp.model.instance import Instance
from eadarp.model.plan import Route
from eadarp.model.rules import ANY_DEPOT


def order_violations(instance: Instance, routes: Sequence[Route]) -> list[Violation]:
    owner = {origin + 1: index + 1 for index, origin in enumerate(instance.origins.tolist())}
    numbers = instance.in_force.depot_number.tolist()
    depots = dict(zip((instance.destinations + 1).tolist(), numbers, strict=True))
    violations: list[Violation] = []
    visits: Counter[int] = Counter()
    for route in routes:
        first = route.nodes[0] if route.stops else None
        vehicle = owner.get(first or 0)
        if vehicle is None or route.vehicle not in (None, vehicle):
            detail = "the route does not start at its vehicle's origin depot"
            violations.append(Violation("origin depot", detail, route.vehicle, 1, first))
        else:
            violations += _route_violations(instance, vehicle, route.nodes, visits, depots)
    if not violations:
        idle = [vehicle for origin, vehicle in owner.items() if not visits[origin]]
        violations += [Violation("fleet", "it has no route to a depot", each) for each in idle]
    return violations


def _route_violations(
    instance: Instance, vehicle: int, nodes: list[int], visits: Counter[int], depots: dict[int, int]
) -> Iterator[Violation]:
    n, rules = instance.n_requests, instance.in_force
    seats, places = instance.seats.item(vehicle - 1), rules.wheelchair_places.item(vehicle - 1)
    parks, home = rules.park_unused[vehicle - 1], rules.end_depot.item(vehicle - 1)
    aboard: dict[int, int] = {}  # pickup node: its stop number
    load = chairs = 0
    for stop, node in enumerate(nodes, 1):
        where = vehicle, stop, node
        visits[node] += 1
        if not 1 <= node <= len(instance.service):
            yield Violation("unknown node", "the instance has no such node", *where)
            continue
        station, ends = instance.station_index.get(node - 1), stop == len(nodes) > int(parks)
        if ends and node not in depots:
            yield Violation("destination depot", "the route must end at one", *where)
        elif ends and home not in (ANY_DEPOT, depots[node]):
            own = next(instance.node_name(each - 1) for each in depots if depots[each] == home)
            yield Violation("destination depot", f"this vehicle must end at {own}", *where)
        elif 1 < stop < len(nodes) and node > 2 * n and station is None:
            yield Violation("depot", "a route may not pass through a depot", *where)
        elif station is not None and visits[node] > rules.max_visits[station]:
            yield Violation("station visits", f"more than n_as = {instance.n_as:g}", *where)
        elif station is None and visits[node] > 1:
            rule = "destination depot" if ends else "single visit"
            yield Violation(rule, "it is visited more than once", *where)
        if station is not None and aboard:
            yield Violation("empty at stations", "passengers are aboard", *where)
        if node <= n:
            aboard[node] = stop
            load += instance.load.item(node - 1)
            chairs += rules.wheelchairs.item(node - 1)
            if load - chairs > seats:
                yield Violation("seats", f"{load - chairs} need a seat, and it has {seats}", *where)
            if chairs > places:
                yield Violation("wheelchairs", f"{chairs} aboard, with places for {places}", *where)
        elif node <= 2 * n:
            if aboard.pop(node - n, None) is None:
                yield Violation("precedence", "a drop-off without its pickup before it", *where)
            else:
                load += instance.load.item(node - 1)
                chairs -= rules.wheelchairs.item(node - n - 1)
    for node, stop in aboard.items():
        yield Violation("pairing", "this vehicle never drops the request off", vehicle, stop, node)
