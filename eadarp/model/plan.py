"""Routes as files and users see them: nodes and vehicles are numbered from 1."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from eadarp.model.clock import HOUR
from eadarp.model.facts import Action, Limit, Overrun, StopFacts, VehicleFacts
from eadarp.model.revision import Change, HeldReturn, Revision

NO_NODE = 0  # of a past stop whose request, station or depot has left the tables

NodeLists = list[list[int]]  # a list of nodes per vehicle


class PlugTime(NamedTuple):
    """When a vehicle holds a plug, and the most energy a minute that it takes from the grid."""

    begin: float
    end: float
    rate: float = math.inf


Sessions = dict[tuple[int, int], PlugTime]  # by vehicle and position


class StopOrders(NamedTuple):
    """Routes as solvers see them, with vehicles and nodes indexed from 0."""

    routes: NodeLists  # only the origin for a parked vehicle, and empty if yet to be found
    sessions: Sessions | None = None  # at which they can share the plugs


@dataclass(frozen=True)
class Stop:
    node: int
    start: float | None = None  # of service
    charge_time: float | None = None
    battery: float | None = None  # on arrival
    load: int | None = None  # on departure
    facts: StopFacts | None = field(default=None, repr=False, compare=False)
    power: float | None = None  # the kW to which its charging is held, where it shares a grid

    @property
    def is_past(self) -> bool:
        return self.facts is not None and self.facts.past


@dataclass(frozen=True)
class Route:
    vehicle: int | None  # None: whichever vehicle starts at the first stop
    stops: tuple[Stop, ...]
    facts: VehicleFacts | None = field(default=None, repr=False, compare=False)

    @property
    def nodes(self) -> list[int]:
        return [stop.node for stop in self.stops]

    @property
    def is_withdrawn(self) -> bool:
        return self.facts is not None and self.facts.withdrawn

    def is_visit(self, position: int) -> bool:
        """Whether that stop is what its node stands for in today's tables.

        The others go by their facts: those of the past, waits, and starts after a return.
        """
        facts = self.stops[position].facts
        if facts is None:
            return True
        starts_again = facts.action == Action.START and position > 0
        return not (facts.past or facts.action == Action.WAIT or starts_again)

    def charges_on(self, position: int) -> bool:
        """Whether that stop is the rest of a charge whose course has changed, and no new visit."""
        return position > 0 and is_same_charge(*self.stops[position - 1 : position + 1])

    @property
    def is_plain(self) -> bool:
        """Whether its nodes alone describe it."""
        return not self.is_withdrawn and all(map(self.is_visit, range(len(self.stops))))


def is_same_charge(before: Stop, stop: Stop) -> bool:
    is_charge = stop.facts is not None and stop.facts.action == Action.CHARGE
    return is_charge and stop.is_past and stop.node == before.node


def sessions_of(routes: Iterable[Sequence[Stop]]) -> Sessions:
    """When each stop's charging begins and ends, by the stated times."""
    return {
        (vehicle, position): PlugTime(
            stop.start,
            stop.start + (stop.charge_time or 0),
            math.inf if stop.power is None else stop.power / HOUR,
        )
        for vehicle, stops in enumerate(routes)
        for position, stop in enumerate(stops)
        if stop.start is not None
    }


class PlanNames(NamedTuple):
    """Marks a scenario's plan in which each route and stop has its facts."""

    numbering: str  # a hash of what the ids mean
    carried: dict[str, str]  # by request, a vehicle that served it and has since left the fleet


@dataclass(frozen=True)
class Plan:
    """Routes that have yet to be checked, with what their source says about them."""

    routes: tuple[Route, ...]
    stated_cost: float | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    rounding: float = 0.0  # how far off a stated figure may be, where the source rounds
    # Whether it may charge past full, the surplus being lost on arrival at the next stop.
    capped_on_arrival: bool = False
    sessions: Sessions | None = None  # a hint, which spares the checker its search
    names: PlanNames | None = None
    carried: tuple[int, ...] = ()  # pickups that a vehicle served before it left the fleet
    now: float | None = None  # up to which its stops are past
    overruns: tuple[Overrun, ...] = ()  # those that it owns up to
    made_for: str | None = None  # the name of its instance
    stated_travel_time: float | None = None
    changes: tuple[Change, ...] | None = None
    held: tuple[HeldReturn, ...] = ()
    version: int | None = None  # of our format
    fingerprint: str | None = None  # of the scenario that it was made for


@dataclass(frozen=True)
class Schedule:
    """Routes that keep every rule, with their times and cost."""

    routes: tuple[Route, ...]
    cost: float
    travel_time: float
    excess_ride_time: float
    unserved: tuple[int, ...]
    overruns: tuple[Overrun, ...] = ()
    stranded: tuple[int, ...] = ()  # of the unserved, those aboard a vehicle that was withdrawn
    energy_cost: float = 0.0  # a part of `cost`

    @property
    def late(self) -> tuple[Overrun, ...]:
        return tuple(each for each in self.overruns if each.limit != Limit.BATTERY)

    @property
    def short(self) -> tuple[Overrun, ...]:
        return tuple(each for each in self.overruns if each.limit == Limit.BATTERY)


def revision_of(plan: Plan, checked: Schedule) -> Revision:
    """What the plan says of its changes, with the lateness that the checker found in it."""
    return Revision(
        plan.now, plan.changes, checked.late, checked.short, plan.held, checked.stranded
    )
