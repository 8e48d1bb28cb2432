"""Goes through a day's bookings in order, and has a policy answer them."""

import math
from collections.abc import Container, Iterable, Iterator

import numpy as np

from eadarp.errors import InputError, require_number
from eadarp.model.arrays import Floats
from eadarp.model.instance import Instance
from eadarp.model.statistics import HIGH_PERCENTILE
from eadarp.model.trip_order import ordered_pairs
from eadarp.routing.incumbent import has_plan
from eadarp.routing.loading import load_start
from eadarp.routing.preprocess.build import build_problem
from eadarp.routing.preprocess.clock import SAFE, on_clock
from eadarp.solvers.context import Run
from eadarp.solvers.diagnosis import diagnosed_best, lacking_alone
from eadarp.solvers.findings import Findings
from eadarp.solvers.live.bookings import advance_plan, booking_times
from eadarp.solvers.live.dispatch import Dispatch
from eadarp.solvers.live.evening import ended_on_arrival
from eadarp.solvers.live.parameters import LiveParameters
from eadarp.solvers.live.policy import Booking, Offer, Policy
from eadarp.solvers.live.view import View, vehicle_state
from eadarp.solvers.parting import parted

LOOK_EVERY, MOST_LOOKS = 1.0, 1500  # at the idle vehicles, beside one look after each answer


