"""A policy for `live`: give each booking to the vehicle that it adds the least driving to."""

from collections.abc import Sequence

import eadarp
from eadarp import Booking, LiveVehicle, Offer, State


class PlainInsertion(eadarp.Policy):
    def on_booking(self, state: State, request: Booking, offers: Sequence[Offer]) -> Offer | None:
        return min(offers, key=lambda offer: offer.added_driving, default=None)

    def on_idle(self, state: State, vehicle: LiveVehicle) -> eadarp.Charge | None:
        """Charge when `live` would, and otherwise stay."""
        advice = super().on_idle(state, vehicle)
        return advice if isinstance(advice, eadarp.Charge) else None
