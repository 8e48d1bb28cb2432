"""Where the nodes are, and how long and how far the drive between two of them is."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

EARTH_RADIUS_KM = 6371.0088
NO_WAY = 1e7  # the time of a leg that does not exist: past any window, yet safe to add up
SAME_YARD = 1.0  # minutes of driving each way, within which a station is a depot's own
SITE_MARK = " AT "  # in a heading, between a zone and a site in it. Their names are in lower case


@dataclass(frozen=True, eq=False)
class Travel:
    """Travel times without traffic: from `matrix` if there is one, else distance times `pace`."""

    coordinates: NDArray[np.float64] | None  # per node: x and y, or latitude and longitude
    geographic: bool = False
    pace: float = 1.0  # time per unit of distance (per km where geographic)
    matrix: NDArray[np.float64] | None = None
    place: NDArray[np.int64] | None = None  # per node: its row of the matrix
    headings: tuple[str, ...] | None = None  # per row, where the matrix has names
    lengths: NDArray[np.float64] | None = None  # in km, beside `matrix`; 0 where there is no way
    roads: str | None = None  # the extract or the server that gave the matrix, to ask it again
    is_network: bool = False  # the matrix has the quickest ways, so no detour beats a leg

    def times(self, origins: ArrayLike, targets: ArrayLike) -> NDArray[np.float64]:
        """Driving times between nodes; the two index arrays broadcast."""
        origins, targets = np.asarray(origins, int), np.asarray(targets, int)
        if self.matrix is not None and self.place is not None:
            return self.matrix[self.place[origins], self.place[targets]]
        assert self.coordinates is not None
        if not self.geographic:
            apart = self.coordinates[origins] - self.coordinates[targets]
            return self.pace * np.sqrt(apart[..., 0] ** 2 + apart[..., 1] ** 2)
        chord = np.sqrt(((self.points(origins) - self.points(targets)) ** 2).sum(axis=-1))
        return 2 * self.radius * np.arcsin(np.minimum(1.0, chord / (2 * self.radius)))

    @property
    def has_distances(self) -> bool:
        return self.matrix is None or self.lengths is not None

    def distances(self, origins: ArrayLike, targets: ArrayLike) -> NDArray[np.float64]:
        """Kilometres between nodes, as `times` gives minutes. All 0 unless it `has_distances`."""
        if self.matrix is None:
            return self.times(origins, targets) / self.pace
        if self.lengths is None:
            return np.zeros(np.broadcast_shapes(np.shape(origins), np.shape(targets)))
        return self.lengths[self.rows(origins), self.rows(targets)]

    def apart(self, node: int, others: ArrayLike) -> NDArray[np.float64]:
        """For each of the other nodes, the longer of the drives there and back."""
        return np.maximum(self.times(node, others), self.times(others, node))

    def around(self, node: int, others: ArrayLike, minutes: float = SAME_YARD) -> list[int]:
        """The positions of those among the other nodes that are no further `apart`."""
        return np.flatnonzero(self.apart(node, others) <= minutes).tolist()

    def of_nodes(self, nodes: NDArray[np.int64]) -> "Travel":
        """The travel times of an instance that has just these nodes, in this order."""
        return replace(
            self,
            coordinates=None if self.coordinates is None else self.coordinates[nodes],
            place=None if self.place is None else self.place[nodes],
        )

    def rows(self, nodes: ArrayLike) -> NDArray[np.int64]:
        """The nodes' rows of the matrix."""
        assert self.place is not None
        return self.place[np.asarray(nodes, int)]

    def heading(self, row: int) -> str:
        return self.headings[row] if self.headings else str(row + 1)

    @cached_property
    def row_by_heading(self) -> dict[str, int]:
        rows = range(0 if self.matrix is None else len(self.matrix))
        return {self.heading(row): row for row in rows}

    @property
    def radius(self) -> float:
        """The globe's radius in units of time, or 0 on a plane."""
        return EARTH_RADIUS_KM * self.pace if self.geographic else 0.0

    def points(self, nodes: NDArray[np.int64]) -> NDArray[np.float64]:
        """The nodes as points in space, scaled to units of time."""
        assert self.coordinates is not None
        first, second = self.coordinates[nodes, 0], self.coordinates[nodes, 1]
        if not self.geographic:
            return self.pace * np.stack([first, second, np.zeros_like(first)], axis=-1)
        latitude, longitude = np.radians(first), np.radians(second)
        ring = np.cos(latitude)
        axes = [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
        return self.radius * np.stack(axes, axis=-1)

    def coordinates_of(self, point: NDArray[np.float64]) -> tuple[float, float]:
        """The inverse of `points`, for one point."""
        x, y, z = point.tolist()
        if not self.geographic:
            return x / self.pace, y / self.pace
        return math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))

    def site(self, node: int) -> tuple[float, ...]:
        """A key that is equal for nodes with the same travel times."""
        if self.place is not None:
            return (self.place[node],)
        assert self.coordinates is not None
        return tuple(self.coordinates[node])
