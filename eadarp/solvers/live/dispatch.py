"""The fleet on a day that is being played: it lets time pass, and takes offers and orders."""

import itertools
import math
import time
from collections.abc import Sequence

import numpy as np

from eadarp.errors import InputError, suggestion
from eadarp.formats.scenario.names import normal_name
from eadarp.jit import EPS
from eadarp.model.day_on_clock import DayOnClock
from eadarp.model.decision import Decision
from eadarp.model.facts import Place
from eadarp.model.instance import Instance
from eadarp.model.places import can_locate, place_of, relocated
from eadarp.model.plan import StopOrders
from eadarp.model.rules import NO_VEHICLE
from eadarp.model.traffic import FREE_FLOW
from eadarp.routing.state import new_state
from eadarp.solvers.context import Run
from eadarp.solvers.live.day import NOWHERE, new_day
from eadarp.solvers.live.desk import Desk, Proposal
from eadarp.solvers.live.driving import accept, drive_until
from eadarp.solvers.live.errands import order
from eadarp.solvers.live.forecast import note_booking
from eadarp.solvers.live.idle import advice, follow_advice, idle_vehicles
from eadarp.solvers.live.offers import set_routes
from eadarp.solvers.live.one_rider import OtherTrips
from eadarp.solvers.live.parameters import LiveParameters
from eadarp.solvers.live.policy import Booking, Charge, Move, Offer
from eadarp.solvers.live.record import DrivenRoutes, Gazetteer
from eadarp.solvers.unserved import DECLINED, REFUSED

MILLISECONDS = 1000
TIGHT_SHARE, LEAST_OUTLOOK = 0.4, 0.1  # of the energy that the fleet may use; of the full weight
_moments = itertools.count()  # no two days share one, unless one is the other's copy


