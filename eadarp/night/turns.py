"""Lays shares out as turns on plugs, in which no two vehicles meet."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from eadarp.model.arrays import Floats, Ints
from eadarp.model.clock import DAY
from eadarp.night.problem import TICKS, Turn, on_tick
from eadarp.night.program import RankedProgram
from eadarp.night.shares import Pool, Shares
from eadarp.night.slices import Slices

INSTANT = 4 / TICKS

Plugged = dict[tuple[int, int], int]  # by stay and pool, the plug that it is on


class _Claim(NamedTuple):
    """One stay's time on one pool's plugs, within one slice."""

    stay: int
    pool: int
    begins: float  # of the slice, as far as the stay has it
    ends: float
    plugs: int
    shares: Ints


class _Hold(NamedTuple):
    claim: _Claim
    plug: int
    begins: float
    ends: float


def turns_of(slices: Slices, pools: Sequence[Pool], shares: Shares) -> list[Turn]:
    """The turns, in the order of their stays and times. The stages must be in order."""
    in_queues = all(len(pool.plugs) == 1 for pool in pools)
    in_queues &= sum(len(pool.stays) for pool in pools) <= len(slices.night.stays)
    work, holds = shares.work, list[_Hold]()
    plug_of: Plugged = {}
    for claims in _claims_by_slice(slices, shares):
        minutes = _held_for(claims, shares.energy, work)
        if in_queues and len({claim.stay for claim in claims}) == len(claims):
            holds += _one_after_another(pools, claims, minutes)
        else:
            holds += _side_by_side(pools, claims, minutes, plug_of)
    holds.sort(key=lambda hold: (hold.claim.stay, hold.begins))
    by_stay_and_slice = groupby(holds, lambda hold: (hold.claim.stay, hold.claim.begins))
    turns = (
        turn for _, own in by_stay_and_slice for turn in _by_stage(pools, [*own], shares, work)
    )
    return joined([turn for turn in turns if turn.ends > turn.begins])


def _claims_by_slice(slices: Slices, shares: Shares) -> Iterator[list[_Claim]]:
    """From the first return on, so that mostly each slice follows the one before."""
    offers, grouped = shares.offers, defaultdict[int, dict[tuple, list[int]]](dict)
    keys = offers.stay, offers.pool, offers.begins, offers.ends, offers.plugs
    rows = list(zip(*(each.tolist() for each in keys), strict=True))
    for at in np.lexsort((offers.stage, offers.slice)).tolist():
        grouped[offers.slice[at] % slices.count].setdefault(rows[at], []).append(at)
    for claims in grouped.values():
        yield [_Claim(*key, np.array(own)) for key, own in claims.items()]  # type: ignore[call-arg]


def _held_for(claims: list[_Claim], energy: Floats, work: Floats) -> Floats:
    """Per claim, its minutes on a plug. Spare time is spent, so that the power can be even."""
    minutes = np.array([work[claim.shares].sum() for claim in claims])
    given = np.array([energy[claim.shares].sum() for claim in claims])
    stays, pools, begins, ends, plugs = np.array([claim[:-1] for claim in claims]).T
    stays = np.unique(stays, return_inverse=True)[1]
    for pool in np.unique(pools):
        own, spare = pools == pool, ends - begins - np.bincount(stays, minutes)[stays]
        room = plugs[own][0] * (ends - begins)[own].max()
        minutes[own] = _stretched(given[own], minutes[own], (minutes + spare)[own], room)
    return minutes


def _stretched(energy: Floats, least: Floats, most: Floats, room: float) -> Floats:
    """Times within their bounds that fill the room, and bring the highest powers down alike."""
    if most.sum() <= room:
        return most
    paces = np.sort(np.concatenate([least / energy, most / energy]))
    filled = np.clip(paces[:, None] * energy, least, most).sum(axis=1)
    return np.clip(np.interp(room, filled, paces) * energy, least, most)


def _one_after_another(
    pools: Sequence[Pool], claims: list[_Claim], minutes: Floats
) -> Iterator[_Hold]:
    def order(at: int) -> tuple[float, int]:  # the end of one night is before the next's start
        claim = claims[at]
        return -(claim.begins // DAY), pools[claim.pool].stays.index(claim.stay)

    free_from: dict[int, float] = {}  # the time of day, by pool
    for at in sorted(range(len(claims)), key=order):
        claim = claims[at]
        midnight = claim.begins // DAY * DAY
        begins = max(claim.begins, midnight + free_from.get(claim.pool, 0.0))
        ends = max(begins, min(claim.ends, on_tick(begins + minutes[at])))
        free_from[claim.pool] = ends - midnight
        yield _Hold(claim, pools[claim.pool].plugs.start, begins, ends)


def _side_by_side(
    pools: Sequence[Pool], claims: list[_Claim], left: Floats, plug_of: Plugged
) -> Iterator[_Hold]:
    """Each keeps its plug until it is done, or another vehicle or a pool has no time to lose."""
    stays = np.unique([claim.stay for claim in claims], return_inverse=True)[1]
    pool_of = np.unique([claim.pool for claim in claims], return_inverse=True)[1]
    sizes = np.zeros(pool_of.max() + 1)
    sizes[pool_of] = [claim.plugs for claim in claims]
    now = min(claim.begins % DAY for claim in claims)
    end = max(claim.begins % DAY + claim.ends - claim.begins for claim in claims)
    while now < end and (left > INSTANT).any():
        own_slack = end - now - np.bincount(stays, left)
        pool_slack = (end - now) * sizes - np.bincount(pool_of, left)
        program = RankedProgram()
        is_served = program.columns(np.where(left > INSTANT, 1.0, 0.0))
        program.require((stays, is_served, 1.0), most=np.ones(len(own_slack)))
        program.require((pool_of, is_served, 1.0), most=sizes)
        must = 1.0 * (own_slack <= INSTANT)[stays] + (pool_slack <= INSTANT)[pool_of]
        has_plug = [claim[:2] in plug_of for claim in claims]
        wishes = must, np.array(has_plug, float), 1 + 1 / (2 + left)  # the shortest first
        served = np.flatnonzero(program.minimise((is_served, -each) for each in wishes) > 0.5)
        idle = sizes - np.bincount(pool_of[served], minlength=len(sizes))
        waits = np.append(
            np.delete(own_slack, stays[served]), pool_slack[idle > 0] / idle[idle > 0]
        )
        step = on_tick(min(end - now, *left[served], *waits[waits > INSTANT]))
        _plug_in(pools, [claims[at] for at in served], plug_of)
        for claim in (claims[at] for at in served):
            begins = claim.begins // DAY * DAY + now
            span = max(claim.begins, begins), min(claim.ends, begins + step)
            if span[0] < span[1]:
                yield _Hold(claim, plug_of[claim[:2]], *span)
        left[served] -= step
        now += step


def _plug_in(pools: Sequence[Pool], served: list[_Claim], plug_of: Plugged) -> None:
    """Make these the only ones with a plug. Whoever has one keeps it."""
    kept = {
        claim[:2]: plug_of[claim[:2]]
        for claim in served
        if plug_of.get(claim[:2]) in pools[claim.pool].plugs[: claim.plugs]
    }
    taken = {(pool, plug) for (_, pool), plug in kept.items()}
    plug_of.clear()
    plug_of.update(kept)
    for stay, pool, *_ in served:
        if (stay, pool) not in kept:
            plug_of[stay, pool] = next(e for e in pools[pool].plugs if (pool, e) not in taken)
            taken.add((pool, plug_of[stay, pool]))


def _by_stage(
    pools: Sequence[Pool], holds: list[_Hold], shares: Shares, work: Floats
) -> Iterator[Turn]:
    """Divide a stay's time in one slice among the stages that it has there."""
    own = np.unique(np.concatenate([hold.claim.shares for hold in holds]))
    own = own[np.argsort(shares.offers.stage[own], kind="stable")]
    held = sum(hold.ends - hold.begins for hold in holds)
    minutes = _stretched(shares.energy[own], work[own], np.maximum(held, work[own]), held)
    marks = [0.0, *map(on_tick, minutes.cumsum()[:-1].tolist()), held]
    for claim, plug, begins, ends in holds:
        for at, stage in enumerate(shares.offers.stage[own].tolist()):
            span = max(begins, begins + marks[at]), min(ends, begins + marks[at + 1])
            yield Turn(claim.stay, *span, pools[claim.pool].post, plug, stage)
        marks = [mark - (ends - begins) for mark in marks]


