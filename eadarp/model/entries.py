"""The parts of a plan as they stand in its JSON. `formats/plan_json.py` reads them back."""

import math
from typing import Any

from eadarp.model.bill import Bill, Charging, Site
from eadarp.model.facts import Limit, Overrun, StopFacts
from eadarp.model.plan import Route, Stop

STOP_FIGURES = ("start", "charge_time", "battery", "load")
# Left out where they are 0:
FACT_AMOUNTS = ("drained", "delay", "service", "charged", "excess", "halt", "break_minutes")
FACT_TEXTS = ("booking", "rider", "return_of")


def route_entry(route: Route, with_facts: bool) -> dict[str, Any]:
    entry: dict[str, Any] = {"vehicle": route.vehicle}
    if with_facts and route.facts:
        entry |= {key: value for key, value in vars(route.facts).items() if value}
        if route.facts.initial_charge is not None:
            entry["initial_charge"] = route.facts.initial_charge
    return entry | {"stops": [_stop_entry(stop, with_facts) for stop in route.stops]}


def _stop_entry(stop: Stop, with_facts: bool) -> dict[str, Any]:
    entry = {key: getattr(stop, key) for key in ("node", *STOP_FIGURES)}
    if stop.power is not None:
        entry["power"] = stop.power
    if stop.facts and stop.facts.file_id is not None:
        entry["file_id"] = stop.facts.file_id
    if stop.facts and stop.facts.distance is not None:
        entry["distance"] = stop.facts.distance
    return entry | _fact_entries(stop.facts) if with_facts and stop.facts else entry


def _fact_entries(facts: StopFacts) -> dict[str, Any]:
    entries: dict[str, Any] = {"action": facts.action.value, "name": facts.name}
    entries |= {key: getattr(facts, key) for key in FACT_TEXTS if getattr(facts, key)}
    if facts.appointment is not None:
        entries["appointment"] = facts.appointment
    if facts.place:
        entries["place"] = facts.place.name
        if facts.place.point is not None:
            entries["point"] = list(facts.place.point)
        if facts.place.matrix_place is not None:
            entries["matrix_place"] = facts.place.matrix_place
    entries["drive"] = facts.drive
    entries |= {key: getattr(facts, key) for key in FACT_AMOUNTS if getattr(facts, key)}
    if facts.break_starts is not None:
        entries["break_starts"] = facts.break_starts
    if facts.price is not None:
        entries["price"] = facts.price
    if facts.corrected:
        entries["corrected"] = facts.corrected
    if facts.past:
        entries |= {"past": True, "leaves": facts.leaves}
    return entries


def bill_entries(bill: Bill) -> dict[str, Any]:
    """These are not read back, as they follow from the routes."""
    return {
        **bill.figures,
        "night": [_charging_entry(each) for each in bill.night],
        "unrestored": [
            {"name": name, "energy": energy, "limited_by": cause.value}
            for name, energy, cause in bill.shortfalls
        ],
        "sites": [_site_entry(each) for each in bill.sites],
    }


def _charging_entry(charging: Charging) -> dict[str, Any]:
    entry = {key: value for key, value in vars(charging).items() if key != "draws"}
    return entry | {"power": [list(draw) for draw in charging.draws]}


def _site_entry(site: Site) -> dict[str, Any]:
    return {
        "name": site.name,
        "grid_limit": site.limit if site.limit < math.inf else None,
        "peak_power": site.peak,
        "power": [list(draw) for draw in site.load],
    }


def overrun_entry(overrun: Overrun) -> dict[str, Any]:
    if overrun.limit == Limit.BATTERY:
        return {"name": overrun.name, "energy": overrun.amount}
    entry = {"name": overrun.name, "limit": overrun.limit.value, "minutes": overrun.amount}
    return entry | {"rider": overrun.rider} if overrun.rider else entry
