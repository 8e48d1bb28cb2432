"""Makes the offers for a booking: by inserting it, or by steps of `lns` around it."""

import math
import time
from typing import NamedTuple

import numpy as np

from eadarp.jit.records import records
from eadarp.model.arrays import Ints
from eadarp.model.instance import Instance
from eadarp.model.rules import NO_VEHICLE
from eadarp.routing.edit.insertion_cost import InsertionPolicy
from eadarp.routing.preprocess.scales import minute_of_driving
from eadarp.routing.problem import Problem
from eadarp.routing.state import State
from eadarp.solvers.live.day import HOME, Day
from eadarp.solvers.live.offers import (
    Enquiry,
    Routes,
    Terms,
    copy_best_routes,
    find_offers,
    measure_approaches,
    new_routes,
    set_routes,
)
from eadarp.solvers.lns import tuning
from eadarp.solvers.lns.course import Course, MixRecord
from eadarp.solvers.lns.elimination import all_shifts
from eadarp.solvers.lns.neighbours import distances
from eadarp.solvers.lns.pool import new_pool
from eadarp.solvers.lns.steps import NOBODY, Search, take_steps
from eadarp.solvers.lns.workspace import new_workspace

NEAREST = 40  # requests, around which the plan is improved
NEAREST_VEHICLES = 16  # that take part beside those requests' own
HOT, COLD = 0.15, 0.03  # temperatures, in mean trips
MIX = tuning.Mix(crossing=0.05, singles=0.7, recutting=0.05, blink=0.05, most_removed=4, nearby=64)
PENALTY_DAYS = 10  # an unserved request costs as much as driving for so many whole days
SHORTAGE_PRICE = 1e12
STEPS_PER_LOOK = 16  # at the clock, where that is the limit


class Proposal(NamedTuple):
    """The routes by which a booking would be served."""

    cost: float  # this and the next are what it adds
    driving: float
    pickup: float
    dropoff: float
    vehicle: int
    table: Routes  # which several may share
    rows: slice

    @property
    def routes(self) -> Routes:
        return Routes._make(np.asarray(each)[self.rows] for each in self.table)


