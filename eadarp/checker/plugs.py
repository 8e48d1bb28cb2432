"""The limits on plugs and grids: checks given times, and finds times that keep them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

from eadarp.checker.chains import ANY_TIME, Battery, Chain, Routes, Slots, Times, Visit, chains_of
from eadarp.checker.grids import RATE_ROUNDING, Load, draws_of, grids_by_visit
from eadarp.checker.schedule import best_timing, chain_times
from eadarp.checker.shares import most_wanted, ways_to_share
from eadarp.checker.solving import SEARCH_SECONDS, UndecidedError
from eadarp.checker.times import follow_fleet
from eadarp.checker.top_up import topped_up
from eadarp.checker.turns import Link, find_turns, taken_at
from eadarp.checker.verdict import TOLERANCE
from eadarp.checker.violation import Violation, power_text
from eadarp.model.clock import HOUR
from eadarp.model.instance import Instance
from eadarp.model.plan import PlugTime, Route, Sessions, Stop

SLACK = 1e-7
PASSING_BY = 1e-4  # a session shorter than this needs no plug
MOST_GAPS = 5  # to which a charge may move
LEAST_GAIN = 0.01  # for which it does, in a `Timing`'s aims


class Bookings:
    """Who charges when and how fast, at the stations that have a limit.

    On a grid, a session's rate is the most that it really draws, which is at its beginning.
    """

    def __init__(self, instance: Instance, routes: Routes) -> None:
        self.instance, self.routes = instance, routes
        plugs = zip(instance.stations.tolist(), instance.in_force.plugs.tolist(), strict=True)
        self.plugs = {station: int(count) for station, count in plugs if count < math.inf}
        self.grid_of = grids_by_visit(instance, routes)
        self.grids = list(dict.fromkeys(self.grid_of.values()))
        self.visits: dict[int, list[Visit]] = defaultdict(list)  # by station that has few plugs
        self.positions: dict[int, list[int]] = defaultdict(list)  # by vehicle
        for vehicle, nodes in enumerate(routes if self.plugs or self.grids else ()):
            for position, node in enumerate(nodes):
                if node in self.plugs:
                    self.visits[node].append((vehicle, position))
                if node in self.plugs or (vehicle, position) in self.grid_of:
                    self.positions[vehicle].append(position)
        self.sessions: Sessions = {}
        self.held_back: set[Visit] = set()  # those that would draw more than their session's rate
        self.past: set[Visit] = set()

    def book_stop(self, visit: Visit, stop: Stop, since: float = -math.inf) -> None:
        """Book what is left of the stop's charge from that time on. A grid needs its battery."""
        start, minutes, rate = stop.start or 0.0, stop.charge_time or 0.0, math.inf
        if grid := self.grid_of.get(visit):
            station = self.instance.station_index[grid.nodes[visit]]
            outlet, level = self.instance.station_outlet(visit[0], station), stop.battery or 0.0
            rate = next(outlet.flows(level, math.inf)).rate
            self.held_back.discard(visit)
            if stop.power is not None and stop.power / HOUR < rate - RATE_ROUNDING:
                rate = stop.power / HOUR
                self.held_back.add(visit)
            draws = draws_of(outlet.held_to(rate), level, start, minutes)
            grid.draws[visit] = [
                each._replace(begin=max(since, each.begin)) for each in draws if each.end > since
            ]
        self.sessions[visit] = PlugTime(max(since, start), max(since, start + minutes), rate)
        if stop.is_past:
            self.past.add(visit)

    def _book(self, chain: Chain, times: Mapping[int, Times], slots: Slots) -> None:
        """Book these times, at the rates of the slots."""
        if self.positions.keys().isdisjoint(chain):
            return
        battery = Battery(self.instance, chain, slots)
        for charge, level, _ in battery.course(battery.minutes_in(times)):
            vehicle, at = charge.vehicle, charge.position
            if at in self.positions.get(vehicle, ()):
                start, minutes = (each[at] for each in times[vehicle])
                stop = Stop(
                    chain[vehicle][at] + 1, start, minutes, level, power=charge.outlet.rate * HOUR
                )
                self.book_stop((vehicle, at), stop)

    def timed_route(self, vehicle: int, times: Times) -> Route:
        """Its stops at the times that were booked last, with a power where that holds one back."""
        stops = []
        for at, (node, start, minutes) in enumerate(zip(self.routes[vehicle], *times, strict=True)):
            is_held = minutes and (vehicle, at) in self.held_back
            power = self.sessions[vehicle, at].rate * HOUR if is_held else None
            stops.append(Stop(node + 1, start, minutes, power=power))
        return Route(None, tuple(stops))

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
        for grid in self.grids:
            yield from grid.overloads(tolerance, self.past)

    def _count(self, station: int) -> str:
        return "1 plug" if self.plugs[station] == 1 else f"{self.plugs[station]} plugs"

    def _slots(self, chain: Chain, *, may_speed_up: bool) -> Slots:
        """For each of its visits, all the time around its session that the others leave free.

        If it `may_speed_up`, that is at the highest rate for which its session has room. If not,
        the charge stays as it is, and only its end is of use.
        """
        visits = [(vehicle, at) for vehicle in chain for at in self.positions.get(vehicle, ())]
        grids = {self.grid_of[each] for each in visits if each in self.grid_of}
        loads = {grid: Load.of(grid.drawn(without=chain)) for grid in grids}
        slots: dict[Visit, PlugTime | None] = {}
        for visit in visits:
            slots[visit] = slot = self._plug_slot(visit)
            if slot and (grid := self.grid_of.get(visit)):
                begin, end, rate = self.sessions[visit]
                last_rate = grid.draws[visit][-1].rate if grid.draws[visit] else rate
                if may_speed_up:
                    free = min(grid.limit - loads[grid].peak(begin, end), self._full_rate(visit))
                    rate = last_rate = max(free, rate if end - begin >= PASSING_BY else 0.0)
                first, last = loads[grid].at_most(grid.limit - last_rate, begin, end)
                slot = PlugTime(max(slot.begin, first), min(slot.end, last), rate)
                slots[visit] = slot if rate > RATE_ROUNDING else None
        return slots

    def _full_rate(self, visit: Visit) -> float:
        station = self.instance.station_index[self.routes[visit[0]][visit[1]]]
        return self.instance.station_outlet(visit[0], station).rate

    def _plug_slot(self, visit: Visit) -> PlugTime | None:
        station, (begin, end, _) = self.routes[visit[0]][visit[1]], self.sessions[visit]
        if station not in self.plugs:
            return ANY_TIME
        middle = (begin + end) / 2
        full = list(self._full(station, 1, SLACK, visit[0]))
        free_from = max((last for _, last in full if last <= middle), default=-math.inf)
        free_until = min((first for first, last in full if last > middle), default=math.inf)
        passing = free_until < middle and end - begin < PASSING_BY
        return None if passing else PlugTime(min(begin, free_from), max(end, free_until))

    def take_turns(self, times: list[Times], hints: Sessions | None) -> Violation | None:
        """Change `times`, each vehicle's best alone, until they keep the limits and waste no plug.

        `timed_route` then has the powers too.
        """
        needs = self.book_alone(times)
        if clash := next(self.clashes(SLACK), None):
            is_settled = self._settle(times, hints) or self._adopt(times, hints)
            if not is_settled and (obstacle := self._search(times, clash, needs)):
                return obstacle
        for chain in chains_of(self.instance, self.routes):
            slots = self._slots(chain, may_speed_up=False)
            own = {vehicle: times[vehicle] for vehicle in chain}
            self._keep(chain, topped_up(self.instance, chain, own, slots), slots, times)
        return None

    def _keep(
        self, chain: Chain, found: Mapping[int, Times], slots: Slots, times: list[Times]
    ) -> None:
        self._book(chain, found, slots)
        for vehicle, each in found.items():
            times[vehicle] = each

    def book_alone(self, times: list[Times]) -> dict[Visit, float]:
        """Book these times at full power. Returns the energy that each visit takes from a grid."""
        for chain in chains_of(self.instance, self.routes):
            self._book(chain, {vehicle: times[vehicle] for vehicle in chain}, {})
        return {
            visit: sum((each.end - each.begin) * each.rate for each in grid.draws[visit])
            for visit, grid in self.grid_of.items()
        }

    def turns(self, needs: Mapping[Visit, float], links: list[Link]) -> Sessions | None:
        """Search for sessions that keep the limits and the links."""
        for rates in ways_to_share(self.instance, self.routes, self.grids, needs):
            if found := find_turns(
                self.instance, self.routes, self.visits, links, self.grids, rates
            ):
                return found
        return None

    def _search(
        self, times: list[Times], clash: Violation, needs: Mapping[Visit, float]
    ) -> Violation | None:
        """Settle without hints, or say what is in the way."""
        instance, where = self.instance, (clash.vehicle, clash.stop, clash.node)
        try:
            if self._settle(times, self.turns(needs, [])):
                return None
            lacks_plugs = clash.rule == "plugs" and not (
                self.grids and find_turns(instance, self.routes, self.visits)
            )
        except UndecidedError:
            detail = f"no way to take turns was found in {SEARCH_SECONDS} s. Give the times"
            return Violation(clash.rule, detail)
        if lacks_plugs:
            plugs = self._count(int(clash.node or 0) - 1)
            detail = f"in no order can its vehicles share {plugs} in time"
            if len(self.visits) > 1:
                detail += ", with the other stations' limits"
            return Violation("plugs", detail, *where)
        limit = instance.in_force.grid_limit.item(instance.station_index[int(clash.node or 0) - 1])
        shared = power_text(instance, limit) if limit < math.inf else "the grids' power"
        detail = (
            f"no way was found to share {shared} (grid_limit) in time. "
            "If there is one, give the times and powers"
        )
        return Violation("grid", detail, *where)

    def _settle(self, times: list[Times], sessions: Sessions | None) -> bool:
        """Give each vehicle in turn its best times within the gaps around these sessions."""
        if sessions is None or not self.sessions.keys() <= sessions.keys():
            return False
        self.sessions = {visit: sessions[visit] for visit in self.sessions}
        for visit, grid in self.grid_of.items():
            begin, end, rate = self.sessions[visit]
            self.sessions[visit] = PlugTime(begin, end, min(rate, self._full_rate(visit)))
            grid.draws[visit] = [self.sessions[visit]]
        chains = chains_of(self.instance, self.routes, self.positions)
        for chain in chains:
            slots = self._slots(chain, may_speed_up=True)
            if (found := chain_times(self.instance, chain, slots=slots)) is None:
                return False
            self._keep(chain, found, slots, times)
        if any(self.clashes(PASSING_BY)):  # hints may overlap, and then keep their slots
            return False
        for chain in chains if self.grids or self.instance.has_prices else ():
            self._improve(chain, times)
        return True

    def _improve(self, chain: Chain, times: list[Times]) -> None:
        """Use the room that the others have left: for more power, or a gap at a better time."""
        slots = dict(self._slots(chain, may_speed_up=True))
        best, alone = (best_timing(self.instance, chain, each) for each in (slots, {}))
        if best is None or alone is None:
            return
        for visit in list(slots):
            for gap in self._gaps(chain, visit) if best.aims > alone.aims + LEAST_GAIN else ():
                found = best_timing(self.instance, chain, slots | {visit: gap})
                if found and found.aims < best.aims - LEAST_GAIN:
                    best, slots[visit] = found, gap
        before = {vehicle: times[vehicle] for vehicle in chain}
        held = self._slots(chain, may_speed_up=False)
        self._keep(chain, best.times, slots, times)
        # Another may draw the power that its curve had left free.
        grids = {self.grid_of[visit] for visit in slots if visit in self.grid_of}
        if any(any(grid.overloads(TOLERANCE)) for grid in grids):
            self._keep(chain, before, held, times)

    def _gaps(self, chain: Chain, visit: Visit) -> list[PlugTime]:
        """The largest that the others leave at the visit's station."""
        station, grid = self.routes[visit[0]][visit[1]], self.grid_of.get(visit)
        wanted = most_wanted(self.instance, self.routes, visit)
        limit, draws = (grid.limit, grid.drawn(without=chain)) if grid else (wanted.rate, [])
        if station in self.plugs:
            draws += [PlugTime(*span, limit) for span in self._full(station, 1, SLACK, visit[0])]
        return Load.of(draws).gaps(limit, wanted)[:MOST_GAPS]

    def _adopt(self, times: list[Times], hints: Sessions | None) -> bool:
        """Take the hints as they are, if they are the times of all stops and keep every rule.

        Such a plan may use power that a curve has freed, which no slot of one rate can hold.
        """
        visits = [[(v, at) for at in range(len(nodes))] for v, nodes in enumerate(self.routes)]
        if not (self.grids and hints and all(own and hints.keys() >= {*own} for own in visits)):
            return False
        given = [
            ([hints[at].begin for at in own], [hints[at].end - hints[at].begin for at in own])
            for own in visits
        ]
        slots = {visit: hints[visit] for visit in self.grid_of}
        for chain in chains_of(self.instance, self.routes):
            self._book(chain, {vehicle: given[vehicle] for vehicle in chain}, slots)
        routes = [self.timed_route(*each) for each in enumerate(given)]
        timed = follow_fleet(self.instance, routes, TOLERANCE)
        if any(each.violations or each.excusable for each in timed) or any(self.clashes(TOLERANCE)):
            return False
        times[:] = given
        return True
