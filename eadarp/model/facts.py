"""What a plan says about its stops and vehicles, in terms that outlast the tables.

Node ids shift when a table changes, and a cancelled request has none. With these facts, the part
of a day that is over can be shown, costed and carried on without the tables that it was made from.
"""

from dataclasses import dataclass
from enum import StrEnum


class Action(StrEnum):
    START = "start"
    PICK_UP = "pick up"
    DROP_OFF = "drop off"
    CHARGE = "charge"
    END = "end"
    NO_SHOW = "no show"  # at the door of a rider who did not board
    WAIT = "wait"  # at a place where the vehicle has nothing to do
    WITHDRAWN = "withdrawn"  # where it was taken out of service


RIDER_ACTIONS = (Action.PICK_UP, Action.DROP_OFF, Action.NO_SHOW)


@dataclass(frozen=True)
class Place:
    name: str
    point: tuple[float, float] | None = None  # x and y, or latitude and longitude
    matrix_place: str | None = None  # the heading of its row in the travel times


@dataclass(frozen=True)
class StopFacts:
    action: Action
    name: str  # of the request, or else of the place
    booking: str = ""  # at a pickup: a hash of the request
    place: Place | None = None  # None in the plans of early releases
    drive: float = 0.0  # to it, in the traffic of the time
    drained: float = 0.0  # the energy that this drive takes
    delay: float = 0.0  # lost on the way, as reported
    service: float = 0.0
    charged: float = 0.0  # energy
    excess: float = 0.0  # at a drop-off: the excess ride time
    halt: float = 0.0  # the `stop_minutes` that are lost before it leaves
    break_minutes: float = 0.0  # if the vehicle's break is at this place
    break_starts: float | None = None  # before the stop, after it, or while it charges
    past: bool = False  # whether it has happened, or the vehicle is bound for it
    leaves: float | None = None  # after a past stop; after the last of them, at the earliest
    distance: float | None = None  # of the drive to it in km, where that is known
    file_id: int | None = None  # of its node, if the instance's file numbers them in another way
    corrected: float = 0.0  # the energy that a later reading of the battery added, or took off
    price: float | None = None  # the mean of what is `charged`, on a day with prices
    # These three are at a pickup.
    rider: str = ""
    return_of: str = ""  # the name of the trip out
    appointment: float | None = None  # or else when the drop-off's window closes


@dataclass(frozen=True)
class VehicleFacts:
    name: str
    battery_capacity: float = 0.0
    vehicle_cost: float = 0.0
    withdrawn: bool = False  # whether it has left the fleet
    cost_per_km: float = 0.0
    cost_per_hour: float = 0.0
    initial_charge: float | None = None  # as the tables had it
    shift_of: str = ""  # the name of the real vehicle, if it has several shifts
    between_shifts: bool = False

    @property
    def real_name(self) -> str:
        return self.shift_of or self.name


class Limit(StrEnum):
    """What an event can make a plan exceed."""

    PICKUP = "pickup"
    DROPOFF = "drop-off"
    RIDE = "ride"
    RETURN = "return"
    BREAK = "break"
    BATTERY = "battery"


@dataclass(frozen=True)
class Overrun:
    name: str  # of the request or the vehicle
    limit: Limit
    amount: float  # minutes late, or energy short
    rider: str = ""
