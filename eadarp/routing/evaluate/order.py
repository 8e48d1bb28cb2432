"""The further rules on who may be aboard together, whatever the times."""

import numpy as np
from numpy.typing import NDArray

from eadarp.jit import Record, entry, inlined, kernel
from eadarp.model.instance import Ints
from eadarp.routing.problem import Problem


@inlined
def keeps_order_rules(problem: Problem, car: Record, stops: Ints, begin: int, end: int) -> bool:
    """The stops begin and end with an empty vehicle: they are a fragment, or a whole route."""
    return not problem.chairs or _seats_everyone(problem, car, stops, begin, end)


@kernel
def _seats_everyone(problem: Problem, car: Record, stops: Ints, begin: int, end: int) -> bool:
    load = chairs = 0
    for position in range(begin, end):
        node = problem.nodes[stops[position]]
        load, chairs = load + node.load, chairs + node.chairs
        if chairs > car.chair_places or load - chairs > car.places - car.chair_places:
            return False
    return True


@entry
def strike_out(
    problem: Problem, vehicle: int, stops: Ints, starts: Ints, allowed: NDArray[np.bool_]
) -> None:
    """Clear `allowed` for each fragment that would break a rule in this vehicle."""
    car = problem.vehicles[vehicle]
    for index in range(len(allowed)):
        allowed[index] &= keeps_order_rules(problem, car, stops, starts[index], starts[index + 1])
