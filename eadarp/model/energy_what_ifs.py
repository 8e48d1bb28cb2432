"""What-if values for the grid and the price of energy."""

import math
from dataclasses import replace

import numpy as np

from eadarp.model.clock import HOUR
from eadarp.model.data import InstanceData
from eadarp.model.rules import NO_GRID, Rules
from eadarp.model.tariff import step_table


def with_grid_limit(instance: InstanceData, rules: Rules, kw: float) -> Rules:
    """Give each connection that the fleet owns this limit. Public chargers keep theirs."""
    grid, limits = instance.in_force.grid.copy(), instance.in_force.grid_limit.copy()
    for stations in _own_connections(instance):
        limits[stations] = kw / HOUR
        if len(stations) > 1:
            grid[stations] = grid.max() + 1
    if (limits == math.inf).all():
        return replace(rules, grid=None, grid_limit=None)
    return replace(rules, grid=None if (grid == NO_GRID).all() else grid, grid_limit=limits)


def _own_connections(instance: InstanceData) -> list[list[int]]:
    """The stations of each depot, with any on their grids. If no depot has one, every grid."""
    grid = instance.in_force.grid
    depots = instance.depot_sites.tolist() if instance.names else []
    at_depots = [stations for depot in depots if (stations := instance.stations_at(depot))]
    connections: list[set[int]] = []
    for stations in at_depots or [[station] for station in range(len(grid))]:
        on_their_grids = np.flatnonzero(np.isin(grid, grid[stations]) & (grid != NO_GRID))
        members = {*stations, *on_their_grids.tolist()}
        members = members.union(*(each for each in connections if each & members))
        connections = [*(each for each in connections if not each & members), members]
    return [sorted(members) for members in connections]


def with_price(instance: InstanceData, rules: Rules, price: float) -> Rules:
    """One price at every station and hour, and for a night away from any station."""
    if not price:
        return replace(rules, tariff=None, night_tariff=None)
    all_day = step_table([[(0.0, price)]])
    at_stations = all_day.repeat(len(instance.stations), axis=0)
    return replace(rules, tariff=at_stations, night_tariff=all_day)
