"""How messages name an instance's things and amounts: in a planner's terms where it has names."""

import numpy as np

from eadarp.model.arrays import Bools
from eadarp.model.clock import format_clock
from eadarp.model.data import InstanceData


def time_text(instance: InstanceData, time: float, seconds: bool = False) -> str:
    if instance.names:
        return format_clock(time, seconds)
    return f"{time:z.3f}" if seconds else f"{time:z.2f}"


def times_apart(instance: InstanceData, *times: float) -> list[str]:
    """Write the times in as much detail as it takes to tell them apart."""
    rounded = {time_text(instance, time) for time in times}
    needs_seconds = len(rounded) < len(set(times))
    return [time_text(instance, time, needs_seconds) for time in times]


def minutes(instance: InstanceData, duration: float) -> str:
    return f"{duration:.4g} minutes" if instance.names else f"{duration:.5g}"


def energy(instance: InstanceData, amount: float) -> str:
    return f"{amount:z.4g} kWh" if instance.names else f"{amount:z.4g}"


def vehicle_name(instance: InstanceData, vehicle: int) -> str:
    return instance.names.vehicles[vehicle] if instance.names else str(vehicle + 1)


def vehicle_title(instance: InstanceData, vehicle: int) -> str:
    """The vehicle's name, fit to begin a sentence."""
    return instance.names.vehicles[vehicle] if instance.names else f"Vehicle {vehicle + 1}"


def request_name(instance: InstanceData, request: int) -> str:
    return instance.names.requests[request] if instance.names else str(request + 1)


def rider_name(instance: InstanceData, request: int) -> str:
    """Who travels; empty if the tables do not say."""
    return instance.details.riders[request] if instance.details else ""


def node_name(instance: InstanceData, node: int) -> str:
    n = instance.n_requests
    if instance.file_ids is not None:
        return f"node {node + 1} (file id {instance.file_ids[node]})"
    if not instance.names:
        return f"node {node + 1}"
    if node < n:
        return f"pickup of {request_name(instance, node)}"
    if node < 2 * n:
        return f"drop-off of {request_name(instance, node - n)}"
    return instance.names.nodes[node]


def feature_names(instance: InstanceData, chosen: Bools) -> list[str]:
    """The words of a row of `needs` or `features`."""
    columns = np.flatnonzero(chosen).tolist()
    return [instance.names.features[at] if instance.names else str(at + 1) for at in columns]


def break_text(instance: InstanceData, vehicle: int) -> str:
    rules = instance.in_force
    text = f"a break of {minutes(instance, rules.break_minutes.item(vehicle))}"
    ends = ("from", rules.break_earliest.item(vehicle)), ("by", rules.break_latest.item(vehicle))
    bounds = [f"{word} {time_text(instance, time)}" for word, time in ends if np.isfinite(time)]
    return f"{text} that starts {' and '.join(bounds)}" if bounds else text
