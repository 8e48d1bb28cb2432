"""The answers of OSRM's `table` and of Valhalla's `sources_to_targets`, as JSON."""

import json
import math
from collections import Counter
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from eadarp.errors import InputError
from eadarp.formats.files import WESTERN, encoding_of, open_text
from eadarp.formats.grid.cells import Grid
from eadarp.formats.scenario.names import normal_name
from eadarp.formats.scenario.travel.legs import LEAST_KM
from eadarp.formats.scenario.travel.matrix import SQUARE_NEEDED, Matrix, too_many_places
from eadarp.formats.scenario.travel.waypoints import NEAR_METRES, Waypoints
from eadarp.formats.scenario.values import units
from eadarp.model.arrays import Floats
from eadarp.model.limits import MAX_MAGNITUDE, MAX_MATRIX_PLACES
from eadarp.model.places import heading_of_point
from eadarp.model.travel import NO_WAY

LEAST_MINUTES = -1 / 60  # OSRM's time between two points on one segment can be a little below 0
MESSAGE_CHARACTERS = 200
SHARED_FIGURES = 1 << 19  # a large table repeats few figures, and then holds each only once
_PAIR_KEYS = ("from_index", "to_index", "time", "distance")


class _Waypoint(NamedTuple):
    name: str = ""
    point: tuple[float, float] | None = None
    snap: float = 0.0


def read_router_json(grid: Grid, time_unit: str, distance_unit: str) -> Matrix:
    """Read the table. Its places are called by their numbers from 0, and by any unique names."""
    answer = _load(grid)
    if isinstance(answer, list):
        key = "sources_to_targets" if _has_pairs(answer) else "durations"
        if key == "durations" and not time_unit:
            raise InputError(f"{grid}: the times have no unit. Set `travel_time_unit`, such as s")
        answer = {key: answer}
    _require_no_error(grid, answer)
    is_valhalla = "sources_to_targets" in answer
    durations, distances = _tables(grid, answer.get("sources_to_targets", answer))
    if not time_unit or is_valhalla or "code" in answer:
        time_unit = "s"
    _convert(grid, "durations", durations, units.DURATION.factors[time_unit], LEAST_MINUTES)
    if distances is not None:
        usual_unit = distance_unit or ("km" if is_valhalla else "m")
        _convert(grid, "distances", distances, _km_per_unit(grid, answer, usual_unit), LEAST_KM)
    size = len(durations)
    origins = _waypoints(answer.get("sources"), size)
    targets = _waypoints(answer.get("destinations") or answer.get("targets"), size)
    if origins and targets and not _are_alike(origins, targets):
        order = _order(grid, origins, targets)
        durations = np.take(durations, order, axis=1)
        distances = None if distances is None else np.take(distances, order, axis=1)
    waypoints = origins or targets
    located = _located(waypoints) if any(each.point for each in waypoints) else None
    return Matrix(
        grid, _places(waypoints, size), durations, time_unit, distances, waypoints=located
    )


def _load(grid: Grid) -> Any:
    def compact(entry: dict[str, Any]) -> Any:
        is_pair = "from_index" in entry and "time" in entry
        return tuple(map(entry.get, _PAIR_KEYS)) if is_pair else entry

    shared = lru_cache(SHARED_FIGURES)(float)
    try:
        with open_text(grid.path, encoding_of(grid.path, WESTERN)) as file:
            text = file.read().lstrip("\ufeff")
        return json.loads(text, parse_float=shared, parse_int=shared, object_hook=compact)
    except json.JSONDecodeError as error:
        where = f"{grid}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{where}: not valid JSON ({error.msg})") from None
    except RecursionError as error:
        raise InputError(f"{grid}: not readable as JSON ({error})") from None


def _require_no_error(grid: Grid, answer: Any) -> None:
    if not isinstance(answer, dict):
        raise InputError(f"{grid}: has no travel times")
    if str(answer.get("code", "Ok")).casefold() != "ok" or "error" in answer:
        said = (str(answer[key]) for key in ("code", "message", "error") if key in answer)
        cause = repr(": ".join(said)[:MESSAGE_CHARACTERS])
        raise InputError(f"{grid}: the router answered with an error in place of a table: {cause}")


def _has_pairs(entries: list[Any]) -> bool:
    first: Any = entries
    while isinstance(first, list) and first:
        first = first[0]
    return isinstance(first, tuple | dict)


def _tables(grid: Grid, holder: Any) -> tuple[Floats, Floats | None]:
    """Return the durations and the distances, with NaN for null."""
    if isinstance(holder, list) and holder:
        return _from_pairs(grid, holder)
    if not isinstance(holder, dict) or not holder.get("durations"):
        raise InputError(
            f"{grid}: has no travel times. Expected OSRM's `durations` (ask for "
            "annotations=duration,distance) or Valhalla's `sources_to_targets`"
        )
    durations = _square(grid, "durations", holder.pop("durations"))
    if holder.get("distances") is None:
        return durations, None
    distances = _square(grid, "distances", holder.pop("distances"))
    if distances.shape != durations.shape:
        raise InputError(f"{grid}: its distances and durations differ in size")
    return durations, distances


def _square(grid: Grid, key: str, rows: Any) -> Floats:
    size = len(rows[0]) if rows and isinstance(rows, list) and isinstance(rows[0], list) else 0
    if size > MAX_MATRIX_PLACES:
        raise too_many_places(grid)
    if not size or len(rows) != size:
        count = len(rows) if size else 0
        raise InputError(f"{grid}: {key} has {count} rows of {size} figures. {SQUARE_NEEDED}")
    square = np.empty((size, size))
    for index, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != size:
            count = len(row) if isinstance(row, list) else 1
            raise InputError(f"{grid}: {key}[{index}] has {count} figures, and not {size}")
        try:
            square[index] = row
        except (TypeError, ValueError):
            cause = "expected a list of numbers, with null for no way"
            raise InputError(f"{grid}: {key}[{index}]: {cause}") from None
        row.clear()  # which makes room for the array
    return square


