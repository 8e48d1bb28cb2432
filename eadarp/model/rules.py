"""The rules beyond the paper's model. Each is optional."""

# ruff: noqa: RUF009 (`_per` is a `field`)
import math
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from eadarp.model.instance import Instance

ANY_DEPOT = -1
_COUNTED_BY = {
    "request": "max_ride",
    "vehicle": "origins",
    "depot": "destinations",
    "station": "stations",
}


def _per(owner: str, default: Any) -> Any:
    """An array with a value for each `owner`. A default in text names the instance's value."""
    return field(default=None, metadata={"owner": owner, "default": default})


@dataclass(frozen=True, eq=False)
class Rules:
    """A rule that is None does not apply. `Instance.in_force` has an array for every one."""

    shift_end: Any = _per("vehicle", math.inf)  # a shift's start is its origin's `earliest`
    max_shift: Any = _per("vehicle", math.inf)
    end_depot: Any = _per("vehicle", ANY_DEPOT)  # a value of `depot_number`
    depot_number: Any = _per("depot", 0)
    vehicle_cost: Any = _per("vehicle", 0.0)
    park_unused: Any = _per("vehicle", False)
    wheelchair_places: Any = _per("vehicle", 0)
    wheelchairs: Any = _per("request", 0)  # of a request's load, those that take no seat
    priority: Any = _per("request", 0)
    discharge_rate: Any = _per("vehicle", "discharge_rate")
    min_charge: Any = _per("vehicle", 0.0)  # a share
    max_charging_rate: Any = _per("vehicle", math.inf)
    charging_rate: Any = _per("station", "charging_rate")
    plugs: Any = _per("station", math.inf)
    unplug_by: Any = _per("station", math.inf)
    max_visits: Any = _per("station", "n_as")
    plugs_taken: Any = _per("", ())  # rows of station, begin and end, by vehicles not in the fleet

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def filled(self, instance: "Instance") -> "Rules":
        values: dict[str, Any] = {"plugs_taken": np.zeros((0, 3))}
        for each in fields(self):
            owner, default = each.metadata["owner"], each.metadata["default"]
            if owner:
                value = float(getattr(instance, default)) if isinstance(default, str) else default
                values[each.name] = np.full(len(getattr(instance, _COUNTED_BY[owner])), value)
        return Rules(**values | self.given())

    def of(self, owner: str, chosen: Any) -> dict[str, Any]:
        """The given rules of one owner, for some of its members."""
        names = {each.name for each in fields(self) if each.metadata["owner"] == owner}
        return {name: value[chosen] for name, value in self.given().items() if name in names}
