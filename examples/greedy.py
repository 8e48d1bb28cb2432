"""A solver of one's own: insertion in a random order of time, begun again and again."""

import random
import time
from typing import Any

import eadarp


def solve(instance: eadarp.Instance, seed: int, time_limit: float | None, width: int = 4) -> Any:
    """Yields each better plan. `width` is the number of positions tried for a request."""
    rng, deadline = random.Random(seed), time.monotonic() + (time_limit or 2)
    opens, best = {key: node.earliest for key, node in instance.nodes.items()}, (float("inf"), 0.0)
    for r in instance.requests:  # nobody boards so early that the ride would be too long
        opens[r.pickup] = max(opens[r.pickup], opens[r.dropoff] - r.max_ride)
    while True:
        routes = empty_routes(instance)
        for request in sorted(instance.requests, key=lambda r: opens[r.pickup] + 20 * rng.random()):
            options = sorted(insertions(instance, opens, routes, request, rng))[:width]
            tries = (
                [*routes[:k], route[:-1] + charger + route[-1:], *routes[k + 1 :]]
                for _, k, route in options
                for charger in ([], *([each.node] for each in instance.chargers))
            )
            valid = (plan for plan in tries if not eadarp.check(instance, plan).violations)
            routes = next(valid, routes)
        verdict = eadarp.check(instance, routes)
        if verdict.cost is not None and (len(verdict.unserved), verdict.cost) < best:
            best = len(verdict.unserved), verdict.cost
            yield routes
        if time.monotonic() > deadline:
            return


def empty_routes(instance: eadarp.Instance) -> list[list[int]]:
    """Those who must end at a certain depot, as a shift that hands over must, choose first."""
    free, ends = list(instance.end_depots), {}
    for vehicle in sorted(instance.vehicles, key=lambda each: each.end_depots is None):
        ends[vehicle] = next(end for end in free if end in (vehicle.end_depots or free))
        free.remove(ends[vehicle])
    return [[vehicle.origin, ends[vehicle]] for vehicle in instance.vehicles]


def insertions(instance: Any, opens: dict, routes: list, request: Any, rng: random.Random) -> Any:
    """Near the end of each route, where the windows allow, with the driving that each adds."""
    for k, route in enumerate(routes):
        before = instance.travel_time(route[:-1], route[1:]).sum()
        for i in range(max(1, len(route) - 5), len(route)):
            for j in range(i, len(route)):
                new = [*route[:i], request.pickup, *route[i:j], request.dropoff, *route[j:]]
                legs, now, late = instance.travel_time(new[:-1], new[1:]), 0.0, False
                for stop, leg in zip(new, legs, strict=False):
                    late |= now > instance.nodes[stop].latest
                    now = max(now, opens[stop]) + instance.nodes[stop].service + leg
                if not late:
                    yield (legs.sum() - before) * rng.uniform(0.8, 1.2), k, new
