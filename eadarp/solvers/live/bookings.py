"""When each request becomes known, and the plan for those known before the day."""

import math
import warnings

import numpy as np

from eadarp.model.arrays import Floats, Ints
from eadarp.model.instance import Instance
from eadarp.model.plan import StopOrders
from eadarp.model.selection import Selection, selected, source_nodes
from eadarp.model.statistics import first_pickups
from eadarp.solvers.context import Run
from eadarp.solvers.live.parameters import DEFAULT_STEPS, LiveParameters
from eadarp.solvers.lns import search as lns
from eadarp.solvers.lns.parameters import LnsParameters

# There is more time before the day: so many times the steps per booking, within a limit.
ADVANCE_FACTOR, MOST_ADVANCE_STEPS = 16, 1_000_000
ADVANCE_TIME_SHARE = 0.5


def booking_times(instance: Instance, notice: float | None) -> Floats:
    """Per request; -inf for one that is known before the day. A round trip is booked at once."""
    times = _own_booking_times(instance, notice).copy()
    for members in instance.round_trips:
        times[members] = times[members].min()
    return times


def _own_booking_times(instance: Instance, notice: float | None) -> Floats:
    if instance.rules.booked_at is None and notice is not None:
        return first_pickups(instance) - notice
    if notice is not None:
        warnings.warn(f"notice is not used, as {instance.name} has booked_at", stacklevel=1)
    return instance.in_force.booked_at


def advance_plan(
    instance: Instance, requests: Ints, parameters: LiveParameters, run: Run
) -> StopOrders | None:
    """Plan these requests with `lns`, which sees no others. Returns the whole instance's nodes."""
    counts = instance.n_vehicles, len(instance.destinations), len(instance.stations)
    chosen = Selection(requests, *map(np.arange, counts))
    per_booking = DEFAULT_STEPS if parameters.steps() == math.inf else parameters.steps()
    steps = min(ADVANCE_FACTOR * int(per_booking) * len(requests), MOST_ADVANCE_STEPS)
    own_run = Run(run.seed, seconds=ADVANCE_TIME_SHARE * run.seconds, leader=run)
    orders = lns.search(selected(instance, chosen), LnsParameters(steps), own_run).orders
    if orders is None:
        return None
    source = source_nodes(instance, chosen)
    return StopOrders([source[route].tolist() for route in orders.routes], orders.sessions)
