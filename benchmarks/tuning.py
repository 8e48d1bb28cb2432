"""Tunes da at equal time, and sets racing against random search at an equal number of runs."""

import math
import random
from statistics import fmean
from typing import Any

import yaml

from benchmarks.pages import publish
from benchmarks.runner import RESULTS, Job, run_here, run_parts
from eadarp.experiments.cells.cell import RunRecord
from eadarp.experiments.cells.scores import Score, score
from eadarp.experiments.config.build import build_cells
from eadarp.experiments.config.command import SweepCommand
from eadarp.experiments.config.expand import expand
from eadarp.experiments.sweep import run_sweep
from eadarp.experiments.tracking.reading import load_cells
from eadarp.experiments.tracking.store import Store
from eadarp.experiments.tune import run_tuning
from eadarp.experiments.tuning.cases import Cases
from eadarp.experiments.tuning.race import Race
from eadarp.experiments.tuning.request import TuningSpec, read_request
from eadarp.experiments.tuning.scores import Scale, compare
from eadarp.experiments.tuning.space import Sampler, Setting, random_setting, setting_text

DA_SPACE = (
    "solver.theta_max=tag(log,interval(0.1,3))",
    "solver.theta_red=tag(log,interval(30,3000))",
    "solver.n_imp=tag(log,int(interval(10,1000)))",
    "solver.shuffle_operators=false,true",
)
LNS_SPACE = (
    "solver.hot_factor=tag(log,interval(0.1,10))",
    "solver.cold_factor=tag(log,interval(0.1,10))",
    "solver.cycle_factor=tag(log,interval(0.01,1))",
    "solver.most_removed=int(interval(2,30))",
    "solver.blink=interval(0,0.3)",
)
TYPE_A = "instance=glob(a?-*)"
SECONDS, TRIALS, REPEATS = 0.5, 60, 5
SUGGESTIONS = ("shuffle_operators=true", "stagnation=2000", "stagnation=10000")
STORE = f"sqlite:///{RESULTS}/tuning/mlflow.db"
PRESET = RESULTS / "tuning/conf/solver/tuned.yaml"


def da(workers: int) -> None:
    """Tune on type a, and try the result and the paper's suggestions on types u and r."""
    common = [f"solver.time_limit={SECONDS}", "gamma=0.1,0.4", "n_as=1", "seed=range(2)"]
    common += [f"tracking_uri={STORE}", f"ray.num_cpus={workers}"]
    tuning = [*DA_SPACE, TYPE_A, "test=glob([u*,r*])", f"trials={TRIALS}"]
    _require_success(run_tuning(SweepCommand([*tuning, *common], True), PRESET))
    preset = yaml.safe_load(PRESET.read_bytes())
    tuned = setting_text({key: preset[key] for key in map(_key_of, DA_SPACE)})

    def command(setting: str, instances: str) -> SweepCommand:
        keys = [f"solver.{each}" for each in setting.split()]
        return SweepCommand([*keys, f"instance=glob({instances})", *common], True)

    names = {"": "The paper's", tuned: f"Tuned: {tuned}"} | {each: each for each in SUGGESTIONS}
    for setting in SUGGESTIONS:
        _require_success(run_sweep(command(setting, "[u*,r*]")))
    rows = []
    for kind in "ur":
        paper = _stored_runs(command("", f"{kind}*"))
        for setting, name in names.items():
            runs = _stored_runs(command(setting, f"{kind}*"))
            rows.append({"Type": kind, "Setting": name, **_against(runs, paper)})
    publish("tuning-da", rows)


def _key_of(override: str) -> str:
    return override.removeprefix("solver.").partition("=")[0]


def _require_success(status: int) -> None:
    if status:
        raise SystemExit(status)


def _stored_runs(command: SweepCommand) -> list[tuple[str, RunRecord]]:
    """Read a sweep's runs, each after its problem's hash. Only missing ones are run."""
    specs, store = build_cells(expand(command).configs), Store.at(STORE)
    client = store.open()
    cells = load_cells(store, client, store.experiment_id(client, "eadarp")).cells
    if any(spec.key not in cells for spec in specs):  # the defaults won, so nothing was tested
        _require_success(run_sweep(command))
        return _stored_runs(command)
    return [
        (spec.instance.fingerprint, cells[spec.key].runs[seed])
        for spec in specs
        for seed in spec.seeds
    ]


