"""The report as one HTML page that needs no other file, and its charts."""

import base64
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jinja2 import Environment
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from eadarp.experiments.cells.cell import Cell
from eadarp.experiments.cells.scores import gap, quantile
from eadarp.experiments.report import trade_off, tuning, what_if
from eadarp.experiments.report.contest import TARGET_GAP, Contest, times_to_target
from eadarp.experiments.report.grouping import NamedCells, group, natural, reference_costs
from eadarp.experiments.report.results import is_about_service
from eadarp.experiments.report.sections import Section, as_contested
from eadarp.experiments.report.service import feasibility, runs_of
from eadarp.experiments.report.table import Table
from eadarp.experiments.running.work import Curve
from eadarp.formats.values import shorten
from eadarp.plotting.figure import figure_bytes, new_figure

TABLE_CHARACTERS = 115  # that fit across a page of A4
DOTS_PER_INCH = 140  # enough for print
PDF_INCHES = 6.4, 4
MAP_ROW_INCHES, MOST_INCHES = 0.25, 30

CURVE_SAMPLES = 30
LINES = ("-", "--", ":", "-.")
COLOURS = 10  # in Matplotlib's cycle, after which the style of line changes
LEGEND_ROWS = 16
GRID_OPACITY = 0.3
DARK_SHARE = 0.6  # above which a square of the map needs white text
SHORTEST_SECONDS = 1e-3  # a logarithmic axis has no 0
TIME_TOLERANCE = 1e-9  # relative


class Chart(NamedTuple):
    name: str  # for its file, or else its caption
    draw: Callable[[Axes, Any], None]
    data: object
    inches: tuple[float, float] = PDF_INCHES

    def picture(self, format: str) -> bytes:
        with new_figure(*self.inches) as figure:
            self.draw(figure.add_subplot(), self.data)
            return figure_bytes(figure, format, DOTS_PER_INCH)


def to_html(experiment: str, sections: list[Section]) -> str:
    template = (Path(__file__).parent / "page.html").read_text(encoding="utf-8")
    page = Environment(autoescape=True).from_string(template)
    return page.render(
        experiment=experiment,
        sections=sections,
        tables_of=_tables,
        styles_of=lambda table: ["text" if table.is_text(name) else "" for name in table.columns],
        answer_charts=answer_charts,
        comparison_charts=comparison_charts,
        other_charts=_other_charts,
        encoded=lambda chart: base64.b64encode(chart.picture("png")).decode(),
        is_about_service=is_about_service,
        width=TABLE_CHARACTERS,
    )


def _tables(section: Section) -> Iterator[Table]:
    """Yield the section's tables, with a planner's what-if values in words."""
    words = what_if.settings_in_words(section.named)
    for table in section.tables:
        names = (words.get(str(row.get("Setting"))) or row.get("Setting") for row in table.rows)
        rows = [row | {"Setting": name} for row, name in zip(table.rows, names, strict=True)]
        yield replace(table, rows=rows) if table.name.endswith("-service") else table


def answer_charts(section: Section) -> Iterator[Chart]:
    """Plan the charts of swept what-if values and weights, or of a tuning."""
    if record := section.tuning:
        if any(trial["runs"] > trial["failed"] for trial in record["trials"]):
            yield Chart("progress", tuning.draw_progress, record)
        if record["importances"]:
            yield Chart("importance", tuning.draw_importances, record)
        return
    for served in what_if.served_charts(section.named):
        yield Chart(served.name, what_if.draw_served, served)
    if trade_off.has_swept_weights(section.named) and (fronts := trade_off.fronts(section.named)):
        yield Chart("front", trade_off.draw_fronts, fronts)


def comparison_charts(section: Section) -> Iterator[Chart]:
    """Plan the charts that go with the section's ranking, if it has one."""
    if any(table.name == f"{section.study}-ranking" for table in section.tables):
        contest = Contest(as_contested(section.study, section.named))
        yield Chart("performance-profile", performance_profile, contest)
        if feasibility(section.named.cells).count:
            yield Chart("time-to-target", time_to_target, contest)


def _other_charts(section: Section) -> Iterator[Chart]:
    named = section.named
    if section.tuning or section.study == "fragments" or not named.cells:
        return
    if complete := [run for run in runs_of(named.cells) if run.is_feasible]:
        yield Chart("Box plots", box_plots, named, (11, 4.5))
    if any(run.curve for run in complete):
        yield Chart("Convergence curves", convergence, named, (11, 4))
    settings = len({(cell.n_as, named.setting(cell)) for cell in named.cells})
    height = min(max(3, MAP_ROW_INCHES * settings), MOST_INCHES)
    yield Chart("Feasibility map", feasibility_map, named, (7, height))


def box_plots(ax: Axes, named: NamedCells) -> None:
    """Draw a box for each γ and setting or, where all share one setting, each γ and instance."""
    label = named.setting if len(set(map(named.setting, named.cells))) > 1 else named.instance
    series = group(named.cells, lambda cell: f"γ={cell.gamma} {label(cell) or 'default'}")
    references = reference_costs(named.cells)
    gaps = {
        name: [
            gap(run.cost, references[cell.key]) or 0.0
            for cell in cells
            for run in cell.runs.values()
            if run.cost < math.inf
        ]
        for name, cells in series.items()
    }
    ax.boxplot(list(gaps.values()), tick_labels=list(gaps), flierprops={"markersize": 3})
    ax.tick_params(axis="x", labelrotation=90, labelsize=7)
    ax.set(ylabel="gap of the feasible runs (%)", title="Spread over seeds")
    ax.grid(axis="y", alpha=GRID_OPACITY)


