"""Lets a cycle pass through plans that leave requests out, where hardly any step fits all in.

A request gets dearer to leave out each time that it is tried in vain, and then cheaper again. So
the search keeps coming back to complete plans, among them some that it could not otherwise reach.
"""

from eadarp.routing.best_plan import saved_orders
from eadarp.routing.loading import load_routes
from eadarp.routing.problem import Problem
from eadarp.solvers.lns.steps import Search
from eadarp.solvers.lns.tuning import LESSENING, LESSENING_STAGE, MOST_LENIENT_URGENCY, Leniency


def begin_leniency(search: Search, leniency: Leniency) -> None:
    course = search.course[0]
    course.is_lenient, course.penalty = True, leniency.penalty * course.scale
    course.urgency_step, course.fading = leniency.urgency * course.scale, leniency.fading
    course.most_urgency = MOST_LENIENT_URGENCY * course.scale


def lessen_leniency(search: Search, stage: int) -> None:
    """Make it dearer to leave requests out, for a search that does not come back to all."""
    course = search.course[0]
    if course.is_lenient and stage >= LESSENING_STAGE:
        course.penalty = min(LESSENING * course.penalty, course.most_urgency)


def end_leniency(problem: Problem, search: Search, usual_penalty: float) -> None:
    """Go on from the best plan, as the present one may leave out more."""
    course = search.course[0]
    if course.is_lenient:
        course.is_lenient, course.penalty, course.fading = False, usual_penalty, 0.0
        routes, sessions = saved_orders(problem, search.state.best)
        load_routes(problem, search.state, routes, sessions=sessions)
