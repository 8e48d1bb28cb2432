"""A sweep from its overrides to its summary, what is missing and why, and its exit status."""

import os
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from typing import NoReturn, cast

from eadarp.experiments.cells.cell import Cell, RunRecord
from eadarp.experiments.cells.spec import CellSpec
from eadarp.experiments.collector import Collector
from eadarp.experiments.config.build import build_cells
from eadarp.experiments.config.command import SweepCommand
from eadarp.experiments.config.expand import expand
from eadarp.experiments.config.resolve import Options
from eadarp.experiments.network import cluster_address
from eadarp.experiments.report.best_known import records_beaten
from eadarp.experiments.report.grouping import counted, with_seeds
from eadarp.experiments.report.render import print_table
from eadarp.experiments.report.results import summary_table
from eadarp.experiments.running.messages import Arrival
from eadarp.experiments.running.session import JOB_VARIABLE, ray_session
from eadarp.experiments.running.work import Success
from eadarp.experiments.tracking.metrics import metrics_of
from eadarp.experiments.tracking.spool import entry_id
from eadarp.experiments.tracking.store import Store
from eadarp.terminal import counting_bar, printable, say

FAILURES_SHOWN = 10
FAILURE_LENGTH = 1000  # an error may quote a whole plan, and the store has all of it
STATUS_OF_SIGNALS = 128  # plus the signal's number, as in a shell


def run_sweep(command: SweepCommand) -> int:
    """Run the command's grid, and return the exit status."""
    study, configs, options = expand(command)
    specs = build_cells(configs)
    return conduct(options, study, command.line(), partial(_run_grid, specs), sum_up)


def conduct(
    options: Options,
    study: str,
    command_line: str,
    run: Callable[[Collector], None],
    finish: Callable[[Collector], int],
) -> int:
    """Open Ray and the store, have `run` submit and collect runs, and `finish` sum up.

    Returns the exit status: 0, 1 if a run failed or is not yet logged, or 128 + a signal.
    """
    folder = os.getcwd()
    store = Store.at(options.tracking_uri)
    store.require_reachable()
    _warn_if_fleeting(store)
    with ExitStack() as whole_sweep:  # signals are still noted once Ray has ended
        with ray_session(cluster_address(options.address), options.num_cpus) as session:
            if JOB_VARIABLE in os.environ:
                # Nodes that share Ray's temporary folder each replace the job's folder, and MLflow
                # fails in a folder that is gone.
                os.chdir(tempfile.gettempdir())
            from eadarp.experiments.tracking.tracker import Tracker  # slow, while Ray starts

            tracker = Tracker(store, options.experiment, study, command_line, folder)
            collector = Collector(session, tracker, options.force, folder)
            whole_sweep.enter_context(collector.signals.noted())
            run(collector)
        collector.close()
        status = finish(collector)
        if collector.logger.thread.is_alive():
            _exit_at_once(status)
    return status


def _run_grid(specs: list[CellSpec], collector: Collector) -> None:
    collector.submit(specs)
    total, missing = sum(len(spec.seeds) for spec in specs), collector.runs_left
    with suppress(OSError):  # the output may be on a full disk
        say(count_line(total, missing, collector.tracker.store))
    if not missing:
        return
    with counting_bar(missing) as advance:

        def show_progress(arrivals: list[Arrival]) -> None:
            remark = f"{collector.infeasible_runs} infeasible, {len(collector.failures)} failed"
            with suppress(OSError):
                advance(len(arrivals), remark)

        collector.collect(show_progress)


def count_line(total: int, missing: int, store: Store) -> str:
    return f"{counted(total, 'run')}: {total - missing:,} already in {store}, {missing:,} to do"


