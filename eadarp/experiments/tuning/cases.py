"""The cases by which a setting is judged, and their runs: as in a sweep, or from the store."""

import copy
import random
import time
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from omegaconf import OmegaConf, open_dict

from eadarp.errors import InputError, suggestion
from eadarp.experiments.cells.cell import RunRecord
from eadarp.experiments.cells.scores import NO_PLAN, Objective, Score
from eadarp.experiments.cells.spec import CellSpec
from eadarp.experiments.collector import Collector
from eadarp.experiments.config.build import CellBuilder
from eadarp.experiments.config.grid import GridPoint
from eadarp.experiments.config.resolve import Config, resolve
from eadarp.experiments.running.messages import Arrival
from eadarp.experiments.tracking.metrics import metrics_of
from eadarp.experiments.tuning.space import Setting, setting_text
from eadarp.terminal import say

QUIET_SECONDS = 15  # of waiting, between signs of life


class Case(NamedTuple):
    """A problem with a seed."""

    point: GridPoint  # without the searched keys
    spec: CellSpec  # of the first trial, with this seed alone


class FirstTrial(NamedTuple):
    setting: Setting
    given: Setting  # the part of it that the solver has no default for

    @property
    def name(self) -> str:
        return "the first trial" if self.given else "the defaults"


def configs_at(point: GridPoint, setting: Setting) -> list[Config]:
    """Resolve the point with these values of the solver, to which others may refer."""
    job = copy.deepcopy(point.config)
    with open_dict(job):
        for key, value in setting.items():
            OmegaConf.update(job, f"solver.{key}", value, merge=False, force_add=True)
    files = point.files | {f"solver.{key}": "" for key in setting}  # no file is to blame for these
    return list(resolve(job, point.seeds, point.composed.choice("solver"), files))


class Cases:
    """Cases in an order that spreads any first few of them over the problems and seeds."""

    def __init__(self, cases: Iterable[Case], first: FirstTrial, builder: CellBuilder) -> None:
        self.first, self.builder = first, builder
        self.listed = _spread(cases)
        self.made: dict[tuple[str, str], CellSpec] = {}  # by setting, and the first trial's cell

    def __len__(self) -> int:
        return len(self.listed)

    def spec(self, setting: Setting, index: int) -> CellSpec:
        """Make the cell of a setting on a case, with the case's seed."""
        point, first = self.listed[index]
        if setting is self.first.setting:
            return first
        key = setting_text(setting), first.key
        if key not in self.made:
            config = configs_at(point._replace(seeds=first.seeds), setting)[0]
            self.made[key] = self.builder.build(config)
        return replace(self.made[key], seeds=first.seeds)


def cases_at(points: Iterable[GridPoint], first: FirstTrial, builder: CellBuilder) -> list[Case]:
    """List the points' cases, each once. This reads and validates all their input."""
    cases: dict[tuple[str, int], Case] = {}
    for point in points:
        for config in configs_at(point, first.given):
            spec = builder.build(config)
            for seed in spec.seeds:
                cases.setdefault((spec.key, seed), Case(point, replace(spec, seeds=[seed])))
    return list(cases.values())


def _spread(cases: Iterable[Case]) -> list[Case]:
    """Shuffle the cases in rounds, each of which has every problem once.

    The order depends on neither the order nor the names in the command.
    """
    by_problem: dict[str, list[Case]] = {}
    for case in sorted(cases, key=lambda case: (case.spec.instance.fingerprint, case.spec.seeds)):
        by_problem.setdefault(case.spec.instance.fingerprint, []).append(case)
    rng = random.Random(0)
    places: list[tuple[float, Case]] = []
    for alike in by_problem.values():
        rng.shuffle(alike)
        places += [(turn + rng.random(), case) for turn, case in enumerate(alike)]
    return [case for _, case in sorted(places, key=lambda place: place[0])]


class StoppedError(Exception):
    """A signal, a full disk or the loss of Ray has ended the runs."""


class Results:
    """The results of all the runs that have been asked for."""

    def __init__(self, collector: Collector, objective: Objective) -> None:
        self.collector, self.objective = collector, objective
        self.metrics: set[str] = set()  # that some run has
        self.known: dict[tuple[str, int], Score] = {}  # by the cell's key and the seed
        self.new_runs = 0
        # A failure counts like any result, or the race would take another course each time. But
        # if the solver has never worked, the cause may have lain elsewhere.
        stored = list(collector.tracker.cells.values())
        self.working = {(cell.solver, cell.code) for cell in stored if cell.runs}

    def ask(self, specs: list[CellSpec]) -> None:
        """Start the runs that the store lacks. Each spec has one seed."""
        retry = (specs[0].solver, specs[0].code) not in self.working
        self.collector.submit(specs, retry)
        if self.collector.force:
            return
        for spec in specs:
            cell, (seed,) = self.collector.tracker.cells.get(spec.key), spec.seeds
            if cell and seed in cell.runs:
                self.known.setdefault((spec.key, seed), self._score(cell.runs[seed]))
            elif cell and seed in cell.failed and not retry:
                self.known.setdefault((spec.key, seed), NO_PLAN)

    def wait_for(self, specs: list[CellSpec]) -> list[Score]:
        runs = [(spec.key, spec.seeds[0]) for spec in specs]
        said_at = time.monotonic()

        def missing() -> int:
            return sum(run not in self.known for run in runs)

        def take(arrivals: list[Arrival]) -> None:
            nonlocal said_at
            for key, seed, outcome in arrivals:
                metrics = {} if "error" in outcome else metrics_of(outcome)
                self.known.setdefault((key, seed), self._score(RunRecord("", seed, metrics, [])))
                self.new_runs += 1
            if time.monotonic() - said_at > QUIET_SECONDS:
                said_at = time.monotonic()
                say(f"{self.new_runs:,} runs done, {self.collector.runs_left:,} under way")

        if missing():
            self.collector.collect(take, until=lambda: not missing())
        if missing() or self.collector.is_stopping:
            raise StoppedError
        name = self.objective.metric
        if "served_cost" in self.metrics and self.metrics.isdisjoint({name, f"served_{name}"}):
            raise InputError(f"no run has the metric {name!r}. {suggestion(name, self.metrics)}")
        return [self.known[run] for run in runs]

    def _score(self, run: RunRecord) -> Score:
        self.metrics.update(run.metrics)
        return self.objective.score(run)


class CaseRunner:
    """Runs settings on the training cases, or on those of the test."""

    def __init__(self, results: Results, cases: Cases, is_brief: bool) -> None:
        self.results, self.cases, self.is_brief = results, cases, is_brief

    def start(self, setting: Setting, cases: range) -> None:
        specs = self.specs(setting, cases)
        self.results.ask([replace(spec, is_brief=self.is_brief) for spec in specs])

    def finish(self, setting: Setting, cases: range) -> list[Score]:
        return self.results.wait_for(self.specs(setting, cases))

    def specs(self, setting: Setting, cases: range) -> list[CellSpec]:
        return [self.cases.spec(setting, index) for index in cases]
