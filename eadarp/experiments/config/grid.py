"""Goes through a sweep's grids, and composes a config for each point of them."""

import inspect
import itertools
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from hydra.core.override_parser.types import Override, OverrideType
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from eadarp.errors import InputError, require_number, suggestion
from eadarp.experiments.config.build import solver_kind
from eadarp.experiments.config.command import MAX_RUNS, Axes, Axis, SweepCommand, parse_axes, quoted
from eadarp.experiments.config.composer import (
    Composed,
    Composer,
    cause,
    dotted_keys,
    with_overrides,
)
from eadarp.experiments.config.resolve import OPTION_KEYS, default_values
from eadarp.solvers import HOOKS, PARAMETERS
from eadarp.solvers.own.parameters import ARGUMENTS, CPUS, find_function

HYDRA_KEYS_IN_USE = ("hydra.searchpath", "hydra.mode", "hydra.sweeper.params", "hydra.job.name")
STUDY_KEYS = ("name", "overrides", "variants")


class GridPoint(NamedTuple):
    """A config before it is resolved, and the seeds to run it with if they are given apart."""

    config: DictConfig
    seeds: list[int] | None
    composed: Composed  # before the values were set
    files: dict[str, str]  # by dotted key, the file that set it


def grid_points(command: SweepCommand, presets: bool = True) -> Iterator[GridPoint]:
    """Yield the sweep's configs. Without `presets`, the grids of config files are left out."""
    grids = Grids(command)
    listed = grids.as_written(presets)
    require_sweepable(listed, grids.multirun)
    return itertools.chain.from_iterable(map(grids.points, listed))


class Grids:
    """A command's grids, and the configs at their points."""

    def __init__(self, command: SweepCommand, command_keys: Sequence[str] = ()) -> None:
        self.command_keys = command_keys  # that no config has, but a misspelt key may mean
        self.composer = Composer(command.config_dir, command.config_name, command.presets())
        self.composer.search_path = [
            each for each in command.overrides if each.startswith("hydra.searchpath=")
        ]
        self.given = parse_axes(command.overrides, self.composer)
        self.multirun = command.multirun
        self.composed: dict[tuple[str, ...], Composed] = {}  # by the overrides that choose files

    def as_written(self, presets: bool) -> list[Axes]:
        """List the grids: one per variant of the study, with the command line's keys on top."""
        for axis in self.given.values():
            if axis.parsed.is_hydra_override() and not axis.key.startswith(HYDRA_KEYS_IN_USE):
                warnings.warn(f"{axis.key} has no effect: Ray runs and MLflow logs", stacklevel=1)
        choices = [axis for axis in self.given.values() if self._chooses_files(axis)]
        first = self._compose(choices, [axis.values[0] for axis in choices])
        first.activate()
        has_study = bool(first.choice("study")) or "study" in first.job
        self.multirun = self.multirun or has_study or first.hydra.mode == RunMode.MULTIRUN
        grids = preset_grids(first, self.composer) if self.multirun and presets else [{}]
        for grid in grids:
            for axis in grid.values():
                if axis.key == "study":
                    raise axis.error("a grid cannot choose the study")
        return [{k: grid[k] for k in grid if k not in self.given} | self.given for grid in grids]

    def points(self, grid: Axes) -> Iterator[GridPoint]:
        """Compose once for each choice of files, and set the other values on copies."""
        choices = [axis for axis in grid.values() if self._chooses_files(axis)]
        settings = [axis for axis in grid.values() if not self._chooses_files(axis)]
        seeds = _plain_seeds(grid.get(("seed", None)))
        if seeds:
            settings = [axis for axis in settings if axis.key != "seed"]
        bases = [
            self._compose(choices, values)
            for values in itertools.product(*(axis.values for axis in choices))
        ]
        applying = applying_axes(settings, bases, self.command_keys)
        for base, axes in zip(bases, applying, strict=True):
            base.activate()
            files = base.files | {axis.key: axis.file for axis in grid.values()}
            # The instance changes least often, so that workers can reuse its fragments.
            axes.sort(key=lambda axis: axis.key != "instance")
            for values in itertools.product(*(axis.values for axis in axes)):
                overrides = _without_idle_keys(base, list(map(setting_override, axes, values)))
                yield GridPoint(with_overrides(base.job, overrides), seeds, base, files)

    def _chooses_files(self, axis: Axis) -> bool:
        """Tell whether the axis changes what Hydra composes, and does not just set a value."""
        if axis.parsed.is_hydra_override():
            return True
        return self.composer.is_group(axis.key) and not isinstance(axis.values[0], dict)

    def _compose(self, axes: list[Axis], values: Sequence[Any]) -> Composed:
        lines = tuple(filter(None, map(self._choice_line, axes, values)))
        if lines not in self.composed:
            self.composed[lines] = self.composer.compose(lines)
        return self.composed[lines]

    def _choice_line(self, axis: Axis, value: Any) -> str | None:
        """Write the override that chooses a config file, or None if none is needed."""
        if axis.parsed.is_hydra_override() or axis.parsed.is_delete() or isinstance(value, list):
            return axis.override(value).input_line
        ours = axis.key in ("solver", "study") and not axis.parsed.package
        listed = ours and axis.key in self.composer.groups_in_defaults
        if value is None and axis.key == "study":
            return "~study" if listed else None
        name, choices = str(getattr(value, "text", value)), self.composer.choices(axis.key)
        if not self.composer.has(f"{axis.key}/{name}"):
            raise axis.error(f"unknown {axis.key} {name!r}. {suggestion(name, choices)}")
        kind = None  # as it was typed
        if ours:  # these work with and without a +
            kind = OverrideType.CHANGE if listed else OverrideType.ADD
        return axis.override(quoted(name), kind).input_line


