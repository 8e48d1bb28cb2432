"""How each request fares in a new plan, against the earlier one."""

from collections.abc import Iterable
from typing import NamedTuple

from eadarp.model.facts import Action
from eadarp.model.plan import NO_NODE, Route
from eadarp.model.result import Result
from eadarp.model.revision import Change
from eadarp.solvers.replan.earlier import Earlier

NOTICEABLE = 0.5  # minutes by which a pickup must move to be listed


class _Pickup(NamedTuple):
    vehicle: str
    time: float | None

    def resembles(self, new: "_Pickup") -> bool:
        same_time = self.time is None or abs(self.time - (new.time or 0)) < NOTICEABLE
        return same_time and self.vehicle == new.vehicle


def changes(earlier: Earlier, result: Result) -> tuple[Change, ...]:
    old, old_unlisted = _pickups(earlier.routes)
    new, still_recorded = _pickups(result.routes)
    found = [
        Change(name, "cancelled", *pickup, None, None)
        for name, pickup in old_unlisted.items()
        if name not in still_recorded
    ]
    for node in sorted(old.keys() | new.keys()):
        before, after = old.get(node), new.get(node)
        if before is None:
            what = "added"
        elif after is None:
            what = "no longer served"
        elif node in earlier.changed:
            what = "changed"
        elif before.resembles(after):
            continue
        else:
            what = "moved"
        name = earlier.instance.request_name(node - 1)
        found.append(Change(name, what, *before or (None, None), *after or (None, None)))
    return tuple(found)


def _pickups(routes: Iterable[Route]) -> tuple[dict[int, _Pickup], dict[str, _Pickup]]:
    """The pickups of today's requests that are served, by id, and of all others, by name."""
    listed, unlisted = {}, {}
    for route in routes:
        assert route.facts
        aboard: dict[str, int] = {}
        for stop in route.stops:
            assert stop.facts
            action, name = stop.facts.action, stop.facts.name
            if action == Action.PICK_UP and stop.node == NO_NODE:
                unlisted[name] = _Pickup(route.facts.name, stop.start)
            elif action == Action.PICK_UP:
                listed[stop.node], aboard[name] = _Pickup(route.facts.name, stop.start), stop.node
            elif action == Action.DROP_OFF:
                aboard.pop(name, None)
            elif action == Action.WITHDRAWN:
                while aboard:
                    del listed[aboard.popitem()[1]]
    return listed, unlisted
