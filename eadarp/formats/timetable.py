"""The files that a checked plan is exported to."""

import datetime
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

from eadarp.formats.driver_sheets import sheets_page
from eadarp.formats.itinerary import ROUNDING, Itinerary, itinerary, shown_routes, where_node_is
from eadarp.formats.notices import left_out, pending_trips
from eadarp.formats.sheet import write_table
from eadarp.formats.values import parse_clock
from eadarp.formats.workbook_writer import workbook_bytes
from eadarp.model.bill import Bill
from eadarp.model.calls import Call, rides
from eadarp.model.clock import format_clock
from eadarp.model.facts import Action
from eadarp.model.instance import Instance
from eadarp.model.plan import NO_NODE, Route
from eadarp.model.revision import Revision
from eadarp.model.totals import PLAN_TOTALS, kilometres, plan_totals
from eadarp.roads.shapes import CREDIT, Streets, street_shapes

COLUMNS = {
    "timetable": (
        *("vehicle", "stop", "action", "request", "place", "arrival", "start", "departure"),
        *("charge_time", "battery", "load", "node", "wait", "rider", "address", "lat", "lon"),
        *("x", "y", "halt", "break_start", "break_minutes", *PLAN_TOTALS, "power"),
    ),
    "rides": (
        *("request", "served", "vehicle", "pickup", "dropoff", "ride_time", "excess_ride_time"),
        *("shares_with", "cause", "rider", "ready_at", "arrives_by", "from", "to", "ride_distance"),
    ),
    "charging": (
        *("vehicle", "period", "station", "plug", "begins", "ends", "energy", "energy_cost"),
        *("peak_power", "power_steps", "limited_by"),
    ),
    "power": ("site", "begins", "ends", "kw", "grid_limit"),
}
OF_ENERGY = ("charging", "power")
# The planner's own columns follow. These endings tell them from ours and from each other.
OF_REQUEST, OF_VEHICLE, OF_PLACE = CARRIED_ENDINGS = (" (request)", " (vehicle)", " (place)")

Fields = dict[str, Any]


def table_names(instance: Instance) -> list[str]:
    return [name for name in COLUMNS if instance.has_night or name not in OF_ENERGY]


class Export:
    """The content of each file that a plan is exported to."""

    def __init__(
        self,
        instance: Instance,
        routes: Sequence[Route],
        causes: Mapping[int, str],
        revision: Revision,
        bill: Bill | None,
    ) -> None:
        self.instance, self.routes = instance, shown_routes(routes)
        self.causes, self.revision, self.bill = causes, revision, bill
        self.days = [itinerary(instance, route) for route in self.routes]

    @cached_property
    def tables(self) -> dict[str, list[list[Any]]]:
        stops = [fields for day in self.days for fields in _stops(self.instance, day)]
        trips = list(_trips(self.instance, self.days, self.causes))
        rows = {"timetable": stops, "rides": trips}
        if self.bill:
            rows["charging"] = list(_charges(self.instance, self.bill))
            rows["power"] = list(_loads(self.instance, self.bill))
        return {name: _table(name, rows.get(name, [])) for name in table_names(self.instance)}

    def sheets(self) -> bytes:
        return sheets_page(self.instance, self.days, self.causes, self.revision, self.bill)

    def csv(self, table: str) -> str:
        return write_table(self.tables[table])

    def workbook(self) -> bytes:
        return workbook_bytes(
            {name: [map(_for_workbook, row) for row in rows] for name, rows in self.tables.items()}
        )

    def geojson(self) -> str:
        streets = street_shapes(self.instance, self.routes)
        return json.dumps(_geojson(self.instance, self.days, streets), ensure_ascii=False)


class _Clock(str):
    """A time of day, as opposed to a name that looks like one."""


def _for_workbook(cell: Any) -> Any:
    return datetime.timedelta(minutes=parse_clock(cell)) if isinstance(cell, _Clock) else cell


