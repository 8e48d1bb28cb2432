"""Writes the rules and the cost of a vehicle's stop orders as linear programs."""

import math
from typing import NamedTuple

from eadarp.checker.aims import CHARGING_AIM, LAST_AIM, weights_of
from eadarp.checker.chains import (
    ANY_TIME,
    Chain,
    Refill,
    Slots,
    Times,
    drained_on,
    first_charge,
    held,
)
from eadarp.checker.charging import Piece, along_curve, pay_tariff
from eadarp.checker.drives import ROOM, RouteDrives
from eadarp.checker.program import Bounded, Linear, Program, Terms
from eadarp.model.floor import may_arrive_low
from eadarp.model.instance import Instance
from eadarp.model.outlet import Outlet
from eadarp.model.plan import PlugTime

RULES = ("time window", "ride time", "battery", "battery reserve", "shift", "break", "handover")


class _Charge(NamedTuple):
    position: int
    outlet: Outlet
    level: Linear  # on arrival
    pieces: list[Piece]


class RouteProgram(NamedTuple):
    """Columns: a start per stop, then one more each: charging time or excess ride time.

    Further columns follow for traffic, curves, prices and shifts. Energy counts in minutes at the
    instance's `charging_rate`, for one scale.
    """

    program: Program
    marks: dict[int, tuple[str, int]]  # by row: its rule, and the position that it is about
    charges: list[_Charge]
    drives: RouteDrives
    first_level: Linear
    last_level: Linear

    def times(self, values: list[float]) -> Times:
        count, unit = len(self.drives.nodes), self.drives.instance.charging_rate
        minutes = [0.0] * count
        for position, outlet, level, pieces in self.charges:
            minutes[position] = max(0.0, values[count + position])
            if len(outlet.steps) > 1:  # with time to spare, it may have left fast pieces unused
                arrives_with = unit * level.value(values)
                gain = sum(values[each.minutes] * each.rate for each in pieces)
                needed = outlet.minutes_between(arrives_with, min(arrives_with + gain, outlet.cap))
                minutes[position] = min(minutes[position], needed)
        return values[:count], minutes


def route_program(
    instance: Instance, vehicle: int, nodes: list[int], n_rules: int, slots: Slots
) -> RouteProgram:
    """The program of one route, under the first `n_rules` RULES but for the break."""
    return route_programs(instance, {vehicle: nodes}, n_rules, slots)[0]


def route_programs(
    instance: Instance, chain: Chain, n_rules: int, slots: Slots, *, priced: bool = True
) -> list[RouteProgram]:
    """The same for each route of the chain that is not parked. They are yet to be `joined`."""
    moving = [vehicle for vehicle, nodes in chain.items() if len(nodes) > 1]
    shifts, rules = instance.shifts_of[min(chain)], RULES[:n_rules]
    is_priced = priced and instance.has_prices and rules == RULES
    start = first_charge(instance, chain) / instance.charging_rate
    level, routes = Bounded(Linear({}, start), start, start), []
    for vehicle in moving:
        writer = _ProgramWriter(instance, vehicle, chain[vehicle], rules, level, is_priced)
        may_be_low = vehicle == moving[0] and may_arrive_low(instance, shifts[0])
        ends_the_day = vehicle == moving[-1] and shifts[-1] in chain
        routes.append(writer.route(slots, may_be_low, ends_the_day))
        level = writer.level()
    return routes


