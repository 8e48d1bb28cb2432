"""Bounds and improves the plan of `lns` by branch, cut and price."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from eadarp.model.instance import Instance
from eadarp.model.result import is_closed
from eadarp.model.rules import NO_GRID
from eadarp.routing.loading import load_routes
from eadarp.routing.partition.columns import Column
from eadarp.routing.preprocess.build import build_problem
from eadarp.routing.preprocess.catalogue import Catalogue, enumerate_fragments
from eadarp.routing.problem import Problem, driving_cost
from eadarp.solvers.context import Run
from eadarp.solvers.exact.easier_day import easier_day
from eadarp.solvers.exact.master import Duals
from eadarp.solvers.exact.parameters import ExactParameters
from eadarp.solvers.exact.prices import make_prices
from eadarp.solvers.exact.pricing import Pricer
from eadarp.solvers.exact.relaxation import Relaxation
from eadarp.solvers.exact.separation import violated_cuts
from eadarp.solvers.exact.stopwise.cheapest_legs import cheapest_legs
from eadarp.solvers.exact.stopwise.generation import Generation
from eadarp.solvers.exact.tree import Tree
from eadarp.solvers.exact.turns import best_vehicle_costs, take_turns
from eadarp.solvers.findings import Findings
from eadarp.solvers.lns import search as lns
from eadarp.solvers.lns.annealer import Annealer
from eadarp.solvers.lns.parameters import LnsParameters
from eadarp.solvers.scheduling import checked_or_none

LISTING_SHARE = 1 / 3  # of the time, at most, for listing the fragments
BOUNDING_SHARE = 0.7  # of the time, at most, where the bound needs a search of its own
FIRST_SHARE = 0.1  # of the time left, at most, for the heuristic's first turn
FIRST_STEPS = 40  # of that turn, per squared request
FIRST_COLUMNS = 600  # of its routes, with which the tree begins
LAST_PATIENCE = 200  # steps without a new best plan that end its last turn, per squared request
EXTRA_REQUESTS = 10  # added for that, so that a small day gets enough
CEILING_MARGIN = 1.01  # keeps the first cutoff clear of any plan, whatever gap closes a subproblem
MAX_STOPWISE_NODES = 700  # for more, its tables take too long to build
BOOKING_ATTEMPTS = 20  # at finding plugs for the tree's plan
RELAXED = "The bound is that of the relaxed problem, without {}."
TOO_DENSE = "The instance has too many fragments to list them all within the limits."
ONLY_LEGS = (
    "The bound counts only the cheapest legs, and may be far below the best plan. "
    "A longer time limit may give a better one."
)
NO_PRICING = "No bound: pricing did not get through all routes within the limits."


def search(instance: Instance, parameters: ExactParameters, run: Run) -> Findings:
    easier, start = easier_day(instance), run.start
    if not easier.without:
        return _bounded(instance, parameters, run)
    # Pricing knows no cost that depends on the times, and no link between routes. So it gets a
    # day that is never dearer.
    with run.limited(BOUNDING_SHARE * run.remaining()):
        run.start = None
        bounded = _bounded(easier.instance, parameters, run, easier.without)
    run.start = start
    if start is None and bounded.orders and checked_or_none(instance, bounded.orders):
        run.start = bounded.orders
    run.convergence.clear()  # its costs are not the day's
    seconds = _last_turn(instance.n_requests, run)
    patience = _last_patience(instance.n_requests)
    with run.limited(seconds):
        limits = LnsParameters(time_limit=run.seconds, stagnation=patience)
        findings = lns.search(instance, limits, run)
    findings.statistics, findings.bound_note = bounded.statistics, bounded.bound_note
    if bounded.lower_bound is not None:
        findings.lower_bound = max(0.0, bounded.lower_bound + easier.offset)
    return findings


def _bounded(
    instance: Instance, parameters: ExactParameters, run: Run, without: Sequence[str] = ()
) -> Findings:
    """Plan and bound a day, which is `without` some rules."""
    problem = build_problem(instance)
    heuristic = Annealer(instance, problem, LnsParameters(), run)
    can_improve = heuristic.start()
    with run.limited(LISTING_SHARE * run.remaining()):
        budget = parameters.fragment_budget
        catalogue, _ = enumerate_fragments(instance, problem, budget, run.expired)
    if catalogue is None:
        return _bound_stop_by_stop(heuristic, can_improve, without)
    findings = _branch_and_price(heuristic, can_improve, catalogue, parameters)
    if findings.lower_bound is None:
        return replace(findings, bound_note=NO_PRICING)
    return replace(findings, bound_note=_relaxations(instance, problem, without))


def _bound_stop_by_stop(heuristic: Annealer, can_improve: bool, without: Sequence[str]) -> Findings:
    """Bound the day without its fragments, between two turns of the heuristic."""
    instance, problem, run = heuristic.instance, heuristic.problem, heuristic.run
    seconds = _last_turn(problem.n_requests, run)
    with run.limited(min(seconds, FIRST_SHARE * run.remaining())):
        bound, note, rounds = cheapest_legs(instance, problem, run), ONLY_LEGS, 0
    if len(problem.nodes) <= MAX_STOPWISE_NODES and not run.expired():
        with run.limited(seconds):
            routes = _first_turn(heuristic, can_improve)
        cutoff = min(heuristic.cost() or math.inf, _first_cutoff(heuristic))
        with run.limited(min(seconds, BOUNDING_SHARE * run.remaining())):
            generation = Generation(instance, problem, heuristic.scale, cutoff, run)
            priced, rounds = generation.bound(routes), generation.rounds
        if priced > bound:
            ignored = [*_ignored_stop_by_stop(problem), *without]
            bound = _infinite_if_no_plan(heuristic, priced)
            note = _relaxations(instance, problem, ignored) or ""
    if can_improve and not _is_proved(heuristic, bound):
        _improve_to_the_end(heuristic)
    run.checkpoint(int(heuristic.course.steps), heuristic.cost())
    work = {"pricing_rounds": float(rounds)}
    note = f"{TOO_DENSE} {note}".strip()
    return replace(heuristic.findings(), lower_bound=bound, bound_note=note, statistics=work)


def _branch_and_price(
    heuristic: Annealer, can_improve: bool, catalogue: Catalogue, parameters: ExactParameters
) -> Findings:
    problem, run = heuristic.problem, heuristic.run
    pricer = Pricer(heuristic.instance, problem, catalogue)
    relaxation = Relaxation(pricer, heuristic.scale, _first_cutoff(heuristic), run)
    tree = Tree(relaxation, _first_turn(heuristic, can_improve))
    max_solved = math.inf if parameters.iterations is None else parameters.iterations
    take_turns(tree, heuristic, can_improve, max_solved)

    bound = float(tree.bound)
    if not relaxation.has_plan:
        bound = _infinite_if_no_plan(heuristic, bound)
    if tree.routes:  # which may break a rule that pricing does not know, and are then not kept
        for _ in range(BOOKING_ATTEMPTS if problem.has_plug_limits else 1):
            load_routes(problem, heuristic.state, tree.routes)
    if can_improve and not tree.open and not _is_proved(heuristic, bound):
        # The tree has done all it can, but a plan may still serve more or cost less.
        _improve_to_the_end(heuristic)
    run.checkpoint(int(heuristic.course.steps), heuristic.cost())

    work = {"nodes": tree.solved, "pricing_rounds": relaxation.rounds}
    findings = replace(heuristic.findings(), statistics=catalogue.statistics() | work)
    return findings if bound == -math.inf else replace(findings, lower_bound=bound)


def rehearse(instance: Instance) -> None:
    """Call every entry, also those that a short search may not need."""
    lns.rehearse(instance)
    problem, run = build_problem(instance), Run(0)
    catalogue, _ = enumerate_fragments(instance, problem, ExactParameters.fragment_budget)
    assert catalogue is not None
    pricer = Pricer(instance, problem, catalogue)
    relaxation = Relaxation(pricer, 1.0, _ceiling(problem), run)
    Tree(relaxation, {}).solve_next()
    prices = make_prices(problem, pricer.network, Duals(np.zeros(len(problem.nodes)), {}, {}))
    pricer.useful_steps(prices, pricer.always_useful, 0.0, run)
    triangle: dict[Column, float] = dict.fromkeys([(0, 1), (1, 2), (0, 2)], 0.5)
    violated_cuts(triangle, np.ones(3, bool), [], relaxation.rng)
    Generation(instance, problem, 1.0, 0.0, run).bound({})


def _first_turn(heuristic: Annealer, can_improve: bool) -> dict[Column, float]:
    """Let the heuristic search briefly, and return its most promising routes."""
    if can_improve:
        with heuristic.run.limited(FIRST_SHARE * heuristic.run.remaining()):
            heuristic.improve(FIRST_STEPS * heuristic.problem.n_requests**2)
    return dict(islice(heuristic.columns.routes().items(), FIRST_COLUMNS))


def _first_cutoff(heuristic: Annealer) -> float:
    return CEILING_MARGIN * _ceiling(heuristic.problem) + heuristic.scale


def _infinite_if_no_plan(heuristic: Annealer, bound: float) -> float:
    """The bound, or infinity if that is clearly more than any plan costs."""
    return math.inf if bound >= _ceiling(heuristic.problem) + heuristic.scale / 2 else bound


def _is_proved(heuristic: Annealer, bound: float) -> bool:
    cost = heuristic.cost()
    return cost is not None and is_closed(cost, bound, best_vehicle_costs(heuristic))


def _improve_to_the_end(heuristic: Annealer) -> None:
    heuristic.stagnation = _last_patience(heuristic.problem.n_requests)
    heuristic.course.improved_at = heuristic.course.steps
    with heuristic.run.limited(_last_turn(heuristic.problem.n_requests, heuristic.run)):
        heuristic.improve()


def _last_turn(n_requests: int, run: Run) -> float:
    """The heuristic's seconds: all that are left or, with no time limit, what `lns` would take."""
    return lns.default_seconds(n_requests) if run.seconds == math.inf else math.inf


