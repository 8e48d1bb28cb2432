"""What a search can keep of the earlier routes."""

import numpy as np

from eadarp.checker.obstacle import first_obstacle
from eadarp.checker.order import order_violations
from eadarp.checker.plugs import Bookings
from eadarp.checker.schedule import best_times
from eadarp.checker.verdict import TOLERANCE
from eadarp.model.arrays import Bools
from eadarp.model.instance import Instance
from eadarp.model.plan import Route, Stop, StopOrders, sessions_of
from eadarp.model.rules import NO_VEHICLE


def valid_orders(instance: Instance, routes: list[list[Stop]]) -> StopOrders:
    """Those of the routes that keep every rule. The others are left for the search to rebuild."""
    given = [Route(None, tuple(stops)) for stops in routes if stops]
    broken = {each.vehicle - 1 for each in order_violations(instance, given) if each.vehicle}
    orders, times = [], []
    for vehicle, stops in enumerate(routes):
        nodes = [] if vehicle in broken else [stop.node - 1 for stop in stops]
        found = best_times(instance, vehicle, nodes) if nodes else None
        orders.append(nodes if found else [])
        times.append(found or ([], []))
    while True:
        bookings = Bookings(instance, orders)
        clash = bookings.take_turns(list(times), sessions_of(routes))
        clash = clash or next(bookings.clashes(TOLERANCE), None)
        if clash is None:
            return StopOrders(orders, bookings.sessions)
        for vehicle in [clash.vehicle - 1] if clash.vehicle else bookings.positions:
            orders[vehicle], times[vehicle] = [], ([], [])


def keeps_order(instance: Instance, stops: list[Stop]) -> bool:
    """Whether the route keeps the rules that need no times."""
    return _first_out_of_order(instance, stops) is None


def _first_out_of_order(instance: Instance, stops: list[Stop]) -> int | None:
    violations = order_violations(instance, [Route(None, tuple(stops))])
    return min((each.stop for each in violations if each.stop), default=None)


def shortened(instance: Instance, vehicle: int, stops: list[Stop]) -> list[Stop]:
    """Take riders off a route until it keeps every rule. Empty if that does not help."""
    n, aboard = instance.n_requests, instance.in_force.aboard
    while stops:
        nodes, fails_at = [stop.node - 1 for stop in stops], _first_out_of_order(instance, stops)
        if fails_at is None:
            if best_times(instance, vehicle, nodes):
                break
            fails_at = first_obstacle(instance, vehicle, nodes).stop or len(nodes)
        waiting = [node for node in nodes[:fails_at] if node < n and aboard[node] == NO_VEHICLE]
        if not waiting:
            return []
        culprit = nodes[fails_at - 1] - n if nodes[fails_at - 1] - n in waiting else waiting[-1]
        stops = [stop for stop in stops if stop.node - 1 not in (culprit, culprit + n)]
    return stops


def without(instance: Instance, routes: list[list[Stop]], is_dropped: Bools) -> list[list[Stop]]:
    """The routes without the stops of those requests."""
    pickups = np.flatnonzero(is_dropped) + 1
    dropped = {*pickups.tolist(), *(pickups + instance.n_requests).tolist()}
    return [[stop for stop in stops if stop.node not in dropped] for stops in routes]


def nodes_of(stops: list[Stop]) -> list[int]:
    return [stop.node - 1 for stop in stops]


def orders_of(routes: list[list[Stop]]) -> StopOrders:
    return StopOrders(list(map(nodes_of, routes)), sessions_of(routes))
