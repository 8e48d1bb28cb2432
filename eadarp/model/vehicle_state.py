"""Where a vehicle stands at some time of the day, for re-planning, `live` and users' policies."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from eadarp.model.facts import Place

Rider = TypeVar("Rider")


@dataclass(frozen=True)
class VehicleState(Generic[Rider]):
    """The next place at which it can take orders, from when, with what charge and with whom."""

    place: Place
    free_from: float
    battery: float
    aboard: Mapping[Rider, float] = field(default_factory=dict)  # with the end of their boarding
    unplugs: float | None = None  # when it is to, if it is at a station and may go on charging
