"""The tables of particular studies: by setting, by iteration, of fragments and of notice."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from eadarp.datasets.published import Figures, published_fragments, published_study
from eadarp.experiments.cells.cell import Cell, RunRecord
from eadarp.experiments.cells.scores import gap, mean, summarise
from eadarp.experiments.report import service
from eadarp.experiments.report.best_known import best_known
from eadarp.experiments.report.grouping import (
    NamedCells,
    group,
    natural,
    reference_costs,
    with_runs,
)
from eadarp.experiments.report.results import COLUMNS, GAPS, average_or_nc
from eadarp.experiments.report.table import NC, Ratio, StyledNumber, Table, Value, or_na
from eadarp.experiments.report.what_if import NOTICE, level

AVERAGES = "Each gap is averaged over the instances in common. NC: one of them has none."
TYPE_A_INSTANCES = 14
PAPER_RUNS = 140  # behind each of its averages: ten seeds of each instance
ITERATION_ROWS = 10  # or a few more, for each setting
NOTICE_LEGEND = (
    "Notice: minutes by which a booking is known before its pickup window. A day is one run. Gap%: "
    "the mean over the fully served days of their cost above the best known, so rows with few such "
    "days rest on the easier ones. Proved: instances whose best known cost is a proved optimum."
)


def _averages(cells: Sequence[Cell], references: dict[str, float | None]) -> dict[str, Value]:
    summaries = [(summarise(cell), references[cell.key]) for cell in cells]
    row: dict[str, Value] = {"Instances": len(cells)}
    for name, key in COLUMNS.items():
        gaps = [or_na(gap(summary[key], reference)) for summary, reference in summaries]
        row[f"{name}%"] = average_or_nc(gaps)
    cpu = mean(run.cpu_seconds for cell in cells for run in cell.runs.values())
    return row | {"FeasRatio": service.feasibility(cells), "CPU s": cpu}


def _paper_columns(study: str, setting: str | None, cells: Sequence[Cell]) -> dict[str, Value]:
    """Give the paper's averages, if these cells are the ones that it averages over."""
    type_a = {cell.benchmark for cell in cells if cell.published and str(cell.benchmark)[0] == "a"}
    same = len(type_a) == len(cells) == TYPE_A_INSTANCES and cells[0].n_as == "1"
    paper: Figures = published_study(study, setting or "", cells[0].gamma) if same else {}
    if not paper:
        return {}
    row: dict[str, Value] = {
        f"Paper {name}%": paper.get(key.replace("_cost", "_gap"), NC)
        for name, key in COLUMNS.items()
    }
    solved = Ratio(int(paper["feasible_of_140"]), PAPER_RUNS)
    return row | {"Paper FeasRatio": solved, "Paper CPU s": paper["cpu_s"]}


def _paper_setting(study: str, cell: Cell) -> str | None:
    """Name the cell's setting as the paper's table of this study does, if it can be in it."""
    changed = {key.removeprefix("solver.") for key in cell.unusual}
    if cell.solver != "da" or len(changed) > 1:
        return None
    if study == "theta_max":
        return cell.params["solver.theta_max"] if changed <= {"theta_max"} else None
    return next(iter(changed), "none")


def sensitivity_table(study: str, named: NamedCells) -> Table:
    references, with_served = reference_costs(named.cells), service.leaves_unserved(named.cells)
    rows = [
        {"γ": gamma, "Setting": setting}
        | _averages(cells, references)
        | _paper_columns(study, _paper_setting(study, cells[0]), cells)
        | {"Served%": service.served_percent(cells) if with_served else None}
        for (gamma, setting), every in named.by_setting.items()
        if (cells := named.shared(every))
    ]
    return Table(f"{study}-sensitivity", f"Sensitivity in {study}", rows, [AVERAGES, GAPS])


def iterations_table(study: str, named: NamedCells) -> Table:
    """Tabulate the statistics as they stood at each tenth of the runs."""
    references, rows = reference_costs(named.cells), []
    for (gamma, _), every in named.by_setting.items():
        cells = named.shared(every)
        for iteration in _shown_iterations(cells):
            earlier = [with_runs(cell, partial(_as_at, iteration=iteration)) for cell in cells]
            names: dict[str, Value] = {"γ": gamma, "Setting": named.setting(cells[0]) or None}
            paper = str(iteration) if _paper_setting(study, cells[0]) == "none" else None
            row = names | {"Iterations": iteration} | _averages(earlier, references)
            rows.append(row | _paper_columns("iterations", paper, cells))
    return Table(f"{study}-iterations", "Quality by number of iterations", rows, [AVERAGES, GAPS])


