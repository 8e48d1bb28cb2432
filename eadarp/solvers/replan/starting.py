"""What a search can keep of the earlier routes."""

import numpy as np

from eadarp.checker.chains import Chain, Times, chains_of
from eadarp.checker.obstacle import first_obstacle
from eadarp.checker.order import order_violations
from eadarp.checker.plugs import Bookings
from eadarp.checker.schedule import best_times, chain_times
from eadarp.checker.verdict import TOLERANCE
from eadarp.model.arrays import Bools
from eadarp.model.instance import Instance
from eadarp.model.plan import Route, Stop, StopOrders, sessions_of
from eadarp.model.rules import NO_VEHICLE


def valid_orders(instance: Instance, routes: list[list[Stop]]) -> StopOrders:
    """Those of the routes that keep every rule. The others are left for the search to rebuild."""
    given = [Route(None, tuple(stops)) for stops in routes if stops]
    broken = {each.vehicle - 1 for each in order_violations(instance, given) if each.vehicle}
    orders = [[] if at in broken else nodes_of(stops) for at, stops in enumerate(routes)]
    times: list[Times] = [([], [])] * len(routes)
    untimed = chains_of(instance, orders)
    while True:
        for chain in untimed:
            for vehicle, found in _times_of_those_that_hold(instance, chain).items():
                times[vehicle] = found or ([], [])
                orders[vehicle] = orders[vehicle] if found else []
        bookings = Bookings(instance, orders)
        clash = bookings.take_turns(list(times), sessions_of(routes))
        clash = clash or next(bookings.clashes(TOLERANCE), None)
        if clash is None:
            return StopOrders(orders, bookings.sessions)
        dropped = [clash.vehicle - 1] if clash.vehicle else list(bookings.positions)
        for vehicle in dropped:
            orders[vehicle] = []
        untimed = chains_of(instance, orders, dropped)


def _times_of_those_that_hold(instance: Instance, chain: Chain) -> dict[int, Times | None]:
    """By shift. Where they do not hold together, the later ones are given up first."""
    kept = dict(chain)
    if len(chain) > 1:
        kept = {
            at: own if own and best_times(instance, at, own) else [] for at, own in kept.items()
        }
    while (found := chain_times(instance, kept)) is None:
        kept[max(vehicle for vehicle, nodes in kept.items() if len(nodes) > 1)] = []
    return {vehicle: found[vehicle] if nodes else None for vehicle, nodes in kept.items()}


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
