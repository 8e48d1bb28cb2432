"""Reads what the caller says of the day: the time, who is late, and what batteries show."""

import datetime
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from eadarp.errors import InputError, require_number, suggestion
from eadarp.formats.plan_names import Directory
from eadarp.formats.scenario.names import normal_name
from eadarp.formats.scenario.values.clocks import parse_moment
from eadarp.formats.values import parse_number
from eadarp.model.clock import DAY
from eadarp.model.instance import Instance

LONGEST_DELAY = 7 * DAY
_READING = re.compile(r"\s*(.*?)\s*(%|kwh)?\s*", re.IGNORECASE | re.DOTALL)


class Events(NamedTuple):
    now: float  # -inf before the day
    delays: dict[int, float]  # minutes, by vehicle
    readings: dict[int, float]  # the energy in its battery, by its first shift


def minutes_of(instance: Instance, now: str | float | datetime.datetime | datetime.time) -> float:
    """A time on the instance's clock. A small hour is on the next day if the service runs on."""
    if isinstance(now, datetime.datetime | datetime.time):
        now = now.strftime("%H:%M:%S")
    if not isinstance(now, str):
        require_number("now", now)
        return float(now)
    try:
        minutes = parse_moment(now).minutes if instance.names else parse_number(now)
    except ValueError as error:
        raise InputError(f"now: {error}") from None
    begins = instance.first_departure
    is_next_day = minutes < begins and minutes + DAY <= begins + instance.horizon
    return minutes + DAY if instance.names and is_next_day else minutes


def delays_of(instance: Instance, late: Mapping[str, float]) -> dict[int, float]:
    """Minutes by a vehicle's index, from minutes by its name."""
    delays: dict[int, float] = {}
    for vehicle, minutes in _by_vehicle(instance, late, "late", "minutes", "20"):
        name = instance.vehicle_name(vehicle)
        require_number(f"late: the minutes of {name}", minutes, 0, LONGEST_DELAY)
        delays[vehicle] = delays.get(vehicle, 0.0) + float(minutes)
    return {vehicle: minutes for vehicle, minutes in delays.items() if minutes}


def readings_of(instance: Instance, charge: Mapping[str, str | float]) -> dict[int, float]:
    """Energy by a vehicle's index, from `32%`, `0.32` or `12 kWh` by its name."""
    readings: dict[int, float] = {}
    for shift, shown in _by_vehicle(instance, charge, "charge", "a level", '"32%"'):
        vehicle = instance.shifts_of[shift][0]
        name, capacity = instance.vehicle_name(vehicle), instance.battery.item(vehicle)
        if not capacity:
            raise InputError(f"charge: {name} has no battery_capacity")
        if vehicle in readings:
            raise InputError(f"charge: {name} is given twice")
        readings[vehicle] = _energy(str(shown), capacity)
        if not 0 <= readings[vehicle] <= capacity:
            raise InputError(
                f"charge: the level of {name} must be from 0% to 100%, or from 0 kWh to "
                f"{instance.energy(capacity)}, with its unit, not {shown!r}"
            )
    return readings


def _energy(text: str, capacity: float) -> float:
    """Nan if the text is no level."""
    match = _READING.fullmatch(text)
    assert match
    try:
        amount = parse_number(match[1])
    except ValueError:
        return float("nan")
    if match[2] == "%":
        return amount / 100 * capacity
    return amount if match[2] else amount * capacity


def _by_vehicle(
    instance: Instance, given: Mapping[str, Any], key: str, what: str, example: str
) -> Iterator[tuple[int, Any]]:
    if not isinstance(given, Mapping):
        raise InputError(
            f'{key} must give {what} by vehicle, as in {{"Van 1": {example}}}, not {given!r}'
        )
    numbers = Directory(instance).vehicles
    for name, value in given.items():
        number = numbers.get(normal_name(str(name)))
        if number is None:
            hint = suggestion(str(name), map(instance.vehicle_name, range(instance.n_vehicles)))
            raise InputError(f"{key}: {instance.name} has no vehicle {name!r}. {hint}")
        yield number - 1, value
