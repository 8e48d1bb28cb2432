"""Tries single routes, to say why a search left requests out or found no plan at all."""

import math

import numpy as np

from eadarp.jit import EPS
from eadarp.model.instance import Instance
from eadarp.model.rules import ANY_DEPOT, NO_VEHICLE
from eadarp.routing.best_plan import best_orders
from eadarp.routing.edit.fleet import route_of
from eadarp.routing.loading import load_routes
from eadarp.routing.problem import Problem, driving_energy, is_shift
from eadarp.routing.state import State, new_state
from eadarp.solvers.context import Run
from eadarp.solvers.findings import Findings
from eadarp.solvers.near_misses import Offer, near_misses

MAX_TRIALS = 2000  # routes tried to explain a result
MAX_KINDS_FOR_REQUESTS, MAX_KINDS_FOR_FLEET = 100, 200  # of vehicles that are tried
DEPARTURES = 6  # tried at random where a shift or the work around a break is limited
VEHICLES_NAMED = 5


def diagnosed_best(
    instance: Instance, problem: Problem, state: State, run: Run, offer: Offer | None = None
) -> Findings:
    """The search's best plan, with what can be told about all that it lacks."""
    orders = best_orders(instance, problem, state)
    if orders is None:
        return Findings(None, note=why_no_plan(instance, problem))
    served = {node for route in orders.routes for node in route}
    left_out = sorted(set(range(problem.n_requests)) - served)
    if run.cut_short or not left_out:
        return Findings(orders)
    causes = near_misses(instance, problem, state, left_out, offer) if offer else {}
    return Findings(orders, lacking_alone=lacking_alone(problem, left_out), causes=causes)


class _LoneVehicle:
    """One vehicle, with all stations and depots to itself."""

    def __init__(self, problem: Problem, vehicle: int) -> None:
        alone = problem.vehicles[vehicle : vehicle + 1].copy()
        self.problem, self.car = problem._replace(vehicles=alone, has_shifts=False), alone[0]
        if is_shift(self.car):  # the other shifts help it all they can
            car = self.car
            car.final_deficit = car.reserve if car.next_shift == NO_VEHICLE else car.usable
            if car.previous_shift != NO_VEHICLE:
                first = problem.vehicles[car.first_shift]
                car.deficit = 0.0 if len(problem.stations) else first.deficit
            car.previous_shift = car.next_shift = NO_VEHICLE
        self.state = new_state(self.problem, 0)
        self.trials = 0

    def lacking(self, stops: list[int]) -> float:
        """The least energy short on a route of these stops; inf if it breaks another rule."""
        depots = self.problem.depots.tolist() if self.car.home == ANY_DEPOT else [self.car.home]
        attempts = DEPARTURES if min(self.car.max_shift, self.car.break_after) < math.inf else 1
        self.trials += len(depots) * attempts
        least, itself = math.inf, np.zeros(1, np.int64)
        for depot in np.repeat(depots, attempts):
            route = [self.car.origin, *stops, depot]
            if least > 0 and load_routes(self.problem, self.state, [route], mend=itself):
                loaded = route_of(self.state.fleet, 0)
                if not loaded.stranded:
                    least = min(least, float(loaded.shortage * self.car.rate))
        return least


def lacking_alone(problem: Problem, requests: list[int]) -> dict[int, float]:
    """For as many requests as there is time for: the least that any vehicle is `lacking`."""
    kinds = np.unique(problem.vehicles.group).tolist()
    if len(kinds) > MAX_KINDS_FOR_REQUESTS:
        return {}
    vehicles = [_LoneVehicle(problem, kind) for kind in kinds]
    lacking = {}
    for request in requests:
        if sum(vehicle.trials for vehicle in vehicles) >= MAX_TRIALS:
            break
        least = math.inf
        for vehicle in vehicles:
            if least > 0:
                least = min(least, vehicle.lacking([request, request + problem.n_requests]))
        lacking[request] = least
    return lacking


def why_no_plan(instance: Instance, problem: Problem) -> str:
    """Name the vehicles that make the day impossible even with no request."""
    groups = problem.vehicles.group.tolist()
    kinds = sorted(set(groups))[:MAX_KINDS_FOR_FLEET]
    lacking = {kind: _LoneVehicle(problem, kind).lacking([]) for kind in kinds}
    culprits = [vehicle for vehicle, group in enumerate(groups) if lacking.get(group)]
    sentences = []
    for vehicle in culprits[:VEHICLES_NAMED]:
        short, fault = lacking[groups[vehicle]], "cannot reach a depot in time"
        if short < math.inf:
            fault = (
                f"is {instance.energy(short)} short of the charge that it must have at the depot"
            )
        sentences.append(f"{instance.vehicle_title(vehicle)} {fault}, even with no request.")
    if not culprits:
        sentences.append(
            "Found no way to bring even the empty vehicles to their depots in time and charged."
        )
        if names := _must_charge(instance, problem):
            sentences.append(f"These compete for the stations: {names}.")
    if not problem.vehicles.parks.any():
        sentences.append("With park_unused, an unused vehicle stays where it is.")
    return " ".join(sentences)


def _must_charge(instance: Instance, problem: Problem) -> str:
    """The names of some vehicles that need a station even to go straight home."""
    cars = problem.vehicles
    origins = problem.nodes[cars.origin]
    at_depot = cars.deficit + driving_energy(cars, origins.homeward, origins.homeward_km)
    needy = np.flatnonzero(at_depot > cars.final_deficit + EPS)
    return ", ".join(map(instance.vehicle_title, needy[:VEHICLES_NAMED]))
