"""What each vehicle does over the day, and how full its battery is."""

import math
from collections import defaultdict
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import FuncFormatter, MultipleLocator

from eadarp.formats.itinerary import Span
from eadarp.model.calls import Days
from eadarp.model.clock import format_clock
from eadarp.model.instance import Instance
from eadarp.plotting.activities import ACTIVITIES, RUSH_HOUR, activities, battery_curve, rush_hours
from eadarp.plotting.style import FEW_VEHICLES, colours, label, plain_name

LEGEND_ABOVE: dict[str, Any] = {
    "loc": "lower right",
    "bbox_to_anchor": (1, 1),
    "frameon": False,
    "fontsize": 8,
}


def plot_timeline(ax: Axes, instance: Instance, days: Days) -> None:
    spans: dict[str, list[tuple[int, float, float]]] = defaultdict(list)
    for row, day in enumerate(days):
        for name, own in activities(day).items():
            spans[name] += [(row, *span) for span in own]

    half = 0.35 if len(days) <= FEW_VEHICLES else 0.5
    for name, face in ACTIVITIES.items():
        if not spans[name]:
            continue
        boxes = [
            [(begin, row - half), (end, row - half), (end, row + half), (begin, row + half)]
            for row, begin, end in spans[name]
        ]
        ax.add_collection(PolyCollection(boxes, facecolor=face, linewidth=0, label=name))
    for row, begin, end in spans["break"]:  # so that it shows while the vehicle charges
        ax.fill_between([begin, end], row, row + half, color=ACTIVITIES["break"], linewidth=0)
    ax.autoscale_view()
    shown = Span(*ax.get_xlim())
    rushes = rush_hours(instance.traffic, shown)
    for index, (span, _) in enumerate(rushes):
        ax.axvspan(
            *span, color=RUSH_HOUR, linewidth=0, zorder=0, label="" if index else "rush hour"
        )
    if rushes:
        ax.set_xlim(shown)
    step = 1 + (len(days) - 1) // FEW_VEHICLES if days else 1
    ax.set_yticks(range(0, len(days), step), [label(day) for day in days[::step]])
    ax.set(ylim=(len(days) - 0.4, -0.6), ylabel="vehicle")
    if any(spans.values()) or rushes:
        ax.legend(ncols=4, **LEGEND_ABOVE)
    _time_axis(ax, instance)


def veil_the_past(ax: Axes, now: float) -> None:
    begins, ends = ax.get_xlim()
    ax.axvspan(min(begins, now), now, color="white", alpha=0.55, linewidth=0, zorder=5)
    ax.axvline(now, color="black", linewidth=1.2, zorder=6)
    ax.set_xlim(begins, ends)


def plot_battery(ax: Axes, instance: Instance, days: Days) -> None:
    width, alpha = (1.5, 1.0) if len(days) <= FEW_VEHICLES else (0.5, 0.4)
    curves: dict[tuple[str, str], list[tuple[float, float]]] = defaultdict(list)
    in_order = sorted(zip(days, colours(days), strict=True), key=lambda each: each[0][0].starts)
    for day, colour in in_order:
        curves[day[0].vehicle.real_name, colour] += battery_curve(instance, day)
    for (_, colour), curve in curves.items():
        if curve:
            times, shares = zip(*curve, strict=True)
            ax.plot(times, shares, color=colour, linewidth=width, alpha=alpha)
    reserves = [
        ax.axhline(100 * gamma, color="black", linestyle="--", linewidth=0.8)
        for gamma in set(instance.gamma.tolist())
    ]
    floors = [
        ax.axhline(100 * floor, color="firebrick", linestyle=":", linewidth=1)
        for floor in set(instance.in_force.min_charge.tolist()) - {0}
    ]
    names = ["needed at the end (γ)"]
    if floors:
        names.append("never below (min_charge)")
    ax.legend(reserves[:1] + floors[:1], names, ncols=2, **LEGEND_ABOVE)
    ax.set(ylim=(0, 103), ylabel="battery (%)", xlabel="time")
    _time_axis(ax, instance)


def plot_stations(ax: Axes, instance: Instance, days: Days) -> None:
    """Draw a band per station in use, with a lane per vehicle that charges there at one time."""
    sessions = defaultdict(list)
    for day, colour in zip(days, colours(days), strict=True):
        for call in (call for call in day if call.charge_time):
            sessions[call.stop.node, call.facts.name].append((call.starts, call.ends, colour))
    names = []
    for row, (node, name) in enumerate(sorted(sessions)):
        free_at: list[float] = []
        bars = []
        for begin, end, colour in sorted(sessions[node, name]):
            lane = next((i for i, time in enumerate(free_at) if time <= begin + 1e-4), len(free_at))
            free_at[lane : lane + 1] = [end]
            bars.append((lane, begin, end - begin, colour))
        station = instance.station_index.get(node - 1)  # None if it has left the tables
        plugs = math.inf if station is None else instance.in_force.plugs[station]
        height = 0.8 / (len(free_at) if plugs == math.inf else max(plugs, len(free_at)))
        lanes, begins, widths, faces = zip(*bars, strict=True)
        tops = [row - 0.4 + height * lane for lane in lanes]
        ax.barh(
            tops,
            widths,
            height,
            begins,
            align="edge",
            color=faces,
            edgecolor="white",
            linewidth=0.4,
        )
        ax.axhspan(row - 0.4, row + 0.4, color="#f1f1f1", zorder=0)
        use = (
            f"{len(free_at)} at once" if plugs == math.inf else f"{len(free_at)} of {plugs:g} plugs"
        )
        names.append(f"{plain_name(name)}\n{use}")
    ax.set_yticks(range(len(names)), names, fontsize=8)
    ax.set(ylim=(len(names) - 0.5, -0.5), xlabel="time")
    _time_axis(ax, instance)


def _time_axis(ax: Axes, instance: Instance) -> None:
    if instance.names:
        begin, end = ax.get_xlim()
        steps = (5, 15, 30, 60, 120, 240, 720)
        step = next((each for each in steps if (end - begin) / each <= 10), (end - begin) / 8)
        ax.xaxis.set_major_locator(MultipleLocator(step))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda time, _: format_clock(time)))
