"""The figures that are kept of a successful run."""

import math

from eadarp.experiments.cells.cleaning import storable_key
from eadarp.experiments.cells.scores import optimality_gap
from eadarp.experiments.running.work import Curve, PlanFigures, Success

CURVE_POINTS = 100  # so that the curve fits into a tag


def metrics_of(outcome: Success) -> dict[str, float]:
    """Gather the plan's figures and the solver's statistics, as far as they are finite."""
    plan = outcome["plan"]
    values: dict[str, float | None] = {
        "feasible": plan["feasible"],
        "cpu_seconds": plan["cpu_seconds"],
        "lower_bound": plan["lower_bound"],
        "unserved": len(plan["unserved"]),
        **served_costs(plan),
        **{f"cost_of_{part}": amount for part, amount in plan.get("cost_parts", {}).items()},
    }
    if plan["feasible"]:
        values["cost"] = plan["cost"]
        values["travel_time"] = plan["travel_time"]
        values["excess_ride_time"] = plan["excess_ride_time"]
        values["gap_percent"] = optimality_gap(plan["cost"], _finite(plan["lower_bound"]))
    if plan["status"] == "infeasible":
        values["proved_infeasible"] = 1
    values |= {storable_key(key): value for key, value in outcome["statistics"].items()}
    finite = {key: _finite(value) for key, value in values.items()}
    return {key: float(value) for key, value in finite.items() if value is not None}


def served_costs(plan: PlanFigures) -> dict[str, float]:
    """Give the cost and its parts under the names that a plan has whomever it leaves unserved."""
    figures = {
        "served_cost": plan["cost"],
        "served_travel_time": plan["travel_time"],
        "served_excess_ride_time": plan["excess_ride_time"],
    }
    return {name: value for name, value in figures.items() if value is not None}


def curve_of(outcome: Success) -> Curve:
    """Thin the convergence curve out evenly, keeping its first and last point."""
    points = [
        (step, cpu, _finite(cost)) for step, cpu, cost in outcome["curve"] if math.isfinite(cpu)
    ]
    first, rest = points[:1], points[1:]
    stride = max(1, math.ceil(len(points) / CURVE_POINTS))
    from_the_end = rest[::-stride]
    return [*first, *reversed(from_the_end)]


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None
