"""The instance format of Bongiovanni, Kaspi and Geroliminis (2019); see docs/formats.md."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from eadarp.formats import classic, li_lim, montoya, sartori
from eadarp.formats.lines import EARLIEST, LATEST, LOAD, SERVICE, NumberLines, X, Y
from eadarp.model import limits
from eadarp.model.arrays import Floats, Ints
from eadarp.model.instance import Instance
from eadarp.model.rules import Rules
from eadarp.model.travel import Travel

MATRIX_FACTOR = 2  # the published results use twice the travel times in the files
COMMON_DEPOTS = 2  # an origin and a destination that no vehicle uses
FULL_HEADER_VALUES = 7  # an eighth may give the number of nodes


class _Header(NamedTuple):
    vehicles: int
    n_requests: int
    n_stations: int
    n_as: int
    n_nodes: int | None  # only some files state it


def read_benchmark(path: Path, name: str) -> Instance:
    """Read a benchmark file, of the format that its header shows."""
    if path.suffix.lower() == montoya.SUFFIX:
        return montoya.read_montoya(path, name)
    lines = NumberLines(path)
    if sartori.is_sartori(lines):
        return sartori.read_sartori(lines, name)
    if len(lines.peek()) == classic.HEADER_VALUES:
        return classic.read_classic(lines, name)
    if len(lines.peek()) == li_lim.HEADER_VALUES:
        return li_lim.read_li_lim(lines, name)
    vehicles, n_requests, n_stations, n_as, n_nodes = _header(lines)
    table = _node_rows(lines, n_requests, n_nodes)
    origins, destinations, stations = _node_roles(lines, table, n_requests, vehicles, n_stations)
    max_ride = lines.take("the maximum ride time of each request", n_requests, least=0)
    seats = lines.take_whole("the seats of each vehicle", vehicles, least=1)
    initial_charge = lines.take("the initial charge of each vehicle", vehicles, least=0)
    battery = lines.take("the battery capacity of each vehicle", vehicles, least=0)
    if (initial_charge > battery).any():
        raise lines.error("a battery capacity is below that vehicle's initial charge")
    gamma = lines.take(
        "the line with each vehicle's gamma (minimum end charge)", vehicles, least=0, most=1
    )
    rates = np.ones(1)
    if n_stations:
        rates = lines.take(
            "the charging rate of each station", n_stations, least=1 / limits.MAX_MAGNITUDE
        )
    (discharge_rate,) = lines.take("the discharge rate", count=1, least=0)
    weights = lines.take("the two weights", count=2, least=0)
    if not weights.any():
        raise lines.error("both weights are 0")
    matrix = _matrix(lines, len(table)) if lines.left else None
    place = None if matrix is None else np.arange(len(table))
    return Instance(
        name=name,
        travel=Travel(table[:, [X, Y]].copy(), matrix=matrix, place=place),
        service=table[:, SERVICE].copy(),
        load=table[:, LOAD].astype(np.int64),
        earliest=table[:, EARLIEST].copy(),
        latest=table[:, LATEST].copy(),
        max_ride=max_ride,
        origins=origins,
        seats=seats,
        initial_charge=initial_charge,
        battery=battery,
        gamma=gamma,
        destinations=destinations,
        stations=stations,
        charging_rate=float(rates.max()),
        discharge_rate=float(discharge_rate),
        travel_weight=float(weights[0]),
        excess_weight=float(weights[1]),
        n_as=n_as,
        rules=Rules(charging_rate=rates if len(set(rates)) > 1 else None),
    )


def _header(lines: NumberLines) -> _Header:
    values = lines.take("the header", least=0)
    counts = values[: FULL_HEADER_VALUES - 1]  # all but the horizon
    if len(values) not in (FULL_HEADER_VALUES, FULL_HEADER_VALUES + 1) or (counts % 1).any():
        raise lines.error(
            "expected the header: vehicles, requests, 1, 1, stations, station visits, horizon"
        )
    vehicles, n_requests, _, _, stations, visits = map(int, counts)
    for what, count, least, most in (
        ("vehicles", vehicles, 1, limits.MAX_VEHICLES),
        ("requests", n_requests, 1, limits.MAX_REQUESTS),
        ("stations", stations, 0, limits.MAX_STATIONS),
    ):
        if not least <= count <= most:
            raise lines.error(f"{count:,} {what}: the limits are {least} and {most:,}")
    if stations and not visits:
        raise lines.error("the visits allowed to each station must be at least 1")
    n_nodes = int(values[-1]) if len(values) > FULL_HEADER_VALUES else None
    return _Header(vehicles, n_requests, stations, max(1, visits), n_nodes)


def _node_rows(lines: NumberLines, n_requests: int, stated_count: int | None) -> Floats:
    rows: list[Floats] = []
    header_line = lines.number
    most = 2 * n_requests + COMMON_DEPOTS
    most += limits.MAX_VEHICLES + limits.MAX_DEPOTS + limits.MAX_STATIONS
    # The first line with a single value, the common origin, ends the table.
    while len(rows) < 2 * n_requests or len(lines.peek()) > 1:
        rows.append(lines.take_node(len(rows) + 1, n_requests, rows))
        if len(rows) > most:
            raise lines.error(f"more nodes than the limit of {most:,}")
    if stated_count not in (None, len(rows)):
        raise lines.error(
            f"the header's eighth value is not the node count, {len(rows)}. Files with station "
            "capacities, prices and three weights describe another problem and are not supported",
            header_line,
        )
    return np.array(rows)


def _node_roles(
    lines: NumberLines, table: Floats, n_requests: int, vehicles: int, n_stations: int
) -> tuple[Ints, Ints, Ints]:
    """Read which nodes are the origins, the destinations and the stations, counted from 0."""
    seen: set[int] = set()

    def take_ids(what: str, count: int | None) -> Ints:
        numbers = lines.take_whole(what, count, 2 * n_requests + 1, len(table))
        for number in numbers.tolist():
            if number in seen:
                raise lines.error(f"node {number} is listed twice")
            seen.add(number)
        return numbers - 1

    take_ids("the common origin's id", 1)
    take_ids("the common destination's id", 1)
    origins = take_ids("the origin depot of each vehicle", vehicles)
    destinations = take_ids("the destination depots", None)
    if len(destinations) < vehicles:
        raise lines.error(f"{len(destinations)} destination depots for {vehicles} vehicles")
    stations = take_ids("the station ids", n_stations) if n_stations else np.zeros(0, np.int64)
    return origins, destinations, stations


def _matrix(lines: NumberLines, size: int) -> Floats:
    what = "a row of the travel-time matrix"
    first = lines.take(what, size, least=0)
    if size > limits.MAX_MATRIX_PLACES:
        raise lines.error(f"a matrix is limited to {limits.MAX_MATRIX_PLACES:,} nodes")
    rows = [first, *(lines.take(what, size, least=0) for _ in range(size - 1))]
    if lines.left:
        lines.take("the end of the file")
        raise lines.error("expected the end of the file, after the travel-time matrix")
    return MATRIX_FACTOR * np.array(rows)
