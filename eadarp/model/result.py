"""What a solver returns."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from eadarp.model.bill import Bill, Charging, Shortfall, Site
from eadarp.model.decision import Decision
from eadarp.model.entries import bill_entries, overrun_entry, route_entry
from eadarp.model.facts import Overrun
from eadarp.model.plan import PlanNames, Route
from eadarp.model.revision import Change, HeldReturn, Revision
from eadarp.model.totals import PLAN_TOTALS

PLAN_FORMAT_VERSION = 4
OPTIMAL_GAP = 1e-4
COST_ROUNDING = 1e-9  # a share of the cost, or of 1 if that is more

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


def is_closed(cost: float, bound: float, vehicle_costs: float = 0.0) -> bool:
    """Whether the bound proves the cost optimal.

    The gap allowed is a share of the cost without the plan's `vehicle_costs`, which may be so
    large that a share of them would hide a longer way.
    """
    allowed = OPTIMAL_GAP * (cost - vehicle_costs) + COST_ROUNDING * max(1.0, cost)
    return cost < float("inf") and cost - bound <= allowed


class Checkpoint(NamedTuple):
    """A point of the convergence curve. `cost` is None until every request is served."""

    iteration: int
    cpu_seconds: float
    cost: float | None


class _Billed:
    """The figures of a `bill`. A day with neither a night nor prices has none."""

    bill: Bill | None

    @property
    def energy_cost(self) -> float | None:
        return self.bill.cost if self.bill else None

    @property
    def peak_power(self) -> float | None:
        return self.bill.peak_power if self.bill else None

    @property
    def energy_overnight(self) -> float | None:
        return self.bill.overnight if self.bill else None

    @property
    def energy_unrestored(self) -> float | None:
        return self.bill.unrestored if self.bill else None

    @property
    def night(self) -> list[Charging]:
        return self.bill.night if self.bill else []

    @property
    def unrestored(self) -> tuple[Shortfall, ...]:
        return self.bill.shortfalls if self.bill else ()

    @property
    def sites(self) -> tuple[Site, ...]:
        return self.bill.sites if self.bill else ()


@dataclass(frozen=True)
class Judgement(_Billed):
    """What `eadarp.check` says of a plan."""

    feasible: bool  # it keeps every rule and serves everyone
    cost: float | None  # of the served requests; None if a rule is broken
    violations: tuple[str, ...]
    unserved: tuple[int, ...] = ()
    routes: tuple[Route, ...] = field(default=(), repr=False)
    revision: Revision = field(default_factory=Revision, repr=False)
    bill: Bill | None = field(default=None, repr=False)

    @property
    def status(self) -> Literal["valid", "incomplete", "invalid"]:
        if self.violations:
            return "invalid"
        return "valid" if self.feasible else "incomplete"


@dataclass(frozen=True)
class Result(_Billed):
    """A checked plan and how it was found.

    The costs cover the served requests. They are None, and `routes` is empty, if no way was
    found even to bring the empty vehicles to their depots.
    """

    status: Status
    cost: float | None
    travel_time: float | None
    excess_ride_time: float | None
    lower_bound: float | None
    unserved: tuple[int, ...]
    cpu_seconds: float
    settings: dict[str, Any]
    unserved_causes: dict[int, str] = field(default_factory=dict, repr=False)
    note: str | None = None
    interrupted: bool = False
    routes: tuple[Route, ...] = field(default=(), repr=False)
    decisions: tuple[Decision, ...] = field(default=(), repr=False)  # of a live day
    convergence: tuple[Checkpoint, ...] = field(default=(), repr=False)
    statistics: dict[str, float] = field(default_factory=dict, repr=False)
    changes: tuple[Change, ...] | None = field(default=None, repr=False)
    names: PlanNames | None = field(default=None, repr=False)
    late: tuple[Overrun, ...] = field(default=(), repr=False)
    short: tuple[Overrun, ...] = field(default=(), repr=False)
    stranded: tuple[int, ...] = field(default=(), repr=False)
    held: tuple[HeldReturn, ...] = field(default=(), repr=False)
    now: float | None = field(default=None, repr=False)
    fingerprint: str | None = field(default=None, repr=False)  # of a scenario
    distance: float | None = None  # in km, where it is known
    distance_with_riders: float | None = field(default=None, repr=False)
    distance_without_riders: float | None = field(default=None, repr=False)
    hours_out: float | None = field(default=None, repr=False)
    cost_parts: dict[str, float] = field(default_factory=dict, repr=False)
    bill: Bill | None = field(default=None, repr=False)

    @property
    def feasible(self) -> bool:
        return self.status in ("optimal", "feasible")

    @property
    def revision(self) -> Revision:
        return Revision(self.now, self.changes, self.late, self.short, self.held, self.stranded)

    def to_dict(self) -> dict[str, Any]:
        """The plan in the JSON format of docs/formats.md."""
        is_plain = all(route.is_plain for route in self.routes)
        with_facts = self.names is not None or not is_plain
        totals = {key: getattr(self, key) for key in PLAN_TOTALS}
        totals["cost_parts"] = dict(self.cost_parts) or None
        plan: dict[str, Any] = {
            "format_version": PLAN_FORMAT_VERSION,
            "feasible": self.feasible,
            "status": self.status,
            "cost": self.cost,
            "lower_bound": self.lower_bound,
            "travel_time": self.travel_time,
            "excess_ride_time": self.excess_ride_time,
            **{key: value for key, value in totals.items() if value is not None},
            "unserved": list(self.unserved),
            "unserved_causes": {str(node): why for node, why in self.unserved_causes.items()},
            "cpu_seconds": self.cpu_seconds,
            "note": self.note,
            "settings": _for_json(self.settings),
            "routes": [route_entry(route, with_facts) for route in self.routes],
        }
        if self.bill:
            plan |= bill_entries(self.bill)
        if self.names:
            plan |= {"numbering": self.names.numbering, "carried": dict(self.names.carried)}
        if self.fingerprint:
            plan["fingerprint"] = self.fingerprint
        if self.changes is not None:
            plan["changes"] = [dict(vars(change)) for change in self.changes]
            plan["held"] = [dict(vars(each)) for each in self.held]
        if self.now is not None:
            plan["now"] = self.now
            plan["late"] = [overrun_entry(each) for each in self.late]
            plan["short"] = [overrun_entry(each) for each in self.short]
            plan["stranded"] = list(self.stranded)
        return plan


def _for_json(value: Any) -> Any:
    """A key of a user's code may hold anything. What JSON has no form for becomes text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _for_json(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(each) for each in value]
    return value if isinstance(value, str | int | float | None) else str(value)
