"""The best known costs of the benchmarks: our records and bounds, and the published costs.

No solver may read them.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from eadarp.datasets.index import (
    FleetFile,
    classic_files,
    fleet_files,
    montoya_files,
    published_cost_of,
    read_figures,
)
from eadarp.datasets.published import published_best, published_results
from eadarp.formats.pdptw import VEHICLE_COST
from eadarp.formats.settings_names import RULE_SETTINGS

PAPER_WEIGHTS = {"travel_weight": "0.75", "excess_weight": "0.25"}
CLASSIC_WEIGHTS = {"travel_weight": "1", "excess_weight": "0"}
FLEET_RULES = {"vehicle_cost": f"{VEHICLE_COST:g}", "park_unused": "True"}
MONTOYA_SETTINGS = {"travel_weight": "0", "excess_weight": "0", "gamma": "0", "n_as": "inf"}
MONTOYA_RULES = {"cost_per_hour": "1", "park_unused": "True"}
RULE_OFF = ("0", "False", "inf")
PUBLISHED_ROUNDING = 0.011  # their last digit is at times cut off
PUBLISHED_DECIMALS = 2
RECORD_MARGIN = 1e-4  # beyond the checker's tolerance

Case = tuple[str, str, str]  # benchmark, γ and n_as; the last two are empty where they never vary


class KnownCosts(NamedTuple):
    cost: float  # of our best plan, the record; inf if we have none
    bound: float  # inf if there can be no plan
    best_known: float  # a published cost if that is lower, unless our bound refutes it

    def best_beside(self, cost: float) -> float:
        """The best known cost. One that rounds to the published figure is that very cost."""
        return cost if round(cost, PUBLISHED_DECIMALS) == self.best_known else self.best_known


def case_of(benchmark: str | None, settings: Mapping[str, str]) -> Case | None:
    """The case under which figures are kept, or None if none apply to these settings."""
    if benchmark is None or _changes_rules(benchmark, settings):
        return None
    if benchmark in classic_files() or benchmark in fleet_files():
        return (benchmark, "", "") if CLASSIC_WEIGHTS.items() <= settings.items() else None
    if benchmark in montoya_files():
        return (benchmark, "", "") if MONTOYA_SETTINGS.items() <= settings.items() else None
    if not PAPER_WEIGHTS.items() <= settings.items():
        return None
    return benchmark, settings["gamma"], settings["n_as"]


def _changes_rules(benchmark: str, settings: Mapping[str, str]) -> bool:
    own = {}
    if benchmark in fleet_files():
        own = FLEET_RULES
    elif benchmark in montoya_files():
        own = MONTOYA_RULES
    return any(
        settings[rule] != own[rule] if rule in own else settings[rule] not in RULE_OFF
        for rule in RULE_SETTINGS
        if rule in settings
    )


@cache
def _our_costs_and_bounds() -> dict[Case, tuple[float, float]]:
    return {
        (row["instance"], row["gamma"], row["n_as"]): (
            float(row["cost"] or math.inf),
            float(row["lower_bound"] or 0),
        )
        for row in read_figures("records.csv")
    }


def record_of(case: Case | None) -> KnownCosts | None:
    """Look up what is known of a case. For some files, that is only the published cost."""
    if case is None:
        return None
    benchmark, _, _ = case
    if stated := published_cost_of(benchmark):
        least = stated.cost - PUBLISHED_ROUNDING
        return KnownCosts(least, least if stated.is_optimal else 0.0, stated.cost)
    ours, figures = _our_costs_and_bounds().get(case), published_results(*case)
    if ours is None and not figures:
        return None
    cost, bound = ours or (math.inf, 0.0)
    published = published_best(figures) or math.inf
    is_better = bound <= published < cost - PUBLISHED_ROUNDING
    return KnownCosts(cost, bound, published if is_better else cost)


def record_news(case: Case | None, cost: float) -> str | None:
    """What to say of a checked, complete plan that beats our record."""
    known = record_of(case)
    if case is None or known is None or not cost < known.cost - RECORD_MARGIN:
        return None
    benchmark, gamma, n_as = case
    if published_cost_of(benchmark):
        return f"New record on {benchmark}: {cost:.4f}, where {known.best_known:.2f} is published."
    old = "we knew no plan" if known.cost == math.inf else f"ours was {known.cost:.4f}"
    news = f"New record on {benchmark} γ={gamma} n_as={n_as}: {cost:.4f}, where {old}."
    if cost < known.bound - RECORD_MARGIN:
        return f"{news} That refutes our lower bound; please report it."
    if known.best_known < cost:
        return f"{news} The published best is {known.best_known:.2f}."
    return news


def best_fleet(case: Case | None) -> FleetFile | None:
    """Look up the best known plan of a case that ranks by vehicles. `record_of` has none."""
    return fleet_files().get(case[0]) if case else None


def length_gap(best: FleetFile, vehicles: int, length: float) -> float | None:
    """By how many percent a plan is longer than the best known. None at another fleet size."""
    return 100 * (length / best.length - 1) if vehicles == best.vehicles else None


def fleet_news(best: FleetFile, vehicles: int, length: float) -> str | None:
    """What to say of a checked, complete plan that beats the best known."""
    if (vehicles, length) >= (best.vehicles, best.length - PUBLISHED_ROUNDING):
        return None
    return (
        f"New record on {best.name}: {vehicles} vehicles and length {length:.4f}, "
        f"where {best.vehicles} and {best.length:.2f} are published."
    )
