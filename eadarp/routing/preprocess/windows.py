"""Time-window tightening that keeps every feasible schedule."""

from dataclasses import replace

import numpy as np

from eadarp.model.instance import Floats, Instance
from eadarp.model.travel import Travel

SHORTEST_PATH_PLACES = 400


def least_times(instance: Instance) -> Travel:
    """Travel times that no detour undercuts. A road matrix may break the triangle inequality."""
    travel = instance.travel
    if travel.matrix is None or travel.place is None:
        return travel
    others = (instance.origins, instance.destinations, instance.stations)
    visited = np.concatenate([np.arange(2 * instance.n_requests), *others])
    places = np.unique(travel.place[visited])
    if len(places) > SHORTEST_PATH_PLACES:
        return replace(travel, matrix=np.zeros((1, 1)), place=np.zeros_like(travel.place))
    least = travel.matrix[np.ix_(places, places)]
    for via in range(len(places)):
        np.minimum(least, least[:, via, None] + least[via], out=least)
    row = np.minimum(np.searchsorted(places, travel.place), len(places) - 1)
    return replace(travel, matrix=least, place=row)


def tighten_windows(instance: Instance, least: Travel) -> tuple[Floats, Floats]:
    """Earliest and latest start of service per node.

    Depots keep their windows: the paper's rule for them removes time needed for charging.
    """
    earliest, latest = instance.earliest.astype(float), instance.latest.astype(float)
    pickups = np.arange(instance.n_requests)
    dropoffs = pickups + instance.n_requests
    shortest = instance.service[pickups] + least.times(pickups, dropoffs)
    longest = instance.service[pickups] + instance.max_ride
    earliest[pickups] = np.maximum(earliest[pickups], earliest[dropoffs] - longest)
    latest[pickups] = np.minimum(latest[pickups], latest[dropoffs] - shortest)
    earliest[dropoffs] = np.maximum(earliest[dropoffs], earliest[pickups] + shortest)
    latest[dropoffs] = np.minimum(latest[dropoffs], latest[pickups] + longest)

    origins, stations, ends = instance.origins, instance.stations, instance.destinations
    first_arrival = (earliest[origins] + least.times(origins, stations[:, None])).min(axis=1)
    last_departure = (latest[ends] - least.times(stations[:, None], ends)).max(axis=1)
    earliest[stations] = np.maximum(earliest[stations], first_arrival)
    latest[stations] = np.minimum(latest[stations], last_departure)
    return earliest, latest
