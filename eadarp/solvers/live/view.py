"""Shows a policy what is known of the day, and nothing more."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from numpy.random import Generator

from eadarp.errors import InputError
from eadarp.model.facts import Place
from eadarp.model.naming import action_and_name
from eadarp.model.places import drive_between, place_of
from eadarp.solvers.live.day import HOME
from eadarp.solvers.live.dispatch import Dispatch
from eadarp.solvers.live.offers import time_stops
from eadarp.solvers.live.policy import Booking, Charge, LiveVehicle, Move, Offer, PlannedStop


class View:
    """The `State` of a policy. Each part is worked out when it is read."""

    __slots__ = ("__dispatch", "__known", "__moment", "__now", "__vehicles")

    def __init__(self, dispatch: Dispatch) -> None:
        self.__dispatch, self.__moment, self.__now = dispatch, dispatch.moment, dispatch.now
        self.__known = len(dispatch.bookings)
        self.__vehicles: dict[str, LiveVehicle] = {}

    def __present(self) -> Dispatch:
        if self.__dispatch.moment != self.__moment:
            raise InputError("this state has passed. Keep what you read from it, and not the state")
        return self.__dispatch

    @property
    def now(self) -> float:
        return self.__now

    @property
    def requests(self) -> tuple[Booking, ...]:
        return tuple(self.__dispatch.bookings.values())[: self.__known]

    @property
    def vehicles(self) -> Mapping[str, LiveVehicle]:
        return _Vehicles(self.__dispatch.vehicle_index, self.__vehicle)

    def __vehicle(self, name: str) -> LiveVehicle:
        if name not in self.__vehicles:
            dispatch = self.__present()
            self.__vehicles[name] = vehicle_state(dispatch, dispatch.vehicle_index[name])
        return self.__vehicles[name]

    @property
    def stations(self) -> tuple[Place, ...]:
        return self.__dispatch.stations

    @property
    def depots(self) -> tuple[Place, ...]:
        return self.__dispatch.depots

    @property
    def rng(self) -> Generator:
        return self.__dispatch.rng

    def status(self, request: Booking | str) -> str:
        """`open`, `refused`, `accepted`, `aboard` or `delivered`."""
        dispatch = self.__present()
        if isinstance(request, str):
            request = next((each for each in dispatch.trips if each.name == request), request)
        if not isinstance(request, Booking) or request not in dispatch.trips:
            raise InputError(f"no request {request!r:.200} is known")
        index = dispatch.trips[request][0]
        if index not in dispatch.promised:
            return "refused" if index in dispatch.refused else "open"
        boards, leaves = dispatch.day.served_at[[index, index + dispatch.instance.n_requests]]
        if boards > dispatch.reading:
            return "accepted"
        return "aboard" if leaves > dispatch.reading else "delivered"

    def travel_time(self, origin: Place | str, target: Place | str) -> float:
        """The minutes of a drive that begins now."""
        instance, located = self.__dispatch.instance, self.__dispatch.located
        minutes = drive_between(instance.travel, located(origin), located(target))
        return instance.traffic.drive_from(max(self.now, instance.first_departure), minutes)

    def search(self, request: Booking, offers: Sequence[Offer]) -> Offer | None:
        return self.__present().search(request, offers)

    def advice(self, vehicle: LiveVehicle) -> Move | Charge | None:
        dispatch = self.__present()
        return dispatch.advice(dispatch.vehicle_index[vehicle.name])


class _Vehicles(Mapping[str, LiveVehicle]):
    def __init__(self, names: Mapping[str, int], look_up: Callable[[str], LiveVehicle]) -> None:
        self._names, self._look_up = names, look_up

    def __getitem__(self, name: str) -> LiveVehicle:
        return self._look_up(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def vehicle_state(dispatch: Dispatch, vehicle: int) -> LiveVehicle:
    instance, problem, day, real = (
        dispatch.instance,
        dispatch.problem,
        dispatch.day,
        dispatch.traffic.real,
    )
    car, is_in_service = problem.vehicles[vehicle], bool(day.phase[vehicle] != HOME)
    nodes, starts = np.empty(problem.route_room, np.int64), np.empty(problem.route_room)
    count = time_stops(problem, dispatch.state, day, vehicle, nodes, starts) if is_in_service else 0
    aboard, stops = {}, []
    for node, start in zip(nodes[:count].tolist(), starts[:count].tolist(), strict=True):
        is_a_riders = node < 2 * instance.n_requests
        booking = dispatch.bookings[node % instance.n_requests] if is_a_riders else None
        if booking and node < instance.n_requests and day.served_at[node] < math.inf:
            aboard[booking] = real(day.served_at.item(node)) + instance.service.item(node)
        else:
            action = action_and_name(instance, node)[0]
            stops.append(PlannedStop(action, place_of(instance, node), real(start), booking))
    capacity, free_from = instance.battery.item(vehicle), float(problem.nodes[car.origin].earliest)
    is_plugged = car.plugged_rate > 0 and car.plugged_until > free_from
    has_goal = day.errands[vehicle].has_goal and len(stops) <= 1
    return LiveVehicle(
        place=dispatch.place_of(car.origin),
        free_from=real(free_from),
        battery=float(capacity - car.deficit * car.rate),
        aboard=aboard,
        unplugs=real(float(car.plugged_until)) if is_plugged else None,
        name=dispatch.vehicle_names[vehicle],
        seats=instance.seats.item(vehicle),
        battery_capacity=capacity,
        stops=tuple(stops),
        goal=dispatch.place_of(day.first_goal + vehicle) if has_goal else None,
        owes_break=bool(car.break_minutes > 0 and car.rested_at == -math.inf),
        is_in_service=is_in_service,
    )
