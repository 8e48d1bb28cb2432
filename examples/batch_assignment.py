"""A policy for `live`: collect bookings, and match them to vehicles at the least total cost."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

import eadarp
from eadarp import Booking, Offer, State

NO_OFFER = 1e9


class BatchAssignment(eadarp.Policy):
    def __init__(self, delay: float = 1.0, wait_weight: float = 0.5) -> None:
        self.delay, self.wait_weight = delay, wait_weight

    def on_batch(self, state: State, offers: Mapping[Booking, Sequence[Offer]]) -> list[Offer]:
        """Give each vehicle one booking. Those left over come again, with new offers."""
        column = {name: index for index, name in enumerate(state.vehicles)}
        costs, by_cell = np.full((len(offers), len(column)), NO_OFFER), {}
        for row, own in enumerate(offers.values()):
            for offer in own:
                cell = row, column[offer.vehicle]
                costs[cell] = offer.added_driving + self.wait_weight * (offer.pickup - state.now)
                by_cell[cell] = offer
        matched = zip(*linear_sum_assignment(costs), strict=True)
        return [by_cell[cell] for cell in matched if cell in by_cell]
