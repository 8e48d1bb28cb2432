"""The report as one HTML page that needs no other file."""

import base64
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from jinja2 import Environment
from matplotlib.axes import Axes

from eadarp.experiments.report import charts, trade_off, tuning, what_if
from eadarp.experiments.report.contest import Contest
from eadarp.experiments.report.results import is_about_service
from eadarp.experiments.report.sections import Section, as_contested, holds_contest
from eadarp.experiments.report.service import feasibility, runs_of
from eadarp.plotting.figure import figure_bytes, new_figure

TABLE_CHARACTERS = 115  # that fit across a page of A4
DOTS_PER_INCH = 140  # enough for print
PDF_INCHES = 6.4, 4
MAP_ROW_INCHES, MOST_INCHES = 0.25, 30

Data = TypeVar("Data")


def to_html(experiment: str, sections: list[Section]) -> str:
    template = (Path(__file__).parent / "page.html").read_text(encoding="utf-8")
    return (
        Environment(autoescape=True)
        .from_string(template)
        .render(
            experiment=experiment,
            sections=sections,
            styles_of=lambda table: [
                "text" if table.is_text(name) else "" for name in table.columns
            ],
            charts_of=_charts,
            comparisons_of=lambda section: _encoded(comparison_pictures(section, "png")),
            answers_of=lambda section: _encoded(answer_pictures(section, "png")),
            folds_charts=lambda section: (
                not section.tuning and is_about_service(section.named.cells)
            ),
            width=TABLE_CHARACTERS,
        )
    )


def answer_pictures(section: Section, format: str) -> Iterator[tuple[str, bytes]]:
    """Draw the charts of swept what-if values and weights, or of a tuning, each by name."""
    if record := section.tuning:
        if any(trial["runs"] > trial["failed"] for trial in record["trials"]):
            yield "progress", _picture(tuning.draw_progress, record, PDF_INCHES, format)
        if record["importances"]:
            yield "importance", _picture(tuning.draw_importances, record, PDF_INCHES, format)
        return
    named = section.named
    for chart in what_if.served_charts(named):
        yield chart.name, _picture(what_if.draw_served, chart, PDF_INCHES, format)
    if trade_off.has_swept_weights(named) and (fronts := trade_off.fronts(named)):
        yield "front", _picture(trade_off.draw_fronts, fronts, PDF_INCHES, format)


def comparison_pictures(section: Section, format: str) -> Iterator[tuple[str, bytes]]:
    """Draw the charts that compare contenders, if there are several, and yield each by name."""
    if section.tuning:
        return
    contest = Contest(as_contested(section.study, section.named))
    if not (holds_contest(section.study) and contest.is_held and contest.cases):
        return
    yield "performance-profile", _picture(charts.performance_profile, contest, PDF_INCHES, format)
    if feasibility(section.named.cells).count:
        yield "time-to-target", _picture(charts.time_to_target, contest, PDF_INCHES, format)


def _charts(section: Section) -> Iterator[tuple[str, str]]:
    """Draw the section's other charts, and yield each in Base64 after its caption."""
    if section.tuning:
        return iter(())
    named = section.named
    complete = [run for run in runs_of(named.cells) if run.is_feasible]
    settings = len({(cell.n_as, named.setting(cell)) for cell in named.cells})
    map_height = min(max(3, MAP_ROW_INCHES * settings), MOST_INCHES)
    drawings = (
        ("Box plots", charts.box_plots, (11, 4.5), bool(complete)),
        ("Convergence curves", charts.convergence, (11, 4), any(run.curve for run in complete)),
        ("Feasibility map", charts.feasibility_map, (7, map_height), True),
    )
    return _encoded(
        (caption, _picture(draw, named, size, "png"))
        for caption, draw, size, has_data in drawings
        if has_data and section.study != "fragments"
    )


def _picture(
    draw: Callable[[Axes, Data], None], data: Data, size: tuple[float, float], format: str
) -> bytes:
    with new_figure(*size) as figure:
        draw(figure.add_subplot(), data)
        return figure_bytes(figure, format, DOTS_PER_INCH)


def _encoded(pictures: Iterator[tuple[str, bytes]]) -> Iterator[tuple[str, str]]:
    return ((caption, base64.b64encode(picture).decode()) for caption, picture in pictures)
