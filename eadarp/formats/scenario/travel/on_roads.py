"""The setting `roads`: a scenario's places on real roads, and those that are not on any."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from eadarp.formats.scenario.tables.row import Row, Site
from eadarp.formats.scenario.travel.waypoints import FAR_METRES, NEAR_METRES
from eadarp.model.arrays import Bools, Floats, Ints
from eadarp.model.places import heading_of_point
from eadarp.model.travel import NO_WAY, Travel
from eadarp.roads.network import RoadsError
from eadarp.roads.opening import located, network_at
from eadarp.roads.survey import Survey
from eadarp.roads.travel import cut_off_rows, road_travel, survey_of

MAX_NAMED = 5


def read_roads(sites: Sequence[Site], coordinates: Floats, settings: Row) -> Travel:
    """Return the travel between the sites, which have these latitudes and longitudes."""
    location = located(str(settings["roads"]), settings.origin.grid.path.parent)
    try:
        with closing(network_at(location)) as network:
            survey, rows = survey_of(network, map(heading_of_point, coordinates.tolist()))
            _review_gaps(sites, rows, survey)
            travel = road_travel(location, survey, coordinates, rows)
    except RoadsError as error:
        raise RoadsError(*settings.error(str(error), "roads").args) from None
    _refuse_cut_off(sites, travel)
    return travel


def _review_gaps(sites: Sequence[Site], rows: Ints, survey: Survey) -> None:
    """Refuse places that are far from the roads, and warn of those that are some way off."""
    gaps = survey.gaps[rows]
    if far := _one_node_per_site(sites, gaps > FAR_METRES):
        cause = _gap_text(survey, rows[far[0]])
        if survey.gaps.min() > FAR_METRES:
            cause += f", and no place is near one. Does {survey.network.name} cover this area?"
            cause += " Are latitude and longitude swapped?"
        else:
            cause += _others(sites, far)
        row, prefix = sites[far[0]]
        raise row.error(cause, prefix + "lat")
    if doubtful := _one_node_per_site(sites, gaps > NEAR_METRES):
        cause = f"{_gap_text(survey, rows[doubtful[0]])}, so the vehicle stops that far away"
        row, prefix = sites[doubtful[0]]
        row.warn(cause + _others(sites, doubtful), prefix + "lat")


def _gap_text(survey: Survey, row: int) -> str:
    gap = survey.gaps[row]
    distance = f"{gap:.0f} m" if gap <= FAR_METRES else f"{gap / 1000:,.1f} km"
    return f"{_point_text(survey.points[row])} is {distance} from the nearest connected road"


def _refuse_cut_off(sites: Sequence[Site], travel: Travel) -> None:
    assert travel.matrix is not None and travel.place is not None
    assert travel.coordinates is not None
    depot = next(node for node, site in enumerate(sites) if not site.prefix)
    rows, hub = cut_off_rows(travel.matrix, travel.place.item(depot))
    nodes = _one_node_per_site(sites, np.isin(travel.place, rows))
    if not nodes:
        return
    first = travel.place[nodes[0]]
    if travel.matrix[hub, first] < NO_WAY:
        cause = "one can drive there, but not back"
    elif travel.matrix[first, hub] < NO_WAY:
        cause = "one can drive away from it, but not to it"
    else:
        cause = "no road leads there"
    row, prefix = sites[nodes[0]]
    cause = f"{_point_text(travel.coordinates[nodes[0]])} is cut off from the other places: {cause}"
    raise row.error(cause + _others(sites, nodes), prefix + "lat")


def _one_node_per_site(sites: Sequence[Site], chosen: Bools) -> list[int]:
    return list({sites[node]: node for node in np.flatnonzero(chosen).tolist()}.values())


def _others(sites: Sequence[Site], nodes: list[int]) -> str:
    """Return a sentence that names the sites after the first, if there are any."""
    others = [sites[node] for node in nodes[1:]]
    names = [f"{row.where()} ({prefix}lat)" for row, prefix in others[: MAX_NAMED - 1]]
    if len(others) > len(names):
        names.append(f"and {len(others) - len(names):,} more")
    return f". Likewise: {'; '.join(names)}" if names else ""


def _point_text(point: Floats) -> str:
    return f"{point[0]:.9g}, {point[1]:.9g}"
