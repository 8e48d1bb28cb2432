"""An instance made of some of another's requests, vehicles, depots and stations."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eadarp.model.arrays import Ints
from eadarp.model.instance import Instance
from eadarp.model.plan import StopOrders
from eadarp.model.rules import Owner


class Selection(NamedTuple):
    """Indices into the whole instance's lists, in the order that they are to have."""

    requests: Ints
    vehicles: Ints
    depots: Ints
    stations: Ints


def source_nodes(whole: Instance, chosen: Selection) -> Ints:
    """For each node of the selected instance, the node of the whole that it stands for."""
    return np.concatenate(
        [
            chosen.requests,
            chosen.requests + whole.n_requests,
            whole.origins[chosen.vehicles],
            whole.destinations[chosen.depots],
            whole.stations[chosen.stations],
        ]
    )


def selected(whole: Instance, chosen: Selection, sites: Ints | None = None) -> Instance:
    """The instance of the chosen parts. Each node lies at its node of `sites`, if that is given."""
    source = source_nodes(whole, chosen)
    sites = source if sites is None else sites
    first_origin = 2 * len(chosen.requests)
    first_depot = first_origin + len(chosen.vehicles)
    first_station = first_depot + len(chosen.depots)
    members = {
        Owner.REQUEST: chosen.requests,
        Owner.VEHICLE: chosen.vehicles,
        Owner.DEPOT: chosen.depots,
        Owner.STATION: chosen.stations,
    }
    names = whole.names and replace(
        whole.names,
        requests=tuple(whole.names.requests[index] for index in chosen.requests),
        vehicles=tuple(whole.names.vehicles[index] for index in chosen.vehicles),
        nodes=tuple(whole.names.nodes[node] for node in sites),
    )
    details = whole.details and replace(
        whole.details,
        riders=tuple(whole.details.riders[index] for index in chosen.requests),
        addresses=tuple(whole.details.addresses[node] for node in sites),
        requests=tuple(whole.details.requests[index] for index in chosen.requests),
        vehicles=tuple(whole.details.vehicles[index] for index in chosen.vehicles),
        nodes=tuple(whole.details.nodes[node] for node in sites),
        appointments={
            new: whole.details.appointments[old]
            for new, old in enumerate(chosen.requests.tolist())
            if old in whole.details.appointments
        },
    )
    return replace(
        whole,
        travel=whole.travel.of_nodes(sites),
        service=whole.service[source],
        load=whole.load[source],
        earliest=whole.earliest[source],
        latest=whole.latest[source],
        max_ride=whole.max_ride[chosen.requests],
        origins=np.arange(first_origin, first_depot),
        seats=whole.seats[chosen.vehicles],
        initial_charge=whole.initial_charge[chosen.vehicles],
        battery=whole.battery[chosen.vehicles],
        gamma=whole.gamma[chosen.vehicles],
        destinations=np.arange(first_depot, first_station),
        stations=np.arange(first_station, len(source)),
        names=names,
        details=details,
        rules=whole.rules.select(members),
        wishes=None if whole.wishes is None else whole.wishes[source],
        file_ids=None if whole.file_ids is None else whole.file_ids[sites],
    )


def without_requests(day: Instance, orders: StopOrders, requests: Collection[int]) -> StopOrders:
    """The orders without these requests' stops. The other stops keep their sessions."""
    dropped = {*requests, *(request + day.n_requests for request in requests)}
    kept = [[at for at, node in enumerate(route) if node not in dropped] for route in orders.routes]
    routes = [[route[at] for at in own] for route, own in zip(orders.routes, kept, strict=True)]
    if orders.sessions is None:
        return StopOrders(routes)
    sessions = {
        (vehicle, new): orders.sessions[vehicle, old]
        for vehicle, positions in enumerate(kept)
        for new, old in enumerate(positions)
        if (vehicle, old) in orders.sessions
    }
    return StopOrders(routes, sessions)
