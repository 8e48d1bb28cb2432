"""A scenario's places: coordinates with a speed, or rows of a travel-time matrix."""

from pathlib import Path

import numpy as np

from eadarp.errors import InputError
from eadarp.formats.sheet import Row, doubtful_marks, normal_name, records_from_header
from eadarp.formats.values import shorten
from eadarp.model.instance import MAX_MATRIX_PLACES, Floats
from eadarp.model.travel import Travel

PLACE_COLUMNS = ("lat", "lon", "x", "y", "place")
Site = tuple[Row, str]  # a row, and the prefix of its place columns


def read_travel(sites: list[Site], matrix_path: Path | None, settings: Row) -> Travel:
    """Travel between the sites. With a matrix, coordinates are optional and serve for maps."""
    geographic = any(row.has(prefix + "lat") or row.has(prefix + "lon") for row, prefix in sites)
    axes = ("lat", "lon") if geographic else ("x", "y")
    coordinates = None
    if matrix_path is None or all(row.has(prefix + axes[0]) for row, prefix in sites):
        coordinates = np.array([_point(*site, geographic) for site in sites])
    if matrix_path is None:
        return Travel(coordinates, geographic, 60 / settings.number("speed", least=1e-3))
    index, matrix = _read_matrix(matrix_path, settings.cells.get("encoding"))
    places = []
    for row, prefix in sites:
        column = prefix + "place" if prefix or row.has("place") else "name"
        place = index.get(normal_name(row.text(column)))
        if place is None:
            raise row.error(f"{shorten(row.text(column))!r} is not in {matrix_path.name}", column)
        places.append(place)
    return Travel(
        coordinates, geographic and coordinates is not None, 1.0, matrix, np.array(places)
    )


def _point(row: Row, prefix: str, geographic: bool) -> tuple[float, float]:
    if not any(row.has(prefix + axis) for axis in PLACE_COLUMNS[:4]):
        raise row.error(
            f"no place: give {prefix}lat and {prefix}lon, {prefix}x and {prefix}y, "
            f"or {prefix}place with a travel_times.csv"
        )
    if not geographic:
        return row.number(prefix + "x", least=-1e9), row.number(prefix + "y", least=-1e9)
    if row.has(prefix + "x") and not row.has(prefix + "lat"):
        raise row.error("plane coordinates, where other places have latitude and longitude")
    return row.number(prefix + "lat", None, -90, 90), row.number(prefix + "lon", None, -180, 180)


def _read_matrix(path: Path, code_page: str | None) -> tuple[dict[str, int], Floats]:
    """Minutes from the place that names a row to the place that names a column."""
    delimiter, records = records_from_header(
        path, lambda cells: len(cells) > 2 and all(cells[1:3]), "the places' names", code_page
    )
    number, (_, *names) = next(records)
    while not names[-1]:
        names.pop()
    if len(names) > MAX_MATRIX_PLACES:
        raise InputError(
            f"{path}, row {number}: more than the limit of {MAX_MATRIX_PLACES:,} places"
        )
    index: dict[str, int] = {}
    for name in names:
        if not name or normal_name(name) in index:
            raise InputError(f"{path}, row {number}: the place {name!r} is empty or listed twice")
        index[normal_name(name)] = len(index)
    rows: dict[int, tuple[int, list[str]]] = {}
    for number, (name, *cells) in records:
        place = index.get(normal_name(name))
        if place is None or place in rows:
            raise InputError(f"{path}, row {number}: {name!r} has no column, or a second row")
        if len(cells) < len(names) or any(cells[len(names) :]):
            raise InputError(f"{path}, row {number}: {len(cells)} times for {len(names)} places")
        rows[place] = number, cells
    for place, name in enumerate(names):
        if place not in rows:
            raise InputError(f"{path}, row {number}: the file ends without a row for {name!r}")
    marks = doubtful_marks(delimiter, (cell for _, cells in rows.values() for cell in cells))
    matrix = np.zeros((len(names), len(names)))
    for place, (number, cells) in rows.items():
        row = Row(path, f"row {number}", dict(zip(names, cells, strict=False)), marks)
        matrix[place] = [row.number(name, 0 if name == names[place] else None) for name in names]
        if matrix[place, place]:
            raise row.error("the time from a place to itself must be 0", names[place])
    return index, matrix
