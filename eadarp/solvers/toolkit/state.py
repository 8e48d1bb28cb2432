"""What the editor's kernels work on."""

from typing import Any, NamedTuple

import numpy as np

from eadarp.model.arrays import Floats, Ints
from eadarp.routing.edit.fleet import Fleet
from eadarp.routing.incumbent import Incumbent
from eadarp.routing.problem import Problem
from eadarp.routing.state import State, new_state

MOST_WEIGHT = 1e9  # beyond which an objective would lose the digits of its cost


class EditorState(NamedTuple):
    search: State
    weights: Floats  # of an unserved request, per level of priority
    backup: Ints  # a route's stops before an edit
    places: Floats  # [vehicle, the cost and the two positions of its best place]


def new_editor_state(problem: Problem, seed: int) -> EditorState:
    wanted = np.bincount(problem.nodes.level[: problem.n_requests], minlength=problem.levels)
    weights, below = [], 0.0
    for count in wanted.tolist():  # each outweighs all of lower priority together
        weights.append(min(below + 1, MOST_WEIGHT))
        below += count * weights[-1]
    return EditorState(
        search=new_state(problem, seed),
        weights=np.array(weights),
        backup=np.zeros(problem.route_room, np.int64),
        places=np.zeros((len(problem.vehicles), 3)),
    )


def copied(problem: Problem, state: EditorState, seed: int) -> tuple[Problem, EditorState]:
    """With routes, a best plan and random numbers of their own. Scratch space is shared."""
    search = state.search._replace(
        fleet=Fleet._make(map(_copy, state.search.fleet)),
        best=Incumbent._make(map(_copy, state.search.best)),
        rng=np.random.default_rng(seed),
    )
    if problem.has_shifts:  # whose deficits a search changes
        problem = problem._replace(vehicles=_copy(problem.vehicles))
    return problem, state._replace(search=search)


def without_parking(problem: Problem) -> Problem:
    """Its routes are driven as given, where a search would park one that serves nobody."""
    vehicles = _copy(problem.vehicles)
    vehicles["parks"] = False
    return problem._replace(vehicles=vehicles)


def _copy(array: Any) -> Any:
    """As bytes, since NumPy would copy records field by field."""
    if array.dtype.names is None or not array.size:
        return array.copy()
    return np.asarray(array).view(np.uint8).copy().view(array.dtype).view(np.recarray)
