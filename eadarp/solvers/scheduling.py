"""Has the checker give a solver's stop orders their times."""

import math
from dataclasses import replace

from eadarp.checker import check_plan
from eadarp.checker.as_timed import check_as_timed
from eadarp.checker.schedule import chain_times
from eadarp.checker.top_up import topped_up
from eadarp.checker.verdict import Verdict
from eadarp.model.instance import Instance
from eadarp.model.plan import Plan, Route, Schedule, Stop, StopOrders, sessions_of
from eadarp.solvers.findings import Findings
from eadarp.solvers.unserved import loss

SHORTEST_CHARGE = 1e-6
LEAST_SHORTCUT = 1e-9

Score = tuple[list[float], float]
NO_PLAN: Score = [math.inf], math.inf


def schedule_of(instance: Instance, findings: Findings) -> Schedule | None:
    if findings.played:
        return _approved(check_as_timed(instance, Plan(findings.played)))
    return checked_schedule(findings.day or instance, findings.orders) if findings.orders else None


def _approved(verdict: Verdict) -> Schedule:
    if verdict.schedule is None or verdict.violations:
        raise RuntimeError(f"the solver's plan failed the check: {verdict.violations[0]}")
    return verdict.schedule


def checked_schedule(instance: Instance, orders: StopOrders) -> Schedule:
    """The best times for the orders. A broken rule is the solver's fault, and raises."""
    return without_idle_stops(instance, _approved(_verdict(instance, orders)))


def without_idle_stops(instance: Instance, schedule: Schedule) -> Schedule:
    kept: dict[int, Route] = {}
    for shifts in instance.shifts:
        kept |= _fewest_stops(instance, {each: schedule.routes[each] for each in shifts})
    routes = tuple(kept[vehicle] for vehicle in sorted(kept))
    if routes == schedule.routes:
        return schedule
    verdict = check_as_timed(instance, Plan(routes))
    if not verdict.violations:
        return _approved(verdict)
    # A route's new times have run into another trip of one of its riders, or into a grid's limit.
    nodes = [[node - 1 for node in route.nodes] for route in routes]
    sessions = sessions_of(route.stops for route in routes)
    return checked_or_none(instance, StopOrders(nodes, sessions)) or schedule


def checked_or_none(instance: Instance, orders: StopOrders) -> Schedule | None:
    """The best times for orders that may break a rule, or None if they do."""
    if not all(orders.routes):
        return None
    verdict = _verdict(instance, orders)
    return None if verdict.violations else verdict.schedule


def score(instance: Instance, orders: StopOrders | None) -> Score:
    """A key that sorts the better plan first, and one that breaks a rule last."""
    schedule = orders and checked_or_none(instance, orders)
    return (loss(instance, schedule.unserved), schedule.cost) if schedule else NO_PLAN


def _verdict(instance: Instance, orders: StopOrders) -> Verdict:
    routes = tuple(
        Route(vehicle + 1, tuple(Stop(node + 1) for node in route))
        for vehicle, route in enumerate(orders.routes)
    )
    return check_plan(instance, Plan(routes, sessions=orders.sessions))


def _fewest_stops(instance: Instance, routes: dict[int, Route]) -> dict[int, Route]:
    """One vehicle's routes, by shift, without the station visits that are of no use.

    The search leaves none, but a booked plug can turn out to be needless once all times are set.
    """
    for vehicle, route in routes.items():
        stops = route.stops
        for at in range(1, len(stops) - 1):
            if _is_idle(instance, *stops[at - 1 : at + 2]):
                kept = stops[:at] + stops[at + 1 :]
                if instance.in_force.between_shifts[vehicle] and len(kept) == 2:
                    kept = kept[:1]
                if fewer := _timed_anew(instance, routes | {vehicle: replace(route, stops=kept)}):
                    return _fewest_stops(instance, fewer)
    return routes


def _timed_anew(instance: Instance, routes: dict[int, Route]) -> dict[int, Route]:
    """The routes at their best times within their sessions and powers; none if they fail."""
    chain = {vehicle: [node - 1 for node in route.nodes] for vehicle, route in routes.items()}
    slots = {
        (vehicle, at): session
        for vehicle, route in routes.items()
        for (_, at), session in sessions_of([route.stops]).items()
        if chain[vehicle][at] in instance.limited_stations
    }
    if not (times := chain_times(instance, chain, slots=slots)):
        return {}
    timed = {}
    for vehicle, (starts, charges) in topped_up(instance, chain, times, slots).items():
        stops = zip(routes[vehicle].stops, starts, charges, strict=True)
        timed[vehicle] = Route(
            vehicle + 1,
            tuple(Stop(old.node, start, minutes, power=old.power) for old, start, minutes in stops),
        )
    return timed


def _is_idle(instance: Instance, before: Stop, stop: Stop, after: Stop) -> bool:
    """Whether it is at a station, charges nothing, and is no shortcut."""
    if stop.node <= 2 * instance.n_requests or (stop.charge_time or 0) >= SHORTEST_CHARGE:
        return False
    first, middle, last = before.node - 1, stop.node - 1, after.node - 1
    measures = [instance.travel.times]
    if instance.counts_distance:
        measures.append(instance.travel.distances)
    return all(
        measure(first, last) <= measure([first, middle], [middle, last]).sum() + LEAST_SHORTCUT
        for measure in measures
    )
