"""Follows a route at given times and notes every rule that they break."""

from typing import NamedTuple

from eadarp.checker.violation import Violation
from eadarp.model.instance import Instance
from eadarp.model.plan import Route, Stop


class Timed(NamedTuple):
    route: Route  # with battery and load filled in
    travel_time: float
    excess_ride_time: float
    violations: list[Violation]


def follow_times(
    instance: Instance,
    vehicle: int,
    route: Route,
    tolerance: float,
    capped_on_arrival: bool = False,
) -> Timed:
    n, nodes = instance.n_requests, [node - 1 for node in route.nodes]
    legs = [0.0, *instance.travel.times(nodes[:-1], nodes[1:]).tolist()]
    capacity, battery = float(instance.battery[vehicle]), float(instance.initial_charge[vehicle])
    energy_tolerance = tolerance * max(1.0, instance.charging_rate, instance.discharge_rate)
    reserve = instance.gamma.item(vehicle) * capacity
    leaves, load, excess = -float("inf"), 0, 0.0
    boarded: dict[int, float] = {}
    stops, violations = [], []
    for number, (stop, node, leg) in enumerate(zip(route.stops, nodes, legs, strict=True), 1):
        assert stop.start is not None
        start, charge, broken = stop.start, stop.charge_time or 0.0, {}
        earliest, latest = instance.earliest.item(node), instance.latest.item(node)
        battery = min(capacity, battery - instance.discharge_rate * leg)
        load += instance.load.item(node)
        if start < leaves + leg - tolerance:
            broken["travel time"] = f"starts at {start:.3f}, arrives at {leaves + leg:.3f}"
        if not earliest - tolerance <= start <= latest + tolerance:
            broken["time window"] = f"starts at {start:.3f}, outside [{earliest:g}, {latest:g}]"
        if n <= node < 2 * n:
            ride, limit = start - boarded[node - n], instance.max_ride.item(node - n)
            excess += max(0.0, ride - instance.direct.item(node - n))
            if ride > limit + tolerance:
                broken["ride time"] = f"the ride takes {ride:.3f}, the limit is {limit:g}"
        if battery < -energy_tolerance:
            broken["battery"] = f"it runs out: {battery:.3f}"
        elif number == len(nodes) and battery < reserve - energy_tolerance:
            broken["battery reserve"] = f"{battery:.3f} left, gamma asks for {reserve:.3f}"
        if charge < -tolerance or (charge > tolerance and node not in instance.stations):
            broken["charging"] = f"a charge time of {charge:g} is not possible here"
        elif (
            not capped_on_arrival
            and instance.charging_rate * charge > capacity - battery + energy_tolerance
        ):
            broken["battery capacity"] = f"charging for {charge:g} overfills the battery"
        if stop.battery is not None and abs(stop.battery - battery) > energy_tolerance + 1e-3:
            broken["stated battery"] = f"stated as {stop.battery:.3f}, is {battery:.3f}"
        if stop.load not in (None, load):
            broken["stated load"] = f"stated as {stop.load}, is {load}"
        for rule, detail in broken.items():
            violations.append(Violation(rule, detail, vehicle + 1, number, node + 1))
        stops.append(Stop(node + 1, start, charge, battery, load))
        battery += instance.charging_rate * charge
        leaves = boarded[node] = start + instance.service.item(node) + charge
    return Timed(Route(vehicle + 1, tuple(stops)), sum(legs), excess, violations)
