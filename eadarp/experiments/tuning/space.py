"""The values that each searched parameter may take, and Optuna's choice among them."""

import math
import random
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import optuna
from hydra.core.override_parser.types import IntervalSweep
from optuna import distributions
from optuna.exceptions import ExperimentalWarning
from optuna.importance import FanovaImportanceEvaluator, get_param_importances
from optuna.samplers import TPESampler
from optuna.trial import create_trial
from scipy.stats import rankdata

from eadarp.experiments.cells.cell import param_text
from eadarp.experiments.config.command import Axis

DIGITS = 3  # that a tried value has, within its interval
LARGEST_END = 1e15

Setting = dict[str, Any]  # a value for each searched key, without the `solver.`
RANDOM_TRIALS = 8  # that are scored before the proposals follow the scores
MOST_DRAWS = 2000  # in search of an untried setting, after which none is taken to be left
FEWEST_FOR_IMPORTANCE = 10  # trials

Losses = Sequence[tuple[Setting, float]]  # settings, each with its loss as now estimated


@dataclass(frozen=True)
class Interval:
    """The numbers from `low` to `high`, both included."""

    low: float
    high: float
    is_whole: bool = False
    is_log: bool = False

    def __contains__(self, value: object) -> bool:
        if not _is_number(value):
            return False
        number: Any = value
        return self.low <= number <= self.high and not (self.is_whole and number % 1)

    def at(self, share: float) -> float:
        """Find the value at this share of the way from `low` to `high`."""
        if self.is_log:
            return self.rounded(self.low * (self.high / self.low) ** share)
        return self.rounded(self.low + share * (self.high - self.low))

    def rounded(self, value: float) -> float:
        """Drop the digits that no search could tell apart, so that a setting can be read."""
        if self.is_whole:
            return round(value)
        scale = min(value, self.high - self.low) if self.is_log else self.high - self.low
        short = round(value, DIGITS - 1 - math.floor(math.log10(scale / 2)))
        return min(max(short, self.low), self.high)

    def middle(self) -> float:
        return self.at(0.5)

    def draw(self, rng: random.Random) -> float:
        return self.at(rng.random())

    def probes(self) -> list[Any]:
        """List the values by which to tell whether a solver takes the interval."""
        fraction = self.low + min(0.5, (self.high - self.low) / math.pi)
        return [self.low, self.high] if self.is_whole else [self.low, self.high, fraction]

    def __str__(self) -> str:
        text = f"interval({param_text(self.low)},{param_text(self.high)})"
        text = f"int({text})" if self.is_whole else text
        return f"tag(log,{text})" if self.is_log else text


@dataclass(frozen=True)
class Choices:
    values: list[Any]  # in rising order, if all are numbers

    @property
    def is_ordered(self) -> bool:
        return len(self.values) > 2 and all(map(_is_number, self.values))

    def __contains__(self, value: object) -> bool:
        return value_text(value) in map(value_text, self.values)

    def index(self, value: object) -> int:
        return list(map(value_text, self.values)).index(value_text(value))

    def middle(self) -> Any:
        return self.values[len(self.values) // 2 if self.is_ordered else 0]

    def draw(self, rng: random.Random) -> Any:
        return rng.choice(self.values)

    def probes(self) -> list[Any]:
        return [self.values[0], self.values[-1]] if self.is_ordered else self.values

    def __str__(self) -> str:
        return ",".join(map(value_text, self.values))


Space = dict[str, Interval | Choices]  # by the same keys as a setting


def random_setting(space: Space, rng: random.Random) -> Setting:
    return {key: values.draw(rng) for key, values in space.items()}


def read_range(axis: Axis) -> Interval | Choices:
    """Read the values that an override asks to search."""
    if axis.parsed.is_interval_sweep():
        return _interval(axis, axis.values[0])
    plain = (axis.override(value).value() for value in axis.values)
    values = list({value_text(value): value for value in plain}.values())
    return Choices(sorted(values) if all(map(_is_number, values)) else values)


def _interval(axis: Axis, sweep: IntervalSweep) -> Interval:
    low: Any = sweep.start
    high: Any = sweep.end
    if unknown := sweep.tags - {"log"}:
        raise axis.error(f"{axis.key}: the only tag is log, not {min(unknown)!r}")
    if not (abs(low) <= LARGEST_END and abs(high) <= LARGEST_END):
        raise axis.error(f"{axis.key}: an interval needs finite ends, within ±{LARGEST_END:g}")
    if low >= high:
        raise axis.error(f"{axis.key}: an interval goes from a lower to a higher number")
    if sweep.tags and low <= 0:
        raise axis.error(f"{axis.key}: an interval with the tag log must begin above 0")
    return Interval(low, high, isinstance(low, int), bool(sweep.tags))


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def value_text(value: object) -> str:
    """Write a value as on the command line."""
    if value is None:
        return "null"
    return str(value).lower() if isinstance(value, bool) else param_text(value)


def setting_text(setting: Setting) -> str:
    return " ".join(f"{key}={value_text(value)}" for key, value in setting.items())


class Sampler:
    """Proposes no setting twice. The same seed and losses give the same proposals."""

    def __init__(self, space: Space, seed: int) -> None:
        self.space, self.rng = space, random.Random(seed)
        self.distributions = {key: _distribution(values) for key, values in space.items()}
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
            self.tpe = TPESampler(n_startup_trials=RANDOM_TRIALS, multivariate=True, seed=seed)

    def propose(self, losses: Losses, tried: Iterable[Setting]) -> Setting | None:
        """Choose the next setting, or None if all have been tried."""
        with warnings.catch_warnings(action="ignore", category=ExperimentalWarning):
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


def _distribution(values: Interval | Choices) -> distributions.BaseDistribution:
    """Describe the values to Optuna, which knows a choice by its index."""
    if isinstance(values, Choices):
        count = len(values.values)
        if values.is_ordered:
            return distributions.IntDistribution(0, count - 1)
        return distributions.CategoricalDistribution(range(count))
    if values.is_whole:
        return distributions.IntDistribution(int(values.low), int(values.high), log=values.is_log)
    return distributions.FloatDistribution(values.low, values.high, log=values.is_log)


def _encoded(values: Interval | Choices, value: Any) -> Any:
    return values.index(value) if isinstance(values, Choices) else value


def _decoded(values: Interval | Choices, value: Any) -> Any:
    return values.values[value] if isinstance(values, Choices) else values.rounded(value)
