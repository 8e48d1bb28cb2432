"""`sweep --dry-run`: how many runs a sweep has left, and how long they may take."""

import math
from collections import defaultdict
from collections.abc import Iterable
from statistics import fmean

from eadarp.experiments.cells.cell import SOLVER_PARAMS, Cell
from eadarp.experiments.cells.cleaning import storable
from eadarp.experiments.cells.spec import CellSpec
from eadarp.experiments.config.build import build_cells
from eadarp.experiments.config.command import SweepCommand
from eadarp.experiments.config.expand import expand
from eadarp.experiments.network import named_address
from eadarp.experiments.report.grouping import counted
from eadarp.experiments.sweep import count_line
from eadarp.experiments.tracking.reading import load_cells
from eadarp.experiments.tracking.spool import Spool
from eadarp.experiments.tracking.store import Store
from eadarp.solvers.limits import usable_cores
from eadarp.terminal import printable

EFFORT_PARAMS = ("solver.iterations", "solver.time_limit", "solver.threads", "solver.cpus")

Missing = tuple[CellSpec, int]  # a cell, and the number of its runs to do
Durations = dict[object, list[float]]  # the seconds of earlier runs, by their cell or effort


def show_plan(command: SweepCommand) -> None:
    """Print the counts and the estimate. It starts no Ray, and creates no store."""
    _, configs, options = expand(command)
    specs = build_cells(configs)
    store = Store.at(options.tracking_uri)
    cells = _stored_cells(store, options.experiment)
    done = set() if options.force else _finished(cells, Spool(store.folder, options.experiment))
    counts = ((spec, sum((spec.key, seed) not in done for seed in spec.seeds)) for spec in specs)
    missing = [(spec, count) for spec, count in counts if count]
    total, left = sum(len(spec.seeds) for spec in specs), sum(count for _, count in missing)
    print(printable(count_line(total, left, store)))
    is_local = named_address(options.address) == "local"
    cpus = (options.num_cpus or usable_cores()) if is_local else None
    most = cpus or math.inf
    if too_wide := [(spec, count) for spec, count in missing if spec.work.cpus > most]:
        runs = counted(sum(count for _, count in too_wide), "run")
        widest = max(spec.work.cpus for spec, _ in too_wide)
        print(f"{runs} would fail: a run needs {widest} CPUs, and ray.num_cpus is {cpus}.")
    if fitting := [(spec, count) for spec, count in missing if spec.work.cpus <= most]:
        print(_estimate(fitting, _durations(cells.values()), cpus))


def _stored_cells(store: Store, experiment: str) -> dict[str, Cell]:
    if store.database and not store.database.exists():
        return {}
    client = store.open()
    with store.errors_as_input_errors():
        if client.get_experiment_by_name(storable(experiment)) is None:
            return {}
        return load_cells(store, client, store.experiment_id(client, experiment)).cells


def _finished(cells: dict[str, Cell], spool: Spool) -> set[tuple[str, int]]:
    """List the cells' keys and seeds that need no run, which includes results that wait."""
    runs = {(key, seed) for key, cell in cells.items() for seed in cell.runs}
    return runs | {(entry.cell.key, entry.seed) for entry in spool.successes()}


def _durations(cells: Iterable[Cell]) -> Durations:
    seconds: Durations = defaultdict(list)
    for cell in cells:
        spans = [(run.span[1] - run.span[0]) / 1000 for run in cell.runs.values()]
        seconds[cell.key] += spans
        seconds[_effort(cell)] += spans
    return seconds


def _time_limit(spec: CellSpec) -> float | None:
    values = spec.work.parameters
    if spec.work.solver == "lns" and values["iterations"] is None and values["time_limit"] is None:
        from eadarp.solvers.lns.search import default_seconds

        return default_seconds(spec.instance.n_requests)
    return values["time_limit"]


def _effort(cell: Cell) -> tuple[str | None, ...]:
    return cell.source, *map(cell.params.get, SOLVER_PARAMS + EFFORT_PARAMS)


def _estimate(missing: list[Missing], durations: Durations, cpus: int | None) -> str:
    """Word how long the runs may take, also on the clock if the number of `cpus` is known."""
    cpu_seconds = clock_seconds = longest = 0.0
    unknown = at_the_limit = 0
    for spec, count in missing:
        earlier = durations[spec.key] or durations[_effort(spec.describe())]
        if (seconds := fmean(earlier) if earlier else _time_limit(spec)) is None:
            unknown += count
            continue
        at_the_limit += 0 if earlier else count
        seconds = min(seconds, spec.work.timeout)
        cpu_seconds += count * seconds * spec.work.cpus
        if cpus:
            side_by_side = cpus // spec.work.cpus
            clock_seconds += count * seconds / side_by_side
            longest = max(longest, math.ceil(count / side_by_side) * seconds)
    if unknown == sum(count for _, count in missing):
        return "There is no estimate of the time: the runs have no time limit, and no earlier ones."
    text = f"About {_duration(cpu_seconds)} of CPU time"
    if cpus:
        text += f", or {_duration(max(longest, clock_seconds))} with ray.num_cpus={cpus}"
    text += ", besides starting and compiling."
    if at_the_limit:
        runs = counted(at_the_limit, "run")
        text += f" That counts the whole time limit for {runs}, which may end sooner."
    if unknown:
        text += f" It leaves out {counted(unknown, 'run')} with no time limit and no earlier ones."
    return text


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.2g} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"
