"""Finds the places of a plan's stops in today's travel times, though no node may be there."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eadarp.model.arrays import Floats
from eadarp.model.data import InstanceData
from eadarp.model.facts import RIDER_ACTIONS, Place
from eadarp.model.plan import Route
from eadarp.model.travel import NO_WAY, SITE_MARK, Travel
from eadarp.model.wording import node_name


def place_of(instance: InstanceData, node: int) -> Place:
    travel = instance.travel
    return Place(
        name=instance.names.nodes[node] if instance.names else node_name(instance, node),
        point=None if travel.coordinates is None else tuple(travel.coordinates[node].tolist()),
        matrix_place=None if travel.place is None else travel.heading(travel.place.item(node)),
    )


def heading_of_point(point: Sequence[float]) -> str:
    """What a place on roads is called in the matrix, on any day: its point, to about 10 cm."""
    return ",".join(format(degrees, "z.6f") for degrees in point)


def point_of_heading(heading: str) -> tuple[float, float] | None:
    """The latitude and longitude for which a heading stands, if it is a `heading_of_point`."""
    with suppress(ValueError):
        latitude, longitude = map(float, heading.split(","))
        is_on_the_globe = abs(latitude) <= 90 and abs(longitude) <= 180
        if is_on_the_globe and heading == heading_of_point((latitude, longitude)):
            return latitude, longitude
    return None


def matrix_heading(travel: Travel, place: Place) -> str | None:
    """The heading of the place's row. On roads, a plan that was made without them has one too.

    A site in a zone that has no row of its own, as after a cancellation, takes the zone's.
    """
    if place.matrix_place and place.matrix_place not in travel.row_by_heading:
        zone = _zone(place)
        if zone in travel.row_by_heading:
            return zone
    if travel.roads is None or point_of_heading(place.matrix_place or ""):
        return place.matrix_place
    heading = heading_of_point(place.point) if place.point else ""
    return heading if point_of_heading(heading) else None


def _zone(place: Place) -> str:
    return (place.matrix_place or "").partition(SITE_MARK)[0]


def can_locate(travel: Travel, place: Place | None) -> bool:
    if place is None:
        return False
    if travel.matrix is None:
        return place.point is not None
    return matrix_heading(travel, place) in travel.row_by_heading


def is_same_place(travel: Travel, one: Place, other: Place) -> bool:
    if travel.matrix is None:
        return one.point == other.point
    # A plan from before its place became a zone names no site in it.
    if one.matrix_place == _zone(other) or other.matrix_place == _zone(one):
        return True
    return matrix_heading(travel, one) == matrix_heading(travel, other)


def relocated(travel: Travel, places: Mapping[int, Place]) -> Travel:
    """The travel times with some nodes moved to other places, which it `can_locate`."""
    coordinates = None if travel.coordinates is None else travel.coordinates.copy()
    rows = None if travel.place is None else travel.place.copy()
    for node, place in places.items():
        if coordinates is not None and place.point is not None:
            coordinates[node] = place.point
        if rows is not None and (heading := matrix_heading(travel, place)) is not None:
            rows[node] = travel.row_by_heading[heading]
    return replace(travel, coordinates=coordinates, place=rows)


class Leg(NamedTuple):
    """The way to a stop."""

    minutes: float  # without traffic; in the past, as they were
    distance: float


def leg_between(travel: Travel, origin: Place, target: Place) -> Leg:
    pair = relocated(travel.of_nodes(np.zeros(2, np.int64)), {0: origin, 1: target})
    return Leg(float(pair.times(0, 1)), float(pair.distances(0, 1)))


def drive_between(travel: Travel, origin: Place, target: Place) -> float:
    return leg_between(travel, origin, target).minutes


def legs_of(instance: InstanceData, route: Route) -> list[Leg]:
    """The leg to each stop: as recorded for those of the past, else by today's travel times."""
    nodes, places, lost = np.array(route.nodes) - 1, {}, []
    for position, stop in enumerate(route.stops):
        if stop.facts and not route.is_visit(position):
            nodes[position] = 0  # any will do, as it is moved
            if stop.facts.place and can_locate(instance.travel, stop.facts.place):
                places[position] = stop.facts.place
            else:
                lost.append(position)
    travel, positions = instance.travel.of_nodes(nodes), np.arange(len(nodes))
    if places:
        travel = relocated(travel, places)
    minutes: Floats = np.concatenate([[0.0], travel.times(positions[:-1], positions[1:])])
    distances: Floats = np.concatenate([[0.0], travel.distances(positions[:-1], positions[1:])])
    for position in lost:
        minutes[max(1, position) : position + 2] = NO_WAY
        distances[position : position + 2] = 0.0
    legs = list(map(Leg, minutes.tolist(), distances.tolist()))
    for position, stop in enumerate(route.stops):
        if stop.facts and stop.facts.past:
            recorded = stop.facts.distance  # the plans of earlier releases have none
            distance = legs[position].distance if recorded is None else recorded
            legs[position] = Leg(stop.facts.drive, distance)
    return legs


def halts(instance: InstanceData, route: Route, legs: list[float]) -> list[float]:
    """The `stop_minutes` lost after each stop, given the `legs` to them."""
    lost = [0.0] * len(route.stops)
    for position, stop in enumerate(route.stops[:-1]):
        if stop.facts and route.stops[position + 1].is_past:
            lost[position] = stop.facts.halt
        elif legs[position + 1] == 0 and is_for_riders(instance, route, position + 1):
            continue
        elif route.is_visit(position):
            lost[position] = instance.halt_minutes.item(stop.node - 1)
        elif is_for_riders(instance, route, position):
            lost[position] = instance.stop_minutes
    return lost


def is_for_riders(instance: InstanceData, route: Route, position: int) -> bool:
    stop = route.stops[position]
    if route.is_visit(position):
        return stop.node <= 2 * instance.n_requests
    return stop.facts is not None and stop.facts.action in RIDER_ACTIONS
