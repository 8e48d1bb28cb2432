"""Ways to share out a grid's power, for a search that takes each charge's power as given."""

import math
from collections.abc import Iterator, Mapping, Sequence

from eadarp.checker.chains import Routes, Visit
from eadarp.checker.drives import RouteDrives
from eadarp.checker.grids import EDGE, Grid, Load
from eadarp.model.instance import Instance
from eadarp.model.plan import PlugTime

EQUAL_SHARES = (2, 3, 4, math.inf)  # among so many at once, or all


def most_wanted(instance: Instance, routes: Routes, visit: Visit) -> PlugTime:
    """All the time and power that a visit to a station could use."""
    vehicle, at = visit
    drives = RouteDrives(instance, vehicle, routes[vehicle])
    outlet = drives.outlets[at]
    assert outlet
    return PlugTime(drives.earliest[at], min(drives.ends_by(at), outlet.until), outlet.rate)


def ways_to_share(
    instance: Instance, routes: Routes, grids: Sequence[Grid], needs: Mapping[Visit, float]
) -> Iterator[dict[Visit, float]]:
    """Rates for the grids' visits: in full, by the energy that each `needs`, and in equal parts.

    Where none of them allows times, another may.
    """
    full = {visit: most_wanted(instance, routes, visit) for grid in grids for visit in grid.nodes}
    ways = [{visit: each.rate for visit, each in full.items()}]
    yield ways[0]
    for minds_taken in (False, True):
        rooms = {grid: _room(grid) if minds_taken else grid.limit for grid in grids}
        for count in (None, *EQUAL_SHARES):
            way: dict[Visit, float] = {}
            for grid, room in rooms.items():
                spans = {visit: full[visit] for visit in grid.nodes}
                shares = _equal(spans, room, count) if count else _by_need(spans, room, needs)
                way |= {visit: min(full[visit].rate, rate) for visit, rate in shares.items()}
            if way not in ways:
                ways.append(way)
                yield way


def _room(grid: Grid) -> float:
    """What is left of it at all times, beside the charges that no route can change."""
    return max(0.0, grid.limit - float(Load.of(grid.taken).rates.max())) or grid.limit


def _equal(spans: Mapping[Visit, PlugTime], room: float, count: float) -> dict[Visit, float]:
    vehicles = {vehicle for vehicle, _ in spans}
    return dict.fromkeys(spans, room / min(count, len(vehicles)))


def _by_need(
    spans: Mapping[Visit, PlugTime], room: float, needs: Mapping[Visit, float]
) -> dict[Visit, float]:
    """In proportion to the rate that would do if it charged for all its time."""
    steady = {
        visit: PlugTime(begin, end, needs[visit] / max(end - begin, EDGE))
        for visit, (begin, end, _) in spans.items()
    }
    load = Load.of(list(steady.values()))
    return {
        visit: room * rate / load.peak(begin, end) if rate and end - begin > EDGE else room
        for visit, (begin, end, rate) in steady.items()
    }
