"""How each vehicle charges at each station, and at what price, in the form that kernels read."""

import math
from typing import NamedTuple

import numpy as np

from eadarp.jit.records import RecordRows, Records, record_rows
from eadarp.model.energy import day_price, night_price
from eadarp.model.instance import Instance
from eadarp.model.outlet import Outlet
from eadarp.model.rules import NO_STATION
from eadarp.routing.problem import NO_TAPER, OutletRecord, TaperStep, VehicleRecord

Taper = tuple[tuple[float, float], ...]  # the fields of each `TaperStep`


class Outlets(NamedTuple):
    table: RecordRows[OutletRecord]
    tapers: RecordRows[TaperStep]
    least_prices: np.ndarray  # per vehicle, for a unit of the instance's energy


def describe_outlets(instance: Instance, cars: Records[VehicleRecord]) -> Outlets:
    """Also set each car's best rate, its row of the table, and its outlet at its origin."""
    stations = range(len(instance.stations))
    prices = np.array(
        [day_price(instance, each) if instance.has_prices else 0 for each in stations]
    )
    nights = _night_prices(instance)
    kinds: dict[tuple[object, ...], int] = {}  # the first vehicle of each
    firsts = [kinds.setdefault((*_kind(instance, v), nights[v]), v) for v in range(len(cars))]
    table = record_rows(len(kinds), len(stations), OutletRecord)
    tapers: dict[Taper, int] = {}
    least_prices = np.zeros(len(cars))
    for row, vehicle in enumerate(kinds.values()):
        outlets, alike = _outlets_of(instance, vehicle), np.equal(firsts, vehicle)
        best = max((each.rate for each in outlets), default=0.0)
        best = best or min(instance.in_force.max_charging_rate[vehicle], instance.charging_rate)
        least = prices.min(initial=nights[vehicle])
        for station, outlet in enumerate(outlets):
            taper = _taper(outlet, instance.battery.item(vehicle), best)
            number = tapers.setdefault(taper, len(tapers)) if taper else NO_TAPER
            table[row][station] = outlet.rate / best, (prices[station] - least) * best, number
        cars.rate[alike], cars.outlets[alike], least_prices[alike] = best, row, least
        cars.night_price[alike] = (nights[vehicle] - least) * best
    cars.night_price[[each for shifts in instance.shifts for each in shifts[:-1]]] = 0.0
    _plug_in_at_origins(instance, cars, table)
    return Outlets(table, _taper_table(list(tapers)), least_prices)


def _night_prices(instance: Instance) -> list[float]:
    """All shifts of a vehicle have that of the last."""
    prices = [0.0] * instance.n_vehicles
    for shifts in instance.shifts if instance.has_prices else ():
        price = night_price(instance, shifts[-1])
        for vehicle in shifts:
            prices[vehicle] = price
    return prices


def _kind(instance: Instance, vehicle: int) -> tuple[object, ...]:
    """A key that is equal for vehicles that charge alike."""
    rules = instance.in_force
    has_curves = rules.vehicle_curve.size or rules.station_curve.size
    return (
        rules.max_charging_rate.item(vehicle),
        rules.vehicle_curve[vehicle].tobytes(),
        instance.battery.item(vehicle) if has_curves else None,
        (rules.features[vehicle] & rules.station_needs.any(axis=0)).tobytes(),
        instance.travel.site(instance.origins[vehicle]) if rules.between_shifts[vehicle] else None,
    )


def _outlets_of(instance: Instance, vehicle: int) -> list[Outlet]:
    outlets = [instance.station_outlet(vehicle, each) for each in range(len(instance.stations))]
    if not instance.in_force.between_shifts[vehicle]:
        return outlets
    in_reach = instance.stations_at(instance.origins.item(vehicle))
    return [each if at in in_reach else each.held_to(0.0) for at, each in enumerate(outlets)]


def _taper(outlet: Outlet, battery: float, best: float) -> Taper:
    """Its steps, up to one of no rate. None if one rate fills the battery."""
    if len(outlet.steps) == 1:
        return ()
    tops = [step.level for step in outlet.steps[1:]] + [battery]
    steps = zip(outlet.steps, tops, strict=True)
    charging = [((battery - top) / best, step.rate / best) for step, top in steps if step.rate]
    return *charging, (-math.inf, 0.0)


def _taper_table(tapers: list[Taper]) -> RecordRows[TaperStep]:
    table = record_rows(len(tapers), max(map(len, tapers), default=0), TaperStep)
    for row, taper in enumerate(tapers):
        for index, step in enumerate(taper):
            table[row][index] = step
    return table


def _plug_in_at_origins(
    instance: Instance, cars: Records[VehicleRecord], table: RecordRows[OutletRecord]
) -> None:
    rules = instance.in_force
    cars.plugged_rate[:], cars.plugged_taper[:] = rules.plugged_rate / cars.rate, NO_TAPER
    cars.plugged_until[:] = rules.plugged_until
    for vehicle in np.flatnonzero(rules.plugged_at != NO_STATION):
        cars[vehicle].plugged_taper = table[cars[vehicle].outlets, rules.plugged_at[vehicle]].taper
