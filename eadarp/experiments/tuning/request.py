"""Reads what `eadarp tune` is asked to do, and refuses bad input before anything starts."""

import re
import warnings
from dataclasses import replace
from typing import Any, NamedTuple

from omegaconf import OmegaConf

from eadarp.errors import InputError, require_number
from eadarp.experiments.cells.cleaning import DIGEST_LENGTH, digest
from eadarp.experiments.cells.scores import Objective
from eadarp.experiments.config.build import CellBuilder
from eadarp.experiments.config.command import Axes, Axis, SweepCommand
from eadarp.experiments.config.expand import expand_points
from eadarp.experiments.config.grid import GridPoint, Grids, require_sweepable
from eadarp.experiments.config.resolve import Options
from eadarp.experiments.tuning.cases import Case, Cases, FirstTrial, cases_at, configs_at
from eadarp.experiments.tuning.space import Interval, Setting, Space, read_range, value_text
from eadarp.solvers import PARAMETERS, make_parameters
from eadarp.solvers.own.parameters import TARGET, signature_defaults

INSTANCE = "instance", None
NAME_LENGTH = 40  # of the solver, in a study's name
LIMITS = ("time_limit", "iterations")
_ABSENT = object()


class TuningBudget(NamedTuple):
    """The keys that a tuning has and a sweep lacks, besides `test` and `objective`."""

    trials: int = 50
    parallel_trials: int = 8
    search_seed: int = 0


TUNING_KEYS = ("test", "objective", *TuningBudget._fields)


class TuningSpec(NamedTuple):
    space: Space
    first: FirstTrial
    training: Cases
    test: Cases  # may be empty
    budget: TuningBudget
    options: Options
    objective: Objective

    @property
    def study(self) -> str:
        """A name for all that decides the race. More trials go on under the same."""
        runs = [(case.spec.key, case.spec.seeds) for case in self.training.listed]
        text = ascii((self.space, runs, self.budget._replace(trials=0), self.objective))
        solver = re.sub(r"[^\w-]", "_", self.training.listed[0].spec.solver, flags=re.ASCII)
        return f"tune-{solver[:NAME_LENGTH]}-{digest(text, DIGEST_LENGTH)}"


def read_request(command: SweepCommand) -> TuningSpec:
    grids = Grids(command, TUNING_KEYS)
    listed = grids.as_written(presets=True)
    searched = _searched_axes(listed)
    budget, objective = _budget(listed[0]), _objective(listed[0])
    test_axis = listed[0].get(("test", None))
    taken = {*TUNING_KEYS, *(axis.key for axis in searched.values())}
    fixed = [{key: axis for key, axis in grid.items() if axis.key not in taken} for grid in listed]
    require_sweepable(fixed, multirun=True)
    space = {axis.key.removeprefix("solver."): read_range(axis) for axis in searched.values()}
    space = dict(sorted(space.items()))

    # With a value for each searched key, the configs are checked as a sweep's are.
    samples = {key: replace(axis, values=[_sample(axis)]) for key, axis in searched.items()}
    sampled = (point for grid in fixed for point in grids.points(grid | samples))
    options = expand_points(sampled).options

    points = [point for grid in fixed for point in grids.points(grid)]
    builder = CellBuilder()
    first = _first_trial(space, points[0], builder)
    training = cases_at(points, first, builder)
    _require_accepted(space, first, points[0], builder)
    test: list[Case] = []
    if test_axis and test_axis.values != [None]:
        instances = replace(test_axis, parsed=replace(test_axis.parsed, key_or_group="instance"))
        unseen = (point for grid in fixed for point in grids.points(grid | {INSTANCE: instances}))
        test = cases_at(unseen, first, builder)
    training = _without_tested(training, test)
    cases = Cases(training, first, builder), Cases(test, first, builder)
    return TuningSpec(space, first, *cases, budget, options, objective)


