"""Recent bookings stand for those to come, and tell how soon a vehicle at a place would get one.

The vehicles that could reach a booking share it, the nearer the more (Huff's model).
"""

import math

from eadarp.jit import entry, kernel
from eadarp.routing.edit.fleet import Fleet, route_of
from eadarp.routing.problem import Problem, travel
from eadarp.solvers.live.day import HOME, Day
from eadarp.solvers.live.moving import note_site

AT_ONCE = 5.0  # minutes of notice, at most
MEMORY = 45.0  # minutes for which a booking counts as recent
FEWEST_RECENT = 5
COUNTED_EVERY = 1.0  # minutes
HASTE = 0.42  # a minute by which a stop is later, against a minute of driving
IDLENESS = 0.5  # the same for a minute until a vehicle's next booking
USUAL_IDLE, LONGEST_IDLE = 10.0, 30.0  # minutes
PASSERS_BY = 0.2  # the cover that any booking has, by vehicles on their way elsewhere
HALF_PRESENT = 10.0  # a vehicle that is free in so many minutes counts half


@entry
def note_booking(
    problem: Problem, fleet: Fleet, day: Day, request: int, now: float, minute: float
) -> None:
    """Keep the booking as a sample and, if it is for at once, set its `haste` and `remoteness`.

    `minute` is the cost of a minute of driving.
    """
    pickup, dropoff = problem.nodes[request], problem.nodes[request + problem.n_requests]
    index, counts = day.counts[0].samples % len(day.samples), day.counts[0]
    sample = day.samples[index]
    if counts.samples == 0 or counts.samples >= len(day.samples):
        counts.sampled_since = sample.booked if counts.samples else now
    counts.samples += 1
    sample.booked, sample.reach = now, pickup.latest - now
    note_site(problem.nodes[day.first_sample + index], pickup)
    _count_cover_of(problem, fleet, day, index, now)
    counts.haste = HASTE * minute if pickup.earliest <= now + AT_ONCE else 0.0
    if counts.haste > 0:
        count_cover(problem, fleet, day, now)
        pickup.haste = dropoff.haste = counts.haste
        dropoff.remoteness = remoteness(problem, day, request + problem.n_requests, now) * minute


@kernel
def remoteness(problem: Problem, day: Day, node: int, now: float) -> float:
    """The minutes that it costs the fleet to have a vehicle end its route at the node."""
    if recent_count(day, now) < FEWEST_RECENT:
        return 0.0
    return IDLENESS * (min(time_to_booking(problem, day, node, now), LONGEST_IDLE) - USUAL_IDLE)


@kernel
def sample_count(day: Day) -> int:
    return min(day.counts[0].samples, len(day.samples))


@kernel
def is_recent(day: Day, index: int, now: float) -> bool:
    return day.samples[index].booked > now - MEMORY


@kernel
def recent_count(day: Day, now: float) -> int:
    count = 0
    for index in range(sample_count(day)):
        count += is_recent(day, index, now)
    return count


@kernel
def _nearness(problem: Problem, day: Day, node: int, index: int) -> float:
    """From 1 at a sample's place, to 0 where a vehicle would have been too far."""
    leg, reach = travel(problem, node, day.first_sample + index), day.samples[index].reach
    return (1 - leg / reach) ** 2 if leg < reach else 0.0


@kernel
def time_to_booking(problem: Problem, day: Day, node: int, now: float) -> float:
    """How long one more vehicle can expect to stand at the node."""
    bookings = 0.0
    for index in range(sample_count(day)):
        sample = day.samples[index]
        near = _nearness(problem, day, node, index) if is_recent(day, index, now) else 0.0
        if near > 0:
            bookings += near / (near + sample.cover + PASSERS_BY)
    minutes = min(MEMORY, max(COUNTED_EVERY, now - day.counts[0].sampled_since))
    return minutes / bookings if bookings > 0 else math.inf


@kernel
def count_cover(problem: Problem, fleet: Fleet, day: Day, now: float) -> None:
    if now < day.counts[0].covered_at + COUNTED_EVERY:
        return
    day.counts[0].covered_at = now
    for index in range(sample_count(day)):
        day.samples[index].cover = 0.0
    for vehicle in range(len(problem.vehicles)):
        node, presence = _next_free(problem, fleet, day, vehicle, now)
        if presence > 0:
            add_cover(problem, day, node, presence)


@kernel
def _count_cover_of(problem: Problem, fleet: Fleet, day: Day, index: int, now: float) -> None:
    day.samples[index].cover = 0.0
    for vehicle in range(len(problem.vehicles)):
        node, presence = _next_free(problem, fleet, day, vehicle, now)
        day.samples[index].cover += presence * _nearness(problem, day, node, index)


@kernel
def _next_free(
    problem: Problem, fleet: Fleet, day: Day, vehicle: int, now: float
) -> tuple[int, float]:
    """Where the vehicle will next be idle, and how much it counts there: the sooner the more."""
    last = fleet.visits[fleet.row[vehicle], route_of(fleet, vehicle).length - 2]
    if day.phase[vehicle] == HOME:
        return last.node, 0.0
    if day.errands[vehicle].has_goal:
        return day.first_goal + vehicle, 1.0
    return last.node, 1 / (1 + max(0.0, last.leaves - now) / HALF_PRESENT)


@kernel
def add_cover(problem: Problem, day: Day, node: int, vehicles: float) -> None:
    for index in range(sample_count(day)):
        sample = day.samples[index]
        sample.cover = max(0.0, sample.cover + vehicles * _nearness(problem, day, node, index))
