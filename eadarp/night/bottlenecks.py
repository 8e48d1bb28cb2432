"""Says what keeps a night from restoring a battery."""

from collections.abc import Sequence

import numpy as np

from eadarp.model.bill import Bottleneck
from eadarp.night.problem import NEGLIGIBLE, Night, NightSession
from eadarp.night.slices import Slices, daily_sum

FULL = 1 - 1e-6  # of a grid's limit


class Bottlenecks:
    def __init__(self, night: Night, sessions: Sequence[NightSession]) -> None:
        self.night, self.sessions = night, sessions
        spans = [span for each in sessions for span in (each[1:3], *each.flows)]
        self.slices = Slices.at_events(night, [time for span in spans for time in span[:2]])
        self.load = self.slices.day_load.copy()
        for each in sessions:
            self.load[night.posts[each.post].grid] += daily_sum(self.slices.cuts, each.flows)

    def of(self, index: int, lacks: float) -> Bottleneck:
        """The cause of most of what that stay still lacks."""
        night, stay, cuts = self.night, self.night.stays[index], self.slices.cuts
        if stay.ends <= stay.begins:
            return Bottleneck.HOURS
        posts = np.flatnonzero(stay.stages[0].rates).tolist()
        is_open = np.zeros(self.slices.count, bool)
        for post in posts:
            closed = night.posts[post].closed
            is_open |= daily_sum(cuts, [(*closed, 1)] if closed else []) == 0
        minutes = self.slices.minutes * daily_sum(cuts, [(stay.begins, stay.ends, 1)]) * is_open
        beyond_cap = sum(stage.energy for stage in stay.stages if not any(stage.rates))
        by_rate = self._lacks_alone(index, stay.ends - stay.begins)
        by_hours = self._lacks_alone(index, minutes.sum())
        grids = [night.posts[post].grid for post in posts]
        is_held = max(stay.stages[0].rates) in [night.limits[grid] for grid in grids]

        is_full = (self.load[grids] >= FULL * np.take(night.limits, grids)[:, None]).any(axis=0)
        own = [(each.begins, each.ends, 1) for each in self.sessions if each.stay == index]
        waits = minutes[~is_full & (daily_sum(cuts, own) == 0)].sum()
        shared = Bottleneck.GRID if minutes[is_full].sum() > waits else Bottleneck.PLUGS
        parts = [
            (beyond_cap, Bottleneck.CAP),
            (by_rate - beyond_cap, Bottleneck.GRID if is_held else Bottleneck.RATE),
            (by_hours - by_rate, Bottleneck.HOURS),
            (lacks - by_hours - NEGLIGIBLE / 2, shared),
        ]
        return max(parts)[1]

    def _lacks_alone(self, index: int, minutes: float) -> float:
        """What it would lack after so long on the best plug, with nobody else about."""
        lacks = 0.0
        for energy, rates in self.night.stays[index].stages:
            given = min(energy, max(rates) * minutes)
            lacks += energy - given
            minutes -= given / max(rates) if given > 0 else 0.0
        return lacks
