"""A whole search on `eadarp.PlanEditor`: simulated annealing over two moves."""

import math
import random
import time
from bisect import bisect
from itertools import accumulate
from typing import Any

from eadarp import Instance, PlanEditor

HOT, COLD = 0.25, 0.02  # temperatures, in the cost of a mean drive


def solve(
    instance: Instance, seed: int, time_limit: float | None, cycles: int = 3, steps: int = 5000
) -> Any:
    """Yields the best plan after each cooling. Without a time limit, each has so many steps."""
    plan, rng = PlanEditor(instance, seed=seed), random.Random(seed)
    usual_price = plan.shortage_price

    plan.shortage_price = 1e6 * usual_price  # so that the first plan is valid
    for request in plan.unserved:
        limit = plan.objective
        if not plan.vehicle_of(request):  # a return comes in with its trip out
            plan.insert([request])
        if plan.place_stations(below=limit):
            plan.keep()

    began = time.perf_counter()
    for cycle in range(cycles):
        plan.shortage_price, taken, done = usual_price, 0, 0.0
        while done < 1:
            step(plan, rng, temperature=plan.scale * HOT * (COLD / HOT) ** done)
            taken += 1
            if taken % 10 == 0:  # steer the price, to search on both sides of the battery's limit
                price = plan.shortage_price * (1.03 + 0.3 * done if plan.shortage else 0.9)
                plan.shortage_price = min(max(price, 0.1 * usual_price), 1e4 * usual_price)
            seconds = time.perf_counter() - began
            done = cycles * seconds / time_limit - cycle if time_limit else taken / steps
        yield plan.best()


def step(plan: PlanEditor, rng: random.Random, temperature: float) -> None:
    """Make a move around a random request. A worse plan has a chance to stay."""
    limit = plan.objective - temperature * math.log(1 - rng.random())
    near = plan.related(rng.randint(1, plan.instance.n_requests))
    if rng.random() < 0.4:
        if not swap_tails(plan, rng, [near[0], rng.choice(near[:12])]):
            return
    else:
        count, skipped = rng.randint(1, 12), rng.random() / 2
        chosen = [request for request in near[: 2 * count] if rng.random() > skipped][:count]
        plan.remove(filter(plan.vehicle_of, chosen), stations=rng.random() < 0.4)
        requests = plan.instance.requests  # at random, but those of higher priority first
        order = sorted(plan.unserved, key=lambda each: rng.random() - requests[each - 1].priority)
        plan.insert(order, blink=0.02)
    if plan.place_stations(below=limit):  # or else it has undone the move
        plan.keep()


def swap_tails(plan: PlanEditor, rng: random.Random, requests: list[int]) -> bool:
    """The vehicles of two requests swap the rest of their day, or at times only their depots."""
    vehicles = [vehicle for vehicle in map(plan.vehicle_of, requests) if vehicle]
    if len(set(vehicles)) < 2:
        return False
    nodes, routes, heads, tails = plan.instance.nodes, plan.routes, [], []
    only_depots = rng.random() < 0.3
    for request, vehicle in zip(requests, vehicles, strict=True):
        route = routes[vehicle - 1]
        loads = accumulate([nodes[node].load for node in route[:-1]])
        cuts = [position for position, load in enumerate(loads, 1) if load == 0]
        after = bisect(cuts, route.index(request))  # cut where it is empty, before or after that
        cut = cuts[-1] if only_depots else rng.choice(cuts[after - 1 : after + 1])
        heads.append(route[:cut])
        tails.append(route[cut:])
    return plan.set_routes([heads[0] + tails[1], heads[1] + tails[0]])
