"""A run of one of our own solvers, in a worker or in a process of its own."""

from dataclasses import replace
from typing import cast

from eadarp import api
from eadarp.experiments.running.work import Work
from eadarp.model.instance import Instance
from eadarp.model.result import Result
from eadarp.solvers import LnsParameters, make_parameters


def solve_with_ours(instance: Instance, work: Work, seed: int) -> Result:
    result = api.solve(instance, work.solver, seed, **work.parameters)
    if work.solver != "lns":
        return result
    from eadarp.solvers.lns.search import implied_limits  # loads Numba

    parameters = cast(LnsParameters, make_parameters(work.solver, work.parameters))
    return replace(result, statistics=result.statistics | implied_limits(instance, parameters))
