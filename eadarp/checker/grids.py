"""The limit on the power that a grid's plugs draw together."""

import math
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from eadarp.checker.chains import Routes, Visit
from eadarp.checker.violation import Violation, power_text
from eadarp.model.arrays import Floats
from eadarp.model.instance import Instance
from eadarp.model.outlet import Outlet
from eadarp.model.plan import PlugTime
from eadarp.model.rules import NO_GRID

EDGE = 1e-6  # minutes by which sessions that follow each other may overlap
RATE_ROUNDING = 1e-7


def draws_of(outlet: Outlet, level: float, begin: float, minutes: float) -> list[PlugTime]:
    """What a charge really takes from the grid, step by step."""
    draws = []
    for flow in outlet.flows(level, minutes):
        draws.append(PlugTime(begin, begin + flow.minutes, flow.rate))
        begin += flow.minutes
    return draws


class Load(NamedTuple):
    """The sum of some draws over all time, as spans that follow each other."""

    begins: Floats
    ends: Floats
    rates: Floats

    @classmethod
    def of(cls, draws: Sequence[PlugTime]) -> "Load":
        begins, ends, rates = np.reshape(draws, (-1, 3)).T
        times, at = np.unique(np.concatenate([begins, ends]), return_inverse=True)
        changes = np.bincount(at, np.concatenate([rates, -rates]), len(times))
        return cls(
            np.append(-math.inf, times), np.append(times, math.inf), np.append(0, changes.cumsum())
        )

    def peak(self, begin: float, end: float) -> float:
        begin += EDGE
        during = (self.ends > begin) & (self.begins <= max(begin, end - EDGE))
        return float(self.rates[during].max(initial=0.0))

    def at_most(self, rate: float, begin: float, end: float) -> tuple[float, float]:
        """That span, widened for as long as the load is no higher."""
        is_higher = self.rates > rate + RATE_ROUNDING
        first = self.ends[is_higher & (self.begins < begin)].max(initial=-math.inf)
        last = self.begins[is_higher & (self.ends > end)].min(initial=math.inf)
        return min(begin, float(first)), max(end, float(last))

    def gaps(self, limit: float, wanted: PlugTime) -> list[PlugTime]:
        """The parts of what is wanted that fit under the limit, from the most energy down.

        None can be made longer or faster.
        """
        gaps = set()
        for at in np.flatnonzero((self.ends > wanted.begin) & (self.begins < wanted.end)).tolist():
            if (rate := min(wanted.rate, limit - self.rates.item(at))) > RATE_ROUNDING:
                first, last = self.at_most(limit - rate, self.begins.item(at), self.ends.item(at))
                gaps.add(PlugTime(max(first, wanted.begin), min(last, wanted.end), rate))
        return sorted(gaps, key=lambda gap: ((gap.begin - gap.end) * gap.rate, gap))


class Grid:
    """Who draws how much from one grid, and when."""

    def __init__(self, instance: Instance, first_station: int) -> None:
        rules, self.instance = instance.in_force, instance
        self.limit: float = rules.grid_limit.item(first_station)
        self.nodes: dict[Visit, int] = {}  # of the visits to its stations
        self.draws: dict[Visit, list[PlugTime]] = {}
        self.taken = []  # by vehicles that are in no route
        for node, begin, end, rate in rules.plugs_taken.tolist():
            station = instance.station_index[int(node)]
            if instance.grids[station] == first_station:
                most = min(rate, self.limit, rules.charging_rate.item(station))
                self.taken.append(PlugTime(begin, end, most))

    def drawn(self, without: Container[int] = ()) -> list[PlugTime]:
        """By all but those vehicles."""
        kept = (draws for visit, draws in self.draws.items() if visit[0] not in without)
        return [draw for draws in kept for draw in draws] + self.taken

    def taken_in_steps(self) -> list[PlugTime]:
        """The sum of what is `taken`, as far as the limit goes."""
        steps = zip(*(each.tolist() for each in Load.of(self.taken)), strict=True)
        return [
            PlugTime(a, b, min(rate, self.limit)) for a, b, rate in steps if rate > RATE_ROUNDING
        ]

    def overloads(self, tolerance: float, past: Container[Visit] = ()) -> Iterator[Violation]:
        """Where it gives more than its limit, unless only to charges that are `past` changing."""
        load, told = Load.of(self.drawn()), set()
        is_over = load.rates > self.limit + max(tolerance, RATE_ROUNDING)
        for at in np.flatnonzero(is_over & (load.ends - load.begins > tolerance)).tolist():
            begin, end, rate = (each.item(at) for each in load)
            there = list(self._drawing((begin + end) / 2))
            if not (changeable := [each for each in there if each not in past]):
                continue
            vehicle, position = last = max(changeable, key=lambda each: self.draws[each][0].begin)
            if last not in told:
                told.add(last)
                detail = self._overload_text((each for each, _ in there), begin, end, rate)
                yield Violation("grid", detail, vehicle + 1, position + 1, self.nodes[last] + 1)

    def _drawing(self, time: float) -> Iterator[Visit]:
        for visit, draws in self.draws.items():
            if any(each.rate and each.begin <= time < each.end for each in draws):
                yield visit

    def _overload_text(self, vehicles: Iterable[int], begin: float, end: float, rate: float) -> str:
        instance = self.instance
        names = ", ".join(map(instance.vehicle_name, vehicles))
        span = " to ".join(instance.times_apart(begin, end))
        drawn, limit = power_text(instance, rate), power_text(instance, self.limit)
        return f"with {names} charging, it gives {drawn} from {span}, and grid_limit is {limit}"


def grids_by_visit(instance: Instance, routes: Routes) -> dict[Visit, Grid]:
    """For the visits to stations that have a limit."""
    firsts = zip(instance.stations.tolist(), instance.grids.tolist(), strict=True)
    limited = {node: first for node, first in firsts if first != NO_GRID}
    visits: dict[int, dict[Visit, int]] = defaultdict(dict)
    for vehicle, nodes in enumerate(routes if limited else ()):
        for position in (at for at, node in enumerate(nodes) if node in limited):
            visits[limited[nodes[position]]][vehicle, position] = nodes[position]
    grids: dict[Visit, Grid] = {}
    for first, nodes_by_visit in visits.items():
        grid = Grid(instance, first)
        grid.nodes = nodes_by_visit
        grids |= dict.fromkeys(nodes_by_visit, grid)
    return grids
