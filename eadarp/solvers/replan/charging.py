"""A charge that is under way at `now`: what it has given, what it holds, and how it goes on."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from eadarp.checker.grids import RATE_ROUNDING, Load, draws_of
from eadarp.model.clock import HOUR
from eadarp.model.energy import charge_price
from eadarp.model.facts import Action, StopFacts
from eadarp.model.instance import Instance
from eadarp.model.outlet import Outlet
from eadarp.model.plan import PlugTime, Route, Stop
from eadarp.model.rules import NO_GRID

SAME_GAIN = 1e-6


class Taken(NamedTuple):
    """A plug that no route of the remainder can have. On a grid, one for each rate of a charge."""

    station: int  # its index
    time: PlugTime


def outlet_of(whole: Instance, vehicle: int | None, stop: Stop) -> Outlet | None:
    """By today's tables, which may no longer have the vehicle or the station."""
    return None if vehicle is None else whole.outlet(vehicle, stop.node - 1, stop.power)


def cut_to(whole: Instance, route: Route, stop: Stop, minutes: float) -> Stop:
    """The stop of that route, with only the first minutes of its charge."""
    outlet = outlet_of(whole, route.vehicle - 1 if route.vehicle else None, stop)
    assert stop.facts
    facts = replace(stop.facts, charged=charged_within(outlet, stop, minutes))
    cut = replace(stop, charge_time=minutes, facts=facts)
    if facts.price is not None and _has_todays_price(whole, route, stop):
        return replace(cut, facts=replace(facts, price=_todays_price(whole, route, cut)))
    return cut


def _todays_price(whole: Instance, route: Route, stop: Stop) -> float | None:
    assert stop.facts
    if not (stop.charge_time and stop.facts.charged):
        return None
    return charge_price(whole, route.vehicle, replace(stop, facts=replace(stop.facts, price=None)))


def _has_todays_price(whole: Instance, route: Route, stop: Stop) -> bool:
    assert stop.facts
    if stop.facts.price is None:
        return True
    return math.isclose(stop.facts.price, _todays_price(whole, route, stop) or 0.0, rel_tol=1e-6)


def charged_within(outlet: Outlet | None, stop: Stop, minutes: float) -> float:
    """The part of the stop's recorded gain that its first minutes give."""
    assert stop.facts
    level, planned = stop.battery or 0.0, stop.charge_time or 0.0
    if outlet and (whole_gain := outlet.gain(level, planned)):
        return stop.facts.charged * outlet.gain(level, minutes) / whole_gain
    return stop.facts.charged * minutes / planned if planned else 0.0


def taken_by(
    whole: Instance, station: int, outlet: Outlet | None, level: float, begin: float, end: float
) -> list[Taken]:
    """What a charge from that level takes of its station and its grid."""
    if outlet is None or whole.grids[station] == NO_GRID:
        return [Taken(station, PlugTime(begin, end))]
    return [Taken(station, draw) for draw in draws_of(outlet, level, begin, end - begin)]


def plug_free_until(whole: Instance, station: int, taken: Sequence[Taken], begin: float) -> float:
    """The first time from `begin` on at which others hold all of the station's plugs."""
    rivals = [each.time._replace(rate=1) for each in taken if each.station == station]
    in_use = Load.of(rivals)
    is_full = (in_use.rates >= whole.in_force.plugs[station]) & (in_use.ends > begin)
    return max(begin, float(in_use.begins[is_full].min(initial=math.inf)))


def within_grid(
    whole: Instance, station: int, outlet: Outlet, wanted: Sequence[Taken], taken: Sequence[Taken]
) -> Outlet:
    """The outlet, held to what the others leave if they leave too little for the `wanted`."""
    grid, limit = whole.grids[station], whole.in_force.grid_limit.item(station)
    if grid == NO_GRID:
        return outlet
    load = Load.of([each.time for each in taken if whole.grids[each.station] == grid])
    left = [(limit - load.peak(begin, end), rate) for _, (begin, end, rate) in wanted]
    if all(rate <= free + RATE_ROUNDING for free, rate in left):
        return outlet
    least = min(free for free, _ in left)
    return outlet.held_to(least if least > RATE_ROUNDING else 0.0)


def charged_on(
    whole: Instance, vehicle: int, stop: Stop, outlet: Outlet, level: float, longer: float
) -> list[Stop]:
    """The past stop, with more minutes at that outlet from the level that it has now.

    Its course must follow from its level and power. Where a reading or an edit has changed the
    course or the price, the rest is a stop of its own.
    """
    facts, planned = stop.facts, outlet_of(whole, vehicle, stop)
    assert facts and facts.leaves is not None and planned
    goes_on = facts.leaves
    is_held_back = outlet.rate < planned.rate - RATE_ROUNDING
    power = outlet.rate * HOUR if is_held_back else stop.power
    gain, minutes = outlet.gain(level, longer), (stop.charge_time or 0.0) + longer
    on_course = planned.gain(stop.battery or 0.0, minutes)
    is_on_course = not is_held_back and abs(on_course - facts.charged - gain) < SAME_GAIN
    has_same_price = _has_todays_price(whole, Route(vehicle + 1, (stop,)), stop)
    if (is_on_course and has_same_price) or not stop.charge_time:
        facts = replace(facts, charged=facts.charged + gain, leaves=goes_on + longer, price=None)
        return [replace(stop, charge_time=minutes, power=power, facts=facts)]
    rest = StopFacts(Action.CHARGE, facts.name, place=facts.place, charged=gain, past=True)
    rest = replace(rest, leaves=goes_on + longer)
    return [stop, Stop(stop.node, goes_on, longer, level, stop.load, rest, power)]
