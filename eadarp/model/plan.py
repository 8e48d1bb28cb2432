"""Routes as files and users see them: nodes and vehicles are numbered from 1."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Stop:
    node: int
    start: float | None = None  # of service
    charge_time: float | None = None
    battery: float | None = None  # on arrival
    load: int | None = None  # on departure


@dataclass(frozen=True)
class Route:
    vehicle: int | None  # None: whichever vehicle starts at the first stop
    stops: tuple[Stop, ...]

    @property
    def nodes(self) -> list[int]:
        return [stop.node for stop in self.stops]


@dataclass(frozen=True)
class Plan:
    """Routes that have yet to be checked, with what their source says about them."""

    routes: tuple[Route, ...]
    stated_cost: float | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    rounding: float = 0.0  # how far off a stated figure may be, where the source rounds
    # Whether it may charge past full, the surplus being lost on arrival at the next stop.
    capped_on_arrival: bool = False


@dataclass(frozen=True)
class Schedule:
    """Routes that keep every rule, with their times and cost."""

    routes: tuple[Route, ...]
    cost: float
    travel_time: float
    excess_ride_time: float
    unserved: tuple[int, ...]
