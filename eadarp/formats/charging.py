"""What summaries, sheets and the map say of a plan's energy."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from eadarp.formats.notices import Notice
from eadarp.model.bill import Bill, Bottleneck, Charging, Draw, Site
from eadarp.model.clock import DAY, HOUR, clock_and_day
from eadarp.model.instance import Instance

MOST_NAMED = 8  # vehicles for one cause
MOST_STEPS = 4  # of power that are spelt out for one session
LIMITS = {
    Bottleneck.PLUGS: "there are too few plugs",
    Bottleneck.GRID: "the grid_limit is too low",
    Bottleneck.RATE: "the charging rate is too low for the time at the depot",
    Bottleneck.HOURS: "the hours in which it can charge are too few",
    Bottleneck.CAP: "a charging_curve stops below the initial charge",
    Bottleneck.CONNECTOR: "no connector at the depot fits",
}
NIGHT_COLUMNS = ("Plug in", "Vehicle", "Where", "Done", "kWh", "Power")


def amount(value: float) -> str:
    """An energy or a power to a tenth, or in more detail if that would show nothing."""
    return f"{value:.1g}" if 0 < value < 0.05 else f"{value:z.1f}".removesuffix(".0")


def bill_sentences(instance: Instance, bill: Bill | None) -> list[str]:
    if not bill:
        return []
    sentences, at_depots = [], bill.overnight - bill.unplanned
    if bill.night or bill.shortfalls:
        given = f"{amount(at_depots - bill.unrestored)} of the " if bill.shortfalls else "the "
        sentences.append(f"The night gives back {given}{amount(at_depots)} kWh that are needed")
    if bill.elsewhere:
        more = " more" if sentences else ""
        sentences.append(
            f"The night must give {amount(bill.unplanned)} kWh{more}, at a depot with no station"
        )
    if (site := bill.peak_site) and instance.names:
        sentences.append(f"Peak power: {_peak(site)} at {site.name}")
    if bill.cost:
        parts = f"{bill.day_cost:.2f} by day and {bill.night_cost:.2f} by night"
        sentences.append(f"Energy costs {bill.cost:.2f}: {parts}")
    return sentences


def unrestored_text(bill: Bill | None) -> str:
    """Empty if the night restores every battery."""
    if not bill or not bill.shortfalls:
        return ""
    by_cause = defaultdict(list)
    for name, energy, cause in sorted(bill.shortfalls, key=lambda each: -each.energy):
        by_cause[cause].append(f"{name} lacks {amount(energy)} kWh")
    text = f"{amount(bill.unrestored)} kWh are not restored overnight."
    for cause, lacks in by_cause.items():
        more = f" and {len(lacks) - MOST_NAMED} more are short" if len(lacks) > MOST_NAMED else ""
        text += f" {', '.join(lacks[:MOST_NAMED])}{more}: {LIMITS[cause]}."
    return text


def unrestored_notices(bill: Bill | None) -> list[Notice]:
    return [
        Notice(name, f"lacks {amount(energy)} kWh in the morning: {LIMITS[cause]}")
        for name, energy, cause in (bill.shortfalls if bill else ())
    ]


def held_text(power: float | None) -> str:
    """What follows a charge of the day whose power is held down."""
    return "" if power is None else f" at no more than {amount(power)} kW"


def plug_text(charging: Charging) -> str:
    return charging.station + (f", plug {charging.plug}" if charging.plug else "")


def night_row(charging: Charging) -> list[str]:
    """Its cells under `NIGHT_COLUMNS`."""
    begins, ends = clock_and_day(charging.begins), clock_and_day(charging.ends)
    energy = amount(charging.energy)
    return [begins, charging.vehicle, plug_text(charging), ends, energy, power_text(charging)]


def power_text(charging: Charging) -> str:
    steps: list[tuple[str, float]] = []  # each power as it is shown, and when it begins
    free_from = charging.begins
    for begins, ends, kw in charging.draws:
        for power, since, until in (("0", free_from, begins), (amount(kw), begins, ends)):
            if round(until) > round(since) and (not steps or steps[-1][0] != power):
                steps.append((power, since))
        free_from = ends
    if steps and steps[0][0] == "0":
        del steps[0]
    if not steps or len(steps) > MOST_STEPS:
        return f"up to {amount(charging.peak)} kW"
    return ", ".join(
        f"{power} kW" if since == charging.begins else f"{power} kW from {_time_of_day(since)}"
        for power, since in steps
    )


def _time_of_day(time: float) -> str:
    return clock_and_day(round(time) % DAY)


def _peak(site: Site) -> str:
    if round(site.peak, 1) > round(site.limit, 1):  # the past keeps what it drew
        return f"{amount(site.peak)} kW (before the limit was cut to {amount(site.limit)} kW)"
    limit = f" of {amount(site.limit)}" if site.limit < math.inf else ""
    return f"{amount(site.peak)}{limit} kW"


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
        heading=f"{site.name}: at most {_peak(site)}",
        top=max(site.peak, site.limit if site.limit < math.inf else 0.0) or 1.0,
        load=sorted(shown(*site.load)),
        lanes=list(lanes.values()),
        hours=[(time, _time_of_day(start + time)) for time in range(0, DAY + 1, 3 * HOUR)],
        night=list(map(night_row, site.by_night)),
    )
