"""Decides whether the rider of a past pickup boarded, from what today's tables say of them."""

from collections import Counter
from enum import Enum, auto

from eadarp.formats.plan_names import Directory
from eadarp.model.calls import Call
from eadarp.model.facts import Action
from eadarp.model.naming import appointment_of, booking_hash
from eadarp.model.places import is_same_place, place_of
from eadarp.model.plan import NO_NODE
from eadarp.model.statistics import first_pickups
from eadarp.solvers.replan.earlier import Earlier

SAME_TIME = 1e-6


class Boarding(Enum):
    BOARDED = auto()  # as the request of that name in today's tables
    UNLISTED = auto()  # they boarded, but today's tables have no such booking
    ABSENT = auto()


class Register:
    """Today's bookings, against which the past's pickups are held."""

    def __init__(self, earlier: Earlier, now: float) -> None:
        self.instance, self.now, self.earlier_now = earlier.instance, now, earlier.now
        self.directory = Directory(earlier.instance)
        self.first_pickups = first_pickups(earlier.instance)
        self.day_start = float(earlier.instance.earliest.min())
        self.pickups = Counter(stop.facts.name for stop in earlier.pickups() if stop.facts)

    def node(self, call: Call) -> int:
        """The id that the rider's stop has today, or NO_NODE."""
        return self.directory.node(call.action, call.request)

    def boarding(self, pickup: Call, party: int, end: Call | None, is_over: bool) -> Boarding:
        """Judge a pickup. The ride's `end` is its drop-off or breakdown, and may have begun."""
        leaving = end if is_over else None
        request = self.node(pickup) - 1
        if request + 1 == NO_NODE:
            return Boarding.UNLISTED if leaving else Boarding.ABSENT
        is_unchanged = pickup.facts.booking in ("", booking_hash(self.instance, request))
        if pickup.stop.node == NO_NODE and pickup.stop.is_past:
            is_back = is_unchanged and self.pickups[pickup.request] == 1
            return Boarding.BOARDED if is_back else Boarding.UNLISTED
        if is_unchanged:
            return Boarding.BOARDED
        is_postponed = self._is_postponed(request, pickup, end, is_over)
        if leaving is None:
            fits = self.is_at(pickup) and not is_postponed
            if pickup.starts >= self.now:
                fits = fits and self.instance.load[request] <= party
            return Boarding.BOARDED if fits else Boarding.ABSENT
        if leaving.action == Action.WITHDRAWN:
            has_booked_anew = is_postponed or not self.is_at(pickup)
            return Boarding.UNLISTED if has_booked_anew else Boarding.BOARDED
        closes = self.instance.latest[[request, request + self.instance.n_requests]].min()
        if not is_postponed or closes < self.now:
            return Boarding.BOARDED
        was_on_record = self.earlier_now is not None and leaving.starts < self.earlier_now
        return Boarding.UNLISTED if was_on_record else Boarding.ABSENT

    def _is_postponed(self, request: int, pickup: Call, end: Call | None, is_over: bool) -> bool:
        """Whether the rider's own times have moved past the ride. No setting postpones anybody."""
        instance = self.instance
        opens = instance.earliest[[request, request + instance.n_requests]]
        if opens[0] > max(pickup.starts + SAME_TIME, self.day_start):
            return True
        if end and end.action == Action.DROP_OFF and opens[1] <= end.starts + SAME_TIME:
            return False
        was = pickup.facts.appointment
        has_moved = (
            not is_over if was is None else appointment_of(instance, request) > was + SAME_TIME
        )
        first_pickup = max(pickup.starts + SAME_TIME, self.day_start)
        return has_moved and bool(self.first_pickups[request] > first_pickup)

    def is_at(self, call: Call) -> bool:
        """Whether today's tables have that stop of a rider, depot or station in the same place."""
        node = self.node(call) if call.request else call.stop.node
        if node == NO_NODE:
            return False
        place = place_of(self.instance, node - 1)
        return not call.facts.place or is_same_place(self.instance.travel, call.place, place)
