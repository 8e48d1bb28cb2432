"""A scenario's travel times in any of their forms, with the distances that go with them."""

import warnings
from collections.abc import Mapping

import numpy as np

from eadarp.errors import InputError
from eadarp.formats.grid.cells import Grid
from eadarp.formats.scenario.sources import is_json, unit_of_name
from eadarp.formats.scenario.tables.questions import Answer, Question
from eadarp.formats.scenario.tables.row import Row
from eadarp.formats.scenario.travel.header import PairsHeader, find_header
from eadarp.formats.scenario.travel.legs import LegReader
from eadarp.formats.scenario.travel.links import read_links
from eadarp.formats.scenario.travel.matrix import Matrix
from eadarp.formats.scenario.travel.pairs import read_pairs
from eadarp.formats.scenario.travel.router_json import read_router_json
from eadarp.formats.scenario.travel.square import read_square
from eadarp.formats.scenario.values import units
from eadarp.model.travel import NO_WAY

PLACES_SAMPLED = 200
USUAL_SPEEDS = (5, 150)  # km/h
USUAL_DRIVES = (0.9, 180)  # minutes, of the median leg


def read_matrix(sources: Mapping[str, Grid], settings: Row) -> Matrix | None:
    """Read the times. Distances are left out if they have a fault, as the day may not need them."""
    time_unit = _unit(settings, "travel_time_unit", units.DURATION)
    distance_unit = _unit(settings, "distance_unit", units.DISTANCE)
    times, distances = sources.get("travel_times"), sources.get("distances")
    if links := sources.get("links"):
        if other := times or distances:
            raise InputError(f"{links} gives the ways, and so does {other}. Keep only one")
        two_way = settings.get("missing_legs") == "as back"
        network = _read_network(links, time_unit, distance_unit, two_way)
        _review_unit(network, settings)
        return network
    if times is None:
        if distances:
            raise InputError(f"{distances} needs travel times beside it. Add them, or move it away")
        return None
    if is_json(times.path):
        time_unit = unit_of_name(times.name, units.DURATION) or time_unit
        matrix = read_router_json(times, time_unit, distance_unit)
    else:
        matrix = _read_grid(times, units.DURATION, time_unit, distance_unit)
    diagonal = matrix.figures.diagonal()
    np.fill_diagonal(matrix.figures, np.where(diagonal < NO_WAY, diagonal, 0))
    if distances and matrix.lengths is not None:
        warnings.warn(f"{distances} is not read, as the table of times has its own", stacklevel=1)
        distances = None
    try:
        if distances:
            _take_distances(matrix, _read_grid(distances, units.DISTANCE, distance_unit, ""))
    except InputError as error:
        matrix.distance_fault = str(error)
    _settle_missing_legs(matrix, settings)
    _review_unit(matrix, settings)
    _complete_lengths(distances or times, matrix)
    return matrix


def lack_of_distances(matrix: Matrix | None) -> str:
    """Say why the day has no sure distances, and how to give them. It is empty if it has them."""
    if matrix is None or matrix.lengths is not None:
        return matrix.distance_doubt if matrix else ""
    if matrix.distance_fault:
        return f"they cannot be used: {matrix.distance_fault}"
    if matrix.is_network:
        return f"{matrix.grid} has none. Add a column `km` or `metres`"
    if is_json(matrix.grid.path):
        return f"{matrix.grid} has none. Ask OSRM for annotations=duration,distance"
    return (
        f"{matrix.grid} has none. List each pair as `from,to,minutes,km`, or add a table "
        "`distances` of the same shape with km in its corner"
    )


def _unit(settings: Row, key: str, quantity: units.Quantity) -> str:
    unit = units.normal_unit(settings.get(key, ""))
    try:
        units.factor(quantity, unit)
    except ValueError as error:
        raise settings.error(str(error), key) from None
    return unit


def _read_grid(grid: Grid, quantity: units.Quantity, unit: str, distance_unit: str) -> Matrix:
    unit = unit_of_name(grid.name, quantity) or unit_of_name(grid.path.name, quantity) or unit
    header = find_header(grid, unit, quantity)
    legs = LegReader(grid, header.delimiter, header.unit, quantity)
    if not isinstance(header, PairsHeader):
        matrix = read_square(grid, header, legs)
    else:
        is_valhalla = header.is_indexed and not header.unit and quantity is units.DURATION
        distances = None
        if header.distance:
            distance_unit = header.distance.unit or distance_unit
            assumed = distance_unit or ("km" if is_valhalla else "")
            distances = LegReader(grid, header.delimiter, assumed, units.DISTANCE)
        matrix = read_pairs(grid, header, legs, distances)
        if is_valhalla:
            _take_as_seconds(matrix)
            if not distance_unit:
                matrix.distance_doubt = f"{grid} may have km or miles. Set `distance_unit`"
    legs.require_plain_numbers()
    return matrix


