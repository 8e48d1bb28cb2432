"""A plan that a user's search edits, on the kernels of our own. See docs/toolkit.md."""

import math
import os
import threading
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NoReturn, Self

import numpy as np

from eadarp import api
from eadarp.errors import InputError, require_number
from eadarp.model.arrays import Floats
from eadarp.model.day_on_clock import DayOnClock
from eadarp.model.instance import Instance
from eadarp.model.plan import StopOrders, sessions_of
from eadarp.model.result import Result
from eadarp.routing.best_plan import best_orders
from eadarp.routing.edit.fleet import empty_fleet
from eadarp.routing.edit.insertion_cost import Insertion
from eadarp.routing.loading import load_start
from eadarp.routing.preprocess.build import build_problem
from eadarp.routing.preprocess.clock import real_orders
from eadarp.routing.preprocess.scales import mean_travel_time, minute_of_driving
from eadarp.solvers import TOOLKIT
from eadarp.solvers.builtin import warm_up
from eadarp.solvers.context import Run
from eadarp.solvers.diagnosis import why_no_plan
from eadarp.solvers.findings import Findings
from eadarp.solvers.in_order import parted_around
from eadarp.solvers.in_traffic import on_safe_clock
from eadarp.solvers.lns.annealer import LEAST_DRAIN
from eadarp.solvers.lns.neighbours import Neighbours
from eadarp.solvers.lns.penalty import usual_penalty
from eadarp.solvers.lns.threads import helper_seed
from eadarp.solvers.parting import can_overlap
from eadarp.solvers.plan_view import PlanView, request_indices
from eadarp.solvers.result_builder import make_result
from eadarp.solvers.scheduling import checked_schedule
from eadarp.solvers.toolkit import actions
from eadarp.solvers.toolkit.actions import Arguments, Terms, act
from eadarp.solvers.toolkit.given_routes import RouteReader
from eadarp.solvers.toolkit.state import copied, new_editor_state, without_parking
from eadarp.solvers.toolkit.trials import cost_each, cost_places

LEAST_PRICE = 1e-9  # at 0, a shortage would be no reason to charge
NO_ARGUMENTS = Arguments()


@dataclass(frozen=True)
class RequestPlace:
    """The request's stops go after these two positions of the vehicle's route."""

    cost: float
    request: int
    vehicle: int
    pickup_after: int
    dropoff_after: int
    _route: bytes = field(repr=False, compare=False)  # for which it was found


class RouteCosts(NamedTuple):
    cost: Floats
    shortage: Floats


