"""The times and distances between a day's points: from the cache, and the rest tile by tile."""

import time
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from eadarp.model.arrays import Floats, Ints
from eadarp.model.travel import NO_WAY
from eadarp.roads import cache
from eadarp.roads.kept_tables import Damaged, keep, kept_tables
from eadarp.roads.network import Network, Tile, TooBig
from eadarp.terminal import work_bar

TENTHS_PER_MINUTE, TENTHS_PER_KM = 600, 10_000  # of a second, and of a metre
MOST_TENTHS = 2**31 - 1
NO_WAY_TENTHS = -1
SHRINKING = 0.9  # of a tile's side after each refusal, which does not state the limit


class Survey:
    """The points are distinct and in order, so that nothing depends on the order of the tables."""

    def __init__(self, network: Network, points: Floats) -> None:
        self.network, self.points = network, points
        self._kept = max(
            kept_tables(network),
            key=lambda table: ((table.positions_of(points) >= 0).sum(), table.asked),
            default=None,
        )
        kept_rows = self._kept.positions_of(points) if self._kept else np.full(len(points), -1)
        self._known, self._new = np.flatnonzero(kept_rows >= 0), np.flatnonzero(kept_rows < 0)
        self._kept_rows = kept_rows[self._known]  # of the known points

    @cached_property
    def gaps(self) -> Floats:
        """Per point, the metres to the road that stands in for it. Far cheaper than `tables`."""
        gaps = np.zeros(len(self.points))
        if self._kept:
            gaps[self._known] = self._kept.gaps[self._kept_rows]
        for rows, _, tile in self._tiles(self._new, self._new[:1]):
            gaps[rows] = tile.gaps
        return gaps

    def tables(self) -> tuple[Floats, Floats]:
        """Return the minutes and the kilometres, as `Travel` has them."""
        size = len(self.points)
        minutes, kilometres = np.empty((size, size)), np.empty((size, size))
        known, new, asked = self._known, self._new, time.time()
        if self._kept and len(known):
            try:
                self._copy_kept(minutes, kilometres)
                asked = self._kept.asked
            except Damaged:
                cache.remove(self._kept.path)
                known, new = known[:0], np.arange(size)
        if len(new):
            self._ask(known, new, minutes, kilometres)
            keep(self.network, asked, self.points, self.gaps, map(_as_tenths, minutes, kilometres))
        return minutes, kilometres

    def _copy_kept(self, minutes: Floats, kilometres: Floats) -> None:
        assert self._kept
        row_of = dict(zip(self._kept_rows.tolist(), self._known.tolist(), strict=True))
        for kept_row, tenths in enumerate(self._kept.rows()):
            if kept_row in row_of:
                cells = row_of[kept_row], self._known
                minutes[cells], kilometres[cells] = _from_tenths(*tenths[:, self._kept_rows])

    def _ask(self, known: Ints, new: Ints, minutes: Floats, kilometres: Floats) -> None:
        """Fill in the rows and columns of the new points."""
        everyone = np.arange(len(self.points))
        self.network.open()
        places = "1 place" if len(new) == 1 else f"{len(new):,} places"
        text = f"Finding the drives to and from {places}"
        with work_bar(text, len(everyone) ** 2 - len(known) ** 2) as advance:
            for block in ((new, everyone), (known, new)):
                for rows, columns, tile in self._tiles(*block):
                    cells = np.ix_(rows, columns)
                    minutes[cells], kilometres[cells] = _from_tenths(*_tenths_of(tile))
                    advance(tile.seconds.size)

    def _tiles(self, rows: Ints, columns: Ints) -> Iterator[tuple[Ints, Ints, Tile]]:
        """Yield tiles that cover the block, each as large as the network allows."""
        network, points, waiting = self.network, self.points, [(rows, columns)]
        while waiting:
            rows, columns = waiting.pop()
            if not len(rows) or not len(columns):
                continue
            side = network.tile_side
            height = 2 * side - min(len(columns), side)
            width = 2 * side - len(rows)
            if len(rows) > height:
                waiting += [(rows[height:], columns), (rows[:height], columns)]
            elif len(columns) > width:
                waiting += [(rows, columns[width:]), (rows, columns[:width])]
            else:
                try:
                    tile = network.tile(points[rows], points[columns])
                except TooBig:
                    if side == 1:
                        raise
                    network.tile_side = int(SHRINKING * min(side, (len(rows) + len(columns)) / 2))
                    network.tile_side = max(1, network.tile_side)
                    waiting.append((rows, columns))
                else:
                    yield rows, columns, tile


def _tenths_of(tile: Tile) -> tuple[Floats, Floats]:
    """Round as the cache does, which then changes nothing. Neighbours may get -0.8 m from OSRM."""
    has_way = np.isfinite(tile.seconds) & np.isfinite(tile.metres)
    times, lengths = (np.rint(10 * each).clip(0, MOST_TENTHS) for each in tile[:2])
    # Adding 0 turns -0.0 into the 0.0 that the cache gives back, whose hash is another.
    return np.where(has_way, times + 0.0, NO_WAY_TENTHS), np.where(has_way, lengths + 0.0, 0)


def _from_tenths(times: Floats, lengths: Floats) -> tuple[Floats, Floats]:
    minutes = np.where(times == NO_WAY_TENTHS, NO_WAY, times / TENTHS_PER_MINUTE)
    return minutes, lengths / TENTHS_PER_KM


def _as_tenths(minutes: Floats, kilometres: Floats) -> Floats:
    times = np.where(minutes == NO_WAY, NO_WAY_TENTHS, minutes * TENTHS_PER_MINUTE)
    return np.array([times, kilometres * TENTHS_PER_KM])
