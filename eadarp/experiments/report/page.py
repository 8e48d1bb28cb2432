"""The report as one HTML page that needs no other file."""

import base64
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jinja2 import Environment

from eadarp.experiments.report import charts
from eadarp.experiments.report.contest import Contest
from eadarp.experiments.report.sections import Section
from eadarp.plotting.figure import figure_bytes, new_figure

TABLE_CHARACTERS = 155  # that fit across a window of 1,280 pixels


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
            width=TABLE_CHARACTERS,
        )
    )


def comparison_pictures(section: Section, format: str) -> Iterator[tuple[str, bytes]]:
    contest = Contest(section.labels)
    if contest.is_held and contest.cases:
        for name, draw in (
            ("performance-profile", charts.performance_profile),
            ("time-to-target", charts.time_to_target),
        ):
            yield name, _picture(draw, contest, (6.4, 4), format)


def _charts(section: Section) -> Iterator[tuple[str, str]]:
    drawings = (
        ("Box plots", charts.box_plots, (11, 4.5)),
        ("Convergence curves", charts.convergence, (11, 4)),
        ("Feasibility map", charts.feasibility_map, (7, 3)),
    )
    return _encoded(
        (caption, _picture(draw, section.labels, size, "png"))
        for caption, draw, size in drawings
        if section.study != "fragments"
    )


def _picture(draw: Any, data: Any, size: tuple[float, float], format: str) -> bytes:
    with new_figure(*size) as figure:
        draw(figure.add_subplot(), data)
        return figure_bytes(figure, format, 90)


def _encoded(pictures: Iterator[tuple[str, bytes]]) -> Iterator[tuple[str, str]]:
    return ((caption, base64.b64encode(picture).decode()) for caption, picture in pictures)
