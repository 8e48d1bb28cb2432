"""What a charge costs, and the prices by which plans are made before their hours are known."""

import math

import numpy as np

from eadarp.model.bill import Draw
from eadarp.model.clock import DAY, HOUR
from eadarp.model.data import InstanceData
from eadarp.model.outlet import Outlet
from eadarp.model.plan import Stop
from eadarp.model.tariff import Tariff


def charge_cost(
    outlet: Outlet, tariff: Tariff, level: float, begin: float, minutes: float
) -> float:
    cost = 0.0
    for flow in outlet.flows(level, minutes):
        cost += tariff.cost(begin, begin + flow.minutes, flow.rate)
        begin += flow.minutes
    return cost


def draws_at(instance: InstanceData, number: int | None, stop: Stop) -> list[Draw]:
    """The course of a described stop's charge, for the vehicle with that number from 1.

    It is an even one, if today's tables would not give it.
    """
    assert stop.facts and stop.start is not None and stop.charge_time
    begins, level, minutes = stop.start, stop.battery or 0.0, stop.charge_time
    outlet = instance.outlet(number - 1, stop.node - 1, stop.power) if number else None
    if not outlet or not math.isclose(
        outlet.gain(level, minutes), stop.facts.charged, rel_tol=1e-6
    ):
        return [Draw(begins, begins + minutes, HOUR * stop.facts.charged / minutes)]
    draws = []
    for flow in outlet.flows(level, minutes):
        draws.append(Draw(begins, begins + flow.minutes, HOUR * flow.rate))
        begins += flow.minutes
    return draws


def charge_price(instance: InstanceData, number: int | None, stop: Stop) -> float:
    """The mean price of a described stop's charge: the one on record, or else today's."""
    assert stop.facts
    if stop.facts.price is not None:
        return stop.facts.price
    station = instance.station_index.get(stop.node - 1)
    if station is None:
        return 0.0
    draws, tariff = draws_at(instance, number, stop), instance.tariffs[station]
    return (
        sum(tariff.cost(begins, ends, kw / HOUR) for begins, ends, kw in draws) / stop.facts.charged
    )


def day_price(instance: InstanceData, station: int, begin: float, end: float) -> float:
    """The mean price of the station with that index, while it is open between those times."""
    node = instance.stations.item(station)
    begin, end = max(begin, instance.earliest.item(node)), min(end, instance.latest.item(node))
    return instance.tariffs[station].mean(begin, min(end, begin + DAY))


def night_price(instance: InstanceData, vehicle: int) -> float:
    """The least that the night asks for a unit of the vehicle's energy, at its own depot."""
    if not instance.has_night:
        return 0.0
    rules, wakes = instance.in_force, instance.first_departure + DAY
    sleeps = instance.first_departure + (instance.horizon if instance.horizon < DAY else 0.0)
    homes = instance.destinations[rules.depot_number == rules.end_depot[vehicle]]
    depots = homes[:1] if len(homes) else np.append(instance.origins[vehicle], instance.depot_sites)
    for depot in depots.tolist():
        prices = [
            period.price
            for station in instance.stations_at(depot)
            if instance.station_outlet(vehicle, station).rate > 0
            for period in instance.tariffs[station].periods(sleeps, wakes)
        ]
        if (lowest := min(prices, default=math.inf)) < math.inf:
            return lowest
    return instance.night_tariff.mean(sleeps, wakes)
