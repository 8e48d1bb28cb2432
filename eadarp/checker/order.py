"""The rules that need no times: depots, pairing, seats and visit limits."""

from collections import Counter
from collections.abc import Iterator, Sequence

from eadarp.checker.violation import Violation
from eadarp.model.facts import Action
from eadarp.model.instance import Instance
from eadarp.model.naming import action_and_name
from eadarp.model.plan import NO_NODE, Route, Stop
from eadarp.model.rules import ANY_DEPOT, NO_GROUP, NO_VEHICLE
from eadarp.model.wording import feature_names

Fault = tuple[str, str]  # a rule, and how it is broken
SERVING = (Action.PICK_UP, Action.DROP_OFF, Action.CHARGE)


def order_violations(instance: Instance, routes: Sequence[Route]) -> list[Violation]:
    visits = Counter(node for route in routes for node in _used_in_the_past(route))
    numbers = instance.in_force.depot_number.tolist()
    depots = dict(zip(instance.end_depots, numbers, strict=True))
    violations: list[Violation] = []
    for route in routes:
        first = route.stops[0].node if route.stops else None
        index = instance.origin_index.get((first or NO_NODE) - 1)
        if route.is_withdrawn:
            violations += _withdrawn_violations(instance, route, visits)
        elif index is None or route.vehicle not in (None, index + 1):
            detail = "the route does not start at its vehicle's origin depot"
            violations.append(Violation("origin depot", detail, route.vehicle, 1, first))
        else:
            violations += _RouteCheck(instance, index, visits, depots).violations(route)
    if not violations:
        for index, origin in enumerate(instance.origins.tolist()):
            if not visits[origin + 1]:
                violations.append(Violation("fleet", "it has no route to a depot", index + 1))
    return violations or list(_overfull_depots(instance, routes, depots))


def _overfull_depots(
    instance: Instance, routes: Sequence[Route], depots: dict[int, int]
) -> Iterator[Violation]:
    """A place for handing over is not for the night, even if its shift stays parked."""
    rules = instance.in_force
    handing_over = set(rules.previous_shift.tolist()) - {NO_VEHICLE}
    room = Counter(depots.values())
    room.subtract(rules.end_depot.item(shift) for shift in handing_over)
    for route in routes if handing_over else ():
        vehicle, node = instance.origin_index.get(route.stops[0].node - 1), route.stops[-1].node
        if vehicle is None or vehicle in handing_over or route.is_withdrawn or node not in depots:
            continue
        room[depots[node]] -= 1
        if room[depots[node]] < 0 and not route.stops[-1].is_past:
            detail = "more vehicles end the day there than its capacity"
            yield Violation("destination depot", detail, vehicle + 1, len(route.stops), node)


def _used_in_the_past(route: Route) -> Iterator[int]:
    """The nodes whose visits the route's past has used up."""
    for position, stop in enumerate(route.stops):
        if stop.facts and stop.facts.past and stop.node != NO_NODE:
            is_an_end = position in (0, len(route.stops) - 1) and not route.is_withdrawn
            if (stop.facts.action in SERVING or is_an_end) and not route.charges_on(position):
                yield stop.node


def _withdrawn_violations(
    instance: Instance, route: Route, visits: Counter[int]
) -> Iterator[Violation]:
    assert route.facts
    if not route.stops or not all(stop.is_past for stop in route.stops):
        yield Violation("fleet", f"{route.facts.name} is withdrawn, and can have only past stops")
        return
    for number, stop in enumerate(route.stops, 1):
        for rule, detail in _past_faults(instance, stop, visits):
            yield Violation(rule, f"{route.facts.name}: {detail}", None, number, stop.node)


def _past_faults(instance: Instance, stop: Stop, visits: Counter[int]) -> Iterator[Fault]:
    """Whether a past stop's node fits what it says it did."""
    assert stop.facts
    action = stop.facts.action
    if stop.node == NO_NODE or action not in SERVING:
        return
    known = 1 <= stop.node <= len(instance.service)
    if not known or action_and_name(instance, stop.node - 1)[0] != action:
        yield "unknown node", f"the instance has no such node to {action} at"
    elif action != Action.CHARGE and visits[stop.node] > 1:
        yield "single visit", "it is visited more than once"


