"""Looks for the break in a route at given times."""

import math

from eadarp.checker.violation import Violation, work_limit_text
from eadarp.model.breaks import work_begins
from eadarp.model.facts import Limit, Overrun
from eadarp.model.instance import Instance
from eadarp.model.plan import Route
from eadarp.model.wording import break_text

Fault = tuple[Overrun | None, Violation]  # with an overrun if an event can have caused it


class BreakWatch:
    """Is told when a vehicle comes to stand empty and when it goes on, and finds its break."""

    def __init__(self, instance: Instance, vehicle: int, tolerance: float) -> None:
        self.instance, self.vehicle, self.tolerance = instance, vehicle, tolerance
        rules = instance.in_force
        self.minutes = rules.break_minutes.item(vehicle)
        self.longest = rules.break_after.item(vehicle)  # of its work, before and after
        self.since = rules.idle_since.item(vehicle)
        self.stays: list[tuple[float, float]] = []
        self.first_new_rider = math.inf  # when the plan has it take one on, being empty
        self.began: float | None = None

    def stands_from(self, time: float, is_empty: bool) -> None:
        self.since = time if is_empty else math.inf

    def goes_on(self, time: float) -> None:
        if self.since < math.inf:
            self.stays.append((self.since, time))

    def begun_on_arrival(self, free: float, leaves_by: float, starts: float) -> float | None:
        """When the break began, if that was after a leg with these times and before its stop."""
        if self.began is None or not free <= self.began < starts:
            return None
        return self.began if self.began + self.minutes > leaves_by + self.tolerance else None

    def takes_new_rider(self) -> None:
        if self.since < math.inf:
            self.first_new_rider = min(self.first_new_rider, self.stays[-1][1])

    def _starts(self, opens: float) -> list[tuple[float, float]]:
        """For each stay that can hold a break from that time on, its first and last start."""
        spans = [(max(since, opens), until - self.minutes) for since, until in self.stays]
        return [(first, last) for first, last in spans if first <= last + self.tolerance]

    def fault(self, route: Route, overtime: float) -> Fault | None:
        """At the route's end: the broken rule, if any. An event can excuse so much `overtime`."""
        if not self.minutes or len(route.stops) == 1:
            return None
        self.goes_on(math.inf)
        rules, vehicle = self.instance.in_force, self.vehicle
        began = work_begins(rules, vehicle, route.stops[0].start or 0.0)
        returns = route.stops[-1].start or 0.0
        opens, closes = rules.break_earliest.item(vehicle), rules.break_latest.item(vehicle)
        rested_at, first, due = rules.rested_at.item(vehicle), opens, closes
        if (
            rested_at > -math.inf
            and returns <= max(rested_at, began) + self.longest + self.tolerance
        ):
            return None
        if returns - began > self.longest + self.tolerance:
            first = max(opens, returns - self.longest - self.minutes)
            due = min(closes, began + self.longest)
        self.began = next((start for start, _ in self._starts(first)), None)
        if self.began is None or self.began <= due + self.tolerance:
            return None

        is_excusable = route.stops[0].is_past and self.began < self.first_new_rider
        lasts = [
            min(last, due) for start, last in self._starts(opens) if start <= due + self.tolerance
        ]
        if lasts:  # it has had one in time, if only before it set off
            worked = returns - max(began, lasts[-1] + self.minutes)
            is_overtime = worked - self.longest <= overtime + self.tolerance
            is_less = worked - self.longest <= self.began - due + self.tolerance
            if is_overtime and (is_less or not is_excusable):
                return self._back_too_late(worked, True)
            if not is_excusable and worked < returns - began - self.tolerance:
                return self._back_too_late(worked, False)
        return self._taken_too_late(
            self.began, due, is_excusable, by_work=bool(lasts) or due < closes
        )

    def _back_too_late(self, worked: float, is_excusable: bool) -> Fault:
        instance, vehicle = self.instance, self.vehicle
        detail = (
            f"it works for {instance.minutes(worked)} after its break, "
            f"and may have {work_limit_text(instance, vehicle)}"
        )
        overrun = Overrun(instance.vehicle_name(vehicle), Limit.RETURN, worked - self.longest)
        return overrun if is_excusable else None, Violation("break", detail, vehicle + 1)

    def _taken_too_late(self, began: float, due: float, is_excusable: bool, by_work: bool) -> Fault:
        instance, vehicle = self.instance, self.vehicle
        wanted, first = break_text(instance, vehicle), instance.times_apart(began, due)[0]
        if by_work:
            wanted += f", with {work_limit_text(instance, vehicle)}"
        detail = f"it needs {wanted}, and is not free for so long before {first}"
        overrun = Overrun(instance.vehicle_name(vehicle), Limit.BREAK, began - due)
        return overrun if is_excusable else None, Violation("break", detail, vehicle + 1)
