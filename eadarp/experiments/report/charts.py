"""The HTML report's charts. Each function draws on the `ax` that it is given."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from eadarp.experiments.report.grouping import Labels, group, natural, reference_costs
from eadarp.experiments.report.results import feasibility
from eadarp.experiments.tracking.aggregates import gap, quantile
from eadarp.experiments.tracking.cell import Cell, Curve

CURVE_SAMPLES = 30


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
        ax.plot(times, medians, ("-", "--", ":")[index // 10 % 3], label=name)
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
