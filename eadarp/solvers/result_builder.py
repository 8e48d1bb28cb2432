"""From a checked schedule to a Result, whichever solver found it."""

import math
from collections import Counter
from typing import Any

from eadarp.formats.settings_names import INSTANCE_SETTINGS
from eadarp.model.calls import calls
from eadarp.model.describing import described_routes
from eadarp.model.facts import Action, Limit
from eadarp.model.instance import Instance
from eadarp.model.naming import numbering
from eadarp.model.plan import PlanNames, Route, Schedule
from eadarp.model.result import COST_ROUNDING, Result, Status, is_closed
from eadarp.model.statistics import service_statistics
from eadarp.model.totals import cost_parts
from eadarp.night.billing import bill_of
from eadarp.solvers.context import Run
from eadarp.solvers.findings import Findings
from eadarp.solvers.unserved import CROWDED, unserved_causes, with_company_rules

CUT_SHORT = "Time ran out before every request had been tried. This is what was built by then."
BOUND_ROUNDING = 1e-6  # relative
NO_PLAN = "there is no plan for the day"


def make_result(
    instance: Instance,
    schedule: Schedule | None,
    findings: Findings,
    run: Run,
    settings: dict[str, Any],
    cpu_seconds: float | None = None,
    carried: dict[int, str] | None = None,
) -> Result:
    unserved = schedule.unserved if schedule else tuple(range(1, instance.n_requests + 1))
    routes = described_routes(instance, schedule.routes) if schedule else ()
    overruns = schedule.overruns if schedule else ()
    days = [calls(route) for route in routes]
    statistics = _station_statistics(routes) | service_statistics(instance, days, len(unserved))
    if bill := bill_of(instance, routes):
        statistics |= bill.figures
        statistics |= {"night_sessions": len(bill.night), "energy_unplanned": bill.unplanned}
    parts = cost_parts(instance, days, bill)
    status, bound = _status_and_bound(schedule, findings, parts.get("vehicles", 0.0))
    names = None
    if instance.names and schedule:
        by_name = {instance.request_name(node - 1): by for node, by in (carried or {}).items()}
        names = PlanNames(numbering(instance), by_name)
    return Result(
        status=status,
        cost=schedule.cost if schedule else None,
        travel_time=schedule.travel_time if schedule else None,
        excess_ride_time=schedule.excess_ride_time if schedule else None,
        lower_bound=bound,
        unserved=unserved,
        unserved_causes=_causes(instance, schedule, unserved, findings, run),
        cpu_seconds=run.cpu_seconds() if cpu_seconds is None else cpu_seconds,
        settings=_settings(instance, settings),
        note=_note(findings, status) or (CUT_SHORT if run.cut_short and unserved else None),
        names=names,
        interrupted=run.interrupted,
        routes=routes,
        decisions=findings.decisions,
        convergence=tuple(run.convergence),
        statistics=findings.statistics | statistics,
        late=tuple(each for each in overruns if each.limit != Limit.BATTERY),
        short=tuple(each for each in overruns if each.limit == Limit.BATTERY),
        stranded=schedule.stranded if schedule else (),
        distance=statistics.get("distance"),
        distance_with_riders=statistics.get("distance_with_riders"),
        distance_without_riders=statistics.get("distance_without_riders"),
        hours_out=statistics.get("hours_out"),
        cost_parts=parts,
        bill=bill,
    )


def _note(findings: Findings, status: Status) -> str:
    on_bound = None if status == "infeasible" else findings.bound_note  # a proof shows no bound
    return " ".join(filter(None, [findings.note, on_bound]))


def _causes(
    instance: Instance,
    schedule: Schedule | None,
    unserved: tuple[int, ...],
    findings: Findings,
    run: Run,
) -> dict[int, str]:
    causes = unserved_causes(instance, unserved, findings.lacking_alone, run.cut_short)
    for request, cause in findings.causes.items():
        if causes[request + 1] == CROWDED:
            causes[request + 1] = cause
    if schedule is None and findings.note:
        return {node: NO_PLAN if why == CROWDED else why for node, why in causes.items()}
    return with_company_rules(instance, causes)


def _settings(instance: Instance, solvers: dict[str, Any]) -> dict[str, Any]:
    """The instance's settings and the solver's together.

    A user's solver may have a `gamma` of its own, which must not pass for the instance's.
    """
    own = {
        f"solver.{key}" if key in INSTANCE_SETTINGS else key: each for key, each in solvers.items()
    }
    return {"instance": instance.name, **instance.settings(), **own}


def _status_and_bound(
    schedule: Schedule | None, findings: Findings, vehicle_costs: float
) -> tuple[Status, float | None]:
    bound = findings.lower_bound
    if schedule is None or schedule.unserved:
        return ("infeasible", None) if bound == math.inf else ("unknown", bound)
    if bound is None:
        return "feasible", None
    rounding = BOUND_ROUNDING * max(1.0, schedule.cost - vehicle_costs)
    if bound > schedule.cost + rounding + COST_ROUNDING * vehicle_costs:
        raise RuntimeError(f"the bound {bound} exceeds a checked plan's cost {schedule.cost}")
    status: Status = "optimal" if is_closed(schedule.cost, bound, vehicle_costs) else "feasible"
    return status, min(bound, schedule.cost)


def _station_statistics(routes: tuple[Route, ...]) -> dict[str, float]:
    every = (stop.facts for route in routes for stop in route.stops if stop.facts)
    visits = Counter(facts.name for facts in every if facts.action == Action.CHARGE)
    return {"station_visits": visits.total(), "max_station_visits": max(visits.values(), default=0)}