def _shown_iterations(cells: Sequence[Cell]) -> list[int]:
    """Choose evenly among the iterations that every curve has, up to the last of them."""
    curves = [run.curve for cell in cells for run in cell.runs.values() if run.curve]
    if not curves:
        return []
    shared = sorted(set.intersection(*({step for step, _, _ in curve} for curve in curves)))
    stride = max(1, len(shared) // ITERATION_ROWS)
    return sorted(shared[::-stride])


def _as_at(run: RunRecord, iteration: int) -> RunRecord:
    """Turn the run back to an iteration. One whose curve lacks that counts as infeasible."""
    metrics = {"cpu_seconds": run.cpu_seconds}
    for step, cpu_seconds, cost in run.curve:
        if step == iteration:
            metrics["cpu_seconds"] = cpu_seconds
            if cost is not None:
                metrics["cost"] = cost
            break
    return replace(run, metrics=metrics)


FRAGMENT_COLUMNS = (  # the heading, our metric, the key among the paper's figures, and the style
    ("N_frag", "fragments", "fragments", ".0f"),
    ("Leg_avg", "fragment_mean_length", "mean_length", ".2f"),
    ("Leg_max", "fragment_max_length", "max_length", ".0f"),
    ("With waiting", "fragments_with_waiting", None, ".0f"),
    ("N_LP", None, "lps", ".0f"),
    ("CPU s", "fragment_cpu_seconds", "cpu_s", ".2f"),
)


def fragments_table(study: str, named: NamedCells) -> Table:
    rows = []
    for cell in named.cells:
        ours = next((run.metrics for run in cell.runs.values()), {})  # the same for every seed
        paper = published_fragments(cell.benchmark or "")
        row = named.row_names(cell)
        for heading, metric, _, style in FRAGMENT_COLUMNS:
            row[heading] = or_na(ours.get(metric), style) if metric else None
        for heading, _, key, style in FRAGMENT_COLUMNS:
            figure = paper.get(key) if key else None
            row[f"Paper {heading}"] = None if figure is None else StyledNumber(figure, style)
        rows.append(row)
    notes = ["Leg: stops per fragment. With waiting: fragments whose windows force waiting aboard."]
    return Table(f"{study}-fragments", "Fragment enumeration", rows, notes)


def notice_table(study: str, named: NamedCells) -> Table:
    """Make a row for each type of instance, γ and notice."""

    def names(cell: Cell) -> tuple[str, str, str, str]:
        kind = cell.benchmark[0] if cell.benchmark and cell.published else named.instance(cell)
        notice = level(cell, NOTICE) if NOTICE in cell.params else "full"
        return kind, cell.gamma, named.setting(cell, without=[NOTICE]), notice

    known, groups, rows = best_known(named.cells), group(named.cells, names), []
    for kind, gamma, setting, notice in sorted(groups, key=lambda row: list(map(natural, row))):
        cells = groups[kind, gamma, setting, notice]
        full, runs = service.feasibility(cells), service.runs_of(cells)
        found = (
            gap(run.cost, known[cell.key].cost)
            for cell in cells
            for run in cell.runs.values()
            if run.is_feasible
        )
        gaps = [each for each in found if each is not None]
        row: dict[str, Value] = {
            "Type": kind,
            "γ": gamma,
            "Setting": setting or None,
            "Notice": notice,
            "Served%": service.served_percent(cells),
            "Days fully served%": service.percent(full.count / full.total if full.total else None),
            "FeasRatio": full,
            "Gap%": mean(gaps),
            "Worst gap%": max(gaps, default=None),
            "Proved": Ratio(sum(known[cell.key].proved for cell in cells), len(cells)),
            service.DECISION: mean(run.metrics.get("p95_decision_ms") for run in runs),
        }
        rows.append(row)
    return Table(f"{study}-price", named.title("The price of not knowing"), rows, [NOTICE_LEGEND])
