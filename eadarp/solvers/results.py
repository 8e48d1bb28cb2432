"""From a checked schedule to a Result, whichever solver found it."""

import math
from collections import Counter
from typing import Any

from eadarp.formats.plans import INSTANCE_SETTINGS
from eadarp.model.instance import Instance
from eadarp.model.plan import Schedule
from eadarp.model.result import OPTIMAL_GAP, Result, Status
from eadarp.solvers.run import Outcome, Run
from eadarp.solvers.unserved import unserved_causes


def make_result(
    instance: Instance,
    schedule: Schedule | None,
    outcome: Outcome,
    run: Run,
    settings: dict[str, Any],
    cpu_seconds: float | None = None,
) -> Result:
    status, bound = _verdict(schedule, outcome)
    unserved = schedule.unserved if schedule else tuple(range(1, instance.n_requests + 1))
    return Result(
        status=status,
        cost=schedule.cost if schedule else None,
        travel_time=schedule.travel_time if schedule else None,
        excess_ride_time=schedule.excess_ride_time if schedule else None,
        lower_bound=bound,
        unserved=unserved,
        unserved_causes=unserved_causes(instance, unserved),
        cpu_seconds=run.cpu_seconds() if cpu_seconds is None else cpu_seconds,
        settings=_settings(instance, settings),
        note=outcome.note,
        interrupted=run.interrupted,
        routes=schedule.routes if schedule else (),
        convergence=tuple(run.convergence),
        statistics=outcome.statistics | _station_statistics(instance, schedule),
    )


def _settings(instance: Instance, solvers: dict[str, Any]) -> dict[str, Any]:
    """A user's solver may have a `gamma` of its own, which must not pass for the instance's."""
    own = {
        f"solver.{key}" if key in INSTANCE_SETTINGS else key: each for key, each in solvers.items()
    }
    return {"instance": instance.name, **instance.settings(), **own}


def _verdict(schedule: Schedule | None, outcome: Outcome) -> tuple[Status, float | None]:
    bound = outcome.lower_bound
    if schedule is None or schedule.unserved:
        return ("infeasible", None) if bound == math.inf else ("unknown", bound)
    if bound is None:
        return "feasible", None
    if bound > schedule.cost + 1e-6 * max(1.0, schedule.cost):
        raise RuntimeError(f"the bound {bound} exceeds a checked plan's cost {schedule.cost}")
    closed = schedule.cost - bound <= OPTIMAL_GAP * schedule.cost + 1e-9
    return "optimal" if closed else "feasible", min(bound, schedule.cost)


def _station_statistics(instance: Instance, schedule: Schedule | None) -> dict[str, float]:
    stations, routes = set((instance.stations + 1).tolist()), schedule.routes if schedule else ()
    visits = Counter(node for route in routes for node in route.nodes if node in stations)
    return {"station_visits": visits.total(), "max_station_visits": max(visits.values(), default=0)}
