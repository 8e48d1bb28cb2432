"""The board's question: how many vehicles, plugs and kW, and at what cost a day."""

from collections.abc import Sequence
from typing import NamedTuple

from eadarp.experiments.cells.cell import Cell
from eadarp.experiments.report import what_if
from eadarp.experiments.report.grouping import NamedCells, group
from eadarp.experiments.report.service import (
    ENERGY_ROUNDING,
    is_enough,
    mean_figure,
    most_unrestored,
    runs_of,
    serves_everyone,
)

SIZES = ("fleet_size", "plugs", "grid_limit")  # in the order in which they are saved on
MOST_ALTERNATIVES = 3
CENT = 0.01
HEADING = "What it takes to serve everyone, day after day:"
OF_THE_NIGHT = {"plugs", "grid_limit", "charging_rate"}
NO_NIGHT = (
    "No night was planned for vehicles that end at a depot with no station, and they need up to "
    "{:.2f} kWh. So this sweep cannot say how many plugs or kW that takes. Give the depot a "
    "station, within a minute's drive."
)


class Depot(NamedTuple):
    """One combination of the swept sizes, with its cell on each day."""

    sizes: tuple[float, ...]
    name: str
    cells: list[Cell]

    @property
    def cost(self) -> float:
        return mean_figure(self.cells, "cost") or 0.0

    def is_within(self, other: "Depot") -> bool:
        """Whether it is smaller in something, and larger in nothing."""
        pairs = zip(self.sizes, other.sizes, strict=True)
        return self.sizes != other.sizes and all(ours <= theirs for ours, theirs in pairs)


def answer(named: NamedCells) -> list[str]:
    """Name the smallest depot that is enough. With one size swept, `what_if.needs` does that."""
    swept = what_if.swept_what_ifs(named, what_if.PAPER_KEYS)
    unplanned = (run.metrics.get("energy_unplanned", 0.0) for run in runs_of(named.cells))
    if (most := max(unplanned, default=0.0)) >= ENERGY_ROUNDING and OF_THE_NIGHT & {*swept}:
        by_day = what_if.needs(named, "What it takes to serve everyone once, without that night:")
        return [NO_NIGHT.format(most), *by_day]
    keys = [key for key in SIZES if key in swept]
    has_night = most_unrestored(named.cells) is not None
    if len(keys) < 2 or not has_night:
        return what_if.needs(named)
    cells = [cell for cell in named.cells if cell.runs and all(key in cell.params for key in keys)]
    settings = group(cells, lambda cell: what_if.rest_of(named, swept, cell, *keys))
    answers = {
        rest: _sentences(depots)
        for rest, alike in settings.items()
        if (depots := _depots(alike, keys))
    }
    if not answers:
        return what_if.needs(named)
    if len(settings) > 1:
        firsts = [f"With {rest}: {sentences[0]}" for rest, sentences in answers.items()]
        return what_if.listed(HEADING, firsts)
    (sentences,) = answers.values()
    return [HEADING, *sentences]


def _depots(cells: Sequence[Cell], keys: Sequence[str]) -> list[Depot]:
    """Those that have been tried on every day, the smallest first."""
    days = {cell.source for cell in cells}
    by_sizes = group(cells, lambda cell: tuple(float(cell.params[key]) for key in keys))
    depots = []
    for sizes, same in sorted(by_sizes.items()):
        if {cell.source for cell in same} == days:
            *first, last = (what_if.phrase(same[0], key) for key in keys)
            depots.append(Depot(sizes, f"{', '.join(first)} and {last}", same))
    return depots


def _sentences(depots: Sequence[Depot]) -> list[str]:
    enough = [depot for depot in depots if is_enough(depot.cells)]
    short = [depot for depot in depots if serves_everyone(depot.cells) and depot not in enough]
    if not enough:
        return [f"Nothing tried is enough. {_nearest(depots, short)}"]
    least = enough[0]
    sentences = [f"{least.name}, at {_bill(least)}."]
    if smaller := [depot for depot in short if depot.sizes < least.sizes]:
        sentences.append(f"Not enough: {_shortfall(smaller)}")
    others = [each for each in enough[1:] if not any(one.is_within(each) for one in enough)]
    sentences += [f"Or: {each.name}, at {_bill(each)}." for each in others[:MOST_ALTERNATIVES]]
    lowest = min(depot.cost for depot in enough)
    cheapest = next(depot for depot in enough if depot.cost < lowest + CENT)
    if cheapest not in (least, *others[:MOST_ALTERNATIVES]):
        sentences.append(f"Cheapest to run: {cheapest.name}, at {_bill(cheapest)}.")
    if weighed := _weighed_minutes(least.cells):
        sentences.append(
            f"Of the first cost, {weighed:.2f} is minutes of driving and detours, and not money. "
            "travel_weight=0 excess_weight=0 leaves those out."
        )
    return sentences


def _bill(depot: Depot) -> str:
    words = f"a cost of {depot.cost:.2f} a day"
    if energy := mean_figure(depot.cells, "energy_cost"):
        words += f", of which {energy:.2f} is energy"
    return words


def _nearest(depots: Sequence[Depot], short: Sequence[Depot]) -> str:
    if short:
        return _shortfall(short)
    best = max(depots, key=lambda depot: what_if.share_served(depot.cells) or 0.0)
    return f"{best.name}: {what_if.share_served(best.cells) or 0.0:.2%} served on average."


def _shortfall(short: Sequence[Depot]) -> str:
    nearest = min(short, key=lambda depot: round(most_unrestored(depot.cells) or 0.0, 2))
    return f"{nearest.name}. {what_if.unrestored_reason(nearest.cells)}"


def _weighed_minutes(cells: Sequence[Cell]) -> float:
    """The part of the cost that the two weights make."""
    parts = {"travel_weight": "travel_time", "excess_weight": "excess_ride_time"}
    return sum(
        float(cell.params[weight]) * (mean_figure([cell], minutes) or 0.0)
        for cell in cells
        for weight, minutes in parts.items()
    ) / len(cells)
