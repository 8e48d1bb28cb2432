"""The figures by which a service is judged, for any plan."""

from itertools import pairwise

import numpy as np

from eadarp.model.arrays import Floats
from eadarp.model.calls import Days, Ride, rides
from eadarp.model.instance import Instance
from eadarp.model.plan import NO_NODE
from eadarp.model.totals import plan_totals, vehicles_used

HIGH_PERCENTILE = 95


def service_statistics(instance: Instance, days: Days, unserved: int) -> dict[str, float]:
    """The figures that docs/formats.md lists. One that has nothing to go on is left out."""
    figures = {"served_share": 1 - unserved / max(1, instance.n_requests)}
    if not days:
        return figures
    figures["vehicles_used"] = len(vehicles_used(days))
    figures["energy_charged"] = sum(call.facts.charged for day in days for call in day)
    figures |= plan_totals(days)

    legs = [(before.load, call.facts.drive) for day in days for before, call in pairwise(day)]
    if driving := sum(drive for _, drive in legs):
        figures["empty_share"] = sum(drive for load, drive in legs if not load) / driving

    served = [ride for day in days for ride in rides(day) if ride.pickup.stop.node != NO_NODE]
    if served:
        waits = [_wait(instance, ride) for ride in served]
        figures["mean_wait"] = float(np.mean(waits))
        figures["p95_wait"] = float(np.percentile(waits, HIGH_PERCENTILE))
        figures["mean_detour"] = float(np.mean([ride.dropoff.facts.excess for ride in served]))
    return figures


def _wait(instance: Instance, ride: Ride) -> float:
    """The wait for the pickup or, for one who goes by the drop-off's window, after arriving."""
    pickup = ride.pickup.stop.node - 1
    dropoff = pickup + instance.n_requests
    earliest, latest = instance.earliest, instance.latest
    opens = max(earliest.item(pickup), instance.in_force.booked_at.item(pickup))
    has_no_pickup_time = earliest[pickup] <= earliest[dropoff] and latest[pickup] > latest[dropoff]
    if has_no_pickup_time:
        return max(0.0, latest.item(dropoff) - ride.dropoff.starts)
    return max(0.0, ride.pickup.starts - opens)


def first_pickups(instance: Instance) -> Floats:
    """Per request, when its pickup window opens, also by its drop-off window and ride limit."""
    n = instance.n_requests
    longest = instance.service[:n] + instance.max_ride
    return np.maximum(instance.earliest[:n], instance.earliest[n : 2 * n] - longest)
