"""A plan's energy over 24 hours: who charges when, at what power and at what cost."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from eadarp.model.clock import HOUR


class Draw(NamedTuple):
    """A stretch of time at one power."""

    begins: float
    ends: float
    kw: float

    @property
    def energy(self) -> float:
        return self.kw * (self.ends - self.begins) / HOUR


@dataclass(frozen=True)
class Charging:
    """One vehicle's time on one plug. Times run on past 24 hours."""

    vehicle: str
    station: str
    begins: float
    ends: float
    energy: float
    cost: float
    draws: tuple[Draw, ...]  # in between, it is plugged in and takes nothing
    plug: int | None = None  # from 1: by night, where the station has a number of them

    @property
    def peak(self) -> float:
        return max((draw.kw for draw in self.draws), default=0.0)


class Need(NamedTuple):
    """What a vehicle must be given overnight, by means that the tables do not have."""

    vehicle: str
    energy: float
    cost: float


class Bottleneck(StrEnum):
    PLUGS = "plugs"
    GRID = "grid"
    RATE = "rate"
    HOURS = "hours"
    CAP = "cap"
    CONNECTOR = "connector"


class Shortfall(NamedTuple):
    """What the night cannot give back to a vehicle."""

    vehicle: str
    energy: float
    limited_by: Bottleneck


@dataclass(frozen=True)
class Site:
    """The stations that are at one place or on one grid."""

    name: str
    is_depot: bool
    limit: float  # kW; inf if there is none
    load: tuple[Draw, ...]  # from midnight to midnight, with the day and the night together
    by_day: tuple[Charging, ...]
    by_night: tuple[Charging, ...]

    @property
    def peak(self) -> float:
        return max(draw.kw for draw in self.load)


@dataclass(frozen=True)
class Bill:
    day_cost: float
    overnight: float  # the energy that would bring every battery back to its initial charge
    elsewhere: tuple[Need, ...]  # the part of that for vehicles that end without a station
    shortfalls: tuple[Shortfall, ...]
    sites: tuple[Site, ...]  # those that are used

    @property
    def night_cost(self) -> float:
        return math.fsum([*(each.cost for each in self.night), *(e.cost for e in self.elsewhere)])

    @property
    def cost(self) -> float:
        return self.day_cost + self.night_cost

    @property
    def unrestored(self) -> float:
        return math.fsum(each.energy for each in self.shortfalls)

    @property
    def unplanned(self) -> float:
        """The energy for vehicles that end without a station, and so have no night planned."""
        return math.fsum(each.energy for each in self.elsewhere)

    @property
    def night(self) -> list[Charging]:
        return [each for site in self.sites for each in site.by_night]

    @property
    def peak_site(self) -> Site | None:
        """The depot that draws most. Other sites count only if no depot draws anything."""
        return max(self.sites, key=lambda site: (site.is_depot, site.peak), default=None)

    @property
    def peak_power(self) -> float:
        return self.peak_site.peak if self.peak_site else 0.0

    @property
    def figures(self) -> dict[str, float]:
        """By their names in plans, results and metrics."""
        return {
            "energy_cost": self.cost,
            "peak_power": self.peak_power,
            "energy_overnight": self.overnight,
            "energy_unrestored": self.unrestored,
        }
