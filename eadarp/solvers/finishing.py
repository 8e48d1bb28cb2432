"""How much of a time limit is kept back from the search, to time, check and describe its plan."""

import math
import time

from eadarp.checker.schedule import best_times
from eadarp.checker.times import follow_times
from eadarp.checker.verdict import TOLERANCE
from eadarp.model.describing import described
from eadarp.model.instance import Instance
from eadarp.model.plan import Route, Stop, StopOrders

SECONDS_PER_REQUEST, SECONDS_PER_VEHICLE = 1e-4, 1.5e-3
FACTOR_IN_TRAFFIC = 4  # a guess, for as long as there is no plan to try
SECONDS_PER_NIGHT, SECONDS_PER_HARD_NIGHT = 2e-3, 16e-3  # per vehicle; with curves or few plugs
USUAL_PRICES = 24  # a day; the night takes longer with more
MOST_SHARE = 0.6  # of the limit
ROUTES_PER_SAMPLE = 8
TIMINGS_WITH_PLUGS = 2.3  # of each route, where vehicles take turns
FOLLOWINGS = 2.3  # the rest of the work, in units of following and describing each route


def seconds_to_search(instance: Instance, limit: float, first: StopOrders | None = None) -> float:
    """What is left of the limit. In traffic, days differ widely, so a `first` plan is sampled."""
    finishing = SECONDS_PER_REQUEST * instance.n_requests
    finishing += SECONDS_PER_VEHICLE * instance.n_vehicles
    if instance.has_traffic:
        finishing = _sampled(instance, first) if first else FACTOR_IN_TRAFFIC * finishing
    finishing += _for_the_night(instance)
    return max(limit - finishing, (1 - MOST_SHARE) * limit)


def _for_the_night(instance: Instance) -> float:
    depots = instance.depot_sites.tolist() if instance.has_night else []
    if not any(map(instance.stations_at, depots)):
        return 0.0
    rules = instance.in_force
    is_hard = rules.vehicle_curve.size or rules.station_curve.size
    is_hard = is_hard or rules.plugs.min() < len(instance.shifts)
    seconds = SECONDS_PER_HARD_NIGHT if is_hard else SECONDS_PER_NIGHT
    return len(instance.shifts) * seconds * max(1, rules.tariff.shape[1] / USUAL_PRICES)


def _sampled(instance: Instance, orders: StopOrders) -> float:
    by_length = sorted(enumerate(orders.routes), key=lambda each: len(each[1]))
    step = min(ROUTES_PER_SAMPLE, len(by_length))
    sample = by_length[step // 2 :: step]
    began, routes = time.perf_counter(), {}
    for vehicle, nodes in sample:
        if times := best_times(instance, vehicle, nodes):
            routes[vehicle] = Route(None, tuple(map(Stop, [node + 1 for node in nodes], *times)))
    timed = time.perf_counter()
    for vehicle, route in routes.items():
        described(instance, follow_times(instance, vehicle, route, TOLERANCE).route)
    timing, following = timed - began, time.perf_counter() - timed
    if instance.in_force.plugs.min(initial=math.inf) < instance.n_vehicles:
        timing *= TIMINGS_WITH_PLUGS
    return (timing + FOLLOWINGS * following) * len(by_length) / len(sample)
