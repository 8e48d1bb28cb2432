"""What we ask a road network, and how OSRM's answers are read, from wherever they come."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from eadarp.errors import InputError
from eadarp.model.arrays import Floats

ROUNDING_SECONDS = 1
ANCHORS = (-80.0, -170.0), (80.0, 170.0)  # they fall on opposite ends of any network

Answer = Any  # OSRM's: parsed JSON, or the embedded engine's objects, which are indexed alike


class RoadsError(InputError):
    """The extract, the engine or the server cannot be used."""


class TooBig(RoadsError):
    """A question that the server would answer if it were smaller."""


class Tile(NamedTuple):
    """A part of a table: from some points to some points, with NaN where there is no way."""

    seconds: Floats
    metres: Floats
    gaps: Floats  # per origin: the metres to the road that stands in for it


class Network(ABC):
    """Points are latitude and longitude, where OSRM's coordinates are the other way round."""

    name: str  # for messages
    key: str  # equal for networks that give the same answers
    lifetime: float = math.inf  # the seconds for which an answer may be kept
    tile_side: int  # a question has at most twice so many origins and targets together

    @abstractmethod
    def ask(self, service: str, coordinates: Sequence[Sequence[float]], **options: Any) -> Answer:
        """Return the answer of one of OSRM's services, or None if it finds no route."""

    @abstractmethod
    def open(self) -> None:
        """Get ready for questions, which may take long and show progress."""

    @abstractmethod
    def close(self) -> None: ...

    def tile(self, origins: Floats, targets: Floats) -> Tile:
        """Ask for the drives from each origin to each target.

        OSRM moves points off a small, isolated piece of road, unless all points of a question are
        on it. The ANCHORS go along, so that a point is moved alike whatever else is asked.
        """
        height, width = len(origins), len(targets)
        answer = self.ask(
            "table",
            np.vstack([origins, targets, ANCHORS])[:, ::-1].tolist(),
            sources=list(range(height)),
            destinations=list(range(height, height + width)),
            annotations=["duration", "distance"],
        )
        with self._reading():
            seconds, metres = (
                np.array([list(row) for row in answer[key]], float)
                for key in ("durations", "distances")
            )
            gaps = np.array([float(source["distance"]) for source in answer["sources"]])
            if not seconds.shape == metres.shape == (len(gaps), width) == (height, width):
                raise ValueError
            if (seconds < -ROUNDING_SECONDS).any() or not np.isfinite(gaps).all():
                raise ValueError
        return Tile(seconds, metres, gaps)

    def shape(self, origin: Floats, target: Floats) -> Floats:
        """Return the points of the drive, of which there are none if there is no way."""
        ends = np.array([origin, target])[:, ::-1].tolist()
        answer = self.ask("route", ends, overview="full", geometries="geojson")
        if answer is None:
            return np.zeros((0, 2))
        with self._reading():
            line = answer["routes"][0]["geometry"]["coordinates"]
            points = np.array([(latitude, longitude) for longitude, latitude in line], float)
            if not len(points) or not np.isfinite(points).all():
                raise ValueError
        return points

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (LookupError, TypeError, ValueError, OverflowError):
            raise RoadsError(f"{self.name} gave an answer that is not like OSRM's") from None