def _against(
    runs: list[tuple[str, RunRecord]], paper: list[tuple[str, RunRecord]]
) -> dict[str, Any]:
    ours, theirs = ([score(run) for _, run in each] for each in (runs, paper))
    found = compare(ours, theirs, [problem for problem, _ in runs])
    row: dict[str, Any] = {
        "Unserved": found.unserved[0],
        "CPU s": fmean(run.cpu_seconds for _, run in runs),
    }
    if runs != paper:
        row["Cost %"] = _percent(found.cost_change)
        row["Wins"] = sum(change < 0 for change in found.changes)
        row["Losses"] = sum(change > 0 for change in found.changes)
        row["p"] = f"{found.p:.2g}"
    return row


def _percent(share: float | None) -> str | None:
    return None if share is None else f"{100 * share:+z.2f}"


class _PlainRunner:
    """Runs the solver in this process. A race takes the same course as it would on Ray."""

    def __init__(self, cases: Cases) -> None:
        self.cases = cases

    def start(self, setting: Setting, cases: range) -> None:
        pass  # `finish` does the runs

    def finish(self, setting: Setting, cases: range) -> list[Score]:
        results = []
        for index in cases:
            spec = self.cases.listed[index].spec
            values = {"iterations": spec.work.parameters["iterations"], **setting}
            gamma = spec.instance.settings()["gamma"]
            result = run_here(Job(spec.place, gamma, "1", spec.solver, spec.seeds[0], values))
            results.append(Score(result["unserved"], result["cost"] or math.inf))
        return results

    def run(self, setting: Setting) -> list[Score]:
        return self.finish(setting, range(len(self.cases)))


def racing(workers: int) -> None:
    """Judge each search's choice on new seeds. It uses one core, and load does not affect it."""
    _race_against_random("da", ["solver.iterations=1000", *DA_SPACE])
    _race_against_random("lns", ["solver.iterations=2000", *LNS_SPACE])


def _race_against_random(solver: str, keys: list[str]) -> None:
    common = [f"solver={solver}", *keys, TYPE_A, "gamma=0.1"]
    request = read_request(SweepCommand([*common, "seed=range(4)"], True))
    fresh = _PlainRunner(read_request(SweepCommand([*common, "seed=range(4,24)"], True)).training)
    runner, defaults = _PlainRunner(request.training), fresh.run(request.first.setting)
    rows = []
    for repeat in range(REPEATS):
        sampler = Sampler(request.space, repeat)
        race = Race(sampler, runner, len(request.training), request.first.setting)
        runs = sum(each.runs for each in race.run(TRIALS, request.budget.parallel_trials))
        settings = math.ceil(runs / len(request.training))
        choices = {
            "Racing": race.best.setting,
            "Random": _random_search(request, runner, settings, repeat),
        }
        row: dict[str, Any] = {"Repeat": repeat + 1, "Runs": runs, "Random settings": settings}
        for name, setting in choices.items():
            found = compare(fresh.run(setting), defaults, range(len(defaults)))
            row[f"{name}: cost %"] = _percent(found.cost_change)
            row[f"{name}: unserved"] = found.unserved[0]
        rows.append(row)
    publish(f"tuning-racing-{solver}", rows)


def _random_search(request: TuningSpec, runner: _PlainRunner, count: int, seed: int) -> Setting:
    """Run the defaults and random settings on every case, and choose as a race does."""
    rng, scale = random.Random(seed), Scale(len(request.training))
    drawn = [random_setting(request.space, rng) for _ in range(count - 1)]
    settings = [request.first.setting, *drawn]
    return min(settings, key=lambda setting: sum(scale.losses(runner.run(setting))))


if __name__ == "__main__":
    run_parts(__doc__, [da, racing])
