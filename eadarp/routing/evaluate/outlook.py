"""What a route costs the bookings that are yet to come. It steers `live`, and is in no result.

Where riders want to go at once, a vehicle is unlikely to drive home after its last stop. What
counts is that it picks up and drops off soon, which leaves room for others, and ends near the next
bookings.
"""

from typing import NamedTuple

from eadarp.jit import kernel
from eadarp.jit.records import Records
from eadarp.routing.problem import Problem, VehicleRecord, driving_cost, homeward, homeward_km


@kernel
def outlook_cost(
    problem: Problem, car: VehicleRecord, visits: Records, length: int, last_stop: int
) -> float:
    """The cost of the waits at these visits, and of ending at `last_stop` and not at home."""
    cost = 0.0
    for position in range(1, length - 1):
        stop = problem.nodes[visits[position].node]
        cost += stop.haste * (visits[position].leaves - stop.service - stop.earliest)
    return cost + _ending_cost(problem, car, last_stop)


@kernel
def _ending_cost(problem: Problem, car: VehicleRecord, node: int) -> float:
    last = problem.nodes[node]
    if last.haste == 0:
        return 0.0
    home = homeward(problem, car, node), homeward_km(problem, car, node)
    return last.remoteness - driving_cost(car, *home)


class Delays(NamedTuple):
    """What an insertion does to the times. The positions are those before its two stops."""

    boards: float
    alights: float
    pickup: int
    after_pickup: float
    dropoff: int
    after_dropoff: float


@kernel
def outlook_change(
    problem: Problem, car: VehicleRecord, visits: Records, length: int, request: int, delays: Delays
) -> float:
    """About what an insertion adds to `outlook_cost`. Those in a hurry have no time to spare."""
    n, last = problem.n_requests, 0
    pickup, dropoff = problem.nodes[request], problem.nodes[request + n]
    cost = pickup.haste * (delays.boards - pickup.earliest)
    cost += dropoff.haste * (delays.alights - dropoff.earliest)
    for position in range(1, length - 1):
        node = visits[position].node
        if position > delays.pickup:
            delay = delays.after_pickup if position <= delays.dropoff else delays.after_dropoff
            cost += problem.nodes[node].haste * max(0.0, delay)
        if node < 2 * n:
            last = position
    if delays.dropoff >= last:
        cost += _ending_cost(problem, car, request + n)
        cost -= _ending_cost(problem, car, visits[last].node)
    return cost
