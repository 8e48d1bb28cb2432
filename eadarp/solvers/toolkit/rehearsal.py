"""Loads the editor's kernels."""

import numpy as np

from eadarp.model.instance import Instance
from eadarp.routing.best_plan import best_orders
from eadarp.routing.edit.fleet import empty_fleet
from eadarp.routing.loading import load_start
from eadarp.routing.preprocess.build import build_problem
from eadarp.solvers.lns.neighbours import Neighbours
from eadarp.solvers.toolkit.actions import LIST_PLACES, Arguments, Terms, act
from eadarp.solvers.toolkit.given_routes import NO_ROUTES
from eadarp.solvers.toolkit.state import new_editor_state
from eadarp.solvers.toolkit.trials import cost_each, cost_places


def rehearse(instance: Instance) -> None:
    """Call every entry that an editor needs."""
    problem, terms = build_problem(instance), Terms(1.0, 1.0, 1.0)
    state, spare = new_editor_state(problem, 0), empty_fleet(problem)
    load_start(instance, problem, state.search)
    Neighbours(problem).fill(np.arange(problem.n_requests))
    act(problem, state, terms, LIST_PLACES, Arguments(request=0))
    cost_places(problem, state, terms, spare, 0)
    cost_each(problem, state.search.fleet, spare, NO_ROUTES, np.zeros((2, 0)))
    best_orders(instance, problem, state.search)
