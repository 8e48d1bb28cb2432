"""Which configs a key applies to. A solver's parameter goes to the solvers that have it."""

import re
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from hydra.core.override_parser.types import Override, OverrideType
from omegaconf import OmegaConf

from eadarp.errors import suggestion
from eadarp.experiments.config.build import solver_kind
from eadarp.experiments.config.composer import Composed, dotted_keys
from eadarp.experiments.config.overrides import Axis
from eadarp.experiments.config.resolve import default_values
from eadarp.solvers import PARAMETERS
from eadarp.solvers.own.parameters import ARGUMENTS, CPUS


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
    own = [base for base in bases if not _built_in(base)]
    if key.startswith("solver.") and own:
        hint += f" For a key of your own solver, write +{key}"
        if all(ARGUMENTS in _solver_values(base) for base in own):
            hint += f", and {{{key.removeprefix('solver.')}}} in its command"
    return hint


def _may_add(base: Composed, key: str, axes: list[Axis]) -> bool:
    """Tell whether `+key` applies to the base.

    A user's function takes any key of a solver, and a program those that it has a placeholder for.
    """
    values = _solver_values(base)
    if not key.startswith("solver."):
        return True
    if ARGUMENTS in values:
        given = [axis.values for axis in axes if axis.key == f"solver.{ARGUMENTS}"]
        placeholder = rf"\{{'?{re.escape(key.removeprefix('solver.'))}\b"
        return re.search(placeholder, str(given or values[ARGUMENTS])) is not None
    return not _built_in(base)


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
        keys |= {f"solver.{field.name}" for field in fields(PARAMETERS[solver])}
    else:
        keys.add(f"solver.{CPUS}")
    return keys | {"solver", "study", "solver.time_limit"}
