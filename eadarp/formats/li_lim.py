"""The pickup-and-delivery format of Li and Lim (2001)."""

import numpy as np

from eadarp.formats.lines import NumberLines
from eadarp.formats.pdptw import instance_of, take_nodes
from eadarp.model import limits
from eadarp.model.instance import Instance
from eadarp.model.travel import Travel

HEADER_VALUES = 3


def read_li_lim(lines: NumberLines, name: str) -> Instance:
    n_vehicles, capacity = _header(lines)
    nodes = take_nodes(lines, "Li and Lim")
    travel = Travel(np.array([node.point for node in nodes]))
    return instance_of(name, nodes, travel, n_vehicles, capacity)


def _header(lines: NumberLines) -> tuple[int, int]:
    """Read the number of vehicles, and their capacity."""
    vehicles, capacity, speed = lines.take("the header", HEADER_VALUES, least=0).tolist()
    if vehicles % 1 or capacity % 1 or not vehicles or not capacity:
        raise lines.error(
            "expected the header of Li and Lim's format: vehicles, capacity, speed. "
            "The first two must be whole numbers above 0"
        )
    if vehicles > limits.MAX_VEHICLES:
        raise lines.error(f"{vehicles:,.0f} vehicles: the limit is {limits.MAX_VEHICLES:,}")
    if speed not in (0, 1):  # the published files have either, and mean 1
        raise lines.error(
            "a header of three values is Li and Lim's: vehicles, capacity, speed. "
            f"The speed must be 1, not {speed:g}"
        )
    return int(vehicles), int(capacity)
