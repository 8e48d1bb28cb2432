"""A day without traffic or wages whose best plan bounds the cost of a day with them."""

from dataclasses import fields, replace
from typing import NamedTuple

from eadarp.model.clock import HOUR
from eadarp.model.instance import Instance
from eadarp.routing.preprocess.clock import HOPEFUL, on_clock
from eadarp.solvers.parting import can_overlap


class EasierDay(NamedTuple):
    instance: Instance
    offset: float  # every plan of the real day costs at least so much more than here
    without: list[str]  # what it ignores, for a note


def easier_day(day: Instance) -> EasierDay:
    easier, offset, without = day, 0.0, []
    if day.has_traffic:
        hopeful = on_clock(day, HOPEFUL)
        # Its halts are all as short as in the worst traffic, and so are those of the direct rides.
        shortest_halt = hopeful.halt_minutes[: 2 * day.n_requests].min()
        easier = Instance(**{each.name: getattr(hopeful, each.name) for each in fields(Instance)})
        if day.stop_minutes:
            halts = easier.in_force.stop_minutes * shortest_halt / day.stop_minutes
            easier = replace(easier, rules=replace(easier.rules, stop_minutes=halts))
            offset -= day.excess_weight * day.n_requests * (day.stop_minutes - shortest_halt)
        without.append("the delays of the traffic")
    if day.in_force.cost_per_hour.any():
        wage = day.in_force.cost_per_hour.min() / HOUR
        rules = replace(easier.rules, cost_per_hour=None)
        easier = replace(easier, travel_weight=easier.travel_weight + wage, rules=rules)
        offset += wage * day.service[: 2 * day.n_requests].sum()
        without.append("the wages for waiting")
    if can_overlap(day):
        without.append("the order of each rider's trips")
    return EasierDay(easier, float(offset), without)
