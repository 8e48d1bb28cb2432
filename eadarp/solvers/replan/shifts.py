"""One vehicle's shifts in a day that has begun: whom an event is for, and what is handed over."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from eadarp.checker.times import Handover, follow_times
from eadarp.checker.verdict import TOLERANCE
from eadarp.formats.plan_names import Directory
from eadarp.model.calls import calls
from eadarp.model.instance import Instance
from eadarp.model.places import can_locate, leg_between, place_of
from eadarp.model.plan import Route, Stop
from eadarp.solvers.replan.past import has_moved


def delays_by_shift(
    whole: Instance, routes: Sequence[Route], now: float, delays: Mapping[int, float]
) -> dict[int, float]:
    """A vehicle's delay is that of the shift that is out, and else of the next to drive."""
    rules, by_shift = whole.in_force, dict[int, float]()
    out = {route.vehicle - 1 for route in routes if route.vehicle and _is_out(route, now)}
    for shifts in whole.shifts:
        driven = [each for each in shifts if not rules.between_shifts[each]]
        to_come = [each for each in driven if rules.shift_end[each] > now]
        on_duty = [*(each for each in driven if each in out), *to_come, shifts[-1]][0]
        for named in (each for each in shifts if each in delays):
            shift = named if named in driven[1:] and named > on_duty else on_duty
            by_shift[shift] = by_shift.get(shift, 0.0) + delays[named]
    return by_shift


def _is_out(route: Route, now: float) -> bool:
    first, last = route.stops[0].start or 0.0, route.stops[-1].start or 0.0
    return first < now <= last and has_moved(route.stops)


def left_by_dropped_shifts(
    whole: Instance, records: Sequence[Route], now: float
) -> dict[int, tuple[float, Handover]]:
    """What a vehicle has from the last of these records of shifts whose rows are gone.

    By its first shift, the time at which that record began and how it leaves the vehicle. One
    that is away is taken to be brought straight to its depot.
    """
    directory, left = Directory(whole), {}
    for record in sorted(records, key=lambda each: each.stops[0].start or 0.0):
        first, *_, last = calls(record)
        if shifts := directory.shifts_of(first.vehicle):
            vehicle, depot = shifts[0], place_of(whole, whole.origins.item(shifts[0]))
            away = last.place if can_locate(whole.travel, last.facts.place) else depot
            leg = leg_between(whole.travel, away, depot)
            level = max(0.0, last.battery_after - whole.energy_for(vehicle, *leg))
            back_at = now + whole.traffic.drive_from(now, leg.minutes)
            handover = Handover(min(level, whole.battery.item(vehicle)), True, back_at=back_at)
            left[vehicle] = first.starts, handover
    return left


def handed_over(whole: Instance, vehicle: int, stops: Sequence[Stop], level: float) -> Handover:
    """How a shift's whole day leaves the vehicle, if it has that level where its past ends."""
    route = Route(vehicle + 1, tuple(stops))
    return follow_times(whole, vehicle, route, TOLERANCE, handover=Handover(level, True)).handover


def at_level(stops: Sequence[Stop], level: float) -> list[Stop]:
    """The day of a shift that has not been out, with the level that it is handed."""
    first, *later = stops
    on_record = [replace(stop, battery=level) if stop.is_past else stop for stop in later]
    return [replace(first, battery=level) if first.is_past or not later else first, *on_record]
