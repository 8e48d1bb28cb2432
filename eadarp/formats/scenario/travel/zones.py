"""Places of a matrix that are zones: its diagonal has the time between two sites in one.

A row's time to itself must be 0, so each site in a zone gets a row of its own. The zone's first
row stays, and stands for any site in it that the tables no longer have.
"""

from dataclasses import replace

import numpy as np

from eadarp.errors import InputError
from eadarp.formats.grid.cells import Grid
from eadarp.formats.scenario.names import normal_name
from eadarp.formats.scenario.tables.row import Site
from eadarp.formats.scenario.travel.addresses import address, plain_address
from eadarp.model.arrays import Floats
from eadarp.model.limits import MAX_MATRIX_PLACES
from eadarp.model.travel import SITE_MARK, Travel


def with_rows_for_sites(travel: Travel, sites: list[Site], grid: Grid) -> Travel:
    """Return the travel with 0 on its diagonals, which may be cleared in place."""
    assert travel.matrix is not None and travel.place is not None and travel.headings
    within, place = travel.matrix.diagonal(), travel.place.copy()
    zones, rows = list(range(len(within))), dict(travel.row_by_heading)
    for node in np.flatnonzero(within[place]).tolist():
        zone = travel.headings[place[node]]
        heading = zone + SITE_MARK + _site_name(sites[node], zone)
        if heading not in rows:
            rows[heading] = len(zones)
            zones.append(place.item(node))
        place[node] = rows[heading]
    if len(zones) > MAX_MATRIX_PLACES:
        raise InputError(
            f"{grid}: with a time within a zone, each stop there counts as a place, which makes "
            f"{len(zones):,}: more than the limit of {MAX_MATRIX_PLACES:,}. Put 0 on the diagonal "
            "of some zones, or give the stops' addresses, as those at one address count once"
        )

    def spread(square: Floats) -> Floats:
        if len(zones) > len(square):
            square = square[np.ix_(zones, zones)]
        np.fill_diagonal(square, 0)
        return square

    lengths = None if travel.lengths is None else spread(travel.lengths)
    matrix = spread(travel.matrix)
    return replace(travel, matrix=matrix, lengths=lengths, place=place, headings=tuple(rows))


def _site_name(site: Site, zone: str) -> str:
    """Return what tells a site from the others in its zone, whichever those are.

    Coordinates do not, as they may be the zone's centre.
    """
    row, prefix = site
    own_words = {plain_address(site.get(part) or "") for part in ("site", "address")}
    whole = plain_address(address(site))
    if own_words - {"", plain_address(zone)} and whole != plain_address(zone):
        return whole
    name = normal_name(row.name)
    return f"{prefix.removesuffix('_')} of {name}" if prefix else name
