"""How late an event may make each rider."""

import math
from collections.abc import Iterable

import numpy as np

from eadarp.model.arrays import Floats
from eadarp.model.facts import Action, Place
from eadarp.model.instance import Instance
from eadarp.model.places import is_same_place, place_of
from eadarp.model.plan import Route
from eadarp.model.rules import NO_REQUEST


def left_out_and_about(instance: Instance, routes: Iterable[Route]) -> set[int]:
    """The requests of riders whom the routes' past has stranded, or has taken to their pickups."""
    stranded, taken_to = set[str](), dict[str, list[Place]]()
    for route in routes:
        aboard: dict[str, str] = {}  # the rider, by request
        for facts in (stop.facts for stop in route.stops if stop.facts and stop.is_past):
            if facts.action == Action.PICK_UP:
                aboard[facts.name] = facts.rider
            elif facts.action == Action.WITHDRAWN:
                stranded |= aboard.keys()
            elif facts.action == Action.DROP_OFF:
                rider = aboard.pop(facts.name, "")
                if rider and facts.place:
                    taken_to.setdefault(rider, []).append(facts.place)
    return {
        request
        for request in range(instance.n_requests)
        if instance.request_name(request) in stranded
        or any(
            is_same_place(instance.travel, place, place_of(instance, request))
            for place in taken_to.get(instance.rider_name(request), ())
        )
    }


def most_late(instance: Instance, routes: Iterable[Route]) -> Floats:
    """By request: `max_late`, but no bound for a ride home or for a rider who was stranded."""
    minutes = np.full(instance.n_requests, instance.in_force.max_late.item())
    minutes[instance.in_force.return_of != NO_REQUEST] = math.inf
    minutes[list(left_out_and_about(instance, routes))] = math.inf
    return minutes
