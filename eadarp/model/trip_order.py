"""Which trips must end before others begin, and the times that their windows leave for that."""

from eadarp.model.data import InstanceData
from eadarp.model.rules import NO_REQUEST
from eadarp.model.travel import NO_WAY

ROUNDING = 1e-9

Pair = tuple[int, int]  # an earlier request and a later one


def ordered_pairs(instance: InstanceData) -> list[Pair]:
    """Each trip with all earlier ones of its rider, and each return with its trip out."""
    previous_trip = instance.in_force.previous_trip.tolist()
    pairs = set()
    for later, trip_out in enumerate(instance.in_force.return_of.tolist()):
        if trip_out not in (NO_REQUEST, later):
            pairs.add((trip_out, later))
        earlier = previous_trip[later]
        while earlier != NO_REQUEST:
            pairs.add((earlier, later))
            earlier = previous_trip[earlier]
    return sorted(pairs)


class TripTimes:
    """When one trip can begin and end by its own windows. It ends once its rider is off."""

    def __init__(self, instance: InstanceData, request: int) -> None:
        dropoff = request + instance.n_requests
        self.traffic = instance.traffic
        boarding, self.alighting = instance.service[[request, dropoff]].tolist()
        opens, self.dropoff_opens = instance.earliest[[request, dropoff]].tolist()
        closes, dropoff_closes = instance.latest[[request, dropoff]].tolist()
        longest = boarding + instance.max_ride.item(request)
        self.first_pickup: float = max(opens, self.dropoff_opens - longest)
        self.last_end: float = min(dropoff_closes, closes + longest) + self.alighting

        self.before_drive = boarding + float(instance.lost_between(request, dropoff))
        self.drive = float(instance.travel.times(request, dropoff))
        if self.drive >= NO_WAY or self.first_pickup > self.boards_by(self.last_end) + ROUNDING:
            self.before_drive, self.drive = boarding, 0.0  # a way by other stops may be quicker
        self.last_pickup: float = min(closes, self.boards_by(self.last_end))

    def ends(self, boards: float) -> float:
        """Its soonest end, if the pickup starts then."""
        leaves = boards + self.before_drive
        arrives = leaves + self.traffic.drive_from(leaves, self.drive)
        return max(arrives, self.dropoff_opens) + self.alighting

    def boards_by(self, ends: float) -> float:
        """The latest start of the pickup with which it can end by then."""
        arrives = ends - self.alighting
        return arrives - self.traffic.drive_until(arrives, self.drive) - self.before_drive

    def can_begin_after(self, time: float) -> bool:
        return max(time, self.first_pickup) <= self.last_pickup + ROUNDING
