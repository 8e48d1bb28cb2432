"""Plays the day from booking to booking."""

import math
import time
from collections.abc import Container
from dataclasses import replace

import numpy as np

from eadarp.model.day_on_clock import DayOnClock
from eadarp.model.facts import Action, StopFacts
from eadarp.model.instance import Instance
from eadarp.model.places import place_of
from eadarp.model.plan import Route, Stop, StopOrders
from eadarp.model.statistics import HIGH_PERCENTILE
from eadarp.model.traffic import FREE_FLOW
from eadarp.model.trip_order import ordered_pairs
from eadarp.routing.depots import depot_groups
from eadarp.routing.incumbent import has_plan
from eadarp.routing.loading import load_start
from eadarp.routing.preprocess.build import build_problem
from eadarp.routing.preprocess.clock import SAFE, on_clock
from eadarp.routing.state import new_state
from eadarp.solvers.context import Run
from eadarp.solvers.diagnosis import diagnosed_best, lacking_alone
from eadarp.solvers.findings import Findings
from eadarp.solvers.live.bookings import advance_plan, booking_times
from eadarp.solvers.live.day import new_day
from eadarp.solvers.live.desk import Desk
from eadarp.solvers.live.driving import accept, drive_until
from eadarp.solvers.live.idle import send_idle
from eadarp.solvers.live.one_rider import OtherTrips, narrow
from eadarp.solvers.live.parameters import LiveParameters
from eadarp.solvers.live.samples import note_booking
from eadarp.solvers.lns import search as lns
from eadarp.solvers.parting import parted
from eadarp.solvers.unserved import REFUSED

LOOKS = 400  # at the idle vehicles, evenly over the day, beside one after each booking
HASTE, CENTRING = 0.45, 0.5  # the weights of `outlook.py`, against a minute of travel
MILLISECONDS = 1000
SHORTEST_CHARGE = 1e-6


def search(instance: Instance, parameters: LiveParameters, run: Run) -> Findings:
    booked = booking_times(instance, parameters.notice)
    pairs = ordered_pairs(instance)
    instance = parted(
        instance, pairs=[each for each in pairs if booked[each[0]] == booked[each[1]]]
    )
    if instance.has_traffic:
        instance = on_clock(instance, SAFE)
        booked = instance.profile.readings(booked)
    in_advance = np.flatnonzero(booked == -math.inf)
    start = advance_plan(instance, in_advance, parameters, run) if len(in_advance) else None
    play = _Play(instance, parameters, run, start)
    if not (load_start(instance, play.problem, play.state, start) and has_plan(play.state.best)):
        return diagnosed_best(instance, play.problem, play.state, run)
    play.promise([int(each) for each in in_advance if play.state.fleet.usage[each]])
    served_in_advance = len(play.promised)

    by_time = np.lexsort((-instance.in_force.priority, booked))
    opens = instance.earliest[instance.origins].min()
    looks = np.linspace(opens, opens + instance.horizon, LOOKS).tolist()[::-1]
    refused: list[int] = []
    together = {request: members for members in instance.round_trips for request in members}
    for count, request in enumerate(by_time[len(in_advance) :].tolist(), len(in_advance) + 1):
        while looks and looks[-1] < booked[request]:
            play.look(looks.pop())
        requests = together.get(request, [request])
        if request == requests[0] and not play.book(requests, booked.item(request)):
            refused += requests
        left_out = len(refused) + len(in_advance) - served_in_advance
        run.report(count / instance.n_requests, left_out, None)
    while looks:
        play.look(looks.pop())
    play.drive_until(math.inf)
    return Findings(
        None,
        statistics=play.statistics(),
        lacking_alone=_lacking_with_breaks(instance, play.promised),
        causes=dict.fromkeys(refused, REFUSED),
        played=play.routes(),
    )


def _lacking_with_breaks(instance: Instance, served: Container[int]) -> dict[int, float]:
    """Try the requests that are left out alone, as the plain causes know nothing of breaks."""
    left_out = [request for request in range(instance.n_requests) if request not in served]
    if not left_out or not instance.in_force.break_minutes.any():
        return {}
    return lacking_alone(build_problem(instance), left_out)


def rehearse(instance: Instance) -> None:
    """Call every entry."""
    lns.rehearse(instance)
    search(instance, LiveParameters(iterations=2, notice=0), Run(0))
    play = _Play(instance, LiveParameters(iterations=2), Run(0), None)
    load_start(instance, play.problem, play.state)
    play.book([0], instance.first_departure)
    narrow(play.problem, play.state, play.day, 0, -math.inf)


