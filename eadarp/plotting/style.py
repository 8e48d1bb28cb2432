"""What the pictures have in common."""

from collections.abc import Sequence

from matplotlib.colors import TABLEAU_COLORS

from eadarp.formats.values import shorten, without_controls
from eadarp.model.calls import Call, Days
from eadarp.model.plan import Route
from eadarp.model.totals import real_vehicles

FEW_VEHICLES = 12  # up to here each one is named
COLOURS = [*map(str, TABLEAU_COLORS.values()), "#393b79", "#a5007d"]  # one for each of a few
CHANGED = "#ffd75e"  # behind a pickup that re-planning added or moved


def is_parked(route: Route) -> bool:
    return len(route.stops) == 1


def parked_last(routes: Sequence[Route]) -> list[Route]:
    """The order of drawing, in which the first colours go to the vehicles that leave."""
    return sorted(routes, key=is_parked)


def colour(vehicle: int) -> str:
    return COLOURS[vehicle % len(COLOURS)]


def colours(days: Days) -> list[str]:
    """One for each of the days. A vehicle's shifts have the same."""
    numbers = {each.real_name: at for at, each in enumerate(real_vehicles(days))}
    return [colour(numbers[day[0].vehicle.real_name]) for day in days]


def label(day: list[Call]) -> str:
    return plain_name(day[0].vehicle.name)


def plain_name(name: str) -> str:
    return shorten(" ".join(without_controls(name).split()))
