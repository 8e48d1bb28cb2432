"""Seeded tiny instances."""

import math
from dataclasses import replace

import numpy as np

from eadarp.model.instance import Instance
from eadarp.model.rules import ANY_DEPOT, Rules
from eadarp.model.selection import Selection, selected
from eadarp.model.traffic import Traffic
from eadarp.model.travel import Travel


def tiny_instance(seed, requests=3, vehicles=2, stations=2, road=None, horizon=None):
    """Mixed fleets, partial charge and tight batteries; `road` breaks the triangle inequality."""
    rng = np.random.default_rng(seed)
    n, depots = requests, vehicles + rng.integers(2)
    size, horizon = 2 * n + vehicles + depots + stations, horizon or 70.0 + 12 * n
    points = rng.uniform(0, 10, (size, 2))
    alike = rng.random() < 0.3
    if alike:
        points[2 * n : 2 * n + vehicles + depots] = points[2 * n]
    travel = Travel(points)
    if road or (road is None and rng.random() < 0.25):
        every = np.arange(size)
        matrix = travel.times(every[:, None], every) * rng.uniform(0.4, 1.8, (size, size))
        travel = Travel(points, matrix=matrix, place=every)
    earliest, latest = np.zeros(size), np.full(size, float(horizon))
    for request in range(n):
        node = request + n * rng.integers(2)
        earliest[node] = rng.uniform(15, horizon - 45)
        latest[node] = earliest[node] + rng.uniform(3, 18)
    party = rng.choice([1, 1, 2], n)
    fleet = 1 if alike else vehicles
    battery = np.resize(rng.uniform(18, 45, fleet), vehicles)
    first = 2 * n
    return Instance(
        name=f"tiny-{seed}",
        travel=travel,
        service=np.concatenate([rng.uniform(0, 2, 2 * n), np.zeros(size - 2 * n)]),
        load=np.concatenate([party, -party, np.zeros(size - 2 * n, int)]),
        earliest=earliest,
        latest=latest,
        max_ride=rng.uniform(13, 35, n),
        origins=first + np.arange(vehicles),
        seats=np.resize(rng.integers(2, 5, fleet), vehicles),
        initial_charge=battery * np.resize(rng.uniform(0.5, 1.2, fleet).clip(0, 1), vehicles),
        battery=battery,
        gamma=np.resize(rng.choice([0.0, 0.2, 0.5], fleet), vehicles),
        destinations=first + vehicles + np.arange(depots),
        stations=first + vehicles + depots + np.arange(stations),
        charging_rate=rng.uniform(0.7, 3),
        discharge_rate=rng.uniform(0.5, 1.1),
        travel_weight=0.75,
        excess_weight=0.25,
        n_as=[1, 1, 2, math.inf][rng.integers(4)],
    )


def with_random_rules(instance, seed, always=(), share=0.35):
    """Each rule beyond the paper's applies with the chance `share`, or if it is in `always`."""
    rng = np.random.default_rng([seed, 1])
    n, cars, stations = instance.n_requests, instance.n_vehicles, len(instance.stations)
    horizon, depots = instance.horizon, len(instance.destinations)
    homes = np.where(rng.random(cars) < 0.6, rng.permutation(depots)[:cars], ANY_DEPOT)
    chairs = (rng.random(n) < 0.4).astype(int)
    rates = instance.charging_rate * rng.choice([1, 0.6, 0.3], stations)
    rates[:1] = instance.charging_rate
    drawn = {
        "shifts": {"shift_end": horizon - rng.uniform(0, 25, cars)},
        "span": {"max_shift": horizon * rng.uniform(0.55, 1, cars)},
        "homes": {"end_depot": homes, "depot_number": np.arange(depots)},
        "cost": {"vehicle_cost": np.full(cars, rng.uniform(1, 15))},
        "parking": {"park_unused": np.full(cars, True)},
        "chairs": {"wheelchairs": chairs, "wheelchair_places": rng.choice([0, 1, 1, 2], cars)},
        "priority": {"priority": rng.integers(-1, 2, n)},
        "drain": {"discharge_rate": instance.discharge_rate * rng.uniform(0, 1.3, cars)},
        "floor": {"min_charge": rng.choice([0.05, 0.15, 0.3, 0.6], cars, p=[0.4, 0.3, 0.2, 0.1])},
        "rates": {"charging_rate": rng.permutation(rates)},
        "cap": {"max_charging_rate": instance.charging_rate * rng.uniform(0.5, 1.2, cars)},
        "plugs": {"plugs": np.ones(stations)},
        "hours": {"unplug_by": horizon * rng.uniform(0.5, 1, stations)},
    }
    chosen = [name for name in drawn if rng.random() < share or name in always]
    service = _service_rules(instance, np.random.default_rng([seed, 2]), always, share)
    drawn |= service
    chosen += service
    earliest, latest = instance.earliest.copy(), instance.latest.copy()
    if "shifts" in chosen:
        earliest[instance.origins] = rng.uniform(0, 12, cars)
    if "hours" in chosen:
        earliest[instance.stations] = rng.uniform(0, 20, stations)
        latest[instance.stations] = drawn["hours"]["unplug_by"]
    rules = Rules(**{key: value for name in chosen for key, value in drawn[name].items()})
    return replace(instance, earliest=earliest, latest=latest, rules=rules)


