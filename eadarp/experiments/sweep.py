"""A sweep from its overrides to its summary table."""

import os
import sys
import tempfile
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import NoReturn

from eadarp.experiments.cells.spec import CellSpec
from eadarp.experiments.collector import Collector
from eadarp.experiments.config.build import build_cells
from eadarp.experiments.config.command import SweepCommand
from eadarp.experiments.config.expand import expand
from eadarp.experiments.config.resolve import Options
from eadarp.experiments.running.address import cluster_address
from eadarp.experiments.running.messages import Arrival
from eadarp.experiments.running.session import JOB_VARIABLE, ray_session
from eadarp.experiments.summary import sum_up
from eadarp.experiments.tracking.store import Store
from eadarp.terminal import counting_bar, say


def run_sweep(command: SweepCommand) -> int:
    """Run the command's grid, and return the exit status."""
    study, configs, options = expand(command)
    specs = build_cells(configs)
    return conduct(options, study, command.line(), lambda collector: _run_grid(collector, specs))


def conduct(
    options: Options,
    study: str,
    command_line: str,
    run: Callable[[Collector], None],
    finish: Callable[[Collector], int] = sum_up,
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


def _run_grid(collector: Collector, specs: list[CellSpec]) -> None:
    collector.submit(specs)
    total, missing = sum(len(spec.seeds) for spec in specs), collector.runs_left
    with suppress(OSError):  # the output may be on a full disk
        store = collector.tracker.store
        say(f"{total:,} runs: {total - missing:,} already in {store}, {missing:,} to do")
    if not missing:
        return
    with counting_bar(missing) as advance:

        def show_progress(arrivals: list[Arrival]) -> None:
            remark = f"{collector.infeasible_runs} infeasible, {len(collector.failures)} failed"
            with suppress(OSError):
                advance(len(arrivals), remark)

        collector.collect(show_progress)


def _exit_at_once(status: int) -> NoReturn:
    """End the process without waiting for MLflow's threads, which may hang on a dead link."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(status)


def _warn_if_fleeting(store: Store) -> None:
    """Warn if the store will vanish with the Ray job that this sweep runs as."""
    if (
        JOB_VARIABLE in os.environ
        and not store.is_server
        and "working_dir_files" in store.folder.parts
    ):
        warnings.warn(
            f"{store.folder.parent} lies in the job's copy of its folder, which Ray removes. Give "
            "tracking_uri= a server, or an SQLite file by its absolute path",
            stacklevel=1,
        )