class _RouteCheck:
    """Goes along one route. `visits` counts those of the whole fleet, by node id."""

    def __init__(
        self, instance: Instance, vehicle: int, visits: Counter[int], depots: dict[int, int]
    ) -> None:
        self.instance, self.vehicle, self.visits, self.depots = instance, vehicle, visits, depots
        self.rules = instance.in_force
        self.aboard: dict[int, int] = {}  # the stop's number, by pickup id
        self.load = self.wheelchairs = 0

    def violations(self, route: Route) -> Iterator[Violation]:
        is_parked = len(route.stops) == 1 and self.rules.park_unused[self.vehicle]
        for number, stop in enumerate(route.stops, 1):
            is_last = number == len(route.stops) and not is_parked
            if route.is_visit(number - 1):
                faults = self._visit(stop.node, number, is_last)
            else:
                faults = self._other_stop(stop, number, is_last)
            for rule, detail in faults:
                yield Violation(rule, detail, self.vehicle + 1, number, stop.node)
        for node, number in self.aboard.items():
            detail = "this vehicle never drops the request off"
            yield Violation("pairing", detail, self.vehicle + 1, number, node)

    def _other_stop(self, stop: Stop, number: int, is_last: bool) -> Iterator[Fault]:
        """A wait or a stop of the past, which today's rules do not bind."""
        assert stop.facts
        action = stop.facts.action
        if is_last and action != Action.END:
            yield "destination depot", "the route must end at one"
        if faults := list(_past_faults(self.instance, stop, self.visits)):
            yield from faults
        elif action == Action.WITHDRAWN:
            self.aboard, self.load, self.wheelchairs = {}, 0, 0
        elif action == Action.PICK_UP and stop.node != NO_NODE:
            self._board(stop.node, number)
        elif action == Action.DROP_OFF and stop.node != NO_NODE:
            yield from self._alight(stop.node)

    def _visit(self, node: int, number: int, is_last: bool) -> Iterator[Fault]:
        n = self.instance.n_requests
        self.visits[node] += 1
        if not 1 <= node <= len(self.instance.service):
            yield "unknown node", "the instance has no such node"
            return
        if fault := self._misplaced(node, number, is_last):
            yield fault
        if node - 1 in self.instance.station_index and self.aboard:
            yield "empty at stations", "passengers are aboard"
        if self.rules.between_shifts[self.vehicle]:
            origin = self.instance.origins.item(self.vehicle)
            if node <= 2 * n or self.instance.travel.times(origin, node - 1) > 0:
                yield "between shifts", "it has no driver, and can only charge at its depot"
        if node <= n:
            self._board(node, number)
            yield from self._crowding(node - 1)
        elif node <= 2 * n:
            yield from self._alight(node)

    def _misplaced(self, node: int, number: int, is_last: bool) -> Fault | None:
        instance, station = self.instance, self.instance.station_index.get(node - 1)
        home = self.rules.end_depot.item(self.vehicle)
        if is_last and node not in self.depots:
            return "destination depot", "the route must end at one"
        if is_last and home not in (ANY_DEPOT, self.depots[node]):
            own = next(depot for depot, name in self.depots.items() if name == home)
            return "destination depot", f"this vehicle must end at {instance.node_name(own - 1)}"
        if number > 1 and not is_last and node > 2 * instance.n_requests and station is None:
            return "depot", "a route may not pass through a depot"
        if station is not None and self.visits[node] > self.rules.max_visits[station]:
            return "station visits", f"more than n_as = {instance.n_as:g}"
        if station is None and self.visits[node] > 1:
            rule = "destination depot" if is_last else "single visit"
            return rule, "it is visited more than once"
        return None

    def _board(self, pickup: int, number: int) -> None:
        self.aboard[pickup] = number
        self.load += self.instance.load.item(pickup - 1)
        self.wheelchairs += self.rules.wheelchairs.item(pickup - 1)

    def _alight(self, dropoff: int) -> Iterator[Fault]:
        pickup = dropoff - self.instance.n_requests
        if self.aboard.pop(pickup, None) is None:
            yield "precedence", "a drop-off without its pickup before it"
        else:
            self.load -= self.instance.load.item(pickup - 1)
            self.wheelchairs -= self.rules.wheelchairs.item(pickup - 1)

    def _crowding(self, request: int) -> Iterator[Fault]:
        """The rules on who may be aboard, just after the request has boarded."""
        seats = self.instance.seats.item(self.vehicle)
        places = self.rules.wheelchair_places.item(self.vehicle)
        seated = self.load - self.wheelchairs
        folded = min(seats, self.wheelchairs * self.rules.seats_per_wheelchair.item(self.vehicle))
        if seated > seats - folded:
            less = f", less {folded} that are folded away" if folded else ""
            yield "seats", f"{seated} need a seat, and it has {seats}{less}"
        if self.wheelchairs > places:
            yield "wheelchairs", f"{self.wheelchairs} aboard, with places for {places}"
        if self.rules.aboard.item(request) not in (NO_VEHICLE, self.vehicle):
            yield "aboard", "the rider is in another vehicle"
        lacking = self.rules.needs[request] & ~self.rules.features[self.vehicle]
        if lacking.any():
            yield "needs", f"the vehicle lacks {', '.join(feature_names(self.instance, lacking))}"
        for other in self.aboard:
            if other - 1 != request:
                yield from self._company(request, other - 1)

    def _company(self, request: int, other: int) -> Iterator[Fault]:
        """The rules against these two being aboard together."""
        name, groups = self.instance.request_name, self.rules.ride_group
        if self.rules.private[request] or self.rules.private[other]:
            whose = "that" if self.rules.private[other] else "this"
            yield "private", f"{name(other)} is aboard, and {whose} ride is private"
        if groups[request] != groups[other] and NO_GROUP not in (groups[request], groups[other]):
            yield "ride_group", f"{name(other)} is aboard, who is in another group"
