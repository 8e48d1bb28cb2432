"""How far and how long vehicles go, and what that costs, added up from their calls."""

from itertools import pairwise
from typing import NamedTuple

from eadarp.model.bill import Bill
from eadarp.model.calls import Call, Days
from eadarp.model.clock import HOUR
from eadarp.model.data import InstanceData
from eadarp.model.facts import VehicleFacts

PLAN_TOTALS = ("distance", "distance_with_riders", "distance_without_riders", "hours_out")


class Kilometres(NamedTuple):
    with_riders: float
    without_riders: float

    @property
    def in_all(self) -> float:
        return self.with_riders + self.without_riders


def kilometres(days: Days) -> Kilometres | None:
    """The distance from each first call to each last. None unless that of every drive is known."""
    facts = [call.facts for day in days for call in day]
    unknown = [each for each in facts if each.distance is None]
    if len(unknown) == len(facts) or any(each.drive for each in unknown):
        return None
    legs = [(a.load, b.facts.distance or 0.0) for day in days for a, b in pairwise(day)]
    return Kilometres(
        with_riders=sum((distance for load, distance in legs if load), 0.0),
        without_riders=sum((distance for load, distance in legs if not load), 0.0),
    )


def hours_out(days: Days) -> float:
    """From the start of each vehicle's first stop to that of its last. Not between shifts."""
    driven = [day for day in days if not day[0].vehicle.between_shifts]
    return sum(day[-1].starts - day[0].starts for day in driven) / HOUR


def plan_totals(days: Days) -> dict[str, float]:
    """Those that are known, by their names in plans, results and metrics."""
    totals = {}
    if driven := kilometres(days):
        totals["distance"] = driven.in_all
        totals["distance_with_riders"] = driven.with_riders
        totals["distance_without_riders"] = driven.without_riders
    if days:
        totals["hours_out"] = hours_out(days)
    return totals


def serves_anyone(day: list[Call]) -> bool:
    return any(call.request for call in day)


def real_vehicles(days: Days) -> list[VehicleFacts]:
    """One shift of each."""
    return list({day[0].vehicle.real_name: day[0].vehicle for day in days}.values())


def vehicles_used(days: Days) -> list[VehicleFacts]:
    return real_vehicles(list(filter(serves_anyone, days)))


def _paid_hours(instance: InstanceData, day: list[Call]) -> float:
    service = sum(call.facts.service for call in day if call.request) / HOUR
    return hours_out([day]) - service * instance.in_force.unpaid_service.item()


def cost_parts(instance: InstanceData, days: Days, bill: Bill | None) -> dict[str, float]:
    """What the cost is the sum of. Empty if only driving and excess ride time have a price."""
    fleet = [(day[0].vehicle, day) for day in days]
    parts = {}
    if any(vehicle.vehicle_cost for vehicle, _ in fleet):
        parts["vehicles"] = sum((each.vehicle_cost for each in vehicles_used(days)), 0.0)
    if any(vehicle.cost_per_km for vehicle, _ in fleet):
        parts["kilometres"] = sum(
            vehicle.cost_per_km * (call.facts.distance or 0.0)
            for vehicle, day in fleet
            for call in day
        )
    if any(vehicle.cost_per_hour for vehicle, _ in fleet):
        parts["hours"] = sum(
            vehicle.cost_per_hour * _paid_hours(instance, day) for vehicle, day in fleet
        )
    if bill and (bill.cost or instance.has_prices):
        parts["energy"] = bill.cost
    if not parts:
        return {}
    facts = [call.facts for day in days for call in day]
    return {
        "driving": instance.travel_weight * sum(each.drive for each in facts),
        "excess_ride_time": instance.excess_weight * sum(each.excess for each in facts),
        **parts,
    }
