"""The further rules that the order of a route's stops decides, whatever their times."""

from eadarp.jit import Record, Records, inlined, kernel
from eadarp.routing.problem import Problem


@inlined
def keeps_order_rules(problem: Problem, car: Record, visits: Records, length: int) -> bool:
    """Each visit has its `node`, and the `load` on leaving it."""
    return not problem.chairs or _seats_everyone(problem, car, visits, length)


@kernel
def _seats_everyone(problem: Problem, car: Record, visits: Records, length: int) -> bool:
    chairs = 0
    for position in range(length):
        chairs += problem.nodes[visits[position].node].chairs
        visits[position].chairs = chairs
        if not seated(car, visits[position].load, chairs):
            return False
    return True


@kernel
def seated(car: Record, load: int, chairs: int) -> bool:
    """Whether it holds so many people, `chairs` of them in wheelchairs. Arrays work too."""
    return (chairs <= car.chair_places) & (load - chairs <= car.places - car.chair_places)
