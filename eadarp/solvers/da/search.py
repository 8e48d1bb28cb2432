"""The annealing loop: the paper's Algorithm 1."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from eadarp.jit import entry, inlined, kernel, pick
from eadarp.jit.records import Record, Records, records
from eadarp.model.arrays import Ints
from eadarp.model.instance import Instance
from eadarp.routing.charging.placer import FORBIDDING_PRICE, StationPolicy
from eadarp.routing.charging.settling import settle_stations
from eadarp.routing.edit.fleet import commit, undo
from eadarp.routing.edit.rerouting import MOST_WAITING
from eadarp.routing.edit.service import service_gain
from eadarp.routing.incumbent import complete_cost, restore, save_if_better, unserved_count
from eadarp.routing.loading import load_start
from eadarp.routing.preprocess.build import build_problem
from eadarp.routing.preprocess.catalogue import enumerate_fragments
from eadarp.routing.preprocess.scales import mean_travel_time, minute_of_driving
from eadarp.routing.problem import Problem
from eadarp.routing.state import State, new_state
from eadarp.solvers.context import Run
from eadarp.solvers.da.construction import ANY_DETOUR, construct, offer_to_all
from eadarp.solvers.da.operators import (
    OPERATORS,
    add_request,
    add_returns,
    apply_operator,
    take_detours,
)
from eadarp.solvers.da.parameters import DEFAULT_ITERATIONS, DaParameters
from eadarp.solvers.diagnosis import diagnosed_best
from eadarp.solvers.findings import Findings
from eadarp.solvers.in_order import search_in_order
from eadarp.solvers.pacer import Pacer

CHECKPOINTS = 20
MOST_VISITS_COUNTED = 4  # per station, for the default of `max_stations`
DISPLACING_SHARE = 0.25  # of the tries to add a request, on a day with the rules of a service
# The moves of an iteration that come after those of OPERATORS.
ADD_REQUEST, TAKE_DETOURS, MOVES = range(len(OPERATORS), len(OPERATORS) + 3)


class _Course(Record):
    threshold: float
    since_improvement: int  # iterations, since a new best or a restart
    since_best: int  # iterations, through any restarts


class _Annealing(NamedTuple):
    enabled: NDArray[np.bool_]  # per entry of OPERATORS
    add_request: bool
    displacing_share: float
    order: Ints  # of the moves in an iteration
    shuffle_operators: bool
    max_threshold: float  # Θ_max
    reduction: float
    n_imp: int
    policy: StationPolicy
    course: Records[_Course]
    waiting: Ints  # scratch, for `take_detours`


def search(instance: Instance, parameters: DaParameters, run: Run) -> Findings:
    return search_in_order(lambda day, run: _search(day, parameters, run), instance, run)


def _search(instance: Instance, parameters: DaParameters, run: Run) -> Findings:
    problem = build_problem(instance)
    problem, statistics = _with_fragments(instance, problem, parameters, run)
    state, annealing = new_state(problem, run.seed), _annealing(instance, problem, parameters)
    if not load_start(instance, problem, state, run.start):
        return replace(diagnosed_best(instance, problem, state, run), statistics=statistics)
    construct(problem, state, annealing.policy, run)

    total = math.inf if parameters.iterations is None else parameters.iterations
    interval = max(1, (parameters.iterations or DEFAULT_ITERATIONS) // CHECKPOINTS)
    stagnation, course = parameters.stagnation or math.inf, annealing.course[0]
    done, pacer = 0, Pacer()
    while done < total and course.since_best < stagnation and not run.expired():
        most = min(total - done, interval - done % interval, stagnation - course.since_best)
        done += pacer.call(lambda steps: _anneal(problem, state, annealing, steps), most)
        cost = complete_cost(problem, state.best)
        if done % interval == 0:
            run.checkpoint(done, cost)
            if done >= 2 * CHECKPOINTS * interval:
                interval *= 2
        share = max(done / total, run.elapsed() / run.seconds)
        run.report(share, unserved_count(problem, state.best), cost)
    run.checkpoint(done, complete_cost(problem, state.best))
    offer = partial(offer_to_all, policy=annealing.policy._replace(sample=False))
    findings = diagnosed_best(instance, problem, state, run, offer)
    return replace(findings, statistics=statistics | {"iterations": done})


def rehearse(instance: Instance) -> None:
    search(instance, DaParameters(iterations=2), Run(0))


def _with_fragments(
    instance: Instance, problem: Problem, parameters: DaParameters, run: Run
) -> tuple[Problem, dict[str, float]]:
    before = run.cpu_seconds()
    with run.limited(run.remaining() / 2):
        budget = parameters.fragment_budget
        catalogue, seconds = enumerate_fragments(instance, problem, budget, run.expired)
    # Every run is charged for the enumeration, also where its process remembered the result.
    run.charge_cpu(max(0.0, seconds - (run.cpu_seconds() - before)))
    if catalogue is None:
        return problem, {}
    statistics = catalogue.statistics() | {"fragment_cpu_seconds": seconds}
    return problem._replace(fragments=catalogue.table), statistics


def _annealing(instance: Instance, problem: Problem, parameters: DaParameters) -> _Annealing:
    weight = minute_of_driving(instance, problem).cost  # 1 in the paper
    max_threshold = parameters.theta_max * mean_travel_time(instance) * weight
    max_stations = parameters.max_stations
    if max_stations is None:
        max_stations = math.ceil(
            len(instance.stations) * min(instance.n_as, MOST_VISITS_COUNTED) / 2
        )
    course = records(1, _Course)
    course.threshold[:] = max_threshold
    return _Annealing(
        enabled=np.array([getattr(parameters, name) for name in OPERATORS]),
        add_request=parameters.add_request,
        displacing_share=_displacing_share(instance, problem),
        order=np.arange(MOVES),
        shuffle_operators=parameters.shuffle_operators,
        max_threshold=max_threshold,
        reduction=max_threshold / parameters.theta_red,
        n_imp=parameters.n_imp,
        policy=StationPolicy(FORBIDDING_PRICE, max_stations, True),
        course=course,
        waiting=np.zeros(MOST_WAITING, np.int64),
    )


def _displacing_share(instance: Instance, problem: Problem) -> float:
    """The paper never gives up a request. Under these rules, one can keep several others out."""
    has_service_rules = (
        problem.has_company_rules
        or problem.has_halts
        or instance.round_trips
        or instance.in_force.break_minutes.any()
    )
    return DISPLACING_SHARE if has_service_rules and not problem.has_riders_aboard else 0.0


@entry
def _anneal(problem: Problem, state: State, annealing: _Annealing, iterations: int) -> None:
    fleet, rng, course = state.fleet, state.rng, annealing.course[0]
    for _ in range(iterations):
        course.since_improvement += 1
        course.since_best += 1
        improved = False
        if annealing.shuffle_operators:
            _shuffle_operators(annealing.order, rng)
        for move in annealing.order:
            edited, allowed = _try_move(problem, state, annealing, move)
            policy = annealing.policy
            if edited and settle_stations(problem, fleet, state.placer, policy, allowed, rng):
                commit(fleet)
                improved |= save_if_better(fleet, state.best)
            else:
                undo(problem, fleet)
        if improved:
            course.since_improvement = course.since_best = 0
            continue
        course.threshold -= annealing.reduction
        if course.threshold < 0:
            course.threshold = rng.random() * annealing.max_threshold
            if course.since_improvement > annealing.n_imp:
                restore(problem, fleet, state.best)
                course.since_improvement = 0


@kernel
def _shuffle_operators(order: Ints, rng: np.random.Generator) -> None:
    """Put the operators in a random order. The moves that add requests stay last."""
    for last in range(len(OPERATORS) - 1, 0, -1):
        other = pick(rng, last + 1)
        order[last], order[other] = order[other], order[last]


@inlined
def _try_move(
    problem: Problem, state: State, annealing: _Annealing, move: int
) -> tuple[bool, float]:
    """Edit the fleet. Returns whether the edit is worth its stations, and what it may cost."""
    fleet, rng, threshold = state.fleet, state.rng, annealing.course[0].threshold
    if move == ADD_REQUEST:
        if not annealing.add_request or fleet.totals[0].served == problem.n_requests:
            return False, threshold
        displaces = annealing.displacing_share > 0 and rng.random() < annealing.displacing_share
        added = add_request(problem, fleet, displaces, rng) and add_returns(problem, fleet, rng)
        least_gain = 0 if displaces else 1
        return added and service_gain(fleet) >= least_gain, ANY_DETOUR
    if move == TAKE_DETOURS:
        if not (problem.has_detours and take_detours(problem, fleet, annealing.waiting, rng)):
            return False, threshold
        if not add_returns(problem, fleet, rng):
            return False, threshold
        gain = service_gain(fleet)
        return gain >= 0, ANY_DETOUR if gain > 0 else threshold
    return annealing.enabled[move] and apply_operator(move, problem, fleet, rng), threshold
