"""What remains of a vehicle's break after its past."""

import math
from typing import NamedTuple

from eadarp.model.breaks import ROUNDING, stays
from eadarp.model.facts import RIDER_ACTIONS
from eadarp.model.instance import Instance
from eadarp.solvers.replan.past import with_facts
from eadarp.solvers.replan.state import Standing

MARGIN = 1e-7


class BreakLeft(NamedTuple):
    minutes: float
    earliest: float
    latest: float
    idle_since: float
    work_began: float
    rested_at: float = -math.inf


def break_left(whole: Instance, vehicle: int, state: Standing, delivered: float) -> BreakLeft:
    """The break of one that has been out, and can have `delivered` all aboard by that time.

    A break that has begun is finished. One that can no longer be in time comes as soon as it can.
    """
    rules, last = whole.in_force, state.past[-1]
    minutes, longest = rules.break_minutes.item(vehicle), rules.break_after.item(vehicle)
    earliest, latest = rules.break_earliest.item(vehicle), rules.break_latest.item(vehicle)
    began = state.past[0].start or 0.0
    assert last.facts
    halt = whole.stop_minutes if last.facts.action in RIDER_ACTIONS else 0.0
    *over, present = stays([*state.past[:-1], with_facts(last, halt=halt)], -math.inf)
    soonest = delivered + whole.stop_minutes if state.aboard else present.since

    rested_at, due = -math.inf, min(latest, began + longest)
    # One that ended a short day at its depot must not go out again for a break that is overdue.
    is_excused = state.depot is None
    for stay in [*over, present._replace(until=state.free_from)]:
        begins = max(stay.since, earliest)
        if stay.since == present.since and begins > began + longest + ROUNDING and not is_excused:
            return BreakLeft(minutes, earliest, latest, present.since, began, rested_at)
        is_first = rested_at <= began and begins < math.inf  # which counts even if it was late
        if begins + minutes <= stay.until + ROUNDING and (begins <= due + ROUNDING or is_first):
            rested_at = min(stay.until, max(begins, due) + minutes) + MARGIN
    if rested_at > -math.inf and longest == math.inf:
        return BreakLeft(0.0, earliest, latest, present.since, began)

    planned = (state.past[at].facts for at in present.positions)
    starts = (each.break_starts for each in planned if each and each.break_starts is not None)
    begins = max(soonest, earliest, next(starts, math.inf))
    if begins < state.free_from < begins + minutes:
        earliest, latest, rested_at = begins, begins + MARGIN, -math.inf
        began = max(began, latest - longest)
    elif rested_at <= began:  # it has had none since it set off
        if rested_at == -math.inf:
            latest = max(latest, soonest + MARGIN)
        began = max(began, soonest + MARGIN - longest)
    return BreakLeft(minutes, earliest, latest, present.since - MARGIN, began + MARGIN, rested_at)