def _from_pairs(grid: Grid, entries: list[Any]) -> tuple[Floats, Floats | None]:
    """Read Valhalla's verbose form, an object per pair, whether or not these are in rows."""
    pairs = [pair for entry in entries for pair in (entry if isinstance(entry, list) else [entry])]
    try:
        origins, targets, times, lengths = np.array(pairs, float).reshape(len(pairs), 4).T
        if not pairs or not ((np.minimum(origins, targets) >= 0) & (origins % 1 == 0)).all():
            raise ValueError
    except (TypeError, ValueError):
        raise InputError(f"{grid}: expected from_index, to_index and time for each pair") from None
    if max(origins.max(), targets.max()) >= MAX_MATRIX_PLACES:
        raise too_many_places(grid)
    size = 1 + int(max(origins.max(), targets.max()))
    durations, distances = np.empty((2, size, size))
    is_given, at = np.zeros((size, size), bool), (origins.astype(int), targets.astype(int))
    durations[at], distances[at], is_given[at] = times, lengths, True
    if not is_given.all():
        origin, target = divmod(int(is_given.argmin()), size)
        raise InputError(f"{grid}: has nothing from {origin} to {target}. {SQUARE_NEEDED}")
    return durations, None if np.isnan(distances).all() else distances


def _km_per_unit(grid: Grid, answer: dict[str, Any], usual_unit: str) -> float:
    query = answer
    for key in ("metadata", "query"):  # where openrouteservice, which is like OSRM, has its unit
        query = query[key] if isinstance(query.get(key), dict) else {}
    own = answer.get("units") or query.get("units") or ("m" if "code" in answer else "")
    try:
        return units.factor(units.DISTANCE, units.normal_unit(str(own) or usual_unit))
    except ValueError as error:
        raise InputError(f"{grid}: units: {error}") from None


def _convert(grid: Grid, key: str, figures: Floats, factor: float, least: float) -> None:
    """Turn the figures into our unit, and null into NO_WAY, without a second array."""
    for index, row in enumerate(figures):
        if (negative := row <= least / factor).any():
            column = int(negative.argmax())
            cause = f"cannot be {row[column]:g}. Write null if there is no direct way"
            raise InputError(f"{grid}: {key}[{index}][{column}] {cause}")
        is_way = row <= MAX_MAGNITUDE
        row[:] = np.where(is_way, units.scaled(row.clip(0, MAX_MAGNITUDE), factor), NO_WAY)


def _waypoints(entries: Any, size: int) -> list[_Waypoint]:
    """Return one for each row, or none."""
    if isinstance(entries, list) and len(entries) == 1 and isinstance(entries[0], list):
        entries = entries[0]  # as earlier versions of Valhalla nest them
    if not isinstance(entries, list) or len(entries) != size:
        return []
    return list(map(_waypoint, entries))


def _waypoint(entry: Any) -> _Waypoint:
    if not isinstance(entry, dict):
        return _Waypoint(normal_name(entry) if isinstance(entry, str) else "")
    name = normal_name(str(entry.get("name") or ""))
    try:
        lon, lat = entry.get("location") or (entry["lon"], entry["lat"])
        point = float(lat), float(lon)
        snap = float(entry.get("distance") or entry.get("snapped_distance") or 0)
    except (KeyError, TypeError, ValueError, OverflowError):
        return _Waypoint(name)
    is_on_the_globe = abs(point[0]) <= 90 and abs(point[1]) <= 180 and math.isfinite(snap)
    return _Waypoint(name, point, snap) if is_on_the_globe else _Waypoint(name)


def _located(waypoints: list[_Waypoint]) -> Waypoints:
    points = [each.point or (math.nan, math.nan) for each in waypoints]
    return Waypoints(np.array(points), np.array([each.snap for each in waypoints]))


def _are_alike(origins: list[_Waypoint], targets: list[_Waypoint]) -> bool:
    """Tell whether both list the same places in one order. Each may have been snapped anew."""
    if origins != targets and Counter(origins) == Counter(targets):
        return False
    apart = _located(origins).metres_from(_located(targets).points)
    return all(
        metres <= NEAR_METRES
        or (math.isnan(metres) and (one.name == other.name or not one.name or not other.name))
        for one, other, metres in zip(origins, targets, apart.tolist(), strict=True)
    )


def _order(grid: Grid, origins: list[_Waypoint], targets: list[_Waypoint]) -> list[int]:
    """Return each origin's column."""
    column = {target: index for index, target in enumerate(targets)}
    if column.keys() != set(origins):
        raise InputError(f"{grid}: its sources and destinations differ. {SQUARE_NEEDED}")
    return [column[origin] for origin in origins]


def _places(waypoints: list[_Waypoint], size: int) -> dict[str, int]:
    """Name the rows. The last name is for plans, so it should outlast a change of their order."""

    def unique(names: list[str]) -> dict[str, int]:
        counts = Counter(names)
        return {name: row for row, name in enumerate(names) if name and counts[name] == 1}

    numbers = {str(row): row for row in range(size)}
    names = unique([each.name for each in waypoints])
    points = unique([heading_of_point(each.point) if each.point else "" for each in waypoints])
    if len(names) == size and not numbers.keys().isdisjoint(names):
        return names  # the planner's own numbers
    return numbers | {name: row for name, row in names.items() if name not in numbers} | points