def require_sweepable(grids: list[Axes], multirun: bool) -> None:
    for axis in (axis for grid in grids for axis in grid.values()):
        if axis.parsed.is_interval_sweep():
            hint = "Only `eadarp tune` searches an interval, and only of a key of the solver"
            raise axis.error(f"{axis.key}: give a list or range() of values. {hint}")
    swept = [axis for grid in grids for axis in grid.values() if len(axis.values) > 1]
    for axis in swept:
        if axis.key in ("study", *OPTION_KEYS) or axis.parsed.is_hydra_override():
            raise axis.error(f"{axis.key} takes one value and cannot be swept")
        if not multirun:
            raise axis.error(f"{axis.key} has {len(axis.values)} values. Add -m to sweep over them")
    sizes = (math.prod(len(axis.values) for axis in grid.values()) for grid in grids)
    if sum(sizes) > MAX_RUNS:
        raise InputError(f"the sweep has more than the limit of {MAX_RUNS:,} runs")


def _plain_seeds(axis: Axis | None) -> list[int] | None:
    """Read the seeds if all are numbers, in which case their runs can share a config."""
    if axis is None or not all(isinstance(seed, int | float) for seed in axis.values):
        return None
    try:
        for seed in axis.values:
            require_number("seed", seed, whole=True)
    except InputError as error:
        raise axis.error(str(error)) from None
    return list(dict.fromkeys(map(int, axis.values)))


def preset_grids(composed: Composed, composer: Composer) -> list[Axes]:
    """Make a grid per variant. A variant's keys replace the study's, and those the sweeper's."""
    study: Any = OmegaConf.to_container(composed.job).get("study") or {}  # type: ignore[union-attr]

    def file(key: str) -> str:
        return composed.files.get(f"study.{key}") or composed.files.get("study", "study")

    def axes(key: str, lines: Any) -> Axes:
        if not isinstance(lines, list) or not all(isinstance(line, str) for line in lines):
            shape = "a list of lists" if key == "variants" else "a list"
            raise InputError(f"{file(key)}: {key} must be {shape} of key=value, not {lines!r}")
        return parse_axes(lines, composer, file(key))

    if not isinstance(study, dict):
        raise InputError(f"{file('')}: choose a study in the defaults list, or with study=NAME")
    if unknown := study.keys() - STUDY_KEYS:
        key = unknown.pop()
        hint = suggestion(str(key), STUDY_KEYS)
        raise InputError(f"{file(key)}: a study has no key {key!r}. {hint}")
    shared = _sweeper_axes(composed, composer) | axes("overrides", study.get("overrides") or [])
    variants = study.get("variants") or [[]]
    variants = variants if isinstance(variants, list) else [variants]
    return [shared | axes("variants", variant) for variant in variants]


def _sweeper_axes(composed: Composed, composer: Composer) -> Axes:
    file = composed.files.get("hydra.sweeper.params", "hydra.sweeper.params")
    whole = OmegaConf.create({"hydra": {"params": composed.hydra.sweeper.get("params") or {}}})
    try:
        params = dict(OmegaConf.merge(whole, composed.job).hydra.params)
    except (OmegaConfBaseException, TypeError, ValueError) as error:
        raise InputError(f"{file}: {cause(error)}") from None
    return parse_axes((f"{key}={value}" for key, value in params.items()), composer, file)


