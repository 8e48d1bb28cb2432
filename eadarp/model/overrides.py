"""The values that a caller may set in place of an instance's own."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from eadarp.errors import InputError, require_number
from eadarp.model.arrays import Floats
from eadarp.model.data import InstanceData
from eadarp.model.energy_what_ifs import with_grid_limit, with_price
from eadarp.model.floor import with_usual_floor
from eadarp.model.limits import MAX_MAGNITUDE

AnyInstance = TypeVar("AnyInstance", bound=InstanceData)
SMALLEST_POWER = 1e-3  # kW
PRICES_NEEDED = "so every vehicle needs a cost_per_hour, or a cost_per_km and some km to drive"


def settings(instance: InstanceData) -> dict[str, Any]:
    """The instance's present values, ready for JSON."""
    gammas = instance.gamma.tolist()
    return {
        "gamma": gammas[0] if len(set(gammas)) == 1 else gammas or None,
        "n_as": "inf" if instance.n_as == math.inf else int(instance.n_as),
        "travel_weight": float(instance.travel_weight),
        "excess_weight": float(instance.excess_weight),
        **instance.fleet_changes,
    }


def with_settings(
    instance: AnyInstance,
    gamma: float | Sequence[float] | None = None,
    n_as: float | str | None = None,
    travel_weight: float | None = None,
    excess_weight: float | None = None,
) -> AnyInstance:
    """A copy in which each value that is not None replaces the instance's own."""
    changed = replace(
        instance,
        gamma=instance.gamma if gamma is None else _gammas(gamma, instance.n_vehicles),
        n_as=instance.n_as if n_as is None else _visit_limit(n_as),
        travel_weight=instance.travel_weight if travel_weight is None else travel_weight,
        excess_weight=instance.excess_weight if excess_weight is None else excess_weight,
    )
    return changed if gamma is None else with_usual_floor(changed, changed.in_force.has_usual_floor)


def with_rules(
    instance: AnyInstance,
    park_unused: bool | None = None,
    vehicle_cost: float | None = None,
    min_charge: float | str | None = None,
    plugs: float | str | None = None,
    cost_per_km: float | None = None,
    cost_per_hour: float | None = None,
    grid_limit: float | str | None = None,
    price_per_kwh: float | None = None,
) -> AnyInstance:
    """A copy in which each value that is not None holds for all vehicles or stations.

    A value that restricts nothing removes its rule, so that the instance's hash is the usual one.
    """
    rules, vehicles = instance.rules, instance.n_vehicles
    has_driver = ~instance.in_force.between_shifts
    changes: dict[str, Any] = {}
    if park_unused is not None:
        if not isinstance(park_unused, bool):
            raise InputError(f"park_unused must be true or false, not {park_unused!r}")
        may_park = ~has_driver | park_unused
        rules = replace(rules, park_unused=may_park if may_park.any() else None)
        changes["park_unused"] = park_unused
    costs = {
        "vehicle_cost": vehicle_cost,
        "cost_per_km": cost_per_km,
        "cost_per_hour": cost_per_hour,
    }
    for name, cost in costs.items():
        if cost is not None:
            require_number(name, cost, 0, MAX_MAGNITUDE)
            each = np.where(has_driver | (name != "cost_per_hour"), float(cost), 0.0)
            rule: dict[str, Any] = {name: each if cost else None}
            rules = replace(rules, **rule)
            changes[name] = cost
    if min_charge is not None:
        share = _share("min_charge", min_charge)
        floor = np.full(vehicles, float(share)) if share else None
        rules = replace(rules, min_charge=floor, has_usual_floor=None)
        changes["min_charge"] = share
    if plugs in ("inf", math.inf):
        rules = replace(rules, plugs=None)
        changes["plugs"] = "inf"
    elif plugs is not None:
        require_number("plugs (unless inf)", plugs, 1, MAX_MAGNITUDE, whole=True)
        rules = replace(rules, plugs=np.full(len(instance.stations), float(plugs)))
        changes["plugs"] = plugs
    if grid_limit in ("inf", math.inf):
        rules = with_grid_limit(instance, rules, math.inf)
        changes["grid_limit"] = "inf"
    elif grid_limit is not None:
        require_number("grid_limit (unless inf)", grid_limit, SMALLEST_POWER, MAX_MAGNITUDE)
        rules = with_grid_limit(instance, rules, float(grid_limit))
        changes["grid_limit"] = grid_limit
    if price_per_kwh is not None:
        require_number("price_per_kwh", price_per_kwh, 0, MAX_MAGNITUDE)
        rules = with_price(instance, rules, price_per_kwh)
        changes["price_per_kwh"] = price_per_kwh
    if not changes:
        return instance
    return replace(instance, rules=rules, fleet_changes=instance.fleet_changes | changes)


def require_costs(instance: InstanceData) -> None:
    """Call it once both the weights and the rules are set, as either may supply the costs."""
    if instance.has_free_driving:
        raise InputError(f"travel_weight and excess_weight are both 0, {PRICES_NEEDED}")


def _gammas(gamma: float | Sequence[float], vehicles: int) -> Floats:
    gammas = gamma if isinstance(gamma, list | tuple) else [gamma] * vehicles
    if len(gammas) != vehicles:
        raise InputError(f"gamma has {len(gammas)} values for {vehicles} vehicles")
    for value in gammas:
        require_number("gamma", value, 0, 1)
    return np.array(gammas, dtype=float)


def _visit_limit(value: float | str) -> float:
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        raise InputError(f"n_as must be 1, 2, 3, ... or inf, not {value!r}") from None


def _share(name: str, value: Any) -> float:
    """Read a number from 0 to 1, or a percentage in text."""
    if isinstance(value, str) and re.fullmatch(r"\d+(\.\d+)? ?%", value):
        value = float(value[:-1]) / 100
    require_number(name, value, 0, 1)
    return value
