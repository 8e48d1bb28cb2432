"""Coordinates that can be read, but are unlikely to be meant."""

import math
from collections.abc import Sequence

import numpy as np

from eadarp.formats.scenario.tables.row import Site
from eadarp.formats.values import HOUR
from eadarp.model.arrays import Floats
from eadarp.model.travel import Travel

FAR_FACTOR = 10  # times the usual distance from the middle
FAR_MINUTES = 60  # from the middle, at the least
USUAL_QUANTILE = 0.6
MAP_SPEED = 30  # km/h, where a matrix gives the times and coordinates serve only the map
TINY_DAY_MINUTES = 10  # across all places
REGION_DEGREES = 2  # across a service area, at the most
OFF_CENTRE_FACTOR = 5  # degrees are far from 0 beside their spread, unlike most x and y
MAX_NAMED = 5


def review_coordinates(sites: Sequence[Site], travel: Travel, horizon: float) -> None:
    """Refuse a slip that would change the plan. A place that is merely far gets a warning."""
    if travel.coordinates is None or (travel.matrix is not None and not travel.geographic):
        return
    points, firsts = np.unique(travel.coordinates, axis=0, return_index=True)
    pace = travel.pace if travel.matrix is None else HOUR / MAP_SPEED
    middle = np.quantile(points, 0.5, axis=0, method="lower")

    def minutes_from_middle(some: Floats) -> Floats:
        with_middle = Travel(np.vstack([some, middle]), travel.geographic, pace)
        return with_middle.times(np.arange(len(some)), len(some))

    away, away_if_swapped = minutes_from_middle(points), minutes_from_middle(points[:, ::-1])
    limit = max(FAR_MINUTES, FAR_FACTOR * np.quantile(away, USUAL_QUANTILE, method="lower"))
    far = sorted(np.flatnonzero(away > limit), key=lambda point: firsts[point])
    axes, unit = ("latitude and longitude", " km") if travel.geographic else ("x and y", "")
    for count, point in enumerate(far):
        row, prefix = sites[firsts[point]]
        column = prefix + ("lat" if travel.geographic else "x")
        cause = (
            f"{points[point, 0]:g}, {points[point, 1]:g} is far from the other places "
            f"({away[point] / pace:,.0f}{unit} away)"
        )
        is_swapped = away_if_swapped[point] <= limit
        if is_swapped:
            cause += f". Are {axes} swapped, here or in the others?"
        if travel.geographic and travel.matrix is None and (is_swapped or away[point] > horizon):
            row.ask(cause, column)
        elif count < MAX_NAMED:
            row.warn(cause, column)
    if not travel.geographic:
        _ask_if_degrees(sites, points, pace)


def _ask_if_degrees(sites: Sequence[Site], points: Floats, pace: float) -> None:
    extent = np.ptp(points, axis=0).max()
    smaller, larger = sorted(np.abs(points).max(axis=0))
    is_on_the_globe = smaller <= 90 and larger <= 180
    is_a_region = 0 < extent < min(REGION_DEGREES, larger / OFF_CENTRE_FACTOR)
    row, prefix = sites[0]
    is_confirmed = prefix + "x" in row.origin.mapped
    if is_on_the_globe and is_a_region and extent * pace < TINY_DAY_MINUTES and not is_confirmed:
        heading = row.origin.headings.get(prefix + "x")
        cause = (
            f"x and y look like degrees: no drive takes over {math.sqrt(2) * extent * pace:.1f} "
            "minutes. Name the columns lat and lon, or else set "
            f"`columns: {{{heading}: {prefix}x}}`"
        )
        row.ask(cause, prefix + "x")
