"""How each request fares in a new plan, against the earlier one."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from eadarp.model.facts import Action
from eadarp.model.plan import NO_NODE, Route
from eadarp.model.result import Result
from eadarp.model.revision import Change
from eadarp.solvers.replan.earlier import Earlier

NOTICEABLE = 1 - 1e-6  # minutes by which a pickup must move to be listed


class _Pickup(NamedTuple):
    vehicle: str
    time: float | None
    rider: str

    def resembles(self, new: "_Pickup") -> bool:
        same_time = self.time is None or abs(self.time - (new.time or 0)) < NOTICEABLE
        return same_time and self.vehicle == new.vehicle


def changes(earlier: Earlier, result: Result) -> tuple[Change, ...]:
    instance = earlier.instance
    old, old_unlisted = _pickups(earlier.routes)
    new, still_recorded = _pickups(result.routes)
    pending = (
        {each.name: each.rider for each in instance.details.pending} if instance.details else {}
    )
    held = {each.request for each in result.held}
    found = []
    for name, was in old_unlisted.items():
        if name not in still_recorded:
            what, rider = "held" if name in pending else "cancelled", pending.get(name, was.rider)
            found.append(Change(name, what, was.vehicle, was.time, None, None, rider))
    for node in sorted(old.keys() | new.keys()):
        name, before, after = instance.request_name(node - 1), old.get(node), new.get(node)
        if before is None:
            what = "added"
        elif after is None:
            what = "held" if name in held else "no longer served"
        elif before.resembles(after) and node not in earlier.rerouted:
            continue
        else:
            what = "changed" if node in earlier.changed else "moved"
        rider = instance.rider_name(node - 1)
        found.append(Change(name, what, *_ride(before), *_ride(after), rider))
    return tuple(_by_former_name(earlier, each) for each in found)


def _by_former_name(earlier: Earlier, change: Change) -> Change:
    name = earlier.former_names.get(change.old_vehicle or "", change.old_vehicle)
    return replace(change, old_vehicle=name)


def _ride(pickup: _Pickup | None) -> tuple[str | None, float | None]:
    return (pickup.vehicle, pickup.time) if pickup else (None, None)


def _pickups(routes: Iterable[Route]) -> tuple[dict[int, _Pickup], dict[str, _Pickup]]:
    """The pickups of today's requests that are served, by id, and of all others, by name."""
    listed, unlisted = {}, {}
    for route in routes:
        assert route.facts
        aboard: dict[str, int] = {}
        for stop in route.stops:
            assert stop.facts
            action, name = stop.facts.action, stop.facts.name
            pickup = _Pickup(route.facts.name, stop.start, stop.facts.rider)
            if action == Action.PICK_UP and stop.node == NO_NODE:
                unlisted[name] = pickup
            elif action == Action.PICK_UP:
                listed[stop.node], aboard[name] = pickup, stop.node
            elif action == Action.DROP_OFF:
                aboard.pop(name, None)
            elif action == Action.WITHDRAWN:
                while aboard:
                    del listed[aboard.popitem()[1]]
    return listed, unlisted
