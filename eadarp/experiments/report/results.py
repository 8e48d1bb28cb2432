"""Tables with a row per cell."""

from collections.abc import Callable, Iterable, Sequence

from eadarp.datasets.published import published_best, published_station_use
from eadarp.experiments.cells.cell import DAY_PARAMS, Cell
from eadarp.experiments.cells.scores import CellSummary, gap, mean, median_score, summarise
from eadarp.experiments.report import service
from eadarp.experiments.report.best_known import (
    FLEET_LEGEND,
    NOTE,
    BestKnown,
    best_known,
    fleet_columns,
    ranks_by_vehicles,
)
from eadarp.experiments.report.fairness import starvation_warning
from eadarp.experiments.report.grouping import NamedCells, group, natural, reference_costs, value_of
from eadarp.experiments.report.table import NA, NC, Table, Value, or_na
from eadarp.model.result import is_closed

COLUMNS = {"BC": "best_cost", "Q1": "q1_cost", "AC": "median_cost", "Q3": "q3_cost"}
TO_BEST = {"BC": "BC to best%", "AC": "AC to best%"}
SERVED = (
    "Served%: the mean over all runs. Best: the run that serves most, and of those the cheapest; "
    "its cost covers the served requests only."
)
LEGEND = "BC: best cost. AC: median, with infeasible runs ranked last. NA: too few feasible runs."
GAPS = (
    "BC% to Q3% are gaps to BC′, the cost reported by Bongiovanni et al. (2019); where there is "
    "none, to the BC of Su, Puchinger and Dupin (the paper); failing that, to the best cost here."
)


def _bounds(cell: Cell, summary: CellSummary) -> dict[str, Value]:
    """Make the columns that only `exact` has."""
    if cell.solver != "exact" or not cell.runs:
        return {}
    bound, best = summary["best_lower_bound"], min(cell.runs.values(), key=lambda run: run.cost)
    status = "feasible" if summary["feasible_runs"] else "unknown"
    if any(run.proved_infeasible for run in cell.runs.values()):
        status = "infeasible"
    elif bound is not None and is_closed(best.cost, bound, best.vehicle_costs):
        status = "optimal"
    return {"Bound": bound, "Gap%": summary["optimality_gap_percent"], "Status": status}


def _beside_best(summary: CellSummary, best: BestKnown, names: Iterable[str]) -> dict[str, Value]:
    """Make the columns of the best known cost, and of the gaps of the costs `names` to it."""
    row: dict[str, Value] = {
        "Best known": or_na(best.cost),
        "Proved": "yes" if best.proved else None,
    }
    costs = {TO_BEST[name]: summary[COLUMNS[name]] for name in names}
    return row | {column: or_na(gap(cost, best.cost)) for column, cost in costs.items()}


def is_about_service(cells: Sequence[Cell]) -> bool:
    """Tell whether riders served must lead: complete costs are lacking, and are not the point.

    They are the point on a benchmark, unless its bookings arrive during the day.
    """
    lacking = [cell for cell in cells if not median_score(cell).is_complete]
    has_benchmark = any(cell.case and cell.solver != "live" for cell in cells)
    return service.leaves_unserved(lacking) and not has_benchmark


def _served(cell: Cell) -> dict[str, Value]:
    """Make the columns that stand beside the complete runs' costs if some runs are not."""
    return {"Served%": service.served_percent([cell]), **service.best_columns(cell)}


def summary_table(cells: Sequence[Cell]) -> Table:
    """Make the table that a sweep prints at its end."""
    named, known, rows = NamedCells(cells), best_known(cells), []
    about_service, with_served = is_about_service(cells), service.leaves_unserved(cells)
    with_unrestored = service.leaves_unrestored(cells)
    for cell in named.cells:
        summary, row = summarise(cell), named.row_names(cell)
        if ranks_by_vehicles(cell):
            rows.append(row | fleet_columns(cell) | _bounds(cell, summary))
            continue
        if about_service:
            row |= service.served_columns([cell]) | service.best_columns(cell)
        else:
            row |= {name: or_na(summary[key]) for name, key in COLUMNS.items()}
        row |= {"FeasRatio": service.feasibility([cell]), "CPU s": summary["mean_cpu_seconds"]}
        if cell.case:
            gaps = [] if about_service and not summary["feasible_runs"] else ["BC"]
            row |= _beside_best(summary, known[cell.key], gaps)
        row |= {"Published": published_best(cell.published)} | _bounds(cell, summary)
        if with_unrestored:
            row["Unrestored"] = service.mean_figure([cell], service.UNRESTORED)
        rows.append(row | _served(cell) if with_served else row)
    notes = [service.UNRESTORED_LEGEND] if with_unrestored else []
    if not all(map(ranks_by_vehicles, cells)):
        notes.append(service.LEGEND if about_service else LEGEND)
        if with_served and not about_service:
            notes.append(SERVED)
    if any(map(ranks_by_vehicles, cells)):
        notes.append(FLEET_LEGEND)
    if warning := starvation_warning(named.cells):
        notes.append(warning)
    return Table("summary", named.title("Summary"), rows, notes)