def joined(routes: list[RouteProgram], n_rules: int = len(RULES)) -> tuple[Program, list[int]]:
    """One program for a chain's routes, and the index there of each one's first column."""
    if len(routes) == 1:
        return routes[0].program, [0]
    program = Program()
    firsts = [program.include(each.program) for each in routes]
    program.thresholds = [
        threshold.shifted(first)
        for each, first in zip(routes, firsts, strict=True)
        for threshold in each.program.thresholds
    ]
    program.guesses = [
        [value for guess in guesses for value in guess]
        for guesses in zip(*(each.program.whole_guesses() for each in routes), strict=False)
    ]
    for at in range(1, len(routes)):
        before, after = routes[at - 1], routes[at]
        left = before.last_level.shifted(firsts[at - 1])
        program.require(0.0, after.first_level.shifted(firsts[at]).minus(left), 0.0)
        if "handover" in RULES[:n_rules]:
            returns = firsts[at - 1] + len(before.drives.nodes) - 1
            program.require(0.0, Linear({firsts[at]: 1.0, returns: -1.0}), math.inf)
    return program, firsts


class _ProgramWriter:
    """Adds a route's rows, stop by stop."""

    def __init__(
        self,
        instance: Instance,
        vehicle: int,
        nodes: list[int],
        rules: tuple[str, ...],
        handed: Bounded,
        is_priced: bool,
    ) -> None:
        self.instance, self.vehicle, self.nodes, self.rules = instance, vehicle, nodes, rules
        self.count = count = len(nodes)
        self.is_priced = is_priced
        self.drives = RouteDrives(instance, vehicle, nodes, instance.has_traffic and rules == RULES)
        self.drained = drained_on(instance, vehicle, nodes)
        self.loads = instance.load[nodes].cumsum().tolist()
        # From there it goes home at once. The origin stands for that if it has no rider to come.
        self.last_rider = max(
            at for at, node in enumerate(nodes) if not at or node < 2 * instance.n_requests
        )
        self.positions = {node: position for position, node in enumerate(nodes)}
        self.marks: dict[int, tuple[str, int]] = {}
        self.charges: list[_Charge] = []

        self.weights = weights = weights_of(instance, vehicle)
        wishes = [0] * count if instance.wishes is None else instance.wishes[nodes].tolist()
        self.program = Program(
            cost=[wish * weights.wishes + LAST_AIM / count for wish in wishes] + [0.0] * count,
            lower=instance.earliest[nodes].tolist() + [0.0] * count,
            upper=instance.latest[nodes].tolist() + [0.0] * count,
        )
        self.program.guesses = list(self.drives.likely_starts())
        self.program.cost[0] = -LAST_AIM / count / 2
        self.program.pay_for(Linear({count - 1: 1.0, 0: -1.0}), weights.time_out)
        shift_end = instance.in_force.shift_end.item(vehicle)
        self.program.upper[count - 1] = min(self.program.upper[count - 1], shift_end)

        self.unit = instance.charging_rate
        self.full = instance.battery.item(vehicle) / self.unit
        self.least, self.most = handed.least, handed.most  # of its level; the first if uncharged
        self.charged: Terms = {}  # what each column adds to the least
        if handed.amount.terms:
            self.charged[self.program.column(0.0, 0.0, math.inf)] = 1.0

    def level(self) -> Bounded:
        return Bounded(Linear(dict(self.charged), self.least), self.least, self.most)

    def route(self, slots: Slots, may_be_low: bool, ends_the_day: bool) -> RouteProgram:
        n, first_level = self.instance.n_requests, self.level().amount
        for position, node in enumerate(self.nodes):
            outlet, is_last = self.drives.outlets[position], position == self.count - 1
            if n <= node < 2 * n:
                self._add_ride(position)
            if position and (outlet or is_last):
                self._add_floor(position, may_be_low and position == 1 and outlet is not None)
            if is_last and ends_the_day:
                self._add_end_of_day()
            if outlet:
                slot = slots.get((self.vehicle, position), ANY_TIME)
                self._add_charging(position, held(outlet, slot), slot)
            if not is_last:
                self._add_leg(position)
        self._add_shift()
        levels = first_level, self.level().amount
        return RouteProgram(self.program, self.marks, self.charges, self.drives, *levels)

    def _require(self, rule: str, position: int, low: float, high: float, terms: Terms) -> None:
        if rule in self.rules:
            self.marks[len(self.program.rows)] = rule, position
            self.program.rows.append((low, high, dict(terms)))

    def _add_ride(self, dropoff: int) -> None:
        if "ride time" not in self.rules:
            return
        request = self.nodes[dropoff] - self.instance.n_requests
        pickup, excess = self.positions[request], self.count + dropoff
        between_starts, boarding = {dropoff: 1.0, pickup: -1.0}, self.drives.service[pickup]
        longest = self.instance.max_ride.item(request) + boarding
        self._require("ride time", dropoff, -math.inf, longest, between_starts)
        soonest = Linear({pickup: 1.0}, self.instance.direct.item(request) + boarding)
        if self.instance.has_traffic:
            direct = self.drives.direct_ride(pickup)
            soonest = direct.time.plus(direct.length_in(self.program, self.instance.traffic))
        self.program.require(-math.inf, Linear({dropoff: 1.0, excess: -1.0}).minus(soonest), 0.0)
        self.program.cost[excess], self.program.upper[excess] = self.weights.excess, math.inf

    def _add_floor(self, position: int, may_be_low: bool) -> None:
        share = 0.0 if may_be_low else self.instance.in_force.min_charge.item(self.vehicle)
        self._require("battery", position, share * self.full - self.least, math.inf, self.charged)

    def _add_end_of_day(self) -> None:
        lacking = self.instance.gamma.item(self.vehicle) * self.full - self.least
        self._require("battery reserve", self.count - 1, lacking, math.inf, self.charged)
        if self.is_priced:
            night = Refill.after(self.instance, self.vehicle)
            price = self.weights.money * night.price * self.unit
            missing = Linear({self.program.column(price, 0.0, math.inf): 1.0})
            restored = self.level().amount.plus(missing)
            self.program.require(night.restores_to / self.unit, restored, math.inf)

    def _add_charging(self, position: int, outlet: Outlet, slot: PlugTime | None) -> None:
        """Let it charge within the slot, or only pass by if there is none."""
        program, length, until = self.program, self.count + position, outlet.until
        pieces = along_curve(program, length, outlet, self.level(), self.unit)
        self.charges.append(_Charge(position, outlet, self.level().amount, pieces))
        self.charged |= {each.minutes: each.rate / self.unit for each in pieces}
        self.most = max(self.most, min(self.full, outlet.cap / self.unit))
        program.rows.append((-math.inf, self.full - self.least, dict(self.charged)))
        program.cost[length] = CHARGING_AIM
        if slot:
            program.lower[position] = max(program.lower[position], slot.begin)
            program.upper[length], until = math.inf, min(until, slot.end)
        if until < math.inf:
            program.rows.append((-math.inf, until, {position: 1.0, length: 1.0}))
        if slot and self.is_priced:
            first = max(self.drives.earliest[position], slot.begin) - ROOM
            last = min(self.drives.ends_by(position), until) + ROOM
            station = self.instance.station_at(self.vehicle, self.nodes[position])
            begin = Bounded(Linear({position: 1.0}), first, last)
            pay_tariff(program, pieces, begin, self.instance.tariffs[station], self.weights.money)

    def _add_leg(self, position: int) -> None:
        drives = self.drives
        leaves_at_once = self.loads[position] or position >= self.last_rider
        drive = drives.at_once(position) if leaves_at_once else drives.just_in_time(position)
        length = drive.length_in(self.program, self.instance.traffic)
        between = Linear({position + 1: 1.0}).minus(drives.free_from(position))
        self.program.require(0.0, between.minus(length), math.inf)
        if position <= self.last_rider:  # or it would sit out a rush hour at a station
            self.program.pay_for(length, self.weights.driving)
        self.least -= self.drained[position] / self.unit
        self.most -= self.drained[position] / self.unit

    def _add_shift(self) -> None:
        longest, last = self.instance.in_force.max_shift.item(self.vehicle), self.count - 1
        if longest < math.inf:
            self._require("shift", last, -math.inf, longest, {last: 1.0, 0: -1.0})
