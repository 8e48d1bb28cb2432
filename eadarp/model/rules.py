"""The rules beyond the paper's model. Each is optional, and is declared by one line here."""

# ruff: noqa: RUF009 (`_per` returns a `field`)
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from enum import Enum, auto
from typing import Any, Generic, Self, TypeVar

import numpy as np

from eadarp.model.arrays import Bools, Floats, Ints

ANY_DEPOT = -1
NO_VEHICLE = NO_REQUEST = NO_GROUP = NO_GRID = NO_STATION = -1

Amounts = TypeVar("Amounts")
Counts = TypeVar("Counts")
Flags = TypeVar("Flags")


class Owner(Enum):
    """What a rule has one value for."""

    REQUEST = auto()
    VEHICLE = auto()
    DEPOT = auto()
    STATION = auto()
    DAY = auto()  # a single value


def _per(owner: Owner, default: float | None = None) -> Any:
    """Declare a rule. Without a default, it follows a value of the instance: see `in_force`."""
    return field(default=None, metadata={"owner": owner, "default": default})


@dataclass(frozen=True, eq=False)
class _RuleTable(Generic[Amounts, Counts, Flags]):
    """The fields that `Rules` and `RulesInForce` share: arrays of floats, integers or truths."""

    shift_end: Amounts = _per(Owner.VEHICLE, math.inf)  # its start is the origin's `earliest`
    max_shift: Amounts = _per(Owner.VEHICLE, math.inf)
    end_depot: Counts = _per(Owner.VEHICLE, ANY_DEPOT)  # a value of `depot_number`
    depot_number: Counts = _per(Owner.DEPOT, 0)
    vehicle_cost: Amounts = _per(Owner.VEHICLE, 0.0)
    cost_per_km: Amounts = _per(Owner.VEHICLE, 0.0)
    cost_per_hour: Amounts = _per(Owner.VEHICLE, 0.0)  # from leaving its origin to its last return
    park_unused: Flags = _per(Owner.VEHICLE, False)
    wheelchair_places: Counts = _per(Owner.VEHICLE, 0)
    seats_per_wheelchair: Counts = _per(Owner.VEHICLE, 0)  # that fold away
    break_minutes: Amounts = _per(Owner.VEHICLE, 0.0)
    break_earliest: Amounts = _per(Owner.VEHICLE, -math.inf)  # for its start
    break_latest: Amounts = _per(Owner.VEHICLE, math.inf)
    break_after: Amounts = _per(Owner.VEHICLE, math.inf)  # the most work before it, and after it
    # A vehicle of several shifts is a chain of vehicles, which `InstanceData.shifts` lists.
    previous_shift: Counts = _per(Owner.VEHICLE, NO_VEHICLE)  # always an earlier index
    between_shifts: Flags = _per(Owner.VEHICLE, False)  # it has no driver, and can only charge
    unpaid_service: Flags = _per(Owner.DAY, False)  # `cost_per_hour` leaves out riders' service
    # These three are tables, with a column for each word of `Names.features`.
    features: Flags = _per(Owner.VEHICLE)
    needs: Flags = _per(Owner.REQUEST)
    station_needs: Flags = _per(Owner.STATION)
    private: Flags = _per(Owner.REQUEST, False)
    ride_group: Counts = _per(Owner.REQUEST, NO_GROUP)  # an index into `Names.ride_groups`
    return_of: Counts = _per(Owner.REQUEST, NO_REQUEST)
    previous_trip: Counts = _per(Owner.REQUEST, NO_REQUEST)  # of its rider, which must end first
    stop_minutes: Amounts = _per(Owner.DAY, 0.0)  # lost on leaving each halt for riders
    max_late: Amounts = _per(Owner.DAY, 60.0)  # after an event, but for a ride home
    wheelchairs: Counts = _per(Owner.REQUEST, 0)  # of a request's load, those that take no seat
    priority: Counts = _per(Owner.REQUEST, 0)
    booked_at: Amounts = _per(Owner.REQUEST, -math.inf)  # from when the request is known
    discharge_rate: Amounts = _per(Owner.VEHICLE)
    consumption: Amounts = _per(Owner.VEHICLE, 0.0)  # energy per km; `discharge_rate` is then 0
    min_charge: Amounts = _per(Owner.VEHICLE, 0.0)  # a share of the battery
    has_usual_floor: Flags = _per(Owner.VEHICLE, False)  # its `min_charge` goes by its gamma
    max_charging_rate: Amounts = _per(Owner.VEHICLE, math.inf)
    charging_rate: Amounts = _per(Owner.STATION)
    plugs: Amounts = _per(Owner.STATION, math.inf)
    unplug_by: Amounts = _per(Owner.STATION, math.inf)
    max_visits: Amounts = _per(Owner.STATION)
    grid: Counts = _per(Owner.STATION, NO_GRID)  # stations with the same number share their limit
    grid_limit: Amounts = _per(Owner.STATION, math.inf)  # a rate; the same throughout a grid
    # These four are a `step_table`. A curve's steps are a share of the battery and a rate, and a
    # tariff's are a minute of the day, from 0 on, and a price.
    vehicle_curve: Amounts = _per(Owner.VEHICLE)
    station_curve: Amounts = _per(Owner.STATION)
    tariff: Amounts = _per(Owner.STATION)
    night_tariff: Amounts = _per(Owner.DAY)  # for a vehicle that ends where it has no station

    # The rest say how things stand when an instance is what remains of a day.
    aboard: Counts = _per(Owner.REQUEST, NO_VEHICLE)  # its pickup is then at that vehicle's origin
    morning_charge: Amounts = _per(Owner.VEHICLE)  # to which the night restores it
    plugged_rate: Amounts = _per(Owner.VEHICLE, 0.0)  # at which it can go on charging at its origin
    plugged_at: Counts = _per(Owner.VEHICLE, NO_STATION)  # the index of that station
    plugged_until: Amounts = _per(Owner.VEHICLE, math.inf)
    idle_since: Amounts = _per(Owner.VEHICLE, -math.inf)  # empty at its origin; inf if it is not
    work_began: Amounts = _per(Owner.VEHICLE, math.inf)  # if it has been out, for `break_after`
    rested_at: Amounts = _per(Owner.VEHICLE, -math.inf)  # the last that a past break can have ended
    halt_left: Amounts = _per(Owner.VEHICLE, 0.0)  # of the `stop_minutes` of a halt at its origin
    # Rows of a station's node and a `PlugTime`: what no route of this instance can have.
    plugs_taken: Amounts = field(default=None)  # type: ignore[assignment]

    def given(self) -> dict[str, np.ndarray]:
        """The rules that apply, by name."""
        return {name: values for name, values in vars(self).items() if values is not None}

    def select(self, members: Mapping[Owner, Ints]) -> Self:
        """The rules of these requests, vehicles, depots and stations, in their order."""
        owners = {each.name: each.metadata["owner"] for each in fields(self) if each.metadata}
        selected: dict[str, Any] = {
            name: values if owners[name] == Owner.DAY else values[members[owners[name]]]
            for name, values in self.given().items()
            if name in owners
        }
        new_index = {old: new for new, old in enumerate(members[Owner.REQUEST].tolist())}
        if "return_of" in selected:
            trips_out = [new_index.get(old, NO_REQUEST) for old in selected["return_of"].tolist()]
            selected["return_of"] = np.array(trips_out, np.int64)
        if "previous_trip" in selected:
            selected["previous_trip"] = _previous_among(self.given()["previous_trip"], new_index)
        if "previous_shift" in selected:
            vehicles = {old: new for new, old in enumerate(members[Owner.VEHICLE].tolist())}
            selected["previous_shift"] = _previous_among(self.given()["previous_shift"], vehicles)
        return type(self)(**selected)


