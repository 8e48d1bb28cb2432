"""How late the rest of the day may run, and the instances in which it may."""

import math
from dataclasses import replace

import numpy as np

from eadarp.model.arrays import Bools, Floats
from eadarp.model.instance import Instance
from eadarp.solvers.replan.claims import Claims
from eadarp.solvers.replan.remainder import Remainder


class Leeway:
    """`due` is the rest of the day with nobody late. Lateness is counted from its windows."""

    def __init__(self, remainder: Remainder, claims: Claims) -> None:
        rest, day, n = remainder.instance, remainder.day, remainder.instance.n_requests
        self.due = claims.due
        self.closes = float(rest.latest[rest.destinations].max())
        self.back_by = np.minimum(rest.in_force.shift_end, self.closes)
        self.on_last_stretch = _is_on_last_stretch(rest)
        self.stretch_began = np.maximum(rest.in_force.rested_at, rest.in_force.work_began)
        stretch_ends = self.stretch_began + rest.in_force.break_after
        np.minimum(self.back_by, stretch_ends, out=self.back_by, where=self.on_last_stretch)
        self.most_overtime = np.array([day.most_overtime(each) for each in remainder.vehicles])

        allowed = np.zeros(n)
        allowed[: len(remainder.requests)] = day.most_late[remainder.chosen.requests]
        allowed = np.tile(np.where(claims.is_entitled, allowed, 0.0), 2)
        allowed[: len(remainder.aboard)] = 0.0  # their pickups only stand for being aboard
        last = np.minimum(rest.latest[: 2 * n] + allowed, self.closes + self.most_overtime.max())
        due = self.due.latest[: 2 * n]
        self.most_late: Floats = np.where(allowed > 0, np.maximum(0.0, last - due), 0.0)  # by node
        self.widest = self.allowing(np.full(2 * n, math.inf), self.most_overtime)

    def allowing(self, late: Floats, overtime: Floats) -> Instance:
        """The day with these minutes for each rider's node and each vehicle, within the bounds."""
        due, latest = self.due, self.due.latest.copy()
        latest[: len(late)] += np.minimum(late, self.most_late)
        overtime = np.minimum(overtime, self.most_overtime)
        if not overtime.any():
            return replace(due, latest=latest)
        open_longest = due.destinations[due.latest[due.destinations] == self.closes]
        latest[open_longest] += overtime.max()
        rules = replace(due.rules, shift_end=self.back_by + overtime)
        if self.on_last_stretch.any():
            as_if_rested = self.stretch_began + overtime
            rested_at = np.where(self.on_last_stretch, as_if_rested, due.in_force.rested_at)
            rules = replace(rules, rested_at=rested_at)
        return replace(due, latest=latest, rules=rules)


def _is_on_last_stretch(rest: Instance) -> Bools:
    """By vehicle: whether it has had its break, and it is too late for one that would count."""
    rules = rest.in_force
    last_chance = np.minimum(rules.break_latest, rules.work_began + rules.break_after)
    return (rules.rested_at > -math.inf) & (last_chance < rest.earliest[rest.origins])
