"""Races settings against the best so far on the same cases, and drops those clearly behind."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import fmean
from typing import Protocol

from scipy.stats import wilcoxon

from eadarp.errors import InputError
from eadarp.experiments.cells.scores import NO_PLAN, Score
from eadarp.experiments.tracking.tunings import Fate
from eadarp.experiments.tuning.scores import Scale, differences, failed, is_lower, shortfall
from eadarp.experiments.tuning.space import Losses, Sampler, Setting

FIRST_HEAT = 5  # cases
HEAT_GROWTH = 1.5  # of the cases that a trial has met, from one judgement to the next
DROP_P = 0.1


class Runner(Protocol):
    """Runs a setting on some of the cases, which are numbered from 0."""

    def start(self, setting: Setting, cases: range) -> None:
        """Begin the runs. Raises InputError if the solver refuses the setting."""

    def finish(self, setting: Setting, cases: range) -> list[Score]:
        """Wait for the runs."""


@dataclass
class Trial:
    number: int  # from 1
    setting: Setting
    heat: range  # the cases that it is running
    results: list[Score] = field(default_factory=list)  # of the cases before those
    fate: Fate | None = None
    refusal: str = ""
    tried_early: set[int] = field(default_factory=set)  # cases run out of their turn

    @property
    def runs(self) -> int:
        return len(self.tried_early.union(range(len(self.results))))


class Race:
    """Several trials run at once, and are judged strictly in turn, whichever runs end first.

    So the course of a race depends only on the results. As every trial needs as many turns to get
    through, a later one never affects an earlier one, and a longer race begins like a shorter one.
    """

    def __init__(self, sampler: Sampler, runner: Runner, cases: int, first: Setting) -> None:
        self.sampler, self.runner, self.cases = sampler, runner, cases
        self.scale = Scale(cases)
        self.best = Trial(1, first, heat=range(cases))
        self.trials = [self.best]

    def run(self, trials: int, at_once: int) -> Iterator[Trial]:
        """Hold up to so many trials, and yield each when its fate is known."""
        self.runner.start(self.best.setting, self.best.heat)
        running = deque([self.best])
        while True:
            has_room = len(running) < at_once and len(self.trials) < trials
            tried = (trial.setting for trial in self.trials)
            if has_room and (setting := self.sampler.propose(self.losses(), tried)):
                trial = Trial(len(self.trials) + 1, setting, heat=range(0))
                self.trials.append(trial)
            elif running:
                trial = running.popleft()
                trial.results += self.runner.finish(trial.setting, trial.heat)
                trial.fate = self._judge(trial)
            else:
                return
            if trial.fate is None:
                self._start_heat(trial)
            if trial.fate is None:
                running.append(trial)
                continue
            if trial.fate == "best so far":
                self.best = trial
            yield trial

    def losses(self) -> Losses:
        """Estimate the mean loss of each trial that there is any news of, ended or not."""
        best = self.scale.losses(self.best.results)
        known = (trial for trial in self.trials if trial.results or trial.fate)
        return [(trial.setting, self._estimate(trial, best)) for trial in known]

    def _start_heat(self, trial: Trial) -> None:
        met = len(trial.results)
        trial.heat = range(met, min(self.cases, max(FIRST_HEAT, math.ceil(HEAT_GROWTH * met))))
        try:
            self.runner.start(trial.setting, trial.heat)
        except InputError as error:
            trial.fate, trial.refusal = "refused", str(error)

    def _judge(self, trial: Trial) -> Fate | None:
        """Decide the trial's fate, or return None if it is to go on."""
        best = self.scale.losses(self.best.results)
        changes = differences(self.scale.losses(trial.results), best)
        if len(trial.results) == self.cases:
            return "best so far" if trial is self.best or is_lower(changes) else "beaten"
        cannot_catch_up = shortfall(trial.results) > shortfall(self.best.results)
        if cannot_catch_up or _has_no_plan(trial):
            return "dropped"
        best_fails_later = failed(self.best.results[len(trial.results) :]) > 0
        if best_fails_later or not _is_clearly_worse(changes) or self._serves_more_later(trial):
            return None
        return "dropped"

    def _serves_more_later(self, trial: Trial) -> bool:
        """Run the trial on the next few cases where the best leaves riders out, and compare.

        A rider outweighs any cost, so the cases that it has met cannot show that it is behind.
        """
        met, best = len(trial.results), self.best.results
        hard = [case for case in range(met, self.cases) if best[case].unserved][:FIRST_HEAT]
        heats = [range(case, case + 1) for case in hard]
        try:
            for heat in heats:
                self.runner.start(trial.setting, heat)
        except InputError:
            return False
        trial.tried_early.update(hard)
        ours = trial.results + [self.runner.finish(trial.setting, heat)[0] for heat in heats]
        theirs = best[:met] + [best[case] for case in hard]
        return shortfall(ours) < shortfall(theirs)

    def _estimate(self, trial: Trial, best: list[float]) -> float:
        """Estimate the mean loss over all cases, by how the trial differs from the best."""
        if trial.fate == "refused" or _has_no_plan(trial):
            return self.scale.losses([NO_PLAN])[0]
        return fmean(best) + fmean(differences(self.scale.losses(trial.results), best))


def _has_no_plan(trial: Trial) -> bool:
    return failed(trial.results) == len(trial.results)


def _is_clearly_worse(changes: list[float]) -> bool:
    if is_lower(changes) or not any(changes):
        return False
    test = wilcoxon(changes, alternative="greater", correction=True, method="asymptotic")
    return bool(test.pvalue < DROP_P)
