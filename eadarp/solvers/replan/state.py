"""A vehicle's state when a day is re-planned, with the record that led there."""

from dataclasses import dataclass, replace

from eadarp.model.facts import RIDER_ACTIONS, Action
from eadarp.model.plan import NO_NODE, Stop
from eadarp.model.vehicle_state import VehicleState


@dataclass(frozen=True)
class Standing(VehicleState[int]):
    """Riders go by their requests' indices. In the morning it has no past."""

    past: tuple[Stop, ...] = ()
    planned: tuple[Stop, ...] = ()  # the earlier plan's visits after those
    idle_day: tuple[Stop, ...] = ()  # the start and end of one that has only stood at its depot
    is_held: bool = False  # it has no past, and a delay keeps it where it is until `free_from`
    given_up: Stop | None = None  # a pickup that it is bound for, which another vehicle may make
    committed: int = 0  # so many stops at the end of `past` are yet to come, and cannot change

    def halt_left(self, stop_minutes: float) -> float:
        """The time that it has yet to lose before it can drive on from a halt for riders."""
        for stop in self.past[-1:]:
            if stop.facts and stop.start is not None and stop.facts.action in RIDER_ACTIONS:
                return max(0.0, stop.start + stop.facts.service + stop_minutes - self.free_from)
        return 0.0

    def held_until(self, time: float, now: float) -> "Standing":
        """The state of one that is at its depot, if it cannot leave before then."""
        if time <= now:
            return self
        free_from = max(self.free_from, time)
        if not self.past:
            return replace(self, free_from=free_from, is_held=True)
        *before, last = self.past
        assert last.facts
        last = replace(last, facts=replace(last.facts, leaves=free_from))
        return replace(self, free_from=free_from, past=(*before, last))

    @property
    def depot(self) -> int | None:
        """The id of the depot's place at which it has ended its day, if it has."""
        for stop in (self.past or self.idle_day)[-1:]:
            if stop.facts and stop.facts.action == Action.END and stop.node != NO_NODE:
                return stop.node
        return None
