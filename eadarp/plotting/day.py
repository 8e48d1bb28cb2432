"""What each vehicle does over the day, and how full its battery is."""

from collections import defaultdict
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import FuncFormatter, MultipleLocator

from eadarp.formats.values import format_clock
from eadarp.model.instance import Instance
from eadarp.plotting.style import FEW_VEHICLES, Days, colour, label

ACTIVITIES = {
    "driving with riders": "#1f5fa8",
    "driving empty": "#9ecae9",
    "at a stop": "#30343b",
    "waiting": "#e6e6e6",
    "charging": "#f2b701",
}


def plot_timeline(ax: Axes, instance: Instance, days: Days) -> None:
    spans = defaultdict(list)
    for row, day in enumerate(days):
        for before, call in pairwise(day):
            driving = "driving with riders" if before.load else "driving empty"
            spans[driving].append((row, before.leaves, call.arrives))
            spans["waiting"].append((row, call.arrives, call.starts))
            spans["charging" if call.charge_time else "at a stop"].append(
                (row, call.starts, call.leaves)
            )

    half = 0.35 if len(days) <= FEW_VEHICLES else 0.5
    for name, face in ACTIVITIES.items():
        boxes = [
            [(begin, row - half), (end, row - half), (end, row + half), (begin, row + half)]
            for row, begin, end in spans[name]
        ]
        ax.add_collection(PolyCollection(boxes, facecolor=face, linewidth=0, label=name))
    ax.autoscale_view()
    step = 1 + (len(days) - 1) // FEW_VEHICLES if days else 1
    ax.set_yticks(range(0, len(days), step), [label(day) for day in days[::step]])
    ax.set(ylim=(len(days) - 0.4, -0.6), ylabel="vehicle")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False, fontsize=8)
    _time_axis(ax, instance)


def plot_battery(ax: Axes, instance: Instance, days: Days) -> None:
    width, alpha = (1.5, 1.0) if len(days) <= FEW_VEHICLES else (0.5, 0.4)
    for vehicle, day in enumerate(days):
        times = [time for call in day for time in (call.arrives, call.starts, call.leaves)]
        levels = [
            level for call in day for level in (call.battery, call.battery, call.battery_after)
        ]
        capacity = instance.battery[vehicle] or 1.0
        shares = [100 * level / capacity for level in levels]
        ax.plot(times, shares, color=colour(vehicle), linewidth=width, alpha=alpha)
    reserves = [
        ax.axhline(100 * gamma, color="black", linestyle="--", linewidth=0.8)
        for gamma in set(instance.gamma.tolist())
    ]
    ax.legend(reserves[:1], ["needed at the end (γ)"], loc="lower left", frameon=False)
    ax.set(ylim=(0, 103), ylabel="battery (%)", xlabel="time")
    _time_axis(ax, instance)


def _time_axis(ax: Axes, instance: Instance) -> None:
    if instance.names:
        begin, end = ax.get_xlim()
        steps = (5, 15, 30, 60, 120, 240, 720)
        step = next((each for each in steps if (end - begin) / each <= 10), (end - begin) / 8)
        ax.xaxis.set_major_locator(MultipleLocator(step))
        ax.xaxis.set_major_formatter(FuncFormatter(lambda time, _: format_clock(time)))
