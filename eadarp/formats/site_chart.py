"""Lays out a site's 24 hours, for pictures, sheets and the page."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from eadarp.formats.charging import night_row, peak_text, time_of_day
from eadarp.model.bill import Bill, Draw, Site
from eadarp.model.clock import DAY, HOUR
from eadarp.model.instance import Instance


class Lane(NamedTuple):
    """One vehicle's times at a site."""

    vehicle: str
    plugged_in: list[Draw]
    charging: list[Draw]


class SiteChart(NamedTuple):
    """A site's 24 hours. Its times are minutes since the hour in which the service day begins."""

    site: Site
    heading: str
    top: float  # the kW that there must be room for
    load: list[Draw]
    lanes: list[Lane]
    hours: list[tuple[float, str]]
    night: list[list[str]]


def site_charts(instance: Instance, bill: Bill | None) -> list[SiteChart]:
    """For each depot that charges, each limited grid, and wherever the peak is."""
    if not bill or not instance.names:
        return []
    start = instance.first_departure // HOUR * HOUR
    return [
        _chart(site, start)
        for site in sorted(bill.sites, key=lambda site: not site.is_depot)
        if site.is_depot or site.limit < math.inf or site is bill.peak_site
    ]


def _chart(site: Site, start: float) -> SiteChart:
    def shown(*draws: Draw) -> Iterator[Draw]:
        for begins, ends, kw in draws:
            first = (begins - start) % DAY
            last = first + ends - begins
            yield Draw(first, min(last, DAY), kw)
            if last > DAY:
                yield Draw(0.0, last - DAY, kw)

    lanes: dict[str, Lane] = {}
    for each in (*site.by_night, *site.by_day):
        lane = lanes.setdefault(each.vehicle, Lane(each.vehicle, [], []))
        lane.plugged_in.extend(shown(Draw(each.begins, each.ends, each.peak)))
        lane.charging.extend(shown(*each.draws))
    return SiteChart(
        site=site,
        heading=f"{site.name}: at most {peak_text(site)}",
        top=max(site.peak, site.limit if site.limit < math.inf else 0.0) or 1.0,
        load=sorted(shown(*site.load)),
        lanes=list(lanes.values()),
        hours=[(time, time_of_day(start + time)) for time in range(0, DAY + 1, 3 * HOUR)],
        night=list(map(night_row, site.by_night)),
    )
