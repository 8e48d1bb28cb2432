"""The best known costs of the benchmarks: our records and bounds, and the published costs.

No solver may read them.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

from eadarp.datasets.index import classic_costs, read_figures
from eadarp.datasets.published import published_best, published_results

PAPER_WEIGHTS = {"travel_weight": "0.75", "excess_weight": "0.25"}
CLASSIC_WEIGHTS = {"travel_weight": "1", "excess_weight": "0"}
NO_RULE = ("0", "False", "inf")
PUBLISHED_ROUNDING = 0.011  # their last digit is at times cut off
RECORD_MARGIN = 1e-4  # beyond the checker's tolerance

Case = tuple[str, str, str]  # benchmark, γ and n_as


class Record(NamedTuple):
    cost: float  # of our best plan; inf if we have none
    bound: float  # inf if there can be none
    best_known: float  # a published cost if that is lower, unless our bound refutes it


def case_of(benchmark: str | None, settings: Mapping[str, str]) -> Case | None:
    """None if published figures and records do not apply."""
    rules = ("park_unused", "vehicle_cost", "min_charge", "plugs")
    if benchmark is None or any(settings.get(key, "0") not in NO_RULE for key in rules):
        return None
    if benchmark in classic_costs():
        return (benchmark, "", "") if CLASSIC_WEIGHTS.items() <= settings.items() else None
    if not PAPER_WEIGHTS.items() <= settings.items():
        return None
    return benchmark, settings["gamma"], settings["n_as"]


@cache
def _ours() -> dict[Case, tuple[float, float]]:
    return {
        (row["instance"], row["gamma"], row["n_as"]): (
            float(row["cost"] or math.inf),
            float(row["lower_bound"] or 0),
        )
        for row in read_figures("records.csv")
    }


def record_of(case: Case | None) -> Record | None:
    if case and (row := classic_costs().get(case[0])):
        least = float(row["cost"]) - PUBLISHED_ROUNDING
        return Record(least, least if row["kind"] == "optimal" else 0.0, float(row["cost"]))
    if case is None or (case not in _ours() and not published_results(*case)):
        return None
    cost, bound = _ours().get(case, (math.inf, 0.0))
    published = published_best(published_results(*case)) or math.inf
    return Record(
        cost, bound, published if bound <= published < cost - PUBLISHED_ROUNDING else cost
    )


def record_news(case: Case | None, cost: float) -> str | None:
    """What to say of a checked, complete plan that beats our record."""
    record = record_of(case)
    if case is None or record is None or not cost < record.cost - RECORD_MARGIN:
        return None
    old = "we knew no plan" if record.cost == math.inf else f"ours was {record.cost:.4f}"
    if not case[1]:
        return f"New record on {case[0]}: {cost:.4f}, where {record.best_known:.2f} is published."
    news = "New record on {} γ={} n_as={}".format(*case) + f": {cost:.4f}, where {old}."
    if cost < record.bound - RECORD_MARGIN:
        return f"{news} That refutes our lower bound; please report it."
    if record.best_known < cost:
        return f"{news} The published best is {record.best_known:.2f}."
    return news