def results_table(study: str, named: NamedCells) -> Table:
    """Make the paper's main table, with an average after each γ."""
    references, known, rows = reference_costs(named.cells), best_known(named.cells), []
    with_served = service.leaves_unserved(named.cells)
    for cells in named.by_setting.values():
        alike = {c.key: _result_row(named, c, references[c.key], known[c.key]) for c in cells}
        rows += [alike[c.key] | (_served(c) if with_served else {}) for c in named.listed(cells)]
        if len(cells) > 1 and (shared := named.shared(cells)):
            average = _average_row(shared, [alike[cell.key] for cell in shared])
            served = {"Served%": service.served_percent(shared)} if with_served else {}
            rows.append(named.average_names(cells) | average | served)
    notes = [LEGEND + " Mean: of the feasible runs. NC: not calculable.", NOTE, GAPS]
    if with_served:
        notes.append(SERVED)
    return Table(f"{study}-results", named.title(f"Results of {study}"), rows, notes)


def _average_row(cells: Sequence[Cell], rows: list[dict[str, Value]]) -> dict[str, Value]:
    average: dict[str, Value] = {"FeasRatio": service.feasibility(cells)}
    gaps = [f"{name}%" for name in COLUMNS]
    for column in (*gaps, *TO_BEST.values(), "CPU s", "Paper CPU s"):
        average[column] = average_or_nc([row[column] for row in rows])
    return average


def average_or_nc(values: Sequence[Value]) -> Value:
    """Average a column. That gives NC if a value is no number, and None if all are None."""
    numbers = [value for value in values if isinstance(value, int | float)]
    if all(value is None for value in values):
        return None
    return mean(numbers) if len(numbers) == len(values) else NC


def _result_row(
    named: NamedCells, cell: Cell, reference: float | None, best: BestKnown
) -> dict[str, Value]:
    summary, paper, row = summarise(cell), cell.published, named.row_names(cell)
    for name, key in COLUMNS.items():
        row[name] = or_na(summary[key])
        row[f"{name}%"] = or_na(gap(summary[key], reference))
    row |= {"Mean": or_na(summary["mean_cost"]), "FeasRatio": service.feasibility([cell])}
    row |= {"CPU s": summary["mean_cpu_seconds"], **_bounds(cell, summary)}
    row |= _beside_best(summary, best, TO_BEST)
    missing = NA if paper else None
    quartile = missing if cell.n_as == "1" else None  # not printed for other n_as
    return row | {
        "Paper BC": paper.get("da_best", missing),
        "Paper Q1": paper.get("da_q1", quartile),
        "Paper AC": paper.get("da_ac", missing),
        "Paper Q3": paper.get("da_q3", quartile),
        "Paper CPU s": paper.get("da_cpu_s"),
        "BC′": paper.get("bc_best", NA if "bc_cpu_s" in paper else None),
    }


def _pivot_rows(
    named: NamedCells, key: str, columns: Callable[[Cell], dict[str, Value]]
) -> list[dict[str, Value]]:
    """Make a row per instance, with a group of `columns` per value of `key`."""
    is_of_days = key in ("instance", *DAY_PARAMS)

    def row_name(cell: Cell) -> tuple[str | None, ...]:
        return (
            None if is_of_days else named.instance(cell),
            None if key == "gamma" else cell.gamma,
            named.setting(cell, without=[key]) or None,
        )

    def value(cell: Cell) -> str:
        return named.instance(cell) if is_of_days else value_of(cell, key) or "unset"

    rows = []
    for names, cells in group(named.cells, row_name).items():
        row: dict[str, Value] = dict(zip(("Instance", "γ", "Setting"), names, strict=True))
        for cell in sorted(cells, key=lambda cell: natural(value(cell))):
            row |= {f"{name} [{value(cell)}]": each for name, each in columns(cell).items()}
            if key == "n_as" and value(cell) == "inf":
                row |= _station_use(cell)
        rows.append(row)
    return rows


def service_pivot_table(study: str, named: NamedCells, key: str) -> Table:
    def columns(cell: Cell) -> dict[str, Value]:
        served = service.served_columns([cell])
        return {name: served[name] for name in ("Served%", "Cost", "FeasRatio")}

    title = f"Service in {study} by {key} (its values in brackets)"
    notes = ["Means over the runs. A cost covers the served requests only."]
    return Table(f"{study}-service-by-{key}", title, _pivot_rows(named, key, columns), notes)


def pivot_table(study: str, named: NamedCells, key: str) -> Table:
    def columns(cell: Cell) -> dict[str, Value]:
        summary = summarise(cell)
        return {name: or_na(summary[COLUMNS[name]]) for name in ("BC", "AC")} | {
            "FeasRatio": service.feasibility([cell]),
            "CPU s": summary["mean_cpu_seconds"],
            "Paper BC": cell.published.get("da_best", NA if cell.published else None),
        }

    rows, notes = _pivot_rows(named, key, columns), [LEGEND]
    if key == "n_as":
        notes.append(
            "With n_as = inf: N_max is the most visits to one station in the best plan, and N_avg "
            "the mean number of station visits in a plan."
        )
    return Table(f"{study}-by-{key}", f"{study} by {key} (its values in brackets)", rows, notes)


def _station_use(cell: Cell) -> dict[str, Value]:
    solved = sorted((run for run in cell.runs.values() if run.is_feasible), key=lambda r: r.cost)
    paper = published_station_use(cell.benchmark or "", cell.gamma) if cell.published else {}
    return {
        "N_max": int(solved[0].metrics["max_station_visits"]) if solved else NA,
        "N_avg": or_na(mean(run.metrics["station_visits"] for run in solved)),
        "Paper N_max": int(paper["n_max"]) if paper else None,
        "Paper N_avg": paper.get("n_avg"),
    }
