"""Turns the master's duals into routes of negative reduced cost."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from eadarp.jit import records
from eadarp.model.instance import Floats, Instance, Ints
from eadarp.routing.partition.model import Column, Walk
from eadarp.routing.preprocess.catalogue import Catalogue
from eadarp.routing.preprocess.windows import least_times
from eadarp.routing.problem import Problem
from eadarp.solvers.exact.completion import bound_completions
from eadarp.solvers.exact.labelling import FOUND, PATH, RIVAL, TALLY, Network, Paths, extend_paths
from eadarp.solvers.run import Pacer, Run

MAX_PATHS = 8_000_000
MAX_RIVALS = 8_000_000  # over all nodes
ROUTES_PER_ROUND = 60
HASTY_WIDTH = 500
SLOTS = 500
MAX_SLOTS = 4000
KIND_FIELDS = "places chair_places full usable final_deficit drain fixed_cost deadline home parks"


class Priced(NamedTuple):
    columns: dict[Column, float]  # with their costs
    least: float  # no route has a lower reduced cost, if `exhaustive`
    exhaustive: bool
    paths: int  # a measure of the work


class Pricer:
    def __init__(self, instance: Instance, problem: Problem, catalogue: Catalogue) -> None:
        self.instance, self.problem, self.catalogue = instance, problem, catalogue
        fragments, nodes = catalogue.fragments, problem.nodes
        self.base_cost = np.asarray(
            problem.travel_weight * fragments.driving + problem.excess_weight * fragments.excess
        )
        every = np.arange(len(nodes))
        self.drive_cost = problem.travel_weight * instance.travel.times(every[:, None], every)
        self.owner = np.repeat(np.arange(len(fragments)), np.diff(catalogue.starts))
        needs = (nodes.load - nodes.chairs, nodes.chairs)
        aboard = (each[catalogue.stops].cumsum() for each in needs)
        self.peaks = [np.maximum.reduceat(each, catalogue.starts[:-1]) for each in aboard]
        self.network = self._static_network()
        dropoffs = np.arange(problem.n_requests)[:, None] + problem.n_requests
        least = least_times(instance)
        self.least_time = least.times(dropoffs, np.arange(problem.n_requests))
        self.least_home = least.times(dropoffs, problem.depots)

        kinds = defaultdict(list)
        for group in np.unique(problem.vehicles.group):
            car = problem.vehicles[group]
            traits = (car[name] for name in KIND_FIELDS.split())
            kinds[*traits, car.deficit > car.usable].append(group)
        self.kinds = [np.array(groups) for groups in kinds.values()]
        self.full_width = MAX_RIVALS // len(nodes)
        words = self.network.members.shape[1]
        self.store = Paths(
            paths=records(MAX_PATHS, PATH),
            barred=np.zeros((MAX_PATHS, words), np.int64),
            rivals=records((len(nodes), self.full_width), RIVAL),
            rival_counts=np.zeros(len(nodes), np.int64),
            queue=np.zeros(MAX_PATHS, np.int64),
            found=records(ROUTES_PER_ROUND, FOUND),
            tally=records(1, TALLY),
        )

    def set_duals(self, node_duals: Floats, walk_duals: Mapping[Walk, float]) -> None:
        """A walk's dual is earned each time a route follows it; -inf forbids the walk."""
        n, size, stops = self.problem.n_requests, len(node_duals), self.catalogue.stops
        node_duals = node_duals.copy()
        next_walk = np.full((size + sum(map(len, walk_duals)), size), -1)
        walk_dual, used = np.zeros(len(next_walk)), size
        gains = np.zeros((size, size))  # by first and last node of the walk
        any_gains = np.zeros(size)  # of walks that end at a station
        for walk, dual in walk_duals.items():
            if len(walk) == 1:
                node_duals[walk[0]] += dual
                continue
            at = walk[0]
            for node in walk[1:]:
                if next_walk[at, node] < 0:
                    next_walk[at, node], used = used, used + 1
                at = next_walk[at, node]
            walk_dual[at] += dual
            if walk[-1] in self.problem.stations:
                any_gains[walk[0]] += max(0.0, dual)
            else:
                gains[walk[0], walk[-1]] += max(0.0, dual)

        earned = node_duals[stops]
        if walk_duals:
            inner = next_walk[stops[:-1], stops[1:]]
            inner[self.owner[:-1] != self.owner[1:]] = -1
            earned[:-1] += np.where(inner >= 0, walk_dual[inner], 0.0)
        cost = self.base_cost - np.bincount(self.owner, earned, len(self.base_cost))
        self.network = self.network._replace(
            fragment_cost=cost, node_dual=node_duals, next_walk=next_walk, walk_dual=walk_dual
        )
        self._bound_completions((gains + any_gains[:, None])[n : 2 * n])

    def _bound_completions(self, gains: Floats) -> None:
        problem, network = self.problem, self.network
        network.completion.fill(-math.inf)
        # A station that pays to be visited would undercut the bounds.
        if network.completion.shape[1] > 1 and (network.node_dual[problem.stations] <= 0).all():
            between = problem.travel_weight * self.least_time - gains[:, : problem.n_requests]
            home = problem.travel_weight * self.least_home - gains[:, problem.depots]
            home -= network.node_dual[problem.depots]
            bound_completions(
                problem, network, self.least_time, np.ascontiguousarray(between), home.min(axis=1)
            )

    def price(self, hasty: bool, blur: float, tolerance: float, run: Run) -> Priced:
        """Routes with a reduced cost below -`tolerance`; a `hasty` search may miss some."""
        columns: dict[Column, float] = {}
        least, exhaustive = -tolerance, not hasty
        tally, paths = self.store.tally[0], 0
        searches = [(vehicles, False) for vehicles in self.kinds]
        for vehicles in self.kinds:
            car = self.problem.vehicles[vehicles[0]]
            searches += [(vehicles, True)] if car.fixed_cost and not car.parks else []
            for origin in self.problem.vehicles.origin[vehicles].tolist() if car.parks else ():
                if (reduced := -self.network.node_dual[origin]) < -tolerance:
                    columns[origin,], least = 0.0, min(least, float(reduced))
        for vehicles, idle in searches:
            self.store.rival_counts.fill(0)
            self.store.tally.fill(0)
            tally.least = tally.cutoff = -tolerance
            tally.hasty, tally.idle, tally.blur = hasty, idle, blur if hasty else 0.0
            tally.width = min(HASTY_WIDTH, self.full_width) if hasty else self.full_width
            finished = self._label(vehicles, run)
            exhaustive &= finished and not tally.overflowed
            least, paths = min(least, float(tally.least)), paths + int(tally.paths)
            columns |= self._routes(self.store.found[: tally.found].tolist(), vehicles[0])
        return Priced(columns, least, exhaustive, paths)

    def _label(self, vehicles: Ints, run: Run) -> bool:
        network, car = self.network, self.problem.vehicles[vehicles[0]]
        if self.problem.chairs:
            seats, chairs = self.peaks
            fits = (seats <= car.places - car.chair_places) & (chairs <= car.chair_places)
            network = network._replace(
                fragment_cost=np.where(fits, network.fragment_cost, math.inf)
            )

        def extend(steps: int, begin: bool = False) -> None:
            extend_paths(self.problem, network, self.store, vehicles, begin, steps)

        pacer, tally = Pacer(), self.store.tally[0]
        extend(256, begin=True)
        while tally.queued and not run.expired():
            pacer.call(extend, math.inf)
        return not tally.queued

    def _routes(self, found: list[tuple[float, int, int]], vehicle: int) -> dict[Column, float]:
        """The stops and true costs of finished paths."""
        starts, stops = self.catalogue.starts, self.catalogue.stops
        paths, routes = self.store.paths.view(np.ndarray), {}
        for _, path, depot in found:
            backwards, cost = [depot], 0.0
            while path >= 0:
                *_, node, path, fragment, _, _ = paths.item(path)
                if fragment < 0:
                    cost += self.drive_cost.item(node, backwards[-1])
                    backwards.append(node)
                else:
                    cost += self.drive_cost.item(node, backwards[-1]) + self.base_cost.item(
                        fragment
                    )
                    backwards += stops[starts[fragment] : starts[fragment + 1]].tolist()[::-1]
                    path = int(paths["parent"][path])  # past the arrival at its first stop
            used = min(backwards) < self.problem.n_requests
            routes[tuple(reversed(backwards))] = (
                cost + used * self.problem.vehicles.fixed_cost.item(vehicle)
            )
        return routes

    def _static_network(self) -> Network:
        problem, catalogue = self.problem, self.catalogue
        n, nodes, stops = problem.n_requests, problem.nodes, catalogue.stops
        single = problem.stations[nodes.max_visits[problem.stations] == 1][:63]
        station_bit = np.full(len(nodes), -1)
        station_bit[single] = n + np.arange(len(single))
        words = (n + len(single)) // 63 + 1
        bits = np.zeros((n, words), np.int64)
        bits[np.arange(n), np.arange(n) // 63] = 1 << np.arange(n) % 63
        members = np.zeros((len(catalogue.fragments), words), np.int64)
        np.bitwise_or.at(members, self.owner[stops < n], bits[stops[stops < n]])
        by_deadline = np.argsort(nodes.latest[:n])
        missed = np.bitwise_or.accumulate(np.vstack([np.zeros_like(bits[:1]), bits[by_deadline]]))

        time_zero = float(nodes.earliest.min())
        span = float((nodes.latest + nodes.service)[: 2 * n].max()) - time_zero
        slot_length = min(span / SLOTS, 0.99 * catalogue.fragments.duration.min(initial=math.inf))
        gridded = slot_length > 0 and span / slot_length < MAX_SLOTS
        return Network(
            fragments=catalogue.fragments,
            first=np.searchsorted(stops[catalogue.starts[:-1]], np.arange(n + 1)),
            last_stop=stops[catalogue.starts[1:] - 1],
            members=members,
            fragment_cost=self.base_cost,
            node_dual=np.zeros(len(nodes)),
            station_bit=station_bit,
            next_walk=np.full((len(nodes), len(nodes)), -1),
            walk_dual=np.zeros(len(nodes)),
            deadlines=nodes.latest[by_deadline],
            missed=missed,
            completion=np.zeros((len(nodes), int(span / slot_length) + 3 if gridded else 1)),
            time_zero=time_zero,
            slot_length=slot_length if gridded else 1.0,
        )
