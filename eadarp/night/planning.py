"""Plans one site's night, and has cables moved only where that gives more energy or costs less."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from eadarp.night.ordering import Queues
from eadarp.night.parts import in_parts
from eadarp.night.power import sessions_in
from eadarp.night.problem import Night, NightSession, Outcome, Turn
from eadarp.night.queues import after_shares, evenly_loaded
from eadarp.night.retiming import retimed
from eadarp.night.shares import Offers, Pool, Shares, offers_of, share_out
from eadarp.night.slices import Slices
from eadarp.night.turns import filled_out, turns_of

# Sizes are turns times plugs, so that the work is bounded without a look at the clock.
LARGEST_RETIMED = 1000
SIZE_OF_ALL_TRIES = 1500  # to do without a session


class _Way(NamedTuple):
    turns: list[Turn]
    sessions: list[NightSession]
    outcome: Outcome

    @classmethod
    def of(cls, night: Night, turns: list[Turn]) -> "_Way":
        sessions = sessions_in(night, turns)
        energy = sum(each.energy for each in sessions)
        return cls(turns, sessions, Outcome(energy, sum(each.cost(night) for each in sessions)))

    @property
    def size(self) -> int:
        return len(self.turns) * len({(turn.post, turn.plug) for turn in self.turns})


@lru_cache(maxsize=32)  # a plan's check, its result and each of its outputs ask for the same
def plan_night(night: Night) -> tuple[NightSession, ...]:
    return tuple(in_parts(night, _best_sessions))


def _best_sessions(night: Night) -> list[NightSession]:
    """Try ways with ever more changes of plug, until one is as good as any could be."""
    exact = Slices.at_events(night)
    slices, everyone = exact.thinned(), range(len(night.stays))
    pools = [Pool(at, range(post.plugs), everyone) for at, post in enumerate(night.posts)]
    offers = offers_of(slices, pools)
    by_return = np.argsort([stay.begins for stay in night.stays], kind="stable")
    ideal = share_out(slices, offers, np.argsort(by_return)[offers.stay], lowers_peak=False)
    bound = ideal.outcome
    if slices is not exact:  # they leave some of the time unused
        bound = bound._replace(energy=sum(e.energy for stay in night.stays for e in stay.stages))
    best = _Way([], [], Outcome(0.0, 0.0))
    for turns in _layouts(slices, pools, offers, ideal, by_return.tolist()):
        way = _Way.of(night, filled_out(exact, turns))
        if bound.beats(way.outcome) and 0 < way.size <= LARGEST_RETIMED:
            moved, outcome = retimed(exact, way.turns, bound)
            way = _Way.of(night, moved) if outcome.beats(way.outcome) else way
        if way.outcome.beats(best.outcome):
            best = way
        if not bound.beats(best.outcome):
            break
    return _with_fewer_changes(exact, best).sessions


def _layouts(
    slices: Slices, pools: Sequence[Pool], offers: Offers, ideal: Shares, by_return: list[int]
) -> Iterator[list[Turn]]:
    """Two in which each vehicle is plugged in once, and one in which any may take any plug."""
    night = slices.night
    for plugs in (evenly_loaded(night), after_shares(night, ideal)):
        if plugs:
            queues = Queues(slices, offers_of(slices, plugs), [each.stays for each in plugs], True)
            yield turns_of(slices, plugs, queues.shares())
        if len(night.posts) == 1 and night.posts[0].plugs >= len(night.stays):
            return
    alone = Queues(slices, offers, [[stay] for stay in by_return], on_own_plugs=False)
    yield turns_of(slices, pools, alone.shares())


def _with_fewer_changes(exact: Slices, way: _Way) -> _Way:
    """Drop each session that a vehicle can do without, the smallest first."""
    aim, tried = way.outcome, set[tuple[int, float]]()
    for _ in range(SIZE_OF_ALL_TRIES // max(1, way.size)):
        counts = Counter(each.stay for each in way.sessions)
        extra = [each for each in way.sessions if counts[each.stay] > 1 and each[:2] not in tried]
        if not extra:
            break
        spared = min(extra, key=lambda each: each.energy)
        tried.add(spared[:2])
        kept = [each for each in way.sessions if each is not spared]
        turns = [turn for turn in way.turns if any(_is_part(turn, each) for each in kept)]
        turns, outcome = retimed(exact, filled_out(exact, turns), aim)
        if not aim.beats(outcome):
            way = _Way.of(exact.night, turns)
    return way


def _is_part(turn: Turn, session: NightSession) -> bool:
    is_alike = (turn.stay, turn.post, turn.plug) == (session.stay, session.post, session.plug)
    return is_alike and turn.begins < session.ends and session.begins < turn.ends
