"""Ways through other places, for a vehicle that an event has left with no direct leg to take."""

from dataclasses import replace

import numpy as np

from eadarp.model.arrays import Floats
from eadarp.model.facts import Action, Place, StopFacts
from eadarp.model.instance import Instance
from eadarp.model.places import matrix_heading, place_of
from eadarp.model.plan import NO_NODE, Stop
from eadarp.model.travel import NO_WAY
from eadarp.solvers.replan.state import Standing


class Roundabout:
    """`travel` has the shortest way in place of each missing leg that the vehicle might need."""

    def __init__(self, whole: Instance, state: Standing) -> None:
        from scipy.sparse.csgraph import csgraph_from_dense, dijkstra  # slow to import

        travel, self.whole, self.state = whole.travel, whole, state
        assert travel.matrix is not None
        self.direct = travel.matrix
        dropoffs = [request + whole.n_requests for request in state.aboard]
        rows = list({self._row(state.place), *travel.rows([*dropoffs, *whole.stations]).tolist()})
        graph = csgraph_from_dense(np.where(self.direct < NO_WAY, self.direct, np.inf), np.inf)
        least, before = dijkstra(graph, indices=rows, return_predecessors=True)
        self.before = dict(zip(rows, before, strict=True))
        matrix = self.direct.copy()
        matrix[rows] = np.where(matrix[rows] < NO_WAY, matrix[rows], least.clip(max=NO_WAY))
        self.travel = replace(travel, matrix=matrix, lengths=self._lengths(least))

    def _lengths(self, least: Floats) -> Floats | None:
        """The travel's lengths, with that of the shortest way for each missing leg."""
        direct = self.whole.travel.lengths
        if direct is None:
            return None
        lengths = direct.copy()
        for (origin, before), times in zip(self.before.items(), least, strict=True):
            along = np.zeros(len(direct))
            for row in np.argsort(times, kind="stable")[: np.isfinite(times).sum()]:
                if row != origin:
                    along[row] = along[before[row]] + direct[before[row], row]
            lengths[origin] = np.where(self.direct[origin] < NO_WAY, direct[origin], along)
        return lengths

    def _row(self, place: Place) -> int:
        travel = self.whole.travel
        return travel.row_by_heading[matrix_heading(travel, place) or ""]

    def spelt_out(self, stops: list[Stop]) -> list[Stop]:
        """The stops with one more for each place that the vehicle passes through."""
        here, passed = self._row(self.state.place), [stops[0]]
        for stop in stops[1:]:
            if not stop.is_past and stop.facts is None:
                there = self._row(place_of(self.whole, stop.node - 1))
                passed += self._way(here, there, stop.start or 0.0)
                here = there
            passed.append(stop)
        return passed

    def _way(self, origin: int, target: int, arrives: float) -> list[Stop]:
        """The stops between two rows of the matrix, timed back from the arrival."""
        way: list[Stop] = []
        while self.direct[origin, target] >= NO_WAY or (way and target != origin):
            row = int(self.before[origin][target])
            arrives -= self.whole.traffic.drive_until(arrives, float(self.direct[row, target]))
            target = row
            if row == origin:
                break
            heading = self.whole.travel.heading(row)
            facts = StopFacts(Action.WAIT, heading, place=Place(heading, None, heading))
            way.insert(0, Stop(NO_NODE, arrives, 0.0, None, None, facts))
        return way
