"""Tables in the cache. A file has the points of one day, and then their rows one by one."""

import time
import uuid
import warnings
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eadarp.model.arrays import Floats, Ints
from eadarp.model.limits import MAX_MATRIX_PLACES
from eadarp.roads import cache
from eadarp.roads.network import Network

FORMAT = 2  # in the files' names
HEAD = np.dtype([("asked", "<f8"), ("size", "<i8")])
PLACE = np.dtype([("point", "<f8", 2), ("gap", "<f8")])
CELL = np.dtype("<i4")  # tenths of a second or of a metre, in which OSRM answers
CHECKSUM_BYTES = 4


class Damaged(Exception):
    """A file of the cache is gone, or not as it was written."""


class KeptTable(NamedTuple):
    path: Path
    asked: float  # the time of its oldest answer
    points: Floats
    gaps: Floats

    def positions_of(self, points: Floats) -> Ints:
        """Return each point's row here, or -1."""
        rows = {tuple(point): row for row, point in enumerate(self.points.tolist())}
        return np.array([rows.get(tuple(point), -1) for point in points.tolist()], np.int64)

    def rows(self) -> Iterator[NDArray[Any]]:
        """Yield each row as its times and its lengths. Raises Damaged."""
        size = len(self.points)
        cache.mark_used(self.path)
        try:
            with self.path.open("rb") as file:
                file.seek(len(_sealed(_head(self.asked, self.points, self.gaps))))
                for _ in range(size):
                    row = _unsealed(file.read(2 * size * CELL.itemsize + CHECKSUM_BYTES))
                    yield np.frombuffer(row, CELL).reshape(2, size)
        except OSError:
            raise Damaged from None


def kept_tables(network: Network) -> list[KeptTable]:
    """Return the network's tables that are still good, and remove the others."""
    tables = []
    for path in cache.roads_folder().glob(f"{network.key}-{FORMAT}-*{cache.TABLE}"):
        with suppress(OSError, Damaged):
            table = _read_head(path)
            if 0 <= time.time() - table.asked < network.lifetime:
                tables.append(table)
                continue
        cache.remove(path)
    return tables


def keep(
    network: Network, asked: float, points: Floats, gaps: Floats, rows: Iterator[Floats]
) -> None:
    """Put a table into the cache, in place of those that it covers. A failure is a warning."""
    path = cache.roads_folder() / f"{network.key}-{FORMAT}-{uuid.uuid4().hex}{cache.TABLE}"
    new = KeptTable(path, asked, points, gaps)
    covered = [old for old in kept_tables(network) if new.positions_of(old.points).min() >= 0]
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with cache.drafting(path) as draft, draft.open("wb") as file:
            file.write(_sealed(_head(asked, points, gaps)))
            for row in rows:
                file.write(_sealed(np.rint(row).astype(CELL).tobytes()))
        for old in covered:
            cache.remove(old.path)
        cache.prune()
    except OSError as error:
        warnings.warn(
            f"the roads' travel times cannot be kept in {path.parent}: {error.strerror}",
            stacklevel=1,
        )


def _head(asked: float, points: Floats, gaps: Floats) -> bytes:
    places = np.empty(len(points), PLACE)
    places["point"], places["gap"] = points, gaps
    return np.array((asked, len(points)), HEAD).tobytes() + places.tobytes()


def _read_head(path: Path) -> KeptTable:
    with path.open("rb") as file:
        start = file.read(HEAD.itemsize)
        asked, size = np.frombuffer(start.ljust(HEAD.itemsize, b"\0"), HEAD).item()
        if not 0 < size <= MAX_MATRIX_PLACES:
            raise Damaged
        head = _unsealed(start + file.read(size * PLACE.itemsize + CHECKSUM_BYTES))
    places = np.frombuffer(head, PLACE, offset=HEAD.itemsize)
    return KeptTable(path, asked, places["point"], places["gap"])


def _sealed(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(CHECKSUM_BYTES)


def _unsealed(block: bytes) -> bytes:
    data = block[:-CHECKSUM_BYTES]
    if not data or _sealed(data) != block:
        raise Damaged
    return data
