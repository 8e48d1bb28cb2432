"""A whole search on `eadarp.PlanEditor`: simulated annealing over two moves."""

import math
import random
import time
from itertools import accumulate
from typing import Any

from eadarp import Instance, PlanEditor

HOT, COLD = 0.4, 0.02  # temperatures, in the cost of a mean drive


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
    if rng.random() < 0.3:
        if not swap_tails(plan, near[0], rng.choice(near[:12])):
            return
    else:
        count, skipped = rng.randint(1, 12), rng.random() / 2
        chosen = [request for request in near[: 2 * count] if rng.random() > skipped][:count]
        plan.remove(filter(plan.vehicle_of, chosen), stations=True)
        requests = plan.instance.requests  # at random, but those of higher priority first
        order = sorted(plan.unserved, key=lambda each: rng.random() - requests[each - 1].priority)
        plan.insert(order, blink=0.02)
    if plan.place_stations(below=limit):  # or else it has undone the move
        plan.keep()


def swap_tails(plan: PlanEditor, request: int, other: int) -> bool:
    """Two vehicles swap the rest of their day, from where they were last empty before these."""
    vehicle, other_vehicle = plan.vehicle_of(request), plan.vehicle_of(other)
    if not vehicle or not other_vehicle or vehicle == other_vehicle:
        return False
    routes = plan.routes
    head, tail = cut(plan.instance, routes[vehicle - 1], request)
    other_head, other_tail = cut(plan.instance, routes[other_vehicle - 1], other)
    return plan.set_routes([head + other_tail, other_head + tail])


def cut(instance: Instance, route: list[int], request: int) -> tuple[list[int], list[int]]:
    loads = accumulate(instance.nodes[node].load for node in route[: route.index(request)])
    at = max(position for position, load in enumerate(loads, 1) if load == 0)
    return route[:at], route[at:]
