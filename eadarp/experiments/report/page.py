"""The report as one HTML page that needs no other file."""

import base64
from collections.abc import Iterator
from pathlib import Path

from jinja2 import Environment

from eadarp.experiments.report import charts
from eadarp.experiments.report.sections import Section
from eadarp.plotting.figure import figure_bytes, new_figure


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
        )
    )


def _charts(section: Section) -> Iterator[tuple[str, str]]:
    if section.study == "fragments":
        return
    for caption, draw, size in (
        ("Box plots", charts.box_plots, (11, 4.5)),
        ("Convergence curves", charts.convergence, (11, 4)),
        ("Feasibility map", charts.feasibility_map, (7, 3)),
    ):
        with new_figure(*size) as figure:
            draw(figure.add_subplot(), section.labels)
            yield caption, base64.b64encode(figure_bytes(figure, "png", 90)).decode()
