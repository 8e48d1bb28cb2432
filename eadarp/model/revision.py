"""What a re-planned day has to tell the people in it."""

from dataclasses import dataclass

from eadarp.model.facts import Overrun


@dataclass(frozen=True)
class Change:
    """How a request fares in a plan, against the plan that it started from."""

    request: str
    change: str  # added, cancelled, changed, moved, held, or no longer served
    old_vehicle: str | None
    old_pickup: float | None
    vehicle: str | None
    pickup: float | None
    rider: str = ""


@dataclass(frozen=True)
class HeldReturn:
    """A request for which no vehicle goes, as its trip out does not happen."""

    request: str
    trip_out: str
    rider: str = ""

    @property
    def cause(self) -> str:
        return f"held, as its trip out ({self.trip_out}) does not happen"


@dataclass(frozen=True)
class Revision:
    """All of it is empty for a plan that did not start from another."""

    now: float | None = None  # when it was re-planned
    changes: tuple[Change, ...] | None = None
    late: tuple[Overrun, ...] = ()  # riders and vehicles, in minutes
    short: tuple[Overrun, ...] = ()  # vehicles, in energy
    held: tuple[HeldReturn, ...] = ()
    stranded: tuple[int, ...] = ()  # pickup ids
