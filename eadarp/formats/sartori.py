"""The pickup-and-delivery format of Sartori and Buriol (2019): real addresses, a free fleet."""

from typing import NamedTuple

import numpy as np

from eadarp.errors import InputError, suggestion
from eadarp.formats.lines import PADDING, NumberLines
from eadarp.formats.pdptw import DEPOT, Node, instance_of, take_nodes
from eadarp.formats.values import parse_number
from eadarp.model import limits
from eadarp.model.arrays import Floats
from eadarp.model.instance import Instance
from eadarp.model.travel import Travel

NODES, EDGES, END = "NODES", "EDGES", "EOF"
CAPACITY, SIZE, ROUTE_TIME = NUMBERS = "CAPACITY", "SIZE", "ROUTE-TIME"
REMARKS = "NAME", "LOCATION", "COMMENT", "TYPE", "DISTRIBUTION", "DEPOT", "TIME-WINDOW"  # not read


class _Stated(NamedTuple):
    value: float
    line: int


def is_sartori(lines: NumberLines) -> bool:
    """Whether it has their matrix, or their header where other formats have one of numbers."""
    has_header = not lines.at_numbers and any(map(lines.has_heading, ("NAME", *NUMBERS)))
    return has_header or lines.has_heading(EDGES)


def read_sartori(lines: NumberLines, name: str) -> Instance:
    header = _header(lines)
    if CAPACITY not in header:
        raise lines.error(f"the header needs a {CAPACITY} before this line")
    capacity, line = header[CAPACITY]
    if capacity % 1 or capacity < 1:
        raise lines.error(f"{CAPACITY} must be a whole number above 0, not {capacity:g}", line)
    nodes = take_nodes(lines, "Sartori and Buriol", end=EDGES)
    for key, meaning, value in (
        (SIZE, "the number of nodes", len(nodes)),
        (ROUTE_TIME, "the end of the depot's window", nodes[DEPOT].latest),
    ):
        if key in header and header[key].value != value:
            raise lines.error(f"{key} must be {meaning}, {value:g}", header[key].line)
    travel = Travel(
        _coordinates(lines, nodes),
        geographic=True,
        matrix=_matrix(lines, len(nodes)),
        place=np.arange(len(nodes)),
    )
    n_vehicles = min(len(nodes) // 2, limits.MAX_VEHICLES)  # no plan needs more than one a request
    return instance_of(name, nodes, travel, n_vehicles, int(capacity))


def _header(lines: NumberLines) -> dict[str, _Stated]:
    """Take the lines up to the nodes, and return the numbers that they state."""
    header: dict[str, _Stated] = {}
    is_title = True
    for line in lines.text_before(NODES):
        written, colon, text = line.partition(":")
        key = written.strip(PADDING).upper()
        is_title = is_title and not (colon and len(key.split()) == 1)
        if is_title or key in REMARKS:
            continue
        if not colon:
            raise lines.error(f"expected KEY: value or {NODES}. A comment begins with #")
        if key not in NUMBERS:
            raise lines.error(f"unknown key {written!r}. {suggestion(key, NUMBERS + REMARKS)}")
        if key in header:
            raise lines.error(f"{key} is given in line {header[key].line} too")
        try:
            header[key] = _Stated(parse_number(text.strip(PADDING)), lines.number)
        except ValueError as error:
            raise lines.error(f"in {key}: {error}") from None
    return header


def _coordinates(lines: NumberLines, nodes: list[Node]) -> Floats:
    for node in nodes:
        latitude, longitude = node.point
        if abs(latitude) > 90 or abs(longitude) > 180:
            cause = f"{latitude:g} and {longitude:g} are not a latitude and a longitude"
            raise lines.error(cause, node.line)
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
