"""The best times for one route, by linear programming."""

import bisect
import math
import threading
from functools import lru_cache

import highspy
import numpy as np

from eadarp.checker.violation import Violation
from eadarp.model.instance import Instance

RULES = {
    "time window": "the stop cannot be reached before its window closes",
    "ride time": "no schedule up to here keeps the ride limits",
    "battery": "there is no time or place to charge enough to get here",
    "battery reserve": "there is no time or place to charge up to gamma",
}
# Far too small to trade against ride time: among equal schedules, charge little, serve early and
# leave the depot late.
NUDGE = 1e-6


def best_times(
    instance: Instance, vehicle: int, nodes: list[int], n_rules: int = len(RULES)
) -> tuple[list[float], list[float]] | None:
    """Start and charging times with the least excess ride time, under the first `n_rules` RULES."""
    count, n = len(nodes), instance.n_requests
    legs = instance.travel.times(nodes[:-1], nodes[1:]).tolist()
    stations, service = set(instance.stations.tolist()), instance.service[nodes].tolist()
    # Columns: a start per stop, then one more each: charging time or excess ride time.
    cost = np.concatenate([np.full(count, NUDGE / count), np.zeros(count)])
    cost[0] = -NUDGE / count / 2
    upper = np.concatenate([instance.latest[nodes], np.zeros(count)])
    rows: list[tuple[float, float, dict[int, float]]] = []
    position = {node: index for index, node in enumerate(nodes)}
    charged: dict[int, float] = {}
    # Energy in units of charging time, to keep the rows on one scale.
    rate = instance.charging_rate
    level, full = (
        instance.initial_charge.item(vehicle) / rate,
        instance.battery.item(vehicle) / rate,
    )
    for index, node in enumerate(nodes):
        extra, last = count + index, index == count - 1
        at_station = node in stations
        if n <= node < 2 * n and n_rules > 1:
            request = node - n
            ride, boarding = {index: 1.0, position[request]: -1.0}, service[position[request]]
            rows.append((-math.inf, instance.max_ride.item(request) + boarding, ride))
            rows.append((-math.inf, instance.direct.item(request) + boarding, ride | {extra: -1.0}))
            cost[extra], upper[extra] = 1.0, math.inf
        if (at_station or last) and n_rules > 2:
            floor = instance.gamma[vehicle] * full if last and n_rules > 3 else 0.0
            rows.append((floor - level, math.inf, dict(charged)))
        if at_station:
            charged[extra] = 1.0
            cost[extra], upper[extra] = 10 * NUDGE, math.inf
            rows.append((-math.inf, full - level, dict(charged)))
        if not last:
            gap = {index + 1: 1.0, index: -1.0} | ({extra: -1.0} if at_station else {})
            rows.append((service[index] + legs[index], math.inf, gap))
            level -= instance.discharge_rate / rate * legs[index]
    lower = np.concatenate([instance.earliest[nodes], np.zeros(count)])
    values = _minimise(cost, lower, upper, rows)
    if values is None:
        return None
    charges = [max(0.0, values[extra]) * (extra in charged) for extra in range(count, 2 * count)]
    return values[:count], charges


def first_obstacle(instance: Instance, vehicle: int, nodes: list[int]) -> Violation:
    """For a route without a schedule: the first rule that fails, and at which stop."""
    n_rules = next(
        count
        for count in range(1, len(RULES) + 1)
        if best_times(instance, vehicle, nodes, count) is None
    )
    rule, detail = list(RULES.items())[n_rules - 1]
    stop = len(nodes)
    if n_rules < len(RULES):
        stop = bisect.bisect_left(
            range(len(nodes)),
            True,
            lo=2,
            key=lambda length: best_times(instance, vehicle, nodes[:length], n_rules) is None,
        )
    return Violation(rule, detail, vehicle + 1, stop, nodes[stop - 1] + 1)


@lru_cache(maxsize=16)
def _highs(thread: int) -> highspy.Highs:
    """Making a solver takes as long as a route's LP does."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.setOptionValue("dual_feasibility_tolerance", 1e-10)
    return highs


def _minimise(
    cost: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    rows: list[tuple[float, float, dict[int, float]]],
) -> list[float] | None:
    highs = _highs(threading.get_ident())
    highs.clearModel()
    highs.addVars(len(cost), lower, upper)
    highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)
    low, high, terms = zip(*rows, strict=True)
    starts = np.cumsum([0, *map(len, terms)], dtype=np.int32)
    columns = np.array([column for row in terms for column in row], np.int32)
    values = np.array([value for row in terms for value in row.values()], float)
    highs.addRows(len(rows), np.array(low), np.array(high), len(columns), starts, columns, values)
    highs.run()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None
    if status != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS could not schedule a route: {status}")
    return [value + 0.0 for value in highs.getSolution().col_value]
