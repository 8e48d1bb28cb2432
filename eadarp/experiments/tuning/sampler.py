"""Optuna: proposes settings, learns from their losses, and tells which parameters mattered."""

import math
import random
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.importance import FanovaImportanceEvaluator, get_param_importances
from optuna.samplers import TPESampler
from optuna.trial import create_trial
from scipy.stats import rankdata

from eadarp.experiments.tuning.space import (
    Choices,
    Interval,
    Setting,
    Space,
    random_setting,
    setting_text,
)

RANDOM_TRIALS = 8  # that are scored before the proposals follow the scores
MOST_DRAWS = 2000  # in search of an untried setting, after which none is taken to be left
FEWEST_FOR_IMPORTANCE = 10  # trials

Losses = Sequence[tuple[Setting, float]]  # settings, each with its loss as now estimated


class Sampler:
    """Proposes no setting twice. The same seed and losses give the same proposals."""

    def __init__(self, space: Space, seed: int) -> None:
        self.space, self.rng = space, random.Random(seed)
        self.distributions = {key: _distribution(values) for key, values in space.items()}
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        with _quietly():
            self.tpe = TPESampler(n_startup_trials=RANDOM_TRIALS, multivariate=True, seed=seed)

    def propose(self, losses: Losses, tried: Iterable[Setting]) -> Setting | None:
        """Choose the next setting, or None if all have been tried."""
        with _quietly():
            params = self._study(losses).ask(self.distributions).params
        setting = {key: _decoded(values, params[key]) for key, values in self.space.items()}
        taken = set(map(setting_text, tried))
        for _ in range(MOST_DRAWS):
            if setting_text(setting) not in taken:
                return setting
            setting = random_setting(self.space, self.rng)
        return None

    def importances(self, losses: Losses) -> dict[str, float]:
        """Share 1 out among the parameters, by fANOVA. Empty if the trials cannot tell."""
        inside = self._inside(losses)
        # By rank, or one failed run would outweigh all else.
        ranks = rankdata([loss for _, loss in inside]).tolist()
        if len(ranks) < FEWEST_FOR_IMPORTANCE or len(set(ranks)) == 1:
            return {}
        # fANOVA would weigh a logarithmic range evenly, so it gets the logarithms.
        logs = {
            key: each
            for key, each in self.space.items()
            if isinstance(each, Interval) and each.is_log
        }
        space = self.space | {
            key: Interval(math.log(each.low), math.log(each.high)) for key, each in logs.items()
        }
        ranked = [
            (setting | {key: math.log(setting[key]) for key in logs}, rank)
            for (setting, _), rank in zip(inside, ranks, strict=True)
        ]
        evaluator = FanovaImportanceEvaluator(seed=0)
        shares = get_param_importances(Sampler(space, seed=0)._study(ranked), evaluator=evaluator)
        return {key: float(share) for key, share in shares.items()}

    def _inside(self, losses: Losses) -> Losses:
        """Keep the settings within the space, which the defaults need not be."""
        return [
            (setting, loss)
            for setting, loss in losses
            if all(setting[key] in values for key, values in self.space.items())
        ]

    def _study(self, losses: Losses) -> optuna.Study:
        """Make a study with these trials.

        It is made anew each time, as Optuna takes a trial's loss only once. Waiting for the final
        one would hide the best trials, which run the longest.
        """
        study = optuna.create_study(sampler=self.tpe)
        for setting, loss in self._inside(losses):
            params = {key: _encoded(values, setting[key]) for key, values in self.space.items()}
            trial = create_trial(params=params, distributions=self.distributions, value=loss)
            study.add_trial(trial)
        return study


@contextmanager
def _quietly() -> Iterator[None]:
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        yield


def _distribution(values: Interval | Choices) -> BaseDistribution:
    """Describe the values to Optuna, which knows a choice by its index."""
    if isinstance(values, Choices):
        count = len(values.values)
        if values.is_ordered:
            return IntDistribution(0, count - 1)
        return CategoricalDistribution(range(count))
    if values.is_whole:
        return IntDistribution(int(values.low), int(values.high), log=values.is_log)
    return FloatDistribution(values.low, values.high, log=values.is_log)


def _encoded(values: Interval | Choices, value: Any) -> Any:
    return values.index(value) if isinstance(values, Choices) else value


def _decoded(values: Interval | Choices, value: Any) -> Any:
    return values.values[value] if isinstance(values, Choices) else values.rounded(value)
