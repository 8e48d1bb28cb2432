"""What the pickup-and-delivery formats share: rows of nodes, and plans ranked by vehicles first."""

from typing import NamedTuple

import numpy as np

from eadarp.formats.lines import NumberLines
from eadarp.model import limits
from eadarp.model.instance import Instance
from eadarp.model.rules import Rules
from eadarp.model.travel import Travel

VEHICLE_COST = 10_000.0  # more length than one more vehicle saves
DEPOT = 0
NO_PARTNER = 0
ROW_VALUES = 9


class Node(NamedTuple):
    id: int
    point: tuple[float, float]
    load: int
    earliest: float
    latest: float
    service: float
    pickup: int  # the ids of its partner; at most one of the two is not NO_PARTNER
    dropoff: int
    line: int


def take_nodes(lines: NumberLines, authors: str, end: str | None = None) -> list[Node]:
    """Take the rows of the nodes, up to the line `end` or the end of the file."""
    nodes = [_take_node(lines, DEPOT, authors)]
    while lines.left and not (end and lines.at_heading(end)):
        nodes.append(_take_node(lines, len(nodes), authors))
        if len(nodes) > 2 * limits.MAX_REQUESTS + 1:
            raise lines.error(f"more requests than the limit of {limits.MAX_REQUESTS:,}")
    if len(nodes) == 1:
        raise lines.error("the nodes end here, without a request")
    for node in nodes:
        if fault := _pairing_fault(node, nodes):
            raise lines.error(fault, node.line)
    return nodes


def instance_of(
    name: str, nodes: list[Node], travel: Travel, n_vehicles: int, capacity: int
) -> Instance:
    """Put the pickups first, in the file's order; `file_ids` leads back. `travel` is by file id."""
    depot, pickups = nodes[DEPOT], [node for node in nodes if node.dropoff]
    stops = pickups + [nodes[pickup.dropoff] for pickup in pickups]
    ordered = stops + [depot] * (2 * n_vehicles)
    file_ids = np.array([node.id for node in ordered], np.int64)
    return Instance(
        name=name,
        travel=travel.of_nodes(file_ids),
        service=np.array([node.service for node in ordered]),
        load=np.array([node.load for node in ordered], np.int64),
        earliest=np.array([node.earliest for node in ordered]),
        latest=np.array([node.latest for node in ordered]),
        max_ride=np.full(len(pickups), depot.latest - depot.earliest),
        origins=len(stops) + np.arange(n_vehicles),
        seats=np.full(n_vehicles, capacity),
        initial_charge=np.zeros(n_vehicles),
        battery=np.zeros(n_vehicles),
        gamma=np.zeros(n_vehicles),
        destinations=len(stops) + n_vehicles + np.arange(n_vehicles),
        stations=np.zeros(0, np.int64),
        charging_rate=1.0,
        discharge_rate=0.0,
        travel_weight=1.0,
        excess_weight=0.0,
        n_as=1,
        rules=Rules(
            vehicle_cost=np.full(n_vehicles, VEHICLE_COST), park_unused=np.full(n_vehicles, True)
        ),
        file_ids=file_ids,
    )


def _take_node(lines: NumberLines, number: int, authors: str) -> Node:
    what = f"the row of node {number} in {authors}'s format"
    row = lines.take(what, ROW_VALUES).tolist()
    stated_id, x, y, load, earliest, latest, service, pickup, dropoff = row
    if stated_id != number:
        raise lines.error(f"expected {what}, found id {stated_id:g}")
    lines.require_times(service, earliest, latest)
    if load % 1 or pickup % 1 or dropoff % 1:
        raise lines.error("the load and the ids of the pickup and drop-off must be whole numbers")
    partners = int(pickup), int(dropoff)
    return Node(number, (x, y), int(load), earliest, latest, service, *partners, lines.number)


def _pairing_fault(node: Node, nodes: list[Node]) -> str | None:
    """Say why the node is not one end of a request, or else a plain depot."""
    if node.id == DEPOT:
        is_plain = not (node.load or node.service or node.pickup or node.dropoff)
        return None if is_plain else "the depot's load, service time, pickup and drop-off must be 0"
    if (node.pickup == NO_PARTNER) == (node.dropoff == NO_PARTNER):
        return f"node {node.id} must name either its pickup or its drop-off, and 0 for the other"
    role, own_role = ("drop-off", "pickup") if node.dropoff else ("pickup", "drop-off")
    named = node.dropoff or node.pickup
    claim = f"node {node.id} names node {named} as its {role}"
    if not 0 < named < len(nodes):
        return f"{claim}, but the nodes end at {len(nodes) - 1}"
    partner = nodes[named]
    if (partner.pickup if node.dropoff else partner.dropoff) != node.id:
        return f"{claim}, but that one (line {partner.line}) does not name it as its {own_role}"
    if node.dropoff and node.load < 1:
        return f"a pickup's load must be above 0, not {node.load}"
    if node.dropoff and partner.load != -node.load:
        return f"{claim}, whose load (line {partner.line}) must be {-node.load}, not {partner.load}"
    return None
