"""Divides a large night in which no vehicle can be in another's way.

The programs' time grows with the square of the fleet. Parts give the same energy at the same cost,
and as each is a cross-section of the fleet, nearly the same peak.
"""

import math
from collections.abc import Callable, Iterable, Iterator

from eadarp.night.problem import Flow, Night, NightSession, Post
from eadarp.night.slices import cuts_at, daily_sum

SMALLEST_PART = 150  # vehicles


def in_parts(
    night: Night, plan: Callable[[Night], Iterable[NightSession]]
) -> Iterator[NightSession]:
    """The sessions that `plan` gives each part, with the whole night's numbers."""
    count = len(night.stays) // SMALLEST_PART
    if count < 2 or not _holds_nobody_up(night):
        yield from plan(night)
        return
    by_return = sorted(range(len(night.stays)), key=night.stays.__getitem__)
    for number in range(count):
        own = by_return[number::count]
        posts = [_part_of(post, sorted(post.uses)[number::count], len(own)) for post in night.posts]
        for session in plan(Night(tuple(night.stays[e] for e in own), tuple(posts), night.limits)):
            plug = session.plug * count + number  # dealt out like the vehicles, so there are enough
            yield session._replace(stay=own[session.stay], plug=plug)


def _holds_nobody_up(night: Night) -> bool:
    has_plugs = all(post.plugs >= len(night.stays) + _most_in_use(post) for post in night.posts)
    return has_plugs and min(night.limits) == math.inf


def _most_in_use(post: Post) -> int:
    cuts = cuts_at(time for use in post.uses for time in use[:2])
    return int(daily_sum(cuts, [use._replace(rate=1) for use in post.uses]).max())


def _part_of(post: Post, uses: list[Flow], vehicles: int) -> Post:
    part = post._replace(uses=tuple(uses))
    return part._replace(plugs=vehicles + _most_in_use(part))
