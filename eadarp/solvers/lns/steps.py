"""The compiled loop: propose a move, place stations, accept by annealing."""

import math
from typing import NamedTuple

import numpy as np

from eadarp.jit import entry, inlined, kernel
from eadarp.jit.records import Records
from eadarp.model.arrays import Ints
from eadarp.routing.charging.placer import FORBIDDING_PRICE, StationPolicy
from eadarp.routing.charging.settling import settle_stations
from eadarp.routing.edit.edits import FAILED
from eadarp.routing.edit.fleet import Fleet, commit, is_served, previous_route, route_of, undo
from eadarp.routing.edit.insertion_cost import InsertionPolicy
from eadarp.routing.edit.round_trips import keep_round_trips
from eadarp.routing.edit.service import service_gain
from eadarp.routing.incumbent import save_if_better
from eadarp.routing.problem import Problem
from eadarp.routing.state import State
from eadarp.solvers.lns import operators
from eadarp.solvers.lns.course import Course, MixRecord, count_step
from eadarp.solvers.lns.pool import Pool, remember
from eadarp.solvers.lns.recreate import Budget, recreate, sort_pending
from eadarp.solvers.lns.ruin import choose_seed, cross_ruined, remove_given, reroute_around, ruin
from eadarp.solvers.lns.tails import cross_routes, join_neighbours, trade_stations
from eadarp.solvers.lns.workspace import Workspace

MAX_STATIONS = 64
NOBODY = np.zeros(0, np.int64)
TRADE_SHARE = 0.1  # of all steps
MENDING_SHARE = 0.8  # of the reinsertions count on a free station to make up for a shortage
# With detours, some removals reroute. That suits few requests: among many, insertion does better.
MOST_REROUTING, REROUTING_REQUESTS = 0.6, 5.0


class Search(NamedTuple):
    state: State
    space: Workspace
    pool: Pool
    course: Records[Course]
    mix: Records[MixRecord]


@entry
def take_steps(problem: Problem, search: Search, steps: int, newcomers: Ints) -> None:
    """Take annealing steps or, given `newcomers`, add each of those requests where it fits.

    One entry does both, so that the kernels that they share are compiled once.
    """
    state, course = search.state, search.course[0]
    fleet, rng, building = state.fleet, state.rng, len(newcomers) > 0
    move, tally = search.space.move[0], search.space.tally
    for step in range(steps):
        if building:
            price, max_rise = FORBIDDING_PRICE, 0.0
            edited = _insert_newcomer(problem, search, newcomers[step])
        else:
            price, max_rise = course.price, -course.temperature * math.log(1.0 - rng.random())
            edited = _move(problem, search, max_rise)
        if edited and len(problem.round_trips):
            vehicles = search.space.vehicles[: search.space.holdings[0].vehicles]
            inserting = InsertionPolicy(course.price, course.scale, 0.0)
            edited = keep_round_trips(problem, fleet, vehicles, inserting, rng)
        if edited and course.is_lenient and fleet.totals[0].served < problem.n_requests:
            edited = not _empties_a_route(fleet)
        max_rise += course.penalty * service_gain(fleet) + course.relief
        course.relief = 0.0
        policy = StationPolicy(price, MAX_STATIONS, False)
        if edited and settle_stations(problem, fleet, state.placer, policy, max_rise, rng):
            for index in range(fleet.totals[0].edited):
                remember(problem, fleet, search.pool, fleet.edited[index])
            if not building and operators.is_gain(fleet, price):
                tally[move.operator, operators.GAINS] += 1
            commit(fleet)
            if save_if_better(fleet, state.best):
                course.improved_at = course.steps
        else:
            undo(problem, fleet)
        if not building:
            tally[move.operator, operators.TRIES] += 1
            move.is_given = False
            count_step(course, fleet.totals[0].short_routes > 0, search.space.urgency)


@kernel
def _empties_a_route(fleet: Fleet) -> bool:
    for index in range(fleet.totals[0].edited):
        vehicle = fleet.edited[index]
        if route_of(fleet, vehicle).requests == 0 and previous_route(fleet, vehicle).requests > 0:
            return True
    return False