class Play:
    def __init__(self, instance: Instance, parameters: LiveParameters, run: Run) -> None:
        self.run, self.policy = run, parameters.make_policy()
        require_number("the policy's delay", self.policy.delay)
        require_number("the policy's most_offers", self.policy.most_offers, 1, whole=True)
        booked = booking_times(instance, parameters.notice)
        together = [pair for pair in ordered_pairs(instance) if booked[pair[0]] == booked[pair[1]]]
        self.played = parted(instance, pairs=together)
        if instance.has_traffic:
            self.played = on_clock(self.played, SAFE)
        in_advance = np.flatnonzero(booked == -math.inf)
        start = advance_plan(self.played, in_advance, parameters, run) if len(in_advance) else None
        self.dispatch = dispatch = Dispatch(instance, self.played, parameters, run, start)
        self.can_begin = load_start(self.played, dispatch.problem, dispatch.state, start)
        self.can_begin &= bool(has_plan(dispatch.state.best))

        self.to_come = _bookings_to_come(instance, booked) if self.can_begin else []
        self.collected: list[Booking] = []  # known, and not yet due for an answer
        self.due: list[Booking] = []
        opens = instance.first_departure
        step = max(LOOK_EVERY, instance.horizon / MOST_LOOKS)
        self.looks = np.arange(opens, opens + instance.horizon, step).tolist()[::-1]
        self.in_advance = len(in_advance)
        for request in in_advance.tolist():
            dispatch.learn_of([request], -math.inf)
        if self.can_begin:
            is_served = dispatch.state.fleet.usage[in_advance] > 0
            dispatch.promise(in_advance[is_served].tolist())
            dispatch.refused |= dict.fromkeys(in_advance[~is_served].tolist(), "")

    def advance(self, until: float = math.inf) -> bool:
        """Let time pass until bookings are `due`. False if none is by then."""
        while self.can_begin and not self.due:
            next_booked = self.to_come[-1][0] if self.to_come else math.inf
            deadline = (
                self.collected[0].booked_at + self.policy.delay if self.collected else math.inf
            )
            event = min(next_booked, deadline)
            while self.looks and self.looks[-1] < min(event, until):
                self.dispatch.drive_until(self.looks.pop())
                self._see_to_idle()
            self.dispatch.drive_until(min(event, until))
            if event > until or event == math.inf:
                break
            if next_booked < deadline or (next_booked == deadline and self.policy.delay):
                self.collected.append(self.dispatch.learn_of(self.to_come.pop()[1], event))
            else:
                self.due, self.collected = self.collected, []
        return bool(self.due)

    def offers(self, booking: Booking) -> tuple[Offer, ...]:
        return self.dispatch.offers(booking, int(self.policy.most_offers))

    def answer(self, offer: object) -> None:
        """Answer the first booking that is due."""
        if offer is None or not self.dispatch.take(self.due[0], offer):
            self.dispatch.refuse(self.due[0])
        self._close(self.due[0])

    def _close(self, booking: Booking) -> None:
        self.due.remove(booking)
        if not self.due:
            self._see_to_idle()
            dispatch = self.dispatch
            share = len(dispatch.bookings) / self.played.n_requests
            self.run.report(share, len(dispatch.refused), None)

    def ask_policy(self) -> None:
        """Have the policy answer all that are due."""
        while self._overrides("on_batch") and self.due and self._ask_about_batch():
            pass
        while self.due:
            booking, offers = self.due[0], self.offers(self.due[0])
            self.answer(self.policy.on_booking(View(self.dispatch), booking, offers))

    def _overrides(self, hook: str) -> bool:
        return getattr(getattr(self.policy, hook), "__func__", None) is not getattr(Policy, hook)

    def _ask_about_batch(self) -> bool:
        """False if the policy leaves the bookings to `on_booking`."""
        offers = {booking: self.offers(booking) for booking in self.due}
        chosen = self.policy.on_batch(View(self.dispatch), offers)
        if chosen is None:
            return False
        for offer in list(chosen) if isinstance(chosen, Iterable) else [chosen]:
            if not isinstance(offer, Offer) or offer.request not in offers:
                raise InputError(f"the policy answered {offer!r:.200}: expected some of the offers")
            if offer.request in self.due and self.dispatch.take(offer.request, offer):
                self._close(offer.request)
        if len(self.due) == len(offers):
            while self.due:
                self.answer(None)
        return True

    def _see_to_idle(self) -> None:
        dispatch, vehicles = self.dispatch, self.dispatch.idle_vehicles()
        if self._overrides("on_idle"):
            for vehicle in vehicles:
                errand = self.policy.on_idle(View(dispatch), vehicle_state(dispatch, vehicle))
                if errand is not None:
                    dispatch.order(vehicle, errand)
        elif vehicles:  # the same, at the kernels' speed
            dispatch.follow_advice(vehicles)

    def unchanging(self) -> Iterator[object]:
        """Yield the large parts that a copy of the day can share."""
        dispatch = self.dispatch
        yield from (
            dispatch.instance,
            self.played,
            dispatch.problem.matrix,
            dispatch.problem.lengths,
        )
        yield from (dispatch.places.keys, *self.to_come, *dispatch.bookings.values())
        yield from (*dispatch.decisions, *dispatch.places.known.values())
        for stops in dispatch.driven.stops:
            yield from stops

    def finish(self) -> Findings:
        dispatch = self.dispatch
        if not self.can_begin:
            return diagnosed_best(self.played, dispatch.problem, dispatch.state, self.run)
        while self.advance():
            self.ask_policy()
        return Findings(
            None,
            statistics=self._statistics(),
            lacking_alone=_lacking_with_breaks(self.played, dispatch.promised),
            causes={request: cause for request, cause in dispatch.refused.items() if cause},
            played=ended_on_arrival(dispatch.instance, dispatch.driven.routes()),
            decisions=tuple(dispatch.decisions),
        )

    def _statistics(self) -> dict[str, float]:
        dispatch = self.dispatch
        figures: dict[str, float] = {"iterations": dispatch.desk.steps_taken}
        figures["known_in_advance"] = self.in_advance / self.played.n_requests
        spans = np.array([each.milliseconds for each in dispatch.decisions if each.request])
        if len(spans):
            figures["mean_decision_ms"] = float(spans.mean())
            figures["p95_decision_ms"] = float(np.percentile(spans, HIGH_PERCENTILE))
            first, last = np.array_split(spans, 2)
            if len(last):
                figures["late_decision_ratio"] = float(last.mean() / first.mean())
        shifts = (
            abs(dispatch.traffic.real(dispatch.day.served_at.item(request)) - promised)
            for request, promised in dispatch.promised.items()
        )
        return figures | {"max_pickup_shift": max(shifts, default=0.0)}


def _bookings_to_come(instance: Instance, booked: Floats) -> list[tuple[float, list[int]]]:
    """Each time with a request or a round trip, the last first. Priority breaks ties."""
    round_trips = {request: members for members in instance.round_trips for request in members}
    bookings = []
    for request in np.lexsort((-instance.in_force.priority, booked)).tolist():
        trips = round_trips.get(request, [request])
        if booked[request] > -math.inf and request == trips[0]:
            bookings.append((booked.item(request), list(trips)))
    return bookings[::-1]


def _lacking_with_breaks(instance: Instance, served: Container[int]) -> dict[int, float]:
    """Try the requests that are left out alone, as the plain causes know nothing of breaks."""
    left_out = [request for request in range(instance.n_requests) if request not in served]
    if not left_out or not instance.in_force.break_minutes.any():
        return {}
    return lacking_alone(build_problem(instance), left_out)
