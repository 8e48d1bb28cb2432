"""The routes of one real vehicle, shift by shift, and the battery that goes through them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from eadarp.model.energy import charge_cost, night_price
from eadarp.model.instance import Instance
from eadarp.model.outlet import Outlet
from eadarp.model.plan import PlugTime

Routes = Sequence[list[int]]
Visit = tuple[int, int]  # vehicle and position
Chain = Mapping[int, list[int]]  # by vehicle, the stop orders of shifts that follow each other
Times = tuple[list[float], list[float]]  # the start and the charging time at each stop
Slots = Mapping[Visit, PlugTime | None]  # when and how fast it may charge; None: only pass by
ANY_TIME = PlugTime(-math.inf, math.inf)


def chains_of(
    instance: Instance, routes: Routes, vehicles: Iterable[int] | None = None
) -> list[Chain]:
    """The whole chains to which these vehicles belong, or else all."""
    wanted = set(range(len(routes)) if vehicles is None else vehicles)
    chosen = (each for each in instance.shifts if not wanted.isdisjoint(each))
    return [{vehicle: routes[vehicle] for vehicle in each} for each in chosen]


def first_charge(instance: Instance, chain: Chain) -> float:
    """What it starts with. Without the shifts before it, that may be as much as the whole."""
    first = min(chain)
    is_first_shift = first == instance.shifts_of[first][0]
    return (instance.initial_charge if is_first_shift else instance.battery).item(first)


def drained_on(instance: Instance, vehicle: int, nodes: list[int]) -> list[float]:
    """The energy of each leg."""
    rules, legs = instance.in_force, (nodes[:-1], nodes[1:])
    energy = rules.discharge_rate[vehicle] * instance.travel.times(*legs)
    if rules.consumption[vehicle]:
        energy += rules.consumption[vehicle] * instance.travel.distances(*legs)
    return energy.tolist()


def held(outlet: Outlet, slot: PlugTime | None) -> Outlet:
    return outlet if slot is None else outlet.held_to(slot.rate)


class Refill(NamedTuple):
    """What the final timing takes the night to do."""

    restores_to: float
    price: float

    @classmethod
    def after(cls, instance: Instance, vehicle: int) -> "Refill":
        shifts = instance.shifts_of[vehicle]
        morning = instance.in_force.morning_charge.item(shifts[0])
        return cls(morning, night_price(instance, shifts[-1]))


class Charge(NamedTuple):
    vehicle: int
    position: int
    station: int  # its index
    outlet: Outlet
    drained: float  # since the charge before


class Battery:
    """A chain's chances to charge, and what comes of given minutes at each."""

    def __init__(self, instance: Instance, chain: Chain, slots: Slots) -> None:
        self.instance, self.chain = instance, chain
        self.capacity = instance.battery.item(min(chain))
        self.charges: list[Charge] = []
        self.last_drained = 0.0  # after the last charge
        for vehicle, nodes in chain.items():
            legs = drained_on(instance, vehicle, nodes) if len(nodes) > 1 else []
            for position, drained in enumerate(legs):
                if outlet := instance.outlet(vehicle, nodes[position]):
                    outlet = held(outlet, slots.get((vehicle, position)))
                    station = instance.station_at(vehicle, nodes[position])
                    self.charges.append(
                        Charge(vehicle, position, station, outlet, self.last_drained)
                    )
                    self.last_drained = 0.0
                self.last_drained += drained

    def minutes_in(self, times: Mapping[int, Times]) -> list[float]:
        return [times[each.vehicle][1][each.position] for each in self.charges]

    def course(self, minutes: Sequence[float]) -> Iterator[tuple[Charge, float, float]]:
        """Each charge with its level on arrival, and as many of its minutes as add anything."""
        level = first_charge(self.instance, self.chain)
        for charge, most in zip(self.charges, minutes, strict=True):
            level -= charge.drained
            top = min(self.capacity, charge.outlet.cap)
            length = min(most, charge.outlet.minutes_between(level, top))
            yield charge, level, length
            level += charge.outlet.gain(level, length)

    def last_level(self, minutes: Sequence[float]) -> float:
        course = self.course(minutes)
        net = sum(each.outlet.gain(level, length) - each.drained for each, level, length in course)
        return first_charge(self.instance, self.chain) + net - self.last_drained

    def bill(self, times: Mapping[int, Times], minutes: Sequence[float], night: Refill) -> float:
        """For charges that start at these times, and for what is then missing at the end."""
        cost = night.price * max(0.0, night.restores_to - self.last_level(minutes))
        for charge, level, length in self.course(minutes):
            begin = times[charge.vehicle][0][charge.position]
            tariff = self.instance.tariffs[charge.station]
            cost += charge_cost(charge.outlet, tariff, level, begin, length)
        return cost
