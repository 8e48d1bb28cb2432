"""Moves the moments at which turns begin and end. In a given order of them, that is linear."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from eadarp.model.clock import DAY
from eadarp.night.power import keep_stages
from eadarp.night.problem import Outcome, Turn, on_tick
from eadarp.night.program import RankedProgram
from eadarp.night.slices import Slices
from eadarp.night.turns import filled_out, joined

MOST_ROUNDS = 12

_Event = tuple[float, int, int, int]  # a time of day, and what orders those that share it


def retimed(exact: Slices, turns: list[Turn], aim: Outcome) -> tuple[list[Turn], Outcome]:
    """Better times, up to the aim. Moments that have met pass each other in the next round."""
    turns, outcome = _in_this_order(exact, turns, 1)
    in_vain = 0
    for number in range(1, MOST_ROUNDS):
        if in_vain == 2 or not turns or not aim.beats(outcome):
            break
        before, (turns, outcome) = outcome, _in_this_order(exact, turns, (-1) ** number)
        in_vain = 0 if outcome.beats(before) else in_vain + 1
    return turns, outcome


def _in_this_order(exact: Slices, turns: list[Turn], side: int) -> tuple[list[Turn], Outcome]:
    """The best times, if each moment stays within its slice and in its order."""
    night, program = exact.night, RankedProgram()
    slice_of, spans = _moments(exact, turns, side)
    turn_of = np.repeat(np.arange(len(turns)), [len(span) for span in spans])
    days, moment = np.divmod(np.concatenate(spans), len(slice_of))
    stay, post, plug, stage = np.array([(each.stay, *each[3:]) for each in turns])[turn_of].T
    daily = slice_of[moment]
    returns, leaves = np.array([each[:2] for each in night.stays])[stay].T
    begins = days * DAY + exact.cuts[daily]
    is_open = (returns <= begins) & (begins < leaves) & (plug < exact.free_plugs[post, daily])
    rates = [night.stays[each.stay].stages[each.stage].rates[each.post] for each in turns]
    minutes = program.columns(exact.minutes[slice_of])
    energy = program.columns(np.where(is_open, np.inf, 0.0))
    program.require((slice_of, minutes, 1.0), least=exact.minutes, most=exact.minutes)
    rows = np.arange(len(energy))
    at_full_rate = rows, minutes[moment], -np.take(rates, turn_of)
    program.require((rows, energy, 1.0), at_full_rate, most=np.zeros(len(rows)))
    grid = np.array([each.grid for each in night.posts])[post]
    for number in np.flatnonzero(np.isfinite(night.limits)):
        free = np.arange(len(minutes)), minutes, -exact.free_power[number, slice_of]
        drawn = moment[grid == number], energy[grid == number], 1.0
        program.require(drawn, free, most=np.zeros(len(minutes)))
    keep_stages(program, night, energy, np.ones(len(energy)), stay, stage)
    prices = exact.prices[post, daily]
    values = program.minimise([(energy, -np.ones(len(energy))), (energy, prices)])

    times = np.array([0.0, *map(on_tick, np.maximum(0.0, values[minutes]).cumsum().tolist())])
    times[:-1] = times[:-1].clip(exact.cuts[slice_of], exact.cuts[slice_of + 1])
    times[np.searchsorted(slice_of, np.arange(exact.count + 1))] = exact.cuts
    pieces = zip(
        turn_of, days * DAY + times[moment], days * DAY + times[moment + 1], is_open, strict=True
    )
    moved = [
        turns[at]._replace(begins=float(begins), ends=float(ends))
        for at, begins, ends, may_charge in pieces
        if may_charge and ends > begins
    ]
    return filled_out(exact, joined(moved)), Outcome(values[energy].sum(), prices @ values[energy])


def _moments(exact: Slices, turns: list[Turn], side: int) -> tuple[np.ndarray, list[np.ndarray]]:
    """The slice of each moment between two events, and each turn's moments, numbered on by days.

    An event at a cut goes to this `side` of it, and simultaneous ones by the order of their plugs.
    """
    is_one_event = defaultdict[float, bool](bool)  # where a vehicle goes from plug to plug
    for turn, following in pairwise(turns):
        if (turn.stay, turn.ends) == (following.stay, following.begins):
            is_one_event[turn.ends % DAY] |= turn[3:5] != following[3:5]

    def day_and_event(turn: Turn, time: float) -> tuple[int, _Event]:
        day, minute = divmod(time, DAY)
        post, plug = (0, 0) if is_one_event[minute] else (side * turn.post, side * turn.plug)
        if minute == 0 and side < 0:
            day, minute = day - 1, DAY
        return int(day), (minute, side, post, plug)

    bounds = [[day_and_event(turn, time) for time in (turn.begins, turn.ends)] for turn in turns]
    cuts = {(cut, 0, 0, 0) for cut in exact.cuts[:-1].tolist()}
    events = sorted(cuts.union(event for pair in bounds for _, event in pair))
    index = {event: at for at, event in enumerate(events)}
    spans = [
        np.arange(*(day * len(events) + index[event] for day, event in pair)) for pair in bounds
    ]
    return np.cumsum([event in cuts for event in events]) - 1, spans
