"""The floor under a battery: the one that a scenario has by default, and who may go under it."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from eadarp.model.arrays import Bools
from eadarp.model.data import InstanceData

USUAL_FLOOR = 0.1

AnyInstance = TypeVar("AnyInstance", bound=InstanceData)


def with_usual_floor(instance: AnyInstance, vehicles: Bools) -> AnyInstance:
    """Give these vehicles the lesser of their gamma and 10% as `min_charge`, now and later."""
    vehicles = np.logical_and(vehicles, instance.battery > 0)
    if not vehicles.any():
        return instance
    usual = np.minimum(instance.gamma, USUAL_FLOOR)
    floor = np.where(vehicles, usual, instance.in_force.min_charge)
    min_charge = floor if floor.any() else None  # so that the instance keeps its identity
    rules = replace(instance.rules, min_charge=min_charge, has_usual_floor=vehicles)
    return replace(instance, rules=rules)


def may_arrive_low(instance: InstanceData, vehicle: int) -> bool:
    """Whether it may be under its floor at a station that is its first stop.

    A floor that nobody asked for must not ground a vehicle that has no station within reach of it.
    """
    if instance.starts_under_floor[vehicle]:
        return True
    if not instance.in_force.has_usual_floor[vehicle]:
        return False
    floor = instance.in_force.min_charge.item(vehicle) * instance.battery.item(vehicle)
    legs = instance.origins[vehicle], instance.stations
    drives = instance.travel.times(*legs).tolist(), instance.travel.distances(*legs).tolist()
    needs = [instance.energy_for(vehicle, *drive) for drive in zip(*drives, strict=True)]
    return instance.initial_charge.item(vehicle) - min(needs, default=0.0) < floor
