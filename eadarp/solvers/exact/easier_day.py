"""A day without traffic, wages, prices or shifts, whose best plan bounds one with them."""

from dataclasses import fields, replace
from typing import NamedTuple

from eadarp.model.clock import HOUR
from eadarp.model.floor import may_arrive_low
from eadarp.model.instance import Instance
from eadarp.routing.preprocess.clock import HOPEFUL, on_clock
from eadarp.solvers.parting import can_overlap


class EasierDay(NamedTuple):
    instance: Instance
    offset: float  # every plan of the real day costs at least so much more than here
    without: list[str]  # what it ignores, for a note; empty if it is the real day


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
        wage = day.in_force.cost_per_hour[~day.in_force.between_shifts].min() / HOUR
        rules = replace(easier.rules, cost_per_hour=None)
        easier = replace(easier, travel_weight=easier.travel_weight + wage, rules=rules)
        if not day.in_force.unpaid_service.item():
            offset += wage * day.service[: 2 * day.n_requests].sum()
        without.append("the wages for waiting")
    if day.has_prices:  # no price above 0 is sure, as a night that is too short buys less
        easier = replace(easier, rules=replace(easier.rules, tariff=None, night_tariff=None))
        without.append("the cost of energy")
    if day.has_shifts:
        easier = _shifts_apart(easier)
        without.append("the handovers between shifts")
    if can_overlap(day):
        without.append("the order of each rider's trips")
    return EasierDay(easier, float(offset), without)


def _shifts_apart(day: Instance) -> Instance:
    """Each shift as a vehicle of its own, which gets a full battery and may leave an empty one."""
    rules = day.in_force
    initial, gamma = day.initial_charge.copy(), day.gamma.copy()
    floor, cost = rules.min_charge.copy(), rules.vehicle_cost.copy()
    for shifts in day.shifts:
        initial[shifts[1:]], gamma[shifts[:-1]] = day.battery[shifts[1:]], 0.0
        cost[shifts] /= max(1, (~rules.between_shifts[shifts]).sum())
        if may_arrive_low(day, shifts[0]):  # and so may a later shift, if that one is parked
            floor[shifts[1:]] = 0.0
    apart = replace(
        day.rules, previous_shift=None, between_shifts=None, min_charge=floor, vehicle_cost=cost
    )
    return replace(day, initial_charge=initial, gamma=gamma, rules=apart)
