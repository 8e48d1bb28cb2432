"""For a route without a schedule: the first rule that fails, where, and by how much."""

import bisect
import math
from dataclasses import replace

from eadarp.checker.drives import RouteDrives
from eadarp.checker.schedule import RULES, best_times, route_program
from eadarp.checker.solving import minimise
from eadarp.checker.violation import Violation, window_setting, work_limit_text
from eadarp.model.instance import Instance
from eadarp.model.travel import NO_WAY
from eadarp.model.wording import break_text


def first_obstacle(instance: Instance, vehicle: int, nodes: list[int]) -> Violation:
    n_rules = next(
        count
        for count in range(1, len(RULES) + 1)
        if best_times(instance, vehicle, nodes, count) is None
    )
    rule, stop = RULES[n_rules - 1], len(nodes)
    if rule == "break":
        return _no_break(instance, vehicle, nodes)
    if rule not in ("battery reserve", "shift"):  # those are about the whole route
        stop = bisect.bisect_left(
            range(len(nodes)),
            True,
            lo=2,
            key=lambda length: best_times(instance, vehicle, nodes[:length], n_rules) is None,
        )
    if rule == "time window":
        detail = _lateness(instance, vehicle, nodes[:stop])
    else:
        detail = _shortfall(instance, vehicle, nodes[:stop], n_rules)
    return Violation(rule, detail, vehicle + 1, stop, nodes[stop - 1] + 1)


def _no_break(instance: Instance, vehicle: int, nodes: list[int]) -> Violation:
    """The violation, at the first stop that must come after the break's latest start."""
    earliest = RouteDrives(instance, vehicle, nodes).earliest
    closes = instance.in_force.break_latest.item(vehicle)
    position = min(bisect.bisect_right(earliest, closes), len(nodes) - 1)
    detail = f"its stops leave no room for {break_text(instance, vehicle)}"
    unlimited = replace(instance, rules=replace(instance.rules, break_after=None))
    if best_times(unlimited, vehicle, nodes):
        detail += f", with {work_limit_text(instance, vehicle)}"
    return Violation("break", detail, vehicle + 1, position + 1, nodes[position] + 1)


def _lateness(instance: Instance, vehicle: int, nodes: list[int]) -> str:
    drives = RouteDrives(instance, vehicle, nodes)
    if drives.minutes[-1] >= NO_WAY:
        return f"there is no direct way from {instance.node_name(nodes[-2])}"
    time = drives.earliest[-1]
    closes, shift_end = instance.latest.item(nodes[-1]), instance.in_force.shift_end.item(vehicle)
    what = "its window closes" if closes <= shift_end else "the shift ends"
    arrives, limit = instance.times_apart(time, min(closes, shift_end))
    setting = window_setting(instance, nodes[-1], is_late=True)
    return f"it cannot be reached before {arrives}, and {what} at {limit}{setting}"


def _shortfall(instance: Instance, vehicle: int, nodes: list[int], n_rules: int) -> str:
    """Say by how much the last of the rules fails, by letting it give way as little as it can."""
    route, rule = route_program(instance, vehicle, nodes, n_rules, {}), RULES[n_rules - 1]
    program, give = route.program, {}
    program.cost = [0.0] * len(program.cost)
    for row, (name, position) in route.marks.items():
        if name == rule:
            low, _, terms = program.rows[row]
            give[position] = program.column(1.0, 0.0, math.inf)
            terms[give[position]] = -1.0 if low == -math.inf else 1.0
    values = minimise(program)
    assert values
    position = max(give, key=lambda position: values[give[position]])
    missing, rules = values[give[position]], instance.in_force
    if rule == "ride time":
        request = nodes[position] - instance.n_requests
        limit = instance.max_ride.item(request)
        who = instance.request_name(request) if instance.names else f"request {request + 1}"
        return f"{who} needs {instance.minutes(limit + missing)}, the limit is {limit:.4g}"
    if rule == "shift":
        limit = rules.max_shift.item(vehicle)
        return f"the route needs {instance.minutes(limit + missing)}, the limit is {limit:.4g}"
    lack = instance.energy(missing * instance.charging_rate)
    share = (
        instance.gamma.item(vehicle)
        if rule == "battery reserve"
        else rules.min_charge.item(vehicle)
    )
    aim = f" with {100 * share:.3g}% left" if share else ""
    if share and rule == "battery":
        aim += " (min_charge)"
    return f"it is {lack} short of getting here{aim}, with no time or place to charge more"