class Desk:
    def __init__(self, instance: Instance, problem: Problem, state: State, day: Day) -> None:
        self.instance, self.problem, self.state, self.day = instance, problem, state, day
        n = problem.n_requests
        self.space = new_workspace(problem, np.full((n, NEAREST), n))
        self.space.foreign[:] = True
        pool, course, mix = new_pool(False), records(1, Course), records(1, MixRecord)
        self.search = Search(state, self.space, pool, course, mix)
        mix[0] = MIX
        by_time_alone = problem._replace(lengths=np.zeros((0, 0)))  # or it would sample the future
        self._minute_without_km = minute_of_driving(instance, by_time_alone).cost
        self._km_price = float(problem.vehicles.km_price.mean())
        self._fixed_cost = float(problem.vehicles.fixed_cost.max())
        course.price[:] = course.min_price[:] = course.max_price[:] = SHORTAGE_PRICE
        self.most_shifts = max(map(len, instance.shifts))
        self.open = NOBODY  # the accepted requests that are not yet delivered, in booking order
        self.trips, self.trip_minutes, self.trip_km = 0, 0.0, 0.0  # of all bookings so far

    @property
    def steps_taken(self) -> int:
        return int(self.search.course[0].steps)

    @property
    def weight(self) -> float:
        """The cost of a minute of driving."""
        return self._minute_without_km + self._km_price * self.trip_km / (self.trip_minutes or 1.0)

    @property
    def penalty(self) -> float:
        return PENALTY_DAYS * (self.weight * self.instance.horizon + self._fixed_cost)

    @property
    def _scale(self) -> float:
        """The cost of a mean trip."""
        return self.weight * (self.trip_minutes / max(1, self.trips) or 1.0)

    def learn_of(self, request: int) -> None:
        trip = self.instance.direct.item(request)
        if trip <= self.instance.horizon:
            self.trips, self.trip_minutes = self.trips + 1, self.trip_minutes + trip
            if self._km_price:
                ends = request, request + self.instance.n_requests
                self.trip_km += float(self.instance.travel.distances(*ends))

    def take_on(self, requests: list[int]) -> None:
        """Bring requests into play that the fleet now serves."""
        undelivered = self.open[self.state.fleet.usage[self.open] > 0]
        self.open = np.concatenate([undelivered, np.array(requests, np.int64)])

    def insertions(self, trips: list[int], most: int, vehicle: int = NO_VEHICLE) -> list[Proposal]:
        """The best for each vehicle, or for the one given, the cheapest first."""
        available = np.flatnonzero(self.day.phase != HOME)
        asked = available if vehicle == NO_VEHICLE else available[available == vehicle]
        inserting = InsertionPolicy(SHORTAGE_PRICE, self._scale, 0.0)
        enquiry = Enquiry(trips[0], asked, available, inserting, len(trips) * self.penalty)
        most = max(1, min(most, len(asked)))
        terms, routes = (
            records(most, Terms),
            new_routes(self.state.fleet, most * len(trips) * self.most_shifts),
        )
        count = find_offers(self.problem, self.state, self.day, enquiry, terms, routes)
        found = [
            Proposal(cost, driving, pickup, dropoff, vehicle, routes, slice(first, end))
            for cost, driving, pickup, dropoff, vehicle, _, _, first, end in terms[:count].tolist()
        ]
        return sorted(found, key=lambda each: each.cost)

    def searched(
        self, trips: list[int], start: Proposal | None, steps: float, seconds: float
    ) -> Proposal | None:
        """Improve the plan around a booking, or make room for it. The fleet stays as it is."""
        ends = time.perf_counter() + seconds
        vehicles = self._focus_on(trips, start)
        if not len(vehicles):
            return None
        before, after = (new_routes(self.state.fleet, len(vehicles)) for _ in range(2))
        arguments = self.problem, self.state, self.day, vehicles, trips[0]
        copy_best_routes(*arguments, before)
        if start:
            set_routes(self.problem, self.state, start.routes)
        self._anneal(steps, ends)
        vehicle, pickup, dropoff = copy_best_routes(*arguments, after)
        set_routes(self.problem, self.state, before)
        if vehicle == NO_VEHICLE:
            return None
        cost = after.totals["cost"].sum() - before.totals["cost"].sum()
        driving = after.totals["driving"].sum() - before.totals["driving"].sum()
        return Proposal(float(cost), float(driving), pickup, dropoff, vehicle, after, slice(None))

    def _focus_on(self, trips: list[int], start: Proposal | None) -> Ints:
        """Confine the steps to the vehicles around a booking, and return those."""
        problem, space, usage = self.problem, self.space, self.state.fleet.usage
        on_routes = self.open[usage[self.open] > 0]
        waiting = np.concatenate([on_routes[self.day.served_at[on_routes] == math.inf], trips])
        away = distances(problem, np.array(trips[:1]), waiting[None, :])[0]
        near = waiting[np.argsort(away, kind="stable")[:NEAREST]]
        apart = distances(problem, near, np.tile(near, (len(near), 1)))
        space.neighbours[near] = problem.n_requests
        space.neighbours[near, : len(near)] = near[np.argsort(apart, axis=1, kind="stable")]

        takes_part = np.zeros(len(problem.vehicles) + 1, bool)  # by `usage`, which counts from 1
        takes_part[usage[near]] = takes_part[self._nearest_vehicles(trips[0]) + 1] = True
        if start:
            takes_part[start.routes.totals["vehicle"] + 1] = True
        if problem.has_shifts:  # an edit to one may change the charging of the others
            takes_part[1 + all_shifts(problem, problem.vehicles.first_shift[takes_part[1:]])] = True
        vehicles = np.flatnonzero(takes_part[1:])
        space.foreign[:] = True
        space.foreign[on_routes[takes_part[usage[on_routes]]]] = space.foreign[trips] = False
        space.requests[: len(near)], space.vehicles[: len(vehicles)] = near, vehicles
        space.holdings[0] = len(near), len(vehicles), len(on_routes) + len(trips)
        return vehicles

    def _nearest_vehicles(self, request: int) -> Ints:
        available = np.flatnonzero(self.day.phase != HOME)
        drives = np.empty(len(available))
        measure_approaches(self.problem, self.state.fleet, available, request, drives)
        return available[np.argsort(drives, kind="stable")[:NEAREST_VEHICLES]]

    def _anneal(self, steps: float, ends: float) -> None:
        course, began = self.search.course[0], time.perf_counter()
        course.scale, course.penalty = self._scale, self.penalty
        hot = HOT * course.scale
        if ends == math.inf:
            course.temperature, course.cooling = hot, (COLD / HOT) ** (1 / steps)
            take_steps(self.problem, self.search, int(steps), NOBODY)
            return
        course.cooling, done = 1.0, 0
        while done < steps and (now := time.perf_counter()) < ends:
            share = max(done / steps, (now - began) / (ends - began))
            course.temperature = hot * (COLD / HOT) ** share
            take_steps(self.problem, self.search, int(min(STEPS_PER_LOOK, steps - done)), NOBODY)
            done += STEPS_PER_LOOK
