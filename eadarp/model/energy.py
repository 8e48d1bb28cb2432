"""What a charge costs, and the prices by which plans are made before their hours are known."""

import math

import numpy as np

from eadarp.model.clock import DAY
from eadarp.model.data import InstanceData
from eadarp.model.outlet import Outlet
from eadarp.model.tariff import Tariff


def charge_cost(
    outlet: Outlet, tariff: Tariff, level: float, begin: float, minutes: float
) -> float:
    cost = 0.0
    for flow in outlet.flows(level, minutes):
        cost += tariff.cost(begin, begin + flow.minutes, flow.rate)
        begin += flow.minutes
    return cost


def day_price(instance: InstanceData, station: int) -> float:
    """The mean price of the station with that index, while it is open and the fleet may be out."""
    node = instance.stations.item(station)
    begin = max(instance.first_departure, instance.earliest.item(node))
    end = min(instance.first_departure + instance.horizon, instance.latest.item(node))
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
