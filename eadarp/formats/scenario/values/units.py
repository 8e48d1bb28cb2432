"""Units in headings and cells. Each is converted to ours or refused; none is dropped."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from eadarp.formats.scenario.vocabulary import LISTS
from eadarp.formats.values import shorten
from eadarp.model.arrays import Floats

Figures = TypeVar("Figures", float, Floats)


class Quantity(NamedTuple):
    wording: str  # of the units that it may have
    factors: Mapping[str, float]  # to our unit, which comes first
    # The likeliest units of a bare number that is far too small, and of one that is far too large.
    guesses: tuple[str, str] = ("", "")


def _spelt(*units: tuple[float, str]) -> dict[str, float]:
    """Map each spelling to its factor, given the factors with their spellings."""
    return {word: factor for factor, words in units for word in words.split()}


PERCENT = _spelt((0.01, "% percent pct /cent"))
FRACTION = _spelt((1, "share fraction 01"))
SECONDS = _spelt((1 / 60, "s sec secs second seconds sek sekunden secondes segundos"))
MINUTES = _spelt((1, "min mins minute minutes minuten minutos minuti"))
HOURS = _spelt((60, "h hr hrs hour hours std stunden heures horas"))
CLOCKS = _spelt((1, "hmm hhmm hmmss hhmmss 24h"))  # as in (hh:mm)
MINUTE_CLOCKS = _spelt((1, "mss mmss"))
MILE = 1.609344  # km
_KM, _MILES = "km kms kilometre kilometres kilometer kilometers", "mi mile miles"

DURATION = Quantity(
    "minutes",
    MINUTES | SECONDS | HOURS | CLOCKS | MINUTE_CLOCKS | _spelt((1 / 6e4, "ms"), (1440, "days")),
    ("h", "s"),
)
CLOCK = Quantity("clock times", CLOCKS | MINUTES | SECONDS | HOURS | _spelt((1, "local time utc")))
ENERGY = Quantity("kWh", _spelt((1, "kwh"), (1e-3, "wh"), (1e3, "mwh")), ("", "Wh"))
CHARGE = Quantity("kWh or %", {**ENERGY.factors, **PERCENT, **FRACTION}, ("share", ""))
POWER = Quantity(
    "kW", _spelt((1, "kw kwh/h"), (1e-3, "w wh/h"), (1e3, "mw"), (60, "kwh/min")), ("", "W")
)
SPEED = Quantity("km/h", _spelt((1, "km/h kmh kph"), (MILE, "mph mi/h"), (3.6, "m/s")))
SHARE = Quantity("a share or %", FRACTION | PERCENT)
FACTOR = Quantity("a factor", _spelt((1, "x × times")) | PERCENT, ("", "%"))
DEGREES = Quantity("degrees", _spelt((1, "° deg degrees wgs84")))
PLANE = Quantity("plain numbers or km", {"km": 1})
COUNT = Quantity(
    "plain numbers",
    _spelt((1, "pax people person persons adult adults child children seats count y/n yes/no")),
)
DISTANCE = Quantity(
    "km, m or miles",
    _spelt((1, _KM), (1e-3, "m metre metres meter meters"), (MILE, _MILES), (MILE / 5280, "ft")),
)

_ROAD_LENGTHS = _spelt((1, _KM), (MILE, _MILES))
_PER_DISTANCE = {
    f"/{count}{unit}": 1 / (int(count or 1) * km)
    for unit, km in _ROAD_LENGTHS.items()
    for count in ("", "100")
}
MONEY = Quantity("an amount of money", {"/day": 1, "/vehicle": 1})
COST_PER_KM = Quantity("an amount per km or per mile", _PER_DISTANCE)
COST_PER_HOUR = Quantity(
    "an amount per hour or per minute",
    {f"/{unit}": 60 / minutes for unit, minutes in (HOURS | MINUTES).items()},
)
_CENTS = "ct cent cents ¢ pence p c"
COST_PER_KWH = Quantity(
    "an amount per kWh, in cents or not, or per MWh",
    {"/kwh": 1, "kwh": 1, "/mwh": 1e-3}
    | {cent + per: 0.01 for cent in _CENTS.split() for per in ("", "/kwh")},
)
# These grow as the consumption falls, and their factors give km per kWh.
_EFFICIENCIES = {f"{unit}/kwh": km for unit, km in _ROAD_LENGTHS.items()}
_ENERGY_PER_DISTANCE = {
    energy + per.replace("/", slash): 100 * kwh * by
    for energy, kwh in ENERGY.factors.items()
    for per, by in _PER_DISTANCE.items()
    for slash in ("/", "")  # as in consumption_wh_km
}
CONSUMPTION = Quantity(
    "kWh/100km, kWh/km, Wh/km, km/kWh, or one of these with miles",
    {"kwh/100km": 1} | _ENERGY_PER_DISTANCE | _EFFICIENCIES,
    ("kWh/km", "Wh/km"),
)
COSTS = (MONEY, COST_PER_KM, COST_PER_HOUR, COST_PER_KWH)
RATES = (COST_PER_KM, COST_PER_HOUR, COST_PER_KWH, CONSUMPTION)
_MEASURED = (DURATION, CHARGE, POWER, SPEED, DEGREES, DISTANCE, *RATES)
MEASURES = {"ah", "kg", "lb", "lbs", *(unit for each in _MEASURED for unit in each.factors)}

_SIGN = r"GH¢|[A-Z]{0,2}[$£¤¥฿\u20a0-\u20c0￥]"  # any other ¢ is a hundredth
# Ft and R count only in this case, as ft is also a length.
_CODES = rf"(?<![^\W\d_])(?:(?i:{'|'.join(LISTS['currencies'].split())})|Ft|R)(?![^\W\d_])\.?"
CURRENCY = re.compile(f"{_SIGN}|{_CODES}")
_FILLER = re.compile(r"(?i)(?<![a-z])in(?![a-z])|[\s_.,:*()\[\]#?-]")
_PER = re.compile(r"(?i)(?<![a-z])per(?![a-z])")


def normal_unit(text: str) -> str:
    """Return `(in kWh per km)` as `kwh/km`."""
    return _FILLER.sub("", _PER.sub("/", text)).casefold()


def unit_for(quantity: Quantity, text: str) -> str:
    """The same, and without a currency if it is a cost: a day's costs are all in one."""
    return normal_unit(CURRENCY.sub("", text) if quantity in COSTS else text)


