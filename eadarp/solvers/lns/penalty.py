"""What it costs a search to leave a request out."""

from eadarp.model.instance import Instance
from eadarp.routing.problem import Problem
from eadarp.solvers.lns import tuning


def usual_penalty(instance: Instance, problem: Problem, weight: float, scale: float) -> float:
    """More than serving it can cost, if a minute's drive costs `weight` and a mean one `scale`."""
    nodes = problem.nodes[: 2 * problem.n_requests]
    trips = nodes.direct, nodes.homeward
    longest = sum(each[each <= instance.horizon].max(initial=0) for each in trips)
    penalty = tuning.PENALTY_TRAVELS * scale + tuning.PENALTY_TRIPS * weight * longest
    penalty += tuning.PENALTY_VEHICLES * problem.vehicles.fixed_cost.max()
    return float(penalty + problem.vehicles.wage.max() * instance.horizon)