def _time(instance: Instance, time: float, seconds: bool = True) -> str | float:
    return _Clock(format_clock(time, seconds)) if instance.names else _figure(time)


def _figure(value: float) -> float:
    return round(value, 3) + 0.0


def _marked(cells: Mapping[str, str], ending: str) -> Fields:
    return {heading + ending: text for heading, text in cells.items()}


def _table(name: str, rows: list[Fields]) -> list[list[Any]]:
    headings = dict.fromkeys(heading for fields in rows for heading in fields)
    carried = [each for ending in CARRIED_ENDINGS for each in headings if each.endswith(ending)]
    columns = [*COLUMNS[name], *carried]
    return [columns, *([fields.get(column, "") for column in columns] for fields in rows)]


def _stops(instance: Instance, day: Itinerary) -> Iterator[Fields]:
    axes = ("lat", "lon") if instance.travel.geographic else ("x", "y")
    calls, listed = day.calls, [at for at, entry in enumerate(day.entries) if entry.is_listed]
    for number, (before, at) in enumerate(pairwise([0, *listed]), 1):
        entry, call = day.entries[at], calls[at]
        fields: Fields = dict.fromkeys(COLUMNS["timetable"], "")
        fields |= {
            "vehicle": call.vehicle.name,
            "stop": number,
            "action": call.action.value,
            "request": call.request,
            "place": call.place.name,
            "arrival": _time(instance, call.arrives),
            "start": _time(instance, call.starts),
            "departure": _time(instance, call.leaves),
            "charge_time": _figure(call.charge_time),
            "battery": _figure(call.battery),
            "load": call.load,
            "node": "" if call.stop.node == NO_NODE else call.stop.node,
            "wait": _figure(entry.wait_before + entry.wait_after),
            "rider": entry.rider,
            "address": entry.address,
            "halt": _figure(call.facts.halt),
        }
        if call.place.point:
            fields |= zip(axes, call.place.point, strict=True)
        if call.stop.power is not None and call.charge_time:
            fields["power"] = _figure(call.stop.power)
        if entry.pause:
            fields["break_start"] = _time(instance, entry.pause.begins)
            fields["break_minutes"] = _figure(entry.pause.minutes)
        for column, amount in plan_totals([calls[before : at + 1]]).items():
            fields[column] = _figure(amount)
        fields |= _marked(entry.request_cells, OF_REQUEST)
        fields |= _marked(day.vehicle_cells, OF_VEHICLE)
        yield fields | _marked(entry.place_cells, OF_PLACE)


def _trips(
    instance: Instance, days: list[Itinerary], causes: Mapping[int, str]
) -> Iterator[Fields]:
    served = {node: fields for day in days for node, fields in _served(instance, day)}
    unserved = {each.request: each for each in left_out(instance, days, causes)}
    details = instance.details
    for request in range(instance.n_requests):
        node = request + 1
        fields: Fields = {
            "request": instance.request_name(request),
            "served": "yes",
            "from": where_node_is(instance, request),
            "to": where_node_is(instance, request + instance.n_requests),
        }
        if details:
            fields["rider"] = details.riders[request]
            fields |= _marked(details.requests[request], OF_REQUEST)
        if node in served:
            fields |= served[node]
        elif request in unserved:
            fields |= {"served": "no", "cause": unserved[request].cause}
            if halt := unserved[request].stranded_at:
                fields["vehicle"] = halt.call.vehicle.name
        else:
            fields["cause"] = "by a vehicle that has left"
        yield fields
    for trip in pending_trips(instance):
        yield {
            "request": trip.name,
            "served": "pending",
            "cause": trip.reason,
            "rider": trip.rider,
            "from": trip.pickup,
            "to": trip.dropoff,
        }