class Dispatch:
    """Its methods take and give real times. `played` is the day as the kernels see it."""

    def __init__(
        self,
        instance: Instance,
        played: Instance,
        parameters: LiveParameters,
        run: Run,
        start: StopOrders | None,
    ) -> None:
        self.instance, self.parameters, self.run = instance, parameters, run
        has_booking_times = instance.rules.booked_at is not None or parameters.notice is not None
        takes_bookings = has_booking_times or instance.names is None
        longest_route = max(map(len, start.routes)) if start else 0
        self.problem, self.day = new_day(played, longest_route, takes_bookings)
        self.state = new_state(self.problem, run.seed)
        self.traffic = played.profile if isinstance(played, DayOnClock) else FREE_FLOW
        self.desk = Desk(played, self.problem, self.state, self.day)
        self.other_trips = OtherTrips(played, self.problem, self.state, self.day)
        self.places = Gazetteer(played, self.problem)
        self.driven = DrivenRoutes(played, self.traffic)
        self.vehicle_names = [instance.vehicle_name(each) for each in range(instance.n_vehicles)]
        self.vehicle_index = {name: index for index, name in enumerate(self.vehicle_names)}
        self.stations = tuple(place_of(instance, node) for node in instance.stations.tolist())
        depots = (place_of(instance, node) for node in instance.destinations.tolist())
        self.depots = tuple(dict.fromkeys(depots))
        self.rng = np.random.default_rng([run.seed, 1])  # the policy's own

        self.now, self.moment = -math.inf, next(_moments)  # the second changes with the fleet
        self.bookings: dict[int, Booking] = {}  # by request, in order
        self.trips: dict[Booking, list[int]] = {}  # those that are answered with it, itself first
        self.promised: dict[int, float] = {}  # the pickup time, by request
        self.refused: dict[int, str] = {}  # with the cause, for those booked on the day
        self.decisions: list[Decision] = []
        self.began = 0.0  # when work on the present answer did, in seconds
        self.offers_made: dict[Booking, int] = {}  # for those that wait for their answer

    def drive_until(self, now: float) -> None:
        self.began = time.perf_counter()
        if now <= self.now:
            return
        self.now, self.moment = now, next(_moments)
        if not drive_until(self.problem, self.state, self.day, self.reading):
            raise RuntimeError(f"a route broke a rule as it was driven until {now}")
        self.driven.take_log(self.day, self.places)

    @property
    def reading(self) -> float:
        return float(self.traffic.clock(self.now)) if math.isfinite(self.now) else self.now

    def learn_of(self, trips: list[int], booked: float) -> Booking:
        """Get to know a request, or a round trip. Returns the booking of its first trip."""
        trips = sorted(trips, key=self.instance.earliest.item)
        for request in trips:
            self.bookings[request] = self._booking(request, booked)
            self.trips[self.bookings[request]] = [request]
        self.trips[self.bookings[trips[0]]], self.moment = trips, next(_moments)
        if booked > -math.inf:
            self.desk.learn_of(trips[0])
            fleet, minute = self.state.fleet, self._minute_ahead()
            note_booking(self.problem, fleet, self.day, trips[0], self.reading, minute)
        return self.bookings[trips[0]]

    def _minute_ahead(self) -> float:
        """What a minute of the outlook is worth. Empty batteries can spare no driving for it."""
        cars = np.asarray(self.problem.vehicles)
        used = np.mean(cars["deficit"] / np.maximum(cars["usable"], EPS))
        return self.desk.weight * max(LEAST_OUTLOOK, 1 - float(used) / TIGHT_SHARE)

    def _booking(self, request: int, booked: float) -> Booking:
        instance, ends = self.instance, (request, request + self.instance.n_requests)
        if instance.names and instance.travel.matrix is not None:
            self.day.is_known[instance.travel.rows(ends)] = True
        pickup, dropoff = map(self.places.learn, ends)
        boards, leaves = (
            (instance.earliest.item(node), instance.latest.item(node)) for node in ends
        )
        return Booking(
            name=instance.request_name(request),
            number=len(self.bookings),
            booked_at=booked,
            pickup=pickup,
            dropoff=dropoff,
            pickup_window=boards,
            dropoff_window=leaves,
            direct=instance.direct.item(request),
            max_ride=instance.max_ride.item(request),
            party_size=instance.load.item(request),
            wheelchairs=instance.in_force.wheelchairs.item(request),
            priority=instance.in_force.priority.item(request),
        )

    def offers(self, booking: Booking, most: int, vehicle: int = NO_VEHICLE) -> tuple[Offer, ...]:
        trips = self.trips[booking]
        self.other_trips.make_way(trips, self.promised)
        proposals = self.desk.insertions(trips, most, vehicle)
        if vehicle == NO_VEHICLE:
            self.offers_made[booking] = len(proposals)
        return tuple(self._offer(booking, each) for each in proposals if not self._is_dear(each))

    def _is_dear(self, proposal: Proposal) -> bool:
        limit = self.parameters.max_added_minutes
        return limit is not None and proposal.driving > limit

    def _offer(self, booking: Booking, proposal: Proposal) -> Offer:
        cost, driving, pickup, dropoff, vehicle, *_ = proposal
        times = self.traffic.real(pickup), self.traffic.real(dropoff)
        name = self.vehicle_names[vehicle]
        return Offer(booking, name, *times, driving, cost, proposal, self.moment)

    def search(self, booking: Booking, offers: Sequence[Offer]) -> Offer | None:
        """Improve on the first offer or, if the fleet has made none, try to make room."""
        if booking not in self.offers_made:
            raise InputError(f"{booking.name} is not waiting for an answer")
        best = self._fresh(booking, offers[0]) if offers else None
        if best is None and (offers or self.offers_made[booking]):
            return None  # they have all been ruled out
        limit = self.parameters.decision_ms
        steps = 0 if self.run.expired() else self.parameters.steps(self.instance.n_vehicles)
        if not steps:
            return best
        seconds = math.inf
        if limit is not None:
            seconds = limit / MILLISECONDS + self.began - time.perf_counter()
        start = best._proposal if best else None
        found = self.desk.searched(self.trips[booking], start, steps, seconds)
        return self._offer(booking, found) if found and not self._is_dear(found) else best

    def _fresh(self, booking: Booking, offer: object) -> Offer | None:
        """The offer or, if the fleet has changed since, that which its vehicle makes now."""
        if not isinstance(offer, Offer) or offer.request != booking:
            cause = f"expected one of the offers for {booking.name}, or None"
            raise InputError(f"the policy answered {offer!r:.200}: {cause}")
        if offer._moment == self.moment:
            return offer
        return next(iter(self.offers(booking, 1, offer._proposal.vehicle)), None)

    def take(self, booking: Booking, offer: object) -> bool:
        """Accept the booking by this offer, if its vehicle can still serve it."""
        taken = self._fresh(booking, offer)
        if taken is None:
            return False
        proposal = taken._proposal
        set_routes(self.problem, self.state, proposal.routes)
        self.promise(self.trips[booking])
        self.moment = next(_moments)
        accepted = Decision(
            self.now,
            "accept",
            vehicle=self.vehicle_names[proposal.vehicle],
            pickup=self.traffic.real(proposal.pickup),
            added_driving=proposal.driving,
        )
        self._log_answer(booking, accepted)
        return True

    def promise(self, requests: list[int]) -> None:
        within = self.parameters.keep_within
        within = math.inf if within is None else within / max(self.traffic.factors)
        self.desk.take_on(requests)
        for request in requests:
            promised = accept(self.problem, self.state, self.day, request, within)
            self.promised[request] = self.traffic.real(promised)

    def refuse(self, booking: Booking) -> None:
        cause = DECLINED if self.offers_made.get(booking) else REFUSED
        self.refused |= dict.fromkeys(self.trips[booking], cause)
        self._log_answer(booking, Decision(self.now, "refuse"))

    def _log_answer(self, booking: Booking, answer: Decision) -> None:
        began, self.began = self.began, time.perf_counter()
        answer = answer._replace(request=booking.name, offers=self.offers_made.pop(booking, None))
        self.decisions.append(answer._replace(milliseconds=MILLISECONDS * (self.began - began)))

    def idle_vehicles(self) -> list[int]:
        """Those that are due for orders."""
        if not self.problem.has_outlook:
            return []
        found, fleet = np.empty(len(self.vehicle_names), np.int64), self.state.fleet
        count = idle_vehicles(
            self.problem, fleet, self.day, self.reading, self._minute_ahead(), found
        )
        return found[:count].tolist()  # type: ignore[no-any-return]

    def follow_advice(self, vehicles: list[int]) -> None:
        arguments = np.array(vehicles), self.reading, self.parameters.reposition
        follow_advice(self.problem, self.state, self.day, *arguments)
        self._log_orders()

    def advice(self, vehicle: int) -> Move | Charge | None:
        arguments = vehicle, self.reading, self.parameters.reposition
        node, to_charge = advice(self.problem, self.state, self.day, *arguments)
        if node == NOWHERE:
            return None
        return Charge(place_of(self.instance, node)) if to_charge else Move(self.place_of(node))

    def place_of(self, node: int) -> Place:
        """Where a node of the kernels is now."""
        site = self.problem.nodes[node]
        return self.places.place_at((site.x, site.y, site.z, site.place))

    def order(self, vehicle: int, errand: object) -> None:
        """An order that would break a rule is not followed."""
        if isinstance(errand, Move):
            target = self._ordered_node(self.located(errand.to))
        elif isinstance(errand, Charge):
            target = self._station(errand.at)
        else:
            raise InputError(f"the policy answered {errand!r:.200}: expected Move, Charge or None")
        order(self.problem, self.state, self.day, vehicle, target, isinstance(errand, Charge))
        self._log_orders()

    def located(self, place: object) -> Place:
        """A place may be given by its name as a station, as a depot or in the travel times."""
        if isinstance(place, str):
            named = (each for each in (*self.stations, *self.depots) if each.name == place)
            place = next(named, None) or Place(place, None, normal_name(place))
        if isinstance(place, Place) and can_locate(self.instance.travel, place):
            point = np.array(place.point or (0, 0), float)
            if point.shape == (2,) and np.isfinite(point).all():
                return place
        raise InputError(f"{place!r:.200} is no place of {self.instance.name}")

    def _ordered_node(self, place: Place) -> int:
        travel = self.desk.instance.travel
        at, node = relocated(travel.of_nodes(np.zeros(1, int)), {0: place}), self.day.ordered_place
        site = self.problem.nodes[node]
        if at.matrix is None:
            site.x, site.y, site.z = at.points(np.zeros(1, int))[0]
        else:
            site.place = int(at.rows(0))
        self.places.known.setdefault((site.x, site.y, site.z, site.place), place)
        return node

    def _station(self, wanted: Place | str) -> int:
        nodes = self.instance.stations.tolist()
        for node, place in zip(nodes, self.stations, strict=True):
            if wanted in (place, place.name):
                return int(node)
        hint = suggestion(str(wanted), [each.name for each in self.stations])
        raise InputError(f"{wanted!r:.200} is not among the stations. {hint}")

    def _log_orders(self) -> None:
        counts = self.day.counts[0]
        for *site, vehicle, station in self.day.orders[: counts.orders].tolist():
            logged = Decision(self.now, "move", vehicle=self.vehicle_names[vehicle])
            place = self.places.place_at(tuple(site))
            if station != NOWHERE:
                logged, place = logged._replace(action="charge"), place_of(self.instance, station)
            self.decisions.append(logged._replace(place=place.name))
        if counts.orders:
            counts.orders, self.moment = 0, next(_moments)
            self.driven.take_log(self.day, self.places)
