"""The instance format of Bongiovanni, Kaspi and Geroliminis (2019); see docs/formats.md."""

import math
import re
from pathlib import Path

import numpy as np

from eadarp.errors import InputError
from eadarp.formats.files import read_text
from eadarp.formats.values import parse_number
from eadarp.model import instance as model
from eadarp.model.instance import Floats, Instance, Ints
from eadarp.model.travel import Travel

MATRIX_FACTOR = 2  # the published results use twice the travel times in the files
MAX_TITLE_LINES = 5
_SEPARATORS = re.compile(r'[\s;"]+')


class _Lines:
    """The file's lines of numbers, one after another."""

    def __init__(self, path: Path) -> None:
        self.path, self.number, self.taken = path, 1, 0
        numbered = enumerate(read_text(path).split("\n"), 1)
        self.lines = [
            (number, line)
            for number, line in numbered
            if line.strip().strip(';," \t') and not line.lstrip().startswith("#")
        ]
        while self.left and self.taken < MAX_TITLE_LINES and self._is_title():
            self.taken += 1
        # Commas separate the fields if they do so in the header; else they are decimal commas.
        self.commas = bool(self.left) and self.lines[self.taken][1].count(",") >= 4

    def _is_title(self) -> bool:
        return not re.match(r'[\s"]*[-+]?\d+([.,]0*)?[\s;,"]+[-+]?\d', self.lines[self.taken][1])

    @property
    def left(self) -> int:
        return len(self.lines) - self.taken

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {cause}")

    def peek(self, ahead: int = 0) -> list[str]:
        line = self.lines[self.taken + ahead][1] if ahead < self.left else ""
        return _SEPARATORS.sub(" ", line.replace(",", " ") if self.commas else line).split()

    def take(
        self, what: str, count: int | None = None, least: float = -math.inf, most: float = math.inf
    ) -> Floats:
        if not self.left:
            raise self.error(f"the file ends here, without {what}")
        fields, self.number = self.peek(), self.lines[self.taken][0]
        self.taken += 1
        if count is not None and len(fields) != count:
            raise self.error(f"expected {what} (values: {count}), found {len(fields)} values")
        try:
            values = np.array([parse_number(field) for field in fields])
        except ValueError as error:
            raise self.error(f"in {what}: {error}") from None
        for value in values[(values < least) | (values > most)]:
            span = f"at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
            raise self.error(f"{what} must be {span}, not {value:g}")
        return values

    def take_whole(self, what: str, count: int | None, least: int, most: float = math.inf) -> Ints:
        values = self.take(what, count, least, most)
        if (values % 1).any():
            raise self.error(f"{what} must be whole numbers")
        return values.astype(np.int64)


def read_benchmark(path: Path, name: str) -> Instance:
    lines = _Lines(path)
    vehicles, n, n_stations, n_as, n_nodes = _header(lines)
    table = _node_rows(lines, n, n_nodes)
    origins, destinations, stations = _roles(lines, table, n, vehicles, n_stations)
    max_ride = lines.take("the maximum ride time of each request", n, 0)
    seats = lines.take_whole("the seats of each vehicle", vehicles, 1)
    initial_charge = lines.take("the initial charge of each vehicle", vehicles, 0)
    battery = lines.take("the battery capacity of each vehicle", vehicles, 0)
    if (initial_charge > battery).any():
        raise lines.error("a battery capacity is below that vehicle's initial charge")
    gamma = lines.take("the line with each vehicle's gamma (minimum end charge)", vehicles, 0, 1)
    rates = np.ones(1)
    if n_stations:
        rates = lines.take("the charging rate of each station", n_stations, 1 / model.MAX_MAGNITUDE)
    if len(set(rates)) > 1:
        raise lines.error("stations that differ in charging rate are not supported")
    (discharge_rate,) = lines.take("the discharge rate", 1, 0)
    weights = lines.take("the two weights", 2, 0)
    if not weights.any():
        raise lines.error("both weights are 0")
    matrix = _matrix(lines, len(table)) if lines.left else None
    place = None if matrix is None else np.arange(len(table))
    return Instance(
        name=name,
        travel=Travel(table[:, 1:3].copy(), matrix=matrix, place=place),
        service=table[:, 3].copy(),
        load=table[:, 4].astype(np.int64),
        earliest=table[:, 5].copy(),
        latest=table[:, 6].copy(),
        max_ride=max_ride,
        origins=origins,
        seats=seats,
        initial_charge=initial_charge,
        battery=battery,
        gamma=gamma,
        destinations=destinations,
        stations=stations,
        charging_rate=float(rates[0]),
        discharge_rate=float(discharge_rate),
        travel_weight=float(weights[0]),
        excess_weight=float(weights[1]),
        n_as=n_as,
    )