def is_unit(text: str) -> bool:
    """Tell whether a text has nothing but a unit, such as `kWh`, `€` or `€ per mile`."""
    is_money = bool(CURRENCY.search(text)) and unit_for(MONEY, text) in ("", *MONEY.factors)
    return is_money or normal_unit(text) in MEASURES or unit_for(MONEY, text) in MEASURES


def factor(quantity: Quantity, unit: str) -> float:
    """Return what turns the unit into ours. Raises ValueError if it measures something else."""
    if unit and unit not in quantity.factors:
        raise ValueError(f"the unit {shorten(unit)!r} cannot be used here. Give {quantity.wording}")
    return quantity.factors[unit] if unit else 1


def scaled(number: Figures, by: float) -> Figures:
    """Multiply by a factor. Dividing keeps 450 s at exactly 7.5 minutes, and 7 % at 0.07."""
    divides = by < 1 and math.isclose(1 / by, round(1 / by))
    return number / round(1 / by) if divides else number * by


def converted(number: float, quantity: Quantity, unit: str) -> float:
    """Return the number in our unit."""
    value = scaled(number, factor(quantity, unit))
    if unit not in _EFFICIENCIES:
        return value
    if value <= 0:
        raise ValueError(f"must be more than 0 {unit}")
    return 100 / value
