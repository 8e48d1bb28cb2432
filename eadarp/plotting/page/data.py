"""What the page's script is told of a plan."""

from collections.abc import Mapping, Sequence
from typing import Any

from eadarp.formats.charging import held_text, night_row
from eadarp.formats.itinerary import (
    Entry,
    Itinerary,
    Span,
    itinerary,
    vehicle_heading,
    where_node_is,
)
from eadarp.formats.notices import LeftOut, Marks, Notice, left_out, pending_notices
from eadarp.model.bill import Bill
from eadarp.model.calls import Days, rides
from eadarp.model.facts import Action
from eadarp.model.instance import Instance
from eadarp.model.plan import Route
from eadarp.model.revision import Revision
from eadarp.plotting.activities import (
    ACTIVITIES,
    RUSH_HOUR,
    activities,
    battery_curve,
    has_batteries,
    rush_hours,
)
from eadarp.plotting.layout import Layout, lay_out
from eadarp.plotting.page.points import PointTable
from eadarp.plotting.style import CHANGED, FEW_VEHICLES, colours, is_parked
from eadarp.roads.shapes import Streets

LEAST_LATE = 0.5  # minutes
Fields = dict[str, Any]


def page_data(
    instance: Instance,
    routes: Sequence[Route],
    causes: Mapping[int, str],
    streets: Streets | None,
    revision: Revision,
    bill: Bill | None,
) -> Fields:
    """Points go by their number in `points`, which holds an x and a y for each."""
    itineraries = [itinerary(instance, route) for route in routes]
    days = [each.calls for each in itineraries]
    layout = lay_out(instance, days, streets)
    marks = Marks(instance, revision)
    table, hours = PointTable(instance, layout), _hours(instance, days)

    def place(node: int) -> Fields:
        return {"point": table.number(layout.nodes[node]), "where": where_node_is(instance, node)}

    def end(node: int) -> Fields:
        return place(node) | {"window": _window(instance, node)}

    def site(node: int) -> Fields:
        return place(node) | {"name": instance.node_name(node)}

    def unserved(trip: LeftOut) -> Fields:
        ends = [end(trip.request), end(trip.request + instance.n_requests)]
        fields = {"who": trip.who, "cause": trip.cause, "ends": ends}
        if halt := trip.stranded_at:
            vehicle = next(at for at, day in enumerate(days) if day[-1] is halt.call)
            ends[0] = {"point": table.number(layout.stops[vehicle][-1]), "where": halt.where}
            return fields | {"strandedIn": vehicle, "people": instance.load.item(trip.request)}
        return fields

    return {
        "hasNames": instance.names is not None,
        "hasBatteries": has_batteries(days),
        "hasDistances": instance.reports_distance,
        "hasStreets": streets is not None,
        "isFew": sum(not is_parked(route) for route in routes) <= FEW_VEHICLES,
        "kmPerUnit": table.km_per_unit,
        "points": table.coordinates.ravel().tolist(),
        "hours": hours,
        "rushHours": rush_hours(instance.traffic, hours),
        "colours": ACTIVITIES | {"rush hour": RUSH_HOUR},
        "changedColour": CHANGED,
        "depots": [site(node) for node in [*instance.origins, *instance.destinations]],
        "stations": [site(node) for node in instance.stations],
        "vehicles": [
            _vehicle(instance, routes[index], each, index, layout, table, marks)
            | {"colour": colour}
            for index, (each, colour) in enumerate(zip(itineraries, colours(days), strict=True))
        ],
        "unserved": list(map(unserved, left_out(instance, itineraries, causes))),
        "pending": [notice._asdict() for notice in pending_notices(instance)],
        "revised": marks.heading,
        "now": revision.now,
        "short": [notice._asdict() for notice in marks.short_of_energy(itineraries)],
        "night": [
            Notice(row[1], "{0} to {3} at {2}: {4} kWh, {5}".format(*row))._asdict()
            for row in map(night_row, bill.night if bill else [])
        ],
        "late": [notice._asdict() for notice in marks.late()],
        "changes": [notice._asdict() for notice in marks.changes()],
    }