def joined(turns: list[Turn]) -> list[Turn]:
    """The ordered turns, with those that go on alike made one."""
    whole: list[Turn] = []
    for turn in turns:
        if whole and whole[-1]._replace(begins=whole[-1].ends, ends=turn.ends) == turn:
            whole[-1] = whole[-1]._replace(ends=turn.ends)
        else:
            whole.append(turn)
    return whole


def filled_out(exact: Slices, turns: list[Turn]) -> list[Turn]:
    return lengthened(exact, lengthened(exact, turns, forwards=True), forwards=False)


def lengthened(exact: Slices, turns: list[Turn], forwards: bool) -> list[Turn]:
    """Let each of the ordered turns go on, or begin sooner, while its vehicle and plug are idle."""
    taken = defaultdict[tuple[int, int], list[tuple[float, float]]](list)
    for turn in turns:
        taken[turn.post, turn.plug].append((turn.begins, turn.ends))
    for (post, plug), spans in taken.items():
        barred = np.flatnonzero(exact.free_plugs[post] <= plug)
        spans += zip(exact.cuts[barred].tolist(), exact.cuts[barred + 1].tolist(), strict=True)
    longer = []
    for at, turn in enumerate(turns):
        stay, spans = exact.night.stays[turn.stay], taken[turn.post, turn.plug]
        if forwards:
            own = [each.begins for each in turns[at + 1 : at + 2] if each.stay == turn.stay]
            idle = min((begins - turn.ends) % DAY for begins, _ in spans)
            longer.append(turn._replace(ends=min(turn.ends + idle, stay.ends, *own)))
        else:
            own = [each.ends for each in turns[max(0, at - 1) : at] if each.stay == turn.stay]
            idle = min((turn.begins - ends) % DAY for _, ends in spans)
            longer.append(turn._replace(begins=max(turn.begins - idle, stay.begins, *own)))
    return joined(longer)
