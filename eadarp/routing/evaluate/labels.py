"""Labels that decide in linear time whether a route can be charged within its time windows.

A label puts off the choice of how long to charge. It describes the vehicle that charged as little
as it had to, and says how much longer it could have stayed at its last station. That time is spent
when energy runs short, or when the vehicle would have had to wait anyway.

Energy is measured in charging time at the vehicle's best rate, so a minute more at a station makes
up a minute of deficit. At a slower or tapering one it makes up less: see `curves.py`.
docs/architecture.md follows a small route through all this.
"""

import math
from typing import NamedTuple

from eadarp.jit import EPS, inlined, kernel
from eadarp.jit.records import Record
from eadarp.routing.evaluate.curves import (
    STRAIGHT,
    Reserve,
    gain_on_curve,
    piece_at,
    time_on_curve,
    write_after_stay,
    write_with_outlet,
)
from eadarp.routing.evaluate.fragments import Fragment
from eadarp.routing.evaluate.outlets import Outlet, deficit_after, origin_outlet
from eadarp.routing.problem import NO_TAPER, Leg, Problem, VehicleRecord, driving_energy

ORIGIN_CURVE = 0  # the row of `problem.curves` for charging at the origin, which is block 0


class Label(NamedTuple):
    """The ways to leave a stop: at `time` with `deficit`, or up to `flex` later and fuller."""

    time: float  # the paper's T^tMin
    deficit: float  # T^rtMax
    flex: float  # T^tMax - T^tMin
    shortage: float  # charging time that was needed and did not fit; 0 on a feasible route
    ready: float  # `time` had there been no charging
    curve: int  # its row of `problem.curves`, or STRAIGHT
    along: float  # the time used up of that curve


class StraightLabelRecord(Record):
    """A stored `Label` that has no curve."""

    time: float
    deficit: float
    flex: float
    shortage: float
    ready: float


class LabelRecord(StraightLabelRecord):
    """A stored `Label`."""

    curve: int
    along: float


@kernel
def first_label(problem: Problem, car: VehicleRecord, departs: float) -> Label:
    """The label on leaving the origin, which is block 0 of the route."""
    leaves = departs + problem.nodes[car.origin].service
    label = Label(leaves, car.deficit, 0.0, 0.0, leaves, STRAIGHT, 0.0)
    if car.plugged_rate > 0:
        return plug_in(problem, label, origin_outlet(car), car.plugged_until, ORIGIN_CURVE)
    return label


@inlined
def gain(problem: Problem, label: Label, later: float) -> float:
    """The energy to be had by leaving `later`, which is at most `flex`."""
    if label.curve == STRAIGHT:
        return later
    return gain_on_curve(problem, label.curve, label.along, later)


@inlined
def time_to_gain(problem: Problem, label: Label, energy: float) -> float:
    """The inverse of `gain`, which may exceed `flex`."""
    if label.curve == STRAIGHT:
        return energy
    return time_on_curve(problem, label.curve, label.along, energy)


@inlined
def least_deficit(problem: Problem, label: Label) -> float:
    """The deficit if the vehicle had charged for as long as it could."""
    return label.deficit - gain(problem, label, label.flex)


@inlined
def extend(
    problem: Problem, label: Label, leg: float, stop: Fragment, energy: float, max_deficit: float
) -> Label:
    """Drive `leg` and serve `stop`, using `energy` in all, to end with at most `max_deficit`.

    What the time does not allow is added to the shortage, which is inf if the vehicle would be late
    even without any charging.
    """
    time, flex, shortage = label.time + leg, label.flex, label.shortage
    ready = max(label.ready + leg, stop.opens)
    if ready > stop.closes + EPS:
        shortage = math.inf

    longer = 0.0  # by how much the last charge is prolonged
    if time < stop.opens:  # it charges in place of waiting
        longer = min(flex, stop.opens - time)
        time, flex = stop.opens, flex - longer
    elif time > stop.closes:  # the charging that it needed so far does not fit
        time, shortage = stop.closes, shortage + time - stop.closes
    flex = min(flex, stop.closes - time)

    uncharged = label.deficit + energy
    deficit = uncharged - gain(problem, label, longer)
    if deficit > max_deficit:  # it charges what it lacks, as far as the windows allow
        more = min(flex, time_to_gain(problem, label, uncharged - max_deficit) - longer)
        longer += more
        shortage += uncharged - gain(problem, label, longer) - max_deficit
        time, flex, deficit = time + more, flex - more, max_deficit
    time, ready = time + stop.duration, ready + stop.duration
    return Label(time, deficit, flex, shortage, ready, label.curve, label.along + longer)


