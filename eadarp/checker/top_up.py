"""Lets a vehicle charge beyond its needs, where that costs neither time nor money."""

import math
from collections.abc import Iterator, Mapping

from eadarp.checker.chains import ANY_TIME, Battery, Chain, Refill, Slots, Times
from eadarp.checker.drives import RouteDrives
from eadarp.checker.program import Terms
from eadarp.checker.stays import way_at, ways_to_rest
from eadarp.model.instance import Instance

SAME_BILL = 1e-9


def topped_up(
    instance: Instance, chain: Chain, times: Mapping[int, Times], slots: Slots
) -> dict[int, Times]:
    """Keep the starts, and let each charge go on until the vehicle must leave or is full."""
    battery = Battery(instance, chain, slots)
    longest = [
        minutes
        for vehicle in sorted({each.vehicle for each in battery.charges})
        for minutes in _longest(instance, vehicle, chain[vehicle], times[vehicle], slots)
    ]
    if instance.has_prices and longest:
        longest = _at_no_cost(battery, times, longest)
    topped = {vehicle: (times[vehicle][0], list(times[vehicle][1])) for vehicle in chain}
    for charge, _, minutes in battery.course(longest):
        topped[charge.vehicle][1][charge.position] = minutes
    return topped


def _longest(
    instance: Instance, vehicle: int, nodes: list[int], times: Times, slots: Slots
) -> Iterator[float]:
    """The minutes that each of the route's charges has time for."""
    (starts, charges), drives = times, RouteDrives(instance, vehicle, nodes)
    held: Terms = {}  # the columns on which the start of the break depends
    ways = ways_to_rest(drives) if instance.in_force.break_minutes[vehicle] else []
    if (way := way_at(drives, ways, starts + charges)) and way.stay:
        held = way.stay.before.time.terms
    for position, outlet in enumerate(drives.outlets[:-1]):
        if outlet:
            leaves = drives.just_in_time(position).other_end(instance.traffic, starts[position + 1])
            leaves -= drives.free_from(position).constant
            slot = slots.get((vehicle, position), ANY_TIME)
            until = (
                min(leaves, outlet.until, slot.end) if slot and position not in held else -math.inf
            )
            yield max(charges[position], until - starts[position])


def _at_no_cost(battery: Battery, times: Mapping[int, Times], longest: list[float]) -> list[float]:
    """As much of the longest charges as leaves the bill of day and night no higher."""
    night, minutes = Refill.after(battery.instance, min(battery.chain)), battery.minutes_in(times)
    allowed = battery.bill(times, minutes, night) + SAME_BILL
    for index, most in enumerate(longest):
        charge, level, length = list(battery.course(minutes))[index]
        begin, outlet = times[charge.vehicle][0][charge.position], charge.outlet
        # It may be best to stop where the price changes, or where the night has nothing left to do.
        periods = battery.instance.tariffs[charge.station].periods(begin, begin + most)
        wanted = outlet.gain(level, length) + night.restores_to - battery.last_level(minutes)
        ends = [each.ends - begin for each in periods]
        ends.append(outlet.minutes_between(level, level + wanted))
        for end in sorted((min(each, most) for each in ends if each > length), reverse=True):
            longer = [*minutes[:index], end, *minutes[index + 1 :]]
            if battery.bill(times, longer, night) <= allowed:
                minutes = longer
                break
    return minutes
