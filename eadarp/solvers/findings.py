"""What a search hands back, before the checker has seen it."""

from dataclasses import dataclass, field

from eadarp.model.decision import Decision
from eadarp.model.instance import Instance
from eadarp.model.plan import Route, StopOrders


@dataclass
class Findings:
    orders: StopOrders | None  # None if there is no plan at all
    lower_bound: float | None = None  # inf: there is no complete plan
    bound_note: str | None = None  # what the bound leaves out, or why there is none
    note: str | None = None
    statistics: dict[str, float] = field(default_factory=dict)
    # For requests left out: the energy that a vehicle lacks to serve nothing else, or inf.
    lacking_alone: dict[int, float] = field(default_factory=dict)
    causes: dict[int, str] = field(default_factory=dict)  # by request, where none plainer is found
    day: Instance | None = None  # with narrower windows, in which each route can be timed alone
    played: tuple[Route, ...] = ()  # in place of `orders`: routes whose times are what happened
    decisions: tuple[Decision, ...] = ()