def _read_network(grid: Grid, unit: str, distance_unit: str, two_way: bool) -> Matrix:
    header = find_header(grid, unit_of_name(grid.name, units.DURATION) or unit, units.DURATION)
    if not isinstance(header, PairsHeader):
        raise InputError(f"{grid}: expected a link in each row, under from, to and seconds")
    legs, distances = LegReader(grid, header.delimiter, header.unit, units.DURATION), None
    if header.distance:
        distance_unit = header.distance.unit or distance_unit
        distances = LegReader(grid, header.delimiter, distance_unit, units.DISTANCE)
    network = read_links(grid, header, legs, distances, two_way)
    legs.require_plain_numbers()
    if distances:
        distances.decimal |= legs.decimal
        distances.require_plain_numbers()
    return network


def _take_as_seconds(matrix: Matrix) -> None:
    """Take a router's bare `time` for seconds, if the speeds then are those of a road."""
    speeds = np.zeros(0)
    if matrix.lengths is not None:
        seconds, km = (each[:PLACES_SAMPLED] for each in (matrix.figures, matrix.lengths))
        driven = (seconds > 0) & (seconds < NO_WAY) & (km < NO_WAY)
        speeds = 3600 * km[driven] / seconds[driven]
    if not len(speeds) or not USUAL_SPEEDS[0] <= np.median(speeds) <= USUAL_SPEEDS[1]:
        raise InputError(
            f"{matrix.grid}, row 1: the times have no unit, and routers write seconds. Add the "
            "units to the headings, as in `time (s)`, or set `travel_time_unit` and `distance_unit`"
        )
    np.divide(matrix.figures, 60, out=matrix.figures, where=matrix.figures < NO_WAY)
    matrix.unit = "s"


def _take_distances(matrix: Matrix, distances: Matrix) -> None:
    places = distances.places
    rows = {row: places[name] for name, row in matrix.places.items() if name in places}
    for row, heading in enumerate(matrix.headings()):
        if row not in rows:
            cause = f"has no place {heading!r}, which the travel times have"
            raise InputError(f"{distances.grid}: {cause}")
    order, lengths = [rows[row] for row in range(len(rows))], distances.figures
    if order != list(range(len(lengths))):
        lengths = lengths[np.ix_(order, order)]
    matrix.lengths, matrix.distance_fault = lengths, ""


def _settle_missing_legs(matrix: Matrix, settings: Row) -> None:
    """Fill in the legs that have no row, no cell or an error, as the settings say."""
    rule, count, first = settings.get("missing_legs"), 0, None
    if rule == "as back":
        for table in (each for each in (matrix.figures, matrix.lengths) if each is not None):
            for place, row in enumerate(table):
                np.copyto(row, table[:, place], where=np.isnan(row))
    has_ways_back = True
    for origin, row in enumerate(matrix.figures):  # row by row, to need no second square
        if len(missing := np.flatnonzero(np.isnan(row))):
            count, first = count + len(missing), first or (origin, int(missing[0]))
            has_ways_back &= bool((matrix.figures[missing, origin] < NO_WAY).all())
            row[missing] = NO_WAY
    if first and rule is None:
        names = matrix.headings()
        more = f", nor for {count - 1:,} more" if count > 1 else ""
        cause = (
            f"has no time from {names[first[0]]!r} to {names[first[1]]!r}{more}: no row, no cell "
            "or a spreadsheet's error. Is there `no way`, or does it take as long `as back`?"
        )
        answer = Answer("missing_legs", "as back" if has_ways_back else "no way")
        settings.origin.questions.ask(matrix.grid, "", Question(cause, answer))


def _review_unit(matrix: Matrix, settings: Row) -> None:
    """Ask about bare times that are almost surely not minutes."""
    step = 1 + len(matrix.figures) // PLACES_SAMPLED
    legs = matrix.figures[::step, ::step]
    legs = legs[(legs > 0) & (legs < NO_WAY)]
    if matrix.unit or not len(legs):
        return
    if legs.min() < legs.max():
        legs = legs[legs < legs.max()]  # which may stand for no way, as 99999 does
    usual, (shortest, longest) = float(np.median(legs)), USUAL_DRIVES
    if not shortest <= usual <= longest:
        guess = "seconds" if usual > longest else "hours" if usual > 0.05 else "days"
        cause = f"a usual drive takes {usual:.4g}. Are these minutes, or {guess}?"
        question = Question(cause, Answer("travel_time_unit", guess))
        settings.origin.questions.ask(matrix.grid, "row 1", question)


def _complete_lengths(grid: Grid, matrix: Matrix) -> None:
    """Put 0 where there is no way, or no drive. Any other leg must have a distance."""
    if matrix.lengths is None:
        return
    for origin, (minutes, km) in enumerate(zip(matrix.figures, matrix.lengths, strict=True)):
        km[(minutes >= NO_WAY) | ((minutes == 0) & ~(km < NO_WAY))] = 0
        if len(lacking := np.flatnonzero(~(km < NO_WAY))):
            names = matrix.headings()
            pair = f"from {names[origin]!r} to {names[lacking[0]]!r}"
            matrix.lengths = None
            matrix.distance_fault = f"{grid}: there is a time {pair}, but no distance"
            return
