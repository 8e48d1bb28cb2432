"""A request for a day that has none left, as the kernels cannot do without one."""

from dataclasses import fields, replace

import numpy as np

from eadarp.model.arrays import Ints
from eadarp.model.instance import Instance
from eadarp.model.rules import Owner, Rules

_ADDED_NODES = 2


def with_stand_in(day: Instance) -> tuple[Instance, Ints]:
    """Add a party that is too large for any vehicle. Also returns the node that each one copies."""
    nodes = np.concatenate([[day.origins[0]] * _ADDED_NODES, np.arange(len(day.service))])
    too_many = day.seats.max() + day.in_force.wheelchair_places.max() + 1
    of_requests = {
        each.name: None for each in fields(Rules) if each.metadata.get("owner") == Owner.REQUEST
    }
    plugs_taken = day.in_force.plugs_taken + np.array([_ADDED_NODES, 0, 0, 0])
    names = day.names and replace(
        day.names, requests=("",), nodes=tuple(day.names.nodes[node] for node in nodes)
    )
    larger = replace(
        day,
        travel=day.travel.of_nodes(nodes),
        service=day.service[nodes],
        load=np.concatenate([[too_many, -too_many], day.load]),
        earliest=day.earliest[nodes],
        latest=day.latest[nodes],
        max_ride=np.zeros(1),
        origins=day.origins + _ADDED_NODES,
        destinations=day.destinations + _ADDED_NODES,
        stations=day.stations + _ADDED_NODES,
        names=names,
        details=None,
        rules=replace(day.rules, plugs_taken=plugs_taken, **of_requests),
        wishes=None,
        file_ids=None,
    )
    return larger, nodes
