"""The limit on a station's plugs: checks given times, and finds times that keep it."""

import math
from collections import defaultdict
from collections.abc import Iterator

from eadarp.checker.schedule import Slots, Times, best_times, topped_up
from eadarp.checker.solving import SEARCH_SECONDS, UndecidedError
from eadarp.checker.turns import Routes, Visit, find_turns, taken_at
from eadarp.checker.violation import Violation
from eadarp.model.instance import Instance
from eadarp.model.plan import PlugTime, Sessions

SLACK = 1e-7
PASSING_BY = 1e-4  # a session shorter than this needs no plug


class Bookings:
    """Who charges when, at the stations that have a limit."""

    def __init__(self, instance: Instance, routes: Routes) -> None:
        self.instance, self.routes = instance, routes
        plugs = zip(instance.stations.tolist(), instance.in_force.plugs.tolist(), strict=True)
        self.plugs = {station: int(count) for station, count in plugs if count < math.inf}
        self.visits: dict[int, list[Visit]] = defaultdict(list)
        self.positions: dict[int, list[int]] = defaultdict(list)  # by vehicle
        for vehicle, nodes in enumerate(routes if self.plugs else ()):
            for position in (at for at, node in enumerate(nodes) if node in self.plugs):
                self.visits[nodes[position]].append((vehicle, position))
                self.positions[vehicle].append(position)
        self.sessions: Sessions = {}

    def book(self, vehicle: int, times: Times) -> None:
        for at in self.positions.get(vehicle, ()):
            self.sessions[vehicle, at] = PlugTime(times[0][at], times[0][at] + times[1][at])

    def _full(
        self, station: int, more: int, slack: float, without: int | None = None
    ) -> Iterator[tuple[float, float]]:
        """The spans in which `more` vehicles would not find a plug, `without` that vehicle."""
        spans = [self.sessions[each][:2] for each in self.visits[station] if each[0] != without]
        spans = [
            (begin, end)
            for begin, end in spans + taken_at(self.instance, station)
            if end - begin > slack
        ]
        events = [(begin + slack, 1) for begin, _ in spans] + [(end, -1) for _, end in spans]
        count, since = 0, math.nan
        for time, step in sorted(events):
            count += step
            if step > 0 and count + more == self.plugs[station] + 1:
                since = time - slack
            elif step < 0 and count + more == self.plugs[station]:
                yield since, time

    def clashes(self, tolerance: float) -> Iterator[Violation]:
        for station, visits in self.visits.items():
            for begin, end in self._full(station, 0, tolerance):
                there = [
                    v
                    for v in visits
                    if self.sessions[v][0] <= begin + tolerance < self.sessions[v][1]
                ]
                vehicle, position = max(there or visits, key=self.sessions.__getitem__)
                names = ", ".join(self.instance.vehicle_name(each) for each, _ in there)
                span = " to ".join(self.instance.times_apart(begin, end))
                detail = f"{names} charge at once from {span}, and it has {self._count(station)}"
                yield Violation("plugs", detail, vehicle + 1, position + 1, station + 1)

    def _count(self, station: int) -> str:
        return "1 plug" if self.plugs[station] == 1 else f"{self.plugs[station]} plugs"

    def slots(self, vehicle: int) -> Slots:
        """For each of its visits, all the time around its session that the others leave free."""
        slots: dict[int, tuple[float, float] | None] = {}
        for position in self.positions.get(vehicle, ()):
            begin, end, _ = self.sessions[vehicle, position]
            middle = (begin + end) / 2
            full = list(self._full(self.routes[vehicle][position], 1, SLACK, vehicle))
            free_from = max((last for _, last in full if last <= middle), default=-math.inf)
            free_until = min((first for first, last in full if last > middle), default=math.inf)
            passing = free_until < middle and end - begin < PASSING_BY
            slots[position] = None if passing else (min(begin, free_from), max(end, free_until))
        return slots

    def take_turns(self, times: list[Times], hints: Sessions | None) -> Violation | None:
        """Change `times`, each route's best alone, until they keep the limit and waste no plug."""
        for vehicle, each in enumerate(times):
            self.book(vehicle, each)
        if clash := next(self.clashes(SLACK), None):
            known = hints is not None and self.sessions.keys() <= hints.keys()
            if not (known and self._settle(times, hints)):
                try:
                    if not self._settle(times, find_turns(self.instance, self.routes, self.visits)):
                        plugs = self._count(int(clash.node or 0) - 1)
                        detail = f"in no order can its vehicles share {plugs} in time"
                        if len(self.visits) > 1:
                            detail += ", with the other stations' limits"
                        return Violation("plugs", detail, clash.vehicle, clash.stop, clash.node)
                except UndecidedError:
                    detail = f"no way to take turns was found in {SEARCH_SECONDS} s. Give the times"
                    return Violation("plugs", detail)
        for vehicle, nodes in enumerate(self.routes):
            times[vehicle] = topped_up(
                self.instance, vehicle, nodes, times[vehicle], self.slots(vehicle)
            )
            self.book(vehicle, times[vehicle])
        return None

    def _settle(self, times: list[Times], sessions: Sessions | None) -> bool:
        """Give each route in turn its best times within the gaps around these sessions."""
        if sessions is None:
            return False
        self.sessions = {visit: sessions[visit] for visit in self.sessions}
        for vehicle in list(self.positions):
            found = best_times(
                self.instance, vehicle, self.routes[vehicle], slots=self.slots(vehicle)
            )
            if found is None:
                return False
            times[vehicle] = found
            self.book(vehicle, found)
        return not any(self.clashes(PASSING_BY))  # hints may overlap, and then keep their slots
