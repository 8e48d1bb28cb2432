"""The power at each moment of given turns. This program alone answers for grids and curves."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np

from eadarp.model.arrays import Floats, Ints
from eadarp.model.clock import DAY
from eadarp.night.problem import TRACE, Flow, Night, NightSession, Turn
from eadarp.night.program import RankedProgram
from eadarp.night.slices import Slices, slice_at
from eadarp.night.turns import lengthened

SAME_RATE = 1e-9


def sessions_in(night: Night, turns: list[Turn]) -> list[NightSession]:
    """The most energy at the least cost, then the lowest peak, then as early as can be."""
    if not turns:
        return []
    exact = Slices.at_events(night, [time for turn in turns for time in (turn.begins, turn.ends)])
    steps = exact.thinned()  # a vehicle's power may change only between these
    table = np.array(turns)
    turn_of, touched = steps.touching(table[:, 1], table[:, 2])
    begins = np.maximum(table[turn_of, 1], steps.begins(touched))
    ends = np.minimum(table[turn_of, 2], steps.begins(touched + 1))
    stay, post, stage = table[turn_of][:, [0, 3, 5]].astype(np.int64).T
    fastest = [night.stays[turn.stay].stages[turn.stage].rates[turn.post] for turn in turns]
    most, minutes, program = np.array(fastest)[turn_of], ends - begins, RankedProgram()
    rates = program.columns(most)
    keep_stages(program, night, rates, minutes, stay, stage)
    grid = np.array([each.grid for each in night.posts])[post]
    peaks = _keep_grids(program, exact, rates, grid, begins, ends)
    if steps is exact and _is_midnight_like_any_minute(exact, table[:, 1:3]):
        after = np.flatnonzero((touched[1:] % steps.count == 0) & (np.diff(turn_of) == 0)) + 1
        rows, zeros = np.arange(len(after)), np.zeros(len(after))
        sides = (rows, rates[after], 1.0), (rows, rates[after - 1], -1.0)
        program.require(*sides, least=0.0, most=zeros)
    waited = (begins + ends) / 2 - begins.min() + 1
    urgency = np.argsort(np.argsort([-each.ends for each in night.stays], kind="stable")) + 1
    aims = [
        (rates, -minutes),
        (rates, minutes * steps.prices[post, touched % steps.count]),
        *((peak, np.ones(1)) for peak in peaks),
        (rates, minutes * waited * urgency[stay]),
    ]
    chosen = np.minimum(program.minimise(aims)[rates], most)
    flows: list[list[Flow]] = [[] for _ in turns]
    for at in np.flatnonzero(chosen * minutes > TRACE).tolist():
        flows[turn_of[at]].append(Flow(begins.item(at), ends.item(at), chosen.item(at)))
    return _sessions(exact, turns, flows)


def _is_midnight_like_any_minute(exact: Slices, turn_times: Floats) -> bool:
    """Then it is a cut only because slices begin there, and no power needs to change."""
    by_slice = exact.prices, exact.day_load
    is_alike = all((each[:, 0] == each[:, -1]).all() for each in by_slice)
    return is_alike and bool((turn_times % DAY).all())


def keep_stages(
    program: RankedProgram, night: Night, rates: Ints, minutes: Floats, stay: Ints, stage: Ints
) -> None:
    """While a vehicle may take a stage's rate, its battery stays under the top of that stage."""
    for last in range(stage.max() + 1):
        tops = np.array([sum(e.energy for e in each.stages[: last + 1]) for each in night.stays])
        so_far = (stage <= last) & np.isin(stay, stay[stage == last])
        program.limit_sums(stay[so_far], rates[so_far], minutes[so_far], tops[stay[so_far]])


def _keep_grids(
    program: RankedProgram, exact: Slices, rates: Ints, grid: Ints, begins: Floats, ends: Floats
) -> list[Ints]:
    """Return the peaks' columns. Each load follows from the one before, so rows are short."""
    moments, loads = np.arange(exact.count), []
    first = slice_at(exact.cuts, begins) % exact.count
    after = slice_at(exact.cuts, ends) % exact.count  # 0 at midnight, where all loads begin anew
    for number, free in enumerate(exact.free_power):
        load, own = program.columns(free), grid == number
        stops = own & (after > 0)
        program.require(
            (moments, load, 1.0),
            (moments[1:], load[:-1], -1.0),
            (first[own], rates[own], -1.0),
            (after[stops], rates[stops], 1.0),
            least=0.0,
            most=np.zeros(exact.count),
        )
        loads.append((moments, load, 1.0))
    peaks = []
    for beside in exact.loads_for_peaks:
        peaks.append(program.columns(np.array([np.inf])))
        program.require(*loads, (moments, peaks[-1], -1.0), most=-beside)
    return peaks


def _sessions(exact: Slices, turns: list[Turn], flows: list[list[Flow]]) -> list[NightSession]:
    """A vehicle is plugged in as soon as it can be, and is done when its last flow ends."""
    used = [(turn, own) for turn, own in zip(turns, flows, strict=True) if own]
    busy = [turn._replace(begins=own[0].begins, ends=own[-1].ends, stage=0) for turn, own in used]
    by_stay = {
        stay: [flow for _, own in pairs for flow in own]
        for stay, pairs in groupby(used, lambda pair: pair[0].stay)
    }
    sessions = []
    for stay, begins, ends, post, plug, _ in lengthened(exact, busy, forwards=False):
        within = [flow for flow in by_stay[stay] if begins <= flow.begins < ends]
        sessions.append(NightSession(stay, begins, ends, post, plug, tuple(steady(within))))
    return sessions


def steady(flows: list[Flow]) -> Iterator[Flow]:
    """The ordered flows, with those that go on at the same rate made one."""
    current, *later = flows
    for flow in later:
        if flow.begins == current.ends and abs(flow.rate - current.rate) < SAME_RATE:
            current = current._replace(ends=flow.ends)
        else:
            yield current
            current = flow
    yield current
