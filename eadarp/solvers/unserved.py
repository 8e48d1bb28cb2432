"""What it weighs that requests were left out, and why they were."""

import math
from collections.abc import Container, Mapping

import numpy as np

from eadarp.model.instance import Instance
from eadarp.model.rules import NO_GROUP
from eadarp.model.trip_order import TripTimes, ordered_pairs
from eadarp.solvers.reach import Reach

CROWDED = "did not fit with the others"
REFUSED = "refused when it was booked: no vehicle could fit it in"
DECLINED = "declined when it was booked, by the policy or by max_added_minutes"
OUT_OF_TIME = "time ran out before it found a place: allow more time"
NO_ROOM_ALONE = "window unreachable: it fits into no vehicle's day, even alone"
NOT_FOUND_IN_TRAFFIC = "no way was found to serve it in this traffic, even alone"
NO_VEHICLE_LEFT = "no vehicle can take on riders any more"
# These two bound the memory and the time that it takes to look for plain causes.
REQUESTS_AT_ONCE = 256
MAX_PAIRS = 3_000_000  # of a request and a vehicle, depot or station


def loss(instance: Instance, unserved: tuple[int, ...]) -> list[float]:
    """A key that sorts the lesser loss first: one request outweighs any number of lower ones."""
    pickups = np.array(unserved, int) - 1
    return sorted(instance.in_force.priority[pickups].tolist(), reverse=True)


def unserved_causes(
    instance: Instance,
    unserved: tuple[int, ...],
    lacking_alone: Mapping[int, float] | None = None,
    cut_short: bool = False,
) -> dict[int, str]:
    """Say why each request is unserved, by pickup id.

    A single cause is given only if it holds with no other request. `lacking_alone` is that of
    `Findings`, and goes by index, which is the id less 1.
    """
    if not unserved:
        return {}
    if not instance.n_vehicles:
        return dict.fromkeys(unserved, NO_VEHICLE_LEFT)
    causes = dict.fromkeys(unserved, OUT_OF_TIME if cut_short else CROWDED)
    for pickup, lacking in (lacking_alone or {}).items():
        if lacking and instance.has_traffic:  # which the search judged on the safe side
            causes[pickup + 1] = NOT_FOUND_IN_TRAFFIC
        elif lacking == math.inf:
            causes[pickup + 1] = NO_ROOM_ALONE + _drivers_rules(instance)
        elif lacking:
            short = instance.energy(lacking)
            causes[pickup + 1] = f"no time to charge: even alone, the vehicle is {short} short"
    reach = Reach(instance)
    pickups = np.array(unserved[: MAX_PAIRS // reach.pairs_per_request]) - 1
    for part in np.array_split(pickups, 1 + len(pickups) // REQUESTS_AT_ONCE):
        causes |= reach.plain_causes(part)
    return causes | _begun_too_late(instance, causes)


def _begun_too_late(instance: Instance, unserved: Container[int]) -> dict[int, str]:
    """The causes for trips that would have to begin before an earlier one can have ended."""
    causes = {}
    for earlier, later in ordered_pairs(instance):
        if later + 1 in unserved:
            first, second = TripTimes(instance, earlier), TripTimes(instance, later)
            ends = first.ends(first.first_pickup)
            if second.can_begin_after(-math.inf) and not second.can_begin_after(ends):
                soonest, limit = instance.times_apart(ends, second.last_pickup)
                causes[later + 1] = (
                    f"one rider: {instance.request_name(earlier)} cannot end before {soonest}, "
                    f"and this pickup is due by {limit}"
                )
    return causes


def _drivers_rules(instance: Instance) -> str:
    """Names the rules that can keep a lone request out, on a day with breaks."""
    if not instance.in_force.break_minutes.any():
        return ""
    rules = instance.in_force
    limits = {"break_after_minutes": rules.break_after, "max_shift_minutes": rules.max_shift}
    binding = [name for name, minutes in limits.items() if minutes.min() < instance.horizon]
    return " and ".join([", given the break", *binding])


def with_company_rules(instance: Instance, causes: Mapping[int, str]) -> dict[int, str]:
    """Add the rules that tie a crowded-out request to others, or keep it from them."""
    causes = dict(causes)
    notes: dict[int, list[str]] = {
        pickup: [] for pickup, cause in causes.items() if cause.startswith((CROWDED, REFUSED))
    }
    for members in instance.round_trips:
        left_out = [each + 1 for each in members if each + 1 in causes]
        culprits = [pickup for pickup in left_out if pickup not in notes]
        for pickup in notes.keys() & left_out:
            others = [each for each in culprits or left_out if each != pickup]
            names = ", ".join(instance.request_name(each - 1) for each in others)
            if culprits:
                verb = "is" if len(others) == 1 else "are"
                causes[pickup] = f"return_of: it goes only with {names}, which {verb} not served"
            elif others:
                notes[pickup].append(f"together with {names} (return_of)")
    rules = instance.in_force
    for pickup, own in notes.items():
        if rules.private[pickup - 1]:
            own.append("as a private ride")
        elif rules.ride_group[pickup - 1] != NO_GROUP:
            own.append("apart from any other ride_group")
        if rules.needs[pickup - 1].any():
            own.append("in a vehicle with what it needs")
        for general in (CROWDED, REFUSED):
            causes[pickup] = causes[pickup].replace(general, ", ".join([general, *own]), 1)
    return causes
