"""Gives each vehicle one plug for the whole night, and a place in that plug's queue."""

import math
from collections.abc import Sequence

import numpy as np

from eadarp.night.problem import Night, NightStay
from eadarp.night.shares import Pool, Shares

Plug = tuple[int, int]  # a post, and the number of one of its plugs


def evenly_loaded(night: Night) -> list[Pool]:
    """The longest choose first: a plug of their own if that will do, else the least busy."""
    plugs, stays = _plugs(night), night.stays
    posts = np.array([post for post, _ in plugs])
    queues: list[list[int]] = [[] for _ in plugs]
    busy = np.zeros(len(plugs))
    opens, closes = np.full(len(plugs), math.inf), np.full(len(plugs), -math.inf)
    minutes = [_minutes(stay) for stay in stays]
    can_charge = [index for index, stay in enumerate(stays) if stay.ends > stay.begins]
    can_charge = [index for index in can_charge if min(minutes[index]) < math.inf]
    for index in sorted(can_charge, key=lambda each: -min(minutes[each])):
        stay, work = stays[index], np.take(minutes[index], posts)
        load = (busy + work) / (np.maximum(closes, stay.ends) - np.minimum(opens, stay.begins))
        best = np.lexsort((load, (busy > 0) | (load > 1)))[0]
        queues[best].append(index)
        busy[best] += work[best]
        opens[best], closes[best] = min(opens[best], stay.begins), max(closes[best], stay.ends)
    for queue in queues:
        queue.sort(key=lambda each: stays[each].begins + stays[each].ends)
    return _pools(plugs, queues)


def after_shares(night: Night, shares: Shares) -> list[Pool]:
    """Each goes where the shares give it most, in their order, to the plug that is free first."""
    offers, plugs = shares.offers, _plugs(night)
    energy = np.zeros((len(night.stays), len(night.posts)))
    np.add.at(energy, (offers.stay, offers.post), shares.energy)
    work = np.bincount(offers.stay, shares.work, len(energy))
    moments = np.bincount(offers.stay, shares.work * (offers.begins + offers.ends) / 2, len(energy))
    starts = {stay: moments[stay] / work[stay] - work[stay] / 2 for stay in np.flatnonzero(work)}
    posts, free_from = np.array([post for post, _ in plugs]), np.full(len(plugs), -math.inf)
    queues: list[list[int]] = [[] for _ in plugs]
    for stay in sorted(starts, key=starts.__getitem__):
        best = np.where(posts == energy[stay].argmax(), free_from, math.inf).argmin()
        queues[best].append(int(stay))
        free_from[best] = max(free_from[best], starts[stay]) + work[stay]
    return _pools(plugs, queues)


def _plugs(night: Night) -> list[Plug]:
    return [(at, plug) for at, post in enumerate(night.posts) for plug in range(post.plugs)]


def _minutes(stay: NightStay) -> list[float]:
    """Per post, how long it takes for all that any post can give."""
    by_stage = [
        [stage.energy / rate if rate else math.inf for rate in stage.rates]
        for stage in stay.stages
        if any(stage.rates)
    ]
    return np.sum(by_stage, axis=0).tolist() if by_stage else [math.inf]


def _pools(plugs: Sequence[Plug], queues: Sequence[list[int]]) -> list[Pool]:
    return [
        Pool(post, range(plug, plug + 1), queue)
        for (post, plug), queue in zip(plugs, queues, strict=True)
        if queue
    ]
