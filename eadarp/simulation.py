"""A live day that can be stepped through and copied; see docs/policies.md."""

import copy
import math
import os
from typing import Any, NamedTuple, cast

from eadarp.api import read
from eadarp.errors import InputError, require_number
from eadarp.formats.settings_names import INSTANCE_SETTINGS
from eadarp.model.decision import Decision
from eadarp.model.instance import Instance
from eadarp.model.result import Result
from eadarp.solvers import make_parameters
from eadarp.solvers.builtin import warm_up
from eadarp.solvers.context import Run
from eadarp.solvers.live.parameters import LiveParameters
from eadarp.solvers.live.play import Play
from eadarp.solvers.live.policy import Booking, Offer, Policy, State
from eadarp.solvers.live.view import View
from eadarp.solvers.replan.events import minutes_of
from eadarp.solvers.result_builder import make_result
from eadarp.solvers.scheduling import schedule_of


class Question(NamedTuple):
    """The arguments of `Policy.on_booking`."""

    state: State
    request: Booking
    offers: tuple[Offer, ...]


class Simulation:
    """Plays a day as `solve(instance, "live", seed, policy=policy, **parameters)` does."""

    def __init__(
        self,
        instance: Instance | str | os.PathLike[str],
        policy: Policy | None = None,
        seed: int = 0,
        **parameters: Any,
    ) -> None:
        if not isinstance(instance, Instance):
            what_if = {key: parameters.pop(key) for key in INSTANCE_SETTINGS if key in parameters}
            instance = read(instance, **what_if)
        self.instance = instance
        chosen = cast(LiveParameters, make_parameters("live", {"policy": policy, **parameters}))
        require_number("seed", seed, whole=True)
        warm_up("live")
        limit = math.inf if chosen.time_limit is None else chosen.time_limit
        self._play = Play(self.instance, chosen, Run(int(seed), limit))
        self._offers: tuple[Offer, ...] | None = None  # for the question that is open

    @property
    def state(self) -> State:
        return View(self._play.dispatch)

    @property
    def decisions(self) -> tuple[Decision, ...]:
        return tuple(self._play.dispatch.decisions)

    def next_booking(self) -> Question | None:
        """Go on until a booking needs an answer, and return it; None once the day is over."""
        if not self._play.advance():
            return None
        if self._offers is None:
            self._offers = self._play.offers(self._play.due[0])
        return Question(self.state, self._play.due[0], self._offers)

    def answer(self, offer: Offer | None) -> None:
        """Take an offer for that booking, or refuse it."""
        if self._offers is None:
            raise InputError("no booking is waiting for an answer. Call next_booking first")
        self._play.answer(offer)
        self._offers = None

    def run(self, until: float | str = math.inf) -> None:
        """Let the policy answer, up to a time such as "9:30" or in minutes."""
        until = math.inf if until == math.inf else minutes_of(self.instance, until)
        if self._offers is not None and (question := self.next_booking()):
            self.answer(self._play.policy.on_booking(*question))
        while self._play.advance(until):
            self._play.ask_policy()

    def result(self) -> Result:
        """Let the policy play the rest of the day, and return the checked plan."""
        self.run()
        findings, run = self._play.finish(), self._play.run
        settings = {"solver": "live", "seed": run.seed, **self._play.dispatch.parameters.values()}
        schedule = schedule_of(self.instance, findings)
        return make_result(self.instance, schedule, findings, run, settings)

    def copy(self) -> "Simulation":
        """Return a twin, with a copy of the policy, that goes its own way from here."""
        return copy.deepcopy(self, {id(each): each for each in self._play.unchanging()})
