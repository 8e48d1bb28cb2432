"""A scenario's places: coordinates with a speed or on roads, or rows of a travel-time matrix."""

import numpy as np

from eadarp.errors import suggestion
from eadarp.formats.grid.cells import spellings
from eadarp.formats.scenario.names import find_name, normal_name
from eadarp.formats.scenario.tables.questions import Answer
from eadarp.formats.scenario.tables.row import Row, Site
from eadarp.formats.scenario.travel.addresses import AddressIndex, address
from eadarp.formats.scenario.travel.matrix import Matrix
from eadarp.formats.scenario.travel.outliers import review_coordinates
from eadarp.formats.scenario.travel.waypoints import FAR_METRES
from eadarp.formats.scenario.travel.zones import with_rows_for_sites
from eadarp.formats.scenario.values.units import SPEED
from eadarp.formats.values import HOUR, shorten
from eadarp.model.arrays import Floats
from eadarp.model.travel import NO_WAY, Travel

AXES = ("lat", "lon", "x", "y")
NAMES_SUGGESTED = 300  # among more, the search for a near name takes too long
MAX_HINT_CHARACTERS = 200


def read_travel(sites: list[Site], matrix: Matrix | None, settings: Row, horizon: float) -> Travel:
    """Return the travel between the sites. With a matrix, coordinates serve only for maps."""
    distinct = list(dict.fromkeys(sites))
    geographic = any(row.has(prefix + "lat") or row.has(prefix + "lon") for row, prefix in distinct)
    first_axis = "lat" if geographic else "x"
    coordinates = None
    if matrix is None or all(row.has(prefix + first_axis) for row, prefix in distinct):
        points = {site: _point(site, geographic) for site in distinct}
        coordinates = np.array([points[site] for site in sites])
    if settings.has("roads"):
        travel = _on_roads(sites, coordinates if geographic else None, matrix, settings)
    elif matrix is None:
        if not geographic and SPEED.factors.get(settings.get("speed_unit"), 1) != 1:
            raise settings.error("with x and y, give it in their own unit per hour", "speed")
        travel = Travel(coordinates, geographic, pace=HOUR / settings["speed"])
    else:
        addresses = AddressIndex(matrix.places)
        rows = {site: _row_in_matrix(site, matrix, addresses) for site in distinct}
        _review_snaps(rows, matrix)
        if matrix.is_network and not settings.has("missing_legs"):
            _ask_about_dead_ends(rows, matrix)
        travel = Travel(
            coordinates,
            geographic and coordinates is not None,
            matrix=matrix.figures,
            place=np.array([rows[site] for site in sites]),
            headings=matrix.headings(),
            lengths=matrix.lengths,
            is_network=matrix.is_network,
        )
        travel = with_rows_for_sites(travel, sites, matrix.grid)
    review_coordinates(sites, travel, horizon)
    return travel


def place_name(site: Site, matrix: Matrix | None) -> str:
    """Return what an end of a request is called: its place, unless its address stands for that."""
    place = site.get("place")
    if place is None or (matrix and find_name(matrix.places, spellings(place)) is None):
        return address(site)
    return str(place)


def _on_roads(
    sites: list[Site], coordinates: Floats | None, matrix: Matrix | None, settings: Row
) -> Travel:
    from eadarp.formats.scenario.travel.on_roads import read_roads  # loads Rich

    if matrix is not None:
        raise settings.error(f"{matrix.grid} gives travel times too. Keep only one", "roads")
    if coordinates is None:
        raise settings.error("the places need lat and lon, not x and y", "roads")
    return read_roads(sites, coordinates, settings)


def _row_in_matrix(site: Site, matrix: Matrix, addresses: AddressIndex) -> int:
    if matrix.waypoints and (located := matrix.waypoints.find(site)) is not None:
        return located
    row, prefix = site
    column = prefix + "place" if prefix or row.has("place") else "name"
    place = find_name(matrix.places, spellings(row[column])) if row.has(column) else None
    if place is None:
        place = addresses.find(site)
    if place is not None:
        return place
    is_numbered = "0" in matrix.places  # as routers do, so a name or an address is no misspelling
    may_be_misspelt = (row.has(column) or address(site)) and not is_numbered
    if row.has(prefix + "lat") and not row.has(prefix + "place") and not may_be_misspelt:
        cause = f"a value is needed, as {matrix.grid} has no coordinates to find the place by"
        raise row.error(cause, prefix + "place")
    if address(site) and not row.has(column):
        name, column = address(site), prefix + "address"
    else:
        name = str(row[column])
    hint = ""
    if len(matrix.places) <= NAMES_SUGGESTED:
        hint = suggestion(normal_name(name), matrix.places)[:MAX_HINT_CHARACTERS]
    row.ask(f"{shorten(name)!r} is not in {matrix.grid}. {hint}".strip(), column)
    return 0


def _ask_about_dead_ends(rows: dict[Site, int], matrix: Matrix) -> None:
    """A place that cannot be reached or left may mean that each street is listed only once."""
    hub = next(place for site, place in rows.items() if not site.prefix)
    for (row, prefix), place in rows.items():
        if max(matrix.figures[hub, place], matrix.figures[place, hub]) >= NO_WAY:
            cause = (
                "no links lead there from the first depot, or none back. Is there `no way`, or "
                "does a link that is listed in one direction take as long `as back`?"
            )
            row.ask(cause, prefix + "place", Answer("missing_legs", "as back"))


def _review_snaps(rows: dict[Site, int], matrix: Matrix) -> None:
    if matrix.waypoints is None:
        return
    for (row, prefix), place in rows.items():
        if (metres := matrix.waypoints.snaps[place]) > FAR_METRES:
            cause = (
                f"the router moved it by {metres / 1000:,.1f} km, to the nearest road that it "
                "knows. Does its map cover this place? Are latitude and longitude swapped?"
            )
            row.ask(cause, prefix + ("lat" if row.has(prefix + "lat") else "place"))


def _point(site: Site, geographic: bool) -> tuple[float, float]:
    row, prefix = site
    lat, lon, x, y = (prefix + axis for axis in AXES)
    if not any(map(row.has, (lat, lon, x, y))):
        if address(site):
            cause = f"addresses are not looked up: give {lat} and {lon}, or list them in"
        else:
            cause = f"no place: give {lat} and {lon}, {x} and {y}, or {prefix}place with"
        raise row.error(f"{cause} a travel_times.csv")
    if not geographic:
        return row[x], row[y]
    if row.has(x) and not row.has(lat):
        raise row.error("plane coordinates, where other places have latitude and longitude")
    if abs(row[lat]) > 90:
        cause = f"must be a number from -90 to 90, not {row[lat]:g}"
        raise row.error(f"{cause}. Are latitude and longitude swapped?", lat)
    return row[lat], row[lon]