def _hours(instance: Instance, days: Days) -> Span:
    """The time in which anything happens."""
    spans = [span for day in days for own in activities(day).values() for span in own]
    if not spans:
        return _opening_hours(instance)
    return Span(min(span.begins for span in spans), max(span.ends for span in spans))


def _opening_hours(instance: Instance) -> Span:
    begins = instance.first_departure
    return Span(begins, begins + instance.horizon)


def _window(instance: Instance, node: int) -> str:
    """The node's window, as far as it is narrower than the day."""
    day = _opening_hours(instance)
    opens, closes = instance.earliest.item(node), instance.latest.item(node)
    first, last = instance.time_text(opens), instance.time_text(closes)
    if opens <= day.begins:
        return f"by {last}" if closes < day.ends else ""
    if closes >= day.ends:
        return f"from {first}"
    return first if first == last else f"{first}–{last}"


def _vehicle(
    instance: Instance,
    route: Route,
    day: Itinerary,
    index: int,
    layout: Layout,
    table: PointTable,
    marks: Marks,
) -> Fields:
    calls = day.calls
    ride_minutes = {ride.dropoff.request: ride.minutes for ride in rides(calls)}
    stops = [
        _stop(instance, entry, ride_minutes, marks)
        | {"point": table.number(point), "leg": table.runs(leg)}
        for entry, point, leg in zip(
            day.entries, layout.stops[index], layout.legs[index], strict=True
        )
    ]
    reserve = floor = 0.0
    if route.vehicle:  # one that has left the fleet has no rules
        reserve = instance.gamma.item(route.vehicle - 1)
        floor = instance.in_force.min_charge.item(route.vehicle - 1)
    return {
        "name": vehicle_heading(instance, calls),
        "realName": calls[0].vehicle.real_name,
        "isWithdrawn": route.is_withdrawn,
        "trips": len(rides(calls)),
        "activities": {name: _rounded(spans) for name, spans in activities(calls).items() if spans},
        "battery": _rounded(battery_curve(instance, calls)),
        "reserve": 100 * reserve,
        "floor": 100 * floor,
        "takenOff": [notice._asdict() for notice in marks.taken_off(day)],
        "stops": stops,
    }


def _stop(
    instance: Instance, entry: Entry, ride_minutes: Mapping[str, float], marks: Marks
) -> Fields:
    call, capacity = entry.call, entry.call.vehicle.battery_capacity
    fields: Fields = {
        "action": "pass by" if entry.is_passing else call.action.value,
        "who": entry.who,
        "where": entry.where,
        "arrives": call.arrives,
        "starts": call.starts,
        "leaves": call.leaves,
        "load": call.load,
    }
    if entry.request is not None:
        fields["window"] = _window(instance, call.stop.node - 1)
        if (late := call.starts - instance.latest.item(call.stop.node - 1)) > LEAST_LATE:
            fields["late"] = late
    if call.action == Action.DROP_OFF and call.request in ride_minutes:
        fields["ride"] = ride_minutes[call.request]
    if capacity:
        fields["battery"] = 100 * call.battery / capacity
    if capacity and call.charge_time:
        fields |= {"chargesUntil": call.ends, "chargedTo": 100 * call.battery_after / capacity}
    if call.charge_time and call.stop.power is not None:
        fields["held"] = held_text(call.stop.power)
    if call.facts.distance is not None:
        fields["km"] = call.facts.distance
    if entry.pause:
        fields["pause"] = entry.pause
    if call.facts.past:
        fields |= {"isPast": True, "isDone": marks.is_done(entry)}
    if not entry.is_listed:
        fields["isUnlisted"] = True
    if entry.appointment is not None:
        fields["appointment"] = entry.appointment
    if change := marks.change_at(entry):
        fields["change"] = change
    return {
        key: round(each, 3) if isinstance(each, float) else each for key, each in fields.items()
    }


def _rounded(pairs: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    return [(round(first, 3), round(second, 3)) for first, second in pairs]
