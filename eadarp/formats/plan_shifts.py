"""Matches the routes that a plan has for one vehicle to its shifts in today's tables."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from eadarp.model.instance import Instance
from eadarp.model.plan import Route

ROUNDING = 1e-3  # minutes


class _Matching(NamedTuple):
    """Sorts the better one last."""

    within_hours: int = 0  # routes that start within their shift
    matched: int = 0
    nearness: float = 0.0  # less the minutes between the starts of routes and of their shifts
    pairs: tuple[tuple[int, int], ...] = ()


def matched_shifts(
    instance: Instance, shifts: Sequence[int], routes: Mapping[int, Route]
) -> dict[int, int]:
    """Return the shift for each key of `routes` that has one.

    A withdrawn route takes only a shift that is left, and in its own hours if it was one of many.
    """
    live = {at: route for at, route in routes.items() if not route.is_withdrawn}
    matched = _in_order(instance, shifts, live)
    withdrawn = {at: route for at, route in routes.items() if route.is_withdrawn}
    left = [shift for shift in shifts if shift not in matched.values()]
    for at, shift in _in_order(instance, left, withdrawn).items():
        facts = withdrawn[at].facts
        was_whole_vehicle = facts is not None and not facts.shift_of
        if was_whole_vehicle or _starts_within(instance, shift, withdrawn[at]):
            matched[at] = shift
    return matched


def _in_order(
    instance: Instance, shifts: Sequence[int], routes: Mapping[int, Route]
) -> dict[int, int]:
    """The best matching that keeps the order of both."""
    best = [_Matching()] * (len(shifts) + 1)  # of the routes so far, by the number of shifts
    for at, route in routes.items():
        assert route.facts
        before, best = best, [_Matching()]
        for count, shift in enumerate(shifts):
            options = [best[count], before[count + 1]]
            if instance.in_force.between_shifts[shift] == route.facts.between_shifts:
                options.append(_with_pair(instance, before[count], at, route, shift))
            best.append(max(options))
    return dict(best[-1].pairs)


def _with_pair(
    instance: Instance, matching: _Matching, at: int, route: Route, shift: int
) -> _Matching:
    return _Matching(
        matching.within_hours + _starts_within(instance, shift, route),
        matching.matched + 1,
        matching.nearness - abs(_start(route) - instance.earliest.item(instance.origins[shift])),
        (*matching.pairs, (at, shift)),
    )


def _starts_within(instance: Instance, shift: int, route: Route) -> bool:
    begins = instance.earliest.item(instance.origins[shift])
    return bool(begins - ROUNDING <= _start(route) < instance.in_force.shift_end[shift])


def _start(route: Route) -> float:
    return (route.stops[0].start if route.stops else None) or 0.0
