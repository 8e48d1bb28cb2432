"""What is left of the day at some time, as an instance of its own."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from eadarp.model.instance import Floats, Instance, Ints, Names
from eadarp.model.plan import Route, Stop
from eadarp.model.rules import Rules
from eadarp.solvers.replan.earlier import Earlier

MOMENT = 1e-6
PER_NODE = ("earliest", "latest", "service", "load")
PER_VEHICLE = ("seats", "initial_charge", "battery", "gamma")

Arrays = dict[str, np.ndarray]


class Remainder:
    """Each vehicle starts where it is next empty. With `unplug`, charging may end at `now`."""

    def __init__(
        self, earlier: Earlier, now: float, keep_within: float | None, unplug: bool
    ) -> None:
        self.whole, self.earlier, self.now = earlier.instance, earlier, now
        self.keep_within = keep_within
        self.past: list[list[Stop]] = []
        self.future: list[list[Stop]] = []
        self.charging = False  # whether some vehicle is plugged in at `now`
        for vehicle, stops in enumerate(earlier.routes):
            past, future = self._split(stops)
            if past and self._plugged_in(past[-1]):
                self.charging = True
                if unplug:
                    rest = replace(past[-1], start=now, charge_time=self._leaves(past[-1]) - now)
                    past[-1] = replace(past[-1], charge_time=now - (past[-1].start or 0))
                    future = [rest, *future]
            self.past.append(self._followed(vehicle, past))
            self.future.append(future)
        self.carried = dict(earlier.carried)
        for name, stops in earlier.withdrawn:
            done = (
                stop.node for stop in self._split(stops)[0] if stop.node <= self.whole.n_requests
            )
            self.carried |= dict.fromkeys(done, name)
        visited = {stop.node for past in self.past for stop in past}.union(self.carried)
        ends = set(self.whole.end_depots)
        self.requests = [r for r in range(self.whole.n_requests) if r + 1 not in visited]
        self.vehicles = [
            v for v, past in enumerate(self.past) if not past or past[-1].node not in ends
        ]
        self.depots = [at for at, node in enumerate(self.whole.end_depots) if node not in visited]

    def _split(self, stops: list[Stop]) -> tuple[list[Stop], list[Stop]]:
        """An empty vehicle leaves just in time, so it is bound for a stop only from then on."""
        whole, n = self.whole, self.whole.n_requests
        late = {
            s.node for s in stops if s.node in self.earlier.changed and (s.start or 0) >= self.now
        }
        stops = self.earlier.without(stops, late)
        nodes = [stop.node for stop in stops]
        legs = (
            [0.0, *whole.travel_time(nodes[:-1], nodes[1:]).tolist()] if len(nodes) > 1 else [0.0]
        )
        cut = load = 0
        while cut < len(stops) and (
            load or (stops[cut].start or 0) - legs[cut] < self.now - MOMENT
        ):
            cut, load = cut + 1, load + whole.load.item(nodes[cut] - 1)
        if min(nodes, default=0) > n and cut == len(stops) and legs[-1] == 0:
            cut = cut - 1 if len(stops) > 2 else 0  # it has not been out, and its day is not over
        return stops[:cut], stops[cut:]

    def _plugged_in(self, stop: Stop) -> bool:
        at_station = stop.node - 1 in self.whole.station_index
        return at_station and (stop.start or 0) < self.now < self._leaves(stop)

    def _leaves(self, stop: Stop) -> float:
        return (stop.start or 0) + self.whole.service.item(stop.node - 1) + (stop.charge_time or 0)

    def _followed(self, vehicle: int, stops: list[Stop]) -> list[Stop]:
        """With the battery on departure. It is fuller than planned where a trip was cancelled."""
        whole, followed = self.whole, list[Stop]()
        battery, full = whole.initial_charge.item(vehicle), whole.battery.item(vehicle)
        for stop in stops:
            leg = whole.travel_time(followed[-1].node, stop.node) if followed else 0
            battery, charge = (
                battery - whole.in_force.discharge_rate[vehicle] * leg,
                stop.charge_time,
            )
            if charge and stop.node - 1 in whole.station_index:
                rate = whole.rate_at(vehicle, stop.node - 1)
                charge = (
                    charge if battery + rate * charge <= full + MOMENT else (full - battery) / rate
                )
                battery += rate * charge
            followed.append(Stop(stop.node, stop.start, charge, float(battery)))
        return followed

    def instance(self) -> Instance:
        whole, vehicles = self.whole, np.array(self.vehicles)
        requests = np.array(self.requests or [0])
        here = [self.past[v][-1].node - 1 if self.past[v] else whole.origins[v] for v in vehicles]
        groups = [requests, requests + whole.n_requests, np.array(here)]
        groups += [whole.destinations[self.depots], whole.stations]
        self.source = source = np.concatenate(groups)  # per node, the whole day's
        ends = np.cumsum([len(each) for each in groups])
        origins, destinations, stations = np.split(np.arange(len(source)), ends)[2:5]
        arrays = {name: getattr(whole, name)[source] for name in PER_NODE}
        arrays |= {name: getattr(whole, name)[vehicles] for name in PER_VEHICLE}
        rules = whole.in_force.of("vehicle", vehicles)
        arrays["service"][origins] = arrays["load"][origins] = 0
        self._hold_pickups(arrays["earliest"], arrays["latest"])
        self._resume_vehicles(origins, arrays, rules)
        if not self.requests:  # the kernels need one, so they get one that nobody can serve
            too_many = whole.seats.max() + whole.in_force.wheelchair_places.max() + 1
            arrays["load"][:2] = too_many, -too_many
        travel, names = whole.travel, whole.names
        if names:
            kept = zip(vars(names).values(), (requests, vehicles, source), strict=True)
            names = Names(*(tuple(each[index] for index in some) for each, some in kept))
        return replace(
            whole,
            travel=replace(
                travel,
                coordinates=None if travel.coordinates is None else travel.coordinates[source],
                place=None if travel.place is None else travel.place[source],
            ),
            max_ride=whole.max_ride[requests],
            origins=origins,
            destinations=destinations,
            stations=stations,
            names=names,
            rules=self._rules(rules, requests, stations),
            wishes=None if whole.wishes is None else whole.wishes[source] * (arrays["load"] != 0),
            **arrays,
        )

    def _hold_pickups(self, earliest: Floats, latest: Floats) -> None:
        if self.keep_within is None:
            return
        for index, request in enumerate(self.requests):
            ride = self.earlier.rides.get(request + 1)
            if ride and ride.pickup is not None and request + 1 not in self.earlier.changed:
                earliest[index] = max(earliest[index], ride.pickup - self.keep_within - MOMENT)
                latest[index] = min(latest[index], ride.pickup + self.keep_within + MOMENT)

    def _resume_vehicles(self, origins: Ints, arrays: Arrays, rules: Arrays) -> None:
        whole, earliest = self.whole, arrays["earliest"]
        for index, (vehicle, origin) in enumerate(zip(self.vehicles, origins, strict=True)):
            if past := self.past[vehicle]:
                earliest[origin] = max(self.now, self._leaves(past[-1]))
                arrays["latest"][origin] = whole.latest.max()
                charge = np.clip(past[-1].battery or 0, 0, whole.battery[vehicle])
                arrays["initial_charge"][index] = charge
                ends = (past[0].start or 0) + rules["max_shift"][index]
                rules["shift_end"][index] = min(rules["shift_end"][index], ends)
                rules["max_shift"][index], rules["park_unused"][index] = math.inf, False
                rules["vehicle_cost"][index] *= min(stop.node for stop in past) > whole.n_requests
            elif self._may_still_leave(vehicle):
                earliest[origin] = max(earliest[origin], self.now)
            else:
                arrays["seats"][index] = rules["wheelchair_places"][index] = 0

    def _may_still_leave(self, vehicle: int) -> bool:
        whole, origin = self.whole, self.whole.origins[vehicle]
        closing = np.minimum(whole.latest[whole.destinations], whole.in_force.shift_end[vehicle])
        last = (closing - whole.travel.times(origin, whole.destinations)).max()
        return bool(self.now <= min(last, whole.latest[origin]))

    def _rules(self, of_vehicles: Arrays, requests: Ints, stations: Ints) -> Rules:
        whole, in_force = self.whole, self.whole.in_force
        visits = [
            (whole.station_index[s.node - 1], s)
            for past in self.past
            for s in past
            if s.node - 1 in whole.station_index
        ]
        used = Counter(station for station, _ in visits)
        taken = [
            (stations[at], stop.start, self._leaves(stop))
            for at, stop in visits
            if self._leaves(stop) > self.now
        ]
        # Riders who keep their vehicle come first, then those who need another, then the new.
        level = np.unique(in_force.priority[requests], return_inverse=True)[1]
        seated = {stop.node for stops in self.future for stop in stops}
        tier = [(node in seated) + (node in self.earlier.rides) for node in (requests + 1).tolist()]
        values = of_vehicles | in_force.of("request", requests) | in_force.of("depot", self.depots)
        return replace(
            whole.rules,
            **values
            | {
                "priority": level + (level.max() + 1) * np.array(tier, int) * (self.now > -math.inf)
            },
            max_visits=in_force.max_visits - np.array([used[at] for at in range(len(stations))]),
            plugs_taken=np.array(taken, float).reshape(-1, 3),
        )

    def planned(self, instance: Instance) -> list[list[Stop]]:
        """The earlier plan's rest, in the remainder's ids."""
        ids = {
            int(node) + 1: at + 1
            for at, node in enumerate(self.source)
            if at not in instance.origin_index
        }
        routes = []
        for vehicle, origin in zip(self.vehicles, instance.origins.tolist(), strict=True):
            stops = self.earlier.without(self.future[vehicle], self.earlier.changed)
            rest = [replace(stop, node=ids[stop.node]) for stop in stops if stop.node in ids]
            routes.append([Stop(origin + 1, 0.0), *rest] if stops else [])
        return routes

    def joined(self, routes: tuple[Route, ...]) -> tuple[Route, ...]:
        """The whole day, from the remainder's routes."""
        days = [
            [Stop(stop.node, stop.start, stop.charge_time) for stop in past] for past in self.past
        ]
        for vehicle, route in zip(self.vehicles, routes, strict=True):
            day = days[vehicle]
            for stop in route.stops[bool(day) :]:
                node = int(self.source[stop.node - 1]) + 1
                if (
                    day
                    and day[-1].node == node
                    and (stop.start or 0) < self._leaves(day[-1]) + MOMENT
                ):
                    longer = (day[-1].charge_time or 0) + (stop.charge_time or 0)
                    day[-1] = replace(day[-1], charge_time=longer)  # it stays plugged in
                else:
                    day.append(Stop(node, stop.start, stop.charge_time))
        return tuple(Route(vehicle + 1, tuple(day)) for vehicle, day in enumerate(days))
