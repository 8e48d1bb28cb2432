"""A plan's timetable in the terminal."""

from itertools import pairwise

from eadarp.formats.charging import NIGHT_COLUMNS, bill_sentences, held_text, night_row
from eadarp.formats.itinerary import (
    SHORTEST_WAIT,
    Entry,
    distance_text,
    itinerary,
    rider_and_request,
    shown_routes,
    vehicle_heading,
)
from eadarp.formats.notices import Notice, left_out, pending_notices
from eadarp.formats.values import HOUR
from eadarp.model.bill import Bill
from eadarp.model.calls import Call, Days, rides
from eadarp.model.facts import Action
from eadarp.model.instance import Instance
from eadarp.model.result import Result
from eadarp.model.totals import hours_out, kilometres, real_vehicles, vehicles_used
from eadarp.terminal import print_grid, print_paragraphs, printable

MAX_TIMETABLE_REQUESTS = 300
MAX_LISTED, MAX_PARKED_NAMED = 50, 5
COLUMNS = ("Time", "Stop", "Place", "Aboard", "Battery", "km", "Waiting")
TEXT_COLUMNS = ("Stop", "Place", "Waiting")


def print_plan(instance: Instance, result: Result, *, in_full: bool) -> None:
    """Print the timetable, who is left out and a summary. A large day's only if `in_full`."""
    days = [itinerary(instance, route) for route in shown_routes(result.routes)]
    causes, bill = result.unserved_causes, result.bill
    if instance.n_requests > MAX_TIMETABLE_REQUESTS and not in_full:
        print("The timetable is too long to print; --export writes it.\n")
    else:
        for day in days:
            if len(day.entries) > 1:
                _print_day(instance, day.entries)
        _print_parked([_title(instance, day.calls) for day in days if len(day.entries) == 1])
        if bill and bill.night:
            is_text = [column != "kWh" for column in NIGHT_COLUMNS]
            print_grid("The night", NIGHT_COLUMNS, list(map(night_row, bill.night)), is_text)
    unserved = [Notice(each.who, each.cause) for each in left_out(instance, days, causes)]
    _print_notices("Not served", unserved)
    _print_notices("Pending", pending_notices(instance))
    if days:
        print_paragraphs([day_summary(instance, [day.calls for day in days], bill)])


def _print_notices(title: str, notices: list[Notice]) -> None:
    if notices:
        rows = [list(notice) for notice in notices[:MAX_LISTED]]
        more = [f"... and {len(notices) - MAX_LISTED} more"] if len(notices) > MAX_LISTED else []
        print_grid(title, ("Request", "Cause"), rows, (True, True), more)


def _title(instance: Instance, day: list[Call]) -> str:
    title = vehicle_heading(instance, day)
    return f"{title} (has left the fleet)" if day[0].vehicle.withdrawn else title


def _print_parked(titles: list[str]) -> None:
    if titles:
        unnamed = len(titles) - MAX_PARKED_NAMED
        more = f" and {unnamed} more" if unnamed > 0 else ""
        print(printable(f"Parked: {', '.join(titles[:MAX_PARKED_NAMED])}{more}.\n"))


def _print_day(instance: Instance, entries: list[Entry]) -> None:
    day = [entry.call for entry in entries]
    arriving_with = [0, *(call.load for call in day[:-1])]
    rows = []
    driven = 0.0  # since the last row
    for entry, aboard in zip(entries, arriving_with, strict=True):
        driven += entry.call.facts.distance or 0.0
        if not entry.is_listed:
            continue
        here, driven = [_row(instance, entry, aboard, driven)], 0.0
        if entry.pause:
            begins, ends = map(instance.time_text, entry.pause)
            pause = [begins, f"break until {ends}", entry.where, "0", "", "", ""]
            here.insert(0 if entry.pauses_first else 1, pause)
        rows += here
    columns = list(COLUMNS)
    if kilometres([day]) is None:
        position = columns.index("km")
        for row in (columns, *rows):
            del row[position]
    is_text = [column in TEXT_COLUMNS for column in columns]
    notes = [] if day[0].vehicle.between_shifts else [f"{hours_and_distance([day]).capitalize()}."]
    print_grid(_title(instance, day), columns, rows, is_text, notes)


def _row(instance: Instance, entry: Entry, aboard: int, driven: float) -> list[str]:
    call = entry.call
    what, capacity = f"{call.action} {entry.who}".strip(), call.vehicle.battery_capacity
    if call.action == Action.CHARGE:
        until, level = instance.time_text(call.ends), call.battery_after / (capacity or 1)
        held = held_text(call.stop.power)
        what = f"charge{held} until {until}, to {level:.0%}" if call.charge_time else "pass by"
    elif entry.is_passing:
        what = "pass by"
    waits = []
    if call.facts.delay > SHORTEST_WAIT:
        waits.append(f"held up for {call.facts.delay:.0f} min")
    if entry.wait_before > SHORTEST_WAIT:
        company = f"with {aboard} aboard" if aboard else "on arrival"
        waits.append(f"waits {entry.wait_before:.0f} min {company}")
    if entry.wait_after > SHORTEST_WAIT:
        waits.append(f"waits until {instance.time_text(call.leaves)}")
    battery = f"{call.battery / capacity:z.0%}" if capacity else ""
    time = instance.time_text(call.starts)
    distance = f"{driven:.1f}" if driven else ""
    return [time, what, entry.where, str(call.load), battery, distance, ", ".join(waits)]


def day_summary(instance: Instance, days: Days, bill: Bill | None) -> str:
    used = f"{len(vehicles_used(days))} of {len(real_vehicles(days))} vehicles used"
    parts = [f"{used}, {hours_and_distance(days)}", *_on_rides(instance, days)]
    parts += [*_on_energy(instance, days), *bill_sentences(instance, bill)]
    return ". ".join(parts) + "."


def hours_and_distance(days: Days) -> str:
    driving = sum(call.facts.drive for day in days for call in day) / HOUR
    hours = f"out for {hours_out(days):.1f} hours and driving for {driving:.1f}"
    driven = kilometres(days)
    return f"{hours}, over {distance_text(driven)}" if driven else hours


def _on_rides(instance: Instance, days: Days) -> list[str]:
    every = [ride for day in days for ride in rides(day)]
    if not every:
        return []
    longest = max(every, key=lambda ride: ride.minutes)
    rider, request = longest.pickup.facts.rider, longest.pickup.request
    who = rider_and_request(rider, request) if instance.names else f"request {request}"
    waits = sum(b.starts - b.arrives for day in days for a, b in pairwise(day) if a.load)
    return [
        f"Longest ride: {longest.minutes:.0f} minutes ({who})",
        f"Waiting with riders aboard: {waits:z.0f} minutes",
    ]


def _on_energy(instance: Instance, days: Days) -> list[str]:
    electric = [day for day in days if day[0].vehicle.battery_capacity and len(day) > 1]
    if not electric:
        return []
    drained = sum(call.facts.drained for day in electric for call in day)
    charged = sum(call.facts.charged for day in electric for call in day)
    share, index, time = min(
        (call.battery / call.vehicle.battery_capacity, index, call.starts)
        for index, day in enumerate(electric)
        for call in day
    )
    when = f"{vehicle_heading(instance, electric[index])} at {instance.time_text(time)}"
    return [
        f"Energy: {instance.energy(drained)} used, {instance.energy(charged)} charged",
        f"Lowest battery: {share:z.0%} ({when})",
    ]
