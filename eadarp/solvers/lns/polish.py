"""Improves the plan of a tiny day in traffic at its real times.

The annealer works on the traffic's clock, where charging, waiting and wages are only estimated.
On a tiny day, one wrong choice is a large share of the cost. So one request is freed, then two,
and so on, and the checker prices each way to serve them that a bound does not rule out.
"""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from eadarp.model.instance import Instance
from eadarp.model.plan import StopOrders
from eadarp.routing.depots import depot_groups
from eadarp.solvers.context import Run
from eadarp.solvers.findings import Findings
from eadarp.solvers.lns.real_routes import (
    DRAFTS_PER_PRICE,
    Candidate,
    Effort,
    Nodes,
    OutOfEffortError,
    RealRoutes,
)
from eadarp.solvers.scheduling import Score, score
from eadarp.solvers.unserved import loss

LEAST_GAIN = 1e-6  # of the cost


def polished(instance: Instance, findings: Findings, run: Run, prices: float) -> Findings:
    """The findings with a better plan, if one turns up before so many routes have been priced."""
    polish = _Polish(instance, findings.orders, Effort(prices, run))
    with suppress(OutOfEffortError):
        for count in range(1, instance.n_requests + 1):
            for freed in itertools.combinations(range(instance.n_requests), count):
                polish.free(freed)
    if polish.orders is None or polish.orders is findings.orders:
        return findings
    served = {node for route in polish.orders.routes for node in route}
    lacking = {each: short for each, short in findings.lacking_alone.items() if each not in served}
    return replace(findings, orders=polish.orders, note=None, lacking_alone=lacking, causes={})


class _Polish:
    def __init__(self, instance: Instance, orders: StopOrders | None, effort: Effort) -> None:
        self.instance, self.effort = instance, effort
        self.orders, self.score = orders, score(instance, orders)
        self.fleet = [RealRoutes(instance, each, effort) for each in range(instance.n_vehicles)]
        self.depots = depot_groups(instance)
        self.tried: set[tuple[Nodes, ...]] = set()

    def free(self, freed: Nodes) -> None:
        """Try these requests on all vehicles and on none. The others keep their order."""
        n = self.instance.n_requests
        routes = self.orders.routes if self.orders else [[]] * len(self.fleet)
        kept = [tuple(at for at in route if at < 2 * n and at % n not in freed) for route in routes]
        for lost, shares in sorted(self._ways_to_share(kept, freed)):
            if lost <= self.score[0]:
                choices = list(map(RealRoutes.serving, self.fleet, kept, shares))
                if all(choices):
                    self._complete((), 0.0, choices, lost)

    def _ways_to_share(
        self, kept: list[Nodes], freed: Nodes
    ) -> Iterator[tuple[list[float], list[Nodes]]]:
        """The loss of each, and the freed requests that it gives to each vehicle."""
        instance, vehicles = self.instance, range(len(self.fleet))
        for takers in itertools.product([*vehicles, None], repeat=len(freed)):
            self.effort.spend(1 / DRAFTS_PER_PRICE)
            taker = dict(zip(freed, takers, strict=True))
            shares = [tuple(each for each in freed if taker[each] == car) for car in vehicles]
            left_out = set(range(instance.n_requests)).difference(*kept, *shares)
            if not any(0 < len(left_out & {*tied}) < len(tied) for tied in instance.round_trips):
                yield loss(instance, tuple(each + 1 for each in left_out)), shares

    def _complete(
        self,
        chosen: tuple[Nodes, ...],
        cost: float,
        choices: Sequence[list[Candidate]],
        lost: list[float],
    ) -> None:
        """Add a route for each further vehicle, in all ways that may beat the plan."""
        if len(chosen) == len(self.fleet):
            self._offer(chosen)
            return
        vehicle = len(chosen)
        others = cost + sum(each[0].bound for each in choices[vehicle + 1 :])
        for bound, nodes in choices[vehicle]:
            if not self._is_better((lost, others + bound)):
                return
            if self._have_room((*chosen, nodes)):
                price = self.fleet[vehicle].price(nodes)
                if price < math.inf and self._is_better((lost, others + price)):
                    self._complete((*chosen, nodes), cost + price, choices, lost)

    def _is_better(self, other: Score) -> bool:
        return other < (self.score[0], self.score[1] * (1 - LEAST_GAIN))

    def _have_room(self, routes: tuple[Nodes, ...]) -> bool:
        """Whether the depots and stations allow so many visits."""
        self.effort.spend(1 / DRAFTS_PER_PRICE)
        visits = Counter(node for nodes in routes for node in nodes)
        limits = self.instance.in_force.max_visits
        return all(visits[at] <= len(places) for at, places in self.depots.items()) and all(
            visits[at] <= limits[index] for at, index in self.instance.station_index.items()
        )

    def _offer(self, routes: tuple[Nodes, ...]) -> None:
        """Check the routes together, as they may share a plug or a rider."""
        if routes in self.tried:
            return
        self.tried.add(routes)
        self.effort.spend(sum(len(nodes) > 1 for nodes in routes))
        places = {depot: iter(group) for depot, group in self.depots.items()}
        orders = StopOrders(
            [[next(places[at]) if at in places else at for at in nodes] for nodes in routes]
        )
        if self._is_better(found := score(self.instance, orders)):
            self.orders, self.score = orders, found