def _service_rules(instance, rng, always, share):
    n, cars = instance.n_requests, instance.n_vehicles
    opens = instance.horizon * rng.uniform(0.1, 0.7, cars)
    drawn = {
        "break": {
            "break_minutes": rng.uniform(3, 22, cars),
            "break_earliest": opens,
            "break_latest": opens + rng.choice([0, 6, 15, 30], cars),
        },
        "needs": {"needs": rng.random((n, 2)) < 0.25, "features": rng.random((cars, 2)) < 0.75},
        "folding": {"seats_per_wheelchair": rng.integers(1, 4, cars)},
        "private": {"private": rng.random(n) < 0.4},
        "groups": {"ride_group": rng.integers(-1, 2, n)},
        "returns": {"return_of": np.where(rng.random(n) < 0.5, rng.integers(0, n, n), -1)},
        "halts": {"stop_minutes": rng.uniform(0.3, 3, 1)},
    }
    trips_out = drawn["returns"]["return_of"]
    # A return is the trip whose window is the later one.
    narrow = np.where(instance.earliest[:n] > 0, np.arange(n), np.arange(n) + n)
    trips_out[instance.earliest[narrow[trips_out]] >= instance.earliest[narrow]] = -1
    chosen = {name: drawn[name] for name in drawn if rng.random() < share or name in always}
    if "break" in chosen and rng.random() < 0.6:
        chosen["break"]["break_after"] = instance.horizon * rng.uniform(0.12, 0.45, cars)
        if rng.random() < 0.5:
            del chosen["break"]["break_earliest"], chosen["break"]["break_latest"]
    return chosen


def with_one_rider(instance):
    """The first trips are one rider's, in the order of their windows, which are made wider."""
    n, latest = instance.n_requests, instance.latest.copy()
    opens = np.maximum(instance.earliest[:n], instance.earliest[n : 2 * n])
    trips = np.argsort(opens[:3])
    previous_trip = np.full(n, -1)
    previous_trip[trips[1:]] = trips[:-1]
    latest[: 2 * n] = np.minimum(latest[: 2 * n] + 20, instance.horizon)
    rules = replace(instance.rules, previous_trip=previous_trip)
    return replace(instance, latest=latest, rules=rules)


def with_running_costs(instance, seed):
    """Some of the costs by distance and by the hour, and mostly batteries that go by distance.

    Half of these days get a matrix whose kilometres are not in proportion to its times.
    """
    rng, cars = np.random.default_rng([seed, 5]), instance.n_vehicles
    travel, every = instance.travel, np.arange(len(instance.service))
    if travel.matrix is not None or rng.random() < 0.5:
        times = travel.times(every[:, None], every)
        lengths = times * rng.uniform(0.7, 1.3, times.shape)
        travel = Travel(travel.coordinates, matrix=times, place=every, lengths=lengths)
    kinds = rng.choice([1, cars])
    drawn = {
        "cost_per_km": np.resize(rng.uniform(0.2, 2, kinds), cars),
        "cost_per_hour": np.resize(rng.uniform(10, 60, kinds), cars),
        "consumption": instance.in_force.discharge_rate,
    }
    chosen = {name: values for name, values in drawn.items() if rng.random() < 0.6}
    if "consumption" in chosen:
        chosen["discharge_rate"] = np.zeros(cars)
    return replace(instance, travel=travel, rules=replace(instance.rules, **chosen))


def with_traffic(instance, seed):
    """One or two periods, of which a few are quicker than the rest of the day."""
    rng = np.random.default_rng([seed, 6])
    times = np.sort(rng.uniform(0, instance.horizon, (2 * rng.integers(1, 3)))).reshape(-1, 2)
    periods = [(*span, rng.choice([0.7, 1.3, 1.6, 2.0])) for span in times.tolist()]
    return replace(instance, traffic=Traffic.of_periods(periods))


def sharing_doors(instance, seed):
    """The same day with some nodes moved to the places of others."""
    rng, count = np.random.default_rng([seed, 3]), len(instance.service)
    sites = np.where(rng.random(count) < 0.5, rng.integers(0, 3, count), np.arange(count))
    return replace(instance, travel=instance.travel.of_nodes(sites))


def reordered(instance, seed):
    """The same day, with its requests, vehicles, depots and stations each in a random order."""
    rng, n = np.random.default_rng([seed, 4]), instance.n_requests
    groups = range(n), instance.origins, instance.destinations, instance.stations
    return selected(instance, Selection(*(rng.permutation(len(group)) for group in groups)))
