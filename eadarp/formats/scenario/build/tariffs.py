"""The price of energy at each station and hour, from flat prices and the tariff's table."""

from collections import defaultdict
from itertools import combinations, pairwise
from typing import NamedTuple

from eadarp.errors import suggestion
from eadarp.formats.grid.cells import spellings
from eadarp.formats.scenario.build.service_day import ServiceDay
from eadarp.formats.scenario.names import find_name, name_index
from eadarp.formats.scenario.tables.row import Row
from eadarp.formats.values import shorten
from eadarp.model.arrays import Floats
from eadarp.model.clock import DAY, format_clock
from eadarp.model.tariff import step_table

PRICE = "price_per_kwh"
LAST_MINUTE = 1  # a period that ends at 5:59 lasts until one that begins at 6:00
STATIONS_SUGGESTED = 20

Steps = list[tuple[float, float]]


class _Period(NamedTuple):
    begin: float  # from midnight
    length: float
    row: Row  # with its price

    @property
    def end(self) -> float:
        return (self.begin + self.length) % DAY

    def covers(self, time: float) -> bool:
        return (time - self.begin) % DAY < self.length

    def __str__(self) -> str:
        return f"{format_clock(self.begin)} to {format_clock(self.end or DAY)}"


def tariff_rules(
    rows: list[Row], stations: list[Row], all_stations: list[Row], settings: Row, day: ServiceDay
) -> dict[str, Floats]:
    """A station's rows go first, then its own price, the rows for all, and the settings' price."""
    by_station = _by_station(rows, all_stations)
    general = _periods(by_station[None], day) + _flat(settings)
    night = _steps(general, "")
    own = {row: _periods(by_station[row], day) + _flat(row) for row in stations}
    tariffs = [_steps(own[row] + general, row.name) if own[row] else night for row in stations]
    if any(tariffs) and not general:
        for station in (row for row in stations if not own[row]):
            station.warn(f"{station.name} has none, so its energy counts as free", PRICE)
    return {"tariff": step_table(tariffs), "night_tariff": step_table([night])}


def _by_station(rows: list[Row], all_stations: list[Row]) -> dict[Row | None, list[Row]]:
    """The rows for all stations are under None."""
    stations = [row for row in all_stations if row.has("name")]
    index = name_index([spellings(row["name"]) for row in stations])
    found: dict[Row | None, list[Row]] = defaultdict(list)
    for row in rows:
        if not row.has("station"):
            found[None].append(row)
        elif (number := find_name(index, spellings(row["station"]))) is not None:
            found[stations[number]].append(row)
        else:
            name = shorten(row["station"])
            hint = suggestion(name, (each.name for each in stations[:STATIONS_SUGGESTED]))
            row.ask(
                f"{name!r} is not among the stations. {hint if stations else ''}".strip(), "station"
            )
    return found


def _flat(row: Row) -> list[_Period]:
    return [_Period(0.0, DAY, row)] if row.has(PRICE) else []


def _periods(rows: list[Row], day: ServiceDay) -> list[_Period]:
    """A period may pass midnight, and one that ends when it begins is the whole day."""
    spans = [[day.in_zone(row, column).minutes % DAY for column in ("from", "to")] for row in rows]
    periods = []
    for row, (begin, end) in zip(rows, spans, strict=True):
        gap, follows = min(((other - end) % DAY, other) for other, _ in spans)
        length = ((follows if gap <= LAST_MINUTE else end) - begin) % DAY
        periods.append(_Period(begin, length or DAY, row))
    for first, second in combinations(periods, 2):
        if first.covers(second.begin) or second.covers(first.begin):
            raise second.row.error(f"{second} overlaps {first} in {first.row.position}")
    return periods


def _steps(periods: list[_Period], station: str) -> Steps:
    """At each time, the first period that covers it counts. Free energy needs no steps."""
    if not periods:
        return []
    changes = sorted({0.0, DAY, *(time for each in periods for time in (each.begin, each.end))})
    steps: Steps = []
    for begin, end in pairwise(changes):
        middle = (begin + end) / 2
        price = next((each.row[PRICE] for each in periods if each.covers(middle)), None)
        if price is None:
            hours = f"from {format_clock(begin)} to {format_clock(end)}"
            cause = f"{station} has no price {hours}" if station else f"no price holds {hours}"
            periods[0].row.ask(f"{cause}. Add a row, or set {PRICE} for all other hours")
        elif not steps or price != steps[-1][1]:
            steps.append((begin, price))
    return steps if any(price for _, price in steps) else []
