"""What a user's policy is given, and what it answers. All of it is public; see docs/policies.md."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from eadarp.model.facts import Action, Place
from eadarp.model.vehicle_state import VehicleState

if TYPE_CHECKING:
    from numpy.random import Generator


@dataclass(frozen=True)
class Booking:
    """A request that is known. Times are minutes, as in the instance."""

    name: str
    number: int  # from 0, in the order in which they became known
    booked_at: float
    pickup: Place
    dropoff: Place
    pickup_window: tuple[float, float]
    dropoff_window: tuple[float, float]
    direct: float  # the drive, without traffic
    max_ride: float
    party_size: int
    wheelchairs: int
    priority: int

    def __hash__(self) -> int:
        return self.number


@dataclass(frozen=True)
class PlannedStop:
    action: Action
    place: Place
    start: float
    request: Booking | None = None


@dataclass(frozen=True, kw_only=True)
class LiveVehicle(VehicleState[Booking]):
    name: str
    seats: int
    battery_capacity: float
    stops: tuple[PlannedStop, ...]  # that lie ahead
    goal: Place | None  # to which it is moving while idle
    owes_break: bool  # as of the last place that it left
    is_in_service: bool


@dataclass(frozen=True)
class Offer:
    """A way to serve a booking that keeps every rule and every promise."""

    request: Booking
    vehicle: str
    pickup: float
    dropoff: float
    added_driving: float
    added_cost: float
    _proposal: Any = field(repr=False, compare=False)
    _moment: int = field(repr=False, compare=False)


@dataclass(frozen=True)
class Move:
    to: Place | str


@dataclass(frozen=True)
class Charge:
    at: Place | str


class State(Protocol):
    """What is known at one moment. It can be read only until the day moves on."""

    @property
    def now(self) -> float: ...
    @property
    def requests(self) -> tuple[Booking, ...]: ...
    @property
    def vehicles(self) -> Mapping[str, LiveVehicle]: ...
    @property
    def stations(self) -> tuple[Place, ...]: ...
    @property
    def depots(self) -> tuple[Place, ...]: ...
    @property
    def rng(self) -> "Generator": ...
    def status(self, request: Booking | str) -> str: ...
    def travel_time(self, origin: Place | str, target: Place | str) -> float: ...
    def search(self, request: Booking, offers: Sequence[Offer]) -> Offer | None: ...
    def advice(self, vehicle: LiveVehicle) -> Move | Charge | None: ...


class Policy:
    """Decides a live day. Each hook does what `live` does, until it is overridden."""

    delay: float = 0.0  # minutes for which bookings are collected before they are answered
    most_offers: int = 16  # for one booking

    def on_booking(self, state: State, request: Booking, offers: Sequence[Offer]) -> Offer | None:
        """Return one of the offers, which come best first, or None to refuse."""
        return state.search(request, offers)

    def on_batch(
        self, state: State, offers: Mapping[Booking, Sequence[Offer]]
    ) -> Iterable[Offer] | None:
        """Return the offers to take for the collected bookings, or None to ask `on_booking`.

        It is called again for the bookings that remain, which are refused once it takes none.
        """
        return None

    def on_idle(self, state: State, vehicle: LiveVehicle) -> Move | Charge | None:
        """Return where a vehicle with nothing to do is to go, or None to let it stay."""
        return state.advice(vehicle)
