"""Expands overrides and config files into the configs of a sweep's runs."""

from collections.abc import Iterable
from typing import NamedTuple

from omegaconf import OmegaConf

from eadarp.errors import InputError
from eadarp.experiments.config.command import SweepCommand
from eadarp.experiments.config.grid import GridPoint, grid_points
from eadarp.experiments.config.overrides import STUDY_NAME
from eadarp.experiments.config.resolve import OPTION_KEYS, Config, Options, resolve, review_keys

OWN_SWEEP = "sweep"  # stands for the study where there is none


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
