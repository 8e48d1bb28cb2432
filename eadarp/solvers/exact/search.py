"""Starts from the neighbourhood search's plan, then bounds and improves it by branch and price."""

import math
from dataclasses import replace

from eadarp.model.instance import Instance
from eadarp.model.result import is_closed
from eadarp.routing.preprocess.catalogue import enumerate_fragments
from eadarp.routing.problem import Problem, build_problem
from eadarp.routing.state import load_routes
from eadarp.solvers.exact.parameters import ExactParameters
from eadarp.solvers.exact.pricing import Pricer
from eadarp.solvers.exact.tree import Tree
from eadarp.solvers.lns.annealer import Annealer
from eadarp.solvers.lns.parameters import LnsParameters
from eadarp.solvers.lns.pool import promising_columns
from eadarp.solvers.lns.search import default_seconds
from eadarp.solvers.run import Outcome, Run

FIRST_STEPS = 40  # of the heuristic, per squared number of requests
SECOND_STEPS = 2000
LAST_STEPS = 200
BOOKING_ATTEMPTS = 20
RELAXED = "The bound is that of the relaxed problem, without {}."
TOO_DENSE = "No bound: the instance has too many fragments to list them all within the limits."
NO_PRICING = "No bound: pricing did not get through all routes within the limits."


def search(instance: Instance, parameters: ExactParameters, run: Run) -> Outcome:
    problem = build_problem(instance)
    n = problem.n_requests
    heuristic = Annealer(instance, problem, LnsParameters(), run)
    started = heuristic.start()
    with run.limited(run.remaining() / 3):
        catalogue, _ = enumerate_fragments(
            instance, problem, parameters.fragment_budget, run.expired
        )
    if catalogue is None:
        if started:
            with run.limited(default_seconds(n) if run.seconds == math.inf else math.inf):
                heuristic.improve()
        return _noted(heuristic.outcome(), TOO_DENSE)

    scale = heuristic.scale
    tree = Tree(
        problem, Pricer(instance, problem, catalogue), scale, 1.01 * _ceiling(problem) + scale, run
    )

    def consult(steps: int, share: float) -> None:
        if started:
            with run.limited(share * run.remaining()):
                heuristic.improve(steps)
        if (cost := heuristic.cost()) is not None and cost < tree.cutoff:
            tree.cutoff, tree.has_plan, tree.routes = cost, True, None

    consult(FIRST_STEPS * n * n, 0.1)
    tree.plant(
        promising_columns(problem, heuristic.search.pool, math.inf, 20 * scale, run.remaining)
    )
    max_nodes = math.inf if parameters.iterations is None else parameters.iterations
    consulted = False
    while tree.open and tree.solved < max_nodes and not run.expired():
        tree.step()
        cost = tree.cutoff if tree.has_plan else None
        run.report(run.elapsed() / run.seconds, 0 if tree.has_plan else n, cost)
        if tree.open and not tree.has_plan and not consulted:
            consulted = True  # a plan may exist after all, and the tree is slow to find a first one
            consult(SECOND_STEPS * n * n, 0.7)

    bound = tree.bound
    if not tree.has_plan and bound >= _ceiling(problem) + scale / 2:
        bound = math.inf
    if tree.routes:  # which may break a rule that pricing does not know, and is then not saved
        for _ in range(BOOKING_ATTEMPTS if problem.plugged else 1):
            load_routes(problem, heuristic.state, tree.routes)
    cost = heuristic.cost()
    if started and not tree.open and (cost is None or not is_closed(cost, bound)):
        # The tree has done all it can, but a plan may still serve more or cost less.
        with run.limited(default_seconds(n) if run.seconds == math.inf else math.inf):
            heuristic.improve(LAST_STEPS * (n + 10) ** 2)
    run.checkpoint(int(heuristic.course.steps), heuristic.cost())
    outcome = replace(
        heuristic.outcome(),
        lower_bound=None if bound == -math.inf else bound,
        statistics=catalogue.statistics() | {"nodes": tree.solved, "pricing_rounds": tree.rounds},
    )
    return _noted(outcome, NO_PRICING if bound == -math.inf else _relaxations(problem))


def _noted(outcome: Outcome, note: str) -> Outcome:
    return replace(outcome, note=" ".join(filter(None, [outcome.note, note])) or None)


def _relaxations(problem: Problem) -> str:
    dropped = {
        "the longest shift (max_shift_minutes)": problem.vehicles.max_shift.min() < math.inf,
        "the limit on plugs": problem.plugged,
        "slower stations": problem.mixed,
    }
    names = [name for name, applies in dropped.items() if applies]
    return RELAXED.format(" and ".join(names)) if names else ""


def _ceiling(problem: Problem) -> float:
    """No plan costs more: every vehicle driving all day, and every ride at its limit."""
    nodes = problem.nodes
    days = nodes.latest[problem.depots].max() - nodes.earliest[problem.vehicles.origin]
    driving, excess = days.clip(0).sum(), nodes.max_ride.sum()
    return float(
        problem.travel_weight * driving
        + problem.excess_weight * excess
        + problem.vehicles.fixed_cost.sum()
    )
