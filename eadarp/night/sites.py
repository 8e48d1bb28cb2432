"""Which stations make one site, and what a site draws over 24 hours."""

import math

import numpy as np

from eadarp.model.bill import Charging, Draw, Site
from eadarp.model.clock import HOUR
from eadarp.model.instance import Instance
from eadarp.model.rules import NO_GRID
from eadarp.night.power import steady
from eadarp.night.problem import Flow, on_tick
from eadarp.night.sleepers import DIGITS
from eadarp.night.slices import cuts_at, daily_sum

INSTANT = 1e-4  # minutes; a draw that lasts no longer is rounding


def station_groups(instance: Instance) -> list[tuple[list[int], list[int]]]:
    """The stations that share a place or a grid, each group with a node of each of its depots."""
    depots = {node: instance.stations_at(node) for node in instance.depot_sites.tolist()}
    ties: dict[object, list[int]] = {}
    for index, node in enumerate(instance.stations.tolist()):
        ties.setdefault(instance.travel.site(node), []).append(index)
        if (grid := instance.in_force.grid.item(index)) != NO_GRID:
            ties.setdefault(grid, []).append(index)
    group_of = np.arange(len(instance.stations))
    for tied in (*ties.values(), *depots.values()):
        if len(tied) > 1:
            group_of[np.isin(group_of, group_of[tied])] = group_of[tied].min()
    groups = [np.flatnonzero(group_of == site).tolist() for site in np.unique(group_of)]
    return [
        (group, [node for node, own in depots.items() if own and own[0] in group])
        for group in groups
    ]


def site_of(
    instance: Instance,
    stations: list[int],
    depots: list[int],
    by_day: list[Charging],
    by_night: list[Charging],
) -> Site:
    draws = [draw for each in (*by_day, *by_night) for draw in each.draws]
    spans = [(on_tick(begins), on_tick(ends), kw) for begins, ends, kw in draws]
    cuts = cuts_at(time for span in spans for time in span[:2])
    load = list(map(Flow, cuts[:-1].tolist(), cuts[1:].tolist(), daily_sum(cuts, spans).tolist()))
    # Where one hands over to another, rounding may have both or neither for an instant.
    lasting = [each for each in load if each.ends - each.begins > INSTANT]
    ends = [*(each.begins for each in lasting[1:]), cuts.item(-1)]
    load = list(map(Flow, [0.0, *ends], ends, (round(each.rate, DIGITS) for each in lasting)))
    grids = set(instance.grids[stations].tolist())
    limit = math.inf if NO_GRID in grids else instance.in_force.grid_limit[list(grids)].sum() * HOUR
    return Site(
        name=", ".join(map(instance.node_name, depots or instance.stations[stations].tolist())),
        is_depot=bool(depots),
        limit=round(float(limit), DIGITS),
        load=tuple(Draw(*each) for each in steady(load)),
        by_day=tuple(sorted(by_day, key=lambda each: each.begins)),
        by_night=tuple(by_night),
    )
