"""Puts a day on its traffic's clock, where legs have fixed times and windows map exactly."""

from collections.abc import Callable
from dataclasses import fields, replace
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from eadarp.model.arrays import Floats
from eadarp.model.day_on_clock import DayOnClock
from eadarp.model.instance import Instance
from eadarp.model.plan import PlugTime, StopOrders
from eadarp.model.traffic import Traffic
from eadarp.model.travel import NO_WAY
from eadarp.routing.preprocess.shortcuts import no_times
from eadarp.routing.preprocess.windows import tighten_windows

SAFE, HOPEFUL = 0.0, 1.0
ROUNDING = 1e-10
MOMENTS = (
    "shift_end",
    "break_earliest",
    "break_latest",
    "booked_at",
    "unplug_by",
    "plugged_until",
    "idle_since",
    "work_began",
    "rested_at",
)
RATES = ("charging_rate", "max_charging_rate", "plugged_rate", "grid_limit")
CURVES = ("vehicle_curve", "station_curve")


def on_clock(day: Instance, hope: float) -> DayOnClock:
    """The day with the values that `DayOnClock` describes."""
    day = at_best_speed(day)
    traffic, n = day.traffic, day.n_requests
    earliest, latest = tighten_windows(day, no_times(day.travel))
    if hope == SAFE:
        _narrow_to_direct_rides(day, earliest, latest)
    service = _blend(traffic.on_clock(earliest, latest, day.service)[::-1], hope)
    # Boarding that is taken to be quicker than it is begins later, and not the ride sooner.
    done_by = traffic.readings(latest + day.service) - service
    rate_factor = 1 + hope * (max(traffic.factors_between(*_hours(day))) - 1)
    values: dict[str, Any] = {each.name: getattr(day, each.name) for each in fields(Instance)}
    values |= {
        "traffic": Traffic(),
        "service": service,
        "earliest": traffic.readings(earliest),
        "latest": np.maximum(traffic.readings(latest), done_by),
        "max_ride": _ride_limits(day, earliest, latest, hope) - service[:n],
        "charging_rate": day.charging_rate * rate_factor,
        "rules": replace(day.rules, **_rules(day, hope, rate_factor)),
    }
    return DayOnClock(**values, profile=traffic, hope=hope, real_breaks=day.rules.break_minutes)


def at_best_speed(day: Instance) -> Instance:
    """The same day, with travel times for its lightest traffic, whose factor is then 1."""
    best, travel = min(day.traffic.factors_between(*_hours(day))), day.travel
    if best == 1:
        return day
    matrix = travel.matrix
    if matrix is not None:
        matrix = np.multiply(matrix, best, out=matrix.copy(), where=matrix < NO_WAY)
    rates = day.rules.discharge_rate
    return replace(
        day,
        travel=replace(travel, matrix=matrix, pace=travel.pace * best),
        traffic=Traffic(day.traffic.changes, tuple(each / best for each in day.traffic.factors)),
        discharge_rate=day.discharge_rate / best,
        rules=replace(day.rules, discharge_rate=None if rates is None else rates / best),
    )


def orders_on_clock(day: DayOnClock, orders: StopOrders) -> StopOrders:
    return _retimed(orders, day.profile.clock)


def real_orders(day: DayOnClock, orders: StopOrders) -> StopOrders:
    return _retimed(orders, day.profile.real)


def _retimed(orders: StopOrders, convert: Callable[[float], float]) -> StopOrders:
    if orders.sessions is None:
        return orders
    sessions = {
        visit: PlugTime(convert(begin), convert(end), rate)
        for visit, (begin, end, rate) in orders.sessions.items()
    }
    return StopOrders(orders.routes, sessions)


def _hours(day: Instance) -> tuple[float, float]:
    return float(day.earliest[day.origins].min()), float(day.latest[day.destinations].max())


def _blend(safe_and_hopeful: tuple[Floats, ...], hope: float) -> Floats:
    safe, hopeful = safe_and_hopeful
    return safe + hope * (hopeful - safe)


