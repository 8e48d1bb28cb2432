"""Shares out the energy by slices, as if a plug could change hands at any moment."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eadarp.model.arrays import Bools, Floats, Ints
from eadarp.night.problem import TRACE, Outcome
from eadarp.night.program import RankedProgram
from eadarp.night.slices import Slices

FEW_OFFERS = 2000  # with more, what only refines the answer takes too long
MOST_CHANGES = 6  # of price, at which the order of the stages is looked at


class Pool(NamedTuple):
    """Some plugs of one post, and the stays that may use them."""

    post: int
    plugs: range
    stays: Sequence[int]


class Offers(NamedTuple):
    """Arrays with an entry for each stage, each of its pools and each slice of its stay."""

    stay: Ints
    stage: Ints  # among those of the stay
    need: Floats  # the stage's energy
    pool: Ints
    post: Ints
    rate: Floats
    slice: Ints
    begins: Floats
    ends: Floats
    plugs: Ints  # how many of the pool's are free

    @property
    def are_few(self) -> bool:
        return len(self.stay) <= FEW_OFFERS

    def where(self, chosen: Bools | Ints) -> "Offers":
        return Offers(*(values[chosen] for values in self))  # type: ignore[arg-type]


class Shares(NamedTuple):
    offers: Offers  # those that are taken
    energy: Floats
    outcome: Outcome

    @property
    def work(self) -> Floats:
        """The minutes that each would take at its full rate."""
        return self.energy / self.offers.rate


def offers_of(slices: Slices, pools: Sequence[Pool]) -> Offers:
    """A stay gets the slices that it covers, as far as anyone of the pool is there in them."""
    stays, rows, spans = slices.night.stays, [], []
    for index, pool in enumerate(pools):
        opens = min(stays[stay].begins for stay in pool.stays)
        closes = max(stays[stay].ends for stay in pool.stays)
        for stay in pool.stays:
            for number, stage in enumerate(stays[stay].stages):
                rows.append((stay, number, index, pool.post, pool.plugs.start, len(pool.plugs)))
                spans.append(
                    (stage.energy, stage.rates[pool.post], opens, closes, *stays[stay][:2])
                )
    at, touched = slices.touching(*np.transpose(spans)[-2:])
    stay_of, stage_of, pool_of, post, first_plug, plugs = np.array(rows)[at].T
    need, rate, opening, closing, returns, leaves = np.array(spans)[at].T
    begins = np.maximum(opening, slices.begins(touched))
    ends = np.minimum(closing, slices.begins(touched + 1))
    free = np.minimum(plugs, slices.free_plugs[post, touched % slices.count] - first_plug)
    offers = Offers(stay_of, stage_of, need, pool_of, post, rate, touched, begins, ends, free)
    return offers.where((rate > 0) & (free > 0) & (returns <= begins) & (ends <= leaves))


def share_out(slices: Slices, offers: Offers, place: Ints, lowers_peak: bool) -> Shares:
    """The most energy at the least cost, then perhaps a low peak, then the lower `place` first.

    It may put a later stage before an earlier one, so no real night is better.
    """
    night, program, count = slices.night, RankedProgram(), slices.count
    daily, minutes = offers.slice % count, offers.ends - offers.begins
    energy = program.columns(offers.rate * minutes)
    share_of_time = 1 / (offers.rate * minutes)
    program.limit_sums(_group_of(offers.stay, offers.stage), energy, 1.0, offers.need)
    program.limit_sums(_group_of(offers.stay, offers.slice), energy, 1 / offers.rate, minutes)
    whole = slices.minutes[daily]
    pools = offers.pool * count + daily
    program.limit_sums(pools, energy, share_of_time * whole, offers.plugs * whole)
    grid = np.array([post.grid for post in night.posts])[offers.post]
    program.limit_sums(grid * count + daily, energy, 1.0, slices.free_power[grid, daily] * whole)
    if offers.are_few and offers.stage.any():
        _keep_pace(program, slices, offers, energy)
    prices = slices.prices[offers.post, daily]
    aims = [(energy, -np.ones(len(energy))), (energy, prices)]
    for beside in slices.loads_for_peaks if lowers_peak else ():
        peak = program.columns(np.array([np.inf]))
        below_peak = (daily, energy, 1.0), (np.arange(count), peak, -slices.minutes)
        program.require(*below_peak, most=-beside * slices.minutes)
        aims.append((peak, np.ones(1)))
    urgency = 1 + place.max(initial=0) - place
    waited = (offers.begins + offers.ends) / 2 - min(stay.begins for stay in night.stays)
    given = program.minimise([*aims, (energy, urgency * waited / offers.rate)])[energy]
    outcome = Outcome(float(given.sum()), float(prices @ given))
    return Shares(offers.where(given > TRACE), given[given > TRACE], outcome)


def _keep_pace(program: RankedProgram, slices: Slices, offers: Offers, energy: Ints) -> None:
    """When the price changes, no stage is further along than the one before it."""
    spanned = np.arange(offers.slice.min(), offers.slice.max() + 1)
    changes = spanned[1:][np.diff(slices.prices[:, spanned % slices.count]).any(axis=0)]
    width = offers.stage.max() + 2
    rows = offers.stay * width + offers.stage
    for change in changes[:: 1 + len(changes) // MOST_CHANGES]:
        ahead = offers.slice < change
        behind = ahead & (offers.stage > 0)
        program.require(
            (rows[behind], energy[behind], 1 / offers.need[behind]),
            (rows[ahead] + 1, energy[ahead], -1 / offers.need[ahead]),
            most=np.zeros(len(slices.night.stays) * width),
        )


def _group_of(major: Ints, minor: Ints) -> Ints:
    """A number for each pair, which sorts as the pairs do."""
    lowest = minor.min(initial=0)
    return major * (minor.max(initial=0) - lowest + 1) + minor - lowest
