"""What a site draws over 24 hours."""

import math

from matplotlib.axes import Axes

from eadarp.formats.site_chart import SiteChart
from eadarp.model.clock import DAY
from eadarp.plotting.activities import ACTIVITIES
from eadarp.plotting.day import LEGEND_ABOVE
from eadarp.plotting.style import plain_name


def plot_power(ax: Axes, chart: SiteChart) -> None:
    edges = [*(draw.begins for draw in chart.load), DAY]
    ax.stairs([draw.kw for draw in chart.load], edges, fill=True, color=ACTIVITIES["charging"])
    if chart.site.limit < math.inf:
        ax.axhline(chart.site.limit, color="firebrick", linestyle="--", label="grid limit")
        ax.legend(**LEGEND_ABOVE)
    ax.set_xticks(*zip(*chart.hours, strict=True))
    ax.set(xlim=(0, DAY), ylim=(0, 1.1 * chart.top), ylabel="power (kW)")
    ax.set_title(f"{plain_name(chart.site.name)}, over 24 hours", loc="left", fontsize=9)
