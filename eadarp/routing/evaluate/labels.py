"""Labels that decide in linear time whether a route can be charged within its time windows."""

import math
from typing import NamedTuple

from eadarp.jit import EPS, Record, kernel
from eadarp.routing.evaluate.fragments import Fragment, single_stop
from eadarp.routing.problem import Problem

LABEL_FIELDS = "time deficit flex shortage ready"


class Label(NamedTuple):
    """The ways to leave a stop: at `time` with `deficit`, or up to `flex` later and fuller."""

    time: float  # the paper's T^tMin
    deficit: float  # T^rtMax
    flex: float  # T^tMax - T^tMin
    shortage: float  # charging time that was needed and did not fit; 0 on a feasible route
    ready: float  # `time` had there been no charging


@kernel
def first_label(problem: Problem, vehicle: Record) -> Label:
    origin = problem.nodes[vehicle.origin]
    leaves = origin.earliest + origin.service
    return Label(leaves, vehicle.deficit, 0.0, 0.0, leaves)


@kernel
def extend(label: Label, leg: float, stop: Fragment, drain: float, max_deficit: float) -> Label:
    """Drive `leg` and serve `stop`. The shortage is inf if that is late even without charging."""
    time, flex, shortage = label.time + leg, label.flex, label.shortage
    deficit = label.deficit + drain * (leg + stop.driving)
    ready = max(label.ready + leg, stop.opens)
    if ready > stop.closes + EPS:
        shortage = math.inf
    if time < stop.opens:
        idle = min(flex, stop.opens - time)
        time, deficit, flex = stop.opens, deficit - idle, flex - idle
    elif time > stop.closes:
        time, shortage = stop.closes, shortage + time - stop.closes
    flex = min(flex, stop.closes - time)
    if deficit > max_deficit:
        charged = min(flex, deficit - max_deficit)
        shortage += deficit - max_deficit - charged
        time, deficit, flex = time + charged, max_deficit, flex - charged
    return Label(time + stop.duration, deficit, flex, shortage, ready + stop.duration)


@kernel
def plug_in(label: Label) -> Label:
    """At a station the vehicle may stay until it is full."""
    return Label(label.time, label.deficit, label.deficit, label.shortage, label.ready)


@kernel
def visit_station(label: Label, leg: float, station: Record, drain: float, full: float) -> Label:
    return plug_in(extend(label, leg, single_stop(station), drain, full))


@kernel
def dominates(one: Label, other: Label) -> bool:
    """Whether `one` can match every way to leave that `other` has."""
    return (
        one.time <= other.time + EPS
        and one.deficit - one.flex <= other.deficit - other.flex + EPS
        and one.deficit + one.time <= other.deficit + other.time + EPS
    )


@kernel
def load_label(row: Record) -> Label:
    return Label(row.time, row.deficit, row.flex, row.shortage, row.ready)


@kernel
def store_label(row: Record, label: Label) -> None:
    row.time, row.deficit, row.flex, row.shortage, row.ready = label
