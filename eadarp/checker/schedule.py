"""The best times for one vehicle's routes, by linear programming."""

import math
from typing import NamedTuple

import numpy as np

from eadarp.checker.chains import Chain, Slots, Times
from eadarp.checker.route_program import RULES, RouteProgram, joined, route_programs
from eadarp.checker.solving import minimise
from eadarp.checker.stays import break_rows, way_at, ways_to_rest
from eadarp.model.instance import Instance

SAME_COST = 1e-9


class _Solution(NamedTuple):
    cost: float
    values: list[list[float]]  # per route


class Timing(NamedTuple):
    aims: float  # what the program minimises, in which a minute of the least cost counts 1
    times: dict[int, Times]  # by vehicle


def best_times(
    instance: Instance, vehicle: int, nodes: list[int], n_rules: int = len(RULES)
) -> Times | None:
    """Find a route's times of least cost, under the first `n_rules` RULES.

    Of a vehicle's other shifts it assumes the best: they hand over a full battery, and need none.
    """
    found = chain_times(instance, {vehicle: nodes}, n_rules)
    return found[vehicle] if found else None


def chain_times(
    instance: Instance, chain: Chain, n_rules: int = len(RULES), slots: Slots | None = None
) -> dict[int, Times] | None:
    """The same for shifts that follow each other, by vehicle."""
    found = best_timing(instance, chain, slots or {}, n_rules)
    return found.times if found else None


def best_timing(
    instance: Instance, chain: Chain, slots: Slots, n_rules: int = len(RULES)
) -> Timing | None:
    times = {  # as if all were parked
        vehicle: (instance.earliest[nodes[:1]].tolist(), [0.0] * len(nodes[:1]))
        for vehicle, nodes in chain.items()
    }
    if not (routes := route_programs(instance, chain, n_rules, slots)):
        return Timing(0.0, times)
    if (solution := _best_with_breaks(routes, n_rules)) is None:
        return None
    for route, values in zip(routes, solution.values, strict=True):
        times[route.drives.vehicle] = route.times(values)
    return Timing(solution.cost, times)


def solved_times(route: RouteProgram) -> Times | None:
    """Solve a route's program, with the break."""
    solution = _best_with_breaks([route], len(RULES))
    return route.times(solution.values[0]) if solution else None


def _best_with_breaks(
    routes: list[RouteProgram],
    n_rules: int,
    rested: frozenset[int] = frozenset(),
    ceiling: float = math.inf,
) -> _Solution | None:
    """The best under the ceiling. The routes at the indices `rested` have their break's rows."""
    relaxed = _solve(routes, n_rules)
    if relaxed is None or relaxed.cost >= ceiling:
        return None
    for index, route in enumerate(routes if "break" in RULES[:n_rules] else ()):
        drives = route.drives
        if index in rested or not drives.instance.in_force.break_minutes[drives.vehicle]:
            continue
        if way_at(drives, ways := ways_to_rest(drives), relaxed.values[index]):
            continue
        best = None
        for way in ways:
            program = route.program.copy()
            program.rows += break_rows(drives, program, way)
            resting = [*routes[:index], route._replace(program=program), *routes[index + 1 :]]
            if found := _best_with_breaks(resting, n_rules, rested | {index}, ceiling):
                best, ceiling = found, found.cost
            if ceiling <= relaxed.cost + SAME_COST:
                break
        return best
    return relaxed


def _solve(routes: list[RouteProgram], n_rules: int) -> _Solution | None:
    program, firsts = joined(routes, n_rules)
    if (values := minimise(program)) is None:
        return None
    return _Solution(float(np.dot(program.cost, values)), [values[first:] for first in firsts])