def _exit_at_once(status: int) -> NoReturn:
    """End the process without waiting for MLflow's threads, which may hang on a dead link."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(status)


def _warn_if_fleeting(store: Store) -> None:
    """Warn if the store will vanish with the Ray job that this sweep runs as."""
    is_in_copy = not store.is_server and "working_dir_files" in store.folder.parts
    if JOB_VARIABLE in os.environ and is_in_copy:
        warnings.warn(
            f"{store.folder.parent} lies in the job's copy of its folder, which Ray removes. Give "
            "tracking_uri= a server, or an SQLite file by its absolute path",
            stacklevel=1,
        )


def sum_up(collector: Collector) -> int:
    """Print the summary of a closed collector's runs, and return the exit status."""
    cells = collected_cells(collector)
    remarks = []
    printed = True
    try:
        print_table(summary_table(cells))
        for news in records_beaten(cells):
            print(printable(news))
    except OSError as error:
        printed = False
        remarks.append(f"Cannot print the summary: {error.strerror}")
    return take_leave(collector, remarks, succeeded=printed and not collector.failures)


def take_leave(collector: Collector, remarks: list[str], succeeded: bool) -> int:
    """Say what has failed or is missing, and return the exit status."""
    with suppress(OSError):
        troubles = [*_failures(collector), *_unlogged(collector)]
        for line in (*troubles, *remarks, *_why_stopped(collector)):
            say(line)
    if collector.signals.first is not None:
        return STATUS_OF_SIGNALS + collector.signals.first
    return 0 if succeeded and _is_complete(collector) else 1


def collected_cells(collector: Collector) -> list[Cell]:
    """Gather the submitted cells with their runs, whether in the store or still in the spool."""
    cells = {
        key: with_seeds(collector.tracker.cells.get(key) or spec.describe(), spec.seeds)
        for key, spec in collector.specs.items()
    }
    for entry in collector.tracker.spool.successes():
        if (spec := collector.specs.get(entry.cell.key)) and entry.seed in spec.seeds:
            with suppress(ValueError, LookupError, TypeError):  # it is damaged
                metrics = metrics_of(cast(Success, entry.outcome))
                cells[spec.key].runs[entry.seed] = RunRecord("", entry.seed, metrics, curve=[])
    return list(cells.values())


def _is_complete(collector: Collector) -> bool:
    """Tell whether every run has ended and is in the store."""
    if collector.runs_left or not collector.logger.concluded:
        return False
    spool = collector.tracker.spool
    return collector.received.isdisjoint(map(entry_id, spool.waiting() + spool.refused()))


def _failures(collector: Collector) -> Iterator[str]:
    for failure in collector.failures[:FAILURES_SHOWN]:
        cut = "..." if len(failure) > FAILURE_LENGTH else ""
        yield f"FAILED {failure[:FAILURE_LENGTH]}{cut}"
    if collector.failures:
        yield f"{counted(len(collector.failures), 'run')} failed. Each has its cause in the store."


def _unlogged(collector: Collector) -> Iterator[str]:
    """Yield sentences on what the store lacks."""
    spool = collector.tracker.spool
    held = set(spool.held)
    waiting = Counter(path.parent for path in spool.waiting() if path not in held)
    for folder, count in waiting.items():
        yield f"{count:,} results wait in {folder} for the next start."
    refused = Counter(path.parent for path in spool.refused() if path not in held)
    for folder, count in refused.items():
        yield (
            f"{count:,} results that the store refused are set aside in {folder}. To try one "
            "again, change its ending from .refused to .json."
        )
    if held:
        yield (
            f"{len(held):,} results are in the summary only, and otherwise lost: "
            f"{spool.trouble}. Free some space, and the same command runs them again."
        )
    if not collector.logger.concluded and not waiting:
        yield "The cells' figures in the store are left for the next start."


def _why_stopped(collector: Collector) -> Iterator[str]:
    if collector.ray_lost:
        yield f"Lost Ray with {collector.runs_left:,} runs to go: {collector.ray_lost}"
    if collector.is_out_of_room and collector.runs_left:
        yield f"Stopped for lack of disk space, with {collector.runs_left:,} runs to go."
    elif collector.signals.first is not None or collector.ray_lost:
        yield "Stopped. What had finished is kept, and the same command runs what is missing."
