"""Runs a search on the traffic's clock, and has the checker choose among its plans."""

import math
from collections.abc import Callable
from dataclasses import replace

from eadarp.checker.chains import chains_of
from eadarp.checker.schedule import chain_times
from eadarp.model.day_on_clock import DayOnClock
from eadarp.model.instance import Instance
from eadarp.model.plan import StopOrders
from eadarp.routing.preprocess.clock import HOPEFUL, SAFE, on_clock, orders_on_clock, real_orders
from eadarp.solvers.context import Run
from eadarp.solvers.findings import Findings
from eadarp.solvers.scheduling import NO_PLAN, score

Search = Callable[[Instance, Run], Findings]

# On a small day, a plan made on bolder values has a fair chance to hold. These are tried in turn.
HOPES = (HOPEFUL, 0.6, 0.3)
MOST_REQUESTS_TO_HOPE = 20
SAFE_SHARE = 0.4  # of the time, where they are
ROUNDING = 1e-9


def search_in_traffic(search: Search, instance: Instance, run: Run) -> Findings:
    """Search on the safe values, and on a small day on bolder ones too."""
    if not instance.has_traffic:
        return search(instance, run)
    given, is_small = run.start, instance.n_requests <= MOST_REQUESTS_TO_HOPE
    safe, run.start = on_safe_clock(instance, given)
    with run.limited(SAFE_SHARE * run.remaining() if is_small else math.inf):
        best = _in_real_time(safe, search(safe, run))
    if not (given or is_small):
        return best

    least = score(instance, best.orders)
    if given and (given_score := score(instance, given)) < least:
        best, least = (
            replace(best, orders=given, note=None, lacking_alone={}, causes={}),
            given_score,
        )
    for tried, hope in enumerate(HOPES if is_small else ()):
        if run.expired():
            break
        bold = on_clock(instance, hope)
        start = best.orders and orders_on_clock(bold, best.orders)
        seconds = run.remaining() / (len(HOPES) - tried)
        found = _in_real_time(bold, search(bold, Run(run.seed, seconds, start, leader=run)))
        found_score = score(instance, found.orders)
        if found_score < least:
            best, least = found, found_score
        if found_score != NO_PLAN:
            break
    return best


def on_safe_clock(
    instance: Instance, start: StopOrders | None
) -> tuple[DayOnClock, StopOrders | None]:
    """The day with values by which every plan holds in real time, and the routes to start from."""
    safe = on_clock(instance, SAFE)
    return _fitted_to(instance, safe, start) if start else (safe, None)


def _in_real_time(day: DayOnClock, findings: Findings) -> Findings:
    return replace(findings, orders=findings.orders and real_orders(day, findings.orders))


def _fitted_to(
    instance: Instance, safe: DayOnClock, start: StopOrders
) -> tuple[DayOnClock, StopOrders]:
    """A safe day on which the given routes hold, and those of them that do.

    A route that holds only in real time has its uncertain stops pinned to their times, at which
    the safe values are the true ones.
    """
    if not (failing := _failing(safe, start)):
        return safe, orders_on_clock(safe, start)
    hopeful, n = on_clock(instance, HOPEFUL), instance.n_requests
    is_uncertain = abs(hopeful.service - safe.service) > ROUNDING
    is_uncertain |= abs(hopeful.halt_minutes - safe.halt_minutes) > ROUNDING
    is_uncertain[:n] |= abs(hopeful.max_ride - safe.max_ride) > ROUNDING
    is_uncertain[instance.origins] = safe.in_force.max_shift < math.inf
    is_uncertain[instance.stations] = is_uncertain[instance.destinations] = False
    earliest, latest = instance.earliest.copy(), instance.latest.copy()
    for chain in chains_of(instance, start.routes, failing):
        for vehicle, (starts, _) in (chain_times(instance, chain) or {}).items():
            for node, time in zip(chain[vehicle], starts, strict=True):
                if is_uncertain[node]:
                    earliest[node] = latest[node] = time
    pinned = on_clock(replace(instance, earliest=earliest, latest=latest), SAFE)
    lost = _failing(pinned, start)
    routes = [[] if vehicle in lost else nodes for vehicle, nodes in enumerate(start.routes)]
    sessions = start.sessions and {at: s for at, s in start.sessions.items() if at[0] not in lost}
    return pinned, orders_on_clock(pinned, StopOrders(routes, sessions))


def _failing(day: DayOnClock, orders: StopOrders) -> list[int]:
    """The vehicles whose routes do not hold, with all their shifts."""
    failing = (chain for chain in chains_of(day, orders.routes) if not chain_times(day, chain))
    return [vehicle for chain in failing for vehicle in chain]
