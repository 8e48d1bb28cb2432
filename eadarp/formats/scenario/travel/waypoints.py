"""Finds the row of a router's table by coordinates, which the router has moved onto a road."""

from typing import NamedTuple

import numpy as np

from eadarp.formats.scenario.tables.row import Site
from eadarp.model.arrays import Floats
from eadarp.model.travel import EARTH_RADIUS_KM

NEAR_METRES, FAR_METRES = 250, 1000  # from a place to the road that stands in for it
SNAP_ROUNDING = 2  # metres


class Waypoints(NamedTuple):
    points: Floats  # per row: latitude and longitude, or NaN
    snaps: Floats  # how many metres each was moved, or 0 if the router does not say

    def metres_from(self, points: Floats) -> Floats:
        """Return how far each is from a point, or from its own. Only short distances are right."""
        north, east = np.radians(self.points - points).T
        metres: Floats = np.hypot(north, east * np.cos(np.radians(points[..., 0])))
        return 1000 * EARTH_RADIUS_KM * metres

    def find(self, site: Site) -> int | None:
        """Return the row of a site that has coordinates. Refuse one that is near none."""
        row, prefix = site
        if not row.has(prefix + "lat") or row.has(prefix + "place"):
            return None
        point = np.array([row[prefix + "lat"], row[prefix + "lon"]])
        away = np.nan_to_num(self.metres_from(point), nan=np.inf)
        nearest = int(away.argmin())
        # The nearest point on any road is the site's own, unless the router says how far that is.
        misfits = np.where(away <= away[nearest] + NEAR_METRES, abs(away - self.snaps), np.inf)
        if misfits[nearest] > SNAP_ROUNDING and misfits.min() <= SNAP_ROUNDING:
            return int(misfits.argmin())
        if away[nearest] > self.snaps[nearest] + NEAR_METRES:
            cause = f"the nearest place in the travel times is {away[nearest] / 1000:,.1f} km away"
            raise row.error(f"{cause}. Give its number there under {prefix}place", prefix + "lat")
        return nearest
