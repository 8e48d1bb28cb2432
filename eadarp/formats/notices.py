"""What is handed out beside the routes: who is left out, and what re-planning changed."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from eadarp.formats.itinerary import ROUNDING, Entry, Itinerary, rider_and_request, who_of
from eadarp.model.data import Pending
from eadarp.model.facts import Action, Limit, Overrun
from eadarp.model.instance import Instance
from eadarp.model.revision import Change, Revision

LATE_FOR = {
    Limit.PICKUP: "late to be picked up",
    Limit.DROPOFF: "late to be dropped off",
    Limit.RIDE: "over the ride limit",
    Limit.RETURN: "late back at the depot",
    Limit.BREAK: "late for the break",
}
_FELT_AT = {
    Limit.PICKUP: Action.PICK_UP,
    Limit.DROPOFF: Action.DROP_OFF,
    Limit.RIDE: Action.DROP_OFF,
}


class Notice(NamedTuple):
    who: str
    text: str


class LeftOut(NamedTuple):
    request: int  # its index
    who: str
    cause: str
    stranded_at: Entry | None  # where its vehicle was withdrawn


def left_out(
    instance: Instance, days: Sequence[Itinerary], causes: Mapping[int, str]
) -> list[LeftOut]:
    """List those who are not served. The stranded come first, as they are waiting somewhere."""
    stranded = {
        pickup.request: day.entries[-1]
        for day in days
        for pickup in day.left_aboard
        if pickup.request is not None
    }
    found = []
    for node, cause in causes.items():
        halt = stranded.get(node - 1) if cause.startswith("stranded") else None
        text = _stranded_text(instance, halt) if halt else cause
        found.append(LeftOut(node - 1, who_of(instance, node - 1), text, halt))
    return sorted(found, key=lambda each: each.stranded_at is None)


def _stranded_text(instance: Instance, halt: Entry) -> str:
    vehicle, time = halt.call.vehicle.name, instance.time_text(halt.call.starts)
    where = halt.where
    if halt.coordinates not in ("", where):
        where += f" ({halt.coordinates})"
    return f"stranded: aboard {vehicle} when it left the fleet at {time}, {where}"


def pending_trips(instance: Instance) -> tuple[Pending, ...]:
    return instance.details.pending if instance.details else ()


def pending_notices(instance: Instance) -> list[Notice]:
    return [
        Notice(
            rider_and_request(trip.rider, trip.name),
            "; ".join(filter(None, [trip.reason, _way_text(trip)])),
        )
        for trip in pending_trips(instance)
    ]


def _way_text(trip: Pending) -> str:
    ends = ("from", trip.pickup), ("to", trip.dropoff)
    return " ".join(f"{word} {place}" for word, place in ends if place)


def late_text(overrun: Overrun) -> str:
    minutes = f"{overrun.amount:.1f}".removesuffix(".0")
    return f"{minutes} min {LATE_FOR[overrun.limit]}"


class Marks:
    """The words for what re-planning did, alike on the sheets and on the map."""

    def __init__(self, instance: Instance, revision: Revision) -> None:
        self.instance, self.revision = instance, revision
        self._changes = {change.request: change for change in revision.changes or ()}
        requests = range(instance.n_requests)
        self._riders = {instance.request_name(each): instance.rider_name(each) for each in requests}
        self._late: dict[tuple[str, Action], list[str]] = {}
        for overrun in revision.late:
            if overrun.limit in _FELT_AT:
                key = overrun.name, _FELT_AT[overrun.limit]
                self._late.setdefault(key, []).append(late_text(overrun))

    @property
    def heading(self) -> str:
        if self.revision.now is not None:
            return f"Re-planned at {self.instance.time_text(self.revision.now)}"
        return "" if self.revision.changes is None else "Re-planned"

    def is_done(self, entry: Entry) -> bool:
        """A past stop may be one that the vehicle is still bound for, or charging at."""
        call = entry.call
        return call.stop.is_past and self.has_passed(call.ends if call.charge_time else call.starts)

    def has_passed(self, time: float) -> bool:
        return self.revision.now is not None and time <= self.revision.now + ROUNDING

    def change_at(self, entry: Entry) -> str:
        change = self._changes.get(entry.call.request)
        is_new_pickup = entry.call.action == Action.PICK_UP and entry.request is not None
        if change is None or not is_new_pickup or change.vehicle != entry.call.vehicle.name:
            return ""
        return self._as_it_was(change)

    def lateness_at(self, entry: Entry) -> list[str]:
        return self._late.get((entry.call.request, entry.call.action), [])

    def taken_off(self, day: Itinerary) -> list[Notice]:
        """Those whom the vehicle was to pick up, and does not."""
        vehicle = day.entries[0].call.vehicle.name
        picked_up = {call.request for call in day.calls if call.action == Action.PICK_UP}
        return [
            self._notice(change)
            for change in self._changes.values()
            if change.old_vehicle == vehicle and change.request not in picked_up
        ]

    def changes(self) -> list[Notice]:
        return list(map(self._notice, self._changes.values()))

    def late(self) -> list[Notice]:
        return [
            Notice(self._who(each.rider, each.name), late_text(each)) for each in self.revision.late
        ]

    def short_of_energy(self, days: Sequence[Itinerary]) -> list[Notice]:
        short = {each.name: each.amount for each in self.revision.short}
        return [
            Notice(name, self._shortage_text(day, short[name]))
            for day in days
            if (name := day.entries[0].call.vehicle.name) in short
        ]

    def _shortage_text(self, day: Itinerary, amount: float) -> str:
        aboard: dict[str, str] = {}
        for entry in day.entries:
            call = entry.call
            if call.battery < ROUNDING:
                text = f"the battery is empty by {self.instance.time_text(call.starts)}"
                return f"{text}, with {', '.join(aboard.values())} aboard" if aboard else text
            if call.action == Action.PICK_UP:
                aboard[call.request] = entry.who
            else:
                aboard.pop(call.request, None)
        return f"the battery falls {self.instance.energy(amount)} under its reserve"

    def _notice(self, change: Change) -> Notice:
        text = change.change
        if change.vehicle:
            text += f", now {self._ride(change.vehicle, change.pickup)}"
        if change.old_vehicle:
            text += f", was {self._ride(change.old_vehicle, change.old_pickup)}"
        return Notice(self._who(change.rider, change.request), text)

    def _who(self, recorded_rider: str, request: str) -> str:
        return rider_and_request(self._riders.get(request, recorded_rider), request)

    def _as_it_was(self, change: Change) -> str:
        other_vehicle = None if change.old_vehicle == change.vehicle else change.old_vehicle
        before = self._ride(other_vehicle, change.old_pickup)
        return f"{change.change}, was {before}" if before else change.change

    def _ride(self, vehicle: str | None, pickup: float | None) -> str:
        time = None if pickup is None else self.instance.time_text(pickup)
        return " at ".join(filter(None, [vehicle, time]))