class PlanEditor(PlanView):
    """Remove and insert requests, `place_stations`, and then `keep` or `undo` all of that.

    It starts with nobody served, or from a `start` in any form that `check` takes. Its routes keep
    every rule but the battery's, whose `shortage` has a price. A wrong call raises InputError, and
    changes nothing.
    """

    def __init__(
        self, instance: Instance | str | os.PathLike[str], start: Any = None, seed: int = 0
    ) -> None:
        require_number("seed", seed, whole=True)
        if not isinstance(instance, Instance):
            instance = api.read(instance, **api.day_of(start, "start"))
        if not (instance.n_requests and instance.n_vehicles):
            raise InputError(f"{instance.name} has no request or no vehicle")
        orders = None if start is None else _orders_of(instance, start)
        warm_up(TOOLKIT)
        self._run = Run(int(seed))
        day = instance
        if can_overlap(day):
            day, orders = parted_around(day, orders)
        self._parted = day
        if day.has_traffic:
            day, orders = on_safe_clock(day, orders)
        self._day, problem = day, build_problem(day)
        self._problem, self._state = problem, new_editor_state(problem, self._run.seed)
        if not load_start(day, problem, self._state.search, orders):
            raise InputError(f"{instance.name} has no plan. {why_no_plan(day, problem)}")
        neighbours = Neighbours(problem)
        neighbours.fill(np.arange(problem.n_requests))
        super().__init__(instance, problem, self._state.search.fleet, neighbours.table)

        weight, drain = minute_of_driving(day, problem)
        scale = weight * mean_travel_time(day)
        penalty = usual_penalty(day, problem, weight, scale)
        self._terms = Terms(weight / max(drain, LEAST_DRAIN), penalty, scale)
        self._weight_of_all = float(self._state.weights[problem.nodes.level[: self._n]].sum())
        self._reader, self._spare = RouteReader(day, problem), empty_fleet(problem)
        self._seed, self._copies = self._run.seed, 0
        self._lock = threading.RLock()  # kernels free the GIL, and copies share scratch space
        self._needs_stations = False

    @property
    def scale(self) -> float:
        """The cost of a mean drive, by which to set temperatures."""
        return self._terms.scale

    @property
    def shortage_price(self) -> float:
        return self._terms.price

    @shortage_price.setter
    def shortage_price(self, price: float) -> None:
        require_number("shortage_price", price, LEAST_PRICE)
        self._terms = self._terms._replace(price=float(price))

    @property
    def penalty(self) -> float:
        """For an unserved request of the lowest priority. Each other outweighs all below it."""
        return self._terms.penalty

    @penalty.setter
    def penalty(self, penalty: float) -> None:
        require_number("penalty", penalty)
        self._terms = self._terms._replace(penalty=float(penalty))

    @property
    def objective(self) -> float:
        """The cost, with the price of the shortage and the penalties for the unserved."""
        state, terms = self._state, self._terms
        left_out = self._weight_of_all - float(state.weights.dot(state.search.fleet.served))
        return self.cost + terms.price * self.shortage + terms.penalty * left_out

    def remove(self, requests: Iterable[int], stations: bool = False) -> list[int]:
        """Take served requests off their routes, with those routes' `stations` if wanted.

        Returns those removed: all, unless a route needs their stops as a shortcut.
        """
        if not isinstance(stations, bool | np.bool_):
            raise InputError(f"remove: stations must be True or False, not {stations!r}")
        indices = self._requests("remove", requests, served=True)
        self._edit(actions.REMOVE, Arguments(np.array(indices, np.int64), stations=bool(stations)))
        return self._unserved_among(indices)

    def places(self, request: int) -> list[RequestPlace]:
        """An unserved request's best place in each route that has one, cheapest first."""
        [index] = self._requests("places", [request], served=False)
        with self._lock:
            self._act(actions.LIST_PLACES, Arguments(request=index))
            cost_places(self._problem, self._state, self._terms, self._spare, index)
            found = self._state.places.tolist()
        places = [
            RequestPlace(cost, index + 1, vehicle + 1, int(first), int(second), self._key(vehicle))
            for vehicle, (cost, first, second) in enumerate(found)
            if cost < math.inf
        ]
        return sorted(places, key=lambda place: place.cost)

    def insert_at(self, place: RequestPlace) -> bool:
        """Take one of the `places`. False, with the same stops as before, if it does not hold."""
        if not isinstance(place, RequestPlace):
            raise InputError(f"insert_at takes one of what places returns, not {place!r}")
        [request] = self._requests("insert_at", [place.request], served=False)
        require_number("insert_at: vehicle", place.vehicle, 1, len(self._row), whole=True)
        vehicle, first, second = int(place.vehicle) - 1, place.pickup_after, place.dropoff_after
        if place._route != self._key(vehicle):
            raise InputError(f"insert_at: vehicle {vehicle + 1}'s route has changed since places")
        last = self._lengths[self._row[vehicle]] - 2
        require_number("insert_at: pickup_after", first, 0, last, whole=True)
        require_number("insert_at: dropoff_after", second, first, last, whole=True)
        chosen = Insertion(0.0, vehicle, int(first), int(second))
        return self._edit(actions.INSERT_AT, Arguments(request=request, place=chosen))

    def insert(self, requests: Iterable[int], blink: float = 0.0) -> list[int]:
        """Insert unserved requests in turn, each at its cheapest place. Returns those left out.

        `blink` is the chance of overlooking a place. What a shortage would cost is drawn at random.
        """
        require_number("insert: blink", blink, 0, 1)
        indices = self._requests("insert", requests, served=False)
        self._edit(actions.INSERT, Arguments(np.array(indices, np.int64), blink=float(blink)))
        return self._unserved_among(indices)

    def set_routes(self, routes: Iterable[Iterable[int]]) -> bool:
        """Give these routes, less their stations, to the vehicles at whose origins they start.

        If one breaks a rule, this returns False after an `undo`.
        """
        given = self._reader.read("set_routes", routes)
        if len(set(given.vehicles.tolist())) < len(given.vehicles):
            raise InputError("set_routes: two routes start at the same origin")
        replaced, seen = {0, *(given.vehicles + 1).tolist()}, set()
        for request in given.stops[given.stops < self._n].tolist():
            if request in seen or self._usage.item(request) not in replaced:
                raise InputError(f"set_routes: request {request + 1} would be on two routes")
            seen.add(request)
        self._needs_stations = self._act(actions.SET_ROUTES, Arguments(routes=given))
        return self._needs_stations

    def place_stations(self, below: float = math.inf) -> bool:
        """Give the edited routes their stations, plugs and depots, and mend split round trips.

        If that fails, or the `objective` would not be `below` so much, this returns False after an
        `undo`.
        """
        if not isinstance(below, float) or math.isnan(below):  # the first test is for speed
            require_number("place_stations: below", below, -math.inf, math.inf)
        self._needs_stations = False
        if len(self._problem.round_trips) and not self._act(actions.MEND_TRIPS):
            return False
        return self._act(actions.SETTLE, Arguments(max_rise=below - self.objective))

    def keep(self) -> bool:
        """Keep the edits. Returns whether the plan is the best so far, which `best` then gives."""
        if self._needs_stations:
            raise InputError("keep: call place_stations after the last edit, or else undo")
        return self._act(actions.KEEP)

    def undo(self) -> None:
        """Go back to the plan that was last kept."""
        self._needs_stations = False
        self._act(actions.UNDO)

    def best(self) -> Result | None:
        """The best plan kept that has no shortage, timed and checked. None if there was none."""
        twin = self._twin(self._run.seed)  # so that asking has no effect on the search
        twin.undo()
        with self._lock:
            orders = best_orders(self._day, twin._problem, twin._state.search)
        if orders is None:
            return None
        if isinstance(self._day, DayOnClock):
            orders = real_orders(self._day, orders)
        schedule = checked_schedule(self._parted, orders)
        settings = {"solver": TOOLKIT, "seed": self._run.seed}
        return make_result(self.instance, schedule, Findings(orders), self._run, settings)

    def cost_routes(self, routes: Iterable[Iterable[int]]) -> RouteCosts:
        """The cost and the shortage of each route alone; inf if it breaks another rule."""
        given = self._reader.read("cost_routes", routes)
        found = np.empty((2, len(given.vehicles)))
        with self._lock:
            driven = without_parking(self._problem)
            cost_each(driven, self._state.search.fleet, self._spare, given, found)
        return RouteCosts(*found)

    def copy(self) -> Self:
        """A twin, with the same edits under way, that goes its own way from here."""
        self._copies += 1
        return self._twin(helper_seed(self._seed, self._copies))

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: Any) -> Self:
        return self.copy()

    def __reduce__(self) -> NoReturn:
        raise InputError("a PlanEditor cannot be pickled. Send its best(), and start another there")

    def _twin(self, seed: int) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _seed=seed, _copies=0)
        with self._lock:
            twin._problem, twin._state = copied(self._problem, self._state, seed)
        twin._watch(twin._state.search.fleet)
        return twin

    def _requests(self, name: str, requests: Any, served: bool) -> list[int]:
        indices = request_indices(name, requests, self._n)
        for index in indices:
            if (self._usage.item(index) > 0) != served:
                fault = "is not served" if served else "is served already"
                raise InputError(f"{name}: request {index + 1} {fault}")
        if len(set(indices)) < len(indices):
            twice = next(index for index in indices if indices.count(index) > 1)
            raise InputError(f"{name}: request {twice + 1} is given twice")
        return indices

    def _unserved_among(self, indices: list[int]) -> list[int]:
        return [index + 1 for index in indices if not self._usage.item(index)]

    def _key(self, vehicle: int) -> bytes:
        row = self._row[vehicle]
        return self._nodes[row, : self._lengths[row]].tobytes()

    def _edit(self, action: int, given: Arguments) -> bool:
        self._needs_stations = True
        return self._act(action, given)

    def _act(self, action: int, given: Arguments = NO_ARGUMENTS) -> bool:
        with self._lock:
            return bool(act(self._problem, self._state, self._terms, action, given))


def _orders_of(instance: Instance, start: Any) -> StopOrders:
    judged = api.judge(instance, start, "start")
    if judged.violations:
        raise InputError(f"start breaks a rule: {judged.violations[0]}")
    if not all(route.is_plain for route in judged.routes):
        raise InputError("start has a past or waits, as after a re-planning or a live day")
    routes = [[node - 1 for node in route.nodes] for route in judged.routes]
    return StopOrders(routes, sessions_of(route.stops for route in judged.routes))
