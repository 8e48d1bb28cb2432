"""Runs a search so that no rider is in two places: on windows that have been parted."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from eadarp.checker.schedule import best_times
from eadarp.model.instance import Instance
from eadarp.model.plan import StopOrders
from eadarp.model.selection import without_requests
from eadarp.model.trip_order import ordered_pairs
from eadarp.solvers.context import Run
from eadarp.solvers.findings import Findings
from eadarp.solvers.in_traffic import Search, search_in_traffic
from eadarp.solvers.parting import can_overlap, parted
from eadarp.solvers.scheduling import NO_PLAN, checked_or_none, score

# Parting at one time can lose the best plan. A small day is searched unparted too, and if that
# plan does not hold, with these shares for the earlier trips.
MOST_REQUESTS_TO_RETRY = 30
OTHER_SHARES = (0.0, 1.0, 0.5, 0.25, 0.75)
FIRST_SHARE = 0.4  # of the time, on such a day
ROUNDING = 1e-7
WORK = "iterations", "tries_", "gains_", "fragment_cpu_seconds"  # how such statistics' keys begin


def search_in_order(search: Search, instance: Instance, run: Run) -> Findings:
    """The day may be searched several times. The statistics count the work of all of them."""
    work: Counter[str] = Counter()

    def counted(day: Instance, own_run: Run) -> Findings:
        found = search(day, own_run)
        work.update({key: n for key, n in found.statistics.items() if key.startswith(WORK)})
        return found

    best = _best_in_order(counted, instance, run)
    return replace(best, statistics=best.statistics | work)


def _best_in_order(search: Search, instance: Instance, run: Run) -> Findings:
    if not can_overlap(instance):
        return search_in_traffic(search, instance, run)
    day, run.start = parted_around(instance, run.start)
    is_small = instance.n_requests <= MOST_REQUESTS_TO_RETRY
    with run.limited(FIRST_SHARE * run.remaining() if is_small else math.inf):
        best = search_in_traffic(search, day, run)
    if is_small:
        return _as_booked(instance, day, _best_of_others(search, instance, run, best))
    return replace(_as_booked(instance, day, best), day=day)


def parted_around(
    instance: Instance, start: StopOrders | None
) -> tuple[Instance, StopOrders | None]:
    """The parted day that suits the given routes best, and what it keeps of them."""
    planned = _planned_starts(instance, start) if start else {}
    day = parted(instance, planned)
    return day, start and without_requests(instance, start, _outside(day, planned))


def _best_of_others(search: Search, instance: Instance, run: Run, best: Findings) -> Findings:
    least = score(instance, best.orders)
    days = [instance, *(parted(instance, share=share) for share in OTHER_SHARES)]
    for tried, day in enumerate(days):
        if run.expired():
            break
        seconds = run.remaining() / (2 if day is instance else len(days) - tried)
        found = search_in_traffic(search, day, Run(run.seed, seconds, best.orders, leader=run))
        found_score = score(instance, found.orders)
        if found_score < least:
            best, least = found, found_score
        if day is instance and found_score != NO_PLAN:
            break
    return best


def _as_booked(instance: Instance, day: Instance, findings: Findings) -> Findings:
    """The findings without the causes that hold only for the parted windows."""
    n = instance.n_requests
    is_changed = (day.earliest != instance.earliest) | (day.latest != instance.latest)
    changed = set((np.flatnonzero(is_changed) % n).tolist())
    causes = {request: why for request, why in findings.causes.items() if request not in changed}
    lacking = {each: short for each, short in findings.lacking_alone.items() if each not in changed}
    return replace(findings, causes=causes, lacking_alone=lacking)


def _planned_starts(instance: Instance, start: StopOrders) -> dict[int, float]:
    """By node, the times of the given routes. If they do not hold together, each one's soonest."""
    if schedule := checked_or_none(instance, start):
        return {stop.node - 1: stop.start or 0.0 for each in schedule.routes for stop in each.stops}
    hurried = replace(instance, wishes=np.ones(len(instance.service), np.int64))
    linked = {request for pair in ordered_pairs(instance) for request in pair}
    planned: dict[int, float] = {}
    for vehicle, nodes in enumerate(start.routes):
        if not linked.isdisjoint(nodes) and (times := best_times(hurried, vehicle, nodes)):
            planned.update(zip(nodes, times[0], strict=True))
    return planned


def _outside(day: Instance, planned: dict[int, float]) -> set[int]:
    """The requests whose planned times the day's windows do not allow."""
    return {
        node % day.n_requests
        for node, start in planned.items()
        if node < 2 * day.n_requests
        and not day.earliest[node] - ROUNDING <= start <= day.latest[node] + ROUNDING
    }
