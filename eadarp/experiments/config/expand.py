"""Expands overrides and config files into the configs of a sweep's runs, or prints them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from omegaconf import OmegaConf

from eadarp.errors import InputError, suggestion
from eadarp.experiments.config.command import STUDY_NAME, SweepCommand
from eadarp.experiments.config.grid import GridPoint, grid_points
from eadarp.experiments.config.resolve import (
    OPTION_KEYS,
    Config,
    Options,
    plain,
    resolve,
    review_keys,
    set_seed,
)

OWN_SWEEP = "sweep"  # stands for the study where there is none
PARTS = ("job", "hydra", "all")


class Expansion(NamedTuple):
    study: str
    configs: list[Config]
    options: Options


def expand(command: SweepCommand) -> Expansion:
    """Resolve each point of the command's grids, and read what holds for the whole sweep."""
    return expand_points(grid_points(command))


def expand_points(points: Iterable[GridPoint]) -> Expansion:
    configs: list[Config] = []
    study = None
    first = None  # the first point's config
    reviewed = None  # the composition whose keys were last looked over
    for point in points:
        first = first or point.config
        OmegaConf.copy_cache(first, point.config)  # one ${now:...} for the whole sweep
        if reviewed is not point.composed:
            review_keys(point.config, point.files)
        study, reviewed = point.composed.choice("study"), point.composed
        configs += resolve(point.config, point.seeds, point.composed.choice("solver"), point.files)
    with configs[0].blaming(OPTION_KEYS):
        chosen = {Options.of(config.known) for config in configs}
    if len(chosen) > 1:
        raise InputError(f"each of {', '.join(OPTION_KEYS)} takes one value for the whole sweep")
    if study and not STUDY_NAME.fullmatch(study):
        raise InputError(
            f"a study's name has up to 100 letters, digits, spaces and _ . / -, not {study!r}"
        )
    return Expansion(study or OWN_SWEEP, configs, chosen.pop())


def show_configs(command: SweepCommand, part: str, package: str | None, resolve: bool) -> None:
    """Print the config, or with `multirun` every run's, as YAML documents."""
    if part not in PARTS:
        raise InputError(f"--cfg has no part {part!r}. {suggestion(part, PARTS)}")
    separator = ""
    for point in grid_points(command, presets=command.multirun):
        seeds: Iterable[int | None] = point.seeds or (None,)
        for seed in seeds:
            if seed is not None:
                set_seed(point.config, seed)
            job = plain(point.config, point.files) if resolve else point.config
            parts = {"hydra": {"hydra": point.composed.hydra}, "job": job}
            chosen: Any = parts.values() if part == "all" else [parts[part]]
            shown = OmegaConf.to_container(OmegaConf.merge({}, *chosen))
            print(separator + _text(shown, package), end="")
            separator = "---\n"


def _text(values: Any, package: str | None) -> str:
    if package in (None, "_global_"):
        return OmegaConf.to_yaml(values)
    for key in str(package).split("."):
        if not isinstance(values, dict) or key not in values:
            raise InputError(f"--package: the config has no key {package!r}")
        values = values[key]
    if isinstance(values, dict | list):
        return f"# @package {package}\n{OmegaConf.to_yaml(values)}"
    return f"{values}\n"
