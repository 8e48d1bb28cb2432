"""Leaves to the night what vehicles charged at their depot once their day's work was done."""

from collections.abc import Sequence
from dataclasses import replace

from eadarp.checker.times import follow_fleet
from eadarp.checker.verdict import TOLERANCE
from eadarp.model.instance import Instance
from eadarp.model.places import drive_between, place_of
from eadarp.model.plan import NO_NODE, Route, Stop
from eadarp.model.travel import SAME_YARD


def ended_on_arrival(instance: Instance, routes: Sequence[Route]) -> tuple[Route, ...]:
    """Each vehicle's day ends when it is home for good, unless a rule needs it to stay on."""
    if not instance.has_night:
        return tuple(routes)
    ended = list(routes)
    for shifts in instance.shifts:
        for shift in reversed(shifts):
            stops = _until_home(instance, shift, routes[shift].stops)
            ended[shift] = replace(routes[shift], stops=stops)
            if len(stops) > 2:  # it was out, and so counted on what earlier shifts charged
                break
    followed = follow_fleet(instance, ended, TOLERANCE)
    for shifts in instance.shifts:
        if any(followed[shift].violations or followed[shift].excusable for shift in shifts):
            for shift in shifts:
                ended[shift] = routes[shift]
    return tuple(ended)


def _until_home(instance: Instance, shift: int, stops: tuple[Stop, ...]) -> tuple[Stop, ...]:
    """Without the waits and charges at the depot that come last."""
    if len(stops) < 3:
        return stops
    *kept, end = stops
    depot, own = place_of(instance, end.node - 1), instance.stations_at(end.node - 1)
    opens = instance.earliest.item(end.node - 1)
    while len(kept) > 1:
        stop = kept[-1]
        place = stop.facts.place if stop.facts else place_of(instance, stop.node - 1)
        assert place and stop.start is not None
        drive = drive_between(instance.travel, place, depot)
        waits_there = stop.node == NO_NODE and drive <= SAME_YARD
        if not waits_there and instance.station_index.get(stop.node - 1) not in own:
            break
        arrives = stop.start + instance.traffic.drive_from(stop.start, drive)
        kept, end = kept[:-1], replace(end, start=max(arrives, opens))
    if len(kept) == 1 and instance.in_force.between_shifts[shift]:
        return tuple(kept)
    return (*kept, end)
