"""Turns what the kernels log into places, stops and routes."""

import math
from dataclasses import replace

import numpy as np

from eadarp.model.clock import HOUR
from eadarp.model.facts import Action, Place, StopFacts
from eadarp.model.instance import Instance
from eadarp.model.places import is_same_place, place_of
from eadarp.model.plan import NO_NODE, Route, Stop
from eadarp.model.traffic import Traffic
from eadarp.routing.depots import depot_groups
from eadarp.routing.problem import Problem
from eadarp.solvers.live.day import Day
from eadarp.solvers.scheduling import SHORTEST_CHARGE

ON_THE_WAY = "on the way"

SiteKey = tuple[float, float, float, int]  # the fields of a `Site`


class Gazetteer:
    """Names a site after the first known stop there."""

    def __init__(self, instance: Instance, problem: Problem) -> None:
        self.instance = instance
        self.keys: list[SiteKey] = problem.nodes[["x", "y", "z", "place"]].tolist()
        self.known: dict[SiteKey, Place] = {}
        for node in range(2 * instance.n_requests, len(instance.service)):
            self.learn(node)

    def learn(self, node: int) -> Place:
        place = place_of(self.instance, node)
        self.known.setdefault(self.keys[node], place)
        return place

    def place_at(self, site: SiteKey) -> Place:
        if known := self.known.get(site):
            return known
        travel, (*point, row) = self.instance.travel, site
        if travel.matrix is None:
            return Place(ON_THE_WAY, travel.coordinates_of(np.array(point)))
        return Place(travel.heading(int(row)), None, travel.heading(int(row)))


class DrivenRoutes:
    def __init__(self, instance: Instance, traffic: Traffic) -> None:
        self.instance, self.traffic = instance, traffic
        self.stops: list[list[Stop]] = [[] for _ in range(instance.n_vehicles)]

    def take_log(self, day: Day, places: Gazetteer) -> None:
        counts = day.counts[0]
        for *site, start, charged_for, rate, vehicle, node, is_wait in day.log[
            : counts.halts
        ].tolist():
            power = rate * HOUR if rate < math.inf else None
            stop = Stop(node + 1, self.traffic.real(start), charged_for, power=power)
            has_not_charged = node in self.instance.station_index and charged_for < SHORTEST_CHARGE
            if is_wait or has_not_charged:
                place = places.place_at(tuple(site))
                facts = StopFacts(Action.WAIT, place.name, place=place)
                stop = Stop(NO_NODE, stop.start, 0.0, facts=facts)
            self.stops[vehicle].append(stop)
        counts.halts = 0

    def routes(self) -> tuple[Route, ...]:
        """What was driven. A vehicle that never left has its origin alone."""
        instance, routes = self.instance, []
        places = {depot: iter(group) for depot, group in depot_groups(instance).items()}
        for vehicle, stops in enumerate(self.stops):
            origin = instance.origins.item(vehicle)
            if stops:
                *stops, end = self._ended_on_arrival(stops)
                stops.append(replace(end, node=next(places[end.node - 1]) + 1))
            parked = Stop(origin + 1, self.traffic.real(instance.earliest.item(origin)), 0.0)
            routes.append(Route(vehicle + 1, tuple(stops or [parked])))
        return tuple(routes)

    def _ended_on_arrival(self, stops: list[Stop]) -> list[Stop]:
        """The day of a vehicle that waited at its depot in vain ended when it got there."""
        *earlier, wait, end = stops
        depot = place_of(self.instance, end.node - 1)
        place = wait.facts.place if wait.facts else None
        if place is None or wait.start is None:
            return stops
        if not is_same_place(self.instance.travel, place, depot):
            return stops
        opens = self.traffic.real(self.instance.earliest.item(end.node - 1))
        return [*earlier, replace(end, start=max(wait.start, opens))]
