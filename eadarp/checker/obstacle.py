"""For a route without a schedule: the first rule that fails, where, and by how much."""

import bisect
import math
from dataclasses import replace

from eadarp.checker.chains import Chain
from eadarp.checker.drives import RouteDrives
from eadarp.checker.route_program import RULES, joined, route_programs
from eadarp.checker.schedule import chain_times
from eadarp.checker.solving import minimise
from eadarp.checker.violation import Violation, window_setting, work_limit_text
from eadarp.model.instance import Instance
from eadarp.model.travel import NO_WAY
from eadarp.model.wording import break_text, feature_names


def first_obstacle(instance: Instance, vehicle: int, nodes: list[int]) -> Violation:
    """For a route that has no `best_times`."""
    return chain_obstacle(instance, {vehicle: nodes})


def chain_obstacle(instance: Instance, chain: Chain) -> Violation:
    """For shifts that have no `chain_times`."""

    def fails(part: Chain, n_rules: int) -> bool:
        return chain_times(instance, part, n_rules) is None

    n_rules = next(count for count in range(1, len(RULES) + 1) if fails(chain, count))
    rule, moving = RULES[n_rules - 1], [each for each, nodes in chain.items() if len(nodes) > 1]
    vehicle = next(
        (each for each in moving[:-1] if fails(_up_to(chain, each), n_rules)), moving[-1]
    )
    if vehicle != moving[-1]:
        chain = _up_to(chain, vehicle)
    nodes = chain[vehicle]
    if rule == "break":
        return _no_break(instance, chain, vehicle)
    if rule == "handover":
        before = instance.vehicle_title(moving[moving.index(vehicle) - 1])
        detail = f"it cannot wait with its start until {before} is back"
        return Violation(rule, detail, vehicle + 1, 1, nodes[0] + 1)
    stop = len(nodes)
    if rule not in ("battery reserve", "shift"):  # those are about the whole route
        stop = bisect.bisect_left(
            range(len(nodes)),
            True,
            lo=2,
            key=lambda length: fails({**chain, vehicle: nodes[:length]}, n_rules),
        )
    if rule == "time window":
        detail = _lateness(instance, vehicle, nodes[:stop])
    else:
        detail = _shortfall(instance, {**chain, vehicle: nodes[:stop]}, n_rules)
    return Violation(rule, detail, vehicle + 1, stop, nodes[stop - 1] + 1)


def _up_to(chain: Chain, last: int) -> Chain:
    return {vehicle: nodes for vehicle, nodes in chain.items() if vehicle <= last}


def _no_break(instance: Instance, chain: Chain, vehicle: int) -> Violation:
    """The violation, at the first stop that must come after the break's latest start."""
    nodes = chain[vehicle]
    earliest = RouteDrives(instance, vehicle, nodes).earliest
    closes = instance.in_force.break_latest.item(vehicle)
    position = min(bisect.bisect_right(earliest, closes), len(nodes) - 1)
    detail = f"its stops leave no room for {break_text(instance, vehicle)}"
    unlimited = replace(instance, rules=replace(instance.rules, break_after=None))
    if chain_times(unlimited, chain, RULES.index("break") + 1):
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


def _shortfall(instance: Instance, chain: Chain, n_rules: int) -> str:
    """Say by how much the last of the rules fails, by letting it give way as little as it can.

    That is on the last route that is driven.
    """
    routes, rule = route_programs(instance, chain, n_rules, {}), RULES[n_rules - 1]
    for route in routes:
        route.program.cost = [0.0] * len(route.program.cost)
    program, give = route.program, {}
    vehicle, nodes = route.drives.vehicle, route.drives.nodes
    for row, (name, position) in route.marks.items():
        if name == rule:
            low, _, terms = program.rows[row]
            give[position] = program.column(1.0, 0.0, math.inf)
            terms[give[position]] = -1.0 if low == -math.inf else 1.0
    whole, firsts = joined(routes, n_rules)
    values = minimise(whole)
    assert values
    values = values[firsts[-1] :]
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
    detail = f"it is {lack} short of getting here{aim}, with no time or place to charge more"
    if len(routes) > 1:
        before = instance.vehicle_title(routes[-2].drives.vehicle)
        detail += f". It has the battery that {before} left"
    return detail + _idle_stations(instance, vehicle, nodes[:-1])


def _idle_stations(instance: Instance, vehicle: int, nodes: list[int]) -> str:
    """Remarks on the route's stations that give it nothing, or no full battery."""
    rules, remarks = instance.in_force, ""
    for node in dict.fromkeys(each for each in nodes if each in instance.station_index):
        station, name = instance.station_index[node], instance.node_name(node)
        lacking = rules.station_needs[station] & ~rules.features[vehicle]
        cap = instance.station_outlet(vehicle, station).cap
        if lacking.any():
            remarks += f". For {name} it lacks {', '.join(feature_names(instance, lacking))}"
        elif cap < math.inf:
            remarks += f". At {name} it charges only to {instance.energy(cap)} (charging_curve)"
    return remarks
