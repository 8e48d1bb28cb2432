"""Runs solver jobs, one per process, and keeps each result so that a benchmark can be resumed."""

import argparse
import json
import multiprocessing
import os
import resource
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypedDict

import eadarp
from eadarp.datasets.index import benchmarks
from eadarp.datasets.store import data_folder
from eadarp.writing import write_atomically

RESULTS = Path("outputs/benchmarks")
GAMMAS = (0.1, 0.4, 0.7)


class Job(NamedTuple):
    instance: str
    gamma: float
    n_as: str
    solver: str
    seed: int
    parameters: dict[str, Any]
    rules: Mapping[str, Any] = {}

    @property
    def path(self) -> Path:
        """The file that keeps its result."""
        case = [Path(self.instance).stem, self.gamma, self.n_as, self.solver, self.seed]
        keys = [
            f"{key}={value}" for key, value in sorted({**self.parameters, **self.rules}.items())
        ]
        return RESULTS / ("_".join(map(str, case + keys)) + ".json")


class JobResult(TypedDict):
    """What is kept of a job, whose own fields come first."""

    instance: str
    gamma: float
    n_as: str
    solver: str
    seed: int
    parameters: dict[str, Any]
    rules: Mapping[str, Any]
    status: str
    cost: float | None  # None unless the plan serves everyone
    unserved: int
    lower_bound: float | None
    seconds: float
    cpu_seconds: float
    peak_mib: float
    statistics: Mapping[str, float]
    curve: list[tuple[int, float, float | None]]  # the fields of each `Checkpoint`
    routes: list[list[int]]


def complete_cost(result: JobResult) -> float:
    """The cost of a job that must have served everyone."""
    if result["cost"] is None:
        raise RuntimeError(f"{result['instance']}: no complete plan at seed {result['seed']}")
    return result["cost"]


def paper_instances(kinds: str) -> list[str]:
    """The paper's instances of the types given, as in "au". They have under ten vehicles."""
    return [name for name in benchmarks() if name[0] in kinds and name[2] == "-"]


def arguments(description: str | None, parts: Sequence[str]) -> argparse.Namespace:
    """Read `only` and `workers` from the command line."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts, help="parts to run")
    parser.add_argument("--workers", type=int, default=1, help="at most one per idle core")
    return parser.parse_args()


def run_parts(description: str | None, parts: Sequence[Callable[[int], None]]) -> None:
    """Call the parts that the command line asks for, each with the number of workers."""
    by_name = {part.__name__: part for part in parts}
    options = arguments(description, list(by_name))
    for name in options.only:
        by_name[name](options.workers)


def run_all(jobs: Iterable[Job], workers: int, fresh_process: bool = False) -> list[JobResult]:
    """Run the jobs that have no result yet, and return the results of all.

    With `fresh_process`, each job's peak memory is its own.
    """
    jobs = list(jobs)
    missing = [job for job in jobs if not job.path.exists()]
    if missing:
        os.environ["OPENBLAS_NUM_THREADS"] = "1"
        context = multiprocessing.get_context("spawn")
        with context.Pool(workers, maxtasksperchild=1 if fresh_process else None) as pool:
            for line in pool.imap_unordered(_run, missing):
                print(line, flush=True)
    return [json.loads(job.path.read_text()) for job in jobs]


def run_here(job: Job) -> JobResult:
    """Return the job's result, after running it in this process if it has none yet."""
    if not job.path.exists():
        _run(job)
    return json.loads(job.path.read_text())


def _source(name: str) -> str | Path:
    """What to read for an instance. The data's folder must also hold those named here."""
    if name.startswith("live/"):
        return data_folder() / name
    if name.startswith(("li_lim/", "sartori/")):
        return data_folder() / f"{name}.txt"
    if name.startswith("evrpnl/"):
        return data_folder() / f"{name}.xml"
    classic = name.startswith(("pr", "darp/"))
    return data_folder() / "darp" / f"{Path(name).name}.txt" if classic else name


def _run(job: Job) -> str:
    """Solve the job and write its result. Returns a line that sums it up."""
    from eadarp.solvers.builtin import warm_up

    instance = eadarp.read(_source(job.instance), job.gamma, job.n_as, **job.rules)
    if job.solver != "custom":
        warm_up(job.solver)
    began = time.perf_counter()
    result = eadarp.solve(instance, job.solver, job.seed, **job.parameters)
    seconds = time.perf_counter() - began
    kept: JobResult = {
        "instance": job.instance,
        "gamma": job.gamma,
        "n_as": job.n_as,
        "solver": job.solver,
        "seed": job.seed,
        "parameters": job.parameters,
        "rules": job.rules,
        "status": result.status,
        "cost": result.cost if result.feasible else None,
        "unserved": len(result.unserved),
        "lower_bound": result.lower_bound,
        "seconds": seconds,
        "cpu_seconds": result.cpu_seconds,
        "peak_mib": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "statistics": result.statistics,
        "curve": list(result.convergence),
        "routes": [list(route.nodes) for route in result.routes],
    }
    write_atomically(job.path, json.dumps(kept))
    return f"{job.path.stem}: {result.status} {kept['cost']} {result.lower_bound} {seconds:.1f} s"
