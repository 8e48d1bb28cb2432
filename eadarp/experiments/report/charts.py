"""The HTML report's charts. Each function draws on the `ax` that it is given."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from eadarp.experiments.report.contest import (
    TARGET_GAP,
    Contest,
    change,
    median_cost,
    times_to_target,
)
from eadarp.experiments.report.grouping import Labels, group, natural, reference_costs
from eadarp.experiments.report.results import feasibility
from eadarp.experiments.tracking.aggregates import gap, quantile
from eadarp.experiments.tracking.cell import Cell, Curve
from eadarp.formats.values import shorten

CURVE_SAMPLES = 30
LINES = ("-", "--", ":", "-.")


def _series(labels: Labels) -> dict[str, list[Cell]]:
    """By γ and setting or, where all share one setting, by γ and instance."""
    several = len({labels.setting(cell) for cell in labels.cells}) > 1
    name = labels.setting if several else labels.instance
    return group(labels.cells, lambda cell: f"γ={cell.params['gamma']} {name(cell) or 'default'}")


def box_plots(ax: Axes, labels: Labels) -> None:
    references = reference_costs(labels.cells)
    gaps = {
        name: [
            gap(run.cost, references[cell.key]) or 0.0
            for cell in cells
            for run in cell.runs.values()
            if run.cost < math.inf
        ]
        for name, cells in _series(labels).items()
    }
    ax.boxplot(list(gaps.values()), tick_labels=list(gaps), flierprops={"markersize": 3})
    ax.tick_params(axis="x", labelrotation=90, labelsize=7)
    ax.set(ylabel="gap of the feasible runs (%)", title="Spread over seeds")
    ax.grid(axis="y", alpha=0.3)


def convergence(ax: Axes, labels: Labels) -> None:
    references = reference_costs(labels.cells)
    groups = group(labels.cells, lambda cell: f"γ={cell.params['gamma']} {labels.setting(cell)}")
    for index, (name, cells) in enumerate(groups.items()):
        runs = [
            (run.curve, references[c.key]) for c in cells for run in c.runs.values() if run.curve
        ]
        if not runs:
            continue
        first, last = min(curve[0][1] for curve, _ in runs), max(curve[-1][1] for curve, _ in runs)
        times = np.geomspace(max(first, 1e-3), max(last, 2e-3), CURVE_SAMPLES)
        gaps = np.sort([gaps_at(curve, reference, times) for curve, reference in runs], axis=0)
        medians = np.array([quantile(column.tolist(), 0.5) for column in gaps.T], float)
        ax.plot(times, medians, LINES[index // 10 % len(LINES)], label=name)
    cpu_axis(ax)
    ax.set(ylabel="median gap (%)", title="Convergence")
    ax.grid(alpha=0.3)
    if ax.lines:
        ax.legend(fontsize=7, ncols=1 + len(groups) // 16, loc="upper left", bbox_to_anchor=(1, 1))


def cpu_axis(ax: Axes) -> None:
    """Logarithmic, with plain numbers: Matplotlib's own labels are formulas, which are off."""
    ax.set(xscale="log", xlabel="CPU seconds")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


def gaps_at(curve: Curve, reference: float | None, times: np.ndarray) -> np.ndarray:
    """A run's gap at each CPU time; infinite until it has a complete plan."""
    gaps = [gap(cost, reference) for _, _, cost in curve]
    steps = np.array([math.inf, *(math.inf if each is None else each for each in gaps)])
    return steps[np.searchsorted([cpu for _, cpu, _ in curve], times * (1 + 1e-9), side="right")]


def feasibility_map(ax: Axes, labels: Labels) -> None:
    """γ against n_as, with rows apart for cells that differ in more."""

    def row(cell: Cell) -> str:
        return f"n_as={cell.params['n_as']} {labels.setting(cell, without='n_as')}".strip()

    squares = group(labels.cells, lambda cell: (row(cell), cell.params["gamma"]))
    rows, gammas = (sorted({key[axis] for key in squares}, key=natural) for axis in (0, 1))
    shares = np.full((len(rows), len(gammas)), np.nan)
    for (name, gamma), cells in squares.items():
        ratio, y, x = feasibility(cells), rows.index(name), gammas.index(gamma)
        shares[y, x] = ratio.count / ratio.total if ratio.total else np.nan
        colour = "white" if shares[y, x] > 0.6 else "black"
        ax.text(x, y, str(ratio), ha="center", va="center", color=colour)
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    ax.set_xticks(range(len(gammas)), [f"γ={gamma}" for gamma in gammas])
    ax.set_yticks(range(len(rows)), rows)
    ax.set_title("Feasible runs")


def performance_profile(ax: Axes, contest: Contest) -> None:
    """After Dolan and Moré (2002), on the seeds' median cost."""
    medians = np.array(
        [[median_cost(entry[case]) for case in contest.cases] for entry in contest.entries.values()]
    )
    excess = [
        [
            100 * change(*pair) if pair[0] < math.inf else math.inf
            for pair in zip(row, medians.min(axis=0), strict=True)
        ]
        for row in medians
    ]
    widest = max((value for row in excess for value in row if value < math.inf), default=0)
    _distributions(ax, dict(zip(contest.entries, excess, strict=True)), 0, 1.05 * widest or 1)
    ax.set(xlabel="median cost above the best setting's (%)", ylabel="cases (%)")
    ax.set_title("Performance profile")


def time_to_target(ax: Axes, contest: Contest) -> None:
    times = {
        name: [
            max(time, 1e-3)
            for case in contest.cases
            for time in times_to_target(entry[case], contest.best[case])
        ]
        for name, entry in contest.entries.items()
    }
    last = max(1e-2, *map(contest.horizon, contest.cases))
    _distributions(ax, times, min(last / 10, *map(min, times.values())) / 1.5, 1.2 * last)
    cpu_axis(ax)
    ax.set(ylabel="runs (%)", title=f"Time to within {TARGET_GAP:.0%} of the best known cost")


def _distributions(ax: Axes, samples: dict[str, list[float]], low: float, high: float) -> None:
    """For each sample, the share of its values up to x."""
    lines = []
    for index, values in enumerate(samples.values()):
        steps = np.array([low, *sorted(value for value in values if value < math.inf), high])
        shares = 100 * np.searchsorted(np.sort(values), steps, side="right") / len(values)
        lines += ax.step(steps, shares, LINES[index % len(LINES)], where="post")
    ax.set_ylim(-2, 102)
    ax.grid(alpha=0.3)
    ax.legend(lines, [shorten(name) for name in samples], fontsize=8)
