"""Has a tuning's runs done as a sweep's are, or takes them from the store."""

import time
from dataclasses import replace

from eadarp.errors import InputError, suggestion
from eadarp.experiments.cells.cell import RunRecord
from eadarp.experiments.cells.scores import NO_PLAN, Objective, Score
from eadarp.experiments.cells.spec import CellSpec
from eadarp.experiments.collector import Collector
from eadarp.experiments.running.messages import Arrival
from eadarp.experiments.tracking.metrics import metrics_of
from eadarp.experiments.tuning.cases import Cases
from eadarp.experiments.tuning.space import Setting
from eadarp.terminal import say

QUIET_SECONDS = 15  # of waiting, between signs of life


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
