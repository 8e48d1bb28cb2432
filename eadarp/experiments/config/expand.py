"""Expands Hydra overrides into one plain config per combination, seeds apart.

Hydra parses the overrides and composes the config groups. Its launchers are not used: composing
each of 22,800 jobs would take an hour.
"""

import copy
import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

from hydra import compose, initialize_config_dir
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import (
    Glob,
    Override,
    OverrideType,
    Quote,
    QuotedString,
    Transformer,
)
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from eadarp.datasets.index import benchmarks
from eadarp.errors import InputError, require_number, suggestion
from eadarp.paths import config_folder

MAX_RUNS = 1_000_000
OWN_SWEEP = "sweep"  # stands for the study where there is none
SINGLE_VALUED = ("study", "experiment", "tracking_uri", "force", "ray.address", "ray.num_cpus")
TEXT_KEYS = ("instance", "experiment", "tracking_uri", "ray.address")

Axes = dict[str, list[Any]]


class Sweep(NamedTuple):
    study: str
    configs: list[dict[str, Any]]
    seeds: list[int]


def expand(arguments: Sequence[str], multirun: bool) -> Sweep:
    axes = _parse(arguments)
    for key, values in axes.items():
        if len(values) > 1 and key in SINGLE_VALUED:
            raise InputError(f"{key} takes one value and cannot be swept")
        if len(values) > 1 and not multirun and "study" not in axes:
            raise InputError(f"{key} has {len(values)} values. Add -m to sweep over them")
    (study,) = axes.pop("study", [None])
    preset = {} if study is None else _composed("study", study)["study"]
    axes = _parse(preset.get("overrides", [])) | axes
    seeds = axes.pop("seed", [_composed("solver", "da")["seed"]])
    for seed in seeds:
        require_number("seed", seed, whole=True)
    grids = [_parse(variant) | axes for variant in preset.get("variants", [[]])]
    if len(seeds) * sum(math.prod(map(len, grid.values())) for grid in grids) > MAX_RUNS:
        raise InputError(f"the sweep has more than the limit of {MAX_RUNS:,} runs")
    configs = [config for grid in grids for config in _combinations(grid)]
    return Sweep(study or OWN_SWEEP, configs, list(dict.fromkeys(map(int, seeds))))


def choices(group: str) -> list[str]:
    return sorted(path.stem for path in (config_folder() / group).glob("*.yaml"))


def _parse(arguments: Sequence[str]) -> Axes:
    axes: Axes = {}
    for argument in arguments:
        override = _parse_one(argument)
        key = override.key_or_group
        if key in axes:
            raise InputError(f"{key} is given twice. List its values with commas: {key}=1,2")
        axes[key] = _values(override)
        if not axes[key]:
            raise InputError(f"{argument} has no values, so the sweep is empty")
    return axes


def _parse_one(argument: str) -> Override:
    key, equals, text = argument.partition("=")
    quoted = argument
    plain = text != "null" and not text.startswith(("'", '"', "glob(", "choice("))
    if equals and key in TEXT_KEYS and plain:
        # Hydra's grammar wants quotes around paths and names with anything but plain ASCII.
        parts = text.split(",") if key == "instance" else [text]
        quoted = f"{key}=" + ",".join(
            QuotedString(part, Quote.single).with_quotes() for part in parts
        )
    try:
        override = OverridesParser.create().parse_override(quoted)
    except HydraException as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"cannot read {argument!r} as key=value: {cause}") from None
    if override.type == OverrideType.DEL or override.package:
        raise InputError(f"cannot read {argument!r} as key=value")
    return override


def _values(override: Override) -> list[Any]:
    key, value = override.key_or_group, override.value()
    if isinstance(value, Glob):
        if key not in ("instance", "solver"):
            raise InputError(f"glob() chooses instances or solvers, not {key}")
        return value.filter(list(benchmarks()) if key == "instance" else choices(key))
    if not override.is_sweep_override():
        return [value]
    if not override.is_discrete_sweep():
        raise InputError(f"{key}: give a list or range() of values")
    try:
        values = override.sweep_iterator(Transformer.identity)
        listed = list(itertools.islice(values, MAX_RUNS + 1))
    except (HydraException, ValueError) as error:
        raise InputError(f"{key}: {error}") from None
    return [getattr(each, "text", each) for each in listed]


@cache
def _composed_once(group: str, choice: str) -> dict[str, Any]:
    with initialize_config_dir(str(config_folder()), version_base="1.3"):
        config: Any = OmegaConf.to_container(compose("sweep", [f"{group}={choice}"]))
    return config


def _composed(group: str, choice: Any) -> dict[str, Any]:
    if choice not in choices(group):
        raise InputError(f"unknown {group} {choice!r}. {suggestion(str(choice), choices(group))}")
    return copy.deepcopy(_composed_once(group, choice))


def _keys(config: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in config.items():
        yield from _keys(value, f"{key}.") if isinstance(value, dict) else [prefix + key]


def _combinations(axes: Axes) -> Iterator[dict[str, Any]]:
    """A solver's parameter applies to those of the chosen solvers that have it."""
    bases = [_composed("solver", solver) for solver in axes.get("solver", ["da"])]
    known = {key for base in bases for key in _keys(base)} - {"solver.name"} | {"solver", "study"}
    for key in axes:
        if key not in known:
            raise InputError(f"unknown key {key!r}. {suggestion(key, known)}")
    for base in bases:
        # The instance changes least often, so that workers can reuse its fragments.
        keys = sorted(axes.keys() & set(_keys(base)), key=lambda key: (key != "instance", key))
        for values in itertools.product(*(axes[key] for key in keys)):
            config = copy.deepcopy(base)
            for key, value in zip(keys, values, strict=True):
                group, _, name = key.rpartition(".")
                (config[group] if group else config)[name] = value
            yield _resolved(config) if any("${" in str(value) for value in values) else config


def _resolved(config: dict[str, Any]) -> Any:
    try:
        return OmegaConf.to_container(OmegaConf.create(config), resolve=True)
    except OmegaConfBaseException as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{cause}. Write \\${{ for the characters themselves") from None
