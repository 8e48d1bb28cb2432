"""The pickup-and-delivery format of Sartori and Buriol (2019): real addresses, a free fleet."""

import numpy as np

from eadarp.errors import InputError
from eadarp.formats.lines import NumberLines
from eadarp.formats.pdptw import DEPOT, Node, instance_of, take_nodes
from eadarp.formats.values import parse_number
from eadarp.model import limits
from eadarp.model.arrays import Floats
from eadarp.model.instance import Instance
from eadarp.model.travel import Travel

NODES, EDGES, END = "NODES", "EDGES", "EOF"


def read_sartori(lines: NumberLines, name: str) -> Instance:
    header = lines.keys_before(NODES)
    nodes = take_nodes(lines, "Sartori and Buriol", end=EDGES)
    capacity = _stated(lines, header, "CAPACITY")
    if capacity is None or capacity % 1 or capacity < 1:
        raise InputError(f"{lines.path}: the header needs a CAPACITY, a whole number above 0")
    for key, meaning, value in (
        ("SIZE", "the number of nodes", len(nodes)),
        ("ROUTE-TIME", "the end of the depot's window", nodes[DEPOT].latest),
    ):
        if _stated(lines, header, key) not in (None, value):
            raise lines.error(f"{key} must be {meaning}, {value:g}")
    travel = Travel(
        _coordinates(lines, nodes),
        geographic=True,
        matrix=_matrix(lines, len(nodes)),
        place=np.arange(len(nodes)),
    )
    n_vehicles = min(len(nodes) // 2, limits.MAX_VEHICLES)  # no plan needs more than one a request
    return instance_of(name, nodes, travel, n_vehicles, int(capacity))


def _stated(lines: NumberLines, header: dict[str, tuple[int, str]], key: str) -> float | None:
    """Read a number of the header, and make its line the one that an error names."""
    if key not in header:
        return None
    lines.number, text = header[key]
    try:
        return parse_number(text)
    except ValueError as error:
        raise lines.error(f"in {key}: {error}") from None


def _coordinates(lines: NumberLines, nodes: list[Node]) -> Floats:
    for node in nodes:
        latitude, longitude = node.point
        if abs(latitude) > 90 or abs(longitude) > 180:
            lines.number = node.line
            raise lines.error(f"{latitude:g} and {longitude:g} are not a latitude and a longitude")
    return np.array([node.point for node in nodes])


def _matrix(lines: NumberLines, size: int) -> Floats:
    if not lines.skip(EDGES):
        raise InputError(f"{lines.path}: the file ends without {EDGES}, the travel-time matrix")
    if size > limits.MAX_MATRIX_PLACES:
        raise lines.error(f"a matrix is limited to {limits.MAX_MATRIX_PLACES:,} nodes")
    matrix = np.empty((size, size))
    for node in range(size):
        matrix[node] = lines.take(f"the travel times from node {node}", size, least=0)
        if matrix[node, node]:
            raise lines.error(f"the travel time from node {node} to itself must be 0")
    lines.skip(END)
    if lines.left:
        raise lines.error("expected the end of the file after this line")
    return matrix