@inlined
def energy_through(car: VehicleRecord, leg: Leg, stop: Fragment) -> float:
    return driving_energy(car, leg.time + stop.driving, leg.km + stop.km)


@inlined
def drive_and_serve(
    problem: Problem, car: VehicleRecord, label: Label, leg: Leg, stop: Fragment, max_deficit: float
) -> Label:
    """The label after the empty drive, with the time lost before it, and after the stop."""
    energy = energy_through(car, leg, stop)
    return extend(problem, held_up(label, leg.lost), leg.time, stop, energy, max_deficit)


@inlined
def held_up(label: Label, minutes: float) -> Label:
    """The label after standing for so long, with no charging."""
    time, ready = label.time + minutes, label.ready + minutes
    return Label(time, label.deficit, label.flex, label.shortage, ready, label.curve, label.along)


@kernel
def stay_plugged(
    problem: Problem, label: Label, outlet: Outlet, until: float, minutes: float, row: int
) -> Label:
    """The label after a stay at a station that must be so long. `plug_in` can then prolong it."""
    charging = min(minutes, max(0.0, until - label.time))
    deficit = deficit_after(problem, outlet, label.deficit, charging)
    time, ready = label.time + minutes, label.ready + minutes
    if outlet.taper == NO_TAPER:
        flex = min(label.flex, time_to_gain(problem, label, deficit))
        return Label(time, deficit, flex, label.shortage, ready, label.curve, label.along)
    flex = write_after_stay(problem, _reserve(label), outlet, charging, row)
    return Label(time, deficit, flex, label.shortage, ready, row, 0.0)


@inlined
def plug_in(problem: Problem, label: Label, outlet: Outlet, until: float, row: int) -> Label:
    """Let the vehicle stay at a station until it is full, or at the latest `until`.

    Unless all of that is at its best rate, the label gets a new curve, which is written to `row`.
    """
    open_for = max(0.0, until - label.time)
    if outlet.rate >= 1 and outlet.taper == NO_TAPER:
        flex = min(label.deficit, open_for)
        return Label(label.time, label.deficit, flex, label.shortage, label.ready, STRAIGHT, 0.0)
    flex = min(write_with_outlet(problem, _reserve(label), outlet, row), open_for)
    return Label(label.time, label.deficit, flex, label.shortage, label.ready, row, 0.0)


@inlined
def _reserve(label: Label) -> Reserve:
    return Reserve(label.deficit, label.flex, label.curve, label.along)


@kernel
def limit_at_station(car: VehicleRecord, first_stop: bool) -> float:
    """The most deficit on arrival. A vehicle that starts under its floor may go and charge."""
    return car.full if first_stop and car.starts_low else car.usable


@kernel
def deficit_at(problem: Problem, label: Label, time: float) -> float:
    """The least deficit with which the vehicle can have left by that time."""
    return label.deficit - gain(problem, label, min(label.flex, time - label.time))


@kernel
def dominates(problem: Problem, one: Label, other: Label) -> bool:
    """Whether `one` can match every way to leave that `other` has."""
    if one.time > other.time + EPS:
        return False
    if one.curve == STRAIGHT and other.curve == STRAIGHT:
        return (
            one.deficit - one.flex <= other.deficit - other.flex + EPS
            and one.deficit + one.time <= other.deficit + other.time + EPS
        )
    return _stays_ahead(problem, one, other)


@kernel
def _stays_ahead(problem: Problem, one: Label, other: Label) -> bool:
    """Compare the deficits wherever either bends."""
    head_start, later = max(0.0, other.time - one.time), 0.0
    lead = other.deficit - one.deficit + gain(problem, one, min(one.flex, head_start))
    while lead >= -EPS and later < other.flex - EPS:
        rate, length = piece_at(problem, other.curve, other.along + later)
        length, left = min(length, other.flex - later), one.flex - head_start - later
        if left > EPS:
            own_rate, own_length = piece_at(problem, one.curve, one.along + head_start + later)
            rate, length = rate - own_rate, min(length, own_length, left)
        lead, later = lead - rate * length, later + length
    return lead >= -EPS


@kernel
def load_label(row: LabelRecord) -> Label:
    return Label(row.time, row.deficit, row.flex, row.shortage, row.ready, row.curve, row.along)


@kernel
def store_label(row: LabelRecord, label: Label) -> None:
    row.time, row.deficit, row.flex, row.shortage, row.ready, row.curve, row.along = label


@kernel
def load_straight(row: StraightLabelRecord) -> Label:
    return Label(row.time, row.deficit, row.flex, row.shortage, row.ready, STRAIGHT, 0.0)


@kernel
def store_straight(row: StraightLabelRecord, label: Label) -> None:
    row.time, row.deficit, row.flex, row.shortage, row.ready, _, _ = label
