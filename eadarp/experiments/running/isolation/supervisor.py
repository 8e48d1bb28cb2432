"""The worker's side: has a run forked, times it and says how it ended."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe, wait
from multiprocessing.reduction import send_handle

from eadarp.experiments.running.isolation.child import Finished, Loaded, RunSetup
from eadarp.experiments.running.isolation.preload import Preload, preload_for
from eadarp.experiments.running.isolation.template import Compiling
from eadarp.experiments.running.work import (
    LOADING_SECONDS,
    NoteStage,
    Outcome,
    Stage,
    Work,
    failure,
)
from eadarp.model.instance import Instance
from eadarp.paths import PACKAGE
from eadarp.solvers.own.output import PLAIN_OUTPUT, Transcript

MAX_TEMPLATES = 3  # per worker, for sweeps whose functions need different libraries
EXIT_SECONDS = 5  # for a child that has answered, to close its files and pools
LONGEST_WAIT = 3600  # seconds at a time, as the system refuses very long ones
# Our package comes first on the path and the user's folders last, where they hide nothing.
_START = (
    "import sys; sys.path[:] = [sys.argv[2], *sys.path, *sys.argv[3:]]; "
    "from eadarp.experiments.running.isolation.template import main; main(int(sys.argv[1]))"
)

_templates: dict[Hashable, Connection] = {}  # the most recently used comes last
_preloads: dict[str, Preload] = {}  # by the function's files and keys


def run_isolated(
    instance: Instance, work: Work, seed: int, note: NoteStage, output: Transcript
) -> Outcome:
    """Do one run of a user's function in a process of its own."""
    began, key = time.time(), repr((work.own, work.parameters))
    preload = _preloads[key] = _preloads.get(key) or preload_for(work)
    setup = RunSetup(instance, work, seed, os.getcwd(), sys.path, os.environ | PLAIN_OUTPUT)
    with output.recording() as descriptor:
        try:
            with _template(preload, descriptor, note) as template:
                finished = _supervise(template, setup, descriptor, note)
        except (EOFError, OSError) as error:
            cause = f"the process that starts the solver's runs died: {error!r}"
            return failure(cause, began, died=True)
    _preloads[key] = preload._replace(solvers=preload.solvers | finished.solvers)
    return finished.outcome


@contextmanager
def _template(preload: Preload, output: int, note: NoteStage) -> Iterator[Connection]:
    """Lend the pipe to a template, which is kept for later runs unless the block fails."""
    # Ray sets these for each task, and a library counts its threads only when it is loaded.
    threads = frozenset(item for item in os.environ.items() if item[0].endswith("_NUM_THREADS"))
    template = _templates.pop((preload, threads), None)
    if template is None or template.poll():  # an idle one says nothing, unless it has died
        template = _started(preload, output, note)
    if template is None:  # each run must then import the libraries for itself
        template = _started(preload._replace(libraries=()), output, note, despite_threads=True)
    if template is None:
        raise EOFError("it did not start")
    try:
        yield template
    except BaseException:
        template.close()
        raise
    _templates[preload, threads] = template
    if len(_templates) > MAX_TEMPLATES:
        least_recent = next(iter(_templates))
        _templates.pop(least_recent).close()


def _started(
    preload: Preload, output: int, note: NoteStage, despite_threads: bool = False
) -> Connection | None:
    """Start a template. Returns None if it crashes, or cannot be forked with these libraries."""
    ours, theirs = Pipe()
    ours.send(preload)  # first, as a late signal of its arrival would end the template
    with theirs:
        arguments = [str(theirs.fileno()), str(PACKAGE.parent), *sys.path]
        subprocess.run(
            [sys.executable, "-P", "-c", _START, *arguments],
            env=os.environ | PLAIN_OUTPUT,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            pass_fds=[theirs.fileno()],
            start_new_session=True,
        )
    with suppress(EOFError, OSError):
        while isinstance(message := ours.recv(), Compiling):
            note("compiling")
        if message.forkable or despite_threads:
            return ours
    ours.close()
    return None


def _supervise(template: Connection, setup: RunSetup, output: int, note: NoteStage) -> Finished:
    """Have the template fork a child for the run, and follow that to its end."""
    child, theirs = Pipe()
    with theirs:
        for descriptor in (theirs.fileno(), output):
            send_handle(template, descriptor, destination_pid=None)
    stage: Stage = "loading"
    began = time.time()
    message = None
    overdue = False
    try:
        child.send(setup)
        message = _hear(child, template, setup.work.timeout + LOADING_SECONDS)
        if isinstance(message, Loaded):
            stage, began = "solving", message.at
            note(stage)
            message = _hear(child, template, setup.work.timeout)
    except TimeoutError:
        overdue = True
    except (EOFError, OSError):
        pass  # it has died, and the template will say how
    finally:
        child.close()
    template.poll(0 if overdue else EXIT_SECONDS)  # the child may end by itself
    template.send("over")
    code = template.recv()
    if isinstance(message, Finished):
        return message
    death = f"the solver's process {_ending(code)} while {stage}"
    cause = setup.work.timeout_cause(stage) if overdue else death
    return Finished(failure(cause, began, died=not overdue), solvers=frozenset())


def _hear(child: Connection, template: Connection, seconds: float) -> Loaded | Finished | None:
    """Wait for the child's next message. Returns None if the template has seen it end."""
    deadline = time.monotonic() + seconds
    while not wait([child, template], min(LONGEST_WAIT, deadline - time.monotonic())):
        if time.monotonic() >= deadline:
            raise TimeoutError
    return child.recv() if child.poll() else None


def _ending(code: int | None) -> str:
    """Word how a process ended, from its exit code."""
    if code is None:
        return "stopped answering"
    if code >= 0:
        return f"exited with status {code}"
    cause = f"died of signal {-code} ({signal.strsignal(-code)})"
    return f"{cause}, perhaps for lack of memory," if code == -signal.SIGKILL else cause
