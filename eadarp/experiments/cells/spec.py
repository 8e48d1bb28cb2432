"""A cell that is to be run, and its identity."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import yaml

from eadarp.experiments.cells.cell import Cell, Provenance, param_text
from eadarp.experiments.cells.cleaning import digest, storable_key
from eadarp.experiments.network import without_secrets
from eadarp.experiments.running.bootstrap import Files
from eadarp.experiments.running.code import files_hash
from eadarp.experiments.running.work import CHECK_CURVE, Work
from eadarp.model.instance import Instance

KEY_LENGTH = 24
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)  # ten times faster, where it is built


@dataclass(frozen=True)
class CellSpec:
    """An instance with all settings, and the seeds to run it with."""

    instance: Instance
    solver: str  # its name in tables
    work: Work
    shipped: Files = field(repr=False)  # of a user's solver
    files: dict[str, str]  # the hash of each file or folder that the solver's keys name
    defaults: dict[str, Any]  # that a user's function takes from its signature
    source: str  # identifies the instance before any override
    version: str  # of the day before any draw, with its own γ, n_as and weights
    benchmark: str | None
    place: str  # the instance's name or absolute path
    config: dict[str, Any] = field(repr=False)  # as Hydra composed it, with any keys of the user's
    seeds: list[int]
    is_brief: bool = False  # one of a tuning's many cells, whose parent gets no plan or picture

    @cached_property
    def code(self) -> str:
        """A hash of the solver's source."""
        own = {name: each.encode() for name, each in self.work.own.items()}
        return files_hash(own | {"": self.work.code.encode()}) if own else self.work.code

    @cached_property
    def key(self) -> str:
        """A hash of all that decides the cell's results, or its place in a report.

        So a what-if value or a date has its own cell, even if the problem is the same without it.
        """
        settings = {key: param_text(value) for key, value in self._settings().items()}
        problem = self.instance.fingerprint, self.source, settings
        solver = self.solver, self.work.parameters, self.code, self.files
        return digest(json.dumps([problem, solver], sort_keys=True), KEY_LENGTH)

    def _settings(self) -> dict[str, Any]:
        check = {CHECK_CURVE: self.work.check_curve} if self.work.check_curve else {}
        return self.instance.settings() | check

    @cached_property
    def provenance(self) -> Provenance:
        return {"config": _as_yaml(without_secrets(self.config)), "place": self.place}

    def describe(self) -> Cell:
        """Make the cell as the store will hold it, with no runs yet."""
        values = {"instance": self.instance.name, **self._settings(), "solver": self.solver}
        values |= {f"solver.{key}": value for key, value in self.work.parameters.items()}
        params = {storable_key(key): param_text(value) for key, value in values.items()}
        return Cell(self.key, params, self.code, self.source, self.benchmark, self.provenance)

    def with_more_seeds(self, seeds: Iterable[int]) -> "CellSpec":
        return replace(self, seeds=list(dict.fromkeys([*self.seeds, *seeds])))


def _as_yaml(config: dict[str, Any]) -> str:
    try:
        return yaml.dump(config, Dumper=_DUMPER, allow_unicode=True, sort_keys=False)
    except UnicodeError:  # only the slower dumper can escape a file name that is not UTF-8
        return yaml.safe_dump(config, allow_unicode=True, sort_keys=False)
