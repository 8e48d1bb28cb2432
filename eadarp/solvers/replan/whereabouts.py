"""Warns where the plan and a rider's whereabouts may disagree, which only a person can settle."""

import warnings
from collections import defaultdict

from eadarp.model.calls import Ride, calls, rides, stranded
from eadarp.model.instance import Instance
from eadarp.model.places import is_same_place
from eadarp.model.result import Result


def warn_of_whereabouts(instance: Instance, result: Result) -> None:
    days = [calls(route) for route in result.routes]
    rides_of: dict[str, list[Ride]] = defaultdict(list)
    for ride in sorted((each for day in days for each in rides(day)), key=_begins):
        if rider := ride.pickup.facts.rider:
            rides_of[rider].append(ride)

    for pickup in (call for day in days for call in stranded(day)):
        rider = pickup.facts.rider
        later = [each.pickup.request for each in rides_of[rider] if _begins(each) > pickup.starts]
        if later and pickup.stop.node in result.stranded:
            text = f"{rider} is stranded on {pickup.request}, and may not be there for "
            warnings.warn(text + ", ".join(later), stacklevel=1)

    for rider, trip in _held_trips(instance, result).items():
        if not (own := rides_of[rider]):
            continue
        first, last = own[0].pickup, own[-1].dropoff
        if not is_same_place(instance.travel, first.place, last.place):
            text = (
                f"{rider} has no ride home: by the plan, {last.request} is made and ends at "
                f"{instance.time_text(last.starts)}, and {trip} is held. If they are waiting, "
                "enter a trip from where they are"
            )
            warnings.warn(text, stacklevel=1)


def _begins(ride: Ride) -> float:
    return ride.pickup.starts


def _held_trips(instance: Instance, result: Result) -> dict[str, str]:
    """By rider, one of their returns that is held."""
    pending = instance.details.pending if instance.details else ()
    held = {each.rider: each.name for each in pending if each.is_held}
    return held | {each.rider: each.request for each in result.held}
