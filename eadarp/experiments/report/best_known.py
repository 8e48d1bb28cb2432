"""The best known of each problem: its cost, or its fleet and length where those rank plans."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from eadarp.datasets.records import best_fleet, fleet_news, length_gap, record_news, record_of
from eadarp.experiments.cells.cell import Cell, RunRecord
from eadarp.experiments.cells.scores import best_run, failures, mean, summarise
from eadarp.experiments.report.grouping import NamedCells, group, problem_key
from eadarp.experiments.report.service import feasibility
from eadarp.experiments.report.table import NA, NC, Table, Value, or_na
from eadarp.formats.pdptw import VEHICLE_COST
from eadarp.model.result import is_closed

NOTE = (
    "Best known: the lowest of our record, the published costs and the runs here. Proved: it is "
    "within 0.01% of a lower bound."
)
FLEET_LEGEND = (
    "Vehicles and Length: of the best run. Extra vehicles and Length gap%: over the best known "
    "published plan. Lengths are compared at equal vehicles only; else the gap is NA."
)
TOTALS = "A total's lengths cover all files, and its Length gap% only those that have one."
SUMMED = ("Vehicles", "Length", "Best known vehicles", "Best known length", "Extra vehicles")


class BestKnown(NamedTuple):
    cost: float | None
    proved: bool


def best_known(cells: Sequence[Cell]) -> dict[str, BestKnown]:
    """Find the best known cost of each cell's problem, by the cell's key."""
    known: dict[str, BestKnown] = {}
    for alike in group(cells, problem_key).values():
        runs = [run for cell in alike for run in cell.runs.values()]
        costs = ((run.cost, run.vehicle_costs) for run in runs)
        cost, vehicle_costs = min(costs, default=(math.inf, 0.0))
        bounds = (run.lower_bound for run in runs if run.lower_bound is not None)
        bound = max(bounds, default=-math.inf)
        if record := record_of(alike[0].case):
            cost, bound = min(cost, record.best_beside(cost)), max(bound, record.bound)
        cost = min(cost, published_cost(alike[0]) or math.inf)
        found = BestKnown(None if cost == math.inf else cost, is_closed(cost, bound, vehicle_costs))
        known |= {cell.key: found for cell in alike}
    return known


def records_beaten(cells: Sequence[Cell]) -> list[str]:
    """Write a sentence for each problem on which a run has beaten the known costs."""
    lines = []
    for alike in group((cell for cell in cells if cell.runs), problem_key).values():
        pairs = ((run, cell) for cell in alike for run in cell.runs.values())
        run, cell = min(pairs, key=lambda pair: pair[0].cost)
        news = record_news(cell.case, run.cost)
        if not news and run.is_feasible and (best := best_fleet(cell.case)):
            news = fleet_news(best, *_vehicles_and_length(run))
        if news:
            finder = f"{cell.solver} with seed {run.seed}"
            lines.append(f"{news} It was found by {finder}, in the run {run.run_id}.")
    return lines


class FleetFigures(NamedTuple):
    vehicles: float
    length: float


def ranks_by_vehicles(cell: Cell) -> bool:
    return best_fleet(cell.case) is not None


def published_cost(cell: Cell, length_margin: float = 0.0) -> float | None:
    """Compute the cost of the best known plan, were it longer by the share `length_margin`."""
    best = best_fleet(cell.case)
    return VEHICLE_COST * best.vehicles + best.length * (1 + length_margin) if best else None


def median_fleet(cell: Cell) -> FleetFigures | None:
    """Find the middle run's figures, or the means of the middle two. None if one has no plan."""
    plans = sorted(_vehicles_and_length(run) for run in cell.runs.values() if run.is_feasible)
    count = len(cell.runs) + failures(cell)
    if count // 2 >= len(plans):
        return None
    middle = plans[(count - 1) // 2], plans[count // 2]
    return FleetFigures(*map(fmean, zip(*middle, strict=True)))


def _vehicles_and_length(run: RunRecord) -> tuple[int, float]:
    return int(run.metrics["vehicles_used"]), run.metrics["travel_time"]


def fleet_columns(cell: Cell) -> dict[str, Value]:
    """Set the cell's best run beside the best known plan."""
    best, run = best_fleet(cell.case), best_run(cell)
    assert best
    row: dict[str, Value] = dict.fromkeys((*SUMMED, "Length gap%", "Mean vehicles"), NA)
    row |= {"Best known vehicles": best.vehicles, "Best known length": best.length}
    if run and run.is_feasible:
        vehicles, length = _vehicles_and_length(run)
        complete = (each for each in cell.runs.values() if each.is_feasible)
        row |= {
            "Vehicles": vehicles,
            "Length": length,
            "Extra vehicles": vehicles - best.vehicles,
            "Length gap%": or_na(length_gap(best, vehicles, length)),
            "Mean vehicles": mean(each.metrics["vehicles_used"] for each in complete),
        }
    return row | {"FeasRatio": feasibility([cell]), "CPU s": summarise(cell)["mean_cpu_seconds"]}


def fleet_table(study: str, named: NamedCells) -> Table:
    """Make a row for each cell that ranks by vehicles, with a total after each setting."""
    rows = []
    for cells in group(filter(ranks_by_vehicles, named.cells), named.setting).values():
        alike = [named.row_names(cell) | fleet_columns(cell) for cell in cells]
        rows += alike
        if len(alike) > 1 and (shared := named.shared(cells)):
            name = str(named.average_names(cells)["Instance"]).replace("Average", "Total")
            rows.append(named.row_names(cells[0]) | {"Instance": name} | _total_row(shared))
    title = named.title(f"Vehicles and length in {study}")
    return Table(f"{study}-fleets", title, rows, [FLEET_LEGEND, TOTALS])


def _total_row(cells: Sequence[Cell]) -> dict[str, Value]:
    rows = list(map(fleet_columns, cells))

    def numbers(column: str) -> list[float]:
        return [value for row in rows if isinstance(value := row[column], int | float)]

    total: dict[str, Value] = {"FeasRatio": feasibility(cells)}
    for column in (*SUMMED, "Mean vehicles"):
        total[column] = sum(numbers(column)) if len(numbers(column)) == len(rows) else NC
    return total | {"Length gap%": or_na(mean(numbers("Length gap%")))}
