"""Takes in what a battery shows now, and refuses the edits that could not say such a thing."""

import math
import warnings
from dataclasses import replace

from eadarp.errors import InputError
from eadarp.model.calls import calls
from eadarp.model.instance import Instance
from eadarp.model.plan import Route
from eadarp.solvers.replan.charging import charged_within, outlet_of
from eadarp.solvers.replan.past import INSTANT, with_facts
from eadarp.solvers.replan.state import Standing

SAME_ENERGY = 1e-3


def with_reading(
    instance: Instance, route: Route, state: Standing, now: float, reading: float
) -> Standing:
    """The state of the route's vehicle if its battery holds that much at `now`."""
    if not state.past:
        return replace(state, battery=reading)
    day = calls(replace(route, stops=state.past))
    here = max(0, sum(call.starts < now - INSTANT for call in day) - 1)
    last, ahead = day[here], day[here + 1 :]
    assert route.vehicle
    outlet = outlet_of(instance, route.vehicle - 1, last.stop)
    to_go = min(last.charge_time, max(0.0, last.ends - now))  # of a charge that a delay holds it at
    done = charged_within(outlet, last.stop, last.charge_time - to_go)
    to_come = last.facts.charged - done if to_go else 0.0
    level = last.battery_after - to_come
    tapers = outlet is not None and len(outlet.steps) > 1
    lost = max(0.0, to_come - outlet.gain(reading, to_go)) if outlet and tapers else 0.0
    if ahead and ahead[0].arrives > last.leaves:
        driven = (now - last.leaves) / (ahead[0].arrives - last.leaves)
        level -= ahead[0].facts.drained * min(1.0, max(0.0, driven))
    change, lowest = reading - level - lost, min((call.battery for call in ahead), default=math.inf)
    if lowest + change < -SAME_ENERGY:
        warnings.warn(
            f"{last.vehicle.name} is {instance.energy(-lowest - change)} short of the stop that "
            "it is bound for, and is taken to arrive there empty. If it stops, remove its row",
            stacklevel=1,
        )
    change = max(change, -lowest)
    past = [
        *state.past[:here],
        with_facts(
            last.stop,
            charged=last.facts.charged - lost,
            corrected=last.facts.corrected + change + lost,
        ),
        *(replace(call.stop, battery=call.battery + change) for call in ahead),
    ]
    battery = min(day[-1].battery_after + change, instance.battery.item(route.vehicle - 1))
    return replace(state, battery=battery, past=tuple(past))


def refuse_hidden_charge(instance: Instance, route: Route) -> None:
    """Refuse an edit of `initial_charge`, for a vehicle whose battery goes by its record."""
    assert route.vehicle and route.facts
    vehicle, facts = route.vehicle - 1, route.facts
    was = route.stops[0].battery if facts.initial_charge is None else facts.initial_charge
    charge, capacity = instance.initial_charge.item(vehicle), instance.battery.item(vehicle)
    if was is None or not capacity or abs(charge - was) < SAME_ENERGY:
        return
    if (
        facts.battery_capacity
        and abs(charge - was * capacity / facts.battery_capacity) < SAME_ENERGY
    ):
        return  # only its capacity was edited
    raise InputError(
        f"the initial_charge of {facts.name} is {instance.energy(charge)}, but its day began with "
        f"{instance.energy(was)}. To say what its battery shows now, use "
        f'--charge "{facts.name}={charge / capacity:.0%}" (charge in Python)'
    )


def refuse_hidden_start(instance: Instance, vehicle: int, now: float) -> None:
    """Refuse a shift that has yet to begin, for a vehicle that is out."""
    begins = instance.earliest.item(instance.origins[vehicle])
    if begins > now + INSTANT:
        name = instance.vehicle_name(vehicle)
        raise InputError(
            f"the shift of {name} starts at {instance.time_text(begins)}, but it has been out "
            f'already. To say that it is held up, use --late "{name}=MINUTES" (late in Python)'
        )