def convergence(ax: Axes, named: NamedCells) -> None:
    references = reference_costs(named.cells)
    groups = group(named.cells, lambda cell: f"γ={cell.gamma} {named.setting(cell)}")
    for index, (name, cells) in enumerate(groups.items()):
        runs = [
            (run.curve, references[c.key]) for c in cells for run in c.runs.values() if run.curve
        ]
        if not runs:
            continue
        first, last = min(curve[0][1] for curve, _ in runs), max(curve[-1][1] for curve, _ in runs)
        times = np.geomspace(
            max(first, SHORTEST_SECONDS), max(last, 2 * SHORTEST_SECONDS), CURVE_SAMPLES
        )
        gaps = np.sort([gaps_at(curve, reference, times) for curve, reference in runs], axis=0)
        medians = np.array([quantile(column.tolist(), 0.5) for column in gaps.T], float)
        ax.plot(times, medians, LINES[index // COLOURS % len(LINES)], label=name)
    cpu_axis(ax)
    ax.set(ylabel="median gap (%)", title="Convergence")
    ax.grid(alpha=GRID_OPACITY)
    if ax.lines:
        columns = 1 + len(groups) // LEGEND_ROWS
        ax.legend(fontsize=7, ncols=columns, loc="upper left", bbox_to_anchor=(1, 1))


def cpu_axis(ax: Axes) -> None:
    """Make the x axis logarithmic, with plain numbers, as we have turned formulas off."""
    ax.set(xscale="log", xlabel="CPU seconds")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


def gaps_at(curve: Curve, reference: float | None, times: np.ndarray) -> np.ndarray:
    """Read a run's gap at each CPU time off its curve. It is infinite until a plan is complete."""
    gaps = [gap(cost, reference) for _, _, cost in curve]
    steps = np.array([math.inf, *(math.inf if each is None else each for each in gaps)])
    return steps[
        np.searchsorted([cpu for _, cpu, _ in curve], times * (1 + TIME_TOLERANCE), side="right")
    ]


def feasibility_map(ax: Axes, named: NamedCells) -> None:
    """Draw the share of feasible runs by γ and n_as, with a row for each further setting."""

    def row(cell: Cell) -> str:
        return f"n_as={cell.n_as} {named.setting(cell, without=['n_as'])}".strip()

    squares = group(named.cells, lambda cell: (row(cell), cell.gamma))
    rows, gammas = (sorted({key[axis] for key in squares}, key=natural) for axis in (0, 1))
    shares = np.full((len(rows), len(gammas)), np.nan)
    for (name, gamma), cells in squares.items():
        ratio, y, x = feasibility(cells), rows.index(name), gammas.index(gamma)
        shares[y, x] = ratio.count / ratio.total if ratio.total else np.nan
        colour = "white" if shares[y, x] > DARK_SHARE else "black"
        ax.text(x, y, str(ratio), ha="center", va="center", color=colour)
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    ax.set_xticks(range(len(gammas)), [f"γ={gamma}" for gamma in gammas])
    ax.set_yticks(range(len(rows)), rows)
    ax.set_title("Feasible runs")


def performance_profile(ax: Axes, contest: Contest) -> None:
    """Draw Dolan and Moré's (2002) profile of the medians. Serving fewer never catches up."""
    excess = [[100 * share for share in row] for row in contest.excesses().values()]
    widest = max((value for row in excess for value in row if value < math.inf), default=0)
    right_edge = 1.05 * widest if widest else 1
    _distributions(ax, dict(zip(contest.entries, excess, strict=True)), 0, right_edge)
    ax.set(xlabel="median cost above the best setting's, serving as many (%)", ylabel="cases (%)")
    ax.set_title("Performance profile")


def time_to_target(ax: Axes, contest: Contest) -> None:
    times = {
        name: [
            max(time, SHORTEST_SECONDS)
            for case in contest.cases
            for time in times_to_target(entry[case], contest.best[case])
        ]
        for name, entry in contest.entries.items()
    }
    last = max(10 * SHORTEST_SECONDS, *map(contest.horizon, contest.cases))
    first = min(last / 10, *map(min, times.values()))  # the axis spans at least a decade
    left_edge, right_edge = first / 1.5, 1.2 * last
    _distributions(ax, times, left_edge, right_edge)
    cpu_axis(ax)
    target = f"within {TARGET_GAP:.0%} of the best known cost"
    if contest.is_by_vehicles:
        target = f"the best known fleet, within {TARGET_GAP:.0%} of its length"
    ax.set(ylabel="runs (%)", title=f"Time to {target}")


def _distributions(ax: Axes, samples: dict[str, list[float]], low: float, high: float) -> None:
    """Draw, for each sample, the share of its values up to x."""
    lines = []
    for index, values in enumerate(samples.values()):
        steps = np.array([low, *sorted(value for value in values if value < math.inf), high])
        shares = 100 * np.searchsorted(np.sort(values), steps, side="right") / len(values)
        lines += ax.step(steps, shares, LINES[index % len(LINES)], where="post")
    ax.set_ylim(-2, 102)
    ax.grid(alpha=GRID_OPACITY)
    ax.legend(lines, [shorten(name) for name in samples], fontsize=8)
