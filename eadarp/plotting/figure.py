"""Whole figures, as bytes."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from eadarp.formats.itinerary import shown_routes
from eadarp.formats.notices import Marks
from eadarp.formats.site_chart import site_charts
from eadarp.formats.values import shorten, without_controls
from eadarp.model.bill import Bill
from eadarp.model.calls import calls
from eadarp.model.instance import Instance
from eadarp.model.plan import Route
from eadarp.model.revision import Revision
from eadarp.plotting.activities import has_batteries
from eadarp.plotting.day import plot_battery, plot_stations, plot_timeline, veil_the_past
from eadarp.plotting.power import plot_power
from eadarp.plotting.routes import plot_routes
from eadarp.plotting.style import FEW_VEHICLES, is_parked, parked_last
from eadarp.roads.shapes import street_shapes

FORMATS = ("png", "svg", "pdf")
MOST_SITES = 3
FALLBACK_FONTS = re.compile(
    "Noto Sans (CJK|Arabic$|Hebrew$|Thai$|Devanagari$)|WenQuanYi|Droid Sans Fallback|Arial Unicode"
    "|PingFang|Hiragino Sans|Microsoft YaHei$|Malgun Gothic$|Yu Gothic$"
)


@contextmanager
def new_figure(width: float, height: float, layout: str | None = "constrained") -> Iterator[Figure]:
    """Within the block, a $ in a name is a dollar sign and not the start of a formula."""
    settings: dict[str, object] = {"text.parse_math": False, "text.usetex": False, "font.size": 9}
    settings["font.family"] = _fonts()
    with rc_context(settings), warnings.catch_warnings(record=True) as caught:  # type: ignore[arg-type]
        warnings.filterwarnings("always", "Glyph ")
        yield Figure((width, height), layout=layout)  # type: ignore[arg-type]
    codes = (re.match(r"Glyph (\d+)", str(each.message)) for each in caught)
    if missing := "".join(dict.fromkeys(chr(int(code[1])) for code in codes if code)):
        warnings.warn(
            f"no installed font has the characters {shorten(missing)}, so the picture shows boxes "
            "for them. Noto Sans has most scripts",
            stacklevel=1,
        )


@cache
def _fonts() -> list[str]:
    """Matplotlib takes each character from the first of these that has it."""
    installed = sorted({font.name for font in fontManager.ttflist if font.weight == 400})
    return ["DejaVu Sans", *filter(FALLBACK_FONTS.match, installed)]


def figure_bytes(figure: Figure, format: str, dpi: int) -> bytes:
    output = io.BytesIO()
    figure.savefig(output, format=format, dpi=dpi)
    return output.getvalue()


def _pictured(routes: Sequence[Route]) -> Sequence[Route]:
    """A large fleet's parked vehicles would only take the room of those that leave."""
    routes = shown_routes(routes)
    if len(routes) <= FEW_VEHICLES:
        return parked_last(routes)
    return [route for route in routes if not is_parked(route)] or routes


def route_picture(instance: Instance, routes: Sequence[Route], title: str) -> bytes:
    """A quick PNG of the routes alone."""
    routes = _pictured(routes)
    with new_figure(7.5, 5.6, layout=None) as figure:
        ax = figure.add_axes((0.11, 0.09, 0.69, 0.84))
        plot_routes(
            ax, instance, [calls(route) for route in routes], street_shapes(instance, routes)
        )
        figure.suptitle(without_controls(title))
        return figure_bytes(figure, "png", 90)


def plan_picture(
    instance: Instance,
    routes: Sequence[Route],
    title: str,
    format: str,
    revision: Revision,
    bill: Bill | None,
) -> bytes:
    """Routes and timeline, and battery levels, the stations' use and power where there are any."""
    routes = _pictured(routes)
    days = [calls(route) for route in routes]
    stations = len({call.facts.name for day in days for call in day if call.charge_time})
    heights = {plot_timeline: 3 if len(days) <= 20 else 4.5}  # inches
    if has_batteries(days):
        heights[plot_battery] = 2.6
    if stations:
        heights[plot_stations] = 0.5 + 0.45 * min(stations, 12)
    charts = site_charts(instance, bill)[:MOST_SITES]
    rows = [*heights.values(), *[1.7] * len(charts)]
    with new_figure(14, max(sum(rows), 5.6) + 0.4) as figure:
        grid = figure.add_gridspec(len(rows), 2, width_ratios=[1, 1.15], height_ratios=rows)
        streets = street_shapes(instance, routes)
        plot_routes(figure.add_subplot(grid[:, 0]), instance, days, streets, revision.changes or ())
        above = None
        for row, plot in enumerate(heights):
            ax = figure.add_subplot(grid[row, 1], sharex=above)
            plot(ax, instance, days)
            ax.set_xlabel("time" if row == len(heights) - 1 else "")
            if revision.now is not None:
                veil_the_past(ax, revision.now)
            above = ax
        for row, chart in enumerate(charts, len(heights)):
            plot_power(figure.add_subplot(grid[row, 1]), chart)
        if heading := Marks(instance, revision).heading:
            title += f". {heading}"
        figure.suptitle(without_controls(title), fontsize=12)
        return figure_bytes(figure, format, 110)
