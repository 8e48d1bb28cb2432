"""How each vehicle charges at each station, and at what price, in the form that kernels read."""

import math
from typing import NamedTuple

import numpy as np

from eadarp.jit.records import RecordRows, Records, record_rows
from eadarp.model.arrays import Floats
from eadarp.model.energy import day_price, night_price
from eadarp.model.instance import Instance
from eadarp.model.outlet import Outlet
from eadarp.model.rules import NO_STATION
from eadarp.routing.problem import NO_TAPER, OutletRecord, TaperStep, VehicleRecord

Taper = tuple[tuple[float, float], ...]  # the fields of each `TaperStep`


class Outlets(NamedTuple):
    table: RecordRows[OutletRecord]
    tapers: RecordRows[TaperStep]
    least_prices: Floats  # per vehicle, for a unit of the instance's energy


def describe_outlets(instance: Instance, cars: Records[VehicleRecord]) -> Outlets:
    """Also set each car's best rate, its row of the table, and its outlet at its origin."""
    kinds = [_kind(instance, vehicle) for vehicle in range(len(cars))]
    one_of_each = {kind: vehicle for vehicle, kind in enumerate(kinds)}
    outlets = {kind: _outlets_of(instance, vehicle) for kind, vehicle in one_of_each.items()}
    best = {kind: max((each.rate for each in own), default=0.0) for kind, own in outlets.items()}
    nominal = np.minimum(instance.in_force.max_charging_rate, instance.charging_rate)
    for shifts in instance.shifts:  # which hand deficits over, and so need one unit for them
        cars.rate[shifts] = max(best[kinds[each]] for each in shifts) or nominal[shifts[0]]

    prices, nights = _day_prices(instance), _night_prices(instance)
    least_prices = np.minimum(nights, prices.min(axis=1, initial=math.inf))
    for shifts in instance.shifts if instance.has_shifts else ():
        least_prices[shifts] = least_prices[shifts].min()
    premiums = (prices - least_prices[:, None]) * cars.rate[:, None]
    cars.night_price[:] = (nights - least_prices) * cars.rate
    cars.night_price[[each for shifts in instance.shifts for each in shifts[:-1]]] = 0.0

    rows: dict[tuple[object, ...], int] = {}
    keys = zip(kinds, cars.rate.tolist(), map(bytes, premiums), strict=True)
    cars.outlets[:] = [rows.setdefault(key, len(rows)) for key in keys]
    table = record_rows(len(rows), len(instance.stations), OutletRecord)
    tapers: dict[Taper, int] = {}
    for row, vehicle in zip(*np.unique(cars.outlets, return_index=True), strict=True):
        rate = cars.rate[vehicle]
        for station, outlet in enumerate(outlets[kinds[vehicle]]):
            taper = _taper(outlet, instance.battery.item(vehicle), rate)
            number = tapers.setdefault(taper, len(tapers)) if taper else NO_TAPER
            table[row][station] = outlet.rate / rate, premiums[vehicle, station], number
    _plug_in_at_origins(instance, cars, table)
    return Outlets(table, _taper_table(list(tapers)), least_prices)


def _day_prices(instance: Instance) -> Floats:
    """By vehicle and station, over the hours in which that vehicle may be out."""
    stations = range(len(instance.stations))
    if not instance.has_prices:
        return np.zeros((instance.n_vehicles, len(stations)))
    ends = np.minimum(instance.in_force.shift_end, instance.first_departure + instance.horizon)
    hours = list(zip(instance.earliest[instance.origins].tolist(), ends.tolist(), strict=True))
    known = {span: [day_price(instance, each, *span) for each in stations] for span in set(hours)}
    return np.reshape([known[span] for span in hours], (len(hours), len(stations)))


def _night_prices(instance: Instance) -> Floats:
    """All shifts of a vehicle have that of the last."""
    prices = np.zeros(instance.n_vehicles)
    for shifts in instance.shifts if instance.has_prices else ():
        prices[shifts] = night_price(instance, shifts[-1])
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
    in_reach = instance.stations_without_driver(vehicle)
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
