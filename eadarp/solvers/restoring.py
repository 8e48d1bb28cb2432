"""Where the night cannot restore a battery, has the vehicle charge while it is idle by day.

No rider's time changes, and no vehicle is out for longer. It is asked to end its day fuller, and
gets the stations for as much of that as it can.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from eadarp.model.arrays import Bools, Floats
from eadarp.model.bill import Bottleneck
from eadarp.model.day_on_clock import DayOnClock
from eadarp.model.instance import Instance
from eadarp.model.plan import Schedule, StopOrders, sessions_of
from eadarp.model.result import Result
from eadarp.routing.best_plan import best_orders
from eadarp.routing.depots import merge_depots
from eadarp.routing.loading import load_routes
from eadarp.routing.preprocess.build import build_problem
from eadarp.routing.preprocess.clock import SAFE, on_clock, orders_on_clock, real_orders
from eadarp.routing.state import new_state
from eadarp.solvers.scheduling import checked_or_none, without_idle_stops

ROUNDS = 4  # each asks those vehicles that have not yet fallen short
LOWERINGS = 6  # of the aims, within a round
MARGIN = 1e-6  # of time and of a battery
LEAST_GAIN = 0.01  # kWh
SHARED = Bottleneck.PLUGS, Bottleneck.GRID  # then any vehicle's charge by day may help


def restored(day: Instance, schedule: Schedule, result_of: Callable[[Schedule], Result]) -> Result:
    """The result of the schedule, or of one that leaves less unrestored, which is passed last."""
    result, has_no_room = result_of(schedule), np.zeros(day.n_vehicles, bool)
    for _ in range(ROUNDS):
        wanted = _wanted(day, schedule, result, has_no_room)
        if wanted.max(initial=0) < LEAST_GAIN or result.interrupted:
            break
        fuller = _ending_fuller(day, schedule, wanted)
        gains = _last_levels(fuller or schedule) - _last_levels(schedule)
        has_no_room |= (wanted > 0) & (gains < wanted - LEAST_GAIN)
        if fuller and gains.max() >= LEAST_GAIN:
            other = result_of(fuller)
            if _unrestored(other) > _unrestored(result) - LEAST_GAIN:
                return result_of(schedule)
            schedule, result = fuller, other
    return result


def _unrestored(result: Result) -> float:
    return result.bill.unrestored if result.bill else 0.0


def _last_levels(schedule: Schedule) -> Floats:
    return np.array([route.stops[-1].battery or 0.0 for route in schedule.routes])


def _driven_shifts(day: Instance, schedule: Schedule) -> list[list[int]]:
    """Those of each vehicle that is out at all."""
    is_driven = [len(route.stops) > 1 for route in schedule.routes] & ~day.in_force.between_shifts
    return [own for shifts in day.shifts if (own := [each for each in shifts if is_driven[each]])]


def _wanted(day: Instance, schedule: Schedule, result: Result, has_no_room: Bools) -> Floats:
    """By last shift, the energy to add: its own shortfall, and a share of those of the others."""
    wanted, for_others = np.zeros(day.n_vehicles), 0.0
    if not result.bill or not result.bill.shortfalls:
        return wanted
    lasts = [own[-1] for own in _driven_shifts(day, schedule) if not has_no_room[own[-1]]]
    real_names = {each.facts.name: each.facts.real_name for each in result.routes if each.facts}
    by_name = {real_names[day.vehicle_name(each)]: each for each in lasts}
    for name, energy, cause in result.bill.shortfalls:
        if real_names[name] in by_name:
            wanted[by_name[real_names[name]]] = energy
        elif cause in SHARED:
            for_others += energy
    lacks = (day.in_force.morning_charge - _last_levels(schedule)).clip(0)
    if lacks[lasts].any():
        wanted[lasts] += for_others * lacks[lasts] / lacks[lasts].sum()
    return np.minimum(wanted, lacks)


def _as_timed(day: Instance, schedule: Schedule) -> Instance:
    """The day in which riders keep their times, and vehicles their hours at the depot."""
    earliest, latest, ends = day.earliest.copy(), day.latest.copy(), day.in_force.shift_end.copy()
    for stop in (stop for route in schedule.routes for stop in route.stops):
        node, start = stop.node - 1, stop.start or 0.0
        if node < 2 * day.n_requests:
            earliest[node] = min(max(earliest[node], start - MARGIN), latest[node])
            latest[node] = max(min(latest[node], start + MARGIN), earliest[node])
    for shifts in _driven_shifts(day, schedule):
        origin, departs = day.origins[shifts[0]], schedule.routes[shifts[0]].stops[0].start or 0.0
        earliest[origin] = max(earliest[origin], departs - MARGIN)
        returns = schedule.routes[shifts[-1]].stops[-1].start or 0.0
        ends[shifts[-1]] = min(ends[shifts[-1]], returns + MARGIN)
    return replace(day, earliest=earliest, latest=latest, rules=replace(day.rules, shift_end=ends))


def _ending_fuller(day: Instance, schedule: Schedule, wanted: Floats) -> Schedule | None:
    """The schedule with as much of the `wanted` energy as the idle times give."""
    timed, batteries = _as_timed(day, schedule), np.maximum(day.battery, MARGIN)
    reached = _last_levels(schedule) / batteries
    aims, asked = day.gamma.copy(), np.zeros(day.n_vehicles, bool)
    lasts = {own[-1] for own in _driven_shifts(day, schedule)}
    for shifts in day.shifts:
        for last in lasts.intersection(shifts):  # one that is not asked holds on to what it has
            aims[shifts] = max(aims[last], reached[last] + wanted[last] / batteries[last] - MARGIN)
            asked[shifts] = wanted[last] > 0
    routes = [[stop.node - 1 for stop in route.stops] for route in schedule.routes]
    sessions = sessions_of(route.stops for route in schedule.routes)
    kept = {visit: span for visit, span in sessions.items() if not asked[visit[0]]}
    for _ in range(LOWERINGS):
        aiming = replace(timed, gamma=aims.clip(0, 1))
        orders, lacking = _with_stations(aiming, StopOrders(routes, kept))
        if orders or not lacking.any():
            fuller = orders and checked_or_none(aiming, orders)
            return fuller and without_idle_stops(aiming, fuller)
        for shifts in day.shifts:
            lower = lacking[shifts].sum() / batteries[shifts] + MARGIN * lacking[shifts].any()
            aims[shifts] = np.maximum(day.gamma[shifts], aims[shifts] - lower)
    return None


def _with_stations(day: Instance, given: StopOrders) -> tuple[StopOrders | None, Floats]:
    """The routes with the stations that they need, or else the energy that each still lacks."""
    if day.has_traffic:
        day = on_clock(day, SAFE)
        given = orders_on_clock(day, given)
    problem = build_problem(day)
    state, routes = new_state(problem, 0), merge_depots(day, given.routes)
    if not load_routes(problem, state, routes, state.fleet.vehicles, given.sessions):
        return None, np.zeros(day.n_vehicles)
    lacking = state.fleet.routes.shortage[state.fleet.row] * problem.vehicles.rate
    orders = best_orders(day, problem, state)
    return real_orders(day, orders) if orders and isinstance(day, DayOnClock) else orders, lacking
