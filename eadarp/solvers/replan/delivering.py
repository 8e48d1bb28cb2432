"""The way to deliver those aboard that leaves them least late."""

from itertools import permutations
from typing import NamedTuple

from eadarp.model.instance import Instance
from eadarp.model.places import drive_between, place_of
from eadarp.solvers.replan.state import Standing

MOST_REORDERED = 6  # more riders keep the order of their deadlines
ROUNDING = 1e-5


class Delivery(NamedTuple):
    lateness: float
    ends: float
    starts: dict[int, float]  # of its drop-off, by request, in their order


def dropoff_opens(whole: Instance, state: Standing, request: int) -> float:
    """Nobody waits aboard beyond the ride limit for a window: they are dropped off early."""
    opens, boarded = whole.earliest.item(request + whole.n_requests), state.aboard[request]
    return opens if opens <= boarded + whole.max_ride.item(request) + ROUNDING else boarded


def soonest_delivery(whole: Instance, state: Standing) -> Delivery:
    """Drive straight from drop-off to drop-off, in the order with the least lateness."""
    n = whole.n_requests
    deadlines = {
        request: min(whole.latest.item(request + n), boarded + whole.max_ride.item(request))
        for request, boarded in state.aboard.items()
    }
    first_drives = {
        request: drive_between(whole.travel, state.place, place_of(whole, request + n))
        for request in deadlines
    }

    def delivery(order: tuple[int, ...]) -> Delivery:
        time, lateness, starts = state.free_from, 0.0, dict[int, float]()
        for position, request in enumerate(order):
            if position:
                time = whole.arrival(order[position - 1] + n, request + n, time)
            elif first_drives[request]:
                time += state.halt_left(whole.stop_minutes)
                time += whole.traffic.drive_from(time, first_drives[request])
            starts[request] = max(time, dropoff_opens(whole, state, request))
            lateness += max(0.0, starts[request] - deadlines[request])
            time = starts[request] + whole.service.item(request + n)
        return Delivery(lateness, time, starts)

    by_deadline = tuple(sorted(deadlines, key=deadlines.__getitem__))
    orders = permutations(by_deadline) if len(deadlines) <= MOST_REORDERED else [by_deadline]
    return min(map(delivery, orders), key=lambda each: (each.lateness, each.ends))