def _last_patience(n_requests: int) -> int:
    return LAST_PATIENCE * (n_requests + EXTRA_REQUESTS) ** 2


def _relaxations(instance: Instance, problem: Problem, more: Sequence[str] = ()) -> str | None:
    """A note that names the rules in force that pricing ignores, if there are any."""
    rules = instance.in_force
    curves = rules.vehicle_curve, rules.station_curve
    ignored = {
        "the longest shift (max_shift_minutes)": problem.vehicles.max_shift.min() < math.inf,
        "the limit on plugs": rules.plugs.min(initial=math.inf) < instance.n_vehicles,
        "breaks": problem.vehicles.break_minutes.max() > 0,
        "slower stations": problem.has_mixed_rates,
        "charging curves": len(instance.stations) and any(np.isfinite(c).any() for c in curves),
        "connectors": (rules.station_needs @ ~rules.features.T).any(),
        "the limits of grids": (instance.grids != NO_GRID).any(),
    }
    names = [name for name, applies in ignored.items() if applies] + list(more)
    if len(names) > 2:
        names = [", ".join(names[:-1]), names[-1]]
    return RELAXED.format(" and ".join(names)) if names else None


def _ignored_stop_by_stop(problem: Problem) -> list[str]:
    """The further rules in force that relaxed routes ignore."""
    cars = problem.vehicles
    ignored = {
        "batteries": cars.drain.any() or cars.km_drain.any() or len(problem.stations) > 0,
        "wheelchair places": problem.has_wheelchairs,
        "some limits on rides": not problem.has_windows_only,
    }
    return [name for name, applies in ignored.items() if applies]


def _ceiling(problem: Problem) -> float:
    """A cost that no plan exceeds: every vehicle driving all day, and every ride at its limit."""
    nodes = problem.nodes
    days = nodes.latest[problem.depots].max() - nodes.earliest[problem.vehicles.origin]
    cars, days = problem.vehicles, days.clip(0)
    km = np.zeros(len(cars))
    if len(problem.lengths):  # at the top speed, and a longest leg for each that may take no time
        moves = problem.matrix > 0
        km = days * (problem.lengths[moves] / problem.matrix[moves]).max(initial=0)
        km += problem.route_room * problem.lengths[~moves].max(initial=0)
    driving = np.sum(driving_cost(cars, days, km))
    return float(driving + problem.excess_weight * nodes.max_ride.sum() + cars.fixed_cost.sum())