def _limit(
    traffic: Traffic, first: Floats, last: Floats, minutes: Floats, ends_by: Floats, hope: float
) -> Floats:
    """A limit of so many minutes on the clock, for what begins from `first` to `last`.

    It says nothing about what begins so late that `ends_by` comes first.
    """
    whole = traffic.readings(ends_by) - traffic.readings(first)
    can_bind = first + minutes < ends_by
    minutes = np.where(can_bind, minutes, 0.0)
    least, most = traffic.on_clock(first, np.minimum(last, ends_by - minutes), minutes)
    return np.where(can_bind, _blend((least, most), hope), np.maximum(whole, 0.0))


def _ride_limits(day: Instance, earliest: Floats, latest: Floats, hope: float) -> Floats:
    """From the start of each pickup to that of its drop-off."""
    n = day.n_requests
    longest = day.service[:n] + day.max_ride
    return _limit(day.traffic, earliest[:n], latest[:n], longest, latest[n : 2 * n], hope)


def _narrow_to_direct_rides(day: Instance, earliest: Floats, latest: Floats) -> None:
    """Where a direct ride keeps its limit at some times only, keep the longest span of those."""
    traffic, n = day.traffic, day.n_requests
    needed = traffic.on_clock(earliest[:n], latest[:n], day.service[:n])[1] + day.direct
    for pickup in np.flatnonzero(_ride_limits(day, earliest, latest, SAFE) < needed - ROUNDING):
        longest = day.service[pickup] + day.max_ride[pickup]
        in_time = traffic.real(traffic.clock(latest[pickup + n]) - needed[pickup])
        last = max(earliest[pickup], min(latest[pickup], in_time))
        span = _longest_span(traffic, earliest[pickup], last, longest, needed[pickup])
        if span:
            earliest[pickup], latest[pickup] = span


def _longest_span(
    traffic: Traffic, first: float, last: float, minutes: float, needed: float
) -> tuple[float, float] | None:
    """The longest span of begins at which so many minutes are at least `needed` on the clock."""

    def spare(time: float) -> float:
        return traffic.clock(time + minutes) - traffic.clock(time) - needed

    bends = (time - before for time in traffic.changes for before in (0, minutes))
    times = sorted({first, last, *(time for time in bends if first < time < last)})
    for begin, end in list(pairwise(times)):
        if spare(begin) * spare(end) < 0:
            times.append(begin + (end - begin) * spare(begin) / (spare(begin) - spare(end)))
    runs = groupby(sorted(times), key=lambda time: spare(time) >= -ROUNDING)
    spans = [list(run) for fits, run in runs if fits]
    return max(((run[0], run[-1]) for run in spans), key=lambda s: s[1] - s[0], default=None)


def _rules(day: Instance, hope: float, rate_factor: float) -> dict[str, Any]:
    """Those of the day's rules that hold a time, on the clock."""
    traffic, given, rules = day.traffic, day.rules.given(), day.in_force
    changed = {name: traffic.readings(given[name]) for name in MOMENTS if name in given}
    changed |= {name: given[name] * rate_factor for name in RATES if name in given}
    changed |= {name: given[name] * [1, rate_factor] for name in CURVES if name in given}
    opens, closes = _hours(day)
    first, last = day.earliest[day.origins], day.latest[day.origins]
    if "max_shift" in given:
        ends_by = np.minimum(rules.shift_end, closes)
        limits = _limit(traffic, first, last, rules.max_shift, ends_by, hope)
        changed["max_shift"] = np.where(first + rules.max_shift < ends_by, limits, np.inf)
    if "break_minutes" in given:
        since = np.where(np.isfinite(rules.break_earliest), rules.break_earliest, opens)
        until = np.where(np.isfinite(rules.break_latest), rules.break_latest, closes)
        lengths = traffic.on_clock(since, until, rules.break_minutes)
        changed["break_minutes"] = _blend(lengths[::-1], hope)
    if "halt_left" in given:
        changed["halt_left"] = _blend(traffic.on_clock(first, last, rules.halt_left)[::-1], hope)
    if "plugs_taken" in given:
        taken = changed["plugs_taken"] = rules.plugs_taken.copy()
        taken[:, 1:3] = traffic.readings(taken[:, 1:3])
    return changed
