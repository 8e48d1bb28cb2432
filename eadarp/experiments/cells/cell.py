"""Cells and runs as the store holds them, whichever way they were read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import TypedDict

from eadarp.datasets.published import Figures, published_results
from eadarp.datasets.records import PAPER_WEIGHTS, Case, case_of
from eadarp.experiments.cells.cleaning import PARAM_LENGTH, digest, storable
from eadarp.experiments.network import without_secrets
from eadarp.experiments.running.work import Curve
from eadarp.solvers import PARAMETERS, make_parameters

# These name a solver's code.
SOLVER_PARAMS = ("solver", "solver._target_", "solver.command", "solver.policy", "solver.removal")
MARK_LENGTH = 4
LACKS_SECRET = re.compile(rf" #[0-9a-f]{{{MARK_LENGTH}}}$")  # finds the mark of such a param
MAIN_PARAMS = ("instance", "gamma", "n_as", "solver")  # every cell has these
DAY_PARAMS = {"date": "{}", "demand_seed": "draw {}"}  # these choose a day, and change none


class Provenance(TypedDict, total=False):
    """Where a cell comes from. One that was read from the store has none of this."""

    config: str  # as YAML
    command: str
    place: str  # the instance's name or absolute path
    tags: dict[str, str]  # of where the sweep started
    parent_tags: dict[str, str]  # which each sweep that asks for the cell writes anew


@dataclass(frozen=True)
class RunRecord:
    run_id: str
    seed: int
    metrics: dict[str, float]  # a solver may add any of its own
    curve: Curve
    span: Sequence[int] = (0, 0)  # its start and end, in milliseconds
    parent: str = ""  # the id of its cell's run

    @property
    def cost(self) -> float:
        """The plan's cost, or infinity if anyone is unserved, which ranks the run last."""
        return self.metrics.get("cost", float("inf"))

    @property
    def vehicle_costs(self) -> float:
        """The part of the cost that is the vehicles' own."""
        return self.metrics.get("cost_of_vehicles", 0.0)

    @property
    def is_feasible(self) -> bool:
        return "cost" in self.metrics

    @property
    def cpu_seconds(self) -> float:
        return self.metrics["cpu_seconds"]

    @property
    def lower_bound(self) -> float | None:
        return self.metrics.get("lower_bound")

    @property
    def proved_infeasible(self) -> bool:
        return "proved_infeasible" in self.metrics


@dataclass
class Cell:
    """One instance and one set of settings, over seeds."""

    key: str
    params: dict[str, str]
    code: str  # a hash of the solver's source
    source: str  # a hash of the instance before any override
    benchmark: str | None
    provenance: Provenance = field(default_factory=Provenance)
    run_id: str = ""  # of its parent run, once there is one
    planned: dict[str, set[int]] = field(default_factory=dict)  # seeds, by study
    runs: dict[int, RunRecord] = field(default_factory=dict)  # the finished ones, by seed
    failed: dict[int, RunRecord] = field(default_factory=dict)
    parent_metrics: dict[str, float] = field(default_factory=dict)  # as the store has them
    parent_tags: dict[str, str] = field(default_factory=dict)
    written_at: int = 0  # of its latest run, in milliseconds

    def add(self, run: RunRecord, failed: bool) -> list[str]:
        """Take in a seed's latest run, and return the ids of those that it supersedes.

        A failure supersedes only an earlier failure.
        """
        earlier = [self.failed.pop(run.seed, None)]
        if failed:
            self.failed[run.seed] = run
        else:
            earlier.append(self.runs.get(run.seed))
            self.runs[run.seed] = run
        return [each.run_id for each in earlier if each]

    @property
    def instance(self) -> str:
        return self.params["instance"]

    @property
    def day(self) -> str:
        """The instance's name, with its date or draw."""
        own = (text.format(self.params[k]) for k, text in DAY_PARAMS.items() if k in self.params)
        return " ".join([self.instance, *own])

    @property
    def gamma(self) -> str:
        return self.params["gamma"]

    @property
    def n_as(self) -> str:
        return self.params["n_as"]

    @property
    def solver(self) -> str:
        return self.params["solver"]

    @property
    def is_online(self) -> bool:
        """Whether its runs learnt of some bookings only during the day."""
        known = [run.metrics.get("known_in_advance") for run in self.runs.values()]
        return self.solver == "live" and set(known) != {1}

    @property
    def span(self) -> list[int]:
        """The first run's start and the last one's end, in milliseconds; empty without runs."""
        moments = [moment for run in self.runs.values() for moment in run.span if moment]
        return [min(moments), max(moments)] if moments else []

    @property
    def published(self) -> Figures:
        return published_results(*self.case) if self.case else {}

    @property
    def case(self) -> Case | None:
        return case_of(self.benchmark, self.params)

    @property
    def unusual(self) -> dict[str, str]:
        """The settings, besides instance, γ, n_as and solver, that are not at their defaults."""
        usual = PAPER_WEIGHTS | _defaults(self.solver)
        return {
            key: value
            for key, value in sorted(self.params.items())
            if key not in MAIN_PARAMS and value not in (usual.get(key), "None")
        }

    @property
    def title(self) -> str:
        main = f"{self.instance} γ={self.gamma} n_as={self.n_as} {self.solver}"
        rest = (f" {key.removeprefix('solver.')}={value}" for key, value in self.unusual.items())
        return main + "".join(rest)


def param_text(value: object) -> str:
    """Write a setting as an MLflow param, in which 1.0 and 1 are the same."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    text = str(value)
    if without_secrets(text) != text:  # the mark keeps two apart
        text = f"{without_secrets(value)} #{digest(ascii(text), MARK_LENGTH)}"
    return storable(text)[:PARAM_LENGTH]


@cache
def _defaults(solver: str) -> dict[str, str]:
    values = make_parameters(solver, {}).values() if solver in PARAMETERS else {}
    return {f"solver.{key}": param_text(value) for key, value in values.items()}
