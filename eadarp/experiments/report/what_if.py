"""The share served against each swept what-if value, and the least value that serves everyone."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from textwrap import fill
from typing import NamedTuple

from matplotlib.axes import Axes

from eadarp.experiments.cells.cell import Cell
from eadarp.experiments.cells.scores import mean_of_all, mean_served_share, served_share
from eadarp.experiments.report.grouping import DEFAULT, NamedCells, group, natural
from eadarp.experiments.report.service import (
    is_enough,
    leaves_unserved,
    most_unrestored,
    runs_of,
    serves_everyone,
)
from eadarp.formats.values import shorten

NOTICE = "solver.notice"


class WhatIf(NamedTuple):
    axis: str
    phrase: str  # with a place for the value
    eases: int = 0  # 1 if more of it makes a day easier to serve, and -1 if less does
    factor: int = 1


WHAT_IFS = {
    "fleet_size": WhatIf("Vehicles", "{} vehicles", 1),
    "battery_capacity": WhatIf("Battery (kWh)", "{} kWh", 1),
    "plugs": WhatIf("Plugs per station", "{} plugs per station", 1),
    "grid_limit": WhatIf("Grid connection (kW)", "{} kW from the grid", 1),
    "charging_rate": WhatIf("Charging power (kW)", "charging at {} kW", 1),
    "max_wait_minutes": WhatIf("Longest wait (minutes)", "waits of up to {} minutes", 1),
    "max_early_minutes": WhatIf("Earliest arrival (minutes)", "arrivals up to {} minutes early", 1),
    NOTICE: WhatIf("Notice (minutes)", "{} minutes of notice", 1),
    "solver.keep_within": WhatIf("Shift of a pickup (minutes)", "shifts of up to {} minutes", 1),
    "min_charge": WhatIf("Lowest charge (%)", "a charge never under {}%", -1, 100),
    "consumption": WhatIf("Consumption (kWh/100 km)", "{} kWh per 100 km", -1),
    "demand_scale": WhatIf("Demand (% of the day's)", "{}% of the demand", -1, 100),
    "vehicle_cost": WhatIf("Cost per vehicle", "a cost of {} per vehicle"),
    "cost_per_km": WhatIf("Cost per km", "a cost of {} per km"),
    "cost_per_hour": WhatIf("Cost per hour", "a cost of {} per hour"),
    "price_per_kwh": WhatIf("Price per kWh", "a price of {} per kWh"),
    "charging_curve": WhatIf("Charging curve", "the charging curve {}"),
    "park_unused": WhatIf("Unused vehicles stay parked", "unused vehicles parked: {}"),
    "gamma": WhatIf("Charge left at the end (%)", "{}% of charge left at the end", -1, 100),
    "n_as": WhatIf("Visits per station", "{} visits per station", 1),
}
PAPER_KEYS = ("gamma", "n_as")
WORDS = {"inf": "unlimited", "True": "yes", "False": "no"}
UNSET = {NOTICE: "full", "solver.keep_within": "inf"}  # what null means
OWN_VALUE = "as given"
MOST_CHARTS = 12  # for one key
MOST_SENTENCES = 8
MARKERS = "os^Dv<>"
LINES = ("-", "--", "-.", ":")
MOST_LEVEL_LABELS = 10  # beyond which they are turned upright
TITLE_WIDTH, LEGEND_WIDTH = 55, 24  # in characters


class ServedChart(NamedTuple):
    name: str  # for its file
    title: str
    key: str
    lines: dict[str, dict[str, list[Cell]]]  # by the line's name and the key's value, in order


def level(cell: Cell, key: str) -> str:
    value = cell.params.get(key, OWN_VALUE)
    return UNSET.get(key, value) if value == "None" else value


def _applies(key: str, cell: Cell) -> bool:
    return key in cell.params or not key.startswith("solver.")


def swept_what_ifs(named: NamedCells, more: Sequence[str] = ()) -> list[str]:
    """Find the keys that take several values on one instance, those of the fleet first."""
    keys = [key for key in WHAT_IFS if key not in PAPER_KEYS or leaves_unserved(named.cells)]
    instances = group(named.cells, named.instance).values()
    return [
        key
        for key in dict.fromkeys([*keys, *more])
        if any(len({level(c, key) for c in same if _applies(key, c)}) > 1 for same in instances)
    ]


def rest_of(named: NamedCells, swept: Sequence[str], cell: Cell, *keys: str) -> str:
    """Name what sets the cell apart, but for its instance and these keys."""
    what_ifs = [key for key in WHAT_IFS if key in (*swept, *cell.unusual, *named.differences(cell))]
    words = [phrase(cell, key) for key in what_ifs if key not in keys]
    return ", ".join(filter(None, [*words, named.setting(cell, without=WHAT_IFS)]))


def settings_in_words(named: NamedCells) -> dict[str, str]:
    """Translate each setting's name into a planner's words, as in "2 vehicles, 6 kWh"."""
    swept = swept_what_ifs(named)
    return {named.setting(cell) or DEFAULT: rest_of(named, swept, cell) for cell in named.cells}


def _shown(key: str, value: str) -> str:
    try:
        return WORDS.get(value) or f"{WHAT_IFS[key].factor * float(value):.12g}"
    except ValueError:
        return shorten(value)


def phrase(cell: Cell, key: str) -> str:
    if not _applies(key, cell):
        return ""
    text = WHAT_IFS[key].phrase.format(value := _shown(key, level(cell, key)))
    if value in (OWN_VALUE, "full"):
        return f"{WHAT_IFS[key].axis.partition(' (')[0].lower()} {value}"
    text = text.replace("up to unlimited", "any number of")
    return re.sub(r"\b(1 \w+)s\b", r"\1", text) if value == "1" else text


def _by_value(cells: Sequence[Cell], key: str) -> dict[str, list[Cell]]:
    found = group(cells, lambda cell: level(cell, key))
    return {value: found[value] for value in sorted(found, key=natural)}


def share_served(cells: Sequence[Cell]) -> float | None:
    return mean_of_all([mean_served_share(cell) for cell in cells])


def served_charts(named: NamedCells) -> Iterator[ServedChart]:
    """Plan the charts of each swept key, with a line for each value of the next one.

    Any further settings get charts of their own, so that only instances are ever averaged.
    """
    keys, swept = swept_what_ifs(named), swept_what_ifs(named, PAPER_KEYS)
    shared = [cell for cells in named.by_setting.values() for cell in named.shared(cells)]
    for key in keys:
        second = next((each for each in keys if each != key), None)
        panels: dict[str, dict[str, list[Cell]]] = {}
        for cell in sorted(shared, key=lambda cell: natural(level(cell, second or key))):
            if _applies(key, cell):
                rest = rest_of(named, swept, cell, key, second or key)
                panel, line = (rest, phrase(cell, second)) if second else ("", rest)
                panels.setdefault(panel, {}).setdefault(line, []).append(cell)
        for number, (rest, lines) in enumerate(list(panels.items())[:MOST_CHARTS], start=1):
            name = f"served-by-{key.removeprefix('solver.')}"
            title = fill(f"Riders served, with {rest}" if rest else "Riders served", TITLE_WIDTH)
            points = {line: _by_value(some, key) for line, some in lines.items()}
            yield ServedChart(f"{name}-{number}" if len(panels) > 1 else name, title, key, points)


def _positions(values: Sequence[str]) -> dict[str, float]:
    """Place the values to scale, unless one is no finite number or their labels would meet."""
    evenly = {value: float(index) for index, value in enumerate(values)}
    try:
        places = list(map(float, values))
    except ValueError:
        return evenly
    least = (places[-1] - places[0]) / MOST_LEVEL_LABELS
    has_room = least < math.inf and all(high - low >= least for low, high in pairwise(places))
    return dict(zip(values, places, strict=True)) if has_room else evenly


def draw_served(ax: Axes, chart: ServedChart) -> None:
    """Draw the mean share served. On a single instance, a band spans the seeds."""
    places = _positions(sorted({v for line in chart.lines.values() for v in line}, key=natural))
    instances = max(len(cells) for line in chart.lines.values() for cells in line.values())
    drawn = []
    for index, line in enumerate(chart.lines.values()):
        shares = {
            value: share for value, c in line.items() if (share := share_served(c)) is not None
        }
        x = [places[value] for value in shares]
        style = MARKERS[index % len(MARKERS)] + LINES[index % len(LINES)]
        # Hollow markers leave lines that coincide visible.
        drawn += ax.plot(x, [100 * share for share in shares.values()], style, fillstyle="none")
        if instances == 1:
            seeds = [[100 * (served_share(run) or 0) for run in runs_of(line[v])] for v in shares]
            low, high = list(map(min, seeds)), list(map(max, seeds))
            ax.fill_between(x, low, high, color=drawn[-1].get_color(), alpha=0.15, linewidth=0)
    ax.axhline(100, color="grey", linewidth=0.8, zorder=0)
    ax.set_xticks(list(places.values()), [_shown(chart.key, value) for value in places])
    if len(places) > MOST_LEVEL_LABELS:
        ax.tick_params(axis="x", labelrotation=90)
    spread = "mean and range of the seeds" if instances == 1 else f"mean of {instances} instances"
    ax.set(xlabel=WHAT_IFS[chart.key].axis, ylabel=f"Served (%), {spread}", title=chart.title)
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set_yticks([tick for tick in ax.get_yticks() if max(0, ax.get_ylim()[0]) <= tick <= 100])
    ax.grid(alpha=0.3)
    if any(chart.lines):
        names = [fill(name or "default", LEGEND_WIDTH, max_lines=3) for name in chart.lines]
        ax.legend(drawn, names, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def needs(named: NamedCells, heading: str = "What it takes to serve everyone:") -> list[str]:
    """Say which value of the first swept key just serves everyone, for each other setting."""
    key = next((each for each in swept_what_ifs(named) if WHAT_IFS[each].eases), None)
    if key is None:
        return []
    # The store does not say what value a day has of its own, so that has no place in the order.
    cells = [cell for cell in named.cells if cell.runs and level(cell, key) != OWN_VALUE]
    swept = swept_what_ifs(named, PAPER_KEYS)
    settings = group(cells, lambda cell: rest_of(named, swept, cell, key))
    sentences = list(filter(None, (_need(key, rest, alike) for rest, alike in settings.items())))
    return listed(heading, sentences)


def listed(heading: str, sentences: list[str]) -> list[str]:
    if len(sentences) > MOST_SENTENCES:
        more = len(sentences) - MOST_SENTENCES
        sentences[MOST_SENTENCES:] = [f"The tables have {more} more settings."]
    return [heading, *sentences] if sentences else []


def _need(key: str, rest: str, alike: list[Cell]) -> str | None:
    days, eases = {cell.source for cell in alike}, WHAT_IFS[key].eases
    shares, shortfall = {}, ""
    for cells in list(_by_value(alike, key).values())[::eases]:
        if {cell.source for cell in cells} == days and (share := share_served(cells)) is not None:
            name = phrase(cells[0], key) + (f" with {rest}" if rest else "")
            shares[name] = share
            if is_enough(cells):
                most = "least" if eases > 0 else "most"
                found = f"{name}: the {most} tried at which every run serves everyone"
                if shortfall:
                    return f"{found} and restores every battery. {shortfall}"
                return f"{found}."
            if serves_everyone(cells):
                shortfall = f"Not enough: {name}. {unrestored_reason(cells)}"
    if shortfall:
        return f"{shortfall} No value tried is enough."
    if not shares:
        return None
    best = max(shares, key=shares.__getitem__)
    none = f"With {rest}, no value" if rest else "No value"
    return f"{best}: {shares[best]:.2%} served on average. {none} tried always serves everyone."


def unrestored_reason(cells: Sequence[Cell]) -> str:
    return (
        f"That serves everyone once, but leaves up to {most_unrestored(cells):.2f} kWh unrestored "
        "by morning, so the day cannot be repeated."
    )
