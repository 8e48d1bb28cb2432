"""Reads off the timed routes what the night has to do, and where."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from eadarp.model.bill import Charging
from eadarp.model.calls import Call, calls
from eadarp.model.clock import DAY, HOUR
from eadarp.model.instance import Instance
from eadarp.model.outlet import Outlet
from eadarp.model.plan import NO_NODE, Route
from eadarp.model.rules import NO_GRID
from eadarp.night.problem import NEGLIGIBLE, Flow, Night, NightStay, Post, Stage, on_tick

DIGITS = 6  # of energy, so that rounding in a plan's levels makes no other night


class Sleeper(NamedTuple):
    """A real vehicle that ends the day with less than its initial charge."""

    vehicle: int  # its first shift
    returns: float
    leaves: float  # on the next day
    level: float
    lacks: float
    stations: list[int]  # those of the depot where it ends


def sleepers_of(instance: Instance, routes: Sequence[Route]) -> list[Sleeper]:
    sleepers, by_vehicle = [], {route.vehicle: route for route in routes}
    for chain in instance.shifts:
        days = [calls(by_vehicle[vehicle + 1]) for vehicle in chain]
        days = [day for day in days if any(map(_is_in_use, day))] or days[-1:]
        first, last = days[0][0], days[-1][-1]
        level = round(last.battery_after, DIGITS)
        lacks = round(instance.in_force.morning_charge.item(chain[0]) - level, DIGITS)
        if lacks >= NEGLIGIBLE:
            node = last.stop.node
            stations = [] if node == NO_NODE else instance.stations_at(node - 1)
            # A reading at the depot counts from when it was taken.
            returns = (
                max(last.ends, last.facts.leaves or 0.0) if last.facts.corrected else last.ends
            )
            times = on_tick(returns), on_tick(first.leaves) + DAY
            sleepers.append(Sleeper(chain[0], *times, level, lacks, stations))
    return sleepers


def _is_in_use(call: Call) -> bool:
    return bool(call.request or call.facts.drive or call.charge_time or call.facts.corrected)


def night_at(
    instance: Instance,
    stations: Sequence[int],
    sleepers: Sequence[Sleeper],
    by_day: Sequence[Sequence[Charging]],
) -> Night:
    """The night of one site. `by_day` has the charges at each of its stations."""
    rules = instance.in_force
    grids = list(dict.fromkeys(instance.grids[stations].tolist()))
    posts = []
    for station, charges in zip(stations, by_day, strict=True):
        uses = tuple(
            Flow(on_tick(draw.begins), on_tick(draw.ends), round(draw.kw, DIGITS) / HOUR)
            for charge in charges
            for draw in charge.draws
        )
        plugs = int(min(rules.plugs.item(station), len(sleepers) + len(charges)))
        grid = grids.index(instance.grids.item(station))
        posts.append(Post(plugs, grid, instance.tariffs[station], _closed(instance, station), uses))
    stays = [
        NightStay(each.returns, each.leaves, _stages(instance, each, stations)) for each in sleepers
    ]
    limits = [math.inf if grid == NO_GRID else rules.grid_limit.item(grid) for grid in grids]
    return Night(tuple(stays), tuple(posts), tuple(limits))


def _closed(instance: Instance, station: int) -> tuple[float, float] | None:
    """A station that does not say when it closes is open until the next day begins."""
    opens = instance.earliest.item(instance.stations.item(station))
    closes = instance.in_force.unplug_by.item(station)
    if closes == math.inf:
        closes = instance.first_departure + DAY
    return (on_tick(closes), on_tick(opens) + DAY) if closes < opens + DAY else None


def _stages(instance: Instance, sleeper: Sleeper, stations: Sequence[int]) -> tuple[Stage, ...]:
    outlets = {each: instance.station_outlet(sleeper.vehicle, each) for each in sleeper.stations}
    low, high = sleeper.level, sleeper.level + sleeper.lacks
    steps = {step.level for outlet in outlets.values() for step in outlet.steps}
    levels = [low, *sorted(level for level in steps if max(0.0, low) < level < high), high]
    return tuple(
        Stage(top - level, tuple(_rate(outlets.get(station), level) for station in stations))
        for level, top in pairwise(levels)
    )


def _rate(outlet: Outlet | None, level: float) -> float:
    if outlet is None:
        return 0.0
    return min(step.rate for step in outlet.steps if step.level <= max(0.0, level))
