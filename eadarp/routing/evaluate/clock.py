"""Between the traffic's clock, on which kernels work, and real time."""

from eadarp.jit import inlined, kernel
from eadarp.routing.problem import Problem


@kernel
def real_length(problem: Problem, begin: float, end: float) -> float:
    """How long that time of the traffic's clock really lasts."""
    if len(problem.periods) == 0:
        return end - begin
    return _real_time(problem, end) - _real_time(problem, begin)


@kernel
def later_by(problem: Problem, time: float, minutes: float) -> float:
    """What the clock reads so many real minutes after that reading."""
    if len(problem.periods) == 0:
        return time + minutes
    real, index = _real_time(problem, time) + minutes, len(problem.periods) - 1
    while index > 0 and problem.periods[index].really_begins > real:
        index -= 1
    period = problem.periods[index]
    return period.begins + (real - period.really_begins) / period.factor


@inlined
def _real_time(problem: Problem, time: float) -> float:
    index = len(problem.periods) - 1
    while index > 0 and problem.periods[index].begins > time:
        index -= 1
    period = problem.periods[index]
    return period.really_begins + (time - period.begins) * period.factor