def _searched_axes(grids: list[Axes]) -> Axes:
    """Find the solver's keys that have several values, and refuse more than one solver."""
    solvers = [
        {key: axis for key, axis in grid.items() if axis.key.partition(".")[0] == "solver"}
        for grid in grids
    ]
    if any(axes != solvers[0] for axes in solvers):
        raise InputError("the study's variants differ in their solver, and a tuning has one")
    searched = {key: axis for key, axis in solvers[0].items() if _has_several(axis)}
    for axis in searched.values():
        if axis.key in ("solver", "solver.name"):
            raise axis.error("tune one solver at a time, and then compare them in a sweep")
        if axis.key.removeprefix("solver.") in LIMITS:
            message = f"{axis.key} is searched, and time has no price: its highest value may win"
            warnings.warn(message, stacklevel=1)
    if not searched:
        raise InputError(
            "there is nothing to tune. Give a key of the solver an interval or a list, as in "
            "'solver.theta_max=interval(0.3,3)' or solver.two_opt=true,false"
        )
    return searched


def _has_several(axis: Axis) -> bool:
    return len(axis.values) > 1 or axis.parsed.is_interval_sweep()


def _sample(axis: Axis) -> Any:
    return axis.values[0].start if axis.parsed.is_interval_sweep() else axis.values[0]


def _budget(grid: Axes) -> TuningBudget:
    values = {}
    for key, least, most in (
        ("trials", 1, 100_000),
        ("parallel_trials", 1, 10_000),
        ("search_seed", 0, 1e9),
    ):
        if axis := grid.get((key, None)):
            if _has_several(axis):
                raise axis.error(f"{key} takes one value")
            value = axis.override(axis.values[0]).value()
            require_number(key, value, least, most, whole=True)
            values[key] = int(axis.values[0])
    return TuningBudget(**values)


def _objective(grid: Axes) -> Objective:
    if not (axis := grid.get(("objective", None))):
        return Objective()
    name = axis.override(axis.values[0]).value()
    if _has_several(axis) or not isinstance(name, str):
        raise axis.error("objective takes one metric, as in mean_wait, or -NAME for the highest")
    return Objective(name.removeprefix("-"), -1 if name.startswith("-") else 1)


def _first_trial(space: Space, point: GridPoint, builder: CellBuilder) -> FirstTrial:
    """Take each key's default, or else the middle of its range."""
    raw = OmegaConf.create(OmegaConf.to_container(point.config))
    middles = {key: values.middle() for key, values in space.items()}
    unset = {key: middles[key] for key in space if not _is_set(raw, f"solver.{key}")}
    config = configs_at(point, unset)[0]
    work = builder.build(config).work
    inherent = make_parameters(work.solver, {}).values() if work.solver in PARAMETERS else {}
    if work.target:
        inherent |= signature_defaults({TARGET: work.target})
    solver = OmegaConf.create(config.values["solver"])
    setting: Setting = {}
    for key in space:
        value = inherent.get(key, unset[key]) if key in unset else OmegaConf.select(solver, key)
        setting[key] = OmegaConf.to_container(value) if OmegaConf.is_config(value) else value
    return FirstTrial(setting, {key: unset[key] for key in unset if key not in inherent})


def _is_set(config: Any, key: str) -> bool:
    found = OmegaConf.select(config, key, default=_ABSENT, throw_on_resolution_failure=False)
    return found is not _ABSENT


def _require_accepted(
    space: Space, first: FirstTrial, point: GridPoint, builder: CellBuilder
) -> None:
    """Refuse a range with values that the solver would refuse."""
    for key, values in space.items():
        for value in values.probes():
            try:
                builder.build(configs_at(point, first.given | {key: value})[0])
            except InputError as error:
                if isinstance(values, Interval) and not values.is_whole and "whole" in str(error):
                    whole = replace(values, is_whole=True)
                    raise InputError(f"{key} takes whole numbers: write {whole}") from None
                raise InputError(
                    f"solver.{key}={values} includes {value_text(value)}, but {error}"
                ) from None


def _without_tested(training: list[Case], test: list[Case]) -> list[Case]:
    """Keep the test instances out of the training, under whatever name it has them."""
    tested = {case.spec.source for case in test}
    shared = sorted({case.spec.instance.name for case in training if case.spec.source in tested})
    kept = [case for case in training if case.spec.source not in tested]
    if not kept:
        raise InputError(
            f"test has every training instance ({', '.join(shared)}), which leaves none to search "
            "on. Give instance= and test= different ones"
        )
    if shared:
        message = f"left out of the training, as they are in the test: {', '.join(shared)}"
        warnings.warn(message, stacklevel=1)
    return kept