def _served(instance: Instance, day: Itinerary) -> Iterator[tuple[int, Fields]]:
    """The vehicle's rides, each with its pickup's id."""
    calls = day.calls
    company = _company(calls)
    for ride in rides(calls):
        pickup, dropoff = ride
        fields = {
            "vehicle": pickup.vehicle.name,
            "pickup": _time(instance, pickup.starts),
            "dropoff": _time(instance, dropoff.starts),
            "ride_time": _figure(ride.minutes),
            "excess_ride_time": _figure(dropoff.facts.excess),
            "shares_with": " + ".join(company[pickup.stop.node]),
            # Rounded so that nobody who is told them is caught out.
            "ready_at": _time(instance, math.floor(pickup.starts + ROUNDING), seconds=False),
            "arrives_by": _time(instance, math.ceil(dropoff.starts - ROUNDING), seconds=False),
        }
        if driven := kilometres([calls[calls.index(pickup) : calls.index(dropoff) + 1]]):
            fields["ride_distance"] = _figure(driven.in_all)
        yield pickup.stop.node, fields | _marked(day.vehicle_cells, OF_VEHICLE)


def _company(day: list[Call]) -> dict[int, list[str]]:
    """By pickup id, the names of those with whom the request is aboard at some time."""
    company: dict[int, list[str]] = {}
    aboard: dict[str, int] = {}  # the pickup id, by name
    for call in day:
        if call.action == Action.PICK_UP:
            company[call.stop.node] = list(aboard)
            for other in aboard.values():
                company[other].append(call.request)
            aboard[call.request] = call.stop.node
        elif call.action == Action.DROP_OFF:
            aboard.pop(call.request, None)
        elif call.action == Action.WITHDRAWN:
            aboard.clear()
    return company


def _charges(instance: Instance, bill: Bill) -> Iterator[Fields]:
    for site in bill.sites:
        for period, charges in (("day", site.by_day), ("night", site.by_night)):
            for each in charges:
                steps = (
                    f"{format_clock(begins)}-{format_clock(ends)} {_figure(kw):g}"
                    for begins, ends, kw in each.draws
                )
                yield {
                    "vehicle": each.vehicle,
                    "period": period,
                    "station": each.station,
                    "plug": each.plug or "",
                    "begins": _time(instance, each.begins),
                    "ends": _time(instance, each.ends),
                    "energy": _figure(each.energy),
                    "energy_cost": _figure(each.cost),
                    "peak_power": _figure(each.peak),
                    "power_steps": "; ".join(steps),
                }
    for name, energy, cost in bill.elsewhere:
        fields = {"vehicle": name, "period": "night", "energy": _figure(energy)}
        yield fields | {"energy_cost": _figure(cost)}
    for name, energy, cause in bill.shortfalls:
        fields = {"vehicle": name, "period": "unrestored", "energy": _figure(energy)}
        yield fields | {"limited_by": cause.value}


def _loads(instance: Instance, bill: Bill) -> Iterator[Fields]:
    for site in bill.sites:
        for begins, ends, kw in site.load:
            yield {
                "site": site.name,
                "begins": _time(instance, begins),
                "ends": _time(instance, ends),
                "kw": _figure(kw),
                "grid_limit": _figure(site.limit) if site.limit < math.inf else "",
            }


def _geojson(instance: Instance, days: list[Itinerary], streets: Streets | None) -> dict[str, Any]:
    def feature(kind: str, coordinates: Any, properties: dict[str, Any]) -> dict[str, Any]:
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = []
    for vehicle, day in enumerate(days):
        line = [list(call.place.point[::-1]) for call in day.calls if call.place.point]
        stops = [
            feature("Point", [fields["lon"], fields["lat"]], fields)
            for fields in _stops(instance, day)
            if fields["lat"] != ""
        ]
        if streets and len(line) > 1:
            line = [point for leg in streets[vehicle] for point in leg[:, ::-1].tolist()]
        if len(line) > 1:
            features.append(feature("LineString", line, {"vehicle": day.calls[0].vehicle.name}))
        features += stops
    credit = {} if streets is None else {"attribution": CREDIT}
    return {"type": "FeatureCollection", **credit, "features": features}
