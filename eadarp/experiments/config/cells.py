"""The cells of a sweep, each validated and given its identity."""

import hashlib
import json
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from typing import Any

from eadarp.api import read
from eadarp.datasets.index import benchmark_name, content_key
from eadarp.experiments.tracking.cell import Cell, param_text
from eadarp.formats.plans import FLEET_SETTINGS, MODEL_SETTINGS
from eadarp.model.instance import Instance
from eadarp.paths import PACKAGE
from eadarp.solvers import make_parameters


@dataclass(frozen=True)
class CellSpec:
    """An instance with all settings but the seed: plain data that any worker can run."""

    instance: Instance
    solver: str
    parameters: dict[str, Any]
    source: str  # identifies the instance before any override
    benchmark: str | None

    @cached_property
    def key(self) -> str:
        identity = [
            self.instance.fingerprint,
            self.solver,
            self.parameters,
            code_version(self.solver),
        ]
        return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:24]

    def describe(self) -> Cell:
        values = {"instance": self.instance.name, **self.instance.settings(), "solver": self.solver}
        values |= {f"solver.{key}": value for key, value in self.parameters.items()}
        params = {key: param_text(value) for key, value in values.items()}
        return Cell(self.key, params, code_version(self.solver), self.source, self.benchmark)


def build_cells(configs: list[dict[str, Any]]) -> list[CellSpec]:
    """Reads every instance, so that bad input is refused before anything starts."""
    instances: dict[str, tuple[Instance, str, str | None]] = {}

    def load(source: Any, fleet: dict[str, Any]) -> tuple[Instance, str, str | None]:
        key = repr((source, fleet))
        if key not in instances:
            instance = read(source, **fleet)
            original = load(source, {})[0] if fleet else instance
            instances[key] = instance, content_key(original), benchmark_name(instance)
        return instances[key]

    cells: dict[str, CellSpec] = {}
    for config in configs:
        fleet = {key: config[key] for key in FLEET_SETTINGS if config[key] is not None}
        instance, source, benchmark = load(config["instance"], fleet)
        instance = instance.with_settings(**{key: config[key] for key in MODEL_SETTINGS})
        values = dict(config["solver"])
        solver = values.pop("name")
        cell = CellSpec(
            instance, solver, asdict(make_parameters(solver, values)), source, benchmark
        )
        cells.setdefault(cell.key, cell)
    return list(cells.values())


@cache
def code_version(solver: str) -> str:
    """A hash of the sources that decide a solver's results."""
    folders = ["model", "routing", "check", "solvers", f"solvers/{solver}"]
    folders += ["solvers/lns"] if solver == "exact" else []
    digest = hashlib.sha256()
    for folder in folders:
        for path in sorted((PACKAGE / folder).glob("*.py")):
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:12]