def _header(lines: _Lines) -> tuple[int, int, int, int, int | None]:
    header = lines.take("the header", None, 0)
    if len(header) == 5:
        raise lines.error(
            "a header of five values marks the classic DARP format of Cordeau and Laporte, "
            "which has no battery data"
        )
    if len(header) not in (7, 8) or (header[:6] % 1).any():
        raise lines.error(
            "expected the header: vehicles, requests, 1, 1, stations, station visits, horizon"
        )
    vehicles, n, _, _, stations, visits = map(int, header[:6])
    for what, count, least, most in (
        ("vehicles", vehicles, 1, model.MAX_VEHICLES),
        ("requests", n, 1, model.MAX_REQUESTS),
        ("stations", stations, 0, model.MAX_STATIONS),
    ):
        if not least <= count <= most:
            raise lines.error(f"{count:,} {what}: the limits are {least} and {most:,}")
    if stations and not visits:
        raise lines.error("the visits allowed to each station must be at least 1")
    return vehicles, n, stations, max(1, visits), int(header[7]) if len(header) == 8 else None


def _node_rows(lines: _Lines, n: int, stated_count: int | None) -> Floats:
    rows: list[Floats] = []
    header_line = lines.number
    most = 2 * n + 2 + model.MAX_VEHICLES + model.MAX_DEPOTS + model.MAX_STATIONS
    # The first line with a single value, the common origin, ends the table.
    while len(rows) < 2 * n or len(lines.peek()) > 1:
        what = f"the row of node {len(rows) + 1}"
        row = lines.take(what, 7)
        number, _, _, service, load, earliest, latest = row
        if number != len(rows) + 1:
            raise lines.error(f"expected {what}, found id {number:g}")
        if number > most:
            raise lines.error(f"more nodes than the limit of {most:,}")
        if service < 0:
            raise lines.error("the service time is negative")
        if latest < earliest:
            raise lines.error(f"the window ends ({latest:g}) before it starts ({earliest:g})")
        if number <= n and (load < 1 or load % 1):
            raise lines.error(f"a pickup's load must be a whole number above 0, not {load:g}")
        expected = -rows[len(rows) - n][4] if n < number <= 2 * n else 0
        if number > n and load != expected:
            raise lines.error(f"the load of node {number:g} must be {expected:g}, not {load:g}")
        rows.append(row)
    if stated_count not in (None, len(rows)):
        lines.number = header_line
        raise lines.error(
            f"the header's eighth value is not the node count, {len(rows)}. Files with station "
            "capacities, prices and three weights describe another problem and are not supported"
        )
    return np.array(rows)


def _roles(
    lines: _Lines, table: Floats, n: int, vehicles: int, n_stations: int
) -> tuple[Ints, Ints, Ints]:
    seen: set[int] = set()

    def ids(what: str, count: int | None) -> Ints:
        numbers = lines.take_whole(what, count, 2 * n + 1, len(table))
        for number in numbers.tolist():
            if number in seen:
                raise lines.error(f"node {number} is listed twice")
            seen.add(number)
        return numbers - 1

    ids("the common origin's id", 1)
    ids("the common destination's id", 1)
    origins = ids("the origin depot of each vehicle", vehicles)
    destinations = ids("the destination depots", None)
    if len(destinations) < vehicles:
        raise lines.error(f"{len(destinations)} destination depots for {vehicles} vehicles")
    stations = ids("the station ids", n_stations) if n_stations else np.zeros(0, np.int64)
    return origins, destinations, stations


def _matrix(lines: _Lines, size: int) -> Floats:
    what = "a row of the travel-time matrix"
    first = lines.take(what, size, 0)
    if size > model.MAX_MATRIX_PLACES:
        raise lines.error(f"a matrix is limited to {model.MAX_MATRIX_PLACES:,} nodes")
    rows = [first, *(lines.take(what, size, 0) for _ in range(size - 1))]
    if lines.left:
        lines.take("the end of the file")
        raise lines.error("expected the end of the file, after the travel-time matrix")
    return MATRIX_FACTOR * np.array(rows)
