"""A plan as one page of HTML that asks no server for anything."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from importlib.resources import files

from eadarp.formats.charging import NIGHT_COLUMNS, unrestored_text
from eadarp.formats.html_page import filled_page
from eadarp.formats.itinerary import shown_routes
from eadarp.formats.site_chart import site_charts
from eadarp.model.bill import Bill
from eadarp.model.instance import Instance
from eadarp.model.plan import Route
from eadarp.model.revision import Revision
from eadarp.plotting.page.data import page_data
from eadarp.plotting.style import parked_last
from eadarp.roads.shapes import CREDIT, street_shapes

SCRIPTS = ("plan.js", "view.js", "map.js", "charts.js", "details.js", "main.js")  # joined into one


def plan_page(
    instance: Instance,
    routes: Sequence[Route],
    causes: Mapping[int, str],
    title: str,
    summary: str,
    revision: Revision,
    bill: Bill | None,
) -> bytes:
    routes = parked_last(shown_routes(routes))
    streets = street_shapes(instance, routes)
    style, script = _read("page.css"), "\n".join(map(_read, SCRIPTS))
    return filled_page(
        _read("page.html"),
        title=title,
        summary=summary,
        credit="" if streets is None else CREDIT,
        has_coordinates=instance.travel.coordinates is not None,
        plan=page_data(instance, routes, causes, streets, revision, bill),
        unrestored=unrestored_text(bill),
        charts=site_charts(instance, bill),
        night_columns=NIGHT_COLUMNS,
        style=style,
        style_hash=_hash(style),
        script=script,
        script_hash=_hash(script),
    )


def _read(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _hash(text: str) -> str:
    """By this the page's policy allows its own style and script, and no other."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
