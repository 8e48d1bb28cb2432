"""Writes an instance in the benchmark format, with its node ids unchanged."""

import math

import numpy as np
from numpy.typing import ArrayLike

from eadarp.errors import InputError
from eadarp.formats.benchmark import COMMON_DEPOTS, MATRIX_FACTOR
from eadarp.model.arrays import Floats, Ints
from eadarp.model.floor import may_arrive_low
from eadarp.model.instance import Instance
from eadarp.model.limits import MAX_MATRIX_PLACES

# The format holds the first two, and the others do not change which routes are valid alone.
HARMLESS_RULES = {
    *("charging_rate", "min_charge"),
    *("depot_number", "booked_at", "has_usual_floor", "previous_trip", "max_late", "grid"),
}
# What the tables call a rule, where that differs.
COLUMNS = {
    **dict.fromkeys(("vehicle_curve", "station_curve"), "charging_curve"),
    **dict.fromkeys(("tariff", "night_tariff"), "price_per_kwh"),
    **dict.fromkeys(("previous_shift", "between_shifts"), "shifts"),
    "station_needs": "needs",
}


def require_benchmark_format(instance: Instance) -> None:
    """Refuse an instance that the format would change."""
    rules = sorted(
        {COLUMNS.get(rule, rule) for rule in instance.rules.given().keys() - HARMLESS_RULES}
    )
    if instance.has_traffic:
        rules.append("traffic")
    if rules:
        raise InputError(
            f"the benchmark format cannot hold {instance.name}: it has no {', '.join(rules)}"
        )
    if _needs_matrix(instance) and len(instance.service) + COMMON_DEPOTS > MAX_MATRIX_PLACES:
        raise InputError(
            f"the benchmark format cannot hold {instance.name}: its travel times need a matrix, "
            f"which is limited to {MAX_MATRIX_PLACES:,} nodes"
        )


def _needs_matrix(instance: Instance) -> bool:
    travel = instance.travel
    return travel.matrix is not None or travel.geographic or travel.pace != 1


def format_benchmark(instance: Instance) -> str:
    """Return the text of the instance's file."""
    require_benchmark_format(instance)
    n_nodes = len(instance.service)
    roles = instance.origins, instance.destinations, instance.stations
    after_requests = np.arange(2 * instance.n_requests, n_nodes + COMMON_DEPOTS)
    common_depots = np.setdiff1d(after_requests, np.concatenate(roles))[:COMMON_DEPOTS]
    # Where an instance has no common depots, they are added as copies of the first origin.
    n_added = np.count_nonzero(common_depots >= n_nodes)
    nodes = np.concatenate([np.arange(n_nodes), np.full(n_added, instance.origins[0])])
    lines: list[ArrayLike] = [
        _header(instance),
        *_node_rows(instance, nodes),
        *([depot + 1] for depot in common_depots),
        *(role + 1 for role in roles),
        instance.max_ride,
        instance.seats,
        *_batteries_above_floor(instance),
        instance.in_force.charging_rate,
        [instance.discharge_rate],
        [instance.travel_weight, instance.excess_weight],
    ]
    if _needs_matrix(instance):
        lines += list(instance.travel.times(nodes[:, None], nodes) / MATRIX_FACTOR)
    return "".join(_line_text(line) for line in lines if np.size(line))


def _batteries_above_floor(instance: Instance) -> tuple[Floats, Floats, Floats]:
    """The initial charges, capacities and gammas, counted from `min_charge` up.

    A vehicle that may have to arrive under its floor gets all of its battery.
    """
    is_low = [may_arrive_low(instance, vehicle) for vehicle in range(instance.n_vehicles)]
    floor = np.where(is_low, 0.0, instance.in_force.min_charge)
    kept, above = floor * instance.battery, np.maximum(0.0, instance.gamma - floor)
    gamma = np.divide(above, 1 - floor, out=np.zeros(len(floor)), where=floor < 1)
    return np.maximum(0.0, instance.initial_charge - kept), instance.battery - kept, gamma


def _header(instance: Instance) -> list[float]:
    visits = instance.n_as
    if visits == math.inf:
        # No plan gains by visiting a station twice between two requests, so this many never bind.
        visits = instance.n_requests + instance.n_vehicles
    n_stations, horizon = len(instance.stations), instance.latest.max()
    return [instance.n_vehicles, instance.n_requests, 1, 1, n_stations, visits, horizon]


def _node_rows(instance: Instance, nodes: Ints) -> Floats:
    points = instance.travel.coordinates
    if points is None:
        points = np.zeros((len(instance.service), 2))
    values = [points, instance.service, instance.load, instance.earliest, instance.latest]
    ids = np.arange(len(nodes)) + 1
    return np.column_stack([ids, np.column_stack(values)[nodes]])


def _line_text(line: ArrayLike) -> str:
    numbers = np.asarray(line, float).tolist()
    return " ".join(repr(number).removesuffix(".0") for number in numbers) + "\n"
