"""What every timetable says beside a plan's own figures: where, who, the break and the waiting."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from eadarp.model.calls import Call, calls
from eadarp.model.facts import Action, Place
from eadarp.model.instance import Instance
from eadarp.model.places import can_locate, drive_between, place_of
from eadarp.model.plan import NO_NODE, Route
from eadarp.model.totals import Kilometres
from eadarp.model.travel import Travel

ROUNDING = 1e-4  # minutes
SHORTEST_WAIT = 0.5  # minutes; a shorter one would be shown as none


class Span(NamedTuple):
    begins: float
    ends: float

    @property
    def minutes(self) -> float:
        return self.ends - self.begins

    def overlap(self, other: "Span") -> float:
        return max(0.0, min(self.ends, other.ends) - max(self.begins, other.begins))


class Entry(NamedTuple):
    """A call, with what today's tables say of it. They may have lost a request of the past."""

    call: Call
    request: int | None  # its index
    rider: str
    address: str
    request_cells: Mapping[str, str]
    place_cells: Mapping[str, str]  # of a depot or a station
    pause: Span | None  # the break, if it is taken here
    wait_before: float  # minutes, less the break
    wait_after: float
    appointment: float | None  # at a drop-off
    is_shortcut: bool = False  # the way through this place beats the direct leg

    @property
    def is_passing(self) -> bool:
        """Whether it is a wait of no length."""
        stands = self.call.leaves - self.call.arrives
        return self.call.action == Action.WAIT and stands <= SHORTEST_WAIT and not self.pause

    @property
    def is_listed(self) -> bool:
        """A wait of no length is listed only if the driver must be told to go that way."""
        if self.call.vehicle.between_shifts:
            return bool(self.call.charge_time)
        return self.is_shortcut or not self.is_passing

    @property
    def pauses_first(self) -> bool:
        return self.pause is not None and self.pause.begins < self.call.starts - ROUNDING

    @property
    def who(self) -> str:
        return rider_and_request(self.rider, self.call.request)

    @property
    def place_lines(self) -> list[str]:
        return _place_lines(self.call.place, self.address)

    @property
    def coordinates(self) -> str:
        return _coordinates(self.call.place)

    @property
    def where(self) -> str:
        return _where(self.call.place, self.address)


class Itinerary(NamedTuple):
    """One vehicle's day."""

    entries: list[Entry]
    vehicle_cells: Mapping[str, str]

    @property
    def calls(self) -> list[Call]:
        return [entry.call for entry in self.entries]

    @property
    def left_aboard(self) -> list[Entry]:
        """The pickups of those who were aboard when the vehicle was withdrawn."""
        dropped = {call.request for call in self.calls if call.action == Action.DROP_OFF}
        pickups = (entry for entry in self.entries if entry.call.action == Action.PICK_UP)
        return [entry for entry in pickups if entry.call.request not in dropped]


def shown_routes(routes: Sequence[Route]) -> list[Route]:
    """The time between two shifts is of interest only if the vehicle charges in it."""
    return [
        route
        for route in routes
        if not (route.facts and route.facts.between_shifts)
        or any(stop.charge_time for stop in route.stops)
    ]


def itinerary(instance: Instance, route: Route) -> Itinerary:
    """Describe a route that has its times and facts."""
    day, details = calls(route), instance.details
    pause = break_of(day)
    riders = {call.request: call.facts.rider for call in day if call.facts.rider}
    entries = [_entry(instance, call, pause, riders.get(call.request, "")) for call in day]
    for at in range(1, len(entries) - 1):
        if entries[at].is_passing and not day[at].stop.is_past:
            places = [call.place for call in day[at - 1 : at + 2]]
            entries[at] = entries[at]._replace(is_shortcut=_is_shortcut(instance.travel, *places))
    return Itinerary(
        entries, details.vehicles[route.vehicle - 1] if details and route.vehicle else {}
    )


def _is_shortcut(travel: Travel, before: Place, place: Place, after: Place) -> bool:
    if travel.matrix is None or travel.is_network:
        return False
    if not all(can_locate(travel, each) for each in (before, place, after)):
        return False
    through = drive_between(travel, before, place) + drive_between(travel, place, after)
    return through < drive_between(travel, before, after) - SHORTEST_WAIT


def vehicle_heading(instance: Instance, day: list[Call]) -> str:
    """By the plan's own name for it, since a withdrawn vehicle is not in the instance."""
    name = day[0].vehicle.name
    return name if instance.names else f"Vehicle {name}"


def distance_text(driven: Kilometres) -> str:
    return (
        f"{driven.in_all:.1f} km ({driven.with_riders:.1f} with riders, "
        f"{driven.without_riders:.1f} without)"
    )


def break_of(day: list[Call]) -> Span | None:
    """When the break is. A vehicle that does nothing all day has none."""
    if not any(call.request or call.facts.drive for call in day):
        return None
    for call in day:
        if call.facts.break_starts is not None:
            return Span(call.facts.break_starts, call.facts.break_starts + call.facts.break_minutes)
    return None


def rider_and_request(rider: str, request: str) -> str:
    """Both names, or the one that says both."""
    return request if rider in request else f"{rider} ({request})"


def who_of(instance: Instance, request: int) -> str:
    return rider_and_request(instance.rider_name(request), instance.request_name(request))


def where_node_is(instance: Instance, node: int) -> str:
    address = instance.details.addresses[node] if instance.details else ""
    return _where(place_of(instance, node), address)


def _where(place: Place, address: str) -> str:
    return ", ".join(_place_lines(place, address)) or _coordinates(place)


def _place_lines(place: Place, address: str) -> list[str]:
    """The name and the address, as far as it has them and they differ."""
    is_in_address = f"{address},".casefold().startswith(f"{place.name},".casefold())
    return [address] if is_in_address and address else list(filter(None, (place.name, address)))


def _coordinates(place: Place) -> str:
    return ", ".join(f"{each:z.6f}".rstrip("0").rstrip(".") for each in place.point or ())


def _entry(instance: Instance, call: Call, pause: Span | None, recorded_rider: str) -> Entry:
    def idle(begins: float, ends: float) -> float:
        span = Span(begins, ends)  # a break may last through several calls at one place
        return span.minutes - (span.overlap(pause) if pause else 0.0)

    details, node = instance.details, call.stop.node - 1
    is_listed = call.stop.node != NO_NODE
    request = node % instance.n_requests if is_listed and call.request else None
    has_not_moved = is_listed and call.place == place_of(instance, node)
    appointment = None
    if details and request is not None and call.action == Action.DROP_OFF:
        appointment = details.appointments.get(request)
    return Entry(
        call=call,
        request=request,
        rider=recorded_rider if request is None else instance.rider_name(request),
        address=details.addresses[node] if details and has_not_moved else "",
        request_cells=details.requests[request] if details and request is not None else {},
        place_cells=details.nodes[node] if details and has_not_moved else {},
        pause=pause if call.facts.break_starts is not None else None,
        wait_before=idle(call.arrives, call.starts),
        wait_after=idle(call.ends + call.facts.halt, call.leaves),
        appointment=appointment,
    )
