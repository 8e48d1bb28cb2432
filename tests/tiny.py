"""Seeded tiny instances."""

import math
from dataclasses import replace

import numpy as np

from eadarp.model.data import Names
from eadarp.model.instance import Instance
from eadarp.model.rules import ANY_DEPOT, Rules
from eadarp.model.selection import Selection, selected
from eadarp.model.tariff import step_table
from eadarp.model.traffic import Traffic
from eadarp.model.travel import Travel

SHARED_BY_SHIFTS = "seats", "battery", "initial_charge", "gamma"
OF_THE_VEHICLE = {"vehicle_cost", "cost_per_km", "discharge_rate", "consumption", "min_charge"}
OF_THE_VEHICLE |= {"max_charging_rate", "vehicle_curve", "features", "wheelchair_places"}
BETWEEN_SHIFTS = {"between_shifts": True, "park_unused": True, "max_shift": math.inf}
BETWEEN_SHIFTS |= {"cost_per_hour": 0.0, "break_minutes": 0.0, "wheelchair_places": 0}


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


def with_charging_rules(instance, seed, always=(), share=0.4):
    """Curves, caps, connectors, a grid, prices and the night, each with the chance `share`."""
    rng = np.random.default_rng([seed, 7])
    cars, stations, fastest = instance.n_vehicles, len(instance.stations), instance.charging_rate

    def curve():
        shares = np.sort(rng.uniform(0.1, 0.9, rng.integers(1, 3)))
        rates = fastest * np.cumprod(rng.uniform(0.25, 0.8, len(shares)))
        return list(zip(shares, rates, strict=True))

    def tariff():
        begins = [0, *np.sort(rng.uniform(0, instance.horizon, rng.choice([0, 0, 1, 3])))]
        return [(begin, rng.choice([0, 0.1, 0.3, 0.9])) for begin in begins]

    curves, caps = [curve() for _ in range(stations)], rng.uniform(0.5, 0.95, stations)
    rules = instance.in_force
    drawn = {
        "vehicle curve": {"vehicle_curve": step_table([curve() for _ in range(cars)])},
        "station curve": {"station_curve": step_table(curves)},
        "cap": {"station_curve": step_table([[(cap, 0.0)] for cap in caps])},
        "connector": {
            "features": np.column_stack([rules.features, rng.random(cars) < 0.5]),
            "needs": np.pad(rules.needs, [(0, 0), (0, 1)]),
            "station_needs": np.column_stack([rules.station_needs, rng.random(stations) < 0.6]),
        },
        "grid": {
            "grid": np.zeros(stations, np.int64),
            "grid_limit": np.full(stations, fastest * rng.uniform(0.5, 1.5)),
        },
        "prices": {
            "tariff": step_table([tariff() for _ in range(stations)]),
            "night_tariff": step_table([[(0, rng.choice([0, 0.1, 0.3]))]]),
        },
        "unpaid service": {"unpaid_service": np.ones(1, bool)},
        "night": {},
    }
    chosen = [name for name in drawn if rng.random() < share or name in always]
    changes = {key: value for name in chosen for key, value in drawn[name].items()}
    if {"station curve", "cap"} <= set(chosen):
        capped = zip(curves, caps, strict=True)
        steps = [[*(step for step in own if step[0] < cap), (cap, 0.0)] for own, cap in capped]
        changes["station_curve"] = step_table(steps)
    instance = replace(instance, rules=replace(instance.rules, **changes))
    if "night" not in chosen:
        return instance
    counts = {"R": instance.n_requests, "V": cars, "P": len(instance.service), "F": 3, "G": 2}
    names = (tuple(f"{kind}{at}" for at in range(n)) for kind, n in counts.items())
    return replace(instance, names=Names(*names))


def with_shifts(instance, seed, between=False):
    """The first two vehicles are shifts of one, as a scenario has them, and requests take turns.

    With `between` there are three, and the first station is at their depot.
    """
    rng, n, horizon = np.random.default_rng([seed, 8]), instance.n_requests, instance.horizon
    links = np.arange(3 if between else 2)
    origins, ends = instance.origins[links], instance.destinations[links]
    sites = np.arange(len(instance.service))
    sites[[*origins, *ends, *instance.stations[: int(between)]]] = origins[0]
    hands_over = horizon * rng.uniform(0.42, 0.5)
    takes_over = hands_over + horizon * rng.uniform(0.02, 0.12)

    earliest, latest = instance.earliest.copy(), instance.latest.copy()
    for node in np.flatnonzero(earliest[: 2 * n]):
        opens = (takes_over if node % n % 2 else 0) + horizon * rng.uniform(0.1, 0.22)
        earliest[node], latest[node] = opens, opens + latest[node] - earliest[node]
    earliest[origins[1:]], latest[origins[:-1]] = hands_over, takes_over
    earliest[origins[-1]], latest[origins[0]] = takes_over, hands_over

    rules = {name: values.copy() for name, values in instance.rules.given().items()}
    for name in OF_THE_VEHICLE & rules.keys():
        rules[name][links] = rules[name][0]
    alike = {name: getattr(instance, name).copy() for name in SHARED_BY_SHIFTS}
    for values in alike.values():
        values[links] = values[0]

    def put(name, where, value):
        rules.setdefault(name, getattr(instance.in_force, name).copy())[where] = value

    put("previous_shift", links, links - 1)
    put("shift_end", links[:-1], latest[origins[:-1]])
    put(
        "depot_number",
        slice(None),
        np.maximum(0, np.arange(len(instance.destinations)) - links[-1]),
    )
    put("end_depot", slice(None), ANY_DEPOT)
    put("end_depot", links, 0)
    if between:
        alike["seats"][1] = 0
        for name, value in BETWEEN_SHIFTS.items():
            put(name, 1, value)
    travel, windows = instance.travel.of_nodes(sites), {"earliest": earliest, "latest": latest}
    return replace(instance, travel=travel, rules=Rules(**rules), **windows, **alike)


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
