"""What summaries, sheets and the map say of a plan's energy."""

import math
from collections import defaultdict

from eadarp.formats.notices import Notice
from eadarp.model.bill import Bill, Bottleneck, Charging, Site
from eadarp.model.clock import DAY, clock_and_day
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
        sentences.append(f"Peak power: {peak_text(site)} at {site.name}")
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
        f"{power} kW" if since == charging.begins else f"{power} kW from {time_of_day(since)}"
        for power, since in steps
    )


def time_of_day(time: float) -> str:
    return clock_and_day(round(time) % DAY)


def peak_text(site: Site) -> str:
    if round(site.peak, 1) > round(site.limit, 1):  # the past keeps what it drew
        return f"{amount(site.peak)} kW (before the limit was cut to {amount(site.limit)} kW)"
    limit = f" of {amount(site.limit)}" if site.limit < math.inf else ""
    return f"{amount(site.peak)}{limit} kW"
