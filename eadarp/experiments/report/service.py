"""Tables of the riders served and the service that they get, whether or not that is everyone."""

from collections.abc import Sequence

from eadarp.experiments.cells.cell import Cell, RunRecord
from eadarp.experiments.cells.scores import (
    best_run,
    failures,
    mean,
    mean_of_all,
    mean_served_share,
    score,
    served_figure,
    served_share,
)
from eadarp.experiments.report.grouping import NamedCells
from eadarp.experiments.report.table import NA, Ratio, Table, Value, or_na

LEGEND = (
    "Served% and Cost are means over the runs, and a cost covers the served requests only. "
    "Least%: in the run that serves fewest. Best: the run that serves most, and of those the "
    "cheapest. FeasRatio: runs that serve everyone."
)
FIGURES_LEGEND = (
    "The service figures are means over the runs. Wait: minutes from a rider's earliest pickup. "
    "Detour: minutes beyond the direct ride. Empty%: of the driving time. "
    "Hours out: of all vehicles, from leaving to the last return. p95: the 95th percentile. "
    "A scenario's energy is in kWh."
)
UNRESTORED_LEGEND = "Unrestored: kWh that the night cannot put back. Such a day cannot be repeated."
NIGHT_LEGEND = f"Energy cost and Peak kW cover day and night. {UNRESTORED_LEGEND}"
UNRESTORED = "energy_unrestored"
ENERGY_ROUNDING = 0.005  # kWh; less shows as 0.00
DECISION = "Decision ms p95"
FIGURES = {  # the heading of each metric
    "vehicles_used": "Vehicles used",
    "mean_wait": "Wait",
    "p95_wait": "Wait p95",
    "mean_detour": "Detour",
    "empty_share": "Empty%",
    "distance": "km",
    "distance_without_riders": "Empty km",
    "hours_out": "Hours out",
    "energy_charged": "Energy charged",
    "energy_cost": "Energy cost",
    "peak_power": "Peak kW",
    UNRESTORED: "Unrestored",
    "p95_decision_ms": DECISION,
}


def runs_of(cells: Sequence[Cell]) -> list[RunRecord]:
    return [run for cell in cells for run in cell.runs.values()]


def feasibility(cells: Sequence[Cell]) -> Ratio:
    runs = runs_of(cells)
    return Ratio(sum(run.is_feasible for run in runs), len(runs))


def leaves_unserved(cells: Sequence[Cell]) -> bool:
    """Tell whether some run has a plan for only some of the riders."""
    return any(each.has_plan and not each.is_complete for each in map(score, runs_of(cells)))


def serves_everyone(cells: Sequence[Cell]) -> bool:
    return not any(map(failures, cells)) and all(run.is_feasible for run in runs_of(cells))


def most_unrestored(cells: Sequence[Cell]) -> float | None:
    """Find the most kWh that a run leaves unrestored. None if no run has a night."""
    amounts = (run.metrics[UNRESTORED] for run in runs_of(cells) if UNRESTORED in run.metrics)
    return max(amounts, default=None)


def leaves_unrestored(cells: Sequence[Cell]) -> bool:
    return (most_unrestored(cells) or 0.0) >= ENERGY_ROUNDING


def is_enough(cells: Sequence[Cell]) -> bool:
    """Tell whether every run serves everyone, and could do so again the next day."""
    return serves_everyone(cells) and not leaves_unrestored(cells)


def has_service_figures(cells: Sequence[Cell]) -> bool:
    return any(metric in run.metrics for run in runs_of(cells) for metric in FIGURES)


def percent(share: float | None) -> Value:
    return NA if share is None else 100 * share


def served_percent(cells: Sequence[Cell]) -> Value:
    """Average the share served, with the same weight for each cell that has runs."""
    return percent(mean_of_all([mean_served_share(cell) for cell in cells if cell.runs]))


def mean_figure(cells: Sequence[Cell], name: str) -> float | None:
    """Average a figure with the same weight for each cell, unless one of them lacks it."""
    means = [mean(served_figure(run, name) for run in cell.runs.values()) for cell in cells]
    return mean_of_all(means)


def served_columns(cells: Sequence[Cell]) -> dict[str, Value]:
    """Make the columns on who is served and at what cost, for one cell or an average."""
    runs = runs_of(cells)
    shares = [served_share(run) for run in runs]
    known = [share for share in shares if share is not None]
    lacks_share = known != shares  # a release's run, whose plan was not read
    return {
        "Served%": served_percent(cells),
        "Least%": NA if lacks_share else percent(min(known, default=None)),
        "Unserved": mean(run.metrics.get("unserved") for run in runs) if lacks_share else None,
        "FeasRatio": feasibility(cells),
        "Cost": or_na(mean_figure(cells, "cost")),
    }


def best_columns(cell: Cell) -> dict[str, Value]:
    best = best_run(cell)
    return {
        "Best served%": percent(served_share(best)) if best else NA,
        "Best cost": or_na(served_figure(best, "cost")) if best else NA,
    }


def figure_columns(cells: Sequence[Cell]) -> dict[str, Value]:
    row: dict[str, Value] = {}
    for metric, heading in FIGURES.items():
        value = mean_figure(cells, metric)
        row[heading] = 100 * value if value and heading.endswith("%") else value
    return row


def service_table(study: str, named: NamedCells) -> Table:
    """Make a row per cell, with an average after each setting that has several instances."""
    rows = []
    for cells in named.by_setting.values():
        for cell in named.listed(cells):
            served = served_columns([cell]) | best_columns(cell)
            rows.append(named.row_names(cell) | served | figure_columns([cell]))
        if len(cells) > 1 and (shared := named.shared(cells)):
            figures = served_columns(shared) | figure_columns(shared)
            rows.append(named.average_names(cells) | figures)
    notes = [LEGEND, FIGURES_LEGEND] if has_service_figures(named.cells) else [LEGEND]
    if most_unrestored(named.cells) is not None:
        notes.append(NIGHT_LEGEND)
    return Table(f"{study}-service", named.title(f"Service in {study}"), rows, notes)