@kernel
def _insert_newcomer(problem: Problem, search: Search, request: int) -> bool:
    """Insert the request at its cheapest place, unless it is served."""
    fleet, course = search.state.fleet, search.course[0]
    if is_served(fleet, request):
        return False
    search.space.pending[0] = request
    policy = InsertionPolicy(course.price, course.scale, 0.0)
    budget = Budget(math.inf, 0.0, course.penalty, 0.0, search.mix[0].nearby)
    return recreate(problem, fleet, search.space, 1, policy, budget, search.state.rng)


@kernel
def _move(problem: Problem, search: Search, max_rise: float) -> bool:
    """Make a random move that may raise the cost by `max_rise`. False if it must be undone."""
    fleet, rng, space = search.state.fleet, search.state.rng, search.space
    seed, draw = choose_seed(fleet, space, rng), rng.random()
    move = space.move[0]
    if move.is_given:
        move.operator = operators.USERS
    elif draw < TRADE_SHARE:
        move.operator = operators.TRADING
        return trade_stations(problem, fleet, space, rng)
    elif draw < TRADE_SHARE + search.mix[0].crossing:
        move.operator = operators.CROSSING
        return cross_routes(problem, fleet, space, seed, rng)
    elif draw > 1 - search.mix[0].joining:
        move.operator = operators.JOINING
        return join_neighbours(problem, fleet, space, seed, rng)
    served = fleet.totals[0].served
    count = _remove_some(problem, search, seed)
    if count == FAILED:
        return False
    removed = served - fleet.totals[0].served
    return _put_back(problem, search, count, count - removed, max_rise)


@inlined
def _remove_some(problem: Problem, search: Search, seed: int) -> int:
    """Take requests around the seed off their routes. Returns how many are pending, or FAILED."""
    fleet, rng, space, mix = search.state.fleet, search.state.rng, search.space, search.mix[0]
    if space.move[0].is_given:
        return remove_given(problem, fleet, space, rng)
    rerouting = min(MOST_REROUTING, REROUTING_REQUESTS / space.holdings[0].wanted)
    if problem.has_detours and rng.random() < rerouting:
        space.move[0].operator = operators.REROUTING
        return reroute_around(problem, fleet, space, seed, rng)
    space.move[0].operator = operators.RUINING
    count = ruin(problem, fleet, space, seed, mix, rng)
    if count != FAILED and fleet.totals[0].edited > 1 and rng.random() < mix.recutting:
        return cross_ruined(problem, fleet, space, seed, count, rng)
    return count


@inlined
def _put_back(problem: Problem, search: Search, count: int, to_gain: int, max_rise: float) -> bool:
    """Insert the pending requests. With all of them, `to_gain` more are served than before."""
    fleet, rng, space = search.state.fleet, search.state.rng, search.space
    course, mix = search.course[0], search.mix[0]
    sort_pending(problem, space, count, mix.urgent_first, rng)
    # Where a station is to be had, a shortage costs no more than the detour to one.
    ceiling, mending = math.inf, 0.0
    if has_free_station(problem, fleet) and rng.random() < MENDING_SHARE:
        ceiling = mending = course.scale * rng.random()
    if problem.has_outlook:  # insertion only estimates it, so a place may turn out cheaper
        mending += course.scale
    relief = 0.0  # urgent requests that get served let the cost rise further
    if to_gain:
        # With priorities, one request gained can be worth any number lost.
        max_rise += math.inf if problem.levels > 1 else course.penalty * to_gain
        relief = _raise_urgency(space, count, course)
    policy = InsertionPolicy(course.price, ceiling, mix.blink)
    budget = Budget(max_rise + relief, course.price, course.penalty, mending, mix.nearby)
    if not recreate(problem, fleet, space, count, policy, budget, rng):
        return False
    for index in range(count):
        if not is_served(fleet, space.pending[index]):
            relief -= space.urgency[space.pending[index]]
    course.relief = relief
    return True


@kernel
def _raise_urgency(space: Workspace, count: int, course: Course) -> float:
    """Raise and sum the urgency of the unserved, so that hard requests displace easy ones."""
    total = 0.0
    for index in range(count):
        request = space.pending[index]
        if space.absent[request]:
            raised = space.urgency[request] + course.urgency_step
            space.urgency[request] = min(course.most_urgency, raised)
            total += space.urgency[request]
    return total


@kernel
def has_free_station(problem: Problem, fleet: Fleet) -> bool:
    for index in range(len(problem.stations)):
        station = problem.stations[index]
        if fleet.usage[station] < problem.nodes[station].max_visits:
            return True
    return False
