"""Whole figures, as bytes."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from matplotlib import rc_context
from matplotlib.figure import Figure

from eadarp.formats.timetable import calls
from eadarp.model.instance import Instance
from eadarp.model.plan import Route
from eadarp.plotting.day import plot_battery, plot_timeline
from eadarp.plotting.routes import plot_routes

FORMATS = ("png", "svg", "pdf")


@contextmanager
def new_figure(width: float, height: float, layout: str | None = "constrained") -> Iterator[Figure]:
    """Within the block, a $ in a name is a dollar sign and not the start of a formula."""
    settings = {"text.parse_math": False, "text.usetex": False, "font.size": 9}
    with rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure((width, height), layout=layout)  # type: ignore[arg-type]


def figure_bytes(figure: Figure, format: str, dpi: int) -> bytes:
    output = io.BytesIO()
    figure.savefig(output, format=format, dpi=dpi)
    return output.getvalue()


def route_picture(instance: Instance, routes: Sequence[Route], title: str) -> bytes:
    """A quick PNG of the routes alone."""
    with new_figure(7.5, 5.6, layout=None) as figure:
        ax = figure.add_axes((0.08, 0.08, 0.72, 0.85))
        plot_routes(ax, instance, [calls(instance, route) for route in routes])
        figure.suptitle(title)
        return figure_bytes(figure, "png", 90)


def plan_picture(instance: Instance, routes: Sequence[Route], title: str, format: str) -> bytes:
    """Routes, timeline and battery levels."""
    days = [calls(instance, route) for route in routes]
    with new_figure(14, 6 if len(days) <= 20 else 9) as figure:
        axes = figure.subplot_mosaic("rt;rb", width_ratios=[1, 1.15])
        plot_routes(axes["r"], instance, days)
        plot_timeline(axes["t"], instance, days)
        axes["b"].sharex(axes["t"])
        plot_battery(axes["b"], instance, days)
        figure.suptitle(title, fontsize=12)
        return figure_bytes(figure, format, 110)
