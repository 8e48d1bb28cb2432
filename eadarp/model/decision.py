"""What was decided on a live day."""

from typing import Literal, NamedTuple


class Decision(NamedTuple):
    """The answer to a booking, or an order to an idle vehicle."""

    time: float
    action: Literal["accept", "refuse", "move", "charge"]
    request: str = ""
    vehicle: str = ""
    place: str = ""  # of an order
    offers: int | None = None
    pickup: float | None = None  # as promised
    added_driving: float | None = None
    milliseconds: float | None = None