def _previous_among(previous: Ints, new_index: Mapping[int, int]) -> Ints:
    """For each selected trip or shift, the last of the earlier ones that is selected too."""
    nearest = []
    for member in new_index:
        earlier = previous.item(member)
        while earlier != NO_REQUEST and earlier not in new_index:
            earlier = previous.item(earlier)
        nearest.append(new_index.get(earlier, NO_REQUEST))
    return np.array(nearest, np.int64)


@dataclass(frozen=True, eq=False)
class RulesInForce(_RuleTable[Floats, Ints, Bools]):
    """Every rule as an array. One that does not apply holds values that restrict nothing."""


@dataclass(frozen=True, eq=False)
class Rules(_RuleTable[Floats | None, Ints | None, Bools | None]):
    """The rules as they were given: None for one that does not apply."""

    def completed(self, counts: Mapping[Owner, int], fallback: "Rules") -> RulesInForce:
        """Fill in the missing rules from `fallback`, and else with their defaults."""
        values: dict[str, Any] = {"plugs_taken": np.zeros((0, 4))}
        for each in fields(self):
            if each.metadata.get("default") is not None:
                values[each.name] = np.full(
                    counts[each.metadata["owner"]], each.metadata["default"]
                )
        return RulesInForce(**values | fallback.given() | self.given())
