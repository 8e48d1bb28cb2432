"""The process that forks a child for each run, and ends all that the child leaves behind.

Unlike a Ray worker it has a single thread, and so can be forked. It ends when the supervisor's
line closes, even if that is because the worker was killed.
"""

import fcntl
import gc
import os
import signal
import sys
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.reduction import recv_handle
from pathlib import Path
from typing import NamedTuple

from eadarp.experiments.running.isolation.child import run_in_child
from eadarp.experiments.running.isolation.preload import Preload
from eadarp.experiments.running.machine import machine_tags
from eadarp.solvers.own.guard import (
    LAST_WORDS_SECONDS,
    POLL_SECONDS,
    adopt_orphans,
    descendants,
    signal_descendants,
)

PF_EXITING = 4  # among a thread's flags; one that has been joined is listed a while longer
HARMLESS_THREADS = ("jemalloc_bg_thd",)  # PyArrow's allocator, which knows of forks


class Compiling(NamedTuple):
    """Says that one of our solvers is not in the cache."""


class Ready(NamedTuple):
    forkable: bool


def main(descriptor: int) -> None:
    """Be a template for the supervisor at the other end of the pipe. Only its children return."""
    if os.fork():  # Ray kills a worker's children with it, which would leave the run alone
        os._exit(0)
    del sys.argv[1:]  # or a solver's argparse would take ours for its own
    supervisor = Connection(descriptor)
    os.set_inheritable(descriptor, False)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    adopt_orphans()
    try:
        _prepare(supervisor)
        line = _serve(supervisor)
    except (EOFError, OSError):
        _end_descendants()
        os._exit(0)
    supervisor.close()
    run_in_child(line)  # and then Python exits as usual, which closes the solver's files and pools


def _prepare(supervisor: Connection) -> None:
    """Load what the supervisor asks for, and tell it when we are ready."""
    preload: Preload = supervisor.recv()
    # Should the line close while we are busy, SIGIO ends us.
    flags = fcntl.fcntl(supervisor, fcntl.F_GETFL)
    fcntl.fcntl(supervisor, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(supervisor, fcntl.F_SETFL, flags | os.O_ASYNC)
    preload.load(lambda: supervisor.send(Compiling()))
    fcntl.fcntl(supervisor, fcntl.F_SETFL, flags)
    machine_tags()  # cached, so that no child has to find them out
    gc.freeze()  # or each child would copy all pages as it collects
    _print_to(os.open(os.devnull, os.O_WRONLY))
    supervisor.send(Ready(_is_forkable()))


def _is_forkable() -> bool:
    """Check that no library has started a thread or a process, which a fork would lack or share."""
    if not (pid := os.fork()):  # OpenBLAS ends its threads at the first fork
        os._exit(0)
    os.waitpid(pid, 0)
    threads = 0
    for stat in Path("/proc/self/task").glob("*/stat"):
        with suppress(OSError):
            name, _, fields = stat.read_text(errors="replace").partition("(")[2].rpartition(")")
            if name not in HARMLESS_THREADS and not int(fields.split()[6]) & PF_EXITING:
                threads += 1
    return threads <= 1 and not descendants()


def _serve(supervisor: Connection) -> Connection:
    """Fork a child for each run, and return only in that child, with its line to the supervisor.

    For each run we get that line and the output's descriptor, and later the word that it is over.
    We answer with the child's exit code, once nothing is left of the run.
    """
    while True:
        line, output = Connection(recv_handle(supervisor)), recv_handle(supervisor)
        if not (child := os.fork()):
            os.set_inheritable(line.fileno(), False)
            _print_to(output)
            return line
        line.close()
        os.close(output)
        code = None
        while code is None and not supervisor.poll(POLL_SECONDS):
            ended, status = os.waitpid(child, os.WNOHANG)
            code = os.waitstatus_to_exitcode(status) if ended else None
        _end_descendants()
        supervisor.send(code)
        supervisor.recv()


def _print_to(descriptor: int) -> None:
    for stream in (sys.__stdout__, sys.__stderr__):
        assert stream
        os.dup2(descriptor, stream.fileno())
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    os.close(descriptor)


def _end_descendants() -> None:
    """End all processes below us, gently at first, so that pools can free their shared memory."""
    deadline = time.monotonic() + LAST_WORDS_SECONDS
    left = signal_descendants(signal.SIGTERM)
    while left:
        time.sleep(POLL_SECONDS)
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass
        if time.monotonic() < deadline:
            left = bool(descendants())
        else:
            left = signal_descendants(signal.SIGKILL)
