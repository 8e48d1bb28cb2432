"""The file that holds a tuned setting, for `solver=NAME`."""

import os
import shlex
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from omegaconf import MISSING, OmegaConf

from eadarp.errors import InputError
from eadarp.experiments.cells.cleaning import storable
from eadarp.experiments.config.composer import LOCAL_FOLDER
from eadarp.experiments.network import without_secrets
from eadarp.experiments.tuning.cases import Cases, configs_at
from eadarp.experiments.tuning.space import Setting
from eadarp.formats.output_file import Kind, OutputFile, scenario_files
from eadarp.paths import config_folder
from eadarp.terminal import printable


def preset_file(path: Path, force: bool, *read: Cases) -> OutputFile:
    """The file for the preset, which may not take the place of a case's config or tables."""
    inputs: set[Path] = set()
    for case in (case for cases in read for case in cases.listed):
        inputs.update(Path(file) for file in case.point.files.values() if file)
        inputs.update(scenario_files(case.spec.instance))
    return OutputFile(path, Kind.PRESET, force, inputs)


def require_place(output: OutputFile, cases: Cases) -> None:
    """Refuse a path at which the preset would be of no use, or would destroy something."""
    path = output.path
    if path.suffix != ".yaml":
        raise InputError(f"{path}: a preset's name ends in .yaml, as in conf/solver/tuned.yaml")
    read = {os.path.realpath(file) for file in cases.listed[0].point.files.values() if file}
    if os.path.realpath(path) in read:
        raise InputError(f"{path}: the tuning starts from this preset. Give --out another name")
    output.require_replaceable()
    if (config_folder() / "solver" / path.name).exists():
        raise InputError(f"{path}: solver={path.stem} is one of ours. Give --out another name")
    if not _can_be_found(path):
        message = f"{path}: solver={path.stem} will find it only in a folder named solver"
        warnings.warn(message, stacklevel=1)


def write_preset(
    output: OutputFile, cases: Cases, setting: Setting, remarks: Sequence[str]
) -> None:
    """Write all the solver's values, so that the file needs no other."""
    comments = "".join(f"# {' '.join(printable(storable(line)).split())}\n" for line in remarks)
    output.write(comments + OmegaConf.to_yaml(_solver_values(cases, setting)))


def _solver_values(cases: Cases, setting: Setting) -> dict[str, Any]:
    """Resolve the solver's values, except those that vary with the case, as `${seed}` does."""
    given = cases.first.given if setting is cases.first.setting else setting
    points = {id(case.point): case.point for case in cases.listed}.values()
    first, *others = (each.values["solver"] for at in points for each in configs_at(at, given))
    written: Any = OmegaConf.to_container(cases.listed[0].point.config.solver)
    return {
        key: _escaped(value) if all(each.get(key) == value for each in others) else written[key]
        for key, value in first.items()
    }


def _escaped(value: Any) -> Any:
    """Keep a `${` in a resolved value from being taken for an interpolation, and drop secrets."""
    if isinstance(value, dict):
        return {key: _escaped(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_escaped(each) for each in value]
    if without_secrets(value) != value:
        return MISSING  # Hydra then asks for it
    return value.replace("${", r"\${") if isinstance(value, str) else value


def _can_be_found(path: Path) -> bool:
    return path.absolute().parent.name == "solver"


def usage(path: Path) -> str:
    """Say how to use the preset."""
    if not _can_be_found(path):
        return f"Move it to {LOCAL_FOLDER / 'solver'}, and use it with: {_sweep_with(path)}"
    folder = path.parent.parent if path.parent.name == "solver" else path.absolute().parent.parent
    choice = [] if folder.resolve() == LOCAL_FOLDER.resolve() else ["--config-dir", str(folder)]
    return f"Use it with: {_sweep_with(path, *choice)}"


def _sweep_with(path: Path, *options: str) -> str:
    return shlex.join(["eadarp", "sweep", *options, f"solver={path.stem}"])
