"""An instance as users' solvers see it, with nodes numbered from 1 as in plans. All public."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Node:
    earliest: float  # start of service
    latest: float
    service: float
    load: int  # negative at a drop-off


@dataclass(frozen=True)
class Request:
    pickup: int
    dropoff: int
    max_ride: float


@dataclass(frozen=True)
class Vehicle:
    origin: int
    seats: int
    battery: float
    initial_charge: float
    gamma: float
    discharge_rate: float
    max_shift: float  # from leaving its origin to reaching its depot; inf if there is no limit


@dataclass(frozen=True)
class Charger:
    node: int
    rate: float
