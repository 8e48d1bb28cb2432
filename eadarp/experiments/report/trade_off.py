"""Travel time against excess ride time, over the weights: as a table and as a front."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from matplotlib.axes import Axes

from eadarp.experiments.cells.cell import Cell
from eadarp.experiments.cells.scores import best_run, mean_of_all, served_figure, served_share
from eadarp.experiments.report.grouping import NamedCells, group
from eadarp.experiments.report.service import feasibility, leaves_unserved, percent
from eadarp.experiments.report.table import NC, Table, Value
from eadarp.formats.values import shorten

WEIGHTS = ("travel_weight", "excess_weight")
DECIMALS = 6  # beyond which two points are one
NEAR = 0.15  # of the front's width and height: closer labels would overlap
NOTE = "The two parts of each instance's best plan, averaged over the instances in common."


class Point(NamedTuple):
    """The means over some instances' best plans."""

    travel: float
    excess: float
    served: float

    def beats(self, other: "Point") -> bool:
        no_longer = self.travel <= other.travel and self.excess <= other.excess
        return no_longer and self.served >= other.served and self != other


def point_of(cells: Sequence[Cell]) -> Point | None:
    """Average the cells' best plans. Returns None if one of the cells has none."""
    best = [run for run in map(best_run, cells) if run]
    travel = mean_of_all([served_figure(run, "travel_time") for run in best])
    excess = mean_of_all([served_figure(run, "excess_ride_time") for run in best])
    served = mean_of_all([served_share(run) for run in best])
    if len(best) < len(cells) or travel is None or excess is None or served is None:
        return None
    return Point(travel, excess, served)


def _weights(cell: Cell) -> str:
    return " : ".join(cell.params[key] for key in WEIGHTS)


def has_swept_weights(named: NamedCells) -> bool:
    instances = group(named.cells, named.instance).values()
    return any(len(set(map(_weights, same))) > 1 for same in instances)


def trade_off_table(study: str, named: NamedCells) -> Table:
    rows, with_share = [], leaves_unserved(named.cells)
    for (gamma, setting), every in named.by_setting.items():
        cells = named.shared(every)
        point = point_of(cells)
        row: dict[str, Value] = {
            "γ": gamma,
            "Setting": setting,
            "Instances": len(cells),
            "Travel time": point.travel if point else NC,
            "Excess ride time": point.excess if point else NC,
            "FeasRatio": feasibility(cells),
        }
        if with_share:
            row["Best served%"] = percent(point.served if point else None)
        rows.append(row)
    return Table(f"{study}-trade-off", "Travel time against excess ride time", rows, [NOTE])


def fronts(named: NamedCells) -> dict[str, dict[Point, list[str]]]:
    """Find each setting's points, with the weights that lead to them."""
    found: dict[str, dict[Point, list[str]]] = {}
    settings = group(named.cells, lambda c: f"γ={c.gamma} {named.setting(c, without=WEIGHTS)}")
    for setting, alike in settings.items():
        for weights, cells in group(alike, _weights).items():
            if point := point_of(named.shared(cells)):
                rounded = Point(*(round(each, DECIMALS) for each in point))
                found.setdefault(setting.strip(), {}).setdefault(rounded, []).append(weights)
    return found


def draw_fronts(ax: Axes, settings: dict[str, dict[Point, list[str]]]) -> None:
    """Join the points that no other beats, and draw the rest hollow."""
    lines = []
    for points in settings.values():
        beaten = [point for point in points if any(other.beats(point) for other in points)]
        front = sorted(point for point in points if point not in beaten)
        lines += ax.plot([each.travel for each in front], [each.excess for each in front], "o-")
        colour = lines[-1].get_color()
        for point in beaten:
            ax.plot(point.travel, point.excess, "o", color=colour, fillstyle="none")
        for point, is_above in _sides(sorted(points)):
            _label(ax, point, points[point], is_above)
    ax.margins(0.15)
    ax.set(xlabel="travel time (minutes)", ylabel="excess ride time (minutes)")
    ax.set_title("The best plans, by travel_weight : excess_weight")
    ax.grid(alpha=0.3)
    ax.legend(lines, [shorten(name) for name in settings], fontsize=8)


def _sides(points: Sequence[Point]) -> Iterator[tuple[Point, bool]]:
    """Tell for each point whether its label goes above and right of it, or below and left.

    Of two that nearly coincide, the left one has its label on the left, or they would look swapped.
    """
    near_travel = NEAR * (points[-1].travel - points[0].travel)
    near_excess = NEAR * (max(p.excess for p in points) - min(p.excess for p in points))
    is_above = True
    yield points[-1], is_above
    for right, point in pairwise(reversed(points)):
        is_near = right.travel - point.travel <= near_travel
        is_near = is_near and abs(right.excess - point.excess) <= near_excess
        is_above = not (is_near and is_above)
        yield point, is_above


def _label(ax: Axes, point: Point, weights: Sequence[str], is_above: bool) -> None:
    text = ", ".join(weights)
    if point.served < 1:
        text += f" ({point.served:.1%} served)"
    shift, across, upright = ((4, 4), "left", "bottom") if is_above else ((-4, -4), "right", "top")
    place = point.travel, point.excess
    ax.annotate(text, place, shift, textcoords="offset points", ha=across, va=upright, fontsize=8)
