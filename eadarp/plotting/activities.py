"""What a vehicle does over the day, and how full its battery is, for pictures and the page."""

from itertools import pairwise

from eadarp.formats.itinerary import ROUNDING, Span, break_of
from eadarp.model.calls import Call, Days
from eadarp.model.energy import draws_at
from eadarp.model.instance import Instance
from eadarp.model.traffic import Traffic

ACTIVITIES = {  # with their colours, in the order in which they are drawn
    "driving with riders": "#1f5fa8",
    "driving empty": "#9ecae9",
    "at a stop": "#30343b",
    "waiting": "#e6e6e6",
    "waiting with riders": "#d1495b",
    "break": "#6dbb7a",  # drawn over the waiting, and under the charging
    "charging": "#f2b701",
}
RUSH_HOUR = "#fbe3d0"


def activities(day: list[Call]) -> dict[str, list[Span]]:
    """When the vehicle is at each of the `ACTIVITIES`."""
    spans: dict[str, list[Span]] = {name: [] for name in ACTIVITIES}

    def add(name: str, begins: float, ends: float) -> None:
        if ends - begins > ROUNDING:
            spans[name].append(Span(begins, ends))

    for call in day:
        add("charging" if call.charge_time else "at a stop", call.starts, call.ends)
    for before, call in pairwise(day):
        waiting = "waiting with riders" if before.load else "waiting"
        free = before.ends + before.facts.halt
        add("at a stop", before.ends, free)
        add("waiting", free, before.leaves)
        add("driving with riders" if before.load else "driving empty", before.leaves, call.arrives)
        add(waiting, call.arrives, call.starts)
    if pause := break_of(day):
        add("break", *pause)
    return spans


def has_batteries(days: Days) -> bool:
    return any(day[0].vehicle.battery_capacity for day in days)


def battery_curve(instance: Instance, day: list[Call]) -> list[tuple[float, float]]:
    """Times and the percentage left, between which it is linear. Empty without a battery."""
    capacity = day[0].vehicle.battery_capacity
    if not capacity:
        return []
    curve = []
    for call in day:
        before, after = 100 * call.battery / capacity, 100 * call.battery_after / capacity
        curve += [(call.arrives, before), (call.starts, before)]
        if call.charge_time:
            level = before
            for draw in draws_at(instance, call.vehicle_number, call.stop)[:-1]:
                level += 100 * draw.energy / capacity
                curve.append((draw.ends, level))
        curve += [(call.ends, after), (call.leaves, after)]
    return list(dict.fromkeys(curve))


def rush_hours(traffic: Traffic, shown: Span) -> list[tuple[Span, float]]:
    """The parts of `shown` in which driving takes longer than otherwise, and by what factor."""
    periods = pairwise([shown.begins, *traffic.changes, shown.ends])
    parts = [Span(max(begins, shown.begins), min(ends, shown.ends)) for begins, ends in periods]
    return [
        (part, factor)
        for part, factor in zip(parts, traffic.factors, strict=True)
        if factor > 1 and part.minutes > 0
    ]