class _Play:
    def __init__(
        self, instance: Instance, parameters: LiveParameters, run: Run, start: StopOrders | None
    ) -> None:
        self.instance, self.parameters, self.run = instance, parameters, run
        has_booking_times = instance.rules.booked_at is not None or parameters.notice is not None
        takes_bookings = has_booking_times or instance.names is None
        longest_route = max(map(len, start.routes)) if start else 0
        self.problem, self.day = new_day(instance, longest_route, takes_bookings)
        self.state = new_state(self.problem, run.seed)
        self.desk = Desk(instance, self.problem, self.state, self.day)
        self.other_trips = OtherTrips(instance, self.problem, self.state, self.day)
        self.stops: list[list[Stop]] = [[] for _ in range(instance.n_vehicles)]
        self.promised: dict[int, float] = {}  # the pickup time, by request
        self.decision_seconds: list[float] = []
        self.traffic = instance.profile if isinstance(instance, DayOnClock) else FREE_FLOW

    def promise(self, requests: list[int]) -> None:
        """Accept those of the plan from before the day."""
        self.desk.take_on(np.array(requests, np.int64))
        for request in requests:
            self._accept(request)

    def _accept(self, request: int) -> None:
        within = self.parameters.keep_within
        within = math.inf if within is None else within / max(self.traffic.factors)
        promised = accept(self.problem, self.state, self.day, request, within)
        self.promised[request] = self.traffic.real(promised)

    def book(self, requests: list[int], now: float) -> bool:
        """Let time pass until the booking of a request or round trip, and accept or refuse it."""
        began, limit = time.perf_counter(), self.parameters.decision_ms
        self.drive_until(now)
        weight = self.desk.weight
        first = min(requests, key=self.instance.earliest.item)
        note_booking(self.problem, self.day, first, now, HASTE * weight, CENTRING * weight)
        steps = 0 if self.run.expired() else self.parameters.steps()
        seconds = math.inf if limit is None else limit / MILLISECONDS + began - time.perf_counter()
        self.other_trips.make_way(requests, self.promised)
        is_accepted = self.desk.answer(requests, steps, seconds)
        for request in requests if is_accepted else ():
            self._accept(request)
        self._send_idle(now)
        self.decision_seconds.append(time.perf_counter() - began)
        return is_accepted

    def look(self, now: float) -> None:
        self.drive_until(now)
        self._send_idle(now)

    def drive_until(self, now: float) -> None:
        if not drive_until(self.problem, self.state, self.day, float(now)):
            raise RuntimeError(f"a route broke a rule as it was driven until {now}")
        self._empty_log()

    def _send_idle(self, now: float) -> None:
        if self.problem.has_outlook:
            send_idle(self.problem, self.state, self.day, float(now), self.parameters.reposition)
            self._empty_log()

    def _empty_log(self) -> None:
        counts = self.day.counts[0]
        for start, charge_time, vehicle, node, is_wait in self.day.log[: counts.halts].tolist():
            stop = Stop(node + 1, self.traffic.real(start), charge_time)
            has_not_charged = node in self.instance.station_index and charge_time < SHORTEST_CHARGE
            if is_wait or has_not_charged:
                place = place_of(self.instance, node)
                facts = StopFacts(Action.WAIT, place.name, place=place)
                stop = replace(stop, charge_time=0.0, facts=facts)
            else:
                self.other_trips.served[node] = start
            self.stops[vehicle].append(stop)
        counts.halts = counts.passes = 0

    def routes(self) -> tuple[Route, ...]:
        """What was driven. A vehicle that never left has its origin alone."""
        instance, routes = self.instance, []
        places = {depot: iter(group) for depot, group in depot_groups(instance).items()}
        for vehicle, stops in enumerate(self.stops):
            origin = instance.origins.item(vehicle)
            if stops:
                self._end_on_arrival(stops)
                stops[-1] = replace(stops[-1], node=next(places[stops[-1].node - 1]) + 1)
            parked = Stop(origin + 1, self.traffic.real(instance.earliest.item(origin)), 0.0)
            routes.append(Route(vehicle + 1, tuple(stops or [parked])))
        return tuple(routes)

    def _end_on_arrival(self, stops: list[Stop]) -> None:
        """The day of a vehicle that waited at its depot in vain ended when it got there."""
        wait, end = stops[-2:]
        opens = self.traffic.real(self.instance.earliest.item(end.node - 1))
        if wait.node == end.node and wait.start is not None:
            stops[-2:] = [replace(end, start=max(wait.start, opens))]

    def statistics(self) -> dict[str, float]:
        figures: dict[str, float] = {"iterations": int(self.desk.course.steps)}
        if self.decision_seconds:
            spans = MILLISECONDS * np.array(self.decision_seconds)
            figures["mean_decision_ms"] = float(spans.mean())
            figures["p95_decision_ms"] = float(np.percentile(spans, HIGH_PERCENTILE))
            first, last = np.array_split(spans, 2)
            if len(last):
                figures["late_decision_ratio"] = float(last.mean() / first.mean())
        visits = (stop for stops in self.stops for stop in stops if stop.facts is None)
        moves = [
            abs((stop.start or 0.0) - self.promised[stop.node - 1])
            for stop in visits
            if stop.node <= self.instance.n_requests
        ]
        return figures | {"max_pickup_shift": max(moves, default=0.0)}
