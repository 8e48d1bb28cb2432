"""Turns configs into cells, which reads and validates all their input."""

import json
import os
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from eadarp.api import read
from eadarp.datasets.index import benchmark_name, content_key
from eadarp.errors import InputError
from eadarp.experiments.cells.cell import DAY_PARAMS
from eadarp.experiments.cells.spec import CellSpec
from eadarp.experiments.config.resolve import Config, run_timeout
from eadarp.experiments.running import code
from eadarp.experiments.running.bootstrap import Files
from eadarp.experiments.running.work import CHECK_CURVE, Work
from eadarp.formats.benchmark_writer import require_benchmark_format
from eadarp.formats.scenario.curve_what_if import with_charging_curve
from eadarp.formats.settings_names import FLEET_SETTINGS, MODEL_SETTINGS, RULE_SETTINGS
from eadarp.model.instance import Instance
from eadarp.model.overrides import require_costs
from eadarp.solvers import HOOKS, PARAMETERS, make_parameters
from eadarp.solvers.own.parameters import (
    ARGUMENTS,
    FUNCTION,
    PROGRAM,
    TARGET,
    named_paths,
    own_parameters,
    signature_defaults,
)


class _ReadInstance(NamedTuple):
    instance: Instance
    source: str
    version: str
    benchmark: str | None
    place: str


class CellBuilder:
    """Makes cells one at a time, and reads each instance and each of a solver's files once."""

    def __init__(self) -> None:
        self.instances: dict[str, _ReadInstance] = {}
        self.path_hash = cache(code.path_hash)

    def build(self, config: Config) -> CellSpec:
        fleet = {key: each for key, each in config.pick(FLEET_SETTINGS).items() if each is not None}
        with config.blaming(["instance", *fleet]):
            found = self._read(config.known["instance"], fleet)
        with config.blaming(MODEL_SETTINGS):
            instance = found.instance.with_settings(**config.pick(MODEL_SETTINGS))
        with config.blaming(RULE_SETTINGS):
            instance = instance.with_rules(**config.pick(RULE_SETTINGS))
        with config.blaming([*MODEL_SETTINGS, *RULE_SETTINGS]):
            require_costs(instance)
        name, work, shipped = _choose_solver(config)
        if work.solver == PROGRAM:
            require_benchmark_format(instance)
        if (curve := config.known[CHECK_CURVE]) is not None:
            with config.blaming([CHECK_CURVE]):
                with_charging_curve(instance, curve, CHECK_CURVE)  # to refuse a bad one now
                if work.solver == "live":
                    raise InputError(f"{CHECK_CURVE} is for plans made ahead, and not for live")
            work = work._replace(check_curve=curve)
        target = work.target
        defaults = signature_defaults(work.parameters | {TARGET: target}) if target else {}
        is_ours = work.solver in PARAMETERS and not target
        paths = [] if is_ours else named_paths([work.parameters, defaults])
        return CellSpec(
            **found._replace(instance=instance)._asdict(),
            solver=name,
            work=work,
            shipped=shipped,
            files={path: self.path_hash(path) for path in paths if path not in work.own},
            defaults=defaults,
            config=config.values,
            seeds=config.seeds,
        )

    def _read(self, name: Any, fleet: dict[str, Any]) -> _ReadInstance:
        """Read an instance with these changes to its fleet."""
        key = repr((name, fleet))
        if key not in self.instances:
            if type(name) is int:  # YAML makes a number of a folder named 2024
                name = str(name)
            instance = read(name, **fleet)

            def with_only(*keys: str) -> Instance:
                some = {key: value for key, value in fleet.items() if key in keys}
                return instance if some == fleet else self._read(name, some).instance

            source = content_key(with_only(*DAY_PARAMS))
            version = with_only("date").fingerprint[: code.HASH_LENGTH]
            place = os.path.abspath(name) if os.path.exists(name) else name
            benchmark = benchmark_name(instance)
            self.instances[key] = _ReadInstance(instance, source, version, benchmark, place)
        return self.instances[key]


def build_cells(configs: list[Config]) -> list[CellSpec]:
    """Make a cell of each config, and merge those that differ in nothing that matters.

    Every instance is read, so that bad input is refused before anything starts.
    """
    builder = CellBuilder()
    cells: dict[str, CellSpec] = {}
    for config in configs:
        cell = builder.build(config)
        twin = cells.get(cell.key)
        cells[cell.key] = twin.with_more_seeds(cell.seeds) if twin else cell
    return list(cells.values())


def solver_kind(values: dict[str, Any], preset: str | None) -> Any:
    """Tell which of our solvers the values are for, going by the keys before the name."""
    if TARGET in values:
        return FUNCTION
    if ARGUMENTS in values:
        return PROGRAM
    return values.get("name", preset or "da")


def _choose_solver(config: Config) -> tuple[str, Work, Files]:
    """Validate the config's solver with its parameters. Returns its name, work and files."""
    values = config.values.get("solver", {})
    if not isinstance(values, dict):
        file = config.files.get("solver") or "solver"
        raise InputError(f"{file}: choose the solver in the defaults list, or with solver=NAME")
    kind, values = solver_kind(values, config.preset), dict(values)
    keys = [f"solver.{key}" for key in values]
    file = next(filter(None, map(config.files.get, ["solver.name", *keys])), "solver")
    name = values.pop("name", None)
    if kind not in (*PARAMETERS, FUNCTION, PROGRAM):
        raise InputError(
            f"{file}: unknown solver {kind!r}. A preset has a {TARGET} or a {ARGUMENTS}, or it "
            f"starts from one of {', '.join(PARAMETERS)}, as with `defaults: [lns]`"
        )
    own = code.OwnCode({}, {})
    if kind not in PARAMETERS:  # our presets for these only hold places, and are not to blame
        keys = [f"solver.{key}" for key, value in values.items() if value is not None]
    with config.blaming(keys):
        if kind in PARAMETERS:
            name, values = kind, make_parameters(kind, values).values()
        else:
            name = str(config.preset or kind) if name in (None, kind) else str(name)
            values = own_parameters(kind, values)
        _require_plain(values)
        if kind == PROGRAM:
            own = code.program_code(tuple(values[ARGUMENTS]))
        elif target := values.get(HOOKS.get(kind, TARGET)):
            own = code.function_code(target, Path.cwd())
    if name in PARAMETERS and name != kind:
        raise InputError(f"{file}: a solver of your own needs another name than {name}")
    with config.blaming(["run_timeout"]):
        timeout = run_timeout(config.known["run_timeout"], values["time_limit"])
    work = Work(kind, values, code.code_version(kind), timeout, own.digests)
    return name, work, own.shipped


def _require_plain(values: dict[str, Any]) -> None:
    try:
        json.dumps(values, sort_keys=True)
    except TypeError as error:
        raise InputError(f"a solver's values must be plain data: {error}") from None