def setting_override(axis: Axis, value: Any) -> Override:
    """Make the override that gives the axis's key one of its values."""
    # `applying_axes` has vetted the key, so it may be added where a file leaves it out.
    strict = isinstance(value, dict) and axis.parsed.type == OverrideType.CHANGE
    return axis.override(value, None if strict else OverrideType.FORCE_ADD)


def applying_axes(
    axes: list[Axis], bases: list[Composed], command_keys: Sequence[str]
) -> list[list[Axis]]:
    """List for each base the axes that it takes, and refuse an axis that none does."""
    known = [_keys(base) for base in bases]
    taken: list[list[Axis]] = [[] for _ in bases]
    for axis in axes:
        is_added = axis.parsed.is_add() or axis.parsed.is_force_add()
        key = axis.key.partition("[")[0]
        without_indices = re.sub(r"(\.\d+)+$", "", key)
        takers = [
            index
            for index, base in enumerate(bases)
            if without_indices in known[index] or (is_added and _may_add(base, key, axes))
        ]
        if not takers:
            hint = _hint(axis, bases, set(command_keys).union(*known))
            raise axis.error(f"unknown key {axis.key!r}. {hint}")
        for index in takers:
            taken[index].append(axis)
    return taken


def _hint(axis: Axis, bases: list[Composed], known: set[str]) -> str:
    """Suggest what was meant by a key that no config has."""
    key = axis.key.partition("[")[0]
    if key == "solver._target_":
        return "It goes with solver=custom"
    if key == "solver.command":
        return "It goes with solver=command"
    hint = suggestion(axis.key, known - {"solver.name", "ray"})
    own = [base for base in bases if _built_in(base) in (None, *HOOKS)]
    if key.startswith("solver.") and own:
        hint += f" For a key of your own solver, policy or removal, write +{key}"
        if all(ARGUMENTS in _solver_values(base) for base in own):
            hint += f", and {{{key.removeprefix('solver.')}}} in its command"
    return hint


def _may_add(base: Composed, key: str, axes: list[Axis]) -> bool:
    """Tell whether `+key` applies to the base.

    A user's function takes any key of a solver, a program those that it has a placeholder for, and
    one of ours those of any of its policies or removals.
    """
    values = _solver_values(base)
    if not key.startswith("solver."):
        return True
    if ARGUMENTS in values:
        given = [axis.values for axis in axes if axis.key == f"solver.{ARGUMENTS}"]
        placeholder = rf"\{{'?{re.escape(key.removeprefix('solver.'))}\b"
        return re.search(placeholder, str(given or values[ARGUMENTS])) is not None
    if hook := HOOKS.get(_built_in(base) or ""):
        swept = [axis for axis in axes if axis.key == f"solver.{hook}"]
        named = [axis.override(value).value() for axis in swept for value in axis.values]
        return any(_takes(hook, each, key) for each in named or [values.get(hook)])
    return not _built_in(base)


def _takes(hook: str, target: object, key: str) -> bool:
    if target is None:
        return False
    signature = inspect.signature(find_function(target, hook, "mine.Mine"))
    try:
        signature.bind_partial(**{key.split(".")[1]: None})
    except TypeError:
        return False
    return True


def _without_idle_keys(base: Composed, overrides: list[Override]) -> list[Override]:
    """Where the policy or the removal is swept, leave out the keys that only the others take."""
    hook = HOOKS.get(_built_in(base) or "")
    named = [each.value() for each in overrides if each.key_or_group == f"solver.{hook}"]
    if not (hook and named):
        return overrides
    known = _keys(base)

    def applies(key: str) -> bool:
        if key == f"solver.{hook}_share":
            return named[0] is not None
        return key in known or not key.startswith("solver.") or _takes(hook, named[0], key)

    return [each for each in overrides if applies(each.key_or_group)]


def _solver_values(base: Composed) -> dict[str, Any]:
    values: Any = OmegaConf.to_container(base.job)
    return values["solver"] if isinstance(values.get("solver"), dict) else {}


def _built_in(base: Composed) -> str | None:
    """Name the base's solver if it is one of ours."""
    name = solver_kind(_solver_values(base), base.choice("solver"))
    return name if isinstance(name, str) and name in PARAMETERS else None


def _keys(base: Composed) -> set[str]:
    keys = {*dotted_keys(OmegaConf.to_container(base.job)), *dotted_keys(default_values())}
    if solver := _built_in(base):
        keys |= {f"solver.{key}" for key in PARAMETERS[solver]().values()}
    else:
        keys.add(f"solver.{CPUS}")
    return keys | {"solver", "study", "solver.time_limit"}
